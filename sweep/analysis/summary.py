"""The short table of results that the command line and the report share."""

import numpy as np
import pandas as pd
import xarray as xr

from core.inputs import Inputs
from sweep.analysis.cell_table import MOST_ROWS, cell_table, people
from sweep.analysis.label_text import label_texts
from sweep.analysis.statuses import describe_flags
from sweep.analysis.structure import axes_of


def describe_excess(cell: xr.Dataset) -> str:
    """Give one cell's excess deaths, with their interval if it has one."""
    if np.isnan(excess := float(cell.excess_deaths)):
        return ""
    if "excess_deaths_low" not in cell or np.isnan(float(cell.excess_deaths_low)):
        return f"Excess deaths {people(excess)}."
    low, high = (people(float(cell[f"excess_deaths_{end}"])) for end in ("low", "high"))
    return f"Excess deaths {people(excess)} (95%: {low} to {high})."


def _by_group(ds: xr.Dataset) -> pd.DataFrame:
    groups = [axis for axis in ("method", "disease", "scenario", "scope") if axis in axes_of(ds)]
    while np.prod([ds.sizes[axis] for axis in groups]) > MOST_ROWS:
        groups.pop()
    cells, rows = ds[["excess_deaths", "status"]].compute(), []
    for index in np.ndindex(*(ds.sizes[axis] for axis in groups)):
        where = dict(zip(groups, index, strict=True))
        group = cells.isel(where)
        spread = pd.Series(group.excess_deaths.values.ravel()).quantile([0, 0.5, 1])
        row = {axis: label_texts(ds, axis)[i] for axis, i in where.items()}
        row["cells"] = f"{group.status.size:,}"
        row |= dict(
            zip(("excess deaths: lowest", "median", "highest"), map(people, spread), strict=True)
        )
        rows.append(row | {"flagged": describe_flags(group.status)})
    return pd.DataFrame(rows)


def results_table(ds: xr.Dataset) -> pd.DataFrame:
    """List a small sweep's cells, or give a large one's range by scenario and scope, as text."""
    return cell_table(ds, axes_of(ds)) if ds.status.size <= MOST_ROWS else _by_group(ds)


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
    for policy, active in zip(inputs.policy_names, inputs.calendar.transpose(1, 2, 0), strict=True):
        table[policy] = [
            f"{inputs.dates[days][0]} +{days.sum()}d" if days.any() else "-" for days in active
        ]
    return pd.DataFrame(table)
