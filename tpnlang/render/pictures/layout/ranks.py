"""Gives each node a rank, so that all edges but those that close a cycle point down."""

from collections.abc import Sequence

from tpnlang.formats.nets.flow import flow_order


def assign_ranks(count: int, edges: Sequence[tuple[int, int]]) -> list[int]:
    """Nodes with low numbers are taken as the starting points. No edge may join a node to itself."""
    order = flow_order(count, edges)
    position = {node: index for index, node in enumerate(order)}
    above: list[list[int]] = [[] for _ in range(count)]
    below: list[list[int]] = [[] for _ in range(count)]
    for edge in edges:
        upper, lower = sorted(edge, key=position.__getitem__)
        above[lower].append(upper)
        below[upper].append(lower)
    ranks = [0] * count
    for node in order:
        ranks[node] = max((ranks[other] + 1 for other in above[node]), default=0)
    for node in reversed(order):
        # Moving down shortens more edges than it stretches.
        if len(below[node]) > len(above[node]):
            ranks[node] = min(ranks[other] for other in below[node]) - 1
    top = min(ranks, default=0)
    return [rank - top for rank in ranks]
