"""Mending late `deadline` statements in linear passes, where that is proven to cost the least.

Problem. Shorten the flows of a run by the least total, so that no start and stop lie too far apart.

Method. Greedy, as in interval covering; it is derived here. Take the late pairs in the order of their stops.
The *critical path* of a stop leads back from it, through the latest input of each firing. Shorten the
observed flows on that path, each as late in the run as will do. Under `stamp`, `squeezing` mends the
pair that is late by the most.

Why it is right. No timing costs less than the most by which a deadline is missed (see `excess`), so one that
costs just that is the best. On a sequence, delay moves are always the best. The sums of the first k cuts obey
difference constraints, and no step raises a sum further than it must. So each sum is the least possible, and
so is the total. A stamp move shortens only one flow, so mixed moves do no better. Where neither argument
holds, the answer is dropped.

Equal answers. On a tree this must agree with `tension`, which times many cases of a log at once. So it takes
no tree but a sequence, and no sequence where an unobserved firing or an early event could share a correction.

Example. `a`, `b` and `c` come at 0, 8 and 9, and `c` is due 5 after `a`. The flow of `c` gives 1, and that
of `b` the other 3.

Cost. O(arcs) for each late pair. Without this method, mixed moves for one deadline over 1,000 events of a
fork-and-join loop are not proven the best within the default budget.
"""

from math import inf
from operator import lt

from tpnlang.align.timing.clamp import clamp_flows, fit, flows_of, outside_windows, settle
from tpnlang.align.timing.problem import INTEGERS, Problem, TimedRun, Timing, in_units
from tpnlang.align.timing.squeezing import squeezed
from tpnlang.align.timing.tension import ENGINE


def shortened(problem: Problem) -> TimedRun | None:
    """The best timing that keeps the windows and the deadlines; None if this method cannot prove one."""
    process, prices, observed = problem.process, problem.prices, problem.observed
    pairs = [(span, span.most) for span in problem.deadlines if span.most is not None]
    pairs.sort(key=lambda pair: pair[0].stop)
    ends = (node for span in problem.deadlines for node in (span.start, span.stop))
    if (
        not pairs
        or process.fixed_order
        or process.structure.has_strict_bounds
        or prices.delay not in (None, prices.cheapest)
        or any(observed[node] is None for node in ends)
    ):
        return None
    times = settle(problem, fit(problem, observed))
    if process.is_tree and not (process.is_chain and _has_one_answer(problem, times)):
        return None
    worst, late = max((span.elapsed(times) - most, (span.stop, span.start, most)) for span, most in pairs)
    if prices.delay is None:
        if worst <= 0 or outside_windows(problem, times):
            return None
        times = aligned = squeezed(problem, times, late)
    else:
        aligned = clamp_flows(problem, times)
        for span, most in pairs:
            if span.elapsed(aligned) > most:
                aligned = _with_shorter_path(problem, aligned, span.stop, aligned[span.start] + most)
    if outside_windows(problem, aligned) or not all(span.is_kept(aligned) for span in problem.deadlines):
        return None
    run = TimedRun.of(problem, Timing(times, aligned, ENGINE), [])
    is_least = process.is_chain or prices.delay is None
    return run if is_least or run.cost == in_units(problem, worst * prices.cheapest) else None


def _has_one_answer(problem: Problem, times: list[int]) -> bool:
    flows, lower = flows_of(problem, times), problem.lower
    unobserved = [node for node in range(1, len(times)) if problem.observed[node] is None]
    if problem.prices.delay is None:
        return all(problem.upper[node] == lower[node] for node in unobserved)
    if problem.prices.stamp and any(map(lt, flows, lower)):
        return False
    return all(flows[node] == lower[node] for node in unobserved)


def _with_shorter_path(problem: Problem, times: list[int], stop: int, due: int) -> list[int]:
    parents, flows = problem.parents, flows_of(problem, times)
    least, node = list(flows), stop
    while node:
        if problem.observed[node] is not None:
            least[node] = problem.lower[node]
        node = max(reversed(parents[node]), key=times.__getitem__)
    caps = [inf] * len(times)
    caps[stop] = due
    for node in range(stop, 0, -1):
        for parent in parents[node]:
            caps[parent] = min(caps[parent], caps[node] - least[node])
    aligned = times[:1]
    for node in range(1, len(times)):
        enabled = INTEGERS.latest(aligned, parents[node])
        aligned.append(INTEGERS.clamp(caps[node], enabled + least[node], enabled + flows[node]))
    return aligned
