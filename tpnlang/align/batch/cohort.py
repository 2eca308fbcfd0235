"""Aligns a *cohort*: the cases of one variant that lack the same stamps, and so have the same runs.

Method. Where the runs with the fewest edits are few, all cases are timed on each of them, and a case takes
its cheapest. What that does not settle goes to `search`, case by case. The engines are `clamp`,
`chains_and_trees` and `deadline_network` of `timing`, with an array in place of each time, so each case gets
the answer that it would get alone.

Why it is right. Each run's cost is the optimum of a relaxation, so the least of them is the answer once it
passes the replay. Of equal runs the first wins, as in `search`.

Cost. O(runs × firings) array operations for the whole cohort. Under `stamp` a run takes O(n²), so long runs
are left to `search`.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from math import gcd
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.batch.prepare import SAFE_TICKS, CaseBatch, scaled
from tpnlang.align.batch.results import AlignedCases, FailedCases, cases_of_one_run
from tpnlang.align.budget import Budget
from tpnlang.align.labels.reduced_markings import graph_of
from tpnlang.align.numbered_trace import Observation, RunStep, firings, matched_pairs, verify_steps
from tpnlang.align.search import SearchResult, VariantSearch
from tpnlang.align.timing import deadline_network
from tpnlang.align.timing.chains_and_trees import Chain, at_nodes, chain_of, mixed_chain
from tpnlang.align.timing.choose_engine import engine_for
from tpnlang.align.timing.clamp import (
    as_observed,
    clamp_flows,
    fit_unobserved,
    flows_of,
    move_unobserved_early,
)
from tpnlang.align.timing.deadline_network import DeadlineNetwork
from tpnlang.align.timing.problem import (
    INTEGERS,
    REPLAY,
    Infeasible,
    MinMax,
    Prices,
    Problem,
    TickTime,
    Timing,
    corrections,
    pose_problem,
)
from tpnlang.model.alignment import AlignOptions, Constraints, InternalError, NoAlignment
from tpnlang.model.causal_process import unfold
from tpnlang.model.firing_rule import firing_requirements
from tpnlang.model.log import Indices
from tpnlang.model.log_alignment import Ticks
from tpnlang.model.net import Net

_ARRAYS = MinMax(np.minimum, np.maximum)
_LONGEST_STAMP_CHAIN = 64


class _Attempt(NamedTuple):
    timing: Timing
    cost: Ticks
    exact: bool
    """Whether no valid timing costs less. If not, only a cost of 0 means anything."""
    by_network: NDArray[np.bool_]
    """The cases that `deadline_network` has timed, since they missed a deadline."""


def _attempt(problem: Problem, cases: int) -> _Attempt:
    engine, known = engine_for(problem), problem.observed
    exact = engine in ("delay-clamp", "mixed-chain") or (
        engine == "stamp-chain" and len(known) <= _LONGEST_STAMP_CHAIN
    )
    if exact and engine != "delay-clamp":
        chain = chain_of(problem)
        known = at_nodes(
            problem, _stamp_chain(chain) if engine == "stamp-chain" else mixed_chain(chain, _ARRAYS)
        )
    times = move_unobserved_early(problem, fit_unobserved(problem, known, _ARRAYS), _ARRAYS)
    timing = Timing(times, clamp_flows(problem, times, _ARRAYS), engine if exact else REPLAY)
    by_network = np.zeros(cases, bool)
    if (
        exact
        and problem.deadlines
        and problem.process.is_tree
        and not problem.process.structure.has_strict_bounds
    ):
        timing = _keep_deadlines(problem, timing, by_network)
    stamps, delays = corrections(problem, timing, _ARRAYS)
    cost = problem.prices.total(stamps, delays) if exact else sum(map(abs, delays))
    return _Attempt(timing, np.broadcast_to(cost, cases), exact, by_network)


def _keep_deadlines(problem: Problem, timing: Timing, by_network: NDArray[np.bool_]) -> Timing:
    """Solves a case that misses a deadline, with all others that its circulation proves, and repeats."""
    times = np.array([np.broadcast_arrays(by_network, *each)[1:] for each in timing[:2]], np.int64)
    left = np.flatnonzero(~_keeps_deadlines(problem, times[1]))

    def of_cases(cases: Any) -> Problem:
        observed = [seen[cases] if isinstance(seen, np.ndarray) else seen for seen in problem.observed]
        return replace(problem, observed=observed)

    while len(left):
        first = of_cases(left[0])
        first.observed = [seen if seen is None else int(seen) for seen in first.observed]
        if (solved := DeadlineNetwork(first).solve()) is None:
            break
        found, fits = DeadlineNetwork(of_cases(left), _ARRAYS).follow(solved[1])
        if not (fits := np.broadcast_to(fits, len(left)))[0]:
            raise InternalError("a circulation does not prove the timing that it came with")
        times[:, :, left[fits]] = np.array([np.broadcast_arrays(left, *each)[1:] for each in found[:2]])[
            :, :, fits
        ]
        by_network[left[fits]], left = True, left[~fits]
    return Timing(list(times[0]), list(times[1]), timing.engine)


def _keeps_deadlines(problem: Problem, aligned: Ticks) -> NDArray[np.bool_]:
    kept = np.ones(aligned.shape[1], bool)
    for span in problem.deadlines:
        kept &= span.is_kept(aligned)
    return kept


def _stamp_chain(chain: Chain) -> list[TickTime]:
    """Does what `stamp_chain` does, with each case's breakpoints in a sorted column instead of two heaps."""
    best: list[TickTime] = []
    points: Ticks | None = None
    left = 0
    for time, lower, upper in zip(chain.times[::-1], chain.lower[::-1], chain.upper[::-1], strict=True):
        points = np.sort(np.vstack([time, time] if points is None else [points, time, time]), axis=0)
        left += 1
        best.append(_ARRAYS.clamp(time, points[left - 1], points[left]))
        points[left:] -= lower
        if upper is None:
            points, left = points[left:], 0
        else:
            points[:left] -= upper
    times, previous = [], chain.origin
    for index, time in enumerate(reversed(best)):
        previous = _ARRAYS.clamp(time, *chain.window(index, previous))
        times.append(previous)
    return times


