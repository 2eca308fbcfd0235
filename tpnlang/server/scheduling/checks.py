"""Compiles documents as they change, has workers align what is missing, and publishes the results."""

import asyncio
import logging
from collections import deque
from functools import partial
from pathlib import PurePath
from time import monotonic
from typing import TYPE_CHECKING, Literal

from lsprotocol.types import TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS

from tpnlang.check import TraceOutcome
from tpnlang.diagnostics.codes import INTERNAL_ERROR, WORKER_DIED
from tpnlang.server.documents.document_state import DocumentState, ResultCaches
from tpnlang.server.documents.problems import DiagnosticJson, diagnostic_json, diagnostics_of, without_copies
from tpnlang.server.documents.workspace import Document, Workspace
from tpnlang.server.protocol.client import Client, Settings
from tpnlang.server.scheduling.file_watching import Watcher
from tpnlang.server.scheduling.log_attributes import AttributeReader
from tpnlang.server.scheduling.net_analyses import NetAnalyses
from tpnlang.server.workers import jobs
from tpnlang.server.workers.pool import LibraryMissing, Pool, WorkerFailed
from tpnlang.source.codes import MISSING_LIBRARY
from tpnlang.source.diagnostic import Diagnostic, Span
from tpnlang.source.phrases import counted

if TYPE_CHECKING:
    from tpnlang.formats.logs.reading_context import LoadedLog

_HOW_TO_INSTALL = "in VS Code, run TPN: Download Libraries; elsewhere, install it with pip"
STATUS = "tpn/status"
DocumentStatus = Literal["checking", "waiting", "conforms", "deviates", "broken"]
_BETWEEN_KEYSTROKES = 0.08
_PAUSE = 0.3
_UNNOTICED = 0.5
"""Seconds of work that need no progress bar."""
_BETWEEN_REPORTS = 0.5
_SHORT = 3.0
"""Seconds of a check that hints, lenses and diagnostics wait for, so as not to show half a result."""
_DOCUMENTS_AT_ONCE = 3


class _PendingAlignments:
    """Fills in the results that a document lacks. One that fails twice is reported, and the rest go on."""

    def __init__(self, state: DocumentState, pool: Pool, attributes: AttributeReader) -> None:
        self._state = state
        self._pool = pool
        self._attributes = attributes
        self._traces = deque(index for index, result in enumerate(state.traces) if result is None)
        self._logs = deque(index for index, result in enumerate(state.logs) if result is None)
        self._steps = self.lacking
        self._share_of_log = 0.0
        self._failed_once: set[Span] = set()

    @property
    def lacking(self) -> int:
        """How many results are not in."""
        return len(self._traces) + len(self._logs)

    @property
    def doing(self) -> str:
        if self._traces:
            return self._state.sources[self._traces[0]].trace.name
        return PurePath(self._state.program.logs[self._logs[0]].file).name if self._logs else ""

    @property
    def share_done(self) -> float:
        return 1 - (self.lacking - self._share_of_log) / self._steps

    async def run(self) -> None:
        while self._traces:
            await self._align_traces()
        while self._logs:
            await self._align_log()

    async def _align_traces(self) -> None:
        state = self._state
        questions = [state.question(state.sources[index]) for index in self._traces]
        try:
            await self._pool.run(partial(jobs.align_traces, questions), self._record_trace)
        except WorkerFailed as error:
            if self._traces and (failure := self._give_up(state.sources[self._traces[0]].header, error)):
                state.traces[self._traces.popleft()] = failure

    def _record_trace(self, outcome: TraceOutcome) -> None:
        self._state.record_trace(self._traces.popleft(), outcome)

    async def _align_log(self) -> None:
        state, source = self._state, self._state.program.logs[self._logs[0]]
        key, readings = jobs.log_cache_key(source), state.memory.readings

        def note(item: "LoadedLog | float") -> None:
            if isinstance(item, float):
                self._share_of_log = item
            else:
                readings.put(key, item)
                self._attributes.read_ahead(source, item.log)

        try:
            result = await self._pool.run(
                partial(jobs.check_log, source, state.options, readings.get(key)), note
            )
        except WorkerFailed as error:
            if failure := self._give_up(source.header, error):
                state.logs[self._logs.popleft()] = failure
        else:
            state.record_log(self._logs.popleft(), result)
        self._share_of_log = 0

    def _give_up(self, header: Span, error: WorkerFailed) -> Diagnostic | None:
        if isinstance(error, LibraryMissing):
            message = f"`{self.doing}` was not checked: {error}"
            return Diagnostic(MISSING_LIBRARY, header, message, hints=(_HOW_TO_INSTALL,))
        if header not in self._failed_once:
            self._failed_once.add(header)
            return None
        message = f"the worker failed twice on `{self.doing}`: {error}"
        return Diagnostic(WORKER_DIED, header, message, hints=("save the file to try again",))


