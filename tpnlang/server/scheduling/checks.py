"""When documents are compiled and aligned, and when the client hears of it.

Fills in the results that an analysis lacks, through the workers.

Pushes a document's diagnostics and its one-line status.
"""

import asyncio
import logging
from collections import deque
from functools import partial
from pathlib import PurePath
from time import monotonic
from typing import TYPE_CHECKING, Literal

from lsprotocol.types import TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS

from tpnlang.check import Outcome
from tpnlang.diagnostics.codes import INTERNAL_ERROR, WORKER_DIED
from tpnlang.server.documents.document_state import Analysis, Memory
from tpnlang.server.documents.problems import WireDiagnostic, diagnostics_of, on_the_wire, without_copies
from tpnlang.server.documents.workspace import Document, Workspace
from tpnlang.server.protocol.client import Client, Settings
from tpnlang.server.scheduling.file_watching import Watcher
from tpnlang.server.scheduling.log_attributes import Attributes
from tpnlang.server.scheduling.net_analyses import NetAnalyses
from tpnlang.server.workers import jobs
from tpnlang.server.workers.jobs import check_log, kept_as
from tpnlang.server.workers.pool import LibraryMissing, Pool, WorkerFailed
from tpnlang.source.codes import MISSING_LIBRARY
from tpnlang.source.diagnostic import Diagnostic, Span
from tpnlang.source.phrases import counted

if TYPE_CHECKING:
    from tpnlang.formats.logs.findings import LoadedLog

_HOW_TO_INSTALL = "in VS Code, run TPN: Download Libraries; elsewhere, install it with pip"


class _Aligning:
    """What a worker fails on is tried once more, then reported in its place; the rest goes on."""

    def __init__(self, analysis: Analysis, pool: Pool, attributes: Attributes) -> None:
        self._analysis = analysis
        self._pool = pool
        self._attributes = attributes
        self._traces = deque(index for index, result in enumerate(analysis.traces) if result is None)
        self._logs = deque(index for index, result in enumerate(analysis.logs) if result is None)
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
            return self._analysis.sources[self._traces[0]].trace.name
        return PurePath(self._analysis.program.logs[self._logs[0]].file).name if self._logs else ""

    @property
    def share_done(self) -> float:
        return 1 - (self.lacking - self._share_of_log) / self._steps

    async def run(self) -> None:
        while self._traces:
            await self._align_traces()
        while self._logs:
            await self._align_log()

    async def _align_traces(self) -> None:
        analysis = self._analysis
        questions = [analysis.question(analysis.sources[index]) for index in self._traces]
        try:
            await self._pool.run(partial(jobs.align_traces, questions), self._record_trace)
        except WorkerFailed as error:
            if self._traces and (failure := self._give_up(analysis.sources[self._traces[0]].header, error)):
                analysis.traces[self._traces.popleft()] = failure

    def _record_trace(self, outcome: Outcome) -> None:
        self._analysis.record_trace(self._traces.popleft(), outcome)

    async def _align_log(self) -> None:
        analysis, source = self._analysis, self._analysis.program.logs[self._logs[0]]
        key, readings = kept_as(source), analysis.memory.readings

        def note(item: "LoadedLog | float") -> None:
            if isinstance(item, float):
                self._share_of_log = item
            else:
                readings.put(key, item)
                self._attributes.read_ahead(source, item.log)

        try:
            result = await self._pool.run(
                partial(check_log, source, analysis.options, readings.get(key)), note
            )
        except WorkerFailed as error:
            if failure := self._give_up(source.header, error):
                analysis.logs[self._logs.popleft()] = failure
        else:
            analysis.record_log(self._logs.popleft(), result)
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


STATUS = "tpn/status"
State = Literal["checking", "waiting", "conforms", "deviates", "broken"]


class _Publisher:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._shown: dict[Document, list[WireDiagnostic]] = {}

    def publish(self, analysis: Analysis, working: bool, only_news: bool = False) -> bool:
        """Whether the diagnostics differ from those that the client had."""
        document, diagnostics = analysis.document, list(diagnostics_of(analysis))
        wired = [on_the_wire(diagnostic, analysis.locator) for diagnostic in diagnostics]
        news = wired != self._shown.get(document, [])
        if news or not only_news:
            self._send(document, wired)
        if self._client.wants_status:
            self._send_status(document, *_status(analysis, diagnostics, working))
        return news

    def forget(self, document: Document, clear: bool) -> None:
        if clear:
            self._send(document, [])
            self._send_status(document, "waiting", "not checked")
        self._shown.pop(document, None)

    def report_bug(self, document: Document, error: BaseException) -> None:
        """Silence would pass for a clean file."""
        start = {"line": 0, "character": 0}
        diagnostic: WireDiagnostic = {
            "range": {"start": start, "end": start},
            "severity": 1,
            "code": INTERNAL_ERROR.name,
            "source": "tpn",
            "message": f"a bug in tpnlang stopped the check of this file: {type(error).__name__}: {error}",
            "relatedInformation": [],
        }
        self._send(document, [diagnostic])
        self._send_status(document, "broken", "internal error")

    def _send(self, document: Document, diagnostics: list[WireDiagnostic]) -> None:
        self._shown[document] = diagnostics
        version = {} if document.version is None else {"version": document.version}
        params = {"uri": document.uri, **version, "diagnostics": diagnostics}
        self._client.notify(TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS, params)

    def _send_status(self, document: Document, state: State, summary: str) -> None:
        if self._client.wants_status:
            self._client.notify(STATUS, {"uri": document.uri, "state": state, "summary": summary})


