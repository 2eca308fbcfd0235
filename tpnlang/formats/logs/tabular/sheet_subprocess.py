"""A process that turns a workbook or Parquet file into rows of text.

    python -m ... KIND MEMORY TEXT FIRST < FILE

The libraries build whole sheets and pages in native memory, and abort when it runs out. Here that ends
only this process, under a cap. It prints marshalled values, each as soon as it is known: the sheets' names
with whether they are visible, and then each sheet from number FIRST on. A failure's reason comes last.
"""

import io
import marshal
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date, datetime
from typing import Any, NamedTuple

from tpnlang.formats.logs.tabular.sheet_markup import MergedRange, WorkbookMarkup

TOO_LARGE = 3
"""The exit status when the file needs more memory or text than its limits."""
_BATCH_ROWS = 1 << 15
_FIXED_OFFSET = re.compile(r"([-+]\d\d):?(\d\d)")
_NumberedRows = Iterator[tuple[int, list[str]]]


class Sheet(NamedTuple):
    lines: list[int]
    rows: list[str]
    """The rows that are not empty, each with a NUL between its cells."""
    merged: list[MergedRange]
    """The merged ranges, whose columns count from the first cell of `rows`."""
    errors: dict[int, dict[int, str]]
    """The errors by line and column, which counts likewise."""
    day_shift: int


_Book = tuple[dict[str, bool], Callable[[str, int], Sheet]]
"""Whether each sheet is visible, and a function that reads one within a limit on its text."""


def _workbook(data: bytes) -> _Book:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    markup = WorkbookMarkup(data)

    def read(name: str, text_left: int) -> Sheet:
        sheet, (errors, spanned) = book.get_sheet_by_name(name), markup.sheet(name)
        top, left = sheet.start or (0, 0)
        merged = [((a, b - left), (c, d - left)) for (a, b), (c, d) in sheet.merged_cell_ranges or spanned]
        errors = {line: {at - left: error for at, error in row.items()} for line, row in errors.items()}
        rows = _rows(sheet.to_python() if sheet.start else [], top, merged)
        return Sheet(*_joined(rows, text_left), merged, errors, markup.day_shift)

    sheets = (sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet)
    return {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in sheets}, read


def _rows(rows: list[list[Any]], top: int, merged: list[MergedRange]) -> _NumberedRows:
    # A row with nothing of its own only makes the merged cells above it taller.
    filled = [(line, row) for line, row in enumerate(rows, top + 1) if row.count("") < len(row)]
    # A cell that is merged downwards holds for each of its rows.
    for (first, column), (last, _) in merged:
        if 0 <= first - top < len(rows) and 0 <= column < len(rows[0]):
            for row in rows[first - top + 1 : last - top + 1]:
                row[column] = rows[first - top][column]
    night, exact = set(), set()
    for _, row in filled:
        for place, cell in enumerate(row):
            # A date cell at midnight looks like one with no time of day. It is midnight if others are near.
            if type(cell) is datetime and cell.hour in (23, 0):
                night.add(place)
            # A spreadsheet puts 0 for a 16th digit, so any other shows that the column was not rounded.
            elif type(cell) is float and 1e15 <= abs(cell) < 2**53 and cell % 10:
                exact.add(place)
    for line, row in filled:
        yield line, [_spell(cell, place in night, place in exact) for place, cell in enumerate(row)]


def _spell(cell: object, at_night: bool, exact: bool) -> str:
    if isinstance(cell, float):
        # A spreadsheet has 15 digits; the rest is the noise of its floats.
        whole = cell.is_integer() and abs(cell) < (2**53 if exact else 1e15)
        return f"{cell:.0f}" if whole else f"{cell:.15G}"
    if isinstance(cell, bool):
        return str(cell).lower()
    return f"{cell} 00:00:00" if at_night and type(cell) is date else str(cell)


def _parquet(data: bytes) -> _Book:
    import polars

    def spelt(column: Any) -> list[str]:
        if column.dtype == polars.Binary:
            # Older writers do not mark their strings as text.
            return [(cell or b"").decode(errors="backslashreplace") for cell in column.to_list()]
        if column.dtype.is_nested() or column.dtype == polars.Duration:
            return ["" if cell is None else str(cell) for cell in column.to_list()]
        if offset := _FIXED_OFFSET.fullmatch(getattr(column.dtype, "time_zone", None) or ""):
            # polars can apply only offsets of whole hours.
            hours, minutes = offset.groups()
            utc = column.to_physical().cast(polars.Datetime(column.dtype.time_unit))
            local = utc.dt.offset_by(f"{hours.removeprefix('+')}h{minutes}m")
            column = local.cast(polars.String) + f"{hours}:{minutes}"
        if column.dtype.is_float():
            column = column.fill_nan(None).cast(polars.String).str.strip_suffix(".0")
        return list(column.cast(polars.String).fill_null("").to_list())

    def rows() -> _NumberedRows:
        frame = polars.scan_parquet(io.BytesIO(data))
        names, count = frame.collect_schema().names(), frame.select(polars.len()).collect().item()
        if count * len(names) > int(sys.argv[3]):
            raise MemoryError
        yield 0, names
        for begin in range(0, count, _BATCH_ROWS):
            columns = map(spelt, frame.slice(begin, _BATCH_ROWS).collect().get_columns())
            yield from enumerate(map(list, zip(*columns, strict=True)), begin + 1)

    return {"": True}, lambda _, text_left: Sheet(*_joined(rows(), text_left), [], {}, 0)


def _joined(rows: _NumberedRows, text_left: int) -> tuple[list[int], list[str]]:
    lines, texts = [], []
    for line, cells in rows:
        text = "\0".join(cells)
        if text.count("\0") >= len(cells):
            text = "\0".join(cell.replace("\0", "\ufffd") for cell in cells)
        if (text_left := text_left - len(text)) < 0:
            raise MemoryError
        lines.append(line)
        texts.append(text)
    return lines, texts


def _send(value: Any) -> None:
    # Loading many small objects from a stream is slow, so they travel as one string of bytes.
    sys.stdout.buffer.write(marshal.dumps(marshal.dumps(value)))
    sys.stdout.buffer.flush()


def _dump(kind: str, text_left: int, first: int) -> None:
    visible, read = {"workbook": _workbook, "parquet": _parquet}[kind](sys.stdin.buffer.read())
    _send(visible)
    for name in list(visible)[first:]:
        sheet = read(name, text_left)
        text_left -= sum(map(len, sheet.rows))
        _send(tuple(sheet))


def main() -> None:
    kind, memory, text, first = sys.argv[1:]
    if sys.platform != "win32":
        import resource

        for limit, value in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_DATA, int(memory))):
            with suppress(ValueError, OSError):
                resource.setrlimit(limit, (value, value))
    try:
        _dump(kind, int(text), int(first))
    except MemoryError:
        sys.exit(TOO_LARGE)
    except BaseException as error:  # A panic in Rust is no Exception.
        _send(str(error) or type(error).__name__)


if __name__ == "__main__":
    main()
