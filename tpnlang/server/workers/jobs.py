"""What workers do. A function here becomes a `WorkerJob` once its first arguments are given.

The server keeps each log that a job has read, so that a change to the net needs no new reading.
"""

import os
import sys
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from math import inf
from typing import TYPE_CHECKING, NamedTuple

from tpnlang.align.trace import next_steps
from tpnlang.analysis.analyze import analyze
from tpnlang.analysis.limits import Limits
from tpnlang.analysis.results import Analysis
from tpnlang.check import (
    IsCancelled,
    TraceOutcome,
    align_and_explain,
    check_loaded_log,
    load_log,
    reading_key,
)
from tpnlang.compiler.program import CompiledLog, CompiledTrace
from tpnlang.diagnostics.messages.log_names import needed_attributes, with_attributes
from tpnlang.formats.logs.options import parse_log_options
from tpnlang.model.alignment import Alignment, AlignOptions, NoAlignment, Window
from tpnlang.model.net import Net, Transition
from tpnlang.model.trace import Trace
from tpnlang.precision.results import Distance, NetPrecision
from tpnlang.render.pictures.net_overlays import NetState, NetUsage
from tpnlang.report.case_filter import CaseFilter
from tpnlang.report.options import CheckOptions
from tpnlang.report.results import LogResult, Report, TraceResult
from tpnlang.report.why.results import Why
from tpnlang.source.diagnostic import Diagnostic, Fix, InputError
from tpnlang.source.progress import listening

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from tpnlang.formats.logs.reading_context import LoadedLog
    from tpnlang.model.log import AttributeColumn, EventLog
    from tpnlang.report.process_map import ProcessMap

_NICENESS = 10
_TIMELINE_WIDTH = 640
_MEGABYTES = 512
_PRELIMINARY_LIMITS = Limits(inf, _MEGABYTES, work=200_000)
"""The limits of a quick first analysis. They exceed those of `tpn check`, so it has the same warnings."""


def lower_priority() -> None:
    """Makes this worker give way to the others, for the rest of its life."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, 0, _NICENESS)


class AlignmentRequest(NamedTuple):
    net: Net
    trace: Trace
    options: AlignOptions


class LogWords(NamedTuple):
    activities: dict[str, int]
    """The number of events of each activity."""
    attributes: tuple[str, ...]
    values: dict[str, int]
    """The number of events with each value of the attribute that was asked for."""


def align_traces(
    questions: Sequence[AlignmentRequest], send: Callable[[TraceOutcome], None], cancelled: IsCancelled
) -> None:
    for net, trace, options in questions:
        outcome = align_and_explain(net, trace, options, cancelled)
        # The server has the events already.
        send(outcome._replace(trace=trace._replace(events=())))


def analyse_net(
    net: Net, budget: float, send: Callable[[Analysis], None], cancelled: IsCancelled
) -> Analysis:
    """Analyses a net. For a large one it sends quick first findings, and goes on at a low priority."""
    found = analyze(net, _PRELIMINARY_LIMITS, cancelled)
    if not is_preliminary(found):
        return found
    send(found)
    lower_priority()
    whole = analyze(net, Limits(budget, _MEGABYTES), cancelled)
    # A short budget may end before the first look did.
    is_further = whole.shortage != "seconds" or whole.explored >= found.explored
    return whole if is_further else replace(found, limits=whole.limits, shortage="seconds")


def is_preliminary(found: Analysis) -> bool:
    return found.limits == _PRELIMINARY_LIMITS and found.shortage == "work"


def measure_net(
    check: Report, metric: Distance, budget: float, send: Callable[[str], None], cancelled: IsCancelled
) -> NetPrecision | Diagnostic:
    """Measures the precision of the report's only net, and sends the name of each new stage."""
    from tpnlang.precision.measure import measure_precision

    send_new = lru_cache(maxsize=1)(send)
    with listening(lambda stage, *_: send_new(stage)):
        report = measure_precision(check, metric, budget, cancelled=cancelled)
    return report.nets[0] if report.nets else report.problems[0]


def read_words(source: CompiledLog, attribute: str | None, *_: object) -> LogWords | None:
    """Reads a log's words for completion. Returns None if it cannot be read, which its check reports."""
    import numpy as np

    from tpnlang.formats.logs.paths import joint_log_name
    from tpnlang.formats.logs.read import read_log

    def counts(words: list[str], codes: "NDArray[np.int32]") -> dict[str, int]:
        return {word: n for word, n in zip(words, np.bincount(codes).tolist(), strict=False) if word and n}

    try:
        wanted = [attribute] if attribute else []
        log = read_log(joint_log_name(source.files), parse_log_options(source.options), wanted).log
    except InputError:
        return None
    column = log.latest(attribute) if attribute and (log.attributes or log.case_attributes) else None
    values = counts(column.values, column.codes) if column else {}
    return LogWords(counts(log.activities, log.activity), log.attribute_names, values)


