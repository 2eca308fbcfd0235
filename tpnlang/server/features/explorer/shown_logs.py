"""The checked logs as the explorer and the preview show them: narrowed by the user's filter."""

import asyncio
from typing import TYPE_CHECKING

from lsprotocol.types import LSPErrorCodes
from pygls.exceptions import JsonRpcException

from tpnlang.report.cache import Cache
from tpnlang.report.case_filter import CaseFilter
from tpnlang.report.results import LogResult
from tpnlang.server.session import Session
from tpnlang.source.diagnostic import Diagnostic

if TYPE_CHECKING:
    from tpnlang.model.log import AttributeColumn

_narrowed: Cache[LogResult] = Cache(4)


async def attribute_column(session: Session, log: LogResult, name: str) -> "AttributeColumn | None":
    if name not in log.alignment.log.attribute_names:
        return None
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
    column = await attribute_column(session, log, wanted.attribute)
    if (known := _narrowed.get(key := (log.log_index, wanted))) is None:
        _narrowed.put(key, known := await asyncio.to_thread(narrowed, log, wanted, column))
    return known._replace(source=log.source)
