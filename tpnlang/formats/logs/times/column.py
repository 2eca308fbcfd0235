"""A column of times on its way from text to ticks.

Cells grouped by shape, so that their digits can be read in bulk.

A cell's shape is its text with every digit set to 0. A log has few shapes, so one regular expression
a shape finds where the numbers stand, and numpy reads them from all its cells at once.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.raw_log import Texts
from tpnlang.formats.logs.text_cells import find_twins, number_twins
from tpnlang.source.text import quote

DAY = 86400
LARGEST_TICK = 2**62
"""Leaves room for the difference of two times in 64 bits."""
YEARS_1_TO_9999 = (-62135596800, 253402300800)
"""In seconds since 1970, the end left out."""


class TimeCells(NamedTuple):
    text: Texts
    line: NDArray[np.int64]

    def quoted(self, row: int) -> str:
        return quote(self.text[row].decode(errors="replace"))


class Times(NamedTuple):
    """The fields mean what they do in `EventLog`."""

    time: NDArray[np.int64]
    offset: NDArray[np.int32]
    readable: NDArray[np.bool_]
    calendar: bool
    resolution: int
    spelling: str
    """Completes "is not ..." for a cell that is not readable."""
    unknown: NDArray[np.bool_] | None = None
    """Placeholders that are to be read as no time."""


Digits = NDArray[np.uint8]
"""A row for each cell, with the value of each of its digits."""

_ZEROED = bytes.maketrans(b"123456789", b"000000000")
_BLOCK = 1 << 14


def shape_of(cell: bytes) -> bytes:
    return cell.translate(_ZEROED)


def by_shape(cells: Texts) -> Iterator[tuple[bytes, NDArray[np.int64], Digits]]:
    """Shapes, each with the indices and the digits of some cells that have it."""
    width = -(-cells.itemsize // 8) * 8
    for begin in range(0, len(cells), _BLOCK):
        block = np.ascontiguousarray(cells[begin : begin + _BLOCK], f"S{width}")
        text = block.view(np.uint8).reshape(-1, width)
        digits = text - np.uint8(ord("0"))
        shapes = text - digits * (digits < 10)
        if (shapes.view(np.uint64)[1:] == shapes.view(np.uint64)[:-1]).all():
            yield shape_of(block[0]), np.arange(begin, begin + len(block)), digits
            continue
        codes, examples = number_twins(find_twins(shapes.view(np.uint64)))
        order = np.argsort(codes.astype(np.int16), kind="stable")
        rows, digits = begin + order, digits.take(order, axis=0)
        bounds = pairwise([0, *np.bincount(codes).cumsum().tolist()])
        for example, (first, end) in zip(block[examples].tolist(), bounds, strict=True):
            yield shape_of(example), rows[first:end], digits[first:end]
