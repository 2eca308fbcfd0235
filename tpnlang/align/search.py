"""The best alignment of one trace.

Problem. Among all valid timed runs of the net, find the one that ranks first under the objective.

Method. Branch and bound. The *incumbent* is the best run so far (`best_run`), and `timing/choose_engine`
times each run that is proposed to it. The phases below follow one another until no unseen run can improve on
the incumbent.

1. Find a *first run* with the fewest edits, ignoring time. It comes from plain replay,
   or else from the net's edit automaton (`labels/automaton`), or else from A* (`labels/astar`).
   If it costs no time, it is the answer.
2. Bound the time cost of all runs with those edits: by the least late of them (`bounds/least_late_run`), and
   by the `deadline` statements that the stamps miss (`bounds/missed_deadlines`). Most often the first run
   attains the bound. If not, try the runs that gave the bound.
3. If only a few of the runs with those edits differ in their timing (`labels/dominance`), time each.
4. Otherwise search them by prefix (`branch_and_bound`, `bounds/remaining_cost`). A *level* holds the runs
   with at most some number of edits. The next level is searched if this one has no valid timing, or if edits
   have a price and one more might pay.
5. If the budget ends before any run is valid, settle for a beam search, or for matching no event.

Why it is right. A run is passed over only where a lower bound shows that it cannot improve on the incumbent.
If the budget ends first, the answer carries the least such bound and is not called optimal. If a net has no
valid run to its final marking, a search of its state classes proves that, and the error names the transitions
in conflict.

Equal answers. A run replaces the incumbent only if it is strictly better, and the order of the proposals
depends on nothing but the net and the trace. `batch/solve` takes the same phases for many cases at once.

Cost. Near linear in the trace up to phase 2, and exponential at worst after it.

Source. The problem and its first two metrics are from Chatain and Rino, "Timed Alignments" (2022).
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, lru_cache
from math import inf
from typing import Literal, NamedTuple

from tpnlang.align.best_run import NO_COST, Candidate, Incumbent
from tpnlang.align.bounds.least_late_run import least_lateness
from tpnlang.align.bounds.missed_deadlines import least_excess
from tpnlang.align.budget import GRACE_SECONDS, Budget, OutOfStates, OutOfTime, unlimited
from tpnlang.align.labels.astar import Product
from tpnlang.align.labels.automaton import edit_table
from tpnlang.align.labels.reduced_markings import ReducedGraph, graph_of, graph_of_all_runs
from tpnlang.align.numbered_trace import (
    NONE,
    UNKNOWN,
    Observation,
    RunStep,
    Variant,
    count_edits,
    verify_steps,
)
from tpnlang.analysis.timed.state_classes import search_classes
from tpnlang.model.alignment import AlignOptions, NoAlignment
from tpnlang.model.firing_rule import put, take
from tpnlang.model.numbered_net import SILENT, NumberedNet

_LONGEST_FOR_FEW_RUNS = 64
_FIRST_STATES = 256
_BEAM_WIDTHS = (6, 0)
_QUICK_SECONDS_AN_EVENT = 1e-4


def _sole_fitting_run(structure: NumberedNet, variant: Variant) -> list[RunStep] | None:
    """Finds the run without edits by token replay. Returns None if there is none, or might be another.

    Each event must find exactly one enabled transition with its label, and silent steps must be forced. No
    choice is ever made, so there is no other run, and the search can skip that whole level. The cost is
    linear in the trace, whatever the size of the net.
    """
    has_silent = SILENT in structure.label
    if any(variant.tied) or UNKNOWN in variant.labels:
        return None
    if has_silent and (variant.partial or not _silent_steps_are_forced(structure)):
        return None
    tokens, steps = dict(structure.initial), list[RunStep]()

    def fire(transition: int, event: int) -> list[int]:
        take(tokens, structure.inputs[transition])
        put(tokens, structure.outputs[transition])
        steps.append((transition, event))
        return [place for place, _ in structure.outputs[transition]]

    def fire_silent_after(places: Iterable[int]) -> None:
        queue = list(places) if has_silent else []
        for place in queue:
            for transition in structure.consumers[place]:
                if structure.label[transition] == SILENT and structure.is_enabled(transition, tokens):
                    queue += fire(transition, NONE)

    fire_silent_after(structure.initial)
    for event, label in enumerate(variant.labels):
        enabled = [t for t in structure.labelled[label] if structure.is_enabled(t, tokens)]
        if len(enabled) != 1:
            return None
        fire_silent_after(fire(enabled[0], event))
    return steps if variant.partial or structure.final in (None, tokens) else None


@lru_cache(maxsize=8)
def _silent_steps_are_forced(structure: NumberedNet) -> bool:
    """Whether each silent step, once enabled, fires in every complete run, and it cannot matter when.

    That holds where no place is filled twice, and a silent step's tokens have nowhere else to go or stay.
    """
    final = structure.final
    if final is None or structure.testers or structure.higher:
        return False
    for place, producers in enumerate(structure.producers):
        if len(producers) + structure.initial.get(place, 0) > 1:
            return False
        consumers = structure.consumers[place]
        if (len(consumers) > 1 or place in final) and any(structure.label[t] == SILENT for t in consumers):
            return False
    return all(weight == 1 for outputs in structure.outputs for _, weight in outputs)


class SearchResult(NamedTuple):
    best: Candidate
    optimal: bool
    lower_bound: Fraction
    edits_bound: int


class VariantSearch:
    """Aligns cases of one variant, sharing the label work among them."""

    def __init__(
        self, structure: NumberedNet, variant: Variant, check: Callable[[], None] = unlimited
    ) -> None:
        """If `check` runs out of time, the search goes without an edit table."""
        self.structure, self.variant = structure, variant
        self.sole_run = _sole_fitting_run(structure, variant)
        self.table = None
        if self.sole_run is None:
            with suppress(OutOfTime):
                self.table = edit_table(structure, variant, check)
        self._first_run = self.table.first_run() if self.table else self.sole_run
        self._few_runs: list[list[RunStep]] | None = None
        self._has_gone_further = False

    @cached_property
    def reduced_product(self) -> Product:
        """The product that has a run with the fewest edits, but perhaps not each order of it."""
        return Product(graph_of(self.structure), self.variant, self.table)

    @cached_property
    def product(self) -> Product:
        """The product that has all runs."""
        graph = graph_of_all_runs(self.structure)
        return self.reduced_product if graph.causal else Product(graph, self.variant)

    def first_run(self, check: Callable[[], None]) -> list[RunStep] | None:
        """A run with the fewest edits, whatever its timing."""
        if self._first_run is None:
            self._first_run = self.reduced_product.first_run(check)
        return self._first_run

    @property
    def fewest_edits(self) -> int:
        if self._first_run is None:
            return self.reduced_product.fewest_edits
        return self.table.edits if self.table else count_edits(self.structure, self._first_run)

    def few_runs(self, observation: Observation, check: Callable[[], None]) -> list[list[RunStep]]:
        """The runs with the fewest edits that matter; none if they are many or long.

        Call `first_run` before. Every call must have times for the same events.
        """
        if self.sole_run is not None:
            return [self.sole_run]
        is_short = len(self.variant.labels) <= _LONGEST_FOR_FEW_RUNS
        if self._first_run is not None and self._first_run_covers_all(observation):
            return [self._first_run]
        if self._few_runs is None and self._first_run is not None and is_short:
            from tpnlang.align.labels.dominance import PrefixDominance, few_runs

            dominance = None
            if self.product.graph.causal:
                dominance = PrefixDominance(self.structure, observation, self.variant.pairs, False, False)
            self._has_gone_further |= dominance is None
            self._few_runs = few_runs(self.product, self._first_run, dominance, check)
        return self._few_runs or []

    def _first_run_covers_all(self, observation: Observation) -> bool:
        from tpnlang.align.labels.dominance import covers_all_runs

        if self.table is None or None in observation.times or (self.variant.pairs and any(self.variant.tied)):
            return False
        return covers_all_runs(self.table)

    def bounds_lateness(self, options: AlignOptions) -> bool:
        """Whether `bounds/least_late_run` applies, given that every event has a time."""
        return options.edit_cost is None and self.table is not None

    def align(self, observation: Observation, options: AlignOptions, budget: Budget) -> SearchResult:
        incumbent = Incumbent(self.structure, observation, options, budget, self.variant.pairs)
        if self._has_gone_further:
            # How far a product is explored decides among equal runs, so no case may inherit that.
            self.forget_product()
        try:
            self._search(incumbent)
        except OutOfTime as reason:
            if incumbent.best is None:
                self._find_any_valid(incumbent, "states" if isinstance(reason, OutOfStates) else "budget")
        if incumbent.best is None:
            raise self._conflict(incumbent)
        verify_steps(self.structure, self.variant, incumbent.best.steps)
        open_ends = [end for end in incumbent.unproven if incumbent.can_improve(*end)]
        ends = [*open_ends, (incumbent.best.edits, incumbent.best.run.cost)]
        bound = min(options.objective.cost(*end) for end in ends)
        return SearchResult(incumbent.best, not open_ends, bound, min(edits for edits, _ in ends))

    def forget_product(self) -> None:
        self._has_gone_further = False
        self.__dict__.pop("product", None)
        self.__dict__.pop("reduced_product", None)

    def _try_first(self, incumbent: Incumbent, first: list[RunStep]) -> tuple[Fraction, list[list[RunStep]]]:
        """Runs phases 1 and 2. Returns the bound, and runs that may attain it."""
        (stamps, origin, scale), prices, found = incumbent.observation, incumbent.prices, None
        times, stamps_move = [time for time in stamps if time is not None], prices.stamp is not None
        applies = self.bounds_lateness(incumbent.options) and len(times) == len(stamps)
        if applies and stamps_move and self._first_run_covers_all(incumbent.observation):
            applies = bool(incumbent.evaluate(first))
        if applies and self.table is not None and (cost := incumbent.clamped_cost(first)[0]):
            with suppress(OutOfTime):
                found = least_lateness(
                    self.table, times, origin, scale, cost, incumbent.budget.check, stamps_move
                )
        ticks, likely = found.bound if found else 0, [found.steps] if found and found.steps else []
        if likely and not stamps_move and incumbent.clamped_cost(likely[0]) == (ticks, True):
            incumbent.evaluate(likely[0])
        incumbent.evaluate_in_likely_orders(first)
        if likely and not stamps_move:
            incumbent.evaluate(likely[0])
        tick = Fraction(prices.cheapest, scale * prices.divisor)
        if self.variant.pairs and not self._is_settled(incumbent, ticks * tick):
            observation, edits, check = incumbent.observation, self.fewest_edits, incumbent.budget.check_grace
            excess = least_excess(self.structure, self.variant, self.table, observation, edits, prices, check)
            ticks, likely = max(ticks, excess.bound), likely + excess.runs
        return ticks * tick, likely

    def _is_settled(self, incumbent: Incumbent, least: Fraction) -> bool:
        return self.sole_run is not None or not incumbent.can_improve(self.fewest_edits, least)

    def _try_few_runs(self, incumbent: Incumbent, least: Fraction, likely: list[list[RunStep]]) -> bool:
        """Runs phase 3. Returns True if no run with the fewest edits is left that could be better."""
        if self._is_settled(incumbent, least):
            return True
        is_causal = graph_of(self.structure).causal
        runs = self.few_runs(incumbent.observation, incumbent.budget.check) if is_causal else []
        binding_bounds: set[int] = set()
        for steps in runs or likely:
            incumbent.budget.check()
            binding_bounds |= incumbent.evaluate(steps)
            if not incumbent.can_improve(self.fewest_edits, least):
                return True
        # Further silent steps might lift an upper bound that stood in the way.
        return bool(runs) and not binding_bounds

    def _search(self, incumbent: Incumbent) -> None:
        """Runs phases 1 to 4. If cut short, it leaves bounds on the unseen runs in `incumbent.unproven`."""
        unseen, level, least = 0, None, NO_COST
        try:
            if (first := self.first_run(incumbent.budget.check)) is None:
                raise self._why_no_run(incumbent)
            least, likely = self._try_first(incumbent, first)
            unseen = edits = self.fewest_edits + self._try_few_runs(incumbent, least, likely)
            incumbent.unmatch_costly_events()
            while incumbent.can_improve(unseen):
                # Few traces get this far, and the others need not wait for these to load.
                from tpnlang.align.bounds.remaining_cost import search_level
                from tpnlang.align.branch_and_bound import EditLevel

                if incumbent.best is None and self._has_no_valid_run():
                    raise self._conflict(incumbent)
                if not self._explore(incumbent, edits, unseen):
                    return
                level = EditLevel(self.product, incumbent, edits)
                level.lower_bound = level.score(least) if edits == self.fewest_edits else 0
                if search_level(level, len(self.variant.labels)):
                    # With nothing to prune by, the search has seen whether any run has more edits.
                    if incumbent.best is None and not level.has_skipped_runs and self.product.is_exhausted:
                        return
                    unseen = edits + 1
                edits, level = self._next_level(incumbent, edits), None
        except OutOfTime:
            if level is None:
                unseen = max(unseen, self.fewest_edits)
                least = least if unseen == self.fewest_edits else NO_COST
                incumbent.unproven += [(unseen, least), (unseen + 1, NO_COST)]
                incumbent.unmatch_costly_events()
            else:
                least = Fraction(max(level.lower_bound - unseen * level.edit_price, 0), level.scale)
                incumbent.unproven += [(unseen, least), (level.edits + 1, NO_COST)]
            raise

    def _explore(self, incumbent: Incumbent, edits: int, unseen: int) -> bool:
        """Explores a level, trying runs as it grows, for it may be endless. False means it is not needed."""
        from tpnlang.align.branch_and_bound import EditLevel, evaluate_runs

        self._has_gone_further |= edits > self.fewest_edits or not self.product.graph.causal
        states = inf if self.product.graph.causal else _FIRST_STATES
        while not self.product.explore(edits, incumbent.budget.check, states):
            evaluate_runs(EditLevel(self.product, incumbent, edits), most_timings=states / 2)
            if not incumbent.can_improve(unseen):
                return False
            states *= 2
        return True

    def _next_level(self, incumbent: Incumbent, edits: int) -> int:
        """Picks the next level. With priced edits only the last needs a full search, so steps double."""
        following = edits + 1
        if incumbent.options.edit_cost is not None and incumbent.best is not None:
            while following < 2 * edits - self.fewest_edits and incumbent.can_improve(following + 1):
                following += 1
        return following if incumbent.can_improve(following) else edits

    def _has_no_valid_run(self) -> bool:
        return not self.reduced_product.ends_anywhere and search_classes(self.structure).none_exists

    def _conflict(self, incumbent: Incumbent) -> NoAlignment:
        return NoAlignment("conflict", tuple(self.structure.net.transitions[t] for t in incumbent.conflict))

    def _why_no_run(self, incumbent: Incumbent) -> NoAlignment:
        if not all(self.reduced_product.graph.usable):
            untimed = Product(ReducedGraph(self.structure, with_dead=True), Variant((), ()))
            if (steps := untimed.first_run(incumbent.budget.check)) is not None:
                incumbent.evaluate(steps)
                return self._conflict(incumbent)
        return NoAlignment("unreachable")

    def _find_any_valid(self, incumbent: Incumbent, reason: Literal["budget", "states"]) -> None:
        """Looks for some valid alignment: by a quick search, or else by matching no event at all."""
        seconds = len(self.variant.labels) * _QUICK_SECONDS_AN_EVENT
        for beam_width in (*_BEAM_WIDTHS, None):
            incumbent.budget = incumbent.budget.renewed(seconds)
            with suppress(OutOfTime, NoAlignment):
                if beam_width is None:
                    steps = self._matching_nothing(incumbent)
                else:
                    steps = Product(
                        self.reduced_product.graph, self.variant, self.table, beam_width
                    ).first_run(incumbent.budget.check_grace)
                if steps is not None:
                    incumbent.evaluate_in_likely_orders(steps)
                    incumbent.unmatch_stops(steps)
                    incumbent.unmatch_costly_events()
            if incumbent.best is not None:
                return
        raise NoAlignment(reason, self._conflict(incumbent).transitions)

    def _matching_nothing(self, incumbent: Incumbent) -> list[RunStep] | None:
        """Any valid run of the net, after a log move for each event."""
        dropped = [(NONE, event) for event in range(len(self.variant.labels))]
        run = () if self.reduced_product.ends_anywhere else search_classes(self.structure).run
        if run is not None:
            return [*dropped, *((transition, NONE) for transition in run)]
        empty = Incumbent(
            self.structure,
            Observation((), 0, incumbent.observation.scale),
            AlignOptions(),
            incumbent.budget.renewed(GRACE_SECONDS),
        )
        with suppress(OutOfTime):
            VariantSearch(self.structure, Variant((), ()))._search(empty)
        incumbent.budget = incumbent.budget.renewed(0)
        return None if empty.best is None else [*dropped, *empty.best.steps]
