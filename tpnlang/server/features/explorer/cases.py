"""Single cases of a log: searching them, and writing one as a trace, apart or in the model's text."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypedDict

from lsprotocol import types

from tpnlang.diagnostics.codes import MOVED_EVENT
from tpnlang.model.trace import Attribute, Trace
from tpnlang.report.case_filter import CaseFilter
from tpnlang.report.results import LogResult
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.features.cursor_net import as_standalone_file, free_trace_name, insert_trace, text_below
from tpnlang.server.features.explorer.log_file_problems import deviations_at
from tpnlang.server.features.explorer.shown_logs import filtered_log
from tpnlang.server.protocol.connection import LineParams
from tpnlang.server.session import Session
from tpnlang.source.diagnostic import Fix
from tpnlang.source.text import quote
from tpnlang.syntax.parser import parse
from tpnlang.syntax.writer import trace_text

PULL_CASE = "tpn.pullCase"
_BUTTONS = 5
_VALUES = 3
_PATIENCE = 2.0
_WITH_COSTS = 200
"""Spelling the cost of every case of a large log would take minutes."""


@dataclass(frozen=True)
class SearchParams(LineParams):
    search: str = ""
    """Words that a case must all match."""
    filter: CaseFilter = field(default_factory=CaseFilter)
    limit: int | None = None


@dataclass(frozen=True)
class CaseParams:
    uri: str
    log: int
    """Which of the file's logs, from 0."""
    case: str


class CaseChoice(TypedDict):
    name: str
    verdict: str
    log: int


async def list_cases(session: Session, params: SearchParams) -> list[CaseChoice]:
    """Lists the cases that match the search and the filter, the worst first."""
    state = await session.state_with_logs(params.uri)
    if state is None or (log := state.log_at(params.line + 1)) is None:
        return []
    from tpnlang.server.features.explorer.tree import case_verdict

    log = await filtered_log(session, log, params.filter)
    index, chosen = log.log_index, log.log_index.all_cases
    for word in params.search.split():
        chosen &= index.matching(word)
    cases, names = index.worst_first(chosen)[: params.limit].tolist(), index.log.cases
    # A short name is part of many others, which would crowd it out.
    if (wanted := params.search.strip()) and wanted in names and chosen[exact := names.index(wanted)]:
        cases = list(dict.fromkeys([exact, *cases]))[: params.limit]
    number = state.program.logs.index(log.source)
    return [
        CaseChoice(name=names[case], verdict=case_verdict(log, case, rank >= _WITH_COSTS), log=number)
        for rank, case in enumerate(cases)
    ]


async def case_text(session: Session, params: CaseParams) -> str | None:
    """Returns a file with only this case, or None if the log has no result or no such case."""
    state = await session.state_with_logs(params.uri)
    if state is None or (found := _find(state, params)) is None:
        return None
    return as_standalone_file(state, found[0].source.net, _as_trace(*found, params.case))


async def case_line(session: Session, params: CaseParams) -> int:
    """Returns the line, in that file, of the case's first deviation, or else of its last event."""
    state = await session.state_with_logs(params.uri)
    if state is None or (found := _find(state, params)) is None:
        return 0
    statements = parse(_as_trace(*found, params.case), "").blocks[0].statements
    lines = [each.span.line - 1 for each in statements if each.kind == "event"]
    return lines[_first_deviation(*found)] if lines else 0


async def case_attributes(session: Session, address: CaseParams) -> list[tuple[str, str]]:
    """Lists a case's attributes, each with its values in turn; none if they are slow to read."""
    state = session.state_of(address.uri)
    if state is None or (found := _find(session.checks.with_logs(state), address)) is None:
        return []
    from tpnlang.report.why.explain import attributes_to_try

    (result, case), listed = found, []
    log = result.alignment.log
    with suppress(TimeoutError):
        columns = await asyncio.wait_for(session.checks.attributes.columns(result.source, log), _PATIENCE)
        for name in (name for name in attributes_to_try(log) if name in columns):
            codes, spellings, _ = columns[name]
            own = (spellings[code] for code in codes[slice(*log.starts[case : case + 2])].tolist())
            if values := list(filter(None, dict.fromkeys(own))):
                shown = values if len(values) <= _VALUES else [values[0], "…", values[-1]]
                listed.append((name.removeprefix("case:"), " → ".join(shown)))
    return listed


