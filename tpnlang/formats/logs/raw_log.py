"""Holds a log's rows as a reader gives them, in compact columns, and builds those batch by batch."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import count
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.options import join_names
from tpnlang.formats.logs.text_cells import (
    Texts,
    byte_at,
    bytes_of,
    decode_texts,
    encode_texts,
    is_trimmed_ascii,
    number_texts,
)
from tpnlang.model.log import AttributeColumn
from tpnlang.source.text import clean_name

STAMP_BYTES = 72
"""Longer than any real stamp. A longer cell is cut to this, and is no time."""
LIFECYCLE = "lifecycle"
"""Stands for the lifecycle value among the parts of an activity."""

_NO_TIME = frozenset(
    ",?,-,--,na,n/a,n.a.,<na>,nan,nat,none,null,(null),<null>,[null],\\n,(blank),(empty),"  # noqa: SIM905
    "#n/a,#nv,#value!,#ref!".split(",")
)
_NO_TIME_BYTES = max(map(len, _NO_TIME))
_SAMPLE_ROWS = 200
_GOLDEN_RATIO = 0.6180339887498949
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u202a\u202c"
_IN_TIMES = str.maketrans("−", "-", _INVISIBLE)
_MIDNIGHT = re.compile(r"[T ](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? AM)$")
_DAY_ZERO = re.compile(r"^(?:1899-12-3[01]|1900-01-01|1970-01-01|30[./]12[./]1899|12/30/1899)[T ]")

TimeTexts = NDArray[np.bytes_]
Rows = NDArray[np.int64] | NDArray[np.bool_] | slice
_Value = TypeVar("_Value", str, bytes)


class EventColumn(NamedTuple):
    """An activity in a table with a row for each case."""

    label: str
    columns: tuple[str, ...]
    """The column of its times, or those of its dates and its times of day."""


class ColumnRoles(NamedTuple):
    """Which columns or XES keys hold what. The cells of several time columns are joined."""

    case: tuple[str, ...]
    activity: tuple[str, ...]
    time: tuple[str, ...] = ()
    start: tuple[str, ...] = ()
    lifecycle: str | None = None
    two_events: bool = False
    """Whether a row's start is an event of its own. The lifecycle values are then made and not read."""
    events: tuple[EventColumn, ...] = ()
    """The activities of a table with a row for each case. It has no other role but perhaps the case."""

    @property
    def names(self) -> list[str]:
        """The columns that hold names and not times."""
        parts = (part for part in self.activity[1:] if not (self.two_events and part == LIFECYCLE))
        return list(dict.fromkeys(filter(None, (*self.case, *self.activity[:1], *parts, self.lifecycle))))

    @property
    def columns(self) -> list[str]:
        of_events = (name for each in self.events for name in each.columns)
        return list(dict.fromkeys((*self.names, *self.time, *self.start, *of_events)))

    def redundant_columns(self, renamed: bool) -> set[str]:
        """The columns whose whole content is already in the log's cases, activities or times."""
        whole = (self.case, () if renamed else self.activity, () if self.two_events else self.time)
        of_events = (name for each in self.events for name in each.columns)
        return {*of_events, *(columns[0] for columns in whole if len(columns) == 1)}


