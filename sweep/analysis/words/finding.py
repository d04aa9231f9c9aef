"""From a view to the ``Answer`` of each model, for the one question that a finding quotes."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from core.epidemic.disease import PAPER
from core.errors import SweepWarning
from core.methods import METHODS
from core.numerals import rounded
from grids.axes import FEDERAL, SAMPLE, axis_in_words
from grids.changes.kinds import Changes
from sweep.analysis.answers.figures import ENDS, figures, regions_of_scope, with_figures_read
from sweep.analysis.answers.outcomes import NO_DAYS
from sweep.analysis.answers.pool import Pool
from sweep.analysis.view.question import one_question
from sweep.analysis.view.selection import narrowed
from sweep.analysis.view.statuses import describe_flags
from sweep.analysis.view.structure import (
    axes_in_role,
    axes_of,
    reference,
    selected_labels,
    variable,
    varied,
)
from sweep.analysis.view.view import View
from sweep.analysis.words.answer import Answer, Basis, Estimate
from sweep.analysis.words.assumed import assumed_in_words, assumptions_varied, unlike_the_usual
from sweep.analysis.words.forecasts import back_test, counts_days_ahead, outlook_of
from sweep.analysis.words.influence import largest_influence
from sweep.analysis.words.layout import Text, one_after_another, paragraph
from sweep.analysis.words.peaks import beds_in_words
from sweep.analysis.words.question import question_of
from sweep.analysis.words.reservations import has_too_few_draws, reservations

_PLAIN = ("least", "most", "reported", "fitted", "percent", "percent_low", "percent_high")


def quoted_choices(ds: xr.Dataset) -> dict[str, int]:
    """Return the reference choices. Without a federal scope, take the one that does most."""
    places = reference(ds, axes_in_role(ds, "choice"))
    if ds.sizes.get("scope", 0) > 1 and FEDERAL not in ds.scope.values:
        effects = abs(ds.excess_deaths.isel({k: v for k, v in places.items() if k != "scope"}))
        means = effects.fillna(0).mean([axis for axis in effects.dims if axis != "scope"])
        places["scope"] = int(means.values.argmax())
    return places


def _estimate(found: xr.Dataset, name: str) -> Estimate:
    return Estimate(*(float(found[name + end]) for end in ENDS))


def days_by_policy(found: xr.Dataset) -> dict[str, Estimate]:
    """Return the extra days of the policies whose days change, from one question's figures."""
    if "days" not in found:
        return {}
    each = {str(name): _estimate(found.sel(policy=name), "days") for name in found.policy.values}
    return {name: days for name, days in each.items() if (np.abs(days) > NO_DAYS).any()}


def figure_fields(found: xr.Dataset, *, has_direct: bool) -> dict[str, Any]:
    """Return one question's figures by their names in an ``Answer``."""
    fields: dict[str, Any] = {name: float(found[name]) for name in _PLAIN}
    fields |= dict(zip(("change", "low", "high"), _estimate(found, "change"), strict=True))
    if has_direct and "direct" in found:
        fields |= {f"direct{end}": float(found[f"direct{end}"]) for end in ENDS}
    if "without_caution" in found and found.without_caution.notnull():
        fields["without_caution"] = float(found.without_caution)
    if "doses" in found and found.doses.notnull():
        fields["extra_doses"] = float(found.doses)
        fields |= {f"doses_for_each{end}": float(found[f"doses_for_each{end}"]) for end in ENDS}
    fields["days_by_policy"] = days = days_by_policy(found)
    if len(days) == 1:
        fields |= {f"extra_days{end}": v for end, v in zip(ENDS, *days.values(), strict=True)}
    return fields


def _course(part: View) -> str:
    disease = str(part.disease.item())
    return "the paper's course of the disease" if disease == PAPER else f"the course of {disease}"


def model_in_words(part: View, *, always: bool = False) -> str:
    """Name the method and the disease, unless they are those that the manual recommends."""
    method, fit_to = str(part["method"].item()), selected_labels(part).get("fit_to")
    if METHODS[method].takes_draws and part.disease.item() != PAPER and not (fit_to or always):
        return ""
    how = f", fitted by {fit_to}" if fit_to else ""
    return f"the {method} method with {_course(part)}{how}"


def _decisive(part: View, asked: Changes) -> list[str]:
    """Name the assumptions that an answer follows from most directly."""
    names = [f"theta_{policy}" for policy in asked.changed_policies]
    names += ["vaccine_infection", "vaccine_death"] * asked.vaccination.is_asked
    return [*map(part.outcome.name, names), *["caution"] * part.origin.cannot_tell_caution]


