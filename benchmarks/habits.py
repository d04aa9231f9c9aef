"""What real agencies do to their reports. No death is lost: each is only reported later."""

import numpy as np

_REPORTING_DAYS = ((0, 1, 2, 3, 4), (0, 2, 4), (3,))  # workdays, three days a week, and one
_HOLIDAY, _CATCHING_UP, _BACKLOG = 4, 10, 40  # days


def _holidays(reports: np.ndarray, rng: np.random.Generator) -> None:
    """Twice, all regions hold back 60% for four days, and catch up over the next ten."""
    for first in rng.integers(40, len(reports) - _HOLIDAY - _CATCHING_UP, 2):
        after = first + _HOLIDAY
        held = rng.binomial(reports[first:after], 0.6)
        reports[first:after] -= held
        evenly = np.full(_CATCHING_UP, 1 / _CATCHING_UP)
        reports[after : after + _CATCHING_UP] += rng.multinomial(held.sum(axis=0), evenly).T


def _backlog(reports: np.ndarray, rng: np.random.Generator) -> None:
    """A region overlooks 15% of its deaths for 40 days, and then adds them on one."""
    day = rng.integers(70, len(reports))
    held = rng.binomial(reports[day - _BACKLOG : day], 0.15)
    reports[day - _BACKLOG : day] -= held
    reports[day] += held.sum()


def _fewer_days(reports: np.ndarray, rng: np.random.Generator) -> None:
    """From some day on, a region reports on fewer weekdays, and shows 0 on the others."""
    weekdays = _REPORTING_DAYS[rng.integers(len(_REPORTING_DAYS))]
    for day in range(rng.integers(90, len(reports) - 50), len(reports) - 1):
        if day % 7 not in weekdays:
            reports[day + 1] += reports[day]
            reports[day] = 0


def with_habits(reports: np.ndarray, seed: int) -> np.ndarray:
    """Add holidays everywhere, a backlog in a fifth of the regions, and fewer days in half."""
    rng, changed = np.random.default_rng([seed, 1]), reports.astype(int)
    _holidays(changed, rng)
    for habit, share in ((_backlog, 0.2), (_fewer_days, 0.5)):
        for region in np.flatnonzero(rng.random(reports.shape[1]) < share):
            habit(changed[:, region], rng)
    return changed.astype(float)
