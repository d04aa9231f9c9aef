"""One self-contained HTML file with a sweep's results, diagnostics and provenance."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from core.errors import SweepError, SweepWarning, listing
from core.status import UNRELIABLE_ABOVE
from grids.axes import DATE_AXES, PARAMETER_AXES
from grids.hypercube import SAMPLE
from sweep.analysis.cells import axes_of, describe_cell, describe_counts, reference, resolved_grid
from sweep.analysis.summary import estimation_note, results_table
from sweep.output import pages, standalone
from sweep.output.files import replacing
from sweep.plots.geography import has_tiles
from sweep.plots.surfaces import default_axes

_MOST_FRAMES = 36  # every setting of the widgets is stored in the file


def _section(
    name: str, shown: xr.Dataset, *plots: Callable[[Any], Any], widgets: Sequence[str] = ()
) -> str:
    """A heading and its plots, or the reason why there are none."""
    place = describe_cell(shown)
    try:
        with warnings.catch_warnings(action="ignore", category=SweepWarning):  # titles say it
            figures = [standalone.figure(shown, plot, widgets) for plot in plots]
    except SweepError as error:
        return pages.heading(name, f"Not shown. {error}")
    return pages.heading(name, f"At {place}." if place else "") + "".join(figures)


def _keeping(ds: xr.Dataset, axes: list[str]) -> xr.Dataset:
    """Hold every other axis at its reference value."""
    return ds.isel(reference(ds, [axis for axis in axes_of(ds) if axis not in axes]))


def _surface_axes(ds: xr.Dataset) -> list[str]:
    ordered = default_axes(ds, [axis for axis in axes_of(ds) if axis != SAMPLE])
    kept, frames = ordered[:2], 1
    for axis in sorted(ordered[2:], key=lambda axis: axis in PARAMETER_AXES):
        if frames * ds.sizes[axis] <= _MOST_FRAMES:
            kept.append(axis)
            frames *= ds.sizes[axis]
    return kept


def _sensitivity(ds: xr.Dataset) -> Iterator[str]:
    varied = [axis for axis in axes_of(ds) if ds.sizes[axis] > 1]
    assumptions = [axis for axis in varied if axis not in ("scenario", "scope", SAMPLE)]
    if SAMPLE in varied:
        yield _section("What drives the answer", _keeping(ds, [SAMPLE]), lambda s: s.importance())
    elif assumptions:
        yield _section("What drives the answer", _keeping(ds, assumptions), lambda s: s.tornado())
        if len(assumptions) > 1:
            yield _section(
                "Shares of the variance", _keeping(ds, assumptions), lambda s: s.importance()
            )
    if set(varied) - {SAMPLE}:
        axes = _surface_axes(ds)
        yield _section("Surface", _keeping(ds, axes), lambda s: s.surface(), widgets=axes[2:])
    for axis in [axis for axis in varied if axis in DATE_AXES][:1]:
        shown = _keeping(ds, [axis, SAMPLE, *PARAMETER_AXES])
        yield _section("Timing", shown, lambda s: s.timing())


def _details(ds: xr.Dataset) -> Iterator[str]:
    cell = _keeping(ds, [])
    maps = [lambda s: s.tile_map(relative=True)] * has_tiles(ds)
    yield _section("By region", cell, lambda s: s.bars(), *maps)
    if ds.sizes.get("scope", 0) > 1:
        yield _section("Own and others' mandates", _keeping(ds, ["scope"]), lambda s: s.scope())
    if "deaths" in ds:
        yield _section("Paths", cell, lambda s: s.paths())
        fits = (lambda s: s.fit("deaths"), lambda s: s.fit("infections"), lambda s: s.fit("r_eff"))
        yield _section("The baseline and the data", cell, *fits)


def _diagnostics(ds: xr.Dataset, errors: list[str]) -> Iterator[str]:
    yield pages.heading(
        "Diagnostics",
        f"A cell is unreliable if its paths lose or invent over {UNRELIABLE_ABOVE:.0%} of a "
        "region's people, or run out of susceptibles. Diverged, failed and pending cells "
        "have no result.",
    )
    rows = [("Cells", describe_counts(ds.status))]
    for name, form in (("conservation_error", ".2%"), ("loglik", ",.1f")):
        values = ds[name].values[np.isfinite(ds[name].values)]
        if values.size:
            rows.append((ds[name].long_name, f"{values.min():{form}} to {values.max():{form}}"))
    rows += [("Estimation", note) for note in [estimation_note(ds)] if note]
    rows += [(f"{count:,} failed", message) for message, count in Counter(errors).most_common(10)]
    yield pages.table(rows)


def _provenance(ds: xr.Dataset) -> Iterator[str]:
    grid, attrs = resolved_grid(ds), ds.attrs
    rows = [(axis, listing(labels, 40)) for axis, labels in grid.pop("axes").items()]
    rows.append(("fixed", listing((f"{k} {v}" for k, v in grid.pop("fixed").items()), 40)))
    rows += [(key, str(value)) for key, value in grid.items() if value != {}]
    rows += [("data", note) for note in attrs["data_notes"]]
    rows += [("SHA-256", f"{name} {digest}") for name, digest in attrs["input_checksums"].items()]
    rows.append(
        ("software", listing((f"{k} {v}" for k, v in attrs["package_versions"].items()), 40))
    )
    yield pages.heading("Provenance", f"Created {attrs['created']}.")
    yield pages.table(rows)


def write_report(ds: xr.Dataset, path: Path, errors: list[str]) -> None:
    """Write the report. ``errors`` has the message of every failed cell."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise SweepError(f"The report is a web page: let {path} end in .html.")
    ds = ds.assign(ds[["excess_deaths", "status"]].compute().data_vars)
    results = results_table(ds)
    meaning = (
        "Deaths in excess of the baseline, in all regions. Negative numbers are deaths prevented."
    )
    with replacing(path) as scratch:
        parts = [pages.masthead(ds), pages.heading("Results", meaning)]
        parts += [pages.table(results.to_numpy(), results), *_sensitivity(ds), *_details(ds)]
        parts += [*_diagnostics(ds, errors), *_provenance(ds)]
        scratch.write_text(standalone.page("Policy sweep", "".join(parts)), encoding="utf-8")
