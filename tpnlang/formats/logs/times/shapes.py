"""Calendar stamps split into their numbers, in bulk.

A stamp's shape is its text with every digit set to 0. A log has few shapes, so one regular expression
a shape finds where the numbers stand, and numpy reads them from all its stamps at once.
"""

import re
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.table import STAMP_BYTES, Texts, number_distinct
from tpnlang.model.log import NO_OFFSET

UNREADABLE, YEAR_FIRST, YEAR_LAST, ALL_SHORT, NAMED_MONTH = range(5)
"""Layouts of a date. One with a month's name is stored as year, month, day."""
PARTS = np.dtype(
    [
        ("layout", np.int8),
        ("date", np.int16, 3),
        ("second", np.int32),
        ("nanosecond", np.int32),
        ("finer", np.bool_),
        ("offset", np.int32),
    ]
)
"""`second` counts from midnight; `finer` says that digits past the ninth were not 0."""
Parts = NDArray[np.void]
_Digits = NDArray[np.uint8]

_ZEROED = bytes.maketrans(b"123456789", b"000000000")
_BLOCK = 1 << 16
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling.encode(): number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th)?"
_MONTH = r"(?P<month>[a-z]{3,9})"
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
    r"(?:(?:[T_:]|,?\s+(?:at\s)?|(?<=^0{8})(?=0{4}))"
    r"(?P<hour>00|0(?=[:.\sap]))(?:[:.]?(?P<minute>00)(?:[:.]?(?P<second>00)(?:[.,](?P<fraction>0+))?)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?)?"
)
_ZONE = (
    r"\s*(?P<utc>Z|UTC|GMT)?"
    r"(?:(?P<sign>[+-])(?P<zone_hour>00|0(?!0))(?::?(?P<zone_minute>00)(?::(?P<zone_second>00))?)?)?"
    r"(?(sign)(?:\[[\w/+-]+\])?)"
)


def split_stamps(stamps: Texts) -> Parts:
    parts = np.zeros(len(stamps), PARTS)
    for begin in range(0, len(stamps), _BLOCK):
        block = stamps[begin : begin + _BLOCK]
        digits = block.view(np.uint8).reshape(len(block), -1) - np.uint8(ord("0"))
        zeroed = np.frombuffer(block.tobytes().translate(_ZEROED), block.dtype)
        codes, shapes = number_distinct(zeroed.tolist())
        by_shape, bounds = np.argsort(codes, kind="stable"), pairwise([0, *np.bincount(codes).cumsum()])
        for shape, (first, end) in zip(shapes, bounds, strict=True):
            if match := _match(shape):
                rows = by_shape[first:end]
                parts[begin + rows] = _read(match, digits[rows])
    return parts


def is_stamp(cell: str) -> bool:
    """Whether a cell is spelt like a date. A bare number is not."""
    shape = cell.strip().encode(errors="replace").translate(_ZEROED)
    return not shape.isdigit() and _match(shape[:STAMP_BYTES]) is not None


@lru_cache(maxsize=1024)
def _match(shape: bytes) -> re.Match[bytes] | None:
    if len(shape) >= STAMP_BYTES or b"00" not in shape:
        return None
    for date in _DATES:
        match = _pattern(date).fullmatch(shape)
        if match and _layout(match) != UNREADABLE:
            return match
    return None


@cache
def _pattern(date: str) -> re.Pattern[bytes]:
    """Compiled on demand: most logs need only the first."""
    return re.compile(f"{_WEEKDAY}{date}{_CLOCK}{_ZONE}".encode(), re.IGNORECASE)


def _layout(match: re.Match[bytes]) -> int:
    if "month" in match.re.groupindex:
        return NAMED_MONTH if match["month"].lower() in _MONTHS else UNREADABLE
    first, last = len(match["a"]), len(match["c"])
    if first == 4:
        return YEAR_FIRST if last < 4 else UNREADABLE
    return {4: YEAR_LAST, 2: ALL_SHORT, 1: UNREADABLE}[last]


def _read(match: re.Match[bytes], digits: _Digits) -> Parts:
    parts = np.zeros(len(digits), PARTS)
    parts["date"] = np.column_stack(_date(match, digits))
    parts["second"], clock_is_valid = _clock(match, digits)
    parts["offset"], zone_is_valid = _offset(match, digits)
    begin, end = match.span("fraction")
    kept = min(end - begin, 9)
    parts["nanosecond"] = _number(digits, (begin, begin + kept)) * 10 ** (9 - kept)
    parts["finer"] = digits[:, begin + kept : end].any(axis=1)
    parts["layout"] = np.where(clock_is_valid & zone_is_valid, _layout(match), UNREADABLE)
    return parts


def full_year(short: NDArray[np.int32]) -> NDArray[np.int32]:
    """As POSIX has it: 69 is 1969, and 68 is 2068."""
    return np.where(short < 69, short + 2000, short + 1900)


def _date(match: re.Match[bytes], digits: _Digits) -> list[NDArray[np.int32]]:
    if "month" not in match.re.groupindex:
        return [_number(digits, match.span(name)) for name in "abc"]
    year, day = (_number(digits, match.span(name)) for name in ("year", "day"))
    month = np.full_like(day, _MONTHS[match["month"].lower()])
    return [year if len(match["year"]) == 4 else full_year(year), month, day]


def _clock(match: re.Match[bytes], digits: _Digits) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    hour, minute, second = (_number(digits, match.span(name)) for name in ("hour", "minute", "second"))
    valid = (minute < 60) & (second <= 60)
    if match["half"]:
        valid &= hour <= 12
        hour = hour % 12 + 12 * (match["half"].lower() == b"p")
    seconds = hour * 3600 + minute * 60 + second
    # ISO 8601 allows 24:00:00 for the end of a day.
    return seconds, valid & (seconds <= 86400)


def _offset(match: re.Match[bytes], digits: _Digits) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    hour, minute, second = (_number(digits, match.span(f"zone_{n}")) for n in ("hour", "minute", "second"))
    seconds = (hour * 3600 + minute * 60 + second) * (-1 if match["sign"] == b"-" else 1)
    if not (match["sign"] or match["utc"]):
        seconds[:] = NO_OFFSET
    return seconds, (hour < 24) & (minute < 60) & (second < 60)


def _number(digits: _Digits, span: tuple[int, int]) -> NDArray[np.int32]:
    value = np.zeros(len(digits), np.int32)
    for column in range(*span):
        value = value * 10 + digits[:, column]
    return value
