"""Which days each cell counts. That is taken from its question, which no selection can drop."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from core.model import Array
from grids.changes.counting import NO_DAY, CountingChange
from sweep.analysis.view._origin import Origin, Questions, origin_of
from sweep.analysis.view._standing import Data, standing, with_standing
from sweep.analysis.view.structure import counting_label

_LOST = "is unknown: the cells' labels are lost. Keep the variable 'question' of sweep.open."


def _is_set(origin: Origin, name: str) -> bool:
    own = (origin.mixes[scenario].labels for scenario in origin.values("scenario"))
    return any(name in labels for labels in (origin.fixed, origin.axes, origin.factors, *own))


def _day(origin: Origin, name: str, labels: Mapping[str, Array]) -> Array:
    """Return each cell's date on an axis, or NaT. A scenario's own overrules the grid's."""
    days = np.asarray(labels.get(name, NO_DAY)).astype("datetime64[ns]")
    for scenario in origin.values("scenario"):
        if own := origin.mixes[scenario].labels.get(name):
            days = np.where(labels["scenario"] == scenario, np.datetime64(own, "ns"), days)
    return np.broadcast_to(days, labels["scenario"].shape)


def _by_labels(ds: xr.Dataset, name: str) -> xr.Variable | None:
    """Without ``question``, trust the labels if they are still there."""
    origin, labels = origin_of(ds), {}
    for key in ("scenario", name):
        if key in ds.coords and (key != name or ds[key].dtype.kind == "M"):
            labels[key] = xr.DataArray(ds[key].values, dims=ds[key].dims)
        elif key in origin.fixed:
            labels[key] = xr.DataArray(origin.fixed[key])
        elif key in (*origin.axes, *origin.factors):
            return None
    alike = dict(zip(labels, xr.broadcast(*labels.values()), strict=True))
    days = _day(origin, name, {key: array.values for key, array in alike.items()})
    return xr.Variable(alike["scenario"].dims, days)


def with_days_counted(ds: Data, questions: Questions | None) -> Data:
    """Add each cell's dates on the axes that count, if any cell has one."""
    known = questions if questions and questions.origins and questions.are_known else None
    origins = known.origins if known else [origin_of(ds)]
    for name in CountingChange.general_axes:
        if counting_label(name) in ds or not any(_is_set(origin, name) for origin in origins):
            continue
        days: xr.Variable | None
        if known:
            each = zip(origins, known.labels_by_origin(), strict=True)
            days = known.of_each([_day(origin, name, labels) for origin, labels in each])
        elif (days := _by_labels(ds, name)) is None:
            ds = with_standing(ds, withheld={counting_label(name): _LOST, **standing(ds).withheld})
            continue
        ds = ds.assign({counting_label(name): days})
    return ds
