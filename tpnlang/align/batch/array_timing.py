"""Timing and replay for many cases at once, each on a run of its own.

Problem. A log has thousands of variants with a case or two each, so a pass for each run is too slow.

Method. The passes of `timing/clamp`, over one array of all cases' firings. Unobserved firings are placed a
layer at a time, where a layer holds those that wait for equally many other unobserved firings.

Why it is right. It computes what `fit_unobserved`, `move_unobserved_early` and `clamp_flows` do, in another
topological order. It is only for safe nets where `windows_suffice`. There the firing rule comes down to three
checks, made on every answer: each place is filled and emptied by turns, in that order of time, and each flow
keeps its window. The net's `deadline` statements are a fourth.

Cost. O(arcs) work, in a few array operations for each layer.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.batch.prepare import SAFE_TICKS, CaseBatch
from tpnlang.align.batch.results import AlignedCases
from tpnlang.align.numbered_trace import NONE, RunStep
from tpnlang.align.timing import deadline_network
from tpnlang.align.timing.choose_engine import engine_for_shape
from tpnlang.align.timing.problem import REPLAY, Prices
from tpnlang.model.alignment import InternalError
from tpnlang.model.log import Indices, ranges
from tpnlang.model.log_alignment import Ticks
from tpnlang.model.numbered_net import SILENT, Bounds, NumberedNet

# Nodes that are no firings index the tables from the end, as NONE does.
_START, _END = -3, -2
_LARGEST_TIME = 2**61
_NO_BOUND = 2**62


class _DeadlineArrays:
    """What `DeadlineSpan` says, in arrays, with an entry for each pair whose events are all matched.

    A pair with switches also has a *link* from each of its nodes to the next. Every other link is a pause.
    """

    def __init__(self, batch: CaseBatch, node_of: Indices, bounds: Bounds) -> None:
        """`node_of` has each event's node, or -1 for a log move."""
        first, end = np.array(batch.cohorts(), np.int64).reshape(-1, 2).T
        kinds = batch.pairs[first]
        sizes = np.array([len(each) for each in kinds], np.int64)
        counts = np.repeat(sizes, end - first)
        rows = ranges(np.repeat(np.cumsum(sizes) - sizes, end - first), counts)
        pairs = [*chain(*kinds)]
        deadline, *ends = np.array([pair[:3] for pair in pairs], np.int64).reshape(-1, 3)[rows].T
        case = np.repeat(np.arange(len(counts)), counts)
        start, stop = (node_of[events + batch.starts[case]] for events in ends)
        links = [[*pairwise(pair.events)] if pair.switches else [] for pair in pairs]
        sizes = np.array([len(each) for each in links], np.int64)
        owner, firsts = np.repeat(np.arange(len(rows)), sizes[rows]), (np.cumsum(sizes) - sizes)[rows]
        link_rows = ranges(firsts, sizes[rows])
        events = np.array([*chain(*links)], np.int64).reshape(-1, 2)[link_rows].T
        linked = node_of[events + batch.starts[case[owner]]]
        is_matched = (start >= 0) & (stop >= 0)
        is_matched[owner[(linked < 0).any(axis=0)]] = False
        kept = np.flatnonzero(is_matched)
        kept = kept[np.argsort(stop[kept], kind="stable")]
        limits = np.array(
            [bounds.first, [SAFE_TICKS if most is None else most for most in bounds.last]], np.int64
        )
        self._cases, self._case, self._deadline = len(counts), case[kept], deadline[kept]
        self._start, self._stop = start[kept], stop[kept]
        self._least, self._most = limits[:, self._deadline]
        entry, own = np.zeros(len(rows), np.int64), is_matched[owner]
        entry[kept] = np.arange(len(kept))
        self._owner, (self._earlier, self._later) = entry[owner[own]], linked[:, own]
        self._is_pause = (link_rows - firsts[owner])[own] % 2 == 1

    def _elapsed(self, times: Ticks) -> Ticks:
        elapsed: Ticks = times[self._stop] - times[self._start]
        np.subtract.at(elapsed, self._owner, (times[self._later] - times[self._earlier]) * self._is_pause)
        return elapsed

    def are_kept(self, times: Ticks) -> NDArray[np.bool_]:
        """For each case, whether these times keep all its deadlines."""
        elapsed = self._elapsed(times)
        is_missed = (elapsed < self._least) | (elapsed > self._most)
        return self._none(is_missed | self._any_link(times[self._earlier] > times[self._later]))

    def are_among(self, nodes: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return self._none(~(nodes[self._start] & nodes[self._stop]) | self._any_link(~nodes[self._later]))

    def _any_link(self, links: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return np.bincount(self._owner[links], minlength=len(self._case)).astype(bool)

    def _none(self, pairs: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return ~np.bincount(self._case[pairs], minlength=self._cases).astype(bool)

    def _excess(self, times: Ticks) -> Ticks:
        excess: Ticks = self._elapsed(times) - self._most
        return excess

    def worst(self, times: Ticks) -> tuple[Ticks, Indices]:
        """For each case, the most by which a stop is late, and the nodes of that start and stop."""
        excess, worst = self._excess(times), np.zeros(self._cases, np.int64)
        np.maximum.at(worst, self._case, excess)
        ends, own = np.zeros((self._cases, 2), np.int64), excess == worst[self._case]
        ends[self._case[own]] = np.column_stack([self._start, self._stop])[own]
        return worst, ends

    def late_pauses(self, seen: Ticks, clamped: Ticks) -> tuple[NDArray[np.bool_], ...]:
        """Whether each case has a late paused clock, one with swapped nodes, and two late deadlines."""
        is_late = (self._excess(seen) > 0) | (self._excess(clamped) > 0)
        one = np.zeros(self._cases, np.int64)
        one[self._case[is_late]] = self._deadline[is_late]
        is_swapped = self._any_link(self._earlier > self._later)
        kinds = self._any_link(self._is_pause), is_swapped, self._deadline != one[self._case]
        return tuple(~self._none(is_late & kind) for kind in kinds)

    def late(self, cases: NDArray[np.bool_], times: Ticks) -> Iterator[tuple[Indices, Ticks, Indices]]:
        """Yields, in rounds, each case's next late stop, its due time, and the nodes in its clock's pauses.

        `times` may change in between.
        """
        left = np.flatnonzero(cases[self._case])
        while len(left := left[(excess := self._excess(times))[left] > 0]):
            is_first = np.diff(self._case[left], prepend=-1) != 0
            first, left = left[is_first], left[~is_first]
            stops, pauses = self._stop[first], self._is_pause & np.isin(self._owner, first)
            paused = ranges(self._earlier[pauses] + 1, np.maximum(self._later - self._earlier, 0)[pauses])
            yield stops, times[stops] - excess[first], paused


class _Layer(NamedTuple):
    nodes: Indices
    first_arcs: Indices
    """For each node, where its arcs begin in `parents` and `children`."""
    parents: Indices
    children: Indices

    def latest(self, times: Ticks) -> Ticks:
        return np.maximum.reduceat(times[self.parents], self.first_arcs)


class _ProcessArrays:
    """The causal processes of a batch's cases, as one array of nodes.

    Case `c` follows `runs[run_of[c]]`. Its nodes are its origin, its steps and an end. One sort of the arcs
    by place pairs each token's producer with its consumer. That also checks the token game of a safe net:
    each place must be filled and emptied by turns.
    """

    def __init__(
        self, structure: NumberedNet, batch: CaseBatch, runs: Sequence[Sequence[RunStep]], run_of: Indices
    ) -> None:
        self._structure, self._batch = structure, batch
        framed = chain.from_iterable(((_START, NONE), *run, (_END, NONE)) for run in runs)
        steps = np.fromiter(chain.from_iterable(framed), np.int64)
        sizes = np.array([len(run) + 2 for run in runs])
        self._sizes = sizes[run_of]
        self._origins = np.cumsum(self._sizes) - self._sizes
        rows = ranges((np.cumsum(sizes) - sizes)[run_of], self._sizes)
        self._transition, self._event = steps[::2][rows], steps[1::2][rows]
        self._case = np.repeat(np.arange(len(run_of)), self._sizes)
        self._explained = np.flatnonzero(self._event != NONE)
        self._events = self._event[self._explained] + batch.starts[self._case[self._explained]]
        self._unfold()
        self._firings = self._layer(np.flatnonzero(self._transition >= 0))

    def _unfold(self) -> None:
        structure, final = self._structure, None if self._batch.partial else self._structure.final
        takes = [*structure.inputs, (), tuple((final or {}).items()), ()]
        gives = [*structure.outputs, tuple(structure.initial.items()), (), ()]
        arcs = [[*((p, 0) for p, _ in a), *((p, 1) for p, _ in b)] for a, b in zip(takes, gives, strict=True)]
        places, filling = np.array([*chain(*arcs)], np.min_scalar_type(structure.places)).reshape(-1, 2).T
        sizes = np.array([len(each) for each in arcs])
        counts = sizes[self._transition]
        arc = ranges((np.cumsum(sizes) - sizes)[self._transition], counts)
        node, fills = np.repeat(np.arange(len(counts)), counts), filling.astype(bool)[arc]
        order = np.argsort(places[arc], kind="stable")
        place, user, filled = places[arc[order]], node[order], fills[order]
        case = self._case[user]
        follows = np.append(False, (place[1:] == place[:-1]) & (case[1:] == case[:-1]))[: len(user)]
        was_full = follows & np.roll(filled, 1)
        if (filled == was_full).any() or (final is not None and 2 * filled.sum() != len(filled)):
            raise InternalError("a run breaks the token game, or does not reach the final marking")
        refills = np.flatnonzero(follows & filled)
        self._emptiers, self._fillers = user[refills - 1], user[refills]
        producer = np.empty_like(node)
        producer[order] = np.roll(user, 1)
        children, parents = node[~fills], producer[~fills]
        # As in `unfold`, the origin is a parent only of the firings that have no other.
        initial = self._transition[parents] == _START
        has_other = np.bincount(children[~initial], minlength=len(counts)) > 0
        kept = ~(initial & has_other[children])
        self._parents, self._arc_counts = parents[kept], np.bincount(children[kept], minlength=len(counts))
        self._first_arcs = np.cumsum(self._arc_counts) - self._arc_counts

    def _layer(self, nodes: Indices) -> _Layer:
        counts = self._arc_counts[nodes]
        parents = self._parents[ranges(self._first_arcs[nodes], counts)]
        return _Layer(nodes, np.cumsum(counts) - counts, parents, np.repeat(nodes, counts))

    def _layers(self, nodes: Indices, ranks: Indices) -> Iterator[_Layer]:
        order = np.argsort(ranks.astype(np.min_scalar_type(ranks.max(initial=0))), kind="stable")
        nodes, first_arcs, parents, children = self._layer(nodes[order])
        cuts = np.flatnonzero(np.diff(ranks[order], prepend=-1, append=-1))
        arc_cuts = np.append(first_arcs, len(parents))[cuts]
        for (a, b), (c, d) in zip(pairwise(cuts.tolist()), pairwise(arc_cuts.tolist()), strict=True):
            yield _Layer(nodes[a:b], first_arcs[a:b] - c, parents[c:d], children[c:d])

    def _in_run_order(self, nodes: Indices) -> Iterator[_Layer]:
        """Yields a layer with the first of each case's nodes, then one with the second, and so on."""
        cases = self._case[nodes]
        return self._layers(nodes, np.arange(len(nodes)) - np.searchsorted(cases, cases))

    @cached_property
    def _shapes(self) -> NDArray[np.bool_]:
        """Whether each case's process is a chain, and whether it is a tree."""
        nodes, first_arcs, parents, children = self._firings
        firings = np.flatnonzero((self._transition >= 0) | (self._transition == _START))
        before, shapes = np.zeros(len(self._case), np.int64), np.ones((2, len(self._sizes)), bool)
        before[firings[1:]] = firings[:-1]
        for shape, wanted in zip(
            shapes, (before[children], np.repeat(parents[first_arcs], self._arc_counts[nodes])), strict=True
        ):
            shape[self._case[children[parents != wanted]]] = False
        return shapes

    def _verify_events(self) -> None:
        """Checks, as `verify_steps` does, that each event is explained once, in order, and by its label."""
        batch, events, transition = self._batch, self._events, self._transition[self._explained]
        groups, labels = np.cumsum(~batch.tied), np.array([*self._structure.label, SILENT])[transition]
        once = np.array_equal(np.bincount(events), np.ones(len(groups)))
        if not once or (groups[events] != groups).any():
            raise InternalError("a run does not follow the trace's events")
        if ((labels != batch.labels[events]) & (transition != NONE)).any():
            raise InternalError("an event is matched with another label's transition")


MustMatch = Callable[[Indices, Indices], Sequence[bool]]
"""Tells, given cases and two events of each, whether every run that could be the best matches both."""


def fits_in_64_bits(
    structure: NumberedNet, batch: CaseBatch, scale: int, origin: int | None, longest_run: int
) -> bool:
    first, last = structure.bounds(scale)
    bounds = chain(last, *structure.deadline_bounds(scale))
    if batch.times.dtype == object or max(filter(None, bounds), default=0) >= _LARGEST_TIME:
        return False
    stamps = np.append(batch.times[batch.timed], np.array([] if origin is None else [origin], np.int64))
    low, high = (int(stamps.min()), int(stamps.max())) if len(stamps) else (0, 0)
    # Unobserved firings stray from the stamps by lower bounds alone, and clamping a flow only adds those.
    stray = (longest_run + 2) * max(first, default=0)
    return max(high, -low) + (longest_run + 2) * (high - low + 2 * stray) < _LARGEST_TIME


class ArrayTiming(_ProcessArrays):
    def __init__(
        self,
        structure: NumberedNet,
        batch: CaseBatch,
        runs: Sequence[Sequence[RunStep]],
        run_of: Indices,
        scale: int,
        origin: int | None,
        prices: Prices,
    ) -> None:
        super().__init__(structure, batch, runs, run_of)
        self._scale, self._prices, nodes = scale, prices, len(self._case)
        first, last = structure.bounds(scale)
        uppers = [_NO_BOUND if last[limit] is None else last[limit] for limit in structure.limit]
        self._lower = np.array([*first, 0, 0, 0], np.int64)[self._transition]
        self._upper = np.array([*uppers, 0, 0, 0], np.int64)[self._transition]
        self._observed, self._times = np.zeros(nodes, bool), np.zeros(nodes, np.int64)
        self._observed[self._explained] = batch.timed[self._events]
        self._times[self._explained] = batch.times[self._events]
        self._observed[self._origins], self._times[self._origins] = origin is not None, origin or 0
        self._place_unobserved(self._times)
        self._flow = self._flows(self._times)
        self._delay = np.clip(self._flow, self._lower, self._upper) - self._flow
        self.delay_cost: Ticks = np.add.reduceat(abs(self._delay), self._origins)
        """For each case, the ticks that clamping its flows to their windows costs."""
        node_of = np.empty(len(batch.labels), np.int64)
        node_of[self._events] = np.where(self._transition[self._explained] == NONE, NONE, self._explained)
        self._pairs = _DeadlineArrays(batch, node_of, structure.deadline_bounds(scale))
        self.fitting = (self.delay_cost == 0) & self._pairs.are_kept(self._times)
        """For each case, whether it needs no correction under any metric."""
        self._shortened: NDArray[np.bool_] = np.zeros(len(run_of), bool)

    def _place_unobserved(self, times: Ticks) -> None:
        observed, lower, upper = self._observed, self._lower, self._upper
        firings, _, parents, children = self._firings
        between = ~observed[children] & ~observed[parents]
        depth, tails, heads = np.zeros(len(times), np.int64), parents[between], children[between]
        while len(heads):
            depth[heads] = level = depth[heads[0]] + 1
            deeper = depth[tails] == level
            tails, heads = tails[deeper], heads[deeper]
        unobserved = firings[~observed[firings]]
        layers = list(self._layers(unobserved, depth[unobserved]))
        groups = [(parents[observed[children]], children[observed[children]])]
        groups += [(layer.parents, layer.children) for layer in reversed(layers)]
        backwards = [(tails[~observed[tails]], heads[~observed[tails]]) for tails, heads in groups]
        caps = np.where(observed, times, _NO_BOUND)
        for tails, heads in backwards:
            np.minimum.at(caps, tails, caps[heads] - lower[heads])
        times[self._origins] = np.where(caps[self._origins] > _LARGEST_TIME, 0, caps[self._origins])
        for layer in layers:
            nodes, enabled = layer.nodes, layer.latest(times)
            wanted = np.where(caps[nodes] > _LARGEST_TIME, enabled, caps[nodes])
            times[nodes] = enabled + np.clip(wanted - enabled, lower[nodes], upper[nodes])
        needs = np.where(observed, times, -_NO_BOUND)
        for tails, heads in backwards:
            np.maximum.at(needs, tails, np.minimum(needs[heads] - upper[heads], times[tails]))
        for layer in layers:
            times[layer.nodes] = np.maximum(layer.latest(times) + lower[layer.nodes], needs[layer.nodes])

    def _flows(self, times: Ticks) -> Ticks:
        flows, nodes = np.zeros_like(times), self._firings.nodes
        flows[nodes] = times[nodes] - self._firings.latest(times)
        return flows

    @cached_property
    def _restamped(self) -> Ticks:
        """The times that `clamp_stamps` gives each case."""
        if not self._delay.any():
            return self._times
        self._place_unobserved(times := self._times + self._delay)
        return times

    def can_clamp(self) -> NDArray[np.bool_]:
        """Whether moving just the events that broke their windows is enough, and has the lowest price."""
        able = np.full(len(self._sizes), self._prices.delay in (None, self._prices.cheapest))
        if self._prices.delay is None:
            able[self._case[self._outside_windows(self._restamped)]] = False
        return able

    def _outside_windows(self, times: Ticks) -> NDArray[np.bool_]:
        flows = self._flows(times)
        return (flows < self._lower) | (flows > self._upper)

    def _engines(self) -> Iterator[tuple[str, NDArray[np.bool_]]]:
        """The cases, by the engine that would time each alone."""
        yield deadline_network.ENGINE, self._shortened
        yield REPLAY, (self.delay_cost == 0) & ~self._shortened
        late = (self.delay_cost > 0) & ~self._shortened
        for shape in ((True, True), (False, True), (False, False)) if late.any() else ():
            yield engine_for_shape(self._prices, *shape), late & np.equal(self._shapes.T, shape).all(axis=1)

    def shorten_for_deadlines(self, is_sole: NDArray[np.bool_], must_match: MustMatch) -> NDArray[np.bool_]:
        """Applies `shorten_critical_paths` to the cases where no other run can be better, and returns them.

        Under `stamp`, it takes only the cases where one stop moves.
        """
        pairs, origins, by_stamps = self._pairs, self._origins, self._prices.delay is None
        if self._prices.delay not in (None, self._prices.cheapest) or not self._structure.net.deadlines:
            return self._shortened
        is_chain, is_tree = self._shapes
        if by_stamps:
            has_choice = ~self._observed & (self._upper > self._lower)
        else:
            is_early = (self._delay > 0) & bool(self._prices.stamp)
            has_choice = ~self._observed & (self._flow > self._lower) | is_early
        able = ~is_tree | is_chain & ~np.logical_or.reduceat(has_choice, origins)
        able &= pairs.are_among(self._observed) & ~self.fitting
        if not able.any():
            return self._shortened
        aligned = self._times.copy() if by_stamps else self._aligned(able)
        is_paused, is_swapped, has_rivals = pairs.late_pauses(self._times, aligned)
        able &= ~is_paused | is_sole & is_chain & ~is_swapped & (not by_stamps)
        if by_stamps:
            able &= self.delay_cost == 0
            for stops, due, _ in pairs.late(able, self._times):
                aligned[stops] = np.minimum(aligned[stops], due)
            moves = aligned - self._times
            self._place_unobserved(aligned)
            able[self._case[self._outside_windows(aligned)]] = False
        else:
            for stops, due, paused in pairs.late(able, aligned):
                self._shorten_paths(aligned, stops, due, paused)
            moves = self._flows(aligned) - self._flow
        cost, (worst, ends) = np.add.reduceat(abs(moves), origins), pairs.worst(self._times)
        able &= (cost > self.delay_cost) & pairs.are_kept(aligned)
        is_least = is_chain & ~(is_paused & has_rivals) & (not by_stamps)
        self._shortened[:] = able & is_sole & ((cost == worst) | is_least)
        others = np.flatnonzero(able & ~is_sole & (cost == worst))
        self._shortened[others] = must_match(others, self._event[ends[others]])
        self._delay = np.where(self._shortened[self._case], moves, self._delay)
        return self._shortened

    def _shorten_paths(self, times: Ticks, stops: Indices, due: Ticks, paused: Indices) -> None:
        first = self._origins[self._case[stops]] + 1
        nodes = ranges(first, self._sizes[self._case[stops]] - 2)
        layers = list(self._in_run_order(nodes[self._transition[nodes] >= 0]))
        flows, caps = self._flows(times), np.full_like(times, _NO_BOUND)
        _, _, parents, children = self._firings
        latest, is_latest = np.zeros_like(times), times[parents] == (times - flows)[children]
        np.maximum.at(latest, children[is_latest], parents[is_latest])
        least, path, caps[stops] = flows.copy(), stops, due
        while len(path := path[self._transition[path] >= 0]):
            least[path] = np.where(self._observed[path], self._lower[path], flows[path])
            path = latest[path]
        least[paused] = flows[paused]
        for layer in reversed(layers):
            np.minimum.at(caps, layer.parents, caps[layer.children] - least[layer.children])
        for layer in layers:
            nodes, enabled = layer.nodes, layer.latest(times)
            times[nodes] = np.maximum(np.minimum(caps[nodes], enabled + flows[nodes]), enabled + least[nodes])

    def _aligned(self, chosen: NDArray[np.bool_]) -> Ticks:
        if self._prices.delay is None:
            return self._restamped.copy()
        # Only the firings from a case's first delay move on can change.
        aligned, flows, moves = self._times.copy(), self._flow + self._delay, np.cumsum(self._delay != 0)
        after_a_move = moves > moves[self._origins][self._case]
        nodes = np.flatnonzero(after_a_move & chosen[self._case] & (self._transition >= 0))
        for layer in self._in_run_order(nodes):
            aligned[layer.nodes] = layer.latest(aligned) + flows[layer.nodes]
        return aligned

    def blocks(self, wanted: NDArray[np.bool_]) -> tuple[list[AlignedCases], NDArray[np.bool_]]:
        """The answers of the wanted cases that pass the replay, and which cases those are."""
        self._verify_events()
        aligned = self._aligned(wanted)
        valid = wanted & self._pairs.are_kept(aligned)
        if (self._outside_windows(aligned) & wanted[self._case]).any():
            raise InternalError("a firing lies outside its interval")
        valid[self._case[self._fillers[aligned[self._emptiers] > aligned[self._fillers]]]] = False
        aligned[self._transition == NONE] = 0
        blocks, seen_flows = [], self._flow * self._observed
        for engine, cases in self._engines():
            if (cases := cases & valid).any():
                rows = np.flatnonzero(cases[self._case] & (self._transition >= NONE))
                values = np.zeros((4, len(rows)), np.int64)
                values[0], values[3] = aligned[rows], seen_flows[rows]
                values[1 if self._prices.delay is None else 2] = self._delay[rows]
                moves = self._sizes[cases] - 2, self._transition[rows], self._event[rows], values
                origins = aligned[self._origins[cases]]
                blocks.append(AlignedCases(self._batch.cases[cases], *moves, origins, self._scale, engine))
        return blocks, valid
