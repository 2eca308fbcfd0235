"""Finds a process tree for a log, by the inductive miner for infrequent behaviour (IMf).

The directly-follows graph counts how often each activity comes right after another. A cut is a partition of
the activities that fits one operator in that graph. Find a cut, split the log along it, and mine each part.
Where there is no cut, look again without the infrequent edges; failing that, try ever looser shapes. Each
activity ends in at most one leaf. With no noise no event is left out, so the tree allows every trace.

One step is added here. The filter can cut activities off from the start, and a cut would then put them in
arbitrary places. So the rare ones among them are left to `mined_net`, and the others get their commonest
incoming edge back.

Cost: one pass over the distinct traces, and a bounded number of searches for a cut, at each node.
Source: Leemans, Fahland and van der Aalst. The thresholds (docs/reference/discovery.md) and the choice of an
activity to set apart are the project's own.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

import networkx as nx

from tpnlang.discovery.process_tree import SILENT, Operator, ProcessTree, combine, leaf

TraceCounts = Counter[str]
"""How many cases have each trace. A trace has one character for each event, which stands for its activity."""
_Edge = tuple[str, str]
_START, _END = "\0", "\1"
"""The nodes before the first event of each trace, and after its last."""
FIRST_ACTIVITY = 2

Partition = list[set[str]]

_Pieces = Iterator[tuple[int, str]]
"""Traces, each with the number of the part whose log it joins."""

_DEEPEST = 80
"""Below this depth, activities may come in any order. That keeps the recursion within Python's limit."""
_PROBED_EDGES = 10_000
"""How many edges one node may look at while it tries the graph without each activity in turn."""


def count_edges(log: TraceCounts) -> Counter[_Edge]:
    """Returns the directly-follows graph: how often each activity comes right after another."""
    by_cases: dict[int, list[str]] = {}
    for trace, cases in log.items():
        by_cases.setdefault(cases, []).append(_START + trace + _END)
    edges: Counter[_Edge] = Counter()
    for cases, traces in by_cases.items():
        for edge, count in Counter(pairwise("".join(traces))).items():
            edges[edge] += count * cases
    del edges[_END, _START]
    return edges


def _frequent_edges(edges: Counter[_Edge], noise: Fraction) -> list[_Edge]:
    """Returns the edges taken more than `noise` times as often as the commonest from the same node."""
    most: Counter[str] = Counter()
    for (source, _), count in edges.items():
        most[source] = max(most[source], count)
    return [edge for edge, count in edges.items() if count > noise * most[edge[0]] or count == most[edge[0]]]


def cases_with(log: TraceCounts) -> Counter[str]:
    """Counts the cases that have each activity."""
    counts: Counter[str] = Counter()
    for trace, cases in log.items():
        counts.update(dict.fromkeys(trace, cases))
    return counts


def without(log: TraceCounts, activities: Collection[str]) -> TraceCounts:
    """The log less the events of these activities."""
    table = dict.fromkeys(map(ord, activities))
    return gather((trace.translate(table), cases) for trace, cases in log.items())


def gather(traces: Iterable[tuple[str, int]]) -> TraceCounts:
    log: TraceCounts = Counter()
    for trace, cases in traces:
        log[trace] += cases
    return log


class ActivityCut(NamedTuple):
    operator: Operator
    parts: Partition


class _FollowsGraph(NamedTuple):
    activities: list[str]
    edges: set[_Edge]
    """The edges between activities, without those of the start and the end."""
    starts: set[str]
    ends: set[str]


def _find_cut(activities: Collection[str], edges: Collection[_Edge]) -> ActivityCut | None:
    """Returns the first of these cuts that exists. Each takes time quadratic in the activities.

    choice    no edge joins two parts
    sequence  each activity reaches all those of later parts, and none of earlier ones
    parallel  activities of different parts follow each other both ways; each part can start and end a trace
    loop      the first part starts and ends all traces; the others lead from each of its ends to each start
    """
    graph = _FollowsGraph(
        sorted(activities),
        {(a, b) for a, b in edges if a != _START and b != _END},
        {b for a, b in edges if a == _START and b != _END},
        {a for a, b in edges if b == _END and a != _START},
    )
    for operator, find in _FINDERS.items():
        if len(parts := find(graph)) > 1:
            return ActivityCut(operator, parts)
    return None


def _components(activities: Iterable[str], edges: Iterable[_Edge]) -> Partition:
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(activities)
    graph.add_edges_from(edges)
    return sorted(nx.connected_components(graph), key=min)


def _choice(graph: _FollowsGraph) -> Partition:
    return _components(graph.activities, graph.edges)


