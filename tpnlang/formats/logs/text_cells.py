"""Many short texts in one buffer, numbered without making a Python object of each.

This is dictionary encoding by hashing, with numpy doing a column at a time. Each text is padded to a row
of 64-bit words, and the rows are hashed into a table that keeps one row a slot. A row is then compared
in full with the one in its slot, and a dict settles those that differ, so a collision costs time and never
merges two texts. The cost is linear in the padded bytes.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

WIDEST = 128
"""Longer texts are numbered one by one. A buffer ends in this many bytes that belong to no text."""

_Indices = NDArray[np.int64]
_Words = NDArray[np.uint64]
_MULTIPLIERS = np.array(
    [pow(0x9E3779B97F4A7C15, power + 1, 2**64) for power in range(WIDEST // 8)], np.uint64
)


class TextCells(NamedTuple):
    """A column of UTF-8 texts, each a slice of one buffer. No text holds a NUL."""

    data: bytes
    starts: _Indices
    lengths: _Indices

    @staticmethod
    def of(cells: Sequence[str]) -> "TextCells":
        return TextCells.split(nul_terminated(cells))

    @staticmethod
    def split(text: bytes) -> "TextCells":
        """Splits a buffer in which each text ends with a NUL."""
        ends = np.flatnonzero(np.frombuffer(text, np.uint8) == 0)
        lengths = np.diff(ends, prepend=-1) - 1
        return TextCells(text + bytes(WIDEST), ends - lengths, lengths)

    def at(self, rows: _Indices | NDArray[np.bool_]) -> "TextCells":
        return TextCells(self.data, self.starts[rows], self.lengths[rows])

    def pieces(self) -> list[bytes]:
        if self.lengths.max(initial=0) <= WIDEST:
            return list(self.padded().tolist())
        data, bounds = (
            self.data,
            zip(self.starts.tolist(), (self.starts + self.lengths).tolist(), strict=True),
        )
        return [data[start:end] for start, end in bounds]

    def strings(self) -> list[str]:
        return b"\0".join(self.pieces()).decode(errors="surrogatepass").split("\0")[: len(self.starts)]

    def words(self) -> _Words:
        """Returns each text as a row of 64-bit words padded with zeros. None may be longer than `WIDEST`."""
        width = max(8, -(-int(self.lengths.max(initial=0)) // 8) * 8)
        windows = np.ndarray(len(self.data) - width + 1, f"V{width}", self.data, strides=(1,))
        words = windows[self.starts].view(np.uint64).reshape(-1, width // 8)
        words &= _masks(width).take(self.lengths, axis=0)
        return words

    def has_outer_blanks(self) -> bool:
        text, filled = np.frombuffer(self.data, np.uint8), self.at(self.lengths > 0)
        ends = text[filled.starts], text[filled.starts + filled.lengths - 1]
        return any(end.min(initial=255) <= ord(" ") for end in ends)

    def padded(self) -> NDArray[np.bytes_]:
        words = self.words()
        return words.view(f"S{8 * words.shape[1]}").ravel()

    def numbered(self) -> tuple[_Indices, "TextCells"]:
        """A number for each text, and the distinct texts."""
        if self.lengths.max(initial=0) <= WIDEST:
            representative = find_representatives(self.words())
        else:
            representative, is_long = np.empty(len(self.starts), np.int64), self.lengths > WIDEST
            short, long = np.flatnonzero(~is_long), np.flatnonzero(is_long)
            representative[short] = short[find_representatives(self.at(short).words())]
            representative[long] = _representatives_by_dict(self.at(long).pieces(), long)
        codes, rows = number_representatives(representative)
        return codes, self.at(rows)


def nul_terminated(cells: Sequence[str]) -> bytes:
    """Encodes the cells as one buffer, with a NUL after each."""
    text = "\0".join(cells) + "\0" if cells else ""
    if text.count("\0") != len(cells):
        text = "".join(cell.replace("\0", "\ufffd") + "\0" for cell in cells)
    return text.encode(errors="surrogatepass")


def find_representatives(words: _Words) -> _Indices:
    """Returns for each row the index of its representative: one row chosen among all that equal it."""
    bits = max(14, len(words).bit_length() + 1)
    slot = (np.vecdot(words, _MULTIPLIERS[: words.shape[1]]) >> np.uint64(64 - bits)).view(np.int64)
    table = np.empty(1 << bits, np.int64)
    table[slot] = np.arange(len(words))
    representative: _Indices = table.take(slot)
    differs = words != words.take(representative, axis=0)
    if differs.any():
        rows = np.flatnonzero(differs.any(axis=1))
        representative[rows] = _representatives_by_dict(
            words[rows].view(f"V{8 * words.shape[1]}").ravel().tolist(), rows
        )
    return representative


def number_representatives(representative: _Indices) -> tuple[_Indices, _Indices]:
    """Numbers the distinct representatives, and returns each row's number and each number's row."""
    rows = np.flatnonzero(representative == np.arange(len(representative)))
    numbers = np.empty(len(representative), np.int64)
    numbers[rows] = np.arange(len(rows))
    return numbers.take(representative), rows


def _representatives_by_dict(texts: list[bytes], rows: _Indices) -> list[int]:
    return list(map(dict[bytes, int]().setdefault, texts, rows.tolist()))


@cache
def _masks(width: int) -> _Words:
    """Returns a table of masks, whose row `n` keeps the first `n` bytes of a text."""
    return (np.tri(width + 1, width, -1, np.uint8) * np.uint8(255)).view(np.uint64)
