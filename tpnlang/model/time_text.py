"""Exact durations and dated stamps, and how they are spelt."""

from collections.abc import Mapping
from datetime import timedelta
from fractions import Fraction
from functools import cache, lru_cache

from tpnlang.model.batched_number import formats_numbers
from tpnlang.model.calendar import Calendar
from tpnlang.model.net import Interval, Net
from tpnlang.model.time_scale import scale_of
from tpnlang.model.time_zones import CYCLE
from tpnlang.model.time_zones import EPOCH as EPOCH
from tpnlang.model.trace import Stamp

DURATION_UNITS = {
    "ms": Fraction(1, 1000),
    "s": Fraction(1),
    "min": Fraction(60),
    "h": Fraction(3600),
    "d": Fraction(86400),
    "w": Fraction(604800),
}
"""Seconds in each suffix of a duration."""

NANOSECONDS = 10**9
_ROUNDED_PLACES = 9
_ROUNDING = ((7 * 86400, 3600), (86400, 60), (3600, 1))
"""Pairs of a least duration and the step to which such a duration is rounded, both in seconds."""
_TO_TWO_PARTS = ((86400, 3600), (3600, 60))


def duration_units(calendar: Calendar | None) -> Mapping[str, Fraction]:
    """Seconds in each suffix. In working time `d` is a working day, and is absent if open days differ."""
    if calendar is None:
        return DURATION_UNITS
    lengths = DURATION_UNITS | {"d": calendar.day_seconds, "w": calendar.week_seconds}
    return {suffix: Fraction(seconds) for suffix, seconds in lengths.items() if seconds}


def whole_suffixes(net: Net) -> tuple[str, ...]:
    """The suffixes for a duration, largest first. Working days are left out, as they read as 24 hours."""
    return ("h", "min") if net.calendar else ("d", "h", "min")


def decimal_places(value: Fraction) -> int | None:
    """How many decimals spell the value exactly; None if they never end."""
    rest, counts = value.denominator, []
    for prime in (2, 5):
        count = 0
        while rest % prime == 0:
            rest, count = rest // prime, count + 1
        counts.append(count)
    return max(counts) if rest == 1 else None


def format_decimal(value: Fraction) -> str:
    """Exact where the decimals end, otherwise rounded to nine places."""
    places = decimal_places(value)
    if places is None:
        return format_decimal(round(value, _ROUNDED_PLACES))
    digits = str(abs(value.numerator) * 10**places // value.denominator).rjust(places + 1, "0")
    sign = "-" if value < 0 else ""
    return f"{sign}{digits[:-places]}.{digits[-places:]}" if places else sign + digits


@formats_numbers
def format_literal(net: Net, value: Fraction) -> str:
    """A duration or numeric time as source text: a bare number, or a duration where only that is exact."""
    if net.unit is not None and decimal_places(value) is None:
        for suffix in (*whole_suffixes(net), "s"):
            amount = value * net.unit / DURATION_UNITS[suffix]
            if amount.denominator == 1 or (suffix == "s" and decimal_places(amount) is not None):
                return format_decimal(amount) + suffix
    return format_decimal(value)


def format_interval(net: Net, interval: Interval) -> str:
    """An interval as source text."""
    left = ("(" if interval.lower_open else "[") + format_literal(net, interval.lower)
    if interval.upper is None:
        return f"{left}, inf)"
    return f"{left}, {format_literal(net, interval.upper)}" + (")" if interval.upper_open else "]")


def format_duration(net: Net, value: Fraction, calendar: bool = False, brief: bool = False) -> str:
    """A duration for people, such as `2 h 15 min`; a bare number where time has no unit.

    Working time says that it is, unless `brief`: for a picture or a table that says so once.
    """
    if net.unit is None and not calendar:
        return format_decimal(value)
    (ticks, second), parts = _in_seconds(net, value), []
    rest = abs(ticks)
    for suffix in whole_suffixes(net):
        count, rest = divmod(rest, DURATION_UNITS[suffix].numerator * second)
        if count:
            parts.append(f"{count} {suffix}")
    if not parts and 0 < rest < second:
        parts.append(f"{_decimal(rest * 1000, second)} ms")
    elif rest or not parts:
        parts.append(f"{_decimal(rest, second)} s")
    if net.calendar and not brief:
        parts.append("of working time")
    return ("-" if ticks < 0 else "") + " ".join(parts)


def rounded(net: Net, value: Fraction, calendar: bool = False, coarse: bool = False) -> Fraction:
    """A duration without the parts that are too small beside it to be worth reading; `coarse` leaves two."""
    if net.unit is None and not calendar:
        return value
    ticks, second = _in_seconds(net, value)
    for least, step in _TO_TWO_PARTS if coarse else _ROUNDING:
        if abs(ticks) >= least * second:
            steps, rest = divmod(ticks, step * second)
            # A half goes to the even neighbour, as in `round`.
            steps += 2 * rest + steps % 2 > step * second
            count, parts = net.seconds_per_unit.as_integer_ratio()
            return Fraction(steps * step * parts, count)
    return value


def _in_seconds(net: Net, value: Fraction) -> tuple[int, int]:
    """A duration in ticks, and the ticks in a second. A full report spells many, and fractions are slow."""
    (count, parts), (seconds, units) = value.as_integer_ratio(), net.seconds_per_unit.as_integer_ratio()
    return count * seconds, parts * units


def _decimal(count: int, parts: int) -> str:
    return format_decimal(Fraction(count, parts)) if count % parts else str(count // parts)


@lru_cache(maxsize=256)
def format_offset(offset: int | None) -> str:
    if offset is None:
        return ""
    hours, minutes = divmod(abs(offset) // 60, 60)
    # Local mean time, before there were zones, has offsets with seconds.
    seconds = f":{abs(offset) % 60:02}" if offset % 60 else ""
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}{seconds}" if offset else "Z"


def format_stamp(net: Net, time: Fraction, offset: int | None) -> str:
    """A time of this net that was not observed, as a stamp: see `TimeScale.stamp`."""
    return stamp_text(scale_of(net).stamp(time, offset))


def stamp_text(stamp: Stamp) -> str:
    """A stamp in ISO 8601."""
    return spell_stamp(*stamp)


@formats_numbers
def spell_stamp(seconds: Fraction, offset: int | None) -> str:
    count, parts = seconds.as_integer_ratio()
    whole, part = divmod(count, parts)
    if NANOSECONDS % parts == 0:
        decimals = decimals_text(part, parts)
    elif decimal_places(seconds) is None:
        return spell_stamp(round(seconds, _ROUNDED_PLACES), offset)
    else:
        decimals = format_decimal(Fraction(part, parts))[1:]
    day, second = divmod(whole + (offset or 0), 86400)
    return f"{date_text(day)}T{minute_text(second // 60)}:{second % 60:02}{decimals}{format_offset(offset)}"


def decimals_text(part: int, parts: int) -> str:
    """The point and the decimals of a part of a second, down to nanoseconds."""
    return f".{part * NANOSECONDS // parts:09}".rstrip("0") if part else ""


@lru_cache(maxsize=1 << 14)
def date_text(day: int) -> str:
    # Dates repeat every 400 years, which carries a correction past datetime's years 1 to 9999.
    cycles, seconds = divmod(day * 86400, CYCLE)
    moment = EPOCH + timedelta(seconds=seconds)
    return f"{moment.year + 400 * cycles:04}-{moment.month:02}-{moment.day:02}"


@cache
def minute_text(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"
