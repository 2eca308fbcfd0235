"""Calendars, which give opening hours, and working time, which passes only in those hours."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, tzinfo
from functools import cache, cached_property, lru_cache
from itertools import accumulate, chain, pairwise
from operator import attrgetter
from typing import NamedTuple

from tpnlang.model.public_holidays import find_holidays, known_holidays
from tpnlang.model.time_zones import (
    DAY,
    EPOCH,
    WEEK,
    ZONE_HISTORY,
    constant_offsets,
    cycles_outside,
    find_zone,
    missing_zone_database,
    year_of,
    year_start,
)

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


class DatedShift(NamedTuple):
    """One range of opening hours on a single date. The times are as in `Shift`."""

    day: date
    opens: int
    closes: int


@dataclass(frozen=True)
class Calendar:
    """Weekly opening hours in a time zone, and the dates that differ. Invalid values raise ValueError."""

    name: str
    shifts: tuple[Shift, ...]
    zone: str = "UTC"
    closed: tuple[date, ...] = ()
    """No shift begins on these days, nor on a holiday."""
    holidays: tuple[str, ...] = ()
    """Codes of countries or of their subdivisions, such as IT or US-CA.

    A day that they work in exchange for a holiday has the hours of the first open day of the week.
    """
    dated_shifts: tuple[DatedShift, ...] = ()
    """These replace all other hours of their dates, holiday or not."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "shifts", tuple(sorted({Shift(*shift) for shift in self.shifts})))
        object.__setattr__(self, "closed", tuple(sorted(set(self.closed))))
        object.__setattr__(self, "holidays", tuple(dict.fromkeys(self.holidays)))
        object.__setattr__(self, "dated_shifts", tuple(sorted({DatedShift(*s) for s in self.dated_shifts})))
        if not self.shifts:
            raise ValueError("a calendar that is never open measures no time")
        for shift in self.shifts:
            if not (0 <= shift.weekday < 7 and _has_valid_hours(shift)):
                raise ValueError(f"{shift} is not a weekday with two times of day")
        for dated in self.dated_shifts:
            if type(dated.day) is not date or not _has_valid_hours(dated):
                raise ValueError(f"{dated} is not a date with two times of day")
        if both := {dated.day for dated in self.dated_shifts}.intersection(self.closed):
            raise ValueError(f"{min(both)} is both open and closed")
        if find_zone(self.zone) is None:
            raise ValueError(
                missing_zone_database(self.zone)
                or f"{self.zone!r} is not a time zone; try one like Europe/Rome or +01:00"
            )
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
        for shift in self.shifts:
            days[shift.weekday].append(_since_midnight(shift))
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


def _has_valid_hours(shift: Shift | DatedShift) -> bool:
    return 0 <= shift.opens < DAY_MINUTES and 0 <= shift.closes <= DAY_MINUTES and shift.opens != shift.closes


def _since_midnight(shift: Shift | DatedShift) -> tuple[int, int]:
    return 60 * shift.opens, 60 * shift.closes + DAY * (shift.closes < shift.opens)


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


class CalendarSegment(NamedTuple):
    start: int
    """The instant at which the segment begins."""
    worked: int
    """The working time at `start`."""
    offset: int
    is_weekly: bool
    """Whether it follows the weekly hours."""
    is_extra: bool
    """Whether it is open throughout, outside the weekly hours. A segment that is neither is closed."""


