"""Earliest and latest times in a safe net with no test arc, no priority and no bound that binds a rival.

There a firing depends only on its causes: it comes at the time of its latest input token plus a delay from
its interval. Any firing sequence with any such delays is a valid run, once it is sorted by time. So the
markings are those of the untimed net, and concurrent branches need no zones. Such a net is called causal.

The latest times are longest paths in the graph of (marking, token) pairs, in linear time by its strongly
connected components; a cycle that takes time makes them endless. The earliest times come from a search that
keeps, for each marking, the vectors of token times that no other beats. Both methods are the project's own.
"""

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from math import inf
from operator import ge

from tpnlang.analysis.timed.difference_bounds import EncodedBound, is_strict, ticks_of, tidy
from tpnlang.analysis.timed.marking_table import MarkingTable
from tpnlang.model.numbered_net import NumberedNet

END = -1
"""Stands for the run's last firing, among transitions and among places."""
_MarkedPlace = tuple[int, int]
"""A marking and a place."""


def may_be_causal(structure: NumberedNet) -> bool:
    """Whether the net is causal, provided that it is safe. Nothing may fire in its final marking."""
    ends = structure.final is None or not structure.enabled(structure.final)
    return ends and not (any(structure.urgent) or structure.testers or structure.net.priorities)


def in_latest_order(table: MarkingTable, sequence: Sequence[int]) -> list[int]:
    """The firings in an order that is valid when each comes as late as it can."""
    structure, times = table.structure, list[EncodedBound]()
    # An open bound lies one step inside, on a scale so fine that no sum of such steps makes a tick.
    fine, tokens = len(sequence) + 1, dict[int, EncodedBound]()
    for transition in sequence:
        upper = table.windows[transition][1]
        delay = ticks_of(upper) * fine - is_strict(upper)
        times.append(delay + max(tokens.get(place, 0) for place, _ in structure.inputs[transition]))
        tokens.update((place, times[-1]) for place, _ in structure.outputs[transition])
    return [sequence[index] for index in sorted(range(len(sequence)), key=times.__getitem__)]


def earliest_times(table: MarkingTable) -> dict[int, EncodedBound]:
    """For each transition and for `END`, a bound on minus its time."""
    structure = table.structure
    places = [[END, *sorted(tokens)] for tokens in table.tokens]
    start: tuple[EncodedBound, ...] = (0,) * len(places[0])
    known, best = {0: [start]}, dict[int, EncodedBound]()
    heap = [(0.0, 0, start)]
    while heap:
        _, marking, vector = heappop(heap)
        if vector not in known[marking]:
            continue
        if marking == table.final:
            best[END] = max(best.get(END, -inf), vector[0])
        for transition, (after, _) in table.edges[marking].items():
            times = dict(zip(places[marking], vector, strict=True))
            time = tidy(
                min([times[p] for p, _ in structure.inputs[transition]]) + table.windows[transition][0]
            )
            best[transition] = max(best.get(transition, -inf), time)
            times.update({p: time for p, _ in structure.outputs[transition]} | {END: min(time, times[END])})
            following, others = tuple([times[place] for place in places[after]]), known.setdefault(after, [])
            table.effort.spend(8 + len(others))
            if not any(all(map(ge, other, following)) for other in others):
                others[:] = [*(other for other in others if not all(map(ge, following, other))), following]
                heappush(heap, (-sum(following), after, following))
    return best


def latest_times(table: MarkingTable) -> tuple[dict[int, EncodedBound], list[int]]:
    """For each transition and for `END`, a bound on its time; and the firings of a longest run."""
    structure = table.structure
    roots = [(0, place) for place in (END, *table.tokens[0])]
    times: dict[_MarkedPlace, EncodedBound] = dict.fromkeys(roots, 0)
    steps: dict[_MarkedPlace, list[tuple[_MarkedPlace, int, EncodedBound]]] = {}
    for marking, edges in enumerate(table.edges):
        table.effort.spend(3 * len(edges) * len(table.tokens[marking]))
        table.effort.bytes += 200 * len(edges) * (len(table.tokens[marking]) + 1)
        for place in (END, *table.tokens[marking]):
            onward = steps[marking, place] = []
            for transition, (after, _) in edges.items():
                if (place, 1) in structure.inputs[transition]:
                    given = (END, *(output for output, _ in structure.outputs[transition]))
                    onward += [((after, p), transition, table.windows[transition][1]) for p in given]
                else:
                    onward.append(((after, place), transition, 0))
    best: dict[int, EncodedBound] = {}
    for component in reversed(list(_components(steps, roots))):
        gains = any(delay and to in component for token in component for to, _, delay in steps[token])
        time = inf if gains else max(times[token] for token in component if token in times)
        for token in component:
            times[token] = time
            table.effort.spend(len(steps[token]))
            for to, transition, delay in steps[token]:
                times[to] = max(times.get(to, 0), tidy(time + delay))
                if to[1] == END != token[1]:
                    best[transition] = max(best.get(transition, 0), tidy(time + delay))
    if table.final is None:
        return best, []
    best[END] = times[table.final, END]
    return best, [] if best[END] == inf else _longest_run(steps, times, roots, (table.final, END))


def _longest_run(
    steps: dict[_MarkedPlace, list[tuple[_MarkedPlace, int, EncodedBound]]],
    times: dict[_MarkedPlace, EncodedBound],
    roots: list[_MarkedPlace],
    end: _MarkedPlace,
) -> list[int]:
    """The firings of a longest run, found breadth first along the steps that lose no time."""
    queue = [root for root in roots if not times[root]]
    reached: dict[_MarkedPlace, tuple[_MarkedPlace, int] | None] = dict.fromkeys(queue)
    for token in queue:
        for to, transition, delay in steps[token]:
            if to not in reached and tidy(times[token] + delay) == times[to]:
                reached[to] = token, transition
                queue.append(to)
    sequence = []
    while step := reached[end]:
        end, transition = step
        sequence.append(transition)
    return sequence[::-1]


def _components(
    steps: dict[_MarkedPlace, list[tuple[_MarkedPlace, int, EncodedBound]]], roots: list[_MarkedPlace]
) -> Iterator[set[_MarkedPlace]]:
    """Tarjan's algorithm, each component before those that lead to it. Loading networkx would take longer."""
    low: dict[_MarkedPlace, float] = {}
    open_tokens: list[_MarkedPlace] = []
    path = [(-1, roots[0], iter([(root, END, 0.0) for root in roots]))]
    while path:
        depth, token, onward = path[-1]
        for to, _, _ in onward:
            if to not in low:
                low[to] = len(open_tokens)
                path.append((len(open_tokens), to, iter(steps[to])))
                open_tokens.append(to)
                break
        else:
            path.pop()
            if depth >= 0:
                low[token] = min([low[token], *(low[to] for to, _, _ in steps[token])])
                if low[token] == depth:
                    component = set(open_tokens[depth:])
                    del open_tokens[depth:]
                    low.update(dict.fromkeys(component, inf))
                    yield component
