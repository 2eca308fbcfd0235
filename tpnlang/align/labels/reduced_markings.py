"""A net's markings, built on demand and shared by all its traces, with few interleavings between them.

Method. Stubborn sets, a partial-order reduction. From a marking, the set starts with the transitions of the
next label. A disabled member adds the producers of a place that it lacks, and an enabled member adds those
that it could disable. Only enabled members fire.

Why it is right. A run that reaches the label fires some member. The first such member is enabled already,
and disturbs nothing that fires before it, so it can go first. That keeps the fewest edits in any net, and
every causal process in a safe one.

Example. Forty parallel branches each have an activity and a silent skip. To match the activity of one
branch, only that branch's two transitions are tried, and none of the 2³⁹ ways to skip others.

Cost. O(arcs) for each marking and label, once.
"""

from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

from tpnlang.align.budget import MAX_TOKENS, OutOfStates
from tpnlang.align.labels.label_reachability import STUCK, LabelReachability
from tpnlang.analysis.structural.rivals import usable_if_safe
from tpnlang.analysis.structural.safety import is_known_safe
from tpnlang.model.firing_rule import put, take
from tpnlang.model.numbered_net import SILENT, NumberedNet

FINISH = -1
Aim = int | frozenset[int]
"""A label to fire, FINISH for the final marking, or transitions to take the tokens from."""
MarkingEdge = tuple[int, int, "MarkingNode"]
"""A transition, its label, and the marking that it leads to."""

_MOST_CACHED_TOKENS = 1_000_000
_TOKENS_OF_OVERHEAD = 8
_MARKINGS_FOR_A_ROUTE = 2_000
_TOKENS_FOR_A_ROUTE = 500_000


class MarkingNode:
    __slots__ = ("after", "firings", "is_final", "number", "possible", "required", "tokens")

    def __init__(self, tokens: dict[int, int], graph: "ReducedGraph") -> None:
        self.tokens = tokens
        self.is_final = graph.structure.final is None or tokens == graph.structure.final
        self.firings: dict[Aim, list[MarkingEdge]] = {}
        self.after: dict[int, MarkingNode] = {}
        self.number: int | None = None
        """Its number in the net's edit automaton, once that has looked it up."""
        self.possible = self.required = 0
        for place in tokens:
            self.possible |= graph.tables.possible[place]
            self.required |= graph.tables.required[place]
        surplus = graph.surplus if graph.structure.final is not None else {}
        if surplus and any(surplus.get(place) == count for place, count in tokens.items()):
            self.required |= STUCK


