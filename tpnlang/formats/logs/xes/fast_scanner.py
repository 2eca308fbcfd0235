"""Reads a run of whole XES traces in bulk, if they are in the plain form that nearly all tools write.

In that form each attribute has four quotes, so they cut the text into values and the markup between two
values. A log has few distinct pieces of markup: each is parsed once, and numpy checks how they nest. The
values are sound if every `<` and control character of the run is accounted for by the markup, which two
counts show. Whatever is not exactly that form, well-formed or not, is declined and left to expat.
The cost is linear in the bytes. The method is the project's own.
"""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.text_cells import (
    PADDING,
    Texts,
    cut_texts,
    decode_texts,
    encode_texts,
    number_texts,
)
from tpnlang.model.log import CASE_PREFIX

TRACE_END = b"</trace>"
TYPE_OF = "\0"
"""The prefix that turns a key into the name of the column of its XES types."""

_SPACE = rb"[ \t\r\n]*"
_MARKUP = re.compile(
    rb'" ?/>%(_)b(?P<event_end></event>%(_)b)?(?:</trace>%(_)b(?P<trace><trace>)%(_)b)?'
    rb"(?:(?P<event><event>)%(_)b)?"
    rb'<(?P<tag>string|date|int|float|boolean|id) key="(?P<key>[^"<&\x00-\x1f]*)" value="' % {b"_": _SPACE}
)
# A run is framed by two made-up attributes, so that its first and last markup are like the rest.
_OPENING, _CLOSING = b'"/>' + TRACE_END, b'<trace><id key="" value="'
_ENTITIES = {"&lt;": "<", "&gt;": ">", "&quot;": '"', "&apos;": "'", "&amp;": "&"}
_OTHER_AMPERSAND = re.compile(b"&(?!(?:lt|gt|quot|apos|amp);)")
_IN_TRACE, _IN_EVENT = 1, 2
_Indices = NDArray[np.int64]


class WantedKeys(NamedTuple):
    """The keys of the trace attributes and event attributes to read."""

    trace: Collection[str]
    event: Collection[str]
    all: bool = False
    """Whether to read every other attribute too."""
    types: bool = False
    """Whether to read the type of each, and what is nested in it."""


class TraceBatch(NamedTuple):
    """Some consecutive traces, in columns. A missing attribute is empty, and so is a missing column."""

    lines: _Indices
    trace_values: dict[str, Texts]
    event_trace: _Indices
    """The trace of each event, as an index into `lines`."""
    event_lines: _Indices
    event_values: dict[str, Texts]
    names: set[str]
    """Every key that occurs, with `case:` before those of traces."""


class _Markup(NamedTuple):
    """What stands between two values. A depth of 0 stands for whichever the last attribute had."""

    depth_before: int
    depth_after: int
    breaks: int
    breaks_after_trace: int
    """The line breaks after `<trace>`, or -1 if there is no such tag. The next field is for `<event>`."""
    breaks_after_event: int
    forbidden: int
    """The number of its bytes that would be forbidden in a value."""
    tag_length: int
    tag_to_end: int


