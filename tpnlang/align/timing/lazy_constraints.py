"""Exact timing with joins, by solving only small components around the violations.

Method. Lazy constraint generation. At first only the broken constraints are active. Active constraints that
share a node form a component, and `minimise` solves each on its own. Any inactive constraint that the answer
breaks becomes active, until none is broken.

Why it is right. Leaving constraints out can only lower the cost. So an optimum of the active constraints
that also keeps the others is an optimum of the whole.

Example. In a run of 1,000 events, the 500th is 2 late. Its component has that event and its parent. If
moving it makes the 501st late, that window joins in. The other events are never looked at again.

Cost. Near O(n) while violations lie apart, and exponential at worst.
"""

from collections.abc import Iterable, Sequence
from math import inf
from typing import NamedTuple

from tpnlang.align.budget import Budget, OutOfTime
from tpnlang.align.timing.clamp import outside_windows
from tpnlang.align.timing.min_cost_flow import GROUND, Potentials, PricedDifference, Snapshot
from tpnlang.align.timing.problem import Infeasible, Problem, TimingConstraint

_Choice = tuple[PricedDifference, ...]
"""Differences of one price, of which only the least exceeded counts."""

_FEWEST_TO_PROBE = 3
_BRANCHINGS_IN_A_DRAFT = 8
_LONGEST_WALK = 64


class _Optimum(NamedTuple):
    times: list[int]
    cost: float
    lower_bound: float
    proven: bool


class _Branch(NamedTuple):
    bound: float
    parent: Snapshot
    open_choices: list[_Choice]
    differences: list[PricedDifference]


