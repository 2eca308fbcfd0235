"""The cheapest delay moves that keep one `deadline` statement, where parallel branches must all be shortened.

Problem. Shorten flows by the least total, until no path from the start to the stop is too long. Project
planning knows this as crashing, or the linear time-cost trade-off.

Method. Give each join a variable for its enabling, which is no earlier than any input. Then every bound and
cost is on a difference of two times, and `min_cost_flow` solves it. This form is derived here.

Why it is right. It is used only where the stamps keep every window, and all paths to the stop pass through
the start. The gap then depends only on the flows between the two. A join may wait beyond its last input here,
but that never helps to keep an upper bound. Unobserved firings take their least flows, which leaves the most
to shorten. A longer one could help only by making another input of a join the last. So where a firing with
such a choice leads to a join, the event before it must lie on all paths. The join's other inputs come after
that event, and move at least as far as it does, so making its branch the last gains nothing.

Example. Two parallel steps take 5 and 7, and their join is due after 4. They are shortened by 1 and 3.

Cost. O(n² log n) as a rule, for the n firings between the start and the stop. Without this method, a log
whose cases are often late in two parallel branches at once takes about ten times as long.
"""

from collections.abc import Callable
from math import inf

from tpnlang.align.timing.clamp import fit, flows_of, outside_windows, settle, with_flows
from tpnlang.align.timing.min_cost_flow import Potentials, PricedDifference
from tpnlang.align.timing.problem import Difference, Problem, TimedRun
from tpnlang.align.timing.tension import ENGINE


def crashed(problem: Problem, late: Difference, check: Callable[[], None]) -> TimedRun | None:
    """The best timing under the windows and this bound; None where the method does not apply."""
    stop, start, most = late
    times = settle(problem, fit(problem, problem.observed))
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
    """The stop and its ancestors after the start; None unless they meet the conditions above."""
    parents, observed, lower = problem.parents, problem.observed, problem.lower
    nodes, on_all_paths, earliest = {stop}, {start}, stop
    for node in range(stop, start, -1):
        if node in nodes:
            on_all_paths.update([node] * (node == earliest))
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
