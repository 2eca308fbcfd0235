"""Aligns a sequential process that is given as two plain lists, of any kind of number."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, chain, repeat
from math import frexp, inf, isfinite, lcm
from operator import index, le, mul, sub, truediv
from typing import Any, NamedTuple

from tpnlang.align.timing.chains_and_trees import Chain, mixed_chain, stamp_chain
from tpnlang.model.alignment import AlignOptions, InternalError, Metric

_Number = int | float | Fraction | Decimal
_DECIMAL_SCALES = (1, 10**3, 10**6, 10**9)
_FLOAT_BITS = 53
_SAMPLE = 16


class ColumnsInTicks(NamedTuple):
    columns: list[list[int]]
    restore: Callable[[list[int]], Sequence[_Number]]
    """Converts ticks back to integers, floats or fractions, whichever the input calls for."""


def _in_ticks(columns: list[list[Any]]) -> ColumnsInTicks:
    kinds = {kind for column in columns for kind in set(map(type, column))}
    if kinds <= {int}:
        return ColumnsInTicks(columns, lambda ticks: ticks)
    floats = all(issubclass(kind, int | float) for kind in kinds)
    scale, ticks = (floats and _floats_in_ticks(columns)) or _numbers_in_ticks(columns)
    if all(hasattr(kind, "__index__") for kind in kinds):
        return ColumnsInTicks(ticks, lambda values: values)
    divide: Callable[[int, int], _Number] = Fraction if kinds & {Fraction, Decimal} else truediv
    return ColumnsInTicks(ticks, lambda values: list(map(divide, values, repeat(scale))))


def _floats_in_ticks(columns: list[list[float]]) -> tuple[int, list[list[int]]] | None:
    """Reads floats as decimals if they all are short ones, and otherwise at their exact binary values."""

    def scaled(column: list[float], scale: int) -> list[int] | None:
        ticks = list(map(round, map(mul, column, repeat(scale))))
        return ticks if list(map(truediv, ticks, repeat(scale))) == column else None

    with suppress(ValueError, OverflowError):
        _, exponent = frexp(min(map(abs, filter(None, chain(*columns))), default=1))
        for scale in (*_DECIMAL_SCALES, 2 ** max(0, _FLOAT_BITS - exponent)):
            if all(scaled(column[-_SAMPLE:], scale) is not None for column in columns):
                exact = [ticks for column in columns if (ticks := scaled(column, scale)) is not None]
                if len(exact) == len(columns):
                    return scale, exact
    return None


def _numbers_in_ticks(columns: list[list[_Number]]) -> tuple[int, list[list[int]]]:
    ratios = [list(map(_ratio, column)) for column in columns]
    scale = lcm(*{bottom for column in ratios for _, bottom in column})
    return scale, [[top * (scale // bottom) for top, bottom in column] for column in ratios]


def _ratio(value: _Number) -> tuple[int, int]:
    if isinstance(value, Fraction):
        return value.as_integer_ratio()
    if hasattr(value, "__index__"):
        return index(value), 1
    if not isfinite(value):
        raise ValueError(f"{value} is no time: only an interval's upper end may be infinite")
    return Decimal(str(value)).as_integer_ratio()


class SequenceAlignment(NamedTuple):
    """Numbers are integers if the input's were, fractions if it had fractions or decimals, else floats."""

    cost: _Number
    aligned: Sequence[_Number]
    stamp: Sequence[_Number]
    """Each event's signed stamp correction: negative means late."""
    delay: Sequence[_Number]
    engine: str


def align_sequence(
    intervals: Iterable[tuple[_Number, _Number]], times: Iterable[_Number], metric: Metric = "delay"
) -> SequenceAlignment:
    """Aligns times that start from 0 to closed intervals on their gaps. `math.inf` is no upper bound.

    Floats with up to nine decimals count as those decimals, so 0.1 + 0.2 is 0.3.
    """
    AlignOptions(metric)
    pairs, observed = list(intervals), list(times)
    if len(pairs) != len(observed):
        raise ValueError(f"{len(pairs)} intervals for {len(observed)} times: each event needs one of each")
    upper_bounds = [high for _, high in pairs if high != inf]
    (ticks, lower, finite), restore = _in_ticks([observed, [low for low, _ in pairs], upper_bounds])
    upper: Sequence[int | None] = finite
    if len(finite) < len(pairs):
        remaining = iter(finite)
        upper = [None if high == inf else next(remaining) for _, high in pairs]
    aligned, stamp, delay = _align(Chain(0, ticks, lower, upper), metric)
    (cost,) = restore([sum(map(abs, stamp)) + sum(map(abs, delay))])
    engine = "delay-clamp" if metric == "delay" else f"{metric}-chain"
    return SequenceAlignment(cost, restore(aligned), restore(stamp), restore(delay), engine)


def _align(chain: Chain, metric: Metric) -> tuple[list[int], list[int], list[int]]:
    """The aligned times, the stamp moves and the delay moves."""
    lower, times = chain.lower, list(chain.times)
    upper = [inf if high is None else high for high in chain.upper]
    if lower and (min(lower) < 0 or not all(map(le, lower, upper))):
        bad = next(i for i, low in enumerate(lower) if not 0 <= low <= upper[i])
        raise ValueError(f"the interval at index {bad} must have 0 <= lower <= upper")
    moved = times if metric == "delay" else stamp_chain(chain) if metric == "stamp" else mixed_chain(chain)
    flows = list(map(sub, moved, [0, *moved]))
    delay, aligned = [0] * len(times), moved
    if metric != "stamp":
        clamped = list(map(min, map(max, flows, lower), upper))
        delay, aligned = list(map(sub, clamped, flows)), list(accumulate(clamped))
        flows = list(map(sub, aligned, [0, *aligned]))
    if not (all(map(le, lower, flows)) and all(map(le, flows, upper))):
        raise InternalError("an aligned time lies outside its interval")
    return aligned, list(map(sub, moved, times)), delay
