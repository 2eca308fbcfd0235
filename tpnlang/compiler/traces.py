"""A trace block as a `Trace`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, overload
from weakref import WeakKeyDictionary

from tpnlang.compiler.codes import ASSUMED_ZONE, BAD_VALUE, MISSING_UNIT, MIXED_TIMES
from tpnlang.compiler.deadline_needs import unfit_times, unset_attributes
from tpnlang.compiler.problems import Problems
from tpnlang.compiler.program import CompiledNet, CompiledTrace, EventSource
from tpnlang.compiler.time_units import UNIT_HINT
from tpnlang.model.alignment import Metric
from tpnlang.model.net import Net
from tpnlang.model.time_scale import TimeScale, scale_of
from tpnlang.model.time_text import duration_units, format_offset, stamp_text
from tpnlang.model.trace import Attribute, Event, Stamp, Stamps, Trace
from tpnlang.source.diagnostic import Diagnostic, Fix, Remark, Span, TextEdit
from tpnlang.source.text import quote
from tpnlang.syntax.literals import read_duration, read_numeric_time, read_stamp
from tpnlang.syntax.names import quote_name
from tpnlang.syntax.tree import Block, Body, Statement, moved_span

_Scale = tuple[TimeScale, bool]
"""All that a trace's values take from its net."""

_BARE = ("NUMBER", "RATIO")
_DATE_LENGTH = len("2026-03-02")
_USUAL_STAMP = re.compile(r"[\d-]{10}(?:[T ](?!24)\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+]\d\d:\d\d)?)?")


@dataclass(frozen=True)
class _EventSources(Sequence[EventSource]):
    statements: tuple[Statement, ...]
    offset: int

    def __len__(self) -> int:
        return len(self.statements)

    @overload
    def __getitem__(self, index: int) -> EventSource: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[EventSource]: ...
    def __getitem__(self, index: int | slice) -> EventSource | Sequence[EventSource]:
        if isinstance(index, slice):
            return _EventSources(self.statements[index], self.offset)
        statement = self.statements[index].moved(self.offset)
        label, _, time = statement.tokens
        return EventSource(
            statement.span, statement.span_of(label), statement.span_of(time), written=time.text
        )


class _WrittenTime(NamedTuple):
    time: Fraction | None = None
    stamp: Stamp | None = None

    @property
    def offset(self) -> int | None:
        return None if self.stamp is None else self.stamp.offset


class _LoweredTrace(NamedTuple):
    scale: _Scale
    trace: Trace
    metric: Metric | None
    spans: tuple[Span, Span, Span]
    """The spans of the name, the header and the block."""
    start: Span | None
    now: Span | None
    events: tuple[Statement, ...]
    needs_unit: Statement | None
    problems: Problems


_lowered: WeakKeyDictionary[Body, _LoweredTrace] = WeakKeyDictionary()


def compile_trace(block: Block, net: CompiledNet) -> tuple[CompiledTrace | None, list[Diagnostic]]:
    """Compiles a trace block that has no syntax errors. The trace is None if it has other errors."""
    body, offset = block
    scale = (scale_of(net.net), net.net.fits_calendar)
    lowered = _lowered.get(body)
    if lowered is None or lowered.scale != scale:
        lowered = _lowered[body] = _lower(body, net.net, scale)
    diagnostics = lowered.problems.moved(offset)
    if lowered.needs_unit:
        return None, [*diagnostics, _missing_unit(lowered.needs_unit.moved(offset), net)]
    if lowered.problems.failed:
        return None, diagnostics
    name, header, whole = [moved_span(span, offset) for span in lowered.spans]
    start, now = (span and moved_span(span, offset) for span in (lowered.start, lowered.now))
    events = _EventSources(lowered.events, offset)
    trace = CompiledTrace(lowered.trace, net, lowered.metric, name, header, whole, start, events, now=now)
    diagnostics += unfit_times(trace, block)
    if any(found.severity == "error" for found in diagnostics):
        return None, diagnostics
    return trace, [*diagnostics, *unset_attributes(trace)]


def _lower(body: Body, net: Net, scale: _Scale) -> _LoweredTrace:
    problems = Problems()
    header, statements = body.header, [s for s in body.statements if s.kind != "attribute"]
    metric, partial = problems.metric(header), header.tokens[0].kind == "partial"
    given = problems.once(s for s in statements if s.kind != "event")
    origin, watched = given.get("start"), given.get("now")
    if watched and not partial:
        problems.add(_not_partial(watched, header))
    times = [_time(statement, net, scale[0], problems) for statement in statements]
    known = [(s, one.offset) for s, one in zip(statements, times, strict=True) if one.time is not None]
    dated = _is_dated([statement for statement, _ in known], problems)
    if dated and type(scale[0]) is TimeScale and not problems.failed:
        _check_zones(known, problems)
    start = times[statements.index(origin)] if origin else _WrittenTime(None if dated else Fraction(0))
    now = times[statements.index(watched)] if watched else _WrittenTime()
    events = [(s, one) for s, one in zip(statements, times, strict=True) if s.kind == "event"]
    stamps = Stamps(tuple([one.stamp for _, one in events]), start.stamp, now.stamp)
    name = header.token("trace_name")
    trace = Trace(
        name.name,
        tuple([Event(s.tokens[0].name, one.time, one.offset) for s, one in events]),
        start.time,
        dated,
        partial,
        start.offset,
        now=now.time,
        now_offset=now.offset,
        attributes=tuple(_attributes(body.statements, problems)),
        stamps=scale[0].kept(stamps) if dated else None,
    )
    in_seconds = (s for s, _ in known if s.tokens[-1].kind not in _BARE)
    return _LoweredTrace(
        scale,
        trace,
        metric,
        (header.span_of(name), header.span_of(header.tokens[0], header.tokens[-2]), body.span),
        origin and origin.span,
        watched and watched.span,
        tuple([statement for statement, _ in events]),
        None if net.fits_calendar else next(in_seconds, None),
        problems,
    )


