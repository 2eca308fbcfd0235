"""Turns a timed run into an `Alignment`, with each firing's window and the cause of each correction.

A time here is one case's ticks, or a column of many cases' (`model/batched_number`). The code serves both.

Causes. A firing that broke a window or a constraint at its observed time, and moved the way that mends it, is
blamed on that. So is one that lies within a `deadline` statement that it helps to keep. Any other made room
for the nearest offender, which a breadth-first search along causal links and constraints finds.

Windows. The firing rule's clocks give each window in one pass. For an unobserved firing, a pass each way
carries the neighbours' bounds to it. Where more than windows binds the run, each end is then bisected against
the replay, so that both ends are valid times; that takes one replay for each bit.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise
from typing import Literal, NamedTuple

from tpnlang.align.fitness import CaseSize
from tpnlang.align.labels.reduced_markings import graph_of
from tpnlang.align.numbered_trace import NONE, RunStep, count_edits
from tpnlang.align.search import SearchResult
from tpnlang.align.timing.clamp import fit_unobserved, latest_allowed, move_unobserved_early, outside_windows
from tpnlang.align.timing.problem import (
    INTEGERS,
    REPLAY,
    DeadlineSpan,
    Problem,
    TimingConstraint,
    corrections,
)
from tpnlang.align.timing.replay_constraints import broken_constraints
from tpnlang.analysis.structural.rivals import windows_suffice
from tpnlang.model.alignment import (
    Alignment,
    AlignOptions,
    Cause,
    DueStep,
    Move,
    MoveKind,
    Window,
    net_correction,
)
from tpnlang.model.batched_number import in_units
from tpnlang.model.net import Transition
from tpnlang.model.numbered_net import SILENT, NumberedNet
from tpnlang.model.trace import Trace

_MOST_REPLAYED_FIRINGS = 5_000
"""Past this many replayed firings, a window that needs replay shrinks to its aligned time."""


class _Reason(NamedTuple):
    """A `Cause`, in node numbers."""

    kind: Literal["own", "rival", "neighbour", "priority", "order", "deadline"]
    transition: int
    node: int
    deadline: int | None = None


def _reasons(
    problem: Problem,
    constraints: Sequence[TimingConstraint],
    seen: list[int],
    aligned: list[int],
    corrections: list[int],
) -> dict[int, _Reason]:
    """Finds the cause of each correction. `seen` has the observed times, with unobserved firings fitted."""
    constraints = [each for each in constraints if each.deadline is None]
    found: dict[int, _Reason] = {}
    offenders: list[int] = []
    for node, direction, reason in [
        *_broken_windows(problem, seen),
        *_broken_constraints(problem, constraints, seen),
        *_broken_deadlines(problem, seen),
    ]:
        offenders.append(node)
        if corrections[node] * direction > 0:
            found.setdefault(node, reason)
    if not (innocent := [node for node, amount in enumerate(corrections) if amount and node not in found]):
        return found
    binding = list(_binding_deadlines(problem, seen, aligned))
    for span, way in binding:
        first, last = sorted((span.start, span.stop))
        later, earlier = (span.stop, span.start) if way > 0 else (span.start, span.stop)
        for node in innocent[bisect_left(innocent, first) : bisect_right(innocent, last)]:
            if (corrections[node] > 0) == (node == later or (node != earlier and earlier < later)):
                found.setdefault(node, _for_deadline(problem, span, node))
        for node in span.nodes if span.switches else ():
            if corrections[node]:
                found.setdefault(node, _for_deadline(problem, span, node))
    stops = {span.stop: span for span, _ in binding}
    rules = [(a, b) for each in constraints for a, b, _ in each.options]
    rules += [(node, span.stop) for span, _ in binding for node in span.nodes[:-1]]
    offenders = offenders or [*(node for each in constraints for node in each.culprits), *stops]
    nearest = _nearest_offenders(problem, rules, offenders)
    for node in innocent:
        other = nearest.get(node) or node
        if other in stops and (other not in found or found[other].kind == "deadline"):
            found.setdefault(node, _for_deadline(problem, stops[other], node))
        found.setdefault(node, _Reason("neighbour", problem.process.sequence[other - 1], other))
    return found


def _binding_deadlines(
    problem: Problem, seen: list[int], aligned: list[int]
) -> Iterator[tuple[DeadlineSpan, int]]:
    """Yields each span with a bound that the stamps miss, or that the corrections have just reached.

    With it comes 1 for its lower bound, and -1 for its upper one or for the order of a paused clock's nodes.
    """
    is_sequence = bool(problem.deadlines) and problem.process.is_chain
    for span in problem.deadlines:
        before, after = span.elapsed(seen), span.elapsed(aligned)
        if span.least is not None and (before < span.least or before > after == span.least):
            yield span, 1
        is_held_in_order = span.switches and any(
            seen[a] > seen[b] or (seen[a] < seen[b] and aligned[a] == aligned[b] and not is_sequence)
            for a, b in pairwise(span.nodes)
        )
        if is_held_in_order or (
            span.most is not None and (before > span.most or before < after == span.most)
        ):
            yield span, -1


def _for_deadline(problem: Problem, span: DeadlineSpan, node: int) -> _Reason:
    """Names the start for the stop, and the stop for any other node."""
    other = span.start if node == span.stop else span.stop
    return _Reason("deadline", problem.process.sequence[other - 1], other, span.deadline)


def _broken_windows(problem: Problem, seen: list[int]) -> list[tuple[int, int, _Reason]]:
    """Each entry is a node, the sign of the correction that would help, and the reason."""
    broken = []
    for node, own in enumerate(problem.process.sequence, 1):
        enabler = max(reversed(problem.parents[node]), key=seen.__getitem__)
        flow, upper, limit = seen[node] - seen[enabler], problem.upper[node], problem.limit[node]
        if flow < problem.lower[node]:
            broken.append((node, 1, _Reason("own", own, enabler)))
        elif upper is not None and flow > upper:
            broken.append((node, -1, _Reason("own" if limit == own else "rival", limit, enabler)))
    return broken


def _broken_constraints(
    problem: Problem, constraints: Sequence[TimingConstraint], seen: list[int]
) -> list[tuple[int, int, _Reason]]:
    broken, sequence = [], problem.process.sequence
    for constraint in constraints:
        if constraint.holds(seen):
            continue
        for late, early, _ in sorted(constraint.options, key=lambda option: -seen[option[1]]):
            if constraint.kind == "order":
                broken.append((early, 1, _Reason("order", sequence[late - 1], late)))
                broken.append((late, -1, _Reason("order", sequence[early - 1], early)))
            elif constraint.kind == "rival" or constraint.kind == "priority":
                firing, direction = (late, -1) if late > early or constraint.kind == "rival" else (early, 1)
                broken.append(
                    (
                        firing,
                        direction,
                        _Reason(constraint.kind, constraint.transition, late + early - firing),
                    )
                )
    return broken


def _broken_deadlines(problem: Problem, seen: list[int]) -> Iterator[tuple[int, int, _Reason]]:
    for span in problem.deadlines:
        if not span.is_kept(seen):
            way = 1 if span.least is not None and span.elapsed(seen) < span.least else -1
            yield span.stop, way, _for_deadline(problem, span, span.stop)
            yield span.start, -way, _for_deadline(problem, span, span.start)


def _nearest_offenders(
    problem: Problem, rules: list[tuple[int, int]], offenders: list[int]
) -> dict[int, int]:
    """Finds, for each node, the closest other node that broke something, along causal links and rules."""
    links: list[list[int]] = [[] for _ in problem.parents]
    pairs = [(node, parent) for node, parents in enumerate(problem.parents) for parent in parents]
    for a, b in [*pairs, *rules]:
        links[a].append(b)
        links[b].append(a)
    nearest: dict[int, int] = {}
    queue = [(node, node) for node in dict.fromkeys(offenders)]
    for node, offender in queue:
        for other in links[node]:
            if other not in nearest and other != offender:
                nearest[other] = offender
                queue.append((other, offender))
    return nearest


class TickWindow(NamedTuple):
    """A `Window`, in ticks and numbers."""

    enabled: int
    earliest: int
    latest: int | None
    limit: int | None
    open_start: bool = False

    def in_units(self, problem: Problem) -> Window:
        enabled = in_units(self.enabled, problem.scale)
        return Window(
            enabled,
            enabled if self.earliest == self.enabled else in_units(self.earliest, problem.scale),
            None if self.latest is None else in_units(self.latest, problem.scale),
            None if self.limit is None else problem.process.structure.net.transitions[self.limit],
            self.open_start,
        )


def _firing_windows(
    problem: Problem, aligned: list[int], order: Sequence[int], nodes: Iterable[int]
) -> dict[int, TickWindow]:
    """Gives each node a window, which ends at its own upper bound or an earlier one that its firing lifts."""
    structure, windows = problem.process.structure, {}
    first, last = structure.bounds(problem.scale)
    for node in nodes:
        transition, enabled = (
            problem.process.sequence[node - 1],
            INTEGERS.latest(aligned, problem.parents[node]),
        )
        earliest = enabled + first[transition] - structure.intervals[transition].lower_open
        windows[node] = TickWindow(enabled, earliest, None, None)
    if last.count(None) == len(last):
        return windows
    clocks = problem.process.clocks_in(order)
    for transition, start, position in (*clocks.fired, *clocks.urgent):
        if (most := last[transition]) is not None and (window := windows.get(order[position])):
            latest = aligned[order[start]] + most + structure.intervals[transition].upper_open
            if window.latest is None or latest < window.latest:
                windows[order[position]] = TickWindow(window.enabled, window.earliest, latest, transition)
    return windows


def narrow_to_neighbours(
    problem: Problem, aligned: list[int], windows: dict[int, TickWindow], nodes: list[int]
) -> None:
    """Gives unobserved nodes the times that the windows allow them, with the observed ones held still."""
    known = _aligned_where_observed(problem, aligned)
    latest, anchored = latest_allowed(problem, known), [known[0] is not None]
    for node, parents in enumerate(problem.parents[1:], 1):
        anchored.append(known[node] is not None or any(anchored[parent] for parent in parents))
        upper = problem.upper[node]
        if known[node] is None and upper is not None and all(latest[p] is not None for p in parents):
            latest[node] = INTEGERS.clamp(INTEGERS.latest(latest, parents) + upper, None, latest[node])
    earliest = _earliest(problem, [aligned[0], *known[1:]], latest)
    for node in nodes:
        window = windows[node]
        limit = window.limit if latest[node] == window.latest else None
        windows[node] = TickWindow(window.enabled, earliest[node], latest[node], limit, not anchored[node])


def _aligned_where_observed(problem: Problem, aligned: list[int]) -> list[int | None]:
    return [None if seen is None else time for seen, time in zip(problem.observed, aligned, strict=True)]


def _earliest(problem: Problem, known: list[int | None], latest: list[int | None]) -> list[int]:
    """Finds each node's earliest time. An upper bound delays an input only if no other can be late enough."""
    needs = list(known)
    for node in range(len(needs) - 1, 0, -1):
        if (need := needs[node]) is not None and (upper := problem.upper[node]) is not None:
            able = [p for p in problem.parents[node] if (last := latest[p]) is None or last >= need - upper]
            if len(able) == 1 and known[able[0]] is None:
                needs[able[0]] = INTEGERS.clamp(need - upper, needs[able[0]], None)
    times = [known[0] or 0]
    for node, parents in enumerate(problem.parents[1:], 1):
        first, time = INTEGERS.latest(times, parents) + problem.lower[node], known[node]
        times.append(INTEGERS.clamp(first, needs[node], None) if time is None else time)
    return times


