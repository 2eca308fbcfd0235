"""A trace, or a case of a log, as the flat records that data formats want."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, field
from fractions import Fraction
from typing import NamedTuple

from tpnlang.diagnostics.codes import EVENT_CODES
from tpnlang.diagnostics.finding import Finding
from tpnlang.diagnostics.messages.events import explain_moves
from tpnlang.diagnostics.messages.no_alignment import AlignmentFailure
from tpnlang.diagnostics.phrases import display_name
from tpnlang.diagnostics.trace_context import TraceContext
from tpnlang.model.alignment import Alignment, Metric, MoveKind, NoAlignment
from tpnlang.model.batched_number import formats_numbers
from tpnlang.model.deadline import DeadlineVerdict, Verdict
from tpnlang.model.net import Net
from tpnlang.model.record import Record, record, table_row
from tpnlang.model.trace import Trace
from tpnlang.model.trace_verdicts import deadline_verdicts
from tpnlang.report.count_cases import trace_values
from tpnlang.report.results import TraceResult
from tpnlang.source.diagnostic import Diagnostic, Span

RecordedNumber = int | float
RecordedTime = RecordedNumber | str
"""A number in the net's unit, or an ISO 8601 stamp."""
Quoted = Callable[[str], str]
"""Writes a string between double quotes, as a format does."""
AttributePairs = Sequence[tuple[str, str]]


class CheckedCase(NamedTuple):
    """What every record is made from. It may stand for many cases of a log: see `message_templates`."""

    net: Net
    trace: Trace
    metric: Metric
    alignment: Alignment | None
    failure: AlignmentFailure | None
    places: Sequence[tuple[str, int]]
    """The file and line of a trace's header, or of each event of a log's case."""
    placed: Iterable[tuple[Finding, Diagnostic]] | None = None
    """A trace's findings, which are known already."""
    values: Callable[[DeadlineVerdict | None], AttributePairs] = lambda verdict: ()
    """The attributes that the report is broken down by, with their values for a verdict or the case."""

    @staticmethod
    def of(result: TraceResult, by: Sequence[str] = (), by_last: Sequence[str] = ()) -> "CheckedCase":
        header, placed = result.source.header, list(zip(result.findings, result.diagnostics, strict=True))
        outcome = (
            result.alignment,
            result.failure,
            [(header.file, header.line)],
            placed,
            values_in(result.trace, by, by_last),
        )
        return CheckedCase(result.net, result.trace, result.options.metric, *outcome)


def values_in(
    trace: Trace, by: Sequence[str], by_last: Sequence[str] = ()
) -> Callable[[DeadlineVerdict | None], AttributePairs]:
    known = [(name, trace_values([trace], name, name in by_last)) for name in by]
    return lambda verdict: [
        (
            name,
            own.of_cases[0]
            if verdict is None
            else own.of_verdict(0, verdict.start, -1 if verdict.stop is None else verdict.stop),
        )
        for name, own in known
    ]


class EventRecord(NamedTuple):
    move: MoveKind
    label: str | None
    transition: str | None
    observed: RecordedTime | None
    aligned: RecordedTime | None
    stamp: RecordedNumber
    delay: RecordedNumber


class VerdictRecord(NamedTuple):
    deadline: str
    verdict: Verdict
    start: int
    """An index into the case's observed events, like `stop`."""
    stop: int | None
    reading: RecordedNumber | None
    """On the deadline's clock and in its unit, like `excess`."""
    excess: RecordedNumber
    started: RecordedTime | None = None
    due: RecordedTime | None = None


class DueRecord(NamedTuple):
    """The step that a running case waits for."""

    label: str
    transition: str
    due: RecordedTime | None
    overdue: bool
    excess: RecordedNumber


@table_row
@record
class Case(Record):
    """A case with a `failure` has no costs and no events."""

    name: str
    net: str
    metric: Metric
    file: str
    line: int
    conforms: bool = False
    optimal: bool = False
    edits: int | None = None
    time_cost: RecordedNumber | None = None
    cost: RecordedNumber | None = None
    lower_bound: RecordedNumber | None = None
    engine: str | None = None
    fixed_order: bool = False
    origin: RecordedTime | None = None
    failure: str | None = None
    events: Sequence[EventRecord] = ()
    _: KW_ONLY
    edits_bound: int | None = field(default=None, compare=False)
    fitness: RecordedNumber | None = field(default=None, compare=False)
    running: bool = False
    overdue: bool = False
    deadlines: Sequence[VerdictRecord] = ()
    due_step: DueRecord | None = None
    attributes: AttributePairs = ()


@table_row
@record
class Deviation(Record):
    case: str
    net: str
    step: EventRecord
    """The event. It has no correction if that is another deviation's, and no time if it never came."""
    diagnostic: Diagnostic
    _: KW_ONLY
    verdict: VerdictRecord | None = None
    due_step: DueRecord | None = None
    attributes: AttributePairs = ()


@formats_numbers
def number(value: Fraction) -> RecordedNumber:
    return value.numerator if value.denominator == 1 else float(value)


def optional_number(value: Fraction | None) -> RecordedNumber | None:
    return None if value is None else number(value)


