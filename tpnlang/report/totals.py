"""The totals of a check: a `Tally` for the cases of one net, and a `Summary` over several tallies.

A tally also lists its caveats: all that weakens its verdict. Each report and the editor show them.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, field
from fractions import Fraction
from typing import Any, NamedTuple

from tpnlang.align.fitness import CaseSize
from tpnlang.compiler.hidden_bounds import find_hidden_bounds
from tpnlang.formats.logs.caveats import caveat
from tpnlang.model.caveat import Caveat
from tpnlang.model.deadline import VERDICTS, Deadline, Verdict, deviates, stops_at_end
from tpnlang.model.net import Net
from tpnlang.model.record import Record, record
from tpnlang.source.advice import Audience, flag_or_line, worded_for
from tpnlang.source.phrases import counted, listed

_NAMED = 3
_LEAST_UNFINISHED_SHARE = 0.01

WORST_CASES = 20
_FINISHED_BY_ADVICE = "name the activities that end a case with " + flag_or_line("finished_by")

_EMPTY: Mapping[str, Any] = {}

_DEADLINE_TOTALS = ("started", *VERDICTS, "excess")


def _caveats_of(tally: "Tally") -> tuple[Caveat, ...]:
    """Returns a tally's caveats. Where the log's reader counted one kind too, its count is used."""
    found = {each.kind: each for each in (*_of_tally(tally), *tally.input_caveats)}
    return tuple(each for each in found.values() if each.count)


def caveats_text(caveats: Iterable[Caveat], audience: Audience | None = None) -> str:
    """Words caveats in one line, which is empty if there are none."""
    texts = [worded_for(audience, each.text) if audience else each.text for each in caveats]
    return f"Caveat{'s' if len(texts) > 1 else ''}: {'; '.join(texts)}" if texts else ""


def _of_tally(tally: "Tally") -> Iterator[Caveat]:
    net = tally.net
    if not tally.cases:
        yield Caveat("no_cases", 1, "there is no case, so nothing was tested")
    if not tally.can_be_late:
        yield Caveat("no_deadline", 1, "the net has no deadline or upper bound, so nothing can be late")
    hidden = list(
        dict.fromkeys(each.transition.label or each.transition.name for each in find_hidden_bounds(net))
    )
    words = f"a silent step can excuse any wait for {listed(hidden, limit=_NAMED)}"
    yield Caveat("hidden_deadlines", len(hidden), words)
    idle = [each.deadline.name for each in tally.deadlines if not each.started]
    yield Caveat("unstarted_deadlines", len(idle), f"no case started {listed(idle, 'or', _NAMED)}")
    unknown = sum(each.unknown for each in tally.deadlines)
    yield Caveat("unknown_verdicts", unknown, f"{counted(unknown, 'deadline verdict')} unknown")
    yield caveat("untimed_events", tally.untimed_events)
    if not net.accepts_any_activity:
        labels = set(net.labels)
        yield caveat("unknown_activities", sum(a.events for a in tally.activities if a.label not in labels))
    if tally.can_be_late:
        words = f"{counted(tally.unwatched, 'running case')} with no `now`, never overdue"
        yield Caveat("unwatched_cases", tally.unwatched, words)
    if tally.unended >= tally.cases * _LEAST_UNFINISHED_SHARE:
        verb = "lacks only its" if tally.unended == 1 else "lack only their"
        # With no final marking, `--unfinished running` would take even a closed case for running.
        advice = "use " + flag_or_line("unfinished running") if net.final is not None else _FINISHED_BY_ADVICE
        words = f"{counted(tally.unended, 'case')} {verb} ending (if still running, " + advice + ")"
        yield Caveat("unfinished_cases", tally.unended, words)
    if net.final is None and tally.running == tally.cases:
        if tally.variants and tally.overdue:
            words = "every case counts as running, even a closed one (" + _FINISHED_BY_ADVICE + ")"
            yield Caveat("endless_cases", tally.running, words)
        endless = [
            each.deadline.name for each in tally.deadlines if each.started and stops_at_end(each.deadline)
        ]
        words = f"every case counts as running, so no case's end stops {listed(endless, 'or', _NAMED)}"
        yield Caveat("endless_deadlines", len(endless), words)
    unproven = tally.not_optimal - tally.unaligned
    yield Caveat("unproven_cases", unproven, f"{counted(unproven, 'answer')} not proven optimal")
    yield Caveat("unaligned_cases", tally.unaligned, f"{counted(tally.unaligned, 'case')} not aligned")


class ExcessStatistics(NamedTuple):
    """How often something was late (or early), and by how much, in the net's unit."""

    events: int = 0
    typical: Fraction = Fraction(0)
    """The median."""
    worst: Fraction = Fraction(0)

    @staticmethod
    def of(sizes: Iterable[Fraction | int], unit: Fraction = Fraction(1)) -> "ExcessStatistics":
        ordered = sorted(sizes)
        if not ordered:
            return ExcessStatistics()
        middle = len(ordered) // 2
        return ExcessStatistics(
            len(ordered), (ordered[middle] + ordered[~middle]) * unit / 2, ordered[-1] * unit
        )


