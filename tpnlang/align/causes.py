"""Why each corrected firing had to move."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from tpnlang.align.timing.problem import Problem, Rule


class Reason(NamedTuple):
    """A `Cause`, in node numbers."""

    kind: Literal["own", "rival", "neighbour", "priority", "order"]
    transition: int
    node: int


def reasons(
    problem: Problem, rules: Sequence[Rule], seen: list[int], corrections: list[int]
) -> dict[int, Reason]:
    """`seen` holds the observed times, with unobserved firings at their best-fitting ones."""
    found: dict[int, Reason] = {}
    offenders: list[int] = []
    for node, direction, reason in [*_broken_windows(problem, seen), *_broken_rules(problem, rules, seen)]:
        offenders.append(node)
        if corrections[node] * direction > 0:
            found.setdefault(node, reason)
    if innocent := [node for node, amount in enumerate(corrections) if amount and node not in found]:
        offenders += [a for rule in rules for a, _, _ in rule.options] if not offenders else []
        nearest = _nearest_offenders(problem, rules, offenders)
        for node in innocent:
            other = nearest.get(node) or node
            found[node] = Reason("neighbour", problem.process.sequence[other - 1], other)
    return found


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


def _broken_rules(problem: Problem, rules: Sequence[Rule], seen: list[int]) -> list[tuple[int, int, Reason]]:
    broken, sequence = [], problem.process.sequence
    for rule in rules:
        if rule.holds(seen):
            continue
        for late, early, _ in sorted(rule.options, key=lambda option: -seen[option[1]]):
            if rule.kind == "order":
                broken.append((early, 1, Reason("order", sequence[late - 1], late)))
                broken.append((late, -1, Reason("order", sequence[early - 1], early)))
            else:
                firing, direction = (late, -1) if late > early or rule.kind == "rival" else (early, 1)
                broken.append((firing, direction, Reason(rule.kind, rule.transition, late + early - firing)))
    return broken


def _nearest_offenders(problem: Problem, rules: Sequence[Rule], offenders: list[int]) -> dict[int, int]:
    """For each node, the closest other node that broke something, along causal links and rules."""
    links: list[list[int]] = [[] for _ in problem.parents]
    pairs = [(node, parent) for node, parents in enumerate(problem.parents) for parent in parents]
    for a, b in [*pairs, *((a, b) for rule in rules for a, b, _ in rule.options)]:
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
