"""A sweep's answer in a few sentences that can be quoted."""

import warnings
from collections.abc import Iterator

import numpy as np
import xarray as xr

from core.disease import PAPER
from core.errors import SweepError, SweepWarning
from core.status import Status
from grids.axes import SAMPLE, axis_named
from sweep.analysis.drivers import drivers
from sweep.analysis.interval import interval, rounded
from sweep.analysis.phrases import (
    axis_in_words,
    change_in_words,
    joined,
    sample_in_words,
    scope_in_words,
    value_in_words,
)
from sweep.analysis.statuses import describe_flags, flags_in_words
from sweep.analysis.structure import axes_in_role, factors_of, reference, variable, varied


def quoted_choices(ds: xr.Dataset) -> dict[str, int]:
    """Return the reference choices. Without a federal scope, take the one that does most."""
    places = reference(ds, axes_in_role(ds, "choice"))
    if ds.sizes.get("scope", 0) > 1 and "federal" not in ds.scope.values:
        effects = abs(ds.excess_deaths.isel({k: v for k, v in places.items() if k != "scope"}))
        means = effects.fillna(0).mean([axis for axis in effects.dims if axis != "scope"])
        places["scope"] = int(means.values.argmax())
    return places


def _drawn_choices(part: xr.Dataset) -> list[str]:
    return [name for name in factors_of(part) if axis_named(name).role == "choice"]


def _headline(part: xr.Dataset) -> tuple[float, str]:
    """Return the figure to quote, and say what it is."""
    assumptions = varied(part, axes_in_role(part, "assumption"))
    if SAMPLE in assumptions:
        what = f"That is the median over {part.status.size:,} sampled sets of assumptions."
        return float(part.excess_deaths.compute().median()), what
    cell = part.isel(reference(part))
    values = [
        value_in_words(axis, cell[axis].item()) for axis in assumptions if axis in cell.coords
    ]
    return float(cell.excess_deaths), f"That is with {joined(values)}." if values else ""


def _ends(part: xr.Dataset) -> tuple[float, float, str]:
    """Return the interval, and say what it covers."""
    try:
        found = interval(part, None, 0.95)
    except SweepError:
        return np.nan, np.nan, "No interval is known."
    pooled = [axis for axis in varied(part, found.attrs["over"]) if axis != SAMPLE]
    names = [*pooled, *(name for name in factors_of(part) if name not in _drawn_choices(part))]
    covers = [axis_in_words(name) for name in names]
    covers += ["what the data leave open"] * ("data" in found.attrs["covers"])
    rest = "" if names else " No assumption was varied."
    spans = f"The interval spans {joined(covers) or 'the samples'}.{rest}"
    return float(found.low), float(found.high), spans


def _effect(excess: float, low: float, high: float) -> str:
    sign = 1 if excess > 0 else -1
    width = high - low if high > low else abs(excess) / 10
    verb = "added" if excess > 0 else "prevented"
    text = f"would have {verb} {rounded(sign * excess, width)} deaths"
    if not high > low:
        return text
    first, last = (rounded(end, width) for end in sorted((sign * low, sign * high)))
    return f"{text} (95% interval: {first} to {last})"


def _driver(part: xr.Dataset) -> str:
    """Name the assumption that moves the answer most, as the chart of ``importance`` does."""
    if not varied(part, axes_in_role(part, "assumption")):
        return ""
    try:
        found = drivers(part, part.excess_deaths.compute())
    except SweepError:
        return ""
    kind = found.attrs["ranked_by"]
    scores = found[kind].to_series().drop(_drawn_choices(part)).dropna()
    if scores.empty or not scores.max() > 0:
        return ""
    name, score = axis_in_words(str(scores.idxmax())), float(scores.max())
    if found.sizes["axis"] == 1:
        ends = sorted(
            abs(float(end)) for end in (part.excess_deaths.min(), part.excess_deaths.max())
        )
        same_sign = float(part.excess_deaths.min()) * float(part.excess_deaths.max()) > 0
        span = " to ".join(rounded(end, ends[1] - ends[0]) for end in ends)
        return f"The only assumption varied is {name}" + (
            f", which moves the answer from {span}." if same_sign else ", which can turn its sign."
        )
    measure = {
        "total": f"it has a part in {score:.0%} of the variance across the assumptions",
        "fitted": f"it explains {score:.0%} of the variance across the samples",
        "mu_star": f"over its range it moves the answer by about {rounded(score, score)} deaths",
    }[kind]
    return f"The assumption that matters most is {name}: {measure}."


