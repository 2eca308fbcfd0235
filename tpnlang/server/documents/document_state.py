"""What is known of a document until it or a file that it reads changes, and the results that outlast that."""

from asyncio import Task
from functools import cached_property
from typing import TYPE_CHECKING

from tpnlang.analysis.results import Analysis
from tpnlang.check import Checker, TraceOutcome, log_key
from tpnlang.compiler.program import CompiledNet, CompiledTrace
from tpnlang.precision import is_anti_alignment
from tpnlang.report.analysis_report import NetReport
from tpnlang.report.cache import Cache
from tpnlang.report.net_checks import analysed_nets
from tpnlang.report.options import CheckOptions
from tpnlang.report.results import LogResult, TraceResult
from tpnlang.server.documents.measurements import (
    Measurement,
    ShownPrecision,
    carried_over,
)
from tpnlang.server.documents.workspace import Document, Locator, Workspace, named_files
from tpnlang.server.workers.jobs import AlignmentRequest, LogWords
from tpnlang.source.diagnostic import Diagnostic, Remark, Span
from tpnlang.syntax.parser import parse
from tpnlang.syntax.tree import Block, Tree, moved_span

if TYPE_CHECKING:
    from tpnlang.formats.logs.reading_context import LoadedLog

_KEPT_TRACES = 5000
_KEPT_LOGS = 8
_KEPT_NETS = 512
_NETS_A_DOCUMENT = 64


class _CachingChecker(Checker):
    """A checker that also caches each trace's diagnostics, since wording them would be most of a save."""

    def __init__(self) -> None:
        super().__init__()
        self._last: Cache[tuple[CheckOptions, TraceResult]] = Cache(_KEPT_TRACES)

    def recall_trace(self, source: CompiledTrace, options: CheckOptions) -> TraceResult | None:
        key = (source.name.file, source.trace.name, source.metric)
        asked, last = self._last.get(key) or (None, None)
        # The compiler gives the very same trace only for the same text.
        if last and asked is options and last.trace is source.trace and last.net is source.net.net:
            if not last.diagnostics:
                return TraceResult(source, *last[1:])
            if last.source.net is source.net or last.source.net == source.net:
                return TraceResult(source, *last[1:-1], _moved(last, source))
        if result := super().recall_trace(source, options):
            self._last.put(key, (options, result))
        return result


def _moved(last: TraceResult, source: CompiledTrace) -> tuple[Diagnostic, ...]:
    block = last.source.block
    if not (lines := source.block.line - block.line):
        return last.diagnostics

    def moved(span: Span) -> Span:
        is_inside = span.file == block.file and block.line <= span.line <= block.end_line
        return moved_span(span, lines) if is_inside else span

    diagnostics = []
    for code, span, message, caption, remarks, hints, fixes in last.diagnostics:
        others = tuple([Remark(moved(at), words) for at, words in remarks])
        diagnostics.append(Diagnostic(code, moved(span), message, caption, others, hints, fixes))
    return tuple(diagnostics)


class ResultCaches:
    """Results that outlast edits, so that nothing unchanged is aligned again."""

    def __init__(self) -> None:
        self.traces = _CachingChecker()
        self.logs: Cache[LogResult] = Cache(_KEPT_LOGS)
        self.readings: Cache[LoadedLog] = Cache(_KEPT_LOGS)
        self.nets: Cache[Analysis] = Cache(_KEPT_NETS)
        self.words: Cache[Task[LogWords | None]] = Cache(_KEPT_LOGS)
        self.precision: Cache[Measurement] = Cache(_NETS_A_DOCUMENT)
        """The last measurement of each net, by its document and its name, as in `measuring`."""
        self.measuring: set[tuple[Document, str]] = set()


