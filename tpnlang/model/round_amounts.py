"""Round amounts of time, as a person would write them in a bound."""

from fractions import Fraction
from math import ceil
from typing import NamedTuple

from tpnlang.model.net import Net
from tpnlang.model.time_text import DURATION_UNITS, format_decimal

_ROUND_DECIMALS = [Fraction(tenths, 10) for tenths in (10, 12, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90)]
_SIXTIETHS = (1, 2, 3, 5, 10, 15, 20, 30, 45)
_ROUND_COUNTS = {
    "ms": (1, 2, 5, 10, 20, 50, 100, 200, 500),
    "s": _SIXTIETHS,
    "min": _SIXTIETHS,
    "h": (1, 2, 3, 4, 6, 8, 10, 12, 16, 20),
    "d": (1, 2, 3, 4, 5, 6, 7, 10, 14, 21, 30, 40, 50, 60, 70, 80, 90, 100, 120, 150, 180, 240, 300, 365),
}


class Amount(NamedTuple):
    number: Fraction
    suffix: str = ""
    """The unit of a duration; empty where time is a bare number."""

    def __str__(self) -> str:
        return format_decimal(self.number) + self.suffix

    def in_unit_of(self, net: Net) -> Fraction:
        return (
            self.number * DURATION_UNITS[self.suffix] / net.seconds_per_unit if self.suffix else self.number
        )


def round_suffixes(net: Net, has_dates: bool) -> list[str]:
    """The units in which to round. Working days are left out, as they may differ in length."""
    suffixes = list(_ROUND_COUNTS) if has_dates or net.unit else []
    return suffixes[:-1] if net.calendar else suffixes


def round_up(value: Fraction, suffixes: list[str]) -> Amount:
    """Returns the least round amount not below `value`, which is in seconds if there are suffixes."""
    if not value:
        return Amount(value)
    for suffix in suffixes:
        for number in _ROUND_COUNTS[suffix]:
            if number * DURATION_UNITS[suffix] >= value:
                return Amount(Fraction(number), suffix)
    if suffixes:
        return Amount(Fraction(ceil(round_up(value / DURATION_UNITS[suffix], []).number)), suffix)
    power = _power_of_ten(value)
    return Amount(next((each * power for each in _ROUND_DECIMALS if each * power >= value), 10 * power))


def roughly(value: Fraction, suffixes: list[str]) -> Amount:
    """Rounds an amount to two or three digits, for reading."""
    if not value:
        return Amount(value)
    if not suffixes:
        last_digit = _power_of_ten(value) / 100
        return Amount(round(value / last_digit) * last_digit)
    suffix = next((each for each in reversed(suffixes) if value >= DURATION_UNITS[each]), suffixes[0])
    number = value / DURATION_UNITS[suffix]
    return Amount(round(number, 1 if number < 10 else 0), suffix)


def _power_of_ten(value: Fraction) -> Fraction:
    """Returns the greatest power of ten that is no more than the value."""
    power = Fraction(10) ** (len(str(value.numerator)) - len(str(value.denominator)))
    return power if power <= value else power / 10
