"""The state of a run after some of a trace's events, and a valid time for each step that may come next.

The ends of a step's window are only candidates, since priorities, deadlines and the bounds of concurrent
steps narrow it. A time counts as valid once the trace, with that event added, aligns at no more cost than
without it. So each candidate costs one alignment. The method is the project's own.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from tpnlang.align.trace import align_trace, next_steps
from tpnlang.check import IsCancelled
from tpnlang.model.alignment import Alignment, AlignOptions, NoAlignment, Window
from tpnlang.model.deadline import can_stop
from tpnlang.model.net import Net, Transition
from tpnlang.model.trace import Event, Trace
from tpnlang.model.trace_verdicts import deadline_verdicts
from tpnlang.render.pictures.net_overlays import NetState, state_after
from tpnlang.server.workers.running_deadlines import running_deadlines

_SECONDS_FOR_A_SEARCH = 0.5


class NextStep(NamedTuple):
    transition: Transition
    window: Window
    time: Fraction | None
    """A valid time for the step, or None if there is none."""


class SteppedRunState(NamedTuple):
    state: NetState | None
    steps: list[NextStep]
    """The visible steps that may come next, also those that silent steps lead to."""


def run_state_after(
    net: Net,
    trace: Trace,
    events: int,
    alignment: Alignment | None,
    options: AlignOptions,
    _: object,
    cancelled: IsCancelled,
) -> SteppedRunState:
    """Finds the state and next steps after `events` events. `alignment` is the whole trace's, if known."""
    net = net.for_activities(event.label for event in trace.events)
    options = replace(options, budget=min(options.budget, _SECONDS_FOR_A_SEARCH))
    now, state, steps = trace.now if events == len(trace.events) else None, None, []
    with suppress(NoAlignment):
        # A run that is being played lacks its ending, which may be cheaper to mend by dropping its events.
        if alignment is None or (alignment.edits and not trace.partial):
            running = align_trace(net, trace._replace(partial=True), options, cancelled)
            alignment = running if alignment is None or running.edits < alignment.edits else alignment
        state = state_after(net, alignment, events, trace.calendar, now)
        prefix = trace._replace(events=trace.events[:events], partial=True, now=None, stamps=None)
        player = _StepTimeFinder(net, prefix, now, options, cancelled)
        steps = [NextStep(*step, player.valid_time(*step)) for step in next_steps(net, prefix, cancelled)]
    return SteppedRunState(state, steps)


class _StepTimeFinder:
    def __init__(
        self, net: Net, prefix: Trace, now: Fraction | None, options: AlignOptions, cancelled: IsCancelled
    ) -> None:
        self._net, self._prefix, self._options, self._cancelled = net, prefix, options, cancelled
        self._before = align_trace(net, prefix, options, cancelled)
        known = [time for time in (prefix.start, *(each.time for each in prefix.events)) if time is not None]
        self._last = max(known, default=now or Fraction(0))
        self._present = max(self._last, self._last if now is None else now)

    def valid_time(self, transition: Transition, window: Window) -> Fraction | None:
        """Returns the earliest valid time for the step, if possible from the present on."""
        label, tried = transition.label or "", set[Fraction]()
        for time in self._candidates(label, window):
            if time not in tried and self._is_valid(label, time):
                return time
            tried.add(time)
        return None

    def _candidates(self, label: str, window: Window) -> Iterator[Fraction]:
        own = [*self._deadline_openings(label), *([] if window.open_start else [window.earliest])]
        for floor in (self._present, self._last):
            yield max([floor, *own])
            # The aligner finds a time for an event that has none, whatever binds it.
            with suppress(NoAlignment):
                moves = self._aligned(self._with(label, None)).moves
                added = next(move for move in moves if move.event == len(self._prefix.events))
                found = (added.window and added.window.earliest, added.aligned)
                yield from (max(floor, time) for time in found if time is not None)
        # After a late stamp, the rest of the run may be due before it.
        if self._before.time_cost:
            yield from (time for time in (window.latest, window.earliest) if time is not None)

    def _deadline_openings(self, label: str) -> Iterator[Fraction]:
        running = running_deadlines(self._net, self._prefix)
        return (each.earliest for each in running if can_stop(each.deadline, label))

    def _is_valid(self, label: str, time: Fraction) -> bool:
        trace, before = self._with(label, time), self._before
        verdicts = deadline_verdicts(self._net, trace)
        if any(each.deviates and each.stop == len(self._prefix.events) for each in verdicts):
            return False
        try:
            after = self._aligned(trace)
        except NoAlignment:
            return False
        return (after.edits, after.time_cost) <= (before.edits, before.time_cost)

    def _with(self, label: str, time: Fraction | None) -> Trace:
        prefix = self._prefix
        return prefix._replace(
            events=(*prefix.events, Event(label, time, prefix.offset_near(len(prefix.events))))
        )

    def _aligned(self, trace: Trace) -> Alignment:
        return align_trace(self._net, trace, self._options, self._cancelled)
