"""Exact alignment with joins, by solving only small pieces around the violations.

Dropping the demands far from any violation leaves independent pieces. Each is solved exactly, and widened
while its answer breaks a dropped demand. A valid optimum of such a relaxation is an optimum of the whole.
"""

from collections.abc import Iterable, Sequence
from math import inf

from tpnlang.align.budget import Budget, OutOfTime
from tpnlang.align.timing.branching import Choice, Optimum, minimise
from tpnlang.align.timing.clamp import outside_windows
from tpnlang.align.timing.problem import Problem, Rule
from tpnlang.align.timing.tension import ZERO, Limit

_LONGEST_WALK = 64


class _Piece:
    __slots__ = ("demands", "lower_bound", "nodes", "optimum")

    def __init__(self) -> None:
        self.demands: list[int] = []
        self.nodes: list[int] = []
        self.optimum: Optimum | None = None
        self.lower_bound = 0


class Pieces:
    """A demand is a node's window, numbered as the node, or a rule, numbered after the nodes.

    Rules bind the aligned times, so they are for the stamp metric only.
    """

    def __init__(self, problem: Problem, start: list[int], budget: Budget) -> None:
        self.times = list(start)
        """After the stamp moves."""
        self.proven = False
        self._problem, self._start, self._budget = problem, start, budget
        self._rules: list[Rule] = []
        self._demand_nodes = [(node, *parents) for node, parents in enumerate(problem.parents)]
        self._node_demands: list[list[int]] = [[] for _ in start]
        for demand in range(1, len(start)):
            for node in self._demand_nodes[demand]:
                self._node_demands[node].append(demand)
        self._fixed = [seen is not None and problem.prices.stamp is None for seen in problem.observed]
        self._fixed[0] = problem.observed[0] is not None
        self._active: set[int] = set()
        self._piece_of: dict[int, _Piece] = {}
        self._pieces: dict[_Piece, None] = {}
        self._pending = outside_windows(problem, start)
        self._guilty = set(self._pending)
        # Prices are scaled far up, so that small surcharges can break ties without changing the optimum.
        reach = max(start) - min(start) + sum(problem.lower) + sum(filter(None, problem.upper)) + 1
        self._weight = (
            1024 * len(start) ** 2 * reach * max(problem.prices.stamp or 1, problem.prices.delay or 1)
        )

    def add_rules(self, rules: Iterable[Rule]) -> None:
        for rule in rules:
            demand = len(self._demand_nodes)
            self._rules.append(rule)
            self._demand_nodes.append(tuple(dict.fromkeys(n for a, b, _ in rule.options for n in (a, b))))
            for node in self._demand_nodes[demand]:
                self._node_demands[node].append(demand)
            if not rule.holds(self._start):
                self._guilty.update(a for a, _, _ in rule.options)
            if not rule.holds(self.times):
                self._pending.append(demand)

    @property
    def lower_bound(self) -> int:
        return sum(piece.lower_bound for piece in self._pieces)

    def solve(self) -> None:
        """Drafts of the pieces are made to fit together first, so that a good answer is at hand early."""
        self.proven = False
        self._fit_together()
        while unproven := [piece for piece in self._pieces if piece.optimum and not piece.optimum.proven]:
            valid = list(self.times)
            try:
                self._budget.check()
                self._solve_pieces(sorted(unproven, key=lambda piece: len(piece.nodes)))
                self._fit_together()
            except OutOfTime:
                self.times = valid
                return
        self.proven = True

    def _fit_together(self) -> None:
        while self._pending:
            for demand in self._pending:
                self._widen(demand)
            self._solve_pieces([piece for piece in self._pieces if piece.optimum is None])

    def _solve_pieces(self, pieces: list[_Piece]) -> None:
        for piece in pieces:
            self._solve_piece(piece)
        nearby = {demand for piece in pieces for node in piece.nodes for demand in self._node_demands[node]}
        self._pending = [demand for demand in sorted(nearby - self._active) if not self._holds(demand)]

    def _holds(self, demand: int) -> bool:
        problem, times = self._problem, self.times
        if demand >= len(times):
            return self._rules[demand - len(times)].holds(times)
        flow, upper = times[demand] - max([times[p] for p in problem.parents[demand]]), problem.upper[demand]
        return flow >= problem.lower[demand] and (upper is None or flow <= upper)

    def _widen(self, broken: int) -> None:
        """Activates a demand and more around it, in proportion to its piece, to keep the rounds few."""
        touched = (self._piece_of.get(node) for node in self._demand_nodes[broken])
        allowance = max((len(piece.nodes) for piece in touched if piece and piece.optimum), default=0) // 8
        queue = [broken]
        for demand in queue:
            if demand in self._active:
                continue
            for node in self._activate(demand):
                # An unobserved node has no stamp to hold it, only its demands.
                if self._problem.observed[node] is None:
                    queue += self._node_demands[node]
                elif allowance > 0:
                    allowance -= 1
                    queue += self._node_demands[node]

    def _activate(self, demand: int) -> list[int]:
        """Joins the demand's nodes into one piece, and returns those that were in none."""
        self._active.add(demand)
        nodes = [node for node in self._demand_nodes[demand] if not self._fixed[node]]
        parts = list(dict.fromkeys(self._piece_of[node] for node in nodes if node in self._piece_of))
        piece = max(parts, key=lambda part: len(part.nodes)) if parts else _Piece()
        new = [node for node in nodes if node not in self._piece_of]
        joined = list(new)
        for part in parts:
            if part is not piece:
                del self._pieces[part]
                piece.demands += part.demands
                piece.lower_bound += part.lower_bound
                joined += part.nodes
        self._piece_of.update(dict.fromkeys(joined, piece))
        piece.nodes += joined
        piece.demands.append(demand)
        piece.optimum = None
        self._pieces[piece] = None
        return new

    def _solve_piece(self, piece: _Piece) -> None:
        numbers = {node: number for number, node in enumerate(piece.nodes, 1)}
        times = [0, *(self._start[node] for node in piece.nodes)]
        choices: list[Choice] = []
        for node, number in numbers.items():
            if self._problem.observed[node] is not None:
                price = self._price(self._problem.prices.stamp, node) + 1
                choices += [
                    (Limit(number, ZERO, times[number], price),),
                    (Limit(ZERO, number, -times[number], price),),
                ]
        for demand in sorted(piece.demands):
            choices += self._choices(demand, numbers, times)
        piece.optimum = minimise(times, choices, self._budget, piece.optimum, self._weight)
        piece.lower_bound = max(piece.lower_bound, int(piece.optimum.lower_bound) // self._weight)
        for node, number in numbers.items():
            self.times[node] = piece.optimum.times[number]

    def _price(self, price: int | None, node: int) -> float:
        """Of equal answers, the one that moves the events that broke their window is the cheaper."""
        if price is None or self._problem.observed[node] is None:
            return inf
        return price * self._weight + (0 if node in self._guilty else 2)

    def _choices(self, demand: int, numbers: dict[int, int], times: list[int]) -> Sequence[Choice]:
        problem, start = self._problem, self._start

        def limit(a: int, b: int, most: int, price: float, transition: int) -> Limit:
            most += (0 if b in numbers else start[b]) - (0 if a in numbers else start[a])
            return Limit(numbers.get(a, ZERO), numbers.get(b, ZERO), most, price, transition)

        if demand >= len(start):
            rule = self._rules[demand - len(start)]
            return [tuple(limit(a, b, most, inf, rule.transition) for a, b, most in rule.options)]
        node, parents, own = demand, problem.parents[demand], problem.process.sequence[demand - 1]
        price, upper = self._price(problem.prices.delay, node), problem.upper[node]
        early = [limit(parent, node, -problem.lower[node], price, own) for parent in parents]
        if len(early) > 1 and price != inf:
            # Being early is paid once, for the latest input, whose time an extra node carries.
            latest = len(times)
            times.append(max(times[each.a] - each.most for each in early))
            inputs = [Limit(each.a, latest, each.most, inf) for each in early]
            early = [*inputs, Limit(latest, early[0].b, 0, price, own)]
        choices: list[Choice] = [(each,) for each in early]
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
