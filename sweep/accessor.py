"""``ds.sweep``. Importing this module registers it, and so does ``sweep.open``."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

import xarray as xr

from core.errors import SweepError
from grids.design import Design
from sweep import quickplot
from sweep.analysis import cells, interval, selection, sensitivity

PLOTS = (
    *("surface", "timing", "estimates", "tornado", "importance", "scatter", "histogram"),
    *("paths", "fit", "bars", "tile_map", "scope", "network"),
)


def _plots(module: str) -> Any:
    return import_module(f"sweep.plots.{module}")


def _check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise SweepError("confidence must lie between 0 and 1, such as 0.95.")


@xr.register_dataset_accessor("sweep")
class SweepAccessor:
    """Plots and sensitivity analyses of a sweep, or of a slice of one.

    Every method takes labels to select first, such as ``scenario="strict_mask"``: one, a list
    or a slice. With regions or days selected, here or beforehand, excess deaths are theirs.
    Plots are HoloViews objects, with a widget for each axis that is left over, and read only
    the slice on show.
    """

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    def _at(self, labels: dict[str, Any], region: Any = None) -> xr.Dataset:
        return selection.view(self._ds, labels if region is None else labels | {"region": region})

    def excess(self, regions: Any = None, between: Any = None, **at: Any) -> xr.DataArray:
        """Return every cell's excess deaths in some regions, over some days.

        Parameters
        ----------
        regions : str or list of str, optional
            Regions, or groups of the grid. By default, all that the Dataset has.
        between : (first, last), optional
            Two days, both included. This needs a store with paths.
        """
        return selection.excess(self._at(at), regions, between)

    def interval(
        self, over: Sequence[str] | None = None, confidence: float = 0.95, **at: Any
    ) -> xr.Dataset:
        """Return one interval of excess deaths over assumptions and draws together.

        Parameters
        ----------
        over : list of str, optional
            The axes to pool, each cell with equal weight. By default the design's samples and
            the parameter axes other than ``method``.

        Returns
        -------
        xarray.Dataset
            ``estimate`` (the median cell), ``low``, ``high``, and ``text``, which reads
            "prevents X deaths (95%: A to B)".
        """
        _check_confidence(confidence)
        return interval.interval(
            self._at(at), [over] if isinstance(over, str) else over, confidence
        )

    def estimates(self, axis: str | None = None, **at: Any) -> Any:
        """Plot excess deaths with their 95% intervals along an axis, for each method."""
        return _plots("estimates").estimates(self._at(at), axis)

    def scatter(self, x: str | None = None, value: str = "excess_deaths", **at: Any) -> Any:
        """Plot a design's results against one of its factors, or else against each."""
        return _plots("designs").scatter(self._at(at), x, value)

    def histogram(self, value: str = "excess_deaths", **at: Any) -> Any:
        """Plot how a result is distributed across the assumptions."""
        return _plots("designs").histogram(self._at(at), value)

    def surface(
        self, x: str | None = None, y: str | None = None, value: str = "excess_deaths", **at: Any
    ) -> Any:
        """Plot a result over two axes, with a tile for each cell or a dot for each sample."""
        ds = self._at(at)
        if _plots("designs").is_wanted(ds, x, y):
            return _plots("designs").cloud(ds, x, y, value)
        return _plots("surfaces").surface(ds, x, y, value)

    def timing(self, axis: str | None = None, **at: Any) -> Any:
        """Plot deaths prevented along a date or shift axis, with their interval and range."""
        return _plots("estimates").timing(self._at(at), axis)

    def tornado(self, value: str = "excess_deaths", **at: Any) -> Any:
        """Plot how far each axis moves a result from the reference cell."""
        return _plots("drivers").tornado(self._at(at), value)

    def importance(self, value: str = "excess_deaths", **at: Any) -> Any:
        """Plot :meth:`indices` for a sample design, or else :meth:`variance_shares`."""
        ds = self._at(at)
        found = ds.sweep.indices(value) if "sample" in ds.dims else ds.sweep.variance_shares(value)
        if left := [str(dim) for dim in found.dims if dim not in ("axis", "other_axis")]:
            raise SweepError(f"Select one label on each of these first: {', '.join(left)}.")
        return _plots("drivers").importance(ds, found)

    def paths(self, value: str = "deaths", region: str | None = None, **at: Any) -> Any:
        """Plot a counterfactual path against the baseline, for a region or the nation.

        ``value`` is ``deaths``, ``cumulative_deaths``, ``infected``, ``infections``
        (cumulative), ``susceptible``, ``recovered`` or ``r_eff``.
        """
        return _plots("timelines").paths(self._at(at, region), value)

    def fit(self, value: str = "deaths", region: str | None = None, **at: Any) -> Any:
        """Plot a baseline path (see :meth:`paths`) with its band, the data and the policies."""
        return _plots("timelines").fit(self._at(at, region), value)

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
            for name in at.keys() & self._ds.sizes.keys() & {"region", "time"} - {*value.dims}:
                raise SweepError(f"That array has no {name} to select. Use ds.sweep.excess().")
            output = value.sel({name: ds[name] for name in at if name in value.dims})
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
        axes = [axis for axis in cells.grid_axes(self._ds) if axis in output.dims]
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
        _check_confidence(confidence)
        checked = Design(**design)
        found = sensitivity.design_indices(self._output(value, at), checked, confidence)
        if checked.method == "sobol":
            sensitivity.warn_if_unconverged(found, checked)
        return found

    def break_even(self, deaths: float, axis: str = "mask_start", **at: Any) -> xr.DataArray:
        """Return the latest date on an axis that still prevents ``deaths``, across the others.

        It is NaT where no date does. The coordinate ``sound`` is False where that date or a
        later one is flagged or pending. Deaths are counted in the selected regions together,
        except that a list passed as ``region=`` gets an answer for each.
        """
        ds = self._at(at)
        each = isinstance(at.get("region"), (list, tuple))
        excess = cells.variable(ds, "excess_deaths_by_region" if each else "excess_deaths")
        return sensitivity.break_even(excess, ds.status, deaths, axis)


quickplot.install()
