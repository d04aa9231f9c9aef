"""A fictitious country, simulated from the model with a fixed seed."""

import numpy as np

from core.inputs import SIMULATED_NOTICE
from core.model import Parameters
from core.simulate import noisy_reports, random_calendar, random_country, simulate
from sweep.inputs.deaths import Deaths
from sweep.inputs.log import Log
from sweep.inputs.matching import Regions
from sweep.inputs.sample import Setting
from sweep.inputs.series import Series

REGIONS = ("Alder", "Birch", "Cedar", "Elm", "Hazel", "Larch", "Rowan", "Willow")
DATES = np.arange(np.datetime64("2020-02-12"), np.datetime64("2020-09-01"))
TRUTH = Parameters(beta=0.2, sigma=0.015, rho=0.5)
_WARY = Parameters(beta=0.3, sigma=0.03, rho=0.5)
_SEED = 1


def read_demo(name: str, log: Log) -> tuple[Setting, Deaths]:
    """``demo`` has exact counts. ``demo-noisy`` has wary people and reports like real ones."""
    country = random_country(len(REGIONS), _SEED)
    calendar = random_calendar(len(DATES), len(REGIONS), _SEED)
    if noisy := name == "demo-noisy":
        daily = noisy_reports(simulate(country, _WARY, calendar, _SEED, wariness=100).deaths, _SEED)
    else:
        daily = simulate(country, TRUTH, calendar, _SEED).deaths
    log.note(SIMULATED_NOTICE)
    setting = Setting(
        name,
        Regions(REGIONS),
        country,
        lambda dates: calendar[np.isin(DATES, dates)],
        adjust=noisy,
        simulated=True,
    )
    return setting, Deaths(name, Series(DATES, daily, np.zeros(len(REGIONS))))
