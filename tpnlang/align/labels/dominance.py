"""Prefix dominance: of the prefixes that are alike for timing, only one is followed.

Method. A prefix is summed up by its *cut*, the tokens that it leaves. Each token has an *anchor*, the firing
that it is timed from, and a window in which it appears after that firing. Unobserved steps in series, and
whole unobserved forks with their joins, only widen the window. Anchors are numbered by their own past, so all
interleavings of one causal process get the same cut. The method is the project's own.

Why it is right. Let two prefixes reach one state with the same anchors. If one has no more edits and windows
that contain the other's, it can copy any timing of the other, and so of any continuation. All
events that a `deadline` statement reads are anchors, so the copy keeps it too.

Example. After the event `a`, `silent x [1, 2]` and `silent y [0, 5]` lead to the same place. The tokens are
(a, 1, 2) and (a, 0, 5). The second contains the first, so a prefix through `x` that comes later is dropped.

Cost. O(tokens) a step, times the undominated prefixes with the same anchors.
"""

from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from math import inf
from typing import NamedTuple

from tpnlang.align.labels.astar import Product, ProductState
from tpnlang.align.labels.automaton import EditAutomaton, EditTable, EditVector, Letter, Route
from tpnlang.align.labels.reduced_markings import FINISH, MarkingNode, graph_of
from tpnlang.align.numbered_trace import NONE, UNKNOWN, Observation, RunStep, StartStop, count_edits
from tpnlang.analysis.structural.rivals import contested
from tpnlang.analysis.structural.safety import set_bits
from tpnlang.model.numbered_net import SILENT, NumberedNet

_INITIAL, _ORIGIN = 0, 1
_MOST_RUNS = 48
_MOST_STATES = 20_000
_VISITS_BETWEEN_CHECKS = 1024
_MOST_STEPS_IN_A_LEG = 200


class _AnchoredToken(NamedTuple):
    anchor: int
    least: int = 0
    most: float = 0


class PrefixCut(NamedTuple):
    tokens: dict[int, _AnchoredToken]
    ends: frozenset[int]
    """Anchors that left no token."""


