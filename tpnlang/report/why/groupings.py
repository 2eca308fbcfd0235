"""Turns an attribute, or the time of the start, into the groups of cases that are worth trying.

Rows are put in bins, and a group is one bin or a run of neighbouring bins. No outcome is looked at here,
so the number of groups is the number of tests.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from tpnlang.model.condition import number_in, settle_marks
from tpnlang.model.log import AttributeColumn, Indices, Mask
from tpnlang.model.time_zones import DAY
from tpnlang.report.why.names import names_codes
from tpnlang.report.why.results import FEWEST_CASES, HOUR, WEEKDAY, Kind

SAME = "the same throughout"
_RANGES = 10
_SAMPLE = 200
_MOSTLY = 0.9
_LONGEST_NAME = 60
_MOST_WORDS = 6
_HOUR = 3600
_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_PADDED = re.compile(r"0\d{3,}")
_DATE = re.compile(
    r"\d{4}([-/.])\d\d?\1\d\d?(?!\d)|\d\d?([-/.])\d\d?\2(\d\d){1,2}(?![\d.])|\d:\d\d(:\d\d|$| ?[ap]m)"
    r"|\d[-/. ]+(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/., ]+\d\d"
    r"|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.? \d\d?,? \d{4}",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Grouping:
    attribute: str
    kind: Kind
    bins: Indices
    """The bin of each row. Bin 0 holds those with no value."""
    runs: Indices
    """Each group's first bin, and the one after its last. A run that ends before it begins wraps round."""
    spell: Callable[[int, int], str]
    also_among: Mask | None = None
    """A group must also stand out among these rows, since being one of them may follow from the outcome."""
    is_doubtful: bool = False
    """Whether the rows may have their values only because they were slow."""

    def rows(self, run: int) -> Mask:
        first, end = map(int, self.runs[run])
        if first < end:
            return (self.bins >= first) & (self.bins < end)
        return (self.bins >= first) | ((self.bins < end) & (self.bins > 0))

    def sums(self, rows: Indices | slice, weight: NDArray[np.float64] | None = None) -> NDArray[np.float64]:
        """How many of these rows each group holds, or their total weight."""
        in_bins = np.bincount(
            self.bins[rows], None if weight is None else weight[rows], self.runs.max(initial=0) + 1
        )
        running = np.append(0, in_bins.cumsum())
        first, end = self.runs.T
        sums: NDArray[np.float64] = (
            running[end] - running[first] + (end <= first) * (running[-1] - running[1])
        )
        return sums


