"""Splits dated stamps into their numbers, in bulk."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.raw_log import STAMP_BYTES, Rows, TimeTexts
from tpnlang.formats.logs.times.column import DAY, Digits, by_shape, shape_of
from tpnlang.model.log import NO_OFFSET

UNREADABLE, YEAR_FIRST, YEAR_LAST, ALL_SHORT, NAMED_MONTH = range(5)
"""The layouts of a date. One with a month's name is stored as year, month, day."""


class StampFields(NamedTuple):
    """The fields of split stamps, in columns. The last three tell a stamp's spelling."""

    layout: NDArray[np.int8]
    date: NDArray[np.int16]
    """The date's three numbers as they stand, each in a row."""
    second: NDArray[np.int32]
    """Counts from midnight."""
    nanosecond: NDArray[np.int32]
    finer: NDArray[np.bool_]
    """Whether there are digits past the ninth."""
    offset: NDArray[np.int32]
    clock_parts: NDArray[np.int8]
    """How many of hour, minute and second there are."""
    has_half: NDArray[np.bool_]
    """Whether there is AM or PM."""
    mark: NDArray[np.uint8]
    """The sign between the numbers of the date."""


_COMPACT_DATE = re.compile(rb"(19|20|21)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d{4}|\d{6}|\d{9})?")
_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro",
    "february februar février febrero febbraio februari fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTHS = {
    spelling.encode(): number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3], name[:4])
    if spelling != "jui"
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th)?"
_MONTH = r"(?P<month>[a-z\x80-\xff]{3,10})"
_YEAR = r"(?P<year>0000|00)"
_DATES = (
    r"(?P<a>0000|00?)(?P<mark>[-/.])\s?(?P<b>00?)(?P=mark)\s?(?P<c>0000|00?)\.?",
    r"(?P<a>0000)(?P<b>00)(?P<c>00)",
    r"(?P<a>0000)年(?P<b>00?)月(?P<c>00?)(?:日)",
    rf"{_DAY}[-/. ]*{_MONTH}[-/., ]*{_YEAR}",
    rf"{_MONTH}[-/. ]*{_DAY}[-/, ]+{_YEAR}",
    rf"(?P<year>0000)[-/. ]{_MONTH}[-/. ]{_DAY}",
)
_CLOCK = (
    r"(?:(?:[T_:]|,?\s+(?:(?:at|-)\s)?|-(?=00[:.]00[:.])|(?<=^0{8})(?=0{4}))"
    # The same mark must divide all three parts: the 25 of 10:30.25 may be seconds or a quarter of a minute.
    r"(?P<hour>00|0(?=[:.\sap]))(?:(?P<colon>[:.]?)(?P<minute>00)"
    r"(?:(?P=colon)(?P<second>00)(?:(?:[.,]|(?<=0{14})(?=000))(?P<fraction>0+))?)?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?)?"
)
_ZONE = (
    r"\s*(?P<utc>Z|UTC|GMT)?"
    r"(?:(?P<sign>[+-])(?P<zone_hour>00|0(?!0))(?::?(?P<zone_minute>00)(?::(?P<zone_second>00))?)?)?"
    r"(?(sign)(?:\[[\w/+-]+\])?)"
)


def split_stamps(stamps: TimeTexts) -> StampFields:
    count = len(stamps)
    parts = StampFields(
        layout=np.zeros(count, np.int8),
        date=np.zeros((3, count), np.int16),
        second=np.zeros(count, np.int32),
        nanosecond=np.zeros(count, np.int32),
        finer=np.zeros(count, np.bool_),
        offset=np.zeros(count, np.int32),
        clock_parts=np.zeros(count, np.int8),
        has_half=np.zeros(count, np.bool_),
        mark=np.zeros(count, np.uint8),
    )
    for shape, rows, digits in by_shape(stamps):
        if match := _match(shape):
            _read(match, digits, parts, rows)
    return parts


def is_stamp(cell: str) -> bool:
    """Whether a cell is spelt like a date. A bare number is not."""
    shape = shape_of(cell.strip().encode(errors="replace"))
    return not shape.isdigit() and _match(shape[:STAMP_BYTES]) is not None


def is_compact_date(cell: bytes) -> bool:
    """Whether a bare number reads as a date, as 20260302 does."""
    return _COMPACT_DATE.fullmatch(cell) is not None