def _sequence(graph: _FollowsGraph) -> Partition:
    directed: nx.DiGraph[str] = nx.DiGraph()
    directed.add_nodes_from(graph.activities)
    directed.add_edges_from(graph.edges)
    condensed = nx.condensation(directed)
    order = list(nx.topological_sort(condensed))
    reached: dict[int, set[int]] = {}
    for node in reversed(order):
        reached[node] = {node}.union(*(reached[after] for after in condensed[node]))
    # A part ends where all before reach all after, which is so in every topological order or in none.
    parts: Partition = []
    furthest_unreached = -1
    for index, node in enumerate(order):
        if furthest_unreached < index:
            parts.append(set())
        parts[-1] |= condensed.nodes[node]["members"]
        unreached = (at for at in range(index, len(order)) if order[at] not in reached[node])
        furthest_unreached = max(furthest_unreached, max(unreached, default=-1))
    return _skipped_together(graph, parts)


def _skipped_together(graph: _FollowsGraph, parts: Partition) -> Partition:
    """Joins an optional part with the neighbours that never happen without it: the strict sequence cut."""
    place = {activity: index for index, part in enumerate(parts) for activity in part}
    jumps = {(place[a], place[b]) for a, b in graph.edges}
    jumps |= {(-1, place[b]) for b in graph.starts} | {(place[a], len(parts)) for a in graph.ends}
    first_source = [min((a for a, b in jumps if b == at), default=at) for at in range(len(parts))]
    last_target = [max((b for a, b in jumps if a == at), default=at) for at in range(len(parts))]
    begins = [True] * len(parts)
    for pivot in range(len(parts)):
        if any(a < pivot < b for a, b in jumps):
            low = high = pivot
            while low > 0 and last_target[low - 1] <= pivot:
                low -= 1
            while high + 1 < len(parts) and first_source[high + 1] >= pivot:
                high += 1
            begins[low + 1 : high + 1] = [False] * (high - low)
    joined: Partition = [set() for _ in range(sum(begins))]
    for number, part in zip(accumulate(begins), parts, strict=True):
        joined[number - 1] |= part
    return joined if len(joined) > 1 else parts


def _parallel(graph: _FollowsGraph) -> Partition:
    whole: Partition = []
    rest: set[str] = set()
    for part in _not_interleaved(graph):
        if part & graph.starts and part & graph.ends:
            whole.append(part)
        else:
            rest |= part
    if rest & graph.starts and rest & graph.ends:
        return [*whole, rest]
    return [whole[0] | rest, *whole[1:]] if whole else []


def _not_interleaved(graph: _FollowsGraph) -> Iterator[set[str]]:
    """Yields the groups linked by not following each other both ways, without listing all such pairs."""
    both_ways: dict[str, set[str]] = {activity: set() for activity in graph.activities}
    for a, b in graph.edges:
        if (b, a) in graph.edges:
            both_ways[a].add(b)
    left = set(graph.activities)
    while left:
        part = [min(left)]
        left.remove(part[0])
        for activity in part:
            part += left - both_ways[activity]
            left &= both_ways[activity]
        yield set(part)


def _loop(graph: _FollowsGraph) -> Partition:
    if not graph.starts or not graph.ends:
        return []
    rim = graph.starts | graph.ends
    inner = (edge for edge in graph.edges if rim.isdisjoint(edge))
    body, ways_back = set(rim), []
    for part in _components(set(graph.activities) - rim, inner):
        entries = [{a for a in rim if (a, b) in graph.edges} for b in part]
        exits = [{b for b in rim if (a, b) in graph.edges} for a in part]
        if all(e == graph.ends for e in entries if e) and all(e == graph.starts for e in exits if e):
            ways_back.append(part)
        else:
            body |= part
    return [body, *ways_back]


_FINDERS: dict[Operator, Callable[[_FollowsGraph], Partition]] = {
    "choice": _choice,
    "sequence": _sequence,
    "parallel": _parallel,
    "loop": _loop,
}


def split(log: TraceCounts, cut: ActivityCut) -> list[TraceCounts]:
    """Splits a log into one log for each part of a cut. Events that contradict the cut are left out."""
    part_of = {activity: number for number, part in enumerate(cut.parts) for activity in part}
    if cut.operator == "parallel":
        return [without(log, part_of.keys() - part) for part in cut.parts]
    pieces = {"choice": _split_choice, "sequence": _split_sequence, "loop": _split_loop}[cut.operator]
    logs: list[TraceCounts] = [Counter() for _ in cut.parts]
    for trace, cases in log.items():
        for number, piece in pieces(trace, part_of, len(logs)):
            logs[number][piece] += cases
    return logs


def _split_choice(trace: str, part_of: Mapping[str, int], parts: int) -> _Pieces:
    """Gives a trace to the part that has most of its events."""
    ((number, _),) = Counter(map(part_of.__getitem__, trace)).most_common(1)
    yield number, "".join(event for event in trace if part_of[event] == number)


def _split_sequence(trace: str, part_of: Mapping[str, int], parts: int) -> _Pieces:
    pieces = [""] * parts
    numbers = [part_of[event] for event in trace]
    for at in range(len(trace)) if numbers == sorted(numbers) else _longest_rising(numbers):
        pieces[numbers[at]] += trace[at]
    return enumerate(pieces)


