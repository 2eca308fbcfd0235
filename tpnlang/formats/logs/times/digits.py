"""Cells grouped by shape, so that their digits can be read in bulk.

A cell's shape is its text with every digit set to 0. A log has few shapes, so one regular expression
a shape finds where the numbers stand, and numpy reads them from all its cells at once.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.table import Texts, number_distinct

Digits = NDArray[np.uint8]
"""A row for each cell, with the value of each of its digits."""

_ZEROED = bytes.maketrans(b"123456789", b"000000000")
_BLOCK = 1 << 16


def shape_of(cell: bytes) -> bytes:
    return cell.translate(_ZEROED)


def by_shape(cells: Texts) -> Iterator[tuple[bytes, NDArray[np.int64], Digits]]:
    """Shapes, each with the indices and the digits of some cells that have it."""
    for begin in range(0, len(cells), _BLOCK):
        block = cells[begin : begin + _BLOCK]
        codes, shapes = number_distinct(np.frombuffer(shape_of(block.tobytes()), block.dtype).tolist())
        order = np.argsort(codes, kind="stable")
        rows, digits = begin + order, block[order].view(np.uint8).reshape(len(block), -1) - np.uint8(ord("0"))
        bounds = pairwise([0, *np.bincount(codes).cumsum().tolist()])
        for shape, (first, end) in zip(shapes, bounds, strict=True):
            yield shape, rows[first:end], digits[first:end]
