"""Rivals: transitions that need the same token. Under strong semantics, one's upper bound binds the other.

A rival that is enabled whenever a transition is shortens that transition's window (`NumberedNet.limit`), and
may leave it no time at all. A rival that needs other tokens too binds it only in some runs, which is known
as confusion. All of this is read off the arcs, in about linear time.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache
from heapq import nsmallest
from math import inf

from tpnlang.analysis.structural.reachability import UntimedReach
from tpnlang.model.net import Arcs, Interval, Net, Transition
from tpnlang.model.numbered_net import NumberedNet

_ATTEMPTS = 30
"""The most places for which an invariant is sought, since each costs a pass over the net."""

_RIVALS_PER_PLACE = 16
"""Only so many rivals, those with the least upper bounds, are tried for a place that has thousands."""


class _InvariantBounds:
    """Bounds the tokens in a place from the arcs alone, for nets with too many markings to list.

    It looks greedily for a place sub-invariant with weights 0 and 1: a set of places to which no firing adds
    tokens. No member can then hold more than the set did at first. An attempt costs O(arcs).
    """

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
        """A set of places with `start` in it to which no firing adds tokens; empty if none is found."""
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


def usable_if_safe(structure: NumberedNet) -> list[bool]:
    """For each transition of a safe net, whether its window holds any time."""
    first, last = structure.bounds(structure.scale)
    uppers = (last[limit] for limit in structure.limit)
    return [most is None or least <= most for least, most in zip(first, uppers, strict=True)]


@lru_cache(maxsize=8)
def contested(structure: NumberedNet) -> frozenset[int]:
    """The transitions that compete for a token with one that has an upper bound and other inputs."""
    found: set[int] = set()
    for consumers in structure.consumers:
        if (
            any(structure.urgent[t] for t in consumers)
            and len({frozenset(structure.inputs[t]) for t in consumers}) > 1
        ):
            found.update(consumers)
    bounded = [t for t in found if structure.urgent[t]]
    found.update(
        rival for t in bounded for place, _ in structure.inputs[t] for rival in structure.consumers[place]
    )
    return frozenset(found)


def windows_suffice(structure: NumberedNet, ends_anywhere: bool) -> bool:
    """Whether, in a safe net, every timing that keeps each firing's window is valid."""
    if len(structure.initial) == 1 and all(len(outputs) <= 1 for outputs in structure.outputs):
        # With one token, nothing fires while a transition that stays enabled at the end is waiting.
        return not contested(structure)
    left_enabled = range(len(structure.urgent)) if ends_anywhere else structure.enabled(structure.final or {})
    return not contested(structure) and not any(structure.urgent[t] for t in left_enabled)


def preempted_transitions(
    net: Net, needed: list[dict[str, int]], possible: UntimedReach
) -> Iterator[tuple[Transition, Transition]]:
    """The transitions that never fire, each with the rival whose upper bound always comes first."""
    if net.semantics == "weak":
        return
    urgent, conservation = _urgent_takers(net, needed), _InvariantBounds(net)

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
    """For each place that several transitions need, those of them with the least upper bounds."""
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
