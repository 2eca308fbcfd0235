"""Writes a log as XES or CSV, under pm4py's names."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal

from tpnlang.formats.logs.cells import escape_cell
from tpnlang.formats.logs.codes import UNWRITABLE_LOG
from tpnlang.formats.logs.headings import ACTIVITY, CASE, EMPTY_CASE, TIME
from tpnlang.formats.logs.times.spell import spell_times
from tpnlang.formats.xml import escape, writable
from tpnlang.model.log import EventLog
from tpnlang.source.codes import refusal
from tpnlang.source.files import packed, write_atomic
from tpnlang.source.text import quote

LogFormat = Literal["xes", "csv"]

_XES_HEAD = f"""\
<?xml version="1.0" encoding="UTF-8"?>
<log xes.version="1849-2016" xmlns="http://www.xes-standard.org/">
\t<extension name="Concept" prefix="concept" uri="http://www.xes-standard.org/concept.xesext"/>
\t<extension name="Time" prefix="time" uri="http://www.xes-standard.org/time.xesext"/>
\t<classifier name="Activity" keys="{ACTIVITY}"/>
"""
# A spreadsheet set to another separator must not find a formula in the middle of a name.
_NEEDS_QUOTES = re.compile('[",;\t\r\n]')


def write_log(log: EventLog, file: str) -> None:
    """In the format of the file's extension: .xes or .csv, with or without .gz."""
    data = log_bytes(log, log_format(file))
    write_atomic(file, packed([data], level=4) if file.lower().endswith(".gz") else data)


def log_format(file: str) -> LogFormat:
    name = file.lower().removesuffix(".gz")
    if not name.endswith((".xes", ".csv")):
        raise refusal(UNWRITABLE_LOG, file, "a log is written to a .xes, .csv, .xes.gz or .csv.gz file")
    return "xes" if name.endswith(".xes") else "csv"


def log_bytes(log: EventLog, kind: LogFormat) -> bytes:
    return b"".join(map(str.encode, {"xes": _xes, "csv": _csv}[kind](log)))


def _cases(log: EventLog) -> Iterator[tuple[str, Iterator[tuple[int, str]]]]:
    """Each case's name, with the activity and time of its events."""
    activity, times = log.activity.tolist(), spell_times(log)
    for name, (begin, end) in zip(log.cases, pairwise(log.starts.tolist()), strict=True):
        yield name, zip(activity[begin:end], times[begin:end], strict=True)


def _xes(log: EventLog) -> Iterator[str]:
    openings = [f"\t\t<event>\n\t\t\t{_xes_name(name, log)}\n" for name in log.activities]
    stamp = f'\t\t\t<{"date" if log.calendar else "float"} key="{TIME}" value="'
    yield _XES_HEAD
    for name, events in _cases(log):
        body = "".join(
            f'{openings[activity]}{stamp}{time}"/>\n\t\t</event>\n'
            if time
            else f"{openings[activity]}\t\t</event>\n"
            for activity, time in events
        )
        yield f"\t<trace>\n\t\t{_xes_name(name, log)}\n{body}\t</trace>\n"
    yield "</log>\n"


def _xes_name(name: str, log: EventLog) -> str:
    if writable(name) != name:
        message = f"XES cannot hold the control character in {quote(name)}"
        raise refusal(UNWRITABLE_LOG, log.file, message, "write CSV instead")
    return f'<string key="{ACTIVITY}" value="{escape(name)}"/>'


def _csv(log: EventLog) -> Iterator[str]:
    labels = list(map(_csv_cell, log.activities))
    marked = bool((log.starts[1:] == log.starts[:-1]).any())
    ending = ",\r\n" if marked else "\r\n"
    # Excel reads UTF-8 only after a byte-order mark.
    yield "" if "".join(log.activities + log.cases).isascii() else "\ufeff"
    yield ",".join([CASE, ACTIVITY, TIME] + [EMPTY_CASE] * marked) + "\r\n"
    for name, events in _cases(log):
        case = _csv_cell(name)
        rows = "".join(f"{case},{labels[activity]},{time}{ending}" for activity, time in events)
        yield rows or f"{case},,,true\r\n"


def _csv_cell(name: str) -> str:
    cell = escape_cell(name)
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell
