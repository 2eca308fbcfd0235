"""Timing under constraints beyond the windows, as a linear programme for scipy's HiGHS.

Problem. Minimise Σ stamp price × |ρ(e) − σ(e)| + Σ delay price × |flow_γ(e) − flow_ρ(e)|, where the
constraints bind the aligned times γ. That couples two systems of times, which no network flow expresses.
Nor does one express a bound on the sum of a paused clock's running stretches, under any metric.

Method. Each absolute value is the sum of two variables, and each join has one for its enabling.

Why it is right. That enabling is only held at or above the join's inputs, so the programme is a relaxation.
`ProgrammeSearch` makes it exact.

Cost. O(n) rows and columns.

`Decomposition` splits a run into segments, and `ProgrammeSearch` solves each with a `_Programme`.
`solve_whole_run` is for the runs that `lazy_constraints` cannot give a first valid timing.
"""

from bisect import bisect_right
from collections.abc import Container, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from heapq import heappop, heappush
from itertools import accumulate, count, pairwise
from math import inf, lcm
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from tpnlang.align.budget import GRACE_SECONDS, Budget, OutOfTime
from tpnlang.align.timing.clamp import fit_unobserved, flows_of, outside_windows, with_flows
from tpnlang.align.timing.problem import (
    Difference,
    Infeasible,
    Problem,
    TimedRun,
    Timing,
    TimingConstraint,
    corrections,
    in_units,
)
from tpnlang.align.timing.replay_constraints import new_constraints

_INFEASIBLE = 2
_TIE_SURCHARGE = 1e-3
_MOST_PROGRAMMES_FOR_TIES = 8
_ENGINE = "linear-programme"
_TOLERANCE = 1e-5
"""The rounding error that is ignored, in ticks."""
_LARGEST_DENOMINATOR = 120
_EXACT_FLOATS = 2**48


class _Programme:
    """The relaxed linear programme of a run, in which variable `n` is node n's aligned time."""

    def __init__(self, problem: Problem, base: int) -> None:
        """Times count from `base`, to keep the numbers small."""
        self._problem, self._base = problem, base
        self._entries: list[tuple[int, int, int]] = []
        self._ranges: list[tuple[float, float]] = []
        self._bounds: list[tuple[float, float]] = []
        self._moves: list[tuple[int, int, int]] = []
        self.joins: list[tuple[Difference, ...]] = []
        """For each enabling time that is a variable, the options that would tie it to an input."""
        seen = [None if time is None else time - base for time in problem.observed]
        aligned = [self._variable(seen[0] if node == 0 else None) for node in range(len(seen))]
        stamped = problem.prices.stamp is not None
        self.intermediate = aligned
        if problem.prices.delay is not None:
            self.intermediate = [0, *(self._variable(None if stamped else time) for time in seen[1:])]
        self.enabling = [0]
        for node in range(1, len(seen)):
            self.enabling.append(self._latest([aligned[parent] for parent in problem.parents[node]]))
            self._constrain(node, seen[node])

    def _variable(self, value: float | None) -> int:
        self._bounds.append((-np.inf, np.inf) if value is None else (value, value))
        return len(self._bounds) - 1

    def _row(self, terms: Sequence[tuple[int, int]], low: float, high: float) -> None:
        self._entries += [(len(self._ranges), variable, factor) for variable, factor in terms]
        self._ranges.append((low, high))

    def require(self, constraint: TimingConstraint) -> None:
        """Adds a constraint that has `terms`."""
        ((a, b, most),), terms = constraint.options, constraint.terms
        self._row([(a, 1), (b, -1), *terms], -np.inf, most - self._base * sum(factor for _, factor in terms))

    def _latest(self, inputs: list[int]) -> int:
        if len(inputs) == 1:
            return inputs[0]
        if all(self._bounds[each][0] == self._bounds[each][1] for each in inputs):
            return max(inputs, key=self._bounds.__getitem__)
        latest = self._variable(None)
        for each in inputs:
            self._row([(latest, 1), (each, -1)], 0, np.inf)
        self.joins.append(tuple((latest, each, 0) for each in inputs))
        return latest

    def _move(self, node: int, price: int) -> list[tuple[int, int]]:
        """A signed, priced amount, as the difference of two variables."""
        first = len(self._bounds)
        self._bounds += [(0, np.inf)] * 2
        self._moves += [(first, node, price), (first + 1, node, price)]
        return [(first, 1), (first + 1, -1)]

    def _constrain(self, node: int, seen: int | None) -> None:
        problem, prices, before = self._problem, self._problem.prices, self.intermediate
        flow, upper = [(node, 1), (self.enabling[node], -1)], problem.upper[node]
        self._row(flow, problem.lower[node], np.inf if upper is None else upper)
        if prices.delay is not None:
            enabling_before = self._latest([before[parent] for parent in problem.parents[node]])
            delay = [] if seen is None else self._move(node, prices.delay)
            self._row([*flow, (before[node], -1), (enabling_before, 1), *delay], 0, 0)
        if seen is not None and prices.stamp is not None:
            self._row([(before[node], 1), *self._move(node, prices.stamp)], seen, seen)

    def solve(
        self, differences: Sequence[Difference], seconds: float, violators: Container[int] | None = None
    ) -> tuple[float, NDArray[np.float64]] | None:
        """The least cost and its variables; None if there is no solution.

        Prefers to move `violators`, and then later events.
        """
        entries, ranges = list(self._entries), list(self._ranges)
        for a, b, most in differences:
            entries += [(len(ranges), a, 1), (len(ranges), b, -1)]
            ranges.append((-np.inf, most))
        # HiGHS in scipy before 1.15 takes only 32-bit indices.
        rows, columns, factors = np.array(entries, dtype=np.int32).T
        matrix = coo_array((factors, (rows, columns)), shape=(len(ranges), len(self._bounds)))
        objective = np.zeros(len(self._bounds))
        for variable, node, price in self._moves:
            reluctance = 0 if violators is None or node in violators else 2 - node / len(self.enabling)
            objective[variable] = price * (1 + _TIE_SURCHARGE * reluctance)
        row_range, variable_range = np.array(ranges, dtype=float).T, np.array(self._bounds, dtype=float).T
        result = milp(
            objective,
            constraints=LinearConstraint(matrix.tocsr(), row_range[0], row_range[1]),
            bounds=Bounds(variable_range[0], variable_range[1]),
            options={"time_limit": seconds},
        )
        if result.status == _INFEASIBLE:
            return None
        if not result.success or result.x is None or result.fun is None:
            raise OutOfTime
        return result.fun, result.x


