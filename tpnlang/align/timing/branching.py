"""Branch and bound over choices between limits, such as which input of a join comes last."""

from math import inf
from typing import NamedTuple

from tpnlang.align.budget import Budget
from tpnlang.align.timing.problem import Infeasible
from tpnlang.align.timing.tension import Limit, Snapshot, Tension

Choice = tuple[Limit, ...]
"""Limits of one price, of which only the least exceeded counts."""


class Optimum(NamedTuple):
    times: list[int]
    lower_bound: float
    proven: bool


class _Branch(NamedTuple):
    parent: Snapshot
    open_choices: list[Choice]
    limit: Limit


def minimise(times: list[int], choices: list[Choice], budget: Budget) -> Optimum:
    """The cheapest times, searching depth first from the given ones."""
    tension = Tension(times, budget.check_grace)
    plain = [choice[0] for choice in choices if len(choice) == 1]
    for limit in sorted(plain, key=lambda limit: tension.excess(limit) > 0):
        tension.add(limit)
    open_choices = [choice for choice in choices if len(choice) > 1]
    best_cost, best_times = inf, None
    stack: list[_Branch] = []
    while True:
        if tension.cost < best_cost:
            broken = _broken(tension, open_choices)
            cost = tension.cost + sum(excess * choice[0].price for excess, choice in broken)
            if cost < best_cost:
                best_cost, best_times = cost, tension.times[:]
            if broken:
                _, worst = max(broken, key=lambda entry: entry[0])
                parent, rest = tension.snapshot(), [choice for choice in open_choices if choice is not worst]
                stack += [_Branch(parent, rest, limit) for limit in sorted(worst, key=tension.excess)[::-1]]
        while stack and stack[-1].parent.cost >= best_cost:
            stack.pop()
        if not stack or (best_times is not None and budget.is_spent()):
            break
        parent, open_choices, limit = stack.pop()
        tension.restore(parent)
        tension.add(limit, best_cost)
    if best_times is None:
        raise Infeasible(tension.conflicts)
    return Optimum(best_times, min([best_cost, *(branch.parent.cost for branch in stack)]), proven=not stack)


def _broken(tension: Tension, choices: list[Choice]) -> list[tuple[int, Choice]]:
    times, broken = tension.times, []
    for choice in choices:
        excess = min([times[a] - times[b] - most for a, b, most, _, _ in choice])
        if excess > 0:
            broken.append((excess, choice))
    return broken
