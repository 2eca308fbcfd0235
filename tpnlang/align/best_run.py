"""The best run found so far for one trace, which branch and bound (see `search`) calls the *incumbent*.

`Incumbent` times each run that is proposed, once, and keeps it only if it is strictly better. It also bounds
the cost of prefixes, and proposes variations of a run. No proof rests on those variations.
"""

from collections.abc import Callable, Container, Iterable, Sequence
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from tpnlang.align.budget import Budget, unlimited
from tpnlang.align.numbered_trace import (
    NONE,
    Observation,
    RunStep,
    StartStop,
    count_edits,
    firings,
    matched_pairs,
)
from tpnlang.align.timing.choose_engine import time_run
from tpnlang.align.timing.clamp import clamp_flows, clamping_cost, fit_unobserved, move_unobserved_early
from tpnlang.align.timing.problem import Infeasible, Prices, TimedRun, corrections, in_units, pose_problem
from tpnlang.model.alignment import AlignOptions
from tpnlang.model.causal_process import CausalProcess, unfold, unfold_midway
from tpnlang.model.firing_rule import TokenGame
from tpnlang.model.numbered_net import NumberedNet

NO_COST = Fraction(0)
_REORDERINGS = 2


def _silent_loop_bound(
    process: CausalProcess, observation: Observation, steps: Sequence[RunStep], edits_left: int
) -> int:
    """Bounds the cost, in ticks, of a prefix in fixed order, so that the search of a silent loop ends.

    Problem. A loop of unobserved firings costs nothing until the next event, so its prefixes are endless.

    Method. Add up the least time that a prefix takes after its last observed event. Compare that with the
    observed gap to the next event that must be matched.

    Why it is right. In fixed order, that event fires after the whole prefix. A move changes a gap by at most
    its size (see `bounds/missed_deadlines`). With k edits left, one of the next k + 1 events is matched, so
    the latest of them counts.

    Example. After `a` at 0, a silent step `[3, 3]` has fired four times, and `b` is observed at 10. Every run
    that begins so costs at least 2.

    Cost. O(n).
    """
    explained, structure = {event for _, event in steps}, process.structure
    to_come = [t for event, t in enumerate(observation.times) if t is not None and event not in explained]
    seen = [(node, time) for node, time in enumerate(observation.at_nodes(steps)) if time is not None]
    if not seen or len(to_come) <= edits_left:
        return 0
    (last, now), first = seen[-1], structure.bounds(observation.scale).first
    earliest = {last: now}
    for node, transition in enumerate(process.sequence[last:], last + 1):
        if (start := process.parents[node][0]) in earliest:
            now = max(now, earliest[start] + first[transition] - structure.intervals[transition].lower_open)
        earliest[node] = now
    return max(0, now - max(to_come[: edits_left + 1]))


def reorder_by_due_time(
    structure: NumberedNet,
    observation: Observation,
    steps: Sequence[RunStep],
    check: Callable[[], None] = unlimited,
) -> Sequence[RunStep]:
    """Moves each unobserved firing of a run in fixed order to when its own window wants it.

    The search puts off silent steps until they are needed, so this order is likelier to be valid. It is list
    scheduling by due time, in O(n²) at worst.
    """
    process = unfold(structure, firings(steps))
    problem = pose_problem(process, observation.at_nodes(steps), observation.scale, Prices(None, 1))
    origin, *times = move_unobserved_early(problem, fit_unobserved(problem, problem.observed))
    due, remaining = [], iter(times)
    for transition, _ in steps:
        due.append(origin if transition == NONE else next(remaining))
    unobserved = [index for index, (_, event) in enumerate(steps) if event == NONE]
    # Moving them all may block the run, through test arcs. Then only those move that cannot wait at all.
    instant = [index for index in unobserved if structure.intervals[steps[index][0]].upper == 0]
    return (
        _merged(structure, steps, due, unobserved, check)
        or _merged(structure, steps, due, instant, check)
        or steps
    )


def _merged(
    structure: NumberedNet,
    steps: Sequence[RunStep],
    due: list[int],
    movable: list[int],
    check: Callable[[], None],
) -> list[RunStep] | None:
    """Merges the movable steps among the others by due time. Returns None if the run then gets stuck."""
    others = sorted(movable, key=lambda index: (due[index], index))
    fixed = sorted(set(range(len(steps))) - set(movable), reverse=True)
    game, ordered = TokenGame(structure), []
    while fixed or others:
        check()
        ready = [index for index in fixed[-1:] if steps[index][0] == NONE or steps[index][0] in game.started]
        ready += islice((index for index in others if steps[index][0] in game.started), 1)
        if not ready:
            return None
        index = min(ready, key=lambda index: (due[index], index))
        ordered.append(steps[index])
        transition, _ = steps[index]
        if index in fixed[-1:]:
            fixed.pop()
        else:
            others.remove(index)
        if transition != NONE:
            game.fire(transition)
    return ordered


class Candidate(NamedTuple):
    steps: Sequence[RunStep]
    edits: int
    run: TimedRun


def _unmatched(steps: Sequence[RunStep], events: Container[int]) -> list[RunStep]:
    """Returns the same firings, with a log move and a model move for each of these events' matches."""
    changed: list[RunStep] = []
    for transition, event in steps:
        is_split = event in events and transition != NONE
        changed += [(NONE, event), (transition, NONE)] if is_split else [(transition, event)]
    return changed


