"""A net's arcs one by one, as formats and pictures list them, in an order that depends on no file."""

import re
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple, TypeVar

from tpnlang.model.net import Arcs, Net

ArcKind = Literal["input", "output", "read", "inhibitor"]
_Node = TypeVar("_Node")


class Arc(NamedTuple):
    kind: ArcKind
    place: str
    transition: str
    weight: int

    def ends(self, place: _Node, transition: _Node) -> tuple[_Node, _Node]:
        """Orders two values, which stand for the arc's place and transition, as source and target."""
        return (transition, place) if self.kind == "output" else (place, transition)


def arcs_of(net: Net) -> Iterator[Arc]:
    for t in net.transitions:
        groups: dict[ArcKind, Arcs] = {
            "input": t.inputs,
            "read": t.reads,
            "inhibitor": t.inhibitors,
            "output": t.outputs,
        }
        for kind, arcs in groups.items():
            yield from (Arc(kind, place, t.name, weight) for place, weight in sorted_arcs(arcs))


def natural_order(name: str) -> tuple[str, str]:
    """A sort key under which p2 comes before p10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name), name


def sorted_arcs(arcs: Iterable[tuple[str, int]]) -> Arcs:
    """Sorts arcs by the name of their place, and drops those of weight 0."""
    return tuple(sorted((arc for arc in arcs if arc[1]), key=lambda arc: natural_order(arc[0])))
