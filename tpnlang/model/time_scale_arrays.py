"""The conversions of `time_scale` for columns of stamps, as a log holds them.

A stamp is ticks since 1970 UTC (one without a zone counts as UTC), with an offset in seconds or NO_OFFSET.
`resolution` is the ticks in a second, on the net's clock too. Clock times may be Python's integers.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tpnlang.model.calendar import MONDAY, WorkingTime, working_time
from tpnlang.model.net import Net
from tpnlang.model.time_zones import WEEK, year_of, year_start

NO_OFFSET = -(2**31)
TimeArray = NDArray[Any]
_WEEK_MINUTES = WEEK // 60
_STAMPS_AT_ONCE = 1 << 14
"""Stamps mapped at once, so that the intermediate columns stay in the processor's cache."""


def clock_ticks(net: Net, time: TimeArray, offset: TimeArray, resolution: int) -> TimeArray:
    """The stamps as times on the net's clock, like `TimeScale.time`."""
    if net.calendar is None:
        return time + _shift(offset, resolution, time) if net.clock == "wall" else time
    if not len(time):
        return time
    working = working_time(net.calendar)
    real = instants(net, time, offset, resolution)
    start, base, zone, is_weekly, is_extra = _segments(
        working, _years(real // resolution, year_of, year_start)
    )
    open_minutes = np.zeros(_WEEK_MINUTES, np.int64)
    for opens, closes in net.calendar.week:
        open_minutes[opens // 60 : closes // 60] = 1
    sums = 60 * (np.cumsum(open_minutes) - open_minutes)

    def worked(ticks: TimeArray) -> TimeArray:
        segment = np.searchsorted(start, ticks // resolution, "right") - 1
        since_monday = ticks + _ticks(zone[segment] - MONDAY, resolution, ticks)
        minutes = since_monday // (60 * resolution)
        weeks = minutes // _WEEK_MINUTES
        minute = (minutes - weeks * _WEEK_MINUTES).astype(np.int64, copy=False)
        weekly = (weeks * working.sums[-1] + sums[minute]) * resolution
        within = open_minutes[minute] * (since_monday - minutes * (60 * resolution))
        clock: TimeArray = _ticks(base[segment], resolution, ticks) + is_weekly[segment] * (weekly + within)
        if is_extra.any():
            clock += is_extra[segment] * ticks
        return clock

    return np.concatenate(
        [worked(real[row : row + _STAMPS_AT_ONCE]) for row in range(0, len(real), _STAMPS_AT_ONCE)]
    )


def instants(net: Net, time: TimeArray, offset: TimeArray, resolution: int) -> TimeArray:
    """The stamps as instants, like `TimeScale.instant`. Under a calendar, only equal instants are ties."""
    if net.calendar is None or not (bare := offset == NO_OFFSET).any():
        return time
    zones = _zone_offsets(working_time(net.calendar), time // resolution, local=True)
    real: TimeArray = time - _ticks(bare * zones, resolution, time)
    return real


def stamp_ticks(
    net: Net, clock: TimeArray, offset: TimeArray, resolution: int, earliest: bool = False
) -> tuple[TimeArray, TimeArray]:
    """Times on the net's clock as stamps and their offsets, like `TimeScale.stamp`."""
    if net.calendar is None or not len(clock):
        return clock - _shift(offset, resolution, clock) if net.clock == "wall" else clock, offset
    working = working_time(net.calendar)
    worked = ((clock - int(earliest)) // resolution).astype(np.int64)
    years = _years(worked, working.year_reaching, working.at_new_year)
    reached = [segment.worked for year in years for segment in working.segments(year)]
    _, base, zone, _, is_extra = _segments(working, years)
    segment = np.searchsorted(reached, worked, "right") - 1
    weeks, rest = np.divmod(worked - base[segment], working.sums[-1])
    shift = np.searchsorted(working.sums, rest, "right") - 1
    seconds = (
        MONDAY + weeks * WEEK + np.subtract(working.opens, working.sums[:-1])[shift] + rest - zone[segment]
    )
    if is_extra.any():
        seconds = np.where(is_extra[segment], worked - base[segment], seconds)
    # A stamp is a larger number than its working time.
    if (int(abs(seconds).max()) + WEEK) * resolution > np.iinfo(np.int64).max:
        clock = clock.astype(object)
    time = clock + _ticks(seconds - worked, resolution, clock)
    seconds = (time // resolution).astype(np.int64)
    own = _zone_offsets(working, seconds)
    if (bare := offset == NO_OFFSET).any():
        bare &= _zone_offsets(working, seconds + own, local=True) == own
    return time + _ticks(bare * own, resolution, time), np.where(bare, NO_OFFSET, own).astype(offset.dtype)


def run_ticks(
    net: Net,
    case: TimeArray,
    clock: TimeArray,
    offset: TimeArray,
    kept: TimeArray,
    observed: TimeArray,
    resolution: int,
) -> tuple[TimeArray, TimeArray]:
    """`run_stamps` for the firings of many cases, in order. A `kept` row was not moved from `observed`."""
    time, zone = stamp_ticks(net, clock, offset, resolution)
    time, zone = np.where(kept, observed, time), np.where(kept, offset, zone)
    if net.calendar is None or not kept.any():
        return time, zone
    moved, stays = np.flatnonzero(~kept), np.flatnonzero(kept)
    position = np.searchsorted(stays, moved)
    before, after = stays[position - 1], stays[np.minimum(position, len(stays) - 1)]
    real = instants(net, time, zone, resolution)

    def simultaneous(rows: TimeArray) -> TimeArray:
        same: TimeArray = (case[rows] == case[moved]) & (clock[rows] == clock[moved])
        return same

    overtakes = (after > moved) & simultaneous(after) & (real[after] < real[moved])
    enclosed = overtakes & (before < moved) & simultaneous(before)
    rows = moved[overtakes]
    time[rows], zone[rows] = stamp_ticks(net, clock[rows], offset[rows], resolution, earliest=True)
    time[moved[enclosed]], zone[moved[enclosed]] = time[after[enclosed]], zone[after[enclosed]]
    return time, zone


def _shift(offset: TimeArray, resolution: int, like: TimeArray) -> TimeArray:
    return _ticks(np.where(offset == NO_OFFSET, 0, offset), resolution, like)


def _ticks(seconds: TimeArray, resolution: int, like: TimeArray) -> TimeArray:
    """Seconds as ticks of the type of `like`, which holds Python's integers where 64 bits are too few."""
    ticks: TimeArray = seconds.astype(like.dtype, copy=False) * resolution
    return ticks


def _years(values: TimeArray, year_with: Callable[[int], int], first_of: Callable[[int], int]) -> list[int]:
    """The years that hold these values. Where they are far apart, not those in between."""
    years = range(year_with(int(values.min())), year_with(int(values.max())) + 1)
    if len(years) <= 50:
        return list(years)
    ordered, found, index = np.sort(values), [], 0
    while index < len(ordered):
        found.append(year_with(int(ordered[index])))
        index = int(np.searchsorted(ordered, first_of(found[-1] + 1)))
    return found


def _segments(working: WorkingTime, years: list[int]) -> TimeArray:
    """The fields of `CalendarSegment` as columns. The working time lacks what the start's own stamp adds."""
    rows = [
        (
            start,
            worked - is_weekly * working.weekly(start + offset) - is_extra * start,
            offset,
            is_weekly,
            is_extra,
        )
        for year in years
        for start, worked, offset, is_weekly, is_extra in working.segments(year)
    ]
    return np.array(rows, np.int64).T.copy()


def _zone_offsets(working: WorkingTime, seconds: TimeArray, local: bool = False) -> TimeArray:
    """`offset_at` for instants, or `offset_of_reading` for `local` clock readings."""
    seconds = seconds.astype(np.int64, copy=False)
    years = sorted({year + step for year in _years(seconds, year_of, year_start) for step in (-1, 0, 1)})
    start, _, zone, _, _ = _segments(working, years)
    changes = np.flatnonzero(np.diff(zone))
    # A reading that is skipped or repeated keeps the offset before the change.
    edges = start[changes + 1] + local * np.maximum(zone[changes], zone[changes + 1])
    offsets: TimeArray = np.append(zone[changes], zone[-1])[np.searchsorted(edges, seconds, "right")]
    return offsets