def _status(analysis: Analysis, diagnostics: list[Diagnostic], working: bool) -> tuple[State, str]:
    if working:
        return "checking", "aligning"
    if errors := sum(diagnostic.severity == "error" for diagnostic in diagnostics):
        return "broken", counted(errors, "error")
    if not analysis.complete:
        return "waiting", "save to align"
    traces = without_copies(analysis.trace_results, analysis.log_results)
    tallies = [log.tally for log in analysis.log_results]
    total = len(traces) + sum(tally.cases for tally in tallies)
    conforming = sum(trace.conforms for trace in traces) + sum(tally.conforming for tally in tallies)
    if not total:
        return "conforms", "no traces"
    words = f"{conforming:,} of {counted(total, 'case' if tallies else 'trace')} conform{'s' * (total == 1)}"
    if caveats := sum(len(tally.caveats) for tally in tallies):
        words += f", with {counted(caveats, 'caveat')}"
    return "conforms" if conforming == total else "deviates", words


_BETWEEN_KEYSTROKES = 0.08
_PAUSE = 0.3
_UNNOTICED = 0.5
"""Seconds of work that need no progress bar."""
_BETWEEN_REPORTS = 0.5
_SHORT = 3.0
"""Seconds of a check that hints, lenses and diagnostics wait for, so as not to show half a result."""
_DOCUMENTS_AT_ONCE = 3


class Checks:
    """A document has at most one check under way, and the next change cancels it."""

    def __init__(self, workspace: Workspace, client: Client, pool: Pool, watcher: Watcher) -> None:
        self.settings = Settings()
        self._workspace = workspace
        self._client = client
        self._pool = pool
        self._watcher = watcher
        self._memory = Memory()
        self._publisher = _Publisher(client)
        self.nets = NetAnalyses(pool, self._memory, _PAUSE, self._show_news)
        self.attributes = Attributes(pool)
        self._turns = asyncio.Semaphore(_DOCUMENTS_AT_ONCE)
        self._analyses: dict[Document, Analysis] = {}
        self._needs: dict[Document, dict[str, str]] = {}
        """From the last analysis, even if that is out of date."""
        self._tasks: dict[Document, asyncio.Task[None]] = {}
        self._started: dict[Document, float] = {}

    def analysis(self, document: Document) -> Analysis:
        """Of the text as it is now. It never waits for an alignment."""
        if document not in self._analyses:
            analysis = self.analyse(document)
            self._analyses[document], self._needs[document] = analysis, analysis.needed
        return self._analyses[document]

    def analyse(self, document: Document) -> Analysis:
        """Anew, and without keeping it."""
        return Analysis(document, self._workspace, self._memory, self.settings.options)

    async def settled(self, document: Document) -> None:
        """Waits for the document's check, unless that turns out to be a long one."""
        while (task := self._tasks.get(document)) and (
            left := self._started[document] + _SHORT - monotonic()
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
        self._started.pop(document, None)
        self._publisher.forget(document, clear)
        self._watch_needs()
        if document.deleted:
            self._client.refresh()

    def stop(self, document: Document) -> None:
        self._analyses.pop(document, None)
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
        analysis = self.analysis(document)
        self._watch_needs()
        is_due = not typing or self.settings.align_on == "pause"
        self.nets.follow(analysis, start=is_due)
        if is_due and not analysis.complete:
            if typing:
                self._publisher.publish(analysis, working=True)
                await asyncio.sleep(_PAUSE)
            await self._align(analysis)
        self._publisher.publish(analysis, working=False)

    def _show_news(self, document: Document) -> None:
        """Of a net. A check that is under way shows them itself."""
        if not (self.is_checking(document) or document.deleted) and document in self._analyses:
            self._publisher.publish(self._analyses[document], working=False, only_news=True)
        self._client.refresh()

    async def _align(self, analysis: Analysis) -> None:
        aligning = _Aligning(analysis, self._pool, self.attributes)
        work = asyncio.create_task(self._take_turn(aligning))
        try:
            await asyncio.wait([work], timeout=_UNNOTICED)
            if not work.done():
                await self._watch(work, aligning, analysis)
            if work.done():
                work.result()
        finally:
            work.cancel()

    async def _take_turn(self, aligning: _Aligning) -> None:
        async with self._turns:
            await aligning.run()

    async def _watch(self, work: asyncio.Task[None], aligning: _Aligning, analysis: Analysis) -> None:
        """Shows progress and early results, until the work is done or the user cancels it."""
        lacking = aligning.lacking
        with self._client.progress(f"Aligning {PurePath(analysis.document.file).name}") as bar:
            while not bar.cancelled:
                if (await asyncio.wait([work], timeout=_BETWEEN_REPORTS))[0]:
                    return
                bar.show(aligning.doing, aligning.share_done)
                if monotonic() - self._started[analysis.document] > _SHORT:
                    # A result that conforms changes its lens, but no diagnostic.
                    news = self._publisher.publish(analysis, working=True, only_news=True)
                    if news or aligning.lacking < lacking:
                        self._client.refresh()
                    lacking = aligning.lacking
                # So that a hover need not wait for a process to start.
                await self._pool.keep_one_ready()
