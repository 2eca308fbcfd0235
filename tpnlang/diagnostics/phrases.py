"""Phrases that messages share."""

from fractions import Fraction
from typing import Any

from tpnlang.model.batched_number import formats_numbers
from tpnlang.model.calendar import Calendar
from tpnlang.model.deadline import Clock
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.model.time_scale import run_stamps
from tpnlang.model.time_text import format_duration, format_literal, format_stamp, stamp_text
from tpnlang.model.trace import Stamp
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


@formats_numbers
def spell_time(net: Net, time: Fraction, calendar: bool, offset: int | None) -> str:
    return format_stamp(net, time, offset) if calendar else format_literal(net, time)


@formats_numbers
def spell_stamp(seconds: Fraction, offset: int | None) -> str:
    return stamp_text(Stamp(seconds, offset))


@formats_numbers
def spell_simultaneous_stamp(net: Net, time: Fraction, position: int, *cells: Any) -> str:
    """Spells the stamp of one of several firings that share a working time.

    `cells` has three values a firing: its nearest offset, and the seconds and offset of its observed stamp.
    """
    rows = zip(cells[::3], cells[1::3], cells[2::3], strict=True)
    firings = [(time, near, None if seconds is None else Stamp(seconds, own)) for near, seconds, own in rows]
    return stamp_text(run_stamps(net, firings)[position])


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
