"""The pictures for the place of the cursor, and where a click on each part leads."""

import asyncio
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import NamedTuple, NotRequired, TypedDict

from lsprotocol import types

from tpnlang.compiler.program import CompiledNet
from tpnlang.formats.nets.read import is_foreign
from tpnlang.render.pictures.net_overlays import NetState, NetUsage, usage_of
from tpnlang.render.pictures.style import STYLESHEET
from tpnlang.render.verdict_text import trace_verdict
from tpnlang.report.cache import Cache
from tpnlang.report.case_filter import CaseFilter
from tpnlang.report.results import LogResult, TraceResult
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.documents.scopes import canonical_span
from tpnlang.server.features.cursor_net import net_at, state_to_show
from tpnlang.server.features.explorer.cases import CaseParams, case_attributes
from tpnlang.server.features.explorer.nodes import LATE
from tpnlang.server.features.explorer.shown_logs import filtered_log, mapped
from tpnlang.server.features.net_totals import is_of, log_identity
from tpnlang.server.features.stepper import Stepper, position_at, run_state_at, stepper_at
from tpnlang.server.features.workspace_search import uses_in
from tpnlang.server.protocol.connection import LineParams
from tpnlang.server.session import Session
from tpnlang.server.workers import jobs

_MOST_MOVES = 500
_drawn: Cache[str] = Cache(8)
_waits: Cache[dict[str, Fraction]] = Cache(2)


@dataclass(frozen=True)
class PreviewParams(LineParams):
    standalone: bool = False
    """Whether each picture carries its own styles, to be saved as a file."""
    net: str = ""
    """The chosen one of `nets`."""
    level: int | None = None
    """The map's level of detail."""
    filters: dict[str, CaseFilter] = field(default_factory=dict)
    """The filter on the logs of a document, by its URI."""
    case: CaseParams | None = None
    """The case of a log that the document holds, if it does. Such a document is read-only."""


class Detail(TypedDict):
    level: int
    levels: int
    text: str


class Picture(TypedDict):
    title: str
    svg: str
    legend: NotRequired[str]
    detail: NotRequired[Detail]


class NodeAddress(TypedDict):
    uri: str
    path: list[str]


class Preview(TypedDict):
    title: str
    net: str
    nets: list[str]
    """The nets to choose from, if the file is another tool's."""
    note: str
    warnings: list[str]
    """What the reader said of another tool's file."""
    attributes: list[tuple[str, str]]
    broken: bool
    """Whether an error keeps something from being drawn."""
    stylesheet: str
    pictures: list[Picture]
    targets: dict[str, dict[str, types.Location]]
    """Where a click leads, by the kind of part and then by the value of its data attribute."""
    event: int
    """The cursor's event, from 0; -1 before the first, and outside a trace."""
    stepper: Stepper | None
    late: dict[str, NodeAddress]
    """For each red transition, the explorer's node with the cases that are late there."""
    map: NodeAddress | None
    """The explorer's node of the log that the map shows."""


class _ShownLog(NamedTuple):
    address: NodeAddress
    result: LogResult


async def preview(session: Session, place: PreviewParams) -> Preview | None:
    state = session.state_of(place.uri)
    # While a log is checked anew its last results stand in, so nothing waits for it.
    if state is None or None in state.traces or session.checks.with_logs(state) is state:
        state = await state_to_show(session, place.uri)
    if state is None:
        return None
    problems, is_imported = state.program.diagnostics, is_foreign(state.document.file)
    errors = [found.message for found in problems if found.severity == "error"]
    answer = Preview(
        title="",
        net="",
        nets=list(state.program.nets) if is_imported else [],
        note=f"The net cannot be drawn: {errors[0]}" if errors else "There is no net in this file yet.",
        warnings=[],
        attributes=await case_attributes(session, place.case) if place.case else [],
        broken=bool(errors),
        stylesheet=STYLESHEET,
        pictures=[],
        targets={},
        event=-1,
        stepper=None,
        late={},
        map=None,
    )
    line = place.line + 1
    if (net := net_at(state, line, place.net)) is None:
        return answer
    can_step = not net.net.accepts_any_activity
    answer["title"] = answer["net"] = net.net.name
    answer["note"] = "Put the cursor in a trace to step through it." if state.sources and can_step else ""
    answer["broken"] = False
    answer["targets"] = _net_targets(session, state, net)
    if is_imported:
        answer["warnings"] = [f"Line {found.span.line}: {found.message}" for found in problems]
        answer["note"] = f"This file has {len(answer['nets'])} nets." if answer["nets"][1:] else ""
    source, result = state.trace_at(line) or (None, None)
    block = state.block_at(line)
    if source:
        answer["title"] = f"{source.trace.name} of {net.net.name}"
        answer["note"] = trace_verdict(result) if result else session.pending(place.uri)
        spans = (event.statement for event in source.events)
        answer["targets"]["event"] = {str(n): state.locator.location(span) for n, span in enumerate(spans)}
    elif block and block.kind == "trace":
        answer["note"], answer["broken"] = "This trace has an error.", True
    position = position_at(state, net, line)
    answer["event"] = position.events - 1
    moment = await run_state_at(session, state, position) if can_step and not answer["broken"] else None
    if can_step:
        answer["stepper"] = stepper_at(position, moment, offers_steps=place.case is None)
    logs = [] if source or place.case else await _shown_logs(session, state, net, place)
    if logs:
        answer["late"], answer["map"] = _late_cases(logs), logs[0].address
        answer["note"] = _log_note(logs[0], place, any_late=bool(answer["late"]))
    net_state = moment.state if moment and source else None
    pictures = [await _net_picture(session, net, _usage(net, logs), net_state, place.standalone)]
    pictures += await _trace_pictures(session, result, place.standalone)
    pictures += [await _map_picture(session, log.result, place) for log in logs[:1]]
    # The timeline or the map comes first wherever it tells more than the net.
    if place.case or (source and not can_step) or (logs and can_step and block and block.kind == "log"):
        pictures[:2] = reversed(pictures[:2])
    answer["pictures"] = pictures
    return answer


