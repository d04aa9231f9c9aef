"""The paper's method behind the common interface."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from core.errors import SweepError
from core.inputs import Inputs
from core.kalman.estimate import maximise
from core.kalman.fast.sizes import memory_needed
from core.method import ESTIMABLE, Estimate, Fit, Options
from core.model import DENSE_REGIONS, Parameters


class Kalman:
    estimable: tuple[str, ...] = ESTIMABLE
    tunes: tuple[str, ...] = ()
    ignores: tuple[str, ...] = ()
    takes_draws = False
    models_reports = False

    def check(self, inputs: Inputs, given: Mapping[str, Sequence[Any]]) -> None:
        if len(inputs.regions) > DENSE_REGIONS:
            raise SweepError(
                f"it takes up to {DENSE_REGIONS} regions, because its time grows with their cube, "
                f"and the data has {len(inputs.regions):,}. Set method: ensemble, or merge regions."
            )

    def memory_needed(self, inputs: Inputs, options: Options) -> tuple[int, int]:
        return memory_needed(*inputs.adjusted.shape)

    def fit(self, inputs: Inputs, parameters: Parameters, options: Options) -> Fit:
        from core.kalman.fast.baseline import Baseline
        from core.kalman.fit import KalmanFit

        model = (inputs.country, parameters, inputs.calendar, inputs.adjusted)
        baseline = Baseline(*model, bands=options.bands, memory=options.memory)
        return KalmanFit(baseline, uncertainty=options.uncertainty)

    def estimate(
        self, inputs: Inputs, start: Parameters, free: Sequence[str], max_evaluations: int
    ) -> Estimate:
        from core.kalman.fast.filter import log_likelihood

        loglik = partial(
            log_likelihood, inputs.country, calendar=inputs.calendar, deaths=inputs.adjusted
        )
        return maximise(loglik, start, free, max_evaluations)
