"""Reads a log from a workbook or a Parquet file, whose cells `sheet_subprocess` turns into text."""

import marshal
import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from itertools import islice
from typing import NamedTuple

from tpnlang.formats.logs.codes import NOT_A_LOG
from tpnlang.formats.logs.containers.file_bytes import ByteSource, LogPart, too_long_error
from tpnlang.formats.logs.raw_log import RawLog, trim_name
from tpnlang.formats.logs.reading_context import ReadingContext
from tpnlang.formats.logs.tabular import sheet_subprocess
from tpnlang.formats.logs.tabular.choose_tables import choose_sheets_or_members, log_likeness
from tpnlang.formats.logs.tabular.column_roles import column_names
from tpnlang.formats.logs.tabular.csv_layout import (
    HEAD_ROWS,
    HeadRow,
    TableLayout,
    holds_event,
    record_header,
    scored_layout,
)
from tpnlang.formats.logs.tabular.grid import CellBatch, Grid, read_grid
from tpnlang.source.codes import FILE_TOO_LARGE, MISSING_LIBRARY, UNREADABLE_FILE
from tpnlang.source.files import unpacked_limit
from tpnlang.source.limits import COLUMNS, LOG_BYTES, LOG_LINE_BYTES, MEGABYTE, PACKING_RATIO, SHEET_MEMORY
from tpnlang.source.text import quote, quote_path

_BATCH_ROWS = 512
_SECONDS, _SECONDS_A_MEGABYTE = 30, 10
_LIBRARIES = {"workbook": ("python_calamine", "python-calamine"), "parquet": ("polars", "polars")}


class _Sheet(NamedTuple):
    name: str
    visible: bool
    lines: list[int]
    rows: list[str]
    """The rows that are not empty, each with a NUL between its cells."""


def workbook_parts(content: ByteSource, data: bytes, findings: ReadingContext) -> list[LogPart]:
    sheets = {sheet.name: sheet for sheet in _dump("workbook", content, data, findings)}
    layouts = {name: _layout(sheet, findings) for name, sheet in sheets.items()}

    def score(name: str) -> int:
        layout = layouts[name]
        return 0 if layout is None else 2 * log_likeness(layout, findings.options) + sheets[name].visible

    names = choose_sheets_or_members("sheet", list(sheets), score, findings)
    return [
        LogPart(content.name, ("sheet", name), partial(_read_sheet, sheets[name], layouts[name]))
        for name in names
    ]


def read_parquet(content: ByteSource, findings: ReadingContext) -> RawLog:
    (sheet,) = _dump("parquet", content, b"".join(content.chunks()), findings)
    findings.choices["format"] = "Parquet"
    return _read(sheet, TableLayout("", sheet.rows[0].split("\0"), 1, 1), findings)


def _read_sheet(sheet: _Sheet, layout: TableLayout | None, findings: ReadingContext) -> RawLog:
    if layout is None:
        message = f"the sheet {quote(sheet.name)} is no table of 2 to {COLUMNS:,} columns"
        raise findings.refusal(NOT_A_LOG, message)
    findings.choices["format"] = "workbook"
    record_header(layout, findings)
    return _read(sheet, layout, findings)


def _layout(sheet: _Sheet, findings: ReadingContext) -> TableLayout | None:
    split = (
        (line, list(map(trim_name, text.split("\0"))))
        for line, text in zip(sheet.lines, sheet.rows, strict=True)
    )
    wide = (HeadRow(line, line, cells) for line, cells in split if sum(map(bool, cells)) > 1)
    scored = scored_layout(list(islice(wide, HEAD_ROWS)), "", findings.options)
    return scored[1] if scored else None


def _read(sheet: _Sheet, layout: TableLayout, findings: ReadingContext) -> RawLog:
    def batches(places: list[int], findings: ReadingContext) -> Iterator[CellBatch]:
        body = (each for each in zip(sheet.lines, sheet.rows, strict=True) if each[0] >= layout.body_line)
        while batch := list(islice(body, _BATCH_ROWS)):
            rows, lines = [], []
            for line, text in batch:
                if len(text) > LOG_LINE_BYTES:
                    raise too_long_error(findings, "this row", line)
                row = text.split("\0")
                if (row[0].strip() and row != layout.header) or holds_event(row, layout, line, findings):
                    rows.append(row)
                    lines.append(line)
            yield [[row[place] for row in rows] for place in places], lines

    if len(layout.header) > COLUMNS:
        raise findings.refusal(FILE_TOO_LARGE, f"the table has more than the limit of {COLUMNS:,} columns")
    return read_grid(Grid(column_names(layout.header), layout.first_line, batches), findings)


def _dump(kind: str, content: ByteSource, data: bytes, findings: ReadingContext) -> list[_Sheet]:
    module, requirement = _LIBRARIES[kind]
    what = f"the {'Parquet file' if kind == 'parquet' else kind} {quote_path(content.name)}"
    if find_spec(module) is None:
        extra = " (it is the `parquet` extra)" if kind == "parquet" else ""
        hint = f"install it with `pip install {requirement}`{extra}, or save the log as CSV"
        raise findings.refusal(MISSING_LIBRARY, f"{what} needs the library {module}", hint)
    stored = content.stored_bytes()
    memory, text = SHEET_MEMORY + PACKING_RATIO * stored, min(unpacked_limit(stored), LOG_BYTES)
    seconds = _SECONDS + _SECONDS_A_MEGABYTE * stored // MEGABYTE
    too_large = findings.refusal(
        FILE_TOO_LARGE,
        f"{what} needs more than its limits of {text // MEGABYTE:,} MB of text, "
        f"{memory // MEGABYTE:,} MB of memory or {seconds:,} s",
        "if it is genuine, save the log as CSV"
        + ("; one stray cell far from the rest can do this" if kind == "workbook" else ""),
    )
    # Each of polars' threads reserves memory.
    environment = {"PYTHONPATH": os.pathsep.join(sys.path), "POLARS_MAX_THREADS": "2"}
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", sheet_subprocess.__name__, kind, str(memory), str(text)],
            input=data,
            capture_output=True,
            timeout=seconds,
            env=os.environ | environment,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except subprocess.TimeoutExpired:
        raise too_large from None
    if done.returncode:
        raise too_large
    result = marshal.loads(done.stdout)
    if isinstance(result, str):
        # calamine has limits of its own.
        if "limit exceeded" in result:
            raise too_large
        hint = "if it has a password, save a copy without one; or save the log as CSV"
        raise findings.refusal(UNREADABLE_FILE, f"cannot read {what}: {quote(result, 150)}", hint)
    return [_Sheet(*sheet) for sheet in result]