class NameColumn(NamedTuple):
    """A column in which each distinct name is kept once."""

    codes: NDArray[np.int32]
    values: list[str]

    def at(self, rows: Rows) -> "NameColumn":
        return NameColumn(self.codes[rows], self.values)

    def of(self, row: int) -> str:
        return self.values[int(self.codes[row])]

    def spelt_out(self) -> list[str]:
        """Returns the name of each row."""
        is_in_order = np.array_equal(self.codes, np.arange(len(self.values)))
        return self.values[:] if is_in_order else list(map(self.values.__getitem__, self.codes.tolist()))

    def renamed(self, values: Sequence[str]) -> "NameColumn":
        """Gives each distinct name the new name at its index. Names that become equal are merged."""
        codes, distinct = number_distinct(values)
        return NameColumn(codes.take(self.codes), distinct)

    def among(self, wanted: Iterable[str]) -> NDArray[np.bool_]:
        chosen = set(wanted)
        if not chosen or (chosen == {""} and all(self.values)):
            return np.zeros(len(self.codes), np.bool_)
        return np.fromiter(map(chosen.__contains__, self.values), np.bool_, len(self.values)).take(self.codes)

    def compacted(self) -> "NameColumn":
        """Drops the names that no row uses, and orders the rest by first use."""
        highest = np.maximum.accumulate(np.append(np.int32(-1), self.codes))
        if highest[-1] + 1 == len(self.values) == np.count_nonzero(highest[1:] != highest[:-1]):
            return self
        first = np.full(len(self.values), len(self.codes))
        np.minimum.at(first, self.codes, np.arange(len(self.codes)))
        order = np.argsort(first, kind="stable")
        used = order[: np.count_nonzero(first < len(self.codes))].tolist()
        return NameColumn(
            np.argsort(order).astype(np.int32)[self.codes], [self.values[code] for code in used]
        )


class RawLog(NamedTuple):
    """A log's rows, with the times still as text. Fields that `EventLog` also has mean the same."""

    roles: ColumnRoles
    case: NameColumn
    activity: Sequence[NameColumn]
    """One column for each part of the label."""
    stage: NameColumn
    time: TimeTexts
    start: TimeTexts | None
    line: NDArray[np.int64]
    attributes: Mapping[str, AttributeColumn]
    attribute_names: tuple[str, ...] = ()
    cases: list[str] | None = None
    """Every case in order, where the file may have some with no events."""
    case_attributes: Mapping[str, AttributeColumn] = {}
    xes_header: tuple[str, ...] = ()
    end: TimeTexts | None = None
    """Each row's end, once starts have become events of their own."""

    @property
    def other_columns(self) -> list[str]:
        """The columns or XES keys that have no role."""
        return [name for name in self.attribute_names if name not in self.roles.columns]

    def at(self, rows: NDArray[np.int64]) -> "RawLog":
        return self._replace(
            case=self.case.at(rows),
            activity=[part.at(rows) for part in self.activity],
            stage=self.stage.at(rows),
            time=self.time[rows],
            start=None if self.start is None else self.start[rows],
            end=None if self.end is None else self.end[rows],
            line=self.line[rows],
            attributes={name: column.at(rows) for name, column in self.attributes.items()},
        )


def marked(mask: NDArray[np.bool_]) -> Rows:
    """Selects the marked rows, and copies nothing if all are."""
    return slice(None) if mask.all() else mask


def trim_names(names: list[str]) -> list[str]:
    return list(map(str.strip if "".join(names).isascii() else trim_name, names))


def trim_name(name: str) -> str:
    """Strips the blanks and invisible marks that copying and joining files leave around a name."""
    name = clean_name(name).strip()
    while not name.isascii() and (inner := name.strip(_INVISIBLE).strip()) != name:
        name = inner
    return name


def is_no_time(cell: str) -> bool:
    return cell.strip().lower() in _NO_TIME


def holds_no_time(cells: Texts) -> NDArray[np.bool_]:
    """Applies `is_no_time` to a whole column, in which no time has blanks around it."""
    short: NDArray[np.bool_] = byte_at(cells, _NO_TIME_BYTES) == 0
    if not short.any():
        return short
    codes, distinct = number_texts(cells[short].astype("S8"))
    times = time_texts_of(distinct).tolist()
    short[short] = np.array([is_no_time(cell.decode(errors="replace")) for cell in times], np.bool_)[codes]
    return short


def without_midnight(date: str) -> str:
    """Removes the clock of zeros that spreadsheets and frames add to a bare date."""
    return _MIDNIGHT.sub("", date.strip())


def clock_of(cell: str) -> str:
    """Removes the dummy date that databases and spreadsheets put before a time of day."""
    return _DAY_ZERO.sub("", cell.strip())


