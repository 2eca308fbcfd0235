"""The state class graph: every valid timed run of a net, as paths between finitely many sets of states.

One construction serves every question. What a class is, and when it adds nothing new, is left
to a space: `FiringDomains`, `ClockZones`, or zones with an observer. Breadth first, paths are shortest.

The graph is finite exactly if the net is bounded, which is undecidable. `growth` proves the contrary where a
path can be repeated for ever: it adds tokens only to places that, all along it, already hold as many as any
arc tests for, so that further tokens change no clock; and it ends in a class that covers its first.
"""

from array import array
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from heapq import heappop, heappush
from math import inf
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from tpnlang.analysis.limits import Limits, Stopped, WorkMeter
from tpnlang.analysis.timed.clock_zones import ClockZones
from tpnlang.analysis.timed.marking_table import MarkingTable
from tpnlang.model.net import Net
from tpnlang.model.numbered_net import NumberedNet

StateClass = TypeVar("StateClass", bound=tuple[Any, ...])
"""A state class. Its first item is the number of its marking."""

_BYTES_A_CLASS = 200
_RUN_SEARCH = Limits(seconds=inf, work=500_000)


class ClassSpace(Protocol[StateClass]):
    table: MarkingTable

    def initial(self) -> StateClass: ...

    def successors(self, state: StateClass) -> Iterable[tuple[int, StateClass]]: ...

    def admit(self, state: StateClass) -> bool:
        """Records a class, and tells whether it adds anything to those admitted so far."""


class CoveringSpace(ClassSpace[StateClass], Protocol[StateClass]):
    def covers(self, state: StateClass, other: StateClass) -> bool:
        """Whether `state` can fire whatever `other` can, leaving their tokens aside."""


class ClassGraph(Generic[StateClass]):
    """Keeps the classes, numbered as they are found, and the path by which each was found."""

    def __init__(self, space: ClassSpace[StateClass]) -> None:
        self.space = space
        self.classes: list[StateClass] = []
        self.edges = 0
        self._parents, self._fired = array("l", [-1]), array("l", [-1])

    def explore(self, order: Callable[[StateClass], tuple[float, ...]] | None = None) -> Iterator[int]:
        """Gives each new class, breadth first or in this order. Raises Stopped and Cancelled."""
        classes, effort = self.classes, self.space.table.effort
        successors, admit = self.space.successors, self.space.admit
        classes.append(self.space.initial())
        admit(classes[0])
        yield 0
        for number, state in enumerate(classes) if order is None else self._in_order(order):
            effort.spend(5)
            effort.classes += 1
            effort.bytes += _BYTES_A_CLASS
            for transition, following in successors(state):
                self.edges += 1
                if admit(following):
                    classes.append(following)
                    self._parents.append(number)
                    self._fired.append(transition)
                    yield len(classes) - 1

    def _in_order(self, order: Callable[[StateClass], tuple[float, ...]]) -> Iterator[tuple[int, StateClass]]:
        heap: list[tuple[tuple[float, ...], int]] = []
        queued = 0
        while heap or queued < len(self.classes):
            for number in range(queued, queued := len(self.classes)):
                heappush(heap, (order(self.classes[number]), -number))
            number = -heappop(heap)[1]
            yield number, self.classes[number]

    def path(self, number: int) -> list[int]:
        """The classes from the first to this one."""
        path = [number]
        while path[-1]:
            path.append(self._parents[path[-1]])
        return path[::-1]

    def sequence(self, number: int) -> list[int]:
        """The transitions fired on the way from the first class to this one."""
        return [self._fired[each] for each in self.path(number)[1:]]


def growth(
    graph: ClassGraph[StateClass], space: CoveringSpace[StateClass], number: int
) -> tuple[int, list[int]] | None:
    """If the path's end can be repeated for ever: the firings before that part, and the places it fills."""
    table, structure = space.table, space.table.structure
    states, sequence = [graph.classes[each] for each in graph.path(number)], graph.sequence(number)
    last = table.tokens[states[-1][0]]
    table.effort.spend(len(states) * len(last))
    tested = {
        place: max(
            (
                weight
                for t in structure.watchers[place]
                for each, weight in (*structure.needs[t], *structure.inhibitors[t])
                if each == place
            ),
            default=0,
        )
        for place in last
    }
    ample = set(last)
    for start in reversed(range(len(sequence))):
        tokens, taken = table.tokens[states[start][0]], dict(structure.inputs[sequence[start]])
        ample = {place for place in ample if tokens.get(place, 0) - taken.get(place, 0) >= tested[place]}
        if not ample:
            break
        filled = [place for place, count in last.items() if count > tokens.get(place, 0)]
        keeps_all = all(last.get(place, 0) >= count for place, count in tokens.items())
        if filled and keeps_all and ample.issuperset(filled) and space.covers(states[-1], states[start]):
            return start, sorted(filled)
    return None


class RunSearch(NamedTuple):
    run: tuple[int, ...] | None = None
    none_exists: bool = False


@lru_cache(maxsize=8)
def search_classes(structure: NumberedNet) -> RunSearch:
    """A shortest valid run to the final marking, a proof that there is none, or after some work neither."""
    table = MarkingTable(structure, WorkMeter(_RUN_SEARCH))
    graph = ClassGraph(ClockZones(table))
    with suppress(Stopped):
        for number in graph.explore():
            if structure.final is None or graph.classes[number][0] == table.final:
                return RunSearch(tuple(graph.sequence(number)))
        return RunSearch(none_exists=True)
    return RunSearch()


def has_linear_classes(net: Net) -> bool:
    """Whether TINA's linear state classes are exact for this net."""
    return net.semantics == "strong" and not net.priorities
