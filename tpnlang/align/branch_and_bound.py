"""The cheapest run of one level, which holds the runs with at most a given number of edits.

Method. Best-first branch and bound over prefixes of runs. A run's *score* is its time cost, plus the price
of its edits where they have one. A prefix is timed only where it branches.

Why it is right. Further firings only add constraints, so the time cost of a prefix bounds that of every run
that begins with it. A suffix bound counts only later events, so it may be added. Prefixes are taken in order
of their bounds, and the search ends when the least cannot improve on the incumbent.

Example. The incumbent costs 5. The prefix `a b` costs 3, and whatever follows two events costs at least 2.
So no run that begins with `a b` is tried.

Cost. Exponential at worst. `labels/dominance` and `bounds/remaining_cost` keep it near quadratic on most
traces.
"""

from collections.abc import Sequence
from fractions import Fraction
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple

from tpnlang.align.best_run import NO_COST, Candidate, Incumbent
from tpnlang.align.budget import MAX_STATES, OutOfStates
from tpnlang.align.labels.astar import Product, ProductEdge, ProductState
from tpnlang.align.labels.dominance import PrefixCut, PrefixDominance
from tpnlang.align.numbered_trace import NONE, RunStep
from tpnlang.analysis.structural.rivals import windows_suffice

Score = int | Fraction
"""A cost in the level's own ticks. Nearly all are whole, and integers are much quicker than fractions."""