Chosen = tuple[Difference, ...]


def _run_with_flows(problem: Problem, times: list[int], flows: list[int]) -> TimedRun:
    return TimedRun.of(problem, with_flows(problem, times, flows, _ENGINE), [])


class ProgrammeSearch:
    """Finds the optimum of a programme with its disjunctions: joins, and constraints with several options.

    Method. Best-first branch and bound, on the disjunction that is broken the most.

    Why it is right. Each programme is a relaxation of its branch, and a disjunction's options cover all its
    solutions. The solver's floats only guide the search: answers are rebuilt in whole ticks and checked.
    Where rounding leaves a branch undecided, the answer is not called optimal.

    Example. The relaxation enables a join at 6, though its inputs come at 2 and 4. One branch ties the
    enabling time to the first input, and one to the second. A branch whose programme costs as much as the
    best is dropped.

    Cost. One programme a branch, and exponentially many branches at worst.
    """

    def __init__(
        self, problem: Problem, constraints: list[TimingConstraint], valid: TimedRun | None, budget: Budget
    ) -> None:
        """`valid` is any timing that keeps the constraints, if one is known."""
        self._problem, self._constraints, self._budget = problem, constraints, budget
        self._start = fit_unobserved(problem, problem.observed)
        self._programme = _Programme(problem, self._start[0])
        self._choices = [constraint.options for constraint in constraints if not constraint.terms]
        self._required = [options[0] for options in self._choices if len(options) == 1]
        for constraint in constraints:
            if constraint.terms:
                self._programme.require(constraint)
        self._tick = in_units(problem, 1)
        self._best = valid
        self._best_chosen: Chosen = ()

    def solve(self) -> TimedRun:
        """Returns the best timing found, whose ticks may be finer than the problem's.

        With no valid timing to begin with, it may raise Infeasible or OutOfTime.
        """
        cost = self._best.cost / self._tick if self._best else 0
        if max(cost, max(self._start) - min(self._start)) >= _EXACT_FLOATS:
            return self._best_with_bound(0)
        undecided, order = inf, count()
        queue: list[tuple[float, int, Chosen]] = [(0, 0, ())]
        while queue and self._can_improve(queue[0][0]):
            try:
                (self._budget.check if self._best else self._budget.check_grace)()
                bound, branches = self._explore(queue[0][2])
            except OutOfTime:
                break
            heappop(queue)
            if branches is None:
                undecided = min(undecided, bound)
            for branch in branches or ():
                heappush(queue, (bound, -next(order), branch))
        if self._best is not None:
            self._prefer_violators(self._best)
        undecided = min(undecided, queue[0][0] if queue else inf)
        if self._can_improve(undecided):
            return self._best_with_bound(int(undecided))
        if self._best is None:
            raise Infeasible([constraint.transition for constraint in self._constraints])
        return self._best

    def _can_improve(self, bound: float) -> bool:
        return bound < (self._best.cost / self._tick - _TOLERANCE if self._best else inf)

    def _best_with_bound(self, ticks: int) -> TimedRun:
        if self._best is None:
            raise OutOfTime
        return self._best._replace(timing=self._best.timing._replace(unproven_bound=ticks * self._tick))

    def _explore(self, chosen: Chosen) -> tuple[float, list[Chosen] | None]:
        """The node's bound and its children; None for children where rounding leaves it undecided."""
        seconds = max(self._budget.remaining(), 0 if self._best else GRACE_SECONDS)
        if (solved := self._programme.solve([*self._required, *chosen], seconds)) is None:
            return inf, []
        bound, values = solved
        run = self._rebuild(values) if self._can_improve(bound) else None
        if run and (self._best is None or run.cost < self._best.cost):
            self._best, self._best_chosen = run, chosen
        if not self._can_improve(bound):
            return bound, []
        return bound, self._branches(chosen, values)

    def _branches(self, chosen: Chosen, values: NDArray[np.float64]) -> list[Chosen] | None:
        """Branches on the disjunction that the values break the most; None if there is none to branch on."""
        for choices in (self._choices, self._programme.joins):
            excesses = [min(values[a] - values[b] - most for a, b, most in options) for options in choices]
            if max(excesses, default=0) > _TOLERANCE:
                options = choices[int(np.argmax(excesses))]
                return None if set(options) & set(chosen) else [(*chosen, each) for each in options]
        return None

    def _prefer_violators(self, best: TimedRun) -> None:
        """Of equal answers, takes one that moves the events that broke something."""
        violators = set(outside_windows(self._problem, self._start))
        violators.update(
            node
            for constraint in self._constraints
            if not constraint.holds(self._start)
            for node in constraint.culprits
        )
        moves = zip(*corrections(best.problem, best.timing), strict=True)
        if all(node in violators for node, move in enumerate(moves) if any(move)):
            return
        # The best answer's own branch comes last: another may cost as much, and move fewer bystanders.
        queue: list[tuple[float, Chosen]] = [(0, ())]
        with suppress(OutOfTime):
            for left in reversed(range(_MOST_PROGRAMMES_FOR_TIES)):
                self._budget.check()
                chosen = heappop(queue)[1] if queue and left else self._best_chosen
                solved = self._programme.solve(
                    [*self._required, *chosen], self._budget.remaining(), violators
                )
                if solved is not None:
                    bound, values = solved
                    if (run := self._rebuild(values)) and run.cost <= best.cost:
                        self._best = run
                        return
                    for branch in self._branches(chosen, values) or ():
                        heappush(queue, (bound, branch))
                if not queue and chosen is self._best_chosen:
                    return

    def _rebuild(self, values: NDArray[np.float64]) -> TimedRun | None:
        """The solver's answer in whole ticks, finer ones if need be; None if it breaks a constraint."""
        nodes, programme = len(self._start), self._programme
        wanted = np.concatenate([values[programme.intermediate], values[:nodes] - values[programme.enabling]])
        whole = np.rint(wanted)
        rests = {
            int(index): Fraction(wanted[index] - whole[index]).limit_denominator(_LARGEST_DENOMINATOR)
            for index in np.flatnonzero(abs(wanted - whole) > _TOLERANCE)
        }
        parts = lcm(*(rest.denominator for rest in rests.values()))
        exact = [int((int(value) + rests.get(index, 0)) * parts) for index, value in enumerate(whole)]
        times = [time + self._start[0] * parts for time in exact[:nodes]]
        problem = self._problem.subdivided(parts)
        if problem.prices.delay is not None:
            run = _run_with_flows(problem, times, exact[nodes:])
        elif outside_windows(problem, times):
            return None
        else:
            run = TimedRun.of(problem, Timing(times, times, _ENGINE), [])
        return (
            run
            if all(constraint.subdivided(parts).holds(run.timing.aligned) for constraint in self._constraints)
            else None
        )


