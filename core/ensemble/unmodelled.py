"""Errors that the draws leave out, and which do not average out over regions.

The draws show what the reports leave open if the model is right. But the fit smooths every
region's transmission the same way, so where real transmission turns sharply, all regions err
together. That error is in proportion to a region's own uncertainty. Its sizes here were chosen
on simulated countries; docs/accuracy.md tests them on others.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from core.model import Array

# The sd of the shared error, as a share of each region's sd.
_FEWER_DEATHS, _FEWER_WITH_DELAY, _MORE_DEATHS = 0.05, 0.18, 0.23
_BY_REACTION = 0.7  # added for people who cut all their contacts out of caution
_OWN = 1.5  # a region's own error, as a multiple of the shared one
_FEWEST_DEATHS, _NARROWEST = 100, 30  # below these, the luck of single deaths matters


@lru_cache(maxsize=4)
def _scores(count: int) -> Array:
    """Return equally likely values of a standard normal law, in a fixed order."""
    scores = ndtri((np.random.default_rng(0).permutation(count) + 0.5) / count)
    return scores[:, None] / scores.std(ddof=1)


def with_unmodelled_error(draws: Array, gap: Array, *, delayed: bool, reaction: float) -> Array:
    """Widen the draws (K, N) of each region's excess deaths.

    ``reaction`` is the share of contacts that caution takes away, on the day of a typical death.
    """
    mean = draws.mean(axis=0)
    gaps = draws - mean
    sd = np.sqrt(np.einsum("kj,kj->j", gaps, gaps) / (len(draws) - 1))
    usual = np.where(mean > 0, _MORE_DEATHS, _FEWER_WITH_DELAY if delayed else _FEWER_DEATHS)
    share = np.hypot(usual, _BY_REACTION * reaction)
    return (
        mean + gaps * np.hypot(1, _OWN * share) + _scores(len(draws)) * (np.sign(mean) * share * sd)
    )


def is_doubtful(deaths: Array, low: Array, high: Array) -> Array:
    """Say of each region whether its interval held the truth too seldom in simulated countries."""
    return (high > low) & ((deaths < _FEWEST_DEATHS) | (high - low < _NARROWEST))
