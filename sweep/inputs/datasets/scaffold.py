"""The data set file and grid that ``sweep init`` writes for a user's own files."""

import json
import os
import textwrap
from pathlib import Path

from core.errors import SweepError, listing
from core.inputs import Inputs
from sweep.inputs.datasets.example import write_new
from sweep.inputs.datasets.load import load_data
from sweep.inputs.datasets.spec import DataSet
from sweep.inputs.tables.log import Log
from sweep.inputs.tables.source import Source
from sweep.inputs.tables.table import open_table

_SETTINGS = {
    "deaths": (
        "columns: {date: NAME, region: NAME, value: NAME}",
        "where: {COLUMN: VALUE}  # keep only these rows",
        "counts: cumulative  # or daily, or since_last_report",
    ),
    "population": ("columns: {region: NAME, value: NAME}", "duplicates: sum  # add up its rows"),
    "policies": (
        "mask: {columns: {value: NAME}, at_least: 2}  # a column of levels",
        "stay: {columns: {start: NAME, end: NAME}}  # columns of dates",
    ),
}
_CHOICES = """
# regions: listed  # or [A, B]; leaves out the other regions of every table
# rename: {OLD: NEW}
# start: 2020-02-15
# end: 2020-12-31  # the model has no vaccines, so end before they matter
"""
_GRID = """\
# What the policies did, and what the strictest would have done, under several assumptions.
data: data.yaml
fixed: {{disease: covid-2020}}  # a latent period, and 23 days from infection to death
axes:
  theta_mask: [0.45, 0.58, 0.79]
  caution: [0, 0.05]  # at 0.05, twenty daily deaths in a million halve people's contacts
  {scenarios}
"""


def _comment(text: str, indent: str = "") -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(
        printable,
        100,
        initial_indent=f"{indent}# ",
        subsequent_indent=f"{indent}#   ",
        max_lines=12,
    )


def _entry(role: str, path: Path, folder: Path) -> str:
    with open_table(role, Source(file=path), Path(), Log()) as table:
        columns = _comment(f"Its columns: {listing(table.header, 40)}", "  ")
    name = json.dumps(
        Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix(), ensure_ascii=False
    )
    return "\n".join(
        [f"{role}:", f"  file: {name}", columns, *(f"  # {line}" for line in _SETTINGS[role])]
    )


def _scenarios(inputs: Inputs | None) -> str:
    if inputs is None or inputs.calendar.any():
        return "scenario: [strict_all, loose_all]"
    return f"mask_start: [{inputs.dates[len(inputs.dates) // 4]}]  # no region had a mandate"


def write_study(
    folder: Path, deaths: Path, policies: Path | None, population: Path | None
) -> str | None:
    """Write the two files. Returns what keeps the data set from loading, if anything does."""
    given = {"deaths": deaths, "population": population, "policies": policies}
    files = {role: path for role, path in given.items() if path is not None}
    entries = [_entry(role, path, folder) for role, path in files.items()]
    inputs, undecided = None, None
    try:
        inputs = load_data(DataSet(**files))
        remarks = [f"Read as {inputs}.", *inputs.notes]
    except SweepError as error:
        undecided = str(error)
        remarks = [f"TO DECIDE: {undecided}"]
    text = "\n".join(["# A data set. Paths start from this file's folder.", *entries]) + _CHOICES
    text += "\n" + "\n".join(map(_comment, remarks)) + "\n"
    write_new(folder, {"data.yaml": text, "grid.yaml": _GRID.format(scenarios=_scenarios(inputs))})
    return undecided