def _find(state: DocumentState, address: CaseParams) -> tuple[LogResult, int] | None:
    log = dict(enumerate(state.logs)).get(address.log)
    if isinstance(log, LogResult) and address.case in log.alignment.log.cases:
        return log, log.alignment.log.cases.index(address.case)
    return None


def _first_deviation(log: LogResult, case: int) -> int:
    """The place of the first deviating event among those of the written trace; -1 if there is none."""
    if case in log.alignment.failures:
        return -1
    order = _matched_order(log, case)
    places = [("", place) for place in sorted(range(len(order)), key=order.__getitem__)]
    found = deviations_at(log, case, places) if order else ()
    # An event that is merely moved only follows from another's deviation.
    return min(((each.code == MOVED_EVENT, each.span.line) for each in found), default=(False, -1))[1]


async def pull_case(session: Session, uri: str, line: int, *chosen: object) -> types.WorkspaceEdit | None:
    """Inserts a case as a trace. Without a case's name, it asks the user to pick one of the worst.

    A client that applies no edits gets the edit back.
    """
    name = str(chosen[0]) if chosen else await _ask(session, uri, line)
    state = await session.settled_state(uri)
    if name is None or state is None or (log := state.log_at(line + 1)) is None:
        return None
    if name not in log.alignment.log.cases:
        session.client.warn(f"the log has no case {quote(name)}")
        return None
    case = log.alignment.log.cases.index(name)
    return await insert_trace(session, state, pull_case_fix(state, log, case))


async def _ask(session: Session, uri: str, line: int) -> str | None:
    state = await session.settled_state(uri)
    if state is None or (log := state.log_at(line + 1)) is None:
        return None
    names = [worst.name for worst in log.tally.worst] or log.alignment.log.cases
    if len(names) < 2 or not session.client.can("window.show_message"):
        return next(iter(names), None)
    buttons = [types.MessageActionItem(name) for name in names[:_BUTTONS]]
    question = types.ShowMessageRequestParams(types.MessageType.Info, "Which case?", buttons)
    answer = await session.window_show_message_request_async(question)
    return answer.title if answer else None


def pull_case_fix(state: DocumentState, log: LogResult, case: int) -> Fix:
    """Makes the fix that puts the case below its log, as a trace with an unused name."""
    name, header = log.alignment.log.cases[case], log.source.header
    text, block = _as_trace(log, case, free_trace_name(state, name)), state.block_at(header.line)
    edit = text_below(state, block.span.end_line if block else header.line, text)
    return Fix(f"Pull in the case {quote(name)}", (edit,))


def _as_trace(log: LogResult, case: int, name: str) -> str:
    text = trace_text(log.source.net.net, _in_matched_order(log, case)._replace(name=name))
    return text.replace(" {\n", f" using {log.source.metric} {{\n", 1) if log.source.metric else text


def _matched_order(log: LogResult, case: int) -> list[int]:
    moves = log.alignment.moves
    matched = moves.event[moves.starts[case] : moves.starts[case + 1]]
    order: list[int] = (matched[matched >= 0] - log.alignment.log.starts[case]).tolist()
    return order


def _in_matched_order(log: LogResult, case: int) -> Trace:
    """A trace's lines are its order, so events with equal stamps go in the order of the aligned run."""
    result = log.alignment
    if case in result.failures:
        return result.log.trace(case, result.net)
    (trace, _), order = log.case(case), _matched_order(log, case)
    stamps = trace.stamps and trace.stamps._replace(events=tuple(trace.stamps.events[at] for at in order))
    attributes = trace.attributes
    if order != sorted(order):
        # Each event keeps the values that it saw.
        values = {name: trace.values(name) for name, _, _ in attributes}
        attributes = tuple(
            Attribute(name, value, position)
            for position, at in enumerate(order)
            for name, seen in values.items()
            if (value := seen[at]) and (not position or value != seen[order[position - 1]])
        )
    return trace._replace(
        events=tuple(trace.events[at] for at in order), stamps=stamps, attributes=attributes
    )
