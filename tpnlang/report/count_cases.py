"""From the cases of one net to their tally. Traces are counted move by move, and a log in its columns."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from heapq import nlargest, nsmallest
from typing import Any, NamedTuple

from tpnlang.align.fitness import CaseSize
from tpnlang.diagnostics.phrases import display_name
from tpnlang.model.alignment import Alignment, Objective
from tpnlang.model.blame import off_time_events, sole_transitions
from tpnlang.model.deadline import VERDICTS, Deadline, DeadlineVerdict, Verdict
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
    DeadlineTally,
    DueItem,
    ExcessStatistics,
    Miss,
    Tally,
    TransitionTally,
)

_FEWEST_EDITS_FIRST = Objective()
AwaitedRow = tuple[bool, Any, int, str, bool]
"""What a running case awaits: (is in time, time left on its clock in `wait_tick`, case, name, is a step)."""
OffTimeKind = tuple[str, str | None, bool, bool]
"""What late or early events share: (label, transition, is late, their case's labels fit)."""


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


class CaseSums(NamedTuple):
    """The numbers that add up over cases. Time costs are in `cost_unit`."""

    cases: Any
    deviating: Any
    edited: Any
    edits: Any
    time_cost: Any
    fitting_time_cost: Any
    unaligned: Any
    not_optimal: Any
    running: Any
    unwatched: Any
    untimed: Any


class ClockCounts(NamedTuple):
    """The starts of one deadline. A case is its index, and an excess is in `clock_tick`."""

    verdicts: Mapping[Verdict, int]
    late_by: Sequence[Any]
    worst: Sequence[tuple[int, Verdict, Any]]
    """The case, verdict and excess of the worst misses. Of equal ones, the earlier in `VERDICTS` is first."""
    open_cases: Sequence[int]


class CaseCounts(NamedTuple):
    """What can be totalled for any group of cases."""

    sums: CaseSums
    overdue: Sequence[int]
    clocks: Sequence[ClockCounts]


class TallyInputs(NamedTuple):
    """All that a tally is made from."""

    net: Net
    calendar: bool
    names: Sequence[str]
    sizes: Counter[CaseSize]
    of_cases: CaseCounts
    split: Callable[[Any], Mapping[str, CaseCounts]]
    """Gives the counts for each value of an attribute, from what `trace_values` or `log_values` returns."""
    worst: Sequence[tuple[int, Any, CaseSize]]
    """The deviating cases that rank worst, in order, with their time costs and sizes."""
    unblamed: Sequence[int]
    """The cases that have a time cost, though no count of edits or of late or early events tells why."""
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
    off_time: Mapping[OffTimeKind, Sequence[Any]]
    """The amounts of the late and early events, in `tick`."""
    tick: Fraction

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

    def groups(self, values: Any) -> dict[str, Tally]:
        """The totals for each value, the most frequent first."""
        parts = sorted(self.split(values).items(), key=lambda part: (-part[1].sums.cases, part[0]))
        return {value: self._totals(counts) for value, counts in parts}

    def _totals(self, counts: CaseCounts) -> Tally:
        sums, clocks = counts.sums, list(zip(self.net.deadlines, counts.clocks, strict=True))
        awaited = (own.open_cases for deadline, own in clocks if deadline.must_stop)
        return Tally(
            self.net,
            self.calendar,
            sums.cases,
            conforming=sums.cases - sums.unaligned - sums.deviating,
            label_fitting=sums.cases - sums.unaligned - sums.edited,
            edits=sums.edits,
            time_cost=sums.time_cost * self.cost_unit,
            fitting_time_cost=sums.fitting_time_cost * self.cost_unit,
            not_optimal=sums.not_optimal,
            unaligned=sums.unaligned,
            activities=(),
            transitions={},
            worst=(),
            deadlines=tuple(self._deadline(*each) for each in clocks),
            running=sums.running,
            overdue=len(counts.overdue),
            waiting=len(set[int]().union(*awaited).difference(counts.overdue)),
            unwatched=sums.unwatched,
            untimed_events=sums.untimed,
        )

    def _deadline(self, deadline: Deadline, counts: ClockCounts) -> DeadlineTally:
        tick = self.clock_tick
        return DeadlineTally(
            deadline,
            **{verdict: counts.verdicts[verdict] for verdict in VERDICTS},
            excess=sum(counts.late_by) * tick,
            lateness=ExcessStatistics.of(counts.late_by, tick),
            worst=tuple(Miss(case, self.names[case], word, by * tick) for case, word, by in counts.worst),
        )

    def tally(self, by: Mapping[str, Any] | None = None) -> Tally:
        net = self.net.for_activities(self.events)
        labels = {t.name: t.label for t in net.transitions}
        amounts = defaultdict[tuple[str | None, bool], list[Any]](list)
        off_time, where_fitting, missing = Counter[Any](), Counter[Any](), Counter[str | None]()
        for (label, name, late, fitting), sizes in self.off_time.items():
            amounts[label, late] += sizes
            off_time[name, late] += len(sizes)
            where_fitting[label, late] += len(sizes) * fitting
        for name, count in self.unobserved.items():
            missing[labels[name]] += count

        def activity(label: str) -> ActivityTally:
            late, early = (ExcessStatistics.of(amounts[label, late], self.tick) for late in (True, False))
            fitting = (where_fitting[label, late] for late in (True, False))
            edits = (missing[label], self.left_out[label])
            return ActivityTally(label, self.events[label], late, early, *edits, *fitting)

        own = [transition.name for transition in self.net.transitions]
        return self._totals(self.of_cases)._replace(
            activities=tuple(map(activity, dict.fromkeys((*net.labels, *self.events)))),
            transitions={
                n: TransitionTally(self.matched[n], off_time[n, True], off_time[n, False]) for n in own
            },
            worst=tuple(
                CaseCost(case, self.names[case], size.edits, cost * self.cost_unit, size=size)
                for case, cost, size in self.worst
            ),
            unblamed=tuple(self.unblamed),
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
    aligned = {case: found for case, (_, found) in enumerate(cases) if found is not None}
    sizes = {
        c: CaseSize(found.edits, len(traces[c].events), traces[c].partial) for c, found in aligned.items()
    }
    moves = [move for found in aligned.values() for move in found.moves]
    fired = [(move.transition.name, move) for move in moves if move.transition]
    verdicts = [deadline_verdicts(net, trace) if found is None else found.verdicts for trace, found in cases]
    off_time, blamed = defaultdict[OffTimeKind, list[Fraction]](list), set[int]()
    for case, (trace, found) in enumerate(cases):
        for kind, amount in _off_time(net, trace, found, verdicts[case]):
            off_time[kind].append(amount)
            blamed.add(case)
    if net.accepts_any_activity:
        # Such a net is summed up by its deadlines alone.
        blamed = {
            case for case in blamed if any(each.verdict in ("late", "early") for each in verdicts[case])
        }
    deviating = {
        case: (found.edits, found.time_cost) for case, found in aligned.items() if not found.conforms
    }
    worst = nlargest(WORST_CASES, deviating, lambda case: objective.rank(*deviating[case]))
    split = partial(_split_traces, net, cases, verdicts)
    tally = TallyInputs(
        net,
        calendar=any(trace.calendar for trace in traces),
        names=[trace.name for trace in traces],
        sizes=Counter(sizes.values()),
        of_cases=split(None)[""],
        split=split,
        worst=[(case, aligned[case].time_cost, sizes[case]) for case in worst],
        unblamed=[c for c, (edits, cost) in deviating.items() if cost and not edits and c not in blamed],
        cost_unit=Fraction(1),
        waits=[wait for case, each in enumerate(cases) for wait in _waits(case, *each, verdicts[case])],
        wait_tick=Fraction(1),
        now_of=lambda case: observed_stamps(net, traces[case]).now if traces[case].calendar else None,
        clock_tick=Fraction(1),
        events=Counter(event.label for trace in traces for event in trace.events),
        left_out=Counter(move.label or "" for move in moves if move.kind == "log"),
        matched=Counter(name for name, move in fired if move.kind == "sync"),
        unobserved=Counter(name for name, move in fired if move.kind != "sync"),
        off_time=off_time,
        tick=Fraction(1),
    ).tally({attribute: trace_values(traces, attribute, attribute in by_last) for attribute in by})
    return tally._replace(input_caveats=doubts_in_traces(net, traces) + holiday_gaps_in_traces(net, traces))


def _off_time(
    net: Net, trace: Trace, found: Alignment | None, verdicts: Sequence[DeadlineVerdict]
) -> Iterator[tuple[OffTimeKind, Fraction]]:
    if not (missed := off_time_events(net, verdicts, found)):
        return
    fired = {move.event: move.transition for move in (found.moves if found else ())}
    sole = {} if found and not found.edits else sole_transitions(net)
    for (event, late), each in missed.items():
        label = trace.events[event].label
        transition = fired.get(event) or (net.transitions[sole[label]] if label in sole else None)
        name, fits = transition.name if transition else None, bool(found and not found.edits)
        yield (label, name, late, fits), each.in_unit_of(net)


def _split_traces(
    net: Net,
    cases: Sequence[tuple[Trace, Alignment | None]],
    verdicts: Sequence[Sequence[DeadlineVerdict]],
    values: AttributeValues | None,
) -> dict[str, CaseCounts]:
    """Counts the traces of each value. With no values, all count under the empty one."""
    members = defaultdict[str, list[int]](list, {} if values else {"": []})
    clocks, first = defaultdict[tuple[str, Deadline], list[tuple[int, DeadlineVerdict]]](list), 0
    for case, (trace, _) in enumerate(cases):
        members[values.of_cases[case] if values else ""].append(case)
        for each in verdicts[case]:
            stop = -1 if each.stop is None else first + each.stop
            value = values.of_verdict(case, first + each.start, stop) if values else ""
            clocks[value, each.deadline].append((case, each))
            members.setdefault(value, [])
        first += len(trace.events)

    def is_overdue(case: int) -> bool:
        found = cases[case][1]
        return found.overdue if found else any(each.verdict == "overdue" for each in verdicts[case])

    def counts(value: str, own: list[int]) -> CaseCounts:
        rows = ([0] * len(CaseSums._fields), *(_sums(*cases[case]) for case in own))
        starts = [_count_clocks(clocks[value, deadline]) for deadline in net.deadlines]
        return CaseCounts(CaseSums(*map(sum, zip(*rows, strict=True))), list(filter(is_overdue, own)), starts)

    return {value: counts(value, own) for value, own in members.items()}


def _sums(trace: Trace, found: Alignment | None) -> CaseSums:
    edits, cost = (0, 0) if found is None else (found.edits, found.time_cost)
    return CaseSums(
        cases=1,
        deviating=found is not None and not found.conforms,
        edited=edits > 0,
        edits=edits,
        time_cost=cost,
        fitting_time_cost=0 if edits else cost,
        unaligned=found is None,
        not_optimal=found is None or not found.optimal,
        running=trace.partial,
        unwatched=trace.partial and trace.now is None,
        untimed=sum(event.time is None for event in trace.events),
    )


def _count_clocks(starts: Sequence[tuple[int, DeadlineVerdict]]) -> ClockCounts:
    missed = ((case, each.verdict, each.excess) for case, each in starts if each.deviates)
    return ClockCounts(
        Counter(each.verdict for _, each in starts),
        [each.excess for _, each in starts if each.verdict == "late"],
        nsmallest(WORST_CASES, missed, lambda miss: (-miss[2], VERDICTS.index(miss[1]))),
        [case for case, each in starts if each.verdict == "open"],
    )


def _waits(
    case: int, trace: Trace, found: Alignment | None, verdicts: Sequence[DeadlineVerdict]
) -> Iterator[AwaitedRow]:
    for each in verdicts:
        if each.time_left is not None:
            yield each.verdict == "open", each.time_left, case, each.deadline.name, False
    if found and (step := found.due_step) and trace.now is not None:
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
