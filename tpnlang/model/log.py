"""An event log, in columns."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from tpnlang.model.net import Net
from tpnlang.model.trace import Event, Trace

NO_OFFSET = -(2**31)
MICROSECONDS = 10**6
NANOSECONDS = 10**9


@dataclass(frozen=True, eq=False)
class EventLog:
    """Case `c` holds the events `starts[c]` up to `starts[c + 1]`, in their observed order."""

    file: str
    cases: list[str]
    activities: list[str]
    starts: NDArray[np.int64]
    activity: NDArray[np.int32]
    """An index into `activities`."""
    time: NDArray[np.int64]
    """Ticks since 1970 UTC (a stamp without a zone counts as UTC), or since 0 in a numeric log."""
    timed: NDArray[np.bool_]
    """False where the stamp is missing; `time` is 0 there."""
    offset: NDArray[np.int32]
    """Seconds east of UTC, or NO_OFFSET."""
    line: NDArray[np.int64]
    """Where the event stands in its file."""
    calendar: bool = True
    resolution: int = MICROSECONDS
    """Ticks in a second; in a numeric log, in the net's unit."""

    def clock_ticks(self, net: Net, events: slice = slice(None)) -> NDArray[np.int64]:
        """The events' times on the net's clock, still in the log's ticks."""
        if not self.calendar or net.clock == "elapsed":
            return self.time[events]
        offsets = self.offset[events].astype(np.int64)
        offsets[offsets == NO_OFFSET] = 0
        return self.time[events] + offsets * self.resolution

    def tick(self, net: Net) -> Fraction:
        """One tick in the net's unit."""
        return Fraction(1, self.resolution) / (net.seconds_per_unit if self.calendar else 1)

    def trace(self, case: int, net: Net, unordered_ties: bool = False) -> Trace:
        rows = slice(int(self.starts[case]), int(self.starts[case + 1]))
        tick = self.tick(net)
        columns = (self.activity[rows], self.clock_ticks(net, rows), self.timed[rows], self.offset[rows])
        events = tuple(
            Event(
                self.activities[activity], time * tick if timed else None, None if zone == NO_OFFSET else zone
            )
            for activity, time, timed, zone in zip(*(column.tolist() for column in columns), strict=True)
        )
        start = None if self.calendar else Fraction(0)
        return Trace(self.cases[case], events, start, self.calendar, unordered_ties=unordered_ties)
