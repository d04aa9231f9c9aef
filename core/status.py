"""How far a cell's result can be trusted, and why. docs/accuracy.md gives the evidence."""

from enum import IntEnum, IntFlag

UNRELIABLE_ABOVE = 0.01  # of a region's people, lost or invented
DIVERGED_ABOVE = 1.0
MISFIT_ABOVE = 0.1  # of the reported deaths
SATURATED_ABOVE = 0.8  # of a region's people, ever infected
NARROW_ABOVE, NARROW_WITHIN = 60, 0.05  # regions; of the result
Z_95 = 1.96


class Status(IntEnum):
    """The values of a store's ``status`` variable."""

    PENDING = 0
    DONE = 1
    UNRELIABLE = 2
    DIVERGED = 3
    FAILED = 4


class Flag(IntFlag):
    """The bits of a store's ``flags`` variable."""

    OVERFLOWED = 1
    UNCONSERVED = 2
    EXHAUSTED = 4
    UNCONVERGED = 8
    MISFIT = 16
    SATURATED = 32
    UNCERTAIN = 64
    REVERSED = 128
    IMPLAUSIBLE = 256
    POSTPONED = 512
    BACKFIRES = 1024
    LOPSIDED = 2048
    UNRECORDED = 4096
    NARROW = 8192


SOUND = Flag(0)
REMARKS = Flag.POSTPONED | Flag.BACKFIRES | Flag.LOPSIDED | Flag.NARROW  # these leave a cell done

REASONS = {
    Flag.OVERFLOWED: "The numbers ran away, so there is no result. Check that delta and the "
    "population can account for the deaths, and try another method.",
    Flag.UNCONSERVED: f"The paths lose or invent over {UNRELIABLE_ABOVE:.0%} of a region's people. "
    "Try a smaller change of policy, or another method.",
    Flag.EXHAUSTED: "A region runs out of susceptible people. Try a higher fatality rate or "
    "another method.",
    Flag.UNCONVERGED: "The fit did not converge. Look at it with ds.sweep.fit(), and leave sigma "
    "and rho to be estimated.",
    Flag.MISFIT: f"The fit misses the reported total of deaths by over {MISFIT_ABOVE:.0%}. Look "
    "for backlogs with `sweep check`, and leave sigma to be estimated.",
    Flag.SATURATED: f"Over {SATURATED_ABOVE:.0%} of a region's people are infected in the "
    "baseline, where deaths no longer tell transmission. Try a higher fatality rate or an "
    "earlier end.",
    Flag.UNCERTAIN: "The 95% interval reaches further than all reported deaths, so the data say "
    "little about this scenario. Try a later or smaller change of policy, or another method.",
    Flag.REVERSED: "Deaths move against the policy: stricter costs lives, or looser saves them. "
    "Either they were only postponed, in a model without vaccines, or the method failed. Try an "
    "earlier end or another method.",
    Flag.IMPLAUSIBLE: "The estimate of beta means that one person infects over ten, which "
    "happens when the search follows noise in the reports. Remove 'estimate' or fix beta, or "
    "try another method.",
    Flag.POSTPONED: "Deaths are mostly moved in time: over half of the effect at its peak is "
    "undone by the end, counting those still infected (excess_infected_at_end).",
    Flag.BACKFIRES: "In some region, though not overall, deaths move against the policy, as when "
    "an early mandate leaves more people for a later wave. See excess_deaths_by_region.",
    Flag.LOPSIDED: "The result lies at the edge of its interval or beyond, as with many regions "
    "that have few deaths. Quote a range that holds both, or merge the regions.",
    Flag.UNRECORDED: "A store of format 1 does not keep the reason; mostly a region ran out of "
    "susceptible people. Run the grid into a new store to see it.",
    Flag.NARROW: f"With over {NARROW_ABOVE} regions the interval is too narrow: it shrinks, while "
    f"a small bias stays. Allow {NARROW_WITHIN:.0%} of the result either way, or merge regions.",
}


def status_of(flags: Flag) -> Status:
    if Flag.OVERFLOWED in flags:
        return Status.DIVERGED
    return Status.UNRELIABLE if flags & ~REMARKS else Status.DONE


def judge(conservation_error: float, exhausted: bool) -> Flag:
    """Rate paths by the people that they lose or invent, and whether S reached zero."""
    if not conservation_error <= DIVERGED_ABOVE:
        return Flag.OVERFLOWED
    flags = Flag.EXHAUSTED if exhausted else SOUND
    return flags | Flag.UNCONSERVED if conservation_error > UNRELIABLE_ABOVE else flags
