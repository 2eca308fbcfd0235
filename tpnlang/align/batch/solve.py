"""Aligning a batch of cases: the phases of `search`, each taken for many cases at once.

1. Time every case on its variant's first run (`array_timing`). That settles those that need no correction,
   and most that miss a `deadline` statement.
2. Bound each other case's lateness, and settle it if a run costs just that.
3. Time the large cohorts on each of their few runs (`cohort`).
4. Give what is left to `search`, case by case.

A phase settles a case only with the very answer that `search` gives it alone. So it does not matter to an
answer which phase finds it, nor which other cases the log has.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.batch.array_timing import ArrayTiming, fits_in_64_bits
from tpnlang.align.batch.cohort import BatchJob, CohortSolver
from tpnlang.align.batch.prepare import CaseBatch
from tpnlang.align.batch.results import AlignedCases, FailedCases
from tpnlang.align.bounds.least_late_run import least_lateness
from tpnlang.align.budget import Budget, OutOfTime
from tpnlang.align.labels.reduced_markings import graph_of
from tpnlang.align.numbered_trace import RunStep
from tpnlang.align.search import VariantSearch
from tpnlang.align.timing.problem import Prices
from tpnlang.analysis.structural.rivals import windows_suffice
from tpnlang.model.log import Indices
from tpnlang.model.numbered_net import number_net

_SECONDS_FOR_A_FIRST_RUN = 1.0
"""A variant that needs more starts afresh in the last phase, with its whole budget."""
_FEWEST_FOR_ARRAYS = 8
_FEWEST_TO_SKIP_LATENESS = 100
"""From so many late cases on, timing all of a cohort's runs is quicker than a search for each case."""


def solve_batch(
    job: BatchJob, batch: CaseBatch, cancelled: Callable[[], bool] | None = None
) -> list[AlignedCases | FailedCases]:
    return _BatchSolver(job, batch, cancelled).solve()