class _Publisher:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._shown: dict[Document, list[DiagnosticJson]] = {}

    def publish(self, state: DocumentState, working: bool, only_changes: bool = False) -> bool:
        """Sends the diagnostics and status. Returns whether the diagnostics differ from the client's."""
        document, diagnostics = state.document, list(diagnostics_of(state))
        wired = [diagnostic_json(diagnostic, state.locator) for diagnostic in diagnostics]
        changed = wired != self._shown.get(document, [])
        if changed or not only_changes:
            self._send(document, wired)
        if self._client.wants_status:
            self._send_status(document, *_status(state, diagnostics, working))
        return changed

    def forget(self, document: Document, clear: bool) -> None:
        if clear:
            self._send(document, [])
            self._send_status(document, "waiting", "not checked")
        self._shown.pop(document, None)

    def report_bug(self, document: Document, error: BaseException) -> None:
        """Shows an internal error as a diagnostic, since silence would pass for a clean file."""
        start = {"line": 0, "character": 0}
        diagnostic: DiagnosticJson = {
            "range": {"start": start, "end": start},
            "severity": 1,
            "code": INTERNAL_ERROR.name,
            "source": "tpn",
            "message": f"a bug in tpnlang stopped the check of this file: {type(error).__name__}: {error}",
            "relatedInformation": [],
        }
        self._send(document, [diagnostic])
        self._send_status(document, "broken", "internal error")

    def _send(self, document: Document, diagnostics: list[DiagnosticJson]) -> None:
        self._shown[document] = diagnostics
        version = {} if document.version is None else {"version": document.version}
        params = {"uri": document.uri, **version, "diagnostics": diagnostics}
        self._client.notify(TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS, params)

    def _send_status(self, document: Document, state: DocumentStatus, summary: str) -> None:
        if self._client.wants_status:
            self._client.notify(STATUS, {"uri": document.uri, "state": state, "summary": summary})


def _status(state: DocumentState, diagnostics: list[Diagnostic], working: bool) -> tuple[DocumentStatus, str]:
    if working:
        return "checking", "aligning"
    if errors := sum(diagnostic.severity == "error" for diagnostic in diagnostics):
        return "broken", counted(errors, "error")
    if not state.complete:
        return "waiting", "save to align"
    traces = without_copies(state.trace_results, state.log_results)
    tallies = [log.tally for log in state.log_results]
    total = len(traces) + sum(tally.cases for tally in tallies)
    conforming = sum(trace.conforms for trace in traces) + sum(tally.conforming for tally in tallies)
    if not total:
        return "conforms", "no traces"
    verb = "conforms" if total == 1 else "conform"
    words = f"{conforming:,} of {counted(total, 'case' if tallies else 'trace')} {verb}"
    if caveats := sum(len(tally.caveats) for tally in tallies):
        words += f", with {counted(caveats, 'caveat')}"
    return "conforms" if conforming == total else "deviates", words


