"""What the solver answers for some of a log's cases, and the table of moves that the answers add up to."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tpnlang.align.batch.prepare import scaled
from tpnlang.align.numbered_trace import NONE
from tpnlang.model.alignment import Constraints, NoAlignment
from tpnlang.model.log import Indices, Mask, ranges
from tpnlang.model.log_alignment import Corrections, MoveTable, Ticks, deferred

_COLUMNS = "transition", "event", "aligned", "stamp", "delay", "flow"


class AlignedCases(NamedTuple):
    """Aligned cases, with the moves of one after those of another."""

    cases: Indices
    lengths: Indices
    moves: dict[str, Ticks]
    """The columns of a `MoveTable` from `transition` on, in narrow types. Events count within their case."""
    origin: Ticks
    scale: int
    engines: Sequence[str]
    engine: Indices
    """Each case's index into `engines`."""
    fixed_order: Mask
    bounds: dict[int, tuple[Fraction, int]]
    """Lower bounds on the cost and on the edits of each case that is not proven optimal."""
    constraints: dict[int, Constraints]

    def members(self, rows: Indices) -> tuple[Indices, Indices]:
        """For each of these moves, its case's index in this block, and that case's first move."""
        ends = np.cumsum(self.lengths)
        member = np.searchsorted(ends, rows, "right")
        return member, (ends - self.lengths)[member]

    def without(self, dropped: Mask) -> "AlignedCases":
        """Leaves out the cases that are marked among all those of the log."""
        if (kept := ~dropped[self.cases]).all():
            return self
        rows = np.flatnonzero(np.repeat(kept, self.lengths))
        return self._replace(
            moves=narrow_moves(list(self.moves.values()), rows),
            bounds={case: each for case, each in self.bounds.items() if not dropped[case]},
            constraints={case: each for case, each in self.constraints.items() if not dropped[case]},
            **{
                name: getattr(self, name)[kept]
                for name in ("cases", "lengths", "origin", "engine", "fixed_order")
            },
        )


class FailedCases(NamedTuple):
    cases: Indices
    reason: NoAlignment


def _narrowed(column: Ticks, rows: Indices) -> Ticks:
    if column.strides == (0,) or not (
        largest := max(int(column.max(initial=0)), -int(column.min(initial=0)))
    ):
        return np.broadcast_to(np.int8(0), len(rows))
    return column.astype(np.min_scalar_type(-2 * largest), copy=False).take(rows)


def narrow_moves(columns: Sequence[Ticks], rows: Indices) -> dict[str, Ticks]:
    """These rows of each column, in the narrowest signed type, and in no memory at all if they are zero."""
    return {name: _narrowed(column, rows) for name, column in zip(_COLUMNS, columns, strict=True)}


class _Gathering(NamedTuple):
    """Puts the moves of some blocks in the order of the log's cases."""

    blocks: Sequence[AlignedCases]
    starts: Indices
    scale: int

    def column(self, name: str) -> Ticks:
        column = np.zeros(self.starts[-1], np.int64)
        for block in self.blocks:
            if (values := block.moves[name]).strides != (0,):
                values = values if name in _COLUMNS[:2] else scaled(values, self.scale // block.scale)
                column = column.astype(object, copy=False) if values.dtype == object else column
                column[ranges(self.starts[block.cases], block.lengths)] = values
        return column

    def cases(self) -> Indices:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def events(self, first_events: Indices, order: Indices | None) -> Indices:
        events = self.column("event")
        is_unobserved = events == NONE
        events += np.repeat(first_events[:-1], np.diff(self.starts))
        events[is_unobserved] = NONE
        return events if order is None else np.append(order, NONE)[events]

    def corrections(self) -> Corrections:
        parts = [[np.zeros(0, np.int64)] * len(Corrections._fields)]
        for block in self.blocks:
            own = np.flatnonzero(np.logical_or(block.moves["stamp"], block.moves["delay"]))
            member, first = block.members(own)
            case, factor = block.cases[member], self.scale // block.scale
            values = (scaled(block.moves[name][own], factor) for name in Corrections._fields[2:])
            parts.append([self.starts[case] + own - first, case, *values])
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        return Corrections(*(column[order] for column in columns))


def move_table(
    blocks: Sequence[AlignedCases], first_events: Indices, order: Indices | None, scale: int
) -> MoveTable:
    """The moves of all cases. Each column is made when it is first read. `order` is `PreparedLog.order`."""
    lengths = np.zeros(len(first_events), np.int64)
    for block in blocks:
        lengths[block.cases + 1] = block.lengths
    gathering = _Gathering(blocks, np.cumsum(lengths), scale)
    columns = {name: deferred(gathering.column, name) for name in _COLUMNS}
    columns["event"] = deferred(gathering.events, first_events, order)
    table = MoveTable(gathering.starts, deferred(gathering.cases), **columns)
    vars(table)["corrections"] = gathering.corrections()
    return table
