"""An axis's labels as text."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr


def label_text(label: Any) -> str:
    """Write an axis label the way that a grid file would."""
    if isinstance(label, tuple):  # of stacked axes
        return ", ".join(map(label_text, label))
    if isinstance(label, (np.datetime64, pd.Timestamp)):
        return str(label)[:10]
    return (
        np.format_float_positional(label, 6, fractional=False, trim="-")
        if isinstance(label, float)
        else str(label)
    )


def label_texts(ds: xr.Dataset, axis: str) -> list[str]:
    """Return an axis's labels as text, with all their digits if that keeps them apart."""
    labels = ds.variables[axis].values if axis in ds.variables else ds[axis].values
    texts = [label_text(label) for label in labels]
    if len(set(texts)) < len(texts):
        texts = [str(label) for label in labels]
    return texts
