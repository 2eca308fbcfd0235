"""What the explorer's lists can be narrowed to, and reading the attribute that a filter names."""

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from lsprotocol.types import LSPErrorCodes
from pygls.exceptions import JsonRpcException

from tpnlang.model.condition import Comparison, Condition
from tpnlang.report.records import LogResult
from tpnlang.server.session import Session
from tpnlang.source.diagnostic import Diagnostic

if TYPE_CHECKING:
    from tpnlang.model.log import AttributeColumn, Mask


@dataclass(frozen=True)
class Filter:
    """A case must meet each part that is not empty."""

    activity: str = ""
    attribute: str = ""
    comparison: Comparison = "="
    value: str = ""
    since: str = ""
    """Like `until`, an ISO date that bounds the day of the case's first stamp, inclusive."""
    until: str = ""


async def attribute_column(session: Session, log: LogResult, name: str) -> "AttributeColumn | None":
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
        chosen &= index.meeting(condition, await attribute_column(session, log, wanted.attribute))
    return chosen
