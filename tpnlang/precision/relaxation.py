"""Upper bounds on the distance from the nearest case, within parts of a process's timings.

Problem. The distance from one case is a sum of convex terms, `|coordinate − the case's|`, so maximising it is
no linear programme. Nor is a join, which its latest parent enables, or a constraint with options.

Method. A *part* is a box of the variables, and some chosen options. In it, each term becomes its chord,
a join is only enabled no earlier than its parents, and options that are not chosen are left out. Only the
cases nearest to the box count. The variables are each node's coordinate and each join's enabling time.

Why it is right. A chord lies above a convex function, and fewer cases or constraints only raise the maximum.
A part is split where the solution gains most from this: at a case's coordinate, or into the options. Its
pieces cover it. Once no case's coordinate lies inside the box, the chords are exact.

Cost. O(cases × nodes) for each part, and one linear programme.

Source. Falk and Soland, "An algorithm for separable nonconvex programming problems" (1969).
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from tpnlang.precision.batched_simplex import Programmes, Solutions, maximise
from tpnlang.precision.timings import Floats, Timings

_NEAREST_CASES = 32


class Part(NamedTuple):
    box: Floats
    """The least and the most of each variable, in two rows."""
    chosen: tuple[int, ...]
    """The options that hold in it, as indices into the relaxation's rows."""


class Bounded(NamedTuple):
    """The parts whose bounds leave room for a further timing."""

    flows: Floats
    """For each, the timing at the optimum of its relaxation."""
    pieces: list[tuple[float, list[Part]]]
    """For each, its bound and what it splits into. A part that is a single point has no pieces."""


