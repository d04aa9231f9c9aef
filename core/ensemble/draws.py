"""Draws from the posterior, and the bands and intervals that they give.

A draw is a refit from the mode, with the priors recentred on random shocks (in antithetic
pairs) and each report's likelihood weighted by an exponential variate.
"""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from copy import copy
from functools import cached_property
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from core.accounts import by_group
from core.counterfactual import Counterfactual
from core.ensemble.coming import ComingReports
from core.ensemble.descent import REMEMBERED, descend, descend_together
from core.ensemble.fast.objective import Objective
from core.ensemble.fast.replay import Replay, Run
from core.ensemble.fast.stocks import NEW, side_by_side
from core.ensemble.horizon import Horizon
from core.ensemble.measures import excess_deaths, excess_deaths_ahead, expected_deaths
from core.ensemble.mode import Mode
from core.ensemble.peaks import baseline_peaks, peaks
from core.ensemble.steering import Steering
from core.ensemble.stored import Bands, sample_paths
from core.ensemble.unmodelled import (
    OF_THE_ANSWER,
    SIZES,
    answer_kind,
    kind_of,
    normal_scores,
    survey_errors,
    with_unmodelled_error,
)
from core.epidemic.model import Array
from core.intervals import interval_ends, is_doubtful
from core.method import Options, Values
from core.timeline import Counted

_STEPS = 20
_ENOUGH = 1e-3  # what a draw may leave to gain, for each unknown; its own shocks cost a half
_CLOSE = 1e-7  # the same for the less smoothed fit, of which only a small difference is used
_ENOUGH_AS_A_SAMPLE = 5e-3  # for a draw of one of a design's many fits; more would move the ends
_COLUMNS, _LARGEST_LOT = 64, 16  # of a lot; more would not stay in the processor's cache
_BANDED_COLUMNS = 512
_SEED = 2020
_ROUNDING = 1e-5  # of a region's deaths
_LEAST_LOGIT = -50  # below this, infections come near the end of single precision's range


class Refit(NamedTuple):
    y: Array
    z: Array


class _Lot(NamedTuple):
    """Draws that were refitted side by side, as (steps, K, N). The last lot may have spares."""

    y: Array
    z: Array
    used: int


def perturbations(mode: Mode, count: int, seed: int | None = None) -> Iterator[tuple[Array, Array]]:
    """Yield each draw's shocks and its weights on the reports, by step and region.

    Draw k has the same random numbers at all points of equal lead.
    """
    prior, shape = mode.objective.prior, mode.y.shape
    for k in range(count):
        if k % 2 == 0:
            rng = np.random.default_rng([_SEED, k] if seed is None else [_SEED, k, seed + 1])
            shocks = prior.own[:, None] * rng.standard_normal(shape)
            shocks += prior.common[:, None] * rng.standard_normal((shape[0], 1))
        yield -shocks if k % 2 else shocks, rng.standard_exponential(shape)