def _narrow_to_replay(
    problem: Problem, aligned: list[int], windows: dict[int, TickWindow], nodes: list[int]
) -> None:
    """Where rules may bind too, pulls each end towards the aligned time until the firing rule accepts it."""
    known = _aligned_where_observed(problem, aligned)
    affordable = len(nodes) * len(aligned) <= _MOST_REPLAYED_FIRINGS
    beyond_all = (
        2 * max(aligned)
        - min(aligned)
        + sum(filter(None, problem.process.structure.bounds(problem.scale).last))
        + 1
    )

    def is_valid(node: int, time: int) -> bool:
        for others in (aligned, known):
            times = fit_unobserved(problem, [*others[:node], time, *others[node + 1 :]])
            if not outside_windows(problem, times) and not broken_constraints(problem, times):
                return True
        return False

    def furthest(node: int, end: int) -> int:
        good = aligned[node]
        if affordable and is_valid(node, end):
            return end
        while affordable and abs(end - good) > 1:
            middle = (good + end) // 2
            good, end = (middle, end) if is_valid(node, middle) else (good, middle)
        return good

    for node in nodes:
        window = windows[node]
        last = furthest(node, beyond_all if window.latest is None else window.latest)
        if last != window.latest and (window.latest is not None or last != beyond_all):
            window = window._replace(latest=last, limit=None)
        windows[node] = window._replace(earliest=furthest(node, window.earliest))