class PrefixDominance:
    def __init__(
        self,
        structure: NumberedNet,
        observation: Observation,
        pairs: Sequence[StartStop],
        local: bool,
        midway: bool,
    ) -> None:
        self._pairs = pairs
        self._unstamped = {e for pair in pairs for e in pair.events if observation.times[e] is None}
        """Events with no time that a deadline binds. Each is an anchor."""
        self._structure, self._observation, self._local = structure, observation, local
        self._first, self._last = structure.bounds(observation.scale)
        self._contested = contested(structure)
        self._anchors: dict[Hashable, int] = {}
        self._event_of: dict[int, int] = {}
        self._forks: dict[int, tuple[_AnchoredToken, int]] = {}
        self._midway = midway
        self._floating = {_INITIAL, _ORIGIN} if midway or observation.origin is None else set()
        self._seen: dict[Hashable, list[tuple[int, Fraction | int, list[_AnchoredToken]]]] = {}
        times = [time for time in (observation.origin, *observation.times) if time is not None]
        self._span = max(times, default=0) - min(times, default=0)
        self.most_shift: float = inf
        """How far, in ticks, an event can stray from its stamp in an answer that is still of interest."""

    def initial(self, state: ProductState) -> PrefixCut:
        places = state.marking.tokens
        free = self._midway or (self._observation.origin is None and len(places) == 1)
        return PrefixCut(dict.fromkeys(places, _AnchoredToken(_INITIAL, 0, inf if free else 0)), frozenset())

    def after(self, cut: PrefixCut, step: RunStep) -> PrefixCut:
        transition, event = step
        if transition == NONE:
            return cut
        tokens, outputs = dict(cut.tokens), self._structure.outputs[transition]
        inputs = [tokens.pop(place) for place, _ in self._structure.inputs[transition]]
        observed = event != NONE and self._observation.times[event] is not None
        if event in self._unstamped:
            token = self._anchor((transition, event, *inputs), NONE, inputs)
        else:
            token = self._fire(transition, event if observed else NONE, inputs)
        for place, _ in outputs:
            tokens[place] = token
        return PrefixCut(tokens, cut.ends if outputs else cut.ends | {token.anchor})

    def _fire(self, transition: int, event: int, inputs: list[_AnchoredToken]) -> _AnchoredToken:
        structure = self._structure
        limit, outputs = structure.limit[transition], len(structure.outputs[transition])
        strict = structure.intervals[transition].lower_open or structure.intervals[limit].upper_open
        if strict or transition in self._contested:
            return self._anchor((transition, event, *inputs), event, inputs)
        least, most = self._first[transition], inf if (last := self._last[limit]) is None else last
        if (joined := self._joined(inputs)) is None:
            return self._anchor((transition, event, *inputs), event, inputs)
        token = _AnchoredToken(joined.anchor or _ORIGIN, joined.least + least, joined.most + most)
        if event != NONE:
            return self._anchor((event, token), event, inputs)
        if outputs == 1:
            return token
        fork = self._anchor((transition, NONE, token), NONE, inputs)
        self._forks[fork.anchor] = token, outputs
        return fork

    def _joined(self, inputs: list[_AnchoredToken]) -> _AnchoredToken | None:
        """The inputs as one token, if they are one, or all that an unobserved fork gave."""
        if len(inputs) == 1:
            return inputs[0]
        before, branches = self._forks.get(inputs[0].anchor, (inputs[0], 0))
        if branches != len(inputs) or any(token.anchor != inputs[0].anchor for token in inputs):
            return None
        least, most = max(token.least for token in inputs), max(token.most for token in inputs)
        return _AnchoredToken(before.anchor, before.least + least, before.most + most)

    def _anchor(self, past: Hashable, event: int, inputs: list[_AnchoredToken]) -> _AnchoredToken:
        anchor = self._anchors.setdefault(past, len(self._anchors) + 2)
        if event != NONE:
            self._event_of[anchor] = event
        elif all(token.anchor in self._floating for token in inputs):
            self._floating.add(anchor)
        return _AnchoredToken(anchor)

    def is_new(self, state: Hashable, cut: PrefixCut, edits: int) -> bool:
        """Records the prefix, unless one with the same past, no more edits and wider windows came before."""
        tokens = [cut.tokens[place] for place in sorted(cut.tokens)]
        return self._record((state, cut.ends, *(token.anchor for token in tokens)), edits, 0, tokens)

    def is_cheapest(self, state: ProductState, cut: PrefixCut, edits: int, cost: Fraction | int) -> bool:
        """Does for delay what `is_new` does: once all anchors are observed, the past is only a cost."""
        tokens = [cut.tokens[place] for place in state.marking.tokens]
        if not self._local or any(token.anchor not in self._event_of for token in tokens):
            return True
        anchors = [self._event_of[token.anchor] for token in tokens]
        if self._deadlines_read_the_past(state, len(set(anchors)) > 1):
            return True
        return self._record((state, *anchors), edits, cost, tokens)

    def _deadlines_read_the_past(self, state: ProductState, is_forked: bool) -> bool:
        """Whether a deadline's clock runs, or past delays may yet bear on a due date or between branches."""
        waiting, end = state.position.waiting, state.position.end
        for pair in self._pairs:
            to_come = [event >= end or event in waiting for event in pair.events]
            if any(to_come) and (is_forked or pair.due is not None or not all(to_come)):
                return True
        return False

    def _record(self, key: Hashable, edits: int, cost: Fraction | int, tokens: list[_AnchoredToken]) -> bool:
        earlier = self._seen.setdefault(key, [])
        for other_edits, other_cost, others in earlier:
            if other_edits <= edits and other_cost <= cost and all(map(self._covers, others, tokens)):
                return False
        earlier.append((edits, cost, tokens))
        return True

    def _covers(self, wide: _AnchoredToken, narrow: _AnchoredToken) -> bool:
        if wide.least > narrow.least:
            return False
        # Once a token can appear after everything observed, waiting longer gains nothing.
        outlasts = wide.most >= self._span + 2 * self.most_shift and not self._unstamped
        return wide.most >= narrow.most or (outlasts and self._local and wide.anchor not in self._floating)