def _longest_rising(numbers: list[int]) -> list[int]:
    """The positions of a longest subsequence that never falls, by patience sorting."""
    tops: list[int] = []
    lengths = []
    for number in numbers:
        lengths.append(length := bisect_right(tops, number))
        tops[length : length + 1] = [number]
    kept: list[int] = []
    for at in reversed(range(len(numbers))):
        if lengths[at] == len(tops) - len(kept) - 1:
            kept.append(at)
    return kept[::-1]


def _split_loop(trace: str, part_of: Mapping[str, int], parts: int) -> _Pieces:
    """Splits a trace into rounds of a loop, with an empty trace wherever the body was skipped."""
    body_is_due = True
    for number, events in groupby(trace, part_of.__getitem__):
        if number and body_is_due:
            yield 0, ""
        yield number, "".join(events)
        body_is_due = number != 0
    if body_is_due:
        yield 0, ""


def mine(log: TraceCounts, noise: Fraction, depth: int = 0) -> ProcessTree:
    def below(part: TraceCounts) -> ProcessTree:
        return mine(part, noise, depth + 1)

    activities = set("".join(log))
    if not activities:
        return SILENT
    if empty := log[""]:
        rest = below(Counter({trace: cases for trace, cases in log.items() if trace}))
        return combine("choice", [rest, SILENT]) if empty > noise * log.total() else rest
    edges = count_edges(log)
    if len(activities) == 1:
        (only,) = activities
        repeats = edges[only, only] > noise * (log.total() + edges[only, only])
        return combine("loop", [leaf(only), SILENT]) if repeats else leaf(only)
    if depth < _DEEPEST:
        cut = _find_cut(activities, edges)
        if noise and not cut:
            frequent = nx.DiGraph(_frequent_edges(edges, noise))
            if rare := _rare(log, activities - nx.descendants(frequent, _START), noise):
                return below(without(log, rare))
            cut = _find_cut(activities, _reconnected(frequent, activities, edges))
        if cut := cut or _set_one_activity_apart(log, activities, edges):
            return combine(cut.operator, map(below, split(log, cut)))
        starts = {b for a, b in edges if a == _START}
        for ends in ({a for a, b in edges if b == _END}, activities):
            rounds = gather((piece, n) for trace, n in log.items() for piece in _rounds(trace, ends, starts))
            if rounds.total() > log.total():
                return combine("loop", [below(rounds), SILENT])
    return combine("loop", [combine("choice", map(leaf, sorted(activities))), SILENT])


def _rare(log: TraceCounts, activities: set[str], noise: Fraction) -> set[str]:
    """Those of these activities whose share of the cases is at most half the noise."""
    cases, most = cases_with(log), noise * log.total() / 2
    return {activity for activity in activities if cases[activity] <= most}


def _reconnected(graph: "nx.DiGraph[str]", activities: set[str], edges: Counter[_Edge]) -> list[_Edge]:
    """The graph's edges, with the commonest of `edges` that it takes to reach every activity."""
    while cut_off := activities - nx.descendants(graph, _START):
        ways_in = ((a, b) for a, b in edges if b in cut_off and a not in cut_off)
        graph.add_edge(*max(ways_in, key=lambda edge: (edges[edge], edge)))
    return list(graph.edges)


def _set_one_activity_apart(
    log: TraceCounts, activities: set[str], edges: Counter[_Edge]
) -> ActivityCut | None:
    """Returns a parallel cut that sets apart an activity which hides a cut, or which each case has once."""
    bridges: dict[str, set[_Edge]] = {activity: set() for activity in activities}
    steps = [activity for activity, _ in groupby("".join(_START + trace + _END for trace in log))]
    for before, activity, after in set(zip(steps, steps[1:], steps[2:], strict=False)):
        if activity in bridges:
            bridges[activity].add((before, after))
    # The more neighbours an activity has, the likelier it is what hides the cut.
    ranked = sorted(activities, key=lambda a: (-len(bridges[a]), a))
    for activity in ranked[: _PROBED_EDGES // len(edges)]:
        others = activities - {activity}
        cut = _find_cut(others, {edge for edge in edges if activity not in edge} | bridges[activity])
        # A parallel cut is no sign: inside a loop, the activities would be set apart one by one.
        if cut and cut.operator != "parallel":
            return ActivityCut("parallel", [{activity}, others])
    found = next((a for a in ranked if all(trace.count(a) == 1 for trace in log)), None)
    return None if found is None else ActivityCut("parallel", [{found}, activities - {found}])


def _rounds(trace: str, ends: Collection[str], starts: Collection[str]) -> Iterator[str]:
    """The trace, broken wherever one of `starts` follows one of `ends`."""
    breaks = [at for at, (a, b) in enumerate(pairwise(trace), 1) if b in starts and a in ends]
    return (trace[begin:end] for begin, end in pairwise([0, *breaks, len(trace)]))
