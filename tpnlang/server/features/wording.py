"""Phrases that hints, hovers and completion share."""

from collections.abc import Callable
from fractions import Fraction

from tpnlang.compiler.program import CompiledTrace
from tpnlang.diagnostics.context import Context
from tpnlang.diagnostics.fixes import corrected_text
from tpnlang.model.alignment import Window
from tpnlang.model.deadline import DeadlineVerdict
from tpnlang.model.net import Transition


def correction(source: CompiledTrace, context: Context, index: int) -> str:
    """Such as `late by 2 h → 11`."""
    amount = context.moves[index].correction
    size = f"{'late' if amount < 0 else 'early'} by {context.roughly(abs(amount))}"
    return f"{size} → {corrected_text(source, context.alignment, index)}"


def due_at(context: Context, verdict: DeadlineVerdict) -> str | None:
    if verdict.due is None:
        return None
    return f"due at {context.due(verdict.due, context.move_of[verdict.start])}"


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
