"""Reads a log from a workbook or a Parquet file, whose cells `sheet_subprocess` turns into text."""

import io
import marshal
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from itertools import islice
from typing import Any

import numpy as np

from tpnlang.formats.logs.codes import NOT_A_LOG
from tpnlang.formats.logs.containers.file_bytes import ByteSource, LogPart, too_long_error
from tpnlang.formats.logs.options import option_usage
from tpnlang.formats.logs.raw_log import RawLog, TimeTexts, trim_name
from tpnlang.formats.logs.reading_context import ReadingContext
from tpnlang.formats.logs.tabular import sheet_subprocess
from tpnlang.formats.logs.tabular.choose_tables import (
    ANY_TABLE,
    PARTLY_NAMED,
    choose_sheets_or_members,
    log_likeness,
)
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
from tpnlang.formats.logs.tabular.sheet_subprocess import Sheet
from tpnlang.formats.logs.times.date_patterns import is_stamp
from tpnlang.formats.logs.times.numbers import is_number
from tpnlang.source.codes import FILE_TOO_LARGE, MISSING_LIBRARY, UNREAD_SHEET, UNREADABLE_FILE
from tpnlang.source.diagnostic import InputError
from tpnlang.source.files import unpacked_limit
from tpnlang.source.limits import COLUMNS, LOG_BYTES, LOG_LINE_BYTES, MEGABYTE, PACKING_RATIO, SHEET_MEMORY
from tpnlang.source.phrases import listed
from tpnlang.source.text import quote, quote_path

_BATCH_ROWS = 512
_SECONDS, _SECONDS_A_MEGABYTE = 30, 10
_LIBRARIES = {"workbook": ("python_calamine", "python-calamine"), "parquet": ("polars", "polars")}
_WHOLE_DAYS = re.compile(rb"\A\d+(?=(?:[.,]\d*)?\Z)")


def workbook_parts(content: ByteSource, data: bytes, findings: ReadingContext) -> list[LogPart]:
    visible, sheets = _dump("workbook", content, data, findings)
    layouts = {name: _layout(sheet, findings) for name, sheet in sheets.items() if isinstance(sheet, Sheet)}
    unread = [name for name in sheets if visible[name] and name not in layouts]

    def score(name: str) -> int:
        if name not in layouts:
            # It may be the log, unless another sheet has a log's headings or stamps.
            return 2 * PARTLY_NAMED - 1 if visible[name] else 0
        if (layout := layouts[name]) is None:
            return 0
        likeness = log_likeness(layout, findings)
        # A hidden sheet at best ties with a visible table, so that the user is asked.
        return 2 * likeness if visible[name] else min(likeness, 2 * ANY_TABLE)

    def read(name: str, findings: ReadingContext) -> RawLog:
        if isinstance(sheet := sheets[name], InputError):
            raise sheet
        if (layout := layouts[name]) is None:
            message = f"the sheet {quote(name)} is no table of 2 to {COLUMNS:,} columns"
            raise findings.refusal(NOT_A_LOG, message)
        if unread and findings.options.sheet is None:
            findings.report(
                UNREAD_SHEET,
                f"the log was taken from the sheet {quote(name)}, but {listed(unread)} could not be read",
                "if that is the right sheet, confirm it with " + option_usage("sheet", name),
                counts=("unread_sheets", len(unread)),
            )
        findings.choices["format"] = "workbook"
        record_header(layout, findings)
        return _read(sheet, layout, findings)

    names = choose_sheets_or_members("sheet", list(sheets), score, findings)
    names = [name for name in names if visible[name]] or names
    return [LogPart(content.name, ("sheet", name), partial(read, name)) for name in names]


def read_parquet(content: ByteSource, findings: ReadingContext) -> RawLog:
    (sheet,) = _dump("parquet", content, b"".join(content.chunks()), findings)[1].values()
    if isinstance(sheet, InputError):
        raise sheet
    findings.choices["format"] = "Parquet"
    return _read(sheet, TableLayout("", sheet.rows[0].split("\0"), 1, 1), findings)


def _layout(sheet: Sheet, findings: ReadingContext) -> TableLayout | None:
    split = (
        (line, list(map(trim_name, text.split("\0"))))
        for line, text in zip(sheet.lines, sheet.rows, strict=True)
    )
    wide = (HeadRow(line, line, cells) for line, cells in split if sum(map(bool, cells)) > 1)
    scored = scored_layout(list(islice(wide, HEAD_ROWS)), "", findings)
    return _with_lower_headings(scored[1], sheet) if scored else None


def _with_lower_headings(layout: TableLayout, sheet: Sheet) -> TableLayout:
    """Adds the rows that a header's merged cells reach into. They name the columns under a wide heading."""
    ranges = [(first, last) for first, last in sheet.merged if first[0] + 1 == layout.first_line]
    last_line = max((last[0] + 1 for _, last in ranges), default=0)
    for line, text in zip(sheet.lines, sheet.rows, strict=True):
        if line < layout.body_line:
            continue
        cells = list(map(trim_name, text.split("\0")))
        if (
            line > last_line
            or not any(layout.header)
            or any(is_stamp(c) or is_number(c.encode()) for c in cells)
        ):
            break
        wide = {first[1] for first, last in ranges if first[1] < last[1]}
        pairs = enumerate(zip(layout.header, cells, strict=True))
        header = [lower or upper if place in wide else upper or lower for place, (upper, lower) in pairs]
        layout = layout._replace(header=header, body_line=line + 1)
    return layout


