"""A log's rows as read, gathered batch by batch into compact columns."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from tpnlang.source.text import clean_name

STAMP_BYTES = 72
"""Longer than any real stamp. A longer cell is cut to this, and is no time."""
LIFECYCLE = "lifecycle"
"""Stands for the lifecycle value among the parts of an activity."""

_NO_TIME = frozenset(("", "?", "-", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n"))
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u202a\u202c"
_IN_TIMES = str.maketrans("−", "-", _INVISIBLE)
_MIDNIGHT = re.compile(r"[T ](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? AM)$")

Texts = NDArray[np.bytes_]
_Value = TypeVar("_Value", str, bytes)


class Roles(NamedTuple):
    """Which columns or XES keys hold what. The cells of several time columns are joined."""

    case: str
    activity: tuple[str, ...]
    time: tuple[str, ...] = ()
    start: tuple[str, ...] = ()
    lifecycle: str | None = None

    @property
    def names(self) -> list[str]:
        """The columns that hold names and not times."""
        # With a start column, the lifecycle values are made and not read.
        parts = (part for part in self.activity[1:] if not (self.start and part == LIFECYCLE))
        return list(dict.fromkeys(filter(None, (self.case, self.activity[0], *parts, self.lifecycle))))

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys((*self.names, *self.time, *self.start)))


class Names(NamedTuple):
    """A column in which each distinct name is kept once."""

    codes: NDArray[np.int32]
    values: list[str]

    def at(self, rows: NDArray[np.int64] | NDArray[np.bool_]) -> "Names":
        return Names(self.codes[rows], self.values)

    def renamed(self, values: Sequence[str]) -> "Names":
        """With one new name for each old one. Names that become equal are merged."""
        codes, distinct = number_distinct(values)
        return Names(codes[self.codes], distinct)

    def among(self, wanted: Iterable[str]) -> NDArray[np.bool_]:
        chosen = set(wanted)
        return np.fromiter(map(chosen.__contains__, self.values), np.bool_, len(self.values))[self.codes]

    def compacted(self) -> "Names":
        """With only the names in use, in order of first use."""
        first = np.full(len(self.values), len(self.codes))
        np.minimum.at(first, self.codes, np.arange(len(self.codes)))
        order = np.argsort(first, kind="stable")
        used = order[: np.count_nonzero(first < len(self.codes))].tolist()
        return Names(np.argsort(order).astype(np.int32)[self.codes], [self.values[code] for code in used])


class Table(NamedTuple):
    roles: Roles
    names: Mapping[str, Names]
    time: Texts
    start: Texts | None
    line: NDArray[np.int64]


class TableBuilder:
    def __init__(self, roles: Roles) -> None:
        self.roles = roles
        self._numbers: dict[str, defaultdict[str, int]] = {name: _numbering() for name in roles.names}
        self._codes: dict[str, list[NDArray[np.int32]]] = {name: [] for name in roles.names}
        self._times: dict[tuple[str, ...], list[Texts]] = {roles.time: [], roles.start: []}
        self._lines: list[NDArray[np.int64]] = []

    def add(self, cells: Mapping[str, Sequence[str]], lines: Sequence[int] | NDArray[np.int64]) -> None:
        """More rows, column by column."""
        self._lines.append(np.asarray(lines, np.int64))
        for name, numbers in self._numbers.items():
            self._codes[name].append(np.fromiter(map(numbers.__getitem__, cells[name]), np.int32, len(lines)))
        for columns, batches in self._times.items():
            if columns:
                batches.append(texts(_joined([cells[name] for name in columns])))

    def finish(self) -> Table:
        self.add(dict.fromkeys(self.roles.columns, ()), ())
        line = np.concatenate(self._lines)
        names = {
            name: Names(np.concatenate(self._codes[name]), []).renamed(list(map(tidy, numbers)))
            for name, numbers in self._numbers.items()
        }
        times = {columns: np.concatenate(batches) for columns, batches in self._times.items() if columns}
        time = times.get(self.roles.time, np.zeros(len(line), "S1"))
        return Table(self.roles, names, time, times.get(self.roles.start), line)


def tidy(name: str) -> str:
    """Without the blanks and the invisible marks that copying and joining files leave around it."""
    name = clean_name(name).strip()
    while not name.isascii() and (inner := name.strip(_INVISIBLE).strip()) != name:
        name = inner
    return name


def is_no_time(cell: str) -> bool:
    return cell.strip().lower() in _NO_TIME


def holds_no_time(cells: Texts) -> NDArray[np.bool_]:
    """`is_no_time`, for a whole column."""
    cells = np.strings.strip(cells)
    short = np.strings.str_len(cells) <= max(map(len, _NO_TIME))
    codes, distinct = number_distinct(cells[short].tolist())
    short[short] = np.array([is_no_time(cell.decode(errors="replace")) for cell in distinct], np.bool_)[codes]
    return short


def without_midnight(date: str) -> str:
    """Spreadsheets and frames give a bare date a clock of zeros."""
    return _MIDNIGHT.sub("", date.strip())


def number_distinct(values: Sequence[_Value]) -> tuple[NDArray[np.int32], list[_Value]]:
    """A number for each value, and the distinct values in order of first use."""
    numbers: defaultdict[_Value, int] = _numbering()
    return np.fromiter(map(numbers.__getitem__, values), np.int32, len(values)), list(numbers)


def texts(cells: Sequence[str]) -> Texts:
    """Times as fixed-width UTF-8, which numpy can parse in bulk."""
    width = max(map(len, cells), default=0)
    if width < STAMP_BYTES and "".join(cells).isascii():
        return np.array(cells, f"S{width or 1}")
    encoded = (tidy(cell).translate(_IN_TIMES).encode(errors="replace") for cell in cells)
    return np.array([cell[:STAMP_BYTES] + b"..." * (len(cell) > STAMP_BYTES) for cell in encoded], np.bytes_)


def _joined(columns: list[Sequence[str]]) -> Sequence[str]:
    return columns[0] if len(columns) == 1 else list(map(_join, *columns))


def _join(date: str, clock: str, *rest: str) -> str:
    """A date whose time of day is missing is no time, and not midnight."""
    day = without_midnight(date)
    if is_no_time(date) or (is_no_time(clock) and ":" not in day):
        return ""
    return " ".join((date if clock.lstrip().startswith(("+", "-")) else day, clock, *rest))


def _numbering() -> defaultdict[_Value, int]:
    return defaultdict(count().__next__)
