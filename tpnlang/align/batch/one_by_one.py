"""Gives the cases that arrays do not settle to `search`, and puts its answers into arrays."""

from collections.abc import Callable, Iterator
from math import gcd

import numpy as np

from tpnlang.align.batch.prepare import SAFE_TICKS, BatchJob, CaseBatch, scaled
from tpnlang.align.batch.results import AlignedCases, FailedCases, narrow_moves
from tpnlang.align.budget import Budget
from tpnlang.align.numbered_trace import NONE, Observation
from tpnlang.align.search import SearchResult, VariantSearch
from tpnlang.align.timing.clamp import as_observed, flows_of
from tpnlang.align.timing.problem import corrections
from tpnlang.model.alignment import Constraints, NoAlignment
from tpnlang.model.log import Indices
from tpnlang.model.log_alignment import Ticks


def one_by_one(
    job: BatchJob, search: VariantSearch, cohort: CaseBatch, cancelled: Callable[[], bool] | None
) -> Iterator[AlignedCases | FailedCases]:
    """Aligns a cohort's cases alone, but just once if they differ by a shift of an unobserved origin."""
    timed = cohort.timed[: cohort.starts[1]]
    times, is_timed = cohort.times.reshape(len(cohort.cases), len(timed)), timed.tolist()
    shifts = times[:, timed.argmax()] if job.origin is None and timed.any() else np.zeros_like(cohort.cases)
    # Each case gets the ticks that it would have alone, since a correction may land one tick off a bound.
    spare = job.scale // search.structure.scale
    factors = [gcd(spare, common) for common in np.gcd.reduce(times[:, timed], axis=1, initial=0).tolist()]
    alike: dict[tuple[int, ...], list[int]] = {}
    for member, row in enumerate(((times - shifts[:, None]) * timed).tolist()):
        alike.setdefault((factors[member], *row), []).append(member)
    for number, ((factor, *row), members) in enumerate(alike.items()):
        seen = [time // factor if known else None for time, known in zip(row, is_timed, strict=True)]
        observation = Observation(seen, job.origin, job.scale // factor)
        try:
            answer = search.align(observation, job.options, Budget(job.options.budget, cancelled))
        except NoAlignment as reason:
            # Whether a valid run exists does not depend on the observed times.
            rest = [member for others in list(alike.values())[number:] for member in others]
            yield FailedCases(cohort.cases[rest], NoAlignment(reason.reason, reason.transitions))
            return
        problem = answer.best.run.problem
        is_anchored = any(time is not None for time in problem.observed)
        shift = scaled(shifts[members] // factor * is_anchored, problem.scale // observation.scale)
        yield cases_of_answer(cohort.cases[members], answer, shift)


def cases_of_answer(cases: Indices, answer: SearchResult, shifts: Ticks) -> AlignedCases:
    """Gives each case one search's answer, with all its times shifted by so many ticks."""
    steps, _, (problem, timing, enforced, _) = answer.best
    flows = zip(problem.observed, flows_of(problem, as_observed(problem, timing)), strict=True)
    rows = [
        timing.aligned,
        *corrections(problem, timing),
        [0 if seen is None else flow for seen, flow in flows],
    ]
    fits = shifts.dtype != object and all(min(row) > -SAFE_TICKS and max(row) < SAFE_TICKS for row in rows)
    values = np.array(rows, np.int64 if fits else object)[:, None].repeat(len(cases), axis=1)
    values[0] += shifts[:, None]
    transition, event = np.array(steps, np.int64).reshape(-1, 2).T
    by_move = np.zeros((len(values), len(cases), len(steps)), values.dtype)
    by_move[:, :, transition != NONE] = values[:, :, 1:]
    columns = np.tile(transition, len(cases)), np.tile(event, len(cases)), *by_move.reshape(len(values), -1)
    enforced, structure = [each for each in enforced if each.deadline is None], problem.process.structure
    held = Constraints(
        problem.scale, problem.margin, problem.lower, problem.upper, [*enforced, *problem.deadlines]
    )
    is_plain = not enforced and not structure.has_strict_bounds and not structure.dated_deadlines
    return AlignedCases(
        cases,
        np.full(len(cases), len(steps)),
        narrow_moves(columns, np.arange(len(columns[0]))),
        values[0, :, 0].copy(),
        problem.scale,
        [timing.engine],
        np.zeros(len(cases), np.int64),
        np.full(len(cases), problem.process.fixed_order),
        {} if answer.optimal else dict.fromkeys(cases.tolist(), (answer.lower_bound, answer.edits_bound)),
        {} if is_plain else dict.fromkeys(cases.tolist(), held),
    )
