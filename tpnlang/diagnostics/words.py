"""Phrases that messages share."""

from fractions import Fraction

from tpnlang.model.net import Net, Transition
from tpnlang.model.time import format_duration, format_literal, format_stamp
from tpnlang.source.diagnostic import Diagnostic


def called(transition: Transition) -> str:
    """What the reader of a trace knows a transition as."""
    return transition.name if transition.label is None else transition.label


def spell_time(net: Net, time: Fraction, calendar: bool, offset: int | None) -> str:
    return format_stamp(net, time, offset) if calendar else format_literal(net, time)


def signed(net: Net, amount: Fraction, calendar: bool) -> str:
    return ("−" if amount < 0 else "+") + format_duration(net, abs(amount), calendar)


def off_time(label: str, amount: str, late: bool) -> str:
    """The headline of a late or early event."""
    return f"`{label}` is {amount} {'late' if late else 'early'}"


def for_rival(rival: Transition) -> str:
    return f" for the deadline of its rival `{called(rival)}`"


def correction_words(net: Net, stamp: Fraction, delay: Fraction, calendar: bool) -> str:
    """Such as `delay correction: −2 h`."""
    amounts = (("stamp", stamp), ("delay", delay))
    return " and ".join(f"{kind} correction: {signed(net, size, calendar)}" for kind, size in amounts if size)


def in_one_line(diagnostic: Diagnostic) -> str:
    """The message and its hints, for formats whose readers see a single text."""
    text = diagnostic.message
    for hint in diagnostic.hints:
        text += f" {hint}" if text.endswith("?") else f"; {hint}"
    return text
