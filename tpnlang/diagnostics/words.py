"""Phrases that messages share."""

from collections.abc import Sequence
from fractions import Fraction

from tpnlang.model.net import Net, Transition
from tpnlang.model.time import format_duration, format_literal, format_stamp

_LONGEST_LIST = 6


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Sequence[str], conjunction: str = "and", limit: int = _LONGEST_LIST) -> str:
    """Such as: `a`, `b` or `c`."""
    words = [f"`{name}`" for name in names[:limit]]
    if len(names) > limit:
        words.append(f"{len(names) - limit:,} more")
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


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
