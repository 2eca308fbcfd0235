"""The fewest edits for any trace, from an automaton that all traces of a net share.

Problem. The edit distance from a trace to the net's language, and a run that attains it.

Method. Dynamic programming over the marking graph, from the trace's end, made into an automaton on demand as
in the subset construction. The method is the project's own. For a suffix of a trace, an *edit vector* says
how many edits each marking needs to explain that suffix. It is kept as layers: layer k is the set of markings
that need at most k. With an event `a` put in front, the new layers are

    matched[k] = before_a(layer[k]) | before_any(matched[k - 1])     match it, perhaps after a model move
    new[k]     = matched[k] | layer[k - 1]                           or drop it

where `before_a(X)` holds the markings that reach X by silent steps and then an `a`.

Why it is right. An alignment either drops its first event or matches it after some unobserved firings, and
a log move can always go before those. Layer k depends on no higher layer, so keeping only the first few
loses nothing, as long as the initial marking is in one of them. Tied events take the union over their orders.

Example. On `p -a-> q -b-> r` with the final marking r, the empty suffix has the layers {r}, {q r}, {p q r}.
The suffix `b` has {q}, {p q r}, {p q r}. So the trace `b` needs one edit, since p first appears in layer 1.

Cost. Equal vectors are one state, so an event mostly costs one dictionary look-up. A new state costs
O(layers × markings / 8) operations on sets.

Limits. It applies to nets that are known to be safe, with no read arcs, inhibitor arcs or priorities, and at
most 4,096 markings. A net with over about 100 transitions gets fewer (see `analysis/structural/safety`). It
takes a variant with up to 199 edits, and about ten different labels on one stamp. Any other goes to `astar`.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from functools import lru_cache, reduce
from itertools import accumulate, compress, pairwise
from math import prod
from operator import getitem, or_
from typing import NamedTuple

from tpnlang.align.budget import unlimited
from tpnlang.align.labels.reduced_markings import MarkingNode, graph_of
from tpnlang.align.numbered_trace import NONE, UNKNOWN, RunStep, Variant
from tpnlang.analysis.structural.safety import MarkingGraph, marking_graph, mask_of
from tpnlang.model.alignment import InternalError
from tpnlang.model.numbered_net import SILENT, NumberedNet

Letter = tuple[int, ...]
"""The sorted labels of events that may come in any order. Without ties, it is one label."""
Layers = tuple[int, ...]
"""Sets of markings, as bit masks."""
Route = tuple[RunStep, ...]
"""A sequence of unobserved firings."""

_MOST_REMEMBERED = 200_000
_LAYER_COUNTS = (1, 3, 8, 32, 64, 200)
"""The numbers of layers to try in turn. Most variants need few, and few make few distinct vectors."""
_LETTERS_BETWEEN_CHECKS = 64
_MOST_TIE_WORK = 12_000
"""The limit on tied events times the subsets of them. Ten different labels stay below it."""


class _UnionOfRows(dict[int, int]):
    """For each byte, the union of the rows that its bits select."""

    def __init__(self, rows: list[int]) -> None:
        self[0], self._rows = 0, rows

    def __missing__(self, byte: int) -> int:
        union = self[byte] = self[byte & byte - 1] | self._rows[(byte & -byte).bit_length() - 1]
        return union


class _Preimage(dict[int, int]):
    """Maps a set of markings to those that lead into it. `sources` has them for each single marking."""

    def __init__(self, sources: list[int]) -> None:
        self._tables = [_UnionOfRows(sources[start : start + 8]) for start in range(0, len(sources), 8)]
        self._targets = mask_of(marking for marking, each in enumerate(sources) if each)

    def __missing__(self, markings: int) -> int:
        if (targets := markings & self._targets) != markings:
            found = self[targets]
        else:
            parts = markings.to_bytes(len(self._tables), "little")
            found = reduce(or_, map(getitem, compress(self._tables, parts), filter(None, parts)), 0)
        self[markings] = found
        return found


class EditVector(dict[Letter, "EditVector"]):
    """A state of the automaton. For each letter, it has the vector with that letter put in front."""

    __slots__ = ("_automaton", "layers", "least")
    # Equal vectors are one object. As a dictionary, a trace is followed through them at the speed of C.
    __hash__, __eq__, __ne__ = object.__hash__, object.__eq__, object.__ne__  # type: ignore[assignment]

    def __init__(self, automaton: "EditAutomaton", layers: Layers) -> None:
        self._automaton, self.layers = automaton, layers
        self.least = bisect_right(layers, 0)
        """The edits that every marking needs. The layers below are empty."""

    def __missing__(self, letter: Letter) -> "EditVector":
        vector = self[letter] = self._automaton.prepend(letter, self) if letter else self
        return vector

    def edits(self, marking: int) -> int:
        """Returns the edits that a marking needs, or a lower bound if it is in no layer."""
        edits = self.least
        for layer in self.layers[edits:]:
            if layer >> marking & 1:
                break
            edits += 1
        return edits


WalkKey = tuple[EditVector, Letter, int, bool]
"""The vector after a letter, the letter, the marking before it, and whether the run may end anywhere."""
Walk = tuple[tuple[RunStep, ...], int]
"""The steps that explain a letter, with its events numbered from 0, and the marking at the end."""


class _Walks(dict[WalkKey, Walk]):
    def __init__(self, walk: Callable[[WalkKey], Walk]) -> None:
        self._walk = walk

    def __missing__(self, key: WalkKey) -> Walk:
        return self.setdefault(key, self._walk(key))


class EditAutomaton:
    def __init__(self, structure: NumberedNet, graph: MarkingGraph) -> None:
        self.structure, self.graph = structure, graph
        count, silently = len(graph.masks), self._silent_sources()
        sources = {label: [0] * count for label in (UNKNOWN, *range(len(structure.labelled)))}
        any_sources = [0] * count
        for marking, edges in enumerate(graph.edges):
            for transition, target in edges:
                if (label := structure.label[transition]) != SILENT:
                    sources[label][target] |= silently[marking]
                    any_sources[target] |= silently[marking]
        self.letters: dict[int, Letter] = {label: (label,) for label in sources}
        """The letter of each label. Sharing one tuple saves the time to make and to compare them."""
        self._before = {label: _Preimage(each) for label, each in sources.items()}
        self._before_any = _Preimage(any_sources)
        final = structure.final or {}
        self._final = graph.numbers.get(mask_of(final)) if set(final.values()) <= {1} else None
        self._silently_final = 0 if self._final is None else silently[self._final]
        self._vectors: dict[Layers, EditVector] = {}
        self._ends: dict[tuple[int, bool], EditVector] = {}
        self._routes: dict[tuple[int, int | None, Layers], tuple[Route, int, int]] = {}
        self.walks = _Walks(self._walk)

    def number_of(self, marking: MarkingNode) -> int:
        if marking.number is None:
            marking.number = self.graph.numbers[mask_of(marking.tokens)]
        return marking.number

    def _silent_sources(self) -> list[int]:
        """For each marking, those that reach it by silent steps alone."""
        label, sources, before = self.structure.label, [1 << m for m in range(len(self.graph.masks))], None
        pairs = [(m, to) for m, edges in enumerate(self.graph.edges) for t, to in edges if label[t] == SILENT]
        while sources != before:
            before = list(sources)
            for marking, target in pairs:
                sources[target] |= sources[marking]
        return sources

    @property
    def is_full(self) -> bool:
        return len(self._vectors) + len(self.walks) > _MOST_REMEMBERED

    def _vector(self, layers: Layers) -> EditVector:
        return self._vectors.setdefault(layers, EditVector(self, layers))

    def end(self, count: int, anywhere: bool) -> EditVector:
        """The vector of the empty suffix, with `count` layers."""
        if (count, anywhere) not in self._ends:
            layers = [(1 << len(self.graph.masks)) - 1 if anywhere else self._silently_final]
            while len(layers) < count:
                layers.append(layers[-1] | self._before_any[layers[-1]])
            self._ends[count, anywhere] = self._vector(tuple(layers))
        return self._ends[count, anywhere]

    def prepend(self, letter: Letter, after: EditVector) -> EditVector:
        """Works out `after[letter]`, which remembers it."""
        if len(letter) == 1:
            return self._vector(tuple(self._with_event(letter[0], after)))
        layers: Iterable[int] = (0,) * len(after.layers)
        for index, rest in choices(letter):
            layers = map(or_, layers, after[rest][letter[index : index + 1]].layers)
        return self._vector(tuple(layers))

    def _with_event(self, label: int, after: EditVector) -> list[int]:
        before, before_any, layers = self._before[label], self._before_any, after.layers
        new, matched, below = [0] * after.least, 0, 0
        for layer in layers[after.least :]:
            matched = before[layer] | before_any[matched]
            new.append(matched | below)
            below = layer
        return new

    def _matched(self, label: int, layers: Layers) -> list[int]:
        before, before_any, matched = self._before[label], self._before_any, 0
        return [matched := before[layer] | before_any[matched] for layer in layers]

    def can_match(self, label: int, layers: Layers, marking: int) -> bool:
        """Whether the marking can match the label and land in `layers`, within the edits of the last."""
        return bool(self._matched(label, layers)[-1] >> marking & 1)

    def _walk(self, key: WalkKey) -> Walk:
        after, letter, marking, ends_anywhere = key
        steps, indices = list[RunStep](), list(range(len(letter)))
        while letter:
            index, layers = self._choose(after, letter, marking, ends_anywhere)
            route, transition, marking = (
                self.route(marking, letter[index], layers) if layers else ((), NONE, marking)
            )
            steps += (*route, (transition, indices.pop(index)))
            letter = letter[:index] + letter[index + 1 :]
        return tuple(steps), marking

    def _choose(
        self, after: EditVector, letter: Letter, marking: int, ends_anywhere: bool
    ) -> tuple[int, Layers]:
        """The next event, and the layers that its match must land in; no layers for a log move.

        This is the tie-break among runs. Of the moves that waste no edit, a match after silent steps comes
        first, then a log move, then a match after model moves. Where a run may end anywhere, dropping events
        is too easy a way to explain them, so the log move comes last.
        """
        edits, drop = after[letter].edits(marking), None
        for index, rest in choices(letter):
            layers = after[rest].layers
            if self._before[letter[index]][layers[edits]] >> marking & 1:
                return index, layers[edits : edits + 1]
            if drop is None and edits and layers[edits - 1] >> marking & 1:
                drop = index
        if drop is None or ends_anywhere:
            for index, rest in choices(letter):
                if self.can_match(letter[index], layers := after[rest].layers[: edits + 1], marking):
                    return index, layers
        if drop is None:
            raise InternalError("an edit vector promises a move that the net lacks")
        return drop, ()

    def route(self, start: int, label: int | None, layers: Layers) -> tuple[Route, int, int]:
        """The shortest way to match the label and land in `layers`; without a label, to the final marking.

        It spends exactly as many edits as the last layer allows. Also gives the match and where it leads.
        """
        key = start, label, layers
        return self._routes.get(key) or self._routes.setdefault(key, self._search_route(*key))

    def _search_route(self, start: int, label: int | None, layers: Layers) -> tuple[Route, int, int]:
        on_course = layers if label is None else self._matched(label, layers)
        labels, edges, seen = self.structure.label, self.graph.edges, {start}
        queue: list[tuple[int, int, Route]] = [(start, len(layers) - 1, ())]
        for marking, edits, route in queue:
            if label is None and marking == self._final:
                return route, NONE, marking
            for transition, target in edges[marking]:
                if labels[transition] == label and layers[edits] >> target & 1:
                    return route, transition, target
                if target not in seen:
                    left = edits - (labels[transition] != SILENT)
                    if left >= 0 and on_course[left] >> target & 1:
                        seen.add(target)
                        queue.append((target, left, (*route, (transition, NONE))))
        raise InternalError("an edit vector promises a run that the net lacks")


@lru_cache(maxsize=4096)
def choices(letter: Letter) -> list[tuple[int, Letter]]:
    """The index of each distinct label, and the letter without it."""
    return [(i, letter[:i] + letter[i + 1 :]) for i in map(letter.index, dict.fromkeys(letter))]


def automaton_of(structure: NumberedNet) -> EditAutomaton | None:
    """Returns the net's automaton, or None unless it has few markings and each run one causal process."""
    if (automaton := _automaton_of(structure)) is not None and automaton.is_full:
        _automaton_of.cache_clear()
    return automaton


