"""What the search for the misses finds. Each record has the words that every report shows for it."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, NamedTuple

from tpnlang.model.deadline import Deadline
from tpnlang.source.phrases import counted, series

if TYPE_CHECKING:
    from tpnlang.model.log import Indices

WEEKDAY, HOUR = "start weekday", "start hour"
FEWEST_CASES = 5
"""A smaller group is not tried, nor compared with."""
WAITS_HEADING = "These waits are longer in the late cases"
_NAMED = 8

Kind = Literal["value", "range", "weekday", "hour", "last"]
"""`last` is the value that a changing attribute last had before the stop."""


def percent(part: int, whole: int) -> str:
    """Spells a share in whole per cent, and never rounds some to none, or nearly all to all."""
    share = 100 * part / whole if whole else 0
    return (
        f"{min(max(share, 0.1), 99.9):.1f} %"
        if 0 < part < whole and not 1 <= share <= 99
        else f"{share:.0f} %"
    )


@dataclass(frozen=True)
class Hotspot:
    """An attribute's value whose cases miss clearly more often than the others.

    The counts are of a deadline's starts that were met or missed, or for conformance of aligned cases.
    """

    deadline: str | None
    """The deadline's name; None for conformance as a whole."""
    attribute: str
    value: str
    """The value as the log has it, or a range in words, such as `70 or more`. Empty for no value."""
    kind: Kind
    started: int
    missed: int
    started_elsewhere: int
    missed_elsewhere: int
    mirrors_outcome: bool
    """Whether it tells the outcome so well that it may only have been recorded from it."""
    alike: tuple[str, ...]
    """The labels of other values that pick much the same cases."""
    cases: "Indices" = field(compare=False, repr=False)
    """The cases that are counted, as indices into the log's cases or into the net's traces."""
    missed_cases: "Indices" = field(compare=False, repr=False)

    @property
    def share(self) -> float:
        return self.missed / self.started

    @property
    def share_elsewhere(self) -> float:
        return self.missed_elsewhere / self.started_elsewhere

    @property
    def strength(self) -> float:
        """Ranks the hotspots of one deadline as the chi-squared statistic would."""
        return (self.share - self.share_elsewhere) ** 2 * self.started * self.started_elsewhere

    @property
    def label(self) -> str:
        return label_of(self.attribute, self.value, self.kind)

    @property
    def figures(self) -> str:
        """Such as `33 of 64 miss (52 %), against 20 % of the other 336`."""
        own = f"{self.missed:,} of {self.started:,} {'deviate' if self.deadline is None else 'miss'}"
        others = percent(self.missed_elsewhere, self.started_elsewhere)
        own += f" ({percent(self.missed, self.started)})"
        return f"{own}, against {others} of the other {self.started_elsewhere:,}"

    @property
    def note(self) -> str:
        notes = [f"much the same cases as {series(self.alike)}"] if self.alike else []
        return "; ".join([*notes, *(["this may only record the outcome"] if self.mirrors_outcome else [])])

    def __str__(self) -> str:
        return "; ".join(filter(None, [f"{self.label}: {self.figures}", self.note]))


def label_of(attribute: str, value: str, kind: Kind) -> str:
    if kind in ("weekday", "hour"):
        return f"started {'on' if kind == 'weekday' else 'from'} {value}"
    if kind == "last":
        return f"{attribute} later = {value}"
    if not value:
        return f"no {attribute}"
    return f"{attribute} {'=' if kind == 'value' else 'is'} {value}"


@dataclass(frozen=True)
class LongWait:
    """A wait from one activity to the next that takes more of a deadline's time where it is late.

    The times are means over the clocks that stopped, in the deadline's unit. A clock without it adds 0.
    """

    deadline: str
    source: str
    target: str
    late: Fraction
    met: Fraction
    share_of_gap: float
    """Its part of all the time by which the late clocks ran longer than those that were met."""
    figures: str
    """Such as `5 h longer: on average 6 h when late, 1 h when met`, if each clock has it once."""
    missed_cases: "Indices" = field(compare=False, repr=False)
    """The late cases that have this wait."""

    @property
    def extra(self) -> Fraction:
        return self.late - self.met

    @property
    def label(self) -> str:
        return f"{self.source} → {self.target}"

    def __str__(self) -> str:
        return f"{self.label}: {self.figures}"


class Trend(NamedTuple):
    """The latest of the starts that are old enough to judge, against the earlier ones."""

    direction: Literal["better", "worse", "steady"]
    since: str
    """The first day of the latest third, sixth or twelfth, as an ISO date."""
    until: str
    """The last day whose starts are old enough."""
    met: int
    started: int
    met_before: int
    started_before: int
    too_recent: int
    """How many met or missed starts came after `until`."""

    @property
    def label(self) -> str:
        return "No clear trend" if self.direction == "steady" else f"Getting {self.direction}"

    @property
    def figures(self) -> str:
        recent, before = percent(self.met, self.started), percent(self.met_before, self.started_before)
        return f"{recent} kept from {self.since} to {self.until}, against {before} before"

    def __str__(self) -> str:
        return f"{self.label}: {self.figures}"


class Why(NamedTuple):
    """Where the misses of one deadline gather, or with no deadline the deviations of the cases."""

    deadline: Deadline | None
    started: int
    missed: int
    hotspots: tuple[Hotspot, ...] = ()
    """The highest share of misses first."""
    waits: tuple[LongWait, ...] = ()
    """The largest difference first."""
    trend: Trend | None = None
    """None without dates, or with too few starts that are old enough."""
    tried: tuple[str, ...] = ()
    left_out: tuple[tuple[str, str], ...] = ()
    """Each attribute that was not tried, or whose finding is withheld, with the reason."""
    blanks_left_out: tuple[str, ...] = ()
    """The tried attributes whose cases with no value were not tried."""

    @property
    def title(self) -> str:
        return "conformance" if self.deadline is None else f"deadline {self.deadline.name}"

    @property
    def heading(self) -> str:
        """What introduces the hotspots, or says that there is none."""
        verb, past = ("deviate", "deviates") if self.deadline is None else ("miss", "misses")
        if self.hotspots:
            return f"These {verb} more often than the others"
        if not self.started:
            return "Nothing is decided yet"
        if self.missed in (0, self.started):
            return f"{'Every' if self.missed else 'No'} case {past}, so there is nothing to compare"
        if self.started < 2 * FEWEST_CASES:
            return "Nothing stands out: there are too few cases to compare"
        if not self.tried:
            return "Nothing stands out: there is no attribute to compare the cases by"
        return f"Nothing stands out: no value's cases {verb} clearly more often than the others"

    @property
    def scope(self) -> str:
        """Says what was tried and what was left out; empty if nothing was looked at."""
        reasons: dict[str, list[str]] = {}
        for name, reason in self.left_out:
            reasons.setdefault(reason, []).append(name)
        parts = [f"Tried {counted(len(self.tried), 'attribute')}: {_some(self.tried)}."] if self.tried else []
        parts += (f"Left out as {reason}: {_some(tuple(names))}." for reason, names in reasons.items())
        if self.blanks_left_out:
            parts.append(f"Having no value was not tried for {_some(self.blanks_left_out)}.")
        return " ".join(parts)


def _some(names: tuple[str, ...]) -> str:
    more = len(names) - _NAMED
    return series([*names[:_NAMED], f"{more:,} more"] if more > 1 else names)
