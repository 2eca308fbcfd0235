"""Streams XES through expat, and hands each run of plain traces to `fast_scanner`."""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from xml.parsers import expat

import numpy as np

from tpnlang.formats.logs.codes import BAD_ROW, NOT_A_LOG
from tpnlang.formats.logs.containers.file_bytes import map_ahead, too_long_error
from tpnlang.formats.logs.headings import ACTIVITY
from tpnlang.formats.logs.reading_context import ReadingContext
from tpnlang.formats.logs.text_cells import Texts, encode_texts
from tpnlang.formats.logs.wrong_file_kinds import OCEL, OCEL_TAGS, XML_ROOTS
from tpnlang.formats.logs.xes.fast_scanner import TRACE_END, TYPE_OF, TraceBatch, WantedKeys, scan_traces
from tpnlang.formats.xml import escape, malformed, refuse_nesting, safe_parser
from tpnlang.model.log import CASE_PREFIX
from tpnlang.source.diagnostic import InputError
from tpnlang.source.limits import LOG_LINE_BYTES, NESTING
from tpnlang.source.text import quote

_LOG, _TRACE, _EVENT = 1, 2, 3
"""The depths at which these elements stand."""
OUTSIDE_TRACE, OUTSIDE_TRACE_VALUE = "\1", "1"
"""An event that stands in the log itself comes as a trace of its own, which has this key and value."""
_SCANNING_THREADS = 2
_MARKS = (OUTSIDE_TRACE, TYPE_OF)
_Attributes = dict[str, str]


class _MarkupRecorder:
    """Records what only a rewritten log needs: types, nested attributes and the log's own attributes."""

    def __init__(self) -> None:
        self.header: list[str] = []
        self._pieces: list[str] = []
        self._depth = 0
        """The depth of the element that is being recorded, or 0 if none is."""
        self._owner: dict[str, str] | None = None
        self._key = ""

    def start(self, tag: str, attributes: dict[str, str], depth: int, owner: dict[str, str] | None) -> None:
        tag = tag.rpartition(":")[2]
        if not self._depth and owner is not None and "key" in attributes and tag != "event":
            self._depth, self._owner, self._key, self._pieces = depth, owner, attributes["key"], [tag]
            return
        if not self._depth and depth == _TRACE and (tag == "extension" or "key" in attributes):
            self._depth, self._owner, self._pieces = depth, None, []
        if self._depth:
            plain = ((key, value) for key, value in attributes.items() if ":" not in key and key != "xmlns")
            self._pieces.append(
                f"<{tag}" + "".join(f' {key}="{escape(value)}"' for key, value in plain) + ">"
            )

    def end(self, tag: str, depth: int) -> None:
        if not self._depth:
            return
        if depth == self._depth and self._owner is not None:
            self._owner[TYPE_OF + self._key] = "".join(self._pieces)
        elif self._pieces[-1].startswith("</") or self._pieces[-1].endswith("/>"):
            self._pieces.append(f"</{tag.rpartition(':')[2]}>")
        else:
            self._pieces[-1] = self._pieces[-1][:-1] + "/>"
        if depth == self._depth:
            self._depth = 0
            if self._owner is None:
                self.header.append("".join(self._pieces))


