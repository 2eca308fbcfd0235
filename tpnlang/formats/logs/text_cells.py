"""Columns of text in numpy, numbered without making a Python object of each text.

This is dictionary encoding by hashing. Each text is padded to a row of 64-bit words, and the rows are hashed
into a table that keeps one row a slot. A row is then compared in full with the one in its slot. Those that
differ are hashed again, and at last settled by a dict, so a collision costs time and never merges two texts.
The cost is linear in the padded bytes.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

WIDEST = 256
"""Longer texts are not padded."""
PADDING = bytes(WIDEST)
"""Ends a buffer from which texts are cut."""

Texts = NDArray[Any]
"""UTF-8 texts with no NUL: byte strings of one width or, if one is longer than `WIDEST`, `bytes` objects."""
_Indices = NDArray[np.int64]
_Words = NDArray[np.uint64]
_ROUNDS = 4
_FEWEST_TO_HASH = 128
_MULTIPLIERS = np.array(
    [pow(0x9E3779B97F4A7C15, n * n, 2**64) for n in range(1, WIDEST // 8 + _ROUNDS)], np.uint64
)


def cut_texts(data: bytes, starts: _Indices, lengths: _Indices) -> Texts:
    """Copies slices out of a buffer that ends in `PADDING`."""
    width = _in_whole_words(int(lengths.max(initial=1)))
    if width > WIDEST:
        bounds = zip(starts.tolist(), (starts + lengths).tolist(), strict=True)
        return np.array([data[start:end] for start, end in bounds], object)
    windows = np.ndarray(len(data) - width + 1, f"V{width}", data, strides=(1,))
    words = windows[starts].view(np.uint64)
    words &= _masks(width).take(lengths).view(np.uint64)
    return words.view(f"S{width}")


def encode_texts(cells: Sequence[str]) -> Texts:
    text = "\0".join(cells) + "\0" if cells else ""
    if text.count("\0") != len(cells):
        text = "".join(cell.replace("\0", "\ufffd") + "\0" for cell in cells)
    data = text.encode(errors="surrogatepass")
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == 0)
    lengths = np.diff(ends, prepend=-1) - 1
    return cut_texts(data + PADDING, ends - lengths, lengths)


def decode_texts(texts: Texts) -> list[str]:
    if texts.dtype != object and (text := bytes_of(texts)).max(initial=0) < 128:
        decoded: list[str] = text.astype(np.uint32).view(f"U{text.shape[1]}").ravel().tolist()
        return decoded
    return b"\0".join(texts.tolist()).decode(errors="surrogatepass").split("\0")[: len(texts)]


def bytes_of(texts: NDArray[np.bytes_]) -> NDArray[np.uint8]:
    """Returns a row of bytes for each text, padded with zeros to whole words."""
    width = _in_whole_words(texts.itemsize)
    return np.ascontiguousarray(texts, f"S{width}").view(np.uint8).reshape(-1, width)


def byte_at(texts: Texts, place: int) -> NDArray[np.uint8]:
    """Returns one of the first eight bytes of each text, which is 0 past its end."""
    return bytes_of(texts.astype("S8") if texts.dtype == object else texts)[:, place]


def is_trimmed_ascii(texts: Texts) -> bool:
    """Whether all the texts are padded and ASCII, and none begins or ends with a blank."""
    if texts.dtype == object or (text := bytes_of(texts)).max(initial=0) > 127:
        return False
    is_blank = text - np.uint8(1) < ord(" ")
    return not is_blank.any() or not (
        is_blank[:, 0].any()
        or is_blank[:, -1].any()
        or (is_blank.ravel()[:-1] & (text.ravel()[1:] == 0)).any()
    )


def number_texts(texts: Texts) -> tuple[NDArray[np.int32], Texts]:
    """Returns a number for each text, and the distinct texts in order of first use."""
    is_padded = texts.dtype != object
    first = _first_equal(bytes_of(texts).view(np.uint64)) if is_padded else _first_equal_by_dict(texts)
    rows = np.flatnonzero(first == np.arange(len(first)))
    numbers = np.empty(len(first), np.int32)
    numbers[rows] = np.arange(len(rows), dtype=np.int32)
    return numbers.take(first), texts.take(rows)


def _first_equal(words: _Words, attempt: int = 0) -> _Indices:
    """Returns for each row the index of the first that equals it."""
    count, width = words.shape
    if attempt == _ROUNDS or count < _FEWEST_TO_HASH:
        return _first_equal_by_dict(words.view(f"V{8 * width}").ravel())
    multipliers, bits = _MULTIPLIERS[attempt : attempt + width], count.bit_length() + 1
    hashes = words[:, 0] * multipliers[0] if width == 1 else np.vecdot(words, multipliers)
    hashes >>= np.uint64(64 - bits)
    slot, table = hashes.view(np.int64), np.empty(1 << bits, np.int64)
    table[slot[::-1].copy()] = np.arange(count - 1, -1, -1)
    first: _Indices = table.take(slot)
    differs = words != words.take(first, axis=0)
    if differs.any():
        is_left = np.zeros(count, np.bool_)
        is_left[np.flatnonzero(differs) // width] = True
        rows = np.flatnonzero(is_left)
        first[rows] = rows[_first_equal(words.take(rows, axis=0), attempt + 1)]
    return first


def _first_equal_by_dict(texts: Texts) -> _Indices:
    firsts = map(dict[bytes, int]().setdefault, texts.tolist(), range(len(texts)))
    return np.fromiter(firsts, np.int64, len(texts))


def _in_whole_words(length: int) -> int:
    return -(-length // 8) * 8


@cache
def _masks(width: int) -> NDArray[np.void]:
    """Returns a table of masks, whose entry `n` keeps the first `n` bytes of a text."""
    return (np.tri(width + 1, width, -1, np.uint8) * np.uint8(255)).view(f"V{width}").ravel()