class Checks:
    """Runs the documents' checks. Each has at most one under way, and its next change cancels that."""

    def __init__(self, workspace: Workspace, client: Client, pool: Pool, watcher: Watcher) -> None:
        self.settings = Settings()
        self._workspace = workspace
        self._client = client
        self._pool = pool
        self._watcher = watcher
        self._memory = ResultCaches()
        self._publisher = _Publisher(client)
        self.nets = NetAnalyses(pool, self._memory, _PAUSE, self.show_findings)
        self.attributes = AttributeReader(pool)
        self._turns = asyncio.Semaphore(_DOCUMENTS_AT_ONCE)
        self._states: dict[Document, DocumentState] = {}
        self._last_with_logs: dict[Document, DocumentState] = {}
        self._needs: dict[Document, dict[str, str]] = {}
        """The files that each document read when it was last compiled, even if it has changed since."""
        self._tasks: dict[Document, asyncio.Task[None]] = {}
        self._started: dict[Document, float] = {}

    def state_of(self, document: Document) -> DocumentState:
        """Returns the state of the document's present text. It never waits for an alignment."""
        if document not in self._states:
            state = self.new_state(document)
            self._states[document], self._needs[document] = state, state.needed
        return self._states[document]

    def with_logs(self, state: DocumentState) -> DocumentState:
        """Returns the state, or while it lacks a log's result, its document's last one that had them all."""
        return state if state.has_all_logs else self._last_with_logs.get(state.document, state)

    def new_state(self, document: Document) -> DocumentState:
        """Compiles the document anew, and does not keep the state."""
        return DocumentState(document, self._workspace, self._memory, self.settings.options)

    async def settled(self, document: Document, patience: float = _SHORT) -> None:
        """Waits for the document's check, until that has run for `patience` seconds."""
        while (task := self._tasks.get(document)) and (
            left := self._started[document] + patience - monotonic()
        ) > 0:
            await asyncio.wait([task], timeout=left)

    @property
    def busy(self) -> bool:
        return bool(self._tasks)

    def is_checking(self, document: Document) -> bool:
        return document in self._tasks

    def needing(self, key: str) -> list[Document]:
        """The open documents that read the file with this identity."""
        return [
            document
            for document, needed in self._needs.items()
            if key in needed and document.version is not None
        ]

    def start(self, document: Document, typing: bool = False) -> None:
        self.stop(document)
        if not document.deleted:
            self._started[document] = monotonic()
            task = self._tasks[document] = asyncio.create_task(self._check(document, typing))
            task.add_done_callback(lambda _: self._finish(document, task))

    def forget(self, document: Document, clear: bool = True) -> None:
        self.stop(document)
        self.nets.forget(document)
        self._needs.pop(document, None)
        self._last_with_logs.pop(document, None)
        self._started.pop(document, None)
        self._publisher.forget(document, clear)
        self._watch_needs()
        if document.deleted:
            self._client.refresh()

    def stop(self, document: Document) -> None:
        self._states.pop(document, None)
        if task := self._tasks.pop(document, None):
            task.cancel()

    def _watch_needs(self) -> None:
        self._watcher.watch_only(file for needed in self._needs.values() for file in needed.values())

    def _finish(self, document: Document, task: asyncio.Task[None]) -> None:
        if self._tasks.get(document) is task:
            del self._tasks[document]
        if not task.cancelled() and (error := task.exception()):
            logging.getLogger(__name__).error("checking %s failed", document.uri, exc_info=error)
            self._publisher.report_bug(document, error)
        # A check is cancelled only for another, or when its document goes.
        if not task.cancelled():
            self._client.refresh()

    async def _check(self, document: Document, typing: bool) -> None:
        if typing:
            await asyncio.sleep(_BETWEEN_KEYSTROKES)
        state = self.state_of(document)
        self._watch_needs()
        is_due = not typing or self.settings.align_on == "pause"
        self.nets.follow(state, start=is_due)
        if is_due and not state.complete:
            if typing:
                self._publisher.publish(state, working=True)
                await asyncio.sleep(_PAUSE)
            await self._align(state)
        if state.has_all_logs:
            self._last_with_logs[document] = state
        self._publisher.publish(state, working=False)

    def show_findings(self, document: Document) -> None:
        """Publishes new findings on a document's net, unless a check that is under way will do so."""
        if not (self.is_checking(document) or document.deleted) and document in self._states:
            self._publisher.publish(self._states[document], working=False, only_changes=True)
        self._client.refresh()

    async def _align(self, state: DocumentState) -> None:
        aligning = _PendingAlignments(state, self._pool, self.attributes)
        work = asyncio.create_task(self._align_in_turn(aligning))
        try:
            await asyncio.wait([work], timeout=_UNNOTICED)
            if not work.done():
                await self._report_progress(work, aligning, state)
            if work.done():
                work.result()
        finally:
            work.cancel()

    async def _align_in_turn(self, aligning: _PendingAlignments) -> None:
        async with self._turns:
            await aligning.run()

    async def _report_progress(
        self, work: asyncio.Task[None], aligning: _PendingAlignments, state: DocumentState
    ) -> None:
        """Shows progress and early results, until the work is done or the user cancels it."""
        lacking = aligning.lacking
        with self._client.progress(f"Aligning {PurePath(state.document.file).name}") as bar:
            while not bar.cancelled:
                if (await asyncio.wait([work], timeout=_BETWEEN_REPORTS))[0]:
                    return
                bar.show(aligning.doing, aligning.share_done)
                if monotonic() - self._started[state.document] > _SHORT:
                    # A result that conforms changes its lens, but no diagnostic.
                    changed = self._publisher.publish(state, working=True, only_changes=True)
                    if changed or aligning.lacking < lacking:
                        self._client.refresh()
                    lacking = aligning.lacking
                # A spare worker saves a hover from waiting for a process to start.
                await self._pool.keep_one_ready()
