"""The pipeline that the API, the command line and the server all call: compile, align, explain.

`Checker` is the entry. Whatever needs numpy is imported only when a log is checked.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from tpnlang.align.trace import align_trace, with_verdicts
from tpnlang.compiler.compile import FileReader, compile_file, read_from_disk
from tpnlang.compiler.program import CompiledLog, CompiledTrace, Program
from tpnlang.diagnostics.finding import Finding, place_all
from tpnlang.diagnostics.messages.events import explain_alignment
from tpnlang.diagnostics.messages.log_names import needed_attributes, unset_in_traces, with_attributes
from tpnlang.diagnostics.messages.no_alignment import AlignmentFailure, explain_failure, warn_of_conflict
from tpnlang.formats.logs.options import LogOptions, parse_log_options
from tpnlang.model.alignment import Alignment, AlignOptions, Cancelled, InternalError, NoAlignment
from tpnlang.model.net import Net
from tpnlang.model.public_holidays import holidays_version
from tpnlang.model.time_scale import used_calendars
from tpnlang.model.trace import Trace
from tpnlang.report.cache import Cache
from tpnlang.report.holiday_gaps import holiday_codes, holiday_gaps_in_log
from tpnlang.report.net_checks import with_net_warnings
from tpnlang.report.options import CheckOptions
from tpnlang.report.results import LogResult, Report, TraceResult
from tpnlang.source.diagnostic import Diagnostic, InputError
from tpnlang.source.progress import report_progress

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from tpnlang.align.log import SpareWorkers
    from tpnlang.formats.logs.reading_context import LoadedLog
    from tpnlang.model.log import WantedAttributes

IsCancelled = Callable[[], bool]
Progress = Callable[[int, int], None]
"""A callback that is told how much is done, and of how much. It starts anew for each log."""

DEFAULT_OPTIONS = CheckOptions()
_CACHED_TRACES = 50_000
_CACHED_LOGS = 4
_BATCHES = 64
_CONFLICT_SEARCH_OPTIONS = AlignOptions(budget=0.2)
_ZONES_LEFT_TO_A_CALENDAR = {"none": "{}", "as stamped, otherwise UTC": "as stamped, otherwise {}"}


def wanted_attributes(net: Net, options: CheckOptions) -> "WantedAttributes":
    return "values" if options.why else needed_attributes(net, options.grouped_by)


def load_log(source: CompiledLog, options: CheckOptions = DEFAULT_OPTIONS) -> "LoadedLog":
    """Reads a log with the attributes that its net and the options need. Raises InputError."""
    from tpnlang.formats.logs.paths import joint_log_name
    from tpnlang.formats.logs.read import read_log

    net, reading = source.net.net, parse_log_options(source.options)
    return read_log(joint_log_name(source.files), reading, wanted_attributes(net, options), net)


def reading_key(source: CompiledLog, options: CheckOptions = DEFAULT_OPTIONS) -> Hashable:
    """Returns a cache key that changes whenever the result of `load_log` would."""
    from tpnlang.formats.logs.paths import joint_log_name, log_files

    net, versions = source.net.net, tuple(map(_file_version, log_files(joint_log_name(source.files))))
    attributes = frozenset(needed_attributes(net, options.grouped_by))
    return (
        source.files,
        versions,
        frozenset(source.options.items()),
        attributes,
        options.why,
        net.labels,
        net.named_labels,
        bool(used_calendars(net)),
    )


def log_key(source: CompiledLog, options: CheckOptions) -> Hashable:
    """Returns a cache key for a log's result. A `now` that means the present stays at the first check."""
    source = options.applied_to(source)
    asked = (
        options.resolved(source.metric),
        options.by,
        options.by_last,
        source.unfinished,
        source.finished_by,
        source.now,
    )
    return (reading_key(source, options), source.net.net, *asked)


