"""A CSV file's separator and header, found from its first lines."""

import csv
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from tpnlang.formats.logs.codes import NOT_A_LOG
from tpnlang.formats.logs.findings import Findings
from tpnlang.formats.logs.headings import rank
from tpnlang.formats.logs.options import LogOptions, both_ways
from tpnlang.formats.logs.table import tidy
from tpnlang.formats.logs.times.numbers import is_number
from tpnlang.formats.logs.times.shapes import is_stamp
from tpnlang.source.limits import COLUMNS

if TYPE_CHECKING:
    from _csv import Reader

SEPARATOR_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe"}
_TITLE_ROWS = 30


class Layout(NamedTuple):
    separator: str
    header: list[str]
    """Empty names where the file has no header."""
    first_line: int
    """Of the header, or of the first row where there is none."""
    body_line: int


class _Row(NamedTuple):
    line: int
    last_line: int
    cells: list[str]


def split_rows(lines: Iterable[str], separator: str) -> "Reader":
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def find_layout(lines: Sequence[str], findings: Findings) -> Layout:
    given = findings.options.separator
    scored = [_try(lines, separator, findings.options) for separator in given or SEPARATOR_NAMES]
    found = [each for each in scored if each is not None]
    if not found:
        if not any(line.strip() for line in lines):
            raise findings.refusal(NOT_A_LOG, "the log is empty")
        message = f"this is neither XES nor a table of 2 to {COLUMNS:,} columns"
        hint = f"if it is CSV, name its separator with {both_ways('separator', 'CHARACTER')}"
        raise findings.refusal(NOT_A_LOG, message, hint)
    return max(found, key=lambda each: each[0])[1]


def _try(lines: Sequence[str], separator: str, options: LogOptions) -> tuple[tuple[int, ...], Layout] | None:
    """The layout under one separator, after a score of how well that fits."""
    rows = _wide_rows(lines, separator)
    if not rows:
        return None
    width, regular = max(Counter(len(row.cells) for row in rows).items(), key=lambda pair: pair[::-1])
    header, known = None, -1
    for row in rows[:_TITLE_ROWS]:
        if not any(map(is_stamp, row.cells)):
            # Among rows that name no role, the first of full width is the header.
            score = 2 * _roles_named(row.cells, options) + (len(row.cells) == width)
            header, known = (row, score) if score > known else (header, known)
        elif len(row.cells) >= width and sum(map(bool, row.cells)) > 2:
            if known < 1:
                return (0, regular, width), _headless(separator, row)
            break
    if header is None:
        return None
    if known < 2 and _is_like_the_rest(header, rows):
        return (0, regular, width), _headless(separator, header)
    return (known // 2, regular, width), Layout(separator, header.cells, header.line, header.last_line + 1)


def _headless(separator: str, first: _Row) -> Layout:
    return Layout(separator, [""] * len(first.cells), first.line, first.line)


def _is_like_the_rest(first: _Row, rows: list[_Row]) -> bool:
    """Whether it has a number above a number, or a name that comes again below it, as no header has."""
    # pandas heads nameless columns with their numbers.
    if first.cells == [str(place) for place in range(len(first.cells))]:
        return False
    below = [row.cells for row in rows if row.line > first.line and row.cells != first.cells]
    return any(
        cell and (cell == other or (is_number(cell.encode()) and is_number(other.encode())))
        for cells in below[:_TITLE_ROWS]
        for cell, other in zip(first.cells, cells, strict=False)
    )


def _wide_rows(lines: Sequence[str], separator: str) -> list[_Row]:
    """The rows with at least two cells filled."""
    rows, start = [], 0
    while start < len(lines):
        reader = split_rows(islice(lines, start, None), separator)
        try:
            cells, length = next(reader), reader.line_num
        except csv.Error:
            # A title may hold a stray quote.
            cells, length = [], 1
        if len(cells) <= COLUMNS and sum(map(bool, cells := list(map(tidy, cells)))) > 1:
            rows.append(_Row(start + 1, start + length, cells))
        start += length
    return rows


def _roles_named(cells: list[str], options: LogOptions) -> int:
    given = {(name or "").casefold() for name in (options.case, options.activity, options.time)}
    named = sum(cell.casefold() in given for cell in cells if cell and not cell.isdigit())
    roles = sum(any(rank(cell, role) is not None for cell in cells) for role in ("case", "activity", "time"))
    # One telling word may be chance: an activity can be called `End`.
    return named + (roles if roles > 1 else 0)
