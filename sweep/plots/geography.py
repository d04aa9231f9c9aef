"""Results by region: sorted bars, the US tile map, own against others' mandates, and flows."""

import textwrap
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from core.epidemic.model import Array, flow_links
from core.errors import NothingToCompare, SweepError, unknown
from core.judging.status import Status
from core.outcome import Outcome
from grids.axes import SAMPLE
from grids.regions import us_code
from sweep.analysis.answers.figures import change_with_ends, figures_by_region, over_samples
from sweep.analysis.answers.outcomes import excess_deaths_by_region
from sweep.analysis.answers.paths import own_effects, scope_effects, when_alone
from sweep.analysis.answers.pool import Pool, quantiles
from sweep.analysis.view.selection import with_sample_dims
from sweep.analysis.view.statuses import worst_status
from sweep.analysis.view.structure import axes_in_role, axes_of, the_same_for_all
from sweep.analysis.view.view import View
from sweep.analysis.words.assumed import unlike_the_usual
from sweep.analysis.words.doubts import (
    blank_days_in_words,
    misfit_in_words,
)
from sweep.plots import style

_TILE_ROWS = """
AK .. .. .. .. .. .. .. .. .. ME
.. .. .. .. .. .. .. .. .. VT NH
WA ID MT ND MN IL WI MI NY RI MA
OR NV WY SD IA IN OH PA NJ CT ..
CA UT CO NE MO KY WV VA MD DE ..
.. AZ NM KS AR TN NC SC DC .. ..
.. .. .. OK LA MS AL GA .. .. ..
HI .. .. TX .. .. .. .. FL .. ..
"""
TILES = {
    state: (column, -row)
    for row, line in enumerate(_TILE_ROWS.strip().splitlines())
    for column, state in enumerate(line.split())
    if state != ".."
}
_MOST_BARS = 60
_ENDS = ("low", "high")
_RANGES = (("total", "#4393c3", 3.5), ("alone", "black", 1.2))  # colours and widths of lines
_REGION = hv.Dimension("region", label="Region")
_MAP: dict[str, Any] = {"xaxis": None, "yaxis": None, "show_grid": False, "height": 540}


def _state(region: str) -> str:
    """A data set keeps the states' full names if its tables have the nation too."""
    return region if region.isdecimal() else us_code(region) or region


def has_tiles(ds: xr.Dataset) -> bool:
    return all(_state(region) in TILES for region in ds.region.values.tolist())


def _regional_figures(cells: View, relative: bool) -> xr.Dataset:
    """Return each region's ``value``, its ends and its marks, over a design's samples."""
    pool, name = over_samples(cells), "percent" if relative else "change"
    if relative:
        found = figures_by_region(pool)
    else:
        found = change_with_ends(pool.of(excess_deaths_by_region(cells)))
    found = found.rename({name: "value", f"{name}_low": "low", f"{name}_high": "high"})
    for mark in ("region_interval_doubtful", "region_misfit"):
        marked = pool.marks_the_centre(cells[mark] > 0) if mark in cells else False
        found[mark] = xr.DataArray(marked).reset_coords(drop=True).broadcast_like(found.value)
    return found


def _effects(cells: View, own: bool, relative: bool) -> tuple[pd.DataFrame, Any, str]:
    """Return each region's value and status, the value's dimension, and a title."""
    found = _regional_figures(cells, relative)
    found = when_alone(found) if own else found
    table = pd.DataFrame({"region": found.region.values.astype(str), "value": found.value.values})
    if "excess_deaths_by_region_low" in cells or SAMPLE in cells.dims:
        table = table.assign(**{end: found[end].values for end in _ENDS})
        table["remark"] = np.where(found.region_interval_doubtful, "too narrow", "")
    missed = found.region_misfit & (found.status == Status.DONE)
    table["status"] = np.where(missed, Status.UNRELIABLE, found.status)
    label = f"Excess {cells.outcome} (persons)"
    text = f"Excess {cells.outcome} in each region" + (" when it deviates alone" if own else "")
    if relative:
        toll = (
            "fitted" if found.fitted.notnull().any() or found.value.isnull().all() else "reported"
        )
        label = f"Excess {cells.outcome} (% of the region's {toll} {cells.outcome})"
        text += f", in % of its {toll} {cells.outcome}"
    return table, hv.Dimension("value", label=label), text


