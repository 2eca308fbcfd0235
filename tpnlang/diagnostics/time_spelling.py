"""New times and bounds, exact, in the spelling of the ones that they replace."""

import re
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property

from tpnlang.compiler.program import CompiledTrace
from tpnlang.model.net import Net
from tpnlang.model.time_scale import scale_of
from tpnlang.model.time_text import (
    DURATION_UNITS,
    decimal_places,
    duration_units,
    format_decimal,
    stamp_text,
    whole_suffixes,
)
from tpnlang.model.trace import Stamp, Trace
from tpnlang.syntax.literals import read_stamp
from tpnlang.syntax.writer import time_text

_NUMERIC = Trace("", ())
_DURATION_PART = re.compile(r"(\s?)[\d.]+(?:[eE][-+]?\d+)?(\s?)(ms|min|[shdw])")
_STAMP = re.compile(
    r"\d{4}(?P<dash>-?)\d\d-?\d\d(?:(?P<separator>[Tt\s]+)(?P<clock>[\d:]+)(?P<decimals>[.,]\d+)?(?P<zone>.*))?"
)
_PLAIN_STAMP = re.compile(
    r"(?<= )(?<!, to )(?!0000)\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:\d\d(?::\d\d)?)?"
)
_PLAIN_TIME = re.compile(
    r"( (?:at|between|and|by|from|now|before|after) )(-?\d+(?:\.\d+)?)(?=[,;]|$| and | or )"
)
"""A number that stands for a time in a hint, before it is respelt."""


class TimeSpeller:
    """Spells new times as one trace spells its own."""

    def __init__(self, source: CompiledTrace) -> None:
        self._source, self._net, self._trace = source, source.net.net, source.trace

    def at(self, time: Fraction, event: int) -> str:
        """Spells a time that is to replace this event's stamp."""
        return self.like(time, self._source.events[event].written, self._trace.events[event].offset)

    def like(self, time: Fraction, sample: str, offset: int | None) -> str:
        if self._trace.calendar:
            return stamp_like(sample, self._net, time, offset, self._bare_date_zone)
        return amount_like(sample, self._net, time)

    def respell_hint(self, hint: str, near: int) -> str:
        """A hint with its times spelt like the stamp of this event, or else like the first."""
        events = self._trace.events
        near = min(near, len(events) - 1)
        if self._first_stamped is None:
            return hint
        near = self._first_stamped if events[near].time is None else near
        sample, offset = self._source.events[near].written, events[near].offset

        def stamp(match: re.Match[str]) -> str:
            return _styled(Stamp.of_reading(*read_stamp(match[0])), sample, offset, self._bare_date_zone)

        def amount(match: re.Match[str]) -> str:
            return match[1] + self.like(Fraction(match[2]), sample, None) if is_duration(sample) else match[0]

        pattern, spell = (_PLAIN_STAMP, stamp) if self._trace.calendar else (_PLAIN_TIME, amount)
        # Every other part is a user's name.
        return "`".join(
            part if odd % 2 else pattern.sub(spell, part) for odd, part in enumerate(hint.split("`"))
        )

    @cached_property
    def _first_stamped(self) -> int | None:
        return next((index for index, event in enumerate(self._trace.events) if event.time is not None), None)

    @cached_property
    def _bare_date_zone(self) -> str:
        """Among stamps with zones, a bare date is midnight UTC, and a time of day must say so."""
        offsets = (self._trace.start_offset, *(event.offset for event in self._trace.events))
        in_utc = self._net.clock == "elapsed" and self._net.calendar is None
        return "Z" if in_utc and any(offset is not None for offset in offsets) else ""


def is_duration(text: str) -> bool:
    return _DURATION_PART.search(text) is not None


def amount_like(sample: str, net: Net, value: Fraction) -> str:
    """Spells an amount in the sample's units if they are exact, or else in the next smaller that is."""
    if parts := _DURATION_PART.findall(sample):
        if spelt := _duration_like(parts, abs(value) * net.seconds_per_unit, duration_units(net.calendar)):
            return f"-{spelt}" if value < 0 else spelt
    elif decimal_places(value) is not None:
        return _padded(format_decimal(value), sample)
    return time_text(net, _NUMERIC, value, None)


def plain_duration(net: Net, seconds: Fraction) -> str:
    """Spells a duration in the largest unit that it fills a whole number of times."""
    whole = (suffix for suffix in whole_suffixes(net) if seconds % DURATION_UNITS[suffix] == 0)
    suffix = next(whole, "s")
    return format_decimal(seconds / DURATION_UNITS[suffix]) + suffix


def _padded(decimal: str, sample: str) -> str:
    """Pads a decimal to the places of a sample such as `2.50`; one such as `1.25` asks for none."""
    decimals = sample.partition(".")[2]
    if not (decimals.isdigit() and decimals.endswith("0")):
        return decimal
    whole, _, needed = decimal.partition(".")
    return f"{whole}.{needed.ljust(len(decimals), '0')}"


def _duration_like(
    parts: list[tuple[str, str, str]], seconds: Fraction, units: Mapping[str, Fraction]
) -> str | None:
    between, inside, _ = parts[-1]
    *larger, smallest = sorted({suffix for *_, suffix in parts}, key=units.__getitem__, reverse=True)
    words = []
    for suffix in larger:
        count, seconds = divmod(seconds, units[suffix])
        if count:
            words.append(f"{count}{inside}{suffix}")
    if words and not seconds:
        return between.join(words)
    for suffix, size in sorted(units.items(), key=lambda unit: -unit[1]):
        if size <= units[smallest] and decimal_places(seconds / size) is not None:
            return between.join([*words, f"{format_decimal(seconds / size)}{inside}{suffix}"])
    return None


def stamp_like(sample: str, net: Net, time: Fraction, offset: int | None, bare_date_zone: str = "") -> str:
    """Spells a time in the sample's zone, `offset`, and with its precision unless the time needs more.

    A sample that is only a date has no zone to copy; if it gains a time of day, it gains `bare_date_zone`.
    """
    return _styled(scale_of(net).stamp(time, offset), sample, offset, bare_date_zone)


def _styled(stamp: Stamp, sample: str, offset: int | None, bare_date_zone: str) -> str:
    style, exact = _STAMP.fullmatch(sample), _STAMP.fullmatch(stamp_text(stamp))
    # Working time lands in the calendar's zone, which may not be the sample's.
    if style is None or exact is None or stamp.offset != offset:
        return stamp_text(stamp)
    date = exact[0].partition("T")[0].replace("-", style["dash"])
    fields, decimals = exact["clock"].split(":"), (exact["decimals"] or "")[1:]
    shown = len((style["clock"] or "").replace(":", "")) // 2
    if shown == len(fields) and style["decimals"]:
        decimals = decimals.ljust(len(style["decimals"]) - 1, "0")
    while not decimals and len(fields) > shown and fields[-1] == "00":
        fields.pop()
    if not fields:
        return date
    if len(fields) == 1 and not shown:
        fields.append("00")
    clock = (":" if style["dash"] else "").join(fields) + (
        decimals and (style["decimals"] or ".")[0] + decimals
    )
    return f"{date}{style['separator'] or 'T'}{clock}{style['zone'] if shown else bare_date_zone}"
