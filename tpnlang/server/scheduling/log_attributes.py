"""The attributes that the explorer filters and explains by. A check reads only those that it needs."""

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
        if len(log.activity) >= FEWEST_EVENTS:
            self._one_pass(source, log)

    async def columns(self, source: CompiledLog, log: "EventLog") -> _Columns:
        """Returns as many attributes as one pass reads; none if it fails."""
        return await asyncio.shield(self._one_pass(source, log))

    def _one_pass(self, source: CompiledLog, log: "EventLog") -> asyncio.Task[_Columns]:
        if (task := self._ahead.get(key := log_cache_key(source))) is None:
            self._ahead.put(key, task := asyncio.create_task(self._read_together(source, log)))
        return task

    async def column(self, source: CompiledLog, log: "EventLog", name: str) -> "AttributeColumn | Diagnostic":
        ahead = self._ahead.get(log_cache_key(source)) if name in _within_cap(log) else None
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

    async def _read_together(self, source: CompiledLog, log: "EventLog") -> _Columns:
        """Reads a large log in the background. A failure gives no column, and a later read reports it."""
        is_large = len(log.activity) >= FEWEST_EVENTS
        pool, job = (
            (self._pool.background, read_attributes_ahead) if is_large else (self._pool, read_attributes)
        )
        with suppress(WorkerFailed):
            read = await pool.run(partial(job, source, log, _within_cap(log)))
            if not isinstance(read, Diagnostic):
                return read
        return {}


def _within_cap(log: "EventLog") -> Sequence[str]:
    return log.attribute_names[: MOST_CELLS // max(len(log.activity), 1)]
