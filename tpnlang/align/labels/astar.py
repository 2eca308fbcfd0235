"""The runs with the fewest edits, for any net.

Method. A* over the synchronous product of the net and the trace, one level of edits at a time. A state is a
marking and a position in the trace. Walking back from the goals then gives each state its exact edits to go.
Parallel silent steps are not interleaved, unless their order can matter (see `reduced_markings`).

Why it is right. The estimates of `Positions` never exceed the edits to go. So once the least entry of the
open list is above a level, every state of every run in that level has been expanded.

Example. For the trace `a c` on the sequence a, b, c, the run has one edit. Dropping `a` costs one edit and
leaves an estimate of two more, so that state is never expanded at level 1.

Cost. O(E log E) for the E edges explored. With an edit table, those are only the edges of the best runs.

Source. Untimed alignments are from Adriansyah's thesis (2014), as cited by Chatain and Rino.
"""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import accumulate
from math import inf
from typing import NamedTuple

from tpnlang.align.budget import MAX_STATES, MAX_TOKENS, OutOfStates
from tpnlang.align.labels.automaton import EditTable, EditVector
from tpnlang.align.labels.label_reachability import STUCK, LabelReachability
from tpnlang.align.labels.reduced_markings import FINISH, Aim, MarkingNode, ReducedGraph
from tpnlang.align.numbered_trace import NONE, UNKNOWN, RunStep, Variant
from tpnlang.analysis.structural.safety import set_bits
from tpnlang.model.numbered_net import SILENT

_FAR = 1 << 60
_POPS_BETWEEN_CHECKS = 32
_STATES_BETWEEN_CHECKS = 1024
_FREE_STEPS = 8


class _RemainingLabels(NamedTuple):
    """The labels of the events still to come, as a multiset in bit masks."""

    present: int = 0
    repeated: int = 0
    """The labels that are present twice or more, among those that a run can repeat."""
    surplus: int = 0
    """The number of events that no run can match."""

    def plus(self, label: int, tables: LabelReachability) -> "_RemainingLabels":
        present, repeated, surplus = self
        if label == UNKNOWN or (bit := tables.label_bits[label]) & present & tables.once:
            return _RemainingLabels(present, repeated, surplus + 1)
        return _RemainingLabels(present | bit, repeated | (present & bit), surplus)


class _TracePosition:
    """A point in the trace. `waiting` has the unexplained events of the ties that end before `end`."""

    __slots__ = ("aim", "done", "end", "matches", "remainder", "vector", "waiting")

    def __init__(self, waiting: tuple[int, ...], end: int, aim: int, remainder: _RemainingLabels) -> None:
        self.waiting, self.end, self.aim, self.remainder = waiting, end, aim, remainder
        self.done = end - len(waiting)
        self.vector: EditVector | None = None
        self.matches: dict[int, tuple[int, _TracePosition]] | None = None


