"""The list of a section's cases, their patterns, and the links that lead to some of them.

The list holds every deviating case. Of a log's conforming ones it holds the first few behind each link.
"""

import zlib
from base64 import b64encode
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from tpnlang.diagnostics.codes import EVENT_CODES, MOVED_EVENT
from tpnlang.diagnostics.messages.events import explain_moves
from tpnlang.diagnostics.trace_context import TraceContext
from tpnlang.model.net import Net
from tpnlang.model.trace import Trace
from tpnlang.render.html.section_data import (
    UNALIGNED,
    Amount,
    CaseOutline,
    DeviatingCase,
    NamedStatus,
    SectionData,
)
from tpnlang.render.pictures.timeline import timeline_svg
from tpnlang.render.verdict_text import mixed_amount

if TYPE_CHECKING:
    from tpnlang.model.log import Indices, Mask
    from tpnlang.report.log_index import LogIndex

_Value = TypeVar("_Value", bound=Hashable)

_MOST_PATTERNS = 12
_MOST_CONFORMING = 25
"""How many conforming cases one link adds to the list."""
_MOST_DETAILS = 40
_MOST_DETAILED_STEPS = 1000
"""Beyond the patterns' examples, cases are shown in detail until either of these is reached."""
_TIMELINE_ROWS = 40
_TIMELINE_WIDTH = 1040


class _Pattern(NamedTuple):
    """The deviating cases in which the same things went wrong, with the largest miss first."""

    faults: tuple[NamedStatus, ...]
    cases: list[DeviatingCase]


class CaseDetails(NamedTuple):
    first_deviation: str
    attributes: dict[str, list[str]]
    """The values that each attribute takes, in their order."""
    optimal: bool
    timeline: str | None
    """The case's picture; None if no event has a time, or the case is not aligned."""
    steps: tuple[NamedStatus, ...]


class _Link(NamedTuple):
    title: str
    total: int
    """How many of the log's cases it stands for."""
    deviating: str
    """A bit for each deviating row of the list, deflated and in Base64."""
    conforming: list[int]
    """The rows of its conforming cases."""


