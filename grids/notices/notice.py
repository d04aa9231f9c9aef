"""A warning that a store keeps, for its readers."""

import re
from typing import NamedTuple

SHIFTS = "any shift"


class Notice(NamedTuple):
    """A warning. A finding repeats its ``gist``, if it has one and is ``about`` that question.

    ``about`` is a scenario's name, ``SHIFTS``, or None for every question.
    """

    text: str
    gist: str = ""
    about: str | None = None

    @property
    def as_sentence(self) -> str:
        """The gist with a capital letter, unless it opens with the name of a file or an axis."""
        opens_with_a_word = self.about != SHIFTS and re.match("[a-z]+[: ]", self.gist)
        return self.gist[0].upper() + self.gist[1:] if opens_with_a_word else self.gist

    @classmethod
    def bearing(cls, text: str, about: str | None = None) -> "Notice":
        """The gist is the first sentence. The rest says what to do."""
        return cls(text, re.split(r"(?<=\.) (?=[A-Z])", text)[0], about)
