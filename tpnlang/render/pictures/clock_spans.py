"""What the pictures of a trace show: its moves among the observed times, and the clocks that ran."""

from fractions import Fraction
from typing import Literal, NamedTuple

from tpnlang.diagnostics.messages.events import stretch_words
from tpnlang.diagnostics.phrases import display_name
from tpnlang.diagnostics.trace_context import TraceContext
from tpnlang.model.alignment import DueStep, Move, Window
from tpnlang.model.calendar import Calendar
from tpnlang.model.deadline import DeadlineVerdict
from tpnlang.model.interval import Interval
from tpnlang.render.pictures.captions import (
    bounds_text,
    deadline_bounds_text,
    deadline_text,
    local_reading,
    transition_text,
)


class ClockSpan(NamedTuple):
    """One start of a deadline, or the step that a running case waits for."""

    name: str
    key: str
    """The name of the deadline or the transition."""
    is_step: bool
    bounds: str
    start: int | None
    """The index of the move that started the clock; None for the origin."""
    stop: int | None
    began: Fraction | None
    ended: Fraction | None
    """The time of the stop, or else `now`."""
    window: Window | None
    status: Literal["met", "open", "late", "early"]
    verdict: str
    tooltip: str
    switches: tuple[Fraction, ...] = ()
    """When it was paused and resumed, in turn. All times of a span are on the net's clock."""

    @property
    def deviates(self) -> bool:
        return self.status in ("late", "early")


def as_observed(context: TraceContext) -> list[Move]:
    """Returns each move with `aligned` and its window shifted back by the delay corrections before it.

    So an event shows its own correction alone, and lies inside its window if it kept it. Where that
    correction would leave it late or early, it shows the bound that it broke, and the time that keeps it.
    """
    moves = []
    for move, seen in zip(context.judged_moves, context.seen_times, strict=True):
        if move.aligned is not None:
            time, window = seen if move.corrected is None else move.corrected, move.window
            if window is None or not (window.limit or move.correction or _is_bounded(move)):
                window = None
            else:
                by, latest = time - move.aligned, window.latest
                shifted = (window.enabled + by, window.earliest + by, None if latest is None else latest + by)
                window = Window(*shifted, window.limit, window.open_start)
                if move.cause and move.cause.kind == "deadline":
                    window = _narrowed(window, time, late=move.correction < 0)
            missed = None if move.event is None else context.off_time.get(move.event)
            if (
                missed
                and missed.interval
                and (meeting := context.time_that_meets(missed)) not in (None, time)
            ):
                began, (lower, upper, _, _) = seen - (missed.reading or 0), missed.interval
                time = meeting
                window = Window(began, began + lower, None if upper is None else began + upper, None)
            elif (
                missed and missed.verdict and (meeting := context.time_that_meets(missed)) not in (None, time)
            ):
                time, window = meeting, _window_of(context, missed.verdict)
            move = move._replace(aligned=time, window=window)
        moves.append(move)
    return moves


def _narrowed(window: Window, time: Fraction, late: bool) -> Window:
    """Narrows a window to the corrected time, for a deadline that allowed less than the transition."""
    if late:
        return window._replace(latest=time, limit=None)
    return window._replace(earliest=time, open_start=False)


def _is_bounded(move: Move) -> bool:
    return move.kind == "model" or (move.transition is not None and move.transition.interval != Interval())


def now_text(context: TraceContext) -> str:
    """Spells the trace's `now`; empty if it has none."""
    if context.trace.now is None:
        return ""
    return local_reading(context.now()) if context.trace.calendar else context.now()


def spans_of(context: TraceContext) -> list[ClockSpan]:
    spans = [_of_verdict(context, verdict) for verdict in context.alignment.verdicts]
    if (step := context.alignment.due_step) and context.trace.now is not None:
        spans.append(_of_step(context, step, context.trace.now))
    return spans


def _window_of(context: TraceContext, found: DeadlineVerdict) -> Window | None:
    began = context.trace.events[found.start].time
    if began is None or found.earliest is None:
        return None
    due = None if found.due is None else context.on_net_clock(found, found.due)
    return Window(began, context.on_net_clock(found, found.earliest), due, None)


def _of_verdict(context: TraceContext, found: DeadlineVerdict) -> ClockSpan:
    deadline, verdict, start, stop, reading = found
    events, own = context.trace.events, context.on_clock_of(deadline)
    ended = context.trace.now if stop is None else events[stop].time
    switches = (events[event].time for event in found.switches)
    words: str = verdict
    if verdict in ("late", "early", "overdue"):
        words = _off_by(own, found.excess, verdict)
    elif found.time_left is not None:
        words = _due_in(own, found.time_left)
    elif verdict == "open" and found.is_paused:
        words = "paused"
    elif verdict == "unmet" and not found.deviates:
        words = "never stopped"
    name = deadline.clock.name if isinstance(deadline.clock, Calendar) else deadline.clock
    clock = f" ({name})" if name else ""
    took = "" if reading is None else f"after {own.roughly(reading)}: "
    tooltip = (deadline_text(context.net, deadline), stretch_words(context, found), took + words)
    return ClockSpan(
        deadline.name,
        deadline.name,
        False,
        deadline_bounds_text(context.net, deadline) + clock,
        context.move_of[start],
        None if stop is None else context.move_of[stop],
        events[start].time,
        None if reading is None else ended,
        _window_of(context, found),
        verdict if verdict == "met" or verdict == "early" else "late" if found.deviates else "open",
        words,
        "\n".join(filter(None, tooltip)),
        tuple(time for time in switches if time is not None),
    )


def _of_step(context: TraceContext, step: DueStep, now: Fraction) -> ClockSpan:
    transition = step.transition
    words = _off_by(context, now - step.due, "overdue") if step.overdue else _due_in(context, step.due - now)
    return ClockSpan(
        display_name(transition),
        transition.name,
        True,
        bounds_text(context.net, transition.interval),
        step.enabled_by,
        None,
        step.enabled,
        now,
        Window(step.enabled, step.enabled + transition.interval.lower, step.due, None),
        "late" if step.overdue else "open",
        words,
        f"{transition_text(context.net, transition)}\n{words}",
    )


def _off_by(context: TraceContext, amount: Fraction, word: str) -> str:
    return f"{context.roughly(amount, brief=True) if amount > 0 else 'just'} {word}"


def _due_in(context: TraceContext, left: Fraction) -> str:
    return f"due in {context.roughly(left, brief=True)}" if left > 0 else "due now"
