"""Nets, with their calendars, and traces as tidy .tpn text, which compiles back to the same values."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import count, groupby
from typing import NamedTuple

from tpnlang.model.calendar import WEEKDAYS, Calendar, DatedShift, Shift
from tpnlang.model.deadline import Deadline
from tpnlang.model.net import Arcs, Interval, Net, Transition
from tpnlang.model.time_scale import observed_stamps, used_calendars
from tpnlang.model.time_text import (
    decimal_places,
    duration_units,
    format_decimal,
    format_literal,
    format_stamp,
    stamp_text,
)
from tpnlang.model.trace import Stamp, Stamps, Trace
from tpnlang.syntax.grammar import scan
from tpnlang.syntax.literals import UNIT_WORDS
from tpnlang.syntax.names import quote_name, quote_string

__all__ = [
    "block_text",
    "deadline_header",
    "interval_text",
    "net_text",
    "quote_name",
    "time_text",
    "trace_text",
    "transition_text",
]

INDENT = "  "


class _Unit(NamedTuple):
    amount: Fraction
    suffix: str
    word: str

    @property
    def text(self) -> str:
        return self.word if self.amount == 1 else format_decimal(self.amount) + self.suffix

    def seconds_on(self, calendar: Calendar | None) -> Fraction | None:
        length = duration_units(calendar).get(self.suffix)
        return length and self.amount * length


def net_text(net: Net, transitions: Sequence[str] | None = None) -> str:
    """A net as text, after its calendars. `transitions` are lines to stand in place of the plain ones."""
    names = _calendar_names(net)
    unit = _unit(net)
    groups = (
        _settings(net, unit),
        transitions or [transition_text(net, transition) for transition in net.transitions],
        [f"priority {quote_name(high)} > {quote_name(low)}" for high, low in net.priorities],
        [line for deadline in net.deadlines for line in _deadline(net, deadline, unit, names)],
    )
    calendars = "".join(_calendar_text(replace(each, name=name)) + "\n" for each, name in names.items())
    return calendars + block_text(f"net {quote_name(net.name)}", *groups)


def _calendar_names(net: Net) -> dict[Calendar, str]:
    """A name for each calendar that the net uses. Two from different files may have had the same."""
    names: dict[Calendar, str] = {}
    for each in used_calendars(net):
        numbered = (f"{each.name}_{number}" if number > 1 else each.name for number in count(1))
        names[each] = next(name for name in numbered if name not in names.values())
    return names


def trace_text(net: Net, trace: Trace) -> str:
    stamps = observed_stamps(net, trace) if trace.calendar else Stamps((None,) * len(trace.events))
    has_zones = any(each and each.offset is not None for each in (stamps.start, stamps.now, *stamps.events))

    def spelt(time: Fraction | None, stamp: Stamp | None) -> str:
        if stamp is None:
            return time_text(net, trace, time, None)
        # Beside stamps with a zone, only a date with no time may lack one.
        return stamp_text(stamp).removesuffix("T00:00:00" if has_zones else "")

    rows = [(at, f"{quote_name(name)} = {_value(value)}") for name, value, at in trace.attributes]
    if trace.start is not None if trace.calendar else trace.start != 0:
        rows.append((0, f"start {spelt(trace.start, stamps.start)}"))
    for at, (event, stamp) in enumerate(zip(trace.events, stamps.events, strict=True)):
        rows.append((at, f"{quote_name(event.label)} @ {spelt(event.time, stamp)}"))
    if trace.now is not None:
        rows.append((len(trace.events), f"now {spelt(trace.now, stamps.now)}"))
    header = f"{'partial ' if trace.partial else ''}trace {quote_name(trace.name)} of {quote_name(net.name)}"
    return block_text(header, [line for _, line in sorted(rows, key=lambda row: row[0])])


def time_text(net: Net, trace: Trace, time: Fraction | None, offset: int | None) -> str:
    """A time as this trace would spell it; `?` for None."""
    if time is None:
        return "?"
    return format_stamp(net, time, offset) if trace.calendar else _amount(net, time)


def block_text(header: str, *groups: Sequence[str]) -> str:
    body = "\n".join("".join(f"{INDENT}{line}\n" for line in group) for group in groups if group)
    return f"{header} {{\n{body}}}\n"


def _calendar_text(calendar: Calendar) -> str:
    lines = [f"zone {quote_string(calendar.zone)}", *(f"open {hours}" for hours in opening_hours(calendar))]
    lines += [f"open {hours}" for hours in dated_hours(calendar)]
    lines += [f"closed {days}" for days in closed_ranges(calendar)]
    lines += [f"holidays {quote_string(code)}" for code in calendar.holidays]
    return block_text(f"calendar {quote_name(calendar.name)}", lines)


def opening_hours(calendar: Calendar) -> list[str]:
    """A text such as `mon-fri 09:00-17:00` for each stretch of days with the same hours."""
    stretches = []
    for hours, group in groupby(range(7), lambda day: _hours(s for s in calendar.shifts if s.weekday == day)):
        first, *others = (WEEKDAYS[weekday][:3] for weekday in group)
        if hours:
            stretches.append(f"{'-'.join([first, *others[-1:]])} {hours}")
    return stretches


def dated_hours(calendar: Calendar) -> list[str]:
    """A text such as `2026-12-24 09:00-13:00` for each date with hours of its own."""
    return [f"{day} {_hours(shifts)}" for day, shifts in groupby(calendar.dated_shifts, lambda s: s.day)]


def closed_ranges(calendar: Calendar) -> list[str]:
    """A date, or a range such as `2026-12-28..2026-12-31`, for each stretch of closed days in a year."""
    ranges = []
    for _, run in groupby(enumerate(calendar.closed), lambda at: (at[1].year, at[1].toordinal() - at[0])):
        first, *others = (str(day) for _, day in run)
        ranges.append("..".join([first, *others[-1:]]))
    return ranges


def _hours(shifts: Iterable[Shift | DatedShift]) -> str:
    return ", ".join("-".join(f"{time // 60:02}:{time % 60:02}" for time in shift[1:]) for shift in shifts)


def _deadline(net: Net, deadline: Deadline, unit: _Unit | None, names: dict[Calendar, str]) -> list[str]:
    due = _bounds(net, deadline, unit) if deadline.due_by is None else f"by {quote_name(deadline.due_by)}"
    header, options = deadline_header(deadline, due), list(_options(deadline, names))
    return [f"{header} {{", *(INDENT + option for option in options), "}"] if options else [header]


def deadline_header(deadline: Deadline, due: str) -> str:
    """A deadline's line without its block. `due` spells its interval, or its `by`."""
    starts = _labels(deadline.starts)
    stops = ", ".join(quote_string(stop) if stop == "when" else quote_name(stop) for stop in deadline.stops)
    parts = ["optional" if deadline.optional else "", "deadline", quote_name(deadline.name)]
    parts += (due + ":", starts, "->", stops)
    for number, when in enumerate(deadline.conditions):
        parts += ("and" if number else "when", "last" if when.last else "", quote_name(when.attribute))
        parts += (when.comparison, ", ".join(map(_value, when.values)))
    return " ".join(filter(None, parts))


