"""A net's markings, built on demand and shared by all its traces, with few interleavings between them.

In a safe net, a firing that the next event does not depend on can wait without changing the causal process.
So from each marking only a stubborn set for the next label is fired.
"""

from collections.abc import Iterable
from functools import lru_cache

from tpnlang.align.labels.outlook import Outlook, label_bit
from tpnlang.align.labels.safety import is_known_safe
from tpnlang.model.structure import SILENT, Structure

FINISH = -1
Aim = int | frozenset[int]
"""A label to fire, FINISH for the final marking, or transitions to take the tokens from."""
Firing = tuple[int, int, "Marking"]
"""A transition, its label, and the marking that it leads to."""

_MOST_CACHED_TOKENS = 1_000_000
_TOKENS_OF_OVERHEAD = 8


class Marking:
    __slots__ = ("after", "firings", "is_final", "possible", "required", "tokens")

    def __init__(self, tokens: dict[int, int], graph: "MarkingGraph") -> None:
        self.tokens = tokens
        self.is_final = graph.structure.final is None or tokens == graph.structure.final
        self.firings: dict[Aim, list[Firing]] = {}
        self.after: dict[int, Marking] = {}
        self.possible = self.required = 0
        for place in tokens:
            self.possible |= graph.outlook.possible[place]
            self.required |= graph.outlook.required[place]


class MarkingGraph:
    def __init__(self, structure: Structure, with_dead: bool = False) -> None:
        """Unless `with_dead`, leaves out transitions that a rival's deadline always forestalls."""
        self.structure = structure
        safe = is_known_safe(structure)
        self.causal = safe and not structure.testers and not structure.higher
        """Whether every run has a unique causal process, so that its interleavings are all alike."""
        first, last = structure.bounds(structure.scale)
        deadlines = (last[limit] for limit in structure.limit)
        self.usable = [
            with_dead or not safe or deadline is None or earliest <= deadline
            for earliest, deadline in zip(first, deadlines, strict=True)
        ]
        self.outlook = Outlook(structure, self.usable, safe)
        self._markings: dict[frozenset[tuple[int, int]], Marking] = {}
        self._expected: dict[Marking, list[int]] = {}
        self.tokens_made = self._tokens_dropped = 0

    def initial(self) -> Marking:
        if self.tokens_made - self._tokens_dropped > _MOST_CACHED_TOKENS:
            self._markings, self._expected, self._tokens_dropped = {}, {}, self.tokens_made
        return self._marking(dict(self.structure.initial))

    def _marking(self, tokens: dict[int, int]) -> Marking:
        key = frozenset(tokens.items())
        if (marking := self._markings.get(key)) is None:
            marking = self._markings.setdefault(key, Marking(tokens, self))
            self.tokens_made += len(tokens) + _TOKENS_OF_OVERHEAD
        return marking

    def after(self, marking: Marking, transition: int) -> Marking:
        if (after := marking.after.get(transition)) is None:
            tokens = dict(marking.tokens)
            for place, weight in self.structure.inputs[transition]:
                tokens[place] -= weight
                if not tokens[place]:
                    del tokens[place]
            for place, weight in self.structure.outputs[transition]:
                tokens[place] = tokens.get(place, 0) + weight
            after = marking.after[transition] = self._marking(tokens)
        return after

    def firings(self, marking: Marking, aim: Aim) -> list[Firing]:
        """Enough first steps to reach the aim by every causal process that does."""
        if (found := marking.firings.get(aim)) is None:
            chosen = (t for t in self._first_steps(marking, aim) if self.usable[t])
            found = marking.firings[aim] = [
                (t, self.structure.label[t], self.after(marking, t)) for t in chosen
            ]
        return found

    def _first_steps(self, marking: Marking, aim: Aim) -> list[int]:
        structure, tokens = self.structure, marking.tokens
        wanted = label_bit(aim) if isinstance(aim, int) and aim != FINISH else 0
        if aim == frozenset() or (wanted and not wanted & marking.possible):
            return []
        if not self.causal:
            return structure.enabled(tokens)
        if isinstance(aim, frozenset):
            places = (place for t in aim for place, _ in structure.inputs[t] if place in tokens)
            return self._stubborn(marking, [t for place in places for t in structure.consumers[place]], 0)
        if len(tokens) == 1:
            return [t for t in structure.enabled(tokens) if not wanted or self.outlook.leads_to[t] & wanted]
        if wanted:
            return self._stubborn(marking, structure.labelled[aim], wanted)
        final = structure.final or {}
        if surplus := tokens.keys() - final.keys():
            return self._stubborn(marking, structure.consumers[min(surplus)], 0)
        return self._stubborn(marking, structure.producers[min(final.keys() - tokens.keys())], 0)

    def _stubborn(self, marking: Marking, seeds: Iterable[int], wanted: int) -> list[int]:
        """Closes the seeds under conflicts and enablers, among the transitions upstream of a wanted label."""
        structure, tokens, leads_to = self.structure, marking.tokens, self.outlook.leads_to
        stack, seen, enabled = list(seeds), set(), []
        while stack:
            transition = stack.pop()
            if transition in seen or not self.usable[transition]:
                continue
            seen.add(transition)
            ahead = leads_to[transition]
            if (wanted and not ahead & wanted) or ahead & ~marking.possible:
                continue
            inputs = structure.inputs[transition]
            if lacking := [place for place, _ in inputs if place not in tokens]:
                stack += structure.producers[lacking[0]]
            elif structure.is_enabled(transition, tokens):
                enabled.append(transition)
                stack += [rival for place, _ in inputs for rival in structure.consumers[place]]
        return sorted(enabled)

    def silent_route(self, marking: Marking, transition: int, most_markings: int = 2_000) -> list[int] | None:
        """The fewest silent steps after which a visible transition is enabled."""
        routes: dict[Marking, list[int]] = {marking: []}
        queue = [marking]
        for current in queue:
            for fired, label, after in self.firings(current, self.structure.label[transition]):
                if fired == transition:
                    return routes[current]
                if label == SILENT and after not in routes and len(routes) < most_markings:
                    routes[after] = [*routes[current], fired]
                    queue.append(after)
        return None

    def expected(self, marking: Marking) -> list[int]:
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
def graph_of(structure: Structure) -> MarkingGraph:
    return MarkingGraph(structure)
