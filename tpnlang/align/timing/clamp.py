"""Linear passes over a causal process: fitting its unobserved firings, and clamping its flows.

Problem. With a window [l, u] for each firing, minimise Σ |flow_γ(e) − flow_σ(e)| over the timings γ.

Method and why it is right. Flows determine the times, and each window binds one flow. So the sum falls apart,
and each flow moves to the nearest value in its window. An unobserved firing is first put as late as its
observed descendants allow, which is best unless it bears on two of them.

Cost. O(arcs).

Source. Clamping is the delay-only algorithm of Chatain and Rino. The fitting of unobserved firings is the
project's own.
"""

from collections.abc import Sequence
from operator import sub

from tpnlang.align.timing.problem import INTEGERS, REPLAY, MinMax, Problem, TickTime, Timing


def latest_allowed(
    problem: Problem, known: Sequence[TickTime | None], ops: MinMax = INTEGERS
) -> list[TickTime | None]:
    """The known times, and for each other node the last time that makes no known descendant early."""
    caps, parents, lower = list(known), problem.parents, problem.lower
    for node in range(len(caps) - 1, 0, -1):
        if (time := caps[node]) is not None:
            for parent in parents[node]:
                if known[parent] is None:
                    cap, other = time - lower[node], caps[parent]
                    caps[parent] = cap if other is None else ops.earlier(cap, other)
    return caps


def fit_unobserved(
    problem: Problem, known: Sequence[TickTime | None], ops: MinMax = INTEGERS
) -> list[TickTime]:
    """Fills in the unknown times inside their windows, as late as their known descendants allow.

    Window constraints are closed under taking maxima, so if any filling meets all windows, this one does.
    """
    times: list[TickTime] = latest_allowed(problem, known, ops)
    if times[0] is None:
        times[0] = 0
    for node, (time, parents, lower, upper) in enumerate(
        zip(known, problem.parents, problem.lower, problem.upper, strict=True)
    ):
        if time is None and node:
            enabled = times[parents[0]] if len(parents) == 1 else ops.latest(times, parents)
            if times[node] is None or lower == upper:
                times[node] = enabled + lower
            else:
                times[node] = ops.clamp(
                    times[node], enabled + lower, None if upper is None else enabled + upper
                )
    return times


def move_unobserved_early(
    problem: Problem, times: Sequence[TickTime], ops: MinMax = INTEGERS
) -> list[TickTime]:
    """Moves unobserved firings as early as they go without making any descendant later for its window."""
    observed, parents = problem.observed, problem.parents
    needs: list[TickTime | None] = [
        None if seen is None else times[node] for node, seen in enumerate(observed)
    ]
    for node in range(len(times) - 1, 0, -1):
        need, upper = needs[node], problem.upper[node]
        if need is not None and upper is not None:
            for parent in parents[node]:
                if observed[parent] is None:
                    needs[parent] = ops.clamp(ops.earlier(need - upper, times[parent]), needs[parent], None)
    settled = list(times)
    for node in range(1, len(times)):
        if observed[node] is None:
            earliest = ops.latest(settled, parents[node]) + problem.lower[node]
            settled[node] = ops.clamp(earliest, needs[node], None)
    return settled


def as_observed(problem: Problem, timing: Timing, ops: MinMax = INTEGERS) -> list[TickTime]:
    """The observed times, with unobserved firings fitted to them rather than to corrected stamps."""
    if problem.prices.stamp is None or timing.engine == REPLAY:
        return timing.intermediate
    return move_unobserved_early(problem, fit_unobserved(problem, problem.observed, ops), ops)


def flows_of(problem: Problem, times: Sequence[TickTime], ops: MinMax = INTEGERS) -> list[TickTime]:
    """Each node's time since its latest predecessor; 0 for the origin."""
    latest = ops.latest
    return [0, *(times[n] - latest(times, parents) for n, parents in enumerate(problem.parents[1:], 1))]


def clamp_flows(problem: Problem, times: Sequence[TickTime], ops: MinMax = INTEGERS) -> list[TickTime]:
    """The timing whose flows are those of `times`, each moved to the nearest value in its window."""
    aligned, latest, clamp = [times[0]], ops.latest, ops.clamp
    for node, parents in enumerate(problem.parents[1:], 1):
        flow = clamp(times[node] - latest(times, parents), problem.lower[node], problem.upper[node])
        aligned.append(latest(aligned, parents) + flow)
    return aligned


def with_flows(problem: Problem, times: list[int], flows: list[int], engine: str) -> Timing:
    """The timing with these aligned flows, and these times for observed nodes after their stamp moves."""
    before, aligned = list(times), [times[0]]
    for node, parents in enumerate(problem.parents[1:], 1):
        flow = INTEGERS.clamp(flows[node], problem.lower[node], problem.upper[node])
        aligned.append(INTEGERS.latest(aligned, parents) + flow)
        if problem.observed[node] is None:
            before[node] = INTEGERS.latest(before, parents) + flow
    return Timing(before, aligned, engine)


def clamping_cost(problem: Problem, times: Sequence[int]) -> int:
    """The ticks by which `clamp_flows` moves the flows."""
    flows = flows_of(problem, times)
    return sum(map(abs, map(sub, flows, map(INTEGERS.clamp, flows, problem.lower, problem.upper))))


def clamp_stamps(problem: Problem, times: Sequence[int]) -> list[int]:
    """Moves each observed time by what its flow misses its window by. That may break other windows."""
    flows = flows_of(problem, times)
    moves = map(sub, map(INTEGERS.clamp, flows, problem.lower, problem.upper), flows)
    return fit_unobserved(
        problem,
        [seen if seen is None else seen + move for seen, move in zip(problem.observed, moves, strict=True)],
    )


def clamp_times(problem: Problem, times: Sequence[int]) -> list[int]:
    """Moves each time in turn to the nearest in its window: valid, though seldom the best."""
    clamped = list(times)
    for node, parents in enumerate(problem.parents[1:], 1):
        enabled = INTEGERS.latest(clamped, parents)
        clamped[node] = enabled + INTEGERS.clamp(
            times[node] - enabled, problem.lower[node], problem.upper[node]
        )
    return clamped


def outside_windows(problem: Problem, times: Sequence[int]) -> list[int]:
    """The nodes whose flow breaks their window."""
    broken, lower, uppers = [], problem.lower, problem.upper
    for node, parents in enumerate(problem.parents[1:], 1):
        enabled = times[parents[0]] if len(parents) == 1 else max([times[parent] for parent in parents])
        flow, upper = times[node] - enabled, uppers[node]
        if flow < lower[node] or (upper is not None and flow > upper):
            broken.append(node)
    return broken


def has_unobserved_fork(problem: Problem) -> bool:
    """Whether one unobserved firing bears on two observed ones. If not, clamping is exact for delay."""
    observed = problem.observed
    bearing = [0] * len(observed)
    for node in range(len(observed) - 1, 0, -1):
        if observed[node] is not None or bearing[node]:
            for parent in problem.parents[node]:
                bearing[parent] += 1
    return any(count > 1 and seen is None for count, seen in zip(bearing, observed, strict=True))
