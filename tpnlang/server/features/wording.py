"""Phrases that hints, hovers and completion share."""

from collections.abc import Callable
from fractions import Fraction

from tpnlang.diagnostics.context import Context
from tpnlang.model.alignment import Window


def correction(context: Context, index: int) -> str:
    """Such as `late by 2 h → 11`."""
    move = context.moves[index]
    assert move.aligned is not None
    size = f"{'late' if move.correction < 0 else 'early'} by {context.duration(abs(move.correction))}"
    return f"{size} → {context.time(move.aligned, index)}"


def window_text(window: Window, spell: Callable[[Fraction], str]) -> str:
    if window.latest is None:
        return f"from {spell(window.earliest)}"
    if window.latest == window.earliest:
        return f"at {spell(window.latest)}"
    return f"{spell(window.earliest)} to {spell(window.latest)}"
