"""A log's cases and deviations, streamed from the columns of its alignment."""

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from math import lcm

import numpy as np

from tpnlang.align.logs import case_alignment
from tpnlang.diagnostics import codes
from tpnlang.diagnostics.words import for_rival, off_time
from tpnlang.model.alignment import Cause, Metric
from tpnlang.model.log_alignment import LogAlignment
from tpnlang.model.time import format_duration
from tpnlang.report.cases import Case, Deviation, Number, Step, number
from tpnlang.report.log_steps import LogSteps, numbers
from tpnlang.source.diagnostic import Code, Diagnostic
from tpnlang.source.span import Span

_CASES_AT_A_TIME = 2_000
_ROWS_AT_A_TIME = 10_000


def log_cases(result: LogAlignment) -> Iterator[Case]:
    table, total = LogSteps(result), len(result.log.cases)
    for first in range(0, total, _CASES_AT_A_TIME):
        yield from _cases(result, table, slice(first, min(first + _CASES_AT_A_TIME, total)))


def _cases(result: LogAlignment, table: LogSteps, cases: slice) -> Iterator[Case]:
    metric: Metric = result.options.metric
    starts = result.moves.starts[cases.start : cases.stop + 1]
    steps = iter(table.steps(table.firing_order(np.arange(starts[0], starts[-1]))))
    columns = zip(
        table.case_lines[cases].tolist(),
        result.optimal[cases].tolist(),
        result.edits[cases].tolist(),
        *_costs(result, cases),
        result.fixed_order[cases].tolist(),
        table.times(result.origin[cases], result.tick, table.case_offsets[cases]),
        np.diff(starts).tolist(),
        strict=True,
    )
    for case, (line, optimal, edits, time_cost, cost, fixed, origin, length) in enumerate(
        columns, cases.start
    ):
        heading = (result.log.cases[case], result.net.name, metric, result.log.file, line)
        if case in result.failures:
            yield Case(*heading, failure=result.failures[case].reason)
            continue
        yield Case(
            *heading,
            conforms=not edits and not time_cost,
            optimal=optimal,
            edits=edits,
            time_cost=time_cost,
            cost=cost,
            lower_bound=cost if optimal else number(result.lower_bounds[case]),
            engine=result.engines[case],
            fixed_order=fixed,
            origin=origin,
            events=list(islice(steps, length)),
        )


def _costs(result: LogAlignment, cases: slice) -> tuple[list[Number], list[Number]]:
    """Each case's time cost and cost, summed exactly before they are rounded."""
    options, moves = result.options, result.moves
    starts = moves.starts[cases.start : cases.stop + 1]
    prices = (options.stamp_price, options.delay_price) if options.metric == "mixed" else (Fraction(1),) * 2
    edit_cost = Fraction(1) if options.edit_cost is None else options.edit_cost
    weights = (prices[0] * result.tick, prices[1] * result.tick, edit_cost)
    scale = lcm(*(weight.denominator for weight in weights))
    stamp, delay, edit = (int(weight * scale) for weight in weights)
    rows = slice(starts[0], starts[-1])
    paid = np.abs(moves.stamp[rows]).astype(object) * stamp + np.abs(moves.delay[rows]).astype(object) * delay
    time_costs = np.diff(np.concatenate(([0], np.cumsum(paid)))[starts - starts[0]])
    costs = time_costs + result.edits[cases].astype(object) * edit
    return numbers(time_costs, Fraction(1, scale)), numbers(costs, Fraction(1, scale))


def log_deviations(result: LogAlignment) -> Iterator[Deviation]:
    """Every late, early, missing and unexpected event, case by case."""
    moves, table, wording = result.moves, LogSteps(result), _Wording(result)
    visible = np.array([*(t.label is not None for t in result.net.transitions), True])
    correction = moves.correction
    edited = visible[moves.transition] & ((moves.event < 0) | (moves.transition < 0))
    deviating = np.flatnonzero(edited | (correction != 0))
    for first in range(0, len(deviating), _ROWS_AT_A_TIME):
        rows = deviating[first : first + _ROWS_AT_A_TIME]
        columns = (rows, moves.case[rows], correction[rows], table.last_event[rows], table.lines[rows])
        for step, row, case, ticks, event, line in zip(
            table.steps(rows), *(c.tolist() for c in columns), strict=True
        ):
            code, message = wording.timing(step, row, ticks) if ticks else wording.edit(step, event)
            name = result.log.cases[case]
            diagnostic = Diagnostic(code, Span.at(result.log.file, line), f"case `{name}`: {message}")
            yield Deviation(name, result.net.name, step, diagnostic)


class _Wording:
    def __init__(self, result: LogAlignment) -> None:
        self._result = result
        self._duration = lru_cache(maxsize=_ROWS_AT_A_TIME)(self._spell_duration)
        self._causes = lru_cache(maxsize=1)(self._find_causes)
        deadlines = [t.interval.upper for t in result.net.transitions]
        self._deadlines = [None if upper is None else upper // result.tick for upper in deadlines]

    def edit(self, step: Step, last_event: int) -> tuple[Code, str]:
        log = self._result.log
        if step.move == "log":
            return codes.UNEXPECTED_EVENT, f"`{step.label}` is unexpected here"
        where = "at the start" if last_event < 0 else f"after `{log.activities[log.activity[last_event]]}`"
        return codes.MISSING_EVENT, f"`{step.label}` is missing {where}"

    def timing(self, step: Step, row: int, ticks: int) -> tuple[Code, str]:
        message = off_time(step.label or "", self._duration(abs(ticks)), ticks < 0)
        if ticks > 0:
            return codes.EARLY_EVENT, message
        cause = self._foreign_cause(row, ticks)
        return codes.LATE_EVENT, message + (
            for_rival(cause.transition) if cause and cause.kind == "rival" else ""
        )

    def _foreign_cause(self, row: int, ticks: int) -> Cause | None:
        """A cause takes the case's full alignment, so it is sought only where a rival may be to blame."""
        moves = self._result.moves
        if self._result.net.semantics == "weak":
            return None
        deadline = self._deadlines[moves.transition[row]]
        if deadline is not None and moves.flow[row] + ticks >= deadline:
            return None
        case = int(moves.case[row])
        return self._causes(case).get(int(moves.event[row] - self._result.log.starts[case]))

    def _find_causes(self, case: int) -> dict[int | None, Cause | None]:
        return {move.event: move.cause for move in case_alignment(self._result, case)[1].moves}

    def _spell_duration(self, ticks: int) -> str:
        return format_duration(self._result.net, ticks * self._result.tick, self._result.log.calendar)
