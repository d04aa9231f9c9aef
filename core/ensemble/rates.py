"""Fits at other rates of deaths for each infection: to meet ``infected_share``, and for surveys."""

from dataclasses import replace

import numpy as np

from core.ensemble.fast.stocks import NEW
from core.ensemble.mode import Mode, find_mode
from core.ensemble.problem import Problem
from core.epidemic.model import Array, Parameters
from core.epidemic.shares import with_outcome_share, with_shares
from core.epidemic.vaccines import INFECTING
from core.inputs import Inputs
from core.judging.status import SHARE_UNMET_ABOVE
from core.method import Options

_MOST_REFITS = 4
_NEARLY_ALL = 0.99
_OTHER_RATE = 1.25  # times as high, or as low where the rates are high already


def share_ratios(mode: Mode) -> Array:
    """Return the share that the fit infects over ``infected_share``, and 1 where that is met.

    A region without any report cannot tell, and has the others' rate.
    """
    problem = mode.objective.problem
    inputs, wanted = problem.inputs, problem.parameters.infected_share
    if wanted is None:
        return np.ones(len(inputs.regions))
    new = mode.objective.stocks_at(mode.y)[1:, NEW]
    new = new * problem.weights[:, INFECTING] if len(problem.weights) else new
    ratios = new[problem.timeline.sample].sum(axis=0) / (wanted * inputs.country.population)
    is_off = (abs(ratios - 1) > SHARE_UNMET_ABOVE) & (np.nansum(inputs.reported, axis=0) > 0)
    return np.where(is_off, ratios, 1.0)


def mode_at_the_share(inputs: Inputs, parameters: Parameters, options: Options) -> Mode | None:
    """Fit, and fit again with other rates in the regions that miss ``infected_share``.

    The first rates come from the reports alone, which may leave out a part of the wave.
    """
    mode = find_mode(inputs, parameters, options.tuned, start=options.start)
    for _ in range(_MOST_REFITS):
        if mode is None or ((ratios := share_ratios(mode)) == 1).all():
            break
        shares = np.minimum(mode.objective.problem.disease.dying * ratios, _NEARLY_ALL)
        mode = find_mode(
            *with_shares(inputs, parameters, shares), options.tuned, start=options.start
        )
    return mode


def mode_at_other_rates(problem: Problem, options: Options) -> tuple[Mode | None, float]:
    """Fit with every region's rate multiplied, and return that multiple too."""
    point = problem.parameters
    times = _OTHER_RATE if problem.disease.dying.max() < 0.5 else 1 / _OTHER_RATE
    if point.outcome_share is None:
        point = replace(point, delta=times * point.delta)
    else:
        point = with_outcome_share(point, times * point.outcome_share)
    return find_mode(problem.inputs, point, options.tuned, start=options.start), times
