"""Making a slice say the truth: its results are those of the regions and days that it keeps."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from core.errors import SweepError, listing
from core.status import Status
from grids.axes import PARAMETER_AXES
from grids.hypercube import SAMPLE
from sweep.analysis import cells

_SAMPLE_DIMS = ("time", "region")
_OBSERVED = ("reported_", "adjusted_", "report_days")
_OF_THE_FIT = ("baseline_", "beta0", "reporting_factor")


def _own_dims(name: str, axes: list[str]) -> set[str] | None:
    """Return the dimensions that a stored variable may have. None if it is the user's own."""
    points = {axis for axis in axes if axis in (*PARAMETER_AXES, SAMPLE)}
    if name == "population" or name.startswith("initial_"):
        return {"region"}
    if name == "dispersion":
        return {"region", *points}
    if "_link_" in name:
        return {"commute_link", "travel_link"}
    if name.endswith("_share"):
        return {"region", "destination"}
    if name.startswith(_OBSERVED) or name.endswith("_active"):
        return {"plan", *_SAMPLE_DIMS}
    if name == "loglik" or name.endswith("_hat") or name.startswith("estimate_"):
        return points
    if name.startswith(_OF_THE_FIT):
        return {"time", *points} if "national" in name else {*_SAMPLE_DIMS, *points}
    if name in ("status", "flags", "excess_deaths", *cells.WHOLE_ONLY):
        return {"draw", *axes} if name.endswith("draws") else {*axes}
    return {"region", *axes} if name == "excess_deaths_by_region" else None


def _unbroadcast(ds: xr.Dataset) -> xr.Dataset:
    """Undo what ``where`` and ``concat`` do: they spread every variable over more dimensions."""
    axes = cells.grid_axes(ds)
    for dim in [dim for dim in _SAMPLE_DIMS if dim in ds.status.dims]:  # a mask, as a selection
        kept = ds.status.notnull().any([other for other in ds.status.dims if other != dim])
        ds = ds.isel({dim: kept.values})
    if surplus := [dim for dim in _SAMPLE_DIMS if dim in ds.status.dims]:
        known = ds.status.notnull()
        if not known.size or (known.any(surplus) != known.all(surplus)).any():
            raise SweepError("This mask keeps no whole regions or days. Select them with .sel().")
    narrower = {}
    for name, array in ds.data_vars.items():
        own = _own_dims(str(name), axes)
        if own is not None and (extra := [dim for dim in array.dims if dim not in own]):
            narrower[name] = array.max(extra, keep_attrs=True)
    return ds.assign(narrower)


def _whole_codes(ds: xr.Dataset) -> xr.Dataset:
    """A blanked status becomes ``masked``, and an average of unequal ones ``unreliable``."""
    status, codes = ds.status, {}
    if status.dtype.kind == "f":
        mixed = status % 1 > 0
        codes["status"] = (
            status.where(~mixed, Status.UNRELIABLE.value).fillna(cells.MASKED).astype("int8")
        )
    if "flags" in ds and ds["flags"].dtype.kind == "f":
        codes["flags"] = ds["flags"].where(ds["flags"] % 1 == 0, 0).astype("int16")
    return ds.assign(codes)


def with_sample_dims(ds: xr.Dataset, dims: Sequence[str] = _SAMPLE_DIMS) -> xr.Dataset:
    """Make a single selected region or day a dimension again, in the variables that had it."""
    axes = cells.grid_axes(ds)
    for dim in dims:
        if dim not in ds.coords:
            raise SweepError(f"This Dataset has no {dim} left. Select with .sel(), without drop.")
        if dim not in ds.dims:
            owned = {name: _own_dims(str(name), axes) for name in ds.data_vars}
            names = [name for name, own in owned.items() if own is None or dim in own]
            label, ds = ds[dim].values[None], ds.drop_vars(dim)
            ds = ds.assign({name: ds[name].expand_dims({dim: label}, -1) for name in names})
            ds = ds.assign_coords({dim: label})
    return ds


