"""Explains the traces of one net, by putting them in the columns of a log."""

from collections.abc import Sequence

import numpy as np

from tpnlang.model.alignment import Alignment
from tpnlang.model.log import MICROSECONDS, NO_OFFSET, AttributeColumn, EventLog
from tpnlang.model.net import Net
from tpnlang.model.time_scale import observed_stamps
from tpnlang.model.trace import Stamp, Trace
from tpnlang.model.trace_verdicts import deadline_verdicts
from tpnlang.report.count_cases import trace_values
from tpnlang.report.why.explain import explain
from tpnlang.report.why.outcomes import Outcomes
from tpnlang.report.why.results import Why

_LARGEST_IN_64_BITS = 2**61


def explain_traces(net: Net, cases: Sequence[tuple[Trace, Alignment | None]]) -> tuple[Why, ...]:
    log = _as_log(net, [trace for trace, _ in cases])
    rows = {deadline: list[tuple[int, ...]]() for deadline in net.deadlines}
    open_starts = {deadline: list[int]() for deadline in net.deadlines}
    for case, ((trace, found), first) in enumerate(zip(cases, log.starts.tolist(), strict=False)):
        for each in deadline_verdicts(net, trace) if found is None else found.verdicts:
            if each.verdict == "open" and each.deadline.must_stop and each.time_left is not None:
                open_starts[each.deadline].append(first + each.start)
            elif each.deviates or each.verdict == "met":
                stop = -1 if each.stop is None else first + each.stop
                rows[each.deadline].append(
                    (case, first + each.start, stop, each.deviates, each.verdict == "late")
                )
    of_deadlines = [
        Outcomes(deadline, case, start, stop, missed > 0, late > 0, np.array(open_starts[deadline], np.int64))
        for deadline, own in rows.items()
        for case, start, stop, missed, late in [np.array(own, np.int64).reshape(-1, 5).T]
    ]
    conforming = np.array([found is not None and found.conforms for _, found in cases])
    return explain(net, log, of_deadlines, conforming, np.array([found is not None for _, found in cases]))


def _as_log(net: Net, traces: Sequence[Trace]) -> EventLog:
    """Times are rounded to millionths. Where some traces have dates, those of the others count as unknown."""
    calendar, stamps = any(trace.calendar for trace in traces), list[Stamp | None]()
    for trace in traces:
        if trace.calendar:
            stamps += observed_stamps(net, trace).events
        else:
            stamps += (None if calendar or each.time is None else Stamp(each.time) for each in trace.events)
    ticks = [round(stamp.seconds * MICROSECONDS) if stamp else _LARGEST_IN_64_BITS for stamp in stamps]
    timed = [abs(each) < _LARGEST_IN_64_BITS for each in ticks]
    names = tuple(dict.fromkeys(each.name for trace in traces for each in trace.attributes))
    labels = _column([event.label for trace in traces for event in trace.events])
    return EventLog(
        net.name,
        [trace.name for trace in traces],
        labels.values,
        starts=np.cumsum([0, *(len(trace.events) for trace in traces)]),
        activity=labels.codes,
        time=np.array([each if known else 0 for each, known in zip(ticks, timed, strict=True)], np.int64),
        timed=np.array(timed, bool),
        offset=np.array(
            [NO_OFFSET if not each or each.offset is None else each.offset for each in stamps], np.int32
        ),
        line=np.zeros(len(stamps), np.int64),
        calendar=calendar,
        attributes={name: _column(trace_values(traces, name).of_events) for name in names},
        attribute_names=names,
    )


def _column(cells: Sequence[str]) -> AttributeColumn:
    numbers = dict[str, int]()
    codes = [numbers.setdefault(cell, len(numbers)) for cell in cells]
    return AttributeColumn(np.array(codes, np.int32), list(numbers))