class WorkingTime:
    """Converts an instant to the whole seconds for which a calendar has been open, and back.

    A calendar is open at an instant if its zone's clocks then show a time inside a shift. Each year is cut
    into segments wherever the zone's offset changes, or a date's hours depart from the weekly ones. Within a
    segment the calendar is closed throughout, open throughout, or follows its weekly hours, whose sum up to
    any reading is a division and a search. So working time is a segment's base plus the time open within it.
    The method is the project's own.

    Years are worked out when first needed, outwards from 2020, where working time is 0. Outside the history
    of the zone and the dates that differ, a year depends only on its length and first weekday, and all
    repeats after 400 years. So a distant stamp costs a bounded set-up, and each later one two searches.
    """

    def __init__(self, calendar: Calendar) -> None:
        self.calendar, self.zone = calendar, calendar.tzinfo
        self.opens = [start for start, _ in calendar.week]
        self.sums = [0, *accumulate(end - start for start, end in calendar.week)]
        """The week's working time at each of `opens`, and at its end."""
        self._dated: dict[int, dict[date, _Ranges]] = {}
        for day in calendar.closed:
            self._dated.setdefault(day.year, {})[day] = []
        for shift in calendar.dated_shifts:
            self._dated.setdefault(shift.day.year, {}).setdefault(shift.day, []).append(
                _since_midnight(shift)
            )
        years = set(ZONE_HISTORY).union(self._dated)
        for holidays in map(known_holidays, calendar.holidays):
            years.update(range(holidays.start_year, holidays.end_year + 1))
        self._irregular = {year + step for year in years for step in (-1, 0, 1)}
        self._first, self._last = min(self._irregular) - 400, max(self._irregular) + 401
        self._at_new_year = {_ORIGIN_YEAR: 0}
        self._shapes: dict[int | tuple[bool, int, int], list[CalendarSegment]] = {}
        self._holidays = cache(known_holidays)
        self.segments = cache(self._segments)

    def worked(self, instant: int) -> int:
        segments = self.segments(year_of(instant))
        start, worked, offset, is_weekly, is_extra = segments[
            bisect_right(segments, instant, key=attrgetter("start")) - 1
        ]
        if is_extra:
            return worked + instant - start
        return worked + is_weekly * (self.weekly(instant + offset) - self.weekly(start + offset))

    def instant(self, worked: int) -> int:
        """The start of the open second that takes working time from `worked` to one more."""
        segments = self.segments(self.year_reaching(worked))
        start, base, offset, _, is_extra = segments[
            bisect_right(segments, worked, key=attrgetter("worked")) - 1
        ]
        if is_extra:
            return start + worked - base
        weeks, rest = divmod(worked - base + self.weekly(start + offset), self.sums[-1])
        index = bisect_right(self.sums, rest) - 1
        return MONDAY + weeks * WEEK + self.opens[index] + rest - self.sums[index] - offset

    def weekly(self, reading: int) -> int:
        """The working time up to a local clock reading, were there only the weekly hours and no zone."""
        weeks, rest = divmod(reading - MONDAY, WEEK)
        index = bisect_left(self.opens, rest) - 1
        within = min(self.sums[index] + rest - self.opens[index], self.sums[index + 1]) if index >= 0 else 0
        return weeks * self.sums[-1] + within

    def year_reaching(self, worked: int) -> int:
        """The year in which working time passes this value."""
        year, direction = _ORIGIN_YEAR, 1 if worked > 0 else -1
        # Each jump leaves only the share of the distance that is lost to closed days. Extra hours can make
        # one overshoot, and jumping back might never end.
        while (jump := int((worked - self.at_new_year(year)) / (self.sums[-1] * 54))) * direction > 0:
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
            CalendarSegment(begin + start, base + worked, offset, is_weekly, is_extra)
            for start, worked, offset, is_weekly, is_extra in self._shape(year)[:-1]
        ]

    def _shape(self, year: int) -> list[CalendarSegment]:
        """A year's segments, counted from its start, and an empty one at its end."""
        begin, end = year_start(year), year_start(year + 1)
        key = year if year in self._irregular else (year < _ORIGIN_YEAR, begin % WEEK, end - begin)
        if key not in self._shapes:
            shape, worked = [], 0
            lost, extra = self._changed_readings(year)
            edges = sorted({*lost, *extra})
            for first, last, offset in constant_offsets(self.zone, begin, end):
                inside = edges[bisect_right(edges, first + offset) : bisect_left(edges, last + offset)]
                for start, stop in pairwise([first + offset, *inside, last + offset]):
                    is_extra = bisect_right(extra, start) % 2 == 1
                    is_weekly = not is_extra and bisect_right(lost, start) % 2 == 0
                    shape.append(CalendarSegment(start - offset - begin, worked, offset, is_weekly, is_extra))
                    worked += (
                        stop - start if is_extra else is_weekly * (self.weekly(stop) - self.weekly(start))
                    )
            self._shapes[key] = [*shape, CalendarSegment(end - begin, worked, 0, False, False)]
        return self._shapes[key]

    def _changed_readings(self, year: int) -> tuple[list[int], list[int]]:
        """The edges of the local times around a year that the weekly hours lose, and that they gain."""
        if year not in self._irregular:
            return [], []
        changed = self._changed_days(year)

        def shifts(days: Iterable[int], hours: dict[int, _Ranges]) -> _Ranges:
            return _union(
                (day * DAY + start, day * DAY + end)
                for day in days
                for start, end in hours.get(day, self.calendar.days[(day - MONDAY // DAY) % 7])
            )

        lost: _Ranges = []
        extra: _Ranges = []
        for day in changed:
            # A night shift may cover the same hours as a shift of the next day.
            around = (day - 1, day, day + 1)
            for shift in shifts([day], {}):
                lost += _without(shift, shifts(around, changed))
            for shift in shifts([day], changed):
                extra += _without(shift, shifts(around, {}))
        return list(chain(*_union(lost))), list(chain(*_union(extra)))

    def _changed_days(self, year: int) -> dict[int, _Ranges]:
        """The days since 1970, in and around a year, that have other hours than their weekday's."""
        years = (year - 1, year, year + 1)
        countries = [self._holidays(code, each) for code in self.calendar.holidays for each in years]
        usual = next(filter(None, self.calendar.days))
        hours = {day: usual for holidays in countries for day in holidays.weekend_workdays}
        hours |= {day: [] for holidays in countries for day in holidays}
        for each in years:
            hours |= self._dated.get(each, {})
        near = range(year_start(year) // DAY - 3, year_start(year + 1) // DAY + 2)
        numbered = {day.toordinal() - EPOCH.toordinal(): own for day, own in hours.items()}
        return {day: own for day, own in numbered.items() if day in near}


def _without(shift: tuple[int, int], others: _Ranges) -> Iterator[tuple[int, int]]:
    start, end = shift
    for low, high in [*others, (end, end)]:
        if start < min(low, end):
            yield start, min(low, end)
        start = max(start, high)


@lru_cache(maxsize=16)
def working_time(calendar: Calendar) -> WorkingTime:
    return WorkingTime(calendar)
