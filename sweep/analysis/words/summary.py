"""The short table of results that the command line and the report share."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from core.inputs import Inputs
from sweep.analysis.answers.pool import Pool
from sweep.analysis.view.statuses import describe_flags
from sweep.analysis.view.structure import axes_of, label_texts, reference, role_of
from sweep.analysis.view.view import View
from sweep.analysis.words.cell_table import MOST_ROWS, cell_table, people


def describe_excess(cell: xr.Dataset) -> str:
    """Give one cell's excess deaths, with their interval if it has one."""
    if np.isnan(excess := float(cell.excess_deaths)):
        return ""
    if "excess_deaths_low" not in cell or np.isnan(float(cell.excess_deaths_low)):
        return f"Excess deaths {people(excess)}."
    low, high = (people(float(cell[f"excess_deaths_{end}"])) for end in ("low", "high"))
    return f"Excess deaths {people(excess)} (95%: {low} to {high})."


def _by_question(ds: View) -> pd.DataFrame:
    """Pool the assumptions. Where the choices are too many, the last are held at one label."""
    first = [axis for axis in ("method", "disease", "scenario", "scope") if axis in axes_of(ds)]
    apart = [axis for axis in axes_of(ds) if role_of(ds, axis) != "assumption"]
    apart = list(dict.fromkeys(first + apart))
    places = {axis: range(ds.sizes[axis]) for axis in apart}
    for axis, usual in reversed(reference(ds, apart).items()):
        others = math.prod(len(places[other]) for other in apart if other != axis)
        if others * len(places[axis]) > MOST_ROWS:
            places[axis] = range(usual, usual + 1) if others > 1 else range(MOST_ROWS)
    cells, rows = ds[["excess_deaths", "status"]].isel({a: list(k) for a, k in places.items()}), []
    pool = Pool(cells.compute())
    (lowest, highest), median = pool.extremes, pool.median
    for index in np.ndindex(*map(len, places.values())):
        where = dict(zip(apart, index, strict=True))
        row = {axis: label_texts(ds, axis)[places[axis][k]] for axis, k in where.items()}
        row["cells"] = f"{pool.size:,}"
        for name, found in (
            ("excess deaths: lowest", lowest),
            ("median", median),
            ("highest", highest),
        ):
            row[name] = people(float(found.isel(where)))
        rows.append(row | {"flagged": describe_flags(pool.ds.status.isel(where))})
    return pd.DataFrame(rows)


def results_table(ds: View) -> pd.DataFrame:
    """List a small sweep's cells, or a large one's questions over its assumptions, as text."""
    return cell_table(ds, axes_of(ds)) if ds.status.size <= MOST_ROWS else _by_question(ds)


def rows_left_out(ds: View, table: pd.DataFrame) -> str:
    """Say so if the table does not have every question."""
    shown = int(table["cells"].str.replace(",", "").astype(int).sum()) if "cells" in table else None
    if shown in (None, ds.status.size):
        return ""
    every = ds.status.size * len(table) // shown
    return f"These are {len(table):,} of {every:,} questions. `sweep export` writes them all."


def inputs_table(inputs: Inputs) -> pd.DataFrame:
    """List each region's totals and policies, as text."""
    country = inputs.country
    numbers = {
        "population": country.population,
        "deaths": np.nansum(inputs.reported, axis=0),
        "peak day": np.nanmax(inputs.reported, axis=0),
        "missing days": np.isnan(inputs.reported).sum(axis=0),
        "commuting": country.commute.sum(axis=1) * country.population,
        "travelling": country.travel.sum(axis=1) * country.population,
    }
    table = {"region": inputs.regions} | {k: [f"{n:,.0f}" for n in v] for k, v in numbers.items()}
    if country.fatality is not None:
        table["fatality"] = [f"{rate:.2%}" for rate in country.fatality]
    if inputs.coverage is not None:
        table["vaccinated"] = [f"{share:.1%}" for share in inputs.coverage[-1]]
    if inputs.severity is not None:
        table["severity"] = [f"{each.min():.3g} to {each.max():.3g}" for each in inputs.severity.T]
    for policy in inputs.policy_names:
        active = inputs.active(policy).T
        table[policy] = [
            f"{inputs.dates[days][0]} +{days.sum()}d" if days.any() else "-" for days in active
        ]
    return pd.DataFrame(table)
