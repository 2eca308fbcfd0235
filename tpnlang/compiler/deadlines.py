"""`deadline` statements as `Deadline`s, and the warnings for one that might never apply."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import islice, pairwise
from typing import NamedTuple, cast

from tpnlang.compiler.codes import BAD_VALUE, CONTRADICTORY_OPTIONS, UNKNOWN_LABEL
from tpnlang.compiler.lints import MAX_WARNINGS
from tpnlang.compiler.problems import Problems, closest, duplicate, with_suggestion
from tpnlang.compiler.program import CompiledNet, ConditionSource, DeadlineSource
from tpnlang.compiler.time_units import Units, read_interval
from tpnlang.model.calendar import Calendar
from tpnlang.model.condition import Comparison, Condition
from tpnlang.model.deadline import Clock, Deadline
from tpnlang.source.diagnostic import Diagnostic, Remark, Span
from tpnlang.source.text import quote
from tpnlang.syntax.tree import Statement, Token, WrittenDeadline, moved_span, written_deadlines

_ONE_PAUSE = "one `pause` takes several labels, as in `pause Hold, Wait -> Resume`"


class DeadlineClock(NamedTuple):
    """What a deadline counts on. `clock` and `unit` are None where they are the net's."""

    units: Units
    clock: Calendar | Clock | None = None
    unit: Fraction | None = None


def read_deadlines(
    layers: Sequence[Sequence[Statement]],
    clock_of: Callable[[int, Statement | None], DeadlineClock],
    problems: Problems,
) -> tuple[tuple[Deadline, ...], tuple[DeadlineSource, ...]]:
    """The deadlines in a net's blocks. `clock_of` takes a block's number and a deadline's `clock`, if any."""
    deadlines, sources = [], dict[str, DeadlineSource]()
    for layer, statements in enumerate(layers):
        for written in written_deadlines(statements):
            options = problems.once(written.options, {"pause": _ONE_PAUSE})
            deadline, source = _deadline(written, options, clock_of(layer, options.get("clock")), problems)
            deadlines.append(deadline)
            if (first := sources.setdefault(deadline.name, source)) is not source:
                message = f"this net has two deadlines called {quote(deadline.name)}"
                problems.add(duplicate(message, source.name, first.name))
    return tuple(deadlines), tuple(sources.values())


def _deadline(
    written: WrittenDeadline, options: Mapping[str, Statement], clock: DeadlineClock, problems: Problems
) -> tuple[Deadline, DeadlineSource]:
    header, pause = written.header, options.get("pause")
    name = header.token("deadline_name")
    interval, span = read_interval(header, clock.units, problems)
    due_by = None if span else header.token("attribute_name")
    (starts, stops), (pauses, resumes) = _around_arrow(header), _around_arrow(pause) if pause else ([], [])
    conditions, written_conditions = _conditions(header, problems)
    source = DeadlineSource(
        header.span,
        header.span_of(name),
        span or header.span_of(header.tokens[header.tokens.index(name) + 1], due_by),
        _spans(header, starts),
        _spans(header, stops),
        written_conditions[0].attribute if written_conditions else None,
        written_conditions[0].values if written_conditions else (),
        more_conditions=written_conditions[1:],
        due_by=due_by and header.span_of(due_by),
        pauses=_spans(pause or header, pauses),
        resumes=_spans(pause or header, resumes),
        block=written.close and written.span,
    )
    for contradiction in _contradictions(source, options, _names(pauses), _names(resumes)):
        problems.add(contradiction)
    if (end := options.get("end_of_day")) and any(
        t.kind == "inf" and t.role == "keyword" for t in header.tokens
    ):
        message = "`end_of_day` moves the time at which a deadline falls due, but this one never does"
        remark, hint = (
            Remark(source.interval, "no upper bound"),
            "give an upper bound, or remove `end_of_day`",
        )
        problems.add(Diagnostic(CONTRADICTORY_OPTIONS, end.span, message, "", (remark,), (hint,)))
    if problems.failed:
        return Deadline(name.name, interval), source
    deadline = Deadline(
        name.name,
        interval,
        _names(starts),
        _names(stops),
        optional=header.tokens[0].kind == "optional",
        condition=conditions[0] if conditions else None,
        more_conditions=conditions[1:],
        pauses=_names(pauses),
        resumes=_names(resumes),
        restart="restart" in options,
        end_of_day="end_of_day" in options,
        due_by=due_by and due_by.name,
        clock=clock.clock,
        unit=clock.unit,
    )
    return deadline, source


