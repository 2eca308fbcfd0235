"""Inlay hints, always at the end of a line, and only from the text as it is now."""

from collections.abc import Iterator

from lsprotocol import types

from tpnlang.diagnostics.trace_context import TraceContext
from tpnlang.model.blame import missed_by_move, missed_by_stop
from tpnlang.model.deadline import DeadlineVerdict
from tpnlang.render.verdict_text import clock_verdict, deadline_share, due_text, is_on_hold
from tpnlang.report.results import TraceResult
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.features.example_runs import insert_run_command, missable, own_deadlines
from tpnlang.server.features.net_totals import log_tallies, timing_shares
from tpnlang.server.features.phrases import correction, suggested_time
from tpnlang.server.session import Session

_Hint = tuple[int, str | types.Command]
"""A line, and the words at its end; a command's title can be clicked."""


async def inlay_hints(session: Session, params: types.InlayHintParams) -> list[types.InlayHint] | None:
    if (state := await session.state_with_net_findings(params.text_document.uri)) is None:
        return None
    first, last = params.range.start.line + 1, params.range.end.line + 1
    found = [*_of_logs(session, state), *_of_ranges(state)]
    for result in state.trace_results:
        if result.source.block.line <= last and result.source.block.end_line >= first:
            found += _of_trace(result)
    by_line: dict[int, list[str | types.Command]] = {}
    for line, words in found:
        by_line.setdefault(line, []).append(words)
    return [
        types.InlayHint(state.lines.end_of(line), _label(by_line[line]), padding_left=True)
        for line in sorted(by_line)
        if first <= line <= last
    ]


def _label(parts: list[str | types.Command]) -> str | list[types.InlayHintLabelPart]:
    if all(isinstance(part, str) for part in parts):
        return "; ".join(map(str, parts))
    return [
        types.InlayHintLabelPart(f"; {part}" if number else part)
        if isinstance(part, str)
        else types.InlayHintLabelPart(
            f"; {part.title}" if number else part.title, "Insert a run that misses it", command=part
        )
        for number, part in enumerate(parts)
    ]


def _of_ranges(state: DocumentState) -> Iterator[_Hint]:
    for report in state.net_reports:
        for deadline, source in own_deadlines(report.source):
            if words := report.deadline_hint(deadline.name):
                clickable = deadline.name in missable(report)
                yield (
                    source.name.line,
                    insert_run_command(state, report, words, deadline.name) if clickable else words,
                )


def _of_trace(result: TraceResult) -> Iterator[_Hint]:
    if result.alignment is None:
        return
    source, context = result.source, TraceContext(result.net, result.trace, result.alignment)
    first = True
    for finding in result.findings:
        if (index := finding.move) is None:
            continue
        move = context.moves[index]
        if move.kind == "sync" and finding.verdict:
            continue
        if move.event is not None:
            missed = missed_by_move(result.alignment, move)
            words = "unexpected" if move.kind == "log" else correction(source, context, index, missed)
            yield source.events[move.event].statement.line, words
        else:
            gap = context.gaps[index]
            before = source.events[gap - 1].statement if gap else source.start or source.header
            yield before.line, f"{'first' if first and not gap else 'then'} {move.label} is missing"
            first = False
    for verdict in result.verdicts:
        if outcome := _of_clock(result, context, verdict):
            event = verdict.start if verdict.stop is None else verdict.stop
            mended = suggested_time(source, context, missed_by_stop(verdict))
            yield source.events[event].statement.line, f"{verdict.deadline.name} {outcome}{mended}"
    if source.now:
        tally = result.tally
        yield from ((source.now.line, due_text(tally, due)) for due in tally.dues)


def _of_clock(result: TraceResult, context: TraceContext, verdict: DeadlineVerdict) -> str | None:
    if verdict.verdict == "met" and verdict.reading is not None:
        return f"met in {context.on_clock_of(verdict.deadline).roughly(verdict.reading)}"
    if verdict.verdict not in ("open", "overdue"):
        return clock_verdict(result, verdict) if verdict.deviates or verdict.verdict == "unknown" else None
    if is_on_hold(verdict):
        return "paused"
    return context.verdict_due_words(verdict) if verdict.deadline.must_stop else None


def _of_logs(session: Session, state: DocumentState) -> Iterator[_Hint]:
    for net in state.program.nets.values():
        if net.name.file != state.document.file or not (tallies := log_tallies(session, net)):
            continue
        for name, words in timing_shares(net.net, tallies).items():
            source, is_inherited = (
                net.transitions[name],
                net.base is not None and name in net.base.transitions,
            )
            # An inherited transition has a line here only if an `interval` names it.
            if written := source.interval if is_inherited else source.statement:
                yield written.line, words
        lines = {deadline: source.name.line for deadline, source in own_deadlines(net)}
        totals = (each for tally in tallies for each in tally.deadlines if each.deadline in lines)
        yield from ((lines[each.deadline], deadline_share(each)) for each in totals)
