"""Delay and mixed alignment under rules, one stretch of the run at a time.

An observed firing that all causality passes through, and that no rule spans, ends a stretch. Delay moves
do not reach across it, so only the stretches where something is broken go to the solver. A stamp move of
that firing touches both sides, so under mixed such neighbours are solved together.
"""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise
from math import lcm
from typing import NamedTuple

from tpnlang.align.budget import Budget, OutOfTime
from tpnlang.align.timing.clamp import fit, flows_of, outside_windows
from tpnlang.align.timing.problem import Problem, Rule, TimedRun, Timing
from tpnlang.align.timing.programme_search import ENGINE, ProgrammeSearch, with_flows
from tpnlang.align.timing.rules import new_rules


class Stretch(NamedTuple):
    """The nodes after `start`, up to and including `end`."""

    start: int
    end: int

    @property
    def shift(self) -> int:
        """On its own, a stretch has `start` as node 1, after an unobserved origin."""
        return max(self.start - 1, 0)


class Stretches:
    def __init__(self, problem: Problem, rules: list[Rule], valid: list[int], budget: Budget) -> None:
        """`valid` is any valid timing. `rules` grows by those that replay turns up."""
        self._problem, self._rules, self._valid, self._budget = problem, rules, valid, budget
        self._valid_flows = flows_of(problem, valid)
        self._solved: dict[tuple[Stretch, int], TimedRun] = {}
        self._troubled: set[int] = set()

    def solve(self, relaxed_cost: Fraction) -> TimedRun:
        """`relaxed_cost` is a lower bound from the windows alone."""
        problem, bound = self._problem, relaxed_cost
        candidates = [with_flows(problem, fit(problem, problem.observed), self._valid_flows)]
        if problem.prices.stamp is not None:
            candidates.append(TimedRun.of(problem, Timing(self._valid, self._valid, ENGINE), []))
        with suppress(OutOfTime):
            while True:
                self._budget.check_grace()
                answers = {stretch: self._solve(stretch) for stretch in self._troubled_stretches()}
                bound = max(bound, sum((answer.lower_bound for answer in answers.values()), Fraction(0)))
                if not self._finds_trouble(run := self._combine(answers), answers):
                    candidates.insert(0, run)
                    break
        best = min(candidates, key=lambda run: run.cost)
        rules = [rule.subdivided(best.problem.scale // problem.scale) for rule in self._rules]
        return TimedRun(best.problem, best.timing._replace(unproven_bound=bound), rules, best.cost)

    def _troubled_stretches(self) -> list[Stretch]:
        problem = self._problem
        last = len(problem.parents) - 1
        spanned = [0] * (last + 2)
        spans = [(parents[0], node) for node, parents in enumerate(problem.parents) if parents]
        for first, end in [*spans, *map(_span, self._rules)]:
            spanned[first + 1] += 1
            spanned[max(end, first + 1)] -= 1
        cuts = [
            n
            for n, count in enumerate(accumulate(spanned[:last]))
            if not count and problem.observed[n] is not None
        ]
        stretches: list[Stretch] = []
        for start, end in pairwise(sorted({0, *cuts, last})):
            if not self._troubled.isdisjoint(range(start + 1, end + 1)):
                joins = stretches and stretches[-1].end == start and problem.prices.stamp is not None
                stretches.append(Stretch(stretches.pop().start if joins else start, end))
        return stretches

    def _solve(self, stretch: Stretch) -> TimedRun:
        problem, shift = self._problem, stretch.shift
        rules = [
            rule._replace(options=tuple((a - shift, b - shift, most) for a, b, most in rule.options))
            for rule in self._rules
            if stretch.start < _span(rule)[1] <= stretch.end
        ]
        if (stretch, len(rules)) not in self._solved:
            nodes, lead = slice(stretch.start + 1, stretch.end + 1), 2 if stretch.start else 1
            parents = [(), (0,)][:lead] + [tuple(p - shift for p in each) for each in problem.parents[nodes]]
            alone = replace(
                problem,
                process=replace(
                    problem.process, sequence=problem.process.sequence[shift : stretch.end], parents=parents
                ),
                observed=[None] * (lead - 1) + list(problem.observed[stretch.start : stretch.end + 1]),
                lower=[0] * lead + problem.lower[nodes],
                upper=[None] * lead + problem.upper[nodes],
                limit=problem.limit[shift : stretch.end + 1],
            )
            flows = [0] * lead + self._valid_flows[nodes]
            self._solved[stretch, len(rules)] = ProgrammeSearch(alone, rules, flows, self._budget).solve()
        return self._solved[stretch, len(rules)]

    def _combine(self, answers: dict[Stretch, TimedRun]) -> TimedRun:
        """Puts the answers in place, and fits the unobserved firings between them."""
        scale = lcm(self._problem.scale, *(answer.problem.scale for answer in answers.values()))
        problem = self._problem.subdivided(scale // self._problem.scale)
        known, chosen = list(problem.observed), {}
        for stretch, answer in answers.items():
            factor, flows = scale // answer.problem.scale, flows_of(answer.problem, answer.timing.aligned)
            for node in range(stretch.start, stretch.end + 1):
                known[node] = answer.timing.intermediate[node - stretch.shift] * factor
                if node > stretch.start:
                    chosen[node] = flows[node - stretch.shift] * factor
        times = fit(problem, known)
        return with_flows(
            problem, times, [chosen.get(n, flow) for n, flow in enumerate(flows_of(problem, times))]
        )

    def _finds_trouble(self, run: TimedRun, answers: dict[Stretch, TimedRun]) -> bool:
        """Notes where the combined answer costs more than its parts, or fails its replay."""
        parts, aligned = run.problem.scale // self._problem.scale, run.timing.aligned
        solved = {node for start, end in answers for node in range(start + 1, end + 1)}
        found = set(outside_windows(run.problem, run.timing.intermediate))
        found.update(_span(rule)[1] for rule in self._rules if not rule.subdivided(parts).holds(aligned))
        found -= solved
        if not found:
            self._rules += (broken := new_rules(self._problem, aligned, self._rules, parts))
            found.update(_span(rule)[1] for rule in broken)
        self._troubled |= found
        return bool(found)


def _span(rule: Rule) -> tuple[int, int]:
    nodes = [node for a, b, _ in rule.options for node in (a, b)]
    return min(nodes), max(nodes)
