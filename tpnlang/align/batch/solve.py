"""Aligning a batch of cases: the phases of `search`, each taken for many cases at once.

1. Time every case on its variant's first run (`array_timing`). That settles those that need no correction,
   and most that miss a `deadline` statement.
2. Bound each other case's lateness, and settle it if a run costs just that.
3. Where the runs with the fewest edits are few, time the cases on each of them, and take the cheapest. Each
   run's cost is the optimum of a relaxation, so the least is the answer once it passes the replay. Of equal
   runs the first wins, as in `search`.
4. Give what is left to `search`, case by case (`one_by_one`).

A phase settles a case only with the very answer that `search` gives it alone. So it does not matter to an
answer which phase finds it, nor which other cases the log has.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from tpnlang.align.batch.array_timing import ArrayTiming, fits_in_64_bits
from tpnlang.align.batch.one_by_one import one_by_one
from tpnlang.align.batch.prepare import SAFE_TICKS, BatchJob, CaseBatch, equal_spans
from tpnlang.align.batch.results import AlignedCases, FailedCases
from tpnlang.align.bounds.least_late_run import least_lateness
from tpnlang.align.budget import Budget, OutOfTime
from tpnlang.align.labels.reduced_markings import graph_of
from tpnlang.align.numbered_trace import Observation, RunStep
from tpnlang.align.search import VariantSearch
from tpnlang.align.timing.problem import Prices
from tpnlang.model.log import Indices, Mask
from tpnlang.model.numbered_net import number_net

_SECONDS_FOR_A_FIRST_RUN = 1.0
"""A variant that needs more starts afresh in the last phase, with its whole budget."""
_MOST_NODES = 1_000_000
"""Cases are timed on several runs until these hold so many firings, and then the next ones are."""
_FEWEST_FOR_FEW_RUNS = 8
_FEWEST_TO_SKIP_LATENESS = 100
"""From so many late cases on, timing all of a cohort's runs is quicker than a search for each case."""


def solve_batch(
    job: BatchJob, batch: CaseBatch, cancelled: Callable[[], bool] | None = None
) -> list[AlignedCases | FailedCases]:
    return _BatchSolver(job, batch, cancelled).solve()


def shorten_first_runs(
    job: BatchJob, batch: CaseBatch, cancelled: Callable[[], bool] | None
) -> list[tuple[AlignedCases, Indices]]:
    """Takes the first phase alone. Returns the cases that it shortens, and their indices in the batch."""
    solver = _BatchSolver(job, batch, cancelled)
    with suppress(OutOfTime):
        cases, arrays = solver.time_first_runs()
        if arrays is not None:
            found, valid = arrays.answers(solver.shorten_for_deadlines(cases, arrays))
            return [(found, cases[valid])]
    return []


