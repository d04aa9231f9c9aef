"""What a data set counts, such as deaths, admissions or cases: its words, and its names.

A sentence takes the ``Outcome`` where it is written. Only names are mapped afterwards, since
inside the program every outcome's variables are called deaths.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from inflection import singularize

from core.assumptions import ASSUMPTIONS
from core.errors import SweepError, SweepWarning

OTHER_NAMES = {name: each.other_name for name, each in ASSUMPTIONS.items() if each.other_name}

_FIRST_NAMES = {other: name for name, other in OTHER_NAMES.items()}
_BEFORE_THE_OUTCOME = (
    "(?:seal_of_)?(?:excess|reported|adjusted|baseline|fitted|cumulative|counterfactual"
    "|peak|baseline_peak|baseline_national|future|baseline_future|known|earlier|initial_daily|initial_past)_"
)
_AFTER_THE_NOUN = re.compile(r" (?=(?:in|to|of|from|with|at|for|on|among|by) )")


def first_name(axis: Any) -> Any:
    """Return the name that an axis has inside."""
    return _FIRST_NAMES.get(axis, axis)


class Outcome(str):
    """The plural of what is counted, with the other words that sentences need.

    >>> cases = Outcome("measles cases")
    >>> f"{cases.capital}: 9 days to {cases.event}", cases.name("excess_deaths_low")
    ('Measles cases: 9 days to a reported measles case', 'excess_measles_cases_low')
    """

    @property
    def capital(self) -> str:
        return self[0].upper() + self[1:]

    @cached_property
    def singular(self) -> str:
        noun, *rest = _AFTER_THE_NOUN.split(self, 1)
        return " ".join([singularize(noun), *rest])

    @property
    def one(self) -> str:
        return f"{'an' if self[0].casefold() in 'aeiou' else 'a'} {self.singular}"

    def counted(self, count: float) -> str:
        return self.singular if count == 1 else self

    def amount(self, number: str, word: str = "") -> str:
        """Write a rounded number with its noun.

        >>> Outcome("cases").amount("1", "fewer"), Outcome("cases").amount("1,000")
        ('1 fewer case', '1,000 cases')
        """
        return " ".join(filter(None, [number, word, self.singular if number == "1" else self]))

    @property
    def event(self) -> str:
        """What a delay leads to."""
        return "death" if self == DEATHS else f"a reported {self.singular}"

    @property
    def harm(self) -> str:
        """What a vaccine protects against."""
        return "death" if self == DEATHS else self

    @property
    def rate(self) -> str:
        return "fatality rate" if self == DEATHS else f"rate of {self} per infection"

    @property
    def daily_rate(self) -> str:
        return "death rate" if self == DEATHS else f"rate of {self}"

    @property
    def risk(self) -> str:
        return "fatality" if self == DEATHS else "risk"

    @property
    def toll(self) -> str:
        return "toll" if self == DEATHS else "total"

    def fill(self, template: str, **more: str) -> str:
        """Complete a declared text, which has fields such as {outcome} and {name[death_days]}."""
        return template.format(outcome=self, name=_Names(self), **more)

    def heading(self, template: str) -> str:
        text = self.fill(template)
        return text[:1].upper() + text[1:]

    @property
    def in_names(self) -> str:
        return re.sub(r"\W+", "_", self.casefold())

    def name(self, inner: Any) -> Any:
        """Return the user's name for a variable, an axis or a column."""
        if self == DEATHS or not isinstance(inner, str) or self.inner(inner) != inner:
            return inner
        known = rf"^({_BEFORE_THE_OUTCOME}){DEATHS}(?=_|$)|^{DEATHS}$"
        return OTHER_NAMES.get(inner) or re.sub(known, rf"\g<1>{self.in_names}", inner)

    def inner(self, name: Any) -> Any:
        """Undo ``name``."""
        if self == DEATHS or not isinstance(name, str) or name in _FIRST_NAMES:
            return first_name(name) if isinstance(name, str) else name
        known = rf"^({_BEFORE_THE_OUTCOME}){self.in_names}(?=_|$)|^{self.in_names}$"
        return re.sub(known, rf"\g<1>{DEATHS}", name)

    def with_names(self, message: object) -> str:
        """Map the names that a message quotes. Each has an underscore, so no word is touched."""
        return re.sub(r"\w+_\w+", lambda found: self.name(found[0]), str(message))

    @contextmanager
    def naming(self) -> Iterator[None]:
        """Map the names in the errors and warnings that a block raises."""
        if self == DEATHS:
            yield
            return
        caught: list[warnings.WarningMessage] = []
        try:
            with warnings.catch_warnings(record=True, action="always") as recorded:
                caught = [] if recorded is None else recorded
                yield
        except SweepError as error:
            raise type(error)(self.with_names(error)) from None
        finally:
            for each in caught:
                ours = each.category is SweepWarning
                message = self.with_names(each.message) if ours else each.message
                warnings.warn_explicit(message, each.category, each.filename, each.lineno)


class _Names:
    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome

    def __getitem__(self, inner: str) -> Any:
        return self.outcome.name(inner)


DEATHS = Outcome("deaths")
