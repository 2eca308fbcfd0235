"""Alignment fitness: 1 - edits / worst edits, as pm4py's `fitness` of an alignment.

The worst alignment matches no event: it leaves each out, and then takes the run with the fewest visible
steps. Here that run must have a valid timing, as every run of an alignment must.
"""

from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from tpnlang.align.budget import Budget
from tpnlang.align.numbered_trace import Observation, Variant
from tpnlang.align.search import VariantSearch
from tpnlang.model.alignment import AlignOptions, NoAlignment
from tpnlang.model.net import Net
from tpnlang.model.numbered_net import number_net

_OPTIONS = AlignOptions(budget=2)


class CaseSize(NamedTuple):
    """All that the fitness of a case depends on, besides its net."""

    edits: int
    events: int
    partial: bool = False

    def fitness(self, net: Net) -> Fraction | None:
        """Returns the fitness, or None if the net's shortest run was not found in time."""
        if not self.edits:
            return Fraction(1)
        steps = 0 if self.partial else _fewest_visible_steps(net)
        # Where edits are free or the search was cut short, an alignment may be worse than the worst.
        return None if steps is None else 1 - Fraction(self.edits, max(self.events + steps, self.edits))


@lru_cache(maxsize=32)
def _fewest_visible_steps(net: Net) -> int | None:
    structure = number_net(net)
    search = VariantSearch(structure, Variant((), ()))
    try:
        answer = search.align(Observation((), 0, structure.scale), _OPTIONS, Budget(_OPTIONS.budget))
    except NoAlignment:
        return None
    return answer.best.edits if answer.optimal else None
