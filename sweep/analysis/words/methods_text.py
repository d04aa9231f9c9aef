"""A methods paragraph, from a store's attributes alone. It names every entry of the grid."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from core.disease import DISEASES
from core.errors import counted
from core.methods import METHODS
from core.model import DAYS, WEEKS
from grids.axes import SAMPLE, axis_named
from grids.parameters import disease_values, overridden, usual_fits
from grids.words import day_in_words, joined
from sweep.analysis.view.question import check_one_store
from sweep.analysis.view.structure import sample_days, sample_shape
from sweep.analysis.view.view import Origin, View

_US_CREDIT = (
    "Deaths are from The COVID Tracking Project at The Atlantic (CC BY 4.0). Policies, populations "
    "and flows are from the replication package of Renne, Roussellet and Schwenkler."
)
_CITATION = (
    'Please cite sird-sweep, and Renne, Roussellet and Schwenkler (2020), "Preventing COVID-19 '
    'Fatalities: State versus Federal Policies".'
)
_FITS = {
    "kalman": "The method kalman is that paper's extended Kalman filter and smoother, which takes "
    "each day's deaths as exact.",
    "ensemble": "The method ensemble lets the logarithm of each region's transmission follow a "
    "random walk with common shocks, takes the reports as negative binomial, and finds the "
    "posterior mode.",
}
_TOTALS = {
    DAYS: "A fit by days gives each region a weekday pattern.",
    WEEKS: "A fit by weeks takes each week's total, up to the region's last report.",
}
_DESIGNS = {
    "sobol": "a Sobol design",
    "morris": "a Morris design",
    "monte_carlo": "simple Monte Carlo",
    "latin_hypercube": "a Latin hypercube",
    "table": "a Latin hypercube beside it",
}
_LONG_LIST = 6


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {_text(each)}" for name, each in value.items())
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _named(name: str) -> str:
    return f"{axis_named(name).words} ({name})"


def _labels(name: str, labels: list[Any]) -> str:
    """Write a long, evenly spaced list as a range."""
    kind = axis_named(name).kind
    if len(labels) > _LONG_LIST and kind != "name":
        steps = np.diff(np.array(labels, "datetime64[D]" if kind == "date" else float)).astype(
            float
        )
        if np.allclose(steps, steps[0], rtol=1e-9):
            ends = f"from {_text(labels[0])} to {_text(labels[-1])}"
            return f"{len(labels):,} evenly spaced values {ends}"
    return ", ".join(map(_text, labels))


def _law(factor: Any) -> str:
    if isinstance(factor, list):
        return f"uniform from {_text(factor[0])} to {_text(factor[1])}"
    settings = {name: value for name, value in factor.items() if name != "distribution"}
    return f"{factor['distribution']} with {_text(settings)}"


def _data(ds: View, origin: Origin) -> Iterator[str]:
    days, name = sample_days(ds), origin.data
    span = f" from {day_in_words(days[0])} to {day_in_words(days[-1])}" if len(days) else ""
    yield (
        f"We used the daily deaths of {counted(sample_shape(ds)['region'], 'region')}{span}, from "
        f"the {'simulated ' * origin.simulated}data set {name}."
    )
    notes, files = " ".join(origin.provenance.notes), origin.provenance.files
    if "all-states-history.csv" in str(files) and name.startswith("us-2020"):
        yield _US_CREDIT + " The policies after September are reconstructed." * (
            "reconstructed" in notes
        )
    elif files:
        yield f"It was read from {joined([f'{file} ({role})' for role, file in files])}."
        known = re.findall(r"recognised (?:the )?(.+?)(?:'s)?(?: layout|; kept)", notes)
        if publishers := list(dict.fromkeys(known)):
            yield f"Credit is due to the files' publishers: {joined(publishers)}."
    if by_degree := origin.background.by_degree:
        yield f"For {joined(by_degree)}, θ is raised to the power of each day's intensity."
    if origin.background.own_fatality:
        yield "The data set gives each region's fatality rate, rescaled to the mean below."
    if surveys := origin.background.surveys:
        yield (
            f"Each region's fatality rate comes from {counted(surveys, 'antibody survey')} and the "
            "deaths that followed their infections, shrunk towards the regions' mean by "
            "DerSimonian and Laird's method."
        )


def _totals(origin: Origin) -> Iterator[str]:
    given = {name: [label] for name, label in origin.fixed.items()} | origin.axes
    given |= dict.fromkeys(origin.factors, ())
    fits = given.get("fit_to") or usual_fits(given, origin.grid.get("diseases", {}))
    fits = fits if origin.provenance.format >= 5 else [DAYS]
    if len(fits) > 1 and "fit_to" not in given:
        yield "A disease with a delay to death is fitted by weeks, and any other by days."
    yield from (text for fit_to, text in _TOTALS.items() if fit_to in fits)


def _model(origin: Origin, methods: list[str]) -> Iterator[str]:
    yield (
        "We fitted the multi-region SIRD model of Renne, Roussellet and Schwenkler, in which a "
        "policy multiplies transmission or travel by its θ."
    )
    yield from (_FITS[method] for method in methods)
    if "ensemble" in methods:
        yield from _totals(origin)
    if "vaccine_infection" in (*origin.fixed, *origin.axes, *origin.factors):
        yield "First doses lower each day's infections and their fatality by known weights."
    yield "A counterfactual keeps the fitted transmission but for the change that it asks about."
    if estimate := origin.grid.get("estimate"):
        start = f" from {_text(estimate['start'])}" if estimate["start"] else ""
        yield (
            f"At each parameter point we estimated {joined(estimate['parameters'])}{start}, unless "
            f"given below, with up to {estimate['max_evaluations']:,} evaluations."
        )
    for method in methods:
        given = (*origin.fixed, *origin.axes, *origin.factors)
        if tuned := [name for name in METHODS[method].tunes if name not in given]:
            yield f"Each fit of {method} estimates {joined(tuned)}."


def _definitions(origin: Origin) -> Iterator[str]:
    grid, given = origin.grid, [*origin.fixed, *origin.axes, *origin.factors]
    for name, mix in grid.get("scenarios", {}).items():
        entries = {key: value for key, value in mix.items() if value != "observed"}
        tabled = entries.pop("policies", None)
        parts = (
            [f"a calendar of its own for {joined([*tabled['stored']])}, kept in the store"]
            if tabled
            else []
        )
        parts += [_text(entries)] if entries else []
        yield f"The scenario {name} has {joined(parts) or 'no change'}."
    for name, members in grid.get("groups", {}).items():
        yield f"The group {name} is {joined(members)}."
    for name in origin.values("disease"):
        if name in DISEASES | grid.get("diseases", {}):
            values = overridden(disease_values(name, grid.get("diseases", {})), given)
            values = overridden(values, ["fatality_rate"] * bool(origin.background.surveys))
            if values:
                yield f"The disease {name} has {_text(values)}."


def _grid(origin: Origin, methods: list[str]) -> Iterator[str]:
    idle = set.intersection(*({*METHODS[method].ignores} for method in methods))
    held = {name: value for name, value in origin.fixed.items() if name not in idle}
    if "caution" not in origin.grid["fixed"] and not all(METHODS[m].supports for m in methods):
        held.pop("caution", None)
    yield f"We held fixed: {'; '.join(f'{_named(k)} at {_text(v)}' for k, v in held.items())}."
    if axes := [f"{_named(k)} at {_labels(k, v)}" for k, v in origin.axes.items() if k != SAMPLE]:
        yield f"We computed every combination of: {'; '.join(axes)}."
    if design := origin.design:
        if design.rows:
            ranges = [
                f"{_named(k)}, from {_text(min(v))} to {_text(max(v))}"
                for k, v in design.rows.items()
            ]
            rows = f"{design.n:,} rows of a table of draws, kept in the store"
            yield f"We took {rows}: {'; '.join(ranges)}."
        if laws := [
            f"{_named(k)} {_law(v)}" for k, v in origin.grid["sample"]["parameters"].items()
        ]:
            options = f", levels {design.levels}" * (design.method == "morris")
            options += ", second_order true" * design.second_order
            yield (
                f"We drew {design.size:,} samples by {_DESIGNS[design.method]} (n {design.n}, seed "
                f"{design.seed}{options}): {'; '.join(laws)}."
            )


def _intervals(origin: Origin, methods: list[str]) -> Iterator[str]:
    grid = origin.grid
    if grid["uncertainty"] and "ensemble" in methods:
        seed = f" (seed {grid['seed']})" if "seed" in grid else ""
        yield (
            f"Each fit of ensemble has {grid['draws']:,} draws{seed}: refits to randomly weighted "
            "reports, widened by an error that regions share."
        )
    if grid["uncertainty"] and "kalman" in methods:
        yield "The intervals of kalman are those of the linearised model."
    if origin.design:
        what = "the samples' draws together" if grid["uncertainty"] else "the samples"
        yield f"We report the median of the samples, and the middle 95% of {what}."


def methods_text(ds: View) -> str:
    check_one_store(ds)
    origin = ds.origin
    methods = origin.values("method")
    versions, software = origin.provenance.method_versions, origin.provenance.software
    used = joined([f"version {versions.get(method, 1)} of {method}" for method in methods])
    later = ", and in part with later ones" * ("method_version" in ds)
    closing = (
        f"The results were computed with sird-sweep {software.get('sird-sweep')} ({used}{later}) "
        f"on Python {software.get('python')}, with NumPy {software.get('numpy')} and SciPy "
        f"{software.get('scipy')}. {_CITATION}"
    )
    parts = [*_data(ds, origin), *_model(origin, methods), *_grid(origin, methods)]
    return " ".join([*parts, *_definitions(origin), *_intervals(origin, methods), closing])
