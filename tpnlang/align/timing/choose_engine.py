"""The cheapest valid timing of one run: the one place that picks an engine, and replays what it answers.

Method. Solve a relaxation first, and tighten it only if its answer is not valid.

1. Keep the windows alone, with the fastest engine that is exact for the run's shape and the metric.
2. If that misses a `deadline` statement, try `deadline_shortcuts` and then `deadline_network`. They need no
   scipy, and their answers are reported as `network-flow`.
3. If the replay still fails, add what it finds broken as constraints: `lazy_constraints` under `stamp`,
   `deadline_network` for single differences on a tree, and otherwise `linear_programme`. That also takes the
   other runs with a due date or a sum of running stretches.

Why it is right. Leaving constraints out can only lower the cost, so a relaxation's optimum is the answer once
it passes the replay. An engine that the budget cuts short gives a lower bound with its timing. An answer's
cost is recomputed from its definition, and one that breaks a window or an enforced constraint raises
`InternalError`.

Cost. That of the engine, and O(n log n) for each replay.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Literal

from tpnlang.align.budget import Budget, OutOfTime
from tpnlang.align.numbered_trace import StartStop
from tpnlang.align.timing.chains_and_trees import at_nodes, chain_of, mixed_chain, stamp_chain, stamp_tree
from tpnlang.align.timing.clamp import (
    clamp_flows,
    clamp_stamps,
    clamp_times,
    clamping_cost,
    fit_unobserved,
    has_unobserved_fork,
    move_unobserved_early,
    outside_windows,
)
from tpnlang.align.timing.problem import (
    REPLAY,
    Infeasible,
    Prices,
    Problem,
    TimedRun,
    Timing,
    TimingConstraint,
    corrections,
    excesses,
    in_units,
    pose_problem,
)
from tpnlang.align.timing.replay_constraints import fixed_order_constraints, missed_deadlines, new_constraints
from tpnlang.model.alignment import InternalError
from tpnlang.model.causal_process import CausalProcess

_LONG_SPAN = 100
"""A deadline is long if its start and stop lie more than this many firings apart."""


def _drop_needless_margins(problem: Problem, bare: Problem, parts: int) -> Problem:
    """Drops the margin inside open bounds, where it alone would make a valid part of a trace look wrong.

    Problem. A correction lands one *margin* inside an open bound, so windows are narrowed by that much. The
    unobserved firings between two events may then no longer fit, although the stamps are valid.

    Method. Group the unobserved firings, with the events that they enable, into connected components. A group
    that fits the true windows but not the narrowed ones gets the true ones back. They come from `bare`, the
    problem without margins, in ticks that are `parts` times as fine.

    Why it is right. The true windows hold only valid flows, so lifting a margin never admits an invalid
    timing.

    Example. Two silent steps `(0, 1]` lie between stamps one margin apart. Each can take half a margin.

    Cost. O(arcs).
    """
    observed, parents = problem.observed, problem.parents
    faulted = set(outside_windows(problem, fit_unobserved(problem, observed))) if None in observed else set()
    broken = set(outside_windows(bare, fit_unobserved(bare, bare.observed))) if faulted else set()
    if faulted <= broken:
        return problem
    import networkx

    graph = networkx.Graph(
        [(node, parent) for node, each in enumerate(parents) for parent in each if observed[parent] is None]
    )
    problem = problem.subdivided(parts)
    for group in networkx.connected_components(graph):
        if group & faulted and not group & broken:
            for node in group:
                problem.lower[node], problem.upper[node] = bare.lower[node], bare.upper[node]
    return problem


Engine = Literal["delay-clamp", "stamp-chain", "mixed-chain", "stamp-tree", "network-flow"]


def engine_for(problem: Problem) -> Engine:
    """The fastest exact engine for the windows alone."""
    prices, process = problem.prices, problem.process
    if prices.stamp is None and has_unobserved_fork(problem):
        return "network-flow"
    return engine_for_shape(prices, process.is_chain, process.is_tree)


def engine_for_shape(prices: Prices, is_chain: bool, is_tree: bool) -> Engine:
    if prices.stamp is None:
        return "delay-clamp"
    if prices.delay is None and is_tree:
        return "stamp-chain" if is_chain else "stamp-tree"
    return "mixed-chain" if is_chain and prices.stamp == prices.delay else "network-flow"


def time_run(
    process: CausalProcess,
    observed: Sequence[int | None],
    scale: int,
    prices: Prices,
    budget: Budget,
    replay_below: Fraction | None = None,
    pairs: Sequence[StartStop] = (),
    is_prefix: bool = False,
) -> TimedRun:
    """The cheapest valid timing of a run. Raises Infeasible if it has none.

    A timing that costs `replay_below` or more by its windows alone comes back as it is, as a lower bound.
    """

    def solve(problem: Problem) -> TimedRun:
        problem.is_prefix = is_prefix
        run = TimedRun.of(problem, _within_windows(problem, budget), [])
        if replay_below is not None and run.cost >= replay_below:
            return run
        return _within_deadlines(run, pairs, budget) or _within_constraints(run, budget)

    if not process.structure.has_strict_bounds:
        return solve(pose_problem(process, observed, scale, prices, pairs))
    # The resolution only says where a correction lands. It must not fault a valid trace or a possible run.
    parts = 10 ** len(str(len(observed)))
    bare = pose_problem(
        process, [time and time * parts for time in observed], scale * parts, prices, pairs, margin=1
    )
    try:
        run = solve(
            _drop_needless_margins(pose_problem(process, observed, scale, prices, pairs), bare, parts)
        )
    except Infeasible:
        return solve(bare)
    if (
        run.constraints
        and run.cost
        and None in observed
        and not outside_windows(bare, fit_unobserved(bare, bare.observed))
    ):
        return exact if (exact := solve(bare)).cost == 0 else run
    return run


def _within_windows(problem: Problem, budget: Budget) -> Timing:
    smaller, node_of = _without_instant_steps(problem)
    before, after, engine, bound = _solve_windows(smaller, lambda: engine_for(problem), budget)
    times = [before[node] for node in node_of]
    return Timing(times, times if after is before else [after[node] for node in node_of], engine, bound)


def _without_instant_steps(problem: Problem) -> tuple[Problem, Sequence[int]]:
    """Merges each unobserved firing that cannot wait into its only parent. Gives each node's new number too.

    In a mined net, most firings are of that kind.
    """
    observed, upper = problem.observed, problem.upper
    if 0 not in upper:
        return problem, range(len(upper))
    node_of, kept, parents = [0], [0], [problem.parents[0]]
    for node, old in enumerate(problem.parents[1:], 1):
        new = (node_of[old[0]],) if len(old) == 1 else tuple(sorted({node_of[parent] for parent in old}))
        if upper[node] == 0 and observed[node] is None and len(new) == 1:
            node_of.append(new[0])
        else:
            node_of.append(len(kept))
            kept.append(node)
            parents.append(new)
    return problem.of_nodes(kept, parents), node_of


def _solve_windows(problem: Problem, choose: Callable[[], Engine], budget: Budget) -> Timing:
    times = fit_unobserved(problem, problem.observed)
    if not outside_windows(problem, times):
        times = move_unobserved_early(problem, times)
        return Timing(times, times, REPLAY)
    engine, bound = choose(), None
    if engine in ("stamp-chain", "mixed-chain"):
        solve_chain = stamp_chain if engine == "stamp-chain" else mixed_chain
        times = fit_unobserved(problem, at_nodes(problem, solve_chain(chain_of(problem))))
    elif engine == "stamp-tree":
        best = stamp_tree(problem, times)
        cost = problem.prices.total(*corrections(problem, Timing(best, best, engine)))
        times = _clamped_if_optimal(problem, times, cost) or best
    elif engine == "network-flow":
        from tpnlang.align.timing.lazy_constraints import LazyConstraints

        solver = LazyConstraints(problem, times, budget)
        try:
            solver.solve()
            plain = _clamped_if_optimal(problem, times, solver.lower_bound)
            times, engine = (
                plain or solver.times,
                "delay-clamp" if plain and not problem.prices.stamp else engine,
            )
        except Infeasible as error:
            raise InternalError("windows alone cannot contradict each other") from error
        except OutOfTime:
            times = clamp_times(problem, solver.times) if problem.prices.delay is None else times
        bound = None if solver.proven else in_units(problem, solver.lower_bound)
    times = move_unobserved_early(problem, times)
    return Timing(
        times, times if problem.prices.delay is None else clamp_flows(problem, times), engine, bound
    )


def _clamped_if_optimal(problem: Problem, fitted: list[int], least: int) -> list[int] | None:
    """The times after the stamp moves, if moving just the events that broke their windows costs the least.

    Of equal timings this one comes first, as it does where many cases are timed at once.
    """
    prices, times = problem.prices, move_unobserved_early(problem, fitted)
    if clamping_cost(problem, times) * (prices.delay or prices.stamp or 0) > least:
        return None
    if prices.delay is not None:
        return fitted
    return None if outside_windows(problem, moved := clamp_stamps(problem, times)) else moved


def _within_deadlines(relaxed: TimedRun, pairs: Sequence[StartStop], budget: Budget) -> TimedRun | None:
    """Keeps a missed deadline by a quick method. Returns None if none is missed or no method is exact."""
    problem = relaxed.problem
    if not (missed := missed_deadlines(problem, relaxed.timing.aligned)):
        return None
    from tpnlang.align.timing.deadline_shortcuts import shorten_critical_paths

    run = (
        shorten_critical_paths(problem, budget.check_grace)
        or _by_parallel_branches(problem, missed, budget)
        or (None if all(each.is_sum for each in missed) else _by_deadline_network(relaxed, pairs, budget))
    )
    if run is None:
        return None
    if outside_windows(problem, run.timing.aligned):
        raise InternalError("a firing lies outside its interval")
    enforced = [each for each in problem.deadline_constraints() if not each.is_sum]
    broken = new_constraints(problem, run.timing.aligned, enforced)
    return None if broken else run._replace(constraints=missed)


def _by_parallel_branches(
    problem: Problem, missed: list[TimingConstraint], budget: Budget
) -> TimedRun | None:
    from tpnlang.align.timing.deadline_shortcuts import shorten_parallel_branches

    if problem.prices.stamp or problem.process.is_tree or [each.kind for each in missed] != ["late"]:
        return None
    if missed[0].terms:
        return None
    run = shorten_parallel_branches(problem, missed[0].options[0], budget.check_grace)
    return run if run and all(span.is_kept(run.timing.aligned) for span in problem.deadlines) else None


def _by_deadline_network(relaxed: TimedRun, pairs: Sequence[StartStop], budget: Budget) -> TimedRun | None:
    from tpnlang.align.timing.deadline_network import DeadlineNetwork

    problem, process, prices = relaxed.problem, relaxed.problem.process, relaxed.problem.prices
    if prices.delay is None and not process.is_tree:
        return None
    network = DeadlineNetwork(problem)
    if (solved := network.solve(budget.check_grace)) is None:
        return None
    run = TimedRun.of(problem, solved[0], [])
    worst = excesses(process.structure, pairs, problem.observed, problem.scale, prices, problem.margin)[:1]
    bounds = [excess * prices.cheapest for excess, _ in worst]
    if network.is_relaxation:
        stamps, delays = (
            [moves[node] for node in network.nodes] for moves in corrections(problem, run.timing)
        )
        bounds.append(prices.total(stamps, delays))
    return run if run.cost <= max(relaxed.lower_bound, in_units(problem, max(bounds, default=0))) else None


def _within_constraints(relaxed: TimedRun, budget: Budget) -> TimedRun:
    """Returns the run itself if it replays. Otherwise enforces each constraint that replay finds broken."""
    problem = relaxed.problem
    if not (broken := new_constraints(problem, relaxed.timing.aligned, [])):
        return relaxed
    constraints = fixed_order_constraints(problem) if problem.process.fixed_order else broken
    if (
        problem.prices.delay
        and problem.process.is_tree
        and (run := _by_tree_network(problem, constraints, budget))
    ):
        return run
    if any(each.terms for each in problem.deadline_constraints()):
        from tpnlang.align.timing.linear_programme import solve_whole_run

        return solve_whole_run(problem, constraints, _earliest_if_valid(problem), budget, relaxed.lower_bound)
    # Stamp alignment decides whether any valid timing exists, and gives the other metrics a first one.
    # That takes quadratic time under a long deadline, which the earliest timing mostly keeps too.
    is_long = any(
        abs(span.stop - span.start) > _LONG_SPAN and not span.is_kept(relaxed.timing.aligned)
        for span in problem.deadlines
    )
    valid = _earliest_if_valid(problem) if is_long else None
    if valid is None or problem.prices.delay is None:
        try:
            run = _by_stamps(problem, constraints, budget)
        except OutOfTime:
            if (valid := valid or _earliest_if_valid(problem)) is None:
                raise
            if problem.prices.delay is None:
                return TimedRun.of(problem, Timing(valid, valid, "network-flow", relaxed.lower_bound), broken)
        else:
            if problem.prices.delay is None or run.cost == 0:
                return run._replace(problem=problem)
            valid = run.timing.aligned
    from tpnlang.align.timing.linear_programme import Decomposition

    return Decomposition(problem, constraints, valid, budget).solve(relaxed.lower_bound)


def _by_tree_network(
    problem: Problem, constraints: list[TimingConstraint], budget: Budget
) -> TimedRun | None:
    """Solves a run without joins as one network, for as long as each constraint is a single difference."""
    from tpnlang.align.timing.deadline_network import DeadlineNetwork

    while all(len(each.options) == 1 and not each.is_sum for each in constraints):
        if (solved := DeadlineNetwork(problem, constraints=constraints).solve(budget.check_grace)) is None:
            break
        if not (broken := new_constraints(problem, solved[0].aligned, constraints)):
            return TimedRun.of(problem, solved[0], constraints)
        constraints = [*constraints, *broken]
    return None


def _by_stamps(problem: Problem, constraints: list[TimingConstraint], budget: Budget) -> TimedRun:
    """Finds the cheapest stamp moves under `constraints`, which grows by those that replay turns up."""
    from tpnlang.align.timing.lazy_constraints import LazyConstraints

    as_stamp = replace(problem, prices=Prices(1, None))
    solver = LazyConstraints(as_stamp, fit_unobserved(problem, problem.observed), budget)
    solver.add_constraints(constraints)
    solver.solve()
    while broken := new_constraints(problem, solver.times, constraints):
        constraints += broken
        solver.add_constraints(broken)
        solver.solve()
    bound = None if solver.proven else in_units(as_stamp, solver.lower_bound)
    return TimedRun.of(as_stamp, Timing(solver.times, solver.times, "network-flow", bound), constraints)


def _earliest_if_valid(problem: Problem) -> list[int] | None:
    """Puts each firing as early as the lower bounds allow, and returns those times if they are valid."""
    waits: dict[int, list[tuple[int, int]]] = {}
    for span in problem.deadlines:
        waits.setdefault(span.stop, []).append((span.start, span.least or 0))
    times = fit_unobserved(problem, problem.observed)[:1]
    for node, parents in enumerate(problem.parents[1:], 1):
        after = [(parent, problem.lower[node]) for parent in parents] + waits.get(node, [])
        times.append(max(times[other] + least for other, least in after if other < node))
    return None if outside_windows(problem, times) or new_constraints(problem, times, []) else times
