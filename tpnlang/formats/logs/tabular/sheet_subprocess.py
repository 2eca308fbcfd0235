"""A process that turns a workbook or Parquet file into rows of text: python -m ... KIND MEMORY TEXT < FILE

The libraries build whole sheets and pages in native memory, and abort when it runs out. Here that ends
only this process, under a cap. It prints a marshalled list of sheets, or the reason why there is none.
"""

import io
import marshal
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from typing import Any

TOO_LARGE = 3
"""The exit status when the file needs more memory or text than its limits."""
_BATCH_ROWS = 1 << 15
_NumberedRows = Iterator[tuple[int, list[str]]]


def _workbook(data: bytes) -> Iterator[tuple[str, bool, _NumberedRows]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet:
            yield (
                sheet.name,
                sheet.visible == SheetVisibleEnum.Visible,
                _sheet(book.get_sheet_by_name(sheet.name)),
            )


def _sheet(sheet: Any) -> _NumberedRows:
    if sheet.start is None:
        return
    top, left = sheet.start
    rows = sheet.to_python()
    # A cell that is merged downwards holds for each of its rows.
    for (first, column), (last, _) in sheet.merged_cell_ranges or ():
        if 0 <= first - top < len(rows) and 0 <= column - left < len(rows[0]):
            for row in rows[first - top + 1 : last - top + 1]:
                row[column - left] = rows[first - top][column - left]
    filled = [(line, row) for line, row in enumerate(rows, top + 1) if row.count("") < len(row)]
    # A date cell at midnight looks like one with no time of day. It is midnight if others are near that.
    night = {
        place
        for _, row in filled
        for place, cell in enumerate(row)
        if type(cell) is datetime and cell.hour in (23, 0)
    }
    for line, row in filled:
        yield line, [_spell(cell, place in night) for place, cell in enumerate(row)]


def _spell(cell: object, at_night: bool) -> str:
    if isinstance(cell, float):
        # A spreadsheet has 15 digits; the rest is the noise of its floats.
        return f"{cell:.0f}" if cell.is_integer() and abs(cell) < 1e15 else f"{cell:.15G}"
    if isinstance(cell, bool):
        return str(cell).lower()
    return f"{cell} 00:00:00" if at_night and type(cell) is date else str(cell)


def _parquet(data: bytes) -> Iterator[tuple[str, bool, _NumberedRows]]:
    import polars

    def spelt(column: Any) -> list[str]:
        if column.dtype.is_nested() or column.dtype in (polars.Binary, polars.Duration):
            return ["" if cell is None else str(cell) for cell in column.to_list()]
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

    yield "", True, rows()


def _dump(kind: str, text_left: int) -> list[tuple[str, bool, list[int], list[str]]]:
    sheets = []
    for name, visible, rows in {"workbook": _workbook, "parquet": _parquet}[kind](sys.stdin.buffer.read()):
        lines, texts = [], []
        for line, cells in rows:
            text = "\0".join(cells)
            if text.count("\0") >= len(cells):
                text = "\0".join(cell.replace("\0", "\ufffd") for cell in cells)
            if (text_left := text_left - len(text)) < 0:
                raise MemoryError
            lines.append(line)
            texts.append(text)
        sheets.append((name, visible, lines, texts))
    return sheets


def main() -> None:
    kind, memory, text = sys.argv[1:]
    if sys.platform != "win32":
        import resource

        for limit, value in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_DATA, int(memory))):
            with suppress(ValueError, OSError):
                resource.setrlimit(limit, (value, value))
    try:
        result: Any = _dump(kind, int(text))
    except MemoryError:
        sys.exit(TOO_LARGE)
    except BaseException as error:  # A panic in Rust is no Exception.
        result = str(error) or type(error).__name__
    sys.stdout.buffer.write(marshal.dumps(result))


if __name__ == "__main__":
    main()
