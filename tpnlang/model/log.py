"""An event log, in columns."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.model.caveat import Caveat as Caveat
from tpnlang.model.condition import Condition
from tpnlang.model.net import Net
from tpnlang.model.time_scale_arrays import NO_OFFSET as NO_OFFSET
from tpnlang.model.time_scale_arrays import clock_ticks
from tpnlang.model.trace import Attribute, Event, Stamp, Stamps, Trace

MICROSECONDS = 10**6
NANOSECONDS = 10**9
CASE_PREFIX = "case:"
"""Begins the name of an attribute of the case, as in pm4py."""

WantedAttributes = Collection[str] | Literal["all", "values"]
"""The attributes to read: some by name, `all` as a rewritten log needs them, or the `values` of all.

`values` gives what naming each would, but for the case, activity and time, unless a deadline tests them.
"""
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


def ranges(starts: Indices, lengths: Indices) -> Indices:
    """The ranges with these starts and lengths, one after another."""
    indices = np.repeat(starts - np.cumsum(lengths) + lengths, lengths)
    indices += np.arange(len(indices))
    return indices


def number_sequences(codes: NDArray[Any], starts: Indices) -> tuple[Indices, Indices]:
    """Numbers the stretches of `codes` between neighbouring `starts`, so that equal ones get equal numbers.

    Numbers rise in the order of first occurrence. Also gives the first stretch that has each number.
    """
    least = int(codes.min(initial=0))
    narrow = codes.astype(np.min_scalar_type(int(codes.max(initial=0)) - least + 1))
    narrow += np.array(1 - least).astype(narrow.dtype)
    text, edges = narrow.tobytes() + bytes(8), starts.astype(np.int64) * narrow.itemsize
    # No code is 0 now, so a stretch of under eight bytes is its own key. A longer one gets a negative key.
    words, lengths = np.ndarray(len(text) - 7, "<i8", text, strides=1), np.diff(edges)
    keys = words[edges[:-1]] & ((1 << 8 * np.minimum(lengths, 7)) - 1)
    long, known = np.flatnonzero(lengths > 7), dict[bytes, int]()
    spans = zip(edges[long].tolist(), edges[long + 1].tolist(), strict=True)
    keys[long] = [known.setdefault(text[start:end], ~len(known)) for start, end in spans]
    ordered = np.sort(keys)
    distinct = np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])
    numbers, firsts = np.searchsorted(distinct, keys), np.full(len(distinct), len(keys))
    np.minimum.at(firsts, numbers, np.arange(len(keys)))
    return np.argsort(np.argsort(firsts))[numbers], np.sort(firsts)


class AttributeColumn(NamedTuple):
    """A column of text in which each distinct value is kept once. The empty string is no value."""

    codes: NDArray[np.int32]
    """An index into `values`."""
    values: list[str]
    xes_types: "AttributeColumn | None" = None
    """When all attributes of XES are read: each cell's tag, followed by its nested attributes as XML."""

    @property
    def filled(self) -> NDArray[np.bool_]:
        return np.array([value != "" for value in self.values], np.bool_)[self.codes]

    def at(self, rows: NDArray[np.int64]) -> "AttributeColumn":
        """The column of these rows, in which row -1 has no value."""
        values = self.values if "" in self.values else [*self.values, ""]
        codes = np.append(self.codes, np.int32(values.index("")))[rows]
        return AttributeColumn(codes, values, self.xes_types.at(rows) if self.xes_types else None)

    def respelt(self, spellings: Mapping[str, str]) -> "AttributeColumn":
        """The column with some values replaced. Values that become equal are merged."""
        numbers = dict[str, int]()
        codes = [numbers.setdefault(spellings.get(value, value), len(numbers)) for value in self.values]
        return self._replace(codes=np.array(codes, np.int32)[self.codes], values=list(numbers))


class StepTimes(NamedTuple):
    """When the step of each event began, or ended. Fields that `EventLog` also has mean the same."""

    columns: tuple[str, ...]
    """The attribute that holds the time, or its date and its time of day."""
    time: NDArray[np.int64]
    timed: NDArray[np.bool_]
    offset: NDArray[np.int32]
    resolution: int


