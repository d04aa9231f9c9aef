"""A sweep's answer in a few sentences that can be quoted."""

import warnings
from collections.abc import Iterator

import numpy as np
import xarray as xr

from core.disease import PAPER
from core.errors import SweepError, SweepWarning
from core.policies import policy_named
from core.status import Status
from grids.axes import SAMPLE, axis_in_words, axis_named, label_in_words
from grids.changes.kinds import Changes
from grids.notices.notice import SHIFTS
from grids.words import joined, share_in_words
from sweep.analysis.answers.drivers import ROUGH, drivers
from sweep.analysis.answers.pool import Pool
from sweep.analysis.view.question import one_question
from sweep.analysis.view.selection import with_regions_judged
from sweep.analysis.view.statuses import describe_flags, is_doubtful
from sweep.analysis.view.structure import (
    axes_in_role,
    axes_of,
    known_axes,
    reference,
    selected_labels,
    variable,
    varied,
)
from sweep.analysis.view.view import View
from sweep.analysis.words.assumed import fixed_in_words, value_in_words
from sweep.analysis.words.doubts import (
    TOO_NARROW,
    blank_days_in_words,
    flags_in_words,
    quoted_misfit,
)
from sweep.analysis.words.intervals import rounded, rounding_width
from sweep.analysis.words.question import sample_in_words, scope_in_words


def quoted_choices(ds: xr.Dataset) -> dict[str, int]:
    """Return the reference choices. Without a federal scope, take the one that does most."""
    places = reference(ds, axes_in_role(ds, "choice"))
    if ds.sizes.get("scope", 0) > 1 and "federal" not in ds.scope.values:
        effects = abs(ds.excess_deaths.isel({k: v for k, v in places.items() if k != "scope"}))
        means = effects.fillna(0).mean([axis for axis in effects.dims if axis != "scope"])
        places["scope"] = int(means.values.argmax())
    return places


def _assumptions_varied(part: View) -> dict[str, list[str]]:
    """Name the assumptions that vary, by whether they are "sampled" or "listed"."""
    known, factors = known_axes(part), part.origin.factors
    names = [str(n) for n in part.coords if n in known and part[n].ndim]
    names = [name for name in names if axis_named(name).role == "assumption"]
    sampled = [name for name in factors if name in names]
    return {"sampled": sampled, "listed": [name for name in names if name not in factors]}


def range_in_words(low: float, high: float, lead: float) -> str:
    """Write two excess deaths. They go without a word if both have the sign of ``lead``."""
    low_text, high_text = (rounded(abs(end), high - low) for end in (low, high))
    if low >= 0 and lead > 0:
        return f"{low_text} to {high_text}"
    if high <= 0 and lead <= 0:
        return f"{high_text} to {low_text}"
    low_word, high_word = ("more" if end > 0 else "fewer" for end in (low, high))
    return f"{low_text} {low_word} to {high_text} {high_word}"


def _answer(pool: Pool) -> tuple[str, list[str]]:
    """Return what would have happened, and sentences that say what those figures are."""
    excess, has_draws = float(pool.centre), pool.spread() is not None
    low, high = map(float, pool.quoted_ends())
    width = rounding_width(excess, low, high)
    text = (
        f"would have {'added' if excess > 0 else 'prevented'} {rounded(abs(excess), width)} deaths"
    )
    ends, names = range_in_words(low, high, excess), _assumptions_varied(pool.ds)
    listed = joined(list(map(axis_in_words, names["listed"])))
    open_part = "what the reports leave open"
    if pool.size == 1:
        if not has_draws:
            return text, ["No interval is known, and no assumption was varied."]
        covers = f"The interval covers only {open_part}: no assumption was varied."
        return (f"{text} (95% interval: {ends})", [covers]) if high > low else (text, [])
    if pool.is_sampled or not listed:
        kind = "range" if listed or not pool.is_sampled else "95% interval"
        spans = [
            *map(axis_in_words, [*names["sampled"], *pool.ds.drawn_choices]),
            *[open_part] * has_draws,
        ]
        said = [f"That is the median of {pool.size:,} {'cells' if listed else 'samples'}."]
        if listed:
            said.append(
                f"The range holds the middle 95% of them, at the listed values of {listed}."
            )
        if spans:
            said.append(f"{'It also' if listed else 'The interval'} spans {joined(spans)}.")
        return f"{text} ({kind}: {ends})" if high > low else text, said
    cell, (least, most) = pool.usual, map(float, pool.extremes)
    values = joined([value_in_words(name, cell[name].item()) for name in names["listed"]])
    span = (
        f"ranges from {range_in_words(least, most, excess)}"
        if most - least >= 1
        else "stays the same"
    )
    wider = f"; with {open_part}, it runs from {ends}" if has_draws and high - low >= 1 else ""
    return text, [
        f"That is with {values}.",
        f"Over the listed values of {listed}, it {span}{wider}.",
    ]


