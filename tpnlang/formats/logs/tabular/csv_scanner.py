"""Finds the rows and cells of CSV text in bulk, as Python's strict `csv.reader` does with `skipinitialspace`.

A separator or a line end counts if an even number of quotes stands before it. That holds up to the first
quote that neither opens nor closes a cell. Such a quote is text, as in `5" disk`, or else it breaks its row;
either way the count begins anew behind it. Masks over the bytes do the rest, so the cost is linear in the
bytes, with a step in Python for each such quote. The count of quotes is that of Langdale and Lemire, "Parsing
gigabytes of JSON per second" (2019).
"""

import re
from functools import cache, reduce
from operator import or_

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.text_cells import PADDING, Texts, cut_texts
from tpnlang.model.log import Indices, Mask

_QUOTE, _SPACE, _CR, _LF = b'" \r\n'
_LINE_END = re.compile(rb"[\r\n\0]")


class ScannedRows:
    """The whole rows of some UTF-8 text that begins with a row, and has no NUL and no half of a CRLF."""

    def __init__(self, pieces: tuple[bytes, ...], separator: str) -> None:
        # The first cell, like any other, follows the end of a cell.
        self._data = data = b"".join((b"\n", *pieces, PADDING))
        self._text = text = np.frombuffer(data, np.uint8)
        is_break, is_end, skipped = _delimiters(data, text, separator.encode())
        breaks_in_cells = doubled = no_places = np.zeros(0, np.int64)
        faults: list[int] = []
        self._has_quotes = b'"' in data
        if self._has_quotes:
            is_quote = text == _QUOTE
            quoted, faults = _quoted(data, is_quote, is_end, skipped, separator)
            breaks_in_cells = np.flatnonzero(is_break & quoted)
            doubled = np.flatnonzero(is_quote & quoted & _behind(is_quote))
            is_end &= ~quoted
            skipped = None if skipped is None else skipped & ~quoted
        self._respelt = np.append(doubled, breaks_in_cells if b"\r" in data else no_places)

        # Cell `n` begins at `_starts[n]` and ends at `_ends[n]`.
        ends = np.flatnonzero(is_end)
        self._ends = ends[1:]
        self._starts = ends + 1 if skipped is None else np.flatnonzero(_behind(is_end | skipped) & ~skipped)
        self._firsts = np.flatnonzero(is_break.take(ends))
        bounds = self._bounds = self._starts.take(self._firsts)
        self.widths = np.diff(self._firsts)
        """The number of cells in each row."""
        self._narrowest = int(self.widths.min(initial=len(data)))
        self.lines = np.arange(len(bounds))
        """The line on which each row begins, counted from 0, and then that of `rest`."""
        if len(breaks_in_cells):
            self.lines += np.searchsorted(breaks_in_cells, bounds)
        self.broken = np.zeros(len(self.widths), np.bool_)
        """Marks the rows in which more text follows a quoted cell."""
        self.broken[np.searchsorted(bounds, [at for at in faults if at < bounds[-1]]) - 1] = True
        self.rest = data[bounds[-1] : -len(PADDING)]
        """The beginning of a row that has not ended."""

    def text_of(self, row: int) -> str:
        return self._data[self._bounds[row] : self._bounds[row + 1]].decode()

    def are_empty_from(self, rows: Indices, place: int) -> Mask:
        """Whether these rows, which reach `place`, have only empty cells from there on."""
        begin, last = self._firsts[rows] + place, self._firsts[rows + 1] - 1
        empty: Mask = self._ends[last] - self._starts[begin] == last - begin
        return empty

    def first_bytes(self, rows: Indices, place: int) -> NDArray[np.uint8]:
        """The first byte of a cell in each of these rows, or 0 if the cell is empty."""
        starts, lengths = self._cells(rows, place)
        return self._text.take(starts) * (lengths > 0)

    def column(self, rows: Indices, place: int) -> Texts:
        starts, lengths = self._cells(rows, place)
        texts = cut_texts(self._data, starts, lengths)
        if len(self._respelt) and len(rows):
            cell = np.searchsorted(starts, self._respelt, "right") - 1
            cell = np.flatnonzero(np.bincount(cell[(cell >= 0) & (self._respelt < (starts + lengths)[cell])]))
            texts[cell] = [
                text.replace(b'""', b'"').replace(b"\r\n", b"\n").replace(b"\r", b"\n")
                for text in texts[cell].tolist()
            ]
        return texts

    def _cells(self, rows: Indices, place: int) -> tuple[Indices, Indices]:
        """The start and length of a cell in each row, inside its quotes. Past a row's end it is empty."""
        cell: Indices | slice
        width = self._narrowest
        if is_ragged := place >= width:
            cell = np.minimum(self._firsts.take(rows) + place, self._firsts.take(rows + 1) - 1)
        elif len(rows) * width == self._firsts[-1]:
            cell = slice(place, self._firsts[-1], width)  # These are all the rows, and they are equally wide.
        else:
            cell = self._firsts.take(rows) + place
        starts, ends = np.ascontiguousarray(self._starts[cell]), self._ends[cell]
        if self._has_quotes:
            is_quoted = self._text.take(starts) == _QUOTE
            starts, ends = starts + is_quoted, ends - is_quoted
        return starts, (ends - starts) * (place < self.widths.take(rows)) if is_ragged else ends - starts