def _answer(part: View, asked: Changes) -> Answer:
    pool = Pool(part, axes_of(part))
    fields = figure_fields(found := figures(pool), has_direct=asked.vaccination.is_asked)
    sampled, listed = assumptions_varied(part)
    answer = Answer(
        question_of(part, asked),
        **fields,
        spread=pool.spread,
        assumed=assumed_in_words(pool, asked),
        varied=tuple(map(part.outcome.name, (*sampled, *listed))),
        outlook=None if pool.is_screening else outlook_of(part),
    )
    basis = Basis(
        pool.size,
        pool.has_chances,
        pool.has_intervals,
        model=model_in_words(part),
        is_ahead=counts_days_ahead(part),
        counts_its_weeks=part.origin.counts_the_coming_weeks,
        outcome=part.outcome,
    )
    lacks_direct = asked.vaccination.is_asked and part.was_withheld("excess_deaths_direct")
    basis = replace(basis, is_screening=pool.is_screening, lacks_direct=lacks_direct)
    if np.isnan(answer.change):
        why = describe_flags(part.status) or "some of these regions or days have no stored result"
        return replace(answer, basis=replace(basis, why_unknown=why))
    influence = largest_influence(pool)
    basis = replace(
        basis,
        adds_doses=asked.vaccination.adds_doses,
        beds=beds_in_words(part),
        too_few_draws=has_too_few_draws(pool),
        decisive=(*(name for name in _decisive(part, asked) if name not in listed),),
        ruled=tuple(p for p in asked.rules.ruled if p in np.ravel(found.coords.get("policy", ()))),
        influence=influence.words if influence else "",
        unlike_the_usual=unlike_the_usual(pool),
    )
    return replace(
        answer,
        basis=basis,
        matters_most=influence.axis if influence else None,
        warnings=tuple(reservations(pool, asked)),
    )


def answer_of(cells: View) -> Answer:
    """Answer the one question that a view's cells have, over its assumptions."""
    variable(cells, "excess_deaths")
    part = with_figures_read(one_question(cells))
    with warnings.catch_warnings(action="ignore", category=SweepWarning):  # the answer has them
        answer = _answer(part, part.changes)
        if not (members := regions_of_scope(part, str(part.scope.item()))):
            return answer
        own = _answer(narrowed(part, {"region": list(members)}), part.changes)
    grave = [text for text in own.warnings if text not in answer.warnings]
    scope = part.scope.item()
    said = (*answer.warnings, *(f"For {scope} itself: {t[0].lower()}{t[1:]}" for t in grave))
    return replace(answer, in_scope=own, warnings=said)


def _by_model(ds: View) -> list[View]:
    """Return the cells of each method and disease, the reference one first."""
    models = axes_in_role(ds, "model")
    first = tuple(reference(ds, models).values())
    order = sorted(np.ndindex(*(ds.sizes[axis] for axis in models)), key=lambda i: i != first)
    return [ds.isel(dict(zip(models, index, strict=True))) for index in order]


def answers(ds: View, most: int | None = None) -> list[Answer]:
    """Answer the reference choices with each method and disease, or with the first few."""
    variable(ds, "excess_deaths")
    places, models, found = quoted_choices(ds), _by_model(ds), []
    for cells in models[:most]:
        answer = answer_of(cells.isel(places))
        is_largest = ds.sizes.get("scope", 0) > 1 and FEDERAL not in ds.scope.values
        basis = replace(answer.basis, among_scopes=ds.sizes["scope"] if is_largest else 0)
        if len(models) > 1:
            model = model_in_words(one_question(cells.isel(places)), always=True)
            basis = replace(basis, model=model, names_its_model=True)
        found.append(replace(answer, basis=basis))
    return found


def _between_diseases(ds: View, found: list[Answer]) -> str:
    """Compare the gap between the diseases with what the assumptions do within the first."""
    changes = {answer.question.labels["disease"]: answer.change for answer in found}
    if len(changes) < 2 or len(changes) < len(found) or np.isnan(list(changes.values())).any():
        return ""
    gap, first = float(np.ptp(list(changes.values()))), _by_model(ds)[0].isel(quoted_choices(ds))
    text = f"The choice of disease moves the answer by {ds.outcome.amount(rounded(gap, gap))}"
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
        else f"less than {axis_in_words(widest, ds.outcome)} alone"
    )
    return f"{text}, which is {than} ({rounded(swings[widest], swings[widest])})."


def findings(ds: View) -> list[Text]:
    """Return the text of each model's answer, and what the choice between diseases does."""
    found = answers(ds)
    between = _between_diseases(ds, found)
    texts = [*back_test(ds), *(answer.text for answer in found)]
    return texts + ([paragraph(between)] if between else [])


def finding(ds: View) -> Text:
    return one_after_another(findings(ds))
