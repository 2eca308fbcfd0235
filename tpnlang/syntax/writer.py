"""Nets and traces as tidy .tpn text, which compiles back to the same values."""

from fractions import Fraction

from tpnlang.model.net import Arcs, Interval, Net, Transition
from tpnlang.model.time import DURATION_UNITS, decimal_places, format_decimal, format_literal, format_stamp
from tpnlang.model.trace import Trace
from tpnlang.syntax.literals import UNIT_WORDS
from tpnlang.syntax.names import quote_name, quote_string

__all__ = ["net_text", "quote_name", "time_text", "trace_text"]

INDENT = "  "


def net_text(net: Net) -> str:
    groups = (
        _settings(net),
        [_transition(net, transition) for transition in net.transitions],
        [f"priority {quote_name(high)} > {quote_name(low)}" for high, low in net.priorities],
    )
    body = "\n".join("".join(f"{INDENT}{line}\n" for line in group) for group in groups if group)
    return f"net {quote_name(net.name)} {{\n{body}}}\n"


def trace_text(net: Net, trace: Trace) -> str:
    lines = [f"{'partial ' * trace.partial}trace {quote_name(trace.name)} of {quote_name(net.name)} {{"]
    if trace.start is not None if trace.calendar else trace.start != 0:
        lines.append(f"{INDENT}start {time_text(net, trace, trace.start, trace.start_offset)}")
    for label, time, offset in trace.events:
        lines.append(f"{INDENT}{quote_name(label)} @ {time_text(net, trace, time, offset)}")
    return "\n".join(lines) + "\n}\n"


def time_text(net: Net, trace: Trace, time: Fraction | None, offset: int | None) -> str:
    """A time as this trace would spell it; `?` for None."""
    if time is None:
        return "?"
    return format_stamp(net, time, offset) if trace.calendar else _amount(net, time)


def _settings(net: Net) -> list[str]:
    lines = []
    if net.unit is not None:
        lines.append(f"unit {_unit(net.unit)}")
    if net.semantics != "strong":
        lines.append(f"semantics {net.semantics}")
    if net.clock != "elapsed":
        lines.append(f"clock {net.clock}")
    if net.resolution is not None:
        lines.append(f"resolution {_amount(net, net.resolution)}")
    if net.initial:
        lines.append(f"initial {', '.join(_arcs(net.initial))}")
    if net.final is not None:
        lines.append(f"final {', '.join(_arcs(net.final))}".rstrip())
    return lines


def _unit(seconds: Fraction) -> str:
    for word, suffix in reversed(UNIT_WORDS.items()):
        count = seconds / DURATION_UNITS[suffix]
        if count.denominator == 1:
            return word if count == 1 else f"{count}{suffix}"
    return format_decimal(seconds) + "s"


def _amount(net: Net, value: Fraction) -> str:
    """Exact in every case: a ratio where neither a decimal nor a duration is."""
    exact = decimal_places(value) is not None or decimal_places(value * net.seconds_per_unit) is not None
    return format_literal(net, value) if exact else str(value)


def _interval(net: Net, interval: Interval) -> str:
    upper = "inf" if interval.upper is None else _amount(net, interval.upper)
    closing = ")" if interval.upper is None or interval.upper_open else "]"
    return f"{'(' if interval.lower_open else '['}{_amount(net, interval.lower)}, {upper}{closing}"


def _arcs(arcs: Arcs, mark: str = "") -> list[str]:
    return [mark + (f"{weight}*" if weight != 1 else "") + quote_name(place) for place, weight in arcs]


def _transition(net: Net, transition: Transition) -> str:
    words = ["silent" if transition.label is None else "transition", quote_name(transition.name)]
    if transition.label is not None and transition.label != transition.name:
        words.append(quote_string(transition.label))
    if transition.interval != Interval():
        words.append(_interval(net, transition.interval))
    inputs = _arcs(transition.inputs) + _arcs(transition.reads, "?") + _arcs(transition.inhibitors, "!")
    parts = (" ".join(words) + ":", ", ".join(inputs), "->", ", ".join(_arcs(transition.outputs)))
    return " ".join(part for part in parts if part)