class Incumbent:
    def __init__(
        self,
        structure: NumberedNet,
        observation: Observation,
        options: AlignOptions,
        budget: Budget,
        pairs: Sequence[StartStop] = (),
    ) -> None:
        self.pairs = pairs
        self.structure, self.observation, self.options, self.budget = structure, observation, options, budget
        self.prices = Prices.of(options)
        self.best: Candidate | None = None
        self.conflict: tuple[int, ...] = ()
        """The transitions in conflict in the first run that had no valid timing."""
        self.unproven: list[tuple[int, Fraction]] = []
        """The edits and a lower bound on the time cost of runs whose timing was cut short."""
        self._evaluated: dict[tuple[RunStep, ...], frozenset[int]] = {}
        self._in_fixed_order: set[tuple[RunStep, ...]] = set()

    def upper_bound(self, edits: int) -> Fraction | None:
        """A run with this many edits beats the best so far if its time cost is less than this."""
        if self.best is None:
            return None
        return self.options.objective.time_cost_to_beat(edits, self.best.edits, self.best.run.cost)

    def can_improve(self, edits: int, time_cost: Fraction = NO_COST) -> bool:
        upper_bound = self.upper_bound(edits)
        return upper_bound is None or time_cost < upper_bound

    def evaluate(self, steps: Sequence[RunStep]) -> frozenset[int]:
        """Times a complete run. Returns the transitions whose bounds cost it more than its windows did."""
        key = tuple(steps)
        if key not in self._evaluated:
            self._evaluated[key] = self._time(steps)
        return self._evaluated[key]

    def _time(self, steps: Sequence[RunStep]) -> frozenset[int]:
        process, edits = unfold(self.structure, firings(steps)), count_edits(self.structure, steps)
        observed, scale = self.observation.at_nodes(steps), self.observation.scale
        pairs, upper_bound = matched_pairs(self.pairs, steps), self.upper_bound(edits)
        try:
            run = time_run(process, observed, scale, self.prices, self.budget, upper_bound, pairs)
        except Infeasible as infeasible:
            self.conflict = self.conflict or infeasible.transitions
            binding = frozenset(infeasible.transitions)
        else:
            # No further firing lifts a `deadline` statement.
            binding = frozenset(each.transition for each in run.constraints if each.deadline is None)
            if run.lower_bound < run.cost:
                self.unproven.append((edits, run.lower_bound))
            if self.can_improve(edits, run.cost):
                self.best = Candidate(steps, edits, run)
        if not process.fixed_order:
            return binding
        self._in_fixed_order.add(tuple(steps))
        # Further firings would only add constraints.
        return frozenset()

    def clamped_cost(self, steps: Sequence[RunStep]) -> tuple[int, bool]:
        """Returns the cost in ticks of clamping the run's flows, and whether that keeps the deadlines."""
        observed, scale = self.observation.at_nodes(steps), self.observation.scale
        process, pairs = unfold(self.structure, firings(steps)), matched_pairs(self.pairs, steps)
        problem = pose_problem(process, observed, scale, self.prices, pairs)
        times = move_unobserved_early(problem, fit_unobserved(problem, observed))
        aligned = clamp_flows(problem, times) if pairs else times
        return clamping_cost(problem, times), all(span.is_kept(aligned) for span in problem.deadlines)

    def evaluate_in_likely_orders(self, steps: Sequence[RunStep]) -> None:
        self.evaluate(steps)
        for _ in range(_REORDERINGS):
            if tuple(steps) in self._in_fixed_order and self.can_improve(count_edits(self.structure, steps)):
                self.evaluate(
                    steps := reorder_by_due_time(
                        self.structure, self.observation, steps, self.budget.check_grace
                    )
                )

    def unmatch_costly_events(self) -> None:
        """Evaluates the best run again, with each event that costs more than two edits fired unobserved."""
        edit_cost, tried = self.options.edit_cost, None
        while edit_cost is not None and self.best is not None and self.best is not tried:
            tried = self.best
            problem, events = tried.run.problem, [NONE, *(e for t, e in tried.steps if t != NONE)]
            costly = {
                event
                for event, stamp, delay in zip(events, *corrections(problem, tried.run.timing), strict=True)
                if in_units(problem, self.prices.total([stamp], [delay])) > 2 * edit_cost
            }
            self.evaluate(_unmatched(tried.steps, costly))
            if self.budget.is_grace_spent():
                return

    def unmatch_stops(self, steps: Sequence[RunStep]) -> None:
        """While no run is valid, lifts the deadlines that stop at a transition in conflict, and then all."""
        stops = {pair.stop for pair in self.pairs}
        for lifted in ({event for t, event in steps if t in self.conflict} & stops, stops):
            if lifted and self.best is None:
                self.evaluate(_unmatched(steps, lifted))

    def bound(
        self, steps: Sequence[RunStep], edits_left: int, causal: bool, midway: Iterable[int] | None = None
    ) -> Fraction | None:
        """Bounds the time cost of all runs that begin with these steps. None means that none is valid.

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
            return NO_COST
        observed, scale = self.observation.at_nodes(steps), self.observation.scale
        pairs = matched_pairs(self.pairs, steps)
        if midway is not None:
            observed[0] = None
            # Between two branches, a delay from before these steps may mend a gap.
            if self.prices.delay is not None and not process.is_chain:
                pairs = []
            # Such a delay may also be what keeps a due date.
            elif self.prices.delay is not None:
                pairs = [pair._replace(due=None) for pair in pairs]
        replayed = process.fixed_order and self.best is None
        below = None if replayed or pairs else NO_COST
        try:
            run = time_run(process, observed, scale, self.prices, self.budget, below, pairs, not replayed)
        except Infeasible as infeasible:
            self.conflict = self.conflict or infeasible.transitions
            return None
        ticks = _silent_loop_bound(process, self.observation, steps, edits_left) if process.fixed_order else 0
        return max(run.lower_bound, Fraction(ticks * self.prices.cheapest, scale * self.prices.divisor))