class ReducedGraph:
    def __init__(self, structure: NumberedNet, interleaved: bool = False, with_dead: bool = False) -> None:
        """`interleaved` keeps every firing order; `with_dead`, transitions that a rival always forestalls."""
        self._interleaved = interleaved
        self.structure = structure
        safe = is_known_safe(structure)
        self.causal = safe and not structure.testers and not structure.higher
        """Whether every run has a unique causal process, so that its interleavings are all alike."""
        self.usable = usable_if_safe(structure) if safe and not with_dead else [True] * len(structure.label)
        self.tables = LabelReachability(structure, self.usable, safe)
        unwatched = (place for place, watchers in enumerate(structure.watchers) if not watchers and not safe)
        self.surplus = {place: (structure.final or {}).get(place, 0) + 1 for place in unwatched}
        """For each place that nothing empties or tests, the count from which on all counts are alike."""
        self._markings: dict[frozenset[tuple[int, int]], MarkingNode] = {}
        self._expected: dict[MarkingNode, list[int]] = {}
        self.tokens_made = self._tokens_dropped = 0

    def initial(self) -> MarkingNode:
        if self.tokens_made - self._tokens_dropped > _MOST_CACHED_TOKENS:
            self._markings, self._expected, self._tokens_dropped = {}, {}, self.tokens_made
        return self.marking(dict(self.structure.initial))

    def marking(self, tokens: dict[int, int]) -> MarkingNode:
        key = frozenset(tokens.items())
        if (marking := self._markings.get(key)) is None:
            marking = self._markings.setdefault(key, MarkingNode(tokens, self))
            self.tokens_made += len(tokens) + _TOKENS_OF_OVERHEAD
        return marking

    def after(self, marking: MarkingNode, transition: int) -> MarkingNode:
        if (after := marking.after.get(transition)) is None:
            tokens = dict(marking.tokens)
            take(tokens, self.structure.inputs[transition])
            put(tokens, self.structure.outputs[transition])
            for place in self.surplus.keys() & tokens.keys():
                tokens[place] = min(tokens[place], self.surplus[place])
            after = marking.after[transition] = self.marking(tokens)
        return after

    def firings(self, marking: MarkingNode, aim: Aim) -> list[MarkingEdge]:
        """Lists enough first steps to reach the aim by every causal process that does."""
        if (found := marking.firings.get(aim)) is None:
            chosen = [t for t in self._first_steps(marking, aim) if self.usable[t]]
            if len(chosen) * len(marking.tokens) > MAX_TOKENS:
                raise OutOfStates
            found = marking.firings[aim] = [
                (t, self.structure.label[t], self.after(marking, t)) for t in chosen
            ]
        return found

    def _first_steps(self, marking: MarkingNode, aim: Aim) -> list[int]:
        structure, tokens = self.structure, marking.tokens
        wanted = self.tables.label_bits[aim] if isinstance(aim, int) and aim != FINISH else 0
        if aim == frozenset() or (wanted and not wanted & marking.possible):
            return []
        if self._interleaved:
            return structure.enabled(tokens)
        if isinstance(aim, frozenset):
            places = (place for t in aim for place, _ in structure.inputs[t] if place in tokens)
            return self._stubborn(marking, [t for place in places for t in structure.consumers[place]], 0)
        # Through a test arc, a transition can matter to a label that is not downstream of it.
        upstream_of = 0 if structure.testers else wanted
        if len(tokens) == 1:
            leads_to = self.tables.leads_to
            return [t for t in structure.enabled(tokens) if not upstream_of or leads_to[t] & upstream_of]
        if wanted:
            return self._stubborn(marking, structure.labelled[aim], upstream_of)
        final = structure.final or {}
        if surplus := [place for place, count in tokens.items() if count > final.get(place, 0)]:
            return self._stubborn(marking, structure.consumers[min(surplus)], 0)
        short = min(place for place, count in final.items() if tokens.get(place, 0) < count)
        return self._stubborn(marking, structure.producers[short], 0)

    def _stubborn(self, marking: MarkingNode, seeds: Iterable[int], upstream_of: int) -> list[int]:
        """Closes the seeds under conflicts and enablers, among the transitions upstream of given labels."""
        structure, tokens, leads_to = self.structure, marking.tokens, self.tables.leads_to
        stack, seen, enabled = list(seeds), set(), []
        while stack:
            transition = stack.pop()
            if transition in seen or not self.usable[transition]:
                continue
            seen.add(transition)
            ahead = leads_to[transition]
            if (upstream_of and not ahead & upstream_of) or ahead & ~marking.possible:
                continue
            if lacking := [p for p, weight in structure.needs[transition] if tokens.get(p, 0) < weight]:
                stack += structure.producers[lacking[0]]
            elif full := [p for p, weight in structure.inhibitors[transition] if tokens.get(p, 0) >= weight]:
                stack += structure.consumers[full[0]]
            else:
                enabled.append(transition)
                stack += structure.disturbed_by(transition)
        return sorted(enabled)

    def silent_route(self, marking: MarkingNode, transition: int) -> list[int] | None:
        """The fewest silent steps after which a visible transition is enabled; the search is short."""
        if self.usable[transition] and self.structure.is_enabled(transition, marking.tokens):
            return []
        routes: dict[MarkingNode, list[int]] = {marking: []}
        queue, most = [marking], self.tokens_made + _TOKENS_FOR_A_ROUTE
        with suppress(OutOfStates):
            for current in queue:
                for fired, label, after in self.firings(current, self.structure.label[transition]):
                    if fired == transition:
                        return routes[current]
                    if label == SILENT and after not in routes:
                        routes[after] = [*routes[current], fired]
                        queue.append(after)
                if len(routes) > _MARKINGS_FOR_A_ROUTE or self.tokens_made > most:
                    break
        return None

    def expected(self, marking: MarkingNode) -> list[int]:
        """The visible transitions that can fire next, after silent steps if need be."""
        if marking not in self._expected:
            structure = self.structure
            places, candidates = list(marking.tokens), set[int]()
            for place in places:
                for transition in set(structure.consumers[place]) - candidates:
                    candidates.add(transition)
                    if structure.label[transition] == SILENT:
                        places += [output for output, _ in structure.outputs[transition]]
            visible = (t for t in sorted(candidates) if structure.label[t] != SILENT)
            self._expected[marking] = [t for t in visible if self.silent_route(marking, t) is not None]
        return self._expected[marking]


@lru_cache(maxsize=8)
def graph_of(structure: NumberedNet) -> ReducedGraph:
    return ReducedGraph(structure)


@lru_cache(maxsize=8)
def graph_of_all_runs(structure: NumberedNet) -> ReducedGraph:
    """Returns a graph with all runs. Where a run may lack a causal process, it keeps each firing order."""
    graph = graph_of(structure)
    return graph if graph.causal else ReducedGraph(structure, interleaved=True)
