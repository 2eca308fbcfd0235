"""The causal processes of many cases as one array of nodes, and their replay against the firing rule.

Method. What follows from a run is worked out once for each run, and then spread over the cases that share it.
In a safe net, one sort of the arcs by place pairs each token's producer with its consumer. Other nets are
unfolded run by run.

Why it is right. In a safe net where `windows_suffice`, the firing rule comes down to three checks: each place
is filled and emptied by turns, in that order of time, and each flow keeps its window. In any other net, the
rule's own `schedule` also gives the clocks of each distinct firing order, and all of them are read.

Cost. O(arcs), and in the other nets a token game for each run and each firing order.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from tpnlang.align.batch.prepare import CaseBatch
from tpnlang.align.labels.reduced_markings import graph_of
from tpnlang.align.numbered_trace import NONE, RunStep, firings, verify_steps
from tpnlang.analysis.structural.rivals import windows_suffice
from tpnlang.model.alignment import InternalError
from tpnlang.model.causal_process import unfold
from tpnlang.model.firing_rule import schedule
from tpnlang.model.log import Indices, Mask, number_sequences, ranges
from tpnlang.model.log_alignment import Ticks
from tpnlang.model.numbered_net import SILENT, Bounds, NumberedNet

# Nodes that are no firings index the tables of transitions from the end, as NONE does.
ORIGIN_NODE, _END = -2, -3
NO_BOUND = 2**62
_DEEPEST = 512
"""A run is left out if more unobserved firings than this wait for each other."""


def bound_columns(bounds: Bounds) -> tuple[Ticks, Ticks]:
    """The lower and the upper bounds, followed by those of the nodes that are no firings."""
    uppers = (NO_BOUND if most is None else most for most in bounds.last)
    return np.array([*bounds.first, 0, 0], np.int64), np.array([*uppers, 0, 0], np.int64)


def rows_of(sizes: Indices, chosen: Indices) -> Indices:
    """The rows of the chosen groups, in a table whose successive groups have these sizes."""
    return ranges((np.cumsum(sizes) - sizes)[chosen], sizes[chosen])


class Layer(NamedTuple):
    nodes: Indices
    first_arcs: Indices
    """For each node, where its arcs begin in `parents` and `children`."""
    parents: Indices
    children: Indices

    def latest(self, times: Ticks) -> Ticks:
        is_tree = len(self.parents) == len(self.nodes)
        return times[self.parents] if is_tree else np.maximum.reduceat(times[self.parents], self.first_arcs)


class RunArrays:
    """The nodes of some runs: for each its origin, and then its steps. `examples` has a case for each run."""

    def __init__(
        self, structure: NumberedNet, examples: CaseBatch, runs: Sequence[Sequence[RunStep]]
    ) -> None:
        self.structure, self.examples, self.steps = structure, examples, runs
        framed = chain.from_iterable(((ORIGIN_NODE, NONE), *run) for run in runs)
        steps = np.fromiter(chain.from_iterable(framed), np.int64)
        self.transition, self.event = steps[::2].copy(), steps[1::2].copy()
        self.sizes = np.array([len(run) + 1 for run in runs])
        self.origins = np.cumsum(self.sizes) - self.sizes
        self.run = np.repeat(np.arange(len(runs)), self.sizes)
        explained = np.flatnonzero(self.event != NONE)
        events = self.event[explained] + examples.starts[self.run[explained]]
        self._verify_events(events, self.transition[explained])
        self.node_of = np.empty(len(events), np.int64)
        """The node of each of the examples' events, or NONE for a log move."""
        self.node_of[events] = np.where(self.transition[explained] == NONE, NONE, explained)
        self.observed = np.zeros(len(self.run), bool)
        self.observed[explained] = examples.timed[events]
        self.fixed_order = np.zeros(len(runs), bool)
        unfolded = self._unfold_safe() if graph_of(structure).causal else self._unfold_each()
        self.children, self.parents, self.emptiers, self.fillers = unfolded
        self.arc_counts = np.bincount(self.children, minlength=len(self.run))
        self.first_arcs = np.cumsum(self.arc_counts) - self.arc_counts

    def _verify_events(self, events: Indices, transition: Indices) -> None:
        """Checks, as `verify_steps` does, that each event is explained once, in order, and by its label."""
        groups, labels = np.cumsum(~self.examples.tied), np.array([*self.structure.label, SILENT])[transition]
        once = np.array_equal(np.bincount(events), np.ones(len(groups)))
        if not once or (groups[events] != groups).any():
            raise InternalError("a run does not follow the trace's events")
        if ((labels != self.examples.labels[events]) & (transition != NONE)).any():
            raise InternalError("an event is matched with another label's transition")

    def _unfold_safe(self) -> tuple[Indices, ...]:
        """Returns the children and parents of the arcs, and the nodes that empty and next fill a place."""
        structure, final = self.structure, None if self.examples.partial else self.structure.final
        takes = [*structure.inputs, tuple((final or {}).items()), (), ()]
        gives = [*structure.outputs, (), tuple(structure.initial.items()), ()]
        arcs = [[*((p, 0) for p, _ in a), *((p, 1) for p, _ in b)] for a, b in zip(takes, gives, strict=True)]
        places, filling = np.array([*chain(*arcs)], np.min_scalar_type(structure.places)).reshape(-1, 2).T
        # After each run, one more step takes the final marking. It has no node.
        ends, sizes = self.origins + self.sizes, np.array([len(each) for each in arcs])
        transition = np.insert(self.transition, ends, _END)
        arc, counts = rows_of(sizes, transition), sizes[transition]
        node = np.repeat(np.insert(np.arange(len(self.run)), ends, NONE), counts)
        fills, order = filling.astype(bool)[arc], np.argsort(places[arc], kind="stable")
        place, user, filled = places[arc[order]], node[order], fills[order]
        run = np.repeat(np.insert(self.run, ends, np.arange(len(ends))), counts)[order]
        follows = np.append(False, (place[1:] == place[:-1]) & (run[1:] == run[:-1]))[: len(user)]
        was_full = follows & np.roll(filled, 1)
        if (filled == was_full).any() or (final is not None and 2 * filled.sum() != len(filled)):
            raise InternalError("a run breaks the token game, or does not reach the final marking")
        refills, producer = np.flatnonzero(follows & filled), np.empty_like(node)
        refills = refills[user[refills - 1] != user[refills]]
        refills = refills[np.argsort(user[refills], kind="stable")]
        producer[order] = np.roll(user, 1)
        taken = np.flatnonzero(~fills & (node != NONE))
        children, parents = node[taken], producer[taken]
        # As in `unfold`, the origin is a parent only of the firings that have no other.
        initial = self.transition[parents] == ORIGIN_NODE
        has_other = np.bincount(children[~initial], minlength=len(self.run)) > 0
        kept = ~(initial & has_other[children])
        return children[kept], parents[kept], user[refills - 1], user[refills]

    def _unfold_each(self) -> tuple[Indices, ...]:
        arcs, refills = list[tuple[int, int]](), list[tuple[int, int]]()
        for number, (steps, origin) in enumerate(zip(self.steps, self.origins.tolist(), strict=True)):
            verify_steps(self.structure, self.examples.variant(number), steps)
            process = unfold(self.structure, firings(steps))
            node = [origin, *(n for n, (transition, _) in enumerate(steps, origin + 1) if transition != NONE)]
            arcs += (
                (node[n], node[parent]) for n, parents in enumerate(process.parents) for parent in parents
            )
            refills += ((node[emptier], node[filler]) for emptier, filler in process.refills)
            self.fixed_order[number] = process.fixed_order
        return tuple(
            column for each in (arcs, refills) for column in np.array(each, np.int64).reshape(-1, 2).T
        )

    def without(self, nodes: Indices) -> Mask:
        """Whether each run has none of these nodes."""
        return ~np.bincount(self.run[nodes], minlength=len(self.sizes)).astype(bool)

    @cached_property
    def is_chain(self) -> Mask:
        fired, before = np.flatnonzero(self.transition != NONE), np.zeros_like(self.run)
        before[fired[1:]] = fired[:-1]
        return self.without(self.children[self.parents != before[self.children]])

    @cached_property
    def is_tree(self) -> Mask:
        return self.without(self.children[self.parents != self.parents[self.first_arcs[self.children]]])

    @cached_property
    def depth(self) -> Indices:
        """For each unobserved firing, how many others it waits for in a row."""
        unseen = ~self.observed & (self.transition >= 0)
        between = unseen[self.children] & unseen[self.parents]
        depth, tails, heads = np.zeros_like(self.run), self.parents[between], self.children[between]
        while len(heads) and (level := depth[heads[0]] + 1) <= _DEEPEST:
            depth[heads] = level
            deeper = depth[tails] == level
            tails, heads = tails[deeper], heads[deeper]
        return depth


