"""From a log's declaration to its result. What needs numpy is imported late."""

from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from tpnlang.compiler.program import CompiledLog
from tpnlang.diagnostics.log_names import needed_attributes, with_attributes
from tpnlang.formats.logs.options import LogOptions, parse_log_options
from tpnlang.model.alignment import InternalError
from tpnlang.report.options import CheckOptions
from tpnlang.report.records import LogResult

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from tpnlang.align.logs import SpareWorkers
    from tpnlang.formats.logs.findings import LoadedLog


def load_log(source: CompiledLog, by: Sequence[str] = ()) -> "LoadedLog":
    """Raises InputError."""
    from tpnlang.formats.logs.paths import one_log
    from tpnlang.formats.logs.read import read_log

    net, reading = source.net.net, parse_log_options(source.options)
    return read_log(one_log(source.files), reading, needed_attributes(net, by), net.labels)


def reading_key(source: CompiledLog, by: Sequence[str] = ()) -> Hashable:
    """Equal as long as what `load_log` gives would be."""
    from tpnlang.formats.logs.paths import log_files, one_log

    net, versions = source.net.net, tuple(map(_version, log_files(one_log(source.files))))
    attributes = frozenset(needed_attributes(net, by))
    return (source.files, versions, frozenset(source.options.items()), attributes, net.labels)


def log_key(source: CompiledLog, options: CheckOptions) -> Hashable:
    """Equal as long as the log's result would be. The present, as a `now`, is that of the first check."""
    source = options.applied_to(source)
    asked = (options.resolved(source.metric), options.by, source.unfinished, source.now)
    return (reading_key(source, options.by), source.net.net, *asked)


def _version(file: str) -> Hashable:
    """Changes when the file does. The reader says what is wrong with a file that has none."""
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
    """Raises Cancelled and InputError."""
    from tpnlang.align.logs import align_log
    from tpnlang.diagnostics.logs import log_bug, require_unit
    from tpnlang.formats.logs.doubts import with_bare_dates_told
    from tpnlang.report.log_counts import tally_log
    from tpnlang.report.log_index import LogIndex
    from tpnlang.report.running import unended_cases, watch_of

    source, net = options.applied_to(source), source.net.net
    require_unit(source, loaded.log)
    loaded = with_bare_dates_told(loaded, net)
    log = with_attributes(source, loaded.log, needed_attributes(net, options.by))
    watch = watch_of(source, log)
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
            now=watch and watch.time,
        )
    except InternalError as error:
        raise log_bug(source, error) from error
    index = LogIndex(net, alignment, watch)
    tally = tally_log(index, options.by)
    if source.unfinished is None:
        tally = tally._replace(unended=unended_cases(alignment, index.verdicts))
    choices = (*loaded.choices, *([("now", watch.text)] if watch else []))
    return LogResult(source, alignment, tally, choices, tuple(loaded.diagnostics), _index=index)
