"""Which question each cell answers, however xarray has moved it about.

Labels and attributes get dropped, or replaced by another store's. So each cell has a number,
``question``: the sum of a hash for its data and for each of its labels. An ``Origin`` knows the
numbers of one store's cells, and so finds the labels again.
"""

import hashlib
import json
from collections.abc import Mapping
from functools import cached_property, reduce
from typing import Any, get_args

import dask
import numpy as np
import xarray as xr

from core.disease import PAPER
from core.model import Array, Parameters
from grids.axes import SAMPLE, Role, axis_named, is_date
from grids.design import Design
from grids.pitfalls import Notice
from sweep.analysis.structure import grid_axes, policy_names

LATER_AXES = {"method": Parameters.method, "death_lag": 0, "disease": PAPER, "caution": 0.0}

_CODES = 2**48  # whole numbers below this survive as floats, which ``where`` turns them into
_DEFINED_UNDER = {"scenario": "scenarios", "scope": "groups", "disease": "diseases"}
_OPENED: dict[tuple[str, str], "Origin"] = {}


def code_of(*parts: Any) -> int:
    digest = hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
    return int(digest, 16) % _CODES


class Origin:
    """A store, as far as its attributes describe it. A place is a cell's number within it."""

    def __init__(self, ds: xr.Dataset) -> None:
        self.attrs, self.grid = dict(ds.attrs), json.loads(ds.attrs["grid"])
        self.background = json.loads(ds.attrs.get("background", "{}"))
        self.notices = [Notice(*notice) for notice in json.loads(ds.attrs.get("notices", "[]"))]
        self.design = Design(**self.grid["sample"]) if self.grid.get("sample") else None
        listed = self.grid["axes"] | {SAMPLE: range(self.design.size if self.design else 0)}
        self.axes = {name: listed[name] for name in grid_axes(ds)}
        self.shape = tuple(len(labels) for labels in self.axes.values())
        self.factors = self.design.names if self.design else []
        varying, fixed = [*self.axes, *self.factors], LATER_AXES | self.grid["fixed"]
        self.fixed = {name: label for name, label in fixed.items() if name not in varying}

    @cached_property
    def samples(self) -> Mapping[str, Array]:
        return self.design.draw() if self.design else {}

    def _label_code(self, name: str, label: Any) -> int:
        """An own scenario, group or disease counts by what it stands for, too."""
        meaning = self.grid.get(_DEFINED_UNDER.get(name), {}).get(label)
        return code_of(name, label if isinstance(label, str) else float(label), meaning)

    def codes(self, roles: tuple[Role, ...] = get_args(Role)) -> list[xr.Variable]:
        """Return the terms of each cell's number, for the axes of some roles. Data is a choice."""
        shared = code_of(self.background.get("data")) if "choice" in roles else 0
        shared += (
            code_of(self.grid.get("estimate"), self.grid.get("seed")) if "model" in roles else 0
        )
        for name, label in self.fixed.items():
            shared += self._label_code(name, label) if axis_named(name).role in roles else 0
        terms = [xr.Variable((), np.int64(shared))]
        for name, labels in self.axes.items():
            if name == SAMPLE:
                step = code_of(self.grid["sample"]) | 1 if "assumption" in roles else 0
                each = np.arange(1, len(labels) + 1, dtype=np.uint64).cumsum() * step % _CODES
            else:
                each = np.array([self._label_code(name, label) for label in labels])
                each *= axis_named(name).role in roles
            terms.append(xr.Variable(name, each.astype(np.int64)))
        return terms

    def numbers(self, roles: tuple[Role, ...] = get_args(Role)) -> Array:
        """Return the number of the cell at every place."""
        return np.ravel(total(self.codes(roles)))

    def labels(self, places: Array) -> dict[str, Array]:
        """Return the labels of the cells at these places, on every axis that has one."""
        along = np.unravel_index(places, self.shape) if self.shape else ()
        index = dict(zip(self.axes, along, strict=True))
        found = {name: np.asarray(labels)[index[name]] for name, labels in self.axes.items()}
        found |= {name: self.samples[name][index[SAMPLE]] for name in self.factors}
        found |= {name: np.full(np.shape(places), label) for name, label in self.fixed.items()}
        return {name: _plain(name, np.asarray(labels)) for name, labels in found.items()}


def _plain(name: str, labels: Array) -> Array:
    if is_date(name):
        return labels.astype("datetime64[ns]")
    return labels.astype(object) if labels.dtype.kind == "U" else labels


