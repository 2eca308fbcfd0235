"""`dated_deadlines` for the cases of a log, once they are aligned without the bounds that depend on dates.

Method. The aligned times are judged in columns, and a case that meets every deadline keeps its answer. Where
a single pair is late, the first round of `align_with_dates` is taken in arrays: what the deadline allows at
those times becomes the case's own bound on that pair. Any case that still misses one is aligned alone.

Why it is right. These are the steps that the case would take alone. A due date is no bound on a pair, but on
a chain where nothing else moves, the two differ only if the start moves. Then the stop is still late.

Cost. That of aligning the late cases once more.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np

from tpnlang.align.batch.one_by_one import cases_of_answer
from tpnlang.align.batch.prepare import SAFE_TICKS, BatchJob, CaseBatch, PreparedLog, equal_spans, scaled
from tpnlang.align.batch.results import AlignedCases, FailedCases
from tpnlang.align.batch.solve import shorten_first_runs
from tpnlang.align.budget import Budget
from tpnlang.align.dated_deadlines import align_with_dates
from tpnlang.align.numbered_trace import NONE, firings, matched_pairs, variant_of
from tpnlang.align.search import VariantSearch
from tpnlang.align.timing.problem import Prices, pose_problem
from tpnlang.model.alignment import Constraints, NoAlignment
from tpnlang.model.causal_process import unfold
from tpnlang.model.deadline import VERDICTS
from tpnlang.model.log import Indices, Mask
from tpnlang.model.log_alignment import LogAlignment, Ticks
from tpnlang.model.log_verdicts import log_starts_and_stops, verdict_table
from tpnlang.model.numbered_net import number_net
from tpnlang.model.time_scale_arrays import clock_ticks, stamp_ticks

_MOST_COHORTS = 512


class _LatePairs(NamedTuple):
    """Times are on the net's clock, in the log's ticks."""

    case: Indices
    deadline: Indices
    stop: Indices
    last: Ticks
    """The last time at which the stop is not late."""
    most: Ticks
    """How long after the start that is."""


class DatedMisses:
    """The dated deadlines that a log's aligned times miss."""

    def __init__(self, result: LogAlignment) -> None:
        self._result, self._structure = result, number_net(result.net)
        net, log, moves, ties = result.net, result.log, result.moves, result.unordered_ties
        rows = np.flatnonzero((moves.event != NONE) & (moves.transition != NONE))
        events, ratio, seen = moves.event[rows], result.tick / log.tick(net), log.clock_ticks(net)
        aligned, shift = scaled(moves.aligned[rows], ratio.numerator), np.zeros_like(log.time)
        ticks = aligned // ratio.denominator
        # A time between two of the log's ticks has no column, and a working time no stamp of its own.
        is_clear = (ticks * ratio.denominator == aligned) & (abs(ticks) < SAFE_TICKS) & log.timed[events]
        if net.calendar is not None:
            is_clear &= ticks == seen[events]
        shift[events[is_clear]] = (ticks - seen[events])[is_clear]
        is_matched, is_unclear = np.zeros((2, len(shift)), bool)
        is_matched[events], is_unclear[events], self._times = True, ~is_clear, seen + shift
        self._table = table = verdict_table(net, log, result.running, None, ties, times=log.time + shift)
        is_missed, self._is_plain = np.zeros((2, len(table.case)), bool)
        for number in self._structure.dated_deadlines:
            runs, own = log_starts_and_stops(net, log, result.running, ties)[number], table.deadline == number
            counts, in_doubt = np.diff(runs.switch_starts), is_unclear[runs.start] | is_unclear[runs.stop]
            in_doubt[np.repeat(np.arange(len(counts)), counts)[is_unclear[runs.switches]]] = True
            is_bound = (runs.stop >= 0) & is_matched[runs.start] & is_matched[runs.stop]
            is_missed[own] = is_bound & (table.deviates[own] | in_doubt)
            self._is_plain[own] = is_bound & ~in_doubt & (counts == 0)
        self._counts = np.bincount(table.case[is_missed], minlength=len(log.cases))
        self.cases: Mask = self._counts > 0
        """The cases that miss one, or that cannot be judged in columns."""

    def _sole_late_pairs(self, number: int) -> _LatePairs:
        result, table, structure = self._result, self._table, self._structure
        net, log, deadline = result.net, result.log, result.net.deadlines[number]
        able = (self._counts == 1) & result.optimal
        if deadline.due_by is not None:
            able &= (result.time_cost == 0) & structure.is_deadlines_only
        is_late = self._is_plain & (table.deadline == number) & (table.verdict == VERDICTS.index("late"))
        clock, margin = net.clock_of(deadline), structure.resolution / log.tick(net)
        finer = int(log.tick(clock) / table.tick)
        is_whole = (table.due % finer == 0) & (~table.due_is_excluded | (margin.denominator == 1))
        rows = np.flatnonzero(is_late & able[table.case] & is_whole & (abs(table.due) // finer < SAFE_TICKS))
        start, stop, last = table.start[rows], table.stop[rows], (table.due[rows] // finer).astype(np.int64)
        if deadline.clock is not None:
            stamps = stamp_ticks(clock, last, log.offset[start], log.resolution)
            last = clock_ticks(net, *stamps, log.resolution)
        last = last - table.due_is_excluded[rows] * int(margin)
        columns = table.case[rows], table.deadline[rows], stop, last, last - self._times[start]
        kept = (self._times[start] <= last) & (last < self._times[stop])
        return _LatePairs(*(column[kept] for column in columns))

    def first_round(
        self,
        job: BatchJob,
        prepared: PreparedLog,
        batches: Sequence[CaseBatch],
        cancelled: Callable[[], bool] | None,
    ) -> Iterator[AlignedCases]:
        """Aligns cases anew under what their late deadline allows. The answers must be judged again."""
        structure, net, log = self._structure, job.net, self._result.log
        is_plain = net.calendar is None and not structure.has_strict_bounds and job.options.edit_cost is None
        if not is_plain or log.time.dtype == object:
            return
        parts = map(self._sole_late_pairs, structure.dated_deadlines)
        late = _LatePairs(*map(np.concatenate, zip(*parts, strict=True)))
        common = int(np.gcd.reduce(np.append(late.most, late.last), initial=log.resolution))
        scale = lcm(job.scale, (unit := common * log.tick(net)).denominator)
        most, last = (scaled(each // common, int(unit * scale)) for each in (late.most, late.last))
        if most.dtype == object:
            return
        limits, due = (
            np.full((len(log.cases), 3), NONE),
            dict(zip(late.case.tolist(), last.tolist(), strict=True)),
        )
        limits[late.case] = np.column_stack([late.deadline, prepared.positions(late.stop, late.case), most])
        own = job._replace(scale=scale, limits=limits)
        for cases in batches:
            cases = cases.part(np.flatnonzero(limits[cases.cases, 0] != NONE))
            for batch in cases._replace(times=scaled(cases.times, scale // job.scale)).split(_MOST_COHORTS):
                for found, members in shorten_first_runs(own, batch, cancelled):
                    held = _constraints(own, found, batch.part(members), limits[found.cases], due)
                    is_guess = np.array([each.due_by is None for each in net.deadlines])[
                        limits[found.cases, 0]
                    ]
                    yield found._replace(
                        constraints=dict(held), bounds=dict(self._bounds(found.cases[is_guess]))
                    )

    def _bounds(self, cases: Indices) -> Iterator[tuple[int, tuple[Fraction, int]]]:
        """What these cases cost without their dated deadlines."""
        result, known = self._result, dict[tuple[int, int], tuple[Fraction, int]]()
        costs, unit = result.exact_time_costs
        for case, edits, cost in zip(
            *(each.tolist() for each in (cases, result.edits[cases], costs[cases])), strict=True
        ):
            if (edits, cost) not in known:
                known[edits, cost] = result.options.objective.cost(edits, cost * unit), edits
            yield case, known[edits, cost]


def _constraints(
    job: BatchJob, found: AlignedCases, batch: CaseBatch, limits: Ticks, due: dict[int, int]
) -> Iterator[tuple[int, Constraints]]:
    """What each case was held to, as `pose_problem` states it for the case alone."""
    structure, ends = number_net(job.net), np.cumsum(found.lengths)
    for first, end in equal_spans(batch.cohort):
        rows = slice(ends[first] - found.lengths[first], ends[first])
        steps = list(
            zip(*(found.moves[name][rows].tolist() for name in ("transition", "event")), strict=True)
        )
        process, pairs = unfold(structure, firings(steps)), matched_pairs(batch.pairs[first], steps)
        problem = pose_problem(
            process, [None] * len(process.parents), job.scale, Prices.of(job.options), pairs
        )
        events = [NONE, *(event for transition, event in steps if transition != NONE)]
        index_of = {(span.deadline, events[span.stop]): n for n, span in enumerate(problem.deadlines)}
        for case, (number, stop, most) in zip(
            batch.cases[first:end].tolist(), limits[first:end].tolist(), strict=True
        ):
            spans = list(problem.deadlines)
            index = index_of[number, stop]
            if job.net.deadlines[number].due_by is None:
                spans[index] = spans[index]._replace(most=most)
            else:
                spans.insert(index + 1, spans[index]._replace(least=None, most=due[case]))
            yield case, Constraints(job.scale, problem.margin, problem.lower, problem.upper, spans)


def align_alone(
    result: LogAlignment, prepared: PreparedLog, case: int, cancelled: Callable[[], bool] | None
) -> AlignedCases | FailedCases:
    net, log, options, structure = result.net, result.log, result.options, number_net(result.net)
    trace = log.trace(case, net, result.unordered_ties)._replace(partial=bool(result.running[case]))
    budget, cases = Budget(options.budget, cancelled), np.array([case])
    search = VariantSearch(structure, variant_of(structure, trace), budget.check_grace)
    try:
        answer = align_with_dates(search, trace, options, budget)
    except NoAlignment as reason:
        return FailedCases(cases, NoAlignment(reason.reason, reason.transitions))
    block = cases_of_answer(cases, answer, np.zeros(1, np.int64))
    events = block.moves["event"].astype(np.int64)
    events[events != NONE] = prepared.positions(log.starts[case] + events[events != NONE], cases)
    return block._replace(moves={**block.moves, "event": events})