def _file_version(file: str) -> Hashable:
    """Returns a value that changes with the file, or None, so that the reader reports a missing file."""
    try:
        status = Path(file).stat()
    except (OSError, ValueError):
        return None
    return (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def check_loaded_log(
    source: CompiledLog,
    loaded: "LoadedLog",
    options: CheckOptions,
    reading: LogOptions,
    executor: "Executor | None" = None,
    cancelled: Callable[[], bool] | None = None,
    progress: Callable[[int, int], None] | None = None,
    spare_workers: "SpareWorkers | None" = None,
) -> LogResult:
    """Aligns and tallies a log that has been read. Raises Cancelled and InputError."""
    from tpnlang.align.log import align_log
    from tpnlang.diagnostics.messages.logs import explain_nothing_checked, internal_error_in_log, require_unit
    from tpnlang.formats.logs.events.due_columns import with_due_times
    from tpnlang.formats.logs.events.warnings import with_bare_dates_warning
    from tpnlang.report.doubtful_conditions import with_settled_conditions
    from tpnlang.report.log_index import LogIndex, earlier_stops_caveat, now_of_log, unended_cases
    from tpnlang.report.log_tally import tally_log

    source, net = options.applied_to(source), source.net.net
    require_unit(source, loaded.log)
    loaded = with_bare_dates_warning(loaded, net)
    log = with_attributes(source, loaded.log, needed_attributes(net, options.grouped_by))
    loaded = with_due_times(loaded._replace(log=log), net, reading)
    log, doubts = with_settled_conditions(net, loaded.log)
    now = now_of_log(source, log)
    doubts += holiday_gaps_in_log(net, log, now and now.stamp)
    report_progress("aligning")
    try:
        alignment = align_log(
            net,
            log,
            options.resolved(source.metric),
            unordered_ties=reading.ties == "any",
            executor=executor,
            spare_workers=spare_workers,
            progress=progress,
            cancelled=cancelled,
            running=source.unfinished == "running",
            finished_by=source.finished_by,
            now=now and now.time,
            now_stamp=now and now.stamp,
        )
    except InternalError as error:
        raise internal_error_in_log(source, error) from error
    index = LogIndex.of(net, alignment, now)
    tally = tally_log(index, options.grouped_by, options.by_last)
    tally = tally._replace(input_caveats=(*tally.input_caveats, earlier_stops_caveat(index.verdicts)))
    if source.unfinished is None:
        tally = tally._replace(unended=unended_cases(alignment, index.verdicts))
    choices = dict(loaded.choices) | ({"now": now.text} if now else {})
    if net.calendar and (words := _ZONES_LEFT_TO_A_CALENDAR.get(choices.get("zone", ""))):
        choices["zone"] = words.format(f"{net.calendar.zone}, the calendar's")
    if codes := holiday_codes(net):
        choices["holidays"] = f"{', '.join(codes)}, from holidays {holidays_version()}"
    passes = tally.conforming == tally.cases
    columns = choices.get("activity") or choices["events"]
    errors = tuple(explain_nothing_checked(source, log, columns)) if passes else ()
    tally = tally._replace(input_caveats=(*tally.input_caveats, *doubts), checked_nothing=bool(errors))
    diagnostics = (*loaded.diagnostics, *errors)
    return LogResult(source, index.alignment, tally, tuple(choices.items()), diagnostics, _judged=index)


class TraceOutcome(NamedTuple):
    """All that is known of a trace without its place in a file."""

    trace: Trace
    alignment: Alignment | None
    failure: AlignmentFailure | None
    findings: tuple[Finding, ...]


class Checker:
    """Checks programs, and caches the result of each trace and log. Threads may share a checker."""

    def __init__(
        self,
        read: FileReader = read_from_disk,
        executor: "Executor | None" = None,
        spare_workers: "SpareWorkers | None" = None,
    ) -> None:
        """Without an executor, `spare_workers` is started for a log that turns out to be long work."""
        self._read = read
        self._executor, self._spare_workers = executor, spare_workers
        self._traces: Cache[TraceOutcome] = Cache(_CACHED_TRACES)
        self._logs: Cache[LogResult] = Cache(_CACHED_LOGS)
        self._loaded: Cache[LoadedLog] = Cache(1)

    def compile(self, file: str, net: str | None = None) -> Program:
        return compile_file(file, self._read, net)

    def check_program(
        self,
        program: Program,
        options: CheckOptions = DEFAULT_OPTIONS,
        cancelled: IsCancelled | None = None,
        progress: Progress | None = None,
    ) -> Report:
        """Checks all traces and logs. Bad input is reported, not raised; Cancelled keeps what was cached."""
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
        problems += unset_in_traces(() if program.logs else program.traces, options.grouped_by)
        return Report(
            tuple(traces),
            tuple(logs),
            tuple(problems),
            tuple(program.nets.values()),
            program.texts,
            options.grouped_by,
            options.by_last,
            options.why,
        )

    def check_trace(
        self,
        source: CompiledTrace,
        options: CheckOptions = DEFAULT_OPTIONS,
        cancelled: IsCancelled | None = None,
    ) -> TraceResult:
        """Checks one trace, which gets an error if it cannot be aligned. Raises Cancelled."""
        result = self.recall_trace(source, options)
        if result is not None:
            return result
        outcome = align_and_explain(source.net.net, source.trace, options.resolved(source.metric), cancelled)
        return self.remember_trace(source, options, outcome)

    def recall_trace(self, source: CompiledTrace, options: CheckOptions) -> TraceResult | None:
        """The cached result, placed on the trace's current lines. Never aligns."""
        outcome = self._traces.get(_trace_key(source, options))
        return _placed(source, options, outcome) if outcome and outcome.trace == source.trace else None

    def remember_trace(
        self, source: CompiledTrace, options: CheckOptions, outcome: TraceOutcome
    ) -> TraceResult:
        """Caches and places an outcome of `align_and_explain`, which may come from another process."""
        self._traces.put(_trace_key(source, options), outcome)
        return _placed(source, options, outcome)

    def check_log(
        self,
        source: CompiledLog,
        options: CheckOptions = DEFAULT_OPTIONS,
        cancelled: IsCancelled | None = None,
        progress: Progress | None = None,
    ) -> LogResult:
        """Checks one log. Raises Cancelled, and InputError if the log cannot be read."""
        key = log_key(source, options)
        if (result := self._logs.get(key)) is None:
            read = reading_key(source, options)
            self._loaded.put(read, loaded := self._loaded.get(read) or load_log(source, options))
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
) -> TraceOutcome:
    _stop_if(cancelled)
    try:
        alignment = with_verdicts(net, trace, align_trace(net, trace, options, cancelled))
    except (NoAlignment, InternalError) as failure:
        finding = explain_failure(net, f"`{trace.name}`", failure, options.budget)
        # Its traceback would keep the whole search alive in the cache.
        return TraceOutcome(trace, None, failure.with_traceback(None), (finding,))
    return TraceOutcome(trace, alignment, None, explain_alignment(net, trace, alignment))


