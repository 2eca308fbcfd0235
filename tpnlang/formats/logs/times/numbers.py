"""Reads times that are plain numbers, exactly."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.codes import AMBIGUOUS_TIMES, DOUBTFUL_TIMES, ROUNDED_TIMES
from tpnlang.formats.logs.options import option_usage
from tpnlang.formats.logs.raw_log import STAMP_BYTES, TimeTexts
from tpnlang.formats.logs.reading_context import ReadingContext
from tpnlang.formats.logs.times.column import LARGEST_TICK, Digits, ParsedTimes, TimeCells, by_shape
from tpnlang.model.log import NO_OFFSET
from tpnlang.source.limits import DIGITS

_POINT, _COMMA = "decimal_point", "decimal_comma"
_SPELLINGS = {
    name: re.compile(
        rb"(?P<sign>[+-]?)(?:\d+|(?P<grouped>\d{1,3}(?:[%b ']\d{3})+)|(?=[%b]\d))(?:[%b](?P<decimals>\d*))?"
        rb"(?:[eE](?P<exponent_sign>[+-]?)(?P<exponent>\d\d?))?" % (grouping, mark, mark)
    )
    for name, mark, grouping in ((_POINT, b".", b","), (_COMMA, b",", b"."))
}
_MOST_PLACES = 18
"""The number of decimal digits that always fit in 64 bits."""
_POWERS = np.array([10**power for power in range(2 * (DIGITS + 100))], object)
_Integers = NDArray[Any]
"""64-bit integers or, where those might overflow, Python's."""


class _Decimals(NamedTuple):
    """Numbers, each a mantissa times ten to an exponent. Both are 0 for a cell that is not readable."""

    mantissa: _Integers
    exponent: NDArray[np.int16]
    readable: NDArray[np.bool_]


def with_room_for(largest: int, values: _Integers) -> _Integers:
    """Returns the values in a type that holds any number up to `largest`."""
    return values.astype(np.int64 if largest < LARGEST_TICK else object, copy=False)


def _powers_of_ten(exponents: NDArray[np.int16], like: _Integers) -> _Integers:
    return _POWERS[: exponents.max(initial=0) + 1].astype(like.dtype).take(exponents)


def is_number(cell: bytes) -> bool:
    return any(spelling.fullmatch(cell) for spelling in _SPELLINGS.values())


def read_numbers(cells: TimeCells, findings: ReadingContext) -> ParsedTimes:
    spelling, decimals = _in_best_spelling(cells, findings)
    ticks, places = _ticks(decimals, findings)
    findings.choices["dates"] = "numbers with a decimal comma" if spelling == _COMMA else "numbers"
    offset = np.full(len(ticks), NO_OFFSET, np.int32)
    words = f"a number (the limits are 10^{_MOST_PLACES} and {DIGITS} digits)"
    return ParsedTimes(ticks, offset, decimals.readable, False, 10**places, words)


def _in_best_spelling(cells: TimeCells, findings: ReadingContext) -> tuple[str, _Decimals]:
    """Reads the cells with a decimal point or a decimal comma, whichever makes more of them numbers."""
    if findings.options.dates in _SPELLINGS:
        return findings.options.dates, _decimals(cells.text, findings.options.dates)
    point, has_comma = _decimals(cells.text, _POINT), np.strings.find(cells.text, b",") >= 0
    comma = _decimals(cells.text, _COMMA) if has_comma.any() else point
    telling = has_comma & (point.readable | comma.readable)
    if not telling.any():
        _warn_of_thousands(cells, findings)
        return _POINT, point
    if lead := int(point.readable.sum() - comma.readable.sum()):
        return (_POINT, point) if lead > 0 else (_COMMA, comma)
    row = int(np.argmax(telling))
    raise findings.refusal(
        AMBIGUOUS_TIMES,
        f"the comma in {cells.quoted(row)} may mark decimals or thousands",
        "for decimals use " + option_usage("dates", _COMMA),
        "for thousands use " + option_usage("dates", _POINT),
        line=cells.line[row],
    )