@lru_cache(maxsize=1024)
def _match(shape: bytes) -> re.Match[bytes] | None:
    if len(shape) >= STAMP_BYTES or b"00" not in shape:
        return None
    for date in _DATES:
        # The whole pattern is slow to compile, and most logs need only one.
        if not re.match(f"{_WEEKDAY}{date}".encode(), shape, re.IGNORECASE):
            continue
        match = re.fullmatch(f"{_WEEKDAY}{date}{_CLOCK}{_ZONE}".encode(), shape, re.IGNORECASE)
        # The end of 2026-03-02-10:30 may be a zone or a time of day.
        if match and _layout(match) != UNREADABLE and (match["hour"] or match["sign"] != b"-"):
            return match
    return None


def _layout(match: re.Match[bytes]) -> int:
    if "month" in match.re.groupindex:
        return NAMED_MONTH if match["month"].lower() in _MONTHS else UNREADABLE
    first, last = len(match["a"]), len(match["c"])
    if first == 4:
        return YEAR_FIRST if last < 4 else UNREADABLE
    return {4: YEAR_LAST, 2: ALL_SHORT, 1: UNREADABLE}[last]


def _read(match: re.Match[bytes], digits: Digits, parts: StampFields, rows: Rows) -> None:
    """Fills in these rows of `parts`, whose stamps all have the shape that was matched."""
    for column, numbers in zip(parts.date, _date(match, digits), strict=True):
        column[rows] = numbers
    parts.second[rows], is_valid = _clock(match, digits)
    if match["sign"]:
        parts.offset[rows], zone_is_valid = _offset(match, digits)
        is_valid &= zone_is_valid
    else:
        parts.offset[rows] = 0 if match["utc"] else NO_OFFSET
    begin, end = match.span("fraction")
    if decimals := min(end - begin, 9):
        parts.nanosecond[rows] = _number(digits, (begin, begin + decimals)) * 10 ** (9 - decimals)
        parts.finer[rows] = digits[:, begin + decimals : end].any(axis=1)
    parts.clock_parts[rows] = sum(match[name] is not None for name in ("hour", "minute", "second"))
    parts.has_half[rows] = match["half"] is not None
    parts.mark[rows] = ord(match.groupdict().get("mark") or b" ")
    parts.layout[rows] = is_valid * np.int8(_layout(match))


def full_year(short: NDArray[np.int32]) -> NDArray[np.int32]:
    """Expands two-digit years as POSIX does: 69 is 1969, and 68 is 2068."""
    return np.where(short < 69, short + 2000, short + 1900)


def _date(match: re.Match[bytes], digits: Digits) -> list[NDArray[np.int32]]:
    if "month" not in match.re.groupindex:
        return [_number(digits, match.span(name)) for name in "abc"]
    year, day = (_number(digits, match.span(name)) for name in ("year", "day"))
    month = np.full_like(day, _MONTHS[match["month"].lower()])
    return [year if len(match["year"]) == 4 else full_year(year), month, day]


def _clock(match: re.Match[bytes], digits: Digits) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    hour, minute, second = (_number(digits, match.span(name)) for name in ("hour", "minute", "second"))
    valid = (minute < 60) & (second <= 60)
    if match["half"]:
        valid &= hour <= 12
        hour = hour % 12 + 12 * (match["half"].lower() == b"p")
    seconds = hour * 3600 + minute * 60 + second
    # ISO 8601 allows 24:00:00 for the end of a day.
    return seconds, valid & (seconds <= DAY)


def _offset(match: re.Match[bytes], digits: Digits) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    hour, minute, second = (_number(digits, match.span(f"zone_{n}")) for n in ("hour", "minute", "second"))
    seconds = (hour * 3600 + minute * 60 + second) * (-1 if match["sign"] == b"-" else 1)
    return seconds, (hour < 24) & (minute < 60) & (second < 60)


def _number(digits: Digits, span: tuple[int, int]) -> NDArray[np.int32]:
    begin, end = span
    value = digits[:, begin].astype(np.int32) if begin < end else np.zeros(len(digits), np.int32)
    for column in range(begin + 1, end):
        value *= 10
        value += digits[:, column]
    return value
