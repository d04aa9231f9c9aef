"""From the draws of one cell to the ends of its interval."""

import math

import numpy as np
from scipy.special import erf, stdtrit

from core.epidemic.model import Array

# With fewer deaths, or a narrower interval, the luck of single deaths matters in a region.
FEWEST_DEATHS = 100
NARROWEST = 30
SMALL_OUTBREAK = 10_000  # reports; with fewer, an interval is widened


def draws_needed(confidence: float) -> int:
    """Return the fewest draws of which the lowest and the highest enclose that much."""
    return math.ceil(2 / (1 - confidence) - 1 - 1e-9)


ENOUGH_DRAWS = draws_needed(0.95)


def interval_ends(draws: Array, confidence: float = 0.95) -> Array:
    """Return the lower and the upper end, for draws along the first axis.

    A plain quantile would rest on the outermost two draws. These rest on all: they are those of
    the shifted log-normal law with the draws' first three L-moments. Those are a mean, a spread
    and a skewness in which a stray draw counts only once, and not squared or cubed.
    """
    n, ordered = len(draws), np.sort(draws, axis=0)
    if n < 3:
        return ordered[[0, -1]]
    below = np.arange(n) / (n - 1)
    pairs_below = below * (np.arange(n) - 1) / (n - 2)
    weights = np.array([2 * below - 1, 6 * pairs_below - 6 * below + 1]) / n
    mean = ordered.mean(axis=0)
    spread, skew = np.tensordot(weights, ordered - mean, 1)
    lean = skew / np.where(spread > 0, spread, 1.0)
    shape = 2.047 * lean * (1 + lean**2 / 4)  # the law's σ, to within 2% up to a lean of 0.5
    shape = np.where(np.abs(shape) > 1e-6, shape, 1e-6)
    reach = stdtrit(n - 1, (1 + confidence) / 2)
    scores = np.multiply.outer([-reach, reach], shape) - shape**2 / 2
    return mean + spread * np.expm1(scores) / erf(shape / 2)


def is_doubtful(deaths: Array, low: Array, high: Array) -> Array:
    """Say of each region whether its interval held the truth too seldom in simulated countries."""
    return (high > low) & ((deaths < FEWEST_DEATHS) | (high - low < NARROWEST))
