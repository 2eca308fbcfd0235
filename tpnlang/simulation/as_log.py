"""Simulated traces as an event log."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm

import numpy as np

from tpnlang.model.log import MICROSECONDS, NO_OFFSET, AttributeColumn, EventLog
from tpnlang.model.net import Net
from tpnlang.model.time_scale import observed_stamps
from tpnlang.model.time_text import decimal_places
from tpnlang.model.trace import Stamp, Trace
from tpnlang.simulation.dates import dated, needs_dates


def as_log(net: Net, traces: Sequence[Trace], file: str) -> EventLog:
    """The traces as a log, which is dated if the net has a unit or needs dates, and otherwise numeric."""
    is_dated = net.unit is not None or (net.calendar is not None and net.fits_calendar) or needs_dates(net)
    if is_dated:
        cases = (observed_stamps(net, dated(net, trace, case)) for case, trace in enumerate(traces))
        stamps = [stamp for case in cases for stamp in case.events if stamp]
    else:
        stamps = [Stamp(event.time or Fraction(0)) for trace in traces for event in trace.events]
    times = [stamp.seconds for stamp in stamps]
    places = decimal_places(Fraction(1, lcm(*{time.denominator for time in times})))
    resolution = MICROSECONDS if is_dated or places is None else 10**places
    labels = dict.fromkeys([*net.labels, *(event.label for trace in traces for event in trace.events)])
    numbers = {label: number for number, label in enumerate(labels)}
    return EventLog(
        file=file,
        cases=[trace.name for trace in traces],
        activities=list(labels),
        starts=np.cumsum([0, *(len(trace.events) for trace in traces)]),
        activity=np.array(
            [numbers[event.label] for trace in traces for event in trace.events], dtype=np.int32
        ),
        time=np.array([round(time * resolution) for time in times], dtype=np.int64),
        timed=np.ones(len(times), dtype=bool),
        offset=np.array([NO_OFFSET if offset is None else offset for _, offset in stamps], dtype=np.int32),
        line=np.arange(len(times)) + 2,
        calendar=is_dated,
        resolution=resolution,
        attributes={name: _column(traces, name) for trace in traces[:1] for name, *_ in trace.attributes},
    )


def _column(traces: Sequence[Trace], attribute: str) -> AttributeColumn:
    cells = [value or "" for trace in traces for value in trace.values(attribute)]
    codes = {value: code for code, value in enumerate(dict.fromkeys(cells))}
    return AttributeColumn(np.array([codes[cell] for cell in cells], dtype=np.int32), list(codes))
