"""Streams XES through expat, which hands each run of plain traces to the scanner."""

import re
from collections.abc import Iterable, Iterator, Sequence
from xml.parsers import expat

import numpy as np

from tpnlang.formats.logs.codes import BAD_ROW, NOT_A_LOG
from tpnlang.formats.logs.content import too_long
from tpnlang.formats.logs.findings import Findings
from tpnlang.formats.logs.xes_scan import TRACE_END, Traces, scan_traces
from tpnlang.formats.xml import malformed, refuse_nesting, safe_parser
from tpnlang.source.diagnostic import InputError
from tpnlang.source.limits import LOG_LINE_BYTES, NESTING
from tpnlang.source.text import quote

_LOG, _TRACE, _EVENT = 1, 2, 3
"""Depths."""
_OTHER_ROOTS = {"pnml": "a PNML net", "TPN": "a Roméo net", "WorkflowLog": "an MXML log; export it as XES"}
_Attributes = dict[str, str]


class XesParser:
    """Reads the attribute `case_key` of each trace, and `event_keys` of each event."""

    def __init__(self, findings: Findings, case_key: str, event_keys: Sequence[str]) -> None:
        self.findings = findings
        self.case_key = case_key
        self.event_keys = event_keys
        self.classifier: str | None = None
        """The keys of the log's first classifier."""
        self.first_trace: _Attributes = {}
        self.first_event: _Attributes = {}
        self._parser = safe_parser(findings.file, "utf-8")
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.StartDoctypeDeclHandler = self._doctype
        self._open: list[_Attributes | None] = []
        """For each open element its attributes so far; None unless it is a trace or an event."""
        self._traces: list[tuple[_Attributes, int]] = []
        self._events: list[tuple[_Attributes, int, int]] = []
        self._complete_events = 0
        self._fed_bytes = 0
        self._lines_unseen = 0
        self._last_trace_end = -1
        self._has_doctype = False

    def parse(self, chunks: Iterable[bytes], scan: bool = True) -> Iterator[Traces]:
        """`chunks` are UTF-8. With `scan` or without, the traces and the errors are the same."""
        for run in self._runs(chunks):
            scanned = None
            if scan and run.endswith(TRACE_END) and self._is_between_traces():
                scanned = scan_traces(run, self._line, self.case_key, self.event_keys)
            if scanned is None:
                self._feed(run)
                yield self._take_complete()
            else:
                traces, last_line = scanned
                self._lines_unseen += last_line - self._line
                yield traces
        self._feed(b"", final=True)
        yield self._take_complete()

    def _runs(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """The same bytes, cut after a `</trace>` where there is one."""
        rest, at_start = b"", True
        for chunk in chunks:
            rest += chunk
            if at_start:
                rest = self._without_opening_space(rest)
                at_start = not rest
            # The first cut is early, so that expat soon reaches a place where the scanner can take over.
            for find in (bytes.find, bytes.rfind):
                if (cut := find(rest, TRACE_END)) >= 0:
                    run, rest = rest[: cut + len(TRACE_END)], rest[cut + len(TRACE_END) :]
                    yield run
            if len(rest) > LOG_LINE_BYTES // 2:
                yield rest
                rest = b""
        yield rest

    def _without_opening_space(self, head: bytes) -> bytes:
        """XML allows nothing before its declaration, but people leave blank lines there."""
        text = head.removeprefix("\ufeff".encode()).lstrip()
        self._lines_unseen += len(re.findall(rb"\r\n?|\n", head[: len(head) - len(text)]))
        return text

    def _is_between_traces(self) -> bool:
        """Whether the last thing fed was a trace's real end tag, and not one in a comment, say."""
        at_end = self._last_trace_end == self._fed_bytes - len(TRACE_END)
        # A doctype can give attributes defaults, which only expat knows.
        return at_end and bool(self.first_event) and not self._has_doctype

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._lines_unseen

    def _feed(self, data: bytes, final: bool = False) -> None:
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
            raise too_long(self.findings, "this tag or comment", self._line)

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

    def _structure(self, tag: str, attributes: _Attributes, depth: int) -> _Attributes | None:
        found: _Attributes = {}
        if depth == _LOG and tag != "log":
            kind = _OTHER_ROOTS.get(tag, f"XML whose root is {quote(tag)}")
            raise self.findings.refusal(NOT_A_LOG, f"this is not an XES log but {kind}", line=self._line)
        if tag == "trace" and depth == _TRACE:
            self._traces.append((found, self._line))
            self.first_trace = self.first_trace or found
            return found
        if tag == "event" and depth == _EVENT and self._open[-1] is not None:
            self._events.append((found, self._line, len(self._traces) - 1))
            self.first_event = self.first_event or found
            return found
        if tag == "event":
            self.findings.bad_row(self._line, "this event does not stand directly in a trace of the log")
        elif tag.lower() in ("trace", "event"):
            reason = (
                "does not stand directly in the log" if tag == "trace" else "has capitals, unlike XES's tags"
            )
            self.findings.bad_row(self._line, f"this `<{tag}>` {reason}")
        elif tag == "classifier" and self.classifier is None and attributes.get("scope") != "trace":
            self.classifier = attributes.get("keys")
        return None

    def _end(self, _tag: str) -> None:
        if self._open.pop() is not None and len(self._open) == _LOG:
            self._last_trace_end = self._parser.CurrentByteIndex
            self._complete_events = len(self._events)

    def _take_complete(self) -> Traces:
        """The traces that have ended since the last call."""
        ended = len(self._traces) - (len(self._open) >= _TRACE and self._open[_TRACE - 1] is not None)
        traces, self._traces = self._traces[:ended], self._traces[ended:]
        events = self._events[: self._complete_events]
        if ended:
            self._events = [(found, line, 0) for found, line, _ in self._events[len(events) :]]
        self._complete_events = 0
        return Traces(
            names=[found.get(self.case_key, "") for found, _ in traces],
            lines=[line for _, line in traces],
            event_trace=np.array([trace for _, _, trace in events], np.int64),
            event_lines=np.array([line for _, line, _ in events], np.int64),
            values={key: [found.get(key, "") for found, _, _ in events] for key in self.event_keys},
        )