def _time(statement: Statement, net: Net, scale: TimeScale, problems: Problems) -> _WrittenTime:
    token = statement.tokens[-1]
    if token.kind in _BARE:
        return _WrittenTime(problems.read(read_numeric_time, statement, token))
    if token.kind == "DURATION":
        seconds = problems.read(
            lambda text: read_duration(text, duration_units(net.calendar)), statement, token
        )
        return _WrittenTime(seconds and seconds / scale.unit)
    if token.kind == "STAMP" and (written := problems.read(read_stamp, statement, token)):
        stamp = Stamp.of_reading(*written)
        return _WrittenTime(scale.time(stamp), stamp)
    return _WrittenTime()


def _attributes(statements: Sequence[Statement], problems: Problems) -> Iterator[Attribute]:
    position = 0
    for statement in statements:
        position += statement.kind == "event"
        if statement.kind == "attribute":
            yield Attribute(statement.tokens[0].name, _value(statement, problems), position)


def _value(statement: Statement, problems: Problems) -> str:
    """An attribute's value as written. A date in a rare spelling, such as `24:00`, gets the usual one."""
    token = statement.tokens[2]
    written = problems.read(read_stamp, statement, token) if token.kind == "STAMP" else None
    is_rare = written and not _USUAL_STAMP.fullmatch(token.text)
    return stamp_text(Stamp.of_reading(*written)) if written and is_rare else token.name


def _not_partial(now: Statement, header: Statement) -> Diagnostic:
    fix = Fix("Make the trace partial", (TextEdit(header.span_of(header.tokens[0]), "partial trace"),))
    message = "`now` says how long a running case has been watched, but this trace is finished"
    return Diagnostic(
        BAD_VALUE, now.span, message, hints=("write `partial trace`, or remove `now`",), fixes=(fix,)
    )


def _time_span(statement: Statement) -> Span:
    return statement.span_of(statement.tokens[-1])


def _is_dated(timed: list[Statement], problems: Problems) -> bool:
    dated = [statement for statement in timed if statement.tokens[-1].kind == "STAMP"]
    numeric = [statement for statement in timed if statement.tokens[-1].kind != "STAMP"]
    if dated and numeric:
        # The rarer kind is the likelier mistake.
        odd, usual = (numeric, dated) if len(numeric) <= len(dated) else (dated, numeric)
        captions = ("a number", "a date") if odd is numeric else ("a date", "a number")
        remark = Remark(_time_span(usual[0]), captions[1])
        message = "this trace mixes dates with numeric times"
        hint = "write every time as a date, or every time as a number or a duration"
        problems.add(Diagnostic(MIXED_TIMES, _time_span(odd[0]), message, captions[0], (remark,), (hint,)))
    return bool(dated)


def _check_zones(stamps: list[tuple[Statement, int | None]], problems: Problems) -> None:
    zoned = [(statement, offset) for statement, offset in stamps if offset is not None]
    bare = [statement for statement, offset in stamps if offset is None]
    if not zoned or not bare:
        return
    zones = {offset for _, offset in zoned}
    remarks = (Remark(_time_span(zoned[0][0]), "with a zone"),)
    fixes = (_add_zone(bare, zoned[0][1]),) if len(zones) == 1 else ()
    if zones == {0} and all(len(statement.tokens[-1].text) == _DATE_LENGTH for statement in bare):
        code, message = ASSUMED_ZONE, "this date has no time and no zone: it is read as midnight UTC"
    else:
        code, message = MIXED_TIMES, "this trace has stamps with and without a time zone"
    hints = ("give the zone on every stamp, or on none",)
    problems.add(Diagnostic(code, _time_span(bare[0]), message, "without a zone", remarks, hints, fixes))


def _add_zone(statements: list[Statement], offset: int) -> Fix:
    zone = format_offset(offset)
    edits = []
    for statement in statements:
        text = statement.tokens[-1].text
        midnight = "T00:00" if len(text) == _DATE_LENGTH else ""
        edits.append(TextEdit(_time_span(statement), text + midnight + zone))
    return Fix(f"Add the zone `{zone}`", tuple(edits))


def _missing_unit(statement: Statement, net: CompiledNet) -> Diagnostic:
    what = "date" if statement.tokens[-1].kind == "STAMP" else "duration"
    message = f"a {what} needs to know the unit of {quote(net.net.name)}, whose bounds are bare numbers"
    hint = (
        UNIT_HINT
        if net.editable
        else f"extend the net, as in `net Timed extends {quote_name(net.net.name)} {{ unit hours }}`"
    )
    remark = Remark(net.name, "this net has no `unit`")
    return Diagnostic(MISSING_UNIT, _time_span(statement), message, f"a {what}", (remark,), (hint,))
