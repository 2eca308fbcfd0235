"""Keeps the deadlines whose bounds depend on dates: those with `by`, `end_of_day` or another clock.

Problem. Such a bound differs from case to case, and without `by` it is not even linear in the aligned times.

Method. Successive linearisation. Align first without these bounds, and judge the aligned times by the model's
own rule. If a due date is missed, align again with each one as a bound on its stop. If another deadline is
missed, work out what it allows on the net's clock at those times, align again under that, and repeat.
If that *allowance* costs edits, it is taken back, and the stop is bounded by its due time instead, so that
the start may move. If that costs edits too, the answer is the relaxation's, unless `edit_cost` prices them.

Why it is right. Until the last step, each search is exact for a relaxation, so its answer is the best if it
meets every deadline. The last step is not, since a clock that starts at another time may allow more. Its
answer is proven only if it meets them all and costs no more than the relaxation did.

Example. A reply is due after 2 office hours, from Friday 16:00, and the office closes at 17:00. On a net that
counts elapsed time, that allows until Monday 10:00, or 66 hours.

Cost. One search if the deadlines are met, as a rule two if not, and a fixed number at most.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from tpnlang.align.budget import Budget
from tpnlang.align.numbered_trace import NONE, StartStop, observe
from tpnlang.align.search import SearchResult, VariantSearch
from tpnlang.model.alignment import AlignOptions, NoAlignment
from tpnlang.model.blame import unit_ratio
from tpnlang.model.deadline import ClockRun, DeadlineVerdict
from tpnlang.model.interval import Interval
from tpnlang.model.numbered_net import NumberedNet
from tpnlang.model.time_scale import observed_stamps, run_stamps, scale_of
from tpnlang.model.trace import Event, Trace
from tpnlang.model.trace_verdicts import judge_clock_run, on_own_clock

_MOST_ROUNDS = 10
_FIRST_ROUND_TO_HALVE = 4
"""From this round on, a clock that is still late gets its stated bound, or half of its allowance."""
_FIRST_ROUND_WITH_DUE_TIMES = 7
"""From this round on, its stop must also come by the time at which it last fell due."""

_Misses = dict[StartStop, DeadlineVerdict]


def align_with_dates(
    search: VariantSearch, trace: Trace, options: AlignOptions, budget: Budget
) -> SearchResult:
    """The best alignment that is found for the trace under all the net's deadlines."""
    structure, pairs = search.structure, search.variant.pairs
    answer = relaxed = search.align(observe(structure, trace), options, budget)
    if not structure.dated_deadlines:
        return answer

    def misses(found: SearchResult, pairs: tuple[StartStop, ...]) -> tuple[Trace, _Misses]:
        moved = _with_aligned_times(structure, trace, found)
        return moved, dict(_missed(structure, moved, pairs, found))

    def rank(found: SearchResult) -> tuple[int, Fraction]:
        return options.objective.rank(found.best.edits, found.best.run.cost)

    moved, missed = misses(answer, pairs)
    refused_rounds, with_priced_edits = list[int](), list[SearchResult]()
    for number in range(_MOST_ROUNDS):
        stage = _FIRST_ROUND_WITH_DUE_TIMES if number - 1 in refused_rounds else number
        tried = _tightened(structure, trace, moved, pairs, missed, stage)
        if tried == pairs or budget.is_grace_spent():
            break
        search, found = (
            VariantSearch(structure, search.variant._replace(pairs=tried), budget.check_grace),
            None,
        )
        with suppress(NoAlignment):
            found = search.align(observe(structure, trace, tried), options, budget)
        if found and not any(pair.allowance for pair in tried):
            relaxed = found
        if found and found.best.edits <= relaxed.best.edits:
            answer, pairs = found, tried
            moved, missed = misses(answer, pairs)
            continue
        if found and options.edit_cost is not None and not misses(found, tried)[1]:
            with_priced_edits.append(found)
        if number - 1 in refused_rounds:
            break
        refused_rounds.append(number)
    if candidates := with_priced_edits if missed else [answer, *with_priced_edits]:
        answer = min(candidates, key=rank)
    elif refused_rounds:
        answer = relaxed
    bound = relaxed.lower_bound
    if missed and options.edit_cost is None:
        # The optimum may need a further edit, and then no time cost at all.
        bound = min(bound, Fraction(relaxed.best.edits + 1))
    is_proven = relaxed.optimal and not missed and rank(answer) == rank(relaxed)
    return relaxed._replace(best=answer.best, optimal=is_proven, lower_bound=bound)


def _with_aligned_times(structure: NumberedNet, trace: Trace, answer: SearchResult) -> Trace:
    """The trace with each matched event at its aligned time, and with the stamp that a repair gives it."""
    net, (steps, _, (problem, timing, _, _)) = structure.net, answer.best
    event_at = [NONE, *(event for transition, event in steps if transition != NONE)]
    times = {
        event_at[node]: Fraction(timing.aligned[node], problem.scale)
        for node in problem.process.firing_order(timing.aligned)
        if event_at[node] != NONE
    }
    events = list(trace.events)
    if not trace.calendar:
        for event, time in times.items():
            events[event] = Event(events[event].label, time)
        return trace._replace(events=tuple(events))
    observed = observed_stamps(net, trace)
    stamps = list(observed.events)
    usual = next((each.offset for each in events if each.time is not None), None)
    firings = [(time, events[e].offset if stamps[e] else usual, stamps[e]) for e, time in times.items()]
    for (event, time), stamp in zip(times.items(), run_stamps(net, firings), strict=True):
        events[event], stamps[event] = Event(events[event].label, time, stamp.offset), stamp
    kept = scale_of(net).kept(observed._replace(events=tuple(stamps)))
    return trace._replace(events=tuple(events), stamps=kept)


