"""Policy tables, as intervals or by day and region, to a calendar."""

from collections.abc import Mapping
from copy import copy
from pathlib import Path

import numpy as np
import pandas as pd

from core.errors import SweepError, listing, unknown
from core.model import POLICIES, Array
from sweep.inputs import oxford
from sweep.inputs.cells import each
from sweep.inputs.header import header_key
from sweep.inputs.levels import read_levels
from sweep.inputs.log import Log
from sweep.inputs.matching import Regions
from sweep.inputs.periods import read_periods
from sweep.inputs.spec import PolicySource
from sweep.inputs.table import Table, open_table

_NAMES = {
    "mask": "mask masks maskmandate facemask facemasks",
    "stay": "stay stayathome stayathomeorder stayhome shelterinplace lockdown",
    "travel": "travel travelban travelrestriction travelrestrictions",
}
_POLICY_OF = {
    name: POLICIES.index(policy) for policy, names in _NAMES.items() for name in names.split()
}


def _policy_by_row(table: Table, policy: str | None) -> Array:
    """Return each row's policy. A table that is named for one keeps only that one's rows."""
    column = table.find("policy")
    if column is None:
        if policy is None:
            raise SweepError(
                "it has no 'policy' column. Add one, or name the file under its policy, as in "
                "policies: {mask: FILE}."
            )
        return np.full(len(table.cells), POLICIES.index(policy))
    if policy and column in map(table.named, table.source.where):  # chosen by its own name for it
        return np.full(len(table.cells), POLICIES.index(policy))
    names = table.cells.column(column)
    found = each(names, lambda name: _POLICY_OF.get(header_key(name), -1), int)
    own = found == POLICIES.index(policy) if policy else found >= 0
    if (found < 0).any() and not (policy and own.any()):
        name = names[found < 0][0]
        raise SweepError(
            f"line {table.line_of(name)}: {unknown('policy', name, POLICIES)} To give a policy "
            f"other rows, set where: {{{table.header[column]}: VALUE}} in its entry."
        )
    if not own.all():
        table.note(f"took its rows on {policy}, and left out {listing(pd.unique(names[~own]))}.")
        table.cells = table.cells.rows(own)
    return found[own]


def read_policies(
    table: Table, source: PolicySource, policy: str | None, regions: Regions, dates: Array
) -> dict[str, Array]:
    """Return the days (T, N) of each policy in a table, or of the one that it is named for."""
    level = source.at_least
    if policy and oxford.is_oxford(table):
        regions = regions.for_table(table)
        regions.listed = True  # it covers the world
        oxford.choose_indicator(table, policy, oxford.choose_rows(table, regions))
        level = level or oxford.usual_level(table, policy)
    policies = _policy_by_row(table, policy)
    if not len(policies):
        table.warn(
            f"it has no rows{f' on {policy}' if policy else ''}, so it puts no policy in force."
        )
    if table.find("start") is None:
        calendar = read_levels(table, source, policies, regions, dates, level)
    elif source.require_flag or "flag" in table.chosen:
        raise SweepError("a flag needs a table with a row for each day. Use 'where' for periods.")
    else:
        if level is not None:
            enough = (
                table.numbers(table.cells.column(table.value_column("level value", []))) >= level
            )
            table.cells, policies = table.cells.rows(enough), policies[enough]
        calendar = read_periods(table, policies, regions, dates)
    named = [policy] if policy else [POLICIES[k] for k in np.unique(policies)]
    return {name: calendar[:, POLICIES.index(name)] for name in named}


def _flag_as_column(source: PolicySource) -> PolicySource:
    """Read where: {FLAG: 1} as a required flag. Dropping rows would prolong the day before."""
    for name, values in source.where.items():
        if header_key(name).endswith("flag") and values == ["1"]:
            where = {other: kept for other, kept in source.where.items() if other != name}
            columns = source.columns.model_copy(update={"flag": name})
            return source.model_copy(update={"where": where, "columns": columns})
    return source


def _read_for_members(
    table: Table, source: PolicySource, policy: str | None, regions: Regions, dates: Array
) -> dict[str, Array]:
    """Give each region its parent's calendar, if the table is about the parents."""
    parents = regions.of_parents()
    if parents is not None:
        names = [*table.header, *(t for c in table.cells.columns[:12] for t in c.distinct(6000))]
        names = [name for name in names if not name.isdecimal()]
        if parents.coverage(names) > regions.coverage(names):
            places = [
                parents.regions.index(str(parents.find(regions.parents[r])))
                for r in regions.regions
            ]
            table.note("each region has the policies of its parent.")
            found = read_policies(table, source, policy, parents, dates)
            return {name: days[:, places] for name, days in found.items()}
    return read_policies(table, source, policy, regions, dates)


def read_policy_tables(
    sources: Mapping[str | None, PolicySource],
    folder: Path,
    regions: Regions,
    dates: Array,
    log: Log,
) -> dict[str, Array]:
    """Return the days (T, N) of each policy that the tables mention."""
    found: dict[str, Array] = {}
    for policy, given in sources.items():
        source = _flag_as_column(given)
        with open_table(f"{policy} policy" if policy else "policies", source, folder, log) as table:
            if policy is None and oxford.is_oxford(table) and "date" in table.keys:
                if "value" in table.chosen:
                    raise SweepError(
                        "say which policy this column is for: policies: {mask: {file: ...}}."
                    )
                for name in POLICIES:
                    own = copy(table)
                    own.chosen = dict(table.chosen)
                    found |= _read_for_members(own, source, name, regions, dates)
            else:
                found |= _read_for_members(table, source, policy, regions, dates)
    return {policy: found[policy] for policy in POLICIES if policy in found}