def number_distinct(values: Sequence[_Value]) -> tuple[NDArray[np.int32], list[_Value]]:
    """A number for each value, and the distinct values in order of first use."""
    numbers: defaultdict[_Value, int] = defaultdict(count().__next__)
    return np.fromiter(map(numbers.__getitem__, values), np.int32, len(values)), list(numbers)


def time_texts(cells: Sequence[str]) -> TimeTexts:
    """Trims times and encodes them as fixed-width UTF-8, which numpy can parse in bulk."""
    width = max(map(len, cells), default=0)
    if width < STAMP_BYTES and "".join(cells).isascii():
        return np.strings.strip(np.array(cells, f"S{width or 1}"))
    encoded = (trim_name(cell).translate(_IN_TIMES).encode(errors="replace") for cell in cells)
    return np.array(
        [cell[:STAMP_BYTES] + b"..." if len(cell) > STAMP_BYTES else cell for cell in encoded], np.bytes_
    )


def time_texts_of(cells: Texts) -> TimeTexts:
    """Does what `time_texts` does, without making strings where the cells are short and ASCII."""
    if cells.dtype != object and cells.itemsize <= STAMP_BYTES and bytes_of(cells).max(initial=0) < 128:
        padded: TimeTexts = cells
        return padded if is_trimmed_ascii(padded) else np.strings.strip(padded)
    codes, distinct = number_texts(cells)
    return time_texts(decode_texts(distinct))[codes]


def sample_rows(rows: int) -> NDArray[np.int64]:
    """Samples row numbers from all over a column, in steps that no repeating pattern can follow."""
    if rows <= _SAMPLE_ROWS:
        return np.arange(rows)
    return np.sort((np.arange(_SAMPLE_ROWS) * _GOLDEN_RATIO % 1 * rows).astype(np.int64))


