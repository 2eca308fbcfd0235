"""Three quick methods that keep a late `deadline` statement, each where it is proven to cost the least.

`shorten_critical_paths` makes delay moves along one path, or under `stamp` calls `_move_stamps_inward`.
`shorten_parallel_branches` makes delay moves on several paths at once. The first two methods are the
project's own.

They are kept for the inputs on which the general engines are slow: a deadline that spans a long run, and a
log whose cases are often late in several parallel branches at once.
"""

from collections.abc import Callable
from itertools import pairwise
from math import inf
from operator import lt

from tpnlang.align.timing.clamp import (
    clamp_flows,
    clamping_cost,
    fit_unobserved,
    flows_of,
    has_unobserved_fork,
    move_unobserved_early,
    outside_windows,
    with_flows,
)
from tpnlang.align.timing.deadline_network import ENGINE
from tpnlang.align.timing.min_cost_flow import Potentials, PricedDifference
from tpnlang.align.timing.problem import (
    INTEGERS,
    DeadlineSpan,
    Difference,
    Problem,
    TimedRun,
    Timing,
    in_units,
)


def _move_stamps_inward(problem: Problem, times: list[int], late: Difference) -> list[int]:
    """Finds the cheapest stamp moves that keep one late deadline, where the stamps keep every window.

    Method. Let the start move to the time x. What follows it must then come no earlier than x, and what
    precedes the stop no later than x plus the deadline, each with the lower bounds on the way. Move just the
    events that break these limits. Their cost is convex in x, and least at a median of its breakpoints.
    `times` are the observed ones, with the unobserved firings fitted.

    Why it is right. Every valid timing keeps those limits for its own x, so none costs less. The answer may
    break an upper bound or another deadline, so the caller must check it. Of equal answers the least x wins,
    which moves later events first.

    Example. Events come at 0, 5, 8 and 9, and the last is due 4 after the first. With x = 4 they move to 4,
    5, 8 and 8, at a cost of 5.

    Cost. O(arcs + n log n).
    """
    (stop, start, most), parents, lower = late, problem.parents, problem.lower
    # By how much a node follows x at least, and at most.
    floors, ceilings = {start: 0}, {stop: most}
    for node in range(start + 1, len(times)):
        if above := [floors[parent] for parent in parents[node] if parent in floors]:
            floors[node] = max(above) + lower[node]
    for node in range(stop, 0, -1):
        for parent in parents[node] if node in ceilings else ():
            ceilings[parent] = min(ceilings.get(parent, most), ceilings[node] - lower[node])
    known = list(problem.observed)
    floors, ceilings = (
        {node: gap for node, gap in each.items() if node and known[node] is not None}
        for each in (floors, ceilings)
    )
    # The cost's slope in x begins at minus the number of ceilings, and rises by 1 at each breakpoint.
    breakpoints = sorted(times[node] - gap for each in (floors, ceilings) for node, gap in each.items())
    x = breakpoints[len(ceilings) - 1]
    for node, gap in floors.items():
        known[node] = max(times[node], x + gap)
    for node, gap in ceilings.items():
        if times[node] > x + gap:
            known[node] = x + gap
    if problem.process.is_chain:
        # As in `deadline_network`, an unobserved origin does not follow the start.
        known[0] = times[0]
    return move_unobserved_early(problem, fit_unobserved(problem, known))


