"""What was observed of one case."""

from fractions import Fraction
from typing import NamedTuple


class Event(NamedTuple):
    label: str
    time: Fraction | None
    """In the net's unit; None where unknown. Calendar times count from 1970 on the net's clock."""
    offset: int | None = None
    """Seconds east of UTC of a calendar stamp that names its zone."""


class Trace(NamedTuple):
    name: str
    events: tuple[Event, ...]
    start: Fraction | None = Fraction(0)
    """The origin; None where it was not observed."""
    calendar: bool = False
    partial: bool = False
    start_offset: int | None = None
    unordered_ties: bool = False
    """Whether neighbouring events with equal times may be matched in any order."""

    def offset_near(self, position: int) -> int | None:
        """The zone in which to show a time at this event: its own, or that of the nearest stamp."""
        position = min(position, len(self.events) - 1)
        for indices in (range(position, -1, -1), range(position + 1, len(self.events))):
            for index in indices:
                if self.events[index].time is not None:
                    return self.events[index].offset
        return self.start_offset
