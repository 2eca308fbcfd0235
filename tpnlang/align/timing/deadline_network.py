"""The timing of a run under its windows and the net's `deadline` statements, as one network problem.

Problem. Deadlines bind the aligned times γ, while the moves are measured through the intermediate times ρ.
So do a fixed order and the upper bounds of rivals, which a tree may have besides.

Method. Let d = γ − ρ be the delay that has built up at a node. On a tree, a stamp move is γ − d − σ and a
delay move is d − d(parent). So every cost and bound is on a difference of two variables. That is the dual of
a minimum-cost flow, known as a minimum-cost tension problem, which `min_cost_flow` solves. This formulation
is the project's own.

Each price gets a surcharge, a distinct power of two that is too small to change which timings are best. They
make the optimum unique: of equal answers, later events move, and by delay before stamp. The dual circulation
does not depend on the stamps. So it proves the optimum of every case that keeps its complementary slackness,
and one solution serves many cases of a log. Under further constraints, the events that broke something move
first.

Pauses. A bound on the sum of several running stretches is no difference. It is left out, which is a
relaxation, and the caller must check it.

Joins. A join that leads to no deadline is left out with all that follows it, which is a relaxation. Any other
is timed from the input that was observed last, which is only a guess. With joins, then, an answer is valid,
but is known to be the best only if it meets a lower bound.

Cost. O(n² log n) at worst, so runs with over 400 nodes to time are left to `lazy_constraints` and
`linear_programme`.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

from tpnlang.align.budget import unlimited
from tpnlang.align.timing.clamp import (
    fit_unobserved,
    flows_of,
    move_unobserved_early,
    outside_windows,
    with_flows,
)
from tpnlang.align.timing.min_cost_flow import GROUND, Potentials, PricedDifference
from tpnlang.align.timing.problem import INTEGERS, MinMax, Problem, TickTime, Timing, TimingConstraint

ENGINE = "network-flow"
MOST_NODES = 400
"""The surcharges, two a node, must fit a float, since they are subtracted from infinite prices."""


class _Term(NamedTuple):
    """Each tick by which variable `a` minus variable `b` lies outside `low` to `high` costs `price`."""

    a: int
    b: int
    low: TickTime | None
    high: TickTime | None
    price: float = inf

    def slack(self, flow: float) -> tuple[TickTime | None, TickTime | None]:
        """Returns the difference's range in an optimum that this flow proves: one object twice, if fixed."""
        if abs(flow) == self.price:
            return (self.high, None) if flow > 0 else (None, self.low)
        return self.high if flow > 0 else self.low, self.low if flow < 0 else self.high


