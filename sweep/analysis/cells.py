"""Finding one's way in a store, or in a slice of one: axes, labels and statuses."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from core.errors import SweepError, listing, unknown
from core.model import FATALITY_RATE, Parameters
from core.status import REMARKS, Flag, Status
from grids.axes import SHIFT_AXES, parse_number, parse_value
from grids.hypercube import SAMPLE
from grids.regions import RegionIndex, us_code
from store.schema import PATHS

_DEFAULTS = asdict(Parameters()) | {
    "resolve_days": 1 / Parameters.gamma,
    "fatality_rate": FATALITY_RATE,
    "scope": "federal",
}
_DEFAULTS |= dict.fromkeys(SHIFT_AXES, 0)
_A_WEEK_EARLIER = -7
MASKED = len(Status)  # in place of a status that ``where`` or a merge has blanked
STATUS_NAMES = (*(status.name.lower() for status in Status), "masked")
# Results that a store has only for all regions and days together.
WHOLE_ONLY = (
    *(f"excess_deaths_{name}" for name in ("sd", "low", "high", "draws")),
    "excess_infected_at_end",
    "conservation_error",
    "loglik",
)


def resolved_grid(ds: xr.Dataset) -> dict[str, Any]:
    if "grid" not in ds.attrs or "status" not in ds:
        raise SweepError(
            "This Dataset lacks a sweep's attributes or status. Slice the result of sweep.open."
        )
    return dict(json.loads(ds.attrs["grid"]))


def with_plain_labels(ds: xr.Dataset) -> xr.Dataset:
    """Turn text labels into Python strings. HoloViews and NetCDF reject NumPy's StringDType."""
    texts = {name: labels for name, labels in ds.coords.items() if labels.dtype.kind == "T"}
    plain = {k: xr.Variable(v.dims, v.values.astype(object), v.attrs) for k, v in texts.items()}
    ds = ds.drop_vars(texts).assign_coords(plain)
    for name in texts:
        ds.variables[name].encoding = {}
    return ds


def axes_of(ds: xr.Dataset) -> list[str]:
    """Return the grid's axes that are still dimensions."""
    resolved_grid(ds)
    return [name for name in grid_axes(ds) if name in ds.status.dims]


def grid_axes(ds: xr.Dataset) -> list[str]:
    """Return all the grid's axes. NetCDF can give them back as one text."""
    axes = ds.attrs["axes"]
    if isinstance(axes, str):
        return json.loads(axes) if axes.startswith("[") else [axes]
    return [str(name) for name in axes]


def variable(ds: xr.Dataset, name: str) -> xr.DataArray:
    if name not in ds.data_vars:
        if not resolved_grid(ds)["paths"] and name.removeprefix("baseline_") in PATHS:
            raise SweepError("This store has no paths. Run its grid with paths: true.")
        if name in WHOLE_ONLY and ds.attrs.get("selection"):
            raise SweepError(
                f"{name} is known only for all regions and days together, not for "
                f"{ds.attrs['selection']}. Leave out that selection."
            )
        raise SweepError(unknown("variable", name, map(str, ds.data_vars)))
    return ds[name]


def label_text(label: Any) -> str:
    """Write an axis label the way that a grid file would."""
    if isinstance(label, (np.datetime64, pd.Timestamp)):
        return str(label)[:10]
    return (
        np.format_float_positional(label, 6, fractional=False, trim="-")
        if isinstance(label, float)
        else str(label)
    )


def label_texts(ds: xr.Dataset, axis: str) -> list[str]:
    """Return an axis's labels as text, with all their digits if that keeps them apart."""
    texts = [label_text(label) for label in ds[axis].values]
    return texts if len(set(texts)) == len(texts) else [str(label) for label in ds[axis].values]


def position(ds: xr.Dataset, axis: str, label: Any) -> int:
    """Find a label, given as a value or as text."""
    texts, text = label_texts(ds, axis), label_text(label)
    if ds[axis].dtype.kind in "fi":
        number = parse_number(label)
        if len(exact := np.flatnonzero(ds[axis].values == number)):
            return int(exact[0])
        text = label_text(number)
    elif ds[axis].dtype.kind == "M":
        text = text[:10]
    elif text not in texts and axis in ("region", "scope", "destination"):
        states = [name for name in texts if us_code(name) == name]
        text = RegionIndex(texts).find(text) or RegionIndex(states).find(text) or text
    if text not in texts:
        raise SweepError(unknown(axis, text, texts))
    return texts.index(text)