def solve_whole_run(
    problem: Problem, broken: list[TimingConstraint], valid: list[int] | None, budget: Budget, least: Fraction
) -> TimedRun:
    """Searches under the deadlines and the `broken` constraints, and again with any that replay turns up.

    `valid` is any valid timing, if one is known, and `least` a lower bound on the cost.
    """
    constraints, first = list(dict.fromkeys([*problem.deadline_constraints(), *broken])), None
    if valid is not None and problem.prices.delay is None:
        first = TimedRun.of(problem, Timing(valid, valid, _ENGINE), [])
    elif valid is not None:
        first = _run_with_flows(problem, fit_unobserved(problem, problem.observed), flows_of(problem, valid))
    while True:
        run = ProgrammeSearch(problem, constraints, first, budget).solve()
        parts = run.problem.scale // problem.scale
        if not (broken := new_constraints(problem, run.timing.aligned, constraints, parts)):
            timing = run.timing._replace(unproven_bound=max(least, run.lower_bound))
            return run._replace(timing=timing, constraints=[each.subdivided(parts) for each in constraints])
        constraints += broken


class RunSegment(NamedTuple):
    """The nodes after `start`, up to and including `end`."""

    start: int
    end: int

    @property
    def shift(self) -> int:
        """On its own, a segment has `start` as node 1, after an unobserved origin."""
        return max(self.start - 1, 0)


