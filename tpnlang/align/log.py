"""Aligns a whole log, in this process or in several, and gathers the answers in a `LogAlignment`.

Labels are aligned once for all the cases of a variant that lack the same stamps. Where the net allows it, all
cases are then timed and replayed together in numpy, and only those that this cannot prove optimal are solved
one by one (see `batch/solve`). So are the cases that may miss a deadline that depends on dates.
"""

from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import ceil, floor, lcm
from time import process_time
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.batch.prepare import BatchJob, CaseBatch, PreparedLog, scaled
from tpnlang.align.batch.results import AlignedCases, FailedCases, move_table
from tpnlang.align.batch.solve import solve_batch
from tpnlang.align.budget import GRACE_SECONDS, Budget
from tpnlang.align.numbered_trace import NONE, Observation
from tpnlang.align.running_case import DueTransition, can_fall_due, due_step
from tpnlang.align.search import VariantSearch
from tpnlang.align.timing.problem import REPLAY
from tpnlang.model.alignment import AlignOptions, Cancelled
from tpnlang.model.batched_number import BatchedNumber, SameBranchCases
from tpnlang.model.log import EventLog, Indices, Mask
from tpnlang.model.log_alignment import DueSteps, LogAlignment, deferred
from tpnlang.model.net import Net
from tpnlang.model.numbered_net import SILENT, number_net
from tpnlang.model.trace import Stamp

if TYPE_CHECKING:
    from concurrent.futures import Executor

    SpareWorkers = Callable[[], AbstractContextManager[Executor | None]]


_FEWEST_FOR_COLUMNS = 4
_COHORTS_IN_A_BATCH = 512
_COHORTS_IN_A_SHARED_BATCH = 64
"""Batches for workers are smaller, to keep all workers busy to the end."""
_SHARED_BATCHES = 12
_SECONDS_WORTH_SHARING = 1.0
_EVENTS_WORTH_A_COHORT = 256
"""This many events take about as long in arrays as one cohort's search does."""
_POLL_SECONDS = 0.1
_DEFAULTS = AlignOptions()
_Outcomes = list[AlignedCases | FailedCases]
_Solved = Generator[_Outcomes, None, None]


