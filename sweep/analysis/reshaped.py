"""What xarray's operations have done to a sweep, and which of its variables still hold.

Selecting, joining and masking keep every cell's own numbers. Averaging or summing over an axis
keeps the excess deaths as the user computed them, but not intervals or flags. Resampling the
days keeps the totals, but not the daily paths.
"""

import json
from collections.abc import Iterator

import numpy as np
import xarray as xr

from core.errors import SweepError, listing
from core.model import Array
from core.status import Status
from store.schema import PATH, REGION, TIME
from sweep.analysis.statuses import MASKED
from sweep.analysis.structure import INNER_DIMS, axes_of, grid_axes, schema_of, withhold

_SPREADS = ("_sd", "_low", "_high", "_draws", "_doubtful")
_USE_DIFFERENCE = "To compare two cells with an interval, use ds.sweep.difference()."


def _is_as_stored(array: xr.DataArray) -> bool:
    """xarray keeps an array's encoding through selections and joins, but not through arithmetic."""
    return bool(array.encoding)


def _check_labels(ds: xr.Dataset) -> None:
    for dim, witness in ((REGION, "excess_deaths_by_region"), (TIME, "deaths")):
        if witness in ds and dim not in ds.coords:
            raise SweepError(
                f"This Dataset has lost its {dim} labels, so it is unclear what it covers. Select "
                "without drop=True, and add up with ds.sweep.excess()."
            )
        if dim in ds.coords and ds[dim].dims not in ((), (dim,)):
            raise SweepError(
                f"Here {dim} lies along {listing(ds[dim].dims)}. Make it a dimension again, with "
                "unstack or swap_dims, or select from it with a plain list."
            )
        if dim in ds.indexes and not ds.indexes[dim].is_unique:
            raise SweepError(
                f"A {dim} stands twice in this Dataset, so it would count twice. Use "
                f"drop_duplicates({dim!r}), or join the sweeps along an axis."
            )
    if "population" in ds and not _is_as_stored(ds.population) and ds.population.max() <= 0:
        raise SweepError(
            "This Dataset is a difference of sweeps, in which statuses and intervals mean nothing. "
            f"Read its excess_deaths directly. {_USE_DIFFERENCE}"
        )


def _without_masked(ds: xr.Dataset) -> xr.Dataset:
    """Take a mask on regions or days, as ``where`` leaves it, for a selection."""
    inner = [dim for dim in ds.status.dims if dim in INNER_DIMS]
    if not inner:
        return ds
    known = ds.status.notnull().compute()
    kept = {dim: known.any([other for other in known.dims if other != dim]).values for dim in inner}
    known = known.isel(kept)
    if not known.size or (known.any(inner) != known.all(inner)).any():
        raise SweepError("This mask keeps no whole regions or days. Select them with .sel().")
    return ds.isel(kept)


def _unbroadcast(ds: xr.Dataset) -> xr.Dataset:
    """Undo how ``where``, ``concat`` and ``resample`` repeat variables along regions or days."""
    if not (inner := [dim for dim in ds.status.dims if dim in INNER_DIMS]):
        return ds
    for total in [name for name in ("excess_deaths", "loglik") if name in ds]:
        dims = [dim for dim in inner if dim in ds[total].dims]
        if (
            dims
            and (ds[total].max(dims) > ds[total].min(dims) + 1e-6 * abs(ds[total]).max(dims)).any()
        ):
            raise SweepError(
                f"This Dataset has another {total} for each {listing(dims)}, as after joining "
                "different sweeps along it. Analyse them one by one, or join them along a new "
                "dimension."
            )
    schema, single = schema_of(ds), {}
    for name, array in ds.data_vars.items():
        if name in schema:
            own = schema[str(name)].tail
            if extra := [dim for dim in inner if dim in array.dims and dim not in own]:
                single[name] = array.isel(dict.fromkeys(extra, 0), drop=True)
    return ds.assign(single)


