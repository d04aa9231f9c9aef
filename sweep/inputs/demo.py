"""A fictitious country, simulated from the model with a fixed seed."""

import numpy as np

from core.inputs import SIMULATED_NOTICE
from core.model import Parameters
from core.simulate import random_calendar, random_country, simulate
from sweep.inputs.deaths import Deaths
from sweep.inputs.population import Regions
from sweep.inputs.sample import Setting
from sweep.inputs.table import Log

REGIONS = ("Alder", "Birch", "Cedar", "Elm", "Hazel", "Larch", "Rowan", "Willow")
DATES = np.arange(np.datetime64("2020-02-12"), np.datetime64("2020-09-01"))
TRUTH = Parameters(beta=0.2, sigma=0.015, rho=0.5)
_SEED = 1


def read_demo(log: Log) -> tuple[Setting, Deaths]:
    country = random_country(len(REGIONS), _SEED)
    calendar = random_calendar(len(DATES), len(REGIONS), _SEED)
    daily = simulate(country, TRUTH, calendar, _SEED).deaths
    log.note(SIMULATED_NOTICE)
    setting = Setting(
        "demo",
        Regions(REGIONS),
        country,
        lambda dates: calendar[np.isin(DATES, dates)],
        adjust=False,
        simulated=True,
    )
    return setting, Deaths("demo", DATES, daily, np.zeros(len(REGIONS)))
