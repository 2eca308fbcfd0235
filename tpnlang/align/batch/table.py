"""Gathering blocks of aligned cases into the columns of a `LogAlignment`."""

from fractions import Fraction
from math import lcm

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.batch.block import Block, Failure
from tpnlang.align.batch.cohort import Job
from tpnlang.align.batch.variants import PreparedLog, scaled
from tpnlang.align.observation import NONE
from tpnlang.align.timing.problem import REPLAY
from tpnlang.model.log import EventLog, ranges
from tpnlang.model.log_alignment import LogAlignment, MoveTable, Ticks
from tpnlang.model.structure import SILENT, structure_of


def tabulate(
    job: Job,
    log: EventLog,
    prepared: PreparedLog,
    outcomes: list[Block | Failure],
    running: NDArray[np.bool_],
) -> LogAlignment:
    blocks = [outcome for outcome in outcomes if isinstance(outcome, Block)]
    scale = lcm(job.scale, *{block.scale for block in blocks})
    moves, origin = _move_table(log, prepared, blocks, scale)
    count, structure = len(log.cases), structure_of(job.net)
    is_visible = np.array([label != SILENT for label in structure.label] + [False])[moves.transition]
    is_edit = (moves.transition == NONE) | (is_visible & (moves.event == NONE))
    edits, optimal = np.bincount(moves.case[is_edit], minlength=count), np.zeros(count, dtype=bool)
    engines = np.full(count, REPLAY, dtype=object)
    fixed_order = np.zeros(count, dtype=bool)
    for block in blocks:
        optimal[block.cases], engines[block.cases] = block.bounds is None, block.engine
        fixed_order[block.cases] = block.fixed_order
    costs, parts = moves.time_costs(job.options.objective)
    divisor = scale * parts
    time_cost = (costs / divisor).astype(float)
    engines[time_cost == 0] = REPLAY
    return LogAlignment(
        net=job.net,
        log=log,
        options=job.options,
        unordered_ties=prepared.unordered_ties,
        tick=Fraction(1, scale),
        moves=moves,
        origin=origin,
        edits=edits,
        time_cost=time_cost,
        total_time_cost=Fraction(int(costs.sum()), divisor),
        optimal=optimal,
        fixed_order=fixed_order,
        lower_bounds={c: each.bounds[0] for each in blocks if each.bounds for c in each.cases.tolist()},
        engines=engines.tolist(),
        failures={
            c: each.reason for each in outcomes if isinstance(each, Failure) for c in each.cases.tolist()
        },
        variants=prepared.variants,
        edits_bounds={c: each.bounds[1] for each in blocks if each.bounds for c in each.cases.tolist()},
        constraints={c: each.constraints for each in blocks if each.constraints for c in each.cases.tolist()},
        running=running,
        exact_time_costs=(costs, Fraction(1, divisor)),
    )


def _move_table(
    log: EventLog, prepared: PreparedLog, blocks: list[Block], scale: int
) -> tuple[MoveTable, Ticks]:
    """The moves, and each case's origin."""
    lengths = np.zeros(len(log.cases), dtype=np.int64)
    for block in blocks:
        lengths[block.cases] = block.lengths
    starts = np.concatenate([[0], np.cumsum(lengths)])
    transition, event = np.empty((2, starts[-1]), np.int64)
    values, origin = np.empty((4, starts[-1]), np.int64), np.zeros(len(log.cases), np.int64)
    order = np.append(prepared.order, NONE)
    for block in blocks:
        rows, factor = ranges(starts[block.cases], block.lengths), scale // block.scale
        transition[rows] = block.transition
        first_events = np.repeat(log.starts[block.cases], block.lengths)
        event[rows] = order[np.where(block.event == NONE, NONE, block.event + first_events)]
        ticks, origins = scaled(block.values, factor), scaled(block.origin, factor)
        if object in (ticks.dtype, origins.dtype):
            values, origin = values.astype(object, copy=False), origin.astype(object, copy=False)
        values[:, rows], origin[block.cases] = ticks, origins
    case = np.repeat(np.arange(len(log.cases)), lengths)
    return MoveTable(starts, case, transition, event, *values), origin