async def _shown_logs(
    session: Session, own: DocumentState, net: CompiledNet, place: PreviewParams
) -> list[_ShownLog]:
    """Lists the net's logs in the open documents, each once: the cursor's, this file's, and then the rest."""
    states = map(session.checks.with_logs, (own, *map(session.checks.state_of, session.documents)))
    found = [
        (state.document.uri, number, log)
        for state in states
        for number, log in enumerate(state.logs)
        if isinstance(log, LogResult) and is_of(log, net)
    ]
    at_cursor, shown = own.log_at(place.line + 1), dict[object, _ShownLog]()
    for uri, number, log in sorted(found, key=lambda each: each[2] is not at_cursor):
        if (key := log_identity(log)) not in shown:
            narrowed = await filtered_log(session, log, place.filters.get(uri, CaseFilter()))
            shown[key] = _ShownLog({"uri": uri, "path": [str(number)]}, narrowed)
    return list(shown.values())


def _log_note(log: _ShownLog, place: PreviewParams, any_late: bool) -> str:
    words = place.filters.get(log.address["uri"], CaseFilter()).words
    hint = f"Click {'a red transition, or ' if any_late else ''}a part of the map for its cases."
    return f"Only cases {words}. {hint}" if words else hint


def _late_cases(logs: list[_ShownLog]) -> dict[str, NodeAddress]:
    """Finds each late transition's node in the first log that has one."""
    return {
        name: {"uri": address["uri"], "path": [*address["path"], LATE, name]}
        for address, result in reversed(logs)
        for name, counts in result.tally.transitions.items()
        if counts.late
    }


def _usage(net: CompiledNet, logs: list[_ShownLog]) -> NetUsage | None:
    if not logs:
        return None
    from tpnlang.report.process_map import transition_waits

    indexes = tuple(log.result.log_index for log in logs)
    if (waits := _waits.get(indexes)) is None:
        _waits.put(indexes, waits := transition_waits(indexes))
    return usage_of(net.net, [log.result.tally for log in logs], waits)


async def _map_picture(session: Session, log: LogResult, place: PreviewParams) -> Picture:
    from tpnlang.render.pictures.process_map import legend_text, level_text

    _, process = await asyncio.to_thread(mapped, log)
    if not (levels := len(process.levels)):
        return Picture(title="Map: there is no case to draw", svg="")
    level = process.usual_level if place.level is None else min(max(place.level, 0), levels - 1)
    key = (log.log_index, level, place.standalone)
    svg = _drawn.get(key) or await session.pool.run(partial(jobs.draw_map, process, level, place.standalone))
    _drawn.put(key, svg)
    detail = Detail(level=level, levels=levels, text=level_text(process, level))
    return Picture(title="Map", svg=svg, legend=legend_text(process), detail=detail)


def _net_targets(
    session: Session, state: DocumentState, net: CompiledNet
) -> dict[str, dict[str, types.Location]]:
    places: dict[str, types.Location] = {}
    for use in uses_in(session, [net.name.file], canonical_span(net.name)):
        if use.occurrence.symbol.kind == "place":
            places.setdefault(use.occurrence.symbol.name, use.location)
    transitions = {name: state.locator.location(source.name) for name, source in net.transitions.items()}
    deadlines = {
        deadline.name: state.locator.location(source.name)
        for deadline, source in zip(net.net.deadlines, net.deadlines, strict=False)
    }
    return {"transition": transitions, "place": places, "deadline": deadlines}


async def _net_picture(
    session: Session, net: CompiledNet, usage: NetUsage | None, net_state: NetState | None, standalone: bool
) -> Picture:
    key = (net.net, usage, repr(net_state), standalone)
    svg = _drawn.get(key) or await session.pool.run(
        partial(jobs.draw_net, net.net, usage, net_state, standalone)
    )
    _drawn.put(key, svg)
    return Picture(title="Net", svg=svg)


async def _trace_pictures(session: Session, result: TraceResult | None, standalone: bool) -> list[Picture]:
    if result is None or result.alignment is None:
        return []
    run = (result.source, result.alignment, standalone)
    pictures = [Picture(title="Timeline", svg=await session.pool.run(partial(jobs.draw_timeline, *run)))]
    if result.net.accepts_any_activity:
        return pictures
    if len(result.alignment.moves) > _MOST_MOVES:
        return [*pictures, Picture(title=f"Causal process: not drawn past {_MOST_MOVES} firings", svg="")]
    return [
        *pictures,
        Picture(title="Causal process", svg=await session.pool.run(partial(jobs.draw_process, *run))),
    ]
