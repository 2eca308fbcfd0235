"""Simulated traces with stamps in place of numbers."""

from fractions import Fraction

from tpnlang.model.net import Net
from tpnlang.model.time_scale import scale_of
from tpnlang.model.trace import Event, Stamp, Trace

_FIRST_START = Stamp(Fraction(1_767_225_600), 0)
"""2026-01-01T00:00Z."""
_SECONDS_BETWEEN_STARTS = 600


def needs_dates(net: Net) -> bool:
    """Whether a deadline can judge only a dated trace."""
    return any(each.needs_dates for each in net.deadlines)


def case_start(net: Net, case: int) -> Fraction:
    """Cases start one after another on the net's clock, and so within opening hours."""
    return scale_of(net).time(_FIRST_START) + case * _SECONDS_BETWEEN_STARTS / net.seconds_per_unit


def dated(net: Net, trace: Trace, case: int) -> Trace:
    """A trace with dates. One that has them stays as it is."""
    return trace if trace.calendar else starting_at(trace, case_start(net, case))


def starting_at(trace: Trace, start: Fraction | None) -> Trace:
    """A trace of numbers, dated from this time on the net's clock; with None, as it is."""
    if start is None:
        return trace
    events = tuple(Event(label, start + (time or 0), 0) for label, time, _ in trace.events)
    return trace._replace(events=events, start=start, calendar=True, start_offset=0)