def _bounds(net: Net, deadline: Deadline, unit: _Unit | None) -> str:
    """A deadline's interval, in the unit that the net's `unit` line gives it on its clock."""
    clock, (lower, upper, *ends) = net.clock_of(deadline), deadline.interval
    seconds = unit and unit.seconds_on(clock.calendar)
    if deadline.clock is None or seconds == clock.unit:
        return interval_text(clock, deadline.interval)
    written = replace(clock, unit=seconds)
    factor = clock.seconds_per_unit / written.seconds_per_unit
    return interval_text(written, Interval(lower * factor, upper and upper * factor, *ends))


def _options(deadline: Deadline, names: dict[Calendar, str]) -> Iterator[str]:
    if deadline.pauses:
        yield "pause " + " -> ".join(map(_labels, filter(None, (deadline.pauses, deadline.resumes))))
    if (clock := deadline.clock) is not None:
        yield f"clock {quote_name(names[clock]) if isinstance(clock, Calendar) else clock}"
    if deadline.restart:
        yield "restart"
    if deadline.end_of_day:
        yield "end_of_day"


def _labels(labels: Sequence[str]) -> str:
    return ", ".join(map(quote_name, labels))


def _value(value: str) -> str:
    return value if scan(value) == [("NUMBER", value, 1)] else quote_name(value)