def minimise(
    times: list[int], choices: list[_Choice], budget: Budget, draft: _Optimum | None, step: int
) -> _Optimum:
    """Finds the cheapest times under disjunctive constraints, such as which input of a join comes last.

    Method. Depth-first branch and bound over `min_cost_flow`, with additive bounding. A node enforces one
    option of some choices, and ignores the other choices.

    Without a `draft` to improve on, it makes one: it stops soon after its first full answer. With one,
    it ignores gains of less than a whole `step`, which only break ties.

    Why it is right. Ignoring choices gives a lower bound. Each broken choice raises it by at least the rise
    of its cheapest option. The rises may be added only because each is proven with capacity that no other has
    used, which `Potentials.reserve` sees to.

    Example. Two broken joins each raise the cost by 3. If separate stamps must move, the bound rises by 6. If
    moving one stamp mends both, the first uses up that stamp's capacity, and the bound rises by only 3.

    Cost. Exponential in the number of broken choices at worst.
    """
    potentials = Potentials(times, budget.check_grace)
    plain = sorted(
        (choice[0] for choice in choices if len(choice) == 1), key=lambda x: potentials.excess(x) > 0
    )
    stack = [_Branch(0, potentials.snapshot(), [choice for choice in choices if len(choice) > 1], plain)]
    best_cost, best_times = (inf, None) if draft is None else (draft.cost // step * step, draft.times)
    branchings = 0
    while stack and (best_times is None or not budget.is_spent()):
        if draft is None and best_times is not None and branchings > _BRANCHINGS_IN_A_DRAFT:
            break
        _, parent, open_choices, differences = stack.pop()
        potentials.restore(parent)
        for difference in differences:
            potentials.add(difference, best_cost)
        if potentials.cost < best_cost:
            broken = _broken(potentials, open_choices)
            cost = potentials.cost + sum(excess * choice[0].price for excess, choice in broken)
            if cost < best_cost:
                best_cost, best_times = cost if draft is None else cost // step * step, potentials.times[:]
            if broken:
                branchings += 1
                stack += _branches(potentials, open_choices, [choice for _, choice in broken], best_cost)
        while stack and stack[-1].bound >= best_cost:
            stack.pop()
    if best_times is None:
        raise Infeasible(potentials.conflicts)
    return _Optimum(
        best_times, best_cost, min([best_cost, *(branch.bound for branch in stack)]), proven=not stack
    )


def _broken(potentials: Potentials, choices: list[_Choice]) -> list[tuple[int, _Choice]]:
    """Lists the broken choices, each after its excess, with the worst first."""
    times, broken = potentials.times, []
    for choice in choices:
        excess = min([times[a] - times[b] - most for a, b, most, _, _ in choice])
        if excess > 0:
            broken.append((excess, choice))
    return sorted(broken, key=lambda entry: -entry[0])


def _branches(
    potentials: Potentials, open_choices: list[_Choice], broken: list[_Choice], best_cost: float
) -> list[_Branch]:
    """Lists the branches to search, with the most promising last."""
    parent = potentials.snapshot()
    if len(broken) < _FEWEST_TO_PROBE or best_cost == inf:
        rest = [choice for choice in open_choices if choice is not broken[0]]
        return [
            _Branch(parent.cost, parent, rest, [x]) for x in sorted(broken[0], key=potentials.excess)[::-1]
        ]
    rises = []
    for choice in broken:
        rises.append(potentials.reserve(choice, best_cost))
        if potentials.cost >= best_cost:
            return []
    viable = [
        sorted(
            (
                (bound, x)
                for rise, x in zip(each, choice, strict=True)
                if (bound := potentials.cost + rise) < best_cost
            ),
            reverse=True,
        )
        for each, choice in zip(rises, broken, strict=True)
    ]
    forced = {
        id(choice): options[0][1] for choice, options in zip(broken, viable, strict=True) if len(options) == 1
    }
    if forced:
        rest = [choice for choice in open_choices if id(choice) not in forced]
        return [_Branch(potentials.cost, parent, rest, list(forced.values()))]
    index = max(range(len(viable)), key=lambda i: viable[i][-2][0])
    rest = [choice for choice in open_choices if choice is not broken[index]]
    return [_Branch(bound, parent, rest, [difference]) for bound, difference in viable[index]]


class _Component:
    __slots__ = ("indices", "lower_bound", "nodes", "optimum")

    def __init__(self) -> None:
        self.indices: list[int] = []
        self.nodes: list[int] = []
        self.optimum: _Optimum | None = None
        self.lower_bound = 0


class LazyConstraints:
    """Solves one run. A node's window has the node's index, and added constraints are numbered after those.

    Added constraints bind the aligned times, so they are for the stamp metric only.
    """

    def __init__(self, problem: Problem, start: list[int], budget: Budget) -> None:
        self.times = list(start)
        """Each node's time after the stamp moves."""
        self.proven = False
        self._problem, self._start, self._budget = problem, start, budget
        self._constraints: list[TimingConstraint] = []
        self._nodes_of = [(node, *parents) for node, parents in enumerate(problem.parents)]
        self._constraints_at: list[list[int]] = [[] for _ in start]
        for index in range(1, len(start)):
            for node in self._nodes_of[index]:
                self._constraints_at[node].append(index)
        self._fixed = [seen is not None and problem.prices.stamp is None for seen in problem.observed]
        self._fixed[0] = problem.observed[0] is not None
        self._active: set[int] = set()
        self._component_of: dict[int, _Component] = {}
        self._components: dict[_Component, None] = {}
        self._pending = outside_windows(problem, start)
        self._violators = set(self._pending)
        # Prices are scaled far up, so that small surcharges can break ties without changing the optimum.
        reach = max(start) - min(start) + sum(problem.lower) + sum(filter(None, problem.upper)) + 1
        self._weight = (
            1024 * len(start) ** 2 * reach * max(problem.prices.stamp or 1, problem.prices.delay or 1)
        )

    def add_constraints(self, constraints: Iterable[TimingConstraint]) -> None:
        for constraint in constraints:
            index = len(self._nodes_of)
            self._constraints.append(constraint)
            self._nodes_of.append(tuple(dict.fromkeys(n for a, b, _ in constraint.options for n in (a, b))))
            for node in self._nodes_of[index]:
                self._constraints_at[node].append(index)
            if not constraint.holds(self._start):
                self._violators.update(constraint.culprits)
            if not constraint.holds(self.times):
                self._pending.append(index)

    @property
    def lower_bound(self) -> int:
        return sum(component.lower_bound for component in self._components)

    def solve(self) -> None:
        """Drafts of the components are made to fit together first, so that a good answer is at hand early."""
        self.proven = False
        self._fit_together()
        while unproven := [
            component for component in self._components if component.optimum and not component.optimum.proven
        ]:
            valid = list(self.times)
            try:
                self._budget.check()
                self._solve_components(sorted(unproven, key=lambda component: len(component.nodes)))
                self._fit_together()
            except OutOfTime:
                self.times = valid
                return
        self.proven = True

    def _fit_together(self) -> None:
        while self._pending:
            for index in self._pending:
                self._widen(index)
            self._solve_components([component for component in self._components if component.optimum is None])

    def _solve_components(self, components: list[_Component]) -> None:
        for component in components:
            self._solve_component(component)
        nearby = {
            index
            for component in components
            for node in component.nodes
            for index in self._constraints_at[node]
        }
        self._pending = [index for index in sorted(nearby - self._active) if not self._holds(index)]

    def _holds(self, index: int) -> bool:
        problem, times = self._problem, self.times
        if index >= len(times):
            return self._constraints[index - len(times)].holds(times)
        flow, upper = times[index] - max([times[p] for p in problem.parents[index]]), problem.upper[index]
        return flow >= problem.lower[index] and (upper is None or flow <= upper)

    def _widen(self, broken: int) -> None:
        """Activates a constraint and more around it, in proportion to its component, to save rounds."""
        touched = (self._component_of.get(node) for node in self._nodes_of[broken])
        allowance = (
            max((len(component.nodes) for component in touched if component and component.optimum), default=0)
            // 8
        )
        queue = [broken]
        for index in queue:
            if index in self._active:
                continue
            for node in self._activate(index):
                # An unobserved node has no stamp to hold it, only its constraints.
                if self._problem.observed[node] is None:
                    queue += self._constraints_at[node]
                elif allowance > 0:
                    allowance -= 1
                    queue += self._constraints_at[node]

    def _activate(self, index: int) -> list[int]:
        """Joins the constraint's nodes into one component, and returns those that were in none."""
        self._active.add(index)
        nodes = [node for node in self._nodes_of[index] if not self._fixed[node]]
        parts = list(dict.fromkeys(self._component_of[node] for node in nodes if node in self._component_of))
        component = max(parts, key=lambda part: len(part.nodes)) if parts else _Component()
        new = [node for node in nodes if node not in self._component_of]
        joined = list(new)
        for part in parts:
            if part is not component:
                del self._components[part]
                component.indices += part.indices
                component.lower_bound += part.lower_bound
                joined += part.nodes
        self._component_of.update(dict.fromkeys(joined, component))
        component.nodes += joined
        component.indices.append(index)
        component.optimum = None
        self._components[component] = None
        return new

    def _solve_component(self, component: _Component) -> None:
        numbers = {node: number for number, node in enumerate(component.nodes, 1)}
        times = [0, *(self._start[node] for node in component.nodes)]
        choices: list[_Choice] = []
        for node, number in numbers.items():
            if self._problem.observed[node] is not None:
                price = self._price(self._problem.prices.stamp, node) + 1
                choices += [
                    (PricedDifference(number, GROUND, times[number], price),),
                    (PricedDifference(GROUND, number, -times[number], price),),
                ]
        for index in sorted(component.indices):
            choices += self._choices(index, numbers, times)
        component.optimum = minimise(times, choices, self._budget, component.optimum, self._weight)
        component.lower_bound = max(component.lower_bound, int(component.optimum.lower_bound) // self._weight)
        for node, number in numbers.items():
            self.times[node] = component.optimum.times[number]

    def _price(self, price: int | None, node: int) -> float:
        """Scales a price, so that of equal answers the one that moves the offending events is the cheaper."""
        if price is None or self._problem.observed[node] is None:
            return inf
        return price * self._weight + (0 if node in self._violators else 2)

    def _choices(self, index: int, numbers: dict[int, int], times: list[int]) -> Sequence[_Choice]:
        problem, start = self._problem, self._start

        def limit(a: int, b: int, most: int, price: float, transition: int) -> PricedDifference:
            most += (0 if b in numbers else start[b]) - (0 if a in numbers else start[a])
            return PricedDifference(numbers.get(a, GROUND), numbers.get(b, GROUND), most, price, transition)

        if index >= len(start):
            constraint = self._constraints[index - len(start)]
            return [tuple(limit(a, b, most, inf, constraint.transition) for a, b, most in constraint.options)]
        node, parents, own = index, problem.parents[index], problem.process.sequence[index - 1]
        price, upper = self._price(problem.prices.delay, node), problem.upper[node]
        early = [limit(parent, node, -problem.lower[node], price, own) for parent in parents]
        if len(early) > 1 and price != inf:
            # Being early is paid once, for the latest input, whose time an extra node carries.
            latest = len(times)
            times.append(max(times[each.a] - each.most for each in early))
            inputs = [PricedDifference(each.a, latest, each.most, inf) for each in early]
            early = [*inputs, PricedDifference(latest, early[0].b, 0, price, own)]
        choices: list[_Choice] = [(each,) for each in early]
        if upper is not None:
            choices.append(tuple(limit(node, p, upper, price, problem.limit[node]) for p in parents))
        if len(parents) > 1 and (span := self._span_from_fork(node)) is not None:
            fork, most = span
            if fork in numbers or self._fixed[fork]:
                choices.append((limit(node, fork, most, inf, problem.limit[node]),))
        return choices

    def _span_from_fork(self, join: int) -> tuple[int, int] | None:
        """The nearest node on all paths to a join, and the longest that the join can take after it.

        This follows from windows that no move can break, whichever input of the join comes last.
        """
        parents, uppers = self._problem.parents, self._problem.upper
        longest = {join: 0}
        for _ in range(_LONGEST_WALK):
            node = max(longest)
            if len(longest) == 1 and node != join:
                return node, longest[node]
            most, upper = longest.pop(node), uppers[node]
            if upper is None or self._price(self._problem.prices.delay, node) != inf:
                break
            for parent in parents[node]:
                longest[parent] = max(longest.get(parent, 0), most + upper)
        return None