def _replays(problem: Problem, aligned: Ticks) -> NDArray[np.bool_]:
    """For each column of node times, whether the firing rule and the deadlines accept it."""
    process, cases = problem.process, aligned.shape[1]
    valid = _keeps_deadlines(problem, aligned)
    for emptier, filler in process.refills:
        valid &= aligned[emptier] <= aligned[filler]
    nodes = np.arange(len(aligned))
    groups: list[tuple[NDArray[np.intp], NDArray[np.intp]]] = [(nodes, np.arange(cases))]
    if not process.is_chain and not process.fixed_order:
        orders = np.argsort(aligned, axis=0, kind="stable")
        by_order = np.lexsort(orders)
        changes = np.flatnonzero(np.diff(orders[:, by_order], axis=1).any(axis=0)) + 1
        groups = [(orders[:, columns[0]], columns) for columns in np.split(by_order, changes)]
    for order, columns in groups:
        times = aligned[np.ix_(order, columns)]
        rows = times[:, 0].tolist() if len(columns) == 1 else list(times)
        broken = False
        for _, _, is_broken in firing_requirements(
            process.structure, process.clocks_in(order.tolist()), rows, problem.scale
        ):
            broken |= is_broken
        valid[columns] &= broken ^ True
    return valid


class BatchJob(NamedTuple):
    net: Net
    options: AlignOptions
    scale: int
    origin: int | None


def _node_values(problem: Problem, timing: Timing, ops: MinMax) -> list[list[TickTime]]:
    stamps, delays = corrections(problem, timing, ops)
    seen = as_observed(problem, timing, ops)
    flows = [
        0 if time is None else flow
        for time, flow in zip(problem.observed, flows_of(problem, seen, ops), strict=True)
    ]
    return [timing.aligned, stamps, delays, flows]


