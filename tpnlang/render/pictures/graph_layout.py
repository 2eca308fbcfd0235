"""Places the nodes of a graph and routes its edges, by layered drawing (Sugiyama's method).

`lay_out` gives each node a rank, cuts long edges into steps of one rank, orders each rank, assigns horizontal
positions, and routes the edges between the nodes. The effort is capped to stay near linear.
"""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Callable, Sequence
from graphlib import TopologicalSorter
from itertools import pairwise
from math import atan2, copysign, cos, sin
from random import Random
from typing import NamedTuple

from tpnlang.formats.nets.graph_order import flow_order

_MOST_BENDS = 20_000
"""Past this many bends, the longest edges are drawn straight, so that the work stays near linear."""

Distance = Callable[[int, int], float]
"""The least distance between the centres of a node and its right neighbour."""

_SWEEPS = 6
_MOST_ATTEMPTS = 12
_EFFORT = 3000
"""The limit on attempts times the graph's size: small graphs get many attempts, large ones one."""
_MOST_SWAPPED_DEGREE = 30

Edges = Sequence[tuple[int, int]]
_UPWARD_PRICE = 3
"""An edge that points up counts as this many ranks of length."""

Point = complex
"""A point x + yi, with y growing downward."""
Curve = tuple[Point, Point, Point, Point]
"""A cubic Bézier segment."""

MARGIN = 16
_NODE_GAP = 16
_BEND_GAP = 12
_RANK_GAPS = (19, 52)
_PORT_GAP = 14
_WIDEST_ANGLE = 1.05
_PORT_ANGLE = 0.62


class _Layers:
    """A ranked graph. Nodes from `real` upward are bends: points where a long edge crosses a rank."""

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


def _assign_columns(layers: _Layers, distance: Distance) -> list[float]:
    """Returns horizontal positions that keep edges straight, by the method of Brandes and Köpf.

    Nodes are joined into vertical blocks with their median neighbours, and the blocks packed. That is done
    towards each of the four corners, and each node takes the mean of its two middle results.
    """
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
        _pull_towards_neighbours(row, xs, layers, distance)
    return xs


def _pull_towards_neighbours(row: list[int], xs: list[float], layers: _Layers, distance: Distance) -> None:
    """Moves each node of a row towards its neighbours, if packing left it to one side of them all."""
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


def _crossing_long_edges(layers: _Layers) -> set[tuple[int, int]]:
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
    """Returns the first node of each node's vertical block."""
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


