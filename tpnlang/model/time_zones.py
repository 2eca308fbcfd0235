"""Time zones, for instants in whole seconds since 1970 and in any year."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, timezone, tzinfo

EPOCH = datetime(1970, 1, 1)
DAY = 86400
WEEK = 7 * DAY
CYCLE = 146097 * DAY
"""400 years, after which dates and their weekdays repeat."""
ZONE_HISTORY = range(1830, 2101)
"""Before these years a zone's offset is constant, and after them it follows one yearly rule."""

_EPOCH_UTC = EPOCH.replace(tzinfo=UTC)
_SECOND = timedelta(seconds=1)
_PROBE = 3 * DAY
"""No zone changes its offset twice within this time."""


def find_zone(name: str) -> tzinfo | None:
    """The zone with a name such as Europe/Rome or UTC, or an offset such as +01:00; None if there is none."""
    if name.upper() in ("Z", "UTC"):
        return UTC
    if match := re.fullmatch(r"(?:UTC|GMT)?([+-])([01]?[0-9]|2[0-3]):?([0-5][0-9])?", name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def missing_zone_database(name: str) -> str | None:
    """The message for a zone that was not found because there is no database; None if there is one."""
    if find_zone("Europe/Rome") is not None:
        return None
    return f"this system has no time zone database to look up `{name}` in: run `pip install tzdata`"


def year_start(year: int) -> int:
    past = year - 1
    return (365 * past + past // 4 - past // 100 + past // 400 + 1 - EPOCH.toordinal()) * DAY


def year_of(instant: int) -> int:
    cycles, rest = divmod(instant, CYCLE)
    return (EPOCH + rest * _SECOND).year + 400 * cycles


def cycles_outside(value: int, low: int, high: int, period: int) -> int:
    """How many periods to take from a value for it to lie from `low` to `high`, a period or more apart."""
    return (value - low) // period if value < low else max(0, (value - high) // period + 1)


_FIRST, _LAST = year_start(ZONE_HISTORY.start) - CYCLE, year_start(ZONE_HISTORY.stop) + CYCLE


def _equivalent(seconds: int) -> timedelta:
    """A time with the same offset in every zone, within the years that `datetime` has."""
    return (seconds - CYCLE * cycles_outside(seconds, _FIRST, _LAST, CYCLE)) * _SECOND


def offset_at(zone: tzinfo, instant: int) -> int:
    return _seconds((_EPOCH_UTC + _equivalent(instant)).astimezone(zone).utcoffset())


def offset_of_reading(zone: tzinfo, reading: int) -> int:
    """The offset at a local clock reading. A skipped or repeated one gets the offset before the change."""
    return _seconds(zone.utcoffset(EPOCH + _equivalent(reading)))


def _seconds(offset: timedelta | None) -> int:
    return offset // _SECOND if offset else 0


def constant_offsets(zone: tzinfo, start: int, end: int) -> Iterator[tuple[int, int, int]]:
    """Cuts at most a year where the offset changes: each part's start, end and offset.

    zoneinfo does not list its changes, so they are found by probing and bisection.
    """
    origin = _EPOCH_UTC + _equivalent(start)

    def probe(after: int) -> timedelta | None:
        return (origin + timedelta(0, after)).astimezone(zone).utcoffset()

    begun, low, offset, last = 0, 0, probe(0), end - start - 1
    while low < last:
        high = min(low + _PROBE, last)
        if probe(high) != offset:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if probe(middle) == offset else (low, middle)
            yield start + begun, start + high, _seconds(offset)
            begun, offset = high, probe(high)
        low = high
    yield start + begun, end, _seconds(offset)


def city_zones() -> list[str]:
    from zoneinfo import available_timezones

    # The others are abbreviations and offsets, whose signs in `Etc/` are the reverse of the usual ones.
    return sorted(zone for zone in available_timezones() if "/" in zone and not zone.startswith("Etc/"))
