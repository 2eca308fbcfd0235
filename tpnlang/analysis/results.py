"""What an analysis finds. Whatever it did not prove is None."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

from tpnlang.analysis.limits import Limits, Shortage
from tpnlang.model.net import Arcs, Interval, Net, Transition

WitnessRun = tuple[tuple[Transition, Fraction], ...]
"""Firings with their times since the start, which the firing rule has accepted."""
FaultKind = Literal["deadlock", "tokens-left", "cannot-finish", "unbounded-place"]
Guarantee = Literal["guaranteed", "may-miss", "impossible", "unused", "unknown"]
Obstacle = Literal["pause", "clock", "end_of_day", "by", "changing value"]
"""What keeps the analysis from working out a deadline's range exactly."""


class Fault(NamedTuple):
    kind: FaultKind
    run: WitnessRun
    """A shortest run that shows the fault."""
    marking: Arcs
    """Where the run ends."""
    culprit: int | None
    """The index in `run` of the firing that put the end out of reach, or that begins what repeats."""
    places: tuple[str, ...] = ()
    """The places with tokens left, or with ever more tokens."""
    depends_on_time: bool = False
    """Whether the same marking can finish at other clock values."""


class DeadlineRange(NamedTuple):
    guarantee: Guarantee
    """It is `unused` if no whole run stops the clock, and none that starts the clock has to stop it.

    It is `unknown`, with no readings, for the deadlines in `Analysis.unknown_deadlines`.
    """
    readings: Interval | None = None
    """The range of the clock at its stop, open where runs only come close; None if no run stops it."""
    missed_by: WitnessRun | None = None
    """A whole run that misses it, unless one is too hard to find."""
    is_only_unmet: bool = False
    """Whether it is missed only by runs that end without its stop."""


@dataclass
class Analysis:
    net: Net
    limits: Limits
    shortage: Shortage | None = None
    """Why the analysis stopped early."""
    unfinished: tuple[str, ...] = ()
    """The names of the parts that it did not finish."""
    explored: int = 0
    """The number of state classes met in all searches."""
    classes: int | None = None
    edges: int | None = None
    markings: int | None = None
    bound: int | None = None
    deadlocks: int | None = None
    dead_transitions: tuple[str, ...] | None = None
    never_enabled: tuple[str, ...] = ()
    """Those of the dead transitions that no run even enables."""
    reaches_final: bool | None = None
    always_finishes: bool | None = None
    """Whether a way to the final marking always remains."""
    faults: tuple[Fault, ...] = ()
    duration: Interval | None = None
    longest_run: WitnessRun | None = None
    impossible_deadlines: dict[str, WitnessRun] = field(default_factory=dict)
    """The deadlines that no run meets, each with a shortest run that misses it."""
    deadlines: dict[str, DeadlineRange] = field(default_factory=dict)
    firing_times: dict[str, Interval] | None = None
    """The times since the start at which each transition can fire, for those that can."""
    unknown_deadlines: dict[str, Obstacle] = field(default_factory=dict)
    """The deadlines whose ranges no budget would give, each with the reason."""

    @property
    def complete(self) -> bool:
        """Whether all is known, but perhaps the firing times."""
        return set(self.unfinished) <= {"firing times"}
