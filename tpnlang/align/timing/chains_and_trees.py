"""Stamp and mixed alignment of sequential processes, and stamp alignment of those with forks but no joins.

Problem. For stamp, minimise Σ |γ(i) − σ(i)| subject to l(i) ≤ γ(i) − γ(i − 1) ≤ u(i). For mixed, a gap may
also leave its window, at the cost of the distance.

Method. Dynamic programming over convex piecewise linear functions, known as the slope trick. A backward pass
notes the best times for each event, given all that follows. A forward pass keeps each event as near its
stamp as an optimum allows. So of equal answers, the later event moves.

Why it is right. The least cost of a suffix is convex in its first time. A window moves the two sides of the
minimum apart, and a stamp adds two breakpoints. Both keep it convex.

Cost. O(n log n) for stamp, and O(n) for mixed.

Source. The stamp recurrence is from Chatain and Rino, who take O(n²). The heaps and the mixed pass are the
project's own. Their later paper "Timed Alignments with Mixed Moves" also solves mixed in linear time.
"""

from collections.abc import Sequence
from heapq import heapify, heappush, heappushpop, heapreplace
from itertools import accumulate, islice
from operator import add, sub
from typing import NamedTuple

from tpnlang.align.timing.clamp import clamp_times
from tpnlang.align.timing.problem import INTEGERS, MinMax, Problem, TickTime

_BLOCK = 128


class Chain(NamedTuple):
    """Observed times, each with the window of its gap to the one before. `origin` may be unobserved."""

    origin: TickTime | None
    times: Sequence[TickTime]
    lower: Sequence[int]
    upper: Sequence[int | None]

    def window(self, index: int, previous: TickTime | None) -> tuple[TickTime | None, TickTime | None]:
        if previous is None:
            return None, None
        upper = self.upper[index]
        return previous + self.lower[index], None if upper is None else previous + upper


def chain_of(problem: Problem) -> Chain:
    """Adds the window of each unobserved firing to that of the next observed one."""
    times, lower, upper = [], [], []
    low: int = 0
    high: int | None = 0
    for node, seen in enumerate(problem.observed[1:], 1):
        most = problem.upper[node]
        low, high = low + problem.lower[node], None if high is None or most is None else high + most
        if seen is not None:
            times.append(seen)
            lower.append(low)
            upper.append(high)
            low, high = 0, 0
    return Chain(problem.observed[0], times, lower, upper)


def at_nodes(problem: Problem, times: Sequence[TickTime]) -> list[TickTime | None]:
    """Puts the times of a chain back at the observed nodes."""
    remaining = iter(times)
    return [
        problem.observed[0],
        *(None if seen is None else next(remaining) for seen in problem.observed[1:]),
    ]


