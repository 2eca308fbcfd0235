"""The rows of a log's table as alignments: of one case, or of many that differ only in their numbers."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.batch.prepare import scaled
from tpnlang.align.explain import ExplainedRun, with_due_step
from tpnlang.align.numbered_trace import NONE, Observation, firings, matched_pairs, pairs_of
from tpnlang.align.timing.problem import DeadlineSpan, Prices, TimingConstraint, pose_problem
from tpnlang.model.alignment import Alignment
from tpnlang.model.batched_number import LARGEST_SUMMABLE, BatchedNumber, SameBranchCases, in_units
from tpnlang.model.causal_process import unfold
from tpnlang.model.log import NO_OFFSET
from tpnlang.model.log_alignment import LogAlignment, Ticks
from tpnlang.model.numbered_net import number_net, to_ticks
from tpnlang.model.trace import Event, Stamp, Trace

Cases = NDArray[np.int64]


class LogView:
    def __init__(self, result: LogAlignment, explained: bool = True, every_window: bool = True) -> None:
        self.result, self._explained, self._every_window = result, explained, every_window
        self._structure = structure = number_net(result.net)
        self._prices = Prices.of(result.options)
        self._unfold = lru_cache(maxsize=256)(lambda sequence: unfold(structure, list(sequence)))

    def groups(self, cases: Cases) -> list[Cases]:
        """Groups the cases that have the same events, the same run, and corrections of the same signs.

        Whatever a trace holds and `_with_columns` does not replace must be equal within a group.
        """
        result, log, moves = self.result, self.result.log, self.result.moves
        zoned, part = log.offset != NO_OFFSET, 0 if log.part is None else log.part.astype(np.int64)
        events = ((part * len(log.activities) + log.activity.astype(np.int64)) * 2 + log.timed) * 2 + zoned
        for when in {deadline.conditions for deadline in result.net.deadlines if deadline.conditions}:
            events = np.unique(events * 2 + log.holding(when), return_inverse=True)[1].astype(np.int64)
        for name in {deadline.due_by for deadline in result.net.deadlines if deadline.due_by}:
            codes = log.latest(name).codes.astype(np.int64) + 1
            events = np.unique(events * (codes.max(initial=0) + 1) + codes, return_inverse=True)[1].astype(
                np.int64
            )
        rows = np.empty((len(moves.case), 2), np.int32)
        rows[:, 0] = (moves.transition * 3 + np.sign(moves.stamp)) * 3 + np.sign(moves.delay)
        rows[:, 1] = np.where(moves.event == NONE, NONE, moves.event - log.starts[moves.case])
        special: dict[int, object] = {case: id(held) for case, held in result.constraints.items()}
        special.update({case: (special.get(case), self._bounds(case)) for case in result.lower_bounds})
        special.update({case: ("failed", id(failure)) for case, failure in result.failures.items()})
        kinds = self._kinds[cases].tolist()
        numbers, members = cases.tolist(), dict[object, list[int]]()
        keys = zip(
            _slices(events, log.starts, cases),
            _slices(rows, moves.starts, cases),
            map(result.engines.__getitem__, numbers),
            map(special.get, numbers),
            kinds,
            strict=True,
        )
        for case, key in zip(numbers, keys, strict=True):
            members.setdefault(key, []).append(case)
        return [np.array(group) for group in members.values()]

    def cases(self, cases: Cases, situation: SameBranchCases | None = None) -> tuple[Trace, Alignment | None]:
        """Returns the trace and alignment of one case, or with a `situation` of several of one group."""
        result, moves, first = self.result, self.result.moves, int(cases[0])
        trace = result.log.trace(first, result.net, result.unordered_ties)
        trace = trace._replace(partial=True) if result.running[first] else trace
        pairs, held = pairs_of(self._structure, trace), result.constraints.get(first)
        scale = held.scale if held else result.tick.denominator

        def cells(ticks: Ticks) -> list[Any]:
            return _cells(ticks // (result.tick.denominator // scale), situation)

        times = [None if event.time is None else to_ticks(event.time, scale) for event in trace.events]
        if situation is not None:
            events = np.arange(len(times))[:, None] + result.log.starts[cases]
            times = _where_known(times, cells(self._observed[events]))
            trace = self._with_columns(trace, times, scale, events, situation)
        if first in result.failures:
            return trace, None
        rows = slice(*moves.starts[first : first + 2].tolist())
        matched = np.where(moves.event[rows] == NONE, NONE, moves.event[rows] - result.log.starts[first])
        steps = list(zip(moves.transition[rows].tolist(), matched.tolist(), strict=True))
        observed = Observation(times, None if trace.start is None else 0, scale).at_nodes(steps)
        process = self._unfold(tuple(firings(steps)))
        problem = pose_problem(
            process, observed, scale, self._prices, matched_pairs(pairs, steps), 1 if held else None
        )
        if held:
            problem.margin, problem.lower, problem.upper = held.margin, held.lower, held.upper
            problem.deadlines = [each for each in held.enforced if isinstance(each, DeadlineSpan)]
        fired = np.flatnonzero(moves.transition[rows] != NONE)[:, None] + moves.starts[cases]
        aligned = cells(result.origin[cases][None]) + cells(moves.aligned[fired])
        stamps, delays = [0, *cells(moves.stamp[fired])], [0, *cells(moves.delay[fired])]
        enforced = [each for each in held.enforced if isinstance(each, TimingConstraint)] if held else []
        table = ExplainedRun(trace, steps, problem, enforced, aligned, stamps, delays, self._every_window)
        alignment = table.alignment(
            result.options, result.engines[first], self._bounds(first), self._explained
        )
        return trace, self._with_due_step(alignment, cases, situation)

    def _with_due_step(
        self, alignment: Alignment, cases: Cases, situation: SameBranchCases | None
    ) -> Alignment:
        result, due = self.result, self.result.due_steps
        if due is None or (row := (rows := self._due_rows[cases])[0]) == NONE:
            return alignment
        event = (
            NONE if due.enabled_by[row] == NONE else int(due.enabled_by[row] - result.log.starts[cases[0]])
        )
        enabled = in_units(_cells(due.enabled[rows][None], situation)[0], result.tick.denominator)
        transition = result.net.transitions[due.transition[row]]
        return with_due_step(alignment, transition, event, enabled, bool(due.overdue[row]))

    @cached_property
    def _due_rows(self) -> Cases:
        rows = np.full(len(self.result.edits), NONE)
        if (due := self.result.due_steps) is not None:
            rows[due.case] = np.arange(len(due.case))
        return rows

    @cached_property
    def _kinds(self) -> Cases:
        """A number for each case, equal where cases agree in running and in their due step, time aside."""
        result, kinds = self.result, self.result.running.astype(np.int64)
        if (due := result.due_steps) is not None:
            event = np.where(due.enabled_by == NONE, 0, due.enabled_by - result.log.starts[due.case] + 1)
            kinds[due.case] = (event * len(result.net.transitions) + due.transition + 1) * 2 + due.overdue
        return kinds

    def _bounds(self, case: int) -> tuple[int, Fraction] | None:
        bound = self.result.lower_bounds.get(case)
        return None if bound is None else (self.result.edits_bounds[case], bound)

    def _with_columns(
        self, trace: Trace, ticks: list[Any], scale: int, events: Cases, situation: SameBranchCases
    ) -> Trace:
        """Returns the first case's trace, with a column of all the cases' values in place of each number."""
        log, stamps = self.result.log, trace.stamps
        offsets = _where_known(
            [event.offset for event in trace.events], _cells(log.offset[events], situation)
        )
        if stamps is not None:
            seconds = [in_units(time, log.resolution) for time in _cells(log.time[events], situation)]
            stamps = stamps._replace(events=tuple(_where_known(ticks, map(Stamp, seconds, offsets))))
        times = (None if time is None else in_units(time, scale) for time in ticks)
        labels = (event.label for event in trace.events)
        return trace._replace(events=tuple(map(Event, labels, times, offsets)), stamps=stamps)

    @cached_property
    def _observed(self) -> Ticks:
        """Each event's time, in the table's ticks."""
        log, net = self.result.log, self.result.net
        ratio = log.tick(net) / self.result.tick
        return scaled(log.clock_ticks(net) // ratio.denominator, ratio.numerator)


def _where_known(firsts: list[Any], cells: Iterable[Any]) -> list[Any]:
    return [None if first is None else cell for first, cell in zip(firsts, cells, strict=True)]


def _slices(rows: NDArray[Any], starts: Cases, cases: Cases) -> "map[bytes]":
    """The bytes of each case's rows, which are eight to a row."""
    ends = map(slice, (starts[cases] * 8).tolist(), (starts[cases + 1] * 8).tolist())
    return map(rows.tobytes().__getitem__, ends)


def _cells(rows: NDArray[Any], situation: SameBranchCases | None) -> list[Any]:
    """Turns each row into a column, or into an integer if all cases agree on it."""
    firsts: list[Any] = rows[:, 0].tolist()
    if situation is not None and rows.size:
        rows = rows.astype(object if int(abs(rows).max()) > LARGEST_SUMMABLE else np.int64, copy=False)
        for row in np.flatnonzero((rows != rows[:, :1]).any(axis=1)).tolist():
            firsts[row] = BatchedNumber(situation, rows[row])
    return firsts
