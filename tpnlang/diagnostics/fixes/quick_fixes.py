"""The quick fixes of one finding. They are made on demand, since each can take a pass over the trace."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from tpnlang.compiler.program import CompiledTrace
from tpnlang.diagnostics import codes
from tpnlang.diagnostics.finding import Finding
from tpnlang.diagnostics.fixes.rewrite_trace import rewrite_trace, time_to_insert
from tpnlang.diagnostics.fixes.text_edits import SourceLines
from tpnlang.diagnostics.fixes.trace_editor import TraceEditor
from tpnlang.diagnostics.fixes.widen_intervals import broken_by, widenings
from tpnlang.diagnostics.messages.missing_or_unexpected import intended_label, is_mistyped_start
from tpnlang.diagnostics.phrases import signed
from tpnlang.diagnostics.trace_context import TraceContext
from tpnlang.model.alignment import Alignment, AlignOptions
from tpnlang.model.blame import missed_by_move, missed_by_stop
from tpnlang.model.deadline import DeadlineVerdict
from tpnlang.source.diagnostic import Fix, Span, TextEdit
from tpnlang.source.phrases import listed


def quick_fixes(
    source: CompiledTrace,
    options: AlignOptions,
    alignment: Alignment,
    finding: Finding,
    texts: Mapping[str, str],
) -> tuple[Fix, ...]:
    """Returns a finding's fixes: the likeliest first, and last the one that aligns the whole trace."""
    if finding.code not in codes.EVENT_CODES:
        return ()
    lines = SourceLines(texts[source.name.file])
    context, editor = TraceContext(source.net.net, source.trace, alignment), TraceEditor(source, lines)
    fixes: list[Fix] = []
    if finding.code in (codes.LATE_EVENT, codes.EARLY_EVENT, codes.MOVED_EVENT):
        fixes += _retime(context, editor, finding)
    elif finding.move is not None:
        fixes += (_insert if finding.code == codes.MISSING_EVENT else _drop)(context, editor, finding.move)
    elif finding.verdict is not None and finding.verdict.verdict == "unmet":
        fixes += _mend_unmet(source, editor, finding.verdict)
    if widened := widenings(source, broken_by(context, finding), texts):
        first, *others = widened.values()
        what = "intervals of" if others else "deadline" if finding.verdict else "interval of"
        title = f"Widen the {what} {listed([owner.name for owner in widened])}"
        fixes.append(Fix(f"{title} to {'admit this' if others else first.text}", (first, *others)))
    if finding.move is not None or finding.code in (codes.LATE_EVENT, codes.EARLY_EVENT):
        whole = rewrite_trace(source, options, alignment, lines)
        fixes.append(Fix(f"Align the whole trace `{source.trace.name}`", tuple(whole)))
    return tuple(fixes)


def _mend_unmet(source: CompiledTrace, editor: TraceEditor, verdict: DeadlineVerdict) -> Iterator[Fix]:
    deadline = verdict.deadline
    yield Fix("Mark the trace as still running", (editor.make_partial(),))
    # A stop that is a start too would leave the clock running again.
    stop = next((label for label in deadline.stops if label not in deadline.starts), None)
    if source.net.net.accepts_any_activity and stop is not None:
        statement = editor.statement(stop, None, 0)
        yield Fix(f"Insert `{statement}`", (editor.insert(len(source.trace.events), [statement]),))
    if source.net.deadlines:
        at = source.net.deadlines[source.net.net.deadlines.index(deadline)].statement
        edit = TextEdit(Span.at(at.file, at.line, at.column), "optional ")
        yield Fix(f"Make the deadline `{deadline.name}` optional", (edit,))


def _retime(context: TraceContext, editor: TraceEditor, finding: Finding) -> Iterator[Fix]:
    """Yields the new stamps that mend the finding's own fault, whatever else the trace needs."""
    event, verdict = finding.anchor.event, finding.verdict
    move = context.moves[index := context.move_of[event]]
    own = missed_by_move(context.alignment, move)
    missed = own if verdict is None else missed_by_stop(verdict)
    stopped = [each for each in context.alignment.verdicts if each.stop == event and each.deviates]
    bound = ""
    if len(stopped) + (own is not None) > 1:
        bound = " for its own bound" if verdict is None else f" for the deadline `{verdict.deadline.name}`"
    fixes, suffices = [], finding.move is not None and context.correction_suffices(move, missed)
    shifted = sorted(_shifted(context, index, move.stamp + move.delay)) if suffices else []
    if missed is not None:
        time = context.time_that_meets(missed)
    else:
        # A delay move makes room only together with what follows it.
        time = move.corrected if suffices and not (move.delay and len(shifted) > 1) else None
    if time is not None:
        edit = editor.restamp(event, time)
        fixes.append(Fix(f"Restamp `{move.label}` to {edit.text}{bound}", (edit,)))
    if len(shifted) > 1 and (move.delay or own is not None or verdict is not None):
        by = signed(context.net, move.stamp + move.delay, context.trace.calendar)
        edits = tuple(editor.restamp(*each) for each in shifted)
        fixes.insert(
            0 if move.delay else 1, Fix(f"Shift `{move.label}` and all it causes by {by}{bound}", edits)
        )
    yield from fixes


def _shifted(context: TraceContext, index: int, amount: Fraction) -> Iterator[tuple[int, Fraction]]:
    """New stamps with which every later event keeps its wait. A join moves only as its latest input does."""
    seen, times = context.seen_times, list(context.seen_times)
    for later, move in enumerate(context.moves[index:], index):
        if later == index:
            times[later] += amount
        elif move.predecessors:
            times[later] += max(times[p] for p in move.predecessors) - max(seen[p] for p in move.predecessors)
        if times[later] != seen[later] and move.event is not None and move.observed is not None:
            yield move.event, times[later]


def _insert(context: TraceContext, editor: TraceEditor, index: int) -> Iterator[Fix]:
    """Offers to insert a missing event, with the time `?` alone if other stamps still need correcting."""
    gap = context.gaps[index]
    for time in (
        (None,) if context.alignment.time_cost else dict.fromkeys((time_to_insert(context, index), None))
    ):
        statement = editor.statement(context.name(index), time, gap - 1)
        yield Fix(f"Insert `{statement}`", (editor.insert(gap, [statement]),))


def _drop(context: TraceContext, editor: TraceEditor, index: int) -> Iterator[Fix]:
    move = context.moves[index]
    assert move.event is not None
    if is_mistyped_start(context, move):
        yield Fix("Make this the trace's `start`", (editor.make_origin(move.event),))
    if meant := intended_label(context.net, move):
        yield Fix(f"Change to `{meant}`", (editor.relabel(move.event, meant),))
    yield Fix(f"Remove `{move.label}`", (editor.remove(move.event),))
