"""Proofs that no place of a net ever holds two tokens."""

from collections import deque
from collections.abc import Iterator

from tpnlang.model.firing import TokenGame
from tpnlang.model.structure import Structure

_MOST_PAIRS = 2_000_000
_MOST_MARKINGS = 3_000


def is_known_safe(structure: Structure) -> bool:
    """False also where the proof would take too long."""
    if any(count > 1 for count in structure.initial.values()):
        return False
    if any(weight > 1 for arcs in (*structure.inputs, *structure.outputs) for _, weight in arcs):
        return _is_safe_by_search(structure)
    if len(structure.initial) <= 1 and all(len(outputs) <= 1 for outputs in structure.outputs):
        return True
    if all(len(ts) + (place in structure.initial) <= 1 for place, ts in enumerate(structure.producers)):
        return True
    return _is_safe_by_concurrency(structure) or _is_safe_by_search(structure)


def set_bits(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def _is_safe_by_concurrency(structure: Structure) -> bool:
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


def _is_safe_by_search(structure: Structure) -> bool:
    queue, seen = deque([TokenGame(structure)]), {frozenset(structure.initial)}
    while queue and len(seen) < _MOST_MARKINGS:
        game = queue.popleft()
        for transition in game.started:
            after = game.copy()
            after.fire(transition)
            if any(count > 1 for count in after.tokens.values()):
                return False
            if (marking := frozenset(after.tokens)) not in seen:
                seen.add(marking)
                queue.append(after)
    return not queue
