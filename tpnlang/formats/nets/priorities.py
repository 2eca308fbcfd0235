"""Checks a net's priorities for a cycle, whichever format they come from."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from tpnlang.source.diagnostic import Span
from tpnlang.source.text import quote

_LINKS_SHOWN = 8


def priority_cycle(pairs: Mapping[tuple[str, str], Span]) -> tuple[Span, str] | None:
    """Where a cycle of higher and lower transitions closes, and a message; None if there is none."""
    order: TopologicalSorter[str] = TopologicalSorter()
    for higher, lower in pairs:
        order.add(lower, higher)
    try:
        order.prepare()
    except CycleError as error:
        cycle: list[str] = error.args[1]
        chain = " > ".join(map(quote, cycle[:_LINKS_SHOWN])) + (" > ..." if len(cycle) > _LINKS_SHOWN else "")
        return max(pairs[pair] for pair in pairwise(cycle)), f"these priorities form a cycle: {chain}"
    return None