class XesParser:
    def __init__(self, findings: ReadingContext, keys: WantedKeys) -> None:
        self.findings = findings
        self.keys = keys
        self.classifiers: dict[str, tuple[str, ...]] = {}
        """The keys of each event classifier, by its name."""
        self.trace_classifiers: dict[str, tuple[str, ...]] = {}
        self.markup = _MarkupRecorder()
        self._parser = safe_parser(findings.file, "utf-8")
        self._parser.StartElementHandler = self._start_keeping if keys.types else self._start
        self._parser.EndElementHandler = self._end_keeping if keys.types else self._end
        self._parser.StartDoctypeDeclHandler = self._doctype
        self._open: list[_Attributes | None] = []
        """The attributes so far of each open element that is a trace or an event, and None for others."""
        self._traces: list[tuple[_Attributes, int]] = []
        self._events: list[tuple[_Attributes, int, int]] = []
        self._complete_events = 0
        self._fed_bytes = 0
        self._lines_unseen = 0
        self._last_trace_end = -1
        self._has_doctype = False
        self._in_trace = False

    def parse(self, chunks: Iterable[bytes], scan: bool = True) -> Iterator[TraceBatch]:
        """Yields batches of traces from UTF-8 chunks. `scan` changes the speed, but no trace or error."""

        def with_scan(run: bytes | memoryview) -> tuple[bytes | memoryview, tuple[TraceBatch, int] | None]:
            # Whether the run really follows a trace is known only once expat has seen all before it.
            may_be_plain = scan and run[-len(TRACE_END) :] == TRACE_END and not self._has_doctype
            return run, scan_traces(run, self.keys) if may_be_plain else None

        for run, scanned in map_ahead(with_scan, self._runs(chunks), _SCANNING_THREADS):
            if scanned is None or not self._is_between_traces():
                self._feed(run)
                yield self._take_complete()
            else:
                (traces, breaks), line = scanned, self._line
                self._lines_unseen += breaks
                yield traces._replace(lines=traces.lines + line, event_lines=traces.event_lines + line)
        self._feed(b"", final=True)
        yield self._take_complete()

    def _runs(self, chunks: Iterable[bytes]) -> Iterator[bytes | memoryview]:
        """Yields the bytes of the chunks, cut after a `</trace>` where there is one."""
        rest, at_start, follows_trace = b"", True, False
        for chunk in chunks:
            rest += chunk
            if at_start:
                rest = self._without_opening_space(rest)
                at_start = not rest
            # An early cut lets expat soon reach a place where the scanner can take over.
            for find in (bytes.find, bytes.rfind)[follows_trace:]:
                if (cut := find(rest, TRACE_END)) >= 0:
                    run, rest = memoryview(rest)[: cut + len(TRACE_END)], rest[cut + len(TRACE_END) :]
                    follows_trace = True
                    yield run
            if len(rest) > LOG_LINE_BYTES // 2:
                yield rest
                rest, follows_trace = b"", False
        yield rest

    def _without_opening_space(self, head: bytes) -> bytes:
        """Drops the blank lines that people leave before the XML declaration, where XML allows none."""
        text = head.removeprefix("\ufeff".encode()).lstrip()
        self._lines_unseen += len(re.findall(rb"\r\n?|\n", head[: len(head) - len(text)]))
        return text

    def _is_between_traces(self) -> bool:
        """Whether the last thing fed was a trace's real end tag, and not one in a comment, say."""
        at_end = self._last_trace_end == self._fed_bytes - len(TRACE_END)
        # A doctype can give attributes defaults, which only expat knows.
        return at_end and not self._has_doctype

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._lines_unseen

    def _feed(self, data: bytes | memoryview, final: bool = False) -> None:
        try:
            self._parser.Parse(data, final)
        except expat.ExpatError as error:
            raise self._relocated(malformed(error, self.findings.file)) from None
        except InputError as error:
            ours = error.diagnostic.code in (BAD_ROW, NOT_A_LOG)
            raise error if ours else self._relocated(error) from None
        self._fed_bytes += len(data)
        # Where a C long has 32 bits, expat's count wraps.
        if (self._fed_bytes - self._parser.CurrentByteIndex) % 2**32 > LOG_LINE_BYTES and data:
            raise too_long_error(self.findings, "this tag or comment", self._line)

    def _relocated(self, error: InputError) -> InputError:
        span = error.diagnostic.span
        line = span.line + self._lines_unseen
        return InputError(error.diagnostic._replace(span=span._replace(line=line, end_line=line)))

    def _doctype(self, *_: object) -> None:
        self._has_doctype = True

    def _start(self, tag: str, attributes: _Attributes) -> None:
        depth = len(self._open) + 1
        if depth > NESTING:
            refuse_nesting(self._parser, self.findings.file)
        if depth > _TRACE and "key" in attributes and not tag.endswith("event"):
            if (owner := self._open[-1]) is not None:
                owner[attributes["key"]] = attributes.get("value", "")
            self._open.append(None)
        else:
            self._open.append(self._structure(tag.rpartition(":")[2], attributes, depth))

    def _start_keeping(self, tag: str, attributes: _Attributes) -> None:
        self.markup.start(tag, attributes, len(self._open) + 1, self._open[-1] if self._open else None)
        self._start(tag, attributes)

    def _end_keeping(self, tag: str) -> None:
        self.markup.end(tag, len(self._open))
        self._end(tag)

    def _structure(self, tag: str, attributes: _Attributes, depth: int) -> _Attributes | None:
        found: _Attributes = {}
        if depth == _LOG and tag != "log":
            kind, *hints = XML_ROOTS.get(tag, (f"XML whose root is {quote(tag)}",))
            message = f"this is not an XES log but {kind}"
            raise self.findings.refusal(NOT_A_LOG, message, *hints, line=self._line)
        if tag == "trace" and depth == _TRACE:
            self._traces.append((found, self._line))
            self._in_trace = True
            return found
        if tag == "event" and depth == _TRACE:
            self._traces.append(({OUTSIDE_TRACE: OUTSIDE_TRACE_VALUE}, self._line))
        if tag == "event" and (depth == _TRACE or (depth == _EVENT and self._in_trace)):
            self._events.append((found, self._line, len(self._traces) - 1))
            return found
        if tag == "event":
            self.findings.bad_row(self._line, "this event stands directly in neither a trace nor the log")
        elif tag.lower() in ("trace", "event"):
            reason = (
                "does not stand directly in the log" if tag == "trace" else "has capitals, unlike XES's tags"
            )
            self.findings.bad_row(self._line, f"this `<{tag}>` {reason}")
        elif tag == "classifier" and (keys := re.findall(r"'[^']+'|\S+", attributes.get("keys", ""))):
            known = self.trace_classifiers if attributes.get("scope") == "trace" else self.classifiers
            known.setdefault(attributes.get("name") or attributes["keys"], tuple(k.strip("'") for k in keys))
        elif tag in OCEL_TAGS and depth == _TRACE:
            raise self.findings.refusal(NOT_A_LOG, *OCEL, line=self._line)
        return None

    def _end(self, _tag: str) -> None:
        if self._open.pop() is not None and len(self._open) == _LOG:
            self._last_trace_end = self._parser.CurrentByteIndex
            self._complete_events = len(self._events)
            if not self._in_trace:
                self._name_loose_event(self._events[-1][0], self._traces[-1][0])
            self._in_trace = False

    def _name_loose_event(self, event: _Attributes, trace: _Attributes) -> None:
        """Finds the case of an event outside any trace: in `case:KEY`, the user's key or a classifier."""
        for key in self.keys.trace:
            own = event.get(key) if key != ACTIVITY else None
            if value := event.get(CASE_PREFIX + key) or own:
                trace[key] = value
        for keys in islice(self.trace_classifiers.values(), 1):
            trace.setdefault(ACTIVITY, "+".join(filter(None, map(event.get, keys))))

    def _take_complete(self) -> TraceBatch:
        """The traces that have ended since the last call."""
        ended = len(self._traces) - (len(self._open) >= _TRACE and self._open[_TRACE - 1] is not None)
        traces, self._traces = self._traces[:ended], self._traces[ended:]
        events = self._events[: self._complete_events]
        if ended:
            self._events = [(found, line, 0) for found, line, _ in self._events[len(events) :]]
        self._complete_events = 0
        of_traces, of_events = [found for found, _ in traces], [found for found, _, _ in events]
        trace_keys, event_keys = (set[str]().union(*each) for each in (of_traces, of_events))
        return TraceBatch(
            lines=np.array([line for _, line in traces], np.int64),
            trace_values=self._columns(of_traces, trace_keys, (*self.keys.trace, OUTSIDE_TRACE)),
            event_trace=np.array([trace for _, _, trace in events], np.int64),
            event_lines=np.array([line for _, line, _ in events], np.int64),
            event_values=self._columns(of_events, event_keys, self.keys.event),
            names={key for key in event_keys if key[:1] not in _MARKS}
            | {CASE_PREFIX + key for key in trace_keys if key[:1] not in _MARKS},
        )

    def _columns(self, rows: list[_Attributes], present: set[str], keys: Collection[str]) -> dict[str, Texts]:
        chosen = sorted(present if self.keys.all else present.intersection(keys))
        return {key: encode_texts([found.get(key, "") for found in rows]) for key in chosen}