def scan_traces(run: bytes | memoryview, keys: WantedKeys) -> tuple[TraceBatch, int] | None:
    """Reads the traces in UTF-8 text that follows one `</trace>` and ends with another.

    Returns them with the text's last line, counted from 0, or None if the text is not in the plain form.
    """
    data = b"".join((_OPENING, run, _CLOSING, PADDING))
    text = np.frombuffer(data, np.uint8)[: -len(PADDING)]
    quotes, has_entities = np.flatnonzero(text == ord('"')), b"&" in data
    if len(quotes) % 4 or not _is_xml_text(data) or (has_entities and _OTHER_AMPERSAND.search(data)):
        return None
    opens, closes = quotes[3::4] + 1, np.ascontiguousarray(quotes[::4])
    forbidden = np.count_nonzero(text < ord(" ")) + np.count_nonzero(text == ord("<"))
    # Slices hold no NUL.
    if data.find(b"\0") < len(text):
        return None
    codes, distinct = number_texts(cut_texts(data, closes, opens - closes))
    parsed = [each for each in map(_parse, distinct.tolist()) if each is not None]
    if len(parsed) < len(distinct):
        return None
    columns: tuple[_Indices, ...] = tuple(np.array([each for each, _ in parsed]).T)
    before, after, breaks, after_trace, after_event, forbidden_in, tag_length, tag_to_end = columns
    if forbidden != np.bincount(codes) @ forbidden_in:
        return None

    # A group is the attributes from one piece of markup with tags to the next.
    groups = np.flatnonzero((after > 0).take(codes))
    heads = codes[groups]
    depth = after[heads]
    if before[heads[0]] != _IN_TRACE or (before[heads[1:]] != depth[:-1]).any():
        return None
    line = np.cumsum(breaks.take(codes))[groups]
    opens_trace, opens_event = after_trace[heads[:-1]] >= 0, after_event[heads[:-1]] >= 0
    owner = np.where(opens_event, np.cumsum(opens_event), np.cumsum(opens_trace)) - 1
    sizes = np.diff(groups)
    owner, in_event = np.repeat(owner, sizes), np.repeat(opens_event, sizes)

    # Each key has one number for its use in a trace, and another for its use in an event.
    known = list(dict.fromkeys(key for _, key in parsed))
    numbers = {key: 2 * number for number, key in enumerate(known)}
    slots = np.array([numbers[key] for _, key in parsed]).take(codes[:-1]) + in_event
    counts = int(opens_trace.sum()), int(opens_event.sum())
    found: tuple[dict[str, Texts], ...] = ({}, {})
    names = set()
    for slot in np.flatnonzero(np.bincount(slots)).tolist():
        key, level = known[slot // 2], slot % 2
        names.add(key if level else CASE_PREFIX + key)
        if keys.all or key in (keys.event if level else keys.trace):
            rows = np.flatnonzero(slots == slot)
            # Of a key that repeats, the last counts.
            owners = owner[rows]
            if (repeats := owners[1:] == owners[:-1]).any():
                rows = rows[np.append(~repeats, True)]
            values = cut_texts(data, opens[rows], closes[rows + 1] - opens[rows])
            cells = _one_cell_per_owner(values, owner[rows], counts[level])
            found[level][key] = _unescaped(cells) if has_entities else cells
            if keys.types:
                tags = cut_texts(data, opens[rows] - tag_to_end[codes[rows]], tag_length[codes[rows]])
                found[level][TYPE_OF + key] = _one_cell_per_owner(tags, owner[rows], counts[level])
    traces = TraceBatch(
        lines=(line - after_trace[heads])[:-1][opens_trace],
        trace_values=found[0],
        event_trace=np.cumsum(opens_trace)[opens_event] - 1,
        event_lines=(line - after_event[heads])[:-1][opens_event],
        event_values=found[1],
        names=names,
    )
    return traces, int(line[-1])


def _is_xml_text(data: bytes) -> bool:
    if data.isascii():
        return True
    try:
        text = data.decode()
    except UnicodeDecodeError:
        return False
    return "\ufffe" not in text and "\uffff" not in text


@lru_cache(maxsize=4096)
def _parse(piece: bytes) -> tuple[_Markup, str] | None:
    """Parses the markup between two values, and returns it with the key of the value that follows."""
    match = _MARKUP.fullmatch(piece)
    if match is None:
        return None
    has_tags = bool(match["event_end"] or match["trace"] or match["event"])
    markup = _Markup(
        depth_before=_IN_EVENT if match["event_end"] else _IN_TRACE * has_tags,
        depth_after=_IN_EVENT if match["event"] else _IN_TRACE * has_tags,
        breaks=_breaks(piece),
        breaks_after_trace=_breaks(piece[match.end("trace") :]) if match["trace"] else -1,
        breaks_after_event=_breaks(piece[match.end("event") :]) if match["event"] else -1,
        forbidden=sum(map(piece.count, b"<\t\r\n")),
        tag_length=len(match["tag"]),
        tag_to_end=len(piece) - match.start("tag"),
    )
    return markup, match["key"].decode()


def _breaks(text: bytes) -> int:
    return text.count(b"\n") + text.count(b"\r") - text.count(b"\r\n")


def _one_cell_per_owner(cells: Texts, owners: _Indices, count: int) -> Texts:
    if len(owners) == count:
        return cells
    spread = np.full(count, b"", cells.dtype)
    spread[owners] = cells
    return spread


def _unescaped(cells: Texts) -> Texts:
    codes, distinct = number_texts(cells)
    text = "\0".join(decode_texts(distinct))
    for entity, character in _ENTITIES.items():
        text = text.replace(entity, character)
    return encode_texts(text.split("\0"))[codes]
