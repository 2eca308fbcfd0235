"""Answers the explorer's requests for nodes and filters. numpy loads only once there is a checked log."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import TypedDict

from tpnlang.compiler.program import CompiledLog
from tpnlang.report.case_filter import CaseFilter
from tpnlang.report.results import LogResult
from tpnlang.server.features.explorer.nodes import ExplorerNode, ExplorerPage
from tpnlang.server.features.explorer.shown_logs import attribute_column, explanation, filtered_log
from tpnlang.server.session import Session
from tpnlang.source.diagnostic import Diagnostic

PAGE = 50
_MOST_VALUES = 500


@dataclass(frozen=True)
class ExploreParams:
    uri: str
    path: list[str] = field(default_factory=list)
    """The keys of the nodes from the top down; the first is the number of a log in the file."""
    filter: CaseFilter = field(default_factory=CaseFilter)
    offset: int = 0
    picked: list[str] = field(default_factory=list)
    """The path of a part of the map, which then has a node below its log."""


@dataclass(frozen=True)
class FilterParams:
    uri: str
    attribute: str = ""
    """The attribute whose values are wanted too."""


class FilterChoices(TypedDict):
    activities: list[str]
    attributes: list[str]
    days: list[str]
    """The first and the last day on which a case begins, if the log is dated."""
    values: list[tuple[str, int]]
    """The attribute's commonest values, each with its number of cases."""


async def explore(session: Session, params: ExploreParams) -> ExplorerPage:
    state = await session.state_with_logs(params.uri)
    logs = list(zip(state.program.logs, state.logs, strict=True)) if state else []
    if not params.path:
        pending, is_current = session.pending(params.uri), state is session.state_of(params.uri)
        nodes = [_log_node(number, *log, pending, is_current) for number, log in enumerate(logs)]
        return ExplorerPage(nodes=nodes, total=len(nodes))
    log = {str(number): result for number, (_, result) in enumerate(logs)}.get(params.path[0])
    if not isinstance(log, LogResult):
        return ExplorerPage(nodes=[], total=0)
    from tpnlang.server.features.explorer.tree import ExplorerTree

    first, path = max(params.offset, 0), params.path[1:]
    tree = ExplorerTree(await filtered_log(session, log, params.filter), slice(first, first + PAGE))
    if not path:
        return tree.sections(params.picked[1:2] if params.picked[:1] == params.path else [])
    return tree.below(path, await explanation(session, log, params.filter) if tree.needs_why(path) else None)


def _log_node(
    number: int, source: CompiledLog, log: LogResult | Diagnostic | None, pending: str, is_current: bool
) -> ExplorerNode:
    name = PurePath(source.file).name
    if log is None:
        return ExplorerNode(kind="waiting", label=name, detail=pending)
    if isinstance(log, Diagnostic):
        return ExplorerNode(kind="broken", label=name, detail=log.message)
    kind, detail = ("log", source.net.net.name) if is_current else ("outdated", f"as last checked; {pending}")
    return ExplorerNode(kind=kind, label=name, detail=detail, key=str(number), open=True)


async def filter_choices(session: Session, params: FilterParams) -> FilterChoices:
    state = await session.state_with_logs(params.uri)
    activities, attributes, days, values = set[str](), dict[str, None](), list[str](), Counter[str]()
    for log in state.log_results if state else ():
        index = log.log_index
        activities.update(index.log.activities)
        attributes |= dict.fromkeys(index.log.attribute_names)
        days += index.period
        if column := await attribute_column(session, log, params.attribute):
            values.update(index.value_counts(column))
    return FilterChoices(
        activities=sorted(activities),
        attributes=list(attributes),
        days=[min(days), max(days)] if days else [],
        values=values.most_common(_MOST_VALUES),
    )