class Relaxation:
    def __init__(self, timings: Timings) -> None:
        self._timings, parents = timings, timings.problem.parents
        self._joins = [node for node, each in enumerate(parents) if len(each) > 1]
        variables = np.eye(len(parents) + len(self._joins))
        self._enabling = dict(zip(self._joins, range(len(parents), len(variables)), strict=True))
        self._time, self._flow = np.zeros((2, len(parents), len(variables)))
        for node in range(1, len(parents)):
            join = self._enabling.get(node)
            enabled = self._time[parents[node][0]] if join is None else variables[join]
            self._time[node] = variables[node] + (0 if timings.metric == "stamp" else enabled)
            self._flow[node] = self._time[node] - enabled
        self._rows = np.zeros((1, len(variables) + 1))
        """Each row ends with its limit. The first always holds, and pads the parts that have few."""
        self._choices: list[list[int]] = []
        self._known_constraints, self._knows_joins = 0, False
        self._always = [0]
        if timings.metric == "stamp":
            self._always += self._added(self._flow[1:], timings.upper[1:])
            self._always += self._added(-self._flow[1:], -timings.lower[1:])
        pasts = timings.problem.process.pasts
        self._follows = np.array(
            [[pasts[a] >> b & 1 for b in timings.visible] for a in timings.visible], float
        )
        self._nearest = min(len(timings.cases), _NEAREST_CASES + len(timings.visible))

    @property
    def work(self) -> int:
        """About how many numbers one part takes."""
        size = self._rows.shape[1]
        return (2 * size + self._nearest + len(self._always)) * size + len(self._timings.cases)

    def whole(self) -> Part:
        timings = self._timings
        flows = np.array([timings.lower, timings.upper])
        times = timings.times(flows)
        own = times if timings.metric == "stamp" else flows
        return Part(np.column_stack([own, (times - flows)[:, self._joins]]), ())

    def _added(self, rows: Floats, limits: Floats) -> list[int]:
        self._rows = np.concatenate([self._rows, np.column_stack([rows, limits])])
        return list(range(len(self._rows) - len(rows), len(self._rows)))

    def _add_new_constraints(self) -> None:
        """Under delay and without constraints, no time matters, and so no join does."""
        timings, time = self._timings, self._time
        if not self._knows_joins and (timings.constraints or timings.metric == "stamp"):
            self._knows_joins = True
            for node in self._joins:
                waits = time[node] - self._flow[node] - time[list(timings.problem.parents[node])]
                self._always += self._added(-waits, np.zeros(len(waits)))
                self._choices.append(self._added(waits, np.zeros(len(waits))))
        for constraint in timings.constraints[self._known_constraints :]:
            rows = [sum(time[node] * factor for node, factor in terms) for terms, _ in constraint]
            options = self._added(np.array(rows), np.array([most for _, most in constraint], float))
            if len(options) == 1:
                self._always += options
            else:
                self._choices.append(options)
        self._known_constraints = len(timings.constraints)

    def bounded(self, parts: Sequence[Part], enough: float, is_spent: Callable[[], bool]) -> Bounded:
        """Bounds the parts, and leaves out those in which no timing is further than `enough`."""
        self._add_new_constraints()
        timings, boxes = self._timings, np.array([part.box for part in parts])
        low, high = boxes[:, 0], boxes[:, 1]
        if timings.metric == "stamp":
            self._narrow(low, high)
        cases = self._nearest_cases(low[:, timings.visible], high[:, timings.visible])
        programmes = self._programmes(cases, low, high, [part.chosen for part in parts])
        # A programme that stopped right at `enough` might be kept for its rounding, and split for ever.
        solved = maximise(programmes, enough - timings.tolerance / 2, timings.tolerance / 1000, is_spent)
        kept = np.flatnonzero(solved.bound > enough)
        solved = Solutions(*(column[kept] for column in solved))
        narrowed = [Part(boxes[index], parts[index].chosen) for index in kept.tolist()]
        pieces = self._pieces(narrowed, boxes[kept], cases[kept], solved)
        flows = np.clip(solved.x @ self._flow.T, timings.lower, timings.upper)
        return Bounded(flows, list(zip(solved.bound.tolist(), pieces, strict=True)))

    def _narrow(self, low: Floats, high: Floats) -> None:
        """Narrows the boxes of the times to what the windows let them reach, which shortens the chords."""
        timings = self._timings
        nodes = [
            (node, list(parents), self._enabling.get(node, parents[0]))
            for node, parents in enumerate(timings.problem.parents[1:], 1)
        ]
        for node, parents, enabling in reversed(nodes):
            low[:, enabling] = np.maximum(low[:, enabling], low[:, node] - timings.upper[node])
            high[:, enabling] = np.minimum(high[:, enabling], high[:, node] - timings.lower[node])
            high[:, parents] = np.minimum(high[:, parents], high[:, [enabling]])
        for node, parents, enabling in nodes:
            low[:, enabling] = np.maximum(low[:, enabling], low[:, parents].max(axis=1))
            high[:, enabling] = np.minimum(high[:, enabling], high[:, parents].max(axis=1))
            low[:, node] = np.maximum(low[:, node], low[:, enabling] + timings.lower[node])
            high[:, node] = np.minimum(high[:, node], high[:, enabling] + timings.upper[node])
        # An empty box stays a box, so that the programme's rows show that it has no timing.
        np.maximum(high, low, out=high)

    def _nearest_cases(self, low: Floats, high: Floats) -> Floats:
        cases = self._timings.cases
        if len(cases) == self._nearest:
            return np.broadcast_to(cases, (len(low), *cases.shape))
        reach = cdist(low, cases, "cityblock") + cdist(high, cases, "cityblock")
        nearest: Floats = cases[np.argpartition(reach, self._nearest, axis=1)[:, : self._nearest]]
        return nearest

    def _programmes(
        self, cases: Floats, low: Floats, high: Floats, chosen: Sequence[tuple[int, ...]]
    ) -> Programmes:
        visible, most = self._timings.visible, max(map(len, chosen))
        slopes = np.zeros((*cases.shape[:2], low.shape[1]))
        slopes[:, :, visible], at_low = _chords(cases, low[:, visible], high[:, visible])
        offsets = at_low.sum(axis=2) - (slopes @ low[:, :, None])[:, :, 0]
        rows = self._rows[np.array([(*self._always, *each, *[0] * (most - len(each))) for each in chosen])]
        return Programmes(slopes, offsets, rows[:, :, :-1], rows[:, :, -1], low, high)

    def _pieces(
        self, parts: list[Part], boxes: Floats, cases: Floats, solved: Solutions
    ) -> Iterator[list[Part]]:
        timings, every = self._timings, np.arange(len(parts))
        visible, x = np.array(timings.visible), solved.x[:, timings.visible]
        low, high = boxes[:, 0, visible], boxes[:, 1, visible]
        slopes, at_low = _chords(cases, low, high)
        overstated = at_low + slopes * (x - low)[:, None] - abs(cases - x[:, None])
        gains = (solved.weights[:, None] @ overstated)[:, 0]
        gain = gains.max(axis=1)
        # Where the chords are exact, a case that was left out is nearer, and a smaller box will include it.
        is_exact = gain <= timings.tolerance / (10 * len(visible))
        if timings.metric == "stamp":
            # Splitting a time also narrows the boxes of the times that follow from it.
            width = np.maximum(high - low, timings.tolerance)
            gains = width * ((gains / width) @ self._follows)
        axis = np.where(is_exact, (high - low).argmax(axis=1), gains.argmax(axis=1))
        low, high, points = low[every, axis], high[every, axis], cases[every, :, axis]
        middle = (low + high) / 2
        inside = (low[:, None] < points) & (points < high[:, None])
        central = np.where(inside, abs(points - middle[:, None]), np.inf).argmin(axis=1)
        cut = np.where(is_exact | ~inside.any(axis=1), middle, points[every, central])
        halves = np.stack([boxes, boxes], axis=1)
        halves[every, 0, 1, visible[axis]] = halves[every, 1, 0, visible[axis]] = cut
        is_point = is_exact & (high - low <= timings.tolerance)
        excesses = solved.x @ self._rows[:, :-1].T - self._rows[:, -1]
        broken = np.array(
            [np.maximum(gain, timings.tolerance / 100)]
            + [excesses[:, options].min(axis=1) for options in self._choices]
        )
        for part, choice, both, is_done in zip(
            parts, broken.argmax(axis=0).tolist(), halves, is_point, strict=True
        ):
            options = self._choices[choice - 1] if choice else []
            if options and set(options).isdisjoint(part.chosen):
                yield [Part(part.box, (*part.chosen, option)) for option in options]
            else:
                yield [] if is_done else [Part(both[0], part.chosen), Part(both[1], part.chosen)]


def _chords(cases: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The slope of the chord of each case's each term in a box, and its value at the low end."""
    at_low, width = abs(cases - low[:, None]), high - low
    return (abs(cases - high[:, None]) - at_low) / np.where(width > 0, width, 1)[:, None], at_low
