"""`deadline` statements as `Deadline`s, and the warnings for one that might never apply."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import cast

from tpnlang.compiler.codes import BAD_VALUE, UNKNOWN_LABEL, UNSET_ATTRIBUTE
from tpnlang.compiler.lints import MAX_WARNINGS
from tpnlang.compiler.problems import Problems, closest, duplicate, with_suggestion
from tpnlang.compiler.program import CompiledNet, CompiledTrace, DeadlineSource
from tpnlang.compiler.time_units import Units, read_interval
from tpnlang.model.condition import Comparison, Condition
from tpnlang.model.deadline import Deadline, can_start
from tpnlang.source.diagnostic import Diagnostic, Remark, Span
from tpnlang.source.text import quote
from tpnlang.syntax.names import quote_name
from tpnlang.syntax.tree import Statement, Token, moved_span


def read_deadlines(
    blocks: Iterable[tuple[Sequence[Statement], Units]], problems: Problems
) -> tuple[tuple[Deadline, ...], tuple[DeadlineSource, ...]]:
    deadlines, sources = [], dict[str, DeadlineSource]()
    for statements, units in blocks:
        for statement in statements:
            if statement.kind == "deadline":
                deadline, source = _deadline(statement, units, problems)
                deadlines.append(deadline)
                if (first := sources.setdefault(deadline.name, source)) is not source:
                    message = f"this net has two deadlines called {quote(deadline.name)}"
                    problems.add(duplicate(message, source.name, first.name))
    return tuple(deadlines), tuple(sources.values())


def _deadline(statement: Statement, units: Units, problems: Problems) -> tuple[Deadline, DeadlineSource]:
    name, attribute = statement.token("deadline_name"), statement.find("attribute_name")
    interval, span = read_interval(statement, units, problems)
    assert span is not None
    arrow = next(token.column for token in statement.tokens if token.kind == "->")
    starts = [token for token in statement.all("activity") if token.column < arrow]
    stops, values = statement.all("activity")[len(starts) :], statement.all("attribute_value")
    condition = None
    if attribute is not None:
        try:
            condition = Condition(
                attribute.name, cast(Comparison, statement.token("comparison").text), _names(values)
            )
        except ValueError as error:
            problems.add(Diagnostic(BAD_VALUE, statement.span_of(values[0], values[-1]), str(error)))
    optional = statement.tokens[0].kind == "optional"

    def spans(tokens: list[Token]) -> tuple[Span, ...]:
        return tuple(map(statement.span_of, tokens))

    named = attribute and statement.span_of(attribute)
    return (
        Deadline(name.name, interval, _names(starts), _names(stops), optional, condition),
        DeadlineSource(
            statement.span, statement.span_of(name), span, spans(starts), spans(stops), named, spans(values)
        ),
    )


def _names(tokens: list[Token]) -> tuple[str, ...]:
    return tuple(token.name for token in tokens)


def moved_source(source: DeadlineSource, lines: int) -> DeadlineSource:
    statement, name, interval = (moved_span(span, lines) for span in source[:3])
    starts, stops, values = (
        tuple(moved_span(span, lines) for span in spans)
        for spans in (source.starts, source.stops, source.values)
    )
    attribute = source.attribute and moved_span(source.attribute, lines)
    return DeadlineSource(statement, name, interval, starts, stops, attribute, values)


def labels_with_spans(compiled: CompiledNet) -> Iterator[tuple[Deadline, str, Span]]:
    """Every label that a deadline of the net names."""
    for deadline, source in zip(compiled.net.deadlines, compiled.deadlines, strict=True):
        for label, span in zip(deadline.starts + deadline.stops, source.starts + source.stops, strict=True):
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


def unset_attributes(compiled: CompiledTrace) -> Iterator[Diagnostic]:
    """Warns where a condition reads an attribute with no value, since the deadline could pass unnoticed."""
    trace, warned = compiled.trace, set[str]()
    for deadline, source in zip(compiled.net.net.deadlines, compiled.net.deadlines, strict=True):
        if deadline.condition is None or (name := deadline.condition.attribute) in warned:
            continue
        starts = (i for i, event in enumerate(trace.events) if can_start(deadline, event.label))
        first = next(starts, None)
        if first is not None and trace.values(name)[first] is None:
            warned.add(name)
            message = f"the deadline {quote(deadline.name)} depends on {quote(name)}, which has no value here"
            hints = [f"write `{quote_name(name)} = ...` above this event"]
            if meant := closest(name, (attribute.name for attribute in trace.attributes)):
                hints.append(f"the trace sets {quote(meant)}")
            remark = Remark(source.attribute or source.name, "the condition")
            yield Diagnostic(
                UNSET_ATTRIBUTE, compiled.events[first].label, message, "", (remark,), tuple(hints)
            )