def _colours(table: pd.DataFrame, relative: bool, outcome: Outcome) -> dict[str, Any]:
    value, low, high = (f"@{name}{{+0,0}}{'%' * relative}" for name in ("value", *_ENDS))
    tips = [("Region", "@region"), ("Change" if relative else f"Excess {outcome}", value)]
    if "low" in table:
        tips += [("95% from", low), ("to", high)]
    if "remark" in table and table.remark.any():  # a phone has room for short lines only
        tips.append(("Interval", "@remark"))
    scale = style.colour_scale(table.value.to_numpy(), signed=True)
    return scale | {"color": "value", "hover_tooltips": tips, "framewise": True}


def _largest(table: pd.DataFrame, column: str, chosen: str = "") -> tuple[pd.DataFrame, str]:
    """Keep as many regions as bars can be read for, and say so."""
    if len(table) <= _MOST_BARS:
        return table, ""
    largest = table[column].abs().fillna(0).nlargest(_MOST_BARS).index
    kept = table[table.index.isin(largest) | (table.region == chosen)]
    also = f", and {chosen}" if len(kept) > _MOST_BARS else ""
    return kept, f"The {_MOST_BARS} largest of {len(table):,} regions{also}."


def _framed_bars(
    layers: list[Any],
    cell: View,
    text: str,
    table: pd.DataFrame,
    note: str,
    suffix: str = "",
    chosen: str = "",
) -> Any:
    heights = table.filter(regex="^(value|total|alone|low|high)").to_numpy()
    options: dict[str, Any] = {
        "xrotation": 90 if len(table) > 10 or table.region.str.len().sum() > 80 else 0,
        "xformatter": style.name_ticks(len(table), chosen=chosen),
        "xlabel": "",
        "fontsize": {"xticks": "8pt"},
    }
    options |= {"yformatter": style.thousands(suffix), "ylim": style.span(heights, 0, margin=0.04)}
    return style.framed(layers, cell, text, _status(cell, table), note, **options)


def _status(cell: View, table: pd.DataFrame) -> Any:
    return table.status if "scope" in cell.status.dims else cell.status


def _doubts(cell: View) -> str:
    said = (style.pooled_note(cell), misfit_in_words(cell), blank_days_in_words(cell))
    return " ".join(filter(None, said))


def _beside(table: pd.DataFrame) -> list[str]:
    """The columns that only the hover shows."""
    return [name for name in (*_ENDS, "remark") if name in table]


def _whiskers(table: pd.DataFrame, dims: list[Any]) -> list[Any]:
    layers = []
    for doubtful, dash in ((False, "solid"), (True, "dotted")):
        low, high = (table[end].where((table.remark != "") == doubtful) for end in _ENDS)
        lines = hv.Segments((table.region, low, table.region, high), [*dims, "same", "high"])
        layers.append(lines.opts(color="#222222", line_width=1.5, line_dash=dash, framewise=True))
    return layers


def _draw_bars(cell: View, own: bool, relative: bool, every: bool, chosen: str) -> Any:
    table, dim, text = _effects(cell, own, relative)
    table, note = _largest(table, "value", chosen)
    table = table.sort_values("value")
    regions = _REGION.clone(values=list(table.region))
    bars = hv.Bars(table, regions, [dim, *_beside(table)])
    layers = [bars.opts(line_color=style.BASELINE, **_colours(table, relative, cell.outcome))]
    if "low" in table and (every or table.low.notna().any()):
        layers += _whiskers(table, [regions, dim])
        note += " Lines are 95% intervals." * bool(table.low.notna().any())
        note += " Dotted ones are too narrow to trust: few reports, or a small change." * bool(
            table.remark.any()
        )
    if chosen:
        outline = hv.Bars((table.region, table.value.where(table.region == chosen)), regions, dim)
        layers.append(
            outline.opts(fill_color="none", line_color=style.LINE_COLOURS[1], line_width=3)
        )
        note += f" {chosen} is outlined."
    marks = style.status_marks(table.region, table.value, table.status, [regions, dim], every=every)
    note = f"{note} {_doubts(cell)}".strip()
    return _framed_bars([*layers, *marks], cell, text, table, note, "%" if relative else "", chosen)


def _signed(value: float, suffix: str) -> str:
    if np.isnan(value):
        return ""
    return f"{round(value):+,}{suffix}" if round(value) else f"0{suffix}"


