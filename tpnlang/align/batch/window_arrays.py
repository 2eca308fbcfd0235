"""What the times of many cases must keep: each firing's window, and each pair of a `deadline` statement.

This is what `pose_problem` and `DeadlineSpan` say, in arrays.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, pairwise

import numpy as np

from tpnlang.align.batch.process_arrays import NO_BOUND, Layer, ProcessArrays, bound_columns, rows_of
from tpnlang.model.interval import Interval
from tpnlang.model.log import Indices, Mask, ranges
from tpnlang.model.log_alignment import Ticks

_MOST_ROUNDS = 16
"""A case is left out if more of its late pairs than this must be mended one after another."""
UNBOUNDED = NO_BOUND // 2
"""Every time and every real bound is less than this."""


def _open_ends(intervals: Sequence[Interval]) -> tuple[Mask, Mask]:
    lower = [each.lower_open for each in intervals]
    upper = [each.upper_open and each.upper is not None for each in intervals]
    return np.array([*lower, False, False]), np.array([*upper, False, False])


def _inside_margins(
    margin: int, low: Ticks, high: Ticks, low_open: Mask, high_open: Mask, gap: Ticks, is_seen: Mask
) -> tuple[Ticks, Ticks, Mask, Mask]:
    """Narrows bounds as `pose_problem` does.

    Also tells where they are too close together for whole margins, and where a valid gap lies inside one.
    """
    extra = np.clip((high - low) // np.maximum(low_open.astype(np.int64) + high_open, 1), 0, margin - 1)
    inner_low, inner_high = low + extra * low_open, high - extra * high_open
    is_valid = is_seen & (low <= gap) & (gap <= high)
    return (
        np.where(is_valid, np.minimum(inner_low, gap), inner_low),
        np.where(is_valid, np.maximum(inner_high, gap), inner_high),
        (extra < margin - 1) & (low_open | high_open),
        is_valid & ((gap < inner_low) | (gap > inner_high)),
    )


class WindowArrays:
    """The window of each node. `times` are the observed ones, where `observed`."""

    def __init__(self, process: ProcessArrays, times: Ticks, observed: Mask, scale: int) -> None:
        runs, structure = process.runs, process.runs.structure
        self._process, self._observed, own = process, observed, runs.transition
        limit = np.where(runs.fixed_order[runs.run], own, np.array([*structure.limit, -2, -1])[own])
        first, last = bound_columns(structure.bounds(scale))
        self.lower, self.upper = first[own][process.rows], last[limit][process.rows]
        self.are_possible = runs.without(np.flatnonzero(first[own] > last[limit]))[process.run_of]
        self._unseen = np.flatnonzero(~observed)
        self.margin = structure.margin(scale)
        low_open, high_open = _open_ends(structure.intervals)
        low_open, high_open = low_open[own], high_open[limit]
        layer = process.layer(nodes := process.nodes(low_open | high_open))
        rows, gaps = process.rows[nodes], times[nodes] - layer.latest(times)
        bounds = self.lower[nodes], self.upper[nodes], low_open[rows], high_open[rows]
        self.lower[nodes], self.upper[nodes], is_narrow, is_inside = _inside_margins(
            self.margin, *bounds, gaps, self._are_seen(layer)
        )
        self._open, self.have_room = nodes, process.without(nodes[is_narrow])
        self.have_margins = process.without(nodes[is_inside])

    def _are_seen(self, layer: Layer) -> Mask:
        return self._observed[layer.nodes] & np.logical_and.reduceat(
            self._observed[layer.parents], layer.first_arcs
        )

    def need_margins(self, delays: Ticks) -> Mask:
        """Whether these moves into the windows are so large that `_drop_needless_margins` changes nothing."""
        process = self._process
        moved = np.flatnonzero(delays) if len(self._open) else self._open
        # Fitting an unobserved firing passes each margin twice at most.
        doubt = 2 * self.margin * np.bincount(process.case[self._open], minlength=len(process.sizes))
        small = moved[abs(delays[moved]) <= doubt[process.case[moved]]]
        return process.without(small[~self._are_seen(process.layer(small))])

    def are_kept(self, times: Ticks) -> Mask:
        flows = self._process.flows(times)
        return self._process.without(np.flatnonzero((flows < self.lower) | (flows > self.upper)))

    @cached_property
    def _unobserved(self) -> tuple[list[Layer], list[tuple[Indices, Indices]]]:
        """The unobserved firings in layers, and the arcs that leave an unobserved node, the last first."""
        process, runs, observed = self._process, self._process.runs, self._observed
        nodes = process.nodes(~runs.observed & (runs.transition >= 0))
        layers = list(process.layers(nodes, runs.depth[process.rows[nodes]]))
        arcs = np.flatnonzero(runs.observed[runs.children] & ~runs.observed[runs.parents])
        rows, shifts = process.spread(runs.children[arcs])
        groups = [(runs.parents[arcs][rows] + shifts, runs.children[arcs][rows] + shifts)]
        groups += [(layer.parents, layer.children) for layer in reversed(layers)]
        return layers, [(tails[~observed[tails]], heads[~observed[tails]]) for tails, heads in groups]

    def place_unobserved(self, times: Ticks, pinned: Mask | None = None) -> None:
        """Does what `fit_unobserved` and `move_unobserved_early` do. `pinned` cases keep their origins."""
        lower, upper, (layers, backwards) = self.lower, self.upper, self._unobserved
        caps = times.copy()
        caps[self._unseen] = NO_BOUND
        for tails, heads in backwards:
            np.minimum.at(caps, tails, caps[heads] - lower[heads])
        origins = self._process.origins if pinned is None else self._process.origins[~pinned]
        times[origins] = np.where(caps[origins] > UNBOUNDED, 0, caps[origins])
        if not layers:
            return
        for layer in layers:
            nodes, enabled = layer.nodes, layer.latest(times)
            wanted = np.where(caps[nodes] > UNBOUNDED, enabled, caps[nodes])
            times[nodes] = enabled + np.clip(wanted - enabled, lower[nodes], upper[nodes])
        needs = times.copy()
        needs[self._unseen] = -NO_BOUND
        for tails, heads in backwards:
            np.maximum.at(needs, tails, np.minimum(needs[heads] - upper[heads], times[tails]))
        for layer in layers:
            times[layer.nodes] = np.maximum(layer.latest(times) + lower[layer.nodes], needs[layer.nodes])

    def have_unobserved_fork(self) -> Mask:
        """What `has_unobserved_fork` gives for each case."""
        bears, child = self._observed.copy(), np.zeros_like(self.lower)
        forks = []
        for tails, heads in self._unobserved[1]:
            tails, heads = tails[bears[heads]], heads[bears[heads]]
            forks.append(tails[bears[tails]])
            bears[tails], child[tails] = True, heads
            forks.append(tails[child[tails] != heads])
        return ~self._process.without(np.concatenate(forks))


class DeadlineArrays:
    """The pairs whose events are all matched, in the order of their stops.

    A pair with switches also has a *link* from each of its nodes to the next. Every other link is a pause.
    """

    def __init__(self, process: ProcessArrays, times: Ticks, observed: Mask, scale: int, margin: int) -> None:
        self._process, runs = process, process.runs
        examples, structure = runs.examples, runs.structure
        pairs = [*chain(*examples.pairs)]
        firsts = np.repeat(examples.starts[:-1], [len(each) for each in examples.pairs])
        deadline, *ends = np.array([pair[:3] for pair in pairs], np.int64).reshape(-1, 3).T
        start, stop = (runs.node_of[events + firsts] for events in ends)
        links = [[*pairwise(pair.events)] if pair.switches else [] for pair in pairs]
        sizes = np.array([len(each) for each in links], np.int64)
        linked = runs.node_of[
            np.array([*chain(*links)], np.int64).reshape(-1, 2).T + np.repeat(firsts, sizes)
        ]
        is_matched = (start >= 0) & (stop >= 0)
        is_matched[np.repeat(np.arange(len(sizes)), sizes)[(linked < 0).any(axis=0)]] = False
        kept = np.flatnonzero(is_matched)
        kept = kept[np.argsort(stop[kept], kind="stable")]
        rows, shifts = process.spread(stop[kept])
        rows = kept[rows]
        self.start, self.stop, self._deadline = start[rows] + shifts, stop[rows] + shifts, deadline[rows]
        self.case, self._is_paused = process.case[self.stop], sizes[rows] > 0
        paused = np.flatnonzero(self._is_paused)
        self._owner, counts = np.repeat(paused, sizes[rows[paused]]), sizes[rows[paused]]
        self._earlier, self._later = linked[:, rows_of(sizes, rows[paused])] + shifts[self._owner]
        self._is_pause = ranges(np.zeros_like(counts), counts) % 2 == 1
        is_seen = observed[self.start] & observed[self.stop] & ~self._any_link(~observed[self._later])
        self.are_seen = self._none(~is_seen)
        self._least, self.most = (
            each[self._deadline] for each in bound_columns(structure.deadline_bounds(scale))
        )
        self.have_room = self.have_margins = np.ones(len(process.sizes), bool)
        if margin > 1:
            low_open, high_open = (each[self._deadline] for each in _open_ends(structure.deadline_intervals))
            self._least, self.most, is_narrow, is_inside = _inside_margins(
                margin, self._least, self.most, low_open, high_open, self._elapsed(times), is_seen
            )
            self.have_room, self.have_margins = self._none(is_narrow), self._none(is_inside)

    def limit(self, limits: Ticks, events: Indices) -> None:
        """Gives one pair of each case the upper bound in `BatchJob.limits`. `events` has each node's."""
        deadline, stop, most = limits[self.case].T
        is_own = (self._deadline == deadline) & (events[self.stop] == stop)
        self.most = np.where(is_own, most, self.most)
        self.are_seen &= ~self._none(is_own)

    def _elapsed(self, times: Ticks) -> Ticks:
        elapsed: Ticks = times[self.stop] - times[self.start]
        if len(self._owner):
            np.subtract.at(elapsed, self._owner, (times[self._later] - times[self._earlier]) * self._is_pause)
        return elapsed

    def _any_link(self, links: Mask) -> Mask:
        found = np.zeros(len(self.case), bool)
        found[self._owner[links]] = True
        return found

    def _none(self, pairs: Mask) -> Mask:
        return self._process.without(self.stop[np.flatnonzero(pairs)])

    def are_kept(self, times: Ticks) -> Mask:
        """For each case, whether these times keep all its deadlines."""
        elapsed = self._elapsed(times)
        is_missed = (elapsed < self._least) | (elapsed > self.most)
        return self._none(is_missed | self._any_link(times[self._earlier] > times[self._later]))

    def _excess(self, times: Ticks) -> Ticks:
        excess: Ticks = self._elapsed(times) - self.most
        return excess

    def worst(self, times: Ticks) -> tuple[Ticks, Indices]:
        """For each case, the most by which a stop is late, and that pair."""
        excess, (worst, pair) = self._excess(times), np.zeros((2, len(self.are_seen)), np.int64)
        np.maximum.at(worst, self.case, excess)
        own = np.flatnonzero(excess == worst[self.case])
        pair[self.case[own]] = own
        return worst, pair

    def late_pauses(self, seen: Ticks, clamped: Ticks) -> tuple[Mask, ...]:
        """Whether each case has a late paused clock, and if so, swapped nodes and two late deadlines."""
        if not len(self._owner):
            return (np.zeros(len(self.are_seen), bool),) * 3
        is_late = (self._excess(seen) > 0) | (self._excess(clamped) > 0)
        one = np.zeros(len(self.are_seen), np.int64)
        one[self.case[is_late]] = self._deadline[is_late]
        kinds = self._is_paused, self._any_link(self._earlier > self._later), self._deadline != one[self.case]
        return tuple(~self._none(is_late & kind) for kind in kinds)

    def late(self, cases: Mask, times: Ticks, on_chains: bool) -> Iterator[tuple[Indices, Ticks, Indices]]:
        """Yields, in rounds, late pairs that no earlier one bears on, their excess, and their paused nodes.

        `times` may change in between. On a chain, only pairs that overlap bear on each other.
        """
        left = np.flatnonzero(cases[self.case])
        for _ in range(_MOST_ROUNDS if len(left) else 0):
            if not len(left := left[(excess := self._excess(times))[left] > 0]):
                return
            begins = self.start[left] if on_chains else self._process.origins[self.case[left]]
            is_first = np.append(True, begins[1:] >= self.stop[left[:-1]])
            first, left = left[is_first], left[~is_first]
            is_chosen = np.zeros(len(self.case), bool)
            is_chosen[first] = True
            pauses = self._is_pause & is_chosen[self._owner]
            paused = ranges(self._earlier[pauses] + 1, np.maximum(self._later - self._earlier, 0)[pauses])
            yield first, excess[first], paused