class CaseRows(NamedTuple):
    """The columns of a table that has a row for each case."""

    case: tuple[str, ...]
    """The columns that name the case. With none, its row does."""
    labels: Mapping[tuple[str, ...], str]
    """Each activity, by the column of its times, or by those of its dates and its times of day."""


@dataclass(frozen=True, eq=False)
class EventLog:
    """Case `c` holds the events `starts[c]` up to `starts[c + 1]`, in their observed order."""

    file: str
    cases: list[str]
    activities: list[str]
    starts: NDArray[np.int64]
    activity: NDArray[np.int32]
    """An index into `activities`."""
    time: NDArray[np.int64]
    """Ticks since 1970 UTC (a stamp without a zone counts as UTC), or since 0 in a numeric log."""
    timed: NDArray[np.bool_]
    """False where the stamp is missing; `time` is 0 there."""
    offset: NDArray[np.int32]
    """Seconds east of UTC, or NO_OFFSET."""
    line: NDArray[np.int64]
    """Where the event stands in its file."""
    calendar: bool = True
    resolution: int = MICROSECONDS
    """Ticks in a second; in a numeric log, in the net's unit."""
    attributes: Mapping[str, AttributeColumn] = field(default_factory=dict)
    """The event attributes that were asked for, with a cell for each event."""
    case_attributes: Mapping[str, AttributeColumn] = field(default_factory=dict)
    """The XES trace attributes and `case:` columns that were asked for, with a cell a case and no prefix."""
    attribute_names: tuple[str, ...] = ()
    """All attributes, read or not: columns in their order, or XES keys, a trace's after `case:`."""
    caveats: tuple[Caveat, ...] = ()
    files: tuple[str, ...] = ()
    """The files, sheets or members of a log that has several."""
    part: NDArray[np.int32] | None = None
    """For each event of such a log, an index into `files`."""
    xes_header: tuple[str, ...] = ()
    """When all attributes of XES are read: the log's extensions and its own attributes, as XML."""
    reread: Callable[[WantedAttributes], "EventLog"] | None = field(default=None, repr=False)
    """Gives the same events with other attributes. Raises InputError if the source has changed."""
    repair_of: "tuple[EventLog, NDArray[np.int64]] | None" = field(default=None, repr=False)
    """For a repaired log, the observed log and each event's index there; -1 for an inserted event."""
    role_columns: tuple[str, ...] = ()
    """The columns or XES keys from which the case, the activity, the stage and the times were read."""
    step_starts: StepTimes | None = None
    """When all attributes are read: the starts, if the log has a column of them."""
    step_ends: StepTimes | None = None
    """Likewise the ends, if starts are events too, so that an event's time need not be its step's end."""
    other_stages: int = 0
    """How many rows were left out for their lifecycle stage."""
    ignored: Mapping[str, NDArray[np.int64]] = field(default_factory=dict, repr=False)
    """For each activity that `ignore` left out, the cases that had it."""
    case_rows: CaseRows | None = None
    """Where the cases and events stood, if the log is a table with a row for each case."""

    def file_of(self, event: int) -> str:
        """The file in which the event's `line` counts."""
        return self.file if self.part is None else self.files[self.part[event]]

    @property
    def case_of(self) -> NDArray[np.int64]:
        """Each event's case."""
        return np.repeat(np.arange(len(self.cases)), np.diff(self.starts))

    @property
    def local_seconds(self) -> NDArray[np.int64]:
        """Each stamp as its own clock reads, in whole seconds since 1970."""
        seconds: NDArray[np.int64] = (self.time // self.resolution).astype(np.int64)
        return seconds + np.where(self.offset == NO_OFFSET, 0, self.offset)

    def holds(self, name: str) -> bool:
        """Whether `latest` can answer: the log has the attribute, and it was read."""
        of_events = name in self.attributes or CASE_PREFIX + name in self.attributes
        return of_events or name.removeprefix(CASE_PREFIX) in self.case_attributes

    def latest(self, name: str) -> AttributeColumn:
        """For each event the attribute's latest value so far in its case, or else the case's own."""
        of_case = self.case_attributes.get(name.removeprefix(CASE_PREFIX))
        own = self.attributes.get(name) or self.attributes.get(CASE_PREFIX + name)
        if own is None:
            return self.case_attributes[name.removeprefix(CASE_PREFIX)].at(self.case_of)
        last = np.maximum.accumulate(np.where(own.filled, np.arange(len(own.codes)), -1))
        known = last >= self.starts[self.case_of]
        carried = own.at(np.where(known, last, -1))
        if of_case is None:
            return carried
        values = list(dict.fromkeys([*carried.values, *of_case.values]))
        numbers = {value: number for number, value in enumerate(values)}
        fallback = np.array([numbers[value] for value in of_case.values], np.int32)[of_case.codes]
        return AttributeColumn(np.where(known, carried.codes, fallback[self.case_of]), values)

    def respelt(self, name: str, spellings: Mapping[str, str]) -> "EventLog":
        """The log with some values of an attribute replaced, wherever `latest` finds them."""
        keys = (name, CASE_PREFIX + name, name.removeprefix(CASE_PREFIX))
        of_events, of_cases = (
            {key: column.respelt(spellings) if key in keys else column for key, column in columns.items()}
            for columns in (self.attributes, self.case_attributes)
        )
        return replace(self, attributes=of_events, case_attributes=of_cases)

    def seen_by(self, condition: Condition) -> AttributeColumn:
        """The value that the condition tests at each event."""
        column = self.latest(condition.attribute)
        return column.at(self.starts[self.case_of + 1] - 1) if condition.last else column

    def holding(self, conditions: Iterable[Condition]) -> Mask:
        """Whether all the conditions hold at each event."""
        holds = np.ones(len(self.activity), bool)
        for condition in conditions:
            codes, values, _ = self.seen_by(condition)
            holds &= np.array([condition.holds(value) for value in values], bool)[codes]
        return holds

    def clock_ticks(self, net: Net, events: slice = slice(None)) -> NDArray[np.int64]:
        """The events' times on the net's clock, still in the log's ticks."""
        if not self.calendar:
            return self.time[events]
        return clock_ticks(net, self.time[events], self.offset[events], self.resolution)

    def tick(self, net: Net) -> Fraction:
        """One tick in the net's unit."""
        return Fraction(1, self.resolution) / (net.seconds_per_unit if self.calendar else 1)

    def trace(self, case: int, net: Net, unordered_ties: bool = False) -> Trace:
        rows = slice(int(self.starts[case]), int(self.starts[case + 1]))
        count, parts = self.tick(net).as_integer_ratio()
        columns = (self.activity[rows], self.clock_ticks(net, rows), self.timed[rows], self.offset[rows])
        events = tuple(
            Event(
                self.activities[activity],
                Fraction(time * count, parts) if timed else None,
                None if zone == NO_OFFSET else zone,
            )
            for activity, time, timed, zone in zip(*(column.tolist() for column in columns), strict=True)
        )
        start = None if self.calendar else Fraction(0)
        return Trace(
            self.cases[case],
            events,
            start,
            self.calendar,
            unordered_ties=unordered_ties,
            attributes=self._attributes_of(
                case, rows, {name for each in net.deadlines for name in each.attributes}
            ),
            stamps=self._stamps(events, rows) if self.calendar and net.calendar is not None else None,
        )

    def _stamps(self, events: tuple[Event, ...], rows: slice) -> Stamps:
        pairs = zip(events, self.time[rows].tolist(), strict=True)
        return Stamps(
            tuple(
                None if event.time is None else Stamp(Fraction(time, self.resolution), event.offset)
                for event, time in pairs
            )
        )

    def _attributes_of(self, case: int, rows: slice, names: set[str]) -> tuple[Attribute, ...]:
        found = []
        for name in sorted(names):
            if of_case := self.case_attributes.get(name.removeprefix(CASE_PREFIX)):
                found.append(Attribute(name, of_case.values[of_case.codes[case]]))
            if own := self.attributes.get(name) or self.attributes.get(CASE_PREFIX + name):
                found += (
                    Attribute(name, own.values[code], at) for at, code in enumerate(own.codes[rows].tolist())
                )
        return tuple(sorted((each for each in found if each.value), key=lambda each: each.position))
