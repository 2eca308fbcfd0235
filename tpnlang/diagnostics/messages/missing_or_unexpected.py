"""Words for a missing or unexpected event."""

from collections.abc import Iterator
from functools import lru_cache

from tpnlang.compiler.problems import closest
from tpnlang.diagnostics import codes
from tpnlang.diagnostics.finding import Anchor, Finding
from tpnlang.diagnostics.trace_context import TraceContext
from tpnlang.model.alignment import Move
from tpnlang.model.net import Net
from tpnlang.source.phrases import listed

_NEARBY = 10
"""How many lines an event may be out of place, and still be taken for a missing one."""


def pair_missing_with_unexpected(context: TraceContext) -> dict[int, int]:
    """Maps each missing move to a nearby unexpected one that may be it, misplaced or misspelt."""
    if context.alignment.edits < 2:
        return {}
    left_out = {move.event: index for index, move in enumerate(context.moves) if move.kind == "log"}
    pairs = {}
    for index, move in enumerate(context.moves):
        if move.kind == "model":
            gap = context.gaps[index]
            for event in (
                e for step in range(_NEARBY) for e in (gap + step, gap - 1 - step) if e in left_out
            ):
                other = context.moves[left_out[event]]
                if move.label in (other.label, intended_label(context.net, other)):
                    pairs[index] = left_out.pop(event)
                    break
    return pairs


def explain_missing(context: TraceContext, index: int, stand_in: int | None) -> Finding:
    move, gap = context.moves[index], context.gaps[index]
    assert move.transition is not None
    at_end = gap == len(context.trace.events)
    remarks = [(Anchor("interval", transition=move.transition.name), "the net needs this step")]
    hints = [_window(context, index)] if move.window else []
    if stand_in is not None:
        mistake = "out of order" if context.moves[stand_in].label == move.label else "misspelt"
        remarks.append((context.anchor(stand_in), f"this may be it, {mistake}"))
    elif at_end and not context.trace.partial and _missing_before(context, index) is None:
        remarks.append((Anchor("header"), "if the case is still running, write `partial trace`"))
    return Finding(
        codes.MISSING_EVENT,
        Anchor("gap", gap),
        f"`{move.label}` is missing {_where(context, index)}",
        "the trace ends without it" if at_end else "it would fit before this event",
        tuple(remarks),
        tuple(hints),
        index,
    )


def _where(context: TraceContext, index: int) -> str:
    if (before := _missing_before(context, index)) is not None:
        return f"after the missing `{context.name(before)}`"
    gap = context.gaps[index]
    return f"after `{context.trace.events[gap - 1].label}`" if gap else "at the start"


def _missing_before(context: TraceContext, index: int) -> int | None:
    """The move that enables this one, if it is missing from the same gap."""
    enabler = context.moves[index].enabled_by
    before = None if enabler is None else context.visible_enablers[enabler]
    if before is None or context.moves[before].kind != "model":
        return None
    return before if context.gaps[before] == context.gaps[index] else None


def _window(context: TraceContext, index: int) -> str:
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


def explain_unexpected(context: TraceContext, index: int, stands_for: int | None) -> Finding:
    move, net = context.moves[index], context.net
    message, caption = f"`{move.label}` is unexpected here", "the closest run leaves it out"
    if move.label in move.expected:
        message = f"`{move.label}` is left out"
        caption = "it could fire here, but the closest valid run does without it"
    elif move.label not in net.labels:
        message, caption = (
            f"`{move.label}` is not an activity of `{net.name}`",
            "no transition has this label",
        )
    if is_mistyped_start(context, move):
        caption = "the beginning of a trace is written without `@`"
    hints = tuple(_alternatives(context, move, stands_for))
    return Finding(codes.UNEXPECTED_EVENT, context.anchor(index), message, caption, hints=hints, move=index)


def _alternatives(context: TraceContext, move: Move, stands_for: int | None) -> Iterator[str]:
    if not is_mistyped_start(context, move) and (meant := intended_label(context.net, move)):
        yield f"did you mean `{meant}`?"
    if move.label in move.expected:
        yield "keeping it would leave no valid timing, or cost at least as much in edits and corrections"
        if others := [label for label in move.expected if label != move.label]:
            yield f"also possible here: {listed(others, 'or')}"
    else:
        yield (
            f"possible here: {listed(move.expected, 'or')}" if move.expected else "no event was possible here"
        )
    if stands_for is not None and move.label in context.net.labels:
        yield f"it may be out of order, as it is missing {_where(context, stands_for)}"


def is_mistyped_start(context: TraceContext, move: Move) -> bool:
    """Whether a left-out event looks like a `start` line with a stray `@`."""
    leads = move.event == 0 and move.observed is not None and context.trace.start is None
    return leads and move.label == "start" and "start" not in context.net.labels


def intended_label(net: Net, move: Move) -> str | None:
    """What an unknown label probably stands for: a labelled transition's name, or a near miss."""
    if move.label is None or move.label in net.labels:
        return None
    return nearest_label(net, move.label, move.expected)


@lru_cache(maxsize=1024)
def nearest_label(net: Net, label: str, expected: tuple[str, ...] = ()) -> str | None:
    by_name = next((t.label for t in net.transitions if t.name == label), None)
    return by_name or closest(label, expected) or closest(label, net.labels)
