"""Branch and bound over all runs with a given number of edits, cheapest prefix first."""

from collections.abc import Sequence
from fractions import Fraction
from heapq import heappop, heappush
from itertools import count
from math import ceil, inf
from typing import NamedTuple

from tpnlang.align.budget import MAX_STATES, OutOfStates
from tpnlang.align.contest import ZERO, Contest
from tpnlang.align.labels.product import Edge, Product, State
from tpnlang.align.labels.shapes import Shape, Shapes, windows_suffice
from tpnlang.align.observation import NONE, Step


class Prefix(NamedTuple):
    state: State
    edits: int = 0
    length: int = 0
    shape: Shape | None = None
    before: "Prefix | None" = None
    step: Step = (NONE, NONE)

    def steps(self) -> list[Step]:
        steps, prefix = [], self
        while prefix.before is not None:
            steps.append(prefix.step)
            prefix = prefix.before
        return steps[::-1]


class RunSearch:
    def __init__(self, product: Product, contest: Contest, level: int) -> None:
        self._product, self._contest, self._level = product, contest, level
        self._to_go = product.to_go(level, contest.budget.check)
        self._shapes = None
        if product.graph.causal:
            local = windows_suffice(contest.structure, product.ends_anywhere)
            self._shapes = Shapes(contest.structure, contest.observation, local)
        self._queue: list[tuple[Fraction, int, int, int, int, Prefix]] = []
        self._order = count()
        self.lower_bound = ZERO
        """On the time cost of the runs not yet offered."""
        self.met_level = False
        """Whether some run was left for having more edits."""

    def run(self) -> None:
        start = Prefix(self._product.start, shape=self._shapes.initial() if self._shapes else None)
        self._push([start], ZERO)
        while self._queue and self._contest.can_win(self._level, self._queue[0][0]):
            self.lower_bound, *_, prefix = heappop(self._queue)
            self._update_reach()
            self._follow(prefix, self.lower_bound)

    def _push(self, prefixes: Sequence[Prefix], bound: Fraction, obstacles: int = 0) -> None:
        for prefix in prefixes:
            order = next(self._order)
            heappush(
                self._queue, (bound, -prefix.state.position.done, obstacles, prefix.length, order, prefix)
            )
            if order > MAX_STATES:
                raise OutOfStates

    def _update_reach(self) -> None:
        if self._shapes is not None:
            contest = self._contest
            ceiling, (price, _, divisor) = contest.ceiling(self._level), contest.prices
            ticks = (
                inf if ceiling is None else ceil(ceiling * contest.observation.scale * divisor / (price or 1))
            )
            self._shapes.stamp_reach = 0 if price is None else ticks

    def _follow(self, prefix: Prefix, bound: Fraction) -> None:
        """Goes on for as long as there is no choice, then queues the choices."""
        while not prefix.state.is_goal:
            self._contest.budget.check()
            children = self._children(prefix, prefix.state.edges or ())
            if len(children) != 1:
                return self._branch(prefix, children, bound)
            (prefix,) = children
        self._contest.budget.check()
        if binding := self._contest.offer(prefix.steps()):
            product, state = self._product, prefix.state
            edges = product.edges(state, binding) if product.ends_anywhere else state.edges or ()
            self._branch(prefix, self._children(prefix, edges), bound, len(binding))
        return None

    def _children(self, prefix: Prefix, edges: Sequence[Edge]) -> list[Prefix]:
        children = []
        for cost, step, state in edges:
            edits, left = prefix.edits + cost, 0 if state.is_goal else self._to_go.get(state)
            if left is None or edits + left > self._level:
                self.met_level = True
                continue
            shape = None
            if self._shapes is not None and prefix.shape is not None:
                shape = self._shapes.after(prefix.shape, step)
                if not self._shapes.is_new(state, shape, edits):
                    continue
            children.append(Prefix(state, edits, prefix.length + 1, shape, prefix, step))
        return children

    def _branch(self, prefix: Prefix, children: list[Prefix], bound: Fraction, obstacles: int = 0) -> None:
        if not children or (cost := self._contest.bound(prefix.steps(), self._product.graph.causal)) is None:
            return
        if self._shapes is not None and self._contest.prices.stamp is None:
            is_cheapest = self._shapes.is_cheapest
            if prefix.shape and not is_cheapest(prefix.state, prefix.shape, prefix.edits, cost):
                return
        self._push(children, max(bound, cost), obstacles)
