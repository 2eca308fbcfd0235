"""Times that are plain numbers, read exactly."""

import re
from decimal import Context, Decimal
from functools import partial

import numpy as np

from tpnlang.formats.logs.codes import AMBIGUOUS_TIMES, DOUBTFUL_TIMES, ROUNDED_TIMES
from tpnlang.formats.logs.findings import Findings
from tpnlang.formats.logs.options import both_ways
from tpnlang.formats.logs.table import STAMP_BYTES, number_distinct
from tpnlang.formats.logs.times.values import LARGEST_TICK, TimeCells, Times
from tpnlang.model.log import NO_OFFSET
from tpnlang.source.limits import DIGITS

_SPELLINGS = {
    name: re.compile(
        rb"([+-]?(?:\d+|[1-9]\d{0,2}(?:[%b ']\d{3})+|(?=[%b]\d)))(?:[%b](\d*))?([eE][+-]?\d\d?)?"
        % (grouping, mark, mark)
    )
    for name, mark, grouping in (("decimal_point", b".", b","), ("decimal_comma", b",", b"."))
}
_MOST_PLACES = 18
_EXACT = Context(prec=2 * DIGITS)


def is_number(cell: bytes) -> bool:
    return any(spelling.fullmatch(cell) for spelling in _SPELLINGS.values())


def read_numbers(cells: TimeCells, findings: Findings) -> Times:
    codes, distinct = number_distinct(cells.text.tolist())
    spelling = _spelling(distinct, cells, findings)
    values = list(map(partial(_decimal, _SPELLINGS[spelling]), distinct))
    numbers = [value or Decimal(0) for value in values]
    places = _places(numbers, findings)
    ticks = np.array([round(number.scaleb(places, _EXACT)) for number in numbers], np.int64)
    readable = np.array([value is not None for value in values])
    findings.choices["dates"] = "numbers" + " with a decimal comma" * (spelling == "decimal_comma")
    offset = np.full(len(codes), NO_OFFSET, np.int32)
    words = f"a number (the limits are 10^{_MOST_PLACES} and {DIGITS} digits)"
    return Times(ticks[codes], offset, readable[codes], False, 10**places, words)


def _spelling(distinct: list[bytes], cells: TimeCells, findings: Findings) -> str:
    if findings.options.dates in _SPELLINGS:
        return findings.options.dates
    with_comma = [cell for cell in distinct if b"," in cell and is_number(cell)]
    if not with_comma:
        _warn_of_thousands(distinct, cells, findings)
        return "decimal_point"
    point, comma = (sum(1 for cell in distinct if each.fullmatch(cell)) for each in _SPELLINGS.values())
    if point != comma:
        return "decimal_point" if point > comma else "decimal_comma"
    row = int(np.argmax(cells.text == with_comma[0]))
    raise findings.refusal(
        AMBIGUOUS_TIMES,
        f"the comma in {cells.quoted(row)} may mark decimals or thousands",
        f"for decimals use {both_ways('dates', 'decimal_comma')}",
        f"for thousands use {both_ways('dates', 'decimal_point')}",
        line=cells.line[row],
    )


def _warn_of_thousands(distinct: list[bytes], cells: TimeCells, findings: Findings) -> None:
    """Where spreadsheets separate with semicolons, they also write a thousand as 1.000."""
    dotted = [cell for cell in distinct if b"." in cell]
    semicolons = findings.choices.get("separator") == "semicolon"
    if semicolons and dotted and all(map(_SPELLINGS["decimal_comma"].fullmatch, dotted)):
        row = int(np.argmax(cells.text == dotted[0]))
        message = f"the point in {cells.quoted(row)} was read as a decimal point, but may mark thousands"
        hint = f"for thousands use {both_ways('dates', 'decimal_comma')}"
        findings.report(DOUBTFUL_TIMES, message, hint, line=cells.line[row])


def _decimal(spelling: re.Pattern[bytes], cell: bytes) -> Decimal | None:
    match = spelling.fullmatch(cell) if len(cell) < STAMP_BYTES else None
    if match is None:
        return None
    whole, decimals, exponent = match[1].translate(None, b".,' "), match[2] or b"", match[3] or b""
    if len(whole.lstrip(b"+-") + decimals) > DIGITS:
        return None
    value = Decimal((whole + b"." + decimals + exponent).decode())
    return value if value.copy_abs() < 10**_MOST_PLACES else None


def _places(numbers: list[Decimal], findings: Findings) -> int:
    """As many decimals as the numbers need, or as fit."""
    needed = max(_decimals(number) for number in numbers)
    largest = max(map(Decimal.copy_abs, numbers))
    places = min(needed, _MOST_PLACES)
    while largest.scaleb(places, _EXACT) >= LARGEST_TICK:
        places -= 1
    if places < needed:
        message = f"times have up to {needed} decimals, and were rounded to the {places} that fit"
        findings.report(ROUNDED_TIMES, message)
    return places


def _decimals(number: Decimal) -> int:
    return max(0, -int(number.normalize(_EXACT).as_tuple().exponent))