def _draw_tiles(cell: View, own: bool, relative: bool, every: bool) -> Any:
    table, dim, text = _effects(cell, own, relative)
    x, y = np.array([TILES[_state(name)] for name in table.region], float).T
    look, suffix = _colours(table, relative, cell.outcome), "%" if relative else ""
    tiles = hv.Rectangles(
        (
            x - 0.47,
            y - 0.47,
            x + 0.47,
            y + 0.47,
            table.value,
            table.region,
            *(table[name] for name in _beside(table)),
        ),
        ["x", "y", "x1", "y1"],
        [dim, _REGION, *_beside(table)],
    )
    tiles = tiles.opts(
        colorbar=True,
        clabel=dim.label,
        cformatter=style.thousands(suffix),
        line_color="#bbbbbb",
        **look,
    )
    numbers = [_signed(value, suffix) for value in table.value]
    ink = style.ink(table.value.to_numpy(), look)
    words = hv.Labels(
        (x, y, table.region.map(_state) + "\n" + numbers, ink), ["x", "y"], ["text", "ink"]
    )
    words = words.opts(text_color="ink", text_font_size="8pt")
    marks = style.status_marks(x + 0.33, y + 0.33, table.status, ["x", "y"], every=every)
    letters = round((np.ptp(x) + 1) * (1 + max(2, *map(len, numbers))))
    return style.framed(
        [tiles, words, *marks],
        cell,
        text,
        _status(cell, table),
        _doubts(cell),
        letters=letters,
        **_MAP,
    )


def by_region(ds: View, own: bool, relative: bool, *, tiles: bool, chosen: str = "") -> Any:
    """The bar of a ``chosen`` region is outlined, and always named."""
    ds = with_sample_dims(ds, ["region"])
    if tiles and not has_tiles(ds):
        raise SweepError("The tile map is for US states. Use ds.sweep.bars() for other regions.")
    draw = _draw_tiles if tiles else partial(_draw_bars, chosen=chosen)
    axes = [axis for axis in style.but_samples(axes_of(ds)) if not (own and axis == "scope")]
    return style.with_widgets(ds, axes, lambda cell, every: draw(cell, own, relative, every))


def _scope_table(cell: View, pool: Pool) -> pd.DataFrame:
    """Give each region's deaths prevented alone and in all, and their ends over the pool."""
    effects = scope_effects(cell)
    columns = {"status": worst_status(effects.status, pool.over)}
    doubted = effects.status == Status.UNRELIABLE
    is_sound = (columns["status"] == Status.UNRELIABLE) & ~pool.marks_the_centre(doubted)
    columns["status"] = columns["status"].where(~is_sound, Status.DONE.value)
    for name, key in (("alone", "own"), ("total", "total")):
        prevented = -effects[key]
        columns[name] = pool.centre_of(prevented)
        ends = prevented.min(pool.over), prevented.max(pool.over)
        ends = quantiles(prevented, pool.over) if pool.has_chances else ends
        columns[f"{name}_low"], columns[f"{name}_high"] = ends
    table = pd.DataFrame({name: values.values for name, values in columns.items()})
    return table.assign(region=effects.region.values.astype(str))


def _draw_scope(cell: View, every: bool) -> Any:
    pool = Pool(cell)
    table = _scope_table(cell, pool)
    table, note = _largest(table, "total")
    table = table.sort_values("total", ascending=False)
    dim = hv.Dimension(
        "prevented", label=f"{cell.outcome.capital} prevented in the region (persons)"
    )
    regions = _REGION.clone(values=list(table.region))
    together = "federal" in cell.scope.values.tolist()
    others = "with the others' too (federal)" if together else "plus the others', one at a time"
    layers = [
        hv.Bars((table.region, values), regions, dim, label=label).opts(
            color=colour,
            bar_width=width,
            line_alpha=0,
            show_legend=True,
            framewise=True,
            hover_tooltips=[("Region", "@region"), (label, "@prevented{0,0}")],
        )
        for values, label, colour, width in (
            (table.total, others, "#92c5de", 0.85),
            (table.alone, "by its own mandate", style.FEWER, 0.45),
        )
    ]
    for name, colour, width in _RANGES if pool.size > 1 else ():
        ends = (table.region, table[f"{name}_low"], table.region, table[f"{name}_high"])
        lines = hv.Segments(ends, [regions, dim, "same", "high"])
        layers.append(lines.opts(color=colour, line_width=width, framewise=True))
    layers += style.status_marks(
        table.region, table.total, table.status, [regions, dim], every=every
    )
    if pool.size > 1:
        usual = "nearest to" if unlike_the_usual(pool) else "at"
        bars = "medians" if pool.is_sampled else f"{usual} the usual assumptions"
        span = "the middle 95% of" if pool.has_chances else "all"
        note += f" Bars are {bars}. Lines span {span} {pool.size:,} sets of assumptions: "
        note += "blue for all acting, and black for alone."
    text = "Gain from a region's own mandate and the others'"
    return _framed_bars(layers, cell, text, table, note.strip())


