"""How long a running case can wait before it cannot finish without a late step, and which step that is.

Method. Label setting over the product of the net and the trace. The method is the project's own. A *label*
holds the earliest and the latest time at which each token can have come. It follows every prefix run with the
alignment's edits, and then the silent steps that may have fired since. A marking can wait until, under strong
semantics, the first bound of an enabled transition; under weak, until every step that could take some token
is past its bound. The answer is the longest of those waits.

Why it is right. Latest times ignore whatever else might hold a firing back, so no wait is ever understated.
A label is dropped only for one whose tokens can all come as early and as late. A loop of unobserved firings
that delays a token can delay it for ever.

Example. After `a` at 1, `silent x [0, 2]` enables `b [0, 3]`. Before `x`, the case can wait until 3, and
after it until 6. So `b` is due at 6.

Cost. O(states × labels²). Past a fixed size it gives up, and claims nothing. Times may be batched numbers.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from tpnlang.align.budget import OutOfStates, OutOfTime
from tpnlang.align.labels.astar import Product, ProductState
from tpnlang.align.labels.label_reachability import STUCK
from tpnlang.align.labels.reduced_markings import MarkingNode
from tpnlang.align.numbered_trace import NONE, Observation
from tpnlang.align.search import VariantSearch
from tpnlang.model.numbered_net import SILENT, NumberedNet

_MOST_STATES = 20_000
_STATES_AN_EVENT = 200
_ORIGIN = -1


class _TokenArrival(NamedTuple):
    """The earliest and the latest time at which a token can have come. None is no limit."""

    earliest: int | None
    latest: int | None
    event: int
    forks: Mapping[int, int | None] = {}
    """The unobserved forks behind the token, and how long after each it comes at most."""


def _plus(time: int | None, more: int | None) -> int | None:
    return None if time is None or more is None else time + more


def _no_earlier(latest: int | None, other: int | None) -> bool:
    return latest is None or (other is not None and latest >= other)


def _covers(wide: _TokenArrival | None, narrow: _TokenArrival) -> bool:
    return (
        wide is not None
        and _no_earlier(wide.latest, narrow.latest)
        and (wide.earliest is None or (narrow.earliest is not None and wide.earliest <= narrow.earliest))
        and all(f in narrow.forks and _no_earlier(most, narrow.forks[f]) for f, most in wide.forks.items())
    )


def _last_of(tokens: Sequence[_TokenArrival]) -> _TokenArrival:
    """Returns the arrival of the last of these tokens."""
    last = tokens[0]
    for token in tokens[1:]:
        known = [each.earliest for each in (last, token) if each.earliest is not None]
        forks = {}
        for fork in {*last.forks, *token.forks}:
            one, other = last.forks.get(fork), token.forks.get(fork)
            forks[fork] = one if _no_earlier(one, other) else other
        last = last if _no_earlier(last.latest, token.latest) else token
        last = last._replace(earliest=max(known, default=None), forks=forks)
    return last


def _forgetting(token: _TokenArrival, fork: int) -> _TokenArrival:
    return token._replace(forks={each: most for each, most in token.forks.items() if each != fork})


def _forked_by(token: _TokenArrival, fork: int, time: int) -> _TokenArrival:
    """Narrows the token's arrival, once an event has shown that the fork fired by this time."""
    if (latest := _plus(time, token.forks.get(fork))) is None or _no_earlier(latest, token.latest):
        return token
    return token._replace(latest=latest if token.earliest is None else max(latest, token.earliest))


class DueTransition(NamedTuple):
    transition: int
    event: int
    """The last event behind the transition's enabling, or NONE for the origin."""
    enabled: int
    """The latest time, in ticks, at which the transition was enabled."""


_Arrivals = dict[int, _TokenArrival]
_Trail = dict[Hashable, _Arrivals]
"""The labels on the way since the last event."""


def can_fall_due(structure: NumberedNet) -> bool:
    return any(t.label is not None and t.interval.upper is not None for t in structure.net.transitions)


def due_step(
    search: VariantSearch, observation: Observation, edits: int, on_time: bool, check: Callable[[], None]
) -> DueTransition | None:
    """Finds the due step, or None if the case can wait for ever. If `on_time`, late runs do not count."""
    most = _MOST_STATES + _STATES_AN_EVENT * len(observation.times)
    with suppress(OutOfTime):
        if can_fall_due(search.structure) and search.product.explore(edits, check, most):
            return _WaitSearch(search.product, observation, on_time, most, check).longest_wait(edits)
    return None


