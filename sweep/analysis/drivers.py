"""Which assumption moves an answer most. The finding and the chart both take it from here."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import xarray as xr

from core.errors import SweepError
from core.model import Array
from grids.axes import SAMPLE, is_timing
from grids.design import PLAIN_DESIGNS, Design
from sweep.analysis.sensitivity import design_indices, variance_shares, warn_if_unconverged
from sweep.analysis.structure import axes_in_role, axes_of, factors_of, resolved_grid, varied

_SAMPLES_FOR_A_CURVE = 10  # for each factor; with fewer, a straight line is fitted


def compared_axes(ds: xr.Dataset, dims: Sequence[str], over: Sequence[str] | None) -> list[str]:
    """Return the axes to compare: those named, or else the assumptions.

    Choices are compared with each other only where no assumption varies.
    """
    if over is not None:
        return list(over)
    assumptions = [axis for axis in axes_in_role(ds, "assumption") if axis in dims]
    if varied(ds, assumptions):
        return assumptions
    others = [axis for axis in axes_of(ds) if axis in dims]
    return [axis for axis in others if is_timing(axis)] or others


def _unexplained(columns: list[Array], values: Array) -> Array:
    design = np.column_stack([np.ones(len(values)), *columns])
    return (values - design @ np.linalg.lstsq(design, values)[0]).var(axis=0)


def _fitted_variances(output: xr.DataArray, factors: list[str]) -> Array:
    """Fit a parabola in each factor's rank. Return the variance that only that factor explains."""
    values = output.transpose(SAMPLE, ...).values.reshape(output.sizes[SAMPLE], -1)
    if len(values) < len(factors) + 2:
        raise SweepError(
            f"{len(values)} samples cannot tell {len(factors)} factors apart. Raise n."
        )
    powers = (1, 2) if len(values) >= _SAMPLES_FOR_A_CURVE * len(factors) else (1,)
    ranks = {name: output[name].to_series().rank(pct=True).to_numpy() - 0.5 for name in factors}

    def without(left_out: str | None) -> Array:
        kept = [rank**p for name, rank in ranks.items() if name != left_out for p in powers]
        return _unexplained(kept, values)

    return np.array([(without(name) - without(None)).mean() for name in factors])


def _along_axis(values: dict[str, Sequence[float] | Array], names: list[str]) -> xr.Dataset:
    return xr.Dataset({key: ("axis", np.asarray(v)) for key, v in values.items()}, {"axis": names})


def _of_a_design(ds: xr.Dataset, output: xr.DataArray) -> xr.Dataset:
    """Put a design's factors and the axes beside it on one scale."""
    design, factors = Design(**resolved_grid(ds)["sample"]), factors_of(ds)
    listed = [str(dim) for dim in output.dims if dim != SAMPLE]
    indices = None
    if design.method not in PLAIN_DESIGNS:
        with suppress(SweepError):  # only some of its samples are left
            indices = design_indices(output, design, 0.95)
    if indices is not None and design.method == "sobol":
        warn_if_unconverged(indices, design)
    if indices is not None and not listed:
        return indices
    if indices is not None and design.method == "morris":
        spans = [float((output.max(axis) - output.min(axis)).mean()) for axis in listed]
        return _along_axis(
            {"mu_star": [*indices.mu_star.mean(listed).values, *spans]}, factors + listed
        )
    if indices is None:
        variances = _fitted_variances(output, factors)
    else:
        variances = (indices.total * output.var(SAMPLE)).mean(listed).values
    variances = np.r_[variances, [float(output.var(axis).mean()) for axis in listed]]
    kind = "fitted" if indices is None else "total"
    return _along_axis({kind: variances / (float(output.var()) or np.nan)}, factors + listed)


def drivers(ds: xr.Dataset, output: xr.DataArray) -> xr.Dataset:
    """Rate every dimension of a loaded output, and every factor of its samples, along ``axis``.

    The result's ``ranked_by`` names the variable to go by: ``total`` and ``fitted`` are shares of
    the variance, and ``mu_star`` is a change in the output.
    """
    output = output.squeeze([dim for dim in output.dims if output.sizes[dim] == 1], drop=True)
    if SAMPLE in output.dims:
        found = _of_a_design(ds, output)
    else:
        found = variance_shares(output, [str(dim) for dim in output.dims])
    return found.assign_attrs(
        ranked_by=next(n for n in ("total", "fitted", "mu_star") if n in found)
    )
