"""The efficient plans, as a sentence and as a table."""

import pandas as pd

from core.errors import counted
from sweep.analysis.words.cell_table import people

_MOST_NAMED = 8


def efficient_in_words(table: pd.DataFrame) -> str:
    best, measure = table[table.efficient], table.attrs["measure"]
    basis = f"By {table.attrs['centre']}, " if table.attrs["cells"] > 1 else ""
    text = (
        f"{basis}{len(best):,} of the {counted(len(table), 'plan')} "
        f"{'is' if len(best) == 1 else 'are'} efficient: no other has both fewer deaths and fewer "
        f"days of {measure}."
    )
    if len(best) > _MOST_NAMED:
        return text
    return f"{text} From the fewest days to the most: {'; '.join(best.plan)}."


def efficient_table(table: pd.DataFrame) -> pd.DataFrame:
    best = table[table.efficient]
    columns = {"efficient plan": best.plan, "excess deaths": best.deaths.map(people)}
    if "low" in best:
        columns[table.attrs["ends"]] = best.low.map(people) + " to " + best.high.map(people)
    columns[f"extra days of {table.attrs['measure']}"] = best.days.map(people)
    if table.attrs["cells"] > 1:
        columns["sets of assumptions under which it is efficient"] = best.share.map("{:.0%}".format)
    columns["flagged"] = best.status.map(lambda code: "" if code == 1 else "unreliable")
    return pd.DataFrame(columns)