def _delimiters(data: bytes, text: NDArray[np.uint8], separator: bytes) -> tuple[Mask, Mask, Mask | None]:
    """Marks, heedless of quotes, where lines end, where cells end, and any bytes from there to the next cell.

    Such bytes are the LF of a CRLF, the rest of a separator that is not ASCII, and spaces.
    """
    is_break, is_end = text == _LF, text == separator[0]
    for place in range(1, len(separator)):
        is_end[:-place] &= text[place:] == separator[place]
    skipped = [_behind(is_end, place) for place in range(1, len(separator))]
    if b"\r" in data:
        is_return = text == _CR
        skipped.append(is_break & _behind(is_return))
        is_break = (is_break | is_return) ^ skipped[-1]
    is_end |= is_break
    spaces = text == _SPACE
    opening, reach = spaces & _behind(reduce(or_, skipped, is_end)), 1
    # `spaces` marks the ends of `reach` spaces in a row, so each round reaches twice as far.
    while opening.any():
        skipped, is_end = [reduce(or_, skipped, opening)], is_end & ~opening
        opening = spaces & _behind(skipped[0], reach) & ~skipped[0]
        spaces, reach = spaces & _behind(spaces, reach), 2 * reach
    return is_break, is_end, reduce(or_, skipped) if skipped else None


def _quoted(
    data: bytes, is_quote: Mask, is_end: Mask, skipped: Mask | None, separator: str
) -> tuple[Mask, list[int]]:
    """Marks the bytes from each opening quote up to its closing one, and lists those that break a row."""
    odd, is_edge = _odd_so_far(is_quote), is_end | is_quote
    cannot_open = is_quote & ~_behind(is_edge if skipped is None else is_edge | skipped)
    cannot_close = is_quote & ~np.roll(is_edge, -1)

    @cache
    def misplaced(odd_outside: bool) -> Indices:
        opens = ~odd if odd_outside else odd
        return np.append(np.flatnonzero(opens & cannot_open | ~opens & cannot_close), len(data))

    cell_end = re.compile(_LINE_END.pattern + b"|" + re.escape(separator.encode()))
    quoted, faults, begin = np.zeros_like(odd), list[int](), 0
    while True:
        odd_outside = bool(odd[begin])
        at = int(misplaced(odd_outside)[misplaced(odd_outside).searchsorted(begin)])
        quoted[begin:at] = ~odd[begin:at] if odd_outside else odd[begin:at]
        if at == len(data):
            return quoted, faults
        if closes := odd[at] == odd_outside:
            faults.append(at)
        begin = next((_LINE_END if closes else cell_end).finditer(data, at)).start()


def _odd_so_far(mask: Mask) -> Mask:
    """Does what `np.logical_xor.accumulate` does, on 64 entries at once."""
    packed = np.packbits(mask, bitorder="little")
    words = np.append(packed, np.zeros(-len(packed) % 8, np.uint8)).view("<u8")
    for step in (1, 2, 4, 8, 16, 32):
        words ^= words << np.uint64(step)
    words[1:] ^= -np.bitwise_xor.accumulate(words[:-1] >> np.uint64(63))
    return np.unpackbits(words.view(np.uint8), count=len(mask), bitorder="little").view(np.bool_)


def _behind(mask: Mask, distance: int = 1) -> Mask:
    """Marks the bytes that stand this far behind a marked one."""
    return np.concatenate((np.zeros(distance, np.bool_), mask[:-distance]))