def narrowed_dims(ds: xr.Dataset) -> list[str]:
    """Say which of time and region have lost labels."""
    shape = ds.attrs.get("sample_shape", ())
    shape = json.loads(shape) if isinstance(shape, str) else shape  # as `sweep export` writes it
    whole = dict(zip(_SAMPLE_DIMS, shape, strict=False))
    present = [dim for dim in _SAMPLE_DIMS if dim in ds.coords]
    if not whole:  # a store of format 1 in plain xarray, whose days are one chunk
        days = ds.time.encoding.get("chunks", (0,))[0] if "time" in ds.coords else 0
        whole = {"time": days, "region": ds.sizes.get("destination", 0)}
    for dim, witness in (("region", "excess_deaths_by_region"), ("time", "deaths")):
        if witness in ds and dim not in ds.coords:
            raise SweepError(
                f"This Dataset has lost its {dim} labels, so it is unclear what it covers. Select "
                "without drop=True, and add up with ds.sweep.excess()."
            )
    return [dim for dim in present if ds[dim].size < whole[dim]]


def describe_regions(ds: xr.Dataset) -> str:
    names = np.atleast_1d(ds.region.values)
    return listing(names) if len(names) <= 4 else f"{len(names):,} regions"


def _describe_days(ds: xr.Dataset) -> str:
    days = np.atleast_1d(ds.time.values).astype("datetime64[D]")
    span = f"{days.min()} to {days.max()}" if len(days) > 1 else str(days[0])
    return span if np.ptp(days).astype(int) < len(days) else f"{len(days):,} days of {span}"


def _narrow(ds: xr.Dataset) -> xr.Dataset:
    dims = narrowed_dims(ds)
    if not dims:
        return ds
    words = [
        describe(ds)
        for dim, describe in (("region", describe_regions), ("time", _describe_days))
        if dim in dims
    ]
    needed = ["deaths", "baseline_deaths"] if "time" in dims else ["excess_deaths_by_region"]
    if "excess_deaths" in ds or "excess_deaths_by_region" in ds:
        if any(name not in ds for name in needed):
            raise SweepError(
                f"Excess deaths for {', '.join(words)} need {' and '.join(needed)}. Keep those "
                "variables (days need a grid with paths: true), or leave out the selection."
            )
        by_region = ds[needed[0]].astype(float)
        if "time" in dims:
            by_region = by_region - ds.baseline_deaths.astype(float)
            by_region = by_region.sum({"time"} & {*by_region.dims}, skipna=False)
        total = by_region.sum({"region"} & {*by_region.dims}, skipna=False)
        results = {"excess_deaths": total, "excess_deaths_by_region": by_region}
        labels = {"long_name": "Excess deaths", "units": "persons"}
        ds = ds.assign(
            {k: v.drop_attrs(deep=False).assign_attrs(labels) for k, v in results.items()}
        )
    national = [name for name in ds if "region" in dims and "_national_" in str(name)]
    ds = ds.drop_vars([*cells.WHOLE_ONLY, *national], errors="ignore")
    return ds.assign_attrs(selection=", ".join(words))


def view(ds: xr.Dataset, labels: Mapping[str, Any]) -> xr.Dataset:
    """Select, and return a Dataset whose ``excess_deaths`` are those of what is left.

    What is known only for the whole is dropped, and ``selection`` names the regions and days.
    """
    cells.resolved_grid(ds)
    for name in labels.keys() & {"destination", "draw", "plan"}:
        raise SweepError(f"Results do not depend on {name}. Select regions with region=.")
    tidy = _whole_codes(_unbroadcast(cells.with_plain_labels(ds)))
    chosen = cells.select(tidy, labels)
    if empty := [str(dim) for dim, size in chosen.sizes.items() if not size]:
        raise SweepError(f"The selection leaves no {listing(empty)}. Widen it.")
    return _narrow(chosen)


def excess(ds: xr.Dataset, regions: Any, between: Any) -> xr.DataArray:
    """Return every cell's excess deaths in some regions or groups, over some days."""
    labels: dict[str, Any] = {}
    if regions is not None:
        groups = cells.resolved_grid(ds).get("groups", {})
        names = [regions] if isinstance(regions, str) else list(regions)
        labels["region"] = [member for name in names for member in groups.get(name, [name])]
    if between is not None:
        if isinstance(between, str) or not hasattr(between, "__len__") or len(between) != 2:
            raise SweepError("Give between=(first, last), as in ('2020-03-01', '2020-05-03').")
        days = with_sample_dims(ds, ["time"])
        ends = [cells.position(days, "time", day) for day in between if day is not None]
        if ends != sorted(ends):
            raise SweepError(f"between: {between[0]} comes after {between[1]}. Swap them.")
        labels["time"] = slice(*between)
    found = view(ds, labels)
    place = found.attrs.get("selection")
    name = f"Excess deaths, {place}" if place else "Excess deaths"
    return cells.variable(found, "excess_deaths").assign_attrs(long_name=name)
