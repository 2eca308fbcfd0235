"""Reads the attributes that hold due times, in any spelling, and respells them as the model expects.

That is ISO 8601 in a dated log, in which a bare date stays one, and plain numbers in a numeric log.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from tpnlang.formats.logs.codes import PLACEHOLDER_DATES
from tpnlang.formats.logs.options import LogOptions
from tpnlang.formats.logs.raw_log import TimeTexts, holds_no_time, time_texts
from tpnlang.formats.logs.reading_context import PART_BITS, LoadedLog, ReadingContext
from tpnlang.formats.logs.times.column import DAY
from tpnlang.formats.logs.times.date_patterns import split_stamps
from tpnlang.formats.logs.times.dates import ORDER_WORDS
from tpnlang.formats.logs.times.read import TimeColumn, read_times
from tpnlang.formats.logs.times.to_text import spell_times_at
from tpnlang.model.log import EventLog, Indices, Mask, WantedAttributes
from tpnlang.model.net import Net
from tpnlang.source.text import quote

_HOUR_IN_A_PATTERN = re.compile("%[HIXc]")


def with_due_times(loaded: LoadedLog, net: Net, options: LogOptions) -> LoadedLog:
    """Respells what the net's deadlines are due by. Raises InputError at a value that is no time."""
    if not (names := dict.fromkeys(each.due_by for each in net.deadlines if each.due_by)):
        return loaded
    log, findings = loaded.log, ReadingContext(loaded.log.file, options)
    findings.files = list(log.files or [log.file])
    orders = (order for order in ("dmy", "mdy") if ORDER_WORDS[order] == dict(loaded.choices).get("dates"))
    as_events = options.dates or next(orders, None)
    spellings = {name: _spellings(log, name, as_events, findings) for name in names}
    findings.settle_bad_rows()
    to_the_second = {each.due_by for each in net.deadlines if each.due_by and not each.end_of_day}
    for name in to_the_second if (log.local_seconds[log.timed] % DAY).any() else ():
        values = set(spellings[name].values()) - {""}
        findings.count("midnight_due_times", all("T00:00:00" in each for each in values) and len(values))
    log = replace(_respelt(log, spellings), caveats=(*log.caveats, *findings.caveats))
    return loaded._replace(log=log, diagnostics=(*loaded.diagnostics, *findings.diagnostics))


def _respelt(log: EventLog, spellings: Mapping[str, Mapping[str, str]]) -> EventLog:
    for name, own in spellings.items():
        log = log.respelt(name, own)
    # A repaired log is written from a second reading, and its due times must be spelt like its stamps.
    return replace(log, reread=log.reread and partial(_reread, log.reread, spellings))


def _reread(
    read: Callable[[WantedAttributes], EventLog],
    spellings: Mapping[str, Mapping[str, str]],
    wanted: WantedAttributes,
) -> EventLog:
    return _respelt(read(wanted), spellings)


def _spellings(log: EventLog, name: str, as_events: str | None, findings: ReadingContext) -> dict[str, str]:
    """Maps each value of the attribute to its plain spelling, or to nothing if it is no time."""
    codes, values, _ = log.latest(name)
    changes = (np.diff(codes, prepend=-1) != 0) | (np.diff(log.case_of, prepend=-1) != 0)
    events = np.flatnonzero(changes)
    texts = time_texts([value.strip() for value in values])[codes[events]]
    lines = log.line[events] + (0 if log.part is None else (log.part[events] + np.int64(1)) << PART_BITS)
    times, trial = _read(texts, lines, dict.fromkeys([as_events, None]), log.calendar, findings)
    findings.diagnostics += (each for each in trial.diagnostics if each.code == PLACEHOLDER_DATES)
    for each in trial.caveats:
        if each.kind == "placeholder_dates":
            findings.count(each.kind, each.count)
    bad, expected = _unread(times, texts, log.calendar), "date" if log.calendar else "number"
    findings.bad_rows(
        bad,
        lines,
        lambda row: f"the due time {quote(values[codes[events[row]]])} in {quote(name)} is no {expected}",
    )
    used, rows = np.unique(codes[events], return_index=True)
    column = replace(log, **{key: value for key, value in times._asdict().items() if key != "bad"})
    column = replace(column, timed=times.timed & ~bad)
    spelt = spell_times_at(column, rows)
    if log.calendar:
        bare = _lacks_time_of_day(texts, trial.options.dates or "") & (column.local_seconds % DAY == 0)
        for row in np.flatnonzero((bare & column.timed)[rows]).tolist():
            spelt[row] = spelt[row].partition("T")[0]
    return dict(zip(map(values.__getitem__, used.tolist()), spelt, strict=True))


def _read(
    texts: TimeTexts, lines: Indices, ways: Iterable[str | None], is_dated: bool, findings: ReadingContext
) -> tuple[TimeColumn, ReadingContext]:
    """Reads the column in the first of these ways, values of the option `dates`, that suits most of it."""
    for dates in ways:
        trial = ReadingContext(findings.file, replace(findings.options, dates=dates))
        trial.files = findings.files
        times = read_times(texts, lines, trial)
        if 2 * _unread(times, texts, is_dated).sum() <= (~holds_no_time(texts)).sum():
            break
    return times, trial


def _unread(times: TimeColumn, texts: TimeTexts, is_dated: bool) -> Mask:
    return times.bad if times.calendar == is_dated else ~holds_no_time(texts)


def _lacks_time_of_day(texts: TimeTexts, dates: str) -> Mask:
    if "%" in dates:
        return np.full(len(texts), not _HOUR_IN_A_PATTERN.search(dates))
    if dates.startswith(("unix", "excel")):
        return np.full(len(texts), dates == "excel")
    lacks: Mask = split_stamps(texts).clock_parts == 0
    return lacks