def alignment_of(trace: Trace, answer: SearchResult, options: AlignOptions) -> Alignment:
    problem, timing, constraints, _ = answer.best.run
    table = ExplainedRun(
        trace, answer.best.steps, problem, constraints, timing.aligned, *corrections(problem, timing)
    )
    return table.alignment(
        options, timing.engine, None if answer.optimal else (answer.edits_bound, answer.lower_bound)
    )


def with_due_step(
    alignment: Alignment, transition: Transition, event: int, enabled: Fraction, overdue: bool
) -> Alignment:
    """Adds the due step to an alignment. `event` is the last one behind the step's enabling, or NONE."""
    move = next((index for index, move in enumerate(alignment.moves) if move.event == event), None)
    return alignment._replace(due_step=DueStep(transition, move, enabled, overdue))


def log_steps(structure: NumberedNet, steps: Iterable[RunStep]) -> Iterator[tuple[int, int, tuple[str, ...]]]:
    """Yields each log move's place among the steps, the last matched node, and the labels possible there."""
    graph, transitions = graph_of(structure), structure.net.transitions
    marking = matched = graph.initial()
    node = anchor = 0
    for position, (transition, event) in enumerate(steps):
        if transition == NONE:
            labels = [transitions[possible].label or "" for possible in graph.expected(matched)]
            yield position, anchor, tuple(dict.fromkeys(labels))
            continue
        marking, node = graph.after(marking, transition), node + 1
        if event != NONE:
            matched, anchor = marking, node