class CohortSolver:
    def __init__(
        self, job: BatchJob, search: VariantSearch, cohort: CaseBatch, cancelled: Callable[[], bool] | None
    ) -> None:
        self._job, self._search, self._cancelled = job, search, cancelled
        self._structure, self._cases = search.structure, cohort.cases
        self._timed = cohort.timed[: cohort.starts[1]].tolist()
        self._times = cohort.times.reshape(len(cohort.cases), len(self._timed)).T.copy()
        """The observed times, with a row for each event and a column for each case."""

    def in_arrays(self) -> tuple[list[AlignedCases], NDArray[np.bool_]]:
        """The answers that the linear engines prove, and which cases they are for."""
        search, options = self._search, self._job.options
        check = Budget(options.budget, self._cancelled).check
        blocks, done = list[AlignedCases](), np.zeros(len(self._cases), dtype=bool)
        if self._times.dtype == object or (first := search.first_run(check)) is None:
            return blocks, done
        others = search.few_runs(self._observe([0] * len(self._timed)), check)
        tried: list[tuple[list[RunStep], Problem, _Attempt]] = []
        for steps in [first, *(run for run in others if run != first)]:
            with suppress(Infeasible):
                if self._may_overflow(problem := self._pose(steps)):
                    return blocks, done
                tried.append((steps, problem, _attempt(problem, len(done))))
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
                rows = _node_values(problem, found.timing, _ARRAYS)
                values = np.array(
                    [[np.broadcast_to(row, done.shape)[columns] for row in kind] for kind in rows]
                )
                valid = _replays(problem, values[0])
                done[columns[valid]] = True
                by_network = found.by_network[columns]
                for engine, own in (
                    (found.timing.engine, valid & ~by_network),
                    (deadline_network.ENGINE, valid & by_network),
                ):
                    if own.any():
                        cases = self._cases[columns[own]]
                        blocks.append(cases_of_one_run(cases, steps, problem, engine, values[:, :, own]))
        return blocks, done

    def _price_of_an_edit(self) -> int:
        """Returns the time cost, in ticks, up to which no run with more edits can be cheaper."""
        options = self._job.options
        if options.edit_cost is None:
            return SAFE_TICKS
        return min(SAFE_TICKS, int(options.edit_cost * self._job.scale * Prices.of(options).divisor))

    def _observe(self, times: Sequence[TickTime]) -> Observation:
        known = [time if timed else None for time, timed in zip(times, self._timed, strict=True)]
        return Observation(known, self._job.origin, self._job.scale)

    def _pose(self, steps: list[RunStep]) -> Problem:
        observed = self._observe(list(self._times)).at_nodes(steps)
        process, pairs = (
            unfold(self._structure, firings(steps)),
            matched_pairs(self._search.variant.pairs, steps),
        )
        return pose_problem(process, observed, self._job.scale, Prices.of(self._job.options), pairs)

    def _may_overflow(self, problem: Problem) -> bool:
        reach = (
            2 * int(abs(self._times).max(initial=0)) + sum(problem.lower) + sum(filter(None, problem.upper))
        )
        reach += sum((span.least or 0) + (span.most or 0) for span in problem.deadlines)
        price = max(problem.prices.stamp or 1, problem.prices.delay or 1)
        return 4 * reach * len(problem.lower) * price >= SAFE_TICKS

    def one_by_one(self) -> Iterator[AlignedCases | FailedCases]:
        """Aligns each case alone, but just once if cases differ by a shift of an unobserved origin."""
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
                yield FailedCases(self._cases[rest], NoAlignment(reason.reason, reason.transitions))
                return
            problem = answer.best.run.problem
            is_anchored = any(time is not None for time in problem.observed)
            shift = scaled(shifts[columns] // factor * is_anchored, problem.scale // observation.scale)
            yield cases_of_answer(self._cases[columns], answer, shift)


def cases_of_answer(cases: Indices, answer: SearchResult, shifts: Ticks) -> AlignedCases:
    """Gives each case one search's answer, with all its times shifted by so many ticks."""
    steps, _, (problem, timing, enforced, _) = answer.best
    values = _shifted(_node_values(problem, timing, INTEGERS), shifts)
    enforced, structure = [each for each in enforced if each.deadline is None], problem.process.structure
    held = Constraints(
        problem.scale, problem.margin, problem.lower, problem.upper, [*enforced, *problem.deadlines]
    )
    is_plain = not enforced and not structure.has_strict_bounds and not structure.dated_deadlines
    return cases_of_one_run(cases, steps, problem, timing.engine, values)._replace(
        bounds=None if answer.optimal else (answer.lower_bound, answer.edits_bound),
        constraints=None if is_plain else held,
    )


def _shifted(rows: list[list[int]], shifts: Ticks) -> Ticks:
    """One case's values, for each of several shifts of its aligned times."""
    fits = shifts.dtype != object and all(min(row) > -SAFE_TICKS and max(row) < SAFE_TICKS for row in rows)
    values = np.array(rows, dtype=np.int64 if fits else object)[:, :, None].repeat(len(shifts), axis=2)
    values[0] += shifts
    return values
