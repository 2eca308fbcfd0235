"""The two-way scale between real stamps and a net's clock: elapsed, wall or working time.

`time_scale_arrays` does the same for columns of stamps. A time here may be a `BatchedNumber`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import groupby

from tpnlang.model.batched_number import for_each, in_units
from tpnlang.model.calendar import Calendar, working_time
from tpnlang.model.net import Net
from tpnlang.model.time_zones import offset_at, offset_of_reading
from tpnlang.model.trace import Stamp, Stamps, Trace


@dataclass(frozen=True)
class TimeScale:
    """Elapsed time, since 1970 UTC. Nets with equal scales read every stamp alike."""

    unit: Fraction
    """The seconds in one unit of the net's time."""

    def time(self, stamp: Stamp) -> Fraction:
        """The stamp on the net's clock, in its unit."""
        return stamp.seconds / self.unit

    def stamp(self, time: Fraction, offset: int | None, earliest: bool = False) -> Stamp:
        """A stamp for a time on the clock, near a stamp with this offset.

        Working time stands still from a closing to the next opening. It gives that opening, or if `earliest`
        that closing, in the calendar's zone; and names no zone if `offset` is None and none is needed.
        """
        return Stamp(time if self.unit == 1 else time * self.unit, offset)

    def instant(self, stamp: Stamp) -> Fraction:
        """Seconds since 1970 UTC, where a stamp without a zone is in the calendar's, if there is one."""
        return stamp.seconds

    def kept(self, stamps: Stamps) -> Stamps | None:
        """What a trace with these stamps holds as `Trace.stamps`."""
        return None


class WallScale(TimeScale):
    """The time that local clocks show, which jumps when the zone's offset changes."""

    def time(self, stamp: Stamp) -> Fraction:
        return stamp.reading / self.unit

    def stamp(self, time: Fraction, offset: int | None, earliest: bool = False) -> Stamp:
        return Stamp.of_reading(time * self.unit, offset)


@dataclass(frozen=True)
class WorkingScale(TimeScale):
    """The time that elapses while a calendar is open."""

    calendar: Calendar

    def time(self, stamp: Stamp) -> Fraction:
        worked, (ticks, parts) = working_time(self.calendar).worked, self.instant(stamp).as_integer_ratio()

        def worked_ticks(instant: int) -> int:
            whole, part = divmod(instant, parts)
            seconds = worked(whole)
            return seconds * parts + (part and part * (worked(whole + 1) - seconds))

        return in_units(for_each(worked_ticks, ticks), parts) / self.unit

    def stamp(self, time: Fraction, offset: int | None, earliest: bool = False) -> Stamp:
        working, (ticks, parts) = working_time(self.calendar), (time * self.unit).as_integer_ratio()
        whole = (ticks - earliest) // parts
        instant = ticks + (for_each(working.instant, whole) - whole) * parts
        own = for_each(partial(offset_at, working.zone), instant // parts)
        if offset is None and self._offset_of_reading(instant // parts + own) == own:
            return Stamp(in_units(instant + own * parts, parts))
        return Stamp(in_units(instant, parts), own)

    def instant(self, stamp: Stamp) -> Fraction:
        if stamp.offset is not None:
            return stamp.seconds
        return stamp.seconds - self._offset_of_reading(stamp.seconds // 1)

    def _offset_of_reading(self, reading: int) -> int:
        return for_each(partial(offset_of_reading, working_time(self.calendar).zone), reading)

    def kept(self, stamps: Stamps) -> Stamps | None:
        return stamps


def scale_of(net: Net) -> TimeScale:
    if net.calendar is not None:
        return WorkingScale(net.seconds_per_unit, net.calendar)
    return (WallScale if net.clock == "wall" else TimeScale)(net.seconds_per_unit)


def used_calendars(net: Net) -> tuple[Calendar, ...]:
    """Every calendar whose working time something in the net counts."""
    clocks = (net.calendar, *(deadline.clock for deadline in net.deadlines))
    return tuple(dict.fromkeys(clock for clock in clocks if isinstance(clock, Calendar)))


def observed_stamps(net: Net, trace: Trace) -> Stamps:
    """A dated trace's stamps as they were written."""
    if trace.stamps is not None:
        return trace.stamps
    scale = scale_of(net)

    def stamp(time: Fraction | None, offset: int | None) -> Stamp | None:
        return None if time is None else scale.stamp(time, offset)

    events = tuple(stamp(time, offset) for _, time, offset in trace.events)
    return Stamps(events, stamp(trace.start, trace.start_offset), stamp(trace.now, trace.now_offset))


def is_tie(net: Net, trace: Trace, event: int) -> bool:
    """Whether an event has the same stamp as the one before it. Equal working times are not enough."""
    time = trace.events[event].time
    if event == 0 or time is None or time != trace.events[event - 1].time:
        return False
    before, own = trace.stamps.events[event - 1 : event + 1] if trace.stamps else (None, None)
    if before is None or own is None:
        return True
    if (before.offset is None) == (own.offset is None):
        return before.seconds == own.seconds
    return scale_of(net).instant(before) == scale_of(net).instant(own)


def run_stamps(net: Net, firings: Sequence[tuple[Fraction, int | None, Stamp | None]]) -> list[Stamp]:
    """The stamps of an aligned run, from each firing's time, nearest offset and observed stamp, in order.

    A firing that was not moved keeps its stamp. Any other lands in opening hours: between a closing and an
    opening, on the opening, or on the closing if a kept stamp between the two follows it. Only where such
    stamps stand on both sides does it take the next one, since nothing else keeps the order.
    """
    scale, stamps = scale_of(net), list[Stamp]()
    for time, group in groupby(firings, lambda firing: firing[0]):
        rows = [(offset, seen if seen and scale.time(seen) == time else None) for _, offset, seen in group]
        first_kept = next((index for index, (_, kept) in enumerate(rows) if kept), 0)
        landed, following = [], None
        for index, (offset, kept) in reversed(list(enumerate(rows))):
            stamp = kept or scale.stamp(time, offset)
            if kept:
                following = kept
            elif net.calendar and following and scale.instant(following) < scale.instant(stamp):
                stamp = following if index > first_kept else scale.stamp(time, offset, earliest=True)
            landed.append(stamp)
        stamps += reversed(landed)
    return stamps
