"""The checked logs as the explorer and the preview show them: filtered, mapped and explained."""

import asyncio
from functools import partial
from typing import TYPE_CHECKING

from lsprotocol.types import LSPErrorCodes
from pygls.exceptions import JsonRpcException

from tpnlang.report.cache import Cache
from tpnlang.report.case_filter import CaseFilter
from tpnlang.report.results import LogResult
from tpnlang.report.why.results import Why
from tpnlang.server.session import Session
from tpnlang.server.workers.jobs import explain_misses
from tpnlang.server.workers.pool import WorkerFailed
from tpnlang.source.diagnostic import Diagnostic

if TYPE_CHECKING:
    from tpnlang.model.log import AttributeColumn
    from tpnlang.report.process_map import LogSteps, ProcessMap

Explanation = tuple[Why, ...] | str | None
"""Where a log's misses gather, or the reason why that is not known, or None while it is worked out."""
_PATIENCE = 2.0
_KEPT = 4
_narrowed: Cache[LogResult] = Cache(_KEPT)
_maps: "Cache[tuple[LogSteps, ProcessMap]]" = Cache(_KEPT)
_explanations: Cache[asyncio.Task[Explanation]] = Cache(_KEPT)


async def attribute_column(session: Session, log: LogResult, name: str) -> "AttributeColumn | None":
    if name not in log.alignment.log.attribute_names:
        return None
    if log.alignment.log.holds(name):
        return log.alignment.log.latest(name)
    column = await session.checks.attributes.column(log.source, log.alignment.log, name)
    if isinstance(column, Diagnostic):
        raise JsonRpcException(column.message, LSPErrorCodes.RequestFailed)
    return column


async def filtered_log(session: Session, log: LogResult, wanted: CaseFilter) -> LogResult:
    if not wanted.words:
        return log
    from tpnlang.report.narrow_log import narrowed

    try:
        _ = wanted.condition, wanted.days
    except ValueError as error:
        raise JsonRpcException(f"The filter is wrong: {error}", LSPErrorCodes.RequestFailed) from None
    if (known := _narrowed.get(key := (log.log_index, wanted))) is None:
        column = await attribute_column(session, log, wanted.attribute)
        _narrowed.put(key, known := await asyncio.to_thread(narrowed, log, wanted, column))
    return known._replace(source=log.source)


def mapped(log: LogResult) -> "tuple[LogSteps, ProcessMap]":
    from tpnlang.report.process_map import LogSteps

    if (known := _maps.get(log.log_index)) is None:
        steps = LogSteps(log.log_index)
        _maps.put(log.log_index, known := (steps, steps.to_map()))
    return known


async def explanation(session: Session, whole: LogResult, wanted: CaseFilter) -> Explanation:
    """Waits only briefly. The work goes on, and a later call gets its result."""
    if (task := _explanations.get(key := (whole.log_index, wanted))) is None:
        _explanations.put(key, task := asyncio.create_task(_explain(session, whole, wanted)))
    await asyncio.wait([task], timeout=_PATIENCE)
    return task.result() if task.done() else None


async def _explain(session: Session, whole: LogResult, wanted: CaseFilter) -> Explanation:
    columns = dict(await session.checks.attributes.columns(whole.source, whole.alignment.log))
    try:
        if column := await attribute_column(session, whole, wanted.attribute):
            columns[wanted.attribute] = column
        found = await session.pool.run(partial(explain_misses, whole, columns, wanted))
    except WorkerFailed as error:
        return str(error)
    return found.message if isinstance(found, Diagnostic) else found