def _verdicts(
    structure: NumberedNet, trace: Trace, pairs: tuple[StartStop, ...], number: int
) -> Iterator[tuple[StartStop, DeadlineVerdict]]:
    """Judges the pairs of one deadline at the trace's times. Moved times must not pair the events anew."""
    net, deadline = structure.net, structure.net.deadlines[number]
    clock, own = net.clock_of(deadline), on_own_clock(net, deadline, trace)
    values = trace.values(deadline.due_by) if deadline.due_by else [None] * len(trace.events)
    for pair in pairs:
        if pair.deadline == number:
            run = ClockRun(pair.start, pair.stop, switches=pair.switches)
            yield pair, judge_clock_run(clock, deadline, own, run, values[max(pair.start, pair.stop)])


def _missed(
    structure: NumberedNet, moved: Trace, pairs: tuple[StartStop, ...], answer: SearchResult
) -> Iterator[tuple[StartStop, DeadlineVerdict]]:
    matched = {event for transition, event in answer.best.steps if transition != NONE}
    pairs = tuple(pair for pair in pairs if matched.issuperset(pair.events))
    for number in structure.dated_deadlines:
        # A trace with no stamps has no dates to judge by.
        if moved.calendar or not structure.net.deadlines[number].needs_dates:
            yield from (each for each in _verdicts(structure, moved, pairs, number) if each[1].deviates)


def _tightened(
    structure: NumberedNet,
    trace: Trace,
    moved: Trace,
    pairs: tuple[StartStop, ...],
    missed: _Misses,
    stage: int,
) -> tuple[StartStop, ...]:
    """The pairs with the due dates that they miss or, once they have those, with new allowances."""
    changed = {
        pair: pair._replace(due=_last_time(structure, moved, verdict, trace.events[pair.stop].time))
        for pair, verdict in missed.items()
        if verdict.deadline.due_by and verdict.verdict == "late" and pair.due is None
    } or {
        pair: _with_allowance(structure, moved, pair, verdict, stage)
        for pair, verdict in missed.items()
        if not verdict.deadline.due_by
    }
    return tuple(changed.get(pair, pair) for pair in pairs)


def _last_time(
    structure: NumberedNet, moved: Trace, verdict: DeadlineVerdict, seen: Fraction | None = None
) -> Fraction:
    """The last time on the net's clock at which a stop is not late. One `seen` inside the margin counts."""
    net, due, offset = structure.net, verdict.due or Fraction(0), moved.events[verdict.start].offset
    is_excluded = verdict.due_is_excluded
    if verdict.deadline.clock is not None:
        own, scale = scale_of(net.clock_of(verdict.deadline)), scale_of(net)
        stamp = own.stamp(due, offset)
        time = _on_net_clock(structure, moved, verdict, due)
        # A due time out of the net's hours is the same time as the next opening, where a moved stop lands.
        is_excluded |= net.calendar is not None and own.time(scale.stamp(time, stamp.offset)) > due
        due = time
    if not is_excluded:
        return due
    inside = due - structure.resolution
    return seen if seen is not None and inside < seen < due else inside


def _on_net_clock(
    structure: NumberedNet, moved: Trace, verdict: DeadlineVerdict, time: Fraction, earliest: bool = False
) -> Fraction:
    net, start = structure.net, moved.events[verdict.start]
    own = scale_of(net.clock_of(verdict.deadline))
    # Where only the deadline has a calendar, the net's clock reads a stamp with no zone as it is written.
    offset = on_own_clock(net, verdict.deadline, moved).events[verdict.start].offset if net.calendar else None
    stamp = own.stamp(time, start.offset if offset is None else offset, earliest)
    return scale_of(net).time(stamp)


def _with_allowance(
    structure: NumberedNet, moved: Trace, pair: StartStop, verdict: DeadlineVerdict, stage: int
) -> StartStop:
    """Bounds the running stretches on the net's clock by what they may last if earlier events stay put."""
    net, deadline = structure.net, verdict.deadline
    times = [moved.events[event].time or Fraction(0) for event in pair.events]
    stretches = list(zip(times[::2], times[1::2], strict=False))
    reading = sum((end - begin for begin, end in stretches), Fraction(0))
    least, most, _, _ = pair.allowance or Interval()
    ratio = unit_ratio(net, deadline)
    least_stated, most_stated = deadline.interval.lower * ratio, (deadline.interval.upper or 0) * ratio
    if verdict.verdict == "early":
        is_open = deadline.interval.lower_open
        time = _on_net_clock(structure, moved, verdict, verdict.earliest or Fraction(0), not is_open)
        least = reading + time - stretches[-1][1] + (structure.resolution if is_open else 0)
        least = least if least > reading else reading + structure.resolution
        return pair._replace(allowance=Interval(least, None if most is None or most < least else most))
    last = _last_time(structure, moved, verdict)
    # A clock that starts and runs out while the net's stands still is met only if all its events come sooner.
    if (
        last < times[0]
        or not reading
        or stretches[-1][1] <= last < times[-1]
        or stage >= _FIRST_ROUND_WITH_DUE_TIMES
    ):
        allowance = Interval(least_stated, least_stated) if least_stated else pair.allowance or Interval()
        return pair._replace(due=min(last, times[-1] - structure.resolution), allowance=allowance)
    most = sum((max(min(last, end), begin) - begin for begin, end in stretches), Fraction(0))
    most = most if most < reading else max(reading - structure.resolution, Fraction(0))
    if stage >= _FIRST_ROUND_TO_HALVE:
        most = most_stated if most_stated < most else most / 2
    return pair._replace(allowance=Interval(least if least <= most else Fraction(0), most))
