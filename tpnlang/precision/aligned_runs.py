"""The aligned runs of a net's traces and logs, in one table with a row for each firing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import zip_longest
from math import ceil, lcm
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.batch.prepare import scaled
from tpnlang.model.alignment import Alignment
from tpnlang.model.log import Indices, Mask, number_sequences
from tpnlang.model.log_alignment import LogAlignment, Ticks
from tpnlang.model.net import Net
from tpnlang.model.numbered_net import NumberedNet, number_net, to_ticks
from tpnlang.model.trace import Trace


class _Source(NamedTuple):
    """One trace or log. Its columns are those of `AlignedRuns`, with `lengths` in place of `starts`."""

    scale: int
    lengths: Indices
    names: NDArray[Any]
    lacks_origin: Mask
    running: Mask
    transition: Indices
    matched: Mask
    stamped: Mask
    time: Ticks
    observed_flow: Ticks
    watched: Ticks


@dataclass(frozen=True, eq=False)
class AlignedRuns:
    """Case `c` has the rows `starts[c]` up to `starts[c + 1]`, in the order in which they fire."""

    structure: NumberedNet
    scale: int
    """Ticks in one unit."""
    starts: Indices
    names: NDArray[Any]
    lacks_origin: Mask
    """Whether the case's origin was not observed. Like `names` and `running`, it has an entry a case."""
    running: Mask
    transition: Indices
    matched: Mask
    """Whether an event of the case stands for the firing."""
    stamped: Mask
    time: Ticks
    """The aligned time, since the case's origin."""
    observed_flow: Ticks
    watched: Ticks
    """For each case, the time from its origin until its `now`; 0 if it has none."""

    @staticmethod
    def of(
        net: Net,
        traces: Sequence[tuple[Trace, Alignment]] = (),
        logs: Sequence[LogAlignment] = (),
        nows: Sequence[Fraction | None] = (),
    ) -> "AlignedRuns":
        """Joins at least one trace or log, less the cases with no alignment. `nows` are the logs'."""
        labels = [event.label for trace, _ in traces for event in trace.events]
        net = net.for_activities([*labels, *(name for each in logs for name in each.log.activities)])
        structure, numbers = number_net(net), {t.name: n for n, t in enumerate(net.transitions)}
        sources = [_of_trace(*each, numbers) for each in traces] + [
            _of_log(each, now, numbers) for each, now in zip_longest(logs, nows)
        ]
        scale = lcm(structure.scale, *(source.scale for source in sources))
        rescaled = (
            (*source[1:-3], *(scaled(ticks, scale // source.scale) for ticks in source[-3:]))
            for source in sources
        )
        lengths, *columns = map(np.concatenate, zip(*rescaled, strict=True))
        return AlignedRuns(structure, scale, np.append(0, np.cumsum(lengths)), *columns)

    @cached_property
    def by_sequence(self) -> list[tuple[list[int], Indices]]:
        """Each firing sequence with its cases, in the order of their first cases."""
        numbers, firsts = number_sequences(self.transition, self.starts)
        members = np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])
        sequences = (self.transition[self.starts[case] : self.starts[case + 1]].tolist() for case in firsts)
        return list(zip(sequences, members, strict=False))

    @cached_property
    def case_of(self) -> Indices:
        return np.repeat(np.arange(len(self.names)), np.diff(self.starts))

    @cached_property
    def has_stamps(self) -> Mask:
        return np.bincount(self.case_of[self.stamped], minlength=len(self.names)) > 0

    def label_sequences(self) -> Iterator[tuple[list[int], int]]:
        """The labels of each firing sequence, with the number of its cases."""
        label = self.structure.label
        for sequence, cases in self.by_sequence:
            yield [label[transition] for transition in sequence if label[transition] >= 0], len(cases)


def _of_trace(trace: Trace, alignment: Alignment, numbers: dict[str, int]) -> _Source:
    moves = [move for move in alignment.moves if move.transition is not None]
    times = [(move.aligned or 0) - alignment.origin for move in moves]
    flows = [move.flow or Fraction(0) for move in moves]
    watched = Fraction(0) if trace.now is None else trace.now - alignment.origin
    scale = lcm(*(value.denominator for value in (*times, *flows, watched)))
    return _Source(
        scale,
        np.array([len(moves)]),
        np.array([trace.name], object),
        np.array([trace.start is None]),
        np.array([trace.partial]),
        np.array([numbers[move.transition.name] for move in moves if move.transition], np.int64),
        np.array([move.event is not None for move in moves], bool),
        np.array([move.observed is not None for move in moves], bool),
        np.array([to_ticks(time, scale) for time in times], object),
        np.array([to_ticks(flow, scale) for flow in flows], object),
        np.array([to_ticks(watched, scale)], object),
    )


def _of_log(result: LogAlignment, now: Fraction | None, numbers: dict[str, int]) -> _Source:
    moves, log = result.moves, result.log
    kept = np.ones(len(result.edits), bool)
    kept[list(result.failures)] = False
    rows = np.flatnonzero(moves.transition >= 0)
    case, time = moves.case[rows], moves.aligned[rows]
    if ((np.diff(time) < 0) & (np.diff(case) == 0)).any():
        rows = rows[np.lexsort((time, case))]
    renumbered = np.array([numbers[t.name] for t in result.net.transitions], np.int64)
    return _Source(
        result.tick.denominator,
        np.bincount(case, minlength=len(kept))[kept],
        np.array(log.cases, object)[kept],
        np.full(kept.sum(), log.calendar),
        result.running[kept],
        renumbered[moves.transition[rows]],
        moves.event[rows] >= 0,
        np.append(log.timed, False)[moves.event[rows]],
        moves.aligned[rows] - result.origin[case],
        moves.flow[rows],
        (result.running * (now is not None) * (ceil((now or 0) / result.tick) - result.origin))[kept],
    )
