"""Aligning a *cohort*: the cases of one variant that lack the same stamps, and so have the same runs.

Method, derived here. Where the runs with the fewest edits are few, `vector` times all cases on each of them,
and a case takes its cheapest. What that does not settle goes to `search`, case by case.

Why it is right. Each run's cost is the optimum of a relaxation, so the least of them is the answer once it
passes the replay. Of equal runs the first wins, as in `search`.

Cost. O(runs × firings) array operations for the whole cohort.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from math import gcd
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.batch.block import Block, Failure, block_of_one_run
from tpnlang.align.batch.variants import SAFE_TICKS, Batch, scaled
from tpnlang.align.batch.vector import ARRAYS, Attempt, attempt, replays
from tpnlang.align.budget import Budget
from tpnlang.align.labels.stubborn_sets import graph_of
from tpnlang.align.observation import Observation, Step, firings, matched_pairs, verify_steps
from tpnlang.align.search import VariantSearch
from tpnlang.align.timing import tension
from tpnlang.align.timing.clamp import as_observed, flows_of
from tpnlang.align.timing.problem import (
    INTEGERS,
    Infeasible,
    MinMax,
    Prices,
    Problem,
    Time,
    Timing,
    corrections,
    pose,
)
from tpnlang.model.alignment import AlignOptions, Constraints, NoAlignment
from tpnlang.model.log_alignment import Ticks
from tpnlang.model.net import Net
from tpnlang.model.process import unfold


class Job(NamedTuple):
    net: Net
    options: AlignOptions
    scale: int
    origin: int | None


def _node_values(problem: Problem, timing: Timing, ops: MinMax) -> list[list[Time]]:
    stamps, delays = corrections(problem, timing, ops)
    seen = as_observed(problem, timing, ops)
    flows = [
        0 if time is None else flow
        for time, flow in zip(problem.observed, flows_of(problem, seen, ops), strict=True)
    ]
    return [timing.aligned, stamps, delays, flows]


class CohortSolver:
    def __init__(
        self, job: Job, search: VariantSearch, cohort: Batch, cancelled: Callable[[], bool] | None
    ) -> None:
        self._job, self._search, self._cancelled = job, search, cancelled
        self._structure, self._cases = search.structure, cohort.cases
        self._timed = cohort.timed[: cohort.starts[1]].tolist()
        self._times = cohort.times.reshape(len(cohort.cases), len(self._timed)).T.copy()
        """One row an event, one column a case."""

    def in_arrays(self) -> tuple[list[Block], NDArray[np.bool_]]:
        """The answers that the linear engines prove, and which cases they are for."""
        search, options = self._search, self._job.options
        check = Budget(options.budget, self._cancelled).check
        blocks, done = list[Block](), np.zeros(len(self._cases), dtype=bool)
        if self._times.dtype == object or (first := search.first_run(check)) is None:
            return blocks, done
        others = search.few_runs(self._observe([0] * len(self._timed)), check)
        tried: list[tuple[list[Step], Problem, Attempt]] = []
        for steps in [first, *(run for run in others if run != first)]:
            with suppress(Infeasible):
                if self._may_overflow(problem := self._pose(steps)):
                    return blocks, done
                tried.append((steps, problem, attempt(problem, len(done))))
        if not tried:
            return blocks, done
        costs = np.array([found.cost for _, _, found in tried])
        winner, least = costs.argmin(axis=0), costs.min(axis=0)
        proven = least == 0
        if others and all(found.exact for _, _, found in tried) and not self._structure.has_strict_bounds:
            proven |= least <= self._price_of_an_edit()
        # Only the first run comes first in every search. The others may tie with one that is met earlier.
        least_late_goes_first = options.metric == "delay" and search.bounds_lateness(options)
        in_this_order = graph_of(self._structure).causal and not least_late_goes_first
        for number, (steps, problem, found) in enumerate(tried):
            if (steps is first or in_this_order) and len(
                columns := np.flatnonzero(proven & (winner == number))
            ):
                verify_steps(self._structure, search.variant, steps)
                rows = _node_values(problem, found.timing, ARRAYS)
                values = np.array(
                    [[np.broadcast_to(row, done.shape)[columns] for row in kind] for kind in rows]
                )
                valid = replays(problem, values[0])
                done[columns[valid]] = True
                mended = found.mended[columns]
                for engine, own in ((found.timing.engine, valid & ~mended), (tension.ENGINE, valid & mended)):
                    if own.any():
                        cases = self._cases[columns[own]]
                        blocks.append(block_of_one_run(cases, steps, problem, engine, values[:, :, own]))
        return blocks, done

    def _price_of_an_edit(self) -> int:
        """Up to this time cost, in ticks, no run with more edits can be cheaper."""
        options = self._job.options
        if options.edit_cost is None:
            return SAFE_TICKS
        return min(SAFE_TICKS, int(options.edit_cost * self._job.scale * Prices.of(options).divisor))

    def _observe(self, times: Sequence[Time]) -> Observation:
        known = [time if timed else None for time, timed in zip(times, self._timed, strict=True)]
        return Observation(known, self._job.origin, self._job.scale)

    def _pose(self, steps: list[Step]) -> Problem:
        observed = self._observe(list(self._times)).at_nodes(steps)
        process, pairs = (
            unfold(self._structure, firings(steps)),
            matched_pairs(self._search.variant.pairs, steps),
        )
        return pose(process, observed, self._job.scale, Prices.of(self._job.options), pairs)

    def _may_overflow(self, problem: Problem) -> bool:
        reach = (
            2 * int(abs(self._times).max(initial=0)) + sum(problem.lower) + sum(filter(None, problem.upper))
        )
        reach += sum(span.least + (span.most or 0) for span in problem.deadlines)
        price = max(problem.prices.stamp or 1, problem.prices.delay or 1)
        return 4 * reach * len(problem.lower) * price >= SAFE_TICKS

    def one_by_one(self) -> Iterator[Block | Failure]:
        """Cases that differ only by a shift of an unobserved origin are solved once."""
        job, timed = self._job, np.array(self._timed, dtype=bool)
        movable = job.origin is None and timed.any()
        shifts = self._times[timed.argmax()] if movable else np.zeros_like(self._cases)
        # Each case gets the ticks that it would have alone, since a correction may land one tick off a bound.
        spare = job.scale // self._structure.scale
        factors = [gcd(spare, common) for common in np.gcd.reduce(self._times[timed], initial=0).tolist()]
        alike: dict[tuple[int, ...], list[int]] = {}
        for column, row in enumerate(((self._times - shifts) * timed[:, None]).T.tolist()):
            alike.setdefault((factors[column], *row), []).append(column)
        for number, ((factor, *times), columns) in enumerate(alike.items()):
            observation = self._observe([time // factor for time in times])._replace(
                scale=job.scale // factor
            )
            try:
                answer = self._search.align(
                    observation, job.options, Budget(job.options.budget, self._cancelled)
                )
            except NoAlignment as reason:
                # Whether a valid run exists does not depend on the observed times.
                rest = [column for others in list(alike.values())[number:] for column in others]
                yield Failure(self._cases[rest], NoAlignment(reason.reason, reason.transitions))
                return
            steps, _, (problem, timing, enforced, _) = answer.best
            is_anchored = any(time is not None for time in problem.observed)
            shift = scaled(shifts[columns] // factor * is_anchored, problem.scale // observation.scale)
            values = _shifted(_node_values(problem, timing, INTEGERS), shift)
            enforced = [each for each in enforced if each.deadline is None]
            held = Constraints(
                problem.scale, problem.margin, problem.lower, problem.upper, [*enforced, *problem.deadlines]
            )
            is_plain = not enforced and not self._structure.has_strict_bounds
            yield block_of_one_run(self._cases[columns], steps, problem, timing.engine, values)._replace(
                bounds=None if answer.optimal else (answer.lower_bound, answer.edits_bound),
                constraints=None if is_plain else held,
            )


def _shifted(rows: list[list[int]], shifts: Ticks) -> Ticks:
    """One case's values, for each of several shifts of its aligned times."""
    fits = shifts.dtype != object and all(min(row) > -SAFE_TICKS and max(row) < SAFE_TICKS for row in rows)
    values = np.array(rows, dtype=np.int64 if fits else object)[:, :, None].repeat(len(shifts), axis=2)
    values[0] += shifts
    return values
