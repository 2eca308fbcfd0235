"""Classes as zones over the transitions' clocks, as for timed automata. They are exact for every net.

A class is a marking with the clock values that one firing sequence can leave, just after its last firing.
A priority forbids a firing while a higher transition is inside its interval, which may split a zone in two.
No zone is ever widened, so each holds only states that runs reach. The graph is finite all the same, as a
class is dropped when a known one simulates it (`difference_bounds.simulates`).
Each bound that is tested costs O(clocks²).
"""

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

from tpnlang.analysis.timed import difference_bounds
from tpnlang.analysis.timed.difference_bounds import TICK, EncodedBound, Zone, ZoneConstraint
from tpnlang.analysis.timed.marking_table import ALWAYS, EncodedInterval, MarkingTable

ZoneClass = tuple[int, Zone]
ClockConstants = list[tuple[int, EncodedBound]]
"""Clocks, each with a constant that it is compared with."""


class MarkingClocks(NamedTuple):
    """The clocks of one marking, numbered from 1. A transition with the interval [0, inf) needs none."""

    owners: list[int]
    """For each clock, a transition that it times."""
    number: dict[int, int]
    ceilings: ClockConstants
    """The upper bound of each clock that has one."""
    lowers: ClockConstants
    """The greatest constant that each clock is tested against from below; `uppers` has those from above."""
    uppers: ClockConstants


