"""The deadline verdicts of one trace. The rule in `deadline` decides them."""

from fractions import Fraction
from functools import partial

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
from tpnlang.model.net import Net
from tpnlang.model.time_scale import is_tie
from tpnlang.model.trace import Trace


def case_events(net: Net, deadline: Deadline, trace: Trace) -> CaseEvents:
    when, labels = deadline.condition, [event.label for event in trace.events]
    holds = [when.holds(value) for value in trace.values(when.attribute)] if when else [True] * len(labels)
    case = CaseEvents(labels, holds, not trace.partial)
    return case._replace(may_swap=partial(is_tie, net, trace)) if trace.unordered_ties else case


def deadline_verdicts(net: Net, trace: Trace) -> tuple[DeadlineVerdict, ...]:
    """The verdict on each start in a trace, deadline by deadline."""
    return tuple(
        _verdict(deadline, trace, run)
        for deadline in net.deadlines
        for run in starts_and_stops(deadline, case_events(net, deadline, trace))
    )


def _verdict(deadline: Deadline, trace: Trace, run: ClockRun) -> DeadlineVerdict:
    start, stop, earlier_stop = run
    now = trace.now if trace.partial else None
    began, ended = trace.events[start].time, now if stop is None else trace.events[stop].time
    is_read = began is not None and ended is not None
    clock = read_clock(deadline, began, ended) if is_read else ClockReading(None, False, False, 0, 0)
    facts = (stop is not None, not trace.partial, now is not None, is_read, clock.is_early, clock.is_late)
    verdict = verdict_of(deadline, *facts)
    excess = Fraction(0)
    if is_read and deviates(deadline, verdict):
        excess = clock.early_by if verdict == "early" else clock.late_by
    earliest, due = (None, None) if began is None else stop_window(deadline, began)
    left = -clock.late_by if is_read and stop is None and deadline.must_stop else None
    return DeadlineVerdict(
        deadline,
        verdict,
        start,
        stop,
        clock.reading,
        excess=excess,
        earliest=earliest,
        due=due,
        time_left=left,
        earlier_stop=earlier_stop,
    )
