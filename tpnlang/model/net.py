"""Time Petri nets."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple, get_args

from tpnlang.model.calendar import Calendar
from tpnlang.model.deadline import Clock as Clock
from tpnlang.model.deadline import Deadline
from tpnlang.model.interval import Interval as Interval
from tpnlang.model.interval import checked_interval, exact

Semantics = Literal["strong", "weak"]
CLOCKS: tuple[Clock, ...] = get_args(Clock)
Arcs = tuple[tuple[str, int], ...]
"""Places, each named once, with their positive weights. A marking has the same shape."""


class Transition(NamedTuple):
    name: str
    label: str | None
    """The activity that a firing records; None for a silent transition."""
    interval: Interval = Interval()
    inputs: Arcs = ()
    outputs: Arcs = ()
    reads: Arcs = ()
    """The tokens that it needs, but leaves in place."""
    inhibitors: Arcs = ()
    """The places that disable it once they hold this many tokens."""


@dataclass(frozen=True)
class Net:
    """A time Petri net, with unique transition names and no cycle of priorities. Equal nets hash alike.

    Raises ValueError, in plain words, for a value that means nothing.
    """

    name: str
    transitions: tuple[Transition, ...]
    initial: Arcs = ()
    final: Arcs | None = None
    """The final marking; None if a run may end anywhere."""
    priorities: tuple[tuple[str, str], ...] = ()
    """Pairs of transition names, the higher first. They count transitively."""
    semantics: Semantics = "strong"
    clock: Clock = "elapsed"
    unit: Fraction | None = None
    """Seconds in one unit of time; None where time is a bare number."""
    resolution: Fraction | None = None
    """How far inside an open bound a correction lands; None for a thousandth of the unit."""
    deadlines: tuple[Deadline, ...] = ()
    calendar: Calendar | None = None
    """The opening hours in which the net's time passes, if any. With them, `clock` is `elapsed`."""

    def __post_init__(self) -> None:
        for option, words in (("semantics", get_args(Semantics)), ("clock", CLOCKS)):
            if getattr(self, option) not in words:
                raise ValueError(f"`{option}` is {' or '.join(words)}, not {getattr(self, option)!r}")
        if self.calendar is not None and self.clock != "elapsed":
            raise ValueError("a net measures either working time or wall-clock time, not both")
        values = {
            "transitions": tuple(map(_checked_transition, self.transitions)),
            "initial": _checked_arcs(self.initial),
            "final": None if self.final is None else _checked_arcs(self.final),
            "priorities": tuple(map(tuple, self.priorities)),
            "unit": _positive(self.unit, "the unit, in seconds,"),
            "resolution": _positive(self.resolution, "the resolution"),
            "deadlines": tuple(self.deadlines),
        }
        vars(self).update(values)
        for what, named in (("transitions", self.transitions), ("deadlines", self.deadlines)):
            if len({one.name for one in named}) < len(named):
                raise ValueError(f"two {what} of {self.name!r} have the same name")
        if unknown := {name for pair in self.priorities for name in pair} - {
            t.name for t in self.transitions
        }:
            raise ValueError(f"a priority ranks {min(unknown)!r}, which is no transition of {self.name!r}")

    @property
    def accepts_any_activity(self) -> bool:
        """Whether this is a net of deadlines alone. Align against its `for_activities`."""
        return bool(self.deadlines) and not self.transitions

    def for_activities(self, activities: Iterable[str]) -> "Net":
        """A net of deadlines alone as an ordinary net over these activities; any other net as it is.

        Each activity takes one shared token and puts it back, so that each event is caused by the one before.
        """
        if not self.accepts_any_activity:
            return self
        token = (("case", 1),)
        labels = sorted({*activities, *self.named_labels})
        steps = [Transition(label, label, Interval(), token, token) for label in labels]
        return replace(self, transitions=tuple(steps), initial=token, final=None, semantics="weak")

    def clock_of(self, deadline: Deadline) -> "Net":
        """A net with the clock and unit on which this deadline counts, to convert and spell its times."""
        own = deadline.clock
        if own is None:
            return self
        unit = deadline.unit or self.unit
        return (
            Net(self.name, (), unit=unit, calendar=own)
            if isinstance(own, Calendar)
            else Net(self.name, (), unit=unit, clock=own)
        )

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
    def named_labels(self) -> tuple[str, ...]:
        """Every label that the net names: those of its transitions, and then those of its deadlines."""
        of_deadlines = (label for deadline in self.deadlines for label in deadline.labels)
        return tuple(dict.fromkeys((*self.labels, *of_deadlines)))

    @cached_property
    def fits_calendar(self) -> bool:
        """Whether dated stamps mean something here: the net has a unit, or no bound needs one."""
        intervals = [t.interval for t in self.transitions] + [d.interval for d in self.deadlines]
        bounds = (bound for interval in intervals for bound in (interval.lower, interval.upper))
        return self.unit is not None or not any(bounds)

    @cached_property
    def seconds_per_unit(self) -> Fraction:
        return self.unit or Fraction(1)

    @cached_property
    def _hash(self) -> int:
        return hash((self.name, self.transitions, self.initial, self.final, self.deadlines))

    def __hash__(self) -> int:
        return self._hash

    def __getstate__(self) -> dict[str, object]:
        # String hashes differ between processes, so cached values stay behind.
        return {name: getattr(self, name) for name in self.__dataclass_fields__}


def _checked_transition(transition: Transition) -> Transition:
    name, label, interval, *arcs = transition
    return Transition(name, label, checked_interval(interval, name), *map(_checked_arcs, arcs))


def _checked_arcs(arcs: Arcs | Mapping[str, int]) -> Arcs:
    if not arcs:
        return ()
    pairs = tuple(arcs.items() if isinstance(arcs, Mapping) else arcs)
    for pair in pairs:
        if isinstance(pair, str) or len(pair) != 2 or not (pair[1] >= 1 and pair[1] % 1 == 0):
            raise ValueError(
                f"an arc is a place with a whole weight of 1 or more, as in ('p', 1), not {pair!r}"
            )
    return tuple([(place, int(weight)) for place, weight in pairs])


def _positive(value: Fraction | None, what: str) -> Fraction | None:
    if value is not None and (value := exact(value, what)) <= 0:
        raise ValueError(f"{what} is more than 0")
    return value
