"""What a timing must keep beyond its windows, and which of that its deadlines ask.

Which start of a deadline pairs with which stop depends on the order of concurrent events. So a missed
deadline gives a constraint with options: keep the bound of that pair, or let some of its events change
places. Every timing that keeps the deadline keeps one of them, since the same order would make the same pair.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

from tpnlang.align.numbered_trace import StartStop
from tpnlang.align.timing.problem import Problem, TimingConstraint, pose_problem
from tpnlang.align.timing.replay_constraints import missed_deadlines
from tpnlang.model.deadline import Deadline
from tpnlang.model.numbered_net import NumberedNet
from tpnlang.model.trace import Event, Trace
from tpnlang.model.trace_verdicts import clock_runs


class Option(NamedTuple):
    """The times of some nodes, each with its factor, add up to at most so many ticks."""

    terms: tuple[tuple[int, int], ...]
    most: int


Constraint = tuple[Option, ...]
"""At least one of the options must hold."""


def options_of(constraint: TimingConstraint) -> Constraint:
    return tuple(Option(((a, 1), (b, -1), *constraint.terms), most) for a, b, most in constraint.options)


@lru_cache(maxsize=8)
def binding_deadlines(structure: NumberedNet) -> dict[int, Deadline]:
    """By their numbers, the deadlines that bind a trace with no attributes, whatever its dates."""
    return {
        number: replace(deadline, clock=None)
        for number, deadline in enumerate(structure.net.deadlines)
        if number not in structure.dated_deadlines and all(each.holds(None) for each in deadline.conditions)
    }


def order_that_keeps_deadlines(
    problem: Problem, order: list[int], times: list[int], parts: int
) -> tuple[list[int], list[Constraint]]:
    """Returns the firing order, or one with its ties reversed, and what is broken if neither will do."""
    process = problem.process
    broken = list(_broken_deadlines(problem, order, times, parts))
    if not broken or process.fixed_order:
        return order, broken
    ties = (list(tie) for _, tie in groupby(order, times.__getitem__))
    pairs = ((node, other) for tie in ties for node in reversed(tie) for other in tie)
    swapped = list(dict.fromkeys(other for node, other in pairs if process.pasts[node] >> other & 1))
    if swapped == order:
        return order, broken
    still = list(_broken_deadlines(problem, swapped, times, parts))
    return swapped, still and broken + still


def _broken_deadlines(
    problem: Problem, order: list[int], times: list[int], parts: int
) -> Iterator[Constraint]:
    process, net = problem.process, problem.process.structure.net
    if not (deadlines := binding_deadlines(process.structure)):
        return
    labelled = ((node, net.transitions[process.sequence[node - 1]].label) for node in order)
    labels = {node: label for node, label in labelled if label is not None}
    nodes, trace = list(labels), Trace("", tuple(Event(label, None) for label in labels.values()))

    def swaps(pairs: Iterator[tuple[int, int]]) -> Constraint:
        """An option for each pair of nodes in which the later one may come first."""
        free = () if process.fixed_order else (p for p in pairs if not process.pasts[p[1]] >> p[0] & 1)
        return tuple(Option(((later, 1), (earlier, -1)), 0) for earlier, later in free)

    for number, deadline in deadlines.items():
        is_named = deadline.starts and deadline.stops
        others = swaps(pairwise(node for node in nodes if not is_named or labels[node] in deadline.labels))
        pairs = []
        for (start, stop, _, switches), _ in clock_runs(net, deadline, trace):
            if stop is not None:
                pairs.append(StartStop(number, nodes[start], nodes[stop], tuple(nodes[n] for n in switches)))
            # A clock that never stops is a matter of timing only if a stop could have come after its start.
            elif deadline.must_stop and swaps(
                (n, nodes[start]) for n in nodes[:start] if labels[n] in deadline.stops
            ):
                yield others
        posed = pose_problem(process, problem.observed, problem.scale, problem.prices, pairs)
        yield from (options_of(each) + others for each in missed_deadlines(posed, times, parts))