class ClockZones:
    def __init__(
        self,
        table: MarkingTable,
        windows: Sequence[EncodedInterval] | None = None,
        is_safe: bool = False,
        keeps_worse: bool = False,
    ) -> None:
        """`windows` replace the net's. In a safe net without test arcs, equal inputs mean one shared clock.

        With `keeps_worse`, a state is dropped only for an equivalent one, and not for one that can do more.
        """
        self.table, self.structure = table, table.structure
        self.windows = table.windows if windows is None else windows
        self._is_safe, self._keeps_worse = is_safe, keeps_worse
        self._outranking = {high for highs in self.structure.higher.values() for high in highs}
        self._clocks: dict[int, MarkingClocks] = {}
        self._guards: dict[int, dict[int, list[list[ZoneConstraint]]]] = {}
        self._known: dict[int, list[Zone]] = {}

    def initial(self) -> ZoneClass:
        return 0, difference_bounds.select([[0]], [0] * (len(self.clocks(0).owners) + 1))

    def clocks(self, marking: int) -> MarkingClocks:
        if marking in self._clocks:
            return self._clocks[marking]
        groups: dict[object, list[int]] = {}
        for t in self.table.enabled[marking]:
            if self.windows[t] != ALWAYS:
                groups.setdefault(frozenset(self.structure.inputs[t]) if self._is_safe else t, []).append(t)
        clocks = self._clocks[marking] = MarkingClocks([], {}, [], [(0, 0)], [(0, 0)])
        for clock, group in enumerate(groups.values(), 1):
            clocks.owners.append(group[0])
            clocks.number.update(dict.fromkeys(group, clock))
            windows = [self.windows[t] for t in group]
            lowers = [-difference_bounds.ticks_of(lower) for lower, _ in windows if lower]
            uppers = [difference_bounds.ticks_of(upper) for _, upper in windows if upper != inf]
            if uppers:
                clocks.ceilings.append((clock, min(upper for _, upper in windows)))
            if self._keeps_worse or group[0] in self._outranking:
                lowers = uppers = lowers + uppers
            clocks.lowers.extend([(clock, TICK * max(lowers))] if lowers else ())
            clocks.uppers.extend([(clock, TICK * max(uppers))] if uppers else ())
        return clocks

    def successors(self, state: ZoneClass) -> Iterator[tuple[int, ZoneClass]]:
        """Each firing from a class, with the class after it. An extra last clock is never reset."""
        marking, zone = state
        clocks = self.clocks(marking)
        further = range(len(clocks.owners) + 1, len(zone))
        waited = difference_bounds.future(zone, clocks.ceilings if self.structure.strong else ())
        for transition in self.table.enabled[marking]:
            for part in self._allowing(marking, transition, waited):
                after, sources = self._sources(marking, transition)
                yield transition, (after, difference_bounds.select(part, [*sources, *further]))

    def before(self, marking: int, transition: int, target: Zone) -> list[Zone]:
        """The states of a marking from which a wait and this firing lead into the target."""
        _, sources = self._sources(marking, transition)
        reset = difference_bounds.constrain_all(
            target, [(new, 0, 0) for new, old in enumerate(sources) if new and not old]
        )
        if reset is None:
            return []
        clocks = self.clocks(marking)
        places = {old: new for new, old in enumerate(sources) if old}
        kept = [places.get(old, 0) for old in range(len(clocks.owners) + 1)]
        zone: Zone | None = [
            [0 if i == j else inf if i and not kept[i] else bound for j, bound in enumerate(row)]
            for i, row in enumerate(difference_bounds.select(reset, kept))
        ]
        if zone and self.structure.strong:
            zone = difference_bounds.constrain_all(zone, [(clock, 0, top) for clock, top in clocks.ceilings])
        return (
            [difference_bounds.past(part) for part in self._allowing(marking, transition, zone)]
            if zone
            else []
        )

    def admit(self, state: ZoneClass) -> bool:
        marking, zone = state
        clocks = self.clocks(marking)
        return self.add(self._known.setdefault(marking, []), zone, clocks.lowers, clocks.uppers)

    def add(self, known: list[Zone], zone: Zone, lowers: ClockConstants, uppers: ClockConstants) -> bool:
        """Adds a zone unless a known one simulates it, and forgets those that it simulates."""
        effort = self.table.effort
        effort.work += len(known) * len(lowers)
        for other in reversed(known):
            if difference_bounds.simulates(other, zone, lowers, uppers):
                return False
        known[:] = [
            *(other for other in known if not difference_bounds.simulates(zone, other, lowers, uppers)),
            zone,
        ]
        effort.bytes += len(zone) * (80 + 24 * len(zone))
        return True

    def covers(self, state: ZoneClass, other: ZoneClass) -> bool:
        """Whether `state` simulates `other`, given that their markings enable the same transitions."""
        clocks = self.clocks(state[0])
        return difference_bounds.simulates(state[1], other[1], clocks.lowers, clocks.uppers)

    def _sources(self, marking: int, transition: int) -> tuple[int, list[int]]:
        after, kept = self.table.fire(marking, transition)
        number = self.clocks(marking).number
        return after, [0, *[number[t] if t in kept else 0 for t in self.clocks(after).owners]]

    def _allowing(self, marking: int, transition: int, zone: Zone) -> list[Zone]:
        """The parts of the zone in which the transition may fire."""
        guards = self._guards.setdefault(marking, {})
        if transition not in guards:
            guards[transition] = self._guard(marking, transition)
        parts = [zone]
        for options in guards[transition]:
            parts = [
                smaller
                for part in parts
                for one in options
                if (smaller := difference_bounds.constrain(part, *one))
            ]
        self.table.effort.spend(3 + len(parts) * (5 + len(zone) ** 2 // 2))
        return parts

    def _guard(self, marking: int, transition: int) -> list[list[ZoneConstraint]]:
        """The conditions for a transition to fire, as lists of which one constraint each must hold."""
        number = self.clocks(marking).number
        guard = [[c] for c in inside(number.get(transition, 0), self.windows[transition])]
        for high in self.structure.higher.get(transition, ()):
            if high in self.table.enabled[marking]:
                guard.append(outside(number.get(high, 0), self.windows[high]))
        return guard


def inside(clock: int, window: EncodedInterval) -> list[ZoneConstraint]:
    """The constraints that all hold while the clock is in the window."""
    lower, upper = window
    from_below = [(0, clock, lower)] if lower != 0 else []
    return from_below if upper == inf else [*from_below, (clock, 0, upper)]


def outside(clock: int, window: EncodedInterval) -> list[ZoneConstraint]:
    """The constraints of which one holds while the clock is outside the window."""
    return [(j, i, difference_bounds.negated(bound)) for i, j, bound in inside(clock, window)]
