"""Which of a log's cases are still running, and what each waits for.

Method, derived here. A case is running if it needs fewer edits as a prefix than as a whole run, which is
decided once for each variant. Its due step comes from the search in `due`, run on a `Column` of times for
many cases at once. Where their times compare differently, the search goes on with the cases that agree with
the first. The others wait for the next search.

Why it is right. A case gets an answer only from a search whose every comparison held for it. That is the
search that it would have had alone.

Cost. Two edit counts a variant, and one search for each group of cases that compare alike.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from math import ceil, floor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.batch.cohort import Job
from tpnlang.align.batch.variants import Batch, PreparedLog, scaled
from tpnlang.align.budget import Budget, OutOfTime
from tpnlang.align.due import Due, can_fall_due, due_step
from tpnlang.align.labels.edit_table import edit_table
from tpnlang.align.observation import NONE, Observation, Variant
from tpnlang.align.search import VariantSearch
from tpnlang.model.column import Column, Situation
from tpnlang.model.log import Indices
from tpnlang.model.log_alignment import DueSteps, LogAlignment
from tpnlang.model.structure import Structure, structure_of

_FEWEST_FOR_COLUMNS = 4


def find_running(
    structure: Structure, prepared: PreparedLog, budget: Callable[[], Budget]
) -> NDArray[np.bool_]:
    """Whether each case needs fewer edits as a prefix. One whose search is cut short does not."""

    def fewest_edits(variant: Variant) -> int | None:
        if table := edit_table(structure, variant):
            return table.edits
        search = VariantSearch(structure, variant)
        try:
            return None if search.first_run(budget().check) is None else search.fewest_edits
        except OutOfTime:
            return None

    def is_running(variant: Variant) -> bool:
        edits = fewest_edits(variant)
        return bool(edits) and fewest_edits(variant._replace(partial=True)) in range(edits or 0)

    variants = prepared.variants_alone()
    found = [structure.final is None or is_running(variants.variant(n)) for n in range(len(variants.cases))]
    return prepared.by_case(np.array(found, bool))


def due_steps(
    job: Job,
    prepared: PreparedLog,
    batch: Batch,
    result: LogAlignment,
    now: Fraction,
    budget: Callable[[], Budget],
) -> DueSteps:
    """`batch` holds the running cases."""
    structure, rows = structure_of(job.net), [np.zeros((4, 0), np.int64)]
    kinds = (result.edits * 2 + (result.time_cost == 0))[batch.cases]
    kinds[np.isin(batch.cases, list(result.failures))] = NONE
    for first, end in batch.cohorts() if can_fall_due(structure) else ():
        search = VariantSearch(structure, batch.variant(first))
        for kind in sorted(set(kinds[first:end].tolist()) - {NONE}):
            alike = batch.part(first + np.flatnonzero(kinds[first:end] == kind))
            for cases, (transition, event, enabled) in _dues(job, search, alike, kind, budget):
                events = NONE if event == NONE else prepared.order[result.log.starts[cases] + event]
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


def _dues(
    job: Job, search: VariantSearch, alike: Batch, kind: int, budget: Callable[[], Budget]
) -> Iterator[tuple[Indices, Due]]:
    """`kind` is twice the cases' edits, plus 1 if they are on time so far."""
    timed, cases = alike.timed[: alike.starts[1]].tolist(), alike.cases
    times = alike.times.reshape(len(cases), len(timed))
    while len(cases):
        situation = Situation(np.full(len(cases), together := len(cases) >= _FEWEST_FOR_COLUMNS))
        situation.remaining[0] = True
        row = [Column(situation, each) for each in times.T] if together else times[0].tolist()
        observed: list[Any] = [time if known else None for time, known in zip(row, timed, strict=True)]
        observation = Observation(observed, job.origin, job.scale)
        due = due_step(search, observation, kind // 2, bool(kind % 2), budget().check)
        done = situation.remaining
        if due is not None:
            enabled: Any = due.enabled
            yield (
                cases[done],
                due._replace(enabled=enabled.values[done]) if isinstance(enabled, Column) else due,
            )
        cases, times = cases[~done], times[~done]
