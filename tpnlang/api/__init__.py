"""The Python API: load a model, check a file, align a trace or a log, discover a model.

The functions stand here, since `tpnlang` loads them from this module on first use.
- `arguments` turns what callers pass into nets, logs, traces and options.
- `repair` repairs a checked log, and checks the written file again.
"""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Unpack

from tpnlang import precision
from tpnlang.align.trace import judge_trace
from tpnlang.analysis.analyze import DEFAULT_LIMITS, analyze
from tpnlang.analysis.limits import Limits
from tpnlang.analysis.results import Analysis
from tpnlang.api.arguments import (
    CheckKeywords,
    File,
    Moment,
    NumberArgument,
    Options,
    as_compiled,
    as_model,
    check_options,
    loaded_log,
)
from tpnlang.api.arguments import make_trace as make_trace
from tpnlang.check import Checker, IsCancelled, Progress, check_loaded_log, wanted_attributes
from tpnlang.compiler.compile import FileReader, compile_file, read_from_disk
from tpnlang.compiler.program import CompiledLog, CompiledNet, CompiledTrace, Program
from tpnlang.discovery import DEFAULT_COVERAGE, DEFAULT_NOISE
from tpnlang.formats.logs.options import LogOptions
from tpnlang.model.alignment import Alignment
from tpnlang.model.interval import exact
from tpnlang.model.net import Net
from tpnlang.model.time_scale import scale_of
from tpnlang.model.trace import Trace
from tpnlang.report.net_checks import analysed_nets, analyze_programs
from tpnlang.report.options import CheckOptions
from tpnlang.report.results import LogResult, Report
from tpnlang.source.diagnostic import InputError, Span

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import networkx

    from tpnlang.discovery.discover import Discovery
    from tpnlang.precision.results import Distance, PrecisionReport
    from tpnlang.report.analysis_report import AnalysisReport

_TEXT = "<text>"
_DETECTED = LogOptions()


def load_file(file: File) -> Program:
    """Compiles a .tpn file or another tool's net. Raises InputError for its first error."""
    return _without_errors(compile_file(os.fspath(file)))


def load_text(text: str, file: File = _TEXT) -> Program:
    """Compiles a text as `load_file` would. `file` names it, and imports and logs are relative to that."""
    return _without_errors(compile_file(os.fspath(file), _reader(text, file)))


def check_file(file: File, *, executor: "Executor | None" = None, **options: Unpack[CheckKeywords]) -> Report:
    """Does what `tpn check` does. Whatever is wrong with the input is in the report, and is never raised."""
    checker = Checker(executor=executor)
    return checker.check_program(checker.compile(os.fspath(file)), check_options(options))


def check_text(
    text: str, file: File = _TEXT, *, executor: "Executor | None" = None, **options: Unpack[CheckKeywords]
) -> Report:
    """Checks a text as `check_file` would. `file` names it, and imports and logs are relative to that."""
    checker = Checker(_reader(text, file), executor)
    return checker.check_program(checker.compile(os.fspath(file)), check_options(options))


def analyze_net(
    net: Net | CompiledNet,
    *,
    budget: float = DEFAULT_LIMITS.seconds,
    megabytes: float = DEFAULT_LIMITS.megabytes,
    cancelled: IsCancelled | None = None,
) -> Analysis:
    """Finds what the net can do, with example runs. `budget` is in seconds. Raises Cancelled."""
    return analyze(as_model(net), Limits(budget, megabytes), cancelled)


def analyze_file(
    file: File,
    *,
    budget: float = DEFAULT_LIMITS.seconds,
    megabytes: float = DEFAULT_LIMITS.megabytes,
    cancelled: IsCancelled | None = None,
) -> "AnalysisReport":
    """Does what `tpn analyze` does. Whatever is wrong with the input is in the report. Raises Cancelled."""
    program = compile_file(os.fspath(file))
    return analyze_programs([(program, analysed_nets(program))], Limits(budget, megabytes), cancelled)


def precision_file(
    file: File,
    *,
    metric: "Distance" = "delay",
    budget: float = precision.DEFAULT_BUDGET,
    cancelled: IsCancelled | None = None,
) -> "PrecisionReport":
    """Does what `tpn precision` does. Whatever is wrong with the input is in the report. Raises Cancelled."""
    checker, options = Checker(), CheckOptions(forced_metric=_distance(metric))
    report = checker.check_program(checker.compile(os.fspath(file)), options, cancelled)
    return measure_precision(report, metric=metric, budget=budget, cancelled=cancelled)


