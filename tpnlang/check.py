"""The pipeline that the API, the command line and the server all call: compile, align, explain."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from tpnlang.align.aligner import align_trace
from tpnlang.compiler.compile import Reader, compile_file, read_from_disk
from tpnlang.compiler.program import CompiledLog, CompiledTrace, Program
from tpnlang.diagnostics.explain import explain
from tpnlang.diagnostics.failures import Failure, explain_failure
from tpnlang.diagnostics.finding import Finding
from tpnlang.model.alignment import Alignment, AlignOptions, Cancelled, InternalError, NoAlignment
from tpnlang.model.net import Net
from tpnlang.model.trace import Trace
from tpnlang.report.cache import Cache
from tpnlang.report.options import CheckOptions
from tpnlang.report.records import LogResult, Report, TraceResult
from tpnlang.source.diagnostic import InputError

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from tpnlang.formats.logs.options import LogOptions
    from tpnlang.formats.logs.read import LoadedLog

__all__ = ["DEFAULT_OPTIONS", "CheckOptions", "Checker", "IsCancelled", "Progress", "check_loaded_log"]

IsCancelled = Callable[[], bool]
Progress = Callable[[int, int], None]
"""Told how much is done, and of how much. It starts anew for each log."""

DEFAULT_OPTIONS = CheckOptions()
_CACHED_TRACES = 50_000
_CACHED_LOGS = 4
_BATCHES = 64


class _Outcome(NamedTuple):
    """All that is known of a trace without its place in a file."""

    trace: Trace
    alignment: Alignment | None
    failure: Failure | None
    findings: tuple[Finding, ...]


class Checker:
    """Remembers its results, so that an unchanged trace or log is not aligned again. Threads may share it."""

    def __init__(self, read: Reader = read_from_disk, executor: "Executor | None" = None) -> None:
        self._read = read
        self._executor = executor
        self._traces: Cache[_Outcome] = Cache(_CACHED_TRACES)
        self._logs: Cache[LogResult] = Cache(_CACHED_LOGS)

    def compile(self, file: str) -> Program:
        return compile_file(file, self._read)

    def check_program(
        self,
        program: Program,
        options: CheckOptions = DEFAULT_OPTIONS,
        cancelled: IsCancelled | None = None,
        progress: Progress | None = None,
    ) -> Report:
        """Raises Cancelled, and nothing on bad input. What was finished before then stays cached."""
        traces: list[TraceResult] = []
        for result in self._check_traces(program.traces, options, cancelled):
            traces.append(result)
            if progress:
                progress(len(traces), len(program.traces))
        logs, problems = [], list(program.diagnostics)
        for source in program.logs:
            try:
                logs.append(self.check_log(source, options, cancelled, progress))
            except InputError as error:
                problems.append(error.diagnostic)
        return Report(
            tuple(traces), tuple(logs), tuple(problems), tuple(program.nets.values()), program.texts
        )

    def check_trace(
        self,
        source: CompiledTrace,
        options: CheckOptions = DEFAULT_OPTIONS,
        cancelled: IsCancelled | None = None,
    ) -> TraceResult:
        """Raises Cancelled. A trace that cannot be aligned gets an error among its diagnostics."""
        resolved = options.resolved(source.metric)
        # The events are compared with the cached ones, which is quicker than hashing them.
        key = (source.net.net, resolved, source.name.file, source.trace.name)
        outcome = self._traces.get(key)
        if outcome is None or outcome.trace != source.trace:
            outcome = _align(source.net.net, source.trace, resolved, cancelled)
            self._traces.put(key, outcome)
        return _placed(source, resolved, outcome)

    def check_log(
        self,
        source: CompiledLog,
        options: CheckOptions = DEFAULT_OPTIONS,
        cancelled: IsCancelled | None = None,
        progress: Progress | None = None,
    ) -> LogResult:
        """Raises Cancelled, and InputError for a log that cannot be read."""
        from tpnlang.formats.logs.options import parse_log_options
        from tpnlang.formats.logs.read import read_log

        resolved = options.resolved(source.metric)
        key = (
            source.file,
            _version(source.file),
            source.net.net,
            resolved,
            frozenset(source.options.items()),
        )
        result = self._logs.get(key)
        if result is None:
            reading = parse_log_options(source.options)
            loaded = read_log(source.file, reading)
            result = check_loaded_log(source, loaded, resolved, reading, self._executor, cancelled, progress)
            self._logs.put(key, result)
        return result._replace(source=source)

    def _check_traces(
        self, sources: Sequence[CompiledTrace], options: CheckOptions, cancelled: IsCancelled | None
    ) -> Iterator[TraceResult]:
        if self._executor is None or len(sources) < 2:
            yield from (self.check_trace(source, options, cancelled) for source in sources)
            return
        size = -(-len(sources) // _BATCHES)
        batches = [sources[start : start + size] for start in range(0, len(sources), size)]
        tasks = [[(s.net.net, s.trace, options.resolved(s.metric)) for s in batch] for batch in batches]
        futures = [self._executor.submit(_align_batch, task) for task in tasks]
        try:
            for batch, future in zip(batches, futures, strict=True):
                _stop_if(cancelled)
                for source, outcome in zip(batch, future.result(), strict=True):
                    yield _placed(source, options.resolved(source.metric), outcome)
        finally:
            for future in futures:
                future.cancel()


def check_loaded_log(
    source: CompiledLog,
    loaded: "LoadedLog",
    options: AlignOptions,
    reading: "LogOptions",
    executor: "Executor | None" = None,
    cancelled: IsCancelled | None = None,
    progress: Progress | None = None,
) -> LogResult:
    """For a log that is already in memory. Raises Cancelled and InputError."""
    from tpnlang.align.logs import align_log
    from tpnlang.diagnostics.logs import log_bug, require_unit
    from tpnlang.report.log_tally import tally_log

    require_unit(source, loaded.log)
    try:
        alignment = align_log(
            source.net.net,
            loaded.log,
            options,
            unordered_ties=reading.ties == "any",
            executor=executor,
            progress=progress,
            cancelled=cancelled,
        )
    except InternalError as error:
        raise log_bug(source, error) from error
    return LogResult(
        source, alignment, tally_log(alignment), tuple(loaded.choices), tuple(loaded.diagnostics)
    )


def _align(net: Net, trace: Trace, options: AlignOptions, cancelled: IsCancelled | None = None) -> _Outcome:
    _stop_if(cancelled)
    try:
        alignment = align_trace(net, trace, options, cancelled)
    except (NoAlignment, InternalError) as failure:
        finding = explain_failure(net, f"`{trace.name}`", failure, options.budget)
        # Its traceback would keep the whole search alive in the cache.
        return _Outcome(trace, None, failure.with_traceback(None), (finding,))
    return _Outcome(trace, alignment, None, explain(net, trace, alignment))


def _align_batch(tasks: Sequence[tuple[Net, Trace, AlignOptions]]) -> list[_Outcome]:
    return [_align(*task) for task in tasks]


def _placed(source: CompiledTrace, options: AlignOptions, outcome: _Outcome) -> TraceResult:
    diagnostics = tuple([finding.place(source) for finding in outcome.findings])
    return TraceResult(source, options, outcome.alignment, outcome.failure, outcome.findings, diagnostics)


def _stop_if(cancelled: IsCancelled | None) -> None:
    if cancelled and cancelled():
        raise Cancelled


def _version(file: str) -> Hashable:
    """Changes when the file does. The reader says what is wrong with a file that has none."""
    try:
        status = Path(file).stat()
    except (OSError, ValueError):
        return None
    return (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
