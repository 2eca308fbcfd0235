"""A whole class graph as plain values, to be drawn."""

from fractions import Fraction
from typing import Any, NamedTuple

from tpnlang.analysis import dbm
from tpnlang.analysis.clock_zones import ClockZones
from tpnlang.analysis.effort import Effort, Limits, Stopped
from tpnlang.analysis.firing_domains import FiringDomains
from tpnlang.analysis.marking_table import MarkingTable
from tpnlang.analysis.state_classes import ClassGraph, CoveringSpace, has_linear_classes
from tpnlang.model.net import Arcs, Interval, Net
from tpnlang.model.structure import structure_of

MOST_CLASSES = 100_000


class ListedClass(NamedTuple):
    marking: Arcs
    is_final: bool
    ranges: list[tuple[str, Interval]]
    """For each enabled, timed transition: when it fires from now or, in a zone, what its clock shows."""
    gaps: list[tuple[str, str, Fraction, bool]]
    """Bounds on one's value minus another's that the ranges do not imply, and whether each is strict."""
    edges: list[tuple[str, int]]


def list_classes(net: Net, limits: Limits) -> list[ListedClass]:
    """The linear classes where the net has them, and otherwise zones. Raises Stopped."""
    table = MarkingTable(structure_of(net), Effort(limits))
    space: CoveringSpace[Any] = FiringDomains(table) if has_linear_classes(net) else ClockZones(table)
    graph = ClassGraph(space)
    alike: dict[object, list[int]] = {}

    def key(state: tuple[int, Any]) -> object:
        return state if isinstance(space, FiringDomains) else state[0]

    for number in graph.explore():
        if number == MOST_CLASSES:
            raise Stopped("work")
        alike.setdefault(key(graph.classes[number]), []).append(number)
    covers, successors, listed = space.covers, space.successors, []
    for marking, domain in graph.classes:
        if isinstance(space, ClockZones):
            timed, matrix = space.clocks(marking).owners, domain
        else:
            assert isinstance(space, FiringDomains)
            timed, matrix = space.timed(marking), space.domains[domain]
        names = dict(enumerate((net.transitions[t].name for t in timed), 1))
        ranges = [(name, table.interval((matrix[0][i], matrix[i][0]))) for i, name in names.items()]
        gaps = [
            (names[i], names[j], table.time(dbm.ticks_of(bound)), dbm.is_strict(bound))
            for i, j, bound in dbm.constraints_of(matrix)
            if i and j and bound < dbm.tidy(matrix[i][0] + matrix[0][j])
        ]
        edges = [
            (
                net.transitions[t].name,
                next(n for n in alike[key(after)] if covers(graph.classes[n], after)),
            )
            for t, after in successors((marking, domain))
        ]
        listed.append(ListedClass(table.named(marking), marking == table.final, ranges, gaps, edges))
    return listed
