"""What a deadline's clock can read, and whether the net keeps the deadline.

In a causal net (see `causal_times`), only the intervals of the transitions that lead to a start or a stop can
change a reading. The others are left out, which spares the zones of unrelated branches. This reduction is
the project's own; the search and its cost are those of `stopwatch.readings`.

Zones cannot hold a clock that stands still, and a run of the net has no dates. A deadline that depends on
either gets no range and no guarantee.
"""

from collections.abc import Iterator
from functools import cached_property
from math import inf

from tpnlang.analysis.condition_values import first_and_last_values
from tpnlang.analysis.results import DeadlineRange, Obstacle, WitnessRun
from tpnlang.analysis.timed import difference_bounds
from tpnlang.analysis.timed.clock_zones import ClockZones
from tpnlang.analysis.timed.difference_bounds import Zone
from tpnlang.analysis.timed.marking_table import ALWAYS, EncodedInterval, MarkingTable
from tpnlang.analysis.timed.stopwatch import (
    EXAMPLE_RUN,
    SEEN,
    SHORTEST_RUN,
    Stopwatch,
    StopwatchState,
    reading_range,
    run_reading,
)
from tpnlang.analysis.timed.stuck_states import FinishingStates
from tpnlang.model.deadline import (
    IDLE,
    OVER,
    RUNNING,
    Deadline,
    advance,
    can_start,
    can_stop,
    is_paused_after,
    stops_at_end,
)
from tpnlang.model.time_scale import scale_of


class DeadlineJudge:
    """Judges one deadline on a fully explored table of markings. Its methods raise Stopped and Cancelled."""

    def __init__(self, table: MarkingTable, deadline: Deadline, is_causal: bool) -> None:
        self._table, self._deadline, self._is_causal = table, deadline, is_causal
        self._windows = _windows_that_matter(table, deadline) if is_causal else table.windows
        self._watch = Stopwatch(ClockZones(table, self._windows, is_safe=is_causal), deadline)
        self._needs_stop = deadline.must_stop and not stops_at_end(deadline)
        self._ends_anywhere = table.structure.final is None
        self._values = first_and_last_values(deadline.conditions)

    @cached_property
    def obstacle(self) -> Obstacle | None:
        deadline, net = self._deadline, self._table.structure.net
        if self._values is None:
            return None
        if deadline.due_by is not None:
            return "by"
        if scale_of(net.clock_of(deadline)) != scale_of(net):
            return "clock"
        if deadline.end_of_day:
            return "end_of_day"
        if deadline.pauses and any(paused for paused, _ in _while_running(self._table, deadline)):
            return "pause"
        # A restart is skipped where the condition has ceased to hold, and the clock then reads more.
        may_skip = deadline.restart and not all(each.last for each in deadline.conditions)
        if self._values[1] or (may_skip and any(again for _, again in _while_running(self._table, deadline))):
            return "changing value"
        return None

    @cached_property
    def impossible(self) -> WitnessRun | None:
        """A shortest run that misses the deadline, if no run meets it."""
        watch = self._watch
        if self._values is None or run_reading(watch, self._table.window(self._deadline.interval)):
            return None
        runs = [
            run
            for window in self._outside(ALWAYS)
            if (run := run_reading(watch, window, work_limits=SHORTEST_RUN))
        ]
        if not runs and self._needs_stop:
            return run_reading(watch, None, work_limits=SHORTEST_RUN)
        return min(runs, key=len, default=None)

    def judge(self) -> DeadlineRange:
        if self.obstacle is not None:
            return DeadlineRange("unknown")
        if self._values is None:  # The conditions contradict each other, so the clock never starts.
            return DeadlineRange("unused")
        table, watch = self._table, self._watch
        labels = _reading_labels(table, self._deadline)
        ahead = table.distances(
            marking
            for marking, edges in enumerate(table.edges)
            if any(watch.labels[t] in labels for t in edges)
        )
        finishing = None if self._ends_anywhere else self._finishing(silently=False)
        counting = self._finishing(silently=True) if finishing and watch.stops_last else finishing

        def viable(state: StopwatchState) -> bool:
            marking, zone, phase = state
            ending = counting if phase == SEEN else finishing
            return ending is None or any(ending.parts(marking, zone))

        def matters(state: StopwatchState) -> bool:
            return state[2] != OVER and state[0] in ahead and viable(state)

        def counted(marking: int, zone: Zone) -> list[Zone]:
            return list(counting.parts(marking, zone)) if counting else [zone]

        window = reading_range(watch, counted, matters)
        readings = window and table.interval(window)
        if self.impossible is not None:
            return DeadlineRange("impossible", readings, self.impossible)
        if window is None:
            return DeadlineRange("unused")
        if outside := self._outside(window):
            return DeadlineRange("may-miss", readings, run_reading(watch, outside[0], viable, EXAMPLE_RUN))
        # Where a run may end anywhere, ending early is no fault of the net.
        may_be_unmet = self._needs_stop and not self._ends_anywhere
        if may_be_unmet and (unmet := run_reading(watch, None, viable)):
            return DeadlineRange("may-miss", readings, unmet, is_only_unmet=True)
        return DeadlineRange("guaranteed", readings)

    def _outside(self, readings: EncodedInterval) -> list[EncodedInterval]:
        """The windows of too late and of too early readings, each only if `readings` reaches into it."""
        lower, upper = self._table.window(self._deadline.interval)
        late = [(difference_bounds.negated(upper), inf)] if readings[1] > upper else []
        return late + ([(0, difference_bounds.negated(lower))] if readings[0] > lower else [])

    def _finishing(self, silently: bool) -> FinishingStates:
        table, space = self._table, self._watch.space
        if self._is_causal:
            # Waiting harms no other branch, so lower bounds stop nothing. The clocks must stay the same.
            windows = [(0 if upper != inf else lower, upper) for lower, upper in self._windows]
            space = ClockZones(table, windows, is_safe=True)
        return FinishingStates(space, [] if table.final is None else [table.final], silently)


def _while_running(table: MarkingTable, deadline: Deadline) -> Iterator[tuple[bool, bool]]:
    """For each firing that finds the clock started, whether it was paused and whether this restarts it.

    It follows all paths through the markings, of which some may be no timed runs.
    """
    transitions = table.structure.net.transitions
    queue = [(0, IDLE, False)]
    seen = set(queue)
    for marking, phase, paused in queue:
        if marking == table.final:
            continue
        table.effort.spend(len(table.edges[marking]))
        for transition, (after, _) in table.edges[marking].items():
            label = transitions[transition].label
            change = advance(deadline, phase, label)
            if phase == RUNNING:
                yield paused, change.starts and not change.stops
            state = after, change.phase, is_paused_after(deadline, paused, label)
            if state not in seen:
                seen.add(state)
                queue.append(state)


def _reading_labels(table: MarkingTable, deadline: Deadline) -> set[str]:
    """The labels of the events at which the clock may be read."""
    return {
        label for label in table.structure.net.labels if stops_at_end(deadline) or can_stop(deadline, label)
    }


def _windows_that_matter(table: MarkingTable, deadline: Deadline) -> list[EncodedInterval]:
    structure = table.structure
    labels = _reading_labels(table, deadline) | {
        each for each in structure.net.labels if can_start(deadline, each)
    }
    queue = [number for number, t in enumerate(structure.net.transitions) if t.label in labels]
    causes = set(queue)
    for transition in queue:
        fresh = {t for place, _ in structure.inputs[transition] for t in structure.producers[place]} - causes
        causes |= fresh
        queue += fresh
    return [window if number in causes else ALWAYS for number, window in enumerate(table.windows)]
