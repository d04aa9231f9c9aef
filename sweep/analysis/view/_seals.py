"""Whether a Dataset's numbers are still the stored ones.

CONTRIBUTING.md explains the *seals* that tell.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from store.schema import VARIABLES
from sweep.analysis.view._origin import Origin, code_of, origin_of, total
from sweep.analysis.view.structure import only_counted

SEALS = {
    "seal": tuple(f"excess_deaths{end}" for end in ("", "_sd", "_low", "_high")),
    "seal_by_region": tuple(f"excess_deaths_by_region{end}" for end in ("", "_low", "_high")),
    "seal_by_day": ("deaths", "baseline_deaths"),
}

_WEIGHTS = 997
_ROUNDING = 1e-6  # of the terms of a sum, in single precision


def _weight(ds: xr.Dataset, seal: str) -> Any:
    """Return weights from 1 to 2. A region that the user has renamed gets NaN, and no check."""
    if seal == "seal":
        codes = ds.question.variable
    elif seal == "seal_by_day":
        codes = (
            ds.time.variable.to_base_variable().astype("datetime64[s]").astype("int64")
            // 3600
            * 389
        )
    else:
        known = {*origin_of(ds).background.regions}
        each = [code_of(name) if name in known else np.nan for name in np.ravel(ds.region)]
        codes = xr.Variable(ds.region.dims, np.reshape(each, ds.region.shape))
    return (1 + codes % _WEIGHTS / _WEIGHTS).astype(VARIABLES[seal].dtype)


def _terms(ds: xr.Dataset, seal: str) -> list[xr.Variable]:
    """Only the first result must be there: a method may have no interval."""
    first, *others = SEALS[seal]
    return [ds[first].variable] + [
        k * ds[name].variable.fillna(0) for k, name in enumerate(others, start=2) if name in ds
    ]


def _sum(terms: list[xr.Variable]) -> xr.Variable:
    return sum(terms[1:], terms[0])


def sealed(ds: xr.Dataset, origin: Origin) -> xr.Dataset:
    """Add ``question`` and the seals to a whole store. Nothing is read for them yet."""
    chunks = dict(ds.status.chunksizes)
    terms = [term.chunk({dim: chunks[dim] for dim in term.dims}) for term in origin.codes()]
    ds = ds.assign(question=total(terms))
    ds.question.attrs = VARIABLES["question"].attributes
    for seal, names in SEALS.items():
        if names[0] in ds:
            ds[seal] = _sum(_terms(ds, seal)) * _weight(ds, seal)
            covered = " ".join(name for name in names if name in ds)
            ds[seal].attrs = VARIABLES[seal].attributes | {"covers": covered}
    return ds


def can_check(ds: xr.Dataset, seal: str) -> bool:
    needed = ds[seal].attrs.get("covers", SEALS[seal][0]).split() if seal in ds else [seal]
    return all(name in ds for name in needed) and (seal != "seal" or "question" in ds)


def is_broken(ds: xr.Dataset, seal: str) -> xr.Variable:
    """Say of each number whether it has changed. One that is NaN has not."""
    terms = _terms(ds, seal)
    gap = abs(_sum(terms) * _weight(ds, seal) - ds[seal].variable)
    return gap > _ROUNDING * (1 + _sum([abs(term) for term in terms]))


def _adds_up(parts: xr.DataArray, dim: str, totals: xr.DataArray, scale: Any) -> bool:
    gap = abs(parts.astype(float).sum({dim} & {*parts.dims}, skipna=False) - totals)
    return bool((totals.isnull() | (gap <= 10 * _ROUNDING * (1 + scale))).all())


def regions_add_up(cells: xr.Dataset) -> bool:
    parts = cells.excess_deaths_by_region
    return _adds_up(
        parts, "region", cells.excess_deaths, abs(parts).sum({"region"} & {*parts.dims})
    )


def days_add_up(cells: xr.Dataset, weights: Any = 1) -> bool:
    """Whether the paths give each region's total, with these weights on their labels."""
    if not {"deaths", "baseline_deaths", "excess_deaths_by_region"} <= {*cells}:
        return False
    daily = weights * (cells.deaths.astype(float) - cells.baseline_deaths)
    daily = only_counted(cells, daily)
    scale = (weights * (cells.deaths + cells.baseline_deaths)).sum("time")
    return _adds_up(daily, "time", cells.excess_deaths_by_region, scale)


def draws_agree(cells: xr.Dataset, grid: Mapping[str, Any]) -> bool:
    if not {"excess_deaths_draws", "excess_deaths_sd"} <= {*cells}:
        return True
    if cells.sizes.get("draw") != grid.get("draws"):  # fewer draws have another sd
        return True
    sd, found = cells.excess_deaths_sd, cells.excess_deaths_draws.astype(float).std("draw", ddof=1)
    return not (abs(found - sd) > 1e-4 * sd + _ROUNDING * abs(cells.excess_deaths)).any()
