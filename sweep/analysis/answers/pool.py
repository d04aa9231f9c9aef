"""Pooling cells over assumptions, each with equal weight: the centre, the ends and the variance."""

import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.special import ndtri

from core.errors import SweepError, SweepWarning, unknown
from core.intervals import draws_needed, interval_ends
from core.method import DRAWS
from grids.axes import SAMPLE
from sweep.analysis.view.structure import axes_in_role, axes_of, reference, variable, varied
from sweep.analysis.view.view import View

USUAL = 0.95
Ends = tuple[xr.DataArray, xr.DataArray]


def variance(values: xr.DataArray, over: Sequence[str]) -> xr.DataArray:
    """Return the variance along some axes, or NaN where only rounding varies."""
    noise = 1e-9 * abs(values).mean(over) + 1e-12 * abs(values).max()
    noise += 1e-6 if str(values.attrs.get("units")).startswith("persons") else 0.0
    found = values.astype(float).var(over)
    return found.where(found > noise**2)


def check_draws(draws: int, cells: int, confidence: float) -> None:
    """Beyond the outermost draws, a higher confidence would rest on nothing."""
    if draws * cells < (needed := draws_needed(confidence)):
        message = (
            f"A confidence of {100 * confidence:g}% needs {-(-needed // cells):,} draws or more, "
            f"and this store has {draws:,}. Run its grid with more draws, or lower the confidence."
        )
        if confidence > USUAL:
            raise SweepError(message)
        warnings.warn(message, SweepWarning, stacklevel=6)


def draws_of(ds: xr.Dataset) -> xr.DataArray | None:
    """Return the draws, unless no cell has any."""
    if "excess_deaths_draws" not in ds:
        return None
    draws = ds.excess_deaths_draws.compute()
    draws = draws if "draw" in draws.dims else draws.expand_dims("draw")
    return draws if draws.notnull().any() else None


def ends_of(draws: xr.DataArray, confidence: float) -> Ends:
    like = draws.isel(draw=0, drop=True)
    low, high = interval_ends(draws.transpose("draw", *like.dims).values.astype(float), confidence)
    return like.copy(data=low), like.copy(data=high)


def _pooled(ds: xr.Dataset, excess: xr.DataArray, over: list[str], confidence: float) -> Ends:
    """Pool each cell's draws, or else as many equally likely values of its normal distribution."""
    cells = int(np.prod([ds.sizes[axis] for axis in over]))
    outcomes, draws = excess.expand_dims("draw"), draws_of(ds)
    if draws is not None:
        check_draws(draws.sizes["draw"], cells, confidence)
        outcomes = draws
    if "excess_deaths_sd" in ds:
        count = ds.sizes.get("draw", 4 * DRAWS) if draws is None else draws.sizes["draw"]
        if draws is None and count < draws_needed(confidence):
            count = 4 * draws_needed(confidence)
        scores = xr.DataArray(ndtri(np.arange(1, count + 1) / (count + 1)), dims="draw")
        normal = excess + scores * ds.excess_deaths_sd.compute()
        outcomes = normal if draws is None else draws.fillna(normal)
    tails = np.array([1 - confidence, 1 + confidence]) / 2
    ends = outcomes.quantile(tails, [*over, "draw"], method="weibull", skipna=False)
    low, high = (ends.isel(quantile=k, drop=True) for k in range(2))
    if draws is None or cells > 1:
        return low, high
    cell = dict.fromkeys(over, 0)
    own = ends_of(draws.isel(cell, drop=True), confidence)
    if confidence == USUAL and "excess_deaths_low" in ds and "excess_deaths_high" in ds:
        stored = ds[["excess_deaths_low", "excess_deaths_high"]].isel(cell, drop=True).compute()
        stored = stored.where(own[0].notnull())  # as the version that computed the cell had them
        own = stored.excess_deaths_low, stored.excess_deaths_high
    return own[0].fillna(low), own[1].fillna(high)


def _of_one_region(ds: xr.Dataset, over: list[str]) -> Ends:
    """A region has the ends of its interval but no draws. Between them, take a normal law."""
    low, high = ds.excess_deaths_low.compute(), ds.excess_deaths_high.compute()
    if not varied(ds, over):
        return low.isel(dict.fromkeys(over, 0), drop=True), high.isel(
            dict.fromkeys(over, 0), drop=True
        )
    spread = ds.assign(excess_deaths_sd=(high - low) / (2 * ndtri((1 + USUAL) / 2)))
    return _pooled(spread, (low + high) / 2, over, USUAL)


class Pool:
    """The excess deaths of a view over some axes, by default the assumptions."""

    def __init__(self, ds: View, over: Sequence[str] | None = None) -> None:
        self.ds, self.over = ds, axes_in_role(ds, "assumption") if over is None else list(over)
        for axis in self.over:
            if axis not in axes_of(ds):
                raise SweepError(unknown("axis", axis, axes_of(ds)))
        self.size = int(np.prod([ds.sizes[axis] for axis in self.over]))
        self.is_sampled = SAMPLE in varied(ds, self.over)
        # Values that the user listed have no probabilities, so they give a range and no interval.
        self.listed = [axis for axis in varied(ds, self.over) if axis != SAMPLE]

    @cached_property
    def cells(self) -> xr.DataArray:
        return variable(self.ds, "excess_deaths").compute()

    @property
    def usual(self) -> View:
        """The cells at the listed values that are nearest to the defaults."""
        return self.ds.isel(reference(self.ds, self.over))

    @property
    def median(self) -> xr.DataArray:
        return self.cells.median(self.over) if self.over else self.cells

    @property
    def centre(self) -> xr.DataArray:
        """What a finding quotes: the median of a design's samples, or else the usual cell."""
        return self.centre_of(self.cells)

    def centre_of(self, values: xr.DataArray) -> xr.DataArray:
        if self.is_sampled:
            return values.compute().median(self.over)
        return values.isel(reference(self.ds, self.over)).compute()

    @property
    def extremes(self) -> Ends:
        return self.cells.min(self.over), self.cells.max(self.over)

    def spread(self, confidence: float = USUAL) -> str | None:
        """Say whether cells have a "whole" law, the "ends" of an interval, or neither."""
        ds = self.ds
        if "excess_deaths_sd" in ds or "excess_deaths_draws" in ds:
            return "whole"
        has_ends = "excess_deaths_low" in ds and "excess_deaths_high" in ds and confidence == USUAL
        return "ends" if has_ends and ds.excess_deaths_low.notnull().all() else None

    def ends(self, confidence: float = USUAL) -> Ends:
        """Return the quantiles of all cells' draws together."""
        if self.spread(confidence) == "ends":
            return _of_one_region(self.ds, self.over)
        return _pooled(self.ds, self.cells, self.over, confidence)

    def quoted_ends(self) -> Ends:
        """Return the ends that a finding quotes. Over listed values, they hold every interval."""
        if self.is_sampled or not self.listed:
            return self.ends()
        if self.spread() is None:
            return self.extremes
        low, high = Pool(self.ds, []).ends()
        return low.clip(max=self.cells).min(self.over), high.clip(min=self.cells).max(self.over)
