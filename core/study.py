"""Any method's fit, with what all methods share: the death lag and the signs of trouble."""

from collections.abc import Sequence

from core.diagnosis import diagnose, is_implausible, still_infected
from core.inputs import Inputs
from core.lag import delayed, moved_back, with_lag
from core.method import Estimate, Options, Outcome, Values
from core.methods import METHODS
from core.model import Array, Parameters
from core.status import REMARKS, Flag


class Study:
    """A country at one parameter point. ``estimated`` names what a search has put into it."""

    def __init__(
        self,
        inputs: Inputs,
        parameters: Parameters,
        options: Options,
        estimated: Sequence[str] = (),
    ) -> None:
        self.observed, self.parameters, self.options = inputs.calendar, parameters, options
        self.inputs = with_lag(inputs, parameters.death_lag)
        self.fit = METHODS[parameters.method].fit(self.inputs, parameters, options)
        self.baseline = self.fit.values()
        self.implausible = "beta" in estimated and is_implausible(parameters)

    def values(self) -> Values:
        return moved_back(self.baseline, self.parameters.death_lag)

    def evaluate(self, calendar: Array) -> Outcome:
        lag = self.parameters.death_lag
        calendar = delayed(calendar, self.observed, lag)
        outcome = self.fit.evaluate(calendar)
        flags, values = outcome.flags, outcome.values
        if Flag.OVERFLOWED not in flags:
            flags |= diagnose(self.inputs, self.parameters, calendar, values, self.baseline)
            values = values | {"excess_infected_at_end": still_infected(values, self.baseline)}
        if self.implausible and flags & ~REMARKS:
            flags |= Flag.IMPLAUSIBLE
        return Outcome(flags, moved_back(values, lag))


def estimate(
    inputs: Inputs, start: Parameters, free: Sequence[str], max_evaluations: int
) -> Estimate:
    lagged = with_lag(inputs, start.death_lag)
    return METHODS[start.method].estimate(lagged, start, free, max_evaluations)
