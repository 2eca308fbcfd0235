"""Calendars, which give opening hours, and working time, which passes only in those hours."""

import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, tzinfo
from functools import cache, cached_property, lru_cache
from itertools import accumulate, pairwise
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

from tpnlang.model.time_zones import (
    DAY,
    EPOCH,
    WEEK,
    ZONE_HISTORY,
    constant_offsets,
    cycles_outside,
    find_zone,
    year_of,
    year_start,
)

if TYPE_CHECKING:
    from holidays import HolidayBase

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DAY_MINUTES = 24 * 60
_Ranges = list[tuple[int, int]]
"""Half-open ranges of seconds."""

_ORIGIN_YEAR = 2020
MONDAY = 4 * DAY
"""The start of the first Monday of 1970, in seconds."""


class Shift(NamedTuple):
    """One range of opening hours. It belongs to the day on which it begins."""

    weekday: int
    """0 is Monday."""
    opens: int
    """Minutes since midnight, like `closes`."""
    closes: int
    """The end of the shift, which is on the next day if it is less than `opens`."""


@dataclass(frozen=True)
class Calendar:
    """Weekly opening hours in a time zone, less closed days. Invalid values raise ValueError."""

    name: str
    shifts: tuple[Shift, ...]
    zone: str = "UTC"
    closed: tuple[date, ...] = ()
    """No shift begins on these days, nor on a holiday."""
    holidays: tuple[str, ...] = ()
    """Codes of countries or of their subdivisions, such as IT or US-CA."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "shifts", tuple(sorted({Shift(*shift) for shift in self.shifts})))
        object.__setattr__(self, "closed", tuple(sorted(set(self.closed))))
        object.__setattr__(self, "holidays", tuple(dict.fromkeys(self.holidays)))
        if not self.shifts:
            raise ValueError("a calendar that is never open measures no time")
        for weekday, opens, closes in self.shifts:
            if not (
                0 <= weekday < 7
                and 0 <= opens < DAY_MINUTES
                and opens != closes
                and 0 <= closes <= DAY_MINUTES
            ):
                raise ValueError(f"{Shift(weekday, opens, closes)} is not a weekday with two times of day")
        if find_zone(self.zone) is None:
            raise ValueError(f"{self.zone!r} is not a time zone; try one like Europe/Rome or +01:00")
        for code in self.holidays:
            if find_holidays(code) is None:
                raise ValueError(
                    f"{code!r} is not the code of a country or a subdivision, such as IT or US-CA"
                )

    @property
    def tzinfo(self) -> tzinfo:
        zone = find_zone(self.zone)
        assert zone is not None
        return zone

    @cached_property
    def days(self) -> list[_Ranges]:
        """For each weekday, its shifts since its midnight."""
        days: list[_Ranges] = [[] for _ in WEEKDAYS]
        for weekday, opens, closes in self.shifts:
            days[weekday].append((60 * opens, 60 * closes + DAY * (closes < opens)))
        return [_union(ranges) for ranges in days]

    @cached_property
    def week(self) -> _Ranges:
        """The opening hours since Monday 00:00."""
        ranges = [(n * DAY + start, n * DAY + end) for n, day in enumerate(self.days) for start, end in day]
        wrapped = [(0, end - WEEK) for _, end in ranges if end > WEEK]
        return _union([(start, min(end, WEEK)) for start, end in ranges] + wrapped)

    @cached_property
    def day_seconds(self) -> int | None:
        """The length of a working day; None if open days differ."""
        lengths = {_length(day) for day in self.days if day}
        return lengths.pop() if len(lengths) == 1 else None

    @cached_property
    def week_seconds(self) -> int:
        return _length(self.week)


def _union(ranges: Iterable[tuple[int, int]]) -> _Ranges:
    merged: _Ranges = []
    for start, end in sorted(ranges):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged


def _length(ranges: _Ranges) -> int:
    return sum(end - start for start, end in ranges)


def find_holidays(code: str, year: int | None = None) -> "HolidayBase | None":
    """The public holidays of a country or a subdivision in one year; None for an unknown code."""
    match = re.fullmatch(r"([A-Za-z]{2,3})(?:-(.+))?", code)
    if match is None:
        return None
    from holidays import country_holidays

    with warnings.catch_warnings(action="ignore"):
        for subdivision in (match[2], match[2] and match[2].upper()):
            try:
                return country_holidays(match[1].upper(), subdivision, years=year)
            except NotImplementedError:
                continue
    return None


class CalendarSegment(NamedTuple):
    start: int
    """The instant at which the segment begins."""
    worked: int
    """The working time at `start`."""
    offset: int
    is_open: bool
    """Whether it follows the weekly hours."""


class WorkingTime:
    """Converts an instant to the whole seconds for which a calendar has been open, and back.

    A calendar is open at an instant if its zone's clocks then show a time inside a shift. Each year is cut
    into segments wherever the zone's offset changes or a closed day's shifts begin or end. Within a segment
    the calendar is either closed throughout or follows its weekly hours, whose sum up to any reading is a
    division and a search. So working time is a segment's base plus that sum. The method is the project's own.

    Years are worked out when first needed, outwards from 2020, where working time is 0. Outside the history
    of the zone and the closed days, a year depends only on its length and first weekday, and all repeats
    after 400 years. So a distant stamp costs a bounded set-up, and each stamp after it two binary searches.
    """

    def __init__(self, calendar: Calendar) -> None:
        self.calendar, self.zone = calendar, calendar.tzinfo
        self.opens = [start for start, _ in calendar.week]
        self.sums = [0, *accumulate(end - start for start, end in calendar.week)]
        """The week's working time at each of `opens`, and at its end."""
        self._closed: dict[int, set[int]] = {}
        for day in calendar.closed:
            self._closed.setdefault(day.year, set()).add(day.toordinal() - EPOCH.toordinal())
        years = set(ZONE_HISTORY).union(self._closed)
        for holidays in map(find_holidays, calendar.holidays):
            assert holidays is not None
            years.update(range(holidays.start_year, holidays.end_year + 1))
        self._irregular = {year + step for year in years for step in (-1, 0, 1)}
        self._first, self._last = min(self._irregular) - 400, max(self._irregular) + 401
        self._at_new_year = {_ORIGIN_YEAR: 0}
        self._shapes: dict[int | tuple[bool, int, int], list[CalendarSegment]] = {}
        self._closed_days = cache(self._find_closed_days)
        self.segments = cache(self._segments)

    def worked(self, instant: int) -> int:
        segments = self.segments(year_of(instant))
        start, worked, offset, is_open = segments[
            bisect_right(segments, instant, key=attrgetter("start")) - 1
        ]
        return worked + is_open * (self.weekly(instant + offset) - self.weekly(start + offset))

    def instant(self, worked: int) -> int:
        """The start of the open second that takes working time from `worked` to one more."""
        segments = self.segments(self.year_reaching(worked))
        start, base, offset, _ = segments[bisect_right(segments, worked, key=attrgetter("worked")) - 1]
        weeks, rest = divmod(worked - base + self.weekly(start + offset), self.sums[-1])
        index = bisect_right(self.sums, rest) - 1
        return MONDAY + weeks * WEEK + self.opens[index] + rest - self.sums[index] - offset

    def weekly(self, reading: int) -> int:
        """The working time up to a local clock reading, were there no closed days and no zone."""
        weeks, rest = divmod(reading - MONDAY, WEEK)
        index = bisect_left(self.opens, rest) - 1
        within = min(self.sums[index] + rest - self.opens[index], self.sums[index + 1]) if index >= 0 else 0
        return weeks * self.sums[-1] + within

    def year_reaching(self, worked: int) -> int:
        """The year in which working time passes this value."""
        year = _ORIGIN_YEAR
        # Each jump leaves only the share of the distance that is lost to closed days.
        while jump := int((worked - self.at_new_year(year)) / (self.sums[-1] * 54)):
            year += jump
        while self.at_new_year(year) > worked:
            year -= 1
        while self.at_new_year(year + 1) <= worked:
            year += 1
        return year

    def at_new_year(self, year: int) -> int:
        known = self._at_new_year
        if year in known:
            return known[year]
        if cycles := cycles_outside(year, self._first, self._last + 1, 400):
            edge = self._first if cycles < 0 else self._last - 400
            cycle = self.at_new_year(edge + 400) - self.at_new_year(edge)
            return self.at_new_year(year - 400 * cycles) + cycles * cycle
        for past in range(max(known), year):
            known[past + 1] = known[past] + self._shape(past)[-1].worked
        for past in range(min(known) - 1, year - 1, -1):
            known[past] = known[past + 1] - self._shape(past)[-1].worked
        return known[year]

    def _segments(self, year: int) -> list[CalendarSegment]:
        begin, base = year_start(year), self.at_new_year(year)
        return [
            CalendarSegment(begin + start, base + worked, offset, is_open)
            for start, worked, offset, is_open in self._shape(year)[:-1]
        ]

    def _shape(self, year: int) -> list[CalendarSegment]:
        """A year's segments, counted from its start, and an empty one at its end."""
        begin, end = year_start(year), year_start(year + 1)
        key = year if year in self._irregular else (year < _ORIGIN_YEAR, begin % WEEK, end - begin)
        if key not in self._shapes:
            shape, worked = [], 0
            closed = [edge for edges in self._closed_readings(year) for edge in edges]
            for first, last, offset in constant_offsets(self.zone, begin, end):
                low, high = bisect_right(closed, first + offset), bisect_left(closed, last + offset)
                for index, (start, stop) in enumerate(
                    pairwise([first + offset, *closed[low:high], last + offset]), low
                ):
                    shape.append(CalendarSegment(start - offset - begin, worked, offset, index % 2 == 0))
                    worked += 0 if index % 2 else self.weekly(stop) - self.weekly(start)
            self._shapes[key] = [*shape, CalendarSegment(end - begin, worked, 0, False)]
        return self._shapes[key]

    def _closed_readings(self, year: int) -> _Ranges:
        """The local times in and around a year that only the shifts of closed days cover."""
        if year not in self._irregular:
            return []
        closed = {day for step in (-1, 0, 1) for day in self._closed_days(year + step)}
        near = range(year_start(year) // DAY - 3, year_start(year + 1) // DAY + 2)
        lost: _Ranges = []
        for day in filter(near.__contains__, closed):
            kept = [
                shift for other in (day - 1, day + 1) if other not in closed for shift in self._shifts(other)
            ]
            for shift in self._shifts(day):
                lost += _without(shift, _union(kept))
        return _union(lost)

    def _shifts(self, day: int) -> _Ranges:
        midnight = day * DAY
        return [
            (midnight + start, midnight + end) for start, end in self.calendar.days[(day - MONDAY // DAY) % 7]
        ]

    def _find_closed_days(self, year: int) -> set[int]:
        """A year's holidays and closed days, in days since 1970."""
        dates = (day for code in self.calendar.holidays for day in find_holidays(code, year) or ())
        return {day.toordinal() - EPOCH.toordinal() for day in dates}.union(self._closed.get(year, ()))


def _without(shift: tuple[int, int], others: _Ranges) -> Iterator[tuple[int, int]]:
    start, end = shift
    for low, high in [*others, (end, end)]:
        if start < min(low, end):
            yield start, min(low, end)
        start = max(start, high)


@lru_cache(maxsize=16)
def working_time(calendar: Calendar) -> WorkingTime:
    return WorkingTime(calendar)
