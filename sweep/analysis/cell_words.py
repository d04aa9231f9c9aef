"""A cell in words, by the labels that set it apart."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import xarray as xr

from grids.axes import SAMPLE, Axis, find_axis
from grids.scenarios import OBSERVED, STRICT, TRIGGERED, built_in_mixes
from sweep.analysis.assumed import value_in_words
from sweep.analysis.label_text import label_text
from sweep.analysis.phrases import label_in_words
from sweep.analysis.structure import policy_names, resolved_grid


def _is_of_its_kind(name: str, label: Any) -> bool:
    """A user may have put labels of their own on an axis, such as "early" for a date."""
    axis = find_axis(name)
    if axis is None or name == SAMPLE or label != label:
        return False
    if axis.kind == "date":
        return getattr(label, "dtype", None) is not None and label.dtype.kind == "M"
    return isinstance(label, Real) == axis.is_number


def _is_idle(ds: xr.Dataset, name: str, axis: Axis, scenario: str) -> bool:
    """Whether a scenario has no use for a policy's axis, as a loose one has none for a start."""
    if axis.policy is None:
        return False
    own = resolved_grid(ds).get("scenarios", {}).get(scenario)
    if own is None and (mix := built_in_mixes(policy_names(ds)).get(scenario)):
        own = mix.entries
    if own is None:
        return False
    needed = TRIGGERED if axis.feature else STRICT if axis.kind == "date" else OBSERVED
    return name in own or own.get(axis.policy, OBSERVED) != needed


def cell_in_words(ds: xr.Dataset, labels: Mapping[str, Any]) -> str:
    """Say the question of a cell of ``ds``, and then its assumptions."""
    scenario = str(labels.get("scenario", ds.scenario.values if "scenario" in ds.coords else ""))
    asked, assumed = [], []
    for name, label in labels.items():
        axis = find_axis(name)
        if axis is None or not _is_of_its_kind(name, label):
            asked.append(f"{name} {label_text(label)}")
        elif axis.role == "assumption":
            assumed.append(value_in_words(name, label))
        elif not _is_idle(ds, name, axis, scenario):
            asked.append(label_in_words(name, label))
    return ", with ".join(filter(None, [", ".join(asked), ", ".join(assumed)]))