def _warn_of_thousands(cells: TimeCells, findings: ReadingContext) -> None:
    """Warns of 1.000 in a file separated by semicolons, where spreadsheets write a thousand that way."""
    if findings.choices.get("separator") != "semicolon":
        return
    dotted = np.flatnonzero(np.strings.find(cells.text, b".") >= 0)
    if len(dotted) and _decimals(cells.text[dotted], _COMMA).readable.all():
        message = (
            f"the point in {cells.quoted(dotted[0])} was read as a decimal point, but may mark thousands"
        )
        hint = "for thousands use " + option_usage("dates", _COMMA)
        findings.report(
            DOUBTFUL_TIMES,
            message,
            hint,
            line=cells.line[dotted[0]],
            counts=("doubtful_numbers", len(dotted)),
        )


def _decimals(text: TimeTexts, spelling: str) -> _Decimals:
    mantissa, exponent = np.zeros(len(text), np.int64), np.zeros(len(text), np.int16)
    readable = np.zeros(len(text), np.bool_)
    for shape, rows, digits in by_shape(text):
        if len(shape) < STAMP_BYTES and (match := _SPELLINGS[spelling].fullmatch(shape)):
            own = _read(match, digits)
            mantissa = mantissa.astype(np.result_type(mantissa, own.mantissa), copy=False)
            mantissa[rows], exponent[rows], readable[rows] = own
    most_digits = None if mantissa.dtype == object else _MOST_PLACES
    readable &= np.abs(mantissa) < _powers_of_ten((_MOST_PLACES - exponent).clip(0, most_digits), mantissa)
    mantissa[~readable], exponent[~readable] = 0, 0
    return _Decimals(mantissa, exponent, readable)


def _read(match: re.Match[bytes], digits: Digits) -> _Decimals:
    end = match.start("exponent") if match["exponent"] else match.end()
    columns = [column for column in range(end) if match.string[column] == ord("0")]
    mantissa = _signed(digits, columns, match["sign"])
    power = _signed(digits, range(*match.span("exponent")), match["exponent_sign"]).astype(np.int16)
    readable = np.full(len(digits), len(columns) <= DIGITS)
    if match["grouped"]:
        # The comma of 0,250 marks no thousands.
        readable &= digits[:, columns[0]] != 0
    return _Decimals(mantissa, power - np.int16(len(match["decimals"] or b"")), readable)


def _signed(digits: Digits, columns: Sequence[int], sign: bytes | None) -> _Integers:
    value = np.zeros(len(digits), np.int64 if len(columns) <= _MOST_PLACES else object)
    for column in columns:
        value = value * 10 + digits[:, column].astype(value.dtype)
    return -value if sign == b"-" else value


def _ticks(decimals: _Decimals, findings: ReadingContext) -> tuple[NDArray[np.int64], int]:
    """Returns the numbers as ticks, and the ticks' decimal places: as many as are needed, or as fit."""
    written = -int(decimals.exponent.min(initial=0))
    shifts = decimals.exponent + np.int16(written)
    bound = int(np.abs(decimals.mantissa).max(initial=1)) * 10 ** int(shifts.max(initial=0))
    exact = with_room_for(bound + 10**written, decimals.mantissa)
    exact = exact * _powers_of_ten(shifts, exact)
    divisor, largest = int(np.gcd.reduce(exact)), int(np.abs(exact).max(initial=0))
    needed = next(places for places in range(written + 1) if divisor % 10 ** (written - places) == 0)
    places = min(needed, _MOST_PLACES)
    while largest >= LARGEST_TICK * 10 ** (written - places):
        places -= 1
    tick = 10 ** (written - places)
    if places < needed:
        message = f"times have up to {needed} decimals, and were rounded to the {places} that fit"
        findings.report(ROUNDED_TIMES, message, counts=("rounded_times", int(np.count_nonzero(exact % tick))))
    return ((exact + tick // 2) // tick if tick > 1 else exact).astype(np.int64), places
