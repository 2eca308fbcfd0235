"""Searching one level, with lower bounds on the time cost still to come.

Problem. With bounds from prefixes alone, each harmless choice before a late event doubles the work.

Method. Suffix bounds, as in Russian doll search. They are built from the trace's end backwards. The bound for
a position comes from a short search onwards from it, which uses the bounds already known. If the level is
still not settled, the short searches double their horizon.

Why it is right. A short search starts from every state at its position, and lets the tokens there have come
at any time. That drops constraints, so no run pays less for its events from that position on.

Example. Twenty events can each be matched in two ways at no cost, and the last is 3 late in every run.
All 2²⁰ prefixes have the bound 0. The suffix bounds raise them to 3, so the first complete run is proven.

Cost. O(events × horizon²) timings a round.
"""

from fractions import Fraction
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from tpnlang.align.branch_and_bound import EditLevel, PrefixQueue, Score, evaluate_runs
from tpnlang.align.labels.astar import ProductState
from tpnlang.align.numbered_trace import NONE
from tpnlang.model.firing_rule import TokenGame

_MOST_STATES = 20_000

ClockStartTimes = dict[int, int]
"""When each enabled transition's clock started, where an observed event started it."""
_TIMINGS_BEFORE_BOUNDS = 48
_FIRST_HORIZON = 4


class _QueuedState(NamedTuple):
    """A state in the queue, which gives the least bound first, and of those the newest."""

    bound: int
    minus_serial: int
    state: ProductState
    edits: int
    game: TokenGame
    clocks: ClockStartTimes


def _time_cost_bound(level: EditLevel) -> Score:
    """Gives a coarse lower bound on a level's time cost, even where silent loops make endless runs.

    Method. Dijkstra's algorithm over product states, each with the clocks that observed events have started.
    A step costs what its event misses its own interval by. Under delay these costs add up. A stamp move may
    mend several, so there the largest counts.

    Why it is right. It charges only an event that another observed event enabled, and no join, unless a test
    arc holds the order fixed. No unobserved firing can change such a flow. States leave the queue in order of
    cost, so stopping early still gives a bound.

    Example. `a` at 1 enables `b [0, 2]`, seen at 7, while a silent loop spins beside them. However often the
    loop turns, the clocks are the same, so there is one state and the bound is 4.

    Cost. At most a fixed number of states.
    """
    incumbent, order = level.incumbent, count()
    prices, (_, origin, scale) = incumbent.prices, incumbent.observation
    game = TokenGame(incumbent.structure)
    clocks = {} if origin is None else dict.fromkeys(game.started, origin)
    queue = [_QueuedState(0, 0, level.product.start, 0, game, clocks)]
    seen, bound = set[object](), 0
    while queue and len(seen) < _MOST_STATES:
        incumbent.budget.check()
        bound, _, state, edits, game, clocks = heappop(queue)
        if state.is_goal:
            break
        if (key := (state, edits, frozenset(clocks.items()))) in seen:
            continue
        seen.add(key)
        for cost, (transition, event), target in state.edges or ():
            if target in level.to_go and edits + cost + level.to_go[target] <= level.edits:
                time = None if event == NONE else incumbent.observation.times[event]
                excess = _excess(game, transition, clocks.get(transition), time, scale)
                total = bound + excess if prices.stamp is None else max(bound, excess)
                after = (game, clocks) if transition == NONE else _fire(game, clocks, transition, time)
                heappush(queue, _QueuedState(total, -next(order) - 1, target, edits + cost, *after))
    return level.score(Fraction(bound * prices.cheapest, scale * prices.divisor))


def _excess(game: TokenGame, transition: int, start: int | None, time: int | None, scale: int) -> int:
    structure = game.structure
    if (
        start is None
        or time is None
        or (len(structure.inputs[transition]) > 1 and transition not in structure.testers)
    ):
        return 0
    first, last = structure.bounds(scale)
    interval, upper = structure.intervals[transition], last[transition]
    late = 0 if upper is None else time - start - upper - interval.upper_open
    return max(0, late, first[transition] - interval.lower_open - time + start)


def _fire(
    game: TokenGame, clocks: ClockStartTimes, transition: int, time: int | None
) -> tuple[TokenGame, ClockStartTimes]:
    game = game.copy()
    game.fire(transition)
    times = {t: time if start == game.firings else clocks.get(t) for t, start in game.started.items()}
    return game, {t: each for t, each in times.items() if each is not None}


def search_level(level: EditLevel, events: int) -> bool:
    """Evaluates every run that might be better. False if it leaves that to a higher level."""
    if evaluate_runs(level, _TIMINGS_BEFORE_BOUNDS):
        return True
    least = _time_cost_bound(level) + level.edit_price * level.to_go.get(level.product.start, 0)
    level.lower_bound = max(level.lower_bound, least)
    horizon = _FIRST_HORIZON
    while level.can_improve(least) and level.product.graph.causal and horizon < 2 * events:
        _bound_suffixes(level, horizon)
        most_timings = 2 * events * horizon
        evaluate_runs(level, most_timings, depth_first=True)
        if level.edit_price and level.incumbent.can_improve(level.edits + 1):
            return False
        if evaluate_runs(level, most_timings):
            return True
        horizon *= 2
    return evaluate_runs(level)


def _bound_suffixes(level: EditLevel, horizon: int) -> None:
    states: dict[int, list[ProductState]] = {}
    for state in level.to_go:
        states.setdefault(state.position.done, []).append(state)
    for done in sorted(states, reverse=True)[1:]:
        level.suffix_bounds[done] = max(level.suffix_bounds.get(each, 0) for each in (done, done + 1))
        found = _bound_from(level, states[done], done + horizon, most_timings=4 * horizon**2)
        level.suffix_bounds[done] = max(found, level.suffix_bounds[done])


def _bound_from(level: EditLevel, starts: list[ProductState], end: int, most_timings: int) -> Score:
    queue = PrefixQueue(level, starts)
    bound: Score = 0
    while queue and queue.timings < most_timings:
        bound, prefix = queue.pop()
        state = prefix.state
        if prefix.is_timed or state.position.done > end or not level.can_improve(bound):
            break
        # A complete run is queued once more, to come back with its full cost.
        children = (
            [prefix._replace(is_timed=True)] if state.is_goal else queue.children(prefix, state.edges or ())
        )
        if children:
            queue.branch(prefix, children, bound)
    return bound
