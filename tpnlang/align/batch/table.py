"""Gathering blocks of aligned cases into the columns of a `LogAlignment`."""

from fractions import Fraction
from math import lcm

import numpy as np

from tpnlang.align.batch.solve import Block, Failure, Job
from tpnlang.align.batch.variants import PreparedLog, scaled
from tpnlang.align.observation import NONE, count_edits
from tpnlang.align.timing.problem import REPLAY, Prices
from tpnlang.model.log import EventLog
from tpnlang.model.log_alignment import LogAlignment, MoveTable, Ticks
from tpnlang.model.structure import structure_of


def tabulate(
    job: Job, log: EventLog, prepared: PreparedLog, outcomes: list[Block | Failure], variants: int
) -> LogAlignment:
    blocks = [outcome for outcome in outcomes if isinstance(outcome, Block)]
    scale = lcm(job.scale, *{block.scale for block in blocks})
    blocks = [block._replace(values=scaled(block.values, scale // block.scale)) for block in blocks]
    moves, origin = _move_table(log, prepared, blocks)
    count, structure, prices = len(log.cases), structure_of(job.net), Prices.of(job.options)
    edits, optimal = np.zeros(count, dtype=np.int64), np.zeros(count, dtype=bool)
    engines = np.full(count, REPLAY, dtype=object)
    fixed_order = np.zeros(count, dtype=bool)
    lower_bounds: dict[int, Fraction] = {}
    for block in blocks:
        edits[block.cases] = count_edits(structure, block.steps)
        optimal[block.cases], engines[block.cases] = block.lower_bound is None, block.engine
        fixed_order[block.cases] = block.fixed_order
        if block.lower_bound is not None:
            lower_bounds.update(dict.fromkeys(block.cases.tolist(), block.lower_bound))
    corrected = np.flatnonzero((moves.stamp != 0) | (moves.delay != 0))
    costs = prices.total([moves.stamp[corrected].astype(object)], [moves.delay[corrected].astype(object)])
    divisor = scale * prices.divisor
    costly, firsts = np.unique(moves.case[corrected], return_index=True)
    time_cost = np.zeros(count)
    time_cost[costly] = np.add.reduceat(costs, firsts) / divisor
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
        lower_bounds=lower_bounds,
        engines=engines.tolist(),
        failures={
            c: each.reason for each in outcomes if isinstance(each, Failure) for c in each.cases.tolist()
        },
        variants=variants,
    )


def _move_table(log: EventLog, prepared: PreparedLog, blocks: list[Block]) -> tuple[MoveTable, Ticks]:
    """The moves, and each case's origin."""
    lengths = np.zeros(len(log.cases), dtype=np.int64)
    for block in blocks:
        lengths[block.cases] = len(block.steps)
    starts = np.concatenate([[0], np.cumsum(lengths)])
    kind = object if any(block.values.dtype == object for block in blocks) else np.int64
    transition, event = np.full((2, starts[-1]), NONE)
    values, origin = np.zeros((4, starts[-1]), dtype=kind), np.zeros(len(log.cases), dtype=kind)
    for block in blocks:
        transitions, events = np.array(block.steps, dtype=np.int64).reshape(-1, 2).T
        rows = np.arange(len(block.steps))[:, None] + starts[block.cases]
        transition[rows] = transitions[:, None]
        matched = events != NONE
        event[rows[matched]] = prepared.order[events[matched, None] + log.starts[block.cases]]
        values[:, rows[transitions != NONE]] = block.values[:, 1:]
        origin[block.cases] = block.values[0, 0]
    case = np.repeat(np.arange(len(log.cases)), lengths)
    return MoveTable(starts, case, transition, event, *values), origin
