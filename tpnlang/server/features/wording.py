"""Phrases that hints, hovers and completion share."""

from collections.abc import Callable
from fractions import Fraction

from tpnlang.diagnostics.context import Context
from tpnlang.model.alignment import Window
from tpnlang.model.net import Transition


def correction(context: Context, index: int) -> str:
    """Such as `late by 2 h → 11`."""
    move = context.moves[index]
    assert move.aligned is not None
    size = f"{'late' if move.correction < 0 else 'early'} by {context.duration(abs(move.correction))}"
    return f"{size} → {context.time(move.aligned, index)}"


def window_text(window: Window, spell: Callable[[Fraction], str], fired: Transition | None = None) -> str:
    """The window in which an observed event `fired` ends on open bounds; other windows end inside them."""
    after = fired is not None and fired.interval.lower_open
    before = fired is not None and window.limit is not None and window.limit.interval.upper_open
    if window.latest is None:
        return f"{'after' if after else 'from'} {spell(window.earliest)}"
    if window.latest == window.earliest:
        return f"at {spell(window.latest)}"
    return (
        f"{'just after ' * after}{spell(window.earliest)} to {'just before ' * before}{spell(window.latest)}"
    )
