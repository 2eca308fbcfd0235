"""Times under priced difference constraints, kept optimal as constraints are added.

Problem. Minimise Σ price × max(0, time(a) − time(b) − most).

Method. This is the dual of a minimum-cost circulation, with the times as node potentials. It is solved by
successive shortest paths, from the two ends of each new constraint.

Why it is right. No edge with spare capacity has a negative reduced length. That is complementary slackness,
so the circulation's value equals the cost of the times, and each proves the other optimal.

Cost. One run of Dijkstra's algorithm for each augmenting cycle. It seldom reaches far.
"""

from collections.abc import Callable, Container, Sequence
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

GROUND = 0
"""The node whose time stays 0."""


class PricedDifference(NamedTuple):
    """Each tick by which time `a` exceeds time `b` plus `most` costs `price`; `inf` forbids it."""

    a: int
    b: int
    most: int
    price: float
    transition: int | None = None
    """The transition whose interval this bound comes from."""


class Snapshot(NamedTuple):
    times: list[int]
    spare: list[float]
    cost: float


class Potentials:
    def __init__(self, times: list[int], check: Callable[[], None]) -> None:
        self.times = times
        self.cost: float = 0
        self.conflicts: list[int] = []
        """The transitions of the differences that have contradicted each other."""
        self._check = check
        self._differences: list[PricedDifference] = []
        # Difference k is edge 2k, from b to a, and its reverse, edge 2k + 1. Each is (edge, head, length).
        self._edges: list[list[tuple[int, int, int]]] = [[] for _ in times]
        self._spare: list[float] = []

    def snapshot(self) -> Snapshot:
        return Snapshot(self.times[:], self._spare[:], self.cost)

    def restore(self, snapshot: Snapshot) -> None:
        """Goes back to a snapshot, dropping the differences added since."""
        while 2 * len(self._differences) > len(snapshot.spare):
            difference = self._differences.pop()
            self._edges[difference.a].pop()
            self._edges[difference.b].pop()
        self.times[:], self._spare[:], self.cost = snapshot

    @property
    def flows(self) -> list[float]:
        """The circulation through each difference, in the order in which they were added."""
        return self._spare[1::2]

    def excess(self, difference: PricedDifference) -> int:
        return self.times[difference.a] - self.times[difference.b] - difference.most

    def add(self, difference: PricedDifference, cutoff: float = inf) -> None:
        """Adds a difference and restores the optimum. At a cost of `cutoff`, only `restore` may follow."""
        a, b, most, price, _ = difference
        edge, spare = len(self._spare), self._spare
        self._differences.append(difference)
        self._edges[b].append((edge, a, most))
        self._edges[a].append((edge + 1, b, -most))
        spare += (price, 0)
        while spare[edge] and self.times[a] - self.times[b] > most and self.cost < cutoff:
            self._check()
            if (cycle := self._tighten(difference)) is None:
                return
            cycle.append(edge)
            amount = min([spare[step] for step in cycle])
            if amount == inf:
                named = (self._differences[step // 2].transition for step in cycle)
                self.conflicts += [transition for transition in named if transition is not None]
                self.cost = inf
                return
            self.cost += amount * self.excess(difference)
            for step in cycle:
                spare[step] -= amount
                spare[step ^ 1] += amount

    def reserve(self, options: Sequence[PricedDifference], cutoff: float) -> list[float]:
        """Raises `cost` by the least that any of the options would, and returns how much more each does.

        The circulation that proves this is set aside, so the rises of successive calls may be added.
        Afterwards, only another `reserve` or a `restore` may follow.
        """
        before = self.snapshot()
        costs, left = [], before.spare
        for difference in options:
            self.add(difference, cutoff)
            costs.append(self.cost)
            if self.cost < cutoff:
                left = list(map(min, left, self._spare))
            self.restore(before)
        self._spare[:], self.cost = left, min(costs)
        return [cost - self.cost for cost in costs]

    def _tighten(self, difference: PricedDifference) -> list[int] | None:
        """Moves the difference's ends together at no cost. Returns the path that blocks them, if one does."""
        nodes: list[int] = [difference.a]
        edges: list[int] = []
        if difference.a != difference.b and difference.a != GROUND:
            if (
                found := self._shift(difference.a, 1, (GROUND, difference.b), self.excess(difference))
            ) is None:
                return None
            nodes, edges = found
        if nodes[-1] == difference.b:
            return edges
        # GROUND touches every observed node, so the search only meets it, from both sides.
        if (found := self._shift(difference.b, -1, set(nodes), self.excess(difference))) is None:
            return None
        return edges[: nodes.index(found[0][-1])] + found[1]

    def _shift(
        self, start: int, sign: int, stops: Container[int], most: int
    ) -> tuple[list[int], list[int]] | None:
        """Lowers `start` (raises it, for sign -1) by up to `most`, with all that it pushes.

        Returns the nodes and edges of the tight path to the stop that it runs into first.
        """
        times, spare, edges = self.times, self._spare, self._edges
        flip = sign < 0
        distances = {start: 0}
        arrivals: dict[int, tuple[int, int]] = {}
        settled, queue, reached = [], [(0, start)], None
        while queue:
            distance, node = heappop(queue)
            if distance > distances[node]:
                continue
            if node in stops:
                most, reached = distance, node
                break
            settled.append(node)
            time = times[node]
            for edge, head, length in edges[node]:
                if spare[edge ^ flip]:
                    further = distance + sign * (length + time - times[head])
                    if further < distances.get(head, most):
                        distances[head] = further
                        arrivals[head] = (node, edge ^ flip)
                        heappush(queue, (further, head))
        for node in settled:
            times[node] -= sign * (most - distances[node])
        if reached is None:
            return None
        nodes, path = [reached], []
        while reached != start:
            reached, edge = arrivals[reached]
            nodes.append(reached)
            path.append(edge)
        return nodes[::-1], path[::-1]
