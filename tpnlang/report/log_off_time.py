"""The late and the early events of a log: the rule of `model/blame`, in columns."""

from collections.abc import Callable
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.batch.prepare import scaled
from tpnlang.model.alignment import Alignment
from tpnlang.model.blame import missed_by_move, sole_transitions, unit_ratio
from tpnlang.model.deadline import VERDICTS
from tpnlang.model.log import Indices, Mask
from tpnlang.model.log_alignment import LogAlignment, Ticks
from tpnlang.model.log_verdicts import VerdictTable
from tpnlang.model.net import Net
from tpnlang.model.numbered_net import number_net, to_ticks

_Missed = tuple[Indices, Mask, Ticks]
"""Bounds that were broken: by which event, whether it was late, and by how many ticks."""


class OffTimeEvents(NamedTuple):
    """An entry for each late event, and one for each early event."""

    event: Indices
    case: Indices
    row: Indices
    """An index into the table of moves; -1 in a case with no alignment."""
    transition: Indices
    """The transition that the event fires, or else the only one with its label, or else -1."""
    late: Mask
    amount: Ticks
    tick: Fraction


def excess_in_net_unit(net: Net, verdicts: VerdictTable, rows: Mask) -> tuple[Ticks, Fraction]:
    """The excesses of some verdicts, and their one tick, which is in the net's unit."""
    ratios = [unit_ratio(net, deadline) for deadline in net.deadlines]
    if all(ratio == 1 for ratio in ratios):
        return verdicts.excess[rows], verdicts.tick
    parts = lcm(*(ratio.denominator for ratio in ratios))
    factors = np.array([int(ratio * parts) for ratio in ratios], object)
    return verdicts.excess[rows] * factors[verdicts.deadline[rows]], verdicts.tick / parts


def off_time_in_log(
    result: LogAlignment, verdicts: VerdictTable, explained: Callable[[int], Alignment]
) -> OffTimeEvents:
    """`explained` gives one case's alignment, for the few cases whose causes the columns do not tell."""
    late_stop = verdicts.verdict == VERDICTS.index("late")
    stops = late_stop | (verdicts.verdict == VERDICTS.index("early"))
    excess, tick = excess_in_net_unit(result.net, verdicts, stops)
    moves, log, scale = result.moves, result.log, lcm(result.tick.denominator, tick.denominator)
    parts = [
        (verdicts.stop[stops], late_stop[stops], scaled(excess, int(tick * scale))),
        *_missed_by_moves(result, verdicts, explained, scale),
    ]
    event, late, amount = map(np.concatenate, zip(*parts, strict=True))
    key = event * 2 + late
    order = np.argsort(key, kind="stable")
    firsts = np.flatnonzero(np.diff(key[order], prepend=-1))
    event, late, amount = (
        event[order[firsts]],
        late[order[firsts]],
        np.maximum.reduceat(amount[order], firsts),
    )

    # The last entry takes the moves that have no event.
    is_off_time = np.zeros(len(log.activity) + 1, bool)
    is_off_time[event] = True
    rows, (row, transition) = np.flatnonzero(is_off_time[moves.event]), np.full((2, len(event)), -1)
    # An event may be both late and early, and then has two entries.
    row[np.searchsorted(event, moves.event[rows])] = rows
    row[np.searchsorted(event, moves.event[rows], "right") - 1] = rows
    transition[row >= 0] = moves.transition[row[row >= 0]]
    of_label = sole_transitions(result.net)
    sole = np.array([of_label.get(label, -1) for label in log.activities], np.int64)
    transition = np.where(transition < 0, sole[log.activity[event]], transition)
    case = np.searchsorted(log.starts, event, "right") - 1
    return OffTimeEvents(event, case, row, transition, late, amount, Fraction(1, scale))


def _missed_by_moves(
    result: LogAlignment, verdicts: VerdictTable, explained: Callable[[int], Alignment], scale: int
) -> list[_Missed]:
    moves, moved, structure = result.moves, result.moves.corrections, number_net(result.net)
    rows, case, own, factor = moved.rows, moved.case, moves.transition[moved.rows], int(result.tick * scale)
    correction, flow = scaled(moved.correction, factor), scaled(moved.flow, factor)
    late = correction < 0
    limit = np.where(result.fixed_order[case], own, np.array(structure.limit, np.int64)[own])

    def column(values: list[Any], transitions: Indices) -> NDArray[Any]:
        fits = all(abs(value) < 2**62 for value in values)
        return np.array(values, np.int64 if fits else object)[transitions]

    intervals = structure.intervals
    early_by = column([to_ticks(each.lower, scale) for each in intervals], own) - flow
    late_by = flow - column([to_ticks(each.upper or Fraction(0), scale) for each in intervals], limit)
    is_early = early_by + column([each.lower_open for each in intervals], own) > 0
    is_late = late_by + column([each.upper_open for each in intervals], limit) > 0
    is_late &= column([each.upper is not None for each in intervals], limit) > 0
    broke = np.where(late, is_late, is_early)
    amount = np.minimum(abs(correction), np.where(late, late_by, early_by))
    has_clock = np.bincount(verdicts.case, minlength=len(result.edits)) > 0
    amount = np.where(has_clock[case], amount, abs(correction))

    # A case that was held to more than its windows and deadlines may have broken one of those constraints.
    is_held, unclear = np.zeros((2, len(result.edits)), bool)
    for number, held in result.constraints.items():
        is_held[number] = structure.has_strict_bounds or any(each.deadline is None for each in held.enforced)
    unclear[case[~broke & is_held[case]]] = True
    kept = broke & ~unclear[case]
    found = [(moves.event[rows[kept]], late[kept], amount[kept])]
    for number in np.flatnonzero(unclear).tolist():
        alignment = explained(number)
        if missed := [each for move in alignment.moves if (each := missed_by_move(alignment, move))]:
            events = result.log.starts[number] + np.array([each.event for each in missed])
            amounts = np.array([to_ticks(each.amount, scale) for each in missed], object)
            found.append((events, np.array([each.late for each in missed]), amounts))
    return found
