"""The exact values of numbers, durations and dated stamps. A bad one raises ValueError."""

import re
from collections.abc import Mapping
from datetime import date
from fractions import Fraction
from typing import Literal

from tpnlang.model.calendar import DAY_MINUTES, WEEKDAYS
from tpnlang.model.condition import as_number
from tpnlang.model.time_text import DURATION_UNITS, EPOCH, decimal_places
from tpnlang.model.time_zones import DAY
from tpnlang.model.trace import Stamp
from tpnlang.source.limits import DIGITS
from tpnlang.source.text import quote

Now = Stamp | Fraction | Literal["now"]
"""A stamp, a numeric time, or the present."""

UNIT_WORDS = {"milliseconds": "ms", "seconds": "s", "minutes": "min", "hours": "h", "days": "d", "weeks": "w"}
UNIT_NAMES = {
    **{name: suffix for word, suffix in UNIT_WORDS.items() for name in (word, word[:-1], suffix)},
    **{"sec": "s", "secs": "s", "mins": "min", "hr": "h", "hrs": "h"},
}
"""Every accepted name of a unit, with its suffix in a duration."""

_PART = re.compile(r"([0-9.]+(?:[eE][-+]?[0-9]+)?)\s*([a-z]+)")
_STAMP = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)(?:[Tt\s]+(\d\d):?(\d\d)?:?(\d\d)?(?:[.,](\d+))?\s*(?:([-+])(\d\d):?(\d\d)?:?(\d\d)?|([Zz]|UTC))?)?"
)
_TOO_LONG = f"a number may have at most {DIGITS} digits"


def read_number(text: str) -> Fraction:
    """A decimal, with or without an exponent, or a ratio."""
    if len(text) <= DIGITS and text.isdigit():
        return Fraction(int(text))
    if "/" in text:
        numerator, denominator = map(read_number, text.split("/"))
        if not denominator:
            raise ValueError("a ratio cannot divide by 0")
        return numerator / denominator
    mantissa, _, exponent = text.lower().partition("e")
    whole, _, decimals = mantissa.partition(".")
    if len(exponent) > DIGITS or len(whole.lstrip("+-")) + len(decimals) + abs(int(exponent or 0)) > DIGITS:
        raise ValueError(_TOO_LONG + (", those of its exponent's zeros included" if exponent else ""))
    value = Fraction(int(whole + decimals), 10 ** len(decimals))
    return value * Fraction(10) ** int(exponent) if exponent else value


def read_numeric_time(text: str) -> Fraction:
    """Reads a numeric time. A ratio must have no exact decimal, since `03/12` is more likely a date."""
    value = read_number(text)
    if "/" in text and (str(value) != text or decimal_places(value) is not None):
        raise ValueError(f"`{text}` may be a date or a ratio: write a date such as 2026-03-02, or a decimal")
    return value


def read_duration(text: str, units: Mapping[str, Fraction] = DURATION_UNITS) -> Fraction:
    """The seconds in a duration such as `1h30min`. `units` are those of `duration_units`."""
    seconds = sum(
        (read_number(n) * unit_seconds(unit, units) for n, unit in _PART.findall(text)), Fraction(0)
    )
    return -seconds if text[0] == "-" else seconds


def unit_seconds(suffix: str, units: Mapping[str, Fraction]) -> Fraction:
    if suffix not in units:
        raise ValueError("the calendar's open days differ in length, so a day is no fixed time: write hours")
    return units[suffix]


def read_weekdays(text: str) -> list[int]:
    """A day such as `mon`, or a range such as `fri-mon`. Monday is 0."""
    days = [_weekday(word.strip()) for word in text.split("-")]
    return [(days[0] + step) % 7 for step in range((days[-1] - days[0]) % 7 + 1)]


def _weekday(word: str) -> int:
    for number, name in enumerate(WEEKDAYS):
        if len(word) >= 3 and name.startswith(word.lower()):
            return number
    raise ValueError(f"{quote(word)} is not a weekday: write mon, tue, wed, thu, fri, sat or sun")


def read_hours(text: str) -> tuple[int, int]:
    """A range such as `09:00-17:00`, in minutes since midnight."""
    times = [(int(hour), int(minute)) for hour, minute in re.findall(r"(\d+):(\d+)", text)]
    for hour, minute in times:
        if minute > 59 or (hour, minute) > (24, 0):
            raise ValueError(f"a clock never shows {hour:02}:{minute:02}")
    opens, closes = (60 * hour + minute for hour, minute in times)
    if opens == DAY_MINUTES:
        raise ValueError("24:00 ends a day: a range begins at 00:00")
    if opens == closes:
        raise ValueError("this range ends when it begins: a whole day is 00:00-24:00")
    return opens, closes


def read_date(text: str) -> date:
    if len(text) != len("2026-12-24"):
        raise ValueError("a calendar names whole days here: write only a date, such as 2026-12-24")
    return date.fromordinal(EPOCH.toordinal() + read_stamp(text)[0] // DAY)


def read_now(text: str) -> Now:
    """The `now` of a log."""
    if text == "now":
        return "now"
    if re.match(r"\d{4}-\d\d-|\d{8}T", text) and _STAMP.fullmatch(text):
        return Stamp.of_reading(*read_stamp(text))
    if as_number(text) is None:
        raise ValueError(f"`now` is a date such as 2026-03-02T08:00Z, a number or `now`, not {quote(text)}")
    return read_number(text.strip())


def read_stamp(text: str) -> tuple[Fraction, int | None]:
    """The local clock reading in seconds since 1970, and the zone's seconds east of UTC."""
    match = _STAMP.fullmatch(text)
    assert match is not None
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    decimals, sign, zone_hours, zone_minutes, zone_seconds, utc = match.groups()[6:]
    try:
        days = date(year, month, day).toordinal() - EPOCH.toordinal()
    except ValueError:
        raise ValueError(f"the calendar has no day {year:04}-{month:02}-{day:02} (year-month-day)") from None
    seconds = Fraction(hour * 3600 + minute * 60 + second)
    if decimals:
        # ISO 8601 lets the last part have decimals, be it the hour or the minute.
        seconds += read_number("0." + decimals) * (1 if match[6] else 60 if match[5] else 3600)
    if minute > 59 or second > 59 or seconds > 86400:
        raise ValueError(f"a clock never shows {hour:02}:{minute:02}:{second:02}")
    offset = (
        _offset(sign, int(zone_hours), int(zone_minutes or 0), int(zone_seconds or 0))
        if sign
        else 0
        if utc
        else None
    )
    return seconds + days * 86400, offset


def _offset(sign: str, hours: int, minutes: int, seconds: int) -> int:
    if hours > 23 or minutes > 59 or seconds > 59:
        raise ValueError(f"no time zone is {sign}{hours:02}:{minutes:02} from UTC")
    return (hours * 3600 + minutes * 60 + seconds) * (-1 if sign == "-" else 1)
