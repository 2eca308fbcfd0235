"""The states from which a net cannot finish, each with a shortest run and the firing that is to blame."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from heapq import heappop, heappush
from math import inf

from tpnlang.analysis.results import Fault, FaultKind
from tpnlang.analysis.timed import difference_bounds
from tpnlang.analysis.timed.clock_zones import ClockZones, ZoneClass
from tpnlang.analysis.timed.difference_bounds import Zone, ZoneConstraint
from tpnlang.analysis.timed.marking_table import EncodedInterval, MarkingTable
from tpnlang.analysis.timed.state_classes import ClassGraph
from tpnlang.analysis.timed.timed_runs import timed_run
from tpnlang.model.firing_rule import TokenGame
from tpnlang.model.numbered_net import SILENT

_MOST_FAULTS = 20
_MOST_TRIED = 500


class FinishingStates:
    """The states from which a run can still reach some target markings, on a fully explored table.

    Only part of a class may be stuck, so the class graph does not tell. This is backward reachability over
    unions of zones, as for timed automata. It ends because each zone is a union of clock regions; there may
    be exponentially many. It follows only the firings that runs make, so it is exact for the states that runs
    reach.

    Most markings need no zones, by a rule that is the project's own: every state of a marking can finish if a
    firing that is always possible leads to such a marking, or if time forces a firing and all of them do.
    """

    def __init__(self, space: ClockZones, targets: Collection[int], silently: bool = False) -> None:
        """With `silently`, the targets must be reached by silent steps alone."""
        self._space, self._table = space, space.table
        labels = space.structure.label
        self._before = [
            [(source, t) for source, t in edges if not silently or labels[t] == SILENT]
            for edges in space.table.predecessors()
        ]
        self._sure = self._sure_markings(targets)
        self._zones: dict[int, list[Zone]] = {}
        if len(self._sure) < len(self._before):
            self._go_back()

    def parts(self, marking: int, zone: Zone) -> Iterable[Zone]:
        """The parts of a zone, which may have further clocks, from which a target can be reached."""
        if marking in self._sure:
            return [zone]
        found = (
            difference_bounds.constrain_all(zone, difference_bounds.constraints_of(z))
            for z in self._zones.get(marking, ())
        )
        return filter(None, found)

    def stuck_states(self, space: ClockZones) -> Iterator[tuple[list[int], ZoneClass]]:
        """Shortest first, for each marking with stuck states: a firing sequence, and some that it leads to.

        States in which an enabled transition is past its upper bound are left out. `space` is a new one.
        """
        suspects = {
            m for m in range(len(self._before)) if m not in self._sure and self._stuck(m, self._all(m))
        }
        graph = ClassGraph(space)
        for number in graph.explore() if suspects else ():
            marking, zone = graph.classes[number]
            if marking in suspects and (stuck := self._stuck(marking, zone)):
                yield graph.sequence(number), (marking, stuck)

    def _all(self, marking: int) -> Zone:
        return difference_bounds.everything(len(self._space.clocks(marking).owners) + 1)

    def _stuck(self, marking: int, zone: Zone) -> Zone | None:
        within_bounds = difference_bounds.constrain_all(
            zone, [(x, 0, top) for x, top in self._space.clocks(marking).ceilings]
        )
        return within_bounds and self._uncovered(within_bounds, self._zones.get(marking, ()))

    def _uncovered(self, zone: Zone, others: Iterable[Zone]) -> Zone | None:
        """Some part of the zone that lies in none of the others."""
        cover, pending = list(others), [(zone, 0)]
        while pending:
            part, index = pending.pop()
            if index == len(cover):
                return part
            self._table.effort.spend(5 + 2 * len(zone) ** 2)
            pending += [(rest, index + 1) for rest in difference_bounds.subtract(part, cover[index])]
        return None

    def _sure_markings(self, targets: Collection[int]) -> set[int]:
        structure, windows = self._space.structure, self._space.windows
        undecided = [len(edges) for edges in self._table.edges]
        sure, queue = set(targets), list(targets)
        for marking in queue:
            for source, t in self._before[marking]:
                undecided[source] -= 1
                lower, upper = windows[t]
                if structure.strong:
                    holds = not undecided[source] or (lower == 0 and t not in structure.higher)
                else:
                    holds = upper == inf and t not in structure.higher
                if holds and source not in sure:
                    sure.add(source)
                    queue.append(source)
        return sure

    def _go_back(self) -> None:
        """Searches backwards from the markings that surely finish, the latest found first to spare visits."""
        fresh = {marking: [self._all(marking)] for marking in self._sure}
        heap = sorted(-marking for marking in fresh)
        while heap:
            marking = -heappop(heap)
            zones = fresh.pop(marking)
            if (
                self._space.structure.strong
                and len(zones) > 1
                and not self._stuck(marking, self._all(marking))
            ):
                self._sure.add(marking)
                zones = [self._all(marking)]
            for source, t in self._before[marking]:
                for target in zones if source not in self._sure else ():
                    for zone in self._space.before(source, t, target):
                        if self._add(source, zone):
                            if source not in fresh:
                                heappush(heap, -source)
                            waiting = fresh.get(source, ())
                            fresh[source] = [
                                *(z for z in waiting if not difference_bounds.includes(zone, z)),
                                zone,
                            ]

    def _add(self, marking: int, zone: Zone) -> bool:
        known = self._zones.setdefault(marking, [])
        self._table.effort.spend(10 + 3 * len(known) + len(zone) ** 2)
        if any(difference_bounds.includes(other, zone) for other in known):
            return False
        known[:] = [*(other for other in known if not difference_bounds.includes(zone, other)), zone]
        self._table.effort.bytes += len(zone) * (80 + 24 * len(zone))
        return True


class FaultFinder:
    def __init__(self, table: MarkingTable, windows: Sequence[EncodedInterval], explored: bool) -> None:
        """Unless the table is `explored` to the end, only a marking that enables nothing is surely stuck."""
        self._table, self._windows = table, windows
        self._dead = {m for m, enabled in enumerate(table.enabled) if not enabled and m != table.final}
        if explored:
            self._may_finish = set(table.distances([] if table.final is None else [table.final]))
        else:
            self._may_finish = set(range(len(table.tokens))) - self._dead
        final = (table.structure.final or {}).items() if table.structure.net.final else ()
        self._overfull = {
            marking
            for marking, tokens in enumerate(table.tokens)
            if final and marking not in self._may_finish and all(tokens.get(p, 0) >= n for p, n in final)
        }

    def dead_ends(self, sequence_to: Callable[[int], list[int]], reached: int) -> Iterator[Fault]:
        """The deadlocks and the markings with tokens left, nearest first, one for each transition to blame.

        Only the first `reached` markings count, since no class has reached the others.
        """
        table, blamed = self._table, set[object]()
        final, places = table.structure.final or {}, table.structure.net.places
        for marking in sorted(m for m in self._dead | self._overfull if m < reached)[:_MOST_TRIED]:
            sequence = sequence_to(marking)
            culprit = self._culprit(sequence)
            kind: FaultKind = "tokens-left" if marking in self._overfull else "deadlock"
            key = kind, None if culprit is None else sequence[culprit]
            if key not in blamed and len(blamed) < _MOST_FAULTS:
                blamed.add(key)
                left = (places[p] for p, n in sorted(table.tokens[marking].items()) if n > final.get(p, 0))
                yield self._fault(kind, sequence, (), marking, culprit)._replace(places=tuple(left))

    def endless(self, space: ClockZones) -> Fault | None:
        """A state that reaches neither the final marking nor a dead end. `space` needs `keeps_worse`."""
        table = self._table
        ends = self._dead | self._overfull | ({table.final} if table.final is not None else set())
        for sequence, (marking, zone) in FinishingStates(space, ends).stuck_states(space):
            game = TokenGame(table.structure)
            for transition in sequence:
                game.fire(transition)
            # A clock shows the time of the last firing minus that of its start.
            starts = [len(sequence), *(game.started[t] for t in space.clocks(marking).owners)]
            further = [
                (starts[j], starts[i], bound) for i, j, bound in difference_bounds.constraints_of(zone)
            ]
            culprit = self._culprit(sequence) if marking not in self._may_finish else None
            if culprit is None and sequence:
                culprit = len(sequence) - 1
            fault = self._fault("cannot-finish", sequence, further, marking, culprit)
            return fault._replace(depends_on_time=marking in self._may_finish)
        return None

    def _culprit(self, sequence: Sequence[int]) -> int | None:
        """The firing after which no path of markings leads to the end; None if there never was one."""
        marking = 0
        for index, transition in enumerate(sequence if 0 in self._may_finish else ()):
            marking, _ = self._table.fire(marking, transition)
            if marking not in self._may_finish:
                return index
        return None

    def _fault(
        self,
        kind: FaultKind,
        sequence: list[int],
        further: Sequence[ZoneConstraint],
        marking: int,
        culprit: int | None,
    ) -> Fault:
        run = timed_run(self._table, sequence, further, self._windows)
        if culprit is not None:
            # Timing may reorder concurrent firings, but not two of one transition.
            blamed = self._table.structure.net.transitions[sequence[culprit]]
            indices = [index for index, (transition, _) in enumerate(run) if transition is blamed]
            culprit = indices[sequence[:culprit].count(sequence[culprit])]
        return Fault(kind, run, self._table.named(marking), culprit)
