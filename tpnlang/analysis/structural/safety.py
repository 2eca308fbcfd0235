"""Proofs that a net is safe, so that no place ever holds two tokens; and the marking graph of such a net.

Three sufficient tests are tried, the cheapest first. The first is the project's own.

1. Shares, in near linear time: an invariant that gives each place a part of a line. A fork of [0, 1) gives
   its outputs [0, ½) and [½, 1). Two tokens in one place would hold the same part, and no firing allows that.
2. The structural concurrency relation, in O(places²) pairs: a superset of the pairs that are marked together.
3. A search of the markings, up to a fixed amount of work.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from tpnlang.model.firing_rule import TokenGame
from tpnlang.model.numbered_net import NumberedNet

_MOST_WORK_FOR_A_GRAPH = 400_000
"""The limit on markings times transitions in a marking graph."""
_MOST_MARKINGS = 4096
_MOST_TOKENS = 14
"""A marking with more tokens nearly always means too many markings, so the search gives up at once."""

_MOST_PAIRS = 2_000_000
_MOST_WORK = 300_000
"""The limit on a search for an unsafe marking: marked places and running clocks, summed over all firings."""
Share = list[tuple[Fraction, Fraction]]


class MarkingGraph(NamedTuple):
    """Markings are numbered as they are found, from 0 for the initial one."""

    masks: list[int]
    numbers: dict[int, int]
    """The number of each marking, by its mask."""
    edges: list[list[tuple[int, int]]]
    """From each marking: a transition, and the marking that it leads to."""


def mask_of(members: Iterable[int]) -> int:
    return sum(1 << member for member in members)


def set_bits(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def marking_graph(structure: NumberedNet, transitions: list[int]) -> MarkingGraph | None:
    """The untimed reachability graph of these transitions, in a safe net with no read or inhibitor arcs.

    It is a breadth-first search, with a marking as a bit mask of places, in O(markings × transitions). It
    gives None past 4,096 markings, and sooner for over about 100 transitions or for a marking of over 14
    tokens.
    """
    if len(transitions) ** 2 > _MOST_WORK_FOR_A_GRAPH:
        return None
    arcs = [(t, mask_of(dict(structure.inputs[t])), mask_of(dict(structure.outputs[t]))) for t in transitions]
    masks = [mask_of(structure.initial)]
    numbers, edges = {masks[0]: 0}, []
    most = min(_MOST_MARKINGS, _MOST_WORK_FOR_A_GRAPH // (len(arcs) or 1))
    for mask in masks:
        if len(masks) > most or mask.bit_count() > _MOST_TOKENS:
            return None
        firings = []
        for transition, taken, given in arcs:
            if mask & taken == taken:
                if (after := mask ^ taken | given) not in numbers:
                    numbers[after] = len(masks)
                    masks.append(after)
                firings.append((transition, numbers[after]))
        edges.append(firings)
    return MarkingGraph(masks, numbers, edges)


def is_known_safe(structure: NumberedNet) -> bool:
    """Whether the net is proven safe. It is False also where the proof would take too long."""
    if any(count > 1 for count in structure.initial.values()):
        return False
    if any(weight > 1 for arcs in (*structure.inputs, *structure.outputs) for _, weight in arcs):
        return _is_safe_by_search(structure)
    return (
        _is_safe_by_shares(structure) or _is_safe_by_concurrency(structure) or _is_safe_by_search(structure)
    )


def _is_safe_by_shares(structure: NumberedNet) -> bool:
    """Gives each place a part of a line, such that firings only divide and pass on what they take.

    Tokens then never hold overlapping parts. This takes near-linear time, and suits block-structured nets.
    """
    shares = {place: [(Fraction(n), Fraction(n + 1))] for n, place in enumerate(structure.initial)}
    lacking = [len(inputs) for inputs in structure.inputs]
    queue = list(shares)
    for place in queue:
        for transition in structure.consumers[place]:
            lacking[transition] -= 1
            if lacking[transition]:
                continue
            taken = _union([part for each, _ in structure.inputs[transition] for part in shares[each]])
            outputs = [each for each, _ in structure.outputs[transition]]
            if shares.keys().isdisjoint(outputs):
                queue += outputs
                shares.update(zip(outputs, _divide(taken, len(outputs)), strict=True))
            elif len(outputs) != 1 or _union([*taken, *shares[outputs[0]]]) != taken:
                return False
    return True


def _union(parts: Share) -> Share:
    merged: Share = []
    for low, high in sorted(parts):
        if merged and low <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(high, merged[-1][1])
        else:
            merged.append((low, high))
    return merged


def _divide(share: Share, count: int) -> list[Share]:
    if count == 1:
        return [share]
    steps = [(low, (high - low) / count) for low, high in share] if count else []
    return [[(low + n * step, low + (n + 1) * step) for low, step in steps] for n in range(count)]


def _is_safe_by_concurrency(structure: NumberedNet) -> bool:
    """Over-approximates which places are marked together, and finds no place together with itself."""
    together = [0] * structure.places
    initial = sum(1 << place for place in structure.initial)
    for place in structure.initial:
        together[place] = initial ^ (1 << place)
    reached, pairs = set(structure.initial), 0
    queue = dict.fromkeys(structure.initially_enabled)
    while queue and pairs < _MOST_PAIRS:
        transition, _ = queue.popitem()
        inputs = [place for place, _ in structure.inputs[transition]]
        taken, beside = sum(1 << place for place in inputs), -1
        for place in inputs:
            beside &= together[place] | (1 << place) if place in reached else 0
        if beside & taken != taken:
            continue
        beside ^= taken
        given = sum(1 << place for place, _ in structure.outputs[transition])
        if beside & given:
            return False
        for place, _ in structure.outputs[transition]:
            new = (beside | given ^ (1 << place)) & ~together[place]
            if new or place not in reached:
                reached.add(place)
                together[place] |= new
                queue.update(dict.fromkeys(structure.consumers[place]))
            for other in set_bits(new):
                together[other] |= 1 << place
                queue.update(dict.fromkeys(structure.consumers[other]))
                pairs += 1
    return not queue


def _is_safe_by_search(structure: NumberedNet) -> bool:
    queue, seen = deque([TokenGame(structure)]), {frozenset(structure.initial)}
    work = 0
    while queue:
        game = queue.popleft()
        work += len(game.started) * (len(game.tokens) + len(game.started))
        if work > _MOST_WORK:
            return False
        for transition in game.started:
            after = game.copy()
            after.fire(transition)
            if any(count > 1 for count in after.tokens.values()):
                return False
            if (marking := frozenset(after.tokens)) not in seen:
                seen.add(marking)
                queue.append(after)
    return True
