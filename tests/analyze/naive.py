"""Explores every state of a net at whole ticks. It shares no code with the analysis or the firing rule."""

from collections import Counter
from fractions import Fraction
from math import inf

import networkx

WAIT = None


class TooLarge(Exception):
    pass


class Naive:
    def __init__(self, net, ticks_a_unit, most_states=1500):
        self.net, self.grid = net, ticks_a_unit
        self.final = None if net.final is None else frozenset(net.final)
        tokens = Counter(dict(net.initial))
        self.start = frozenset(net.initial), tuple(0 if enabled(t, tokens) else None for t in net.transitions)
        ranks = networkx.DiGraph(net.priorities)
        self.higher = {name: networkx.ancestors(ranks, name) for name in ranks}
        self.moves, queue = {}, [self.start]
        for state in queue:
            if state not in self.moves:
                self.moves[state] = list(self._moves(state))
                queue += (after for _, after in self.moves[state])
                if len(self.moves) > most_states:
                    raise TooLarge
        self.markings = {marking for marking, _ in self.moves}
        self.dead = {m for m, clocks in self.moves if m != self.final and set(clocks) <= {None}}
        self.fired = {t.name for moves in self.moves.values() for t, _ in moves if t}
        self.finishing = self.reaching({self.final}) if self.final is not None else set(self.moves)

    def late(self, clocks):
        pairs = zip(self.net.transitions, clocks, strict=True)
        return any(c is not None and t.interval.is_late(Fraction(c, self.grid)) for t, c in pairs)

    def _moves(self, state):
        marking, clocks = state
        pairs = list(zip(self.net.transitions, clocks, strict=True))
        later = tuple(
            None if c is None else min(c + 1, (t.interval.upper or t.interval.lower) * self.grid + 1)
            for t, c in pairs
        )
        if self.net.semantics == "weak" or not self.late(later):
            yield WAIT, (marking, tuple(c and int(c) for c in later))
        ready = {t.name for t, c in pairs if c is not None and t.interval.admits(Fraction(c, self.grid))}
        for fired in self.net.transitions:
            if fired.name in ready and not ready & self.higher.get(fired.name, set()):
                between = Counter(dict(marking)) - Counter(dict(fired.inputs))
                after = between + Counter(dict(fired.outputs))
                following = tuple(
                    None if not enabled(t, after) else c if c and t != fired and enabled(t, between) else 0
                    for t, c in pairs
                )
                yield fired, (frozenset(after.items()), following)

    def reaching(self, markings, silently=False):
        back = networkx.DiGraph()
        back.add_nodes_from(self.moves)
        for state, moves in self.moves.items():
            back.add_edges_from((after, state) for t, after in moves if not (silently and t and t.label))
        ends = [state for state in self.moves if state[0] in markings]
        return {state for layer in networkx.bfs_layers(back, ends) for state in layer}

    def after(self, run):
        """The state that a timed run leads to; None if a time is off the grid."""
        state, now = self.start, 0
        for transition, time in run:
            if (time * self.grid).denominator > 1:
                return None
            for step in [*[WAIT] * int((time - now) * self.grid), transition]:
                state = dict(self.moves[state])[step]
            now = time
        return state

    def firings_to(self, markings):
        edges = [(s, after, int(bool(t))) for s, moves in self.moves.items() for t, after in moves]
        least, _ = self._extremes(edges, [self.start])
        return min(least[state] for state in self.moves if state[0] in markings) * self.grid

    def duration(self):
        edges = [
            (s, a, int(not t)) for s, moves in self.moves.items() if s[0] != self.final for t, a in moves
        ]
        least, most = self._extremes(edges, [self.start])
        ends = [state for state in least if state[0] == self.final]
        return (min(least[s] for s in ends), max(most[s] for s in ends)) if ends else None

    def firing_times(self):
        edges = [(s, after, int(not t)) for s, moves in self.moves.items() for t, after in moves]
        edges += [(s, t.name, 0) for s, moves in self.moves.items() for t, _ in moves if t]
        least, most = self._extremes(edges, [self.start])
        return {name: (least[name], most[name]) for name in self.fired}

    def readings(self, deadline):
        """The least and the greatest, and whether a run can end with the clock running."""
        counted = self.finishing
        if not deadline.stops and self.final is not None:
            counted = self.reaching({self.final}, silently=True)
        edges, starts, queue, seen = [], [], [(self.start, "idle")], set()
        for state, phase in queue:
            if (state, phase) in seen:
                continue
            seen.add((state, phase))
            for t, after in self.moves[state] if state[0] != self.final else ():
                label, now = t and t.label, phase
                if now == "running" and label in deadline.stops:
                    edges += [(state, "read", 0)] * (after in counted)
                    now = "idle" if deadline.starts else "over"
                elif now == "running" and deadline.restart and label in deadline.starts:
                    now = "idle"
                elif now == "running":
                    edges.append((state, after, int(not t)))
                    edges += [(state, "read", 0)] * bool(label and not deadline.stops and after in counted)
                if now == "idle" and label and (label in deadline.starts or not deadline.starts):
                    at_once = not deadline.starts and label in deadline.stops
                    now = "over" if at_once else "running"
                    starts += [] if at_once else [after]
                    starts += ["read"] if (at_once or not deadline.stops) and after in counted else []
                queue.append((after, now))
        least, most = self._extremes(edges, starts)
        unmet = bool(deadline.stops) and any(s[0] == self.final and phase == "running" for s, phase in seen)
        return (least["read"], most["read"]) if "read" in least else None, unmet

    def _extremes(self, edges, sources):
        graph = networkx.MultiDiGraph()
        graph.add_weighted_edges_from([*edges, *(("source", source, 0) for source in sources)])
        graph.add_node("source")
        least = networkx.single_source_dijkstra_path_length(graph, "source")
        graph.remove_nodes_from(set(graph) - set(least))
        parts, most = networkx.condensation(graph), {"source": 0}
        for part in networkx.topological_sort(parts):
            members = parts.nodes[part]["members"]
            leaving = list(graph.out_edges(members, data="weight"))
            endless = any(weight and to in members for _, to, weight in leaving)
            value = inf if endless else max(most.get(member, 0) for member in members)
            most.update(dict.fromkeys(members, value))
            most.update(
                {to: max(most.get(to, 0), value + w) for _, to, w in sorted(leaving, key=lambda e: e[2])}
            )
        return (
            {node: Fraction(ticks, self.grid) for node, ticks in least.items()},
            {node: ticks if ticks == inf else Fraction(ticks, self.grid) for node, ticks in most.items()},
        )


def enabled(transition, tokens):
    return all(tokens[p] >= weight for p, weight in (*transition.inputs, *transition.reads)) and all(
        tokens[p] < weight for p, weight in transition.inhibitors
    )
