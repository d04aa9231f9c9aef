"""The fatality of each day's infections, as a multiple of the disease's rate."""

from functools import partial

import numpy as np

from core.errors import SweepError, listing
from core.model import Array
from sweep.inputs.readers.matching import Regions
from sweep.inputs.readers.panel import read_regional_frame
from sweep.inputs.tables.table import Table

_LEAST, _MOST = 0.1, 20  # beyond these, a typical value is more likely a rate or a percentage


def read_severity(table: Table, regions: Regions, dates: Array) -> Array:
    """Return the severity (T, N): linear between the table's dates, and flat beyond them."""
    column = partial(table.value_column, "severity multiple factor value")
    frame, panel = read_regional_frame(table, column, regions, "rates", shared=True)
    lines, values = table.lines[panel.rows], table.numbers(panel.texts, "rates")
    if (values <= 0).any():
        raise SweepError(f"line {lines[values <= 0][0]}: a severity must be above 0. Correct it.")
    if not _LEAST <= (typical := float(np.nanmedian(frame))) <= _MOST:
        raise SweepError(
            f"its typical value is {typical:g}, but a severity is a multiple of the disease's "
            "fatality rate: 1 for that rate, and 2 for twice it. Divide by the usual value."
        )
    if len(blank := lines[np.isnan(values)]):
        table.note(f"skipped the blank on line {listing(np.unique(blank))}.")
    days, known = dates.astype(int), [frame[region].dropna() for region in frame]
    each = [np.interp(days, own.index.to_numpy("datetime64[D]").astype(int), own) for own in known]
    severity = np.column_stack(each)
    table.note(f"read a severity from {severity.min():.3g} to {severity.max():.3g} in the sample.")
    return severity
