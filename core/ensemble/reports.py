"""The reports that a fit has to explain: as they were published, or added up by week.

Arrays have a row for each step of a ``Problem``, and a column for each region.
"""

from typing import NamedTuple

import numpy as np

from core.epidemic.model import Array
from core.epidemic.weeks import WEEK
from core.inputs import Inputs


class Counts(NamedTuple):
    """``counts`` stands on the last of the ``span`` days that it covers.

    ``span`` is 0 on every other day, and ``carry`` is 1 where the day before belongs to the same
    report.
    """

    counts: Array
    span: Array
    carry: Array

    @property
    def covered(self) -> Array:
        """Whether a day is part of a report."""
        return (self.span > 0) | np.roll(self.carry > 0, -1, axis=0)


def with_seed_row(daily: Array, value: float = 0.0) -> Array:
    return np.vstack([np.full((1, daily.shape[1]), value), daily])


def as_published(inputs: Inputs, lead: int) -> Counts:
    seen = ~np.isnan(inputs.reported)
    days = np.ones_like(seen, int) if inputs.report_days is None else inputs.report_days
    span, pending = with_seed_row(seen * days), with_seed_row(seen & (days == 0))
    counts = span * with_seed_row(np.nan_to_num(inputs.reported))
    earlier, carry = [(lead, 0), (0, 0)], with_seed_row(pending[:-1])
    return Counts(*(np.pad(part, earlier) for part in (counts, span, carry)))


def by_weeks(published: Counts) -> tuple[Counts, Array]:
    """Add up each week's reports. Also return the days of the totals that are not of whole weeks.

    A region's weeks end with its last report, so the total that says most about the present is
    whole. A report of several days belongs to the week of its last. The days that are left over
    at the start join the first whole week.
    """
    counts, span, carry = (np.zeros_like(part) for part in published)
    uneven = np.zeros(span.shape, bool)
    for j in np.flatnonzero(published.span.any(axis=0)):
        ends = np.flatnonzero(published.span[:, j])
        days = published.span[ends, j].astype(int)
        starts = ends - days + 1
        whole_weeks = max((ends[-1] - starts[0] + 1) // WEEK, 1)
        weeks_back = np.minimum((ends[-1] - ends) // WEEK, whole_weeks - 1)
        firsts = np.flatnonzero(np.diff(weeks_back, prepend=-1))
        lasts = np.r_[firsts[1:], len(ends)] - 1
        counts[ends[lasts], j] = np.add.reduceat(published.counts[ends, j], firsts)
        span[ends[lasts], j] = np.add.reduceat(days, firsts)
        first_days, last_days = starts[firsts], ends[lasts]
        lengths, reported = last_days + 1 - first_days, span[last_days, j]
        within = np.arange(lengths.sum()) - (lengths.cumsum() - lengths).repeat(lengths)
        covered = first_days.repeat(lengths) + within
        carry[covered, j] = within > 0
        uneven[covered, j] = ((reported % WEEK > 0) | (reported < lengths)).repeat(lengths)
    return Counts(counts, span, carry), uneven