def _driver(pool: Pool) -> str:
    """Name the assumption that moves the answer most, as the chart of ``importance`` does."""
    names = [name for group in _assumptions_varied(pool.ds).values() for name in group]
    if len(names) < 2:
        return ""
    try:
        found = drivers(pool.ds, pool.cells)
    except SweepError:
        return "There are too few samples to say which assumption matters most."
    kind = found.attrs["ranked_by"]
    scores = found[kind].to_series().reindex(names).dropna().sort_values(ascending=False)
    if len(scores) < 2 or not scores.iloc[0] > 0:
        return ""
    name, score, margin = axis_in_words(str(scores.index[0])), float(scores.iloc[0]), 0.0
    if f"{kind}_conf" in found and kind != "mu_star":
        margin = float(found[f"{kind}_conf"].sel(axis=scores.index[0]))
        if margin > (ROUGH if kind == "fitted" else score / 2) or score > 1:
            return (
                f"The assumption that seems to matter most is {name}, but "
                f"{pool.ds.sizes[SAMPLE]:,} samples are too few to give its share."
            )
    measure = {
        "total": f"it has a part in {score:.0%} of the variance across the assumptions",
        "fitted": f"it explains {score:.0%} of the variance across the samples",
        "mu_star": f"over its range it moves the answer by about {rounded(score, score)} deaths",
    }[kind]
    remark = found.attrs.get("remark", "")
    if kind == "fitted" and scores.iloc[1] > score - margin:
        second = f"{axis_in_words(str(scores.index[1]))}, with {scores.iloc[1]:.0%}"
        remark = f"Within the error of sampling, it could also be {second}. {remark}"
    return f"The assumption that matters most is {name}: {measure}. {remark}".strip()


def _parts(pool: Pool, asked: Changes) -> Iterator[str]:
    """Say what a rule costs in days, and how much of a vaccine's effect is direct."""
    ds = pool.ds
    for policy in asked.rules.ruled if "extra_policy_days" in ds else ():
        if policy in np.ravel(ds.coords.get("policy", ())):
            days = ds.quoted("extra_policy_days").where(ds.policy == policy)
            each = days.sum({"policy"} & {*ds.dims})
            yield asked.rules.cost_in_words(policy, round(float(pool.centre_of(each))))
    if asked.vaccination.is_asked and "excess_deaths_direct" in ds:
        direct = float(pool.centre_of(ds.quoted("excess_deaths_direct")))
        count = f"{rounded(abs(direct), abs(direct) / 10)} {'more' if direct > 0 else 'fewer'}"
        yield asked.vaccination.direct_part_in_words(count)
    for kind in asked:
        yield from kind.caveats(one_cell=bool(pool.spread()) and not pool.is_sampled)


def _raising(pool: Pool, asked: Changes) -> Iterator[str]:
    for policy in asked.changed_policies if pool.is_sampled else ():
        theta = pool.ds.coords.get(f"theta_{policy}")
        if theta is not None and theta.ndim and (theta > 1).any():
            share, measure = float((theta > 1).mean()), policy_named(policy).measure
            some = f"In {share_in_words(share)} of the samples"
            yield f"{some}, transmission is higher with {measure} than without."


