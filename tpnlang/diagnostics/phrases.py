"""Phrases that messages share."""

from fractions import Fraction

from tpnlang.model.batched_number import formats_numbers
from tpnlang.model.calendar import Calendar
from tpnlang.model.deadline import Clock
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.model.time_text import format_duration, format_literal, format_stamp
from tpnlang.source.diagnostic import Diagnostic, Verbatim


def display_name(transition: Transition) -> str:
    """What the reader of a trace knows a transition as."""
    return transition.name if transition.label is None else transition.label


def at_least(interval: Interval) -> str:
    """Returns the words that go before an interval's lower bound."""
    return "more than" if interval.lower_open else "at least"


def at_most(interval: Interval) -> str:
    """Returns the words that go before an interval's upper bound."""
    return "less than" if interval.upper_open else "at most"


def clock_words(clock: Calendar | Clock) -> str:
    """Names the time that a clock counts, to follow `in`."""
    if isinstance(clock, Calendar):
        return f"the working time of {clock.name}"
    return "elapsed time" if clock == "elapsed" else "wall-clock time"


def spell_time(net: Net, time: Fraction, calendar: bool, offset: int | None) -> str:
    return format_stamp(net, time, offset) if calendar else format_literal(net, time)


spell_duration = formats_numbers(format_duration)


def signed(net: Net, amount: Fraction, calendar: bool) -> str:
    return ("−" if amount < 0 else "+") + spell_duration(net, abs(amount), calendar, True)


def correction_words(net: Net, stamp: Fraction, delay: Fraction, calendar: bool) -> str:
    """Words a move's corrections, such as `delay correction: −2 h`."""
    amounts = (("stamp", stamp), ("delay", delay))
    return " and ".join(f"{kind} correction: {signed(net, size, calendar)}" for kind, size in amounts if size)


def in_one_line(diagnostic: Diagnostic) -> str:
    """The message and its hints, for formats whose readers see a single text."""
    text = diagnostic.message
    for hint in (hint for hint in diagnostic.hints if not isinstance(hint, Verbatim)):
        text += f" {hint}" if text.endswith("?") else f"; {hint}"
    return text
