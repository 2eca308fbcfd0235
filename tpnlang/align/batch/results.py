"""What the solver answers for some of a log's cases."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tpnlang.align.numbered_trace import NONE, RunStep
from tpnlang.align.timing.problem import Problem
from tpnlang.model.alignment import Constraints, NoAlignment
from tpnlang.model.log import Indices, Mask
from tpnlang.model.log_alignment import Ticks


class AlignedCases(NamedTuple):
    """Aligned cases, with the moves of one after those of another."""

    cases: Indices
    lengths: Indices
    transition: Indices
    event: Indices
    """Each move's event, counted within its case."""
    values: Ticks
    """The aligned time, stamp move, delay move and observed flow of each move."""
    origin: Ticks
    scale: int
    engine: str
    fixed_order: bool = False
    bounds: tuple[Fraction, int] | None = None
    """Lower bounds on the cost and on the edits, where the cases are not proven optimal."""
    constraints: Constraints | None = None

    def without(self, dropped: Mask) -> "AlignedCases":
        """Leaves out the cases that are marked among all those of the log."""
        kept = ~dropped[self.cases]
        rows = np.repeat(kept, self.lengths)
        moves = self._replace(
            transition=self.transition[rows], event=self.event[rows], values=self.values[:, rows]
        )
        return moves._replace(cases=self.cases[kept], lengths=self.lengths[kept], origin=self.origin[kept])


class FailedCases(NamedTuple):
    cases: Indices
    reason: NoAlignment


def cases_of_one_run(
    cases: Indices, steps: Sequence[RunStep], problem: Problem, engine: str, values: Ticks
) -> AlignedCases:
    """Gathers cases that share one run. `values` is indexed by kind of value, by node and by case."""
    transition, event = np.array(steps, dtype=np.int64).reshape(-1, 2).T
    by_move = np.zeros((len(values), len(cases), len(steps)), values.dtype)
    by_move[:, :, transition != NONE] = values[:, 1:].transpose(0, 2, 1)
    moves = np.tile(transition, len(cases)), np.tile(event, len(cases)), by_move.reshape(len(values), -1)
    lengths, origin = np.full(len(cases), len(steps)), values[0, 0].copy()
    return AlignedCases(cases, lengths, *moves, origin, problem.scale, engine, problem.process.fixed_order)