class _WaitSearch:
    def __init__(
        self, product: Product, observation: Observation, on_time: bool, most: int, check: Callable[[], None]
    ) -> None:
        self._product, self._graph, self._structure = product, product.graph, product.graph.structure
        self._observation, self._on_time, self._left, self._check = observation, on_time, most, check
        self._first, self._last = self._structure.bounds(observation.scale)
        self._labels: dict[Hashable, list[_Arrivals]] = {}

    def longest_wait(self, edits: int) -> DueTransition | None:
        longest, structure = None, self._structure
        for end in self._ends(edits):
            stack: list[tuple[MarkingNode, int, _Arrivals, _Trail]] = [(*end, {})]
            while stack:
                marking, left, tokens, trail = stack.pop()
                is_stuck = structure.final is not None and marking.required >= STUCK
                if is_stuck or not self._is_new((marking, left), tokens, trail):
                    continue
                if (found := self._wait(marking, tokens)) is None:
                    return None
                due, steps = found
                longest = max(longest or due, due, key=self._time_of)
                # Only a firing that bears on these steps can lengthen the wait.
                for transition, label, after in self._graph.firings(marking, steps):
                    spare = left - (label != SILENT)
                    if spare >= 0 and (fired := self._fire(marking, after, tokens, transition, NONE)):
                        stack.append((after, spare, fired, {**trail, (marking, left): tokens}))
        return longest

    def _ends(self, edits: int) -> Iterator[tuple[MarkingNode, int, _Arrivals]]:
        """The labels after the last event, each with the edits that it has left for model moves."""
        product, origin = self._product, self._observation.origin
        to_go = product.to_go(edits, self._check)
        first = _TokenArrival(origin, origin, NONE, {_ORIGIN: 0} if origin is None else {})
        stack: list[tuple[ProductState, int, _Arrivals, _Trail]] = [
            (product.start, edits, dict.fromkeys(self._structure.initial, first), {})
        ]
        while stack:
            state, left, tokens, trail = stack.pop()
            if not self._is_new((state, left), tokens, trail):
                continue
            if state.is_goal:
                yield state.marking, left, dict(tokens)
            for cost, (transition, event), target in reversed(state.edges or ()):
                if cost + to_go.get(target, left + 1) > left:
                    continue
                if transition == NONE:
                    stack.append((target, left - cost, dict(tokens), {}))
                elif fired := self._fire(state.marking, target.marking, tokens, transition, event):
                    onward = {**trail, (state, left): tokens} if event == NONE else {}
                    stack.append((target, left - cost, fired, onward))

    def _is_new(self, key: Hashable, tokens: _Arrivals, trail: _Trail) -> bool:
        """Records the label. If it closes a loop, first frees the tokens that the loop delays."""
        self._check()
        self._left -= 1
        if self._left < 0:
            raise OutOfStates
        for place, before in trail.get(key, {}).items():
            if place in tokens and not _no_earlier(before.latest, tokens[place].latest):
                tokens[place] = _TokenArrival(before.earliest, None, before.event)
        others = self._labels.setdefault(key, [])
        if any(all(_covers(other.get(place), token) for place, token in tokens.items()) for other in others):
            return False
        others.append(tokens)
        return True

    def _enabling(self, transition: int, tokens: _Arrivals) -> _TokenArrival:
        structure = self._structure
        arcs = (*structure.needs[transition], *structure.inhibitors[transition])
        return _last_of([tokens[place] for place, _ in arcs if place in tokens])

    def _fire(
        self, marking: MarkingNode, after: MarkingNode, tokens: _Arrivals, transition: int, event: int
    ) -> _Arrivals | None:
        """Returns the arrivals after a firing, or None if the case is on time and the firing is not."""
        structure, enabled, tokens = self._structure, self._enabling(transition, tokens), dict(tokens)
        limit = structure.limit[transition] if self._graph.causal else transition
        # Open bounds count as closed, since a firing may come as near them as it likes.
        least = self._first[transition] - structure.intervals[transition].lower_open
        most = _plus(self._last[limit], structure.intervals[limit].upper_open)
        earliest, latest = _plus(enabled.earliest, least), _plus(enabled.latest, most)
        if (time := None if event == NONE else self._observation.times[event]) is None:
            forks = {fork: _plus(offset, most) for fork, offset in enabled.forks.items()}
            if len(after.tokens) > 1 and (earliest is None or latest is None or earliest < latest):
                tokens = {place: _forgetting(token, transition) for place, token in tokens.items()}
                forks[transition] = 0
            made = _TokenArrival(earliest, latest, enabled.event if event == NONE else event, forks)
        elif self._on_time and not (_no_earlier(latest, time) and (earliest is None or earliest <= time)):
            return None
        else:
            made = _TokenArrival(time, time, event)
            for fork in enabled.forks:
                tokens = {place: _forked_by(token, fork, time) for place, token in tokens.items()}
        taken = dict(structure.inputs[transition])
        for place in {*taken, *dict(structure.outputs[transition])}:
            stays = marking.tokens.get(place, 0) > taken.get(place, 0)
            if place not in after.tokens:
                # An emptied place starts the clocks that it inhibited.
                tokens[place] = _TokenArrival(None, made.latest, made.event)
                if not structure.testers and len(tokens) > 1:
                    del tokens[place]
            elif not stays:
                tokens[place] = made
            elif place in taken or _counts_matter(structure, place):
                tokens[place] = _last_of([tokens[place], made])._replace(earliest=None, forks={})
        return tokens

    def _wait(self, marking: MarkingNode, tokens: _Arrivals) -> tuple[DueTransition, frozenset[int]] | None:
        """The step that ends the marking's wait, and all whose bounds decide that."""
        structure, final = self._structure, self._structure.final or {}
        if structure.final is not None and marking.is_final:
            return None
        dues = {
            t: DueTransition(t, enabled.event, enabled.latest)
            for t in structure.enabled(marking.tokens)
            if self._last[t] is not None and (enabled := self._enabling(t, tokens)).latest is not None
        }
        surplus = (place for place, count in sorted(marking.tokens.items()) if count > final.get(place, 0))
        groups = (
            [[t] for t in dues]
            if structure.strong
            else [_steps_that_decide_wait(structure, marking, p) for p in surplus]
        )
        waits = [
            (max((dues[t] for t in group), key=self._time_of), frozenset(group))
            for group in groups
            if group and all(t in dues for t in group)
        ]
        return min(waits, key=lambda wait: self._time_of(wait[0]), default=None)

    def _time_of(self, due: DueTransition) -> tuple[int, bool]:
        """Returns when a step falls due, as a sort key. Of two that tie, the visible one is the later."""
        transition = due.transition
        return due.enabled + (self._last[transition] or 0), self._structure.label[transition] != SILENT


