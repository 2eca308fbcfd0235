"""The least and the greatest reading of a stopwatch, over all runs.

The zones are searched best first. For the least, a state simulates one whose stopwatch shows more, so loops
end by themselves. For the greatest it is the other way round, and a loop may gain time for ever. That is
proven when a class simulates its own ancestor moved one tick later: the loop can then be repeated, gaining
a tick each time, and the class loses its upper bounds on the stopwatch. Inside loops, a zone is first cut
where a clock passes its last constant. That leaves finitely many shapes, so the search ends. The method is
derived here.

A short loop beside a long bound is unrolled, so the cost can grow with the ratio of the two.
"""

from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from itertools import count, cycle
from math import inf
from typing import NamedTuple

from tpnlang.analysis import dbm
from tpnlang.analysis.dbm import TICK, Bound, Zone
from tpnlang.analysis.marking_table import Window
from tpnlang.analysis.stopwatch import Stopwatch, Watched
from tpnlang.model.deadline import RUNNING


class _Node(NamedTuple):
    state: Watched
    parent: "_Node | None"
    """None where the stopwatch was restarted."""


def reading_range(
    watch: Stopwatch, counted: Callable[[int, Zone], list[Zone]], matters: Callable[[Watched], bool]
) -> Window | None:
    """Over the parts of each reading's zone that are `counted`. Only classes that matter are followed."""
    ends = []
    starts_once = watch.deadline is None or not watch.deadline.starts

    def may_improve(state: Watched) -> bool:
        return (greatest or not starts_once or reading_in(state[1], greatest) > best) and matters(state)

    for greatest, utmost in ((False, 0), (True, inf)):
        best = -inf
        for _, marking, zone in readings(watch, greatest, may_improve):
            if reading_in(zone, greatest) > best:
                best = max([best, *(reading_in(part, greatest) for part in counted(marking, zone))])
                if best == utmost:
                    break
        if best == -inf:
            return None
        ends.append(best)
    return ends[0], ends[1]


def readings(
    watch: Stopwatch, greatest: bool, matters: Callable[[Watched], bool]
) -> Iterator[tuple[int, int, Zone]]:
    """Transitions that read it, with the marking and zone after them. The extremes are among these."""
    known: dict[tuple[int, int], list[Zone]] = {}
    # Two orders take turns. Early markings first spares searching later ones again for each improvement;
    # late markings first soon finds a reading that cannot be bettered, if there is one.
    heaps: tuple[list[tuple[tuple[float, ...], int, _Node]], ...] = ([], [])
    done: set[int] = set()
    order, effort = count(), watch.table.effort
    constants = (inf, None) if greatest else (None, inf)

    def add(state: Watched, parent: _Node | None) -> None:
        marking, zone, phase = state
        if watch.space.add(known.setdefault((marking, phase), []), zone, *watch.constants(state, *constants)):
            node, number, reading = _Node(state, parent), next(order), reading_in(zone, greatest)
            heappush(heaps[0], ((phase == RUNNING, marking * greatest, -reading), number, node))
            heappush(heaps[1], ((phase != RUNNING, reading != inf, -marking, -reading), number, node))
            effort.bytes += 600

    add(watch.initial(), None)
    for heap in cycle(heaps):
        if not heap:
            return
        _, number, node = heappop(heap)
        marking, zone, phase = node.state
        if number in done or not any(zone is other for other in known[marking, phase]):
            continue
        done.add(number)
        effort.classes += 1
        for transition, read, state, restarts in watch.firings(node.state):
            if read:
                yield transition, state[0], read
            parent = None if restarts else node
            if matters(state):
                may_loop = greatest and (state[0], state[2]) in known
                parts = _accelerated(watch, state, parent) if may_loop else [state]
                for part in filter(matters, parts) if len(parts) > 1 else parts:
                    add(part, parent)


def reading_in(zone: Zone, greatest: bool) -> Bound:
    """A bound on the stopwatch, or for the least on its negative. Either way, more is more extreme."""
    return zone[-1][0] if greatest else zone[0][-1]


def _accelerated(watch: Stopwatch, state: Watched, parent: _Node | None) -> list[Watched]:
    marking, zone, phase = state
    if min(zone[-1][:-1]) == inf:
        return [state]
    earlier, depth = [], 0
    while parent:
        if parent.state[0] == marking:
            earlier.append(parent.state[1])
        parent, depth = parent.parent, depth + 1
    watch.table.effort.spend(depth // 8)
    if not earlier:
        return [state]
    parts = [zone]
    for clock, upper in watch.space.clocks(marking).uppers[1:]:
        sides = ((clock, 0, upper), (0, clock, dbm.negated(upper)))
        parts = [half for part in parts for side in sides if (half := dbm.constrain(part, *side))]
        watch.table.effort.spend(len(parts) * (len(zone) ** 2 // 2 + len(earlier)))
    lowers, uppers = watch.constants(state, inf, None)
    later = [[*old[:-1], [bound + TICK for bound in old[-1]]] for old in earlier]
    endless: list[Bound] = [*[inf] * (len(zone) - 1), 0]
    return [
        (
            marking,
            [*part[:-1], endless] if any(dbm.simulates(part, z, lowers, uppers) for z in later) else part,
            phase,
        )
        for part in parts
    ]
