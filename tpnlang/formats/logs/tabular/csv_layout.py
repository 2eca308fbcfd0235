"""Finds a table's separator and header from its first lines, and the rows that are no events.

Such rows are the rules, totals and closing notes that exports put around a table.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tpnlang.formats.logs.codes import NOT_A_LOG
from tpnlang.formats.logs.headings import heading_rank
from tpnlang.formats.logs.options import option_usage, split_names
from tpnlang.formats.logs.raw_log import RawLog, holds_no_time, trim_name
from tpnlang.formats.logs.reading_context import ReadingContext
from tpnlang.formats.logs.times.date_patterns import is_stamp
from tpnlang.formats.logs.times.numbers import is_number
from tpnlang.source.limits import COLUMNS
from tpnlang.source.phrases import counted

if TYPE_CHECKING:
    from _csv import Reader

_SUMMARY_TEXT = re.compile(
    r"(?:grand |sub)?total(?:e|s|es)?\b.*|sum(?:me)?|gesamt\w*|ergebnis|totaal|applied filters.*"
    r"|[-+=|]{2,}|\(?\d+ rows?(?: affected| selected)?[.)]?",
    re.IGNORECASE | re.DOTALL,
)
_NO_NAME = re.compile(r"[-\d.,]*")
_CLOSING_ROWS = 3

SEPARATOR_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe"}
HEAD_ROWS = 200
"""The number of filled rows among which the header is sought. Later rows must have its width."""
_TITLE_ROWS = 30
_END_OF_FILE = "\x1a"
"""What `copy a.csv + b.csv` leaves at the end, on Windows."""


def is_summary(cell: str) -> bool:
    """Whether a cell reads like a total, a rule or a count of rows."""
    return _SUMMARY_TEXT.fullmatch(cell.strip()) is not None


def without_summaries(table: RawLog, findings: ReadingContext) -> RawLog:
    """Drops totals and rules that have no activity and no time, from the first row and the last few."""
    count = len(table.line)
    if not count or not table.roles.time:
        return table
    idle = []
    for row in sorted({0, *range(max(count - _CLOSING_ROWS, 0), count)}):
        case, activity, time = table.case.of(row), table.activity[0].of(row), table.time[row : row + 1]
        titled = is_summary(case) or (row == count - 1 and not case and not activity)
        if titled and _NO_NAME.fullmatch(activity) and (holds_no_time(time)[0] or not time[0].strip(b"-")):
            idle.append(row)
            record_summary(int(table.line[row]), findings)
    return table.at(np.delete(np.arange(count), idle)) if idle else table


def record_summary(line: int, findings: ReadingContext) -> None:
    earlier = findings.choices.get("no event")
    findings.choices["no event"] = f"{earlier.partition(' and')[0]} and others" if earlier else f"line {line}"


class TableLayout(NamedTuple):
    separator: str
    header: list[str]
    """The names of the columns, which are empty where the file has no header."""
    first_line: int
    """The line of the header, or of the first row where there is no header."""
    body_line: int
    has_stamps: bool = False


class HeadRow(NamedTuple):
    """A row near the top of a table that has at least two cells filled."""

    line: int
    last_line: int
    cells: list[str]


def split_rows(lines: Iterable[str], separator: str) -> "Reader":
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def find_layout(lines: Sequence[str], findings: ReadingContext) -> TableLayout:
    given = findings.options.separator
    scored = [scored_layout(_wide_rows(lines, each), each, findings) for each in given or SEPARATOR_NAMES]
    found = [each for each in scored if each is not None]
    if not found:
        if not any(line.strip() for line in lines):
            raise findings.refusal(NOT_A_LOG, "the log is empty")
        message = f"this is neither XES nor a table of 2 to {COLUMNS:,} columns"
        hint = "if it is CSV, name its separator with " + option_usage("separator", "CHARACTER", ())
        raise findings.refusal(NOT_A_LOG, message, hint)
    return max(found, key=lambda each: each[0])[1]


def scored_layout(
    rows: list[HeadRow], separator: str, findings: ReadingContext
) -> tuple[tuple[int, ...], TableLayout] | None:
    """Returns a score of how well a separator fits the rows, and the layout under that separator."""
    if not rows:
        return None
    # Lines are counted, and not rows, since a wrong separator makes many rows of one quoted comment.
    widths = Counter(len(row.cells) for row in rows for _ in range(row.line, row.last_line + 1))
    width, regular = max(widths.items(), key=lambda pair: pair[::-1])
    header, known = None, -1
    for row in rows[:_TITLE_ROWS]:
        if not any(map(is_stamp, row.cells)):
            # Among rows that name no role, the first of full width is the header.
            score = 2 * roles_named(row.cells, findings) + (len(row.cells) == width)
            header, known = (row, score) if score > known else (header, known)
        elif len(row.cells) >= width and sum(map(bool, row.cells)) > 2:
            if known < 1:
                return (0, regular, width), _headless(separator, row)
            break
    if header is None:
        return None
    if known < 2 and _is_like_the_rest(header, rows):
        return (0, regular, width), _headless(separator, header)
    has_stamps = any(map(is_stamp, rows[-1].cells))
    layout = TableLayout(separator, header.cells, header.line, header.last_line + 1, has_stamps)
    return (known // 2, regular, width), layout


def record_header(layout: TableLayout, findings: ReadingContext) -> None:
    if layout.body_line == layout.first_line:
        findings.choices["header"] = f"none; rows begin on line {layout.first_line}"
    elif layout.first_line > 1:
        findings.choices["header"] = f"line {layout.first_line}"


def holds_event(row: list[str], layout: TableLayout, line: int, findings: ReadingContext) -> bool:
    """Whether a row is an event. Reports it if it is bad, and pads or trims its empty last cells."""
    width = len(layout.header)
    if "".join(row).strip() in ("", _END_OF_FILE):
        return False
    if len(row) == 1 and is_summary(row[0]):
        record_summary(line, findings)
        return False
    if list(map(trim_name, row)) == layout.header:
        findings.bad_row(line, "this row repeats the header")
        return False
    if len(row) > width and not "".join(row[width:]).strip():
        del row[width:]
    elif len(row) < width and any(layout.header) and not any(layout.header[len(row) :]):
        row += [""] * (width - len(row))
    if len(row) != width:
        findings.bad_row(line, f"this row has {counted(len(row), 'cell')}, but the log has {width} columns")
    return len(row) == width


def _headless(separator: str, first: HeadRow) -> TableLayout:
    return TableLayout(
        separator, [""] * len(first.cells), first.line, first.line, any(map(is_stamp, first.cells))
    )


def _is_like_the_rest(first: HeadRow, rows: list[HeadRow]) -> bool:
    """Whether a row has a number above a number, or a name that recurs below it, as no header has."""
    # pandas heads nameless columns with their numbers.
    if first.cells == [str(place) for place in range(len(first.cells))]:
        return False
    below = [row.cells for row in rows if row.line > first.line and row.cells != first.cells]
    return any(
        cell and (cell == other or (is_number(cell.encode()) and is_number(other.encode())))
        for cells in below[:_TITLE_ROWS]
        for cell, other in zip(first.cells, cells, strict=False)
    )


def _wide_rows(lines: Sequence[str], separator: str) -> list[HeadRow]:
    """The rows with at least two cells filled."""
    rows, start = [], 0
    while start < len(lines):
        reader = split_rows(map(lines.__getitem__, range(start, len(lines))), separator)
        try:
            cells, length = next(reader), reader.line_num
        except csv.Error:
            # A title may hold a stray quote.
            cells, length = [], 1
        if len(cells) <= COLUMNS and sum(map(bool, cells := list(map(trim_name, cells)))) > 1:
            rows.append(HeadRow(start + 1, start + length, cells))
        start += length
    return rows


def events_named(cells: list[str], findings: ReadingContext) -> int:
    """Counts the cells that would head a column of events, if there are several."""
    given = [name for names in findings.options.event_columns for name in split_names(names)]
    wanted = {name.casefold() for name in given or findings.recorded_labels if not name.isdigit()}
    count = len(wanted.intersection(map(str.casefold, cells)))
    return count if count > 1 else 0


def roles_named(cells: list[str], findings: ReadingContext) -> int:
    options = findings.options
    chosen = (name.casefold() for name in (options.case, options.activity, options.time) if name)
    given = {part for name in chosen for part in (name, *name.split("+"))}
    named = sum(cell.casefold() in given for cell in cells if cell and not cell.isdigit())
    roles = sum(
        any(heading_rank(cell, role) is not None for cell in cells) for role in ("case", "activity", "time")
    )
    # One telling word may be chance: an activity can be called `End`.
    return named + (roles if roles > 1 else 0) + events_named(cells, findings)
