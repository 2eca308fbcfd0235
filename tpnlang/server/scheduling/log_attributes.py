"""The attributes that the explorer filters by. A check reads only those that it needs."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from tpnlang.compiler.program import CompiledLog
from tpnlang.report.cache import Cache
from tpnlang.server.workers.jobs import log_cache_key, read_attributes, read_attributes_ahead
from tpnlang.server.workers.pool import Pool, WorkerFailed
from tpnlang.source.diagnostic import Diagnostic

if TYPE_CHECKING:
    from tpnlang.model.log import AttributeColumn, EventLog

FEWEST_EVENTS = 10_000
"""A smaller log is read sooner than another worker starts."""
MOST_CELLS = 16_000_000
"""The most values (events times attributes) that are read before anybody asks."""
_KEPT_LOGS = 4
_KEPT_COLUMNS = 8
_Columns = Mapping[str, "AttributeColumn"]


class AttributeReader:
    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._ahead: Cache[asyncio.Task[_Columns]] = Cache(_KEPT_LOGS)
        self._on_demand: Cache[AttributeColumn] = Cache(_KEPT_COLUMNS)

    def read_ahead(self, source: CompiledLog, log: "EventLog") -> None:
        """Starts one more pass over the file, in the background, unless it has been made."""
        if (names := _worth_reading_ahead(log)) and self._ahead.get(key := log_cache_key(source)) is None:
            self._ahead.put(key, asyncio.create_task(self._read_ahead(source, log, names)))

    async def column(self, source: CompiledLog, log: "EventLog", name: str) -> "AttributeColumn | Diagnostic":
        ahead = self._ahead.get(log_cache_key(source)) if name in _worth_reading_ahead(log) else None
        # On a busy machine the pass in the background may be far from done, so the sooner of two answers.
        alone = asyncio.create_task(self._read_alone(source, log, name))
        try:
            if ahead and not ahead.done():
                await asyncio.wait([ahead, alone], return_when="FIRST_COMPLETED")
            return ahead.result()[name] if ahead and ahead.done() and ahead.result() else await alone
        finally:
            alone.cancel()

    async def _read_alone(
        self, source: CompiledLog, log: "EventLog", name: str
    ) -> "AttributeColumn | Diagnostic":
        key = (log_cache_key(source), name)
        if (column := self._on_demand.get(key)) is None:
            read = await self._pool.run(partial(read_attributes, source, log, [name]))
            if isinstance(read, Diagnostic):
                return read
            self._on_demand.put(key, column := read[name])
        return column

    async def _read_ahead(self, source: CompiledLog, log: "EventLog", names: Sequence[str]) -> _Columns:
        """Reads the columns in the background. It gives none after a failure, which a later read reports."""
        with suppress(WorkerFailed):
            read = await self._pool.background.run(partial(read_attributes_ahead, source, log, names))
            if not isinstance(read, Diagnostic):
                return read
        return {}


def _worth_reading_ahead(log: "EventLog") -> Sequence[str]:
    events = len(log.activity)
    return log.attribute_names[: MOST_CELLS // events] if events >= FEWEST_EVENTS else ()
