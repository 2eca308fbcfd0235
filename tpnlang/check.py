"""The pipeline that the API, the command line and the server all call: compile, align, explain."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from tpnlang.align.aligner import align_trace
from tpnlang.compiler.compile import Reader, compile_file, read_from_disk
from tpnlang.compiler.program import CompiledLog, CompiledTrace, Program
from tpnlang.diagnostics.explain import explain_alignment
from tpnlang.diagnostics.failures import Failure, explain_failure, warn_of_conflict
from tpnlang.diagnostics.finding import Finding, place_all
from tpnlang.diagnostics.judge import with_verdicts
from tpnlang.diagnostics.log_names import unset_in_traces
from tpnlang.formats.logs.options import parse_log_options
from tpnlang.model.alignment import Alignment, AlignOptions, Cancelled, InternalError, NoAlignment
from tpnlang.model.net import Net
from tpnlang.model.trace import Trace
from tpnlang.report.cache import Cache
from tpnlang.report.log_check import check_loaded_log as check_loaded_log
from tpnlang.report.log_check import load_log as load_log
from tpnlang.report.log_check import log_key as log_key
from tpnlang.report.log_check import reading_key as reading_key
from tpnlang.report.net_checks import with_net_warnings
from tpnlang.report.options import CheckOptions as CheckOptions
from tpnlang.report.records import LogResult, Report, TraceResult
from tpnlang.source.diagnostic import Diagnostic, InputError

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from tpnlang.align.logs import SpareWorkers
    from tpnlang.formats.logs.findings import LoadedLog

IsCancelled = Callable[[], bool]
Progress = Callable[[int, int], None]
"""Told how much is done, and of how much. It starts anew for each log."""

DEFAULT_OPTIONS = CheckOptions()
_CACHED_TRACES = 50_000
_CACHED_LOGS = 4
_BATCHES = 64
_GLANCE = AlignOptions(budget=0.2)


class Outcome(NamedTuple):
    """All that is known of a trace without its place in a file."""

    trace: Trace
    alignment: Alignment | None
    failure: Failure | None
    findings: tuple[Finding, ...]


class Checker:
    """Remembers its results, so that an unchanged trace or log is not aligned again. Threads may share it."""

    def __init__(
        self,
        read: Reader = read_from_disk,
        executor: "Executor | None" = None,
        spare_workers: "SpareWorkers | None" = None,
    ) -> None:
        """Without an executor, `spare_workers` is started for a log that turns out to be long work."""
        self._read = read
        self._executor, self._spare_workers = executor, spare_workers
        self._traces: Cache[Outcome] = Cache(_CACHED_TRACES)
        self._logs: Cache[LogResult] = Cache(_CACHED_LOGS)
        self._loaded: Cache[LoadedLog] = Cache(1)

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
        logs = []
        problems = with_net_warnings(
            program, [*program.diagnostics, *_conflicts_in_unused_nets(program, cancelled)]
        )
        for source in program.logs:
            try:
                logs.append(self.check_log(source, options, cancelled, progress))
            except InputError as error:
                problems.append(error.diagnostic)
        problems += _mark_split_cases(logs)
        problems += unset_in_traces(() if program.logs else program.traces, options.by)
        return Report(
            tuple(traces),
            tuple(logs),
            tuple(problems),
            tuple(program.nets.values()),
            program.texts,
            options.by,
        )

    def check_trace(
        self,
        source: CompiledTrace,
        options: CheckOptions = DEFAULT_OPTIONS,
        cancelled: IsCancelled | None = None,
    ) -> TraceResult:
        """Raises Cancelled. A trace that cannot be aligned gets an error among its diagnostics."""
        result = self.recall_trace(source, options)
        if result is not None:
            return result
        outcome = align_and_explain(source.net.net, source.trace, options.resolved(source.metric), cancelled)
        return self.remember_trace(source, options, outcome)

    def recall_trace(self, source: CompiledTrace, options: CheckOptions) -> TraceResult | None:
        """The cached result, placed on the trace's current lines. Never aligns."""
        outcome = self._traces.get(_trace_key(source, options))
        return _placed(source, options, outcome) if outcome and outcome.trace == source.trace else None

    def remember_trace(self, source: CompiledTrace, options: CheckOptions, outcome: Outcome) -> TraceResult:
        """Takes in what `align_and_explain` gave, perhaps in another process."""
        self._traces.put(_trace_key(source, options), outcome)
        return _placed(source, options, outcome)

    def check_log(
        self,
        source: CompiledLog,
        options: CheckOptions = DEFAULT_OPTIONS,
        cancelled: IsCancelled | None = None,
        progress: Progress | None = None,
    ) -> LogResult:
        """Raises Cancelled, and InputError for a log that cannot be read."""
        key = log_key(source, options)
        if (result := self._logs.get(key)) is None:
            read = reading_key(source, options.by)
            self._loaded.put(read, loaded := self._loaded.get(read) or load_log(source, options.by))
            reading = parse_log_options(source.options)
            result = check_loaded_log(
                source, loaded, options, reading, self._executor, cancelled, progress, self._spare_workers
            )
            self._logs.put(key, result)
        return result._replace(source=options.applied_to(source))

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
                    yield self.remember_trace(source, options, outcome)
        finally:
            for future in futures:
                future.cancel()