def shorten_critical_paths(problem: Problem, check: Callable[[], None]) -> TimedRun | None:
    """Shortens flows by the least total that keeps every deadline. Returns None if it cannot prove that.

    Method. Greedy, as in interval covering. Take the late pairs in the order of their stops. The *critical
    path* of a stop leads back from it, through the latest input of each firing. Shorten the observed flows on
    that path, each as late in the run as will do. Under `stamp`, `_move_stamps_inward` mends the pair that is
    late by the most.

    Why it is right. No timing costs less than the most by which a deadline is missed (see
    `missed_deadlines`), so one that costs just that is the best. Under `delay`, where no unobserved firing
    has a choice, every timing pays for the clamping and for what is still missed after it. On a sequence,
    delay moves are always the best. The sums of the first k cuts obey difference constraints, and no step
    raises a sum further than it must. So each sum is the least possible, and so is the total. A stamp move
    shortens only one flow, so mixed moves do no better. Where no argument holds, the answer is dropped.

    Pauses and due dates. A late one is taken only by delay moves, and a paused one only if no join lies
    between its start and its stop. A due date is a deadline from the origin. A paused clock gains only from
    the flows in its running stretches, so an earlier cut may have missed them. A sequence's answer is then
    known to be the best only if no other deadline is late.

    Equal answers. On a tree this must agree with `deadline_network`, which times many cases of a log at once.
    So it takes no tree but a sequence, and no sequence where an unobserved firing or an early event could
    share a correction.

    Example. `a`, `b` and `c` come at 0, 8 and 9, and `c` is due 5 after `a`. The flow of `c` gives 1, and
    that of `b` the other 3.

    Cost. O(arcs), and for each late pair the arcs from its stop back to the first flow that it shortens.
    """
    process, prices, observed = problem.process, problem.prices, problem.observed
    pairs = [(span, span.most) for span in problem.deadlines if span.most is not None]
    pairs.sort(key=lambda pair: pair[0].stop)
    ends = (node for span in problem.deadlines for node in span.nodes)
    if (
        not pairs
        or process.fixed_order
        or prices.delay not in (None, prices.cheapest)
        or any(observed[node] is None for node in ends)
    ):
        return None
    times = move_unobserved_early(problem, fit_unobserved(problem, observed))
    if process.is_tree and not (process.is_chain and _has_one_answer(problem, times)):
        return None
    worst, late = max((span.elapsed(times) - most, (span.stop, span.start, most)) for span, most in pairs)
    aligned = clamp_flows(problem, times)
    missed = [span for span, most in pairs if max(span.elapsed(times), span.elapsed(aligned)) > most]
    if not all(span.is_plain or (prices.delay and _pauses_on_one_path(problem, span)) for span in missed):
        return None
    least = worst
    if prices.delay is None:
        if worst <= 0 or outside_windows(problem, times):
            return None
        times = aligned = _move_stamps_inward(problem, times, late)
    else:
        if prices.stamp is None and _flows_are_independent(problem):
            excess = max(span.elapsed(aligned) - most for span, most in pairs)
            least = clamping_cost(problem, times) + max(excess, 0)
        aligned = _with_shorter_paths(problem, aligned, pairs, check)
    if outside_windows(problem, aligned) or not all(span.is_kept(aligned) for span in problem.deadlines):
        return None
    run = TimedRun.of(problem, Timing(times, aligned, ENGINE), [])
    has_rivals = any(span.switches for span in missed) and len({span.deadline for span in missed}) > 1
    is_least = (process.is_chain and not has_rivals) or prices.delay is None
    return run if is_least or run.cost == in_units(problem, least * prices.cheapest) else None


def _pauses_on_one_path(problem: Problem, span: DeadlineSpan) -> bool:
    """Whether each node of a paused clock follows from the one before, with no join in between."""
    for earlier, node in pairwise(span.nodes) if span.switches else ():
        while node > earlier and len(problem.parents[node]) == 1:
            (node,) = problem.parents[node]
        if node != earlier:
            return False
    return True


def _flows_are_independent(problem: Problem) -> bool:
    windows = zip(problem.observed[1:], problem.lower[1:], problem.upper[1:], strict=True)
    return all(seen is not None or low == high for seen, low, high in windows) and not has_unobserved_fork(
        problem
    )


def _has_one_answer(problem: Problem, times: list[int]) -> bool:
    flows, lower = flows_of(problem, times), problem.lower
    unobserved = [node for node in range(1, len(times)) if problem.observed[node] is None]
    if problem.prices.delay is None:
        return all(problem.upper[node] == lower[node] for node in unobserved)
    if problem.prices.stamp and any(map(lt, flows, lower)):
        return False
    return all(flows[node] == lower[node] for node in unobserved)


def _with_shorter_paths(
    problem: Problem, aligned: list[int], pairs: list[tuple[DeadlineSpan, int]], check: Callable[[], None]
) -> list[int]:
    """Mends the pairs in turn. Times are worked out only as far as the pair at hand reads them."""
    parents, flows, times = problem.parents, flows_of(problem, aligned), aligned[:1]

    def extend_to(last: int) -> None:
        for node in range(len(times), last + 1):
            times.append(INTEGERS.latest(times, parents[node]) + flows[node])

    for span, most in pairs:
        extend_to(max(span.nodes))
        if (excess := span.elapsed(times) - most) > 0:
            check()
            limits = _limits(problem, times, flows, span, times[span.stop] - excess)
            del times[min(limits, default=len(times)) :]
            for node, (least, latest) in sorted(limits.items()):
                extend_to(node - 1)
                flows[node] = INTEGERS.clamp(
                    latest - INTEGERS.latest(times, parents[node]), least, flows[node]
                )
    extend_to(len(flows) - 1)
    return times


