"""Splits dated stamps into their numbers, in bulk."""

import re
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.raw_log import STAMP_BYTES, TimeTexts
from tpnlang.formats.logs.times.column import DAY, Digits, by_shape, shape_of
from tpnlang.model.log import NO_OFFSET

UNREADABLE, YEAR_FIRST, YEAR_LAST, ALL_SHORT, NAMED_MONTH = range(5)
"""The layouts of a date. One with a month's name is stored as year, month, day."""
STAMP_FIELDS = np.dtype(
    [
        ("layout", np.int8),
        ("date", np.int16, 3),
        ("second", np.int32),
        ("nanosecond", np.int32),
        ("finer", np.bool_),
        ("offset", np.int32),
        ("clock_parts", np.int8),
        ("has_half", np.bool_),
        ("mark", np.uint8),
    ],
    align=True,
)
"""The fields of a split stamp. `second` counts from midnight; `finer` marks digits past the ninth.

The last three tell the spelling: how many of hour, minute and second it has, whether it has AM or PM,
and the sign between the numbers of its date.
"""
StampFields = NDArray[np.void]
_FIELDS_AS_BYTES = f"V{STAMP_FIELDS.itemsize}"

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
    parts = np.zeros(len(stamps), STAMP_FIELDS)
    for shape, rows, digits in by_shape(stamps):
        if match := _match(shape):
            # numpy copies plain bytes far faster than it copies field by field.
            parts.view(_FIELDS_AS_BYTES)[rows] = _read(match, digits).view(_FIELDS_AS_BYTES)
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
        match = _pattern(date).fullmatch(shape)
        # The end of 2026-03-02-10:30 may be a zone or a time of day.
        if match and _layout(match) != UNREADABLE and (match["hour"] or match["sign"] != b"-"):
            return match
    return None


@cache
def _pattern(date: str) -> re.Pattern[bytes]:
    """Compiles a stamp's pattern on demand, since most logs need only the first of `_DATES`."""
    return re.compile(f"{_WEEKDAY}{date}{_CLOCK}{_ZONE}".encode(), re.IGNORECASE)


def _layout(match: re.Match[bytes]) -> int:
    if "month" in match.re.groupindex:
        return NAMED_MONTH if match["month"].lower() in _MONTHS else UNREADABLE
    first, last = len(match["a"]), len(match["c"])
    if first == 4:
        return YEAR_FIRST if last < 4 else UNREADABLE
    return {4: YEAR_LAST, 2: ALL_SHORT, 1: UNREADABLE}[last]


def _read(match: re.Match[bytes], digits: Digits) -> StampFields:
    parts = np.zeros(len(digits), STAMP_FIELDS)
    parts["date"] = np.column_stack(_date(match, digits))
    parts["second"], clock_is_valid = _clock(match, digits)
    parts["offset"], zone_is_valid = _offset(match, digits)
    begin, end = match.span("fraction")
    decimals = min(end - begin, 9)
    parts["nanosecond"] = _number(digits, (begin, begin + decimals)) * 10 ** (9 - decimals)
    parts["finer"] = digits[:, begin + decimals : end].any(axis=1)
    parts["clock_parts"] = sum(match[name] is not None for name in ("hour", "minute", "second"))
    parts["has_half"] = match["half"] is not None
    parts["mark"] = ord(match.groupdict().get("mark") or b" ")
    parts["layout"] = np.where(clock_is_valid & zone_is_valid, _layout(match), UNREADABLE)
    return parts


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
    if not (match["sign"] or match["utc"]):
        seconds[:] = NO_OFFSET
    return seconds, (hour < 24) & (minute < 60) & (second < 60)


def _number(digits: Digits, span: tuple[int, int]) -> NDArray[np.int32]:
    value = np.zeros(len(digits), np.int32)
    for column in range(*span):
        value *= 10
        value += digits[:, column]
    return value