class DeadlineNetwork:
    """A run's network. Variable n + 1 is node n's aligned time, and one follows for each delay move."""

    def __init__(
        self, problem: Problem, ops: MinMax = INTEGERS, constraints: Sequence[TimingConstraint] = ()
    ) -> None:
        """Only a tree may have arrays for times, or further `constraints`, each with a sole option."""
        self._problem, self._ops, parents = problem, ops, problem.parents
        self._start = move_unobserved_early(problem, fit_unobserved(problem, problem.observed, ops), ops)
        self.nodes = _nodes_to_time(problem)
        self.is_relaxation = all(len(parents[node]) < 2 for node in self.nodes)
        self._variables, self._delay = len(parents) + 1, [GROUND] * len(parents)
        if len(self.nodes) <= MOST_NODES:
            self._pose(constraints)

    def _pose(self, constraints: Sequence[TimingConstraint]) -> None:
        problem, start = self._problem, self._start
        violators = {node for each in constraints if not each.holds(start) for node in each.culprits}
        violators.update(outside_windows(problem, start) if constraints else ())
        self._terms = [
            _Term(a + 1, GROUND if each.terms else b + 1, None, most)
            for each in (*problem.deadline_constraints(), *constraints)
            if not each.is_sum
            for a, b, most in each.options
        ]
        terms = {node: self._add(node) for node in self.nodes}
        # The last in this order is the first to move. Unobserved firings have only their surcharges.
        order = sorted(terms, key=lambda node: (problem.observed[node] is None, node in violators))
        ordered = [term for node in order for term in terms[node]]
        for rank, term in enumerate(reversed(ordered)):
            price = inf if term.price == inf else (int(term.price) << len(ordered)) + (1 << rank)
            self._terms.append(term._replace(price=price))

    def _add(self, node: int) -> list[_Term]:
        """Adds the node's window, and returns its moves."""
        problem, prices, start, delay = self._problem, self._problem.prices, self._start, self._delay
        is_observed, delays = problem.observed[node] is not None, []
        if node:
            last = max(reversed(problem.parents[node]), key=start.__getitem__)
            self._terms += (
                _Term(node + 1, p + 1, problem.lower[node], problem.upper[node] if p == last else None)
                for p in problem.parents[node]
            )
            delay[node] = delay[last]
            if is_observed and prices.delay is not None:
                delay[node], self._variables = self._variables, self._variables + 1
                delays.append(_Term(delay[node], delay[last], 0, 0, prices.delay))
        price = 0 if not is_observed else prices.stamp if node and prices.stamp else inf
        return [_Term(node + 1, delay[node], start[node], start[node], price), *delays]

    def solve(self, check: Callable[[], None] = unlimited) -> tuple[Timing, list[float]] | None:
        """Returns one case's timing and each term's flow, or None if it has none or the run is too long."""
        if len(self.nodes) > MOST_NODES:
            return None
        values = [0, *self._start, *[0] * (self._variables - len(self._start) - 1)]
        potentials = Potentials(values, check)
        differences = [
            (number, sign, PricedDifference(*ends, sign * bound, price))
            for number, (a, b, low, high, price) in enumerate(self._terms)
            for sign, ends, bound in ((1, (a, b), high), (-1, (b, a), low))
            if bound is not None
        ]
        differences.sort(key=lambda each: potentials.excess(each[2]) > 0)
        for _, _, difference in differences:
            potentials.add(difference)
        if potentials.cost == inf:
            return None
        flows: list[float] = [0] * len(self._terms)
        for (number, sign, _), flow in zip(differences, potentials.flows, strict=True):
            flows[number] += sign * flow
        return self._timing(values), flows

    def follow(self, flows: list[float]) -> tuple[Timing, TickTime]:
        """The timing that another case's flows call for, and whether it is the optimum."""
        slacks = [(term.a, term.b, *term.slack(flow)) for term, flow in zip(self._terms, flows, strict=True)]
        links: list[list[tuple[int, TickTime]]] = [[] for _ in range(self._variables)]
        for a, b, low, high in slacks:
            if low is high and low is not None:
                links[b].append((a, low))
                links[a].append((b, -low))
        # No sum of distinct surcharges is 0, so the fixed differences reach every variable.
        values: list[TickTime] = [0, *[None] * (self._variables - 1)]
        queue = [GROUND]
        for variable in queue:
            for other, difference in links[variable]:
                if values[other] is None:
                    values[other] = values[variable] + difference
                    queue.append(other)
        is_optimal: TickTime = True
        for a, b, low, high in slacks:
            difference = values[a] - values[b]
            is_optimal &= difference == self._ops.clamp(difference, low, high)
        return self._timing(values), is_optimal

    def _timing(self, values: list[TickTime]) -> Timing:
        problem = self._problem
        aligned, known = values[1 : len(self._start) + 1], list[TickTime](problem.observed)
        for node in self.nodes:
            known[node] = aligned[node] - values[self._delay[node]]
        if problem.process.is_tree:
            return Timing(aligned if problem.prices.delay is None else known, aligned, ENGINE)
        times = move_unobserved_early(replace(problem, observed=known), fit_unobserved(problem, known))
        flows, chosen = flows_of(problem, times), flows_of(problem, aligned)
        for node in self.nodes:
            flows[node] = chosen[node]
        return with_flows(problem, times, flows, ENGINE)


def _nodes_to_time(problem: Problem) -> list[int]:
    """Lists all nodes but the joins that lead to no deadline, and what follows those."""
    parents, kept = problem.parents, {0}
    kept.update(node for span in problem.deadlines for node in span.nodes)
    for node in range(len(parents) - 1, 0, -1):
        if node in kept:
            kept.update(parents[node])
    for node in range(1, len(parents)):
        if len(parents[node]) == 1 and parents[node][0] in kept:
            kept.add(node)
    return sorted(kept)
