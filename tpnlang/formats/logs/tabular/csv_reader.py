"""Reads a CSV log, a batch of rows at a time. `csv_scanner` splits them, and `csv` judges the odd ones."""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from tpnlang.formats.logs.containers.file_bytes import ByteSource, read_ahead, too_long_error, use_encoding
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
from tpnlang.formats.logs.tabular.csv_scanner import ScannedRows
from tpnlang.formats.logs.tabular.grid import CellBatch, Grid, read_grid
from tpnlang.model.log import Indices
from tpnlang.source.limits import LOG_LINE_BYTES
from tpnlang.source.text import Encoding, decode_chunks, quote, to_lf

_HEAD_CHARACTERS = 1 << 17
_MAY_BEGIN_A_BLANK = np.isin(np.arange(256), [*range(ord(" ") + 1), 0xC2, 0xE1, 0xE2, 0xE3])
"""For each byte, whether a white space can begin with it in UTF-8."""


def read_csv(content: ByteSource, encoding: Encoding, findings: ReadingContext) -> RawLog:
    findings.choices["format"] = "CSV"
    use_encoding(encoding, findings)
    layout = csv_layout(content, encoding, findings)
    findings.choices["separator"] = SEPARATOR_NAMES.get(layout.separator) or quote(layout.separator)
    record_header(layout, findings)

    def batches(places: list[int], findings: ReadingContext) -> Iterator[CellBatch]:
        chunks = decode_chunks(content.chunks, findings.file, encoding, keep_line_ends=True)
        for scanned, line in read_ahead(_scans(_after_lines(chunks, layout.body_line - 1), layout, findings)):
            if isinstance(scanned, str):
                _is_event(scanned, line, layout, findings)
                continue
            rows = _event_rows(scanned, line, layout, findings)
            yield [scanned.column(rows, place) for place in places], scanned.lines.take(rows) + line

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
    return chain.from_iterable(_line_blocks(decode_chunks(content.chunks, findings.file, encoding), findings))


def _line_blocks(chunks: Iterable[str], findings: ReadingContext, line: int = 1) -> Iterator[Iterable[str]]:
    rest = ""
    for chunk in chunks:
        if len(rest) + len(chunk.partition("\n")[0]) > LOG_LINE_BYTES:
            raise too_long_error(findings, "this line", line)
        whole, line_end, rest = (rest + chunk).rpartition("\n")
        line += chunk.count("\n")
        yield io.StringIO(whole + line_end)
    yield [rest] if rest else []


def _after_lines(chunks: Iterable[str], count: int) -> Iterator[str]:
    for chunk in chunks:
        *passed, rest = to_lf(chunk).split("\n", count) if count else [chunk]
        count -= len(passed)
        yield "" if count else rest


def _scans(
    chunks: Iterable[str], layout: TableLayout, findings: ReadingContext
) -> Iterator[tuple[ScannedRows | str, int]]:
    """Yields runs of whole rows, and the text of any row that does not end, each with its first line."""
    rest, line = b"", layout.body_line
    for chunk in chain(chunks, [None]):
        if chunk is None:
            chunk = "" if rest[-1:] in b"\r\n" else "\n"
        elif len(rest) + len(chunk) > LOG_LINE_BYTES:
            texts = [to_lf(rest.decode()), to_lf(chunk)]
            lines = list(chain.from_iterable(list(_line_blocks(texts, findings, line))[:-1]))
            if count := _lines_of_overlong_row(lines, layout.separator):
                yield (row := "".join(lines[:count])), line
                rest, chunk, line = b"", "".join(texts)[len(row) :], line + count
        scanned = ScannedRows((rest, chunk.encode()), layout.separator)
        yield scanned, line
        rest, line = scanned.rest, line + int(scanned.lines[-1])
    if rest:
        yield rest.decode(), line


def _lines_of_overlong_row(lines: list[str], separator: str) -> int:
    """Counts the lines of the first row up to where a cell outgrows the limit. Returns 0 if none does."""
    reader = split_rows(lines, separator)
    try:
        next(reader, None)
    except csv.Error as error:
        return reader.line_num if "field limit" in str(error) else 0
    return 0


def _event_rows(scanned: ScannedRows, line: int, layout: TableLayout, findings: ReadingContext) -> Indices:
    """Returns the rows that are events, and reports the bad ones. The first row begins on `line`."""
    header, widths = layout.header, scanned.widths
    mark, heading = _last_heading(layout)
    keep = (widths > mark) & ~scanned.broken
    wide = np.flatnonzero(widths > len(header))
    keep[wide] &= scanned.are_empty_from(wide, len(header))
    rows = np.flatnonzero(keep)
    keep[_maybe_blank(scanned, rows, len(header))] = False
    if heading and len(rows := rows[scanned.first_bytes(rows, mark) == heading.encode()[0]]):
        cells = scanned.column(rows, mark).astype(np.bytes_, copy=False)
        keep[rows[np.strings.strip(cells) == heading.encode()]] = False
    odd = np.flatnonzero(~keep)
    for row in odd[~scanned.are_empty_from(odd, 0)].tolist():
        keep[row] = _is_event(scanned.text_of(row), line + int(scanned.lines[row]), layout, findings)
    return np.flatnonzero(keep)


def _last_heading(layout: TableLayout) -> tuple[int, str]:
    """The place and text of the one cell that tells nearly every row from a repeated header."""
    return max(enumerate(layout.header), key=lambda cell: (bool(cell[1]), cell[0]))


def _maybe_blank(scanned: ScannedRows, rows: Indices, width: int) -> Indices:
    for place in range(width):
        if not len(rows := rows[_MAY_BEGIN_A_BLANK.take(scanned.first_bytes(rows, place))]):
            break
    return rows


def _is_event(text: str, line: int, layout: TableLayout, findings: ReadingContext) -> bool:
    """Judges the text of one row, and reports it if it is bad."""
    reader = split_rows(io.StringIO(to_lf(text)), layout.separator)
    try:
        row = next(reader)
    except csv.Error as error:
        findings.bad_row(line, _quote_fault(error, line, line + reader.line_num - 1))
        return False
    mark, heading = _last_heading(layout)
    is_plain = len(row) == len(layout.header) and bool(row[0].strip()) and row[mark] != heading
    return is_plain or holds_event(row, layout, line, findings)


def _quote_fault(error: csv.Error, line: int, last_line: int) -> str:
    fault = "is followed by more text" if "expected after" in str(error) else "is never closed"
    return f"a quoted cell {fault}" + (f"; the row runs on to line {last_line}" if last_line > line else "")