def _conflicts_in_unused_nets(program: Program, cancelled: IsCancelled | None) -> Iterator[Diagnostic]:
    """Warns of each net with no valid timed run, unless aligning a trace or a log will show that."""
    used = {source.net.name for source in program.traces} | {source.net.name for source in program.logs}
    for compiled in program.nets.values():
        has_upper_bounds = any(
            transition.interval.upper is not None for transition in compiled.net.transitions
        )
        if has_upper_bounds and compiled.name.file == program.file and compiled.name not in used:
            try:
                align_trace(compiled.net, Trace("", ()), _CONFLICT_SEARCH_OPTIONS, cancelled)
            except NoAlignment as failure:
                if failure.reason == "conflict":
                    yield warn_of_conflict(compiled, failure.transitions)


def _mark_split_cases(logs: list[LogResult]) -> list[Diagnostic]:
    """Adds a caveat to each log that shares cases with another of its net, and returns the warnings."""
    warnings = []
    for net in dict.fromkeys(log.tally.net for log in logs) if len(logs) > 1 else ():
        from tpnlang.formats.logs.events.join_files import split_case_warnings

        own = {place: log.alignment.log for place, log in enumerate(logs) if log.tally.net == net}
        for place, found in zip(own, split_case_warnings(list(own.values())), strict=True):
            if found:
                warning, caveat = found
                warnings.append(warning)
                tally = logs[place].tally._replace(input_caveats=(*logs[place].tally.input_caveats, caveat))
                logs[place] = logs[place]._replace(tally=tally)
    return warnings


def _align_batch(tasks: Sequence[tuple[Net, Trace, AlignOptions]]) -> list[TraceOutcome]:
    return [align_and_explain(*task) for task in tasks]


def _placed(source: CompiledTrace, options: CheckOptions, outcome: TraceOutcome) -> TraceResult:
    _, alignment, failure, findings = outcome
    diagnostics = place_all(findings, source)
    return TraceResult(source, options.resolved(source.metric), alignment, failure, findings, diagnostics)


def _trace_key(source: CompiledTrace, options: CheckOptions) -> Hashable:
    """Returns a cache key without the events, since comparing them is quicker than hashing them."""
    return (source.net.net, options.resolved(source.metric), source.name.file, source.trace.name)


def _stop_if(cancelled: IsCancelled | None) -> None:
    if cancelled and cancelled():
        raise Cancelled
