"""The due times that `by` and `end_of_day` set. Each function takes the `Net.clock_of` of its deadline."""

from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import Any

from tpnlang.model.batched_number import for_each, in_units
from tpnlang.model.condition import as_number
from tpnlang.model.deadline import Deadline, DueDate
from tpnlang.model.net import Net
from tpnlang.model.time_scale import scale_of
from tpnlang.model.time_zones import DAY, EPOCH
from tpnlang.model.trace import Stamp

_DAYLIGHT_SAVING = 3600
_SECOND, _MICROSECOND = timedelta(seconds=1), timedelta(microseconds=1)
_LOCAL_EPOCH = EPOCH.replace(tzinfo=None)
_DATE_LENGTH = len(date.min.isoformat())


def offset_of_case(at_start: Any, at_stop: Any) -> Any:
    """The UTC offset in which a clock's days end: the stop's across daylight saving, and else the start's."""
    return at_start + (at_stop - at_start) * (abs(at_stop - at_start) <= _DAYLIGHT_SAVING)


def written_due_date(
    clock: Net, deadline: Deadline, value: str, is_dated: bool, offset: int | None
) -> DueDate:
    """The due time in an attribute's value, which is ISO 8601 if the case `is_dated`, and otherwise a number.

    A value with no zone has the case's `offset`, unless a calendar gives it one. Raises ValueError.
    """
    try:
        if not is_dated:
            return DueDate(for_each(_number, value), False)
        microseconds, zone, is_bare_date = for_each(_reading, value)
    except ValueError:
        problem = f"the deadline `{deadline.name}` is due by `{deadline.due_by}`, but {value!r} is no "
        raise ValueError(problem + ("date" if is_dated else "number")) from None
    reading = in_units(microseconds, _SECOND // _MICROSECOND)
    offset = zone if zone is not None else None if clock.calendar else offset
    if deadline.end_of_day or is_bare_date:
        return _next_midnight(clock, reading, offset)
    return DueDate(scale_of(clock).time(Stamp.of_reading(reading, offset)), False)


def _number(value: str) -> Fraction:
    if (number := as_number(value)) is None:
        raise ValueError(value)
    return Fraction(number)


def _reading(value: str) -> tuple[int, int | None, bool]:
    """A date's local reading in microseconds since 1970, its offset, and whether it lacks a time of day."""
    moment = datetime.fromisoformat(value)
    since_epoch, zone = moment.replace(tzinfo=None) - _LOCAL_EPOCH, moment.utcoffset()
    return since_epoch // _MICROSECOND, None if zone is None else zone // _SECOND, len(value) <= _DATE_LENGTH


def end_of_day(clock: Net, deadline: Deadline, due: Fraction, offset: int | None) -> DueDate:
    """The end of the day on which a clock runs out at `due`. `offset` is the case's."""
    at_closing = runs_out_at_closing(clock, deadline)
    stamp = scale_of(clock).stamp(due, offset, earliest=at_closing)
    # A closing at 24:00 belongs to the day that it ends.
    ends_a_day = at_closing and stamp.reading // DAY * DAY == stamp.reading
    reading = stamp.reading - DAY if ends_a_day else stamp.reading
    return _next_midnight(clock, reading, None if clock.calendar else offset)


def runs_out_at_closing(clock: Net, deadline: Deadline) -> bool:
    """Whether a due time between two shifts is the closing. With no time allowed, it is the opening."""
    return clock.calendar is not None and bool(deadline.interval.upper)


def _next_midnight(clock: Net, reading: Fraction, offset: int | None) -> DueDate:
    """In working time, midnight is the same time as the closing, at which a stop is not late."""
    midnight = Stamp.of_reading(in_units((reading // DAY + 1) * DAY, 1), offset)
    return DueDate(scale_of(clock).time(midnight), clock.calendar is None)
