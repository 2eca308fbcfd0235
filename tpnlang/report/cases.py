"""Traces and the cases of logs in one flat shape, spelt as data formats want them."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from tpnlang.diagnostics.context import Context
from tpnlang.model.alignment import Metric, MoveKind, NoAlignment
from tpnlang.report.records import TraceResult
from tpnlang.source.diagnostic import Diagnostic

Number = int | float
Time = Number | str
"""A number in the net's unit, or an ISO 8601 stamp."""


class Step(NamedTuple):
    move: MoveKind
    label: str | None
    transition: str | None
    observed: Time | None
    aligned: Time | None
    stamp: Number
    delay: Number


class Case(NamedTuple):
    """A case with a `failure` has no costs and no events."""

    name: str
    net: str
    metric: Metric
    file: str
    line: int
    conforms: bool = False
    optimal: bool = False
    edits: int | None = None
    time_cost: Number | None = None
    cost: Number | None = None
    lower_bound: Number | None = None
    engine: str | None = None
    fixed_order: bool = False
    origin: Time | None = None
    failure: str | None = None
    events: Sequence[Step] = ()


class Deviation(NamedTuple):
    case: str
    net: str
    step: Step
    diagnostic: Diagnostic


def number(value: Fraction) -> Number:
    return value.numerator if value.denominator == 1 else float(value)


def trace_case(result: TraceResult) -> Case:
    header, alignment = result.source.header, result.alignment
    case = Case(result.trace.name, result.net.name, result.options.metric, header.file, header.line)
    if alignment is None:
        return case._replace(
            failure=result.failure.reason if isinstance(result.failure, NoAlignment) else "internal"
        )
    context = Context(result.net, result.trace, alignment)
    return case._replace(
        conforms=alignment.conforms,
        optimal=alignment.optimal,
        edits=alignment.edits,
        time_cost=number(alignment.time_cost),
        cost=number(alignment.cost),
        lower_bound=number(alignment.lower_bound),
        engine=alignment.engine,
        fixed_order=alignment.fixed_order,
        origin=_time(context, alignment.origin, None),
        events=[step_of(context, index) for index in range(len(alignment.moves))],
    )


def trace_deviations(result: TraceResult) -> Iterator[Deviation]:
    if result.alignment is None:
        return
    context = Context(result.net, result.trace, result.alignment)
    for finding, diagnostic in zip(result.findings, result.diagnostics, strict=True):
        if finding.move is not None:
            yield Deviation(result.trace.name, result.net.name, step_of(context, finding.move), diagnostic)


def step_of(context: Context, index: int) -> Step:
    move = context.moves[index]
    observed = _time(context, move.observed, index)
    aligned = observed if move.aligned == move.observed else _time(context, move.aligned, index)
    transition = move.transition.name if move.transition else None
    return Step(move.kind, move.label, transition, observed, aligned, number(move.stamp), number(move.delay))


def _time(context: Context, time: Fraction | None, move: int | None) -> Time | None:
    if time is None:
        return None
    return context.time(time, move) if context.trace.calendar else number(time)
