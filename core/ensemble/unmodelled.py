"""Errors that the draws leave out, and which do not average out over regions.

The draws show what the reports leave open if the model is right. But the fit smooths every
region's transmission the same way, so where real transmission turns sharply, all regions err
together. The sizes here were chosen on simulated countries; docs/accuracy.md tests them on others.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from core.model import Array


class _Sizes(NamedTuple):
    shift: float  # the mean of the smoothing's error, as a multiple of the gap between two fits
    by_gap: float  # its sd, likewise
    shared: float  # the sd of what other error regions share, as a share of each region's sd


_WITHOUT_DELAY, _WITH_DELAY = _Sizes(1, 1.2, 0.02), _Sizes(0, 1.8, 0.12)
_BY_REACTION = 0.7  # added for people who cut all their contacts out of caution
_OWN = 1.5  # a region's own error, as a multiple of the shared one
_FEWEST_DEATHS, _NARROWEST = 100, 30  # below these, the luck of single deaths matters


@lru_cache(maxsize=4)
def _scores(count: int) -> tuple[Array, Array]:
    """Return equally likely values of a standard normal law, in two fixed, unrelated orders."""
    scores = ndtri((np.random.default_rng(0).permutation(count) + 0.5) / count)
    scores = scores[:, None] / scores.std(ddof=1)
    return scores, np.roll(scores, count // 4 + 1, axis=0)


def with_unmodelled_error(draws: Array, gap: Array, *, delayed: bool, reaction: float) -> Array:
    """Widen the draws (K, N) of each region's excess deaths.

    ``gap`` is how far each region's answer moves in a fit that is less smoothed. ``reaction`` is
    the share of contacts that caution takes away, on the day of a typical death.
    """
    mean = draws.mean(axis=0)
    deviations = draws - mean
    sd = np.sqrt(np.einsum("kj,kj->j", deviations, deviations) / (len(draws) - 1))
    sizes = _WITH_DELAY if delayed else _WITHOUT_DELAY
    share = np.hypot(sizes.shared, _BY_REACTION * reaction)
    first, second = _scores(len(draws))
    shared = first * (np.sign(mean) * share * sd) + (sizes.shift + second * sizes.by_gap) * gap
    return mean + deviations * np.hypot(1, _OWN * share) + shared


def is_doubtful(deaths: Array, low: Array, high: Array) -> Array:
    """Say of each region whether its interval held the truth too seldom in simulated countries."""
    return (high > low) & ((deaths < _FEWEST_DEATHS) | (high - low < _NARROWEST))
