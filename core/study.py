"""Any method's fit, with what all methods share: the death lag and the signs of trouble."""

from collections.abc import Sequence

from core.diagnosis import at_the_end, diagnose, is_implausible, judge_reports, judge_spread
from core.disease import lead_days
from core.inputs import Inputs
from core.lag import calendar_lag, delayed, moved_back, with_lag
from core.method import Estimate, Options, Outcome, Values
from core.methods import METHODS
from core.model import Array, Parameters
from core.policies import with_earlier_days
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
        self.lag = calendar_lag(parameters)
        self.inputs = with_lag(inputs, self.lag)
        self.fit = METHODS[parameters.method].fit(self.inputs, parameters, options)
        self.baseline = self.fit.values()
        self.flags = judge_reports(inputs, self.baseline)
        self.implausible = "beta" in estimated and is_implausible(parameters)

    def values(self) -> Values:
        return moved_back(self.baseline, self.lag)

    def evaluate(self, calendar: Array, caution: float = 0.0) -> Outcome:
        """Return a scenario's results. A calendar longer than the sample begins before it."""
        calendar = with_earlier_days(calendar, self.observed, lead_days(self.parameters))
        calendar = delayed(calendar, self.observed, self.lag)
        outcome = self.fit.evaluate(calendar, caution=caution)
        flags, values = outcome.flags, outcome.values
        if Flag.OVERFLOWED not in flags:
            values = at_the_end(self.parameters, values, self.baseline) | values
            flags |= self.flags | judge_spread(self.inputs, values, self.baseline)
            flags |= diagnose(self.inputs, calendar, values, self.baseline)
        if self.implausible and flags & ~REMARKS:
            flags |= Flag.IMPLAUSIBLE
        return Outcome(flags, moved_back(values, self.lag))


def estimate(
    inputs: Inputs, start: Parameters, free: Sequence[str], max_evaluations: int
) -> Estimate:
    lagged = with_lag(inputs, calendar_lag(start))
    return METHODS[start.method].estimate(lagged, start, free, max_evaluations)
