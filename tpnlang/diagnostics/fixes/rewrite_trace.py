"""The edits that turn a whole trace into its alignment."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from tpnlang.align.trace import judge_trace
from tpnlang.compiler.program import CompiledTrace
from tpnlang.diagnostics.fixes.text_edits import SourceLines
from tpnlang.diagnostics.fixes.trace_editor import TraceEditor
from tpnlang.diagnostics.messages.missing_or_unexpected import intended_label, pair_missing_with_unexpected
from tpnlang.diagnostics.trace_context import TraceContext
from tpnlang.model.alignment import Alignment, AlignOptions, NoAlignment
from tpnlang.model.net import Net
from tpnlang.model.time_scale import scale_of
from tpnlang.model.trace import Event, Trace
from tpnlang.model.trace_verdicts import deadline_verdicts
from tpnlang.source.diagnostic import TextEdit


class _RewrittenEvent(NamedTuple):
    """An event of the rewritten trace."""

    label: str
    time: Fraction | None
    event: int | None
    """Its index in the original trace; None if it is inserted."""


def rewrite_trace(
    source: CompiledTrace, options: AlignOptions, alignment: Alignment, text: SourceLines
) -> list[TextEdit]:
    """Returns edits after which the trace needs no correction. Lines keep their order where they can."""
    net = source.net.net
    context = _with_labels_corrected(TraceContext(net, source.trace, alignment), options)
    firing = [index for index, move in enumerate(context.moves) if move.kind in ("sync", "model")]
    written = sorted(firing, key=lambda index: (context.gaps[index], context.moves[index].event is None))
    lines = _lines(context, written)
    moved = _with_events_moved(context, written, lines)
    if moved != lines and _conforms(net, source.trace, moved, options):
        lines = moved
    # Where an event is inserted among concurrent ones can make a safe run unsafe.
    elif written != firing and alignment.edits and not _conforms(net, source.trace, lines, options):
        lines = _lines(context, firing)
    lines = _within_deadlines(context, lines)
    return sorted(_edits(source.trace, lines, TraceEditor(source, text)), key=lambda edit: edit.span)


def time_to_insert(context: TraceContext, index: int) -> Fraction | None:
    """Returns the time at which to insert one missing event if the others stay as they are."""
    move, gap = context.moves[index], context.gaps[index]
    lines = [
        _RewrittenEvent(label, time, event) for event, (label, time, _) in enumerate(context.trace.events)
    ]
    lines.insert(gap, _RewrittenEvent(move.label or "", move.aligned, None))
    return _within_deadlines(context, lines)[gap].time


def _within_deadlines(context: TraceContext, lines: list[_RewrittenEvent]) -> list[_RewrittenEvent]:
    """Drops the time of each inserted event that would miss a deadline, as it was never observed."""
    if not context.net.deadlines:
        return lines
    verdicts = deadline_verdicts(context.net, _as_trace(context.net, context.trace, lines))
    missed = (each for each in verdicts if each.verdict in ("late", "early"))
    ends = {end for each in missed for end in (each.start, each.stop, *each.switches)}
    return [
        line._replace(time=None) if line.event is None and n in ends else line for n, line in enumerate(lines)
    ]


def _as_trace(net: Net, trace: Trace, lines: Sequence[_RewrittenEvent]) -> Trace:
    """The trace as it reads once rewritten. A new time has the zone of the stamp at or before its line."""
    kept = {line.event: index for index, line in enumerate(lines) if line.event is not None}
    attributes = (each._replace(position=kept.get(each.position, each.position)) for each in trace.attributes)
    events, stamps, offset = [], [], trace.offset_near(0)
    for label, time, event in lines:
        if event is not None and trace.events[event].time is not None:
            offset = trace.events[event].offset
        events.append(Event(label, time, None if time is None else offset))
        if trace.stamps and event is not None and time == trace.events[event].time:
            stamps.append(trace.stamps.events[event])
        elif trace.stamps:
            stamps.append(None if time is None else scale_of(net).stamp(time, offset))
    written = trace.stamps and trace.stamps._replace(events=tuple(stamps))
    return trace._replace(events=tuple(events), attributes=tuple(attributes), stamps=written)


def _with_labels_corrected(context: TraceContext, options: AlignOptions) -> TraceContext:
    """A misspelt event that stands for a missing one is corrected, not replaced, and so keeps its time."""
    missing = Counter(move.label for move in context.moves if move.kind == "model")
    events = list(context.trace.events)
    for move in context.moves:
        if move.kind == "log" and move.event is not None:
            meant = intended_label(context.net, move)
            if meant is not None and missing[meant]:
                missing[meant] -= 1
                events[move.event] = events[move.event]._replace(label=meant)
    trace = context.trace._replace(events=tuple(events))
    better = None if trace == context.trace else _aligned(context.net, trace, options)
    return (
        TraceContext(context.net, trace, better)
        if better and better.edits < context.alignment.edits
        else context
    )


def _with_events_moved(
    context: TraceContext, order: Sequence[int], lines: Sequence[_RewrittenEvent]
) -> list[_RewrittenEvent]:
    """An event that is only out of order takes the missing one's place, and so keeps its time."""
    standing_in = {
        missing: context.moves[left_out]
        for missing, left_out in pair_missing_with_unexpected(context).items()
    }
    return [
        _RewrittenEvent(line.label, move.observed, move.event)
        if (move := standing_in.get(index)) and move.observed is not None
        else line
        for index, line in zip(order, lines, strict=True)
    ]


def _lines(context: TraceContext, order: Sequence[int]) -> list[_RewrittenEvent]:
    moves = (context.moves[index] for index in order)
    return [
        _RewrittenEvent(
            move.label or "",
            None if move.kind == "sync" and move.observed is None else move.aligned,
            move.event,
        )
        for move in moves
    ]


def _aligned(net: Net, trace: Trace, options: AlignOptions) -> Alignment | None:
    try:
        return judge_trace(net, trace, options)
    except NoAlignment:
        return None


def _conforms(net: Net, trace: Trace, lines: Sequence[_RewrittenEvent], options: AlignOptions) -> bool:
    alignment = _aligned(net, _as_trace(net, trace, lines), options)
    return alignment is not None and not (alignment.edits or alignment.time_cost)


def _edits(trace: Trace, lines: Sequence[_RewrittenEvent], editor: TraceEditor) -> Iterator[TextEdit]:
    inserted: defaultdict[int, list[str]] = defaultdict(list)
    unused, gap = set(range(len(trace.events))), 0
    for label, time, event in lines:
        if event is None:
            inserted[gap].append(editor.statement(label, time, gap - 1))
            continue
        unused.remove(event)
        if event < gap:
            inserted[gap].append(editor.statement(label, time, event) + editor.comment(event))
            yield editor.remove(event, with_comment=True)
            continue
        gap = event + 1
        if label != trace.events[event].label:
            yield editor.relabel(event, label)
        if time is not None and time != trace.events[event].time:
            yield editor.restamp(event, time)
    yield from map(editor.remove, unused)
    yield from (editor.insert(gap, statements) for gap, statements in inserted.items())