class Miss(NamedTuple):
    """A case that missed a deadline, given by its index and name."""

    case: int
    name: str
    verdict: Verdict
    excess: Fraction


class DueItem(NamedTuple):
    """A deadline or a step that a running case waits for."""

    case: int
    name: str
    """The name of the case."""
    what: str
    """The deadline's name, or the step's label."""
    is_step: bool
    left: Fraction
    """The time from `now` until it is due, on a deadline's own clock; negative once that has passed."""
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
    """The total time by which the late starts are late. All amounts are in the deadline's unit."""
    lateness: ExcessStatistics
    worst: tuple[Miss, ...]
    """The worst misses: the largest excess first, and the unmet ones last."""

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
        """The number of starts that were met or missed, of which the share met is taken."""
        return self.met + self.missed


class ActivityTally(NamedTuple):
    label: str
    events: int
    """The observed events, whether or not the alignment matches them."""
    late: ExcessStatistics
    early: ExcessStatistics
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


@record
class CaseCost(Record):
    case: int
    """An index into the log's cases, or into the traces that were tallied."""
    name: str
    edits: int
    time_cost: Fraction
    _: KW_ONLY
    size: CaseSize = field(default=CaseSize(0, 0), compare=False)


@record
class Tally(Record):
    net: Net
    calendar: bool
    cases: int
    conforming: int
    label_fitting: int
    edits: int
    time_cost: Fraction
    fitting_time_cost: Fraction
    """The time cost of the cases whose labels fit."""
    not_optimal: int
    """The number of cases that are not proven optimal, the unaligned ones included."""
    unaligned: int
    activities: tuple[ActivityTally, ...]
    """The net's labels, then the other observed ones."""
    transitions: dict[str, TransitionTally]
    """The totals of each transition, by its name."""
    worst: tuple[CaseCost, ...]
    """Deviating cases, ranked by what alignments minimise."""
    _: KW_ONLY
    sizes: Sequence[tuple[CaseSize, int]] = field(default=(), compare=False)
    """How many of the aligned cases have each size."""
    deadlines: tuple[DeadlineTally, ...] = ()
    running: int = 0
    overdue: int = 0
    waiting: int = 0
    """Running cases that are not overdue, and have a clock that must still be stopped."""
    unwatched: int = 0
    """Running cases with no `now`."""
    dues: tuple[DueItem, ...] = ()
    """The longest overdue, and then what falls due first."""
    untimed_events: int = 0
    firings: Mapping[str, int] = field(default=_EMPTY, compare=False)
    """How often the alignments fire each transition, observed or not."""
    groups: Mapping[str, Mapping[str, "Tally"]] = field(default=_EMPTY, compare=False)
    """The totals, less activities, by attribute and value, the largest first. No value is the empty one."""
    by_last: tuple[str, ...] = field(default=(), compare=False)
    """The attributes in `groups` whose last values count."""
    unblamed: tuple[int, ...] = field(default=(), compare=False)
    """The cases whose times fit no run, though no edit, late or early event or missed deadline says why."""
    variants: int = field(default=0, compare=False)
    """How many orders of activities a log has."""
    unended: int = field(default=0, compare=False)
    """The cases that lack only their ending, in a log that does not say whether cases may be running."""
    input_caveats: tuple[Caveat, ...] = field(default=(), compare=False)
    """The caveats that are counted in the input, by a log's reader or in the values that `when` tests."""
    checked_nothing: bool = field(default=False, compare=False)
    """Whether a log's cases conform only because none could have deviated. That is an error."""

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        return _caveats_of(self)

    @property
    def can_be_late(self) -> bool:
        bounded = any(transition.interval.upper is not None for transition in self.net.transitions)
        return bounded or any(deadline.can_be_late for deadline in self.net.deadlines)

    def deadline_of(self, due: DueItem) -> Deadline | None:
        return None if due.is_step else next(each for each in self.net.deadlines if each.name == due.what)

    @property
    def fitness(self) -> Fraction | None:
        """The mean fitness of the aligned cases, as pm4py's `average_trace_fitness`."""
        return _mean_fitness([self])


