"""The causal process of an aligned trace as a net of its own, for the formats that hold nets."""

from collections import defaultdict, deque
from dataclasses import dataclass, replace

from tpnlang.formats.nets.draft import unique_names
from tpnlang.model.alignment import Alignment
from tpnlang.model.net import Net, Transition


@dataclass
class Condition:
    """Tokens that one move put into a place and one move took. None is the origin, or the end of the run."""

    place: str
    tokens: int
    producer: int | None
    consumer: int | None = None


def conditions_of(net: Net, alignment: Alignment) -> list[Condition]:
    """Where a place holds several tokens, the oldest are taken first."""
    conditions = [Condition(place, tokens, None) for place, tokens in net.initial]
    waiting: defaultdict[str, deque[Condition]] = defaultdict(deque)
    for condition in conditions:
        waiting[condition.place].append(condition)
    for index, move in enumerate(alignment.moves):
        if move.transition is None:
            continue
        for place, needed in move.transition.inputs:
            while needed:
                oldest = waiting[place].popleft()
                if oldest.tokens > needed:
                    conditions.append(replace(oldest, tokens=oldest.tokens - needed))
                    waiting[place].appendleft(conditions[-1])
                    oldest.tokens = needed
                oldest.consumer = index
                needed -= oldest.tokens
        for place, tokens in move.transition.outputs:
            conditions.append(Condition(place, tokens, index))
            waiting[place].append(conditions[-1])
    return conditions


def occurrence_net(net: Net, name: str, alignment: Alignment) -> Net:
    """One transition for each firing and one place for each condition, with no choice and no cycle."""
    fired = {index: move.transition for index, move in enumerate(alignment.moves) if move.transition}
    conditions = conditions_of(net, alignment)
    conditions += _order_without_tokens(alignment, conditions)
    places = unique_names(dict(enumerate(condition.place for condition in conditions)))
    taken: defaultdict[int | None, list[tuple[str, int]]] = defaultdict(list)
    given: defaultdict[int | None, list[tuple[str, int]]] = defaultdict(list)
    for place, condition in zip(places.values(), conditions, strict=True):
        taken[condition.consumer].append((place, condition.tokens))
        given[condition.producer].append((place, condition.tokens))
    names = unique_names({index: transition.name for index, transition in fired.items()})
    transitions = tuple(
        Transition(names[index], t.label, t.interval, tuple(taken[index]), tuple(given[index]))
        for index, t in fired.items()
    )
    initial, final = tuple(given[None]), tuple(taken[None])
    return replace(net, name=name, transitions=transitions, initial=initial, final=final, priorities=())


def _order_without_tokens(alignment: Alignment, conditions: list[Condition]) -> list[Condition]:
    """A firing may wait for another through a read or inhibitor arc, or take no token at all."""
    linked = {(condition.producer, condition.consumer) for condition in conditions}
    return [
        Condition("start" if cause is None else "order", 1, cause, index)
        for index, move in enumerate(alignment.moves)
        if move.transition
        for cause in move.predecessors or (() if move.transition.inputs else (None,))
        if (cause, index) not in linked
    ]
