"""Giving a Dataset a store's shape again, where xarray has repeated or masked its variables."""

import xarray as xr

from core.errors import SweepError, listing
from store.schema import REGION, TIME
from sweep.analysis.view._standing import Data
from sweep.analysis.view.structure import INNER_DIMS, axes_of, schema_of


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
    for dim in (REGION, TIME, *axes_of(ds)):
        if dim in ds.indexes and not ds.indexes[dim].is_unique:
            raise SweepError(
                f"A label stands twice on {dim}, so it would count twice. Use "
                f"drop_duplicates({dim!r}), or join the sweeps along a new dimension."
            )


def _without_masked(ds: Data, inner: list[str]) -> Data:
    """Take a mask on regions or days, as ``where`` leaves it, for a selection."""
    known = ds.status.notnull().compute()
    kept = {dim: known.any([other for other in known.dims if other != dim]).values for dim in inner}
    known = known.isel(kept)
    if not known.size or (known.any(inner) != known.all(inner)).any():
        raise SweepError("This mask keeps no whole regions or days. Select them with .sel().")
    return ds.isel(kept)


def _unbroadcast(ds: Data, inner: list[str]) -> Data:
    """Undo how ``where``, ``concat`` and ``resample`` repeat variables along regions or days."""
    for total in [ds[name] for name in ("excess_deaths", "loglik") if name in ds]:
        dims = [dim for dim in inner if dim in total.dims]
        if dims and (total.max(dims) > total.min(dims) + 1e-6 * abs(total).max(dims)).any():
            raise SweepError(
                f"This Dataset has another {total.name} for each {listing(dims)}, as after joining "
                "different sweeps along it. Analyse them one by one, or join them along a new "
                "dimension."
            )
    single = {}
    for name, variable in schema_of(ds).items():
        if name in ds.data_vars and (extra := {*inner} & {*ds[name].dims} - {*variable.tail}):
            single[name] = ds[name].isel(dict.fromkeys(extra, 0), drop=True)
    return ds.assign(single)


def in_store_shape(ds: Data) -> Data:
    _check_labels(ds)
    inner = [str(dim) for dim in ds.status.dims if dim in INNER_DIMS]
    return _unbroadcast(_without_masked(ds, inner), inner) if inner else ds
