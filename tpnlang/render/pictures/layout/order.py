"""Orders each rank so that few edges cross."""

from bisect import bisect_right, insort
from itertools import pairwise
from random import Random

from tpnlang.render.pictures.layout.layers import Layers

_SWEEPS = 6
_MOST_ATTEMPTS = 12
_EFFORT = 3000
"""Attempts times steps of edges: small graphs get many attempts, large ones one."""
_MOST_SWAPPED_DEGREE = 30


def order_rows(layers: Layers) -> None:
    size = len(layers.ranks) + sum(map(len, layers.below))
    random = Random(0)
    best: tuple[int, list[list[int]]] | None = None
    for attempt in range(max(1, min(_MOST_ATTEMPTS, _EFFORT // (size + 1)))):
        ordering = _Ordering(layers, random if attempt else None)
        for sweep in range(_SWEEPS if size < 10 * _EFFORT else 2):
            crossings = ordering.crossings()
            if best is None or crossings < best[0]:
                best = crossings, [list(row) for row in ordering.rows]
                layers.rows = best[1]
            if not crossings:
                return
            ordering.sweep(downward=sweep % 2 == 1)


class _Ordering:
    def __init__(self, layers: Layers, random: Random | None) -> None:
        """Starts from a depth-first walk, which draws a tree with no crossing."""
        self.layers = layers
        self.rows: list[list[int]] = [[] for _ in layers.rows]
        self.position = [-1] * len(layers.ranks)
        stack = sorted(range(layers.real), key=layers.ranks.__getitem__)[::-1]
        while stack:
            node = stack.pop()
            if self.position[node] < 0:
                row = self.rows[layers.ranks[node]]
                self.position[node] = len(row)
                row.append(node)
                following = layers.below[node][::-1]
                if random:
                    random.shuffle(following)
                stack += following

    def crossings(self) -> int:
        total = 0
        for row in self.rows:
            ends: list[int] = []
            for node in row:
                for end in sorted(self.position[other] for other in self.layers.below[node]):
                    total += len(ends) - bisect_right(ends, end)
                    insort(ends, end)
        return total

    def sweep(self, downward: bool) -> None:
        neighbours = self.layers.above if downward else self.layers.below
        rows = [row for row in (self.rows if downward else self.rows[::-1]) if len(row) > 1]
        for row in rows:
            self._sort_by_barycentre(row, neighbours)
        for row in rows + rows[::-1]:
            self._swap_neighbours(row)

    def _sort_by_barycentre(self, row: list[int], neighbours: list[list[int]]) -> None:
        def centre(node: int) -> float:
            return sum(self.position[other] for other in neighbours[node]) / len(neighbours[node])

        movable = iter(sorted((node for node in row if neighbours[node]), key=centre))
        row[:] = [next(movable) if neighbours[node] else node for node in row]
        for index, node in enumerate(row):
            self.position[node] = index

    def _swap_neighbours(self, row: list[int]) -> None:
        for left, right in pairwise(range(len(row))):
            if self._gain_of_swap(row[left], row[right]) > 0:
                row[left], row[right] = row[right], row[left]
                self.position[row[left]], self.position[row[right]] = left, right

    def _gain_of_swap(self, left: int, right: int) -> int:
        gain = 0
        for neighbours in (self.layers.above, self.layers.below):
            if max(len(neighbours[left]), len(neighbours[right])) > _MOST_SWAPPED_DEGREE:
                return 0
            for one in neighbours[left]:
                for other in neighbours[right]:
                    if one != other:
                        gain += 1 if self.position[one] > self.position[other] else -1
        return gain