def case_record(case: CheckedCase) -> Case:
    heading, alignment = (case.trace.name, case.net.name, case.metric, *case.places[0]), case.alignment
    if alignment is None:
        verdicts = deadline_verdicts(case.net, case.trace)
        return Case(
            *heading,
            failure=case.failure.reason if isinstance(case.failure, NoAlignment) else "internal",
            running=case.trace.partial,
            overdue=any(each.verdict == "overdue" for each in verdicts),
            deadlines=tuple(_verdict(None, each) for each in verdicts),
            attributes=tuple(case.values(None)),
        )
    context = TraceContext(case.net, case.trace, alignment)
    return Case(
        *heading,
        conforms=alignment.conforms,
        optimal=alignment.optimal,
        edits=alignment.edits,
        time_cost=number(alignment.time_cost),
        cost=number(alignment.cost),
        lower_bound=number(alignment.lower_bound),
        engine=alignment.engine,
        fixed_order=alignment.fixed_order,
        origin=_time(context, alignment.origin, None),
        events=[_step(context, index) for index in range(len(alignment.moves))],
        edits_bound=alignment.edits_bound,
        fitness=optional_number(alignment.fitness),
        running=case.trace.partial,
        overdue=alignment.overdue,
        deadlines=tuple(_verdict(context, each) for each in alignment.verdicts),
        due_step=_due_step(context),
        attributes=tuple(case.values(None)),
    )


def trace_case(result: TraceResult) -> Case:
    return case_record(CheckedCase.of(result))


def deviation_records(case: CheckedCase) -> Iterator[Deviation]:
    if case.alignment is None:
        return
    context, placed = TraceContext(case.net, case.trace, case.alignment), case.placed
    if placed is None:
        placed = ((finding, _in_log(case, finding)) for finding in explain_moves(context))
    for finding, diagnostic in placed:
        if finding.code in EVENT_CODES:
            verdict = finding.verdict
            yield Deviation(
                case.trace.name,
                case.net.name,
                _step_of(context, finding),
                diagnostic,
                verdict=None if verdict is None else _verdict(context, verdict),
                due_step=_due_step(context) if verdict is None and finding.move is None else None,
                attributes=tuple(case.values(verdict)),
            )


def _step_of(context: TraceContext, finding: Finding) -> EventRecord:
    verdict, waited = finding.verdict, context.alignment.due_step
    if finding.move is not None:
        return _step(context, finding.move)
    if verdict is None:
        assert waited is not None
        return EventRecord("model", waited.transition.label, waited.transition.name, None, None, 0, 0)
    if verdict.stop is None:
        return EventRecord("model", next(iter(verdict.deadline.stops), None), None, None, None, 0, 0)
    return _step(context, context.move_of[verdict.stop])._replace(stamp=0, delay=0)


def _verdict(context: TraceContext | None, verdict: DeadlineVerdict) -> VerdictRecord:
    deadline, word, start, stop, reading = verdict
    found = VerdictRecord(deadline.name, word, start, stop, optional_number(reading), number(verdict.excess))
    if context is None or (began := context.trace.events[start].time) is None:
        return found
    move = context.move_of[start]
    due = None if verdict.due is None else _due(context.on_clock_of(deadline), verdict.due, move)
    return found._replace(started=_time(context, began, move), due=due)


def _due_step(context: TraceContext) -> DueRecord | None:
    step, now = context.alignment.due_step, context.trace.now
    if step is None or now is None:
        return None
    due, excess = _due(context, step.due, step.enabled_by), number(now - step.due) if step.overdue else 0
    return DueRecord(display_name(step.transition), step.transition.name, due, step.overdue, excess)


def _due(context: TraceContext, time: Fraction, move: int | None) -> RecordedTime:
    return context.due(time, move) if context.trace.calendar else number(time)


def _in_log(case: CheckedCase, finding: Finding) -> Diagnostic:
    """Places a finding in a log's file. A missing event takes the line of the event before it."""
    span = Span.at(*case.places[max(finding.anchor.event - (finding.anchor.part == "gap"), 0)])
    return Diagnostic(finding.code, span, f"case `{case.trace.name}`: {finding.message}", hints=finding.hints)


def _step(context: TraceContext, index: int) -> EventRecord:
    move = context.moves[index]
    observed = _time(context, move.observed, index)
    unmoved = observed is not None and (move.aligned is move.observed or move.aligned == move.observed)
    aligned = observed if unmoved else _time(context, move.aligned, index)
    if observed is None and context.trace.calendar and context.trace.start is None:
        # With no stamp to count from, the aligned times would be dates in 1970.
        is_anchored = any(each.kind == "sync" and each.observed is not None for each in context.moves)
        aligned = aligned if is_anchored else None
    transition = move.transition.name if move.transition else None
    stamp, delay = number(move.stamp) if move.stamp else 0, number(move.delay) if move.delay else 0
    return EventRecord(move.kind, move.label, transition, observed, aligned, stamp, delay)


def _time(context: TraceContext, time: Fraction | None, move: int | None) -> RecordedTime | None:
    if time is None:
        return None
    return context.time(time, move) if context.trace.calendar else number(time)
