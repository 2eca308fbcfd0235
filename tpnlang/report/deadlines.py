"""The totals of one deadline, and the clocks that still run."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from heapq import nlargest
from typing import Any, NamedTuple

from tpnlang.model.deadline import VERDICTS, Deadline, Verdict, deviates

WORST_CASES = 20


class Excess(NamedTuple):
    """How often something was late (or early), and by how much, in the net's unit."""

    events: int = 0
    typical: Fraction = Fraction(0)
    """The median."""
    worst: Fraction = Fraction(0)

    @staticmethod
    def of(sizes: Iterable[Fraction | int], unit: Fraction = Fraction(1)) -> "Excess":
        ordered = sorted(sizes)
        if not ordered:
            return Excess()
        middle = len(ordered) // 2
        return Excess(len(ordered), (ordered[middle] + ordered[~middle]) * unit / 2, ordered[-1] * unit)


class Miss(NamedTuple):
    case: int
    name: str
    """The case's."""
    verdict: Verdict
    excess: Fraction


class Due(NamedTuple):
    """A deadline or a step that a running case waits for."""

    case: int
    name: str
    """The case's."""
    what: str
    """The deadline's name, or the step's label."""
    is_step: bool
    left: Fraction
    """From `now` until it is due; negative once that has passed."""
    overdue: bool


class DeadlineTally(NamedTuple):
    deadline: Deadline
    met: int
    late: int
    early: int
    unknown: int
    unmet: int
    overdue: int
    open: int
    excess: Fraction
    """What the late ones are late by, in all."""
    lateness: Excess
    worst: tuple[Miss, ...]
    """The largest excess first, and the unmet ones last."""

    @property
    def counts(self) -> dict[Verdict, int]:
        return {verdict: getattr(self, verdict) for verdict in VERDICTS}

    @property
    def started(self) -> int:
        return sum(self.counts.values())

    @property
    def missed(self) -> int:
        return sum(count for verdict, count in self.counts.items() if deviates(self.deadline, verdict))

    @property
    def decided(self) -> int:
        """What the share met is a share of."""
        return self.met + self.missed


class Clocks(NamedTuple):
    """The starts of one deadline that got one verdict, in columns."""

    cases: list[int]
    starts: list[int]
    """Events, numbered through all cases."""
    excesses: list[Any]
    """In ticks."""


def no_clocks() -> dict[Verdict, Clocks]:
    return {verdict: Clocks([], [], []) for verdict in VERDICTS}


def tally_deadline(
    deadline: Deadline, clocks: Mapping[Verdict, Clocks], tick: Fraction, names: Sequence[str]
) -> DeadlineTally:
    misses = [
        Miss(cases[row], names[cases[row]], verdict, excesses[row] * tick)
        for verdict, (cases, _, excesses) in clocks.items()
        if deviates(deadline, verdict)
        for row in nlargest(WORST_CASES, range(len(cases)), excesses.__getitem__)
    ]
    late = clocks["late"].excesses
    return DeadlineTally(
        deadline,
        **{verdict: len(clocks[verdict].cases) for verdict in VERDICTS},
        excess=sum(late) * tick,
        lateness=Excess.of(late, tick),
        worst=tuple(nlargest(WORST_CASES, misses, lambda miss: miss.excess)),
    )
