"""Gathers the data of a log's section in arrays, as `section_data` does move by move for traces."""

from collections import defaultdict
from fractions import Fraction
from functools import partial
from math import lcm
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tpnlang.model.deadline import VERDICTS
from tpnlang.render.html.section_data import (
    UNALIGNED,
    CaseOutline,
    DeviatingCase,
    Durations,
    MonthlyOutcomes,
    NamedStatus,
    SectionData,
    flows_of,
    sorted_flows,
)
from tpnlang.report.log_index import DayArray, LogIndex
from tpnlang.report.log_off_time import excess_in_net_unit
from tpnlang.report.log_tally import log_values
from tpnlang.report.message_templates import CaseBatches
from tpnlang.report.results import LogResult

_STATUSES = ("fits", "late", "early", "moved", "missing", "unexpected")


def section_data_of_log(checked: LogResult) -> SectionData:
    result, table, tally = checked.alignment, checked.verdicts, checked.tally
    log, index = result.log, checked.log_index
    rows = [table.deadline == number for number in range(len(tally.net.deadlines))]
    met, stopped = table.verdict == VERDICTS.index("met"), table.known & (table.stop >= 0)
    decided = [own & (met | table.deviates) for own in rows]
    deviating, outlines, tick = _deviating(checked)

    def flows() -> dict[str, Durations]:
        cases = CaseBatches(
            checked.log_index, partial(flows_of, scale=result.tick.denominator), deviating=False
        )
        return sorted_flows(cases.records(), result.tick)

    return SectionData(
        tally,
        "case",
        files=[checked.source.file],
        facts=[
            *checked.choices,
            ("ties", "any" if result.unordered_ties else "recorded"),
            ("metric", result.options.metric),
        ],
        days=index.period,
        case_months=_months(index.first_day, checked.conforming),
        deadline_months=[_months(index.days_of(table.start[own]), met[own]) for own in decided],
        readings=[Durations(np.sort(table.reading[own & stopped]).tolist(), table.tick) for own in rows],
        flows=flows,
        deviating=deviating,
        outlines=outlines,
        tick=tick,
        values={name: log_values(log, name, name in tally.by_last).of_cases for name in tally.groups},
        aligned_case=checked.case,
        log_index=index,
    )


def _months(days: DayArray, well: NDArray[np.bool_]) -> MonthlyOutcomes:
    months = MonthlyOutcomes()
    for outcome in (True, False):
        found, counts = np.unique(
            days[(well == outcome) & ~np.isnat(days)].astype("datetime64[M]"), return_counts=True
        )
        months.update({(str(month), outcome): int(n) for month, n in zip(found, counts, strict=True)})
    return months


def _deviating(checked: LogResult) -> tuple[list[DeviatingCase], list[CaseOutline], Fraction]:
    result, table, names = checked.alignment, checked.verdicts, [d.name for d in checked.tally.net.deadlines]
    late_steps = (
        [due for due in checked.dues() if due.overdue and due.is_step] if checked.tally.overdue else []
    )
    excess, excess_tick = excess_in_net_unit(result.net, table, table.deviates)
    parts = lcm(
        result.tick.denominator, excess_tick.denominator, *(due.left.denominator for due in late_steps)
    )
    misses, missed = defaultdict[int, int](int), defaultdict[int, tuple[NamedStatus, ...]](tuple)
    began, off_time, wrong = checked.log_index.first_day, checked.log_index.off_time, table.deviates
    for cases, amounts, tick in (
        (off_time.case, off_time.amount, int(off_time.tick * parts)),
        (table.case[wrong], excess, int(excess_tick * parts)),
    ):
        for case, amount in _rows(cases, amounts):
            misses[case] = max(misses[case], amount * tick)
    for case, deadline, verdict in _rows(table.case[wrong], table.deadline[wrong], table.verdict[wrong]):
        missed[case] += ((names[deadline], VERDICTS[verdict]),)
    endings = dict.fromkeys(result.failures, UNALIGNED)
    for due in late_steps:
        endings[due.case] = (due.what, "overdue")
        misses[due.case] = max(misses[due.case], int(-due.left * parts))

    marks, codes, starts = _marks(checked.log_index)
    cases, text = np.flatnonzero(~checked.conforming), codes.tobytes()
    days = np.where(np.isnat(began[cases]), "", began[cases].astype(str))
    numbers, deviating = dict[Any, int](), []
    for case, day, start, end in _rows(cases, days, starts[cases], starts[cases + 1]):
        key = (text[4 * start : 4 * end], endings.get(case), missed[case])
        outline = numbers.setdefault(key, len(numbers))
        deviating.append(DeviatingCase(case, result.log.cases[case], day, outline, misses[case]))
    outlines = [
        CaseOutline(
            (*map(marks.__getitem__, np.frombuffer(steps, np.int32).tolist()), *filter(None, [ending])), kept
        )
        for steps, ending, kept in numbers
    ]
    return deviating, outlines, Fraction(1, parts)


def _marks(index: LogIndex) -> tuple[list[NamedStatus], NDArray[np.int32], NDArray[np.int64]]:
    """All marks there can be, an index into them for each visible move, and where each case's moves start."""
    result, moves, log = index.alignment, index.alignment.moves, index.log
    labels = {label: n for n, label in enumerate(dict.fromkeys([*log.activities, *result.net.labels]))}
    fired = np.array(
        [labels.get(t.label, -1) if t.label is not None else -1 for t in result.net.transitions] + [-1]
    )
    label = np.where(moves.event >= 0, np.append(log.activity, 0)[moves.event], fired[moves.transition])
    status, off_time = np.zeros(len(label), np.int64), index.off_time
    aligned = off_time.row >= 0
    for word, rows in (
        ("moved", moves.corrected),
        ("early", off_time.row[aligned & ~off_time.late]),
        ("late", off_time.row[aligned & off_time.late]),
        ("missing", moves.event < 0),
        ("unexpected", moves.transition < 0),
    ):
        status[rows] = _STATUSES.index(word)
    visible = label >= 0
    starts = np.append(0, np.cumsum(visible))[moves.starts]
    marks = [(name, each) for name in labels for each in _STATUSES]
    return marks, (label * len(_STATUSES) + status)[visible].astype(np.int32), starts


def _rows(*columns: NDArray[Any]) -> "zip[Any]":
    return zip(*(column.tolist() for column in columns), strict=True)