def groupings_of(name: str, column: AttributeColumn, case: Indices) -> list[Grouping] | str:
    """The ways to group rows by their values in `column`, or what the attribute is left out as."""
    counts = np.bincount(column.codes, minlength=len(column.values))
    used = [code for code in np.flatnonzero(counts).tolist() if column.values[code]]
    values = [column.values[code] for code in used]
    if not values or counts[used[0]] == len(case):
        return SAME
    sample = values[:: -(-len(values) // _SAMPLE)]
    if _mostly([bool(_DATE.search(value)) for value in sample]):
        return "dates"
    numbers = np.zeros(len(column.values), np.int64)
    numbers[used] = np.arange(1, len(used) + 1)
    bins = numbers[column.codes]
    runs = np.arange(1, len(used) + 1)[:, None] + np.arange(2)
    singles = Grouping(name, "value", bins, runs, lambda first, _: values[first - 1])
    cases = int(np.count_nonzero(np.bincount(case[bins > 0])))
    is_rare = len(values) > max(cases / 2, _RANGES)
    is_code = names_codes(name) or any(map(_PADDED.fullmatch, sample))
    if not is_code and (amounts := _amounts(values, sample)) is not None:
        is_whole = bool((amounts[~np.isnan(amounts)] % 1 == 0).all())
        if is_whole and len(values) >= max(cases, 2 * _RANGES) and _is_serial(amounts, bins):
            return "identifiers or free text"
        if len(values) > 2:
            ranges = _ranges(name, values, amounts, bins)
            return [singles, ranges] if is_whole and not is_rare else [ranges]
    is_prose = [len(value) > _LONGEST_NAME or len(value.split()) > _MOST_WORDS for value in sample]
    return "identifiers or free text" if is_rare or 2 * sum(is_prose) > len(sample) else [singles]


def _mostly(facts: list[bool]) -> bool:
    # One placeholder, such as `?` or `n/a`, may stand among few values.
    return any(facts) and sum(facts) >= min(_MOSTLY * len(facts), max(len(facts) - 1, 2))


def _amounts(values: list[str], sample: list[str]) -> NDArray[np.float64] | None:
    """Each value as a number, or NaN; None if the attribute is not one of numbers."""
    if not _mostly(
        [
            number_in(value.replace(",", ".", 1)) is not None or number_in(value) is not None
            for value in sample
        ]
    ):
        return None
    plain, _ = settle_marks(values)
    numbers = (number_in(plain.get(value, value)) for value in values)
    amounts = np.array([np.nan if number is None else float(number) for number in numbers])
    return np.where(np.isfinite(amounts), amounts, np.nan) if np.isfinite(amounts).any() else None


def _is_serial(amounts: NDArray[np.float64], bins: Indices) -> bool:
    """Whether distinct whole numbers count the cases: they leave few gaps, or they follow the log's order."""
    steps = np.diff(amounts[bins[bins > 0] - 1])
    is_dense = np.nanmax(amounts) - np.nanmin(amounts) < 2 * len(amounts)
    return bool(is_dense or max((steps >= 0).mean(), (steps <= 0).mean()) > _MOSTLY)


def _ranges(name: str, values: list[str], amounts: NDArray[np.float64], bins: Indices) -> Grouping:
    """Cuts numbers into tenths, each of which holds about as many rows."""
    order = np.argsort(amounts)[: np.count_nonzero(~np.isnan(amounts))]
    rising, reached = amounts[order], np.bincount(bins)[order + 1].cumsum()
    cuts = rising[np.searchsorted(reached, reached[-1] * np.arange(1, _RANGES + 1) / _RANGES)]
    tops = np.array(sorted(set((rising if len(rising) <= _RANGES else cuts).tolist())))
    lasts = np.searchsorted(rising, tops, "right") - 1

    def spell(first: int, end: int) -> str:
        low, high = values[order[lasts[first - 2] + 1 if first > 1 else 0]], values[order[lasts[end - 2]]]
        if low == high:
            return str(low)
        return (
            f"{high} or less" if first == 1 else f"{low} or more" if end > len(tops) else f"{low} to {high}"
        )

    of_values = np.append(0, np.where(np.isnan(amounts), 0, np.searchsorted(tops, amounts) + 1))
    runs = [run for run in combinations(range(1, len(tops) + 2), 2) if run != (1, len(tops) + 1)]
    return Grouping(name, "range", of_values[bins], np.array(runs, np.int64).reshape(-1, 2), spell)


def start_groupings(seconds: Indices, dated: Mask) -> Iterator[Grouping]:
    """Groups rows by the weekday and by the hour that the local clock showed at their starts."""

    def days(first: int, end: int) -> str:
        return " to ".join(dict.fromkeys([_DAYS[first - 1], _DAYS[end - 2]]))

    def hours(first: int, end: int) -> str:
        return f"{first - 1:02}:00 to {end - 2:02}:59"

    weekday, hour = (seconds // DAY + 3) % 7, seconds % DAY // _HOUR
    yield _cyclic(Grouping(WEEKDAY, "weekday", (weekday + 1) * dated, weekday[:0], days), (1, 2, 3))
    # Bare dates that were exported in another zone differ only by summer time.
    if (seconds[dated] % _HOUR).any() or np.ptp((hour[dated] + 12) % 24 if dated.any() else [0]) > 1:
        yield _cyclic(Grouping(HOUR, "hour", (hour + 1) * dated, hour[:0], hours), (1, 2, 3, 4, 6, 8, 12))


def _cyclic(grouping: Grouping, lengths: tuple[int, ...]) -> Grouping:
    """Gives the grouping its runs of so many bins in use. They may cross midnight, or the week's end."""
    used = (np.flatnonzero(np.bincount(grouping.bins)[1:]) + 1).tolist()
    runs = [
        (first, used[(place + length - 1) % len(used)] + 1)
        for length in lengths
        if 2 * length <= len(used)
        for place, first in enumerate(used)
    ]
    return replace(grouping, runs=np.array(runs, np.int64).reshape(-1, 2))


def large_enough(grouping: Grouping, weight: NDArray[np.float64]) -> Grouping:
    """Drops the groups that hold too few cases, or leave too few."""
    sizes = grouping.sums(slice(None), weight)
    return replace(
        grouping, runs=grouping.runs[np.minimum(sizes, weight.sum() - sizes) > FEWEST_CASES - 1e-6]
    )
