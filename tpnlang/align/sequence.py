"""Alignment of a sequential process that is given as two plain lists."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from math import inf, isfinite, lcm
from operator import index, le, sub
from typing import NamedTuple, SupportsIndex

from tpnlang.align.timing.chain import Chain, mixed_chain, stamp_chain
from tpnlang.model.alignment import AlignOptions, InternalError, Metric

Number = int | float | Fraction | Decimal


class SequenceAlignment(NamedTuple):
    """Numbers are integers if the input's were, fractions if it had fractions or decimals, else floats."""

    cost: Number
    aligned: Sequence[Number]
    stamp: Sequence[Number]
    """Each event's signed stamp correction: negative means late."""
    delay: Sequence[Number]
    engine: str


def align_sequence(
    intervals: Iterable[tuple[Number, Number]], times: Iterable[Number], metric: Metric = "delay"
) -> SequenceAlignment:
    """Aligns times that start from 0 to closed intervals on their gaps. `math.inf` is no deadline.

    A float counts as the decimal that it prints as, so 0.1 + 0.2 is 0.3.
    """
    AlignOptions(metric)
    pairs, observed = list(intervals), list(times)
    if len(pairs) != len(observed):
        raise ValueError(f"{len(pairs)} intervals for {len(observed)} times: each event needs one of each")
    lower, upper = [low for low, _ in pairs], [None if high == inf else high for _, high in pairs]
    kinds = {*map(type, observed), *map(type, lower), *map(type, upper)} - {int, type(None)}
    if not kinds:
        return _align(Chain(0, observed, lower, upper), metric)  # type: ignore[arg-type]
    scale, ticks = _in_ticks({*observed, *lower, *upper})
    chain = Chain(
        0,
        [ticks[t] for t in observed],
        [ticks[b] for b in lower],
        [None if b is None else ticks[b] for b in upper],
    )
    result = _align(chain, metric)

    def in_units(values: Sequence[Number]) -> Sequence[Number]:
        if kinds & {Fraction, Decimal}:
            return [Fraction(int(value), scale) for value in values]
        return (
            values
            if all(issubclass(kind, SupportsIndex) for kind in kinds)
            else [int(v) / scale for v in values]
        )

    (cost,), aligned, stamp, delay = map(
        in_units, ([result.cost], result.aligned, result.stamp, result.delay)
    )
    return SequenceAlignment(cost, aligned, stamp, delay, result.engine)


def _in_ticks(values: set[Number | None]) -> tuple[int, dict[Number, int]]:
    ratios = {value: _ratio(value) for value in values if value is not None}
    scale = lcm(*{denominator for _, denominator in ratios.values()})
    return scale, {value: top * (scale // bottom) for value, (top, bottom) in ratios.items()}


def _ratio(value: Number) -> tuple[int, int]:
    if isinstance(value, Fraction):
        return value.as_integer_ratio()
    if hasattr(value, "__index__"):
        return index(value), 1
    if not isfinite(value):
        raise ValueError(f"{value} is no time: only an interval's upper end may be infinite")
    return Decimal(str(value)).as_integer_ratio()


def _align(chain: Chain, metric: Metric) -> SequenceAlignment:
    lower, times = chain.lower, list(chain.times)
    upper = [inf if high is None else high for high in chain.upper]
    if lower and (min(lower) < 0 or not all(map(le, lower, upper))):
        bad = next(i for i, low in enumerate(lower) if not 0 <= low <= upper[i])
        raise ValueError(f"the interval at index {bad} must have 0 <= lower <= upper")
    moved = times if metric == "delay" else stamp_chain(chain) if metric == "stamp" else mixed_chain(chain)
    flows = list(map(sub, moved, [0, *moved]))
    stamp, delay, aligned = list(map(sub, moved, times)), [0] * len(times), moved
    cost = sum(map(abs, stamp))
    if metric != "stamp":
        clamped = list(map(min, map(max, flows, lower), upper))
        delay, aligned = list(map(sub, clamped, flows)), list(accumulate(clamped))
        cost += sum(map(abs, delay))
        flows = list(map(sub, aligned, [0, *aligned]))
    if not (all(map(le, lower, flows)) and all(map(le, flows, upper))):
        raise InternalError("an aligned time lies outside its interval")
    return SequenceAlignment(
        cost, aligned, stamp, delay, "delay-clamp" if metric == "delay" else f"{metric}-chain"
    )