class CaseList:
    """Its rows are the deviating cases, with the largest miss first, and then the conforming ones."""

    def __init__(self, data: SectionData, index: "LogIndex | None" = None) -> None:
        self._data, self._index = data, index
        self._rows = sorted(data.deviating, key=lambda case: -case.miss)
        self._faults = [faults_of(data.tally.net, outline) for outline in data.outlines]
        patterns = {each: _Pattern(each, []) for each in self._faults}
        of_outline = [patterns[each].cases for each in self._faults]
        for case in self._rows:
            of_outline[case.outline].append(case)
        self.patterns = sorted(patterns.values(), key=lambda pattern: -len(pattern.cases))
        self.examples = self.patterns[:_MOST_PATTERNS]
        """The patterns that are shown by their worst case."""
        self._outlines = list(data.outlines)
        self._links: list[_Link] = []
        self._worst_linked: list[DeviatingCase] = []
        self._conforming_rows: dict[int, int] = {}
        self._variant_outlines: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def link(self, title: str, chosen: "Mask") -> int:
        """Returns the `data-cases` of an element that is to lead to these cases."""
        import numpy as np

        deviating, rows = chosen[self._deviating], []
        if index := self._index:
            conforming = np.flatnonzero(chosen & index.conforming)[:_MOST_CONFORMING].tolist()
            rows = [self._conforming_row(index, case) for case in conforming]
        bits = b64encode(zlib.compress(np.packbits(deviating).tobytes())).decode()
        self._links.append(_Link(title, int(np.count_nonzero(chosen)), bits, rows))
        self._worst_linked += (self._rows[row] for row in [*np.flatnonzero(deviating)[:1], *rows][:1])
        return len(self._links) - 1

    @cached_property
    def _deviating(self) -> "Indices":
        import numpy as np

        return np.array([row.case for row in self._rows[: len(self._data.deviating)]], np.int64)

    def _conforming_row(self, index: "LogIndex", case: int) -> int:
        if case not in self._conforming_rows:
            outline = self._variant_outlines.setdefault(int(index.variant[case]), len(self._outlines))
            if outline == len(self._outlines):
                self._outlines.append(CaseOutline(tuple((a, "fits") for a in index.activities_of(case)), ()))
            day = str(index.first_day[case]).replace("NaT", "")
            self._conforming_rows[case] = len(self._rows)
            self._rows.append(DeviatingCase(case, index.log.cases[case], day, outline, 0))
        return self._conforming_rows[case]

    @cached_property
    def details(self) -> dict[int, CaseDetails]:
        """The cases that are shown in detail, by their numbers: those that a reader meets first."""
        found = {case.case: self._details_of(case) for case in (each.cases[0] for each in self.examples)}
        steps = 0
        for case in chain(self._rows[: _MOST_DETAILS // 4], self._worst_linked, self._rows):
            if case.case not in found:
                steps += len(self._outlines[case.outline].steps)
                if len(found) >= _MOST_DETAILS or steps > _MOST_DETAILED_STEPS:
                    break
                found[case.case] = self._details_of(case)
        return found

    def _details_of(self, case: DeviatingCase) -> CaseDetails:
        data, steps = self._data, self._outlines[case.outline].steps
        if UNALIGNED in steps:
            return CaseDetails("", {}, True, None, steps)
        trace, alignment = data.aligned_case(case.case)
        findings = explain_moves(TraceContext(data.tally.net, trace, alignment))
        first = min(
            (each for each in findings if each.code in EVENT_CODES),
            key=lambda each: (each.code is MOVED_EVENT, each.anchor.event),
            default=None,
        )
        timeline = None
        if any(event.time is not None for event in trace.events):
            timeline = timeline_svg(
                data.tally.net,
                trace,
                alignment,
                standalone=False,
                width=_TIMELINE_WIDTH,
                most_rows=_TIMELINE_ROWS,
                source=data.sources[case.case] if data.sources else None,
            )
        attributes = dict[str, list[str]]()
        for name, value in self._attributes(case.case, trace):
            if value and attributes.setdefault(name, [])[-1:] != [value]:
                attributes[name].append(value)
        return CaseDetails(first.message if first else "", attributes, alignment.optimal, timeline, steps)

    def _attributes(self, case: int, trace: Trace) -> Iterator[tuple[str, str]]:
        if self._index is None:
            yield from ((each.name, each.value) for each in trace.attributes)
            return
        log = self._index.log
        events = slice(*log.starts[case : case + 2])
        for columns, rows in ((log.case_attributes, slice(case, case + 1)), (log.attributes, events)):
            for name, column in columns.items():
                if name not in ("concept:name", *log.role_columns):
                    yield from ((name, column.values[code]) for code in column.codes[rows].tolist())

    def table(self) -> dict[str, Any]:
        """Returns the list for its script, in columns and with whatever repeats kept once."""
        data, cases, marks = self._data, self._rows, dict[NamedStatus, int]()

        def numbered(some: Iterable[NamedStatus]) -> list[int]:
            return [marks.setdefault(mark, len(marks)) for mark in some]

        def spell(miss: Amount) -> str:
            return mixed_amount(data.tally, miss * data.tick) if miss else ""

        numbers = {pattern.faults: number for number, pattern in enumerate(self.patterns)}
        pattern_of = {outline: numbers[faults] for outline, faults in enumerate(self._faults)}
        columns = [[case.began for case in cases]] if data.days else []
        columns += ([values[case.case] for case in cases] for values in data.values.values())
        return {
            "names": [case.name for case in cases],
            "deviating": len(data.deviating),
            "courseOf": [case.outline for case in cases],
            # The conforming cases have the pattern after the last.
            "courses": [
                [pattern_of.get(n, len(numbers)), *numbered(outline.steps)]
                for n, outline in enumerate(self._outlines)
            ],
            "patterns": [numbered(pattern.faults) for pattern in self.patterns],
            "marks": list(marks),
            "columns": [_coded(column) for column in columns],
            "misses": list(_stretches([case.miss for case in cases], spell)),
            "links": self._links,
            "detailed": {row: case.case for row, case in enumerate(cases) if case.case in self.details},
        }


def faults_of(net: Net, outline: CaseOutline) -> tuple[NamedStatus, ...]:
    """Lists each kind of fault once. A late or early stop and its missed deadline are one fault.

    An event that is only moved is listed only where nothing else explains the case.
    """
    stops = {each.name: each.stops or [label for label, _ in outline.steps[-1:]] for each in net.deadlines}
    told = {(stop, verdict) for name, verdict in outline.deadlines for stop in stops[name]}
    steps = {mark for mark in outline.steps if mark[1] != "fits" and mark not in told}
    if outline.deadlines or any(status != "moved" for _, status in steps):
        steps = {mark for mark in steps if mark[1] != "moved"}
    return (*sorted({(f"deadline {name}", verdict) for name, verdict in outline.deadlines}), *sorted(steps))


def _coded(column: Sequence[_Value]) -> tuple[list[_Value], list[int]]:
    numbers: dict[_Value, int] = {}
    codes = [numbers.setdefault(value, len(numbers)) for value in column]
    return list(numbers), codes


def _stretches(amounts: Sequence[Amount], spell: Callable[[Amount], str]) -> Iterator[tuple[int, str]]:
    """Where each new text begins. Sorted amounts that read alike are neighbours, so few need to be spelt."""
    start = 0
    while start < len(amounts):
        text, step = spell(amounts[start]), 1
        yield start, text
        while step:
            ahead = start + step
            if ahead < len(amounts) and (amounts[ahead] == amounts[start] or spell(amounts[ahead]) == text):
                start, step = ahead, 2 * step
            else:
                step //= 2
        start += 1