def _order_rows(layers: _Layers, effort: int) -> None:
    """Orders each rank so that few edges cross."""
    size = len(layers.ranks) + sum(map(len, layers.below))
    random = Random(0)
    best: tuple[int, list[list[int]]] | None = None
    for attempt in range(max(1, min(_MOST_ATTEMPTS, effort // (size + 1)))):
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
    def __init__(self, layers: _Layers, random: Random | None) -> None:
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


def _assign_ranks(count: int, edges: Edges, starts: int = 1) -> list[int]:
    """Gives each node a rank, so that edges are short and most of them point down.

    An order of the nodes decides which edges point up, and longest paths then give the ranks. A depth-first
    order suits workflows, but strings out cycles that share nodes, so a breadth-first one is tried too. The
    method is the project's own, and linear but for sorting.
    """
    successors: list[list[int]] = [[] for _ in range(count)]
    predecessors: list[list[int]] = [[] for _ in range(count)]
    for source, target in edges:
        successors[source].append(target)
        predecessors[target].append(source)
    deep = _ranks(_with_returns_raised(flow_order(count, edges), successors, predecessors), edges)
    if all(deep[source] < deep[target] for source, target in edges):
        return deep
    broad = _ranks(_breadth_first(successors, starts), edges)

    def length(ranks: list[int]) -> int:
        return sum(abs(ranks[a] - ranks[b]) + _UPWARD_PRICE * (ranks[a] > ranks[b]) for a, b in edges)

    # The depth-first order reads better, so it is given up only for a clear gain.
    return broad if 3 * length(broad) < 2 * length(deep) else deep


def _with_returns_raised(
    order: list[int], successors: list[list[int]], predecessors: list[list[int]]
) -> list[int]:
    """Moves up each node that only leads back to the start of a loop, to stand beside the loop."""
    position: list[float] = [0] * len(order)
    for index, node in enumerate(order):
        position[node] = index
    for node in order:
        if len(successors[node]) == len(predecessors[node]) == 1:
            (target,), (source,) = successors[node], predecessors[node]
            if position[target] < position[source] < position[node]:
                position[node] = position[target] + 1 / (len(order) + 1)
    return sorted(order, key=position.__getitem__)


def _breadth_first(successors: list[list[int]], starts: int) -> list[int]:
    seen: dict[int, None] = {}
    for roots in (range(len(successors))[:starts], *([node] for node in range(starts, len(successors)))):
        queue = [root for root in roots if root not in seen]
        seen |= dict.fromkeys(queue)
        for node in queue:
            fresh = dict.fromkeys(other for other in successors[node] if other not in seen)
            seen |= fresh
            queue += fresh
    return list(seen)


def _ranks(order: list[int], edges: Edges) -> list[int]:
    position = {node: index for index, node in enumerate(order)}
    above: list[list[int]] = [[] for _ in order]
    below: list[list[int]] = [[] for _ in order]
    for edge in edges:
        upper, lower = sorted(edge, key=position.__getitem__)
        above[lower].append(upper)
        below[upper].append(lower)
    ranks = [0] * len(order)
    for node in order:
        ranks[node] = max((ranks[other] + 1 for other in above[node]), default=0)
    for node in reversed(order):
        # Moving down shortens more edges than it stretches.
        if len(below[node]) > len(above[node]):
            ranks[node] = min(ranks[other] for other in below[node]) - 1
    top = min(ranks, default=0)
    return [rank - top for rank in ranks]


class NodeShape(NamedTuple):
    width: float
    height: float
    round: bool = False
    caption: float = 0
    """Room to keep free on its right."""


class GraphLayout(NamedTuple):
    width: float
    height: float
    centres: list[Point]
    routes: list[list[Curve]]
    """Each edge's curves, from the outline of its source to that of its target."""


class _Port(NamedTuple):
    point: Point
    heading: Point
    """A unit vector that points away from the node."""


def lay_out(
    shapes: Sequence[NodeShape],
    edges: Sequence[tuple[int, int]],
    label_room: float = 0,
    starts: int = 1,
    effort: int = _EFFORT,
) -> GraphLayout:
    """Lays out a graph whose flow starts at its first `starts` nodes. No edge may join a node to itself.

    `label_room` lengthens the edges, for text on them.
    """
    layers = _Layers(_assign_ranks(len(shapes), edges, starts), edges)
    _order_rows(layers, effort)
    drawing = _Drawing(layers, [*shapes, *[NodeShape(0, 0)] * (len(layers.ranks) - layers.real)], label_room)
    ports = drawing.ports()
    routes = []
    for index, (chain, (source, _)) in enumerate(zip(layers.chains, edges, strict=True)):
        route = drawing.route(chain, ports[index, 1], ports[index, -1])
        routes.append(route if chain[0] == source else reverse(route))
    return GraphLayout(drawing.width, drawing.height, drawing.centres[: layers.real], routes)


def reverse(route: Sequence[Curve]) -> list[Curve]:
    return [(d, c, b, a) for a, b, c, d in reversed(route)]


class _Drawing:
    def __init__(self, layers: _Layers, shapes: list[NodeShape], label_room: float) -> None:
        self.layers = layers
        self.shapes = shapes
        xs = _assign_columns(layers, self._distance)
        placed = list(zip(xs, shapes, strict=True))
        left = min((x - shape.width / 2 for x, shape in placed), default=0) - MARGIN
        right = max((x + shape.width / 2 + shape.caption for x, shape in placed), default=0) + MARGIN
        self.heights = [max((shapes[node].height for node in row), default=0) for row in layers.rows]
        ys = self._rank_centres(xs, label_room)
        self.centres = [complex(x - left, ys[rank]) for x, rank in zip(xs, layers.ranks, strict=True)]
        self.width = right - left
        self.height = (ys[-1] + self.heights[-1] / 2 if ys else MARGIN) + MARGIN

    def _distance(self, left: int, right: int) -> float:
        gap = _NODE_GAP if max(left, right) < self.layers.real else _BEND_GAP
        return (self.shapes[left].width + self.shapes[right].width) / 2 + self.shapes[left].caption + gap

    def _rank_centres(self, xs: list[float], label_room: float) -> list[float]:
        """Returns each rank's y. A gap grows with its edges and their slant, to tell them apart."""
        ys, top = [], float(MARGIN)
        least, most = _RANK_GAPS
        for row, height in zip(self.layers.rows, self.heights, strict=True):
            travel = max((abs(xs[a] - xs[b]) for a in row for b in self.layers.below[a]), default=0)
            ys.append(top + height / 2)
            slanted = sum(abs(xs[a] - xs[b]) > most for a in row for b in self.layers.below[a])
            crowding = min(2 * most, 4 * max(0, slanted - 10))
            top += height + label_room + min(most, least + travel / 12) + crowding
        return ys

    def ports(self) -> dict[tuple[int, int], _Port]:
        """Where the edges meet their nodes, spread so that no two coincide.

        The key is the edge's index, and 1 for its upper end or -1 for its lower one.
        """
        meeting = defaultdict(list)
        for index, chain in enumerate(self.layers.chains):
            meeting[chain[0], 1].append((index, chain[1]))
            meeting[chain[-1], -1].append((index, chain[-2]))
        ports: dict[tuple[int, int], _Port] = {}
        # Boxes go first, so that a circle can aim at the very point where its edge meets a box.
        for node, side in sorted(meeting, key=lambda key: self.shapes[key[0]].round):
            aims = {}
            for index, other in meeting[node, side]:
                known = self.shapes[node].round and other < self.layers.real and (index, -side) in ports
                aims[index] = (ports[index, -side].point if known else self.centres[other]) - self.centres[
                    node
                ]
            order = sorted(aims, key=lambda index: aims[index].real)
            spread = _round_ports if self.shapes[node].round else _box_ports
            offsets = spread(self.shapes[node], [aims[index] for index in order], side)
            for index, port in zip(order, offsets, strict=True):
                ports[index, side] = _Port(self.centres[node] + port.point, port.heading)
        return ports

    def route(self, chain: list[int], start: _Port, end: _Port) -> list[Curve]:
        """Routes an edge straight through each rank and curved in the gaps, so that it meets no node."""
        stops = [self._through_rank(chain[0], start, 1)]
        for bend in chain[1:-1]:
            half = complex(0, self.heights[self.layers.ranks[bend]] / 2)
            stops.append((_Port(self.centres[bend] - half, -1j), _Port(self.centres[bend] + half, 1j)))
        stops.append(self._through_rank(chain[-1], end, -1)[::-1])
        curves = _straight(*stops[0])
        for (_, leave), (enter, onward) in pairwise(stops):
            reach = (enter.point.imag - leave.point.imag) * 0.55
            first, second = leave.point + leave.heading * reach, enter.point + enter.heading * reach
            curves += [(leave.point, first, second, enter.point), *_straight(enter, onward)]
        return curves

    def _through_rank(self, node: int, port: _Port, side: int) -> tuple[_Port, _Port]:
        """Extends a port to the border of its rank, if its node is not as tall as the rank."""
        slack = (self.heights[self.layers.ranks[node]] - self.shapes[node].height) / 2
        if slack < 4:
            return port, port
        return port, _Port(port.point + complex(0, side * slack), complex(0, side))


def _straight(start: _Port, end: _Port) -> list[Curve]:
    return [(start.point, start.point, end.point, end.point)] if start.point != end.point else []


def _box_ports(shape: NodeShape, towards: list[Point], side: int) -> list[_Port]:
    reach = max(shape.width / 2 - 12, min(shape.width / 2 - 3, 5 * (len(towards) - 1)))
    # Edges from straight above meet the box straight; those from the side keep off its corners.
    wanted = [x if abs(x) <= reach else copysign(reach / 2, x) for x in (toward.real for toward in towards)]
    xs = _spread(wanted, reach, _PORT_GAP)
    return [_Port(complex(x, side * shape.height / 2), complex(0, side)) for x in xs]


def _round_ports(shape: NodeShape, towards: list[Point], side: int) -> list[_Port]:
    wanted = [atan2(toward.real, abs(toward.imag)) for toward in towards]
    headings = [complex(sin(a), side * cos(a)) for a in _spread(wanted, _WIDEST_ANGLE, _PORT_ANGLE)]
    return [_Port(heading * shape.width / 2, heading) for heading in headings]


def _spread(wanted: list[float], reach: float, gap: float) -> list[float]:
    """The nearest rising values that are `gap` apart, or as far as fits, and within ±reach."""
    gap = min(gap, 2 * reach / max(1, len(wanted) - 1))
    pools: list[tuple[float, int]] = []
    for index, value in enumerate(wanted):
        total, count = max(-reach, min(reach, value)) - index * gap, 1
        while pools and pools[-1][0] / pools[-1][1] > total / count:
            earlier_total, earlier_count = pools.pop()
            total, count = total + earlier_total, count + earlier_count
        pools.append((total, count))
    highest = reach - (len(wanted) - 1) * gap
    bases = [max(-reach, min(highest, total / count)) for total, count in pools for _ in range(count)]
    return [base + index * gap for index, base in enumerate(bases)]
