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
from core.status import Status
from grids.axes import parse_number
from grids.regions import RegionIndex
from store.schema import PATHS

_DEFAULTS = asdict(Parameters()) | {
    "resolve_days": 1 / Parameters.gamma,
    "fatality_rate": FATALITY_RATE,
    "scope": "federal",
}


def resolved_grid(ds: xr.Dataset) -> dict[str, Any]:
    if "grid" not in ds.attrs or "status" not in ds:
        raise SweepError(
            "This Dataset lacks a sweep's attributes or status. Slice the result of sweep.open."
        )
    return dict(json.loads(ds.attrs["grid"]))


def with_plain_labels(ds: xr.Dataset) -> xr.Dataset:
    """Turn text labels into Python strings. HoloViews and NetCDF reject NumPy's StringDType."""
    texts = {name: labels for name, labels in ds.coords.items() if labels.dtype.kind == "T"}
    return ds.assign_coords(
        {k: (v.dims, v.values.astype(object), v.attrs) for k, v in texts.items()}
    )


def axes_of(ds: xr.Dataset) -> list[str]:
    """Return the grid's axes that are still dimensions."""
    resolved_grid(ds)
    return [name for name in ds.attrs["axes"] if name in ds.status.dims]


def variable(ds: xr.Dataset, name: str) -> xr.DataArray:
    if name not in ds.data_vars:
        if not resolved_grid(ds)["paths"] and name.removeprefix("baseline_") in PATHS:
            raise SweepError("This store has no paths. Run its grid with paths: true.")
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
    if ds[axis].dtype.kind == "f":
        number = parse_number(label)
        if len(exact := np.flatnonzero(ds[axis].values == number)):
            return int(exact[0])
        text = label_text(number)
    elif ds[axis].dtype.kind == "M":
        text = text[:10]
    elif text not in texts and axis in ("region", "scope", "destination"):
        text = RegionIndex(name for name in texts if name != "federal").find(text) or text
    if text not in texts:
        raise SweepError(unknown(axis, text, texts))
    return texts.index(text)


def select(ds: xr.Dataset, labels: Mapping[str, Any]) -> xr.Dataset:
    """Like ``ds.sel``, with errors that name the choices. A slice has both its ends."""
    where: dict[str, Any] = {}
    for axis, label in labels.items():
        if axis not in ds.dims:
            raise SweepError(unknown("axis", axis, map(str, ds.dims)))
        if isinstance(label, slice):
            ends = sorted(position(ds, axis, end) for end in (label.start, label.stop))
            where[axis] = slice(ends[0], ends[1] + 1)
        elif isinstance(label, (list, tuple, np.ndarray)):
            where[axis] = [position(ds, axis, item) for item in label]
        else:
            where[axis] = position(ds, axis, label)
    return ds.isel(where)


def reference(ds: xr.Dataset, axes: list[str] | None = None) -> dict[str, int]:
    """On each axis, the position nearest to the paper's value, or else the first."""
    places = {}
    for axis in axes_of(ds) if axes is None else axes:
        labels, default = ds[axis].values, _DEFAULTS.get(axis)
        if isinstance(default, float):
            places[axis] = int(np.abs(labels - default).argmin())
        elif axis == "scenario":
            places[axis] = int((labels != "observed").argmax())
        else:
            places[axis] = int((labels.astype(str) == str(default)).argmax())
    return places


def describe_cell(ds: xr.Dataset) -> str:
    """Name the labels of the axes that have been selected."""
    chosen = [name for name in ds.attrs["axes"] if name in ds.coords and not ds[name].ndim]
    return ", ".join(f"{name} {label_text(ds[name].values[()])}" for name in chosen)


def status_counts(status: Any) -> dict[str, int]:
    counts = np.bincount(np.asarray(status).ravel(), minlength=len(Status))
    return {member.name.lower(): int(counts[member]) for member in Status}


def describe_counts(status: Any) -> str:
    return listing(f"{count:,} {name}" for name, count in status_counts(status).items() if count)


def describe_flags(status: Any) -> str:
    """Count the cells that are not simply done; empty if there are none."""
    counts = {name: n for name, n in status_counts(status).items() if n and name != "done"}
    if np.size(status) in counts.values():
        return listing(counts)
    return listing(f"{count:,} {name}" for name, count in counts.items())
