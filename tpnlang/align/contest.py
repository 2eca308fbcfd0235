"""The candidate runs for one trace: timing each, and keeping the best."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from tpnlang.align.budget import Budget
from tpnlang.align.observation import NONE, Observation, Step, count_edits, firings
from tpnlang.align.reorder import by_due_time
from tpnlang.align.timing.choose import time_run
from tpnlang.align.timing.problem import Infeasible, Prices, TimedRun, corrections, in_units
from tpnlang.model.alignment import AlignOptions
from tpnlang.model.process import unfold, unfold_midway
from tpnlang.model.structure import Structure

ZERO = Fraction(0)
_REORDERINGS = 2


class Candidate(NamedTuple):
    steps: Sequence[Step]
    edits: int
    run: TimedRun


class Contest:
    def __init__(
        self, structure: Structure, observation: Observation, options: AlignOptions, budget: Budget
    ) -> None:
        self.structure, self.observation, self.options, self.budget = structure, observation, options, budget
        self.prices = Prices.of(options)
        self.best: Candidate | None = None
        self.conflict: tuple[int, ...] = ()
        """Why the first run without a valid timing has none."""
        self.unproven: list[tuple[int, Fraction]] = []
        """The edits and a lower bound on the time cost of runs whose timing was cut short."""
        self._offered: dict[tuple[Step, ...], frozenset[int]] = {}
        self._in_fixed_order: set[tuple[Step, ...]] = set()

    def ceiling(self, edits: int) -> Fraction | None:
        """A run with this many edits beats the best so far if its time cost is less than this."""
        if self.best is None:
            return None
        if (edit_cost := self.options.edit_cost) is not None:
            return self.best.run.cost + (self.best.edits - edits) * edit_cost
        return None if edits < self.best.edits else self.best.run.cost if edits == self.best.edits else ZERO

    def can_win(self, edits: int, time_cost: Fraction = ZERO) -> bool:
        ceiling = self.ceiling(edits)
        return ceiling is None or time_cost < ceiling

    def offer(self, steps: Sequence[Step]) -> frozenset[int]:
        """Times a complete run. Returns the transitions whose deadlines cost it more than its windows did."""
        key = tuple(steps)
        if key not in self._offered:
            self._offered[key] = self._time(steps)
        return self._offered[key]

    def _time(self, steps: Sequence[Step]) -> frozenset[int]:
        process, edits = unfold(self.structure, firings(steps)), count_edits(self.structure, steps)
        observed, scale = self.observation.at_nodes(steps), self.observation.scale
        try:
            run = time_run(process, observed, scale, self.prices, self.budget, self.ceiling(edits))
        except Infeasible as infeasible:
            self.conflict = self.conflict or infeasible.transitions
            binding = frozenset(infeasible.transitions)
        else:
            binding = frozenset(rule.transition for rule in run.rules)
            if run.lower_bound < run.cost:
                self.unproven.append((edits, run.lower_bound))
            if self.can_win(edits, run.cost):
                self.best = Candidate(steps, edits, run)
        if not process.fixed_order:
            return binding
        self._in_fixed_order.add(tuple(steps))
        # Further firings would only add constraints.
        return frozenset()

    def offer_in_likely_orders(self, steps: Sequence[Step]) -> None:
        self.offer(steps)
        for _ in range(_REORDERINGS):
            if tuple(steps) in self._in_fixed_order and self.can_win(count_edits(self.structure, steps)):
                self.offer(steps := by_due_time(self.structure, self.observation, steps))

    def doubt_costly_events(self) -> None:
        """Offers the best run again, with each event that costs more than two edits fired unobserved."""
        edit_cost, tried = self.options.edit_cost, None
        while edit_cost is not None and self.best is not None and self.best is not tried:
            tried = self.best
            problem, steps = tried.run.problem, list[Step]()
            moves = islice(zip(*corrections(problem, tried.run.timing), strict=True), 1, None)
            for transition, event in tried.steps:
                stamp, delay = (0, 0) if transition == NONE else next(moves)
                costly = in_units(problem, self.prices.total([stamp], [delay])) > 2 * edit_cost
                steps += [(NONE, event), (transition, NONE)] if costly else [(transition, event)]
            self.offer(steps)

    def bound(
        self, steps: Sequence[Step], causal: bool, midway: Iterable[int] | None = None
    ) -> Fraction | None:
        """A lower bound on the time cost of all runs that begin so; None if none has a valid timing.

        With `midway`, the steps begin where those places are marked, and may come anywhere in a run.
        """
        sequence = firings(steps)
        process = (
            unfold(self.structure, sequence)
            if midway is None
            else unfold_midway(self.structure, sequence, midway)
        )
        if not (causal or process.fixed_order or process.is_tree or self.prices.delay is None):
            # The run may yet lose its causal process, and its joins then get other flows.
            return ZERO
        observed, scale = self.observation.at_nodes(steps), self.observation.scale
        if midway is not None:
            observed[0] = None
        ceiling = None if process.fixed_order and self.best is None else ZERO
        try:
            return time_run(process, observed, scale, self.prices, self.budget, ceiling).lower_bound
        except Infeasible as infeasible:
            self.conflict = self.conflict or infeasible.transitions
            return None
