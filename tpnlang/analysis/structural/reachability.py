"""What any net could do if time did not matter. Every timed run is among these, so a `never` is sure.

It searches the markings depth first, for a time linear in the net. If that is not enough, it propagates
tokens along the arcs and never takes them away, which can only enable more.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

from tpnlang.model.firing_rule import put, take
from tpnlang.model.net import Net, Transition

_BASE_WORK = 6_000
_WORK_PER_TRANSITION = 10
"""The search may look at this many places and transitions, which keeps the lints linear in the net."""


class UntimedReach(NamedTuple):
    enabled: set[int]
    """The index of every transition that a run may enable."""
    bounds: Mapping[str, float]
    """An upper limit on the tokens in each place. Places that are left out stay empty."""


def needs(transition: Transition) -> dict[str, int]:
    """The tokens that a transition needs in order to be enabled."""
    needed = dict(transition.inputs)
    for place, weight in transition.reads:
        needed[place] = max(weight, needed.get(place, 0))
    return needed


def reach(net: Net, needed: Sequence[Mapping[str, int]]) -> UntimedReach:
    """What untimed runs can reach: exactly where the markings are few, and otherwise judged from the arcs."""
    return _explore(net, needed) or _propagate(net, needed)


def _explore(net: Net, needed: Sequence[Mapping[str, int]]) -> UntimedReach | None:
    sources = [index for index, need in enumerate(needed) if not need]
    users = Counter(place for need in needed for place in need)
    watchers = defaultdict(list)
    for index, need in enumerate(needed):
        if need:
            watchers[min(need, key=users.__getitem__)].append(index)
    work = _BASE_WORK + _WORK_PER_TRANSITION * len(needed)
    enabled, bounds = set[int](), dict(net.initial)
    seen, pending = {frozenset(net.initial)}, [dict(net.initial)]
    while pending:
        marking = pending.pop()
        for index in sources + [index for place in marking for index in watchers.get(place, ())]:
            transition = net.transitions[index]
            work -= len(needed[index]) + len(transition.inhibitors)
            if work < 0:
                return None
            if _is_enabled(transition, needed[index], marking):
                enabled.add(index)
                after = _fire(transition, marking, bounds)
                work -= len(marking) + len(after) + 1
                if (key := frozenset(after.items())) not in seen:
                    seen.add(key)
                    pending.append(after)
    return UntimedReach(enabled, bounds)


def _is_enabled(transition: Transition, need: Mapping[str, int], marking: dict[str, int]) -> bool:
    return all(marking.get(place, 0) >= weight for place, weight in need.items()) and all(
        marking.get(place, 0) < weight for place, weight in transition.inhibitors
    )


def _fire(transition: Transition, marking: dict[str, int], bounds: dict[str, int]) -> dict[str, int]:
    after = dict(marking)
    take(after, transition.inputs)
    put(after, transition.outputs)
    for place, _ in transition.outputs:
        bounds[place] = max(after[place], bounds.get(place, 0))
    return after


def _propagate(net: Net, needed: Sequence[Mapping[str, int]]) -> UntimedReach:
    """Overestimates what is reachable, by letting a place that can gain a token gain any number."""
    bounds: dict[str, float] = dict(net.initial)
    waiting, lacking = defaultdict(list), [0] * len(needed)
    for index, need in enumerate(needed):
        for place, weight in need.items():
            if bounds.get(place, 0) < weight:
                waiting[place].append(index)
                lacking[index] += 1
    enabled = [index for index, count in enumerate(lacking) if not count]
    for index in enabled:
        taken = dict(net.transitions[index].inputs)
        for place, weight in net.transitions[index].outputs:
            if weight > taken.get(place, 0):
                bounds[place] = inf
                for waiter in waiting.pop(place, ()):
                    lacking[waiter] -= 1
                    if not lacking[waiter]:
                        enabled.append(waiter)
    return UntimedReach(set(enabled), bounds)