def _between(ds: xr.Dataset, axis: str, span: slice) -> Any:
    """Numbers and dates may lie between the labels. Either end may be open."""
    labels, ends = ds[axis].values, [span.start, span.stop]
    if labels.dtype.kind not in "fiM":
        places = zip(ends, (0, len(labels) - 1), strict=True)
        first, last = sorted(
            edge if end is None else position(ds, axis, end) for end, edge in places
        )
        return slice(first, last + 1, span.step)
    given = [end for end in ends if end is not None]
    if labels.dtype.kind == "M":
        values: list[Any] = [
            np.datetime64(parse_value("mask_start", label_text(end))) for end in given
        ]
    else:
        texts = label_texts(ds, axis)
        values = [labels[texts.index(e)] if e in texts else parse_number(e) for e in given]
    low = labels.min() if ends[0] is None else min(values)
    high = labels.max() if ends[1] is None else max(values)
    if not len(inside := np.flatnonzero((labels >= low) & (labels <= high))[:: span.step]):
        raise SweepError(
            f"no {axis} lies from {ends[0]} to {ends[1]}. It runs from "
            f"{label_text(labels.min())} to {label_text(labels.max())}."
        )
    return inside


def select(ds: xr.Dataset, labels: Mapping[str, Any]) -> xr.Dataset:
    """Like ``ds.sel``, with errors that name the choices. A slice has both its ends."""
    where: dict[str, Any] = {}
    for axis, label in labels.items():
        if axis in ds.coords and not ds[axis].ndim:  # fixed or selected: it must be that label
            select(xr.Dataset(coords={axis: ds[axis].values[None]}), {axis: label})
        elif axis not in ds.dims:
            raise SweepError(unknown("axis", axis, map(str, ds.dims)))
        elif isinstance(label, slice):
            where[axis] = _between(ds, axis, label)
        elif np.ndim(label):
            where[axis] = [
                position(ds, axis, item)
                for item in np.asarray(label, object if isinstance(label, (list, tuple)) else None)
            ]
            if not 0 < len(where[axis]) == len(set(where[axis])):
                raise SweepError(f"{axis}: give at least one label, and each only once.")
        else:
            where[axis] = position(
                ds, axis, label.values[()] if isinstance(label, xr.DataArray) else label
            )
    return ds.isel(where)


def reference(ds: xr.Dataset, axes: list[str] | None = None) -> dict[str, int]:
    """On each axis, the position nearest to the paper's value, or else the first.

    Where only shifts depart from what happened, they stand nearest to a week earlier.
    """
    places = {}
    only_shifts = "scenario" in ds.coords and bool((ds.scenario == "observed").all())
    for axis in axes_of(ds) if axes is None else axes:
        labels, default = ds[axis].values, _DEFAULTS.get(axis)
        if axis in SHIFT_AXES and only_shifts:
            places[axis] = int(
                np.where(labels == 0, np.inf, abs(labels - _A_WEEK_EARLIER)).argmin()
            )
        elif isinstance(default, (int, float)):
            places[axis] = int(np.abs(labels - default).argmin())
        elif axis == "scenario":
            places[axis] = int((labels != "observed").argmax())
        else:
            places[axis] = (
                0 if axis == "method" else int((labels.astype(str) == str(default)).argmax())
            )
    return places


def describe_cell(ds: xr.Dataset) -> str:
    """Name the labels of the axes that have been selected, and fixed ones that are not defaults."""
    usual = _DEFAULTS | {"scenario": "observed"}
    settings = resolved_grid(ds)["fixed"] if "grid" in ds.attrs else {}  # inputs have no grid
    fixed = [k for k, value in settings.items() if value != usual.get(k)]
    chosen = [name for name in (*grid_axes(ds), *fixed) if name in ds.coords and not ds[name].ndim]
    return ", ".join(f"{name} {label_text(ds[name].values[()])}" for name in chosen)


def status_counts(status: Any) -> dict[str, int]:
    counts = np.bincount(np.asarray(status).ravel(), minlength=len(STATUS_NAMES))
    return dict(zip(STATUS_NAMES, counts.tolist(), strict=True))


def describe_counts(status: Any) -> str:
    return listing(f"{count:,} {name}" for name, count in status_counts(status).items() if count)


def describe_flags(status: Any) -> str:
    """Count the cells that are not simply done; empty if there are none."""
    counts = {name: n for name, n in status_counts(status).items() if n and name != "done"}
    if np.size(status) in counts.values():
        return listing(counts)
    return listing(f"{count:,} {name}" for name, count in counts.items())


def flag_names(flags: Any) -> str:
    """Name the reasons that any of these cells has."""
    raised = Flag(int(np.bitwise_or.reduce(np.asarray(flags, int).ravel())))
    return ", ".join(str(flag.name).lower() for flag in raised)


def describe_remarks(flags: Any) -> str:
    """Name the flags that leave a cell done; empty if there are none."""
    remarks = np.asarray(flags, int) & REMARKS.value
    share = "" if remarks.all() else f" on {np.count_nonzero(remarks):,} of {remarks.size:,} cells"
    return f"remark{share}: {flag_names(remarks)}" if remarks.any() else ""


def factors_of(ds: xr.Dataset) -> list[str]:
    """Return the axes that a design draws, if its samples are still a dimension."""
    design = resolved_grid(ds).get("sample")
    return list(design["parameters"]) if design and SAMPLE in ds.dims else []