@dataclass(eq=False)
class ExplainedRun:
    """What an engine answered, by node: the origin, then each firing. The rest is worked out on demand."""

    trace: Trace
    steps: Sequence[RunStep]
    problem: Problem
    constraints: Sequence[TimingConstraint]
    """The constraints that the engine had to enforce beyond the windows."""
    aligned: list[int]
    stamps: list[int]
    delays: list[int]
    every_window: bool = True
    """If False, a move gets a window and a flow only where a message needs them."""

    def alignment(
        self, options: AlignOptions, engine: str, bounds: tuple[int, Fraction] | None, explained: bool = True
    ) -> Alignment:
        """Builds the alignment. `bounds` are on the edits and the cost, where it is not proven optimal.

        Unless `explained`, the moves lack `enabled_by`, `window`, `cause` and `expected`.
        """
        process, scale, objective = self.problem.process, self.problem.scale, options.objective
        edits = count_edits(process.structure, self.steps)
        sizes = (in_units(sum(map(abs, moves)), scale) for moves in (self.stamps, self.delays))
        time_cost = objective.time_cost(*sizes)
        cost = objective.cost(edits, time_cost)
        edits_bound, lower_bound = bounds or (edits, cost)
        size = CaseSize(edits, len(self.trace.events), self.trace.partial)
        return Alignment(
            metric=options.metric,
            moves=self._moves(explained),
            origin=in_units(self.aligned[0], scale),
            edits=edits,
            time_cost=time_cost,
            cost=cost,
            optimal=bounds is None,
            lower_bound=lower_bound,
            engine=engine if time_cost else REPLAY,
            fixed_order=process.fixed_order,
            edits_bound=edits_bound,
            find_fitness=partial(size.fitness, process.structure.net),
        )

    @cached_property
    def order(self) -> list[int]:
        return self.problem.process.firing_order(self.aligned)

    @cached_property
    def seen(self) -> list[int]:
        """The observed times, with unobserved firings at their best-fitting ones."""
        problem, aligned, latest = self.problem, self.aligned, INTEGERS.latest
        if not any(self.stamps) and not any(self.delays):
            return aligned
        if problem.prices.stamp is not None:
            return move_unobserved_early(problem, fit_unobserved(problem, problem.observed))
        # No delay move falls on an unobserved firing, so it keeps its aligned flow.
        seen = aligned[:1]
        for node, parents in enumerate(problem.parents[1:], 1):
            time = problem.observed[node]
            seen.append(
                latest(seen, parents) + aligned[node] - latest(aligned, parents) if time is None else time
            )
        return seen

    @cached_property
    def causes(self) -> dict[int, _Reason]:
        totals = list(map(net_correction, self.stamps, self.delays))
        return (
            _reasons(self.problem, self.constraints, self.seen, self.aligned, totals) if any(totals) else {}
        )

    @cached_property
    def windows(self) -> dict[int, TickWindow]:
        problem, structure = self.problem, self.problem.process.structure
        labels = [SILENT, *map(structure.label.__getitem__, problem.process.sequence)]
        unseen = [n for n, label in enumerate(labels) if label != SILENT and problem.observed[n] is None]
        nodes = self.order[1:] if self.every_window else {*unseen, *self.causes}
        windows = _firing_windows(problem, self.aligned, self.order, nodes)
        if unseen:
            narrow_to_neighbours(problem, self.aligned, windows, unseen)
            ends_anywhere = self.trace.partial or structure.final is None
            bound = any(node in unseen for span in problem.deadlines for node in span.nodes)
            if bound or not (graph_of(structure).causal and windows_suffice(structure, ends_anywhere)):
                _narrow_to_replay(problem, self.aligned, windows, unseen)
        return windows

    def _moves(self, explained: bool) -> tuple[Move, ...]:
        """Lists the moves in firing order. A log move follows the matched event before it."""
        problem, events, order = self.problem, self.trace.events, self.order[1:]
        transitions, scale = problem.process.structure.net.transitions, problem.scale
        fired = [step for step in self.steps if step[0] != NONE]
        log_moves = self._log_moves(explained) if len(fired) < len(self.steps) else {}
        moves, index = log_moves.get(0, []), dict[int, int]()
        causes, times = self.causes if explained else {}, self._aligned_times(fired)
        for node in order:
            (number, event), parents, reason = fired[node - 1], problem.parents[node], causes.get(node)
            transition, observed = transitions[number], None if event == NONE else events[event].time
            kind: MoveKind = "sync" if event != NONE else "silent" if transition.label is None else "model"
            if len(parents) == 1:
                enabler = index.get(parents[0])
                predecessors: tuple[int, ...] = () if enabler is None else (enabler,)
            else:
                enabler = index.get(self._last_of(parents)) if explained else None
                predecessors = tuple([index[parent] for parent in parents if parent])
            stamp, delay = self.stamps[node], self.delays[node]
            has_window = self.every_window or kind == "model" or (reason and not delay)
            has_flow = observed is not None and (self.every_window or reason or not explained)
            index[node] = len(moves)
            fields = (
                kind,
                transition.label,
                transition,
                None if event == NONE else event,
                observed,
                times[node],
                in_units(stamp, scale),
                in_units(delay, scale),
                predecessors,
                enabler if explained else None,
                in_units(self.seen[node] - INTEGERS.latest(self.seen, parents), scale) if has_flow else None,
                self.windows[node].in_units(problem) if explained and has_window else None,
                None,
                (),
            )
            moves.append(Move._make(fields))
            if node in log_moves:
                moves += log_moves[node]
        for node, reason in causes.items():
            moves[index[node]] = moves[index[node]]._replace(
                cause=self._cause(reason, index.get(reason.node))
            )
        return tuple(moves)

    def _log_moves(self, explained: bool) -> dict[int, list[Move]]:
        """Groups the log moves by the node of the matched event before them."""
        moves = dict[int, list[Move]]()
        for position, anchor, expected in log_steps(self.problem.process.structure, self.steps):
            event = self.steps[position][1]
            label, time, _ = self.trace.events[event]
            move = Move("log", label, None, event, time, None, expected=expected if explained else ())
            moves.setdefault(anchor, []).append(move)
        return moves

    def _last_of(self, nodes: Sequence[int]) -> int:
        return max(reversed(nodes), key=self.aligned.__getitem__)

    def _aligned_times(self, fired: Sequence[RunStep]) -> list[Fraction]:
        """Each node's time in units. Times mostly repeat an observed one, and new fractions are slow."""
        pairs, scale = zip(self.problem.observed[1:], fired, strict=True), self.problem.scale
        known = {ticks: self.trace.events[step[1]].time for ticks, step in pairs if isinstance(ticks, int)}
        return [
            (isinstance(ticks, int) and known.get(ticks)) or in_units(ticks, scale) for ticks in self.aligned
        ]

    def _cause(self, reason: _Reason, move: int | None) -> Cause:
        net = self.problem.process.structure.net
        deadline = None if reason.deadline is None else net.deadlines[reason.deadline]
        return Cause(reason.kind, net.transitions[reason.transition], move, deadline=deadline)
