"""Answers the explorer's requests for nodes and filters. numpy loads only once there is a checked log."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from pathlib import PurePath
from typing import TYPE_CHECKING, TypedDict

from lsprotocol.types import LSPErrorCodes
from pygls.exceptions import JsonRpcException

from tpnlang.compiler.program import CompiledLog
from tpnlang.model.condition import Comparison, Condition
from tpnlang.report.results import LogResult
from tpnlang.server.features.explorer.nodes import ExplorerNode, ExplorerPage
from tpnlang.server.session import Session
from tpnlang.source.diagnostic import Diagnostic

if TYPE_CHECKING:
    from tpnlang.model.log import AttributeColumn, Mask

PAGE = 50
_MOST_VALUES = 500


@dataclass(frozen=True)
class Filter:
    """A case must meet each part that is not empty."""

    activity: str = ""
    attribute: str = ""
    comparison: Comparison = "="
    value: str = ""
    since: str = ""
    """`since` and `until` are ISO dates that bound the day of the case's first stamp, inclusive."""
    until: str = ""


async def _attribute_column(session: Session, log: LogResult, name: str) -> "AttributeColumn | None":
    if name not in log.alignment.log.attribute_names:
        return None
    column = await session.checks.attributes.column(log.source, log.alignment.log, name)
    if isinstance(column, Diagnostic):
        raise JsonRpcException(column.message, LSPErrorCodes.RequestFailed)
    return column


async def chosen_cases(session: Session, log: LogResult, wanted: Filter) -> "Mask":
    index = log.log_index
    try:
        condition = Condition(wanted.attribute, wanted.comparison, (wanted.value,))
        since, until = (date.fromisoformat(day) if day else None for day in (wanted.since, wanted.until))
    except ValueError as error:
        raise JsonRpcException(f"The filter is wrong: {error}", LSPErrorCodes.RequestFailed) from None
    chosen = index.begun_between(since, until)
    if wanted.activity:
        chosen &= index.with_activity(wanted.activity.__eq__)
    if wanted.attribute:
        chosen &= index.meeting(condition, await _attribute_column(session, log, wanted.attribute))
    return chosen


@dataclass(frozen=True)
class ExploreParams:
    uri: str
    path: list[str] = field(default_factory=list)
    """The keys of the nodes from the top down; the first is the number of a log in the file."""
    filter: Filter = field(default_factory=Filter)
    offset: int = 0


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
    state = await session.settled_state(params.uri)
    logs = list(zip(state.program.logs, state.logs, strict=True)) if state else []
    if not params.path:
        nodes = [_log_node(number, *log, session.pending(params.uri)) for number, log in enumerate(logs)]
        return ExplorerPage(nodes=nodes, total=len(nodes))
    log = {str(number): result for number, (_, result) in enumerate(logs)}.get(params.path[0])
    if not isinstance(log, LogResult):
        return ExplorerPage(nodes=[], total=0)
    from tpnlang.server.features.explorer.tree import ExplorerTree

    first = max(params.offset, 0)
    tree = ExplorerTree(log, await chosen_cases(session, log, params.filter), slice(first, first + PAGE))
    return tree.below(params.path[1:])


def _log_node(
    number: int, source: CompiledLog, log: LogResult | Diagnostic | None, pending: str
) -> ExplorerNode:
    name = PurePath(source.file).name
    if log is None:
        return ExplorerNode(kind="waiting", label=name, detail=pending)
    if isinstance(log, Diagnostic):
        return ExplorerNode(kind="broken", label=name, detail=log.message)
    return ExplorerNode(kind="log", label=name, detail=source.net.net.name, key=str(number))


async def filter_choices(session: Session, params: FilterParams) -> FilterChoices:
    state = await session.settled_state(params.uri)
    activities, attributes, days, values = set[str](), dict[str, None](), list[str](), Counter[str]()
    for log in state.log_results if state else ():
        index = log.log_index
        activities.update(index.log.activities)
        attributes |= dict.fromkeys(index.log.attribute_names)
        days += index.period
        if column := await _attribute_column(session, log, params.attribute):
            values.update(index.value_counts(column))
    return FilterChoices(
        activities=sorted(activities),
        attributes=list(attributes),
        days=[min(days), max(days)] if days else [],
        values=values.most_common(_MOST_VALUES),
    )
