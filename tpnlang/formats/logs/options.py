"""How to read a log. Whatever is left out is detected."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from datetime import UTC, timedelta, timezone, tzinfo
from functools import partial
from typing import Any, Literal

from tpnlang.source.text import clean_name, codec_name, quote

DATE_ORDERS = ("dmy", "mdy", "ymd")
_DATE_WORDS = (*DATE_ORDERS, "unix", "unix_ms", "unix_us", "excel", "decimal_point", "decimal_comma")
_SEPARATOR_WORDS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|", "space": " "}

OPTION_HELP = {
    "case": "the column or XES key that names the case",
    "activity": "the column or XES key that names the activity; join several with +",
    "time": "the column or XES key of the event's time, or none",
    "start": "the column or XES key of start times, which `lifecycle start` or `all` turns into events",
    "lifecycle": "the lifecycle values to keep, joined with commas, or all; COLUMN=VALUES names their column",
    "dates": f"how times are spelt: {', '.join(_DATE_WORDS)} or a strptime pattern",
    "separator": "the CSV separator: one character, or comma, semicolon, tab, pipe or space",
    "encoding": "the file's encoding, such as utf-8 or cp1252",
    "zone": "the time zone of stamps that name none, such as Europe/Rome or +01:00",
    "order": "time sorts each case's events by their stamps; recorded keeps the file's order",
    "bad_rows": "stop at a row that cannot be read, or skip it with a warning",
    "ties": "any lets events with equal stamps match in any order; recorded keeps the file's order",
}


@dataclass(frozen=True)
class LogOptions:
    """Raises ValueError, in plain words, for a value that means nothing."""

    case: str | None = None
    activity: str | None = None
    time: str | None = None
    start: str | None = None
    lifecycle: str | None = None
    dates: str | None = None
    separator: str | None = None
    encoding: str | None = None
    zone: str | None = None
    order: Literal["time", "recorded"] = "time"
    bad_rows: Literal["stop", "skip"] = "stop"
    ties: Literal["any", "recorded"] = "any"

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value == "":
                raise ValueError(f"`{field.name}` needs a value: {OPTION_HELP[field.name]}")
            if value is not None and field.name in _CHECKS:
                object.__setattr__(self, field.name, _CHECKS[field.name](value))

    @property
    def lifecycle_column(self) -> str | None:
        return (self.lifecycle or "").rpartition("=")[0].strip() or None

    @property
    def lifecycle_values(self) -> tuple[str, ...]:
        """In lower case; empty where the choice is left to the reader."""
        values = (self.lifecycle or "").rpartition("=")[2].split(",")
        return tuple(filter(None, (clean_name(value).strip().casefold() for value in values)))


def parse_log_options(words: Mapping[str, str]) -> LogOptions:
    """Options by keyword, from a log block or the command line."""
    for keyword in words:
        if keyword not in OPTION_HELP:
            raise ValueError(f"{quote(keyword)} is not a log option; they are {', '.join(OPTION_HELP)}")
    values: dict[str, Any] = dict(words)
    return LogOptions(**values)


def both_ways(keyword: str, value: str) -> str:
    """An option as a flag and as a line of a log block, for messages."""
    shown = value if re.fullmatch(r"\w+", value) else f'"{value}"'
    return f"`--{keyword.replace('_', '-')} {shown}`, or `{keyword} {shown}` in the log block"


def time_zone(name: str) -> tzinfo:
    if name.upper() in ("Z", "UTC"):
        return UTC
    if match := re.fullmatch(r"(?:UTC|GMT)?([+-])([01]?[0-9]|2[0-3]):?([0-5][0-9])?", name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{quote(name)} is not a time zone; try one like Europe/Rome or +01:00") from None


def _one_of(keyword: str, allowed: tuple[str, ...], value: str) -> str:
    if value not in allowed:
        raise ValueError(f"`{keyword}` is {' or '.join(allowed)}, not {quote(value)}")
    return value


def _dates(value: str) -> str:
    if value.lower() in _DATE_WORDS:
        return value.lower()
    directives = [found for found in re.findall("%(.?)", value) if found != "%"]
    usable = set(directives) <= set("aAbBdfGHIjmMpSuUVwWyYzZ") and len(set(directives)) == len(directives)
    if not usable or not set(directives) & set("yYG"):
        kinds = f"{', '.join(_DATE_WORDS)} or a strptime pattern with a year, such as %d.%m.%Y %H:%M"
        raise ValueError(f"`dates` is {kinds}, not {quote(value)}")
    # strptime would take 2 PM for 2 AM.
    if ("I" in directives) != ("p" in directives):
        raise ValueError("in `dates`, the hours of %I go with the AM or PM of %p, and those of %H without")
    return value


def _separator(value: str) -> str:
    character = _SEPARATOR_WORDS.get(value.lower(), value)
    if len(character) != 1 or character in '"\r\n\0':
        words = "comma, semicolon, tab, pipe or space"
        raise ValueError(f"`separator` is one character, or {words}, not {quote(value)}")
    return character


def _encoding(value: str) -> str:
    try:
        return codec_name(value)
    except LookupError:
        raise ValueError(f"{quote(value)} is not a known encoding; try one like utf-8 or cp1252") from None


def _zone(value: str) -> str:
    time_zone(value)
    return value


_CHECKS: dict[str, Callable[[str], str]] = {
    "dates": _dates,
    "separator": _separator,
    "encoding": _encoding,
    "zone": _zone,
    "order": partial(_one_of, "order", ("time", "recorded")),
    "bad_rows": partial(_one_of, "bad_rows", ("stop", "skip")),
    "ties": partial(_one_of, "ties", ("any", "recorded")),
}


def is_log_name(file: str) -> bool:
    return file.lower().removesuffix(".gz").endswith((".csv", ".tsv", ".xes"))
