"""From the cases of one net to their tally. Traces are counted move by move, and a log in its columns."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from heapq import nlargest, nsmallest
from itertools import accumulate
from typing import Any, NamedTuple

from tpnlang.align.fitness import CaseSize
from tpnlang.diagnostics.phrases import display_name
from tpnlang.model.alignment import Alignment, Objective
from tpnlang.model.blame import off_time_events, sole_transitions
from tpnlang.model.deadline import Verdict
from tpnlang.model.net import Net
from tpnlang.model.time_scale import observed_stamps, scale_of
from tpnlang.model.trace import Stamp, Trace
from tpnlang.model.trace_verdicts import deadline_verdicts, in_zone
from tpnlang.report.doubtful_conditions import doubts_in_traces
from tpnlang.report.holiday_gaps import holiday_gaps_in_traces
from tpnlang.report.totals import (
    WORST_CASES,
    ActivityTally,
    CaseCost,
    DeadlineStarts,
    DueItem,
    ExcessStatistics,
    Tally,
    TransitionTally,
    no_deadline_starts,
    tally_deadline,
)

_FEWEST_EDITS_FIRST = Objective()
AwaitedRow = tuple[bool, Any, int, str, bool]
"""What a running case awaits: (is in time, time left on its clock in `wait_tick`, case, name, is a step)."""
_OffTimeRow = tuple[str, str | None, bool, Any, bool]
"""A late or early event: (label, transition, is late, amount in `tick`, its case's labels fit)."""


class AttributeValues(NamedTuple):
    """The values of one attribute. The empty string is no value."""

    of_cases: Sequence[str]
    """The first value that each case has, or its `last`."""
    of_events: Sequence[str]
    """The value that `when` sees at each event, or else the case's. Events are numbered through all cases."""
    last: bool = False

    def of_verdict(self, case: int, start: int, stop: int) -> str:
        """The value under which a verdict counts. `stop` is -1 if its clock never stopped."""
        event = stop if self.last else start
        return self.of_cases[case] if event < 0 else self.of_events[event]


class CaseCounts(NamedTuple):
    """What is known case by case, and so can be totalled for any group of cases. A case is its index."""

    deviating: list[tuple[int, int, Any, int, bool]]
    """Each deviating case, its edits, time cost in `cost_unit` and events, and whether it is running."""
    unaligned: list[int]
    not_optimal: list[int]
    running: list[int]
    unwatched: list[int]
    overdue: list[int]
    untimed: list[int]
    """A case for each event with no time."""
    clocks: list[dict[Verdict, DeadlineStarts]]
    """The starts of each deadline, by their verdict."""

    @staticmethod
    def empty(net: Net) -> "CaseCounts":
        return CaseCounts([], [], [], [], [], [], [], [no_deadline_starts() for _ in net.deadlines])

    def split(self, net: Net, values: AttributeValues) -> Mapping[str, "CaseCounts"]:
        parts = defaultdict[str, CaseCounts](lambda: CaseCounts.empty(net))
        for row in self.deviating:
            parts[values.of_cases[row[0]]].deviating.append(row)
        for kind in ("unaligned", "not_optimal", "running", "unwatched", "overdue", "untimed"):
            for case in getattr(self, kind):
                getattr(parts[values.of_cases[case]], kind).append(case)
        for number, by_verdict in enumerate(self.clocks):
            for verdict, clocks in by_verdict.items():
                for case, start, stop, excess in zip(*clocks, strict=True):
                    cases, starts, stops, excesses = parts[values.of_verdict(case, start, stop)].clocks[
                        number
                    ][verdict]
                    cases.append(case)
                    starts.append(start)
                    stops.append(stop)
                    excesses.append(excess)
        return parts


class TallyInputs(NamedTuple):
    """All that a tally is made from."""

    net: Net
    objective: Objective
    calendar: bool
    names: Sequence[str]
    sizes: Counter[CaseSize]
    of_cases: CaseCounts
    cost_unit: Fraction
    waits: Sequence[AwaitedRow]
    wait_tick: Fraction
    now_of: Callable[[int], Stamp | None]
    """The `now` of a running case, if it has dates."""
    clock_tick: Fraction
    """The unit of the deadlines' excesses."""
    events: Counter[str]
    left_out: Counter[str]
    """The unexpected events by label, as `events` has all observed ones."""
    matched: Counter[str]
    unobserved: Counter[str]
    """The firings without an event by transition name, as `matched` has those with one."""
    off_time: Sequence[_OffTimeRow]
    tick: Fraction
    off_time_cases: Sequence[int]
    """The case of each late or early event."""

    def ranked(self, most: int | None = None) -> list[CaseCost]:
        """The deviating cases, the worst first."""
        edit_cost, deviating = self.objective.edit_cost, self.of_cases.deviating
        rank = Objective(edit_cost and edit_cost / self.cost_unit).rank
        worst = nlargest(most or len(deviating), deviating, lambda case: rank(*case[1:3]))
        return [
            CaseCost(
                case, self.names[case], edits, cost * self.cost_unit, size=CaseSize(edits, events, partial)
            )
            for case, edits, cost, events, partial in worst
        ]

    def dues(self, most: int | None = None) -> tuple[DueItem, ...]:
        """What is overdue, the longest first; then what falls due, the soonest first. `most` of each."""
        return tuple(
            DueItem(case, self.names[case], what, is_step, left * self.wait_tick, not in_time)
            for in_time in (False, True)
            for _, left, case, what, is_step in self._most_urgent(
                most or len(self.waits), [wait for wait in self.waits if wait[0] == in_time]
            )
        )

    def _most_urgent(self, most: int, waits: list[AwaitedRow]) -> list[AwaitedRow]:
        """Among unlike clocks, what is overdue ranks by its seconds, and the rest by the real time left."""
        clocks = {each.name: self.net.clock_of(each) for each in self.net.deadlines if each.clock}
        if not clocks:
            return nsmallest(most, waits)

        def urgency(wait: AwaitedRow) -> tuple[Fraction, AwaitedRow]:
            in_time, left, case, what, is_step = wait
            scale, now = scale_of(self.net if is_step else clocks.get(what, self.net)), self.now_of(case)
            if not in_time or now is None:
                return left * self.wait_tick * scale.unit, wait
            now = in_zone(self.net, now, scale)
            due = scale.stamp(scale.time(now) + left * self.wait_tick, now.offset, earliest=True)
            return scale.instant(due) - scale.instant(now), wait

        alike = defaultdict[object, list[AwaitedRow]](list)
        for wait in waits:
            alike[wait[3:], self.now_of(wait[2])].append(wait)
        return nsmallest(most, (wait for each in alike.values() for wait in nsmallest(most, each)), urgency)

    def groups(self, values: AttributeValues) -> dict[str, Tally]:
        """The totals for each value, the most frequent first."""
        parts, sizes = self.of_cases.split(self.net, values), Counter(values.of_cases)
        ordered = sorted({*sizes, *parts}, key=lambda value: (-sizes[value], value))
        return {value: self._totals(sizes[value], parts[value]) for value in ordered}

    def _totals(self, cases: int, counts: CaseCounts) -> Tally:
        aligned, deviating = cases - len(counts.unaligned), counts.deviating
        pairs = zip(self.net.deadlines, counts.clocks, strict=True)
        awaited = (clocks["open"].cases for deadline, clocks in pairs if deadline.must_stop)
        return Tally(
            self.net,
            self.calendar,
            cases,
            conforming=aligned - len(deviating),
            label_fitting=aligned - sum(1 for case in deviating if case[1]),
            edits=sum(case[1] for case in deviating),
            time_cost=sum(case[2] for case in deviating) * self.cost_unit,
            fitting_time_cost=sum(case[2] for case in deviating if not case[1]) * self.cost_unit,
            not_optimal=len(counts.not_optimal),
            unaligned=len(counts.unaligned),
            activities=(),
            transitions={},
            worst=(),
            deadlines=tuple(
                tally_deadline(deadline, clocks, self.clock_tick, self.names)
                for deadline, clocks in zip(self.net.deadlines, counts.clocks, strict=True)
            ),
            running=len(counts.running),
            overdue=len(counts.overdue),
            waiting=len(set[int]().union(*awaited).difference(counts.overdue)),
            unwatched=len(counts.unwatched),
            untimed_events=len(counts.untimed),
        )

    def _unblamed(self) -> tuple[int, ...]:
        """The cases that have a time cost, though no count of edits or of late or early events tells why."""
        blamed = set(self.off_time_cases)
        if self.net.accepts_any_activity:
            # Such a net is summed up by its deadlines alone.
            clocks = self.of_cases.clocks
            blamed = {case for each in clocks for case in (*each["late"].cases, *each["early"].cases)}
        costly = (case for case, edits, cost, _, _ in self.of_cases.deviating if cost and not edits)
        return tuple(case for case in costly if case not in blamed)

    def tally(self, by: Mapping[str, AttributeValues] | None = None) -> Tally:
        net = self.net.for_activities(self.events)
        labels = {t.name: t.label for t in net.transitions}
        amounts = defaultdict[tuple[str | None, bool], list[Any]](list)
        off_time, where_fitting, missing = Counter[Any](), Counter[Any](), Counter[str | None]()
        for (label, name, late, amount, fitting), count in Counter(self.off_time).items():
            amounts[label, late] += [amount] * count
            off_time[name, late] += count
            where_fitting[label, late] += count * fitting
        for name, count in self.unobserved.items():
            missing[labels[name]] += count

        def activity(label: str) -> ActivityTally:
            late, early = (ExcessStatistics.of(amounts[label, late], self.tick) for late in (True, False))
            fitting = (where_fitting[label, late] for late in (True, False))
            edits = (missing[label], self.left_out[label])
            return ActivityTally(label, self.events[label], late, early, *edits, *fitting)

        own = [transition.name for transition in self.net.transitions]
        return self._totals(len(self.names), self.of_cases)._replace(
            activities=tuple(map(activity, dict.fromkeys((*net.labels, *self.events)))),
            transitions={
                n: TransitionTally(self.matched[n], off_time[n, True], off_time[n, False]) for n in own
            },
            worst=tuple(self.ranked(WORST_CASES)),
            unblamed=self._unblamed(),
            sizes=tuple(self.sizes.items()),
            dues=self.dues(WORST_CASES),
            firings={name: self.matched[name] + self.unobserved[name] for name in own},
            groups={attribute: self.groups(values) for attribute, values in (by or {}).items()},
            by_last=tuple(attribute for attribute, values in (by or {}).items() if values.last),
        )


def tally_traces(
    net: Net,
    cases: Sequence[tuple[Trace, Alignment | None]],
    objective: Objective = _FEWEST_EDITS_FIRST,
    by: Sequence[str] = (),
    by_last: Sequence[str] = (),
) -> Tally:
    traces = [trace for trace, _ in cases]
    aligned = [(trace, found) for trace, found in cases if found is not None]
    moves = [move for _, found in aligned for move in found.moves]
    fired = [(move.transition.name, move) for move in moves if move.transition]
    off_time = [(case, row) for case, each in enumerate(cases) for row in _off_time_rows(net, *each)]
    of_cases, waits = CaseCounts.empty(net), list[AwaitedRow]()
    firsts = accumulate((len(trace.events) for trace in traces), initial=0)
    for case, ((trace, found), first) in enumerate(zip(cases, firsts, strict=False)):
        waits += _count_trace(net, case, trace, found, first, of_cases)
    tally = TallyInputs(
        net,
        objective,
        calendar=any(trace.calendar for trace in traces),
        names=[trace.name for trace in traces],
        sizes=Counter(CaseSize(found.edits, len(trace.events), trace.partial) for trace, found in aligned),
        of_cases=of_cases,
        cost_unit=Fraction(1),
        waits=waits,
        wait_tick=Fraction(1),
        now_of=lambda case: observed_stamps(net, traces[case]).now if traces[case].calendar else None,
        clock_tick=Fraction(1),
        events=Counter(event.label for trace in traces for event in trace.events),
        left_out=Counter(move.label or "" for move in moves if move.kind == "log"),
        matched=Counter(name for name, move in fired if move.kind == "sync"),
        unobserved=Counter(name for name, move in fired if move.kind != "sync"),
        off_time=[row for _, row in off_time],
        tick=Fraction(1),
        off_time_cases=[case for case, _ in off_time],
    ).tally({attribute: trace_values(traces, attribute, attribute in by_last) for attribute in by})
    return tally._replace(input_caveats=doubts_in_traces(net, traces) + holiday_gaps_in_traces(net, traces))


def _off_time_rows(net: Net, trace: Trace, found: Alignment | None) -> Iterator[_OffTimeRow]:
    verdicts = deadline_verdicts(net, trace) if found is None else found.verdicts
    if not (missed := off_time_events(net, verdicts, found)):
        return
    fired = {move.event: move.transition for move in (found.moves if found else ())}
    sole = {} if found and not found.edits else sole_transitions(net)
    for (event, late), each in missed.items():
        label = trace.events[event].label
        transition = fired.get(event) or (net.transitions[sole[label]] if label in sole else None)
        yield (
            label,
            transition.name if transition else None,
            late,
            each.in_unit_of(net),
            bool(found and not found.edits),
        )


def _count_trace(
    net: Net, case: int, trace: Trace, found: Alignment | None, first_event: int, counts: CaseCounts
) -> Iterator[AwaitedRow]:
    """Adds one trace to `counts`, and yields what it waits for."""
    verdicts = deadline_verdicts(net, trace) if found is None else found.verdicts
    step = None if found is None else found.due_step
    if found is not None and not found.conforms:
        counts.deviating.append((case, found.edits, found.time_cost, len(trace.events), trace.partial))
    for cases, times in (
        (counts.unaligned, found is None),
        (counts.not_optimal, found is None or not found.optimal),
        (counts.running, trace.partial),
        (counts.unwatched, trace.partial and trace.now is None),
        (counts.overdue, any(each.verdict == "overdue" for each in verdicts) or bool(step and step.overdue)),
        (counts.untimed, sum(event.time is None for event in trace.events)),
    ):
        cases += [case] * times
    for each in verdicts:
        clocks = counts.clocks[net.deadlines.index(each.deadline)][each.verdict]
        stop = -1 if each.stop is None else first_event + each.stop
        for column, cell in zip(clocks, (case, first_event + each.start, stop, each.excess), strict=True):
            column.append(cell)
        if each.time_left is not None:
            yield each.verdict == "open", each.time_left, case, each.deadline.name, False
    if step is not None and trace.now is not None:
        yield not step.overdue, step.due - trace.now, case, display_name(step.transition), True


def trace_values(traces: Sequence[Trace], attribute: str, last: bool = False) -> AttributeValues:
    values = AttributeValues(of_cases := list[str](), of_events := list[str](), last)
    for trace in traces:
        latest = trace.values(attribute)
        given = (value for name, value, _ in trace.attributes if name == attribute)
        known = [value for value in latest if value] or [value for value in given if value] or [""]
        of_cases.append(known[-1 if last else 0])
        of_events += (value or of_cases[-1] for value in latest)
    return values
