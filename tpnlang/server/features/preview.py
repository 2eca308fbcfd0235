"""The pictures for the place of the cursor, and where a click on each part leads."""

from dataclasses import dataclass
from functools import partial
from typing import TypedDict

from lsprotocol import types

from tpnlang.compiler.program import CompiledNet
from tpnlang.formats.nets.read import is_foreign
from tpnlang.render.pictures.net_overlays import NetState, NetUsage, usage_of
from tpnlang.render.pictures.style import STYLESHEET
from tpnlang.render.verdict_text import trace_verdict
from tpnlang.report.cache import Cache
from tpnlang.report.results import LogResult, TraceResult
from tpnlang.report.totals import Tally
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.documents.scopes import canonical_span
from tpnlang.server.features.cursor_net import net_at, state_to_show
from tpnlang.server.features.explorer.nodes import LATE
from tpnlang.server.features.net_totals import log_tallies
from tpnlang.server.features.stepper import Stepper, position_at, run_state_at, stepper_at
from tpnlang.server.features.workspace_search import uses_in
from tpnlang.server.protocol.connection import LineParams
from tpnlang.server.session import Session
from tpnlang.server.workers import jobs

_MOST_MOVES = 500
_nets: Cache[str] = Cache(8)


@dataclass(frozen=True)
class PreviewParams(LineParams):
    standalone: bool = False
    """Whether each picture carries its own styles, to be saved as a file."""


class Picture(TypedDict):
    title: str
    svg: str


class NodeAddress(TypedDict):
    uri: str
    path: list[str]


class Preview(TypedDict):
    title: str
    net: str
    nets: list[str]
    """The nets to choose from, if the file is another tool's."""
    note: str
    broken: bool
    """Whether an error keeps something from being drawn."""
    stylesheet: str
    pictures: list[Picture]
    targets: dict[str, dict[str, types.Location]]
    """Where a click leads, by the kind of part and then by the value of its data attribute."""
    stepper: Stepper | None
    late: dict[str, NodeAddress]
    """For each red transition, the explorer's node with the cases that are late there."""


async def preview(session: Session, place: PreviewParams) -> Preview | None:
    if (state := await state_to_show(session, place.uri)) is None:
        return None
    errors = [found.message for found in state.program.diagnostics if found.severity == "error"]
    answer = Preview(
        title="",
        net="",
        nets=list(state.program.nets) if is_foreign(state.document.file) else [],
        note=f"The net cannot be drawn: {errors[0]}" if errors else "There is no net in this file yet.",
        broken=bool(errors),
        stylesheet=STYLESHEET,
        pictures=[],
        targets={},
        stepper=None,
        late={},
    )
    line = place.line + 1
    if (net := net_at(state, line)) is None:
        return answer
    answer["title"] = answer["net"] = net.net.name
    answer["note"] = "Put the cursor in a trace to step through it." if state.sources else ""
    answer["broken"] = False
    answer["targets"] = _net_targets(session, state, net)
    source, result = state.trace_at(line) or (None, None)
    if source:
        answer["title"] = f"{source.trace.name} of {net.net.name}"
        answer["note"] = trace_verdict(result) if result else session.pending(place.uri)
        spans = (event.statement for event in source.events)
        answer["targets"]["event"] = {str(n): state.locator.location(span) for n, span in enumerate(spans)}
    elif (block := state.block_at(line)) and block.kind == "trace":
        answer["note"], answer["broken"] = "This trace has an error.", True
    position = position_at(state, net, line)
    moment = None if answer["broken"] else await run_state_at(session, state, position)
    answer["stepper"] = stepper_at(position, moment)
    usage, net_state = None, moment.state if moment and source else None
    if source is None and (tallies := log_tallies(session, net)):
        usage, answer["late"] = usage_of(net.net, tallies), _late_cases(session, state, tallies)
        if answer["late"]:
            answer["note"] = "Click a red transition for the cases that are late there."
    answer["pictures"] = [
        await _net_picture(session, net, usage, net_state, place.standalone),
        *await _trace_pictures(session, result, place.standalone),
    ]
    return answer


def _late_cases(session: Session, own: DocumentState, tallies: list[Tally]) -> dict[str, NodeAddress]:
    """Finds each late transition's node in the first log that has one, trying this file's logs first."""
    found: dict[str, NodeAddress] = {}
    for state in (own, *map(session.checks.state_of, session.documents)):
        for number, log in enumerate(state.logs):
            if isinstance(log, LogResult) and any(log.tally is tally for tally in tallies):
                for name in (name for name, counts in log.tally.transitions.items() if counts.late):
                    found.setdefault(name, {"uri": state.document.uri, "path": [str(number), LATE, name]})
    return found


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
    svg = _nets.get(key) or await session.pool.run(
        partial(jobs.draw_net, net.net, usage, net_state, standalone)
    )
    _nets.put(key, svg)
    return Picture(title="Net", svg=svg)


async def _trace_pictures(session: Session, result: TraceResult | None, standalone: bool) -> list[Picture]:
    if result is None or result.alignment is None:
        return []
    run = (result.source, result.alignment, standalone)
    pictures = [Picture(title="Timeline", svg=await session.pool.run(partial(jobs.draw_timeline, *run)))]
    if len(result.alignment.moves) > _MOST_MOVES:
        return [*pictures, Picture(title=f"Causal process: not drawn past {_MOST_MOVES} firings", svg="")]
    return [
        *pictures,
        Picture(title="Causal process", svg=await session.pool.run(partial(jobs.draw_process, *run))),
    ]