def find_next_steps(
    net: Net, trace: Trace, _: object, cancelled: IsCancelled
) -> list[tuple[Transition, Window]] | None:
    try:
        return next_steps(net, trace, cancelled)
    except NoAlignment:
        return None


def work_out_fixes(
    wanted: Sequence[tuple[TraceResult, Diagnostic]], texts: Mapping[str, str], *_: object
) -> dict[Diagnostic, tuple[Fix, ...]]:
    return {diagnostic: result.fixes(diagnostic, texts) for result, diagnostic in wanted}


def draw_net(net: Net, usage: NetUsage | None, state: NetState | None, standalone: bool, *_: object) -> str:
    from tpnlang.render.pictures.net import net_svg

    return net_svg(net, standalone=standalone, usage=usage, state=state)


def draw_timeline(source: CompiledTrace, alignment: Alignment, standalone: bool, *_: object) -> str:
    from tpnlang.render.pictures.timeline import timeline_svg

    return timeline_svg(
        source.net.net, source.trace, alignment, standalone=standalone, source=source, width=_TIMELINE_WIDTH
    )


def draw_process(source: CompiledTrace, alignment: Alignment, standalone: bool, *_: object) -> str:
    from tpnlang.render.pictures.causal_process import process_svg

    return process_svg(source.net.net, source.trace, alignment, standalone=standalone, source=source)


def draw_map(process: "ProcessMap", level: int, standalone: bool, *_: object) -> str:
    from tpnlang.render.pictures.process_map import map_svg

    return map_svg(process, level, standalone=standalone)


def log_cache_key(source: CompiledLog) -> Hashable:
    """Returns a log's cache key, which ignores deadlines: `check_log` adds the attributes that they need."""
    return reading_key(source._replace(net=source.net._replace(net=replace(source.net.net, deadlines=()))))


def check_log(
    source: CompiledLog,
    options: CheckOptions,
    loaded: "LoadedLog | None",
    send: "Callable[[LoadedLog | float], None]",
    cancelled: IsCancelled,
) -> LogResult | Diagnostic:
    """Checks a log. It sends the log if it had to read it, and then the share that is done."""
    try:
        named = source.net.net.named_labels
        if loaded and named and set(named).isdisjoint(loaded.log.activities):
            # The deadlines' labels have no part in the cache's key, but may choose another classifier.
            loaded = None
        kept, loaded = loaded, loaded or load_log(source)
        log = with_attributes(source, loaded.log, needed_attributes(source.net.net, ()))
        if kept is None or log is not kept.log:
            send(loaded := loaded._replace(log=log))
        return check_loaded_log(
            source,
            loaded,
            options,
            parse_log_options(source.options),
            cancelled=cancelled,
            progress=lambda done, total: send(done / (total or 1)),
        )
    except InputError as error:
        return error.diagnostic


def read_attributes(
    source: CompiledLog, log: "EventLog", names: Sequence[str], *_: object
) -> "dict[str, AttributeColumn] | Diagnostic":
    """Reads the value of each named attribute at each event, as `when` sees it."""
    try:
        log = with_attributes(source, log, names)
    except InputError as error:
        return error.diagnostic
    return {name: log.latest(name) for name in names}


def read_attributes_ahead(
    source: CompiledLog, log: "EventLog", names: Sequence[str], *_: object
) -> "dict[str, AttributeColumn] | Diagnostic":
    lower_priority()
    return read_attributes(source, log, names)


def explain_misses(
    result: LogResult, columns: "Mapping[str, AttributeColumn]", wanted: CaseFilter, *_: object
) -> tuple[Why, ...] | Diagnostic:
    """Finds where the misses of the wanted cases gather. `columns` spare it from reading the log again."""
    from tpnlang.report.narrow_log import narrowed

    log = result.alignment.log
    # What the check has read stays, since it has settled how numbers and due dates are spelt there.
    unread = {name: column for name, column in columns.items() if not log.holds(name)}
    log = replace(log, attributes={**log.attributes, **unread})
    index = replace(result.log_index, alignment=replace(result.alignment, log=log))
    result = result._replace(alignment=index.alignment, _judged=index)
    try:
        return (narrowed(result, wanted, columns.get(wanted.attribute)) if wanted.words else result).why()
    except InputError as error:
        return error.diagnostic