def total(terms: list[xr.Variable]) -> xr.Variable:
    return reduce(lambda a, b: a + b, terms) % _CODES


def _key(ds: xr.Dataset) -> tuple[str, str]:
    return ds.attrs["grid"], f"{ds.attrs.get('background')} {ds.attrs['created']}"


def register(ds: xr.Dataset) -> Origin:
    """Describe a whole store in its attribute ``background``, and remember it.

    xarray keeps only the first store's attributes when it joins several.
    """
    policies = policy_names(ds)
    names = ["reported_deaths", "population", "fatality_by_region", "baseline_coverage", "severity"]
    names += ["survey_region", "survey_day", "survey_percent"]
    names += [f"{policy}_{kind}" for policy in policies for kind in ("active", "intensity")]
    given = ds[[name for name in names if name in ds]].compute(scheduler=dask.get)
    numbers = (
        np.nan_to_num(array.values.astype(float), nan=-1).round(4) for array in given.values()
    )
    digest = hashlib.sha256(b"".join(array.tobytes() for array in numbers)).hexdigest()[:16]
    days = ds.time.values.astype("datetime64[D]").astype(str)
    had = {p: days[given[f"{p}_active"].values.any(axis=1)] for p in policies}
    background = {
        "data": f"{days[0]} {digest}",
        "regions": ds.region.values.tolist(),
        "policy_days": {policy: [d[0], d[-1]] for policy, d in had.items() if len(d)},
        "by_degree": [policy for policy in policies if f"{policy}_intensity" in ds],
        "surveys": ds.sizes.get("survey", 0),
        "own_fatality": "fatality_by_region" in ds,
    }
    ds.attrs["background"] = json.dumps(background)
    _OPENED[_key(ds)] = origin = Origin(ds)
    origin.samples = {name: ds[name].values for name in origin.factors}
    return origin


def origin_of(ds: xr.Dataset) -> Origin:
    """Return the store that a Dataset's attributes describe."""
    return _OPENED.get(_key(ds)) or Origin(ds)


class Questions:
    """For each cell, ``which`` of the ``origins`` has it and at what place. -1 means none."""

    def __init__(self, ds: xr.Dataset) -> None:
        self.dims, numbers = ds.question.dims, ds.question.values
        self.blank = np.isnan(numbers.astype(float))
        self.which, self.places = np.full(numbers.shape, -1), np.full(numbers.shape, -1)
        self.origins: list[Origin] = []
        for origin in (origin_of(ds), *reversed(_OPENED.values())):
            if self.are_known:
                break
            known = origin.numbers()
            places = np.flatnonzero(np.isin(known, numbers))
            places = places[known[places].argsort()]
            if (here := (self.which < 0) & np.isin(numbers, known[places])).any():
                self.which[here] = len(self.origins)
                self.places[here] = places[known[places].searchsorted(numbers[here])]
                self.origins.append(origin)

    @property
    def are_known(self) -> bool:
        return bool(((self.which >= 0) | self.blank).all())

    def _of_each(self, values: list[Array]) -> xr.Variable:
        """Take each cell's value from its own origin, and drop the dimensions that repeat it."""
        chosen = np.array(values[0])
        for k, own in enumerate(values[1:], start=1):
            chosen = np.where(self.which == k, own, chosen)
        array = xr.Variable(self.dims, chosen)
        for dim in self.dims:
            if (array == array.isel({dim: 0})).all():
                array = array.isel({dim: 0})
        return array

    def _places_in(self, k: int) -> Array:
        """Cells of other origins borrow a place, so that every place is valid."""
        return np.where(self.which == k, self.places, self.places[self.which == k][0])

    def labels(self) -> dict[str, xr.Variable]:
        """Return the labels on the axes that all origins have."""
        each = [origin.labels(self._places_in(k)) for k, origin in enumerate(self.origins)]
        shared = [name for name in each[0] if all(name in labels for labels in each)]
        return {name: self._of_each([labels[name] for labels in each]) for name in shared}

    def roles(self) -> dict[str, Role]:
        """Say of each dimension what differs along it. A choice outranks the others."""
        roles: dict[str, Role] = {}
        role: Role
        for role in ("assumption", "model", "choice"):
            each = [o.numbers((role,))[self._places_in(k)] for k, o in enumerate(self.origins)]
            roles |= {str(dim): role for dim in self._of_each(each).dims}
        return roles
