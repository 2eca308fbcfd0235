"""Infers what a process model leaves unsaid: where its runs begin and end, and the order of its steps."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

from tpnlang.formats.nets.draft import NetDraft, TransitionDraft, unique_names
from tpnlang.formats.nets.graph_order import flow_order
from tpnlang.source.diagnostic import Span
from tpnlang.source.phrases import listed

TokenPlaces = tuple[int, ...]
"""The numbers of the marked places in order, each repeated as often as it has tokens."""

MAX_MARKINGS = 20_000
TOKEN_CAP = 16
"""The most tokens that the search allows in one place."""
_ANYWHERE = -1
"""Stands for the input of a step that has none."""

_MAX_ENDINGS = 100
"""The most final markings that are inferred, since each costs a silent step."""


class HasArcs(Protocol):
    @property
    def inputs(self) -> TokenPlaces: ...
    @property
    def outputs(self) -> TokenPlaces: ...


class TooManyMarkingsError(Exception):
    def __init__(self, crowded: int | None) -> None:
        self.crowded = crowded
        """The place with too many tokens, if that is the cause."""


def without_tokens(marking: TokenPlaces, taken: TokenPlaces) -> TokenPlaces | None:
    """Removes the tokens `taken` from a marking, or returns None if some are not there."""
    left = list(marking)
    try:
        for place in taken:
            left.remove(place)
    except ValueError:
        return None
    return tuple(left)


def reachable_markings(
    initial: TokenPlaces,
    steps: Sequence[HasArcs],
    exhaustive: bool = False,
    remains: Callable[[int, TokenPlaces], TokenPlaces | None] | None = None,
) -> list[TokenPlaces]:
    """Lists the markings reached when time is ignored: all if `exhaustive`, or else at least the dead ones.

    This is a depth-first search. Where some enabled steps all have the same inputs and nothing else takes
    those, it may fire only these. They form a persistent set, which no other step can disable, so every
    marking that enables nothing is still found, and parallel branches cost their sum and not their product.

    `remains(step, marking)` replaces the firing rule: the tokens that a step leaves, or None if it must wait.
    A search that passes its limits raises TooManyMarkingsError.
    """
    takers = defaultdict(list)
    for index, step in enumerate(steps):
        for place in set(step.inputs) or [_ANYWHERE]:
            takers[place].append(index)
    persistent = {
        place
        for place, group in takers.items()
        if not exhaustive
        and all(takers[other] == group for other in steps[group[0]].inputs)
        and all(steps[index].inputs == steps[group[0]].inputs for index in group)
    }

    def successors(marking: TokenPlaces, places: Iterable[int]) -> Iterator[TokenPlaces]:
        for index in dict.fromkeys(index for place in places for index in takers[place]):
            left = remains(index, marking) if remains else without_tokens(marking, steps[index].inputs)
            if left is not None:
                for place in steps[index].outputs:
                    if left.count(place) >= TOKEN_CAP:
                        raise TooManyMarkingsError(place)
                yield tuple(sorted(left + steps[index].outputs))

    found, stack = {initial: None}, [initial]
    while stack:
        marking = stack.pop()
        alone = (list(successors(marking, [place])) for place in marking if place in persistent)
        for following in next(filter(None, alone), None) or successors(marking, (*marking, _ANYWHERE)):
            if following not in found:
                found[following] = None
                stack.append(following)
        if len(found) > MAX_MARKINGS:
            raise TooManyMarkingsError(None)
    return list(found)


class _UntimedTransition(NamedTuple):
    inputs: TokenPlaces
    outputs: TokenPlaces


def guess_initial(draft: NetDraft, span: Span) -> None:
    transitions = draft.transitions.values()
    if any(draft.initial.values()) or not all(transition.inputs for transition in transitions):
        return
    filled, emptied = _filled_and_emptied(draft)
    sources = [place for place in draft.places if place in emptied and place not in filled]
    draft.initial = dict.fromkeys(sources, 1)
    outcome = f"assuming a token in each place that nothing fills: {listed(sources)}"
    draft.guess(span, f"the net has no initial marking; {outcome if sources else 'it starts empty'}")


def guess_final(draft: NetDraft, span: Span) -> None:
    filled, emptied = _filled_and_emptied(draft)
    sinks = [place for place in draft.places if place in filled and place not in emptied]
    everywhere = dict.fromkeys(sinks, 1)
    endings = _endings(draft, sinks) if len(sinks) > 1 else []
    if endings is None:
        endings = [*({sink: 1} for sink in sinks), everywhere]
    if endings and endings != [everywhere]:
        accept_final_markings(draft, endings, span)
        outcome = f"a run ends when its only tokens are in places that nothing empties: {listed(sinks, 'or')}"
    elif sinks:
        draft.final = everywhere
        outcome = f"assuming a token in each place that nothing empties: {listed(sinks)}"
    else:
        outcome = "a run may end anywhere"
    draft.guess(span, f"the net has no final marking; {outcome}")


def accept_final_markings(draft: NetDraft, endings: Sequence[dict[str, int]], span: Span) -> None:
    """Lets a run end in any of several markings, by a silent step from each to one final marking."""
    if len(endings) == 1:
        draft.final = endings[0]
        return
    end = _unused("end", draft.places)
    draft.places[end] = span
    draft.final = {end: 1}
    for ending in endings:
        name = _unused("end_" + "_".join(list(ending)[:3]), draft.transitions)
        draft.transitions[name] = TransitionDraft(name, None, span, inputs=ending, outputs={end: 1})


def sort_by_flow(draft: NetDraft) -> None:
    """Puts each transition after those that lead to it, since miners list them at random."""
    transitions = list(draft.transitions.values())
    marked_first = sorted(draft.places, key=lambda place: not draft.initial.get(place))
    places = {place: node for node, place in enumerate(marked_first)}
    edges: list[tuple[int, int]] = []
    for node, transition in enumerate(transitions, len(places)):
        edges += ((places[place], node) for place in transition.inputs)
        edges += ((node, places[place]) for place in transition.outputs)
    # Reversed, so that alternatives keep the order that they have in the file.
    order = flow_order(len(places) + len(transitions), reversed(edges))
    position = {node: index for index, node in enumerate(order)}
    ranked = sorted(
        enumerate(transitions, len(places)), key=lambda entry: position[entry[0]] if entry[1].inputs else -1
    )
    draft.transitions = {transition.name: transition for _, transition in ranked}


def _filled_and_emptied(draft: NetDraft) -> tuple[set[str], set[str]]:
    transitions = draft.transitions.values()
    return {p for t in transitions for p in t.outputs}, {p for t in transitions for p in t.inputs}


def _unused(name: str, taken: Mapping[str, object]) -> str:
    return unique_names(dict(enumerate([*taken, name])))[len(taken)]


def _endings(draft: NetDraft, sinks: list[str]) -> list[dict[str, int]] | None:
    """Lists the reachable markings with tokens only in the sinks, or returns None if there are too many."""
    places = list(draft.places)
    numbers = {place: number for number, place in enumerate(places)}

    def marking(tokens: dict[str, int]) -> TokenPlaces:
        if any(count > TOKEN_CAP for count in tokens.values()):
            raise TooManyMarkingsError(None)
        return tuple(sorted(numbers[place] for place, count in tokens.items() for _ in range(count)))

    try:
        steps = [
            _UntimedTransition(marking(t.inputs), marking(t.outputs)) for t in draft.transitions.values()
        ]
        found = reachable_markings(marking(draft.initial), steps)
    except TooManyMarkingsError:
        return None
    ends = {numbers[sink] for sink in sinks}
    endings = sorted(tokens for tokens in found if tokens and ends.issuperset(tokens))
    if len(endings) > _MAX_ENDINGS:
        return None
    return [dict(Counter(places[place] for place in tokens)) for tokens in endings]