def scope(ds: View) -> Any:
    ds = with_sample_dims(ds, ["region"])
    axes = [axis for axis in axes_of(ds) if axis != "scope"]
    if own_effects(ds.isel(dict.fromkeys(axes, 0))).sizes["region"] < 2:
        raise NothingToCompare(
            "This plot compares regions, and needs two or more of them on the scope axis, such as "
            "scope: [federal, states]."
        )
    pooled = axes_in_role(ds, "assumption")
    return style.with_widgets(ds, [axis for axis in axes if axis not in pooled], _draw_scope)


def _places(ds: View) -> Array:
    if has_tiles(ds):
        return np.array([TILES[_state(name)] for name in ds.region.values], float)
    angles = np.linspace(0, 2 * np.pi, ds.sizes["region"], endpoint=False)
    return np.column_stack([np.sin(angles), np.cos(angles)])


def _flows(ds: View, flow: str) -> pd.DataFrame:
    """List the flows among the selected regions."""
    origins: Any = []
    destinations: Any = []
    shares: Any = np.zeros(0)
    if f"{flow}_share" in ds:
        origins, destinations, shares = flow_links(
            ds[f"{flow}_share"].transpose("region", ...).values
        )
        origins, destinations = ds.region.values[origins], ds.destination.values[destinations]
    elif f"{flow}_link_share" in ds:  # by position among all regions
        ends = (ds[f"{flow}_link_{end}"].values.astype(int) for end in ("origin", "destination"))
        origins, destinations = (ds.destination.values[positions] for positions in ends)
        shares = ds[f"{flow}_link_share"].values
    flows = pd.DataFrame({"origin": origins, "destination": destinations, "share": shares})
    return flows[flows.origin.isin(ds.region.values) & flows.destination.isin(ds.region.values)]


def network(ds: View, flow: str, links: int) -> Any:
    if flow not in ("travel", "commute"):
        raise SweepError(unknown("flow", flow, ("travel", "commute")))
    ds = with_sample_dims(ds, ["region"])
    ds = ds.assign(
        {name: the_same_for_all(ds, str(name)) for name in ds if str(name).startswith(f"{flow}_")}
    )
    flows = _flows(ds, flow)
    largest, leaving = flows.nlargest(links, "share"), flows.groupby("origin").share.sum()
    if ds.sizes["region"] > _MOST_BARS:  # only the regions that the lines join
        if flows.empty:
            raise SweepError(f"These regions have no {flow} flows, so there is nothing to draw.")
        ds = ds.sel(region=np.unique(largest[["origin", "destination"]]))
    names, along = ds.region.values.astype(str), np.linspace(0, 1, 16)[:, None]
    places, leaving = _places(ds), leaving.reindex(names, fill_value=0.0).to_numpy()
    spots, edges = dict(zip(names, places, strict=True)), []
    for origin, destination, share in largest.itertuples(index=False):
        step = spots[destination] - spots[origin]
        bow = 0.5 * along * (1 - along) * [-step[1], step[0]]  # keeps the two directions apart
        arc = spots[origin] + along * step + bow
        widths = np.full(len(arc) - 1, 0.4 + 7 * share / largest.share.max())
        edges.append(np.column_stack([arc[:-1], arc[1:], widths]))
    # A Path of several widths would take HoloViews seconds to draw.
    lines = hv.Segments(np.reshape(edges, (-1, 5)), ["x", "y", "x1", "y1"], "width").opts(
        line_width="width", color=style.FEWER, alpha=0.45
    )
    sizes = 14 + 26 * np.sqrt(leaving / (leaving.max(initial=0) or 1))
    nodes = hv.Points((*places.T, names, leaving, sizes), ["x", "y"], [_REGION, "leaving", "size"])
    tips = [("Region", "@region"), ("Leaving each day", "@leaving{0.00%}")]
    nodes = nodes.opts(size="size", color="#d1e5f0", line_color=style.FEWER, hover_tooltips=tips)
    wrapped = [textwrap.fill(name, 14, break_long_words=False) for name in names]
    words = hv.Labels((*places.T, wrapped), ["x", "y"], _REGION).opts(
        text_font_size="9pt", text_color="black"
    )
    what = "Travel" if flow == "travel" else "Commuting"
    text = f"{what}: the {len(edges)} largest flows, as shares of the origin's people"
    layers = [lines, nodes, words] if edges else [nodes, words]
    return style.framed(layers, ds, text, padding=0.08, **_MAP)
