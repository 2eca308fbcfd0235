"""Branch and bound over linear programmes: delay and mixed alignment where rules bind.

The solver's floats only guide the search. Each candidate is rebuilt in whole numbers and replayed.
"""

from fractions import Fraction
from heapq import heappop, heappush
from itertools import count
from math import inf, lcm

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.budget import Budget, OutOfTime
from tpnlang.align.timing.clamp import fit, outside_windows
from tpnlang.align.timing.problem import INTEGERS, Problem, Rule, TimedRun, Timing, in_units
from tpnlang.align.timing.programme import Difference, Programme
from tpnlang.align.timing.rules import broken_rules

ENGINE = "linear-programme"
_TOLERANCE = 1e-5
"""In ticks."""
_LARGEST_DENOMINATOR = 120
_EXACT_FLOATS = 2**48


class CoupledSearch:
    def __init__(self, problem: Problem, rules: list[Rule], valid: list[int], budget: Budget) -> None:
        """`valid` is any valid timing, and `rules` grows by those that replay turns up."""
        self._problem, self._rules, self._budget = problem, rules, budget
        self._start = fit(problem, problem.observed)
        self._base = self._start[0]
        self._programme = Programme(problem, self._base)
        flows = [0, *(valid[n] - INTEGERS.latest(valid, problem.parents[n]) for n in range(1, len(valid)))]
        self._best = self._rebuild([valid[0], *self._start[1:]], flows, 1)
        self._best_cost = self._in_ticks(self._best)
        self._best_differences: tuple[Difference, ...] | None = None

    def solve(self, relaxed_cost: Fraction) -> TimedRun:
        """`relaxed_cost` is the least time cost without the rules."""
        relaxed = relaxed_cost / in_units(self._problem, 1)
        unresolved: float = inf
        order = count()
        queue: list[tuple[float, int, tuple[Difference, ...]]] = [(float(relaxed), 0, ())]
        while queue and queue[0][0] < self._best_cost - _TOLERANCE and self._is_within_precision():
            bound, _, chosen = heappop(queue)
            try:
                self._budget.check()
                bound, branches = self._explore(chosen)
            except OutOfTime:
                unresolved = min(unresolved, bound)
                break
            if branches is None:
                unresolved = min(unresolved, bound)
            for branch in branches or ():
                heappush(queue, (bound, -next(order), branch))
        self._blame_the_guilty()
        unresolved = min(unresolved, queue[0][0] if queue else inf)
        problem, timing, _, cost = self._best
        if not self._is_within_precision():
            timing = timing._replace(unproven_bound=relaxed_cost)
        elif unresolved < self._best_cost - _TOLERANCE:
            timing = timing._replace(
                unproven_bound=max(relaxed_cost, in_units(self._problem, int(unresolved)))
            )
        parts = problem.scale // self._problem.scale
        return TimedRun(problem, timing, [rule.subdivided(parts) for rule in self._rules], cost)

    def _is_within_precision(self) -> bool:
        return max(self._best_cost, max(self._start) - min(self._start)) < _EXACT_FLOATS

    def _explore(self, chosen: tuple[Difference, ...]) -> tuple[float, list[tuple[Difference, ...]] | None]:
        """The node's bound and its children; None for children where rounding leaves it undecided."""
        differences = self._differences(chosen)
        if (solved := self._programme.solve(differences, self._budget.remaining())) is None:
            return inf, []
        bound, values = solved
        if bound < self._best_cost - _TOLERANCE and self._offer(values):
            self._best_differences = chosen
        if bound >= self._best_cost - _TOLERANCE:
            return bound, []
        if len(self._differences(chosen)) > len(differences):
            return bound, [chosen]
        for choices in ([rule.options for rule in self._rules], self._programme.joins):
            excesses = [min(values[a] - values[b] - most for a, b, most in options) for options in choices]
            if max(excesses, default=0) > _TOLERANCE:
                options = choices[int(np.argmax(excesses))]
                return bound, None if set(options) & set(differences) else [(*chosen, o) for o in options]
        return bound, None

    def _differences(self, chosen: tuple[Difference, ...]) -> list[Difference]:
        return [*chosen, *(rule.options[0] for rule in self._rules if len(rule.options) == 1)]

    def _blame_the_guilty(self) -> None:
        if self._best_differences is None or self._budget.is_spent():
            return
        guilty = set(outside_windows(self._problem, self._start))
        guilty.update(a for rule in self._rules if not rule.holds(self._start) for a, _, _ in rule.options)
        try:
            solved = self._programme.solve(
                self._differences(self._best_differences), self._budget.remaining(), guilty
            )
        except OutOfTime:
            return
        if solved is not None:
            self._offer(solved[1], accept_equal=True)

    def _offer(self, values: NDArray[np.float64], accept_equal: bool = False) -> bool:
        """Takes the solver's answer as the best so far, if it is valid and cheaper."""
        nodes = len(self._start)
        wanted = np.concatenate(
            [values[self._programme.intermediate], values[:nodes] - values[self._programme.enabling]]
        )
        whole = np.rint(wanted)
        rests = {
            int(index): Fraction(wanted[index] - whole[index]).limit_denominator(_LARGEST_DENOMINATOR)
            for index in np.flatnonzero(abs(wanted - whole) > _TOLERANCE)
        }
        subdivision = lcm(*(rest.denominator for rest in rests.values()))
        exact = [int((int(value) + rests.get(index, 0)) * subdivision) for index, value in enumerate(whole)]
        times = [time + self._base * subdivision for time in exact[:nodes]]
        run = self._rebuild(times, exact[nodes:], subdivision)
        broken = broken_rules(self._problem, run.timing.aligned, subdivision)
        known = set(self._rules)
        self._rules += [rule for rule in dict.fromkeys(broken) if rule not in known]
        cost = self._in_ticks(run)
        if broken or cost > self._best_cost or (cost == self._best_cost and not accept_equal):
            return False
        self._best, self._best_cost = run, cost
        return True

    def _rebuild(self, times: list[int], flows: list[int], subdivision: int) -> TimedRun:
        """The timing with these aligned flows, and these times for observed nodes after their stamp moves."""
        problem = self._problem.subdivided(subdivision)
        before, aligned = list(times), [times[0]]
        for node, parents in enumerate(problem.parents[1:], 1):
            flow = INTEGERS.clamp(flows[node], problem.lower[node], problem.upper[node])
            aligned.append(INTEGERS.latest(aligned, parents) + flow)
            if problem.observed[node] is None:
                before[node] = INTEGERS.latest(before, parents) + flow
        return TimedRun.of(problem, Timing(before, aligned, ENGINE), [])

    def _in_ticks(self, run: TimedRun) -> Fraction:
        return run.cost / in_units(self._problem, 1)