class Positions:
    """How far a trace has been explained, and a lower bound on the edits that the rest will take.

    The bound comes from the edit table where there is one, and is then exact up to the table's last layer.
    Otherwise it is counted from the `label_reachability` tables, in O(1) operations on masks as a rule: an
    event whose label cannot fire any more is a log move, and a required label that does not come is a model
    move. Each of those is a different edit, so their sum is a lower bound. For example, if the marking allows
    only `c`, and requires it, then the rest `a b` takes at least three edits.
    """

    def __init__(self, variant: Variant, tables: LabelReachability, edit_table: EditTable | None) -> None:
        self._edit_table, self._vectors = edit_table, {}
        if edit_table is not None:
            ends = accumulate(map(len, edit_table.letters))
            self._vectors = {0: edit_table.end, **dict(zip(ends, edit_table.after, strict=True))}
        self._variant, self._tables = variant, tables
        self._paired = {event for pair in variant.pairs for event in pair.events}
        self._known: dict[tuple[int, ...], _TracePosition] = {}
        self._suffixes = [_RemainingLabels()]
        for label in reversed(variant.labels):
            self._suffixes.append(self._suffixes[-1].plus(label, tables))
        self._suffixes.reverse()
        self._occurrences: dict[int, list[int]] = {}
        for event, label in enumerate(variant.labels):
            if label != UNKNOWN:
                self._occurrences.setdefault(tables.label_bits[label].bit_length() - 1, []).append(event)
        self.start = self._position((), 0)

    def _position(self, waiting: tuple[int, ...], end: int) -> _TracePosition:
        labels, tied, _, _ = self._variant
        if not waiting and end < len(labels):
            first, end = end, end + 1
            while end < len(labels) and tied[end]:
                end += 1
            # By label, so that the order in which ties were recorded changes nothing.
            waiting = tuple(sorted(range(first, end), key=labels.__getitem__))
        if waiting not in self._known:
            remainder = self._suffixes[end]
            for event in waiting:
                remainder = remainder.plus(labels[event], self._tables)
            self._known[waiting] = _TracePosition(
                waiting, end, labels[waiting[0]] if waiting else FINISH, remainder
            )
            if self._edit_table is not None:
                letter = tuple(labels[event] for event in waiting)
                self._known[waiting].vector = self._vectors[end][letter]
        return self._known[waiting]

    def matches(self, position: _TracePosition) -> dict[int, tuple[int, _TracePosition]]:
        """Maps each label that may come next to its event and the position after it."""
        if position.matches is None:
            matches, waiting = {}, position.waiting
            for index, event in enumerate(waiting):
                if (label := self._variant.labels[event]) not in matches:
                    matches[label] = (
                        event,
                        self._position(waiting[:index] + waiting[index + 1 :], position.end),
                    )
            position.matches = matches
        return position.matches

    def log_moves(self, position: _TracePosition) -> list[tuple[int, _TracePosition]]:
        """Lists the events to try dropping, each with the position after it.

        Log moves commute with all else, so dropping the first waiting event is enough, unless deadlines tell
        two events of one label apart: then the second may have to go ahead of the others.
        """
        matches, labels = self.matches(position), self._variant.labels
        if len(matches) < len(position.waiting) and self._paired:
            paired = {labels[event] for event in self._paired.intersection(position.waiting)}
            twins = {labels[e] for e in position.waiting if matches[labels[e]][0] != e}
            return [matches[label] for label in sorted({position.aim} | paired & twins)]
        return [matches[position.aim]] if matches else []

    def estimate(self, position: _TracePosition, marking: MarkingNode) -> int:
        table, vector, edits = self._edit_table, position.vector, 0
        if table is not None and vector is not None:
            edits = vector.edits(table.automaton.number_of(marking))
            if edits < len(vector.layers):
                return edits
        return max(edits, self._count_mismatches(position, marking))

    def _count_mismatches(self, position: _TracePosition, marking: MarkingNode) -> int:
        """Counts the events that can no longer fire, and the labels that must fire but do not come."""
        present, repeated, edits = position.remainder
        edits += (present & ~marking.possible).bit_count()
        if not self._variant.partial:
            edits += (marking.required & ~present).bit_count()
        if lost := repeated & ~marking.possible:
            for index in set_bits(lost):
                events = self._occurrences[index]
                later = bisect_left(events, position.end)
                tied = events[bisect_left(events, min(position.waiting)) : later]
                edits += len(events) - later + sum(event in position.waiting for event in tied) - 1
        return edits


ProductEdge = tuple[int, RunStep, "ProductState"]
"""An edge of the product: its edits, its step and the state that it leads to."""


class ProductState:
    __slots__ = ("arrival", "dropped", "edges", "edits", "estimate", "idle", "is_goal", "marking", "position")

    def __init__(self, marking: MarkingNode, position: _TracePosition, estimate: int, is_goal: bool) -> None:
        self.marking, self.position, self.estimate, self.is_goal = marking, position, estimate, is_goal
        self.edits = _FAR
        self.idle = 0
        """The number of firings since the last event."""
        self.dropped = 0
        """Log moves so far."""
        self.arrival: tuple[ProductState, RunStep] | None = None
        self.edges: list[ProductEdge] | None = None


class _OpenState(NamedTuple):
    """A state in the open list, which is ordered by these fields."""

    least_edits: int
    tie_break: int
    minus_events_done: int
    serial: int
    edits: int
    state: ProductState