def _around_arrow(statement: Statement) -> tuple[list[Token], list[Token]]:
    """The labels before the statement's `->`, and those after it."""
    arrow = next((t.column for t in statement.tokens if t.kind == "->"), statement.span.end_column)
    labels = statement.all("activity")
    return [t for t in labels if t.column < arrow], [t for t in labels if t.column > arrow]


def _conditions(
    header: Statement, problems: Problems
) -> tuple[tuple[Condition, ...], tuple[ConditionSource, ...]]:
    tokens, conditions, sources = header.tokens, [], []
    signs = [index for index, token in enumerate(tokens) if token.role == "comparison"]
    for sign, end in pairwise([*signs, len(tokens)]):
        before, attribute = tokens[sign - 2 : sign]
        values = [token for token in tokens[sign:end] if token.role == "attribute_value"]
        sources.append(ConditionSource(header.span_of(attribute), _spans(header, values)))
        comparison = cast(Comparison, tokens[sign].text)
        try:
            conditions.append(Condition(attribute.name, comparison, _names(values), before.kind == "last"))
        except ValueError as error:
            problems.add(Diagnostic(BAD_VALUE, header.span_of(values[0], values[-1]), str(error)))
    return tuple(conditions), tuple(sources)


def _contradictions(
    source: DeadlineSource, options: Mapping[str, Statement], pauses: Sequence[str], resumes: Sequence[str]
) -> Iterator[Diagnostic]:
    for label, span in zip(resumes, source.resumes, strict=True):
        if label in pauses:
            message = f"{quote(label)} cannot both pause and resume the clock"
            remark = Remark(source.pauses[pauses.index(label)], "pauses")
            hint = "without `->`, a pause lasts until the next event with any other label"
            yield Diagnostic(CONTRADICTORY_OPTIONS, span, message, "resumes", (remark,), (hint,))
    if pauses and source.due_by:
        message = "a pause cannot move a due date, so a deadline with `by` takes no `pause`"
        remark, hint = (
            Remark(source.interval, "the due date"),
            "write an interval in place of `by`, or remove `pause`",
        )
        yield Diagnostic(CONTRADICTORY_OPTIONS, options["pause"].span, message, "", (remark,), (hint,))


def _names(tokens: list[Token]) -> tuple[str, ...]:
    return tuple(token.name for token in tokens)


def _spans(statement: Statement, tokens: list[Token]) -> tuple[Span, ...]:
    return tuple(map(statement.span_of, tokens))


def moved_source(source: DeadlineSource, lines: int) -> DeadlineSource:
    def moved(*spans: Span) -> tuple[Span, ...]:
        return tuple(moved_span(span, lines) for span in spans)

    statement, name, interval = moved(source.statement, source.name, source.interval)
    attribute, due_by, block = (
        span and moved_span(span, lines) for span in (source.attribute, source.due_by, source.block)
    )
    more = (ConditionSource(moved_span(at, lines), moved(*values)) for at, values in source.more_conditions)
    return DeadlineSource(
        statement,
        name,
        interval,
        moved(*source.starts),
        moved(*source.stops),
        attribute,
        moved(*source.values),
        more_conditions=tuple(more),
        due_by=due_by,
        pauses=moved(*source.pauses),
        resumes=moved(*source.resumes),
        block=block,
    )


def labels_with_spans(compiled: CompiledNet) -> Iterator[tuple[Deadline, str, Span]]:
    """Every label that a deadline of the net names."""
    for deadline, source in zip(compiled.net.deadlines, compiled.deadlines, strict=True):
        for label, span in zip(deadline.labels, source.labels, strict=True):
            yield deadline, label, span


def unknown_labels(compiled: CompiledNet) -> Iterator[Diagnostic]:
    net = compiled.net
    if net.accepts_any_activity:
        return
    label_of, labels = {t.name: t.label for t in net.transitions}, set(net.labels)
    unknown = (found for found in labels_with_spans(compiled) if found[1] not in labels)
    for deadline, label, span in islice(unknown, MAX_WARNINGS):
        message = (
            f"the deadline {quote(deadline.name)} names {quote(label)}, but no transition has that label"
        )
        hints = (
            ("a deadline names the labels of events, not the names of transitions",)
            if label in label_of
            else ()
        )
        meant = label_of[label] if label in label_of else closest(label, net.labels)
        yield with_suggestion(Diagnostic(UNKNOWN_LABEL, span, message, hints=hints), meant)
