"""The rows of a log's table as alignments: of one case, or of many that differ only in their numbers."""

from collections.abc import Hashable, Iterable
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.batch.prepare import scaled
from tpnlang.align.explain import ExplainedRun, log_steps, with_due_step
from tpnlang.align.numbered_trace import NONE, Observation, firings, matched_pairs, pairs_of
from tpnlang.align.timing.problem import REPLAY, DeadlineSpan, Prices, TimingConstraint, pose_problem
from tpnlang.model.alignment import Alignment, Constraints, Move
from tpnlang.model.batched_number import (
    LARGEST_SUMMABLE,
    BatchedNumber,
    BatchedText,
    SameBranchCases,
    in_units,
)
from tpnlang.model.causal_process import unfold
from tpnlang.model.log import NO_OFFSET, AttributeColumn, number_sequences, ranges
from tpnlang.model.log_alignment import LogAlignment, Ticks
from tpnlang.model.numbered_net import number_net, to_ticks
from tpnlang.model.trace import Attribute, Event, Stamp, Trace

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
        (events, event_edges), (rows, row_edges) = _rows_of(log.starts, cases), _rows_of(moves.starts, cases)
        kinds = self._event_kinds(events)
        facts = [log.holding(each.conditions) for each in result.net.deadlines if each.conditions]
        for fact in (*facts, *(column.filled for column in self._due_dates.values())):
            kinds = np.unique(kinds * 2 + fact[events], return_inverse=True)[1].astype(np.int64)
        signs = [
            (column > 0).astype(np.int64) - (column < 0) for column in (moves.stamp[rows], moves.delay[rows])
        ]
        position = np.maximum(moves.event[rows] - np.repeat(log.starts[cases], np.diff(row_edges)), NONE)
        steps = (
            (position * (len(result.net.transitions) + 1) + moves.transition[rows]) * 3 + signs[0]
        ) * 3 + signs[1]
        shapes, special = dict[Hashable, int](), np.zeros(len(cases), np.int64)
        for row in np.flatnonzero(np.isin(cases, [*result.constraints, *result.failures])).tolist():
            special[row] = shapes.setdefault(self._shape(int(cases[row])), len(shapes) + 1)
        sequences = number_sequences(kinds, event_edges)[0], number_sequences(steps, row_edges)[0]
        return _grouped(cases, *sequences, special, self._kinds[cases])

    def cases(self, cases: Cases, situation: SameBranchCases | None = None) -> tuple[Trace, Alignment | None]:
        """Returns the trace and alignment of one case, or with a `situation` of several of one group.

        The engine and the bounds on the cost, which no message mentions, are those of the first.
        """
        result, moves, first = self.result, self.result.moves, int(cases[0])
        trace = result.log.trace(first, result.net, result.unordered_ties)
        trace = trace._replace(partial=True) if result.running[first] else trace
        pairs, held = pairs_of(self._structure, trace), self._constraints(cases, situation)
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

    def unexpected_groups(self, cases: Cases) -> list[tuple[Cases, tuple[str, ...]]]:
        """Groups the unexpected events of these cases that are alike, with the labels that were possible."""
        moves, (rows, edges) = self.result.moves, _rows_of(self.result.moves.starts, cases)
        transitions, events = moves.transition[rows], moves.event[rows]
        run, examples = number_sequences(transitions * 2 + (events == NONE), edges)
        numbers, expected = dict[tuple[str, ...], int](), np.zeros(len(rows), np.int64)
        for start, end in zip(edges[examples].tolist(), edges[examples + 1].tolist(), strict=True):
            steps = zip(transitions[start:end].tolist(), events[start:end].tolist(), strict=True)
            for position, _, labels in log_steps(self._structure, steps):
                expected[start + position] = numbers.setdefault(labels, len(numbers))
        left_out = transitions == NONE
        expected, events = expected[ranges(edges[examples[run]], np.diff(edges))][left_out], events[left_out]
        keys = expected, self._event_kinds(events), np.isin(events, self.result.log.starts)
        possible = list(numbers)
        return [(events[own], possible[expected[own[0]]]) for own in _grouped(np.arange(len(events)), *keys)]

    def excerpt(
        self, events: Cases, expected: tuple[str, ...], situation: SameBranchCases | None = None
    ) -> tuple[Trace, Alignment]:
        """Like `cases`, for unexpected events of one group: only the event, and the one before it if any."""
        result, log, scale = self.result, self.result.log, self.result.tick.denominator
        case = int(np.searchsorted(log.starts, events[0], "right")) - 1
        trace, position = log.trace(case, result.net), int(events[0] - log.starts[case])
        kept = slice(max(position - 1, 0), position + 1)
        stamps = trace.stamps and trace.stamps._replace(events=trace.stamps.events[kept])
        trace = trace._replace(events=trace.events[kept], stamps=stamps, attributes=())
        if situation is not None:
            rows = np.arange(1 - len(trace.events), 1)[:, None] + events
            times = _where_known(
                [each.time for each in trace.events], _cells(self._observed[rows], situation)
            )
            trace = self._with_columns(trace, times, scale, rows, situation)
        label, time, _ = trace.events[-1]
        move, zero = (
            Move("log", label, None, len(trace.events) - 1, time, None, expected=expected),
            Fraction(0),
        )
        return trace, Alignment(
            result.options.metric, (move,), zero, 1, zero, zero, True, zero, REPLAY, False
        )

    def _event_kinds(self, events: Cases) -> Cases:
        """A number for each event, equal where events agree in all but their times."""
        log = self.result.log
        part = 0 if log.part is None else log.part[events].astype(np.int64)
        activity = part * len(log.activities) + log.activity[events].astype(np.int64)
        kinds: Cases = (activity * 2 + log.timed[events]) * 2 + (log.offset[events] != NO_OFFSET)
        return kinds

    def _has_plain_spans(self, case: int) -> bool:
        """Whether only deadlines bind a case, and no window is searched for, so that any tick will do."""
        result, log = self.result, self.result.log
        if self._every_window or result.edits[case] or case not in result.constraints:
            return False
        is_timed = bool(log.timed[log.starts[case] : log.starts[case + 1]].all())
        return is_timed and all(isinstance(each, DeadlineSpan) for each in result.constraints[case].enforced)

    def _shape(self, case: int) -> Hashable:
        """What the cases of a group share of their failure or their constraints."""
        if not self._has_plain_spans(case):
            return id(self.result.failures.get(case) or self.result.constraints[case])
        held = self._in_table_ticks(case)
        spans = (span._replace(least=span.least is None, most=span.most is None) for span in held.enforced)
        return tuple(held.lower), tuple(held.upper), *spans

    def _in_table_ticks(self, case: int) -> Constraints:
        held, scale = self.result.constraints[case], self.result.tick.denominator

        def finer(ticks: Any) -> Any:
            return ticks and ticks * (scale // held.scale)

        spans = [span._replace(least=finer(span.least), most=finer(span.most)) for span in held.enforced]
        return Constraints(
            scale, finer(held.margin), [*map(finer, held.lower)], [*map(finer, held.upper)], spans
        )

    def _constraints(self, cases: Cases, situation: SameBranchCases | None) -> Constraints | None:
        """What the cases were held to. A deadline that depends on dates has other bounds in each."""
        if situation is None or not self._has_plain_spans(int(cases[0])):
            return self.result.constraints.get(int(cases[0]))
        held, spans = list(map(self._in_table_ticks, cases.tolist())), []
        for alike in zip(*(each.enforced for each in held), strict=True):
            bounds = np.array([(span.least or 0, span.most or 0) for span in alike], object).T
            least, most = _where_known([alike[0].least, alike[0].most], _cells(bounds, situation))
            spans.append(alike[0]._replace(least=least, most=most))
        return held[0]._replace(enforced=spans)

    @cached_property
    def _due_dates(self) -> dict[str, AttributeColumn]:
        names = (deadline.due_by for deadline in self.result.net.deadlines)
        return {name: self.result.log.latest(name) for name in names if name}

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
        attributes = [each for each in trace.attributes if each.name not in self._due_dates]
        for name, (codes, values, _) in self._due_dates.items():
            for position, row in enumerate(codes[events].tolist()):
                texts = np.array(list(map(values.__getitem__, row)), object)
                attributes.append(Attribute(name, BatchedText(situation, texts), position))
        attributes.sort(key=lambda attribute: attribute.position)
        return trace._replace(
            events=tuple(map(Event, labels, times, offsets)), stamps=stamps, attributes=tuple(attributes)
        )

    @cached_property
    def _observed(self) -> Ticks:
        """Each event's time, in the table's ticks."""
        log, net = self.result.log, self.result.net
        ratio = log.tick(net) / self.result.tick
        return scaled(log.clock_ticks(net) // ratio.denominator, ratio.numerator)


def _where_known(firsts: list[Any], cells: Iterable[Any]) -> list[Any]:
    return [None if first is None else cell for first, cell in zip(firsts, cells, strict=True)]


def _rows_of(starts: Cases, cases: Cases) -> tuple[Cases, Cases]:
    """The rows that these cases have in a table, and where each case's begin among those."""
    lengths = starts[cases + 1] - starts[cases]
    return ranges(starts[cases], lengths), np.append(0, np.cumsum(lengths))


def _grouped(items: Cases, *keys: NDArray[Any]) -> list[Cases]:
    """Groups the items that agree in all keys, and keeps their order."""
    order = np.lexsort(keys)
    changes = np.diff(np.array(keys)[:, order]).any(axis=0)
    return np.split(items[order], np.flatnonzero(changes) + 1) if len(items) else []


def _cells(rows: NDArray[Any], situation: SameBranchCases | None) -> list[Any]:
    """Turns each row into a column, or into an integer if all cases agree on it."""
    firsts: list[Any] = rows[:, 0].tolist()
    if situation is not None and rows.size:
        rows = rows.astype(object if int(abs(rows).max()) > LARGEST_SUMMABLE else np.int64, copy=False)
        for row in np.flatnonzero((rows != rows[:, :1]).any(axis=1)).tolist():
            firsts[row] = BatchedNumber(situation, rows[row])
    return firsts
