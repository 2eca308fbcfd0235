"""A ranked graph whose long edges are cut into steps of one rank."""

from collections.abc import Sequence
from itertools import pairwise

_MOST_BENDS = 20_000
"""Past this, the longest edges are drawn straight across, so that the work stays near linear."""


class Layers:
    """Nodes from `real` upward are bends: points where an edge crosses a rank."""

    def __init__(self, ranks: Sequence[int], edges: Sequence[tuple[int, int]]) -> None:
        self.real = len(ranks)
        self.ranks = list(ranks)
        self.above: list[list[int]] = [[] for _ in ranks]
        self.below: list[list[int]] = [[] for _ in ranks]
        self.chains = [sorted(edge, key=ranks.__getitem__) for edge in edges]
        """For each edge, the nodes that it passes, from the top down."""
        for chain in sorted(self.chains, key=lambda ends: ranks[ends[1]] - ranks[ends[0]]):
            self._cut(chain)
        self.rows: list[list[int]] = [[] for _ in range(max(ranks, default=-1) + 1)]
        """Each rank's nodes, from left to right."""

    def _cut(self, chain: list[int]) -> None:
        crossed = range(self.ranks[chain[0]] + 1, self.ranks[chain[1]])
        first = len(self.ranks)
        if first - self.real + len(crossed) > _MOST_BENDS:
            return
        chain[1:1] = range(first, first + len(crossed))
        self.ranks += crossed
        self.above += ([] for _ in crossed)
        self.below += ([] for _ in crossed)
        for upper, lower in pairwise(chain):
            self.below[upper].append(lower)
            self.above[lower].append(upper)
