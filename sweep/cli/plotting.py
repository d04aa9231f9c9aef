"""``sweep plot``: from options in text to a call of ``ds.sweep``."""

import inspect
from collections.abc import Mapping
from typing import Any

import xarray as xr

from core.errors import SweepError, listing, unknown
from grids.labels import parse_number
from sweep.accessor import PLOTS
from sweep.output.export import parse_labels
from sweep.output.figures import save

_TRUTH = {"true": True, "yes": True, "false": False, "no": False}


def _argument(parameter: inspect.Parameter, text: str) -> Any:
    if isinstance(parameter.default, bool):
        if text.lower() not in _TRUTH:
            raise SweepError(f"--set {parameter.name}: write true or false.")
        return _TRUTH[text.lower()]
    return int(parse_number(text)) if isinstance(parameter.default, int) else text


def write_plot(
    ds: xr.Dataset, kind: str, selection: Mapping[str, str], settings: Mapping[str, str], out: str
) -> None:
    if kind.replace("-", "_") not in PLOTS:
        raise SweepError(unknown("plot", kind, PLOTS))
    draw = getattr(ds.sweep, kind.replace("-", "_"))
    known = {k: p for k, p in inspect.signature(draw).parameters.items() if p.kind != p.VAR_KEYWORD}
    arguments = {}
    for name, text in settings.items():
        if name not in known:
            raise SweepError(f"--set {name}: {kind} takes {listing(known) or 'no settings'}.")
        arguments[name] = text.split(",") if name == "over" else _argument(known[name], text)
    for axis, text in selection.items():
        if axis in arguments:
            raise SweepError(f"{axis} stands in both --set and --select. Keep one.")
        labels = parse_labels(ds, axis, text)
        arguments[axis] = labels[0] if isinstance(labels, list) and len(labels) == 1 else labels
    plot = draw(**arguments)
    save(plot, out)
    if held := [f"{d.name}={d.default}" for d in plot.kdims if d.default is not None]:
        print(f"Drawn at {', '.join(held)}; --select chooses others.")