def _read(sheet: Sheet, layout: TableLayout, findings: ReadingContext) -> RawLog:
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
    names, errors = column_names(layout.header), dict[str, dict[int, str]]()
    for line, cells in sheet.errors.items():
        for place in cells.keys() & range(len(names)):
            errors.setdefault(names[place], {})[line] = cells[place] or "a formula with no saved value"
    table = read_grid(Grid(names, layout.first_line, batches, errors=errors), findings)
    # A cell with an error is read as empty, which must not make its row pass for a blank one.
    for line in np.setdiff1d(list(sheet.errors), table.line).tolist() if sheet.errors else ():
        if line >= layout.body_line:
            what = (
                f"the error {quote(error)}"
                if (error := next(iter(sheet.errors[line].values())))
                else "a formula with no saved value"
            )
            findings.bad_row(line, f"this row has {what} in place of an event")
    if sheet.day_shift and findings.options.dates == "excel":
        start = None if table.start is None else _shifted(table.start, sheet.day_shift)
        return table._replace(time=_shifted(table.time, sheet.day_shift), start=start)
    return table


def _shifted(counts: TimeTexts, days: int) -> TimeTexts:
    """Turns counts of days from the workbook's own day 0 into counts from the usual one."""
    cells = [_WHOLE_DAYS.sub(lambda whole: b"%d" % (int(whole[0]) + days), cell) for cell in counts.tolist()]
    return np.array(cells, np.bytes_)


def _dump(
    kind: str, content: ByteSource, data: bytes, findings: ReadingContext
) -> tuple[dict[str, bool], dict[str, Sheet | InputError]]:
    """Returns whether each sheet is visible, and its content or the reason why it cannot be read."""
    module, requirement = _LIBRARIES[kind]
    what = f"the {'Parquet file' if kind == 'parquet' else kind} {quote_path(content.name)}"
    if find_spec(module) is None:
        extra = " (it is the `parquet` extra)" if kind == "parquet" else ""
        hint = f"install it with `pip install {requirement}`{extra}, or save the log as CSV"
        raise findings.refusal(MISSING_LIBRARY, f"{what} needs the library {module}", hint)
    stored = content.stored_bytes()
    memory, text = SHEET_MEMORY + PACKING_RATIO * stored, min(unpacked_limit(stored), LOG_BYTES)
    seconds = _SECONDS + _SECONDS_A_MEGABYTE * stored // MEGABYTE

    def failure(reason: str | None, sheet: str = "") -> InputError:
        where = f"the sheet {quote(sheet)} of {what}" if sheet else what
        # calamine has limits of its own.
        if reason and "limit exceeded" not in reason:
            hint = "if it has a password, save a copy without one; or save the log as CSV"
            return findings.refusal(UNREADABLE_FILE, f"cannot read {where}: {quote(reason, 150)}", hint)
        return findings.refusal(
            FILE_TOO_LARGE,
            f"{where} needs more than its limits of {text // MEGABYTE:,} MB of text, "
            f"{memory // MEGABYTE:,} MB of memory or {seconds:,} s",
            "if it is genuine, save the log as CSV"
            + ("; one stray cell far from the rest can do this" if kind == "workbook" else ""),
        )

    sheets: dict[str, Sheet | InputError] = {}
    text_left, end = text, time.monotonic() + seconds
    # A sheet that fails ends the process. The next one goes on after it, within the same limits.
    while True:
        sent = _run([kind, memory, text_left, len(sheets)], data, end - time.monotonic())
        if not isinstance(visible := next(sent, None), dict):
            raise failure(visible)
        for name in list(visible)[len(sheets) :]:
            if not isinstance(fields := next(sent, None), tuple):
                sheets[name] = failure(fields, name)
                break
            sheets[name] = sheet = Sheet(*fields)
            text_left -= sum(map(len, sheet.rows))
        if len(sheets) == len(visible):
            return visible, sheets


def _run(arguments: list[object], data: bytes, seconds: float) -> Iterator[Any]:
    """Yields the values that `sheet_subprocess` sent in whole before it ended or ran out of time."""
    environment = {
        "PYTHONPATH": os.pathsep.join(sys.path),
        # Each of polars' threads reserves memory.
        "POLARS_MAX_THREADS": "2",
        # Otherwise polars refuses a file with a zone such as +05:30.
        "POLARS_IGNORE_TIMEZONE_PARSE_ERROR": "1",
    }
    try:
        output = subprocess.run(
            [sys.executable, "-P", "-m", sheet_subprocess.__name__, *map(str, arguments)],
            input=data,
            capture_output=True,
            timeout=seconds,
            env=os.environ | environment,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ).stdout
    except subprocess.TimeoutExpired as expired:
        output = expired.stdout or b""
    stream = io.BytesIO(output)
    with suppress(EOFError):
        while True:
            yield marshal.loads(marshal.load(stream))
