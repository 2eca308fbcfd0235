"""The causal processes of many cases at once, each on a run of its own, as one array of nodes.

Method, derived here. Sorting the arcs by place pairs each token's producer with its consumer. That also
checks the token game of a safe net: each place must be filled and emptied by turns. It takes one sort of the
arcs.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.batch.variants import Batch
from tpnlang.align.observation import NONE, Step
from tpnlang.model.alignment import InternalError
from tpnlang.model.log import Indices, ranges
from tpnlang.model.log_alignment import Ticks
from tpnlang.model.structure import SILENT, Structure

# Nodes that are no firings index the tables from the end, as NONE does.
_START, _END = -3, -2


class _Layer(NamedTuple):
    nodes: Indices
    first_arcs: Indices
    """For each node, where its arcs begin in the next two."""
    parents: Indices
    children: Indices

    def latest(self, times: Ticks) -> Ticks:
        return np.maximum.reduceat(times[self.parents], self.first_arcs)


class FlatProcesses:
    """Case `c` of the batch follows `runs[run_of[c]]`. Its nodes are its origin, its steps and an end."""

    def __init__(
        self, structure: Structure, batch: Batch, runs: Sequence[Sequence[Step]], run_of: Indices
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
        """The first of each case's nodes, then the second, and so on."""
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
        """As `verify_steps`: each event is explained once, in order, and by a transition with its label."""
        batch, events, transition = self._batch, self._events, self._transition[self._explained]
        groups, labels = np.cumsum(~batch.tied), np.array([*self._structure.label, SILENT])[transition]
        once = np.array_equal(np.bincount(events), np.ones(len(groups)))
        if not once or (groups[events] != groups).any():
            raise InternalError("a run does not follow the trace's events")
        if ((labels != batch.labels[events]) & (transition != NONE)).any():
            raise InternalError("an event is matched with another label's transition")