class Decomposition:
    """Times a run one segment at a time, so that each programme stays small.

    Method. Decomposition at cut nodes. A *cut node* is an observed firing that all causality passes through,
    and that no constraint spans. Only segments with a violation go to `ProgrammeSearch`.

    Why it is right. A delay move shifts all that follows a cut node alike, so segments do not affect each
    other. A stamp move of a cut node touches both sides, so under mixed such neighbours are solved together.
    The combined answer is replayed, and any new violation adds its segment.

    Example. A loop returns to one token 100 times, and a rival's upper bound is missed in the 7th round
    alone. One programme is solved, for the firings of that round.

    Cost. O(n) a round, besides the programmes.
    """

    def __init__(
        self, problem: Problem, constraints: list[TimingConstraint], valid: list[int], budget: Budget
    ) -> None:
        """`valid` is any valid timing. `constraints` grows by those that replay turns up."""
        self._problem, self._constraints, self._valid, self._budget = problem, constraints, valid, budget
        self._valid_flows = flows_of(problem, valid)
        self._solved: dict[tuple[RunSegment, int], TimedRun] = {}
        self._violated: set[int] = set()

    def solve(self, relaxed_cost: Fraction) -> TimedRun:
        """Returns the best timing found. `relaxed_cost` is a lower bound from the windows alone."""
        problem, bound = self._problem, relaxed_cost
        candidates = [_run_with_flows(problem, fit_unobserved(problem, problem.observed), self._valid_flows)]
        if problem.prices.stamp is not None:
            candidates.append(TimedRun.of(problem, Timing(self._valid, self._valid, _ENGINE), []))
        with suppress(OutOfTime):
            while True:
                self._budget.check_grace()
                by_end = sorted(self._constraints, key=_last_node)
                answers = {segment: self._solve(segment, by_end) for segment in self._violated_segments()}
                bound = max(bound, sum((answer.lower_bound for answer in answers.values()), Fraction(0)))
                if not self._finds_violation(run := self._combine(answers), answers):
                    candidates.insert(0, run)
                    break
        best = min(candidates, key=lambda run: run.cost)
        constraints = [
            constraint.subdivided(best.problem.scale // problem.scale) for constraint in self._constraints
        ]
        return TimedRun(best.problem, best.timing._replace(unproven_bound=bound), constraints, best.cost)

    def _violated_segments(self) -> list[RunSegment]:
        problem = self._problem
        last = len(problem.parents) - 1
        spanned = [0] * (last + 2)
        spans = [(parents[0], node) for node, parents in enumerate(problem.parents) if parents]
        for first, end in [*spans, *map(_span, self._constraints)]:
            spanned[first + 1] += 1
            spanned[max(end, first + 1)] -= 1
        cuts = [
            n
            for n, count in enumerate(accumulate(spanned[:last]))
            if not count and problem.observed[n] is not None
        ]
        segments: list[RunSegment] = []
        for start, end in pairwise(sorted({0, *cuts, last})):
            if not self._violated.isdisjoint(range(start + 1, end + 1)):
                joins = segments and segments[-1].end == start and problem.prices.stamp is not None
                segments.append(RunSegment(segments.pop().start if joins else start, end))
        return segments

    def _solve(self, segment: RunSegment, by_end: list[TimingConstraint]) -> TimedRun:
        problem, shift = self._problem, segment.shift
        first, end = (bisect_right(by_end, node, key=_last_node) for node in segment)
        constraints = [
            constraint._replace(
                options=tuple((a - shift, b - shift, most) for a, b, most in constraint.options)
            )
            for constraint in by_end[first:end]
        ]
        if (segment, len(constraints)) not in self._solved:
            nodes, lead = slice(segment.start + 1, segment.end + 1), 2 if segment.start else 1
            parents = [(), (0,)][:lead] + [tuple(p - shift for p in each) for each in problem.parents[nodes]]
            alone = replace(
                problem,
                process=replace(
                    problem.process, sequence=problem.process.sequence[shift : segment.end], parents=parents
                ),
                observed=[None] * (lead - 1) + list(problem.observed[segment.start : segment.end + 1]),
                lower=[0] * lead + problem.lower[nodes],
                upper=[None] * lead + problem.upper[nodes],
                limit=problem.limit[shift : segment.end + 1],
            )
            flows = [0] * lead + self._valid_flows[nodes]
            valid = _run_with_flows(alone, fit_unobserved(alone, alone.observed), flows)
            self._solved[segment, len(constraints)] = ProgrammeSearch(
                alone, constraints, valid, self._budget
            ).solve()
        return self._solved[segment, len(constraints)]

    def _combine(self, answers: dict[RunSegment, TimedRun]) -> TimedRun:
        """Puts the answers in place, and fits the unobserved firings between them."""
        scale = lcm(self._problem.scale, *(answer.problem.scale for answer in answers.values()))
        problem = self._problem.subdivided(scale // self._problem.scale)
        known, chosen = list(problem.observed), {}
        for segment, answer in answers.items():
            factor, flows = scale // answer.problem.scale, flows_of(answer.problem, answer.timing.aligned)
            for node in range(segment.start, segment.end + 1):
                known[node] = answer.timing.intermediate[node - segment.shift] * factor
                if node > segment.start:
                    chosen[node] = flows[node - segment.shift] * factor
        times = fit_unobserved(problem, known)
        return _run_with_flows(
            problem, times, [chosen.get(n, flow) for n, flow in enumerate(flows_of(problem, times))]
        )

    def _finds_violation(self, run: TimedRun, answers: dict[RunSegment, TimedRun]) -> bool:
        """Notes where the combined answer costs more than its parts, or fails its replay."""
        parts, aligned = run.problem.scale // self._problem.scale, run.timing.aligned
        solved = {node for start, end in answers for node in range(start + 1, end + 1)}
        found = set(outside_windows(run.problem, run.timing.intermediate))
        found.update(
            _last_node(constraint)
            for constraint in self._constraints
            if not constraint.subdivided(parts).holds(aligned)
        )
        found -= solved
        if not found:
            self._constraints += (broken := new_constraints(self._problem, aligned, self._constraints, parts))
            found.update(_last_node(constraint) for constraint in broken)
        self._violated |= found
        return bool(found)


def _span(constraint: TimingConstraint) -> tuple[int, int]:
    nodes = [node for a, b, _ in constraint.options for node in (a, b)]
    return min(nodes), max(nodes)


def _last_node(constraint: TimingConstraint) -> int:
    return _span(constraint)[1]
