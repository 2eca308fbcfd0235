"""Reads what calamine does not tell from a workbook's own markup.

That is the day from which dates are counted, the cells that hold errors, and the merged cells of `.ods`.
"""

import io
import posixpath
import re
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

MergedRange = tuple[tuple[int, int], tuple[int, int]]
"""The row and column of a range's first and last cell, counted from 0."""

_USUAL_DAY_ZERO = date(1899, 12, 30)
_DAYS_TO_1904 = (date(1904, 1, 1) - _USUAL_DAY_ZERO).days
# In `.xls`, the record Date1904 with the value 1, and the head of the record that follows it.
_XLS_1904 = bytes.fromhex("2200 0200 0100 0e00 0200")
_MAY_LACK_VALUE = re.compile(rb"""t=["']e["']|f>\s*(?:</(?:\w+:)?c>|<(?:\w+:)?v(?: ?/>|></))""")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


class SheetMarkup(NamedTuple):
    errors: dict[int, dict[int, str]]
    """The errors by line and column. One is empty for a formula with no saved value."""
    merged: list[MergedRange]


class WorkbookMarkup:
    def __init__(self, data: bytes) -> None:
        self.day_shift = 0
        """The days by which the workbook's day 0 is later than the usual one."""
        self._parts: dict[str, str] = {}
        self._ods_sheets: dict[str, SheetMarkup] = {}
        if not data.startswith(b"PK"):
            self.day_shift = _DAYS_TO_1904 if _XLS_1904 in data else 0
            return
        self._zip = ZipFile(io.BytesIO(data))
        # Like calamine, this forgives the capitals and backslashes of careless exporters.
        self._members = {name.replace("\\", "/").lower(): name for name in self._zip.namelist()}
        if "xl/workbook.xml" in self._members:
            self._read_xlsx()
        elif "content.xml" in self._members:
            self._read_ods()

    def sheet(self, name: str) -> SheetMarkup:
        if self._parts.get(name) in self._members:
            return SheetMarkup(_xlsx_errors(self._read(self._parts[name])), [])
        return self._ods_sheets.get(name, SheetMarkup({}, []))

    def _read(self, member: str) -> bytes:
        return self._zip.read(self._members[member]).lstrip()

    def _read_xlsx(self) -> None:
        book, links = (fromstring(self._read(f"xl/{n}")) for n in ("workbook.xml", "_rels/workbook.xml.rels"))
        if any(each.get("date1904") in ("1", "true") for each in book.iterfind("{*}workbookPr")):
            self.day_shift = _DAYS_TO_1904
        targets = {link.get("Id"): link.get("Target", "").removeprefix("xl/") for link in links}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            part = posixpath.normpath(posixpath.join("/xl", targets.get(link, "")))
            self._parts[sheet.get("name", "")] = part[1:].lower()

    def _read_ods(self) -> None:
        sheet, row = SheetMarkup({}, []), 0
        for _, element in iterparse(io.BytesIO(self._read("content.xml"))):
            if element.tag == f"{_TABLE}null-date" and (day := element.get(f"{_TABLE}date-value")):
                self.day_shift = (date.fromisoformat(day[:10]) - _USUAL_DAY_ZERO).days
            elif element.tag == f"{_TABLE}table-row":
                rows = range(row, row := row + _count(element, "rows-repeated"))
                for column, cell in _ods_cells(element):
                    if cell.get(_CALC_TYPE) == "error":
                        columns = range(column, column + _count(cell, "columns-repeated"))
                        for each in rows:
                            errors = sheet.errors.setdefault(each + 1, {})
                            errors |= dict.fromkeys(columns, "".join(cell.itertext()))
                    down, across = _count(cell, "rows-spanned") - 1, _count(cell, "columns-spanned") - 1
                    if down or across:
                        sheet.merged.append(((rows[0], column), (rows[0] + down, column + across)))
                element.clear()
            elif element.tag == f"{_TABLE}table":
                self._ods_sheets[element.get(f"{_TABLE}name", "")] = sheet
                sheet, row = SheetMarkup({}, []), 0


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _ods_cells(row: Element) -> Iterator[tuple[int, Element]]:
    column = 0
    for cell in row:
        yield column, cell
        column += _count(cell, "columns-repeated")


def _column_of(address: str) -> int:
    """Returns the column of an address such as `AB7`, counted from 0."""
    letters = address.rstrip("0123456789").upper()[:3]
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1])) - 1


def _xlsx_errors(markup: bytes) -> dict[int, dict[int, str]]:
    errors: dict[int, dict[int, str]] = {}
    line = 0
    for _, row in iterparse(io.BytesIO(markup)) if _MAY_LACK_VALUE.search(markup) else ():
        if row.tag.endswith("}row"):
            line = int(row.get("r", line + 1))
            column = -1
            for cell in row:
                column = _column_of(cell.get("r", "")) if "r" in cell.attrib else column + 1
                kind = cell.get("t", "n")
                if kind == "e" or (
                    kind == "n" and cell.find("{*}f") is not None and not cell.findtext("{*}v")
                ):
                    errors.setdefault(line, {})[column] = cell.findtext("{*}v", "")
            row.clear()
    return errors
