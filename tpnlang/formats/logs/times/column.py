"""Holds a column of times on its way from text to ticks, and groups its cells to read them in bulk."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.raw_log import NameColumn, TimeTexts
from tpnlang.formats.logs.text_cells import bytes_of, number_texts
from tpnlang.source.text import quote

DAY = 86400
LARGEST_TICK = 2**62
"""The limit on a tick, which leaves room for the difference of two times in 64 bits."""
YEARS_1_TO_9999 = (-62135596800, 253402300800)
"""The start of the year 1 and of the year 10000, in seconds since 1970."""

Digits = NDArray[np.uint8]
"""A row for each cell, with the value of each of its digits."""

_ZEROED = bytes.maketrans(b"123456789", b"000000000")
_BLOCK = 1 << 14


class TimeCells(NamedTuple):
    text: TimeTexts
    line: NDArray[np.int64]
    column: NameColumn | None = None
    """Each cell's column, in a table with a row for each case."""

    def quoted(self, row: int) -> str:
        text = quote(self.text[row].decode(errors="replace"))
        return text if self.column is None else f"{text} in {quote(self.column.of(row))}"

    def in_column_with(self, marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Marks the cells whose column has a marked cell."""
        if self.column is None:
            return np.full(len(marked), marked.any())
        return np.isin(self.column.codes, self.column.codes[marked])


class ParsedTimes(NamedTuple):
    """The times read from the filled cells of a column. Fields that `EventLog` also has mean the same."""

    time: NDArray[np.int64]
    offset: NDArray[np.int32]
    readable: NDArray[np.bool_]
    calendar: bool
    resolution: int
    spelling: str
    """The expected spelling, which follows "is not" in the message for an unreadable cell."""
    unknown: NDArray[np.bool_] | None = None
    """Placeholders that are to be read as no time."""


def shape_of(cell: bytes) -> bytes:
    return cell.translate(_ZEROED)


def by_shape(cells: TimeTexts) -> Iterator[tuple[bytes, NDArray[np.int64] | slice, Digits]]:
    """Yields shapes, each with the indices and the digits of some cells that have it.

    A cell's shape is its text with every digit set to 0. A log has few shapes, so one match of a regular
    expression for each finds where the numbers stand, and numpy reads them from all its cells at once.
    """
    for begin in range(0, len(cells), _BLOCK):
        text = bytes_of(block := cells[begin : begin + _BLOCK])
        digits = text - np.uint8(ord("0"))
        shapes = text - digits * (digits < 10).view(np.uint8)
        if (shapes.view(np.uint64)[1:] == shapes.view(np.uint64)[:-1]).all():
            yield shape_of(block[0]), slice(begin, begin + len(block)), digits
            continue
        codes, distinct = number_texts(shapes.view(f"S{text.shape[1]}").ravel())
        order = np.argsort(codes.astype(np.int16), kind="stable")
        rows, digits = begin + order, digits.take(order, axis=0)
        bounds = pairwise([0, *np.bincount(codes).cumsum().tolist()])
        for shape, (first, end) in zip(distinct.tolist(), bounds, strict=True):
            yield shape, rows[first:end], digits[first:end]