def measure_precision(
    result: Report | LogResult,
    *,
    metric: "Distance" = "delay",
    budget: float = precision.DEFAULT_BUDGET,
    cancelled: IsCancelled | None = None,
) -> "PrecisionReport":
    """Finds what each net allows that none of its checked cases did. Raises Cancelled."""
    from tpnlang.precision import measure

    if not isinstance(result, Report | LogResult):
        raise TypeError(f"`result` is a Report or a LogResult, not a {type(result).__name__}")
    report = result if isinstance(result, Report) else Report(logs=(result,))
    return measure.measure_precision(
        report, _distance(metric), CheckOptions(budget=budget).budget, cancelled=cancelled
    )


def _distance(metric: "Distance") -> "Distance":
    if metric not in ("stamp", "delay"):
        raise ValueError(f"precision is measured under stamp or delay, not {metric!r}")
    return metric


def align_trace(
    net: Net | CompiledNet,
    trace: Trace | CompiledTrace | Iterable[tuple[str, Moment | None]],
    *,
    cancelled: IsCancelled | None = None,
    **options: Unpack[Options],
) -> Alignment:
    """Aligns a trace of a program, or pairs of a label and a time. Raises NoAlignment and Cancelled."""
    model, using = as_model(net), None
    if idle := sorted(options.keys() & {"unfinished", "finished_by", "now", "by", "by_last", "why"}):
        raise TypeError(f"`{idle[0]}` is for logs; `make_trace` takes `partial` and `now`")
    if isinstance(trace, CompiledTrace):
        own = trace.net.net
        if scale_of(own) != scale_of(model):
            raise ValueError(f"the trace counts in the unit and clock of `{own.name}`, not `{model.name}`")
        using, trace = trace.metric, trace.trace
    elif not isinstance(trace, Trace):
        trace = make_trace(model, trace)
    return judge_trace(model, trace, check_options(options).resolved(using), cancelled)


def align_log(
    net: Net | CompiledNet,
    log: File | Any,
    reading: LogOptions = _DETECTED,
    *,
    executor: "Executor | None" = None,
    progress: Progress | None = None,
    cancelled: IsCancelled | None = None,
    **options: Unpack[CheckKeywords],
) -> LogResult:
    """Aligns a file, a list of files that hold one log, or a data frame. Raises InputError and Cancelled."""
    compiled, asked = as_compiled(net), check_options(options)
    loaded = loaded_log(log, reading, compiled.net, wanted_attributes(compiled.net, asked))
    source = CompiledLog(loaded.log.file, compiled, None, {}, Span.at(loaded.log.file))
    return check_loaded_log(source, loaded, asked, reading, executor, cancelled, progress)


def discover(
    log: File | Any,
    reading: LogOptions = _DETECTED,
    *,
    noise: NumberArgument = DEFAULT_NOISE,
    coverage: NumberArgument = DEFAULT_COVERAGE,
    net: Net | CompiledNet | None = None,
    file: File = _TEXT,
    progress: Progress | None = None,
    cancelled: IsCancelled | None = None,
) -> "Discovery":
    """Does what `tpn discover` does, with `net` for `--from`. Raises InputError and Cancelled.

    Nothing is written: `file` says where the text will be saved, so that its log block finds the log.
    """
    from tpnlang.discovery.discover import discover_model

    shares = exact(noise, "`noise`"), exact(coverage, "`coverage`")
    if not (0 <= shares[0] <= 1 and 0 < shares[1] <= 1):
        raise ValueError("`noise` is from 0 to 1, and `coverage` is above 0 and at most 1")
    given = None if net is None else as_compiled(net)
    loaded = loaded_log(log, reading, given.net if given else None)
    return discover_model(loaded, reading, *shares, given, os.fspath(file), progress, cancelled)


def write_repaired_log(result: LogResult, file: File) -> LogResult:
    """Writes the aligned log as .xes or .csv, with or without .gz. Raises InputError.

    Returns the result of checking that file with the same net, options and `now`.
    """
    from tpnlang.api.repair import check_written, repair
    from tpnlang.formats.logs.write import write_log

    repaired = repair(result, os.fspath(file))
    write_log(repaired, repaired.file)
    return check_written(result, repaired)


def net_graph(net: Net | CompiledNet) -> "networkx.MultiDiGraph[Any]":
    """Returns the net as a graph of `("place", name)` and `("transition", name)` nodes, joined by arcs."""
    from tpnlang.render import networkx_graphs

    return networkx_graphs.net_graph(as_model(net))


def process_graph(alignment: Alignment) -> "networkx.DiGraph[int]":
    """Returns the causal process: each firing move's index, with edges to the moves that it enables."""
    from tpnlang.render import networkx_graphs

    return networkx_graphs.process_graph(alignment)


def _reader(text: str, name: File) -> FileReader:
    return lambda file: text if file == os.fspath(name) else read_from_disk(file)


def _without_errors(program: Program) -> Program:
    for diagnostic in program.diagnostics:
        if diagnostic.severity == "error":
            raise InputError(diagnostic)
    return program
