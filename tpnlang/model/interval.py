"""Intervals of time, and exact numbers for them."""

from fractions import Fraction
from math import inf
from typing import Any

from tpnlang.model.record import Record, record


def exact(value: object, what: str) -> Fraction:
    """Any number as a fraction, through its spelling, so that the float 0.1 is one tenth."""
    try:
        return value if isinstance(value, Fraction) else Fraction(str(value))
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"{what} is a finite number, not {value!r}") from None


@record
class Interval(Record):
    """A non-empty firing interval, in the net's unit. `upper` is None where there is no upper bound.

    Bounds may be given as any kind of number, and `math.inf` for None.
    """

    lower: Fraction = Fraction(0)
    upper: Fraction | None = None
    lower_open: bool = False
    upper_open: bool = False
    """Whether the upper bound is excluded; always False if there is none."""

    def _conversions(self) -> dict[str, Any]:
        if not isinstance(self.lower, Fraction):
            return {"lower": exact(self.lower, "a lower bound")}
        if not isinstance(self.upper, Fraction | None):
            return {"upper": None if self.upper == inf else exact(self.upper, "an upper bound")}
        return {"upper_open": False} if self.upper is None and self.upper_open else {}

    def admits(self, clock: Fraction) -> bool:
        return not (self.is_early(clock) or self.is_late(clock))

    def is_early(self, clock: Fraction) -> bool:
        return clock < self.lower or (self.lower_open and clock == self.lower)

    def is_late(self, clock: Fraction) -> bool:
        return self.upper is not None and (clock > self.upper or (self.upper_open and clock == self.upper))


def checked_interval(interval: Interval, owner: str) -> Interval:
    """An interval, or a pair of bounds, as an `Interval`. Raises ValueError if it admits no time."""
    if not isinstance(interval, Interval):
        interval = Interval(*interval)
    lower, upper = interval.lower, interval.upper
    if lower.numerator < 0:
        raise ValueError(f"the interval of {owner!r} has a negative bound")
    if upper is not None and upper <= lower and not interval.admits(lower):
        raise ValueError(f"the interval of {owner!r} is empty: no time lies between {lower} and {upper}")
    return interval
