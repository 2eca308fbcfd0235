"""Spells a column of stamps as `stamp_text` does, from the parts that many of them share."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tpnlang.model.time_scale_arrays import NO_OFFSET
from tpnlang.model.time_text import (
    NANOSECONDS,
    date_text,
    decimals_text,
    format_offset,
    minute_text,
    spell_stamp,
)
from tpnlang.model.time_zones import DAY

_MINUTES = np.array([f"T{minute_text(minute)}" for minute in range(DAY // 60)], object)
_SECONDS = np.array([f":{second:02}" for second in range(60)], object)


def stamp_texts(ticks: NDArray[Any], offsets: NDArray[Any], resolution: int) -> list[str]:
    """`resolution` is the ticks in a second, and an offset may be NO_OFFSET."""
    if resolution > np.iinfo(np.int64).max:
        ticks = ticks.astype(object)
    reading = ticks // resolution + np.where(offsets == NO_OFFSET, 0, offsets)
    part, second = ticks % resolution, (reading % DAY).astype(np.int64)
    pieces = (
        _spelt(date_text, reading // DAY),
        _MINUTES[second // 60].tolist(),
        _SECONDS[second % 60].tolist(),
        _spelt(partial(decimals_text, parts=resolution), part),
        _spelt(lambda offset: format_offset(_known(offset)), offsets),
    )
    texts = list(map("".join, zip(*pieces, strict=True)))
    # What is finer than a nanosecond may be rounded up to the next second.
    for row in np.flatnonzero(part % Fraction(NANOSECONDS, resolution).denominator).tolist():
        texts[row] = spell_stamp(Fraction(int(ticks[row]), resolution), _known(int(offsets[row])))
    return texts


def _known(offset: int) -> int | None:
    return None if offset == NO_OFFSET else offset


def _spelt(spell: Callable[[int], str], values: NDArray[Any]) -> Any:
    distinct, codes = np.unique(values, return_inverse=True)
    return np.array(list(map(spell, distinct.tolist())), object)[codes].tolist()
