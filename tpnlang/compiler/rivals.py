"""Transitions that can never fire, because a rival's deadline always comes first."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from heapq import nsmallest
from math import inf

from tpnlang.compiler.codes import DEAD_TRANSITION
from tpnlang.compiler.conservation import Conservation
from tpnlang.compiler.program import CompiledNet
from tpnlang.compiler.reachability import Reach
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.model.time import format_duration
from tpnlang.source.diagnostic import Diagnostic, Remark
from tpnlang.source.text import quote

_RIVALS_PER_PLACE = 16
"""Only the most urgent are tried, so that a place with thousands of takers stays cheap."""


def outrun_warnings(
    compiled: CompiledNet, needed: list[dict[str, int]], possible: Reach
) -> Iterator[Diagnostic]:
    net = compiled.net
    if net.semantics == "weak":
        return
    urgent, conservation = _urgent_takers(net, needed), Conservation(net)

    def bound(place: str) -> float:
        return possible.bounds[place] if possible.bounds[place] < inf else conservation.bound(place)

    for index in sorted(possible.enabled):
        transition, need = net.transitions[index], needed[index]
        for rival in (rival for place in need for rival in urgent.get(place, ()) if rival != index):
            if not _ends_before(net.transitions[rival].interval, transition.interval):
                continue
            if _always_wins(net.transitions[rival], needed[rival], transition, need, bound):
                yield _warning(compiled, transition, net.transitions[rival])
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


def _warning(compiled: CompiledNet, loser: Transition, rival: Transition) -> Diagnostic:
    assert rival.interval.upper is not None
    deadline = format_duration(compiled.net, rival.interval.upper)
    earliest = format_duration(compiled.net, loser.interval.lower)
    own, other = compiled.transitions[loser.name], compiled.transitions[rival.name]
    due = f"has to fire {'before' if rival.interval.upper_open else 'within'} {deadline}"
    return Diagnostic(
        DEAD_TRANSITION,
        own.interval or own.name,
        f"{quote(loser.name)} can never fire: the deadline of its rival {quote(rival.name)} comes first",
        f"waits {'more than' if loser.interval.lower_open else 'at least'} {earliest}",
        (Remark(other.interval or other.name, f"{quote(rival.name)} {due}, and takes the token"),),
        ("if a deadline binds only the transition that fires, declare `semantics weak`",),
    )