def _limits(
    problem: Problem, times: list[int], flows: list[int], span: DeadlineSpan, due: int
) -> dict[int, tuple[int, int]]:
    """The least flow and the latest time of each firing that must come sooner, for the stop to be `due`."""
    paused = {node for begin, end in list(pairwise(span.nodes))[1::2] for node in range(begin + 1, end + 1)}
    caps, limits, critical = {span.stop: due}, {}, span.stop
    for node in range(span.stop, 0, -1):
        if not caps:
            break
        parents, least = problem.parents[node], flows[node]
        if node == critical:
            critical = max(reversed(parents), key=times.__getitem__)
            if problem.observed[node] is not None and node not in paused:
                least = problem.lower[node]
        if (latest := caps.pop(node, None)) is not None:
            limits[node] = least, latest
            caps.update({p: latest - least for p in parents if latest - least < caps.get(p, times[p])})
    return limits


def shorten_parallel_branches(
    problem: Problem, late: Difference, check: Callable[[], None]
) -> TimedRun | None:
    """Finds the cheapest delay moves that keep one late deadline, or None where the method does not apply.

    Problem. Shorten flows by the least total, until no path from the start to the stop is too long. Project
    planning knows this as crashing, or the linear time-cost trade-off.

    Method. Give each join a variable for its enabling, which is no earlier than any input. Then every bound
    and cost is on a difference of two times, and `min_cost_flow` solves it.

    Why it is right. It is used only where the stamps keep every window, and all paths to the stop pass
    through the start. The gap then depends only on the flows between the two. A join may wait beyond its last
    input here, but that never helps to keep an upper bound. Unobserved firings take their least flows, which
    leaves the most to shorten. A longer one could help only by making another input of a join the last. So
    where a firing with such a choice leads to a join, the event before it must lie on all paths. The join's
    other inputs come after that event, and move at least as far as it does, so making its branch the last
    gains nothing.

    Example. Two parallel steps take 5 and 7, and their join is due after 4. They are shortened by 1 and 3.

    Cost. O(n² log n) as a rule, for the n firings between the start and the stop.
    """
    stop, start, most = late
    times = move_unobserved_early(problem, fit_unobserved(problem, problem.observed))
    flows = flows_of(problem, times)
    if outside_windows(problem, times) or (nodes := _between(problem, start, stop, flows)) is None:
        return None
    variable, values = {start: 0}, [times[start]]
    differences, spans = list[PricedDifference](), dict[int, tuple[int, int]]()
    for node in nodes:
        enabled, *others = inputs = [variable[parent] for parent in problem.parents[node]]
        if others:
            enabled = len(values)
            values.append(times[node] - flows[node])
            differences += (PricedDifference(each, enabled, 0, inf) for each in inputs)
        variable[node] = enabled
        if flows[node]:
            variable[node] = own = len(values)
            values.append(times[node])
            spans[node] = enabled, own
            differences.append(PricedDifference(enabled, own, -problem.lower[node], inf))
            differences.append(PricedDifference(enabled, own, -flows[node], 1))
    potentials = Potentials(values, check)
    for difference in (*differences, PricedDifference(variable[stop], 0, most, inf)):
        potentials.add(difference)
    if potentials.cost == inf:
        return None
    for node, (enabled, own) in spans.items():
        flows[node] = min(flows[node], values[own] - values[enabled])
    return TimedRun.of(problem, with_flows(problem, times, flows, ENGINE), [])


def _between(problem: Problem, start: int, stop: int, flows: list[int]) -> list[int] | None:
    """Lists the stop and its ancestors after the start, or None if `shorten_parallel_branches` is unsound."""
    parents, observed, lower = problem.parents, problem.observed, problem.lower
    nodes, on_all_paths, earliest = {stop}, {start}, stop
    for node in range(stop, start, -1):
        if node in nodes:
            if node == earliest:
                on_all_paths.add(node)
            nodes.update(parents[node])
            earliest = min(earliest, *parents[node])
    if earliest != start or None in (observed[start], observed[stop]):
        return None
    # For each node, the last events before it, and those from which a firing with a choice leads to it.
    events, stretchable = {start: {start}}, {start: set[int]()}
    for node in (between := sorted(nodes)[1:]):
        before, loose = (set[int]().union(*(of[p] for p in parents[node])) for of in (events, stretchable))
        if observed[node] is not None:
            if len(before) > 1 and not loose <= on_all_paths:
                return None
            events[node], stretchable[node] = {node}, set()
        elif flows[node] > lower[node]:
            return None
        else:
            events[node], stretchable[node] = before, loose if lower[node] == problem.upper[node] else before
    return between