@lru_cache(maxsize=8)
def _automaton_of(structure: NumberedNet) -> EditAutomaton | None:
    reduced = graph_of(structure)
    usable = [transition for transition, can_fire in enumerate(reduced.usable) if can_fire]
    graph = marking_graph(structure, usable) if reduced.causal else None
    return graph and EditAutomaton(structure, graph)


class EditTable(NamedTuple):
    """One variant's way through the edit automaton: the edits left from every marking and position."""

    automaton: EditAutomaton
    letters: list[Letter]
    events: list[int]
    """The events, in the order of the letters' labels."""
    after: list[EditVector]
    """For each letter, the vector of what follows it."""
    end: EditVector
    edits: int
    ends_anywhere: bool

    def first_run(self) -> list[RunStep]:
        walks, events, steps = self.automaton.walks, self.events, list[RunStep]()
        marking, done, ends_anywhere = 0, 0, self.ends_anywhere
        for letter, after in zip(self.letters, self.after, strict=True):
            leg, marking = walks[after, letter, marking, ends_anywhere]
            if len(letter) == 1:
                steps += leg
                steps[-1] = leg[-1][0], done
            else:
                steps += [(t, NONE if index == NONE else events[done + index]) for t, index in leg]
            done += len(letter)
        steps += self.closing_route(marking)
        return steps

    def by_event(self) -> Iterable[tuple[Letter, EditVector]]:
        """Each letter with the vector after it, once for each of its events."""
        pairs = zip(self.letters, self.after, strict=True)
        return pairs if len(self.letters) == len(self.events) else (p for p in pairs for _ in p[0])

    def can_drop(self, events: Collection[int]) -> bool:
        """Whether some run with the fewest edits makes log moves of all these events."""
        if len(events) > self.edits:
            return False
        letters, ends = list(self.letters), list(accumulate(map(len, self.letters)))
        positions = sorted(map(self.events.index, events), reverse=True)
        for position in positions:
            letter = letters[number := bisect_right(ends, position)]
            index = position - ends[number] + len(self.letters[number])
            letters[number] = letter[:index] + letter[index + 1 :]
        last = bisect_right(ends, positions[0])
        vector = reduce(getitem, letters[last::-1], self.after[last])
        return vector.edits(0) + len(events) == self.edits

    def closing_route(self, marking: int) -> Route:
        """The firings that end a run once all events are explained."""
        layers = self.end.layers[: self.end.edits(marking) + 1]
        return () if self.ends_anywhere else self.automaton.route(marking, None, layers)[0]


