"""A delay from infection to death that the model lacks: every calendar acts that much later."""

from dataclasses import replace

import numpy as np

from core.inputs import Inputs
from core.method import Values
from core.model import Array, Parameters

_OF_INFECTION = ("susceptible", "infected", "recovered", "new_infections", "r_eff", "beta0")


def calendar_lag(parameters: Parameters) -> int:
    """Return ``death_lag``, unless the disease has a delay of its own, which it then adds to."""
    return parameters.death_lag if parameters.death_days is None else 0


def delayed(calendar: Array, observed: Array, lag: int) -> Array:
    """Move a calendar later. The days before the sample were like its first observed one."""
    if not lag:
        return calendar
    return np.concatenate([np.repeat(observed[:1], lag, axis=0), calendar[:-lag]])


def with_lag(inputs: Inputs, lag: int) -> Inputs:
    return replace(inputs, calendar=delayed(inputs.calendar, inputs.calendar, lag))


def moved_back(values: Values, lag: int) -> Values:
    """Date the paths of infection by when it happened. The last ``lag`` days are unknown."""
    moved = dict(values)
    for name, path in values.items() if lag else ():
        if name.removesuffix("_sd").endswith(_OF_INFECTION) and isinstance(path, np.ndarray):
            moved[name] = np.concatenate([path[lag:], np.full_like(path[:lag], np.nan)])
    return moved
