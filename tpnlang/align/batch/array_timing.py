"""Timing for many cases at once, each on a run of its own.

Problem. A log has thousands of variants with a case or two each, so a pass for each run is too slow.

Method. The engines of `timing`, over one array of all cases' firings. Every case begins with its flows
clamped (`timing/clamp`). Those that need more then take `timing/deadline_shortcuts`, the passes over a chain
of `timing/chains_and_trees`, or a circulation of `timing/deadline_network` that several cases share.

Why it is right. Each step computes what its engine does for one case, in another topological order. Every
answer is replayed against its windows, its deadlines and the firing rule, and its moves are read off its
times by their definition.

Cost. O(arcs) work, in a few array operations for each layer of firings that wait for each other. A chain
under `stamp` takes O(n²), so long ones are left to `search`.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from tpnlang.align.batch.prepare import BatchJob, CaseBatch, equal_spans
from tpnlang.align.batch.process_arrays import NO_BOUND, ORIGIN_NODE, ProcessArrays, RunArrays
from tpnlang.align.batch.results import AlignedCases, narrow_moves
from tpnlang.align.batch.window_arrays import UNBOUNDED, DeadlineArrays, WindowArrays
from tpnlang.align.numbered_trace import NONE, RunStep, firings, matched_pairs
from tpnlang.align.timing import deadline_network
from tpnlang.align.timing.chains_and_trees import Chain, mixed_chain
from tpnlang.align.timing.choose_engine import engine_for_shape
from tpnlang.align.timing.deadline_network import DeadlineNetwork
from tpnlang.align.timing.problem import REPLAY, MinMax, Prices, TickTime, pose_problem
from tpnlang.model.alignment import InternalError
from tpnlang.model.causal_process import unfold
from tpnlang.model.log import Indices, Mask, ranges
from tpnlang.model.log_alignment import Ticks
from tpnlang.model.numbered_net import NumberedNet

_ARRAYS = MinMax(np.minimum, np.maximum)
_LONGEST_CHAIN = 128
_SHAPES = (False, False), (False, True), (True, True)
"""Whether a run is a chain, and whether it is a tree, by how many of the two it is."""


def fits_in_64_bits(structure: NumberedNet, job: BatchJob, batch: CaseBatch, longest_run: int) -> bool:
    if batch.times.dtype == object:
        return False
    stamps = batch.times if batch.timed.all() else batch.times[batch.timed]
    ends = [int(stamps.min()), int(stamps.max())] if len(stamps) else [0]
    low, high = min(ends := ends if job.origin is None else [*ends, job.origin]), max(ends)
    (first, last), (least, most) = structure.bounds(job.scale), structure.deadline_bounds(job.scale)
    # Times stray from the stamps by lower bounds alone, and a cost adds up one move for each firing.
    stray = (longest_run + 2) * (max(first + least, default=0) + structure.margin(job.scale))
    reach = high - low + 2 * stray + max(filter(None, chain(last, most)), default=0)
    price = max(filter(None, Prices.of(job.options)[:2]))
    return max(high, -low) + 2 * price * (longest_run + 2) * reach < UNBOUNDED


class Shortened(NamedTuple):
    """The cases whose deadlines `shorten_critical_paths` keeps, at the least cost for their run."""

    cases: Mask
    by_excess: Mask
    """Those that pay only for their worst pair, as must every run that matches its two `events`."""
    events: Indices


class ArrayTiming:
    """A batch whose first `counts[0]` cases are of one cohort and follow `runs[0]`, and so on."""

    def __init__(
        self,
        structure: NumberedNet,
        job: BatchJob,
        batch: CaseBatch,
        runs: Sequence[Sequence[RunStep]],
        counts: Indices,
        check: Callable[[], None],
    ) -> None:
        self._job, self._batch, self._prices = job, batch, Prices.of(job.options)
        self._runs = of_runs = RunArrays(structure, batch.part(np.cumsum(counts) - counts), runs)
        self._process = process = ProcessArrays(of_runs, counts, check)
        self._observed, self._event = of_runs.observed[process.rows], of_runs.event[process.rows]
        times = np.append(batch.times, 0)[self._event + batch.starts[process.case]] * self._observed
        self._observed[process.origins], times[process.origins] = job.origin is not None, job.origin or 0
        self._windows = windows = WindowArrays(process, times, self._observed, job.scale)
        self._pairs = pairs = DeadlineArrays(process, times, self._observed, job.scale, windows.margin)
        if job.limits is not None:
            pairs.limit(job.limits[batch.cases], self._event)
        windows.place_unobserved(times)
        self._times, self._flow = times, process.flows(times)
        self._delay = np.minimum(np.maximum(self._flow, windows.lower), windows.upper) - self._flow
        self.delay_cost = process.total(self._delay)
        """For each case, the ticks that clamping its flows to their windows costs."""
        is_timed = process.is_shallow & windows.are_possible
        self.fitting = is_timed & (self.delay_cost == 0) & pairs.are_kept(times)
        """For each case, whether it keeps its windows and deadlines as it is."""
        self._is_correctable = (
            is_timed & windows.have_room & pairs.have_room & windows.need_margins(self._delay)
        )
        self.is_chain, self._is_tree = of_runs.is_chain[process.run_of], of_runs.is_tree[process.run_of]
        self._by_network = np.zeros(len(is_timed), bool)

    @cached_property
    def _timing(self) -> tuple[Ticks, Ticks]:
        """The intermediate and the aligned times. At first, just the events that broke their windows move."""
        if not self.delay_cost.any():
            return self._times, self._times
        if self._prices.delay is not None:
            return self._times, self._process.delayed(self._times, self._delay)
        self._windows.place_unobserved(times := self._times + self._delay)
        return times, times

    def _take(self, cases: Mask, intermediate: Ticks, aligned: Ticks) -> None:
        nodes, (old, old_aligned) = cases[self._process.case], self._timing
        aligned = np.where(nodes, aligned, old_aligned)
        if self._prices.delay is None:
            self._timing = aligned, aligned
        else:
            self._timing = old if intermediate is old else np.where(nodes, intermediate, old), aligned

    def _moves(self, intermediate: Ticks, aligned: Ticks) -> tuple[Ticks, Ticks]:
        """The stamp moves and the delay moves, as in `corrections`."""
        stamps = delays = np.broadcast_to(np.int64(0), len(aligned))
        flows = self._process.flows
        if intermediate is not self._times:
            stamps = (intermediate - self._times) * self._observed
        if aligned is not intermediate:
            delays = flows(aligned) - (self._flow if intermediate is self._times else flows(intermediate))
        return stamps, delays

    @property
    def cost(self) -> Ticks:
        """What each case's moves so far cost, in ticks times `Prices.divisor`."""
        stamps, delays = map(self._process.total, self._moves(*self._timing))
        return stamps * (self._prices.stamp or 0) + delays * (self._prices.delay or 0)

    def can_clamp(self) -> Mask:
        """Whether moving just the events that broke their windows is enough, and has the lowest price."""
        able: Mask = (
            self._is_correctable & ~self._by_network & (self._prices.delay in (None, self._prices.cheapest))
        )
        return able & self._windows.are_kept(self._timing[1]) if self._prices.delay is None else able

    def solve(self) -> tuple[Ticks, Mask]:
        """Times each case as well as it can. Returns the costs, and whether no valid timing costs less."""
        prices, process, windows = self._prices, self._process, self._windows
        is_exact = self._is_correctable.copy()
        if prices.stamp is None:
            is_exact &= (self.delay_cost == 0) | ~windows.have_unobserved_fork()
        else:
            chains = is_exact & self.is_chain & (process.sizes <= _LONGEST_CHAIN) & (self.delay_cost > 0)
            chains &= prices.delay in (None, prices.stamp)
            is_exact &= chains | (self.delay_cost == 0)
            if chains.any():
                self._time_chains(chains)
        is_exact |= self.shorten_for_deadlines().cases
        missed = is_exact & self._is_tree & ~self._pairs.are_kept(self._timing[1])
        if windows.margin > 1:
            # The cases of a run share one problem, so none may have bounds of its own.
            missed &= self._pairs.are_seen & self._pairs.have_margins & windows.have_margins
        if missed.any():
            self._share_circulations(missed)
        possible = windows.are_possible
        return np.where(
            possible, self.cost * self._is_correctable, NO_BOUND
        ), is_exact | self.fitting | ~possible

    def _time_chains(self, cases: Mask) -> None:
        """Applies `stamp_chain` or `mixed_chain`, to all the cases with equally many stamps at once."""
        process, windows, times = self._process, self._windows, self._times.copy()
        nodes = process.nodes_of(cases)
        nodes = nodes[self._runs.transition[process.rows[nodes]] != NONE]
        nodes = nodes[self._observed[nodes] | (nodes == process.origins[process.case[nodes]])]
        # As in `chain_of`, a gap adds up the windows since the stamp before.
        is_open, (lower, upper, unbounded) = windows.upper > UNBOUNDED, np.zeros((3, len(nodes)), np.int64)
        for total, each in ((lower, windows.lower), (upper, windows.upper * ~is_open), (unbounded, is_open)):
            total[1:] = np.diff(np.cumsum(each)[nodes])
        upper[unbounded > 0] = NO_BOUND
        firsts = np.searchsorted(nodes, process.origins[cases])
        counts = np.diff(firsts, append=len(nodes))
        for count in np.flatnonzero(np.bincount(counts)).tolist():
            process.check()
            rows = firsts[counts == count] + np.arange(1, count)[:, None]
            own = Chain(self._job.origin, *(list(each[rows]) for each in (times[nodes], lower, upper)))
            times[nodes[rows]] = (
                _stamp_chain(own) if self._prices.delay is None else mixed_chain(own, _ARRAYS)
            )
        windows.place_unobserved(times)
        flows = process.flows(times)
        self._take(cases, times, process.delayed(times, np.clip(flows, windows.lower, windows.upper) - flows))

    def _share_circulations(self, cases: Mask) -> None:
        """Solves one of a run's cases, with all the others that its circulation proves, and repeats."""
        process, structure, members = self._process, self._runs.structure, np.flatnonzero(cases)
        timing, solved = np.array(self._timing), np.zeros_like(cases)
        for first, end in equal_spans(process.run_of[members]):
            left, run = members[first:end], process.run_of[members[first]]
            steps = self._runs.steps[run]
            fired = np.flatnonzero([True, *(transition != NONE for transition, _ in steps)])[:, None]
            is_seen = self._observed[fired[:, 0] + process.origins[left[0]]].tolist()
            pairs = matched_pairs(self._runs.examples.pairs[run], steps)
            unseen = [None] * len(fired)
            problem = pose_problem(
                unfold(structure, firings(steps)), unseen, self._job.scale, self._prices, pairs
            )
            while len(left):
                rows = zip(self._times[nodes := fired + process.origins[left]], is_seen, strict=True)
                seen = [row if known else None for row, known in rows]
                alone = replace(problem, observed=[row if row is None else int(row[0]) for row in seen])
                if (found := DeadlineNetwork(alone).solve(process.check)) is None:
                    break
                times, fits = DeadlineNetwork(replace(problem, observed=seen), _ARRAYS).follow(found[1])
                if not (fits := np.broadcast_to(fits, len(left)))[0]:
                    raise InternalError("a circulation does not prove the timing that it came with")
                columns = np.array([np.broadcast_arrays(left, *each)[1:] for each in times[:2]])
                timing[:, nodes[:, fits]] = columns[:, :, fits]
                solved[left[fits]], left = True, left[~fits]
        self._take(solved, *timing)
        self._by_network |= solved

    def shorten_for_deadlines(self) -> Shortened:
        """Applies `shorten_critical_paths`. Under `stamp`, it moves a start only on a chain."""
        process, pairs, windows, prices = self._process, self._pairs, self._windows, self._prices
        able, by_stamps = self._is_correctable & pairs.are_seen & ~self.fitting, prices.delay is None
        able &= ~self._runs.fixed_order[process.run_of] & (prices.delay in (None, prices.cheapest))
        able &= able.any() and ~pairs.are_kept(self._timing[1])
        if not able.any():
            return Shortened(able, able, np.zeros((len(able), 2), np.int64))
        unseen = process.nodes(~self._runs.observed & (self._runs.transition >= 0))
        has_choice = unseen[(windows.upper if by_stamps else self._flow)[unseen] > windows.lower[unseen]]
        if prices.stamp and not by_stamps:
            has_choice = np.append(has_choice, np.flatnonzero(self._delay > 0))
        able &= ~self._is_tree | self.is_chain & process.without(has_choice)
        is_late = self.delay_cost.any() and not by_stamps
        aligned = process.delayed(self._times, self._delay) if is_late else self._times.copy()
        is_paused, is_swapped, has_rivals = pairs.late_pauses(self._times, aligned)
        able &= ~is_paused | self.is_chain & ~is_swapped & (not by_stamps)
        worst, pair = pairs.worst(self._times)
        if by_stamps:
            able &= (self.delay_cost == 0) & (worst > 0)
            aligned[pairs.stop[pair[able & ~self.is_chain]]] -= worst[able & ~self.is_chain]
            self._move_stamps_inward(aligned, pair[able & self.is_chain])
            windows.place_unobserved(aligned, able & self.is_chain)
            able &= windows.are_kept(aligned)
        else:
            for late, excess, paused in pairs.late(able & self.is_chain, aligned, True):
                self._shorten_chains(aligned, late, excess, paused)
            for late, excess, _ in pairs.late(able & ~self.is_chain, aligned, False):
                self._shorten_paths(aligned, pairs.stop[late], excess)
        intermediate = aligned if by_stamps else self._times
        cost = process.total(self._moves(intermediate, aligned)[0 if by_stamps else 1])
        able &= (cost > self.delay_cost) & pairs.are_kept(aligned)
        able &= (cost == worst) | self.is_chain & ~(is_paused & has_rivals)
        self._take(able, intermediate, aligned)
        self._by_network |= able
        events = self._event[np.column_stack([pairs.start[pair], pairs.stop[pair]])]
        return Shortened(able, able & (cost == worst) & ~is_paused, events)

    def _move_stamps_inward(self, times: Ticks, late: Indices) -> None:
        """On a chain, both lists of breakpoints are sorted, so their median needs no sort."""
        if not len(late):
            return
        start, stop, most = self._pairs.start[late], self._pairs.stop[late], self._pairs.most[late]
        pair = np.repeat(np.arange(len(late)), stop - start + 1)
        nodes, sums = ranges(start, stop - start + 1), np.cumsum(self._windows.lower)
        is_seen = self._observed[nodes] & (self._runs.transition[self._process.rows[nodes]] != NONE)
        nodes, pair = nodes[is_seen], pair[is_seen]
        floors, slack = sums[nodes] - sums[start][pair], (most - (sums[stop] - sums[start]))[pair]
        points, counts = times[nodes] - floors, np.bincount(pair)
        firsts = np.cumsum(counts) - counts
        # The k-th of the 2k breakpoints is the least of those that end a choice of k from the two lists.
        opposite = (2 * firsts + counts - 1)[pair] - np.arange(len(nodes))
        ceilings = np.where(opposite > firsts[pair], points[opposite - 1] - slack, points)
        x = np.minimum.reduceat(np.maximum(points, ceilings), firsts)
        x = np.minimum(x, (points - slack)[firsts + counts - 1])[pair]
        times[nodes] = floors + np.minimum(np.maximum(points, x), x + slack)

    def _shorten_chains(self, times: Ticks, late: Indices, excess: Ticks, paused: Indices) -> None:
        """Takes each excess from the last flows that its clock counts."""
        start, stop = self._pairs.start[late], self._pairs.stop[late]
        cuts = (self._process.flows(times) - self._windows.lower) * self._observed
        cuts[paused] = 0
        slack = cuts[nodes := ranges(start + 1, stop - start)]
        sums = np.cumsum(slack)
        wanted = sums - np.repeat(sums[np.cumsum(stop - start) - 1] - excess, stop - start)
        cuts.fill(0)
        cuts[nodes] = -np.clip(wanted, 0, slack)
        times[:] = self._process.delayed(times, cuts)

    def _shorten_paths(self, times: Ticks, stops: Indices, excess: Ticks) -> None:
        process, cases = self._process, self._process.case[stops]
        layers = list(process.in_run_order(ranges(process.origins[cases], process.sizes[cases])))
        flows, caps = process.flows(times), np.full_like(times, NO_BOUND)
        least, on_path = flows.copy(), np.zeros(len(times), bool)
        caps[stops], on_path[stops] = times[stops] - excess, True
        for nodes, first_arcs, parents, children in reversed(layers):
            is_latest = times[parents] == times[children] - flows[children]
            on_path[np.maximum.reduceat(parents * is_latest, first_arcs)[on_path[nodes]]] = True
            shorter = nodes[on_path[nodes] & self._observed[nodes]]
            least[shorter] = self._windows.lower[shorter]
            np.minimum.at(caps, parents, caps[children] - least[children])
        for layer in layers:
            nodes, enabled = layer.nodes, layer.latest(times)
            times[nodes] = np.maximum(np.minimum(caps[nodes], enabled + flows[nodes]), enabled + least[nodes])

    def answers(self, wanted: Mask) -> tuple[AlignedCases, Mask]:
        """The answers of the wanted cases that pass the replay, and which cases those are."""
        process, prices, (intermediate, aligned) = self._process, self._prices, self._timing
        if (wanted & ~self._windows.are_kept(aligned)).any():
            raise InternalError("a firing lies outside its interval")
        valid = process.replays(aligned, wanted & self._pairs.are_kept(aligned), self._job.scale)
        transition = self._runs.transition[process.rows]
        rows = np.flatnonzero(valid[process.case] & (transition != ORIGIN_NODE))
        # As in `as_observed`, unobserved firings may have moved with the delays.
        flows = self._flow if prices.stamp or intermediate is self._times else process.flows(intermediate)
        values = aligned * (transition != NONE), *self._moves(intermediate, aligned), flows * self._observed
        engines = REPLAY, deadline_network.ENGINE, *(engine_for_shape(prices, *shape) for shape in _SHAPES)
        engine = np.where(self._by_network, 1, (self.delay_cost > 0) * (2 + self.is_chain + self._is_tree))
        found = AlignedCases(
            self._batch.cases[valid],
            process.sizes[valid] - 1,
            narrow_moves([transition, self._event, *values], rows),
            aligned[process.origins[valid]],
            self._job.scale,
            engines,
            engine[valid],
            self._runs.fixed_order[process.run_of[valid]],
            {},
            {},
        )
        return found, valid


def _stamp_chain(chain: Chain) -> list[TickTime]:
    """Does what `stamp_chain` does, with each case's breakpoints in a sorted column instead of two heaps."""
    best: list[TickTime] = []
    points = np.empty((0, len(chain.times[0])), np.int64)
    for time, lower, upper in zip(chain.times[::-1], chain.lower[::-1], chain.upper[::-1], strict=True):
        points, left = np.sort(np.vstack([points, time, time]), axis=0), len(best) + 1
        best.append(_ARRAYS.clamp(time, points[left - 1], points[left]))
        points[left:] -= lower
        points[:left] = np.maximum(points[:left] - (NO_BOUND if upper is None else upper), -UNBOUNDED)
    times, previous = [], chain.origin
    for index, time in enumerate(reversed(best)):
        previous = _ARRAYS.clamp(time, *chain.window(index, previous))
        times.append(previous)
    return times