def _settings(net: Net, unit: _Unit | None) -> list[str]:
    lines = []
    if unit is not None:
        lines.append(f"unit {unit.text}")
    if net.semantics != "strong":
        lines.append(f"semantics {net.semantics}")
    if net.calendar is not None:
        lines.append(f"clock {quote_name(net.calendar.name)}")
    if net.clock != "elapsed":
        lines.append(f"clock {net.clock}")
    if net.resolution is not None:
        lines.append(f"resolution {_amount(net, net.resolution)}")
    if net.initial:
        lines.append(f"initial {', '.join(_arcs(net.initial))}")
    if net.final is not None:
        lines.append(f"final {', '.join(_arcs(net.final))}".rstrip())
    return lines


def _unit(net: Net) -> _Unit | None:
    """The net's unit. A day differs with the clock, so the spelling has to suit the deadlines' too."""
    if net.unit is None:
        return None
    lengths = duration_units(net.calendar)
    spellings = [
        _Unit(net.unit / lengths[suffix], suffix, word)
        for word, suffix in reversed(UNIT_WORDS.items())
        if suffix in lengths and decimal_places(net.unit / lengths[suffix]) is not None
    ]
    # A whole number of the largest unit reads best, and next a decimal number of seconds.
    spellings.sort(key=lambda unit: 0 if unit.amount.denominator == 1 else 1 if unit.suffix == "s" else 2)
    clocks = [net.clock_of(deadline) for deadline in net.deadlines]
    fitting = (unit for unit in spellings if all(unit.seconds_on(c.calendar) == c.unit for c in clocks))
    return next(fitting, _Unit(net.unit, "s", "seconds"))


def _amount(net: Net, value: Fraction) -> str:
    """An amount of time as exact text: a decimal or a duration, or else a ratio."""
    exact = decimal_places(value) is not None or decimal_places(value * net.seconds_per_unit) is not None
    return format_literal(net, value) if exact else str(value)


def interval_text(net: Net, interval: Interval) -> str:
    upper = "inf" if interval.upper is None else _amount(net, interval.upper)
    closing = ")" if interval.upper is None or interval.upper_open else "]"
    return f"{'(' if interval.lower_open else '['}{_amount(net, interval.lower)}, {upper}{closing}"


def _arcs(arcs: Arcs, mark: str = "") -> list[str]:
    return [mark + (f"{weight}*" if weight != 1 else "") + quote_name(place) for place, weight in arcs]


def transition_text(net: Net, transition: Transition, interval: str | None = None) -> str:
    """A transition as a statement. `interval` spells its interval another way; an empty one leaves it out."""
    words = ["silent" if transition.label is None else "transition", quote_name(transition.name)]
    if transition.label is not None and transition.label != transition.name:
        words.append(quote_string(transition.label))
    if interval is None and transition.interval != Interval():
        interval = interval_text(net, transition.interval)
    if interval:
        words.append(interval)
    inputs = _arcs(transition.inputs) + _arcs(transition.reads, "?") + _arcs(transition.inhibitors, "!")
    parts = (" ".join(words) + ":", ", ".join(inputs), "->", ", ".join(_arcs(transition.outputs)))
    return " ".join(part for part in parts if part)
