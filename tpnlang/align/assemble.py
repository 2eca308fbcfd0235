"""The table of moves of a run, which explains itself, and `Alignment` as its view.

A time here is one case's ticks, or a column of many cases' (`model/column.py`). Nothing below knows which.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial

from tpnlang.align.causes import Reason, reasons
from tpnlang.align.fitness import Size
from tpnlang.align.labels.stubborn_sets import graph_of
from tpnlang.align.observation import NONE, Step, count_edits
from tpnlang.align.search import Answer
from tpnlang.align.timing.clamp import fit, settle
from tpnlang.align.timing.problem import INTEGERS, REPLAY, Constraint, Problem, corrections
from tpnlang.align.windows import TickWindow, firing_windows, narrow_to_neighbours, narrow_to_replay
from tpnlang.analysis.rivals import windows_suffice
from tpnlang.model.alignment import Alignment, AlignOptions, Cause, DueStep, Move, MoveKind, net_correction
from tpnlang.model.column import in_units
from tpnlang.model.net import Transition
from tpnlang.model.structure import SILENT
from tpnlang.model.trace import Trace


def assemble(trace: Trace, answer: Answer, options: AlignOptions) -> Alignment:
    problem, timing, constraints, _ = answer.best.run
    table = Moves(
        trace, answer.best.steps, problem, constraints, timing.aligned, *corrections(problem, timing)
    )
    return table.alignment(
        options, timing.engine, None if answer.optimal else (answer.edits_bound, answer.lower_bound)
    )


def with_due_step(
    alignment: Alignment, transition: Transition, event: int, enabled: Fraction, overdue: bool
) -> Alignment:
    """`event` is the last one behind the step's enabling, or NONE."""
    move = next((index for index, move in enumerate(alignment.moves) if move.event == event), None)
    return alignment._replace(due_step=DueStep(transition, move, enabled, overdue))


