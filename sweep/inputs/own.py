"""A user's own data set, from its settings or from an xarray Dataset."""

from typing import Any

import numpy as np

from core.errors import SweepError, listing
from core.model import POLICIES, Array, Country, flow_matrix
from sweep.inputs.deaths import Deaths, DeathsTable
from sweep.inputs.flows import read_flows
from sweep.inputs.log import Log
from sweep.inputs.matching import Regions
from sweep.inputs.policies import read_policy_tables
from sweep.inputs.population import Choice, Population, population_beside, read_population
from sweep.inputs.sample import Setting
from sweep.inputs.spec import DataSet
from sweep.inputs.table import open_table


def _read_regions_and_deaths(data: DataSet, log: Log) -> tuple[Population, Deaths]:
    choice, population = Choice(data.exclude, data.rename, data.regions), None
    if data.population is not None:
        with open_table("population", data.population, data.folder, log) as table:
            population = read_population(table, choice)
    with open_table("deaths", data.deaths, data.folder, log) as table:
        hint = Regions(data.regions, (), data.rename) if isinstance(data.regions, list) else None
        deaths = DeathsTable(table, data.deaths, population.regions() if population else hint)
        population = population or population_beside(deaths, choice)
        if hint is None and (nation := deaths.find_nation(population.regions(), population.people)):
            log.note(f"left out {nation}, which is the total of the other regions.")
            population = population.without(nation)
        return population, deaths.read(population.regions())


def read_own(data: DataSet, log: Log) -> tuple[Setting, Deaths]:
    found, deaths = _read_regions_and_deaths(data, log)
    regions, population = found.regions(), found.people.to_numpy()
    flows = {role: flow_matrix(len(population)) for role in ("commute", "travel")}
    for role in flows:
        if source := getattr(data, role):
            with open_table(role, source, data.folder, log) as table:
                flows[role] = read_flows(table, source, regions, population)

    def calendar(dates: Array) -> Array:
        active = np.zeros((len(dates), len(POLICIES), len(population)), bool)
        for policy, days in read_policy_tables(
            data.policies or {}, data.folder, regions, dates, log
        ).items():
            active[:, POLICIES.index(policy)] = days
        if len(idle := np.array(regions.regions)[~active.any(axis=(0, 1))]):
            log.note(f"policies: none at all in {listing(idle)}.")
        if len(unused := np.array(POLICIES)[~active.any(axis=(0, 2))]):
            log.note(
                f"policies: no region had {listing(unused)}; a strict scenario needs dates for it."
            )
        return active

    options = (
        data.start,
        data.end,
        data.seasonal_adjustment == "weekly",
        data.initial,
        data.simulated,
    )
    return Setting(
        data.name or "own data",
        regions,
        Country(population, flows["commute"], flows["travel"]),
        calendar,
        *options,
    ), deaths


def from_xarray(dataset: Any) -> DataSet:
    """Read the variables that docs/data.md names. Attributes give the other settings."""

    def table(*names: str) -> Any:
        for name in names:
            if name in dataset and "region" in dataset[name].dims and dataset[name].ndim <= 2:
                return dataset[name].transpose("region", ...).to_pandas()
        return None

    deaths, population = table("reported_deaths", "deaths"), table("population")
    if deaths is None or population is None or "region" not in dataset.coords:
        raise SweepError(
            "The Dataset needs deaths (time, region) and population (region), with labels on both "
            f"dimensions. It has {listing(dataset.variables)}."
        )
    names = {"mask": "mask", "stay": "stay", "travel": "travel_ban"}
    policies = {policy: table(f"{policy}_active", name) for policy, name in names.items()}
    settings = {key: dataset.attrs[key] for key in DataSet.model_fields if key in dataset.attrs}
    settings |= {role: table(f"{role}_share", role) for role in ("commute", "travel")}
    settings["deaths"] = {"file": deaths, "counts": dataset.attrs.get("counts")}
    settings["policies"] = {policy: days for policy, days in policies.items() if days is not None}
    return DataSet(**settings | {"population": population})