def _counts_matter(structure: NumberedNet, place: int) -> bool:
    """Whether a further token on a marked place can start a clock."""
    return any(
        p == place and weight > 1 for t in structure.watchers[place] for p, weight in structure.needs[t]
    )


@lru_cache(maxsize=4096)
def _steps_that_decide_wait(structure: NumberedNet, marking: MarkingNode, place: int) -> list[int]:
    """The place's consumers, and the steps that could restart the clock of one by enabling it anew."""
    takers = list(structure.consumers[place])
    for taker in takers:
        refilled = (
            p for p, _ in structure.needs[taker] if p != place and _can_refill(structure, marking, p, place)
        )
        others = [t for p in refilled for t in structure.consumers[p]]
        others += (t for p, _ in structure.inhibitors[taker] for t in structure.producers[p])
        takers += (t for t in dict.fromkeys(others) if t not in takers)
    return takers


def _can_refill(structure: NumberedNet, marking: MarkingNode, place: int, untouched: int) -> bool:
    """Whether, going by the arcs, a place can be emptied and marked again while another keeps its token."""
    barred = set(structure.consumers[untouched])
    takers = [t for t in structure.consumers[place] if t not in barred]
    marked = set(marking.tokens) - {place} | {p for t in takers for p, _ in structure.outputs[t]}
    queue = list(marked)
    for each in queue:
        for transition in set(structure.consumers[each]) - barred:
            if all(p in marked for p, _ in structure.inputs[transition]):
                queue += (new := dict(structure.outputs[transition]).keys() - marked)
                marked |= new
    return place in marked
