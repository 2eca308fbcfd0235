"""Working time against a naive count of minutes, and the array form against the one for single stamps."""

from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from itertools import accumulate
from random import Random
from zoneinfo import ZoneInfo

import holidays
import numpy as np
import pytest

from tpnlang.model.calendar import Calendar, DatedShift, Shift, WorkingTime
from tpnlang.model.net import Net
from tpnlang.model.time_scale import is_tie, run_stamps, scale_of
from tpnlang.model.time_scale_arrays import NO_OFFSET, clock_ticks, run_ticks, stamp_ticks
from tpnlang.model.time_text import format_duration, stamp_text
from tpnlang.model.trace import Event, Stamp, Stamps, Trace
from tpnlang.syntax.literals import read_stamp

OFFICE = Calendar("office", tuple(Shift(day, 540, 1020) for day in range(5)), "Europe/Rome")
NET = Net("N", (), unit=Fraction(3600), calendar=OFFICE)
PERIODS = [
    ("Europe/Rome", "IT", "2026-03-27"),
    ("Europe/Rome", "IT", "2026-10-23"),
    ("America/Los_Angeles", "US-CA", "2025-12-29"),
    ("America/Sao_Paulo", "BR", "2017-10-11"),
    ("Australia/Lord_Howe", "AU-NSW", "2026-04-02"),
    ("Pacific/Apia", "NZ", "2011-12-27"),
    ("Europe/Berlin", "DE-BY", "2019-12-29"),
    ("Europe/Rome", "IT", "9000-03-27"),
    ("Europe/London", "GB", "2501-10-27"),
    ("UTC", "IT", "0002-12-28"),
    ("Asia/Shanghai", "CN", "2025-02-03"),
    ("Asia/Shanghai", "CN", "2011-12-28"),
]
MINUTES = 7 * 1440


def stamp(text):
    return Stamp.of_reading(*read_stamp(text))


def random_calendar(random, zone, code, first):
    shifts = [
        Shift(random.randrange(7), *random.sample(range(0, 1440, 30), 2)) for _ in range(random.randint(1, 9))
    ]
    shifts += [Shift(5, 1320, 150), Shift(6, 120, 1440)][: random.randrange(3)]
    closed = [first.date() + timedelta(random.randrange(7)) for _ in range(random.randrange(3))]
    days = [first.date() + timedelta(random.randrange(-1, 7)) for _ in range(random.randrange(6))]
    dated = [DatedShift(day, *random.sample(range(0, 1440, 30), 2)) for day in days if day not in closed]
    return Calendar("c", tuple(shifts), zone, tuple(closed), (code,), tuple(dated))


def open_minutes(calendar, first):
    zone = ZoneInfo(calendar.zone)
    days_off = holidays.country_holidays(*calendar.holidays[0].split("-"))
    days = [first.date() + timedelta(n) for n in range(-3, 10)]

    def hours_of(day):
        if dated := [times for own, *times in calendar.dated_shifts if own == day]:
            return dated
        if day in calendar.closed or day in days_off:
            return []
        weekday = min(calendar.shifts).weekday if day in days_off.weekend_workdays else day.weekday()
        return [times for own, *times in calendar.shifts if own == weekday]

    hours = {day: hours_of(day) for day in days}
    for minute in range(MINUTES):
        local = (first + timedelta(minutes=minute)).astimezone(zone)
        today, at = local.date(), local.hour * 60 + local.minute
        yesterday = today - timedelta(1)
        yield any(opens <= at and (at < closes or closes < opens) for opens, closes in hours[today]) or any(
            at < closes < opens for opens, closes in hours[yesterday]
        )


@pytest.mark.parametrize("seed", range(36))
def test_working_time_is_the_count_of_open_minutes(seed):
    random = Random(seed)
    zone, code, day = PERIODS[seed % len(PERIODS)]
    first = datetime.fromisoformat(day).replace(tzinfo=UTC)
    net = Net("N", (), unit=Fraction(60), calendar=random_calendar(random, zone, code, first))
    scale, begin = scale_of(net), int(first.timestamp())
    is_open = list(open_minutes(net.calendar, first))
    counts, zero = [0, *accumulate(is_open)], scale.time(Stamp(Fraction(begin), 0))

    ticks = (begin + 60 * np.arange(MINUTES + 1)) * 10
    assert (
        clock_ticks(net, ticks, np.zeros(len(ticks), np.int32), 10) // 600 - int(zero * 60) / 60
    ).tolist() == counts
    for minute in random.sample(range(MINUTES), 60):
        half = Fraction(61, 2)
        time = scale.time(Stamp(begin + 60 * minute + half, 0))
        assert time - zero == counts[minute] + is_open[minute] * half / 60
        if 0 < counts[minute] < counts[-1]:
            opening = scale.stamp(zero + counts[minute], 0)
            closing = scale.stamp(zero + counts[minute], 0, earliest=True)
            assert opening.seconds == begin + 60 * (counts.index(counts[minute] + 1) - 1)
            assert closing.seconds == begin + 60 * counts.index(counts[minute])
            local = datetime.fromtimestamp(int(opening.seconds), ZoneInfo(zone))
            assert opening.offset == local.utcoffset().total_seconds()