def _mean_fitness(tallies: Sequence[Tally]) -> Fraction | None:
    """Returns the mean fitness; None if no case is aligned, or one has no fitness."""
    total, cases = Fraction(0), 0
    for tally in tallies:
        for size, count in tally.sizes:
            if (fitness := size.fitness(tally.net)) is None:
                return None
            total, cases = total + fitness * count, cases + count
    return total / cases if cases else None


@record
class Summary(Record):
    """The totals over the traces and the cases of logs in several tallies."""

    traces: int
    conforming: int
    label_fitting: int
    edits: int
    time_cost: Fraction | None
    """The sum in the smallest unit of the nets with a cost; None if only some of those have a unit."""
    not_optimal: int
    unaligned: int
    activities: dict[str, tuple[int, int]]
    """The late and early counts of each activity that has any."""
    _: KW_ONLY
    unit: Fraction | None = field(default=None, compare=False)
    """Seconds in one unit of `time_cost`; None where that is a bare number."""
    tallies: Sequence[Tally] = field(default=(), compare=False)

    @property
    def fitness(self) -> Fraction | None:
        return _mean_fitness(self.tallies)

    @property
    def running(self) -> int:
        return sum(tally.running for tally in self.tallies)

    @property
    def overdue(self) -> int:
        return sum(tally.overdue for tally in self.tallies)

    @property
    def untimed_events(self) -> int:
        return sum(tally.untimed_events for tally in self.tallies)

    @property
    def deadlines(self) -> dict[str, dict[str, int | Fraction]]:
        """Each deadline's starts, verdicts and `excess`, which is in its unit.

        A deadline with a clock of its own also has `unit_seconds`, which may not be its net's.
        Different deadlines of one name are kept apart, as `Net.name`.
        """
        alike: dict[tuple[Deadline, Fraction | None], tuple[str, list[DeadlineTally]]] = {}
        for tally in self.tallies:
            for each in tally.deadlines:
                alike.setdefault(
                    (each.deadline, tally.net.clock_of(each.deadline).unit), (tally.net.name, [])
                )[1].append(each)
        names, totals = Counter(deadline.name for deadline, _ in alike), {}
        for (deadline, unit), (net, parts) in alike.items():
            key = deadline.name if names[deadline.name] == 1 else f"{net}.{deadline.name}"
            while key in totals:
                key += "'"
            totals[key] = {name: sum(getattr(each, name) for each in parts) for name in _DEADLINE_TOTALS}
            if deadline.clock is not None:
                totals[key]["unit_seconds"] = unit or 1
        return totals

    @property
    def groups(self) -> dict[str, dict[str, "Summary"]]:
        """The totals by attribute and value."""
        parts: dict[str, dict[str, list[Tally]]] = {}
        for tally in self.tallies:
            for attribute, groups in tally.groups.items():
                for value, group in groups.items():
                    parts.setdefault(attribute, {}).setdefault(value, []).append(group)
        return {name: {value: summarise(own) for value, own in by.items()} for name, by in parts.items()}


def summarise(tallies: Sequence[Tally]) -> Summary:
    activities: dict[str, tuple[int, int]] = {}
    for activity in (activity for tally in tallies for activity in tally.activities):
        if activity.late.events or activity.early.events:
            late, early = activities.get(activity.label, (0, 0))
            activities[activity.label] = (late + activity.late.events, early + activity.early.events)
    time_cost, unit = _time_cost(tallies)
    return Summary(
        traces=sum(tally.cases for tally in tallies),
        conforming=sum(tally.conforming for tally in tallies),
        label_fitting=sum(tally.label_fitting for tally in tallies),
        edits=sum(tally.edits for tally in tallies),
        time_cost=time_cost,
        not_optimal=sum(tally.not_optimal for tally in tallies),
        unaligned=sum(tally.unaligned for tally in tallies),
        activities=activities,
        unit=unit,
        tallies=tallies,
    )


def _time_cost(tallies: Sequence[Tally]) -> tuple[Fraction | None, Fraction | None]:
    """Returns the sum of the tallies' time costs, and its unit."""
    costly = [tally for tally in tallies if tally.time_cost] or tallies[:1]
    units = [tally.net.seconds_per_unit for tally in costly if tally.net.unit or tally.calendar]
    if not units:
        return sum((tally.time_cost for tally in costly), Fraction(0)), None
    if len(units) < len(costly):
        return None, None
    return sum(tally.time_cost * tally.net.seconds_per_unit for tally in costly) / min(units), min(units)