@dataclass(eq=False)
class Moves:
    """What an engine answered, by node: the origin, then each firing. The rest is worked out on demand."""

    trace: Trace
    steps: Sequence[Step]
    problem: Problem
    constraints: Sequence[Constraint]
    """Those that the engine had to enforce beyond the windows."""
    aligned: list[int]
    stamps: list[int]
    delays: list[int]
    every_window: bool = True
    """Or only those that a deviation is worded with: of missing events, and of stamp moves."""

    def alignment(
        self, options: AlignOptions, engine: str, bounds: tuple[int, Fraction] | None, explained: bool = True
    ) -> Alignment:
        """`bounds` are on the edits and the cost, where it is not proven optimal.

        Unless `explained`, the moves lack `enabled_by`, `window`, `cause` and `expected`.
        """
        process, scale, objective = self.problem.process, self.problem.scale, options.objective
        edits = count_edits(process.structure, self.steps)
        sizes = (in_units(sum(map(abs, moves)), scale) for moves in (self.stamps, self.delays))
        time_cost = objective.time_cost(*sizes)
        cost = objective.cost(edits, time_cost)
        edits_bound, lower_bound = bounds or (edits, cost)
        size = Size(edits, len(self.trace.events), self.trace.partial)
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
            return settle(problem, fit(problem, problem.observed))
        # No delay move falls on an unobserved firing, so it keeps its aligned flow.
        seen = aligned[:1]
        for node, parents in enumerate(problem.parents[1:], 1):
            time = problem.observed[node]
            seen.append(
                latest(seen, parents) + aligned[node] - latest(aligned, parents) if time is None else time
            )
        return seen

    @cached_property
    def causes(self) -> dict[int, Reason]:
        totals = list(map(net_correction, self.stamps, self.delays))
        return reasons(self.problem, self.constraints, self.seen, self.aligned, totals) if any(totals) else {}

    @cached_property
    def windows(self) -> dict[int, TickWindow]:
        problem, structure = self.problem, self.problem.process.structure
        windows = firing_windows(problem, self.aligned, self.order)
        labels = [SILENT, *(structure.label[transition] for transition in problem.process.sequence)]
        if unseen := [n for n, label in enumerate(labels) if label != SILENT and problem.observed[n] is None]:
            narrow_to_neighbours(problem, self.aligned, windows, unseen)
            ends_anywhere = self.trace.partial or structure.final is None
            bound = any(span.start in unseen or span.stop in unseen for span in problem.deadlines)
            if bound or not (graph_of(structure).causal and windows_suffice(structure, ends_anywhere)):
                narrow_to_replay(problem, self.aligned, windows, unseen)
        return windows

    def _moves(self, explained: bool) -> tuple[Move, ...]:
        """In firing order. A log move follows the matched event before it."""
        events = [NONE, *(event for transition, event in self.steps if transition != NONE)]
        log_moves = self._log_moves(explained) if len(self.steps) >= len(events) else {}
        moves, index = log_moves.get(0, []), dict[int, int]()
        count = len(moves)
        for node in self.order[1:]:
            index[node] = count
            count += 1 + len(log_moves.get(node, ()))
        for node in self.order[1:]:
            moves.append(self._firing(node, events[node], index, explained))
            moves += log_moves.get(node, ())
        return tuple(moves)

    def _log_moves(self, explained: bool) -> dict[int, list[Move]]:
        """By the node of the matched event before them."""
        structure = self.problem.process.structure
        graph, transitions, moves = graph_of(structure), structure.net.transitions, dict[int, list[Move]]()
        marking = matched = graph.initial()
        node = anchor = 0
        for transition, event in self.steps:
            if transition != NONE:
                marking, node = graph.after(marking, transition), node + 1
                matched, anchor = (matched, anchor) if event == NONE else (marking, node)
                continue
            label, time = self.trace.events[event][:2]
            possible = graph.expected(matched) if explained else ()
            expected = tuple(dict.fromkeys(transitions[t].label or "" for t in possible))
            moves.setdefault(anchor, []).append(
                Move("log", label, None, event, time, None, expected=expected)
            )
        return moves

    def _firing(self, node: int, event: int, index: dict[int, int], explained: bool) -> Move:
        problem, seen = self.problem, self.seen
        transitions, parents, scale = (
            problem.process.structure.net.transitions,
            problem.parents[node],
            problem.scale,
        )
        transition = transitions[problem.process.sequence[node - 1]]
        observed = None if event == NONE else self.trace.events[event].time
        reason = self.causes.get(node) if explained else None
        kind: MoveKind = "sync" if event != NONE else "silent" if transition.label is None else "model"
        has_window = explained and (
            self.every_window or kind == "model" or (reason and not self.delays[node])
        )
        enabler = parents[0] if len(parents) == 1 or not explained else self._last_of(parents)
        return Move(
            kind,
            transition.label,
            transition,
            None if event == NONE else event,
            observed,
            self._time(self.aligned[node]),
            in_units(self.stamps[node], scale),
            in_units(self.delays[node], scale),
            tuple([index[parent] for parent in parents if parent]),
            index.get(enabler) if explained else None,
            None if observed is None else in_units(seen[node] - INTEGERS.latest(seen, parents), scale),
            self.windows[node].in_units(problem) if has_window else None,
            reason and self._cause(reason, index.get(reason.node)),
        )

    def _last_of(self, nodes: Sequence[int]) -> int:
        return max(reversed(nodes), key=self.aligned.__getitem__)

    def _time(self, ticks: int) -> Fraction:
        """Most firings share their time with an event, and a new fraction is dear."""
        if not isinstance(ticks, int):
            return in_units(ticks, self.problem.scale)
        if ticks not in self._times:
            self._times[ticks] = in_units(ticks, self.problem.scale)
        return self._times[ticks]

    @cached_property
    def _times(self) -> dict[int, Fraction]:
        events = (event for transition, event in self.steps if transition != NONE)
        pairs = zip(self.problem.observed[1:], events, strict=True)
        return {
            ticks: self.trace.events[event].time or Fraction(0)
            for ticks, event in pairs
            if isinstance(ticks, int)
        }

    def _cause(self, reason: Reason, move: int | None) -> Cause:
        net = self.problem.process.structure.net
        deadline = None if reason.deadline is None else net.deadlines[reason.deadline]
        return Cause(reason.kind, net.transitions[reason.transition], move, deadline=deadline)
