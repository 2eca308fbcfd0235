"""Reads a CSV log, a batch of rows at a time."""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from operator import itemgetter

from tpnlang.formats.logs.containers.file_bytes import ByteSource, too_long_error, use_encoding
from tpnlang.formats.logs.formula_guard import unescape_cell
from tpnlang.formats.logs.raw_log import RawLog
from tpnlang.formats.logs.reading_context import ReadingContext
from tpnlang.formats.logs.tabular.column_roles import column_names
from tpnlang.formats.logs.tabular.csv_layout import (
    HEAD_ROWS,
    SEPARATOR_NAMES,
    TableLayout,
    find_layout,
    holds_event,
    record_header,
    split_rows,
)
from tpnlang.formats.logs.tabular.grid import CellBatch, Grid, read_grid
from tpnlang.source.limits import LOG_LINE_BYTES
from tpnlang.source.text import Encoding, decode_chunks, quote

# A batch is small enough to stay in the processor's cache and out of the garbage collector's way.
_BATCH_ROWS = 512
_HEAD_CHARACTERS = 1 << 17
_RowBatch = tuple[list[list[str]], list[int]]
"""Rows, and the line on which each begins."""


def read_csv(content: ByteSource, encoding: Encoding, findings: ReadingContext) -> RawLog:
    findings.choices["format"] = "CSV"
    use_encoding(encoding, findings)
    layout = csv_layout(content, encoding, findings)
    findings.choices["separator"] = SEPARATOR_NAMES.get(layout.separator) or quote(layout.separator)
    record_header(layout, findings)

    def batches(places: list[int], findings: ReadingContext) -> Iterator[CellBatch]:
        body = islice(_lines(content, encoding, findings), layout.body_line - 1, None)
        for rows, lines in _batches(body, layout, findings):
            yield [list(map(itemgetter(place), rows)) for place in places], lines

    names = column_names(list(map(unescape_cell, layout.header)))
    return read_grid(Grid(names, layout.first_line, batches, escaped=True), findings)


def csv_layout(content: ByteSource, encoding: Encoding, findings: ReadingContext) -> TableLayout:
    csv.field_size_limit(max(csv.field_size_limit(), LOG_LINE_BYTES))
    head, filled, size = [], 0, 0
    for line in _lines(content, encoding, findings):
        head.append(line)
        filled, size = filled + bool(line.strip(" ,;\t\n")), size + len(line)
        if filled == HEAD_ROWS or size > _HEAD_CHARACTERS:
            break
    return find_layout(head, findings)


def _lines(content: ByteSource, encoding: Encoding, findings: ReadingContext) -> Iterator[str]:
    return chain.from_iterable(
        _line_blocks(decode_chunks(content.chunks(), findings.file, encoding), findings)
    )


def _line_blocks(chunks: Iterable[str], findings: ReadingContext) -> Iterator[Iterable[str]]:
    rest, line = "", 1
    for chunk in chunks:
        if len(rest) + len(chunk.partition("\n")[0]) > LOG_LINE_BYTES:
            raise too_long_error(findings, "this line", line)
        whole, line_end, rest = (rest + chunk).rpartition("\n")
        line += chunk.count("\n")
        yield io.StringIO(whole + line_end)
    yield [rest] if rest else []


def _batches(lines: Iterator[str], layout: TableLayout, findings: ReadingContext) -> Iterator[_RowBatch]:
    """Yields at least one batch of the rows that have the header's width, and reports the other rows."""
    reader = split_rows(lines, layout.separator)
    width = len(layout.header)
    # One cell is enough to tell nearly every row from a repeated header.
    mark, heading = max(enumerate(layout.header), key=lambda cell: (bool(cell[1]), cell[0]))
    rows: list[list[str]] = []
    row_lines: list[int] = []
    line = layout.body_line
    while True:
        try:
            for row in reader:
                plain = len(row) == width and row[0].strip() and row[mark] != heading
                if plain or (row and holds_event(row, layout, line, findings)):
                    rows.append(row)
                    row_lines.append(line)
                line = layout.body_line + reader.line_num
                if len(rows) == _BATCH_ROWS:
                    yield rows, row_lines
                    rows, row_lines = [], []
        except csv.Error as error:
            following = layout.body_line + reader.line_num
            findings.bad_row(line, _quote_fault(error, line, following - 1))
            line = following
        else:
            yield rows, row_lines
            return


def _quote_fault(error: csv.Error, line: int, last_line: int) -> str:
    fault = "is followed by more text" if "expected after" in str(error) else "is never closed"
    return f"a quoted cell {fault}" + (f"; the row runs on to line {last_line}" if last_line > line else "")
