"""Checks that a trace has what the deadlines of its net read: dates, due times and tested attributes."""

from collections.abc import Iterator

from tpnlang.compiler.codes import ASSUMED_ZONE, BAD_VALUE, NEEDS_DATES, UNSET_ATTRIBUTE
from tpnlang.compiler.problems import closest
from tpnlang.compiler.program import CompiledTrace, DeadlineSource
from tpnlang.model.condition import as_number
from tpnlang.model.deadline import Deadline, DueDate, can_start
from tpnlang.model.due_dates import written_due_date
from tpnlang.model.net import Net
from tpnlang.model.trace import Trace
from tpnlang.model.trace_verdicts import all_clock_runs, condition_values
from tpnlang.source.diagnostic import Diagnostic, Remark, Span
from tpnlang.source.text import quote
from tpnlang.syntax.literals import read_number
from tpnlang.syntax.names import quote_name
from tpnlang.syntax.tree import Block, Statement


def wants_dates(net: Net, trace: Trace) -> bool:
    """Whether a trace that has no times yet must be given dates, and not numbers."""
    due_by = {deadline.due_by for deadline in net.deadlines}
    dues = (value for name, value, _ in trace.attributes if name in due_by and value)
    has_due_date = any(as_number(value) is None for value in dues)
    return net.calendar is not None or any(each.needs_dates for each in net.deadlines) or has_due_date


def unfit_times(compiled: CompiledTrace, block: Block) -> Iterator[Diagnostic]:
    """Finds the times and due times from which a deadline could get no verdict, or a doubtful one."""
    net, trace = compiled.net.net, compiled.trace
    if not any(deadline.depends_on_dates for deadline in net.deadlines):
        return
    statements, told = block.statements, set[Span]()
    spans = [_value_span(statement) for statement in statements if statement.kind == "attribute"]
    first_time = next((s for s in statements if (time := s.find("time")) and time.kind != "?"), None)
    for deadline, source in zip(net.deadlines, compiled.net.deadlines, strict=True):
        if first_time and not trace.calendar and deadline.needs_dates:
            reason = "has a clock of its own" if deadline.clock else "falls due at the end of a day"
            message = f"the deadline {quote(deadline.name)} {reason}, so this trace needs dates"
            remark, hint = Remark(source.name, "the deadline"), "write every time as in 2026-03-02T08:00"
            yield Diagnostic(NEEDS_DATES, _value_span(first_time), message, "a number", (remark,), (hint,))
            return
        # Every value is read, since a fix or a step in the editor may make any of them the latest.
        for (name, value, _), span in zip(trace.attributes, spans, strict=True):
            is_read = name == deadline.due_by and value and (first_time or trace.events)
            if is_read and span not in told and (found := _unfit_due_time(net, deadline, trace, value, span)):
                told.add(span)
                yield found._replace(remarks=(Remark(source.interval, "read here"),))


def _value_span(statement: Statement) -> Span:
    return statement.span_of(statement.tokens[-1])


def _unfit_due_time(net: Net, deadline: Deadline, trace: Trace, value: str, span: Span) -> Diagnostic | None:
    clock = net.clock_of(deadline)
    try:
        if not trace.calendar and as_number(value) is not None:
            read_number(value.strip())
    except ValueError as error:
        return Diagnostic(BAD_VALUE, span, str(error))

    def due(is_dated: bool, offset: int | None = None) -> DueDate | None:
        try:
            return written_due_date(clock, deadline, value, is_dated, offset)
        except (ValueError, OverflowError):
            return None

    due_by = f"the deadline {quote(deadline.name)} is due by {quote(deadline.due_by or '')}"
    if due(trace.calendar) is None:
        if not trace.calendar and due(is_dated=True):
            hint = "write the times of the events as dates, or the due time as a number"
            return Diagnostic(
                NEEDS_DATES, span, f"{due_by}, which is a date, but this trace has none", hints=(hint,)
            )
        kind, form = ("date", "2026-03-02 or 2026-03-02T17:00") if trace.calendar else ("number", "12.5")
        hint = f"write it like the times of this trace, as in {form}"
        return Diagnostic(BAD_VALUE, span, f"{due_by}, but {quote(value)} is no {kind}", hints=(hint,))
    if trace.calendar and not (net.calendar or clock.calendar or clock.clock == "wall"):
        # A due time that the offset of the events does not move has a zone of its own.
        has_zone = due(True, 0) == due(True, 3600)
        if has_zone and {event.offset for event in trace.events if event.time is not None} == {None}:
            message = "this due time has a zone, but the events have none: they are read as UTC"
            return Diagnostic(
                ASSUMED_ZONE, span, message, hints=("give the zone on every stamp, or on none",)
            )
    return None


def unset_attributes(compiled: CompiledTrace) -> Iterator[Diagnostic]:
    """Warns where a deadline reads an attribute with no value, since it could pass unnoticed."""
    net, trace, warned = compiled.net.net, compiled.trace, set[str]()
    for deadline, source in zip(net.deadlines, compiled.net.deadlines, strict=True):
        for name, event, remark in _unset(net, deadline, source, trace):
            if name not in warned:
                warned.add(name)
                message = (
                    f"the deadline {quote(deadline.name)} depends on {quote(name)}, which has no value here"
                )
                hints = [f"write `{quote_name(name)} = ...` above this event"]
                if meant := closest(name, (attribute.name for attribute in trace.attributes)):
                    hints.append(f"the trace sets {quote(meant)}")
                span = compiled.events[event].label
                yield Diagnostic(UNSET_ATTRIBUTE, span, message, "", (remark,), tuple(hints))


def _unset(
    net: Net, deadline: Deadline, source: DeadlineSource, trace: Trace
) -> Iterator[tuple[str, int, Remark]]:
    """Each attribute that lacks a value, with the event that would start the clock."""
    starts = (index for index, event in enumerate(trace.events) if can_start(deadline, event.label))
    if not deadline.attributes or (first := next(starts, None)) is None:
        return
    for condition, at in zip(deadline.conditions, source.conditions, strict=True):
        if condition_values(condition, trace)[first] is None:
            yield condition.attribute, first, Remark(at.attribute, "the condition")
    if deadline.due_by is not None:
        remark = Remark(source.interval, "with no due time, no clock starts")
        runs = all_clock_runs(net, deadline, trace)
        yield from ((deadline.due_by, run.start, remark) for run, value in runs if not value)
