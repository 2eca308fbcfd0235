"""Reads a CSV log, a batch of rows at a time."""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from operator import itemgetter

from tpnlang.formats.logs.assemble import assemble
from tpnlang.formats.logs.cells import unescape_cell
from tpnlang.formats.logs.columns import SAMPLE_ROWS, choose_roles, column_names
from tpnlang.formats.logs.content import log_chunks, too_long, use_encoding
from tpnlang.formats.logs.csv_layout import SEPARATOR_NAMES, Layout, find_layout, split_rows
from tpnlang.formats.logs.findings import Findings, LoadedLog
from tpnlang.formats.logs.headings import EMPTY_CASE
from tpnlang.formats.logs.table import Table, TableBuilder, tidy
from tpnlang.source.limits import LOG_LINE_BYTES
from tpnlang.source.text import decode_chunks, detect_encoding, quote
from tpnlang.source.words import counted

# Small enough for a batch to stay in the processor's cache and out of the garbage collector's way.
_BATCH_ROWS = 512
_HEAD_CHARACTERS = 1 << 17
_END_OF_FILE = "\x1a"
"""What `copy a.csv + b.csv` leaves at the end, on Windows."""
_Batch = tuple[list[list[str]], list[int]]
"""Rows, and the line on which each begins."""


def read_csv(findings: Findings) -> LoadedLog:
    file = findings.file
    findings.choices["format"] = "CSV"
    encoding = detect_encoding(log_chunks(file), file, findings.options.encoding)
    use_encoding(encoding, findings)
    csv.field_size_limit(max(csv.field_size_limit(), LOG_LINE_BYTES))
    lines = chain.from_iterable(_line_blocks(decode_chunks(log_chunks(file), file, encoding), findings))
    head = _head(lines)
    layout = find_layout(head, findings)
    _tell_layout(layout, findings)
    batches = _batches(chain(head[layout.body_line - 1 :], lines), layout, findings)
    first = next(batches)
    names = column_names(layout.header)
    sample = {name: [row[place] for row in first[0][:SAMPLE_ROWS]] for place, name in enumerate(names)}
    builder = TableBuilder(choose_roles(sample, findings, layout.first_line))
    getters = {name: itemgetter(names.index(name)) for name in builder.roles.columns}
    case_of, cases = getters[builder.roles.case], dict[str, None]()
    for rows, row_lines in chain([first], batches):
        if EMPTY_CASE in sample:
            cases |= dict.fromkeys(unescape_cell(tidy(case_of(row))) for row in rows)
            rows, row_lines = _without_marked((rows, row_lines), names.index(EMPTY_CASE))
        builder.add({name: list(map(getter, rows)) for name, getter in getters.items()}, row_lines)
    return assemble(_unescaped(builder.finish()), findings, list(filter(None, cases)) or None)


def _line_blocks(chunks: Iterable[str], findings: Findings) -> Iterator[Iterable[str]]:
    rest, line = "", 1
    for chunk in chunks:
        if len(rest) + len(chunk.partition("\n")[0]) > LOG_LINE_BYTES:
            raise too_long(findings, "this line", line)
        whole, line_end, rest = (rest + chunk).rpartition("\n")
        line += chunk.count("\n")
        yield io.StringIO(whole + line_end)
    yield [rest] if rest else []


def _head(lines: Iterator[str]) -> list[str]:
    head, size = [], 0
    for line in islice(lines, SAMPLE_ROWS):
        head.append(line)
        if (size := size + len(line)) > _HEAD_CHARACTERS:
            break
    return head


def _tell_layout(layout: Layout, findings: Findings) -> None:
    findings.choices["separator"] = SEPARATOR_NAMES.get(layout.separator) or quote(layout.separator)
    if layout.body_line == layout.first_line:
        findings.choices["header"] = f"none; rows begin on line {layout.first_line}"
    elif layout.first_line > 1:
        findings.choices["header"] = f"line {layout.first_line}"


def _batches(lines: Iterator[str], layout: Layout, findings: Findings) -> Iterator[_Batch]:
    """At least one batch, of rows that have the header's width. The others are reported."""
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
                if plain or (row and _mend(row, layout, line, findings)):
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


def _mend(row: list[str], layout: Layout, line: int, findings: Findings) -> bool:
    """Whether the row holds an event. Evens out empty cells past the last named column."""
    width = len(layout.header)
    if "".join(row).strip() in ("", _END_OF_FILE):
        return False
    if list(map(tidy, row)) == layout.header:
        findings.bad_row(line, "this row repeats the header")
        return False
    if len(row) > width and not "".join(row[width:]).strip():
        del row[width:]
    elif len(row) < width and any(layout.header) and not any(layout.header[len(row) :]):
        row += [""] * (width - len(row))
    if len(row) != width:
        findings.bad_row(line, f"this row has {counted(len(row), 'cell')}, but the log has {width} columns")
    return len(row) == width


def _quote_fault(error: csv.Error, line: int, last_line: int) -> str:
    fault = "is followed by more text" if "expected after" in str(error) else "is never closed"
    return f"a quoted cell {fault}" + (f"; the row runs on to line {last_line}" if last_line > line else "")


def _without_marked(batch: _Batch, mark: int) -> _Batch:
    kept = [(row, line) for row, line in zip(*batch, strict=True) if row[mark] != "true"]
    return [row for row, _ in kept], [line for _, line in kept]


def _unescaped(table: Table) -> Table:
    names = {
        name: cells.renamed(list(map(unescape_cell, cells.values))) for name, cells in table.names.items()
    }
    return table._replace(names=names)