def lot_size(regions: int) -> int:
    """Return how many draws are refitted side by side, so that the kernels' loops are long."""
    return int(np.clip(_COLUMNS // regions, 1, _LARGEST_LOT))


def _lots(
    mode: Mode, count: int, threads: int, seed: int | None, enough: float = _ENOUGH
) -> Iterator[_Lot]:
    """A draw has the same place in a lot of the same size whatever ``count`` and ``threads`` are.

    So neither changes its last digit.
    """
    fitted, copies = mode.objective, lot_size(mode.y.shape[1])
    dtype: type = float
    if fitted.problem.lead:
        # A delay to death doubles the arrays, so they are rounded to stay in the processor's cache.
        # One remembered step is quicker too. Without a delay it would narrow the draws.
        solve, remembered = mode.curvature.solver(copies, np.float32), 1
        dtype = np.float32 if mode.y.min() > _LEAST_LOGIT else float
    else:
        solve, remembered = mode.curvature.solver(copies, float), REMEMBERED

    def refit(objective: Objective, own: list[tuple[Array, Array]]) -> _Lot:
        if len(own) < copies:  # the spare places then stay at the mode
            objective.assume(fitted.noise, fitted.scales)
        for k, perturbation in enumerate(own):
            objective.perturb(*perturbation, k)
        limits = (_STEPS, enough * mode.y.size, remembered)
        found = descend_together(objective.evaluate, solve, [mode.y] * copies, *limits)
        y = np.stack([each.point for each in found], axis=1)
        return _Lot(y, objective.trace.z.reshape(y.shape).copy(), len(own))

    # An objective computes in arrays of its own, so each running lot needs one.
    model = (fitted.problem, fitted.noise, fitted.scales)
    objectives = cycle([Objective(*model, dtype, copies) for _ in range(threads)])
    drawn = perturbations(mode, count, seed)
    lots = ([*islice(drawn, copies)] for _ in range(0, count, copies))
    if threads == 1:
        yield from map(refit, objectives, lots)
        return
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[_Lot]] = deque()
        for lot in lots:
            finished = [running.popleft().result()] if len(running) == threads else []
            running.append(pool.submit(refit, next(objectives), lot))
            yield from finished
        yield from (future.result() for future in running)


def refits(mode: Mode, count: int, threads: int = 1, seed: int | None = None) -> Iterator[Refit]:
    """Yield the draws in their order. The number of ``threads`` changes no result."""
    for y, z, used in _lots(mode, count, threads, seed):
        yield from (Refit(y[:, k].copy(), z[:, k].copy()) for k in range(used))


def less_smoothed(mode: Mode) -> Array:
    """Return the z of a second fit, whose prior expects the shocks that the first one found.

    A fit draws transmission towards a flat line. This one does so less, so the gap between their
    answers shows which way the smoothing moves an answer, and about how far (Tukey's twicing).
    """
    objective, prior = copy(mode.objective), mode.objective.prior
    shocks = mode.z - prior.memory[:, None] * np.roll(mode.z, 1, axis=0)
    objective.prior = prior._replace(centre=shocks)
    descend(objective.evaluate, mode.curvature.solve, mode.y, _STEPS, _CLOSE * mode.y.size)
    return objective.trace.z


def _with_futures(rates: Array, futures: int) -> Array:
    """Repeat all paths (steps, K + 1, N) but the last."""
    return rates if futures == 1 else np.hstack([*[rates[:, :-1]] * futures, rates[:, -1:]])


def _bands_of(replay: Replay, count: int) -> Bands:
    """Run the first paths again, a few at a time, and keep their stocks."""
    problem, spread = replay.problem, Bands()
    size = min(count, max(_BANDED_COLUMNS // replay.beta0.shape[2], 1))
    seeds = replay.stages[0][NEW].reshape(replay.beta0.shape[1:])
    waits, contacts = side_by_side(replay.waits, size), replay.observed.factors.contacts
    for first in range(0, count, size):
        paths = np.arange(first, first + size) % count
        lot = Replay(problem, seeds[paths], replay.beta0[:, paths])
        beta0 = lot.beta0[problem.lead :].astype(float)
        found, _ = sample_paths(
            problem, waits, lot.stocks(), contacts[problem.lead :, None] * beta0
        )
        spread.add(found, beta0, min(size, count - first))
    return spread


class Draws:
    """The replay has a path for each future of each draw, and a last for the less smoothed fit."""

    def __init__(self, mode: Mode, options: Options, horizon: Horizon) -> None:
        count, done, fitted = options.draws, 0, mode.objective
        problem, copies = fitted.problem, lot_size(mode.z.shape[1])
        rates, spread = np.empty((len(mode.z), count + 1, mode.z.shape[1]), np.float32), Bands()
        enough = _ENOUGH_AS_A_SAMPLE if options.start and options.pooled else _ENOUGH
        rates[:, -1] = np.exp(less_smoothed(mode))
        banded = options.bands and not horizon.has_future
        if banded and copies > 1:
            fitted = Objective(problem, fitted.noise, fitted.scales, copies=copies)
        for y, z, used in _lots(mode, count, options.threads, options.seed, enough):
            own = np.exp(z.astype(np.float32, copy=False))
            rates[:, done : done + used], done = own[:, :used], done + used
            if banded:
                beta0, epidemic = own[problem.timeline.sample].astype(float), fitted.epidemic
                transmission = epidemic.factors.contacts[problem.lead :, None] * beta0
                stocks = fitted.stocks_at(y.reshape(len(y), -1))
                paths, _ = sample_paths(problem, epidemic.waits, stocks, transmission)
                spread.add(paths, beta0, used)
        self.delayed, self.fit_to = problem.lead > 0, problem.parameters.fit_to
        self.groups, self.has_peaks = options.groups, options.peaks
        self._usual_peaks: dict[Counted, Values] = {}
        rates, futures = _with_futures(rates, options.futures), count * options.futures
        self.scores = normal_scores(futures, options.seed if options.pooled else None)
        self.survey_errors = survey_errors(problem, self.scores)
        cautions = mode.caution.at(np.r_[self.scores.caution, 0.0])
        seeds = np.minimum(rates[0], problem.never_infected)
        self.replay = horizon.replay(mode, seeds, rates[1:], cautions, shocked=futures)
        problem = self.replay.problem
        self.reported = problem.published.counts[problem.timeline.sample]
        if options.bands and horizon.has_future:
            spread = _bands_of(self.replay, count)
        self.bands = spread.values()
        self.coming = None
        if options.ahead:
            dispersion = mode.objective.noise.dispersion
            self.coming = ComingReports(self.replay, dispersion, horizon.late, horizon.rng)

    @cached_property
    def _exposures(self) -> Array:
        """The baseline's exposures (steps, K + 1, N) in every path of the replay."""
        days, paths, regions = self.replay.beta0.shape
        history = np.empty((1 + days, NEW + 1, paths * regions))
        history[0] = self.replay.stages[0][: NEW + 1]
        self.replay.run(self.replay.observed._replace(departure=0, keeps_days=False), history[1:])
        return history[:, NEW].astype(np.float32).reshape(-1, paths, regions)

    def run(self, steering: Steering) -> Run:
        return self.replay.run(steering._replace(keeps_days=steering.keeps_days or self.has_peaks))

    def peaks(self, run: Run, counted: Counted) -> Values:
        if not self.has_peaks:
            return {}
        if counted not in self._usual_peaks:
            self._usual_peaks = {counted: baseline_peaks(self.replay, counted, self.groups)}
        return self._usual_peaks[counted] | peaks(run, counted, self.groups)

    def direct_interval(self, deadlier: Array, central: Array) -> Values:
        """Return each draw's direct effect of a campaign, and the ends of its interval.

        ``deadlier`` (steps, N) has the change in the deaths counted for each exposure, and
        ``central`` each region's direct effect by the mode.
        """
        direct = np.zeros(self.replay.beta0.shape[1] - 1)
        if len(steps := np.flatnonzero(deadlier.any(axis=1))):
            used = slice(steps[0], steps[-1] + 1)
            paths = np.einsum(
                "tkj,tj->kj", self._exposures[used], deadlier[used].astype(np.float32)
            ).astype(float)
            sizes = SIZES[self.fit_to]["with delay"]
            if not self.coming:  # a forecast's shocks stand for that error
                gap = paths[-1] - central
                paths[:-1] = with_unmodelled_error(paths[:-1], gap, sizes, 0, self.scores)
            direct = paths[:-1].sum(axis=1)
        low, high = interval_ends(direct)
        found = {"draws": direct, "low": low, "high": high}
        return {f"excess_deaths_direct_{name}": value for name, value in found.items()}

    def interval(
        self,
        asked: Counterfactual,
        run: Run,
        central: Run,
        reaction: float,
        by_infections: Array | None = None,
    ) -> Values:
        """Return each draw's excess deaths in a scenario, and their summaries.

        ``run`` is of the draws, and ``central`` of the mode. With surveys, ``by_infections`` is how
        the result changes with the infections behind each death.
        """
        paths, of_mode = (excess_deaths(each, asked.counted) for each in (run, central))
        if asked.rules:  # one that changes nothing is still replayed, in single precision
            rounding = abs(paths) < _ROUNDING * self.reported.sum(axis=0)
            paths = np.where(rounding & (of_mode == 0), 0, paths)
        sizes = SIZES[self.fit_to][kind_of(asked, delayed=self.delayed)]
        # The futures' shocks stand for all that the model lacks on their days.
        ahead = np.broadcast_to(excess_deaths_ahead(run, asked.counted), paths.shape)
        past, gap = paths - ahead, of_mode - excess_deaths_ahead(central, asked.counted)
        by_region = ahead[:-1] + with_unmodelled_error(
            past[:-1], past[-1] - gap[0], sizes, reaction, self.scores
        )
        if kind := answer_kind(asked, self.replay.problem):
            by_region *= OF_THE_ANSWER[kind].factors(self.scores)[:, None]
        if by_infections is not None:
            by_region += by_infections * self.survey_errors
        excess, n = by_region.sum(axis=1), by_region.shape[1]
        low, high = interval_ends(
            np.column_stack([excess, by_region, by_group(by_region, self.groups)])
        )
        regions, deaths = slice(1, n + 1), self.reported[asked.counted.days()].sum(axis=0)
        values: Values = {}
        if self.coming:
            expected = expected_deaths(self.replay, asked.counted)[:-1]
            values = {
                "fitted_deaths_by_region_draws": expected,
                "future_deaths_draws": self.coming.under(run),
            }
            deaths = np.median(expected, axis=0)
        return values | {
            "excess_deaths_draws": excess,
            "excess_deaths_by_region_draws": by_region,
            "excess_deaths_sd": excess.std(ddof=1),
            "excess_deaths_low": low[0],
            "excess_deaths_high": high[0],
            "excess_deaths_by_region_low": low[regions],
            "excess_deaths_by_region_high": high[regions],
            "excess_deaths_by_group_low": low[n + 1 :],
            "excess_deaths_by_group_high": high[n + 1 :],
            "region_interval_doubtful": is_doubtful(deaths, low[regions], high[regions]),
        }
