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
from collections.abc import Callable, Sequence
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
_Result = TypeVar("_Result")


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
        if self.scale is None and isinstance(factor, int):
            return BatchedNumber(self.situation, _times(self.values, factor))
        count, parts = Fraction(factor, self.scale or 1).as_integer_ratio()
        return BatchedNumber(self.situation, _times(self.values, count), parts)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Fraction | int) -> "BatchedNumber":
        return self * (1 / Fraction(divisor))

    def __floordiv__(self, divisor: int) -> "BatchedNumber":
        divisor *= self.scale or 1
        values = self.values.astype(object) if divisor > LARGEST_SUMMABLE else self.values
        return BatchedNumber(self.situation, values // divisor)

    def as_integer_ratio(self) -> tuple["BatchedNumber", int]:
        """The numerators and their one denominator, which need not be the lowest."""
        return BatchedNumber(self.situation, self.values), self.scale or 1

    def __bool__(self) -> bool:
        return self.situation.branch(self.values != 0)

    def __repr__(self) -> str:
        raise TypeError("a batched number has no one text: pass it to a function marked `@formats_numbers`")


class BatchedText(str):
    """The first case's text, which also holds that of every case, for `for_each`."""

    situation: SameBranchCases
    values: Any

    def __new__(cls, situation: SameBranchCases, values: Any) -> "BatchedText":
        text = super().__new__(cls, values[0])
        text.situation, text.values = situation, values
        return text


def _times(values: Any, factor: int) -> Any:
    """Multiplies, in Python's integers where the product would be too large to add up in 64 bits."""
    if factor == 1:
        return values
    if isinstance(values, int) or values.dtype == object:
        return values * factor
    fits = (int(abs(values).max()) + 1) * abs(factor) <= LARGEST_SUMMABLE
    return (values if fits else values.astype(object)) * factor


def for_each(function: Callable[[Any], _Result], argument: Any) -> _Result:
    """Calls a function that cannot take a batched integer or text, once for each case if it is given one.

    The function returns a number or None, or a tuple of those.
    """
    if not isinstance(argument, BatchedNumber | BatchedText):
        return function(argument)
    situation, rows = argument.situation, argument.situation.remaining.nonzero()[0]
    results = list(map(function, argument.values[rows].tolist()))

    def gathered(cells: Sequence[Any]) -> Any:
        import numpy as np

        if isinstance(cells[0], tuple):
            return tuple(map(gathered, zip(*cells, strict=True)))
        column = np.zeros(len(situation.remaining), object)
        column[rows] = cells
        if situation.branch(absent := np.equal(column, np.array(None))):
            return None
        column[absent], scale = 0, None
        if isinstance(cells[0], Fraction):
            scale = lcm(*{each.denominator for each in column})
            column[:] = [each.numerator * (scale // each.denominator) for each in column]
        fits = abs(column).max() <= LARGEST_SUMMABLE
        return BatchedNumber(situation, column.astype(np.int64) if fits else column, scale)

    result: _Result = gathered(results)
    return result


def in_units(ticks: Any, scale: int) -> Fraction:
    """Ticks as a fraction of the net's unit. A batched number stays batched."""
    if isinstance(ticks, BatchedNumber):
        return BatchedNumber(ticks.situation, ticks.values, scale)  # type: ignore[return-value]
    return Fraction(ticks, scale) if ticks else _ZERO


def formats_numbers(spell: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Marks a function that formats numbers for a report, so that a batched number gives a placeholder."""

    @wraps(spell)
    def spelt(*arguments: Any) -> Any:
        for argument in arguments:
            if isinstance(argument, BatchedNumber):
                return argument.situation.leave(Placeholder(spell, arguments))
        return spell(*arguments)  # type: ignore[call-arg]

    return spelt  # type: ignore[return-value]
