"""Warnings about events that were read as they stand, but may not mean what they say."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.caveats import caveat
from tpnlang.formats.logs.codes import (
    BARE_DATES,
    DOUBTFUL_CASES,
    ROUNDED_CASES,
    TIMELESS_CASES,
    UNEVEN_STAMPS,
    UNTIMED_EVENTS,
    UNTIMED_LOG,
)
from tpnlang.formats.logs.headings import heading_rank
from tpnlang.formats.logs.options import option_usage
from tpnlang.formats.logs.raw_log import NameColumn
from tpnlang.formats.logs.reading_context import LoadedLog, ReadingContext
from tpnlang.formats.logs.times.column import DAY
from tpnlang.formats.logs.times.read import TimeColumn
from tpnlang.model.log import NO_OFFSET, EventLog
from tpnlang.model.net import Net
from tpnlang.source.diagnostic import Code, Diagnostic, Span
from tpnlang.source.text import quote

_Indices = NDArray[np.int64]
_ROUNDED_NUMBER = re.compile(r"\d[.,]\d+E\+\d\d")
_NULLS = frozenset(("NULL", "null", "(null)", "\\N", "#N/A", "N/A", "<NA>", "nan", "NaN", "None"))
_FIRST_ROWS = 1000
"""So many rows are tried first, since nearly every log clears itself in them."""
_ENOUGH_STAMPS = 200
"""This many stamps of a 24-hour clock would show an afternoon, if they show a night and a noon."""


def warn_of_case_names(case: NameColumn, line: _Indices, findings: ReadingContext) -> None:
    text = "\n".join(case.values) + "\n"
    rounded = list(filter(_ROUNDED_NUMBER.fullmatch, case.values)) if "E+" in text else []
    whole = set(case.values) if ".0\n" in text else set()
    respelt = [name for name in whole if name.endswith(".0") and name[:-2].isdigit() and name[:-2] in whole]
    # Searching for letters is far quicker than hashing every name.
    may_be_null = any(all(letter in text for letter in null) for null in _NULLS)
    nulls = list(_NULLS.intersection(case.values)) if may_be_null else []

    def warn(names: list[str], code: Code, kind: str, what: str, *hints: str) -> None:
        if names and len(rows := np.flatnonzero(case.among(names))):
            message = f"the case {quote(case.of(rows[0]))} {what}"
            findings.report(code, message, *hints, line=line[rows[0]], counts=(kind, len(names)))

    hint = "export the column as text"
    what = "looks like a number that a spreadsheet rounded, so cases may have merged"
    warn(rounded, ROUNDED_CASES, "rounded_cases", what, hint)
    warn(
        respelt, DOUBTFUL_CASES, "doubtful_cases", "also occurs without `.0`, so it may be split in two", hint
    )
    warn(nulls, DOUBTFUL_CASES, "doubtful_cases", "may stand for no case, so its events may be unrelated")


def warn_of_untimed(
    timed: NDArray[np.bool_], line: _Indices, findings: ReadingContext, others: Sequence[str]
) -> None:
    untimed = len(timed) - int(np.count_nonzero(timed))
    findings.count("untimed_events", untimed)
    if not untimed or findings.options.time == "none":
        return
    if untimed == len(timed):
        hint = (
            "name their column with "
            + option_usage("time", "NAME", ["none", *others])
            + "; `none` silences this"
        )
        findings.report(UNTIMED_LOG, "no event has a time, so only the activities are checked", hint)
    else:
        message = (
            f"this event has no time, so no limit on it is checked; {untimed:,} of {len(timed):,} have none"
        )
        findings.report(UNTIMED_EVENTS, message, line=line[~timed].min())


def warn_of_implausible_times(
    case: NameColumn,
    times: TimeColumn,
    order: _Indices,
    line: _Indices,
    findings: ReadingContext,
    others: Sequence[str],
) -> None:
    """Warns if no time passes within any case, or AM and PM seem lost. `order` groups the rows by case."""
    if _is_plausible(case, times, order[:_FIRST_ROWS]):
        return
    rows = order[times.timed[order]]
    same_case = np.diff(case.codes[rows]) == 0
    time = times.time[rows]
    if same_case.sum() > 1 and not np.diff(time)[same_case].any():
        message = "all events of a case have the same time, in every case, so no wait was measured"
        hint = "if it is the case's or the export's time, name another with " + option_usage(
            "time", "NAME", [*(_named_like_times(others) or others), "none"]
        )
        later = rows[1:][same_case]
        count = len(np.unique(case.codes[later]))
        findings.report(TIMELESS_CASES, message, hint, line=line[later[0]], counts=("timeless_cases", count))
    if not times.calendar or not same_case.any():
        return
    day, second = np.divmod(_readings(times, rows), DAY)
    hour = second // 3600
    if hour.min() < 1 or hour.max() > 12:
        return
    turns_back = same_case & (np.diff(day) == 0) & (hour[:-1] > 6) & (hour[1:] <= 6)
    if turns_back.any() or (len(rows) >= _ENOUGH_STAMPS and (hour.min(), hour.max()) == (1, 12)):
        message = "every hour is between 1 and 12, so these may be times of a 12-hour clock with no AM or PM"
        first = rows[np.argmax(turns_back) + 1]
        remedy = "export them with a 24-hour clock"
        findings.report(
            UNEVEN_STAMPS, message, remedy, line=line[first], counts=("doubtful_numbers", len(rows))
        )


def _is_plausible(case: NameColumn, times: TimeColumn, rows: _Indices) -> bool:
    """Whether these rows alone show a wait within a case, and an hour that no 12-hour clock has."""
    rows = rows[times.timed[rows]]
    hour = _readings(times, rows) % DAY // 3600
    has_wait = np.diff(times.time[rows])[np.diff(case.codes[rows]) == 0].any()
    return bool(has_wait and ((hour < 1) | (hour > 12)).any())


def with_bare_dates_warning(loaded: LoadedLog, net: Net) -> LoadedLog:
    """Adds a warning if no stamp has a time of day but the net has bounds that are not whole days."""
    log = loaded.log
    limits = [(each.interval, net) for each in net.transitions]
    limits += ((each.interval, net.clock_of(each)) for each in net.deadlines)
    seconds = (
        bound * clock.seconds_per_unit for interval, clock in limits for bound in interval[:2] if bound
    )
    if not log.calendar or not any(each % DAY for each in seconds):
        return loaded
    rows = np.flatnonzero(log.timed)
    if not len(rows) or any((_readings(log, some) % DAY).any() for some in (rows[:_FIRST_ROWS], rows)):
        return loaded
    message = "no stamp has a time of day, so limits finer than a day are checked against midnight"
    date = dict(loaded.choices).get("time")
    clocks = _named_like_times([name for name in log.attribute_names if name not in log.role_columns])
    usage = option_usage("time", "DATE+CLOCK", [f"{date}+{clock}" for clock in clocks if date])
    hint = "if another column holds the time of day, join it with " + usage
    warning = Diagnostic(
        BARE_DATES, Span.at(log.file_of(rows[0]), int(log.line[rows[0]])), message, hints=(hint,)
    )
    log = replace(log, caveats=(*log.caveats, caveat("bare_dates", len(rows))))
    return loaded._replace(log=log, diagnostics=(*loaded.diagnostics, warning))


def _named_like_times(columns: Sequence[str]) -> list[str]:
    roles = ("time", "start", "hour")
    return [name for name in columns if any(heading_rank(name, role) is not None for role in roles)]


def _readings(times: TimeColumn | EventLog, rows: _Indices) -> _Indices:
    """Returns what the local clock read at each row, in seconds since 1970."""
    offset = times.offset[rows]
    return times.time[rows] // times.resolution + np.where(offset == NO_OFFSET, 0, offset)
