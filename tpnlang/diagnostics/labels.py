"""Words for a missing or unexpected event."""

from functools import lru_cache

from tpnlang.compiler.suggest import closest
from tpnlang.diagnostics import codes
from tpnlang.diagnostics.context import Context
from tpnlang.diagnostics.finding import Anchor, Finding
from tpnlang.diagnostics.words import listed
from tpnlang.model.alignment import Move
from tpnlang.model.net import Net


def explain_missing(context: Context, index: int) -> Finding:
    move, events, gap = context.moves[index], context.trace.events, context.gaps[index]
    assert move.transition is not None
    at_end = gap == len(events)
    where = f"after `{events[gap - 1].label}`" if gap else "at the start"
    hints = [_window(context, index)] if move.window else []
    if at_end and not context.trace.partial:
        hints.append("if the case is still running, write `partial trace`")
    return Finding(
        codes.MISSING_EVENT,
        Anchor("gap", gap),
        f"`{move.label}` is missing {where}",
        "the trace ends without it" if at_end else "it would fit before this event",
        ((Anchor("interval", transition=move.transition.name), "the net needs this step"),),
        tuple(hints),
        index,
    )


def _window(context: Context, index: int) -> str:
    window = context.moves[index].window
    assert window is not None
    if window.open_start:
        return (
            "it fits at any time"
            if window.latest is None
            else f"it fits by {context.time(window.latest, index)}"
        )
    earliest = context.time(window.earliest, index)
    if window.latest is None:
        return f"it fits at {earliest} or later"
    if window.latest == window.earliest:
        return f"it fits only at {earliest}"
    return f"it fits between {earliest} and {context.time(window.latest, index)}"


def explain_unexpected(context: Context, index: int) -> Finding:
    move, net = context.moves[index], context.net
    known = move.label in net.labels
    hints = [
        f"possible here: {listed(move.expected, 'or')}" if move.expected else "no event was possible here"
    ]
    if meant := intended_label(net, move):
        hints.insert(0, f"did you mean `{meant}`?")
    return Finding(
        codes.UNEXPECTED_EVENT,
        context.anchor(index),
        f"`{move.label}` is unexpected here"
        if known
        else f"`{move.label}` is not an activity of `{net.name}`",
        "the closest run leaves it out" if known else "no transition has this label",
        hints=tuple(hints),
        move=index,
    )


def intended_label(net: Net, move: Move) -> str | None:
    """What an unknown label probably stands for: a labelled transition's name, or a near miss."""
    if move.label is None or move.label in net.labels:
        return None
    return _nearest_label(net, move.label, move.expected)


@lru_cache(maxsize=1024)
def _nearest_label(net: Net, label: str, expected: tuple[str, ...]) -> str | None:
    by_name = next((t.label for t in net.transitions if t.name == label), None)
    return by_name or closest(label, expected) or closest(label, net.labels)
