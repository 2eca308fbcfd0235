"""What was observed of one case."""

from dataclasses import KW_ONLY
from fractions import Fraction
from typing import Any, NamedTuple

from tpnlang.model.batched_number import BatchedNumber
from tpnlang.model.interval import exact
from tpnlang.model.record import Record, record

_EXACT = (Fraction, int, BatchedNumber, type(None))


class Stamp(NamedTuple):
    """A date and time as it is written, on no net's clock."""

    seconds: Fraction
    """The seconds since 1970 UTC. A stamp without a zone counts as UTC here."""
    offset: int | None = None
    """Seconds east of UTC, if it names its zone."""

    @staticmethod
    def of_reading(reading: Fraction, offset: int | None) -> "Stamp":
        return Stamp(reading - offset if offset else reading, offset)

    @property
    def reading(self) -> Fraction:
        """What the local clock shows, in seconds since 1970."""
        return self.seconds + self.offset if self.offset else self.seconds


class Stamps(NamedTuple):
    """The stamps of a trace, each None where it has none."""

    events: tuple[Stamp | None, ...]
    start: Stamp | None = None
    now: Stamp | None = None


class Attribute(NamedTuple):
    name: str
    value: str
    position: int = 0
    """The first event that has this value. A value of the whole case is at 0, before that event's own."""


class Event(NamedTuple):
    label: str
    time: Fraction | None
    """The time on the net's clock, in its unit; None where unknown. `time_scale` converts a stamp to it."""
    offset: int | None = None
    """Seconds east of UTC of a dated stamp that names its zone."""


@record
class Trace(Record):
    name: str
    events: tuple[Event, ...]
    start: Fraction | None = Fraction(0)
    """The origin; None where it was not observed."""
    calendar: bool = False
    partial: bool = False
    start_offset: int | None = None
    unordered_ties: bool = False
    """Whether neighbouring events with equal times may be matched in any order."""
    _: KW_ONLY
    now: Fraction | None = None
    """Until when a partial trace has been watched, on the net's clock."""
    now_offset: int | None = None
    attributes: tuple[Attribute, ...] = ()
    """The values that the trace sets, in the order of their positions."""
    stamps: Stamps | None = None
    """The stamps as written, kept only in working time, where a time does not determine its stamp."""

    def _conversions(self) -> dict[str, Any]:
        if not isinstance(self.events, tuple) or any(
            type(event) is not Event or not isinstance(event.time, _EXACT) for event in self.events
        ):
            events = (Event(*event) for event in self.events)
            return {"events": tuple(event._replace(time=_exact_time(event.time)) for event in events)}
        times = {"start": self.start, "now": self.now}
        return {name: _exact_time(time) for name, time in times.items() if not isinstance(time, _EXACT)}

    def values(self, attribute: str) -> list[str | None]:
        """At each event, the attribute's latest non-empty value up to it, or else the case's."""
        values: list[str | None] = []
        latest = None
        for name, value, position in self.attributes:
            if name == attribute and value:
                values += [latest] * (min(position, len(self.events)) - len(values))
                latest = value
        return values + [latest] * (len(self.events) - len(values))

    def offset_near(self, position: int) -> int | None:
        """The zone in which to show a time at this event: its own, or that of the nearest stamp."""
        position = min(position, len(self.events) - 1)
        for indices in (range(position, -1, -1), range(position + 1, len(self.events))):
            for index in indices:
                if self.events[index].time is not None:
                    return self.events[index].offset
        return self.start_offset


def _exact_time(time: object) -> Fraction | None:
    return None if time is None else exact(time, "a time (`make_trace` takes dates too)")
