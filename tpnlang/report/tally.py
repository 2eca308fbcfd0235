"""Totals over the cases of one net: the traces of a check, or one log."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from tpnlang.model.alignment import Alignment
from tpnlang.model.net import Net
from tpnlang.model.trace import Trace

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


class ActivityTally(NamedTuple):
    label: str
    events: int
    """Observed, whether or not the alignment matches them."""
    late: Excess
    early: Excess
    missing: int
    unexpected: int
    fitting_late: int
    """Late events in the cases whose labels fit."""
    fitting_early: int


class TransitionTally(NamedTuple):
    events: int
    """Observed events that the alignments match with it."""
    late: int
    early: int


class CaseCost(NamedTuple):
    case: int
    """An index into the log's cases, or into the traces that were tallied."""
    name: str
    edits: int
    time_cost: Fraction


class Tally(NamedTuple):
    net: Net
    calendar: bool
    cases: int
    conforming: int
    label_fitting: int
    edits: int
    time_cost: Fraction
    fitting_time_cost: Fraction
    """Of the cases whose labels fit."""
    not_optimal: int
    """Includes the unaligned cases."""
    unaligned: int
    activities: tuple[ActivityTally, ...]
    """The net's labels, then the other observed ones."""
    transitions: dict[str, TransitionTally]
    """By name."""
    worst: tuple[CaseCost, ...]
    """Deviating cases, the dearest first."""


def tally_traces(net: Net, cases: Sequence[tuple[Trace, Alignment | None]]) -> Tally:
    aligned = [alignment for _, alignment in cases if alignment is not None]
    deviating = [
        (-alignment.cost, CaseCost(index, trace.name, alignment.edits, alignment.time_cost))
        for index, (trace, alignment) in enumerate(cases)
        if alignment is not None and not alignment.conforms
    ]
    return Tally(
        net,
        calendar=any(trace.calendar for trace, _ in cases),
        cases=len(cases),
        conforming=len(aligned) - len(deviating),
        label_fitting=sum(alignment.edits == 0 for alignment in aligned),
        edits=sum(alignment.edits for alignment in aligned),
        time_cost=sum((alignment.time_cost for alignment in aligned), Fraction(0)),
        fitting_time_cost=sum(
            (alignment.time_cost for alignment in aligned if not alignment.edits), Fraction(0)
        ),
        not_optimal=len(cases) - sum(alignment.optimal for alignment in aligned),
        unaligned=len(cases) - len(aligned),
        activities=_activities(
            net, Counter(event.label for trace, _ in cases for event in trace.events), aligned
        ),
        transitions=_transitions(net, aligned),
        worst=tuple(case for _, case in sorted(deviating)[:WORST_CASES]),
    )


def _activities(net: Net, events: Counter[str], alignments: Sequence[Alignment]) -> tuple[ActivityTally, ...]:
    sizes: defaultdict[tuple[str | None, str], list[Fraction]] = defaultdict(list)
    counts: Counter[tuple[str | None, str]] = Counter()
    for alignment in alignments:
        for move in alignment.moves:
            counts[move.label, move.kind] += 1
            if move.cause is not None:
                key = (move.label, "late" if move.correction < 0 else "early")
                sizes[key].append(abs(move.correction))
                counts[key] += not alignment.edits
    return tuple(
        ActivityTally(
            label,
            events[label],
            Excess.of(sizes[label, "late"]),
            Excess.of(sizes[label, "early"]),
            *(counts[label, kind] for kind in ("model", "log", "late", "early")),
        )
        for label in dict.fromkeys((*net.labels, *events))
    )


def _transitions(net: Net, alignments: Sequence[Alignment]) -> dict[str, TransitionTally]:
    counts: Counter[tuple[str, str]] = Counter()
    for alignment in alignments:
        for move in alignment.moves:
            if move.kind == "sync" and move.transition is not None:
                counts[move.transition.name, "events"] += 1
                if move.cause is not None:
                    counts[move.transition.name, "late" if move.correction < 0 else "early"] += 1
    fields = TransitionTally._fields
    return {t.name: TransitionTally(*(counts[t.name, field] for field in fields)) for t in net.transitions}
