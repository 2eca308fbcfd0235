"""Quick fixes and other actions. A client that knows only commands gets each edit inside one."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from lsprotocol import types

from tpnlang.diagnostics.codes import MISSING_EVENT
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.documents.problems import diagnostic_json, diagnostics_of
from tpnlang.server.features.example_runs import runs_on
from tpnlang.server.features.explorer.cases import pull_case_fix
from tpnlang.server.features.precision import precision_commands
from tpnlang.server.session import Session
from tpnlang.server.workers import jobs
from tpnlang.server.workers.pool import LibraryMissing
from tpnlang.source.diagnostic import Diagnostic, Fix, Span, TextEdit

_QUICK_FIX, _REFACTOR = types.CodeActionKind.QuickFix, types.CodeActionKind.RefactorRewrite
OPTIONS = types.CodeActionOptions(code_action_kinds=[_QUICK_FIX, _REFACTOR])
APPLY_ACTION = "tpn.applyAction"
_WORST_CASES = 5
_FIXED_AT_ONCE = 20
"""Working out a fix may take an alignment, and a selection may be the whole file."""


async def code_actions(
    session: Session, params: types.CodeActionParams
) -> list[types.CodeAction] | list[types.Command] | None:
    if (state := await session.settled_state(params.text_document.uri)) is None:
        return None
    lines = range(params.range.start.line + 1, params.range.end.line + 2)
    version = state.document.version
    fixes = await _fixes(session, state, lines, {found.code for found in params.context.diagnostics})
    if state.document.version != version:
        return None
    actions = [*_quick_fixes(session, state, fixes)]
    for fix in (*_kept_metrics(state, lines), *_worst_cases(state, lines), *runs_on(state, lines)):
        if edit := state.locator.edit(fix.edits):
            actions.append(types.CodeAction(fix.title, _REFACTOR, edit=edit))
    actions += (
        types.CodeAction(each.title, _REFACTOR, command=each) for each in precision_commands(state, lines)
    )
    wanted = tuple(params.context.only or ("",))
    actions = [action for action in actions if action.kind and action.kind.startswith(wanted)]
    if session.client.can("text_document.code_action.code_action_literal_support"):
        return actions
    return [
        action.command or types.Command(action.title, APPLY_ACTION, arguments=[action.title, action.edit])
        for action in actions
    ]


async def apply_action(session: Session, title: str, edit: types.WorkspaceEdit) -> types.WorkspaceEdit | None:
    return await session.client.apply(title, edit)


def _touches(span: Span, lines: range) -> bool:
    return span.line < lines.stop and span.end_line >= lines.start


async def _fixes(
    session: Session, state: DocumentState, lines: range, asked: set[int | str | None]
) -> dict[Diagnostic, tuple[Fix, ...]]:
    """Works out the fixes on these lines, first for the codes in `asked`, which the client named.

    A missing event comes after the others, since its diagnostic stands on another event's line.
    """
    touched = [diagnostic for diagnostic in diagnostics_of(state) if _touches(diagnostic.span, lines)]
    touched.sort(key=lambda found: (found.code.name not in asked, found.code == MISSING_EVENT))
    fixes = {diagnostic: diagnostic.fixes for diagnostic in touched[:_FIXED_AT_ONCE]}
    results = (result for result in state.trace_results if _touches(result.source.block, lines))
    if wanted := [(result, found) for result in results for found in result.diagnostics if found in fixes]:
        with suppress(LibraryMissing):
            fixes |= await session.pool.run(partial(jobs.work_out_fixes, wanted, state.program.texts))
    return fixes


def _quick_fixes(
    session: Session, state: DocumentState, fixes: dict[Diagnostic, tuple[Fix, ...]]
) -> Iterator[types.CodeAction]:
    seen: set[Fix] = set()
    for diagnostic, own in fixes.items():
        typed = session.client.typed(diagnostic_json(diagnostic, state.locator), types.Diagnostic)
        for rank, fix in enumerate(own):
            if fix not in seen and (edit := state.locator.edit(fix.edits)):
                seen.add(fix)
                yield types.CodeAction(fix.title, _QUICK_FIX, [typed], is_preferred=rank == 0, edit=edit)


def _kept_metrics(state: DocumentState, lines: range) -> Iterator[Fix]:
    """Writes down a metric that was chosen through the code lens."""
    for written, shown in zip(state.program.traces, state.sources, strict=True):
        if written.metric != shown.metric and _touches(header := written.header, lines):
            block = state.block_at(header.line)
            token = block and block.header.find("metric")
            end = Span.at(header.file, header.end_line, header.end_column)
            span = block.header.span_of(token) if block and token else end
            text = f"{'' if token else ' using '}{shown.metric}"
            yield Fix(f"Keep this metric: write `using {shown.metric}`", (TextEdit(span, text),))


def _worst_cases(state: DocumentState, lines: range) -> Iterator[Fix]:
    for log in state.log_results:
        if _touches(log.source.header, lines):
            yield from (pull_case_fix(state, log, worst.case) for worst in log.tally.worst[:_WORST_CASES])