def _caveat(part: xr.Dataset) -> str:
    words = flags_in_words(part["flags"]) if "flags" in part else ""
    if (part.status == Status.DONE).all():
        return words or part.attrs.get("combined") or "No cell behind it is flagged."
    return f"Do not rely on it ({describe_flags(part.status)}). {words}".strip()


def _course(part: xr.Dataset) -> str:
    disease = str(part.disease.item()) if "disease" in part.coords else PAPER
    return "the paper's course of the disease" if disease == PAPER else f"the course of {disease}"


def _model(part: xr.Dataset) -> str:
    method = f"the {part['method'].item()} method with " if "method" in part.coords else ""
    return f"It comes from {method}{_course(part)}."


def _paragraph(part: xr.Dataset, remark: str) -> str:
    drawn = _drawn_choices(part)
    question = f"{sample_in_words(part)}, {change_in_words(part, drawn)} {scope_in_words(part)}"
    if part.excess_deaths.isnull().any():
        return f"{question} has no answer yet: {describe_flags(part.status)}. {_model(part)}"
    (excess, what), (low, high, covers) = _headline(part), _ends(part)
    answer = (
        f"{question} {_effect(excess, low, high)}, compared with the policies actually in force."
    )
    if drawn:
        covers += (
            f" The design also draws {joined([axis_in_words(name) for name in drawn])}, which is a "
            "choice, so these figures span several questions."
        )
    return " ".join(
        filter(None, [answer, what, covers, _driver(part), remark, _model(part), _caveat(part)])
    )


def _by_model(ds: xr.Dataset) -> Iterator[xr.Dataset]:
    """Yield the cells of each method and disease, the reference one first."""
    models = axes_in_role(ds, "model")
    first = tuple(reference(ds, models).values())
    for index in sorted(np.ndindex(*(ds.sizes[axis] for axis in models)), key=lambda i: i != first):
        yield ds.isel(dict(zip(models, index, strict=True)))


def _between_diseases(parts: list[xr.Dataset]) -> str:
    """Compare the gap between the diseases with what the assumptions do within the first."""
    figures = {_course(part): _headline(part)[0] for part in parts}
    if len(figures) < 2 or len(figures) < len(parts) or np.isnan(list(figures.values())).any():
        return ""
    gap, first = float(np.ptp(list(figures.values()))), parts[0]
    text = f"The choice of disease moves the answer by {rounded(gap, gap)} deaths"
    listed = varied(first, axes_in_role(first, "assumption"))
    if not listed or SAMPLE in listed:
        return f"{text}."
    centre, excess = reference(first), first.excess_deaths.compute()
    swings = {
        a: float(np.ptp(excess.isel({k: v for k, v in centre.items() if k != a}).values))
        for a in listed
    }
    widest = max(swings, key=lambda axis: swings[axis])
    than = (
        "more than any other assumption alone"
        if gap > swings[widest]
        else f"less than {axis_in_words(widest)} alone"
    )
    return f"{text}, which is {than} ({rounded(swings[widest], swings[widest])})."


def findings(ds: xr.Dataset) -> list[str]:
    """Return a paragraph for each method and disease, on the reference choices."""
    variable(ds, "excess_deaths")
    chosen, remark = ds.isel(quoted_choices(ds)), ""
    if ds.sizes.get("scope", 0) > 1 and "federal" not in ds.scope.values:
        remark = f"This scope has the largest effect of the {ds.sizes['scope']:,}."
    parts = list(_by_model(chosen))
    with warnings.catch_warnings(action="ignore", category=SweepWarning):  # the caveat says it
        paragraphs = [_paragraph(part, remark) for part in parts]
    return paragraphs + [text for text in [_between_diseases(parts)] if text]
