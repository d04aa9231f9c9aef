"""Errors that the draws leave out, and which do not average out over regions.

The draws show what the reports leave open if the model is right. But the fit smooths every
region's transmission the same way, so where real transmission turns sharply, all regions err
together. The sizes here were chosen on simulated countries; docs/accuracy.md tests them on others.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from core.counterfactual import Counterfactual
from core.model import DAYS, WEEKS, Array


class SharedError(NamedTuple):
    """``python -m benchmarks.error_sizes`` derives these sizes."""

    shift: float  # the mean of the smoothing's error, as a multiple of the gap between two fits
    by_gap: float  # its sd, likewise
    shared: float  # the sd of what other error regions share, as a share of each region's sd
    by_reaction: float = 0.7  # added to that for people who cut all their contacts out of caution
    own: float = 1.5  # a region's own error, as a multiple of the shared one


SIZES = {
    DAYS: {
        "without delay": SharedError(shift=1, by_gap=1.2, shared=0.02),
        "with delay": SharedError(shift=0, by_gap=1.8, shared=0.12),
        "moved": SharedError(shift=1.5, by_gap=0.6, shared=0.2),
        "borrowed": SharedError(shift=1.5, by_gap=1.2, shared=0.2, by_reaction=0),
        "rule": SharedError(shift=1, by_gap=3.2, shared=0.45),
    },
    WEEKS: {
        "without delay": SharedError(shift=0.5, by_gap=3.2, shared=0.02),
        "with delay": SharedError(shift=0, by_gap=1.8, shared=0.45),
        "moved": SharedError(shift=1.5, by_gap=0, shared=0.45, by_reaction=0),
        "borrowed": SharedError(shift=1, by_gap=0, shared=0.45, by_reaction=0),
        "rule": SharedError(shift=0, by_gap=3.2, shared=1, by_reaction=0),
    },
}


@lru_cache(maxsize=4)
def _scores(count: int) -> tuple[Array, Array]:
    """Return equally likely values of a standard normal law, in two fixed, unrelated orders."""
    scores = ndtri((np.random.default_rng(0).permutation(count) + 0.5) / count)
    scores = scores[:, None] / scores.std(ddof=1)
    return scores, np.roll(scores, count // 4 + 1, axis=0)


def kind_of(asked: Counterfactual, *, delayed: bool) -> str:
    """Name the kind of question, as ``SIZES`` has it."""
    if asked.response:
        return "moved" if asked.response.like is None else "borrowed"
    if asked.rules:
        return "rule"
    return "with delay" if delayed else "without delay"


def with_unmodelled_error(draws: Array, gap: Array, sizes: SharedError, reaction: float) -> Array:
    """Widen the draws (K, N) of each region's excess deaths.

    ``gap`` is how far each region's answer moves in a fit that is less smoothed. ``reaction`` is
    the share of contacts that caution takes away, on the day of a typical death.
    """
    mean = draws.mean(axis=0)
    deviations = draws - mean
    sd = np.sqrt(np.einsum("kj,kj->j", deviations, deviations) / (len(draws) - 1))
    share = np.hypot(sizes.shared, sizes.by_reaction * reaction)
    first, second = _scores(len(draws))
    shared = first * (np.sign(mean) * share * sd) + (sizes.shift + second * sizes.by_gap) * gap
    return mean + deviations * np.hypot(1, sizes.own * share) + shared
