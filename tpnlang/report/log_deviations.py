"""A log's late, early, missing and unexpected events, case by case."""

from collections.abc import Iterator
from functools import lru_cache
from heapq import merge
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.logs import case_alignment
from tpnlang.diagnostics import codes
from tpnlang.diagnostics.context import Context
from tpnlang.diagnostics.explain import explain_alignment
from tpnlang.diagnostics.labels import HINTS_ON_SYNTAX
from tpnlang.diagnostics.words import correction_words, for_rival, off_time
from tpnlang.model.alignment import net_correction
from tpnlang.model.log_alignment import LogAlignment
from tpnlang.model.structure import Structure, structure_of
from tpnlang.model.time import format_duration
from tpnlang.report.cases import Deviation, Step, step_of
from tpnlang.report.log_steps import LogSteps
from tpnlang.report.log_tally import Rows
from tpnlang.source.diagnostic import Code, Diagnostic
from tpnlang.source.span import Span

_ROWS_AT_A_TIME = 10_000
_Numbered = tuple[int, Deviation]
"""With the index of its case."""


def log_deviations(result: LogAlignment) -> Iterator[Deviation]:
    """Most are worded straight from the columns, which is ten times as quick as explaining a case."""
    moves, overdue = result.moves, _overdue(result)
    explained = (result.edits > 0) | result.fixed_order
    if _has_distant_rivals(structure_of(result.net)):
        explained[moves.case[(moves.correction < 0) & ~overdue]] = True
    rows = np.flatnonzero((moves.correction != 0) & ~explained[moves.case])
    streams = (_from_columns(result, rows, overdue), _from_cases(result, np.flatnonzero(explained)))
    return (deviation for _, deviation in merge(*streams, key=itemgetter(0)))


def _overdue(result: LogAlignment) -> NDArray[np.bool_]:
    """For each row, whether it waited past the end of its transition's window."""
    structure, moves = structure_of(result.net), result.moves
    last = structure.bounds(result.tick.denominator).last
    deadlines = [last[limit] for limit in structure.limit]
    bound = np.array([*(deadline is not None for deadline in deadlines), False])[moves.transition]
    ticks = np.array([*(deadline or 0 for deadline in deadlines), 0], object)[moves.transition]
    overdue: NDArray[np.bool_] = bound & (moves.flow > ticks)
    return overdue


def _has_distant_rivals(structure: Structure) -> bool:
    """Whether a deadline may bind a transition that takes other tokens."""
    if not any(structure.urgent):
        return False
    if structure.final is None or any(structure.urgent[t] for t in structure.enabled(structure.final)):
        return True
    return any(len({frozenset(structure.inputs[t]) for t in takers}) > 1 for takers in structure.consumers)


def _from_columns(result: LogAlignment, all_rows: Rows, overdue: NDArray[np.bool_]) -> Iterator[_Numbered]:
    net, moves, calendar, table = result.net, result.moves, result.log.calendar, LogSteps(result)
    limit = structure_of(net).limit

    @lru_cache(maxsize=_ROWS_AT_A_TIME)
    def words(fired: int, stamp: int, delay: int, is_overdue: bool) -> tuple[Code, str, str]:
        amount = net_correction(stamp, delay) * result.tick
        size = format_duration(net, abs(amount), calendar)
        headline = off_time(net.transitions[fired].label or "", size, amount < 0)
        if amount < 0 and is_overdue and limit[fired] != fired:
            headline += for_rival(net.transitions[limit[fired]])
        code = codes.LATE_EVENT if amount < 0 else codes.EARLY_EVENT
        return code, headline, correction_words(net, stamp * result.tick, delay * result.tick, calendar)

    for first in range(0, len(all_rows), _ROWS_AT_A_TIME):
        rows = all_rows[first : first + _ROWS_AT_A_TIME]
        places = (moves.case[rows], result.log.line[moves.event[rows]])
        facts = (column[rows] for column in (moves.transition, moves.stamp, moves.delay, overdue))
        for step, case, line, *key in zip(
            table.steps(rows), *(column.tolist() for column in (*places, *facts)), strict=True
        ):
            code, headline, amounts = words(*key)
            yield _deviation(result, case, line, step, code, headline, (f"{amounts}, to {step.aligned}",))


def _from_cases(result: LogAlignment, cases: Rows) -> Iterator[_Numbered]:
    for case in cases.tolist():
        if case in result.failures:
            continue
        trace, alignment = case_alignment(result, case)
        context = Context(result.net, trace, alignment)
        lines = result.log.line[result.log.starts[case] : result.log.starts[case + 1]].tolist() or [1]
        for code, anchor, message, _, _, hints, move in explain_alignment(result.net, trace, alignment):
            if move is not None:
                # A missing event has no line, and takes that of the event before it.
                line = lines[max(anchor.event - (anchor.part == "gap"), 0)]
                hints = tuple(hint for hint in hints if hint not in HINTS_ON_SYNTAX)
                yield _deviation(result, case, line, step_of(context, move), code, message, hints)


def _deviation(
    result: LogAlignment, case: int, line: int, step: Step, code: Code, message: str, hints: tuple[str, ...]
) -> _Numbered:
    name = result.log.cases[case]
    diagnostic = Diagnostic(code, Span.at(result.log.file, line), f"case `{name}`: {message}", hints=hints)
    return case, Deviation(name, result.net.name, step, diagnostic)
