"""Nets and causal processes as networkx graphs."""

import networkx

import tpnlang

NET = """net N {
  initial i
  final 2*o
  transition a [1, 2]: i -> p, q
  transition b: p -> r
  transition c: q -> s
  transition d: r, s -> 2*o
}
"""


def test_a_net_is_a_bipartite_graph_with_weights_and_markings():
    graph = tpnlang.net_graph(tpnlang.load_text(NET).nets["N"])
    assert networkx.is_bipartite(graph) and (len(graph), graph.number_of_edges()) == (10, 10)
    assert graph.edges[("transition", "d"), ("place", "o"), "output"]["weight"] == 2
    assert (graph.nodes["place", "i"]["initial"], graph.nodes["place", "o"]["final"]) == (1, 2)
    assert graph.nodes["transition", "a"]["interval"] == tpnlang.Interval(1, 2)


def test_a_process_has_the_firings_and_their_causes():
    net = tpnlang.load_text(NET.replace("2*o", "o")).nets["N"]
    graph = tpnlang.process_graph(tpnlang.align_trace(net, zip("axbcd", [1, 2, 3, 4, 5], strict=True)))
    assert dict(graph.nodes(data="label")) == {0: "a", 2: "b", 3: "c", 4: "d"}
    assert sorted(graph.edges(data="enabling")) == [(0, 2, True), (0, 3, True), (2, 4, False), (3, 4, True)]
