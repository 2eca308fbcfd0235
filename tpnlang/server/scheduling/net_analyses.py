"""Analyses the nets of open documents apart from their checks, so that no alignment waits for it."""

import asyncio
from collections.abc import Callable
from functools import partial
from time import monotonic

from tpnlang.analysis.results import Analysis
from tpnlang.model.net import Net
from tpnlang.server.documents.document_state import DocumentState, ResultCaches
from tpnlang.server.documents.workspace import Document
from tpnlang.server.workers import jobs
from tpnlang.server.workers.pool import Pool, WorkerFailed

_WORTH_WAITING = 3.0
"""Seconds that a lens or a hint waits for the first findings on a net."""
_Key = tuple[Net, float]
"""A net, and the budget of its analysis in seconds."""


class NetAnalyses:
    """Runs one task for each net. It outlasts other edits, and stops once no document has the net."""

    def __init__(
        self, pool: Pool, memory: ResultCaches, pause: float, on_findings: Callable[[Document], None]
    ) -> None:
        self._pool = pool
        self._memory = memory
        self._pause = pause
        self._on_findings = on_findings
        self._wanted: dict[Document, list[_Key]] = {}
        self._tasks: dict[_Key, asyncio.Task[None]] = {}
        self._awaited: dict[_Key, tuple[asyncio.Future[None], float]] = {}
        """For each task with no findings yet, a future that they complete and the time to stop waiting."""
        self._turn = asyncio.Lock()

    def follow(self, state: DocumentState, start: bool) -> None:
        """Stops the analyses that no document needs, and with `start` begins those that this one lacks."""
        keys = [(source.net, state.options.budget) for source in state.analysed_nets]
        self._wanted[state.document] = keys
        self._stop_unwanted()
        for key in keys if start else ():
            known = self._memory.nets.get(key)
            if key not in self._tasks and (known is None or jobs.is_preliminary(known)):
                self._tasks[key] = asyncio.create_task(self._analyse(key))
                if known is None:
                    self._awaited[key] = (asyncio.Future(), monotonic() + _WORTH_WAITING)

    def forget(self, document: Document) -> None:
        self._wanted.pop(document, None)
        self._stop_unwanted()

    def is_under_way(self, net: Net, budget: float) -> bool:
        return (net, budget) in self._tasks

    async def settled(self, document: Document, patience: float = _WORTH_WAITING) -> None:
        last = monotonic() + patience
        for key in self._wanted.get(document, ()):
            if key in self._awaited:
                findings, end = self._awaited[key]
                await asyncio.wait([findings], timeout=max(min(end, last) - monotonic(), 0))

    def _stop_unwanted(self) -> None:
        for key in set(self._tasks).difference(*self._wanted.values()):
            self._tasks.pop(key).cancel()
            self._stop_waiting(key)

    def _stop_waiting(self, key: _Key) -> None:
        if key in self._awaited:
            self._awaited.pop(key)[0].set_result(None)

    async def _analyse(self, key: _Key) -> None:
        await asyncio.sleep(self._pause)
        async with self._turn:
            try:
                job = partial(jobs.analyse_net, *key)
                found = await self._pool.background.run(job, partial(self._record, key))
            except WorkerFailed:
                found = None
        del self._tasks[key]
        self._record(key, found)

    def _record(self, key: _Key, found: Analysis | None) -> None:
        if found:
            self._memory.nets.put(key, found)
        self._stop_waiting(key)
        for document, keys in list(self._wanted.items()):
            if key in keys:
                self._on_findings(document)
