"""The answer to one question: its figures, and the sentence and lines that say them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from core.numerals import range_in_words, rounded, rounding_width, toll_in_words
from core.outcome import DEATHS, Outcome
from grids.axes import axis_in_words
from grids.changes.kinds import NO_CHANGE
from grids.words import capitalised, joined
from sweep.analysis.answers.pool import Spread
from sweep.analysis.words.costs import DOSES, Cost
from sweep.analysis.words.forecasts import Outlook
from sweep.analysis.words.layout import Line, Text, shortlisted, with_lines
from sweep.analysis.words.question import QuestionAsked

_FAR_APART = 0.1  # of the reported toll, from which the fitted one is named too
_MOST_NAMED = 2  # assumptions; more are counted
_OPEN = "what the reports leave open"
_ASSUMES = "Assumes"
ONLY_FOR_ALL = "known only for all regions and days together"


class Estimate(NamedTuple):
    """A figure with the ends of its interval or range. Without any, they are NaN."""

    centre: float
    low: float
    high: float

    @property
    def width(self) -> float:
        return rounding_width(*self)

    @property
    def spans_zero(self) -> bool:
        """Whether an end lies on the other side of no change."""
        return self.low < 0 if self.centre > 0 else self.high > 0


def name_of_ends(spread: Spread, *, too_few_draws: bool) -> str:
    """Return what a reader is told that a figure's ends are."""
    if spread == Spread.LISTED:
        return "range over the assumptions tried"
    return "rough interval" if too_few_draws else "95% interval"


def _number(text: str) -> float:
    return float(text.replace(",", ""))