class Product:
    def __init__(
        self,
        graph: ReducedGraph,
        variant: Variant,
        table: EditTable | None = None,
        beam_width: int | None = None,
    ) -> None:
        """With `beam_width`, gives up states that many events behind the furthest: quick, but not exact."""
        self.graph = graph
        self.ends_anywhere = variant.partial or graph.structure.final is None
        self._beam_width, self._furthest = beam_width, 0
        self._positions = Positions(variant, graph.tables, table)
        self._states: dict[tuple[MarkingNode, _TracePosition], ProductState] = {}
        self._urgent = frozenset(t for t, urgent in enumerate(graph.structure.urgent) if urgent)
        self._goals: list[ProductState] = []
        self._to_go: dict[int, dict[ProductState, int]] = {}
        self.start = self._state(graph.initial(), self._positions.start)
        self.start.edits = 0
        self._queue: list[_OpenState] = [_OpenState(self.start.estimate, 0, 0, 0, 0, self.start)]
        self._pushed, self._tokens_before = 0, graph.tokens_made

    def _state(self, marking: MarkingNode, position: _TracePosition) -> ProductState:
        if (state := self._states.get((marking, position))) is None:
            is_goal = not position.waiting and (self.ends_anywhere or marking.is_final)
            estimate = self._positions.estimate(position, marking)
            state = self._states[marking, position] = ProductState(marking, position, estimate, is_goal)
        return state

    def edges(self, state: ProductState, aim: Aim) -> list[ProductEdge]:
        position, edges = state.position, []
        matches = self._positions.matches(position)
        for transition, label, marking in () if aim == UNKNOWN else self.graph.firings(state.marking, aim):
            if marking.required >= STUCK and not self.ends_anywhere:
                continue
            if label in matches:
                event, following = matches[label]
                edges.append((0, (transition, event), self._state(marking, following)))
            edges.append((int(label != SILENT), (transition, NONE), self._state(marking, position)))
        for event, following in self._positions.log_moves(position):
            edges.append((1, (NONE, event), self._state(state.marking, following)))
        return edges

    @property
    def is_exhausted(self) -> bool:
        return not self._queue

    @property
    def fewest_edits(self) -> int:
        """A lower bound on the edits, which is exact once `first_run` has found a run."""
        return self._goals[0].edits if self._goals else self._queue[0].least_edits if self._queue else 0

    def first_run(self, check: Callable[[], None]) -> list[RunStep] | None:
        """One run with the fewest edits; None if the final marking is out of reach."""
        self._explore(lambda: bool(self._goals), check)
        if not self._goals:
            return None
        steps, state = [], self._goals[0]
        while state.arrival is not None:
            state, step = state.arrival
            steps.append(step)
        return steps[::-1]

    def explore(self, level: int, check: Callable[[], None], most_states: float = inf) -> bool:
        """Finds the states of all runs with at most `level` edits. False if it stops at `most_states`."""
        self._explore(lambda: self._queue[0].least_edits > level or len(self._states) >= most_states, check)
        return self.has_explored(level)

    def has_explored(self, level: int) -> bool:
        return not self._queue or self._queue[0].least_edits > level

    def to_go(self, level: int, check: Callable[[], None]) -> dict[ProductState, int]:
        """The edits left from each explored state that lies on a run with at most `level` edits."""
        if not self.has_explored(level):
            return self._walk_back(level, check)
        if level not in self._to_go:
            self._to_go[level] = self._walk_back(level, check)
        return self._to_go[level]

    def _explore(self, is_done: Callable[[], bool], check: Callable[[], None]) -> None:
        """Expands states until `is_done`. If it is interrupted, it can go on later."""
        queue, pops = self._queue, 0
        while queue and not is_done():
            pops += 1
            made = self.graph.tokens_made - self._tokens_before
            if len(self._states) > MAX_STATES or made > MAX_TOKENS:
                raise OutOfStates
            if pops % _POPS_BETWEEN_CHECKS == 0:
                check()
            edits, state = queue[0].edits, queue[0].state
            current = edits == state.edits and (
                self._beam_width is None or self._is_in_beam(state, self._beam_width)
            )
            if current and state.edges is None:
                self._find_edges(state)
            heappop(queue)
            if current:
                self._relax(state)

    def _is_in_beam(self, state: ProductState, beam_width: int) -> bool:
        self._furthest = max(self._furthest, state.position.done)
        return state.position.done >= self._furthest - beam_width

    def _find_edges(self, state: ProductState) -> None:
        if not state.is_goal:
            state.edges = self.edges(state, state.position.aim)
            return
        # An upper bound that the final marking leaves running may be restarted by a detour.
        state.edges = [] if self.ends_anywhere else self.edges(state, self._urgent)
        self._goals.append(state)

    def _relax(self, state: ProductState) -> None:
        for cost, step, target in state.edges or ():
            if (edits := state.edits + cost) < target.edits:
                target.edits, target.arrival = edits, (state, step)
                target.idle = state.idle + 1 if step[1] == NONE else 0
                # Where silent steps may be endless, they must not hold up the rest, nor the quick search.
                idling = 0 if self.graph.causal and self._beam_width is None else target.idle // _FREE_STEPS
                priority = edits + target.estimate + (0 if self._beam_width is None else idling)
                target.dropped = state.dropped + (step[0] == NONE)
                # Where a run may stop anywhere, dropping events is too easy a way to explain them.
                tie_break = idling + (
                    target.dropped if self.ends_anywhere and self._beam_width is None else 0
                )
                self._pushed += 1
                heappush(
                    self._queue,
                    _OpenState(priority, tie_break, -target.position.done, self._pushed, edits, target),
                )

    def _walk_back(self, level: int, check: Callable[[], None]) -> dict[ProductState, int]:
        sources: dict[ProductState, list[tuple[int, ProductState]]] = {}
        for number, state in enumerate(self._states.values(), 1):
            if number % _STATES_BETWEEN_CHECKS == 0:
                check()
            for cost, _, target in state.edges or ():
                if target.edges is not None:
                    sources.setdefault(target, []).append((cost, state))
        to_go: dict[ProductState, int] = {}
        queue = deque((0, goal) for goal in self._goals)
        while queue:
            left, state = queue.popleft()
            if state not in to_go and state.edits + left <= level:
                to_go[state] = left
                for cost, source in sources.get(state, ()):
                    (queue.append if cost else queue.appendleft)((left + cost, source))
        return to_go
