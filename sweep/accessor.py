"""``ds.sweep``. Importing this module registers it, and so does ``sweep.open``."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

import xarray as xr

from core.errors import SweepError
from grids.design import Design
from sweep.analysis import cells, sensitivity


def _plots(module: str) -> Any:
    return import_module(f"sweep.plots.{module}")


@xr.register_dataset_accessor("sweep")
class SweepAccessor:
    """Plots and sensitivity analyses of a sweep, or of a slice of one.

    Every method takes labels to select first, such as ``scenario="strict_mask"``. Plots are
    HoloViews objects, with a widget for each axis that is left over, and read only the
    slice on show.
    """

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    def _at(self, labels: dict[str, Any]) -> xr.Dataset:
        cells.resolved_grid(self._ds)
        return cells.select(cells.with_plain_labels(self._ds), labels)

    def surface(
        self, x: str | None = None, y: str | None = None, value: str = "excess_deaths", **at: Any
    ) -> Any:
        """Plot a result over two axes, with a tile for each cell."""
        return _plots("surfaces").surface(self._at(at), x, y, value)

    def timing(self, axis: str | None = None, **at: Any) -> Any:
        """Plot deaths prevented along a date axis, with their range across the parameters."""
        return _plots("surfaces").timing(self._at(at), axis)

    def tornado(self, value: str = "excess_deaths", **at: Any) -> Any:
        """Plot how far each axis moves a result from the reference cell."""
        return _plots("surfaces").tornado(self._at(at), value)

    def importance(self, value: str = "excess_deaths", **at: Any) -> Any:
        """Plot :meth:`indices` for a sample design, or else :meth:`variance_shares`."""
        ds = self._at(at)
        found = ds.sweep.indices(value) if "sample" in ds.dims else ds.sweep.variance_shares(value)
        if left := [str(dim) for dim in found.dims if dim not in ("axis", "other_axis")]:
            raise SweepError(f"Select one label on each of these first: {', '.join(left)}.")
        return _plots("surfaces").importance(ds, found)

    def paths(self, value: str = "deaths", region: str | None = None, **at: Any) -> Any:
        """Plot a counterfactual path against the baseline, for a region or the nation.

        ``value`` is ``deaths``, ``cumulative_deaths``, ``infected``, ``infections``
        (cumulative), ``susceptible``, ``recovered`` or ``r_eff``.
        """
        return _plots("timelines").paths(self._at(at), value, region)

    def fit(self, value: str = "deaths", region: str | None = None, **at: Any) -> Any:
        """Plot a baseline path (see :meth:`paths`) with its band, the data and the policies."""
        return _plots("timelines").fit(self._at(at), value, region)

    def bars(self, *, own: bool = False, relative: bool = False, **at: Any) -> Any:
        """Plot excess deaths by region, sorted.

        With ``own``, each region's when it deviates alone. With ``relative``, as a
        percentage of its deaths.
        """
        return _plots("geography").by_region(self._at(at), own, relative, tiles=False)

    def tile_map(self, *, own: bool = False, relative: bool = False, **at: Any) -> Any:
        """Plot the numbers of :meth:`bars` on a map of the US states."""
        return _plots("geography").by_region(self._at(at), own, relative, tiles=True)

    def scope(self, **at: Any) -> Any:
        """Plot each region's gain from its own mandate and from the others'."""
        return _plots("geography").scope(self._at(at))

    def network(self, flow: str = "travel", links: int = 120, **at: Any) -> Any:
        """Plot the largest ``travel`` or ``commute`` flows."""
        return _plots("geography").network(self._at(at), flow, links)

    def _output(self, value: str | xr.DataArray, at: dict[str, Any]) -> xr.DataArray:
        ds = self._at(at)
        if isinstance(value, str):
            output = cells.variable(ds, value)
        else:
            labels = {name: ds[name] for name in at if name in value.dims}
            output = value.sel(labels)
        return sensitivity.require_complete(output, ds.status)

    def variance_shares(
        self,
        value: str | xr.DataArray = "excess_deaths",
        over: Sequence[str] | None = None,
        **at: Any,
    ) -> xr.Dataset:
        """Return the exact shares of a result's variance across the cells.

        Parameters
        ----------
        value : str or DataArray
            A variable, or any array computed from the store.
        over : list of str, optional
            The axes to decompose; all by default. Other dimensions are kept.

        Returns
        -------
        xarray.Dataset
            ``first_order`` and ``total`` along ``axis``, and ``pairwise`` interactions
            along ``axis`` and ``other_axis``. NaN where the result does not vary.
        """
        output = self._output(value, at)
        axes = [axis for axis in cells.axes_of(self._ds) if axis in output.dims]
        return sensitivity.variance_shares(
            output, axes if over is None else [over] if isinstance(over, str) else list(over)
        )

    def indices(
        self, value: str | xr.DataArray = "excess_deaths", confidence: float = 0.95, **at: Any
    ) -> xr.Dataset:
        """Return SALib's indices of a Sobol or Morris design, along ``axis``.

        Sobol gives ``first_order``, ``total`` and, if the design has them, ``pairwise``.
        Morris gives ``mu``, ``mu_star`` and ``sigma``. A variable that ends in ``_conf`` is
        half the width of a bootstrap interval.
        """
        design = cells.resolved_grid(self._ds).get("sample")
        if design is None:
            raise SweepError(
                "This store has no sample design. Use variance_shares() on a full grid."
            )
        if not 0 < confidence < 1:
            raise SweepError("confidence must lie between 0 and 1, such as 0.95.")
        return sensitivity.design_indices(self._output(value, at), Design(**design), confidence)

    def break_even(self, deaths: float, axis: str = "mask_start", **at: Any) -> xr.DataArray:
        """Return the latest date on an axis that still prevents ``deaths``, across the others.

        It is NaT where no date does. The coordinate ``sound`` is False where that date or a
        later one is flagged or pending. With ``region=``, deaths are counted in that region.
        """
        ds = self._at(at)
        excess = ds.excess_deaths_by_region if "region" in at else ds.excess_deaths
        return sensitivity.break_even(excess, ds.status, deaths, axis)


class _LazyHvplot:
    """Stands in for ``.hvplot`` until first use, since importing it takes seconds."""

    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is None:
            raise AttributeError("hvplot")  # so that hvplot replaces this without a warning
        import_module("hvplot.xarray")
        return instance.hvplot


for _kind in (xr.DataArray, xr.Dataset):
    if not hasattr(_kind, "hvplot"):
        setattr(_kind, "hvplot", _LazyHvplot())  # noqa: B010
