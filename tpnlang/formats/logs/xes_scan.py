"""The fast way through XES: a run of whole traces in the plain form that nearly all tools write.

The text is cut at each `<`. Most pieces repeat, so each distinct one is parsed once, and numpy checks how
they nest. Whatever is not exactly that form, well-formed or not, is declined and left to expat.
"""

import re
from collections.abc import Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.table import number_distinct
from tpnlang.source.text import to_lf

TRACE_END = b"</trace>"

_TEXT = r'[^"<\x00-\x1f\ufffe\uffff]*+'
_PIECE = re.compile(
    rf'<(?:(?:string|date|int|float|boolean|id) key="({_TEXT})" value="({_TEXT})" ?/|(/?(?:trace|event)))>'
    r"([ \t\n]*+)(?=<|\Z)"
)
_ENTITIES = {"&lt;": "<", "&gt;": ">", "&quot;": '"', "&apos;": "'", "&amp;": "&"}
_OTHER_AMPERSAND = re.compile("&(?!(?:lt|gt|quot|apos|amp);)")

_ATTRIBUTE, _TRACE, _EVENT = range(3)
_KINDS = {"": _ATTRIBUTE, "trace": _TRACE, "event": _EVENT, "/event": 3, "/trace": 4}
_DEPTH_STEP = np.array([0, 1, 1, -1, -1], np.int8)
_DEPTH_AFTER = np.array([-1, 1, 2, 1, 0], np.int8)


class Traces(NamedTuple):
    """Some consecutive traces, in columns. An attribute that is missing is an empty string."""

    names: list[str]
    lines: Sequence[int]
    event_trace: NDArray[np.int64]
    """An index into `names`."""
    event_lines: NDArray[np.int64]
    values: dict[str, list[str]]
    """Of the events, by key."""


def scan_traces(run: bytes, line: int, case_key: str, event_keys: Sequence[str]) -> tuple[Traces, int] | None:
    """The traces in UTF-8 text that follows one `</trace>` and ends with another, and its last line."""
    pieces = run.split(b"<")
    pieces[0] = TRACE_END[1:] + pieces[0]
    codes, distinct = number_distinct(pieces)
    parsed = _parse(distinct)
    if parsed is None:
        return None
    keys, values, tags, spaces = parsed
    kind = np.fromiter(map(_KINDS.__getitem__, tags), np.int8, len(tags))[codes]
    depth = 1 + np.cumsum(_DEPTH_STEP[kind], dtype=np.int32)
    if ((depth != _DEPTH_AFTER[kind]) & (kind != _ATTRIBUTE)).any():
        return None

    breaks = np.fromiter(map(str.count, spaces, repeat("\n")), np.int64, len(spaces))[codes]
    line_after = line + np.cumsum(breaks)
    traces, events = np.flatnonzero(kind == _TRACE), np.flatnonzero(kind == _EVENT)
    wanted = {key: number for number, key in enumerate(dict.fromkeys((case_key, *event_keys)))}
    key = np.fromiter(map(wanted.get, keys, repeat(-1)), np.int32, len(keys))[codes]
    value = np.array(values, object)

    def column(name: str, owners: NDArray[np.int64], owner_depth: int) -> list[str]:
        holders = np.flatnonzero((key == wanted[name]) & (depth == owner_depth))
        # Piece 0 is an end tag, so its value is the empty string.
        chosen = np.zeros(len(owners), np.int32)
        owner = np.searchsorted(owners, holders) - 1
        last = np.diff(owner, append=-1) != 0
        chosen[owner[last]] = codes[holders[last]]
        cells: list[str] = value[chosen].tolist()
        return cells

    found = Traces(
        names=column(case_key, traces, 1),
        lines=line_after[traces - 1].tolist(),
        event_trace=np.searchsorted(traces, events) - 1,
        event_lines=line_after[events - 1],
        values={name: column(name, events, 2) for name in event_keys},
    )
    return found, int(line_after[-1])


def _parse(pieces: list[bytes]) -> list[Sequence[str]] | None:
    """The pieces' keys, values, tags and trailing space; None unless each is plain from end to end."""
    try:
        text = to_lf((b"<" + b"<".join(pieces)).decode())
    except UnicodeDecodeError:
        return None
    # Cutting at the groups, unlike findall, makes no tuples for the garbage collector to visit.
    parts = _PIECE.split(text)
    if len(parts) != 5 * len(pieces) + 1:
        return None
    keys, values, tags = ([part or "" for part in parts[group::5]] for group in (1, 2, 3))
    if "&" in text:
        if _OTHER_AMPERSAND.search(text):
            return None
        keys, values = _unescaped(keys), _unescaped(values)
    return [keys, values, tags, parts[4::5]]


def _unescaped(cells: list[str]) -> list[str]:
    joined = "\0".join(cells)
    for entity, character in _ENTITIES.items():
        joined = joined.replace(entity, character)
    return joined.split("\0")