def _warned(part: View, asked: Changes) -> str:
    about = [None, str(part.scenario.item())]
    if asked.calendar.shifted:
        about.append(SHIFTS)
    gists = [n.as_sentence for n in part.origin.notices if n.gist and n.about in about]
    return (
        f"Warning{'s' if len(gists) > 1 else ''} from the run: {' '.join(gists)}" if gists else ""
    )


def _caveat(part: View) -> str:
    words = flags_in_words(part["flags"]) if "flags" in part else ""
    if (part.status == Status.DONE).all():
        return words or ("No cell behind it is flagged." if "flags" in part else "")
    return f"Do not rely on it ({describe_flags(part.status)}). {words}".strip()


def _course(part: View) -> str:
    disease = str(part.disease.item())
    return "the paper's course of the disease" if disease == PAPER else f"the course of {disease}"


def _paragraph(part: View, remark: str) -> str:
    asked, pool = part.changes, Pool(part, axes_of(part))
    question = f"{sample_in_words(part)}, {asked.in_words()} {scope_in_words(part)}"
    fit_to = selected_labels(part).get("fit_to")
    how = f", {label_in_words('fit_to', fit_to)}" if fit_to else ""
    model = f"It comes from the {part['method'].item()} method with {_course(part)}{how}."
    if pool.cells.isnull().any() or (part.status == Status.PENDING).any():
        why = describe_flags(part.status) or "some of these regions or days have no stored result"
        return f"{question} has no answer yet: {why}. {model}"
    effect, said = _answer(pool)
    usual = "the policies actually in force" if asked.only_policies else "what happened"
    sentences = [f"{question} {effect}, compared with {usual}.", *said, *_parts(pool, asked)]
    sentences.append(blank_days_in_words(part))
    if drawn := part.drawn_choices:
        sentences.append(
            f"The design draws {joined([axis_in_words(name) for name in drawn])}, which is a "
            "choice, so these figures span several questions."
        )
    if pool.spread() and is_doubtful(part):
        sentences.append(f"The region's own interval is {TOO_NARROW}.")
    if pool.spread() and part.origin.background.surveys:
        sentences.append("The surveys' own errors are left out, so the truth is less certain.")
    sentences += _raising(pool, asked)
    fixed = fixed_in_words(part, asked)
    sentences += [_driver(pool), f"It assumes {joined(fixed)}." if fixed else ""]
    sentences += [remark, model, _caveat(part), quoted_misfit(part), _warned(part, asked)]
    return " ".join(filter(None, sentences))


def _by_model(ds: View) -> Iterator[View]:
    """Yield the cells of each method and disease, the reference one first."""
    models = axes_in_role(ds, "model")
    first = tuple(reference(ds, models).values())
    for index in sorted(np.ndindex(*(ds.sizes[axis] for axis in models)), key=lambda i: i != first):
        yield ds.isel(dict(zip(models, index, strict=True)))


def _between_diseases(parts: list[View]) -> str:
    """Compare the gap between the diseases with what the assumptions do within the first."""
    figures = {_course(part): float(Pool(part).centre) for part in parts}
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


def findings(ds: View) -> list[str]:
    """Return a paragraph for each method and disease, on the reference choices."""
    variable(ds, "excess_deaths")
    chosen, remark = ds.isel(quoted_choices(ds)), ""
    if ds.sizes.get("scope", 0) > 1 and "federal" not in ds.scope.values:
        remark = f"This scope has the largest effect of the {ds.sizes['scope']:,}."
    parts = [with_regions_judged(one_question(part)) for part in _by_model(chosen)]
    with warnings.catch_warnings(action="ignore", category=SweepWarning):  # the caveat says it
        paragraphs = [_paragraph(part, remark) for part in parts]
    return paragraphs + [text for text in [_between_diseases(parts)] if text]
