"""The `deadline` statements of the cases in `flat`, as arrays with one entry for each start and stop."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.batch.variants import SAFE_TICKS, Batch
from tpnlang.align.timing.problem import DeadlineSpan
from tpnlang.model.log import Indices, ranges
from tpnlang.model.log_alignment import Ticks
from tpnlang.model.structure import Bounds


class FlatPairs:
    """The pairs whose start and stop are both matched."""

    def __init__(self, batch: Batch, node_of: Indices, bounds: Bounds) -> None:
        """`node_of` has each event's node, or -1 for a log move."""
        first, end = np.array(batch.cohorts(), np.int64).reshape(-1, 2).T
        kinds = batch.pairs[first]
        sizes = np.array([len(each) for each in kinds], np.int64)
        counts = np.repeat(sizes, end - first)
        rows = ranges(np.repeat(np.cumsum(sizes) - sizes, end - first), counts)
        deadline, *ends = np.array([*chain(*kinds)], np.int64).reshape(-1, 3)[rows].T
        case = np.repeat(np.arange(len(counts)), counts)
        start, stop = (node_of[events + batch.starts[case]] for events in ends)
        kept = np.flatnonzero((start >= 0) & (stop >= 0))
        kept = kept[np.argsort(stop[kept], kind="stable")]
        limits = np.array(
            [bounds.first, [SAFE_TICKS if most is None else most for most in bounds.last]], np.int64
        )
        self._cases, self._case = len(counts), case[kept]
        self._spans = DeadlineSpan(deadline[kept], start[kept], stop[kept], *limits[:, deadline[kept]])

    def are_kept(self, times: Ticks) -> NDArray[np.bool_]:
        """For each case, whether these times keep all its deadlines."""
        return self._none(~self._spans.is_kept(times))

    def are_among(self, nodes: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return self._none(~(nodes[self._spans.start] & nodes[self._spans.stop]))

    def _none(self, pairs: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return ~np.bincount(self._case[pairs], minlength=self._cases).astype(bool)

    def _excess(self, times: Ticks) -> Ticks:
        excess: Ticks = self._spans.elapsed(times) - self._spans.most
        return excess

    def worst(self, times: Ticks) -> tuple[Ticks, Indices]:
        """For each case, the most by which a stop is late, and the nodes of that start and stop."""
        excess, worst = self._excess(times), np.zeros(self._cases, np.int64)
        np.maximum.at(worst, self._case, excess)
        ends, own = np.zeros((self._cases, 2), np.int64), excess == worst[self._case]
        ends[self._case[own]] = np.column_stack([self._spans.start, self._spans.stop])[own]
        return worst, ends

    def late(self, cases: NDArray[np.bool_], times: Ticks) -> Iterator[tuple[Indices, Ticks]]:
        """In each round, every case's next late stop and when it is due. `times` may change in between."""
        left = np.flatnonzero(cases[self._case])
        while len(left := left[(excess := self._excess(times))[left] > 0]):
            is_first = np.diff(self._case[left], prepend=-1) != 0
            first, left = left[is_first], left[~is_first]
            stops = self._spans.stop[first]
            yield stops, times[stops] - excess[first]
