"""A trace block as a `Trace`."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, overload
from weakref import WeakKeyDictionary

from tpnlang.compiler.codes import ASSUMED_ZONE, MISSING_UNIT, MIXED_TIMES
from tpnlang.compiler.problems import Problems
from tpnlang.compiler.program import CompiledNet, CompiledTrace, EventSource
from tpnlang.compiler.quantities import UNIT_HINT
from tpnlang.model.alignment import Metric
from tpnlang.model.net import Clock, Net
from tpnlang.model.time import format_offset, net_time
from tpnlang.model.trace import Event, Trace
from tpnlang.source.diagnostic import Diagnostic, Fix, Remark, TextEdit
from tpnlang.source.span import Span
from tpnlang.source.text import quote
from tpnlang.syntax.literals import read_duration, read_numeric_time, read_stamp
from tpnlang.syntax.tree import Block, Body, Statement, moved_span

_Time = tuple[Fraction | None, int | None]
_Scale = tuple[Fraction | None, Clock, bool]
"""All that a trace's values take from its net."""

_BARE = ("NUMBER", "RATIO")
_DATE_LENGTH = len("2026-03-02")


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
        return EventSource(statement.span, statement.span_of(label), statement.span_of(time))


class _Lowered(NamedTuple):
    scale: _Scale
    trace: Trace
    metric: Metric | None
    spans: tuple[Span, Span, Span]
    """Of the name, the header and the block."""
    start: Span | None
    events: tuple[Statement, ...]
    needs_unit: Statement | None
    problems: Problems


_lowered: WeakKeyDictionary[Body, _Lowered] = WeakKeyDictionary()


def compile_trace(block: Block, net: CompiledNet) -> tuple[CompiledTrace | None, list[Diagnostic]]:
    """For a block without syntax errors. None where it has others."""
    body, offset = block
    scale = (net.net.unit, net.net.clock, net.net.fits_calendar)
    lowered = _lowered.get(body)
    if lowered is None or lowered.scale != scale:
        lowered = _lowered[body] = _lower(body, net.net, scale)
    diagnostics = lowered.problems.moved(offset)
    if lowered.needs_unit:
        return None, [*diagnostics, _missing_unit(lowered.needs_unit.moved(offset), net)]
    if lowered.problems.failed:
        return None, diagnostics
    name, header, whole = [moved_span(span, offset) for span in lowered.spans]
    start = lowered.start and moved_span(lowered.start, offset)
    events = _EventSources(lowered.events, offset)
    return CompiledTrace(lowered.trace, net, lowered.metric, name, header, whole, start, events), diagnostics


def _lower(body: Body, net: Net, scale: _Scale) -> _Lowered:
    problems = Problems()
    header, statements = body.header, body.statements
    metric = problems.metric(header)
    origin = problems.once(s for s in statements if s.kind == "origin").get("start")
    times = [_time(statement, net, problems) for statement in statements]
    known = [(s, offset) for s, (time, offset) in zip(statements, times, strict=True) if time is not None]
    calendar = _is_calendar([statement for statement, _ in known], problems)
    if calendar and net.clock == "elapsed" and not problems.failed:
        _check_zones(known, problems)
    start, start_offset = (
        times[statements.index(origin)] if origin else (None if calendar else Fraction(0), None)
    )
    events = [
        Event(s.tokens[0].name, *time) for s, time in zip(statements, times, strict=True) if s.kind == "event"
    ]
    name = header.token("trace_name")
    trace = Trace(name.name, tuple(events), start, calendar, header.tokens[0].kind == "partial", start_offset)
    in_seconds = (s for s, _ in known if s.tokens[-1].kind not in _BARE)
    return _Lowered(
        scale,
        trace,
        metric,
        (header.span_of(name), header.span_of(header.tokens[0], header.tokens[-2]), body.span),
        origin and origin.span,
        tuple(statement for statement in statements if statement.kind == "event"),
        None if net.fits_calendar else next(in_seconds, None),
        problems,
    )


def _time(statement: Statement, net: Net, problems: Problems) -> _Time:
    token = statement.tokens[-1]
    if token.kind in _BARE:
        return problems.read(read_numeric_time, statement, token), None
    if token.kind == "DURATION":
        seconds = problems.read(read_duration, statement, token)
        return seconds and seconds / net.seconds_per_unit, None
    if token.kind == "STAMP" and (stamp := problems.read(read_stamp, statement, token)):
        return net_time(net, *stamp), stamp[1]
    return None, None


def _time_span(statement: Statement) -> Span:
    return statement.span_of(statement.tokens[-1])


def _is_calendar(timed: list[Statement], problems: Problems) -> bool:
    dated = [statement for statement in timed if statement.tokens[-1].kind == "STAMP"]
    numeric = [statement for statement in timed if statement.tokens[-1].kind != "STAMP"]
    if dated and numeric:
        # The rarer kind is the likelier slip.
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
        edits.append(TextEdit(_time_span(statement), text + "T00:00" * (len(text) == _DATE_LENGTH) + zone))
    return Fix(f"Add the zone `{zone}`", tuple(edits))


def _missing_unit(statement: Statement, net: CompiledNet) -> Diagnostic:
    what = "date" if statement.tokens[-1].kind == "STAMP" else "duration"
    message = f"a {what} needs to know the unit of {quote(net.net.name)}, whose bounds are bare numbers"
    hint = UNIT_HINT if net.editable else f"convert the net with `tpn compile --to tpn`, then {UNIT_HINT}"
    remark = Remark(net.name, "this net has no `unit`")
    return Diagnostic(MISSING_UNIT, _time_span(statement), message, f"a {what}", (remark,), (hint,))
