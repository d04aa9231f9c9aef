"""Selecting cells by their labels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from core.errors import SweepError, unknown
from grids.labels import parse_date, parse_number
from grids.regions import RegionIndex, us_code
from grids.words import label_text
from sweep.analysis.view._standing import Data
from sweep.analysis.view.structure import label_texts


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
        values: list[Any] = [np.datetime64(parse_date(label_text(end))) for end in given]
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


def _where_labelled(ds: Data, name: str, label: Any) -> Data:
    """Select by a coordinate that lies along another dimension, as after ``stack``."""
    values = ds[name].values
    wanted = select(xr.Dataset(coords={name: pd.unique(values)}), {name: label})[name].values
    return ds.isel({ds[name].dims[0]: np.isin(values, wanted)})


def select(ds: Data, labels: Mapping[str, Any]) -> Data:
    """Like ``ds.sel``, with errors that name the choices. A slice has both its ends."""
    where: dict[str, Any] = {}
    for axis, label in labels.items():
        if axis in ds.coords and not ds[axis].ndim:  # fixed or selected: it must be that label
            select(xr.Dataset(coords={axis: ds[axis].values[None]}), {axis: label})
        elif axis not in ds.dims and axis in ds.coords and ds[axis].ndim == 1:
            ds = _where_labelled(ds, axis, label)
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