class _BatchSolver:
    def __init__(self, job: BatchJob, batch: CaseBatch, cancelled: Callable[[], bool] | None) -> None:
        self._job, self._batch, self._cancelled = job, batch, cancelled
        self._structure = number_net(job.net)
        self._open = np.ones(len(batch.cases), bool)
        self._outcomes: list[AlignedCases | FailedCases] = []
        self._cohorts = batch.cohorts()
        self._searches = [
            VariantSearch(self._structure, batch.variant(first), self._budget().check_grace)
            for first, _ in self._cohorts
        ]
        self._number = np.repeat(np.arange(len(self._cohorts)), [end - first for first, end in self._cohorts])
        """Each case's cohort, counted in this batch."""
        self._is_sole = np.array([search.sole_run is not None for search in self._searches])
        self._first_runs = [self._first_run(search) for search in self._searches]
        self._is_untried = np.array([run is not None for run in self._first_runs])
        """Whether each cohort has a first run, and has yet to be timed on its few runs."""
        self._is_chain = np.zeros(len(self._cohorts), bool)
        """Whether each cohort's first run is a chain, which arrays time so well that one case is enough."""
        edit_cost, self._prices = job.options.edit_cost, Prices.of(job.options)
        price = SAFE_TICKS if edit_cost is None else int(edit_cost * job.scale * self._prices.divisor)
        self._price_of_an_edit = min(price, SAFE_TICKS)
        """The time cost, in ticks, up to which no run with more edits can be cheaper."""

    def solve(self) -> list[AlignedCases | FailedCases]:
        with suppress(OutOfTime):
            self._try_first_runs()
            self._try_few_runs(self._open.copy(), np.where(self._is_chain, 1, _FEWEST_FOR_FEW_RUNS))
        for number in np.flatnonzero(np.bincount(self._number[self._open])).tolist():
            cohort = self._batch.part(self._open_cases(number))
            self._outcomes += one_by_one(self._job, self._searches[number], cohort, self._cancelled)
            self._searches[number].forget_product()
        return self._outcomes

    def _open_cases(self, number: int) -> Indices:
        first, end = self._cohorts[number]
        return first + np.flatnonzero(self._open[first:end])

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

    def _time(self, cases: Indices, runs: list[list[RunStep]], counts: Indices) -> ArrayTiming | None:
        """Times the first `counts[0]` of the cases on the first run, and so on."""
        job, is_whole = self._job, np.array_equal(cases, np.arange(len(self._open)))
        batch = self._batch if is_whole else self._batch.part(cases)
        if not runs or not fits_in_64_bits(self._structure, job, batch, max(map(len, runs))):
            return None
        budget = Budget(job.options.budget * len(cases), self._cancelled)
        return ArrayTiming(self._structure, job, batch, runs, counts, budget.check_grace)

    def _settle(self, arrays: ArrayTiming, cases: Indices, proven: Mask) -> None:
        if proven.any():
            found, valid = arrays.answers(proven)
            self._outcomes.append(found)
            self._open[cases[valid]] = False

    def time_first_runs(self) -> tuple[Indices, ArrayTiming | None]:
        cases = np.flatnonzero(self._is_untried[self._number])
        counts = np.bincount(self._number, minlength=len(self._cohorts))[self._is_untried]
        return cases, self._time(cases, [run for run in self._first_runs if run is not None], counts)

    def _try_first_runs(self) -> None:
        cases, arrays = self.time_first_runs()
        if arrays is None:
            return
        proven = self.shorten_for_deadlines(cases, arrays) | arrays.fitting
        is_left = np.zeros_like(self._open)
        is_left[cases[~proven]] = True
        self._try_few_runs(is_left, _FEWEST_TO_SKIP_LATENESS)
        if graph_of(self._structure).causal:
            self._is_chain[self._number[cases]] = arrays.is_chain
        proven |= self._bound_lateness(cases, arrays, self._open[cases] & ~proven)
        if self._job.options.edit_cost is not None:
            proven &= arrays.cost <= self._price_of_an_edit
        self._settle(arrays, cases, proven)

    def shorten_for_deadlines(self, cases: Indices, arrays: ArrayTiming) -> Mask:
        """Returns the cases whose first run is shortened, at a cost that no other run can beat."""

        @cache
        def must_match(number: int, *events: int) -> bool:
            table = self._searches[number].table
            return table is not None and not any(table.can_drop([event]) for event in events)

        shortened, numbers = arrays.shorten_for_deadlines(), self._number[cases]
        proven: Mask = shortened.cases & self._is_sole[numbers]
        others = np.flatnonzero(shortened.by_excess & ~proven)
        proven[others] = list(map(must_match, numbers[others].tolist(), *shortened.events[others].T.tolist()))
        return proven

    def _bound_lateness(self, cases: Indices, arrays: ArrayTiming, wanted: Mask) -> Mask:
        """Settles the wanted cases that have a better run than the first. Returns those that have none."""
        job, batch, proven = self._job, self._batch, np.zeros(len(cases), bool)
        better: list[tuple[int, int, list[RunStep]]] = []
        if not (late := wanted & (arrays.delay_cost > 0)).any():
            return proven
        stamps_move = job.options.metric != "delay"
        # Whatever an edit costs, a bound for the runs with the fewest edits may prove the first of them.
        unpriced = replace(job.options, edit_cost=None)
        takes_better = not stamps_move and job.options.edit_cost is None
        # The bound needs a time for every event.
        late &= np.diff(np.append(0, np.cumsum(~batch.timed))[batch.starts])[cases] == 0
        indices, starts = np.flatnonzero(late & arrays.can_clamp()), batch.starts.tolist()
        columns = indices, cases[indices], self._number[cases[indices]], arrays.delay_cost[indices]
        for index, case, number, cost in zip(*(column.tolist() for column in columns), strict=True):
            if (search := self._searches[number]).table is None or not search.bounds_lateness(unpriced):
                continue
            times = batch.times[starts[case] : starts[case + 1]].tolist()
            with suppress(OutOfTime):
                check = self._budget().check
                found = least_lateness(search.table, times, job.origin, job.scale, cost, check, stamps_move)
                proven[index] = found is not None and found.steps is None
                if found and found.steps and takes_better:
                    better.append((case, found.bound, found.steps))
        if better:
            others, bounds, runs = map(list, zip(*better, strict=True))
            if (again := self._time(np.array(others), runs, np.ones(len(runs), np.int64))) is not None:
                self._settle(again, np.array(others), again.can_clamp() & (again.delay_cost == bounds))
        return proven

    def _try_few_runs(self, is_left: Mask, fewest: int | Indices) -> None:
        """Takes the cohorts that have a sole run, or at least `fewest` of the cases that are left."""
        counts = np.bincount(self._number[is_left], minlength=len(self._cohorts))
        numbers = np.flatnonzero(self._is_untried & (counts >= np.where(self._is_sole, 1, fewest)))
        self._is_untried[numbers] = False
        choices = []
        for number in numbers.tolist():
            cases, search, first = self._open_cases(number), self._searches[number], self._first_runs[number]
            timed = self._batch.timed[slice(*self._batch.starts[cases[0] : cases[0] + 2])].tolist()
            seen = Observation([0 if known else None for known in timed], self._job.origin, self._job.scale)
            with suppress(OutOfTime):
                if runs := search.few_runs(seen, self._budget().check):
                    others = (run for run in runs if run != first)
                    choices.append((search, cases[is_left[cases]], [first or [], *others]))
        nodes = np.cumsum([len(cases) * sum(map(len, runs)) for _, cases, runs in choices], dtype=np.int64)
        for begin, end in equal_spans(nodes // _MOST_NODES):
            self._take_cheapest(choices[begin:end])

    def _take_cheapest(self, choices: list[tuple[VariantSearch, Indices, list[list[RunStep]]]]) -> None:
        """Each choice holds some cases of a cohort, and all its runs that matter, the first run first."""
        cases = np.concatenate([np.tile(own, len(runs)) for _, own, runs in choices])
        counts = np.array([len(own) for _, own, runs in choices for _ in runs])
        if (arrays := self._time(cases, [run for _, _, runs in choices for run in runs], counts)) is None:
            return
        (costs, is_exact), proven, done = arrays.solve(), np.zeros(len(cases), bool), 0
        for search, own, runs in choices:
            rows = done + np.arange(len(runs) * len(own)).reshape(len(runs), -1)
            winner, least = costs[rows].argmin(axis=0), costs[rows].min(axis=0)
            chosen = done + winner * len(own) + np.arange(len(own))
            is_best = arrays.fitting[chosen] | is_exact[rows].all(axis=0) & (least < SAFE_TICKS)
            # Only the first run comes first in every search. The others may tie with one that is met earlier.
            least_late_goes_first = self._prices.stamp is None and search.bounds_lateness(self._job.options)
            in_this_order = graph_of(self._structure).causal and not least_late_goes_first
            proven[chosen] = is_best & (least <= self._price_of_an_edit) & (in_this_order | (winner == 0))
            done += rows.size
        self._settle(arrays, cases, proven)
