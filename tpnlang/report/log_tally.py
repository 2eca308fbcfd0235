"""The totals of a log, from the columns of its alignment."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from tpnlang.model.log_alignment import LogAlignment, Ticks
from tpnlang.report.tally import WORST_CASES, ActivityTally, CaseCost, Excess, Tally, TransitionTally

Rows = NDArray[np.int64]


def tally_log(result: LogAlignment) -> Tally:
    moves, fitting = result.moves, result.label_fitting
    correction = moves.correction
    late, early = np.flatnonzero(correction < 0), np.flatnonzero(correction > 0)
    corrected = np.concatenate((late, early))
    return Tally(
        result.net,
        calendar=result.log.calendar,
        cases=len(result.log.cases),
        conforming=int(result.conforming.sum()),
        label_fitting=int(fitting.sum()),
        edits=int(result.edits.sum()),
        time_cost=result.total_time_cost,
        fitting_time_cost=time_cost(result, corrected[fitting[moves.case[corrected]]]),
        not_optimal=int((~result.optimal).sum()),
        unaligned=len(result.failures),
        activities=_activities(result, correction, late, early),
        transitions=_transitions(result, late, early),
        worst=_worst(result),
    )


def time_cost(result: LogAlignment, rows: Rows | slice) -> Fraction:
    """The exact cost of some moves. Python's integers do the sums, which may pass 64 bits."""
    stamp, delay = (
        int(sum(np.abs(column[rows]).tolist())) for column in (result.moves.stamp, result.moves.delay)
    )
    if result.options.metric != "mixed":
        return (stamp + delay) * result.tick
    return (stamp * result.options.stamp_price + delay * result.options.delay_price) * result.tick


def case_costs(result: LogAlignment) -> NDArray[np.float64]:
    edit_cost = result.options.edit_cost
    return result.time_cost + result.edits * (1.0 if edit_cost is None else float(edit_cost))


def _activities(
    result: LogAlignment, correction: Ticks, late: Rows, early: Rows
) -> tuple[ActivityTally, ...]:
    net, log, moves = result.net, result.log, result.moves
    numbers = {label: number for number, label in enumerate(dict.fromkeys((*net.labels, *log.activities)))}
    silent = len(numbers)
    of_event = np.array([numbers[label] for label in log.activities], np.int64)[log.activity]
    of_transition = np.array(
        [silent if t.label is None else numbers[t.label] for t in net.transitions], np.int64
    )
    fitting = result.label_fitting

    def count(labels: Rows) -> list[int]:
        counts: list[int] = np.bincount(labels, minlength=silent + 1).tolist()
        return counts

    def excesses(rows: Rows) -> list[Excess]:
        labels = of_event[moves.event[rows]]
        sizes = np.abs(correction[rows])[np.argsort(labels, kind="stable")]
        return [Excess.of(part.tolist(), result.tick) for part in np.split(sizes, np.cumsum(count(labels)))]

    columns = (
        count(of_event),
        excesses(late),
        excesses(early),
        count(of_transition[moves.transition[moves.event < 0]]),
        count(of_event[moves.event[moves.transition < 0]]),
        *(count(of_event[moves.event[rows[fitting[moves.case[rows]]]]]) for rows in (late, early)),
    )
    return tuple(ActivityTally._make(row) for row in zip(numbers, *columns, strict=False))


def _transitions(result: LogAlignment, late: Rows, early: Rows) -> dict[str, TransitionTally]:
    moves, transitions = result.moves, result.net.transitions
    matched = np.flatnonzero((moves.event >= 0) & (moves.transition >= 0))
    counts = (
        np.bincount(moves.transition[rows], minlength=len(transitions)) for rows in (matched, late, early)
    )
    rows = zip(*(column.tolist() for column in counts), strict=True)
    return {transition.name: TransitionTally(*row) for transition, row in zip(transitions, rows, strict=True)}


def _worst(result: LogAlignment) -> tuple[CaseCost, ...]:
    deviating = np.flatnonzero((result.edits > 0) | (result.time_cost > 0))
    ranked = deviating[np.argsort(-case_costs(result)[deviating], kind="stable")[:WORST_CASES]]
    starts = result.moves.starts
    return tuple(
        CaseCost(
            case,
            result.log.cases[case],
            int(result.edits[case]),
            time_cost(result, slice(*starts[case : case + 2])),
        )
        for case in ranked.tolist()
    )
