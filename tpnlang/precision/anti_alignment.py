"""The timed anti-alignment of one causal process: its valid timing that lies furthest from every case.

Problem. Maximise, over the valid timings, the distance from the nearest case. Even in a box this is the
max-min dispersion problem, which is NP-hard, and the optimum need not lie at a corner.

Method. Best-first spatial branch and bound over `relaxation`, many parts at a time. In turns with it, a tabu
search over the corners, where each flow is at an end of its window, finds far timings early.

Why it is right. Only a replayed timing becomes the best. A part is dropped only if its bound is no more than
the best, so at any moment the highest bound of the parts that are left holds for all valid timings.

Cost. Exponentially many parts at worst. One call of `advance` takes some hundredths of a second.

Source. Chatain and Rino, "Timed Alignments" (2022), pose the problem. Anti-alignments without time are from
Chatain and Carmona, "Anti-alignments in Conformance Checking" (2016).
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property
from heapq import heappop, heappush
from itertools import count

import numpy as np

from tpnlang.precision.relaxation import Part, Relaxation
from tpnlang.precision.timings import Floats, Timings, ValidTiming

_NUMBERS_IN_A_TURN = 400_000
_MOST_NODES = 300
"""The programmes are dense, so a longer process gets only the search over corners, and its first bound."""
_MOST_NUMBERS_QUEUED = 40_000_000
_REPLAYS_IN_A_TURN = 4
_CORNER_STEPS_IN_A_TURN = 8
_CORNER_STEPS_TO_RESTART = 64
_CORNER_TURNS_PER_FLOW = 4


class AntiAlignmentSearch:
    def __init__(self, timings: Timings) -> None:
        """Makes a first bound, in O(cases × nodes)."""
        self.timings = timings
        self.best: ValidTiming | None = None
        furthest = np.maximum(timings.latest - timings.cases, timings.cases - timings.earliest)
        self._order = count(1)
        self._queue: list[tuple[float, int, Part | None]] = [(-float(furthest.sum(axis=1).min()), 0, None)]
        """The parts that are left, after their negated bounds. None stands for the whole."""
        self._undecided = -np.inf
        self._corner_turns = self._search_corners()
        self._has_corners = True

    def begin(self) -> None:
        """Makes a first answer. With one case and no constraints, it is the optimum under delay."""
        lower, upper, first = self.timings.lower, self.timings.upper, self.timings.first_case
        self._try(np.array([lower, upper, np.where(2 * first < lower + upper, upper, lower), first]))

    @property
    def distance(self) -> Fraction:
        return self.best.distance if self.best else Fraction(0)

    @property
    def is_optimal(self) -> bool:
        """With no `best`, it says that the process has no valid timing."""
        return self._bound <= self._enough

    @property
    def upper_bound(self) -> Fraction:
        return self.distance if self.is_optimal else max(self.distance, Fraction(self._bound))

    @property
    def can_advance(self) -> bool:
        return not self.is_optimal and (self._has_corners or self._can_branch)

    @property
    def _can_branch(self) -> bool:
        nodes = len(self.timings.lower)
        has_room = nodes <= _MOST_NODES and len(self._queue) * (2 * nodes + 50) < _MOST_NUMBERS_QUEUED
        return has_room and bool(self._queue) and -self._queue[0][0] > self._enough

    @property
    def _bound(self) -> float:
        return max(self._undecided, -self._queue[0][0] if self._queue else -np.inf)

    @property
    def _enough(self) -> float:
        """A timing that is no further than this is no improvement."""
        return float(self.best.distance) + self.timings.tolerance if self.best else -1

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self.timings)

    def advance(self, is_spent: Callable[[], bool]) -> None:
        if self._can_branch:
            self._branch(is_spent)
        if self._has_corners and not self.is_optimal:
            self._has_corners = next(self._corner_turns, False)

    def _branch(self, is_spent: Callable[[], bool]) -> None:
        queue, enough, relaxation = self._queue, self._enough, self._relaxation
        parts, most, highest = list[Part](), _NUMBERS_IN_A_TURN // relaxation.work + 1, -queue[0][0]
        while queue and -queue[0][0] > enough and len(parts) < most:
            parts.append(heappop(queue)[2] or relaxation.whole())
        flows, splits = relaxation.bounded(parts, enough, is_spent)
        self._try(flows)
        enough = self._enough
        for bound, pieces in splits:
            if bound > enough:
                if not pieces:
                    self._undecided = max(self._undecided, min(bound, highest))
                for piece in pieces:
                    heappush(queue, (-min(bound, highest), -next(self._order), piece))

    def _try(self, flows: Floats, distances: Floats | None = None) -> None:
        """Replays the furthest of these timings, until one is valid or none is an improvement."""
        distances = self.timings.distances(flows) if distances is None else distances
        for index in np.argsort(-distances, kind="stable")[:_REPLAYS_IN_A_TURN]:
            if distances[index] <= self._enough - self.timings.tolerance / 2:
                return
            found = self.timings.replayed(flows[index])
            if found and (self.best is None or found.distance > self.best.distance):
                self.best = found

    def _search_corners(self) -> Iterator[bool]:
        """Moves several walkers to their best neighbours, but not back at once. Yields after each turn."""
        timings, random = self.timings, np.random.default_rng(0)
        free = np.flatnonzero(timings.lower < timings.upper)
        numbers = (len(timings.lower) + timings.cases.size // 16) * _CORNER_STEPS_IN_A_TURN
        tried = max(min(len(free), _NUMBERS_IN_A_TURN * 8 // numbers), 1)
        walkers = min(_NUMBERS_IN_A_TURN * 8 // (numbers * tried) + 1, 2 ** len(free) // 256 + 1)
        flows = barred_until = np.zeros((walkers, len(timings.lower)))
        every, ends = np.arange(walkers), timings.lower + timings.upper
        for step in range(
            min(_CORNER_TURNS_PER_FLOW * len(free) * _CORNER_STEPS_IN_A_TURN, 2 ** len(free) - 1)
        ):
            if step % _CORNER_STEPS_TO_RESTART == 0:
                is_late = random.random(flows.shape) < random.random((walkers, 1))
                flows = np.where(is_late, timings.upper, timings.lower)
                barred_until = np.zeros_like(flows)
            nodes = random.permutation(free)[:tried]
            neighbours = np.repeat(flows[:, None], tried, axis=1)
            neighbours[:, range(tried), nodes] = ends[nodes] - flows[:, nodes]
            distances = timings.distances(neighbours.reshape(-1, len(ends)))
            self._try(neighbours.reshape(-1, len(ends)), distances)
            best = np.where(barred_until[:, nodes] > step, -np.inf, distances.reshape(walkers, -1)).argmax(
                axis=1
            )
            flows = neighbours[every, best]
            barred_until[every, nodes[best]] = step + 2 + random.integers(len(free) // 4 + 1, size=walkers)
            if (step + 1) % _CORNER_STEPS_IN_A_TURN == 0:
                yield True
