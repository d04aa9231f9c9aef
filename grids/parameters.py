"""From the values of axes, and the disease that stands behind them, to a parameter point."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from core.counterfactual import Part
from core.disease import DISEASES, PAPER, USUAL_SPREAD
from core.errors import SweepError, unknown
from core.inputs import Inputs
from core.model import DAYS, FATALITY_RATE, WEEKS, Parameters
from grids.axes import ALTERNATIVES, axes_for, is_parameter

Diseases = Mapping[str, Mapping[str, float]]

COURSE_AXES = ("latent_days", "death_days", "death_sd", "susceptibility_cv")
DISEASE_ENTRIES = (*COURSE_AXES, *(name for pair in ALTERNATIVES for name in pair))
_OF_THE_COURSE = ("disease", *COURSE_AXES, "caution")


def overridden(usual: Mapping[str, Any], given: Iterable[str]) -> dict[str, Any]:
    """Return the usual values, less those that are given in either of their two forms."""
    taken = {*given}
    taken |= {name for pair in ALTERNATIVES if taken & {*pair} for name in pair}
    return {name: value for name, value in usual.items() if name not in taken}


def disease_values(name: str, own: Diseases) -> dict[str, float]:
    """Return all that a disease sets: its own values, and else the paper's."""
    values = {**DISEASES, **own}[name]
    return overridden({"gamma": Parameters.gamma, "fatality_rate": FATALITY_RATE}, values) | {
        **values
    }


def make_parameters(values: Mapping[str, Any], diseases: Diseases) -> Parameters:
    """Build a parameter point. Own policies' θs come in the order in which they stand here."""
    given = {name: value for name, value in values.items() if is_parameter(name)}
    given |= overridden(disease_values(given.pop("disease", PAPER), diseases), given)
    if "resolve_days" in given:
        given["gamma"] = 1 / given.pop("resolve_days")
    if "fatality_rate" in given:
        given["delta"] = given.pop("fatality_rate") * given["gamma"]
    if "death_days" in given:
        given.setdefault("death_sd", USUAL_SPREAD * given["death_days"])
    else:
        given.pop("death_sd", None)
    given.setdefault("fit_to", _usual_fit(given))
    own = [name for name in given if not hasattr(Parameters, name)]
    own_thetas = tuple((name.removeprefix("theta_"), given.pop(name)) for name in own)
    return Parameters(**given, own_thetas=own_thetas)


def usual_fits(given: Mapping[str, Sequence[Any]], diseases: Diseases) -> set[str]:
    """Return what the points of a grid are fitted to, if it does not say."""
    courses = [{*given, *disease_values(name, diseases)} for name in given.get("disease", [PAPER])]
    return {_usual_fit(course) for course in courses}


def _usual_fit(names: Collection[str]) -> str:
    """With a delay to death, single days say no more than their week does."""
    return WEEKS if "death_days" in names else DAYS


def axis_values(parameters: Parameters) -> dict[str, Any]:
    """Return a point's value on every parameter axis that it has one for."""
    values = asdict(parameters)
    values |= {f"theta_{name}": theta for name, theta in values.pop("own_thetas")}
    values["resolve_days"] = 1 / parameters.gamma
    values["fatality_rate"] = parameters.delta / parameters.gamma
    return {name: value for name, value in values.items() if value is not None}


def check_parameters(names: Iterable[str]) -> None:
    if others := [name for name in names if not is_parameter(name)]:
        raise SweepError(unknown("parameter", others[0], filter(is_parameter, axes_for())))


def usual_method(
    given: Mapping[str, Sequence[Any]], inputs: Inputs, features: Collection[Part] = ()
) -> str:
    """Return the method of a grid that names none."""
    tables = (inputs.country.fatality, inputs.coverage, inputs.severity, inputs.surveys)
    beyond_the_paper = any(table is not None for table in tables) or {*given} & {*_OF_THE_COURSE}
    by_weeks = WEEKS in given.get("fit_to", ())
    return "ensemble" if beyond_the_paper or features or by_weeks else Parameters.method
