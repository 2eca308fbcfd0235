"""One more clock on the zones, which events start and read.

This is the usual observer construction: the stopwatch never holds a run back, so the runs stay the same.
"""

from collections.abc import Iterator
from typing import NamedTuple

from tpnlang.analysis import dbm
from tpnlang.analysis.clock_zones import ClockZones, Constants
from tpnlang.analysis.dbm import Bound, Zone
from tpnlang.model.deadline import IDLE, PHASES, RUNNING, Deadline, advance, stops_at_end

SEEN = len(PHASES)
"""A phase beyond those of a deadline's clock: the stopwatch has shown the reading that is sought."""
Watched = tuple[int, Zone, int]
"""A marking, a zone whose last clock is the stopwatch, and a phase."""


class Firing(NamedTuple):
    transition: int
    read: Zone | None
    """The zone in which the stopwatch is read, if this firing reads it."""
    state: Watched
    restarts: bool


class Stopwatch:
    """A deadline's clock; without a deadline, the time since the start, read at the final marking."""

    def __init__(self, space: ClockZones, deadline: Deadline | None, past_the_end: bool = False) -> None:
        """`past_the_end`: runs go on after the final marking, and every firing reads the stopwatch."""
        self.space, self.table, self.deadline = space, space.table, deadline
        self._past_the_end = past_the_end
        self.stops_last = deadline is not None and stops_at_end(deadline)
        """Whether a reading counts only if no event follows it."""
        self.labels = [transition.label for transition in space.structure.net.transitions]

    def initial(self) -> Watched:
        _, zone = self.space.initial()
        return 0, dbm.select(zone, [0] * (len(zone) + 1)), IDLE if self.deadline else RUNNING

    def firings(self, state: Watched) -> Iterator[Firing]:
        marking, zone, phase = state
        if marking == self.table.final and not self._past_the_end:
            return
        deadline = self.deadline
        for transition, (after, reached) in self.space.successors((marking, zone)):
            label, now, read, restarts = self.labels[transition], phase, None, phase != RUNNING
            if deadline is None:
                read = reached if self._past_the_end or after == self.table.final else None
            elif phase != SEEN:
                stops, starts, now = advance(deadline, phase, label)
                read, restarts = reached if stops else None, restarts or stops or starts
            if restarts:
                reached = dbm.select(reached, [*range(len(reached) - 1), 0])
            if self.stops_last and label is not None and now == RUNNING:
                read = reached
            yield Firing(transition, read, (after, reached, now), restarts)

    def constants(
        self, state: Watched, lower: Bound | None, upper: Bound | None
    ) -> tuple[Constants, Constants]:
        """For `dbm.simulates`, given what the stopwatch is tested against from below and from above."""
        marking, zone, phase = state
        clocks, last = self.space.clocks(marking), len(zone) - 1
        return (
            clocks.lowers if lower is None or phase != RUNNING else [(last, lower), *clocks.lowers],
            clocks.uppers if upper is None or phase != RUNNING else [(last, upper), *clocks.uppers],
        )
