from itertools import combinations

from hypothesis import given, settings
from hypothesis import strategies as st

from tpnlang.render.pictures.graph_layout import NodeShape, lay_out
from tpnlang.render.pictures.svg import point_on

BOX = NodeShape(60, 30)
SHAPES = [BOX, NodeShape(150, 58), NodeShape(30, 10, caption=40), NodeShape(26, 26, round=True, caption=70)]


@st.composite
def graphs(draw):
    shapes = draw(st.lists(st.sampled_from(SHAPES), min_size=2, max_size=12))
    node = st.integers(0, len(shapes) - 1)
    edges = draw(st.lists(st.tuples(node, node), max_size=24))
    return shapes, [(source, target) for source, target in edges if source != target]


def beyond_outline(shape, offset):
    """Negative inside the shape, 0 on its outline."""
    if shape.round:
        return abs(offset) - shape.width / 2
    return max(abs(offset.real) - shape.width / 2, abs(offset.imag) - shape.height / 2)


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(graphs())
def test_nothing_overlaps_and_edges_join_their_nodes(graph):
    shapes, edges = graph
    layout = lay_out(shapes, edges)
    nodes = list(zip(layout.centres, shapes, strict=True))
    for (a, left), (b, right) in combinations(sorted(nodes, key=lambda node: node[0].real), 2):
        beside = (b - a).real >= (left.width + right.width) / 2 + left.caption
        assert beside or abs((b - a).imag) >= (left.height + right.height) / 2
    for centre, shape in nodes:
        assert shape.width / 2 <= centre.real <= layout.width - shape.width / 2 - shape.caption
        assert shape.height / 2 <= centre.imag <= layout.height - shape.height / 2
    for (source, target), route in zip(edges, layout.routes, strict=True):
        for node, end in ((source, route[0][0]), (target, route[-1][3])):
            assert abs(beyond_outline(shapes[node], end - layout.centres[node])) < 1e-6
        others = [node for index, node in enumerate(nodes) if index not in (source, target)]
        for point in (point_on(curve, step / 4) for curve in route for step in range(5)):
            assert all(beyond_outline(shape, point - centre) > 0 for centre, shape in others)


def test_a_chain_is_straight_and_a_loop_runs_back_up():
    layout = lay_out([BOX] * 3, [(0, 1), (1, 2)])
    assert len({centre.real for centre in layout.centres}) == 1
    looped = lay_out([BOX] * 4, [(0, 1), (1, 2), (2, 3), (3, 0)])
    assert looped.centres[0].imag < looped.centres[1].imag < looped.centres[2].imag
    assert looped.centres[3].imag == looped.centres[1].imag


def test_avoidable_crossings_are_avoided():
    # The middle rank must read 2, 1, 3 or the reverse.
    edges = [(0, 1), (0, 2), (0, 3), (1, 4), (2, 4), (1, 5), (3, 5)]
    x = [centre.real for centre in lay_out([BOX] * 6, edges).centres]
    assert min(x[2], x[3]) < x[1] < max(x[2], x[3])
    assert (x[2] < x[3]) == (x[4] < x[5])


def test_a_long_chain_with_many_long_edges_stays_bounded():
    count = 3000
    edges = [(node, node + 1) for node in range(count - 1)] + [(node, count - 1) for node in range(count - 2)]
    layout = lay_out([BOX] * count, edges)
    assert len(layout.routes) == len(edges)
    assert sum(map(len, layout.routes)) < 30 * count
