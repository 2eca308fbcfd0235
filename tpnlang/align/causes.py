"""Why each corrected firing had to move.

Method, derived here: a firing that broke a window or a constraint at its observed time, and moved the way
that mends it, is blamed on that. So is one that lies within a `deadline` statement that it helps to keep. Any
other made room for the nearest offender, which a breadth-first search along causal links and constraints
finds.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from tpnlang.align.timing.problem import Constraint, DeadlineSpan, Problem


class Reason(NamedTuple):
    """A `Cause`, in node numbers."""

    kind: Literal["own", "rival", "neighbour", "priority", "order", "deadline"]
    transition: int
    node: int
    deadline: int | None = None


def reasons(
    problem: Problem,
    constraints: Sequence[Constraint],
    seen: list[int],
    aligned: list[int],
    corrections: list[int],
) -> dict[int, Reason]:
    """`seen` holds the observed times, with unobserved firings at their best-fitting ones."""
    constraints = [each for each in constraints if each.deadline is None]
    found: dict[int, Reason] = {}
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
    stops = {span.stop: span for span, _ in binding}
    rules = [(a, b) for each in constraints for a, b, _ in each.options]
    rules += [(span.start, span.stop) for span, _ in binding]
    offenders = offenders or [*(node for each in constraints for node in each.culprits), *stops]
    nearest = _nearest_offenders(problem, rules, offenders)
    for node in innocent:
        other = nearest.get(node) or node
        if other in stops and (other not in found or found[other].kind == "deadline"):
            found.setdefault(node, _for_deadline(problem, stops[other], node))
        found.setdefault(node, Reason("neighbour", problem.process.sequence[other - 1], other))
    return found


def _binding_deadlines(
    problem: Problem, seen: list[int], aligned: list[int]
) -> Iterator[tuple[DeadlineSpan, int]]:
    """Yields each span with a bound that the stamps miss, or that the corrections have just reached.

    With it comes 1 for its lower bound, and -1 for its upper one.
    """
    for span in problem.deadlines:
        before, after = span.elapsed(seen), span.elapsed(aligned)
        if before < span.least or before > after == span.least:
            yield span, 1
        if span.most is not None and (before > span.most or before < after == span.most):
            yield span, -1


def _for_deadline(problem: Problem, span: DeadlineSpan, node: int) -> Reason:
    """Names the start for the stop, and the stop for any other node."""
    other = span.start if node == span.stop else span.stop
    return Reason("deadline", problem.process.sequence[other - 1], other, span.deadline)


def _broken_windows(problem: Problem, seen: list[int]) -> list[tuple[int, int, Reason]]:
    """Each entry is a node, the sign of the correction that would help, and the reason."""
    broken = []
    for node, own in enumerate(problem.process.sequence, 1):
        enabler = max(reversed(problem.parents[node]), key=seen.__getitem__)
        flow, upper, limit = seen[node] - seen[enabler], problem.upper[node], problem.limit[node]
        if flow < problem.lower[node]:
            broken.append((node, 1, Reason("own", own, enabler)))
        elif upper is not None and flow > upper:
            broken.append((node, -1, Reason("own" if limit == own else "rival", limit, enabler)))
    return broken


def _broken_constraints(
    problem: Problem, constraints: Sequence[Constraint], seen: list[int]
) -> list[tuple[int, int, Reason]]:
    broken, sequence = [], problem.process.sequence
    for constraint in constraints:
        if constraint.holds(seen):
            continue
        for late, early, _ in sorted(constraint.options, key=lambda option: -seen[option[1]]):
            if constraint.kind == "order":
                broken.append((early, 1, Reason("order", sequence[late - 1], late)))
                broken.append((late, -1, Reason("order", sequence[early - 1], early)))
            elif constraint.kind == "rival" or constraint.kind == "priority":
                firing, direction = (late, -1) if late > early or constraint.kind == "rival" else (early, 1)
                broken.append(
                    (firing, direction, Reason(constraint.kind, constraint.transition, late + early - firing))
                )
    return broken


def _broken_deadlines(problem: Problem, seen: list[int]) -> Iterator[tuple[int, int, Reason]]:
    for span in problem.deadlines:
        if not span.is_kept(seen):
            way = 1 if span.elapsed(seen) < span.least else -1
            yield span.stop, way, _for_deadline(problem, span, span.stop)
            yield span.start, -way, _for_deadline(problem, span, span.start)


def _nearest_offenders(
    problem: Problem, rules: list[tuple[int, int]], offenders: list[int]
) -> dict[int, int]:
    """For each node, the closest other node that broke something, along causal links and rules."""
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