def edit_table(
    structure: NumberedNet, variant: Variant, check: Callable[[], None] = unlimited
) -> EditTable | None:
    """Returns the variant's table, or None if the net has no automaton or the variant exceeds its limits."""
    if (automaton := automaton_of(structure)) is None:
        return None
    labels, tied, partial, _ = variant
    events, letters = list(range(len(labels))), list(map(automaton.letters.__getitem__, labels))
    if True in tied:
        letters = []
        for start, end in pairwise([*(event for event in events if not tied[event]), len(labels)]):
            letter = labels[start:end]
            if end - start > 1:
                if _has_too_many_orders(letter := tuple(sorted(letter))):
                    return None
                events[start:end] = sorted(events[start:end], key=labels.__getitem__)
            letters.append(letter)
    ends_anywhere, backwards = partial or structure.final is None, letters[::-1]
    for count in _LAYER_COUNTS:
        vectors = [automaton.end(count, ends_anywhere)]
        for done in range(0, len(letters), _LETTERS_BETWEEN_CHECKS):
            if done:
                check()
            vectors += accumulate(
                backwards[done : done + _LETTERS_BETWEEN_CHECKS], getitem, initial=vectors.pop()
            )
        if (edits := vectors[-1].edits(0)) < count:
            return EditTable(automaton, letters, events, vectors[-2::-1], vectors[0], edits, ends_anywhere)
    return None


@lru_cache(maxsize=4096)
def _has_too_many_orders(letter: Letter) -> bool:
    return len(letter) * prod(count + 1 for count in Counter(letter).values()) > _MOST_TIE_WORK