def few_runs(
    product: Product, first: list[RunStep], dominance: PrefixDominance | None, check: Callable[[], None]
) -> list[list[RunStep]]:
    """Lists the runs with the fewest edits that differ in their timing, or none if they are too many.

    Method. Depth-first search of the product, along the edges that waste no edit. The run `first` stands in
    for any that is timed alike.

    Why it is right. It leaves out only the prefixes that are dominated by an earlier one.
    That depends on which events have a time, but not on the times. So one list serves many cases.

    Example. In a mined net, two silent routes of `[0, 0]` steps lead back to `a`. Ten `a`s have 512 runs, and
    one is listed.

    Cost. Linear in the product, since it gives up at a fixed number of runs or of visits to a state.
    """
    edits = count_edits(product.graph.structure, first)
    if not product.explore(edits, check, _MOST_STATES):
        return []
    to_go, start = product.to_go(edits, check), dominance.initial(product.start) if dominance else None

    def after(cut: PrefixCut | None, step: RunStep) -> PrefixCut | None:
        return dominance.after(cut, step) if dominance and cut else None

    runs, end_of_first = list[list[RunStep]](), reduce(after, first, start)
    stack = [(product.start, start, list[RunStep]())]
    for visits in range(1, _MOST_RUNS * len(to_go) + 1):
        if visits % _VISITS_BETWEEN_CHECKS == 0:
            check()
        state, cut, steps = stack.pop()
        if not (dominance and cut) or dominance.is_new(state, cut, 0):
            if state.is_goal:
                runs.append(first if cut and cut == end_of_first else steps)
            else:
                for cost, step, target in reversed(state.edges or ()):
                    if to_go.get(target) == to_go[state] - cost:
                        stack.append((target, after(cut, step), [*steps, step]))
        if not stack or len(runs) + len(stack) * (dominance is None) > _MOST_RUNS:
            break
    return [] if stack else runs


def covers_all_runs(table: EditTable) -> bool:
    """Whether the table's first run can copy the timing of any other with as few edits.

    Method. Cut the run into *legs*, one for each letter and one to the final marking. Search each leg's
    alternatives on their own, from tokens that each have an anchor to themselves. Every event must have a
    time, and no deadline may tell tied events apart.

    Why it is right. If all ways through a leg are dominated by the run's own, then so they are after any
    prefix, and they end in the same marking. By induction over the legs, that holds for whole runs.

    Cost. One look-up a letter, since all traces of a net share the legs.
    """
    automaton, marking = table.automaton, 0
    for letter, after in zip(table.letters, table.after, strict=True):
        steps, following = automaton.walks[after, letter, marking, table.ends_anywhere]
        if not _covers_leg(automaton, after, letter, marking, steps):
            return False
        marking = following
    return table.ends_anywhere or _covers_leg(automaton, table.end, (), marking, table.closing_route(marking))


@lru_cache(maxsize=50_000)
def _covers_leg(automaton: EditAutomaton, after: EditVector, letter: Letter, start: int, own: Route) -> bool:
    """Whether every way through the letter that wastes no edit ends like the steps `own`."""
    structure, graph = automaton.structure, graph_of(automaton.structure)
    dominance = PrefixDominance(
        structure, Observation([0] * len(letter), 0, structure.scale), (), False, False
    )
    tokens = {place: _AnchoredToken(-1 - place) for place in set_bits(automaton.graph.masks[start])}
    cut = PrefixCut(tokens, frozenset())
    end = reduce(dominance.after, own, cut)

    def edits_left(marking: MarkingNode, waiting: tuple[int, ...]) -> int:
        return after[tuple(letter[e] for e in waiting)].edits(automaton.number_of(marking))

    stack = [(graph.marking(dict.fromkeys(tokens, 1)), tuple(range(len(letter))), cut, True)]
    for _ in range(_MOST_STEPS_IN_A_LEG):
        if not stack:
            return True
        marking, waiting, cut, may_drop = stack.pop()
        if not waiting and (letter or marking.is_final):
            if cut != end:
                return False
        elif dominance.is_new((marking, waiting, may_drop), cut, 0):
            aim = letter[waiting[0]] if waiting else FINISH
            # A log move can always go before the unobserved firings that precede it.
            edges = [(1, (NONE, NONE), marking, waiting[1:])] if waiting and may_drop else []
            for transition, label, target in () if aim == UNKNOWN else graph.firings(marking, aim):
                edges.append((label != SILENT, (transition, NONE), target, waiting))
                if (event := next((e for e in waiting if letter[e] == label), None)) is not None:
                    edges.append((0, (transition, event), target, tuple(e for e in waiting if e != event)))
            edits = edits_left(marking, waiting)
            for cost, step, target, rest in edges:
                if edits_left(target, rest) == edits - cost:
                    stack.append((target, rest, dominance.after(cut, step), rest != waiting))
    return False