class _BatchSolver:
    def __init__(self, job: BatchJob, batch: CaseBatch, cancelled: Callable[[], bool] | None) -> None:
        self._job, self._batch, self._cancelled = job, batch, cancelled
        self._structure = number_net(job.net)
        self._open = np.ones(len(batch.cases), bool)
        self._outcomes: list[AlignedCases | FailedCases] = []
        self._cohorts = batch.cohorts()
        self._searches = [VariantSearch(self._structure, batch.variant(first)) for first, _ in self._cohorts]
        self._number = np.repeat(np.arange(len(self._cohorts)), [end - first for first, end in self._cohorts])
        """Each case's cohort, counted in this batch."""

    def solve(self) -> list[AlignedCases | FailedCases]:
        structure, tried = self._structure, list[int]()
        is_plain = graph_of(structure).causal and not structure.has_strict_bounds
        if is_plain and windows_suffice(structure, self._batch.partial or structure.final is None):
            runs = [self._first_run(search) for search in self._searches]
            cases = np.flatnonzero(np.array([run is not None for run in runs])[self._number])
            if (arrays := self._time(cases, [run or [] for run in runs], self._number[cases])) is not None:
                proven = arrays.fitting | self._shorten_for_deadlines(cases, arrays)
                self._open[cases[proven]] = False
                tried = self._solve_cohorts(_FEWEST_TO_SKIP_LATENESS, [])
                self._settle(arrays, cases, proven | self._bound_lateness(cases, arrays))
        self._solve_cohorts(_FEWEST_FOR_ARRAYS, tried)
        for number in np.flatnonzero(np.bincount(self._number[self._open])).tolist():
            self._outcomes += self._cohort(number)[1].one_by_one()
            self._searches[number].forget_product()
        return self._outcomes

    def _budget(self) -> Budget:
        return Budget(self._job.options.budget, self._cancelled)

    def _first_run(self, search: VariantSearch) -> list[RunStep] | None:
        budget = Budget(min(self._job.options.budget, _SECONDS_FOR_A_FIRST_RUN), self._cancelled)
        try:
            return search.first_run(budget.check)
        except OutOfTime:
            return None
        finally:
            search.forget_product()

    def _time(self, cases: Indices, runs: list[list[RunStep]], run_of: Indices) -> ArrayTiming | None:
        batch = self._batch if len(cases) == len(self._open) else self._batch.part(cases)
        scale, origin = self._job.scale, self._job.origin
        if len(cases) and fits_in_64_bits(self._structure, batch, scale, origin, max(map(len, runs))):
            return ArrayTiming(
                self._structure, batch, runs, run_of, scale, origin, Prices.of(self._job.options)
            )
        return None

    def _settle(self, arrays: ArrayTiming, cases: Indices, proven: NDArray[np.bool_]) -> None:
        blocks, valid = arrays.blocks(proven)
        self._outcomes += blocks
        self._open[cases[proven]] = ~valid[proven]

    def _shorten_for_deadlines(self, cases: Indices, arrays: ArrayTiming) -> NDArray[np.bool_]:
        if self._job.options.edit_cost is not None:
            return np.zeros(len(cases), bool)

        @cache
        def must_match(number: int, *events: int) -> bool:
            table = self._searches[number].table
            return table is not None and not any(table.can_drop([event]) for event in events)

        numbers, is_sole = self._number[cases], np.array([s.sole_run is not None for s in self._searches])
        return arrays.shorten_for_deadlines(
            is_sole[numbers],
            lambda some, ends: list(map(must_match, numbers[some].tolist(), *ends.T.tolist())),
        )

    def _bound_lateness(self, cases: Indices, arrays: ArrayTiming) -> NDArray[np.bool_]:
        """Settles the cases that have a better run than the first. Returns those that have none."""
        job, batch, proven = self._job, self._batch, np.zeros(len(cases), bool)
        better: list[tuple[int, int, list[RunStep]]] = []
        if not (late := self._open[cases] & (arrays.delay_cost > 0)).any():
            return proven
        stamps_move = job.options.metric != "delay"
        # The bound needs a time for every event.
        late &= np.diff(np.append(0, np.cumsum(~batch.timed))[batch.starts])[cases] == 0
        indices, starts = np.flatnonzero(late & arrays.can_clamp()), batch.starts.tolist()
        columns = indices, cases[indices], self._number[cases[indices]], arrays.delay_cost[indices]
        for index, case, number, cost in zip(*(column.tolist() for column in columns), strict=True):
            if (search := self._searches[number]).table is None or not search.bounds_lateness(job.options):
                continue
            times = batch.times[starts[case] : starts[case + 1]].tolist()
            with suppress(OutOfTime):
                check = self._budget().check
                found = least_lateness(search.table, times, job.origin, job.scale, cost, check, stamps_move)
                proven[index] = found is not None and found.steps is None
                if found and found.steps and not stamps_move:
                    better.append((case, found.bound, found.steps))
        if better:
            others, bounds, runs = map(list, zip(*better, strict=True))
            if (again := self._time(np.array(others), runs, np.arange(len(runs)))) is not None:
                self._settle(again, np.array(others), again.delay_cost == bounds)
        return proven

    def _cohort(self, number: int) -> tuple[Indices, CohortSolver]:
        first, end = self._cohorts[number]
        cases = first + np.flatnonzero(self._open[first:end])
        return cases, CohortSolver(
            self._job, self._searches[number], self._batch.part(cases), self._cancelled
        )

    def _solve_cohorts(self, fewest: int, tried: list[int]) -> list[int]:
        """Solves the cohorts with at least `fewest` open cases in arrays, and returns their numbers."""
        numbers = np.flatnonzero(np.bincount(self._number[self._open]) >= fewest).tolist()
        for number in sorted(set(numbers) - set(tried)):
            cases, solver = self._cohort(number)
            with suppress(OutOfTime):
                blocks, done = solver.in_arrays()
                self._outcomes += blocks
                self._open[cases[done]] = False
        return numbers
