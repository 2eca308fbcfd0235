"""A log's cases, streamed from the columns of its alignment."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from math import lcm

import numpy as np

from tpnlang.model.alignment import Metric
from tpnlang.model.log_alignment import LogAlignment
from tpnlang.report.cases import Case, Number, number
from tpnlang.report.log_steps import LogSteps, numbers

_CASES_AT_A_TIME = 2_000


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
