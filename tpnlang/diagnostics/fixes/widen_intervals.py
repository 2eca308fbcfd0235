"""Intervals widened just enough to admit what was seen."""

import re
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from tpnlang.compiler.program import CompiledNet, CompiledTrace
from tpnlang.diagnostics.codes import OVERDUE_EVENT
from tpnlang.diagnostics.finding import Finding
from tpnlang.diagnostics.fixes.text_edits import SourceLines
from tpnlang.diagnostics.time_spelling import amount_like, is_duration, plain_duration
from tpnlang.diagnostics.trace_context import TraceContext
from tpnlang.model.deadline import Deadline
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.source.diagnostic import Span, TextEdit

_INTERVAL = re.compile(r"([\[(])(\s*)(.*?)(\s*,\s*)(.*?)(\s*)([\])])")


class BrokenInterval(NamedTuple):
    """What the clock of a transition or a deadline showed, outside its interval."""

    transition: Transition | Deadline
    clock: Fraction


def broken_by(context: TraceContext, finding: Finding) -> list[BrokenInterval]:
    """Returns the clock readings that intervals must admit for a finding to go away."""
    verdict, step, now = finding.verdict, context.alignment.due_step, context.trace.now
    if verdict is not None:
        if verdict.reading is None or verdict.deadline.due_by is not None:
            return []
        return [BrokenInterval(verdict.deadline, verdict.reading)]
    if finding.move is not None:
        return broken_intervals(context, finding.move)
    if finding.code == OVERDUE_EVENT and step is not None and now is not None:
        return [BrokenInterval(step.transition, now - step.enabled)]
    return []


def broken_intervals(context: TraceContext, index: int) -> list[BrokenInterval]:
    """Returns the clock readings that intervals must admit for a late or early event to be on time."""
    cause = context.moves[index].cause
    if cause is None:
        return []
    readings = list(_broken_on_same_clock(context, index))
    if cause.kind == "neighbour" and cause.move is not None:
        readings += _broken_on_same_clock(context, cause.move)
    if cause.kind == "rival":
        seen = context.seen_times
        clock = seen[index] - (context.alignment.origin if cause.move is None else seen[cause.move])
        readings += _past_upper_bound([cause.transition], clock)
    return readings


def _broken_on_same_clock(context: TraceContext, index: int) -> Iterator[BrokenInterval]:
    """Yields the broken intervals of a move's transition and of those that share its inputs and clock."""
    own, clock = context.moves[index].transition, context.moves[index].flow
    if own is None or clock is None or clock < 0:
        return
    if not own.interval.admits(clock):
        yield BrokenInterval(own, clock)
    if context.net.semantics == "strong" and own.inputs:
        twins = (t for t in context.net.transitions if t != own and _needs(t) == _needs(own))
        yield from _past_upper_bound(twins, clock)


def _needs(transition: Transition) -> tuple[frozenset[tuple[str, int]], ...]:
    return tuple(map(frozenset, (transition.inputs, transition.reads, transition.inhibitors)))


def _past_upper_bound(transitions: Iterable[Transition], clock: Fraction) -> Iterator[BrokenInterval]:
    for transition in transitions:
        if clock > transition.interval.lower and not transition.interval.admits(clock):
            yield BrokenInterval(transition, clock)


def widenings(
    source: CompiledTrace, readings: Iterable[BrokenInterval], texts: Mapping[str, str]
) -> dict[Transition | Deadline, TextEdit]:
    """Returns an edit for each transition or deadline; none for a net in another format."""
    # One `interval` line may serve several transitions, and gets one edit.
    clocks: dict[Span, tuple[Transition | Deadline, list[Fraction]]] = {}
    for transition, clock in readings:
        if clock >= 0 and (span := _written_interval(source.net, transition)):
            clocks.setdefault(span, (transition, []))[1].append(clock)
    if not source.net.editable or not clocks:
        return {}
    lines, edits = {file: SourceLines(texts[file]) for file in {span.file for span in clocks}}, {}
    in_seconds = source.trace.calendar or any(is_duration(event.written) for event in source.events)
    for span, (transition, seen) in clocks.items():
        net = source.net.net.clock_of(transition) if isinstance(transition, Deadline) else source.net.net
        text = _widened(lines[span.file].within(span), net, transition.interval, seen, in_seconds)
        edits[transition] = TextEdit(span, text)
    return edits


def _written_interval(net: CompiledNet, owner: Transition | Deadline) -> Span | None:
    if isinstance(owner, Deadline):
        return net.deadlines[net.net.deadlines.index(owner)].interval
    declared = net.transitions.get(owner.name)
    return declared.interval if declared else None


def _widened(text: str, net: Net, interval: Interval, clocks: list[Fraction], in_seconds: bool) -> str:
    match = _INTERVAL.fullmatch(text)
    assert match is not None
    opening, lead, lower, comma, upper, trail, closing = match.groups()
    if min(clocks) <= interval.lower:
        opening, lower = "[", amount_like(lower, net, min(clocks))
    if interval.upper is not None and max(clocks) >= interval.upper:
        # A bare 0 needs no `unit` line, but any other bare number would.
        needs_suffix = (
            not interval.upper and net.seconds_per_unit == 1 and (in_seconds or net.unit is not None)
        )
        closing, upper = (
            "]",
            plain_duration(net, max(clocks)) if needs_suffix else amount_like(upper, net, max(clocks)),
        )
    return "".join((opening, lead, lower, comma, upper, trail, closing))
