"""Horizontal positions that keep edges straight, by the method of Brandes and Köpf.

Nodes are joined into vertical blocks with their median neighbours, and the blocks packed. That is done
towards each of the four corners, and each node takes the mean of its two middle results.
"""

from collections import defaultdict
from collections.abc import Callable
from graphlib import TopologicalSorter
from itertools import pairwise

from tpnlang.render.pictures.layout.layers import Layers

Distance = Callable[[int, int], float]
"""The least distance between the centres of a node and its right neighbour."""


def assign_columns(layers: Layers, distance: Distance) -> list[float]:
    if not layers.ranks:
        return []
    barred = _crossing_long_edges(layers)
    results = []
    for rows, neighbours in ((layers.rows, layers.above), (layers.rows[::-1], layers.below)):
        results.append(_pack(rows, _blocks(rows, neighbours, barred), distance))
        mirrored = [row[::-1] for row in rows]
        packed = _pack(mirrored, _blocks(mirrored, neighbours, barred), lambda a, b: distance(b, a))
        results.append([-x for x in packed])
    narrowest = min(results, key=lambda xs: max(xs) - min(xs))
    shifts = [side(narrowest) - side(xs) for side, xs in zip((min, max, min, max), results, strict=True)]
    candidates = zip(
        *([x + shift for x in xs] for shift, xs in zip(shifts, results, strict=True)), strict=True
    )
    xs = [sum(sorted(four)[1:3]) / 2 for four in candidates]
    for row in layers.rows:
        _draw_in_strays(row, xs, layers, distance)
    return xs


def _draw_in_strays(row: list[int], xs: list[float], layers: Layers, distance: Distance) -> None:
    """Packing can leave a node far to one side of all that it is joined to."""
    for index in (*range(len(row)), *reversed(range(len(row)))):
        node = row[index]
        joined = [xs[other] for other in layers.above[node] + layers.below[node]]
        x = min(max(xs[node], min(joined)), max(joined)) if joined else xs[node]
        if index > 0:
            x = max(x, xs[row[index - 1]] + distance(row[index - 1], node))
        if index + 1 < len(row):
            x = min(x, xs[row[index + 1]] - distance(node, row[index + 1]))
        xs[node] = x


def _positions(rows: list[list[int]]) -> dict[int, int]:
    return {node: index for row in rows for index, node in enumerate(row)}


def _crossing_long_edges(layers: Layers) -> set[tuple[int, int]]:
    """Steps, in both directions, that cross the middle of a long edge, which is to stay straight instead."""
    position = _positions(layers.rows)
    barred = set()
    for row in layers.rows:
        for side in (1, -1):
            limit = -float("inf")
            for node in row[::side]:
                for upper in layers.above[node]:
                    if min(node, upper) >= layers.real:
                        limit = side * position[upper]
                    elif side * position[upper] < limit:
                        barred |= {(node, upper), (upper, node)}
    return barred


def _blocks(rows: list[list[int]], neighbours: list[list[int]], barred: set[tuple[int, int]]) -> list[int]:
    """For each node, the first node of its block."""
    position = _positions(rows)
    root = list(range(len(neighbours)))
    for row in rows:
        taken = -1
        for node in row:
            options = sorted(set(neighbours[node]), key=position.__getitem__)
            for median in options[(len(options) - 1) // 2 : len(options) // 2 + 1]:
                if position[median] > taken and (node, median) not in barred:
                    root[node], taken = root[median], position[median]
                    break
    return root


def _pack(rows: list[list[int]], root: list[int], distance: Distance) -> list[float]:
    to_right: dict[int, list[tuple[int, float]]] = defaultdict(list)
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(root, ()))
    for row in rows:
        for left, right in pairwise(row):
            to_right[root[left]].append((root[right], distance(left, right)))
            sorter.add(root[right], root[left])
    order = list(sorter.static_order())
    x = dict.fromkeys(order, 0.0)
    for block in order:
        for other, gap in to_right[block]:
            x[other] = max(x[other], x[block] + gap)
    for block in reversed(order):
        x[block] = min((x[other] - gap for other, gap in to_right[block]), default=x[block])
    return [x[block] for block in root]
