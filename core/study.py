"""Any method's fit, with what all methods share: the death lag and the signs of trouble."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.accounts import by_group, dose_accounts, fitted_toll, policy_accounts
from core.ahead.known import Known, weekly_reports, weeks_known
from core.counterfactual import Counterfactual
from core.epidemic.disease import lead_days
from core.epidemic.lag import calendar_lag, delayed_counterfactual, moved_back, undelayed, with_lag
from core.epidemic.model import Parameters, death_rates, outcome_shares
from core.epidemic.shares import with_regional_rates
from core.epidemic.surveys import surveys_give_shares
from core.epidemic.weeks import weekly_totals
from core.inputs import Inputs
from core.judging.diagnosis import (
    at_the_end,
    diagnose,
    is_implausible,
    judge_last_days,
    judge_reports,
    judge_spread,
    with_many_draws,
)
from core.judging.misfit import check_fit, judge_regions
from core.judging.status import REMARKS, Flag
from core.method import Estimate, Options, Result, Values
from core.methods import METHODS


class Study:
    """A country at one parameter point. ``estimated`` names what a search has put into it."""

    def __init__(
        self,
        inputs: Inputs,
        parameters: Parameters,
        options: Options,
        estimated: Sequence[str] = (),
    ) -> None:
        self.parameters, self.options = parameters, options
        self.known, self.weeks = Known.of(inputs, parameters, options.ahead), weeks_known(inputs)
        inputs, parameters = with_regional_rates(self.known.inputs, self.known.parameters)
        self.unlagged, self.with_rates = inputs, parameters
        self.lag = calendar_lag(parameters)
        self.inputs = with_lag(inputs, self.lag)
        self.fit = METHODS[parameters.method].fit(self.inputs, parameters, options)
        self.baseline = self.fit.values()
        self.flags = judge_reports(inputs, self.baseline, options.ahead)
        self.check = check_fit(inputs, self.baseline)
        self.implausible = "beta" in estimated and is_implausible(parameters)

    def values(self) -> Values:
        values = moved_back(self.baseline, self.lag)
        if self.check:
            values["fitted_by_week"] = weekly_totals(self.known.placed(self.check.fitted))
        inputs, parameters = self.inputs, self.with_rates
        if self.options.ahead:
            values["known_deaths"] = weekly_reports(inputs, self.weeks)
        values.setdefault("outcome_share_by_region", outcome_shares(inputs.country, parameters))
        if inputs.surveys is not None and not surveys_give_shares(inputs, parameters):
            values["surveyed_fatality"] = death_rates(inputs.country, parameters) / parameters.gamma
        return values

    def evaluate(self, counterfactual: Counterfactual) -> Result:
        asked = self.known.narrowed(counterfactual).with_lead(
            self.unlagged.calendar, lead_days(self.parameters)
        )
        lagged = delayed_counterfactual(asked, self.unlagged.calendar, self.lag)
        outcome = self.fit.evaluate(lagged)
        flags, values = outcome.flags, outcome.values
        if Flag.OVERFLOWED not in flags:
            calendar = asked.calendar
            if outcome.calendar is not None:
                calendar = undelayed(outcome.calendar, asked, self.lag)
                lagged = replace(lagged, calendar=outcome.calendar)
            values = at_the_end(self.parameters, values, self.baseline) | values
            values |= policy_accounts(self.unlagged, calendar, asked.counted)
            if self.inputs.coverage is not None:
                values |= dose_accounts(self.inputs, asked.campaign, asked.counted)
            for name in values.keys() & {"peak_day_draws", "baseline_peak_day_draws"}:
                values[name] = values[name] + self.known.first
            values |= fitted_toll(self.baseline, asked.counted)
            by_region = np.asarray(values["excess_deaths_by_region"])
            values["excess_deaths_by_group"] = by_group(by_region, self.options.groups)
            if self.check:
                values["region_misfit"] = misfit = self.check.misfit(asked.counted)
                flags |= judge_regions(misfit, by_region)
            immune = self.parameters.immune_share or 0.0
            flags |= judge_spread(self.inputs, values, self.baseline, asked.counted, immune)
            flags |= judge_last_days(self.inputs, self.baseline, asked.counted)
            flags |= self.flags
            judged = values | with_many_draws(values) if self.options.pooled else values
            flags |= diagnose(self.inputs, self.parameters, lagged, judged, self.baseline)
        if self.implausible and flags & ~REMARKS:
            flags |= Flag.IMPLAUSIBLE
        return Result(flags, moved_back(values, self.lag))


def estimate(
    inputs: Inputs,
    start: Parameters,
    free: Sequence[str],
    max_evaluations: int,
    near: Estimate | None = None,
) -> Estimate:
    inputs, start = with_regional_rates(inputs, start)
    lagged = with_lag(inputs, calendar_lag(start))
    return METHODS[start.method].estimate(lagged, start, free, max_evaluations, near)
