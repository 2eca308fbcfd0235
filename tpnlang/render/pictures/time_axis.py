"""A horizontal axis of durations, with ticks at round amounts."""

from fractions import Fraction
from math import ceil, floor, log10
from typing import NamedTuple

from tpnlang.model.net import Net
from tpnlang.model.time_text import DURATION_UNITS, format_decimal, whole_suffixes
from tpnlang.render.pictures import svg
from tpnlang.render.pictures.svg import SMALL_FONT_SIZE, text_width

_TICK_ROOM = 48
_MOST_TICKS = 10
_OVERHANG = 20
"""How far a label may reach past the end of the axis."""
_CLOCK_STEPS = {"s": (1, 2, 5, 10, 15, 30), "min": (1, 2, 5, 10, 15, 30), "h": (1, 2, 3, 6, 12)}


class AxisStep(NamedTuple):
    """A round duration, and the unit in which to label its multiples; both in the net's unit."""

    size: Fraction
    unit: Fraction
    suffix: str


class Axis(NamedTuple):
    """Maps `low`..`high`, in the net's unit, to `left`..`right`."""

    low: Fraction
    high: Fraction
    left: float
    right: float

    def x(self, value: Fraction) -> float:
        """Returns a value's position. Values beyond the ends are drawn at the ends."""
        share = (min(max(value, self.low), self.high) - self.low) / (self.high - self.low)
        return self.left + float(share) * (self.right - self.left)

    def grid(self, net: Net, calendar: bool, top: float, bottom: float, label_y: float) -> list[str]:
        most = min(_MOST_TICKS, int((self.right - self.left) / _TICK_ROOM))
        step, unit, suffix = round_step(net, calendar, (self.high - self.low) / most)
        parts, free_from = [], -float("inf")
        for index in range(ceil(self.low / step), floor(self.high / step) + 1):
            x = self.x(index * step)
            parts.append(svg.line(complex(x, top), complex(x, bottom), "grid"))
            label = f"{format_decimal(index * step / unit)} {suffix}".strip() if index else "0"
            half = text_width(label, SMALL_FONT_SIZE) / 2
            if free_from <= x - half and x + half <= self.right + _OVERHANG:
                parts.append(svg.text(complex(x, label_y), label, "middle small"))
                free_from = x + half + 6
        return parts


def _round_up(value: Fraction) -> Fraction:
    """The least of 1, 2 or 5 times a power of ten that is not below a positive value."""
    power = Fraction(10) ** floor(log10(value.numerator) - log10(value.denominator))
    return next(power * digit for digit in (1, 2, 5, 10, 20) if power * digit >= value)


def round_step(net: Net, calendar: bool, least: Fraction) -> AxisStep:
    if net.unit is None and not calendar:
        return AxisStep(_round_up(least), Fraction(1), "")
    units = {suffix: seconds / net.seconds_per_unit for suffix, seconds in DURATION_UNITS.items()}
    suffix = "ms"
    if least > units["s"] / 2:
        suffix = whole_suffixes(net)[0]
        for clock_unit, counts in _CLOCK_STEPS.items():
            for count in counts:
                if count * units[clock_unit] >= least:
                    return AxisStep(count * units[clock_unit], units[clock_unit], clock_unit)
    return AxisStep(_round_up(least / units[suffix]) * units[suffix], units[suffix], suffix)