def combine_columns(columns: Sequence[NameColumn], spell: Callable[[Sequence[str]], str]) -> NameColumn:
    """Combines several columns into one, calling `spell` once for each distinct combination of names."""
    codes, parts = columns[0].codes, [[value] for value in columns[0].values]
    for other in columns[1:]:
        width = len(other.values)
        keys = codes.astype(np.int64) * width + other.codes
        # Counting is far quicker than sorting, where there is room for every pair.
        if len(parts) * width <= len(keys):
            used = np.bincount(keys) > 0
            pairs, codes = np.flatnonzero(used), (np.cumsum(used, dtype=np.int32) - 1)[keys]
        else:
            pairs, inverse = np.unique(keys, return_inverse=True)
            codes = inverse.astype(np.int32)
        parts = [[*parts[pair // width], other.values[pair % width]] for pair in pairs.tolist()]
    return NameColumn(codes, []).renamed(list(map(spell, parts)))


class NameColumnsBuilder:
    """Gathers columns of names, each of which a batch may lack."""

    def __init__(self) -> None:
        self.rows = 0
        self._batches: dict[str, list[tuple[int, NDArray[np.int32], Texts]]] = {}
        """For each column and batch: the first row, a number for each cell, and the distinct cells."""

    def add(self, cells: Mapping[str, Texts], rows: int) -> None:
        for name, column in cells.items():
            self._batches.setdefault(name, []).append((self.rows, *number_texts(column)))
        self.rows += rows

    def finish(self, name: str, trim: bool = False) -> NameColumn:
        batches = self._batches.get(name, [])
        has_gaps = sum(len(codes) for _, codes, _ in batches) < self.rows
        for_gaps = np.zeros(int(has_gaps), "S8")
        numbers, distinct = number_texts(np.concatenate([*(texts for _, _, texts in batches), for_gaps]))
        column = np.full(self.rows, numbers[-1] if has_gaps else 0, np.int32)
        for first, codes, texts in batches:
            column[first : first + len(codes)], numbers = numbers.take(codes), numbers[len(texts) :]
        names = NameColumn(column, decode_texts(distinct))
        return names.renamed(trim_names(names.values)) if trim and not is_trimmed_ascii(distinct) else names

    @property
    def names(self) -> list[str]:
        return list(self._batches)


def name_column(blocks: Iterable[Texts], trim: bool = False) -> NameColumn:
    builder = NameColumnsBuilder()
    for block in blocks:
        builder.add({"": block}, len(block))
    return builder.finish("", trim)


class RawLogBuilder:
    def __init__(
        self, roles: ColumnRoles, attributes: Iterable[str], all_but: Collection[str] | None = None
    ) -> None:
        """Gathers the columns of `roles` and `attributes` and, if `all_but` is given, all that it lacks."""
        self.roles = roles
        self._attributes = list(attributes)
        self._named = {*roles.names, *self._attributes}
        self._all_but = all_but
        self._names = NameColumnsBuilder()
        self._times = {name: [np.zeros(0, "S8")] for name in (*roles.time, *roles.start)}
        self._lines = [np.zeros(0, np.int64)]

    def add(self, cells: Mapping[str, Texts], lines: NDArray[np.int64]) -> None:
        """Appends a batch of rows. A column that the batch lacks counts as empty."""
        self._lines.append(lines)
        left_out = (cells.keys() if self._all_but is None else set(self._all_but)) - self._named
        self._names.add({name: cells[name] for name in cells if name not in left_out}, len(lines))
        for name, batches in self._times.items():
            batches.append(cells[name] if name in cells else np.zeros(len(lines), "S8"))

    def finish(self, verbatim: bool = False, unescape: Callable[[str], str] | None = None) -> RawLog:
        """Returns all the rows so far. With `verbatim`, the attributes are not trimmed."""
        roles, line = self.roles, np.concatenate(self._lines)

        def column(name: str, trim: bool = True) -> NameColumn:
            names = self._names.finish(name, trim)
            if unescape and "'" in "".join(names.values):
                return names.renamed(list(map(unescape, names.values)))
            return names

        names = defaultdict[str, NameColumn](lambda: NameColumn(np.zeros(len(line), np.int32), [""]))
        names |= {name: column(name) for name in roles.names}
        time, start = (
            joined_times([self._times[name] for name in columns]) if columns else None
            for columns in (roles.time, roles.start)
        )
        attributes = dict.fromkeys(self._attributes + ([] if self._all_but is None else self._names.names))
        case = [names[name] for name in roles.case or ("",)]
        return RawLog(
            roles=roles,
            case=combine_columns(case, case_name) if len(case) > 1 else case[0],
            activity=[names[name] for name in roles.activity],
            stage=names[roles.lifecycle or ""],
            time=np.zeros(len(line), "S8") if time is None else time,
            start=start,
            line=line,
            attributes={name: AttributeColumn(*column(name, not verbatim)) for name in attributes},
        )


def joined_times(columns: Sequence[list[Texts]]) -> TimeTexts:
    """Returns the times of a column, given in blocks, or joins those of several, such as a date and a clock.

    A date whose time of day is missing is no time, and not midnight.
    """
    if len(columns) == 1:
        return np.concatenate(list(map(time_texts_of, columns[0])))
    date, clock, *rest = map(name_column, columns)

    def holds(column: NameColumn, test: Callable[[str], bool]) -> NDArray[np.bool_]:
        return column.among(filter(test, column.values))

    is_offset = holds(clock, lambda cell: cell.lstrip().startswith(("+", "-")))
    days = list(map(without_midnight, date.values))
    joined = encode_texts(days + date.values)[date.codes + len(days) * is_offset]
    for codes, values in ((clock.codes, map(clock_of, clock.values)), *rest):
        joined = joined + encode_texts([f" {value}" for value in values])[codes]
    is_bare = holds(date, lambda cell: ":" not in without_midnight(cell))
    joined[holds(date, is_no_time) | (is_bare & holds(clock, is_no_time))] = b""
    return time_texts_of(joined)


def case_name(parts: Sequence[str]) -> str:
    """Joins a case's parts with +, quoting where two cases could clash. An empty part gives no name."""
    quoted = (join_names([part]) if "+" in part or part.startswith('"') else part for part in parts)
    return "+".join(quoted) if all(parts) else ""
