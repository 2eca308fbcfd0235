"""The best alignment of one trace: level by level of edits, for as long as the budget lasts."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from math import inf
from typing import Literal, NamedTuple

from tpnlang.align.budget import GRACE_SECONDS, Budget, OutOfStates, OutOfTime
from tpnlang.align.contest import ZERO, Candidate, Contest
from tpnlang.align.labels.classes import search_classes
from tpnlang.align.labels.markings import MarkingGraph, graph_of, graph_of_all_runs
from tpnlang.align.labels.product import Product
from tpnlang.align.labels.sole_run import sole_fitting_run
from tpnlang.align.lookahead import search_level
from tpnlang.align.observation import NONE, Observation, Step, Variant, verify_steps
from tpnlang.align.runs import Level, offer_runs
from tpnlang.model.alignment import AlignOptions, NoAlignment
from tpnlang.model.structure import Structure

_FIRST_STATES = 256
_QUICK_LAGS = (6, 0)
_QUICK_SECONDS_AN_EVENT = 1e-4


class Answer(NamedTuple):
    best: Candidate
    optimal: bool
    lower_bound: Fraction


def total_cost(options: AlignOptions, edits: int, time_cost: Fraction) -> Fraction:
    return time_cost + edits * (1 if options.edit_cost is None else options.edit_cost)


class VariantSearch:
    """Aligns cases of one variant, sharing the label work among them."""

    def __init__(self, structure: Structure, variant: Variant) -> None:
        self.structure, self.variant = structure, variant
        self.sole_run = sole_fitting_run(structure, variant)

    @cached_property
    def scout(self) -> Product:
        """Has a run with the fewest edits, but perhaps not each order of it."""
        return Product(graph_of(self.structure), self.variant)

    @cached_property
    def product(self) -> Product:
        """Has all runs."""
        graph = graph_of_all_runs(self.structure)
        return self.scout if graph.causal else Product(graph, self.variant)

    def first_run(self, check: Callable[[], None]) -> list[Step] | None:
        """A run with the fewest edits, whatever its timing."""
        return self.scout.first_run(check) if self.sole_run is None else self.sole_run

    @property
    def fewest_edits(self) -> int:
        return self.scout.fewest_edits if self.sole_run is None else 0

    def align(self, observation: Observation, options: AlignOptions, budget: Budget) -> Answer:
        contest = Contest(self.structure, observation, options, budget)
        try:
            self._search(contest)
        except OutOfTime as reason:
            if contest.best is None:
                self._settle_for_any(contest, "states" if isinstance(reason, OutOfStates) else "budget")
        if contest.best is None:
            raise self._conflict(contest)
        verify_steps(self.structure, self.variant, contest.best.steps)
        open_ends = [(edits, bound) for edits, bound in contest.unproven if contest.can_win(edits, bound)]
        ends = [*open_ends, (contest.best.edits, contest.best.run.cost)]
        return Answer(contest.best, not open_ends, min(total_cost(options, *end) for end in ends))

    def _search(self, contest: Contest) -> None:
        """If cut short, leaves bounds on the runs that it has not seen in `contest.unproven`."""
        unseen, level = 0, None
        try:
            if (first := self.first_run(contest.budget.check)) is None:
                raise self._why_no_run(contest)
            contest.offer_in_likely_orders(first)
            contest.doubt_costly_events()
            unseen = edits = self.fewest_edits + (self.sole_run is not None)
            while contest.can_win(unseen):
                if contest.best is None and self._has_no_valid_run():
                    raise self._conflict(contest)
                if not self._explore(contest, edits, unseen):
                    return
                level = Level(self.product, contest, edits)
                if search_level(level, len(self.variant.labels)):
                    # With nothing to prune by, the search has seen whether any run has more edits.
                    if contest.best is None and not level.left_runs_out and self.product.is_exhausted:
                        return
                    unseen = edits + 1
                edits, level = self._next_level(contest, edits), None
        except OutOfTime:
            if level is None:
                contest.unproven.append((max(unseen, self.fewest_edits), ZERO))
            else:
                least = max(level.lower_bound - unseen * level.edit_price, ZERO)
                contest.unproven += [(unseen, least), (level.edits + 1, ZERO)]
            raise

    def _explore(self, contest: Contest, edits: int, unseen: int) -> bool:
        """False if the level is no longer needed. It may be endless, so runs are tried as it grows."""
        states = inf if self.product.graph.causal else _FIRST_STATES
        while not self.product.explore(edits, contest.budget.check, states):
            offer_runs(Level(self.product, contest, edits), most_timings=states / 2)
            if not contest.can_win(unseen):
                return False
            states *= 2
        return True

    def _next_level(self, contest: Contest, edits: int) -> int:
        """Where edits have a price, only the last level needs a full search, so the steps double."""
        following = edits + 1
        if contest.options.edit_cost is not None and contest.best is not None:
            while following < 2 * edits - self.fewest_edits and contest.can_win(following + 1):
                following += 1
        return following if contest.can_win(following) else edits

    def _has_no_valid_run(self) -> bool:
        return not self.scout.ends_anywhere and search_classes(self.scout.graph).none_exists

    def _conflict(self, contest: Contest) -> NoAlignment:
        return NoAlignment("conflict", tuple(self.structure.net.transitions[t] for t in contest.conflict))

    def _why_no_run(self, contest: Contest) -> NoAlignment:
        if not all(self.scout.graph.usable):
            untimed = Product(MarkingGraph(self.structure, with_dead=True), Variant((), ()))
            if (steps := untimed.first_run(contest.budget.check)) is not None:
                contest.offer(steps)
                return self._conflict(contest)
        return NoAlignment("unreachable")

    def _settle_for_any(self, contest: Contest, reason: Literal["budget", "states"]) -> None:
        """Looks for some valid alignment: by a quick search, or else by matching no event at all."""
        seconds = len(self.variant.labels) * _QUICK_SECONDS_AN_EVENT
        for lag in (*_QUICK_LAGS, None):
            contest.budget = contest.budget.renewed(seconds)
            with suppress(OutOfTime, NoAlignment):
                if lag is None:
                    steps = self._matching_nothing(contest)
                else:
                    steps = Product(self.scout.graph, self.variant, lag).first_run(contest.budget.check_grace)
                if steps is not None:
                    contest.offer_in_likely_orders(steps)
                    contest.doubt_costly_events()
            if contest.best is not None:
                return
        raise NoAlignment(reason, self._conflict(contest).transitions)

    def _matching_nothing(self, contest: Contest) -> list[Step] | None:
        """Any valid run of the net, after a log move for each event."""
        dropped = [(NONE, event) for event in range(len(self.variant.labels))]
        run = () if self.scout.ends_anywhere else search_classes(self.scout.graph).run
        if run is not None:
            return [*dropped, *((transition, NONE) for transition in run)]
        empty = Contest(
            self.structure,
            Observation((), 0, contest.observation.scale),
            AlignOptions(),
            contest.budget.renewed(GRACE_SECONDS),
        )
        with suppress(OutOfTime):
            VariantSearch(self.structure, Variant((), ()))._search(empty)
        contest.budget = contest.budget.renewed(0)
        return None if empty.best is None else [*dropped, *empty.best.steps]
