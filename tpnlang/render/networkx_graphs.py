"""A net, and the causal process of an alignment, as networkx graphs."""

from typing import Any

import networkx

from tpnlang.model.alignment import Alignment
from tpnlang.model.net import Net


def net_graph(net: Net) -> "networkx.MultiDiGraph[Any]":
    graph: networkx.MultiDiGraph[Any] = networkx.MultiDiGraph(
        name=net.name, semantics=net.semantics, unit=net.unit
    )
    initial, final = dict(net.initial), dict(net.final or ())
    for place in net.places:
        tokens = {
            "initial": initial.get(place, 0),
            "final": None if net.final is None else final.get(place, 0),
        }
        graph.add_node(("place", place), kind="place", name=place, **tokens)
    for t in net.transitions:
        node = ("transition", t.name)
        graph.add_node(node, kind="transition", name=t.name, label=t.label, interval=t.interval)
        for kind, arcs in {
            "input": t.inputs,
            "output": t.outputs,
            "read": t.reads,
            "inhibitor": t.inhibitors,
        }.items():
            for place, weight in arcs:
                ends = (node, ("place", place)) if kind == "output" else (("place", place), node)
                graph.add_edge(*ends, key=kind, kind=kind, weight=weight)
    return graph


def process_graph(alignment: Alignment) -> "networkx.DiGraph[int]":
    graph: networkx.DiGraph[int] = networkx.DiGraph(
        origin=alignment.origin, fixed_order=alignment.fixed_order
    )
    for index, move in enumerate(alignment.moves):
        if move.transition is not None:
            graph.add_node(index, **move._asdict())
            for before in move.predecessors:
                graph.add_edge(before, index, enabling=before == move.enabled_by)
    return graph
