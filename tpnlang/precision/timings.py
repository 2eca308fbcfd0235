"""The valid timings of one causal process, and their distances from its cases. Times are in ticks.

A timing is given by its flows, since any flows within the windows make one. Its *coordinates* are what the
metric compares: the times of its visible firings under stamp, and their flows under delay. Searches work on
arrays of floats, with a row for each timing; `replayed` alone says what is valid, and is exact.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from tpnlang.align.timing.clamp import flows_of
from tpnlang.align.timing.problem import INTEGERS, MinMax, Problem
from tpnlang.align.timing.replay_constraints import broken_constraints
from tpnlang.model.log_alignment import Ticks
from tpnlang.precision.constraints import Constraint, Option, options_of, order_that_keeps_deadlines
from tpnlang.precision.results import Distance, TimedFirings

Floats = NDArray[np.float64]
TOLERANCE = 1e-7
"""Distances that differ by less than this share of a process's `span` count as equal."""
_ARRAYS = MinMax(np.minimum, np.maximum)
_LARGEST_DENOMINATOR = 10_000


def times_of(problem: Problem, flows: Any, ops: MinMax = INTEGERS) -> list[Any]:
    """The time of each node, given its flow as a number or as an array."""
    times = [flows[0]]
    for node, parents in enumerate(problem.parents[1:], 1):
        times.append(ops.latest(times, parents) + flows[node])
    return times


class ValidTiming(NamedTuple):
    distance: Fraction
    nearest: int
    """The column of the nearest case."""
    run: TimedFirings


class Timings:
    def __init__(
        self, windows: Problem, times: Ticks, longest: Ticks, metric: Distance, lacks_origin: bool
    ) -> None:
        """`times` has a column for each case. A flow with no upper bound is held to `longest`."""
        process, structure = windows.process, windows.process.structure
        self.metric = metric
        self.visible = [node for node, t in enumerate(process.sequence, 1) if structure.label[t] >= 0]
        self.problem = problem = windows
        self.constraints: list[Constraint] = []
        """What a timing must keep beyond the windows. Each replay that fails adds to it."""
        upper = [0, *problem.upper[1:]]
        if lacks_origin:
            self._begin_with_an_event(upper)
        self.held = {process.sequence[node - 1] for node, most in enumerate(upper) if most is None}
        self._upper = [
            max(int(longest[process.sequence[node - 1]]), problem.lower[node]) if most is None else most
            for node, most in enumerate(upper)
        ]
        self.lower, self.upper = np.array(problem.lower, np.float64), np.array(self._upper, np.float64)
        earliest, latest = self._coordinates(problem.lower), self._coordinates(self._upper)
        self.span = sum(latest) - sum(earliest)
        """The distance from the earliest timing to the latest."""
        self.tolerance = TOLERANCE * self.span
        self.earliest, self.latest = np.array([earliest, latest], float)
        flows = np.array([times[0], *flows_of(problem, list(times), _ARRAYS)[1:]])
        self._exact = (times if metric == "stamp" else flows)[self.visible].T
        self.first_case: Floats = flows[:, 0].astype(float)
        self._all_cases = self._exact.astype(float)
        self.cases: Floats = np.unique(self._all_cases, axis=0) if times.shape[1] > 1 else self._all_cases
        """The distinct coordinates of the cases."""

    def _begin_with_an_event(self, upper: list[int | None]) -> None:
        """Makes one of the visible firings that can come first come as early as it can, as in the cases."""
        problem, visible = self.problem, set(self.visible)
        follows_event = [False]
        for parents in problem.parents[1:]:
            follows_event.append(any(follows_event[parent] or parent in visible for parent in parents))
        openers = [node for node in self.visible if not follows_event[node]]
        if len(openers) == 1:
            pending = set(openers)
            for node in range(openers[0], 0, -1):
                if node in pending:
                    upper[node] = problem.lower[node]
                    pending.update(problem.parents[node])
        elif openers:
            earliest = times_of(problem, problem.lower)
            self.constraints.append(tuple(Option(((node, 1),), earliest[node]) for node in openers))

    def _coordinates(self, flows: Sequence[int]) -> list[int]:
        values = times_of(self.problem, flows) if self.metric == "stamp" else flows
        return [values[node] for node in self.visible]

    def times(self, flows: Floats) -> Floats:
        return np.array(times_of(self.problem, flows.T, _ARRAYS)).T

    def distances(self, flows: Floats) -> Floats:
        """How far each timing lies from its nearest case; -inf if it breaks a known constraint."""
        times = self.times(flows) if self.constraints or self.metric == "stamp" else flows
        points = (times if self.metric == "stamp" else flows)[:, self.visible]
        distances: Floats = cdist(points, self.cases, "cityblock").min(axis=1)
        for constraint in self.constraints:
            distances[_excess(constraint, times) > self.tolerance / 100] = -np.inf
        return distances

    def replayed(self, wanted: Floats) -> ValidTiming | None:
        """The timing with these flows made exact, if the firing rule and the deadlines accept it."""
        problem, process = self.problem, self.problem.process
        flows: list[Any] = [int(flow) for flow in np.rint(wanted).tolist()]
        rests = wanted - np.rint(wanted)
        for node in np.flatnonzero(abs(rests) > self.tolerance / (100 * len(flows))).tolist():
            flows[node] += Fraction(rests[node]).limit_denominator(_LARGEST_DENOMINATOR)
        flows = list(map(INTEGERS.clamp, flows, problem.lower, self._upper))
        parts = lcm(*(flow.denominator for flow in flows))
        flows = [int(flow * parts) for flow in flows]
        times = times_of(problem, flows)
        broken = [options_of(each) for each in broken_constraints(problem, times, parts)]
        order = process.firing_order(times)[1:]
        if not broken:
            order, broken = order_that_keeps_deadlines(problem, order, times, parts)
        self.constraints += (each for each in dict.fromkeys(broken) if each not in self.constraints)
        if broken:
            return None
        transitions, scale = process.structure.net.transitions, parts * problem.scale
        run = tuple((transitions[process.sequence[node - 1]], Fraction(times[node], scale)) for node in order)
        point = np.array(self._coordinates(flows), object)
        rough = abs(self._all_cases - (point / parts).astype(float)).sum(axis=1)
        near = np.flatnonzero(rough <= rough.min() + self.tolerance)
        exact = abs(self._exact[near].astype(object) * parts - point).sum(axis=1)
        return ValidTiming(Fraction(int(exact.min()), parts), int(near[exact.argmin()]), run)


def _excess(constraint: Constraint, times: Floats) -> Floats:
    """By how much each row of times breaks the option that it comes closest to keeping."""
    sums = [np.sum([times[:, n] * factor for n, factor in terms], 0) - most for terms, most in constraint]
    least: Floats = np.min(sums, axis=0)
    return least
