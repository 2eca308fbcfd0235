"""Replay of a timing, and the constraints beyond the windows that it turns out to break.

Problem. A timing that keeps every window can still break a priority, an order that must be kept, or an upper
bound. That bound is of a rival that also needs other tokens, and so is enabled only in some runs, or of a
transition that is still enabled when the run ends.

Method. The separation step of lazy constraint generation. Each broken condition of the firing rule becomes a
disjunctive difference constraint. A transition's missed upper bound, for example, asks that some consumer of
its tokens fires in time after some producer.

Why it is right. Every valid timing of the run keeps each such constraint, and this timing does not.

Cost. O(n log n).
"""

from bisect import bisect_right

from tpnlang.align.timing.problem import Difference, Problem, TimingConstraint
from tpnlang.model.alignment import InternalError
from tpnlang.model.firing_rule import FiringRequirement, TransitionClock, firing_requirements


def broken_constraints(problem: Problem, aligned: list[int], parts: int = 1) -> list[TimingConstraint]:
    """Lists what a timing that keeps every window breaks, of the deadlines and the firing rule.

    The times count `parts` to a tick of the problem.
    """
    process, structure = problem.process, problem.process.structure
    missed = missed_deadlines(problem, aligned, parts)
    if missed or problem.is_prefix:
        return missed
    if overtaken := _tokens_overtaken(problem, aligned):
        return overtaken
    order = process.firing_order(aligned)
    times = [aligned[node] for node in order]
    replay = firing_requirements(structure, process.clocks_in(order), times, problem.scale * parts)
    broken = [(condition, clock) for condition, clock, is_broken in replay if is_broken]
    if any(condition == "interval" for condition, _ in broken):
        raise InternalError("a firing lies outside its interval")
    if process.fixed_order or not broken:
        return [_in_fixed_order(problem, condition, clock) for condition, clock in broken]
    position = {node: index for index, node in enumerate(order)}
    last = structure.bounds(problem.scale * parts).last
    constraints = []
    for _, (transition, start, end) in broken:
        histories = [process.tokens[place] for place, _ in structure.inputs[transition]]
        tokens = [
            h[bisect_right(h, start, key=lambda token: position[token.producer]) - 1] for h in histories
        ]
        producers = sorted({token.producer for token in tokens})
        consumers = sorted({token.consumer for token in tokens if token.consumer is not None})
        # Where nothing takes the tokens, the upper bound binds every firing.
        overdue = bisect_right(times, times[start] + (last[transition] or 0))
        for takers in [consumers] if consumers else [[node] for node in order[overdue : end + 1]]:
            options = tuple(_within_upper_bound(problem, transition, a, b) for a in takers for b in producers)
            constraints.append(TimingConstraint("rival", transition, options))
    return constraints


def missed_deadlines(problem: Problem, aligned: list[int], parts: int = 1) -> list[TimingConstraint]:
    """The bounds of `deadline` statements that the times break. They count `parts` to a tick."""
    missed = (span for span in problem.deadlines if not span.subdivided(parts).is_kept(aligned))
    bounds = (each for span in missed for each in span.as_constraints(problem.process))
    return [each for each in bounds if not each.subdivided(parts).holds(aligned)]


def new_constraints(
    problem: Problem, aligned: list[int], enforced: list[TimingConstraint], parts: int = 1
) -> list[TimingConstraint]:
    """The broken constraints, for a timing that was made to keep the `enforced` ones."""
    broken = dict.fromkeys(broken_constraints(problem, aligned, parts))
    if not broken.keys().isdisjoint(enforced):
        raise InternalError("a timing breaks a constraint that was enforced")
    return list(broken)


def fixed_order_constraints(problem: Problem) -> list[TimingConstraint]:
    """All the constraints of a run whose firing order is held fixed."""
    clocks = problem.process.clocks
    return [
        *problem.deadline_constraints(),
        *(_in_fixed_order(problem, "order", clock) for clock in clocks.fired if clock.start < clock.end - 1),
        *(_in_fixed_order(problem, "upper bound", clock) for clock in clocks.urgent),
        *(_in_fixed_order(problem, "priority", clock) for clock in clocks.outranking),
    ]


def _tokens_overtaken(problem: Problem, aligned: list[int]) -> list[TimingConstraint]:
    process = problem.process
    return [
        TimingConstraint("order", process.sequence[emptier - 1], ((emptier, filler, 0),))
        for emptier, filler in process.refills
        if aligned[emptier] > aligned[filler]
    ]


def _in_fixed_order(
    problem: Problem, condition: FiringRequirement, clock: TransitionClock
) -> TimingConstraint:
    transition, start, end = clock
    if condition == "order":
        return TimingConstraint("order", transition, ((end - 1, end, 0),))
    if condition == "upper bound":
        return TimingConstraint("rival", transition, (_within_upper_bound(problem, transition, end, start),))
    structure = problem.process.structure
    first, last = structure.bounds(problem.scale)
    interval, upper = structure.intervals[transition], last[transition]
    options = [_option(problem, end, start, first[transition] - 1, strict=not interval.lower_open)]
    if upper is not None and not structure.strong:
        options.append(_option(problem, start, end, -upper - 1, strict=not interval.upper_open))
    return TimingConstraint("priority", transition, tuple(options))


def _within_upper_bound(problem: Problem, transition: int, a: int, b: int) -> Difference:
    structure = problem.process.structure
    most = structure.bounds(problem.scale).last[transition] or 0
    return _option(problem, a, b, most, strict=structure.intervals[transition].upper_open)


def _option(problem: Problem, a: int, b: int, most: int, strict: bool) -> Difference:
    """Keeps the margin from a strict bound, unless the observed times already lie inside it."""
    if not strict:
        return a, b, most
    inner, seen_a, seen_b = most - problem.margin + 1, problem.observed[a], problem.observed[b]
    if seen_a is not None and seen_b is not None and inner < seen_a - seen_b <= most:
        inner = seen_a - seen_b
    return a, b, inner
