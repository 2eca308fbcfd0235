"""Defines and checks the options that say how to read a log. Whatever is left out is detected."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date, tzinfo
from functools import partial
from typing import Any, Literal

from tpnlang.formats.logs.paths import is_log_name as is_log_name
from tpnlang.model.time_zones import find_zone, missing_zone_database
from tpnlang.source.advice import Advice, LogChange, advice
from tpnlang.source.text import clean_name, codec_name, quote

DATE_ORDERS = ("dmy", "mdy", "ymd")
DATE_WORDS = (*DATE_ORDERS, "unix", "unix_ms", "unix_us", "excel", "decimal_point", "decimal_comma")
SEPARATOR_WORDS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|", "space": " "}

OPTION_HELP = {
    "case": "the column or XES key that names the case; join several with +",
    "activity": "the column or XES key that names the activity; join several with +",
    "time": "the column or XES key of the event's time, or none",
    "start": "the column or XES key of start times, which `lifecycle start` or `all` turns into events",
    "lifecycle": "the lifecycle values to keep, joined with commas, or all; COLUMN=VALUES names their column",
    "dates": f"how times are spelt: {', '.join(DATE_WORDS)} or a strptime pattern",
    "separator": "the CSV separator: one character, or comma, semicolon, tab, pipe or space",
    "encoding": "the file's encoding, such as utf-8 or cp1252",
    "zone": "the time zone of stamps that name none, such as Europe/Rome or +01:00",
    "order": "time sorts each case's events by their stamps; recorded keeps the file's order; "
    "newest_first reads the file from its end, and then sorts",
    "bad_rows": "stop at a row that cannot be read, or skip it with a warning",
    "ties": "any lets events with equal stamps match in any order; recorded keeps the file's order",
    "sheet": "the workbook's sheet; a pattern such as * joins several",
    "member": "the file in a zip archive; a pattern such as *.csv joins several",
    "placeholders": "dates such as 1900-01-01 that stand for no date: unknown, keep, or a list of them",
    "rename": "OLD=NEW renames an activity, and A,B=NEW merges several; may repeat",
    "ignore": "activities to leave out, joined with commas; may repeat",
    "events": "in a table with a row for each case, the columns of times, joined with commas; may repeat",
}
REPEATABLE = ("rename", "ignore", "events")
"""The options that may be given several times. Their values are joined, one a line."""
_LISTED_NAME = re.compile(r'\s*(?:"((?:[^"]|"")*)"\s*|([^,]*))(?:,|$)')
_RENAMING = re.compile(r'((?:"[^"]*"|[^"])+)(?:=|->)\s*("(?:[^"]|"")+"|[^"=]+?)\s*')


@dataclass(frozen=True)
class LogOptions:
    """The options that say how to read a log. A value that is not valid raises ValueError."""

    case: str | None = None
    activity: str | None = None
    time: str | None = None
    start: str | None = None
    lifecycle: str | None = None
    dates: str | None = None
    separator: str | None = None
    encoding: str | None = None
    zone: str | None = None
    order: Literal["time", "recorded", "newest_first"] = "time"
    bad_rows: Literal["stop", "skip"] = "stop"
    ties: Literal["any", "recorded"] = "any"
    sheet: str | None = None
    member: str | None = None
    placeholders: str | None = None
    rename: str | Mapping[str, str] | None = None
    ignore: str | Sequence[str] | None = None
    events: str | Sequence[str] | None = None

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
        """The lifecycle values to keep, in lower case. With none, the reader chooses."""
        values = (self.lifecycle or "").rpartition("=")[2].split(",")
        return tuple(filter(None, (clean_name(value).strip().casefold() for value in values)))

    @property
    def renamings(self) -> list[tuple[str, str]]:
        """Each list of old names as written, with its new name."""
        return [_renaming(line) for line in str(self.rename or "").splitlines()]

    @property
    def ignored(self) -> list[str]:
        """Each list of activities to ignore, as it was written."""
        return str(self.ignore or "").splitlines()

    @property
    def event_columns(self) -> list[str]:
        """Each list of columns that are events, as it was written."""
        return str(self.events or "").splitlines()


def join_names(names: Iterable[str]) -> str:
    """Quotes and joins any names into a value for `ignore` or `events`, or one side of a `rename`."""
    return ",".join('"' + " ".join(name.splitlines()).replace('"', '""') + '"' for name in names)


def split_names(names: str) -> list[str]:
    found = (quoted.replace('""', '"') or bare for quoted, bare in _LISTED_NAME.findall(names))
    return [name for each in found if (name := clean_name(each).strip())]


def merge_options(*layers: Mapping[str, str]) -> dict[str, str]:
    """Merges sets of options. A later value replaces an earlier one, or adds to it if it may repeat."""
    words: dict[str, str] = {}
    for layer in layers:
        for keyword, value in layer.items():
            adds = keyword in REPEATABLE and keyword in words
            words[keyword] = f"{words[keyword]}\n{value}" if adds else value
    return words


def parse_log_options(words: Mapping[str, str]) -> LogOptions:
    """Builds the options from the keywords and values of a log block or the command line."""
    for keyword in words:
        if keyword not in OPTION_HELP:
            raise ValueError(f"{quote(keyword)} is not a log option; they are {', '.join(OPTION_HELP)}")
    values: dict[str, Any] = dict(words)
    return LogOptions(**values)


def option_usage(keyword: str, value: str, among: Iterable[str] | None = None) -> Advice:
    """Spells an option for a message: as a flag, and as a line of a log block.

    The editor offers to write it. If `value` is only an example, `among` gives the values to offer instead.
    """
    shown = value if re.fullmatch(r"\w+", value) else f'"{value}"'
    line = f"`{keyword} {shown}` in the log block"
    usage = advice(f"`--{keyword.replace('_', '-')} {shown}`, or {line}", line)
    return offering(usage, keyword, (value,) if among is None else among)


def offering(text: str, keyword: str, values: Iterable[str]) -> Advice:
    """Returns the text, with which the editor offers to give an option each of these values."""
    return text + advice("", changes=(LogChange(keyword, value) for value in values))


def time_zone(name: str) -> tzinfo:
    if (zone := find_zone(name)) is None:
        raise ValueError(
            missing_zone_database(name)
            or f"{quote(name)} is not a time zone; try one like Europe/Rome or +01:00"
        )
    return zone


def _one_of(keyword: str, allowed: tuple[str, ...], value: str) -> str:
    if value not in allowed:
        raise ValueError(f"`{keyword}` is {' or '.join(allowed)}, not {quote(value)}")
    return value


def _dates(value: str) -> str:
    if value.lower() in DATE_WORDS:
        return value.lower()
    directives = [found for found in re.findall("%(.?)", value) if found != "%"]
    usable = set(directives) <= set("aAbBdfGHIjmMpSuUVwWyYzZ") and len(set(directives)) == len(directives)
    if not usable or not set(directives) & set("yYG"):
        kinds = f"{', '.join(DATE_WORDS)} or a strptime pattern with a year, such as %d.%m.%Y %H:%M"
        raise ValueError(f"`dates` is {kinds}, not {quote(value)}")
    # strptime would take 2 PM for 2 AM.
    if ("I" in directives) != ("p" in directives):
        raise ValueError("in `dates`, the hours of %I go with the AM or PM of %p, and those of %H without")
    return value


def _separator(value: str) -> str:
    character = SEPARATOR_WORDS.get(value.lower(), value)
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


def _placeholders(value: str) -> str:
    try:
        days = [] if value in ("unknown", "keep") else list(map(date.fromisoformat, split_names(value)))
    except ValueError:
        kinds = "unknown, keep, or dates such as 1900-01-01,9999-12-31"
        raise ValueError(f"`placeholders` is {kinds}, not {quote(value)}") from None
    return ",".join(map(str, days)) or value


def _renaming(line: str) -> tuple[str, str]:
    match = _RENAMING.fullmatch(line)
    if match is None or not split_names(match[1]) or not match[2].strip('" '):
        raise ValueError(f"`rename` is OLD=NEW, or A,B=NEW to merge, not {quote(line)}")
    return match[1].strip(), split_names(match[2] if match[2][0] == '"' else join_names([match[2]]))[0]


def _rename(value: str | Mapping[str, str]) -> str:
    if not isinstance(value, str):
        value = "\n".join(f"{join_names([old])}={join_names([new])}" for old, new in value.items())
    for line in value.splitlines():
        _renaming(line)
    return value


def _ignore(value: str | Iterable[str]) -> str:
    return value if isinstance(value, str) else join_names(value)


def _events(value: str | Iterable[str]) -> str:
    if not split_names(names := _ignore(value)):
        raise ValueError(f"`events` needs a value: {OPTION_HELP['events']}")
    return names


_CHECKS: dict[str, Callable[[str], str]] = {
    "placeholders": _placeholders,
    "rename": _rename,
    "ignore": _ignore,
    "events": _events,
    "dates": _dates,
    "separator": _separator,
    "encoding": _encoding,
    "zone": _zone,
    "order": partial(_one_of, "order", ("time", "recorded", "newest_first")),
    "bad_rows": partial(_one_of, "bad_rows", ("stop", "skip")),
    "ties": partial(_one_of, "ties", ("any", "recorded")),
}