def _largest_cell(ds: xr.Dataset, names: list[str]) -> xr.Dataset | None:
    """Return the cell with the largest effect, on which to try whether variables agree."""
    if not {*names, "excess_deaths"} <= {*ds.data_vars}:
        return None
    sizes = abs(ds.excess_deaths).fillna(-1).compute()
    places = dict(
        zip(sizes.dims, np.unravel_index(sizes.values.argmax(), sizes.shape), strict=True)
    )
    return (
        ds[[*names, "excess_deaths"]].isel(places, missing_dims="ignore").compute()
        if sizes.max() >= 0
        else None
    )


def _draws_disagree(ds: xr.Dataset) -> bool:
    cell = _largest_cell(ds, ["excess_deaths_draws", "excess_deaths_sd"])
    if cell is None or cell.sizes.get("draw") != json.loads(ds.attrs["grid"]).get("draws"):
        return False
    sd, found = (
        float(cell.excess_deaths_sd),
        float(cell.excess_deaths_draws.astype(float).std(ddof=1)),
    )
    return abs(found - sd) > 1e-4 * sd + 1e-6 * abs(float(cell.excess_deaths))


def _combined_over(ds: xr.Dataset) -> str | None:
    """Say what cells were averaged, summed or interpolated over, if they were."""
    status = ds.status
    if status.dtype == np.int8 and _is_as_stored(status):
        return None
    if gone := [axis for axis in grid_axes(ds) if axis not in ds.coords and axis not in ds.dims]:
        return listing(gone)
    valid = bool((status.isin(range(MASKED + 1)) | status.isnull()).all())
    return (
        None
        if valid and not (status.dtype.kind == "f" and _draws_disagree(ds))
        else "several cells"
    )


def _whole_codes(ds: xr.Dataset) -> xr.Dataset:
    """A blanked status becomes ``masked``. A blend of cells is done only if all of them are."""
    status = ds.status
    if over := _combined_over(ds):
        spreads = [name for name in schema_of(ds) if name.endswith(_SPREADS)]
        reason = (
            f"means nothing once cells are combined over {over}, by a mean or the like. Call "
            "ds.sweep.interval() on the Dataset as it was before, which pools the assumptions. To "
            "take one label, select it without drop=True."
        )
        flagged = "flags" in ds and bool((ds["flags"].fillna(0) != 0).any())
        remark = f"Cells are combined over {over}" + (", and some have flags." if flagged else ".")
        status = status.where(status.isnull() | (status == Status.DONE), Status.UNRELIABLE.value)
        ds = withhold(ds, spreads, reason).assign_attrs(combined=remark)
        ds = ds.assign(flags=xr.zeros_like(status, "int16"))
    elif "flags" in ds and ds["flags"].dtype.kind == "f":
        ds = ds.assign(flags=ds["flags"].fillna(0).astype("int16"))
    if over or status.dtype != np.int8:
        ds = ds.assign(status=status.fillna(MASKED).astype("int8"))
    return ds


def sample_shape(ds: xr.Dataset) -> dict[str, int]:
    """Return the days and the regions that the store has in all."""
    shape = ds.attrs.get("sample_shape", ())
    shape = json.loads(shape) if isinstance(shape, str) else shape  # as `sweep export` writes it
    if len(shape):
        return dict(zip(PATH, shape, strict=True))
    # A store of format 1 in plain xarray, whose days are one chunk.
    days = ds.time.encoding.get("chunks", (0,))[0] if TIME in ds.coords else 0
    return {TIME: days, REGION: ds.sizes.get("destination", 0)}


def _day_weights(ds: xr.Dataset) -> Iterator[Array]:
    """Yield each label's weight if the whole sample was summed, or averaged, in bins."""
    labels = ds.time.values.astype("datetime64[D]")
    yield np.ones(len(labels))
    if "sample_start" in ds.attrs:
        days = np.datetime64(ds.attrs["sample_start"]) + np.arange(sample_shape(ds)[TIME])
        for bins in (labels.searchsorted(days), labels.searchsorted(days, "right") - 1):
            yield np.bincount(bins.clip(0, len(labels) - 1), minlength=len(labels))