class DocumentState:
    """A document's compiled program, and the results of its traces, logs and nets.

    An entry of `traces` or `logs` is None until that result is in, and a diagnostic if it never comes.
    """

    def __init__(
        self, document: Document, workspace: Workspace, memory: ResultCaches, options: CheckOptions
    ) -> None:
        self.document = document
        self.options = options
        self.memory = memory
        self._text = document.text
        self.program, self.needed = workspace.compile(document.file)
        self.locator = Locator(workspace, self.program.texts)
        _, self.lines = self.locator.resolve(document.file)
        self.sources = [self._switched(source) for source in self.program.traces]
        self.traces: list[TraceResult | Diagnostic | None] = [
            memory.traces.recall_trace(source, options) for source in self.sources
        ]
        self._reports: dict[Span, NetReport] = {}
        self._log_keys = [log_key(source, options) for source in self.program.logs]
        self.logs: list[LogResult | Diagnostic | None] = [None] * len(self._log_keys)
        for index, key in enumerate(self._log_keys):
            if known := memory.logs.get(key):
                self.record_log(index, known)

    @cached_property
    def tree(self) -> Tree:
        return parse(self._text, self.document.file)

    @property
    def complete(self) -> bool:
        return None not in self.traces and None not in self.logs

    @property
    def has_all_logs(self) -> bool:
        """Whether each log block has its result, or the reason why its file gives none."""
        written = sum(block.kind == "log" for block in self.tree.blocks)
        return len(self.logs) >= written and None not in self.logs

    @property
    def trace_results(self) -> list[TraceResult]:
        return [result for result in self.traces if isinstance(result, TraceResult)]

    @property
    def log_results(self) -> list[LogResult]:
        return [result for result in self.logs if isinstance(result, LogResult)]

    @cached_property
    def analysed_nets(self) -> list[CompiledNet]:
        """An open document's own nets with transitions, and those that it imports from other tools' files."""
        nets = analysed_nets(self.program) if self.document.version is not None else []
        own = (net for net in nets if net.name.file == self.document.file or not net.editable)
        return [net for net in own if net.net.transitions][:_NETS_A_DOCUMENT]

    @property
    def net_reports(self) -> list[NetReport]:
        """The reports on the nets whose analysis has findings so far."""
        return [report for net in self.analysed_nets if (report := self.report_on(net))]

    def report_on(self, net: CompiledNet) -> NetReport | None:
        if (found := self.memory.nets.get((net.net, self.options.budget))) is None:
            return None
        if net.name not in self._reports or self._reports[net.name].analysis is not found:
            self._reports[net.name] = NetReport(self.program, net, found)
        return self._reports[net.name]

    def precision_of(self, net: CompiledNet) -> ShownPrecision | None:
        """Returns None if the net has not been measured in this document."""
        if (last := self.memory.precision.get((self.document, net.net.name))) is None:
            return None
        return carried_over(last, net, self.cases_key(net, last.found.source))

    def cases_key(self, net: CompiledNet, measured: CompiledNet) -> tuple[object, ...]:
        """Identifies the net's cases. A log's key holds its net, so `measured` stands in for that."""
        logs = (log._replace(net=measured) for log in self.program.logs if log.net.name == net.name)
        traces = (s for s in self.sources if s.net.name == net.name and not is_anti_alignment(s.trace.name))
        return (
            *(log_key(log, self.options) for log in logs),
            *((source.trace, self.options.resolved(source.metric)) for source in traces),
        )

    def header_of(self, net: CompiledNet) -> Span:
        """Returns the span of the net's name in the document, or of the import that brings it in."""
        if net.name.file == self.document.file:
            return net.name
        imports = [(file != net.name.file, span) for file, span in named_files(self.tree, "import")]
        return min(imports)[1] if imports else Span.at(self.document.file)

    def question(self, source: CompiledTrace) -> AlignmentRequest:
        return AlignmentRequest(source.net.net, source.trace, self.options.resolved(source.metric))

    def remember(self, source: CompiledTrace, outcome: TraceOutcome) -> TraceResult:
        # With the compiler's own trace, later look-ups compare by identity and not event by event.
        return self.memory.traces.remember_trace(source, self.options, outcome._replace(trace=source.trace))

    def record_trace(self, index: int, outcome: TraceOutcome) -> None:
        self.traces[index] = self.remember(self.sources[index], outcome)

    def record_log(self, index: int, result: LogResult | Diagnostic) -> None:
        source = self.program.logs[index]
        if isinstance(result, LogResult):
            self.memory.logs.put(self._log_keys[index], result)
            result = result._replace(source=source)
        self.logs[index] = result

    def block_at(self, line: int) -> Block | None:
        return next((b for b in self.tree.blocks if b.span.line <= line <= b.span.end_line), None)

    def trace_at(self, line: int) -> tuple[CompiledTrace, TraceResult | None] | None:
        for source, result in zip(self.sources, self.traces, strict=True):
            if source.block.line <= line <= source.block.end_line:
                return source, result if isinstance(result, TraceResult) else None
        return None

    def log_at(self, line: int) -> LogResult | None:
        """The log whose declaration starts on or last before this line, or else the first."""
        above = [result for result in self.log_results if result.source.header.line <= line]
        return above[-1] if above else next(iter(self.log_results), None)

    def _switched(self, source: CompiledTrace) -> CompiledTrace:
        metric = self.document.switched.get((source.trace.name, source.metric))
        return source._replace(metric=metric) if metric else source
