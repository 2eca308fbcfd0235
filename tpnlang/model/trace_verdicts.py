"""The deadline verdicts of one trace. The rule in `deadline` decides them."""

from fractions import Fraction
from functools import partial

from tpnlang.model.condition import Condition
from tpnlang.model.deadline import (
    CaseEvents,
    ClockReading,
    ClockRun,
    Deadline,
    DeadlineVerdict,
    deviates,
    read_clock,
    starts_and_stops,
    stop_window,
    verdict_of,
)
from tpnlang.model.due_dates import end_of_day, offset_of_case, written_due_date
from tpnlang.model.net import Net
from tpnlang.model.time_scale import TimeScale, WorkingScale, is_tie, observed_stamps, scale_of
from tpnlang.model.trace import Event, Stamp, Trace


def condition_values(condition: Condition, trace: Trace) -> list[str | None]:
    """The value that the condition tests at each event."""
    values = trace.values(condition.attribute)
    return values[-1:] * len(values) if condition.last else values


def case_events(net: Net, deadline: Deadline, trace: Trace) -> CaseEvents:
    holds = [True] * len(trace.events)
    for when in deadline.conditions:
        seen = condition_values(when, trace)
        holds = [so_far and when.holds(value) for so_far, value in zip(holds, seen, strict=True)]
    case = CaseEvents([event.label for event in trace.events], holds, not trace.partial)
    return case._replace(may_swap=partial(is_tie, net, trace)) if trace.unordered_ties else case


def clock_runs(net: Net, deadline: Deadline, trace: Trace) -> list[tuple[ClockRun, str | None]]:
    """Each start of a deadline in a trace, with its value of `due_by`. A start that has none is left out."""
    return [each for each in all_clock_runs(net, deadline, trace) if each[1] or deadline.due_by is None]


def all_clock_runs(net: Net, deadline: Deadline, trace: Trace) -> list[tuple[ClockRun, str | None]]:
    """Like `clock_runs`, but with the starts that lack a due time too."""
    runs = starts_and_stops(deadline, case_events(net, deadline, trace))
    if deadline.due_by is None:
        return [(run, None) for run in runs]
    values = trace.values(deadline.due_by)
    return [(run, values[-1 if run.stop is None else max(run.start, run.stop)]) for run in runs]


def on_own_clock(net: Net, deadline: Deadline, trace: Trace) -> Trace:
    """The trace with its times on `net.clock_of(deadline)`. Raises ValueError if it lacks the dates."""
    if not deadline.needs_dates:
        return trace
    if not trace.calendar:
        if any(event.time is not None for event in trace.events):
            raise ValueError(
                f"the deadline `{deadline.name}` needs dates, but the times of `{trace.name}` are numbers"
            )
        return trace
    if deadline.clock is None:
        return trace
    scale, stamps = scale_of(net.clock_of(deadline)), observed_stamps(net, trace)

    def time_and_offset(stamp: Stamp | None) -> tuple[Fraction | None, int | None]:
        if stamp is None:
            return None, None
        stamp = in_zone(net, stamp, scale)
        return scale.time(stamp), stamp.offset

    events = (
        Event(event.label, *time_and_offset(stamp))
        for event, stamp in zip(trace.events, stamps.events, strict=True)
    )
    (start, start_offset), (now, now_offset) = map(time_and_offset, (stamps.start, stamps.now))
    return trace._replace(
        events=tuple(events),
        start=start,
        start_offset=start_offset,
        now=now,
        now_offset=now_offset,
        stamps=scale.kept(stamps),
    )


def in_zone(net: Net, stamp: Stamp, scale: TimeScale) -> Stamp:
    """A stamp with no zone is in that of the net's calendar, unless the other clock has a calendar too."""
    if stamp.offset is not None or net.calendar is None or isinstance(scale, WorkingScale):
        return stamp
    instant = scale_of(net).instant(stamp)
    return Stamp(instant, (stamp.seconds - instant) // 1)


def deadline_verdicts(net: Net, trace: Trace) -> tuple[DeadlineVerdict, ...]:
    """The verdict on each start in a trace, deadline by deadline. Raises ValueError for an unfit due date."""
    verdicts: list[DeadlineVerdict] = []
    for deadline in net.deadlines:
        clock, own = net.clock_of(deadline), on_own_clock(net, deadline, trace)
        verdicts += (
            judge_clock_run(clock, deadline, own, *found) for found in clock_runs(net, deadline, trace)
        )
    return tuple(verdicts)


def judge_clock_run(
    clock: Net, deadline: Deadline, trace: Trace, run: ClockRun, due_by: str | None
) -> DeadlineVerdict:
    start, stop, earlier_stop, switches = run
    now, is_paused = trace.now if trace.partial else None, len(switches) % 2 == 1
    offset, at_stop = trace.events[start].offset, None if stop is None else trace.events[stop].offset
    if offset is not None and at_stop is not None:
        offset = offset_of_case(offset, at_stop)
    times = [trace.events[event].time for event in (start, *switches)]
    ended = now if stop is None else trace.events[stop].time
    if is_paused and deadline.end_of_day:
        # The day ends though the clock stands still, so it is read as if it were resumed at the end.
        times.append(ended)
    is_timed = all(time is not None for time in times)
    earliest, due = stop_window(deadline, times) if is_timed else (None, None)
    due_date = None
    if due_by is not None:
        due_date = written_due_date(clock, deadline, due_by, trace.calendar, offset)
    elif deadline.end_of_day and due is not None:
        due_date = end_of_day(clock, deadline, due, offset)
    times += [ended] if len(times) % 2 else []
    is_read = is_timed and times[-1] is not None and (stop is not None or trace.partial)
    shown = ClockReading(None, False, False, 0, 0)
    if is_read:
        shown = read_clock(deadline, times, due_date)
    facts = (stop is not None, not trace.partial, now is not None, is_read, shown.is_early, shown.is_late)
    verdict = verdict_of(deadline, *facts)
    excess = Fraction(0)
    if is_read and deviates(deadline, verdict):
        excess = shown.early_by if verdict == "early" else shown.late_by
    has_due = not is_paused or shown.is_late
    waits = is_read and has_due and stop is None and now is not None and deadline.must_stop
    return DeadlineVerdict(
        deadline,
        verdict,
        start,
        stop,
        shown.reading,
        excess=excess,
        earliest=earliest,
        due=(due_date.time if due_date else due) if has_due else None,
        time_left=-shown.late_by if waits else None,
        earlier_stop=earlier_stop,
        switches=switches,
        due_is_excluded=due_date.is_excluded if due_date else deadline.interval.upper_open,
    )