def _due_steps(
    job: BatchJob,
    prepared: PreparedLog,
    batch: CaseBatch,
    result: LogAlignment,
    now: Fraction,
    budget: Callable[[], Budget],
) -> DueSteps:
    """Finds the step that each of the running cases in `batch` waits for.

    Method. The search in `running_case` is run on a `BatchedNumber` of times, for many cases at once. Where
    their times compare differently, it goes on with the cases that agree with the first. The others wait for
    the next search.

    Why it is right. A case gets an answer only from a search whose every comparison held for it. That is the
    search that it would have had alone.

    Cost. One search for each group of cases that compare alike.
    """
    structure, rows = number_net(job.net), [np.zeros((4, 0), np.int64)]
    kinds = (result.edits * 2 + (result.time_cost == 0))[batch.cases]
    kinds[np.isin(batch.cases, list(result.failures))] = NONE
    for first, end in batch.cohorts() if can_fall_due(structure) else ():
        search = VariantSearch(structure, batch.variant(first), budget().check)
        for kind in sorted(set(kinds[first:end].tolist()) - {NONE}):
            alike = batch.part(first + np.flatnonzero(kinds[first:end] == kind))
            for cases, (transition, event, enabled) in _due_steps_of_group(job, search, alike, kind, budget):
                events = NONE if event == NONE else prepared.events(cases, event)
                rows.append(np.array(np.broadcast_arrays(cases, transition, events, enabled)))
    table = np.concatenate(rows, axis=1)
    table = table[:, np.argsort(table[0])]
    case, transitions, enabled_by = table[:3].astype(np.int64)
    times, overdue = scaled(table[3], result.tick.denominator // job.scale), np.zeros(len(case), bool)
    for number in set(transitions.tolist()):
        _, upper, _, is_open = structure.intervals[number]
        since, own = (now - (upper or 0)) / result.tick, transitions == number
        overdue[own] = times[own] <= floor(since) if is_open else times[own] < ceil(since)
    return DueSteps(case, transitions, enabled_by, times, overdue)


def _due_steps_of_group(
    job: BatchJob, search: VariantSearch, alike: CaseBatch, kind: int, budget: Callable[[], Budget]
) -> Iterator[tuple[Indices, DueTransition]]:
    """Yields cases with their due step. `kind` is twice their edits, plus 1 if they are on time so far."""
    timed, cases = alike.timed[: alike.starts[1]].tolist(), alike.cases
    times = alike.times.reshape(len(cases), len(timed))
    while len(cases):
        situation = SameBranchCases(np.full(len(cases), together := len(cases) >= _FEWEST_FOR_COLUMNS))
        situation.remaining[0] = True
        row = [BatchedNumber(situation, each) for each in times.T] if together else times[0].tolist()
        observed: list[Any] = [time if known else None for time, known in zip(row, timed, strict=True)]
        observation = Observation(observed, job.origin, job.scale)
        due = due_step(search, observation, kind // 2, bool(kind % 2), budget().check)
        done = situation.remaining
        if due is not None:
            enabled: Any = due.enabled
            yield (
                cases[done],
                due._replace(enabled=enabled.values[done]) if isinstance(enabled, BatchedNumber) else due,
            )
        cases, times = cases[~done], times[~done]


def _tabulate(
    job: BatchJob,
    log: EventLog,
    prepared: PreparedLog,
    outcomes: _Outcomes,
    running: NDArray[np.bool_],
) -> LogAlignment:
    blocks = [outcome for outcome in outcomes if isinstance(outcome, AlignedCases)]
    scale = lcm(job.scale, *{block.scale for block in blocks})
    moves, count = move_table(blocks, log.starts, prepared.order, scale), len(log.cases)
    # A log move counts as visible, and is an edit whether it has an event or not.
    is_visible = np.array([label != SILENT for label in number_net(job.net).label] + [True])
    (origin, edits), (optimal, fixed_order) = np.zeros((2, count), np.int64), np.zeros((2, count), bool)
    for block in blocks:
        transition, origins = block.moves["transition"], scaled(block.origin, scale // block.scale)
        unmatched = np.flatnonzero((transition == NONE) | (block.moves["event"] == NONE))
        np.add.at(edits, block.cases[block.members(unmatched[is_visible[transition[unmatched]]])[0]], 1)
        origin = origin.astype(object, copy=False) if origins.dtype == object else origin
        origin[block.cases], optimal[block.cases] = origins, True
        fixed_order[block.cases] = block.fixed_order
    bounds = {case: each for block in blocks for case, each in block.bounds.items()}
    optimal[list(bounds)] = False
    costs, parts = moves.time_costs(job.options.objective)
    divisor = scale * parts
    is_exact_float = max(int(costs.max(initial=0)), divisor) < 2**53
    time_cost = ((costs if is_exact_float else costs.astype(object)) / divisor).astype(float)
    return LogAlignment(
        net=job.net,
        log=log,
        options=job.options,
        unordered_ties=prepared.unordered_ties,
        tick=Fraction(1, scale),
        moves=moves,
        origin=origin,
        edits=edits,
        time_cost=time_cost,
        total_time_cost=Fraction(int(costs.sum()), divisor),
        optimal=optimal,
        fixed_order=fixed_order,
        lower_bounds={case: cost for case, (cost, _) in bounds.items()},
        engines=deferred(_engines, blocks, time_cost),
        failures={
            c: each.reason for each in outcomes if isinstance(each, FailedCases) for c in each.cases.tolist()
        },
        variants=prepared.variants,
        edits_bounds={case: least for case, (_, least) in bounds.items()},
        constraints={case: each for block in blocks for case, each in block.constraints.items()},
        running=running,
        exact_time_costs=(costs, Fraction(1, divisor)),
    )


def _engines(blocks: list[AlignedCases], time_cost: NDArray[np.float64]) -> list[str]:
    engines = np.empty(len(time_cost), object)
    for block in blocks:
        engines[block.cases] = np.array(block.engines, object)[block.engine]
    engines[time_cost == 0] = REPLAY
    return engines.tolist()


def align_log(
    net: Net,
    log: EventLog,
    options: AlignOptions = _DEFAULTS,
    *,
    unordered_ties: bool = True,
    running: bool = False,
    finished_by: Collection[str] = (),
    now: Fraction | None = None,
    now_stamp: Stamp | None = None,
    executor: "Executor | None" = None,
    spare_workers: "SpareWorkers | None" = None,
    progress: Callable[[int, int], None] | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> LogAlignment:
    """Aligns every case. `progress` is told the cases done and their total. No executor changes the answer.

    Without an executor, `spare_workers` is started if the work turns out to be long. With `running`, a case
    that `finished_cases` takes for running is aligned as a prefix, and judged at `now`, on the net's clock.
    `now_stamp` is the same moment as it was written, for the deadlines with a clock of their own.
    """
    net = net.for_activities(log.activities)
    structure, budget = number_net(net), partial(Budget, max(options.budget, GRACE_SECONDS), cancelled)
    prepared = PreparedLog(structure, log, unordered_ties)
    is_running = np.zeros(len(log.cases), bool)
    if running:
        from tpnlang.align.finished_cases import find_running

        is_running = find_running(structure, log, prepared, finished_by, now, budget, now_stamp)
    batches = prepared.batches(is_running)
    job = BatchJob(net, options, prepared.scale, None if log.calendar else 0)
    if executor is None:
        solved = _solve_here(job, batches, spare_workers, cancelled)
    else:
        solved = _solve_in(executor, job, batches, cancelled)
    outcomes: _Outcomes = []
    done = 0
    with closing(solved):
        for finished in solved:
            outcomes += finished
            done += sum(len(outcome.cases) for outcome in finished)
            if progress is not None:
                progress(done, len(log.cases))
    result = _tabulate(job, log, prepared, outcomes, is_running)
    if structure.dated_deadlines:
        from tpnlang.align.batch.dated_cases import DatedMisses, align_alone

        relaxed, again = result, (misses := DatedMisses(result)).cases
        if blocks := list(misses.first_round(job, prepared, batches, cancelled)):
            is_new = np.zeros_like(again)
            is_new[np.concatenate([block.cases for block in blocks])] = True
            result = _tabulate(
                job, log, prepared, outcomes := _replaced(outcomes, is_new, blocks), is_running
            )
            # An answer that the round did not make dearer may be proven, which only its own search can tell.
            is_dearer = (result.edits == relaxed.edits) & (result.time_cost > relaxed.time_cost)
            again = DatedMisses(result).cases | is_new & ~is_dearer
        if left := np.flatnonzero(again).tolist():
            outcomes = _replaced(outcomes, again, [])
            for done, case in enumerate(left, len(again) - len(left) + 1):
                outcomes.append(align_alone(result, prepared, case, cancelled))
                if progress is not None:
                    progress(done, len(again))
            result = _tabulate(job, log, prepared, outcomes, is_running)
    if now is None or not running:
        return result
    return replace(result, due_steps=_due_steps(job, prepared, batches[1], result, now, budget))


def _replaced(outcomes: _Outcomes, cases: Mask, others: Iterable[AlignedCases | FailedCases]) -> _Outcomes:
    return [*(each.without(cases) if isinstance(each, AlignedCases) else each for each in outcomes), *others]


def _solve_here(
    job: BatchJob,
    parts: Sequence[CaseBatch],
    spare_workers: "SpareWorkers | None",
    cancelled: Callable[[], bool] | None,
) -> _Solved:
    batches = [batch for cases in parts for batch in cases.split(_COHORTS_IN_A_BATCH)]
    if spare_workers is not None and batches:
        # A small first batch shows early how long the rest will take.
        first, *others = batches[0].split(_COHORTS_IN_A_SHARED_BATCH)
        batches[:1] = (
            [first, batches[0].part(np.arange(len(first.cases), len(batches[0].cases)))]
            if others
            else [first]
        )
    begin, done, left = process_time(), 0.0, sum(map(_work, batches))
    for number, batch in enumerate(batches, 1):
        yield solve_batch(job, batch, cancelled)
        done, left, spent = done + _work(batch), left - _work(batch), process_time() - begin
        # The first moments go into filling caches, and say little of the rest.
        if spare_workers is not None and min(10 * spent, spent * left / done) > _SECONDS_WORTH_SHARING:
            with spare_workers() as executor:
                if executor is not None:
                    yield from _solve_in(executor, job, batches[number:], cancelled)
                    return


def _work(batch: CaseBatch) -> float:
    return len(batch.cohorts()) + len(batch.labels) / _EVENTS_WORTH_A_COHORT


def _solve_in(
    executor: "Executor", job: BatchJob, left: Sequence[CaseBatch], cancelled: Callable[[], bool] | None
) -> _Solved:
    from concurrent.futures import FIRST_COMPLETED, wait

    # Each batch has a fixed cost, so a large log gets larger ones.
    size = sum(len(cases.cohorts()) for cases in left) // _SHARED_BATCHES
    size = min(max(size, _COHORTS_IN_A_SHARED_BATCH), _COHORTS_IN_A_BATCH)
    batches = (batch for cases in left for batch in cases.split(size))
    pending = {executor.submit(solve_batch, job, batch) for batch in batches}
    try:
        while pending:
            finished, pending = wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
            if cancelled is not None and cancelled():
                raise Cancelled
            yield from (future.result() for future in finished)
    finally:
        for future in pending:
            future.cancel()