class EditLevel:
    """The part of the product that runs with at most `edits` edits pass through."""

    def __init__(self, product: Product, incumbent: Incumbent, edits: int) -> None:
        self.product, self.incumbent, self.edits = product, incumbent, edits
        self.to_go = product.to_go(edits, incumbent.budget.check)
        edit_cost = incumbent.options.edit_cost or NO_COST
        self._parts = edit_cost.denominator
        self.scale = incumbent.observation.scale * incumbent.prices.divisor * self._parts
        self.edit_price = self.score(edit_cost)
        self.unpriced_edits = edits if incumbent.options.edit_cost is None else 0
        self.suffix_bounds: dict[int, Score] = {}
        """For each count of events done, a bound on any run's score that omits earlier time costs."""
        self.lower_bound: Score = 0
        """A lower bound on the score of the runs not yet evaluated."""
        self.has_skipped_runs = False
        self._best: Candidate | None = None
        self._to_beat: Score | None = None

    def score(self, cost: Fraction) -> Score:
        whole, rest = divmod(cost.numerator * self.scale, cost.denominator)
        return cost * self.scale if rest else whole

    @property
    def to_beat(self) -> Score | None:
        if self._best is not self.incumbent.best:
            self._best, cost = self.incumbent.best, self.incumbent.upper_bound(self.unpriced_edits)
            self._to_beat = None if cost is None else self.score(cost)
        return self._to_beat

    def can_improve(self, score: Score) -> bool:
        return (to_beat := self.to_beat) is None or score < to_beat

    def most_shift(self) -> float:
        """How far, in ticks, an event can stray from its stamp in a run that beats the incumbent."""
        prices = self.incumbent.prices
        # A deadline reads the aligned times, which delay moves shift too.
        if (price := prices.cheapest if self.incumbent.pairs else prices.stamp) is None:
            return 0
        return inf if self.to_beat is None else -(-self.to_beat // (price * self._parts))

    def bound(self, prefix: "Prefix", time_cost: Score) -> Score:
        state = prefix.state
        rest = self.suffix_bounds.get(state.position.done, 0)
        if self.edit_price:
            # States that only extend a complete run are made on demand, and have no count of their own.
            detour = prefix.edits - min(prefix.edits, state.edits)
            edits = prefix.edits + self.to_go.get(state, 0)
            rest = max(rest + detour * self.edit_price, edits * self.edit_price)
        return time_cost + rest


class Prefix(NamedTuple):
    state: ProductState
    edits: int
    cut: PrefixCut | None
    length: int = 0
    before: "Prefix | None" = None
    step: RunStep = (NONE, NONE)
    is_timed: bool = False

    def unwind(self) -> tuple[ProductState, list[RunStep]]:
        """Returns the state where the prefix began, and its steps."""
        steps, prefix = [], self
        while prefix.before is not None:
            steps.append(prefix.step)
            prefix = prefix.before
        return prefix.state, steps[::-1]


class _QueuedPrefix(NamedTuple):
    """A prefix in the queue, which is ordered by these fields."""

    depth_first_rank: int
    bound: Score
    minus_events_done: int
    binding_bounds: int
    length: int
    serial: int
    prefix: Prefix


class PrefixQueue:
    """Orders prefixes by their bound, or if depth first by their progress, and keeps out dominated ones."""

    def __init__(
        self, level: EditLevel, starts: Sequence[ProductState] | None = None, depth_first: bool = False
    ) -> None:
        """With `starts`, prefixes begin there, with nothing known of when the tokens came."""
        self._level, self._midway, self._depth_first = level, starts is not None, depth_first
        product, incumbent = level.product, level.incumbent
        self._dominance = None
        if product.graph.causal:
            local = windows_suffice(incumbent.structure, product.ends_anywhere)
            self._dominance = PrefixDominance(
                incumbent.structure, incumbent.observation, incumbent.pairs, local, self._midway
            )
        self._queue: list[_QueuedPrefix] = []
        self._order = count()
        self.timings = 0
        for state in starts or [product.start]:
            start = Prefix(state, state.edits, self._dominance.initial(state) if self._dominance else None)
            self._push(start, level.bound(start, 0))

    def __bool__(self) -> bool:
        return bool(self._queue)

    @property
    def next_bound(self) -> Score:
        return self._queue[0].bound

    def _push(self, prefix: Prefix, bound: Score, binding_bounds: int = 0) -> None:
        order, behind = next(self._order), -prefix.state.position.done
        rank = behind if self._depth_first else 0
        heappush(
            self._queue, _QueuedPrefix(rank, bound, behind, binding_bounds, prefix.length, order, prefix)
        )
        if order > MAX_STATES:
            raise OutOfStates

    def pop(self) -> tuple[Score, Prefix]:
        self._level.incumbent.budget.check()
        if self._dominance is not None:
            self._dominance.most_shift = self._level.most_shift()
        entry = heappop(self._queue)
        return entry.bound, entry.prefix

    def children(self, prefix: Prefix, edges: Sequence[ProductEdge]) -> list[Prefix]:
        level, children = self._level, []
        for cost, step, state in edges:
            # With every order kept, a log move after an unobserved firing repeats the run with it before.
            if self._dominance is None and step[0] == NONE and prefix.length and prefix.step[1] == NONE:
                continue
            edits, left = prefix.edits + cost, 0 if state.is_goal else level.to_go.get(state)
            if left is None or edits + left > level.edits:
                level.has_skipped_runs = True
                continue
            cut = None
            if self._dominance is not None and prefix.cut is not None:
                cut = self._dominance.after(prefix.cut, step)
                if not self._dominance.is_new(state, cut, edits):
                    continue
            children.append(Prefix(state, edits, cut, prefix.length + 1, prefix, step))
        return children

    def branch(self, prefix: Prefix, children: list[Prefix], bound: Score, binding_bounds: int = 0) -> None:
        """Times the prefix, and queues its children under what that shows."""
        level = self._level
        start, steps = prefix.unwind()
        self.timings += 1
        midway = start.marking.tokens if self._midway else None
        cost = level.incumbent.bound(steps, level.edits - prefix.edits, level.product.graph.causal, midway)
        if cost is None:
            return
        score = level.score(cost)
        dominance = self._dominance if level.incumbent.prices.stamp is None else None
        if (
            dominance
            and prefix.cut
            and not dominance.is_cheapest(prefix.state, prefix.cut, prefix.edits, score)
        ):
            return
        bound = max(bound, level.bound(prefix, score))
        for child in children:
            self._push(child, max(bound, level.bound(child, score)), binding_bounds)


def evaluate_runs(level: EditLevel, most_timings: float = inf, depth_first: bool = False) -> bool:
    """Evaluates every run that might be better, or depth first only one. Returns whether it saw them all."""
    queue, product, incumbent = PrefixQueue(level, depth_first=depth_first), level.product, level.incumbent
    while queue and (depth_first or level.can_improve(max(queue.next_bound, level.lower_bound))):
        if queue.timings >= most_timings:
            return False
        bound, prefix = queue.pop()
        if not depth_first:
            level.lower_bound = max(level.lower_bound, bound)
        children = [prefix]
        while len(children) == 1 and not (prefix := children[0]).state.is_goal:
            incumbent.budget.check()
            children = queue.children(prefix, prefix.state.edges or ())
        binding_bounds: frozenset[int] = frozenset()
        if prefix.state.is_goal:
            queue.timings += 1
            binding_bounds = incumbent.evaluate(prefix.unwind()[1])
            if depth_first:
                return False
            # Further firings help only by lifting an upper bound that stood in the way.
            edges = (
                product.edges(prefix.state, binding_bounds)
                if product.ends_anywhere
                else prefix.state.edges or ()
            )
            children = queue.children(prefix, edges) if binding_bounds else []
        if children:
            queue.branch(prefix, children, bound, len(binding_bounds))
    return not depth_first