def columns(stamps):
    offsets = [NO_OFFSET if one.offset is None else one.offset for one in stamps]
    return [int(one.seconds * 10) for one in stamps], offsets


@pytest.mark.parametrize("seed", range(26))
def test_arrays_agree_with_single_stamps(seed):
    random = Random(seed)
    zone, code, day = PERIODS[seed % len(PERIODS)]
    first = datetime.fromisoformat(day).replace(tzinfo=UTC)
    options = {12: {"clock": "wall"}, 13: {}}.get(
        seed, {"calendar": random_calendar(random, zone, code, first)}
    )
    net = Net("N", (), unit=Fraction(1, 10), **options)
    scale = scale_of(net)
    seconds = sorted(int(first.timestamp()) + random.randrange(336) * 1800 for _ in range(150))
    stamps = [
        Stamp(s + Fraction(random.randrange(2), 10), random.choice([None, 0, 7200])) for s in [0, *seconds]
    ]
    time, offset = map(np.array, columns(stamps))
    clock = clock_ticks(net, time, offset, 10)
    times = [scale.time(one) for one in stamps]
    assert clock.tolist() == times
    for earliest in (False, True):
        landed = [scale.stamp(at, one.offset, earliest) for at, one in zip(times, stamps, strict=True)]
        assert [scale.time(one) for one in landed] == times
        assert tuple(c.tolist() for c in stamp_ticks(net, clock, offset, 10, earliest)) == columns(landed)
    kept = np.array([random.random() < 0.5 for _ in stamps])
    order = np.argsort(clock, kind="stable")
    run = run_stamps(net, [(times[i], stamps[i].offset, stamps[i] if kept[i] else None) for i in order])
    found = run_ticks(net, 0 * order, clock[order], offset[order], kept[order], time[order], 10)
    assert tuple(c.tolist() for c in found) == columns(run)


def test_a_distant_stamp_needs_a_bounded_number_of_years():
    working = WorkingTime(Calendar("c", (Shift(6, 0, 1440),), "Europe/Rome"))
    for instant in (-62135596800, 253402300799, 10**30, -(10**30)):
        assert working.worked(working.instant(working.worked(instant))) == working.worked(instant)
    assert len(working._shapes) < 310
    assert len(working._at_new_year) < 1100


def test_one_date_may_be_open_for_longer_than_many_years_of_weekly_hours():
    calendar = Calendar("c", (Shift(0, 540, 541),), dated_shifts=(DatedShift(date(2026, 3, 3), 0, 1440),))
    working, noon = WorkingTime(calendar), int(stamp("2026-03-03T12:00Z").seconds)
    assert working.instant(working.worked(noon)) == noon


@pytest.mark.parametrize(
    ("shift", "message"),
    [
        ((date(2026, 1, 5), 540, 600), "2026-01-05 is both open and closed"),
        ((date(2026, 1, 6), 540, 540), "not a date with two times"),
        (("2026-01-06", 540, 600), "not a date with two times"),
    ],
)
def test_a_wrong_dated_shift_is_refused(shift, message):
    with pytest.raises(ValueError, match=message):
        Calendar("c", OFFICE.shifts, closed=(date(2026, 1, 5),), dated_shifts=(shift,))


def test_an_unmoved_event_keeps_its_stamp_and_a_moved_one_lands_in_opening_hours():
    saturday, sunday = stamp("2026-03-28T11:00+01:00"), stamp("2026-03-29T11:00Z")
    time = scale_of(NET).time(saturday)
    seen = [stamp("2026-03-27T10:00+01:00"), saturday, None, sunday, stamp("2026-03-31T10:00+01:00")]
    assert [stamp_text(one) for one in run_stamps(NET, [(time, 3600, one) for one in seen])] == [
        "2026-03-27T17:00:00+01:00",
        "2026-03-28T11:00:00+01:00",
        "2026-03-29T11:00:00Z",
        "2026-03-29T11:00:00Z",
        "2026-03-30T09:00:00+02:00",
    ]


def test_events_are_ties_only_if_their_real_stamps_are_equal():
    stamps = tuple(map(stamp, ["2026-03-07T10:00Z", "2026-03-07T11:00", "2026-03-07T12:00"]))
    events = tuple(Event("a", scale_of(NET).time(one), one.offset) for one in stamps)
    assert len({event.time for event in events}) == 1
    trace = Trace("t", events, stamps=Stamps(stamps))
    assert [is_tie(NET, trace, event) for event in range(3)] == [False, True, False]


def test_working_time_is_worded_in_hours_and_says_so():
    assert format_duration(NET, Fraction(61, 2)) == "30 h 30 min of working time"
    assert format_duration(NET, Fraction(48), brief=True) == "48 h"


@pytest.mark.parametrize(
    ("shifts", "day", "week"),
    [
        ([(0, 540, 720), (0, 660, 1020), (1, 540, 1020)], 8, 16),
        ([(day, 1320, 360) for day in range(7)], 8, 56),
        ([(0, 0, 1440), (5, 540, 720)], None, 27),
    ],
)
def test_a_working_day_and_week(shifts, day, week):
    calendar = Calendar("c", shifts, closed=(date(2026, 1, 5),))
    assert (calendar.day_seconds, calendar.week_seconds) == (day and day * 3600, week * 3600)
