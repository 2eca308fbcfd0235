"""Time Petri nets."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

Semantics = Literal["strong", "weak"]
Clock = Literal["elapsed", "wall"]
Arcs = tuple[tuple[str, int], ...]
"""Places, each named once, with their positive weights. A marking has the same shape."""


class Interval(NamedTuple):
    """A non-empty firing interval, in the net's unit. `upper` is None where there is no deadline."""

    lower: Fraction = Fraction(0)
    upper: Fraction | None = None
    lower_open: bool = False
    upper_open: bool = False
    """Always False without a deadline."""

    def admits(self, clock: Fraction) -> bool:
        if clock < self.lower or (self.lower_open and clock == self.lower):
            return False
        return self.upper is None or clock < self.upper or (clock == self.upper and not self.upper_open)


class Transition(NamedTuple):
    name: str
    label: str | None
    """None for a silent transition."""
    interval: Interval = Interval()
    inputs: Arcs = ()
    outputs: Arcs = ()
    reads: Arcs = ()
    """Needs this many tokens, and leaves them."""
    inhibitors: Arcs = ()
    """Needs fewer than this many tokens."""


@dataclass(frozen=True)
class Net:
    """Transition names are unique, and priorities form no cycle. Equal nets hash alike."""

    name: str
    transitions: tuple[Transition, ...]
    initial: Arcs = ()
    final: Arcs | None = None
    """None: a run may end anywhere."""
    priorities: tuple[tuple[str, str], ...] = ()
    """Pairs of transition names, the higher first. They count transitively."""
    semantics: Semantics = "strong"
    clock: Clock = "elapsed"
    unit: Fraction | None = None
    """Seconds in one unit of time; None where time is a bare number."""
    resolution: Fraction | None = None
    """How far inside an open bound a correction lands; None for a thousandth of the unit."""

    @cached_property
    def places(self) -> tuple[str, ...]:
        """Every place, in order of first use."""
        groups = [self.initial]
        for transition in self.transitions:
            groups += (transition.inputs, transition.reads, transition.inhibitors, transition.outputs)
        groups.append(self.final or ())
        return tuple(dict.fromkeys(place for arcs in groups for place, _ in arcs))

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(t.label for t in self.transitions if t.label is not None))

    @cached_property
    def fits_calendar(self) -> bool:
        """Whether calendar stamps mean something here: the net has a unit, or no bound needs one."""
        bounds = (bound for t in self.transitions for bound in (t.interval.lower, t.interval.upper))
        return self.unit is not None or not any(bounds)

    @property
    def seconds_per_unit(self) -> Fraction:
        return self.unit or Fraction(1)

    @cached_property
    def _hash(self) -> int:
        return hash((self.name, self.transitions, self.initial, self.final))

    def __hash__(self) -> int:
        return self._hash

    def __getstate__(self) -> dict[str, object]:
        # String hashes differ between processes, so cached values stay behind.
        return {name: getattr(self, name) for name in self.__dataclass_fields__}
