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
from tpnlang.diagnostics.time_spelling import TimeSpeller
from tpnlang.diagnostics.trace_context import TraceContext
from tpnlang.model.alignment import Alignment, AlignOptions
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
    if finding.move is not None and not _leaves_deadline_missed(alignment, finding):
        kind = alignment.moves[finding.move].kind
        fixes += {"sync": _retime, "model": _insert, "log": _drop}[kind](context, editor, finding.move)
    elif finding.verdict is not None:
        fixes += _keep_deadline(source, editor, finding.verdict)
    if widened := widenings(source, broken_by(context, finding), texts):
        first, *others = widened.values()
        what = "intervals of" if others else "deadline" if finding.verdict else "interval of"
        title = f"Widen the {what} {listed(list(widened))}"
        fixes.append(Fix(f"{title} to {'admit this' if others else first.text}", (first, *others)))
    if finding.move is not None or finding.code in (codes.LATE_EVENT, codes.EARLY_EVENT):
        whole = rewrite_trace(source, options, alignment, lines)
        fixes.append(Fix(f"Align the whole trace `{source.trace.name}`", tuple(whole)))
    return tuple(fixes)


def corrected_text(source: CompiledTrace, alignment: Alignment, index: int) -> str:
    """The one value that hints, fixes and pictures show for a corrected move, in its trace's spelling."""
    move = alignment.moves[index]
    assert move.event is not None and move.corrected is not None
    return TimeSpeller(source).at(move.corrected, move.event)


def _leaves_deadline_missed(alignment: Alignment, finding: Finding) -> bool:
    """Whether the stop's own correction, without the others, leaves its deadline missed."""
    verdict = finding.verdict
    if verdict is None or verdict.stop is None or verdict.reading is None or finding.move is None:
        return False
    return not verdict.deadline.interval.admits(verdict.reading + alignment.moves[finding.move].correction)


def _keep_deadline(source: CompiledTrace, editor: TraceEditor, verdict: DeadlineVerdict) -> Iterator[Fix]:
    """Yields the fixes for a missed deadline that no single move mends."""
    deadline, events = verdict.deadline, source.trace.events
    if verdict.stop == verdict.start:
        return  # One event is both ends, so no stamp changes the reading.
    if verdict.stop is not None:
        label, time, _ = events[verdict.stop]
        assert time is not None
        late = verdict.verdict == "late"
        is_open = deadline.interval.upper_open if late else deadline.interval.lower_open
        amount = verdict.excess + ((source.net.net.resolution or Fraction(1, 1000)) if is_open else 0)
        edit = editor.restamp(verdict.stop, time - amount if late else time + amount)
        yield Fix(f"Restamp `{label}` to {edit.text}", (edit,))
    elif verdict.verdict == "unmet":
        yield Fix("Mark the trace as still running", (editor.make_partial(),))
        # A stop that is a start too would leave the clock running again.
        stop = next((label for label in deadline.stops if label not in deadline.starts), None)
        if source.net.net.accepts_any_activity and stop is not None:
            statement = editor.statement(stop, None, 0)
            yield Fix(f"Insert `{statement}`", (editor.insert(len(events), [statement]),))
        if source.net.deadlines:
            at = source.net.deadlines[source.net.net.deadlines.index(deadline)].statement
            edit = TextEdit(Span.at(at.file, at.line, at.column), "optional ")
            yield Fix(f"Make the deadline `{deadline.name}` optional", (edit,))


def _retime(context: TraceContext, editor: TraceEditor, index: int) -> Iterator[Fix]:
    move = context.moves[index]
    assert move.event is not None and move.corrected is not None
    amount = move.stamp + move.delay
    if not amount:
        return
    edit = editor.restamp(move.event, move.corrected)
    fixes = [Fix(f"Restamp `{move.label}` to {edit.text}", (edit,))]
    shifted = [editor.restamp(event, time) for event, time in sorted(_shifted(context, index, amount))]
    if len(shifted) > 1:
        by = signed(context.net, amount, context.trace.calendar)
        fixes.insert(
            0 if move.delay else 1, Fix(f"Shift `{move.label}` and all it causes by {by}", tuple(shifted))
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
