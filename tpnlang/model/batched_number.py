"""Runs code that is written for one case on many cases at once.

Problem: a log has a million cases, but they are explained in a few hundred ways, up to their numbers.
Method: concolic execution, with arrays of real values in place of symbols; this use is the project's own.
A `BatchedNumber` stands where the code expects a number, and holds that number for every case. Arithmetic is
done for all. A comparison answers for the first case, and drops from the `SameBranchCases` each case that
would have answered otherwise. Formatting such a number leaves a `Placeholder` in the text, to be filled in
for each case.
Invariant: the cases that remain took the first one's branches, so the code gives them its result.
Cost: one run for each group of cases that branch alike, each step of which is one array operation.
"""

import operator
import os
from collections.abc import Callable
from fractions import Fraction
from functools import wraps
from math import lcm
from typing import Any, NamedTuple, ParamSpec, TypeVar

PLACEHOLDER_MARK = os.urandom(8).hex() + "x"
"""The text on both sides of a placeholder's number. No user's text holds it, and no format escapes it."""
LARGEST_SUMMABLE = 2**53
"""A thousand numbers up to this add up in 64 bits. Larger ones are kept as Python's integers."""
_ZERO = Fraction(0)
_Arguments = ParamSpec("_Arguments")
_Formatted = TypeVar("_Formatted")


class Placeholder(NamedTuple):
    """A call of a formatting function that is put off, to be made for each case."""

    spell: Callable[..., Any]
    arguments: tuple[Any, ...]
    """The arguments of `spell`, of which at least one is a batched number."""
    copied: bool = False
    """Whether it is taken from the log, like a name: it seldom repeats, and a format must escape it."""


class SameBranchCases:
    """The cases that have taken the same branches as the first, and the placeholders in their shared text."""

    def __init__(self, remaining: Any) -> None:
        self.remaining = remaining
        """A boolean array: whether each case has taken all branches of the first."""
        self.blanks: list[Placeholder] = []

    def leave(self, blank: Placeholder) -> Any:
        """Records a placeholder, and returns the text that stands for it."""
        self.blanks.append(blank)
        return f"{PLACEHOLDER_MARK}{len(self.blanks) - 1}{PLACEHOLDER_MARK}"

    def branch(self, answers: Any) -> bool:
        answer = bool(answers[0])
        self.remaining &= answers if answer else ~answers
        return answer


def _arithmetic(operate: Callable[[Any, Any], Any]) -> Callable[["BatchedNumber", Any], "BatchedNumber"]:
    def method(number: "BatchedNumber", other: Any) -> "BatchedNumber":
        own, others, scale = number.over_common_scale(other)
        return BatchedNumber(number.situation, operate(own, others), scale)

    return method


def _comparison(compare: Callable[[Any, Any], Any]) -> Callable[["BatchedNumber", Any], bool]:
    def method(number: "BatchedNumber", other: Any) -> bool:
        if other is None:
            return bool(compare(number.values[0], None))
        own, others, _ = number.over_common_scale(other)
        return number.situation.branch(compare(own, others))

    return method


class BatchedNumber:
    """An integer for each case; or with a `scale`, a fraction with that denominator."""

    __slots__ = ("scale", "situation", "values")

    def __init__(self, situation: SameBranchCases, values: Any, scale: int | None = None) -> None:
        self.situation, self.values, self.scale = situation, values, scale

    def number(self, value: int) -> int | Fraction:
        """What one of `values` stands for."""
        return value if self.scale is None else Fraction(value, self.scale)

    def over_common_scale(self, other: "BatchedNumber | Fraction | int") -> tuple[Any, Any, int | None]:
        """The numerators of both numbers over a common denominator, and that denominator."""
        if isinstance(other, BatchedNumber):
            values, scale = other.values, other.scale
        else:
            values, scale = other.numerator, None if isinstance(other, int) else other.denominator
        own, common = self.values, self.scale
        if scale != common:
            common = lcm(common or 1, scale or 1)
            own, values = _times(own, common // (self.scale or 1)), _times(values, common // (scale or 1))
        is_huge = isinstance(values, int) and abs(values) > LARGEST_SUMMABLE
        return own.astype(object) if is_huge else own, values, common

    __add__ = __radd__ = _arithmetic(operator.add)
    __sub__ = _arithmetic(operator.sub)
    __rsub__ = _arithmetic(lambda own, other: other - own)
    __lt__, __le__, __gt__, __ge__ = map(_comparison, (operator.lt, operator.le, operator.gt, operator.ge))
    __eq__, __ne__ = map(_comparison, (operator.eq, operator.ne))

    def __neg__(self) -> "BatchedNumber":
        return BatchedNumber(self.situation, -self.values, self.scale)

    def __abs__(self) -> "BatchedNumber":
        return BatchedNumber(self.situation, abs(self.values), self.scale)

    def __mul__(self, factor: Fraction | int) -> "BatchedNumber":
        scale = self.scale if isinstance(factor, int) else (self.scale or 1) * factor.denominator
        return BatchedNumber(self.situation, _times(self.values, factor.numerator), scale)

    __rmul__ = __mul__

    def __floordiv__(self, divisor: int) -> "BatchedNumber":
        return BatchedNumber(self.situation, self.values // (divisor * (self.scale or 1)))

    def __bool__(self) -> bool:
        return self.situation.branch(self.values != 0)

    def __repr__(self) -> str:
        raise TypeError("a batched number has no one text: pass it to a function marked `@formats_numbers`")


def _times(values: Any, factor: int) -> Any:
    """Multiplies in Python's integers, since the product may pass 64 bits."""
    if factor == 1:
        return values
    return (values if isinstance(values, int) else values.astype(object)) * factor


def in_units(ticks: Any, scale: int) -> Fraction:
    """Ticks as a fraction of the net's unit. A batched number stays batched."""
    if isinstance(ticks, BatchedNumber):
        return BatchedNumber(ticks.situation, ticks.values, scale)  # type: ignore[return-value]
    return Fraction(ticks, scale) if ticks else _ZERO


def formats_numbers(spell: Callable[_Arguments, _Formatted]) -> Callable[_Arguments, _Formatted]:
    """Marks a function that formats numbers for a report, so that a batched number gives a placeholder."""

    @wraps(spell)
    def spelt(*arguments: Any) -> Any:
        for argument in arguments:
            if isinstance(argument, BatchedNumber):
                return argument.situation.leave(Placeholder(spell, arguments))
        return spell(*arguments)  # type: ignore[call-arg]

    return spelt  # type: ignore[return-value]