def align_and_explain(
    net: Net, trace: Trace, options: AlignOptions, cancelled: IsCancelled | None = None
) -> Outcome:
    _stop_if(cancelled)
    try:
        alignment = with_verdicts(net, trace, align_trace(net, trace, options, cancelled))
    except (NoAlignment, InternalError) as failure:
        finding = explain_failure(net, f"`{trace.name}`", failure, options.budget)
        # Its traceback would keep the whole search alive in the cache.
        return Outcome(trace, None, failure.with_traceback(None), (finding,))
    return Outcome(trace, alignment, None, explain_alignment(net, trace, alignment))


def _conflicts_in_unused_nets(program: Program, cancelled: IsCancelled | None) -> Iterator[Diagnostic]:
    """In any other net, aligning a trace or a log shows that it has no valid run."""
    used = {source.net.name for source in program.traces} | {source.net.name for source in program.logs}
    for compiled in program.nets.values():
        has_deadlines = any(transition.interval.upper is not None for transition in compiled.net.transitions)
        if has_deadlines and compiled.name.file == program.file and compiled.name not in used:
            try:
                align_trace(compiled.net, Trace("", ()), _GLANCE, cancelled)
            except NoAlignment as failure:
                if failure.reason == "conflict":
                    yield warn_of_conflict(compiled, failure.transitions)


def _mark_split_cases(logs: list[LogResult]) -> list[Diagnostic]:
    """Adds a caveat to each log that shares cases with another of its net, and returns the warnings."""
    warnings = []
    for net in dict.fromkeys(log.tally.net for log in logs) if len(logs) > 1 else ():
        from tpnlang.formats.logs.parts import split_cases

        own = {place: log.alignment.log for place, log in enumerate(logs) if log.tally.net == net}
        for place, found in zip(own, split_cases(list(own.values())), strict=True):
            if found:
                warning, caveat = found
                warnings.append(warning)
                tally = logs[place].tally._replace(input_caveats=(*logs[place].tally.input_caveats, caveat))
                logs[place] = logs[place]._replace(tally=tally)
    return warnings


def _align_batch(tasks: Sequence[tuple[Net, Trace, AlignOptions]]) -> list[Outcome]:
    return [align_and_explain(*task) for task in tasks]


def _placed(source: CompiledTrace, options: CheckOptions, outcome: Outcome) -> TraceResult:
    _, alignment, failure, findings = outcome
    diagnostics = place_all(findings, source)
    return TraceResult(source, options.resolved(source.metric), alignment, failure, findings, diagnostics)


def _trace_key(source: CompiledTrace, options: CheckOptions) -> Hashable:
    """Leaves out the events: comparing them with the cached ones is quicker than hashing them."""
    return (source.net.net, options.resolved(source.metric), source.name.file, source.trace.name)


def _stop_if(cancelled: IsCancelled | None) -> None:
    if cancelled and cancelled():
        raise Cancelled
