"""Rivals: transitions that want the same token. Under strong semantics, one's deadline binds the other.

A rival that is enabled whenever a transition is cuts that transition's window short (`Structure.limit`), and
may leave it no time at all. A rival that needs other tokens too binds it only in some runs, which is known
as confusion. All of this is read off the arcs, in about linear time, and is derived here.

A bound on the tokens in a place, read off the arcs, for nets with too many markings to list.

It looks greedily for a place sub-invariant with weights 0 and 1: a set of places to which no firing adds
tokens. No member can then hold more than the set did at first. An attempt costs O(arcs), and is derived here.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache
from heapq import nsmallest
from math import inf

from tpnlang.analysis.structural.reachability import Reach
from tpnlang.model.net import Arcs, Interval, Net, Transition
from tpnlang.model.numbered_net import Structure

_ATTEMPTS = 30
"""Each costs a pass over the net."""


class _Conservation:
    """Looks for a set of places, around the one in question, to which no firing adds tokens."""

    def __init__(self, net: Net) -> None:
        self._net = net
        self._bounds: dict[str, float] = {}
        self._attempts = 0

    def bound(self, place: str) -> float:
        if place not in self._bounds and self._attempts < _ATTEMPTS:
            self._attempts += 1
            places = self._closed_set(place)
            self._bounds[place] = inf
            self._bounds.update(dict.fromkeys(places, _tokens(self._net.initial, places)))
        return self._bounds.get(place, inf)

    def _closed_set(self, start: str) -> set[str]:
        """Empty where none is found."""
        order = self._downstream(start)
        places, pending = {start}, [start]
        while pending:
            for transition in self._fillers[pending.pop()]:
                while _tokens(transition.outputs, places) > _tokens(transition.inputs, places):
                    others = [place for place, _ in transition.inputs if place not in places]
                    if not others:
                        return set()
                    # At a join, the branch that our own token comes along is the nearest downstream.
                    pending.append(min(others, key=lambda place: order.get(place, inf)))
                    places.add(pending[-1])
        return places

    def _downstream(self, start: str) -> dict[str, int]:
        order, queue = {start: 0}, [start]
        for place in queue:
            for transition in self._takers[place]:
                for output, _ in transition.outputs:
                    if output not in order:
                        order[output] = len(order)
                        queue.append(output)
        return order

    @cached_property
    def _fillers(self) -> dict[str, list[Transition]]:
        return _by_place([(transition.outputs, transition) for transition in self._net.transitions])

    @cached_property
    def _takers(self) -> dict[str, list[Transition]]:
        return _by_place([(transition.inputs, transition) for transition in self._net.transitions])


def _by_place(sides: list[tuple[Arcs, Transition]]) -> dict[str, list[Transition]]:
    transitions = defaultdict(list)
    for arcs, transition in sides:
        for place, _ in arcs:
            transitions[place].append(transition)
    return transitions


def _tokens(arcs: Arcs, places: set[str]) -> int:
    return sum(weight for place, weight in arcs if place in places)


_RIVALS_PER_PLACE = 16
"""Only the most urgent are tried, so that a place with thousands of takers stays cheap."""


def usable_if_safe(structure: Structure) -> list[bool]:
    """For each transition of a safe net, whether its window holds any time."""
    first, last = structure.bounds(structure.scale)
    deadlines = (last[limit] for limit in structure.limit)
    return [most is None or least <= most for least, most in zip(first, deadlines, strict=True)]


@lru_cache(maxsize=8)
def contested(structure: Structure) -> frozenset[int]:
    """The transitions that take a token which a deadline with other inputs is also waiting on."""
    found: set[int] = set()
    for consumers in structure.consumers:
        if (
            any(structure.urgent[t] for t in consumers)
            and len({frozenset(structure.inputs[t]) for t in consumers}) > 1
        ):
            found.update(consumers)
    deadlines = [t for t in found if structure.urgent[t]]
    found.update(
        rival for t in deadlines for place, _ in structure.inputs[t] for rival in structure.consumers[place]
    )
    return frozenset(found)


def windows_suffice(structure: Structure, ends_anywhere: bool) -> bool:
    """Whether, in a safe net, every timing that keeps each firing's window is valid."""
    if len(structure.initial) == 1 and all(len(outputs) <= 1 for outputs in structure.outputs):
        # With one token, nothing fires while a leftover deadline runs.
        return not contested(structure)
    left_enabled = range(len(structure.urgent)) if ends_anywhere else structure.enabled(structure.final or {})
    return not contested(structure) and not any(structure.urgent[t] for t in left_enabled)


def forestalled(
    net: Net, needed: list[dict[str, int]], possible: Reach
) -> Iterator[tuple[Transition, Transition]]:
    """In any net: the transitions that never fire, each with the rival whose deadline always comes first."""
    if net.semantics == "weak":
        return
    urgent, conservation = _urgent_takers(net, needed), _Conservation(net)

    def bound(place: str) -> float:
        return possible.bounds[place] if possible.bounds[place] < inf else conservation.bound(place)

    for index in sorted(possible.enabled):
        transition, need = net.transitions[index], needed[index]
        for rival in (rival for place in need for rival in urgent.get(place, ()) if rival != index):
            if not _ends_before(net.transitions[rival].interval, transition.interval):
                continue
            if _always_wins(net.transitions[rival], needed[rival], transition, need, bound):
                yield transition, net.transitions[rival]
                break


def _urgent_takers(net: Net, needed: list[dict[str, int]]) -> dict[str, list[int]]:
    """For each contested place, those that take from it and have the earliest deadlines."""
    users = defaultdict(list)
    for index, need in enumerate(needed):
        for place in need:
            users[place].append(index)
    intervals = [transition.interval for transition in net.transitions]
    return {
        place: nsmallest(
            _RIVALS_PER_PLACE,
            (index for index in indices if intervals[index].upper is not None),
            key=lambda index: (intervals[index].upper, not intervals[index].upper_open),
        )
        for place, indices in users.items()
        if len(indices) > 1
    }


def _ends_before(first: Interval, second: Interval) -> bool:
    if first.upper == second.lower:
        return first.upper_open or second.lower_open
    return first.upper is not None and first.upper < second.lower


def _always_wins(
    rival: Transition,
    rival_need: dict[str, int],
    loser: Transition,
    need: dict[str, int],
    bound: Callable[[str], float],
) -> bool:
    """Whether the rival is enabled whenever the loser is, and its firing leaves the loser too few tokens."""
    limits = dict(loser.inhibitors)
    return (
        all(need.get(place, 0) >= weight for place, weight in rival_need.items())
        and all(place in limits and limits[place] <= weight for place, weight in rival.inhibitors)
        and any(bound(place) - weight < need[place] for place, weight in rival.inputs)
    )