class _Breakpoints:
    """A heap of the breakpoints on one side of a minimum, measured so that windows never shift them.

    `keys` holds each event's stamp in that measure. A breakpoint that no later key exceeds is never read
    again, and dropping those keeps the heap small enough for the processor's cache.
    """

    def __init__(self, keys: list[int]) -> None:
        self.keys = keys
        self.heap: list[int] = []
        blocks = [max(keys[start : start + _BLOCK]) for start in range(0, len(keys), _BLOCK)]
        self._highest_from = list(accumulate(reversed(blocks), max))[::-1]
        self._kept = 0

    def trim(self, start: int) -> None:
        if len(self.heap) > 2 * self._kept:
            highest = self._highest_from[start // _BLOCK]
            self.heap[:] = [point for point in self.heap if point < highest]
            heapify(self.heap)
            self._kept = len(self.heap)


def _best_times(times: Sequence[int], lower: Sequence[int], upper: Sequence[int | None]) -> list[int]:
    """Finds, for events given last first, the time nearest each stamp at which its suffix costs least."""
    lefts = _Breakpoints(list(map(sub, accumulate([most or 0 for most in upper], sub, initial=0), times)))
    rights = _Breakpoints(list(map(add, accumulate(lower, initial=0), times)))
    left, right, best = lefts.heap, rights.heap, []
    events = zip(times, lefts.keys, rights.keys, upper, strict=True)
    for start in range(0, len(times), _BLOCK):
        lefts.trim(start)
        rights.trim(start)
        for time, as_left, as_right, most in islice(events, _BLOCK):
            if left and left[0] < as_left:
                heappush(left, as_left)
                heappush(right, as_left + as_right - heapreplace(left, as_left))
                best.append(time + as_left - left[0])
            elif right and right[0] < as_right:
                heappush(right, as_right)
                heappush(left, as_left + as_right - heapreplace(right, as_right))
                best.append(time - as_right + right[0])
            else:
                heappush(left, as_left)
                heappush(right, as_right)
                best.append(time)
            if most is None:
                left.clear()
    return best


def stamp_chain(chain: Chain) -> list[int]:
    """Returns the aligned times under the stamp metric, in O(n log n)."""
    best = _best_times(chain.times[::-1], chain.lower[::-1], chain.upper[::-1])
    best.reverse()
    previous = chain.origin
    for index, (time, lower, upper) in enumerate(zip(best, chain.lower, chain.upper, strict=True)):
        if previous is not None:
            if time < previous + lower:
                time = best[index] = previous + lower
            elif upper is not None and time > previous + upper:
                time = best[index] = previous + upper
        previous = time
    return best


def mixed_chain(chain: Chain, ops: MinMax = INTEGERS) -> list[TickTime]:
    """The times after the stamp moves, in O(n), where both moves have one price.

    A delay move caps the slopes of a suffix's cost at ±1, which leaves only the distance to an interval.
    """
    wanted: list[tuple[TickTime | None, TickTime | None]] = [(None, None)]
    for index in range(len(chain.times) - 1, 0, -1):
        (low, high), time, upper = wanted[-1], chain.times[index], chain.upper[index]
        best_low, best_high = ops.clamp(time, None, high), ops.clamp(time, low, None)
        wanted.append((None if upper is None else best_low - upper, best_high - chain.lower[index]))
    previous, moved = chain.origin, []
    for index, time in enumerate(chain.times):
        (low, high), (first, last) = wanted.pop(), chain.window(index, previous)
        # A stamp move pays only where it helps both this event's window and the suffix.
        previous = ops.clamp(
            time,
            None if low is None or first is None else ops.earlier(low, first),
            None if high is None or last is None else ops.later(high, last),
        )
        moved.append(previous)
    return moved


class _Cost:
    """A subtree's cost as a convex function of its root's time: breakpoints in two heaps with offsets."""

    __slots__ = ("left", "left_offset", "right", "right_offset")

    def __init__(self) -> None:
        self.left: list[int] = []
        self.right: list[int] = []
        self.left_offset = self.right_offset = 0

    def __len__(self) -> int:
        return len(self.left) + len(self.right)

    def charge_before(self, time: int) -> None:
        lowest = heappushpop(self.right, time - self.right_offset) + self.right_offset
        heappush(self.left, self.left_offset - lowest)

    def charge_after(self, time: int) -> None:
        highest = self.left_offset - heappushpop(self.left, self.left_offset - time)
        heappush(self.right, highest - self.right_offset)

    def add(self, other: "_Cost") -> None:
        for stored in other.left:
            self.charge_before(other.left_offset - stored)
        for stored in other.right:
            self.charge_after(other.right_offset + stored)

    def minimum(self) -> tuple[int | None, int | None]:
        return (
            self.left_offset - self.left[0] if self.left else None,
            self.right_offset + self.right[0] if self.right else None,
        )

    def step_to_parent(self, lower: int, upper: int | None) -> None:
        self.right_offset -= lower
        if upper is None:
            self.left = []
        else:
            self.left_offset -= upper


def stamp_tree(problem: Problem, start: list[int]) -> list[int]:
    """Minimises Σ |γ(e) − σ(e)|, with each firing inside its window after its one parent.

    Method. The slope trick, from the leaves up, merging the smaller heap into the larger. Of equal answers,
    each node stays as near its time in `start` as its ancestors allow.

    Why it is right. Given a node's time, its subtrees are independent, and a sum of convex costs is convex.

    Cost. O(n log² n), since a breakpoint changes heaps O(log n) times.
    """
    costs: dict[int, _Cost] = {}
    times = list(start)
    for node in range(len(start) - 1, 0, -1):
        cost = costs.pop(node, None) or _Cost()
        if problem.observed[node] is not None:
            cost.charge_before(start[node])
            cost.charge_after(start[node])
        times[node] = INTEGERS.clamp(start[node], *cost.minimum())
        cost.step_to_parent(problem.lower[node], problem.upper[node])
        (parent,) = problem.parents[node]
        if (sibling := costs.get(parent)) is not None:
            small, cost = sorted((sibling, cost), key=len)
            cost.add(small)
        costs[parent] = cost
    if problem.observed[0] is None and costs:
        times[0] = INTEGERS.clamp(start[0], *costs[0].minimum())
    return clamp_times(problem, times)
