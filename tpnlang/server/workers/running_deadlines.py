"""When each running deadline of a trace may stop, on the net's clock, for completion and the stepper."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from tpnlang.model.deadline import Deadline, DeadlineVerdict
from tpnlang.model.net import Net
from tpnlang.model.numbered_net import number_net
from tpnlang.model.time_scale import scale_of
from tpnlang.model.trace import Trace
from tpnlang.model.trace_verdicts import deadline_verdicts, on_own_clock


class RunningDeadline(NamedTuple):
    deadline: Deadline
    earliest: Fraction
    latest: Fraction | None
    """It lies before `earliest` if no stop would be in time."""
    is_paused: bool


def running_deadlines(net: Net, trace: Trace) -> Iterator[RunningDeadline]:
    margin = number_net(net).resolution
    for each in deadline_verdicts(net, trace):
        if each.stop is None and each.earliest is not None:
            interval = each.deadline.interval
            earliest = _on_net_clock(net, trace, each, each.earliest)[0] + margin * interval.lower_open
            latest = None
            if each.is_paused and each.reading is not None and each.due is None:
                # A paused clock keeps its reading, so waiting does not help a stop that would be early.
                latest = None if interval.admits(each.reading) else earliest - margin
            elif each.due is not None:
                due, is_spelt_later = _on_net_clock(net, trace, each, each.due)
                latest = due - margin * (each.due_is_excluded or is_spelt_later)
            yield RunningDeadline(each.deadline, earliest, latest, each.is_paused)


def _on_net_clock(net: Net, trace: Trace, verdict: DeadlineVerdict, time: Fraction) -> tuple[Fraction, bool]:
    """A time of the verdict's clock on the net's, and whether the net spells it as a later opening."""
    deadline = verdict.deadline
    if deadline.clock is None:
        return time, False
    own, scale = scale_of(net.clock_of(deadline)), scale_of(net)
    offset = on_own_clock(net, deadline, trace).events[verdict.start].offset
    converted = scale.time(own.stamp(time, offset, earliest=True))
    return converted, own.time(scale.stamp(converted, offset)) > time