def _adds_up(ds: xr.Dataset, weights: Iterator[Array]) -> bool:
    """Whether the paths, with one of these weights on their labels, give the stored totals."""
    cell = _largest_cell(ds, ["deaths", "baseline_deaths", "excess_deaths_by_region"])
    if cell is None:
        return False
    daily, totals = cell.deaths.astype(float) - cell.baseline_deaths, cell.excess_deaths_by_region
    allowed = 1e-5 * (abs(totals) + cell.baseline_deaths.sum(TIME)) + 1e-6
    gaps = (abs(daily.dot(xr.DataArray(each, dims=TIME), TIME) - totals) for each in weights)
    return any(bool((gap <= allowed).all()) for gap in gaps)


def _looks_daily(ds: xr.Dataset) -> bool:
    """Whether a part of the sample shows no sign of sums or means over days.

    A sum would leave more people than the population, and a mean would leave policies half on.
    """
    names = [f"baseline_{name}" for name in ("susceptible", "infected", "recovered")]
    if "deaths" in ds and (missing := [name for name in (*names, "population") if name not in ds]):
        raise SweepError(
            f"Without {listing(missing)} it cannot be checked that these days still hold daily "
            "values. Keep those variables, or select the days in ds.sweep's own call."
        )
    cell = _largest_cell(ds, [*names, "population"])
    if cell is not None and (abs(sum(cell[n] for n in names) / cell.population - 1) > 0.9).any():
        return False
    calendars = [ds[name] for name in schema_of(ds) if name.endswith("_active") and name in ds]
    return not any((days.astype(float) % 1 > 0).any() for days in calendars)


def _are_days(ds: xr.Dataset) -> bool:
    """Whether each label of time still stands for that one day's values."""
    paths = [ds[name] for name in ("deaths", "baseline_deaths", "reported_deaths") if name in ds]
    if TIME not in ds.dims or ds.sizes[TIME] == 0:
        return True
    if ds.time.dtype.kind != "M":
        return False
    gaps = np.diff(np.sort(ds.time.values)) / np.timedelta64(1, "D")
    if ((gaps != 1).any() or not len(gaps)) and not _is_as_stored(ds.time):
        return False
    if all(map(_is_as_stored, paths)):
        return True
    whole = ds.sizes[TIME] == sample_shape(ds)[TIME] and "deaths" in ds
    unknown = _largest_cell(ds, ["deaths", "baseline_deaths", "excess_deaths_by_region"]) is None
    if whole and not unknown and "combined" not in ds.attrs:
        return _adds_up(ds, iter([np.ones(ds.sizes[TIME])]))
    return _looks_daily(ds)


def _without_altered_days(ds: xr.Dataset) -> xr.Dataset:
    if _are_days(ds):
        return ds
    cause = "its days were resampled, smoothed or added up"
    remedy = "Use the Dataset as it was before, and select days with .sel(time=slice(...))."
    if ds.time.dtype.kind != "M" or not (
        ds.sizes[TIME] == sample_shape(ds)[TIME] or _adds_up(ds, _day_weights(ds))
    ):
        raise SweepError(f"It is unclear which days this Dataset covers: {cause}. {remedy}")
    daily = [name for name, array in ds.variables.items() if TIME in array.dims]
    return withhold(ds, map(str, daily), f"is no longer daily in this Dataset: {cause}. {remedy}")


def as_stored(ds: xr.Dataset) -> xr.Dataset:
    """Return the Dataset in the shape of a store, without the variables that no longer hold."""
    _check_labels(ds)
    for axis in axes_of(ds):
        if axis in ds.indexes and not ds.indexes[axis].is_unique:
            raise SweepError(
                f"A label stands twice on {axis}, so its cells would count twice. Use "
                f"drop_duplicates({axis!r}), or join the sweeps along a new dimension."
            )
    return _without_altered_days(_whole_codes(_unbroadcast(_without_masked(ds))))
