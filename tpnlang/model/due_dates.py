"""The due times that `by` and `end_of_day` set. Each function takes the `Net.clock_of` of its deadline."""

import re
from datetime import datetime
from fractions import Fraction

from tpnlang.model.condition import as_number
from tpnlang.model.deadline import Deadline, DueDate
from tpnlang.model.net import Net
from tpnlang.model.time_scale import scale_of
from tpnlang.model.time_zones import DAY, EPOCH
from tpnlang.model.trace import Stamp

_BARE_DATE = re.compile(r"(\d{4}-?\d\d-?\d\d)((?:[-+][\d:]+|Z)?)")


def written_due_date(
    clock: Net, deadline: Deadline, value: str, is_dated: bool, offset: int | None
) -> DueDate:
    """The due time in an attribute's value, which is ISO 8601 if the case `is_dated`, and otherwise a number.

    A value with no zone has the start's `offset`, unless a calendar gives it one. Raises ValueError.
    """
    problem = f"the deadline `{deadline.name}` is due by `{deadline.due_by}`, but {value!r} is no "
    if not is_dated:
        if (number := as_number(value)) is None:
            raise ValueError(problem + "number")
        return DueDate(Fraction(number), False)
    bare = _BARE_DATE.fullmatch(value)
    try:
        moment = datetime.fromisoformat(f"{bare[1]}T00:00{bare[2]}" if bare else value)
    except ValueError:
        raise ValueError(problem + "date") from None
    since_epoch, zone = moment.replace(tzinfo=None) - EPOCH.replace(tzinfo=None), moment.utcoffset()
    reading = since_epoch.days * DAY + since_epoch.seconds + Fraction(since_epoch.microseconds, 10**6)
    offset = int(zone.total_seconds()) if zone is not None else None if clock.calendar else offset
    if deadline.end_of_day or bare:
        return _next_midnight(clock, reading, offset)
    return DueDate(scale_of(clock).time(Stamp.of_reading(reading, offset)), False)


def end_of_day(clock: Net, deadline: Deadline, due: Fraction, offset: int | None) -> DueDate:
    """The end of the day on which a clock runs out at `due`. `offset` is that of its start."""
    at_closing = runs_out_at_closing(clock, deadline)
    stamp = scale_of(clock).stamp(due, offset, earliest=at_closing)
    # A closing at 24:00 belongs to the day that it ends.
    reading = stamp.reading - DAY if at_closing and stamp.reading % DAY == 0 else stamp.reading
    return _next_midnight(clock, reading, None if clock.calendar else offset)


def runs_out_at_closing(clock: Net, deadline: Deadline) -> bool:
    """Whether a due time between two shifts is the closing. With no time allowed, it is the opening."""
    return clock.calendar is not None and bool(deadline.interval.upper)


def _next_midnight(clock: Net, reading: Fraction, offset: int | None) -> DueDate:
    """In working time, midnight is the same time as the closing, at which a stop is not late."""
    midnight = Stamp.of_reading(Fraction((reading // DAY + 1) * DAY), offset)
    return DueDate(scale_of(clock).time(midnight), clock.calendar is None)