class ProcessArrays:
    """The nodes of a batch's cases. The first `counts[0]` of them follow the first run, and so on."""

    def __init__(self, runs: RunArrays, counts: Indices, check: Callable[[], None]) -> None:
        self.runs, self.check, self.run_of = runs, check, np.repeat(np.arange(len(counts)), counts)
        self.sizes = runs.sizes[self.run_of]
        self.origins = np.cumsum(self.sizes) - self.sizes
        self._shifts = self.origins - runs.origins[self.run_of]
        self.case = np.repeat(np.arange(len(self.sizes)), self.sizes)
        self.rows = np.arange(len(self.case)) - self._shifts[self.case]
        """For each node, that of its run."""
        self.is_shallow = runs.without(np.flatnonzero(runs.depth == _DEEPEST))[self.run_of]
        self._log_moves = self.nodes(runs.transition == NONE)
        apart = np.zeros(len(runs.run), bool)
        apart[runs.children[runs.parents != runs.children - 1]] = True
        self._apart = self.layer(self.nodes(apart))
        """The firings that have another parent than the node before."""

    def spread(self, nodes: Indices) -> tuple[Indices, Indices]:
        """Repeats a table, with a node of a run in each row, for the cases. It must be sorted by run.

        Returns rows of the table, and for each what turns its run's nodes into its case's.
        """
        if not len(nodes):
            return nodes, nodes
        sizes = np.bincount(self.runs.run[nodes], minlength=len(self.runs.sizes))
        return rows_of(sizes, self.run_of), np.repeat(self._shifts, sizes[self.run_of])

    def nodes(self, of_runs: Mask) -> Indices:
        """The cases' nodes that are marked among those of the runs."""
        rows, shifts = self.spread(chosen := np.flatnonzero(of_runs))
        return chosen[rows] + shifts

    def nodes_of(self, cases: Mask) -> Indices:
        return ranges(self.origins[cases], self.sizes[cases])

    def without(self, nodes: Indices) -> Mask:
        """Whether each case has none of these nodes."""
        free = np.ones(len(self.sizes), bool)
        free[self.case[nodes]] = False
        return free

    def total(self, ticks: Ticks) -> Ticks:
        """The sum of each case's sizes of moves."""
        sums, nodes = np.zeros(len(self.sizes), np.int64), np.flatnonzero(ticks != 0)
        np.add.at(sums, self.case[nodes], abs(ticks[nodes]))
        return sums

    def layer(self, nodes: Indices) -> Layer:
        rows = self.rows[nodes]
        counts = self.runs.arc_counts[rows]
        children = np.repeat(nodes, counts)
        arcs = ranges(self.runs.first_arcs[rows], counts)
        parents = children + (self.runs.parents - self.runs.children)[arcs]
        return Layer(nodes, np.cumsum(counts) - counts, parents, children)

    def layers(self, nodes: Indices, ranks: Indices) -> Iterator[Layer]:
        order = np.argsort(ranks.astype(np.min_scalar_type(ranks.max(initial=0))), kind="stable")
        nodes, first_arcs, parents, children = self.layer(nodes[order])
        cuts = np.flatnonzero(np.diff(ranks[order], prepend=-1, append=-1))
        arc_cuts = np.append(first_arcs, len(parents))[cuts]
        for (a, b), (c, d) in zip(pairwise(cuts.tolist()), pairwise(arc_cuts.tolist()), strict=True):
            self.check()
            yield Layer(nodes[a:b], first_arcs[a:b] - c, parents[c:d], children[c:d])

    def in_run_order(self, nodes: Indices) -> Iterator[Layer]:
        """Yields a layer with the first of each case's firings among these, then the second, and so on."""
        nodes = nodes[self.runs.transition[self.rows[nodes]] >= 0]
        cases = self.case[nodes]
        return self.layers(nodes, np.arange(len(nodes)) - np.searchsorted(cases, cases))

    def flows(self, times: Ticks) -> Ticks:
        flows, apart = np.empty_like(times), self._apart
        np.subtract(times[1:], times[:-1], out=flows[1:])
        flows[apart.nodes] = times[apart.nodes] - apart.latest(times)
        flows[self.origins] = flows[self._log_moves] = 0
        return flows

    def delayed(self, times: Ticks, delays: Ticks) -> Ticks:
        """The times after these delay moves."""
        shifts = np.cumsum(delays)
        shifts -= shifts[self.origins][self.case]
        shifts += times
        if not (is_chain := self.runs.is_chain).all():
            # Only the firings from a case's first delay move on can change.
            moves, flows = np.cumsum(delays != 0), self.flows(times) + delays
            after_a_move = (moves > moves[self.origins][self.case]) & ~is_chain[self.run_of][self.case]
            for layer in self.in_run_order(np.flatnonzero(after_a_move)):
                shifts[layer.nodes] = layer.latest(shifts) + flows[layer.nodes]
        return shifts

    def replays(self, times: Ticks, cases: Mask, scale: int) -> Mask:
        """Which of these cases the firing rule accepts, given that their flows keep their windows."""
        runs, structure = self.runs, self.runs.structure
        rows, shifts = self.spread(runs.fillers)
        emptiers, fillers = runs.emptiers[rows] + shifts, runs.fillers[rows] + shifts
        valid = cases & self.without(fillers[times[emptiers] > times[fillers]])
        ends_anywhere = runs.examples.partial or structure.final is None
        if not valid.any() or (graph_of(structure).causal and windows_suffice(structure, ends_anywhere)):
            return valid
        nodes = self.nodes_of(valid)
        nodes = nodes[runs.transition[self.rows[nodes]] != NONE]
        is_fixed = runs.fixed_order[self.run_of[self.case[nodes]]]
        nodes = nodes[np.lexsort((np.where(is_fixed, 0, times[nodes]), self.case[nodes]))]
        fired, times = runs.transition[self.rows[nodes]], times[nodes]
        starts = np.append(np.flatnonzero(fired == ORIGIN_NODE), len(nodes))
        order, examples = number_sequences(fired, starts)
        schedules = []
        for example in examples.tolist():
            self.check()
            schedules.append(schedule(structure, fired[starts[example] + 1 : starts[example + 1]].tolist()))
        first, last = bound_columns(structure.bounds(scale))

        def read(clocks: Sequence[Sequence[tuple[int, int, int]]]) -> tuple[Indices, Mask, Mask]:
            """The firings at which these clocks are read, and whether each is then early, or late."""
            sizes = np.array([len(each) for each in clocks])
            table = np.fromiter(chain.from_iterable(chain(*clocks)), np.int64).reshape(-1, 3)
            transition, start, end = table[rows_of(sizes, order)].T
            origins = np.repeat(starts[:-1], sizes[order])
            reading = times[end + origins] - times[start + origins]
            return end + origins, reading < first[transition], reading > last[transition]

        ends, is_early, is_late = read([each.fired for each in schedules])
        valid &= self.without(nodes[ends[is_early | is_late | (times[ends] < times[ends - 1])]])
        ends, _, is_late = read([each.urgent for each in schedules])
        valid &= self.without(nodes[ends[is_late]])
        ends, is_early, is_late = read([each.outranking for each in schedules])
        return valid & self.without(nodes[ends[~is_early & ~is_late]])
