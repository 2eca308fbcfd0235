"""Simulated traces as an event log."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm

import numpy as np

from tpnlang.model.log import MICROSECONDS, NO_OFFSET, EventLog
from tpnlang.model.net import Net
from tpnlang.model.time import decimal_places
from tpnlang.model.trace import Trace

_FIRST_START = 1_767_225_600
"""2026-01-01T00:00Z."""
_SECONDS_BETWEEN_STARTS = 600


def as_log(net: Net, traces: Sequence[Trace], file: str) -> EventLog:
    """A net with a unit gives calendar stamps, and one without gives numbers."""
    calendar = net.unit is not None
    times = [
        (event.time or Fraction(0)) * net.seconds_per_unit
        + calendar * (_FIRST_START + case * _SECONDS_BETWEEN_STARTS)
        for case, trace in enumerate(traces)
        for event in trace.events
    ]
    places = decimal_places(Fraction(1, lcm(*{time.denominator for time in times})))
    resolution = MICROSECONDS if calendar or places is None else 10**places
    numbers = {label: number for number, label in enumerate(net.labels)}
    return EventLog(
        file=file,
        cases=[trace.name for trace in traces],
        activities=list(net.labels),
        starts=np.cumsum([0, *(len(trace.events) for trace in traces)]),
        activity=np.array(
            [numbers[event.label] for trace in traces for event in trace.events], dtype=np.int32
        ),
        time=np.array([round(time * resolution) for time in times], dtype=np.int64),
        timed=np.ones(len(times), dtype=bool),
        offset=np.full(len(times), 0 if calendar else NO_OFFSET, dtype=np.int32),
        line=np.arange(len(times)) + 2,
        calendar=calendar,
        resolution=resolution,
    )
