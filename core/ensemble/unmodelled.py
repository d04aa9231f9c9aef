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
from core.ensemble.problem import Problem
from core.epidemic.ages import OBSERVED_ORDER
from core.epidemic.model import DAYS, WEEKS, Array
from core.epidemic.surveys import surveyed_rates
from core.intervals import SMALL_OUTBREAK

_ORDERS_TRIED = 200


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


class AnswerError(NamedTuple):
    """The mean and the sd of the logarithm of the true answer over a draw's."""

    mean: float
    sd: float

    def factors(self, scores: "Scores") -> Array:
        return np.exp(self.mean + self.sd * scores.answer)


# These come from the model's form, so they do not shrink with more reports. Real vaccines are
# leaky, real immunity wanes, and real generation times have other shapes.
# ``python -m benchmarks.answer_errors`` derives the sizes.
OF_THE_ANSWER = {
    "fewer or more doses": AnswerError(-0.03, 0.08),
    "another order": AnswerError(0.06, 0.06),
    "more doses, without ages": AnswerError(0.15, 0.16),
    "moved doses": AnswerError(0, 0.28),
    "new doses": AnswerError(0, 0.08),
    "standing coverage": AnswerError(-0.04, 0.05),
    "small outbreak": AnswerError(-0.06, 0.06),
}


class Scores(NamedTuple):
    """Equally likely values of a standard normal law, one for each draw, in unrelated orders."""

    shared: Array
    gap: Array
    caution: Array
    answer: Array
    surveys: Array


@lru_cache(maxsize=4)
def normal_scores(count: int, seed: int | None = None) -> Scores:
    """The last three orders are each the least correlated with those before, of many tried.

    A few scores cannot reach the tails. With a ``seed``, each lies at random within its part of
    the law, so that those of many samples do so together.
    """
    rng = np.random.default_rng(0 if seed is None else [seed, 0])
    scores = ndtri((rng.permutation(count) + 0.5) / count)
    scores /= scores.std(ddof=1)
    orders = [scores, np.roll(scores, count // 4 + 1)]
    tried = rng.permuted(np.tile(scores, (_ORDERS_TRIED, 1)), axis=1)
    while len(orders) < len(Scores._fields):
        orders.append(tried[abs(tried @ np.transpose(orders)).max(axis=1).argmin()])
    if seed is None:
        return Scores(*orders)
    places = np.argsort(orders).argsort()
    return Scores(*ndtri((places + rng.random(places.shape)) / count))


def survey_errors(problem: Problem, scores: Scores) -> Array:
    """Return by what share each draw's regions (K, N) have more infections than surveys say."""
    column, rng = scores.surveys[:, None], np.random.default_rng(1)
    if (surveys := problem.inputs.surveys) is None:
        return np.zeros(column.shape)
    _, own, shared = surveyed_rates(problem.inputs, surveys, problem.parameters)
    return np.expm1(shared * column + own * rng.permuted(np.tile(column, len(own)), axis=0))


def answer_kind(asked: Counterfactual, problem: Problem) -> str | None:
    """Name the kind of question as ``OF_THE_ANSWER`` has it, if it is one of those."""
    if campaign := asked.campaign:
        if campaign.new or campaign.least:
            return "new doses" if campaign.new else "standing coverage"
        if not campaign.scale:  # no doses, whatever their dates or their order
            return "fewer or more doses"
        if campaign.shift:
            return "moved doses"
        if not problem.inputs.ages and (campaign.like is not None or campaign.scale > 1):
            return "more doses, without ages"
        return "fewer or more doses" if campaign.order == OBSERVED_ORDER else "another order"
    is_small = np.nansum(problem.inputs.reported) < SMALL_OUTBREAK
    return "small outbreak" if is_small and problem.lead and problem.parameters.has_share else None


def kind_of(asked: Counterfactual, *, delayed: bool) -> str:
    """Name the kind of question, as ``SIZES`` has it."""
    if asked.response:
        return "moved" if asked.response.like is None else "borrowed"
    if asked.rules:
        return "rule"
    return "with delay" if delayed else "without delay"


def with_unmodelled_error(
    draws: Array, gap: Array, sizes: SharedError, reaction: float, scores: Scores
) -> Array:
    """Widen the draws (K, N) of each region's excess deaths.

    ``gap`` is how far each region's answer moves in a fit that is less smoothed. ``reaction`` is
    the share of contacts that caution takes away, on the day of a typical death.
    """
    mean = draws.mean(axis=0)
    deviations = draws - mean
    sd = np.sqrt(np.einsum("kj,kj->j", deviations, deviations) / (len(draws) - 1))
    share = np.hypot(sizes.shared, sizes.by_reaction * reaction)
    first, second = scores.shared[:, None], scores.gap[:, None]
    shared = first * (np.sign(mean) * share * sd) + (sizes.shift + second * sizes.by_gap) * gap
    return mean + deviations * np.hypot(1, sizes.own * share) + shared