@dataclass(frozen=True, repr=False)
class Answer:
    """What a change would have done in one place, over the assumptions.

    Every table, plot and page shows these figures. ``print(answer)`` gives the finding, and
    ``answer.sentence`` its first sentence alone. A figure that is not known is NaN.

    Attributes
    ----------
    question
        Its ``changes`` and ``place`` in words, its ``first_day`` and ``last_day``, and the
        ``labels`` of its choices.
    change, low, high : float
        The change in deaths, where negative means prevented, and its ends.
    spread : str
        What the ends are: "a cell's interval", "a design's interval", "a range over listed
        values" (which holds each cell's interval), or empty.
    least, most : float
        The lowest and the highest result of any cell.
    reported, fitted : float
        The deaths of that place on those days.
    percent, percent_low, percent_high : float
        The change over the fitted deaths, cell by cell and then pooled.
    without_caution : float or None
        Where caution is estimated: the change if nobody reacted, as most published studies assume.
    direct, direct_low, direct_high : float or None
        For a change in vaccination: the change if exposure had stayed as it was.
    extra_days, extra_days_low, extra_days_high : float or None
        If one policy's days change: how many more the place's average person has.
        ``days_by_policy`` has them for every policy that changes.
    extra_doses, doses_for_each, doses_for_each_low, doses_for_each_high : float or None
        If the first doses change: by how many, and how many each death prevented takes. That is
        NaN where the interval spans no effect, or where a policy changes too.
    in_scope : Answer or None
        Where only a region or a group changes: its own answer, beside the nation's.
    assumed : dict
        In words, by axis: the fixed assumptions that bear on the answer. Over listed values, also
        those at which ``change`` is taken.
    varied : tuple of str
        The assumptions that are sampled or listed.
    matters_most : str or None
        The one of them that moves the answer most.
    outlook : tuple or None
        For a forecast: the coming weeks' reports without a new plan, as ``expected``, ``low`` and
        ``high``.
    warnings : tuple of str
        All of them. A finding has at most 110 words, so it may only count the later ones.
    details : list of (label, text)
        What is assumed, and all else that the finding has no room for.

    Examples
    --------
    >>> answer = ds.sweep.answer(scenario="strict_mask", mask_start="2020-03-20")
    >>> answer.low < answer.change < answer.high < 0, answer.matters_most
    (True, 'theta_mask')
    """

    question: QuestionAsked
    change: float
    low: float
    high: float
    spread: Spread
    least: float
    most: float
    reported: float
    fitted: float
    percent: float
    percent_low: float
    percent_high: float
    direct: float | None = None
    direct_low: float | None = None
    direct_high: float | None = None
    extra_days: float | None = None
    extra_days_low: float | None = None
    extra_days_high: float | None = None
    days_by_policy: Mapping[str, Estimate] = field(default_factory=dict)
    in_scope: "Answer | None" = None
    assumed: Mapping[str, str] = field(default_factory=dict)
    varied: tuple[str, ...] = ()
    matters_most: str | None = None
    warnings: tuple[str, ...] = ()
    without_caution: float | None = None
    outlook: Outlook | None = None
    extra_doses: float | None = None
    doses_for_each: float | None = None
    doses_for_each_low: float | None = None
    doses_for_each_high: float | None = None
    basis: "Basis" = field(default_factory=lambda: Basis())

    @property
    def _outcome(self) -> Outcome:
        return self.basis.outcome

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.change, self.low, self.high)

    @property
    def ends_name(self) -> str:
        return name_of_ends(self.spread, too_few_draws=self.basis.too_few_draws)

    def ends_in_words(self, estimate: Estimate) -> str:
        if not estimate.high > estimate.low:
            return ""
        ends = range_in_words(*estimate[1:], estimate.centre)
        noun = f" {self._outcome}" if estimate.spans_zero else ""
        return f" ({self.ends_name}: {ends}{noun})"

    @property
    def _is_far_from_the_reports(self) -> bool:
        return abs(self.fitted - self.reported) > _FAR_APART * self.reported

    @property
    def _toll(self) -> float:
        return self.fitted if self._is_far_from_the_reports else self.reported

    @property
    def _passes_the_toll(self) -> bool:
        """Whether the most that is said to be prevented would read as more than all deaths."""
        most = max(-self.change, -self.low if self.high > self.low else 0, 0)
        said = _number(rounded(most, self.estimate.width))
        return math.isfinite(self._toll) and said > _number(toll_in_words(self._toll))

    def _effect(self) -> str:
        """Say the change beside the toll: the reported one, unless the fit is far from that."""
        count, toll = rounded(abs(self.change), self.estimate.width), toll_in_words(self._toll)
        where = f"in {self.question.place} {self.question.period}"
        whose = "that the model fits" if self._is_far_from_the_reports else "reported"
        has_toll = self._toll >= 1 and not self._passes_the_toll
        if self.estimate.spans_zero:  # after "prevented", "more" would read as more prevented
            than = f" than the {toll} {whose}" if has_toll else ""
            return f"meant {self.signed(self.estimate)}{than} {where}"
        if not has_toll:
            return f"{'added' if self.change > 0 else 'prevented'} {count} {self._outcome} {where}"
        if self.change > 0:
            return f"added {count} {self._outcome} to the {toll} {whose} {where}"
        return f"prevented {count} of the {toll} {self._outcome} {whose} {where}"

    def _toll_line(self) -> str:
        if self.basis.is_ahead or not (self._passes_the_toll or self._is_far_from_the_reports):
            return ""
        words = f"{toll_in_words(self.reported)} {self._outcome} were reported"
        if self._is_far_from_the_reports:
            words += f", and the model fits {toll_in_words(self.fitted)}"
        if self._passes_the_toll:
            words += (
                f". A figure can pass that, since the expected {self._outcome.toll} is itself "
                "uncertain"
            )
        return words

    def _share_in_words(self) -> str:
        """Say the change as a share, which is much surer than the toll that it is a share of."""
        share, question = Estimate(self.percent, self.percent_low, self.percent_high), self.question
        them = f"the {self._outcome} in {question.place} {question.period}"
        them = "them" if self.outlook and self.basis.counts_its_weeks else them
        if not share.centre or math.isnan(share.centre):
            return f"not change {them}"
        said, low, high = (f"{abs(each):,.{int(abs(share.centre) < 3)}f}" for each in share)
        ends = f"{high} to {low}%" if share.centre < 0 else f"{low} to {high}%"
        ends = f"{low}% fewer to {high}% more" if share.spans_zero else ends
        ends = f" ({self.ends_name}: {ends})" if share.high > share.low else ""
        if share.spans_zero:
            return f"{'raise' if share.centre > 0 else 'lower'} {them} by {said}%{ends}"
        return (
            f"add {said}% to {them}{ends}"
            if share.centre > 0
            else f"prevent {said}% of {them}{ends}"
        )

    @property
    def sentence(self) -> str:
        """The one sentence to quote. A forecast has one more before it, of what to expect."""
        question, by = self.question, self.basis.model if self.basis.names_its_model else ""
        subject = capitalised(f"by {by}, {question.changes}" if by else question.changes)
        if math.isnan(self.change):
            where = f"in {question.place} {question.period}"
            return f"{subject} has no answer yet {where}: {self.basis.why_unknown}."
        said = f"{subject} would have {self._effect()}{self.ends_in_words(self.estimate)}."
        said = f"{subject} would {self._share_in_words()}." if self.basis.is_ahead else said
        if not self.outlook:
            return said
        expected = self.outlook.sentence(question.place, self._outcome)
        expected = f"By {by}, {expected[0].lower()}{expected[1:]}" if by else expected
        return f"{expected} {said}" if self._has_a_plan else expected

    @property
    def _has_a_plan(self) -> bool:
        return not self.outlook or self.question.changes != NO_CHANGE

    def signed(self, estimate: Estimate) -> str:
        word = "more" if estimate.centre > 0 else "fewer"
        return self._outcome.amount(rounded(abs(estimate.centre), estimate.width), word)

    def _own_line(self) -> str:
        share = f", or {abs(self.percent):.0f}% of its {self._outcome.toll}"
        share = "" if math.isnan(self.percent) else share
        return self.signed(self.estimate) + self.ends_in_words(self.estimate) + share

    def _without_caution_line(self) -> str:
        if self.without_caution is None:
            return ""
        width = self.estimate.width
        if rounded(self.without_caution, width) == rounded(self.change, width):
            return f"the same, had people not reacted to the {self._outcome}"
        change = Estimate(self.without_caution, self.low, self.high)
        return f"{self.signed(change)}, had people not reacted to the {self._outcome}"

    def _cost_lines(self) -> Iterator[tuple[str, str]]:
        for policy in self.basis.ruled:
            extra = self.days_by_policy.get(policy, Estimate(0, 0, 0)).centre
            yield "Cost", f"{Cost(policy).more(extra)} for the average person"

    @property
    def doses_in_words(self) -> str:
        if self.extra_doses is None:
            return ""
        each = Estimate(
            *_or_nan(self.doses_for_each, self.doses_for_each_low, self.doses_for_each_high)
        )
        doses = Cost(DOSES).more(self.extra_doses).removesuffix(f" {DOSES}")
        if math.isnan(each.centre):
            why = ", and the interval spans no effect, so there is no ratio"
            return doses + why * (self.estimate.spans_zero or not self.change)
        ratio = f"{rounded(each.centre, each.width)} for each {self._outcome.singular} prevented"
        ratio += " by then" * self.basis.is_ahead
        return f"{doses}, or {ratio}{self.ends_in_words(each)}"

    def _spread_line(self) -> Line:
        """Say what the figure and its ends are."""
        basis, names = self.basis, [axis_in_words(name, self._outcome) for name in self.varied]
        what = joined(names) if len(names) <= _MOST_NAMED else f"{len(names)} assumptions"
        ahead = " and chance ahead" * basis.is_ahead
        if self.spread == Spread.NONE:
            return "The interval", "none is known, and no assumption was varied"
        if self.spread == Spread.CELL:
            return "The interval", f"covers only {_OPEN}{ahead}, since no assumption was varied"
        if self.spread == Spread.DESIGN:
            of = f" of {what}" if names else ""
            return "The figure", f"the median of {basis.cells:,} samples{of}"
        if basis.is_sampled:
            return (
                "The figure",
                f"the median of {basis.cells:,} listed and sampled values of {what}",
            )
        if basis.is_screening:
            return "The figure", f"the median of {basis.cells:,} screened values of {what}"
        if basis.unlike_the_usual:
            return "The figure", f"for {what}, at the listed values nearest to the usual ones"
        return "The figure", f"at the usual values of {what}"

    def _range_line(self) -> Line:
        alone = ""
        is_a_range = self.spread == Spread.LISTED and not self.basis.is_sampled
        if is_a_range and self.basis.has_intervals and self.most - self.least >= 1:
            alone = range_in_words(self.least, self.most, self.change, self.estimate.width)
        return "The range without each fit's own interval", alone

    def _direct_line(self) -> str:
        if self.direct is None:
            return ONLY_FOR_ALL if self.basis.lacks_direct else ""
        direct = Estimate(self.direct, *_or_nan(self.direct_low, self.direct_high))
        return f"{self.signed(direct)}{self.ends_in_words(direct)}, at the same exposure"

    def _lines(self) -> Iterator[Line]:
        """Yield what the sentence rests on, the most important first."""
        if not math.isnan(self.change):
            yield "Doses", self.doses_in_words * self.basis.adds_doses
            yield "Beds", self.basis.beds
            if self.basis.is_ahead and self._has_a_plan:
                yield "In numbers", self.signed(self.estimate) + self.ends_in_words(self.estimate)
            yield self._spread_line()
            yield f"The {self._outcome.toll}", self._toll_line()
            if self.basis.among_scopes:
                yield "Scope", f"of {self.basis.among_scopes:,}, this has the largest effect"
            if own := self.in_scope:
                yield f"In {self.question.labels['scope']} itself", own._own_line()
            yield from self._cost_lines()
            yield "Direct effect", self._direct_line()
            yield "Depends most on", self.basis.influence
            yield (
                _ASSUMES,
                joined([self.assumed[n] for n in self.basis.decisive if n in self.assumed]),
            )
            yield "Without caution", self._without_caution_line() * self._has_a_plan
            yield "Doses", self.doses_in_words * (not self.basis.adds_doses)
        yield "The plan", self.question.details
        yield "Model", "" if self.basis.names_its_model else self.basis.model

    def _assumptions(self) -> list[Line]:
        varied = [axis_in_words(name, self._outcome) for name in self.varied]
        rows = [("Assumed", words) for words in self.assumed.values()]
        return [*rows, ("Varied", joined(varied)), ("Unusual", self.basis.unlike_the_usual)]

    @cached_property
    def _shortlisted(self) -> tuple[list[Line], list[Line]]:
        lines = [(label, f"{words}.") for label, words in self._lines() if words]
        return shortlisted(self.sentence, lines, self.warnings)

    @property
    def lines(self) -> list[Line]:
        """The finding's lines, each with its label."""
        return self._shortlisted[0]

    @property
    def details(self) -> list[Line]:
        rows = [self._range_line(), *self._assumptions()]
        left = [line for line in self._shortlisted[1] if line[0] != _ASSUMES]
        return left + [(label, f"{words}.") for label, words in rows if words]

    @property
    def key(self) -> list[Line]:
        """The plans that the sentence calls by their letters."""
        return []

    @property
    def text(self) -> Text:
        """The finding: the sentence, and then the lines."""
        return with_lines(self.sentence, self.lines, self.key, self.details)

    def __repr__(self) -> str:
        return str(self.text)

    def _repr_html_(self) -> str:
        return self.text._repr_html_()


def _or_nan(*values: float | None) -> list[float]:
    return [math.nan if value is None else value for value in values]


@dataclass(frozen=True)
class Basis:
    """What an answer's lines need beside its figures."""

    cells: int = 1
    is_sampled: bool = False
    has_intervals: bool = False  # of each cell's own
    is_screening: bool = False
    too_few_draws: bool = False
    ruled: tuple[str, ...] = ()  # the policies that follow a rule, if their days are known
    why_unknown: str = ""
    unlike_the_usual: str = ""  # how the cell that leads differs from the usual assumptions
    influence: str = ""
    among_scopes: int = 0  # how many there are, if this one is quoted for its largest effect
    decisive: tuple[str, ...] = ()  # the fixed assumptions that a finding names if it has room
    lacks_direct: bool = False  # whether a selection has lost the direct effect of vaccines
    model: str = ""  # unless it is the usual one
    names_its_model: bool = False  # in the sentence, since other models stand beside it
    adds_doses: bool = False
    beds: str = ""
    is_ahead: bool = False  # whether days after the last report are counted
    counts_its_weeks: bool = False  # whether those are just the coming weeks
    outcome: Outcome = DEATHS
