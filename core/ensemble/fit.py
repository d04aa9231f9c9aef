"""From the mode and its draws to the answer: excess deaths, paths and flags."""

import numpy as np

from core.ensemble.draws import Draws
from core.ensemble.fast.replay import Replay
from core.ensemble.mode import Mode, find_mode
from core.inputs import Inputs
from core.method import Fit, Options, Outcome, Values
from core.model import Array, Parameters, conservation_error, named_paths
from core.status import MISFIT_ABOVE, NARROW_ABOVE, NARROW_WITHIN, SATURATED_ABOVE, SOUND, Flag


class _Overflowed:
    def values(self) -> Values:
        return {}

    def evaluate(self, calendar: Array) -> Outcome:
        return Outcome(Flag.OVERFLOWED)


def _is_narrow(values: Values) -> bool:
    excess, regions = float(values["excess_deaths"]), np.size(values["excess_deaths_by_region"])
    reach = min(excess - values["excess_deaths_low"], values["excess_deaths_high"] - excess)
    return bool(regions > NARROW_ABOVE and reach < NARROW_WITHIN * abs(excess))


class EnsembleFit:
    """Results are the replay of the mode. Only their bands and intervals come from draws."""

    def __init__(self, mode: Mode, options: Options) -> None:
        self.problem = problem = mode.objective.problem
        rates, calendar, noise = np.exp(mode.z), problem.inputs.calendar, mode.objective.noise
        self.replay = Replay(problem, rates[:1], rates[1:, None])
        self.states = np.empty((len(rates), *self.replay.start.shape))
        self.states[0] = self.replay.start
        self.replay.advance(self.states[0], calendar, 0, self.states[1:])
        self.people = self._people(self.states)
        self.flags = self._judge(mode)
        self.found: Values = {f"{name}_hat": mode.estimates[name] for name in options.tuned}
        self.found |= {"loglik": mode.loglik, "beta0": rates[1:]}
        self.found |= {"reporting_factor": noise.factor[1:], "dispersion": noise.dispersion}
        self.draws = (
            Draws(mode, options.draws, bands=options.bands) if options.uncertainty else None
        )

    def _people(self, states: Array) -> Array:
        """Return D, S, I and R (4, T, N)."""
        problem, (S, I, ill_days) = self.problem, states[:, :, 0].swapaxes(0, 1)
        immune = problem.inputs.country.population - problem.room
        recovered = immune + problem.parameters.gamma * ill_days[1:]
        return np.stack([problem.parameters.delta * I[:-1], S[1:], I[1:], recovered])

    def _paths(self, calendar: Array, people: Array) -> dict[str, Array]:
        country, parameters = self.problem.inputs.country, self.problem.parameters
        return named_paths(country, parameters, calendar, self.replay.beta0[:, 0], people)

    def _judge(self, mode: Mode) -> Flag:
        inputs, flags = self.problem.inputs, SOUND if mode.converged else Flag.UNCONVERGED
        expected = mode.objective.noise.factor[1:] * self.people[0]
        fitted, reported = expected[~np.isnan(inputs.reported)].sum(), np.nansum(inputs.reported)
        luck = 3 * np.sqrt(max(fitted, reported, 1.0))
        if not abs(fitted - reported) <= max(MISFIT_ABOVE * reported, luck):
            flags |= Flag.MISFIT
        if (self.people[1, -1] < (1 - SATURATED_ABOVE) * inputs.country.population).any():
            flags |= Flag.SATURATED
        return flags

    def values(self) -> Values:
        paths = self._paths(self.problem.inputs.calendar, self.people)
        values = self.found | {f"baseline_{name}": path for name, path in paths.items()}
        return values | self.draws.bands if self.draws else values

    def evaluate(self, calendar: Array) -> Outcome:
        first, states = self.replay.departure(calendar), self.states.copy()
        with np.errstate(all="ignore"):
            self.replay.advance(states[first], calendar[first:], first, states[first + 1 :])
            people = self._people(states)
            by_region = self.problem.parameters.delta * (states[-1, 2, 0] - self.states[-1, 2, 0])
            values: Values = {
                "excess_deaths": by_region.sum(),
                "excess_deaths_by_region": by_region,
                "conservation_error": conservation_error(self.replay.constants.population, people),
            }
            if self.draws:
                values |= self.draws.interval(calendar)
            if not all(np.isfinite(value).all() for value in values.values()):
                return Outcome(Flag.OVERFLOWED)
            flags = self.flags | Flag.NARROW if self.draws and _is_narrow(values) else self.flags
            return Outcome(flags, values | self._paths(calendar, people))


def fit_country(inputs: Inputs, parameters: Parameters, options: Options) -> Fit:
    mode = find_mode(inputs, parameters, options.tuned)
    with np.errstate(all="ignore"):
        return _Overflowed() if mode is None else EnsembleFit(mode, options)
