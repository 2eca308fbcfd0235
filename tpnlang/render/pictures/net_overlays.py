"""What checked cases did in a net, for its picture.

One moment of a run, for the picture of its net.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from tpnlang.model.alignment import Alignment, Move
from tpnlang.model.firing_rule import TokenGame
from tpnlang.model.net import Net
from tpnlang.model.numbered_net import structure_of
from tpnlang.render.pictures.captions import Status, status_of
from tpnlang.report.tally import Tally


class TransitionUsage(NamedTuple):
    firings: int = 0
    """In the aligned runs, so with the missing events."""
    events: int = 0
    """What its shares are of: its activity's events, as in the tables, or its own where a label repeats."""
    late: int = 0
    early: int = 0
    missing: int = 0
    unexpected: int = 0
    """Events with its label that no transition took. Where a label repeats, they count as strays."""
    label_repeats: bool = False


class Usage(NamedTuple):
    transitions: tuple[TransitionUsage, ...]
    """In the net's order."""
    strays: tuple[tuple[str, int], ...] = ()
    """The unexpected events that belong to no one transition, by label, the commonest first."""


def usage_of(net: Net, tallies: Sequence[Tally]) -> Usage:
    if net.accepts_any_activity:
        return Usage(())
    labels = Counter(transition.label for transition in net.transitions)
    observed, unexpected = Counter[str](), Counter[str]()
    for activity in (activity for tally in tallies for activity in tally.activities):
        observed[activity.label] += activity.events
        unexpected[activity.label] += activity.unexpected
    used = []
    for name, label, *_ in net.transitions:
        counted = [tally for tally in tallies if name in tally.transitions]
        matched, late, early = (sum(tally.transitions[name][n] for tally in counted) for n in range(3))
        firings = sum(tally.firings[name] for tally in counted)
        events, extra = matched, 0
        if label is not None and labels[label] == 1:
            events, extra = observed[label], unexpected.pop(label, 0)
        missing = 0 if label is None else firings - matched
        used.append(TransitionUsage(firings, events, late, early, missing, extra, labels[label] > 1))
    return Usage(tuple(used), tuple((+unexpected).most_common()))


class Enabled(NamedTuple):
    """In the net's unit."""

    clock: Fraction
    """How long it has been enabled."""
    opens_in: Fraction
    """0 if it may fire now."""
    closes_in: Fraction | None
    """By its own bound or, under strong semantics, any enabled one's. Negative if that has passed."""


class NetState(NamedTuple):
    """Places and transitions are given by name."""

    tokens: Mapping[str, int]
    enabled: Mapping[str, Enabled]
    taken: Mapping[str, Status]
    """Of a transition that fired several times, the last firing that deviated."""
    calendar: bool = False
    """Whether times are dates."""


def state_after(
    net: Net, alignment: Alignment, events: int, calendar: bool = False, now: Fraction | None = None
) -> NetState:
    """The aligned run once the first `events` events have happened. Clocks are read then, or at `now`."""
    if net.accepts_any_activity:
        return NetState({}, {}, {}, calendar)
    structure = structure_of(net)
    game, times = TokenGame(structure), [alignment.origin]
    number = {transition.name: index for index, transition in enumerate(net.transitions)}
    taken: dict[str, Status] = {}
    for move in _moves_until(alignment, events):
        if move.transition and move.aligned is not None:
            game.fire(number[move.transition.name])
            times.append(move.aligned)
            if status_of(move) != "fits" or move.transition.name not in taken:
                taken[move.transition.name] = status_of(move)
    time = times[-1] if now is None else max(now, times[-1])
    clocks = {net.transitions[index]: time - times[start] for index, start in game.started.items()}
    left = {t: t.interval.upper - clock for t, clock in clocks.items() if t.interval.upper is not None}
    soonest = min(left.values(), default=None)
    enabled = {
        t.name: Enabled(
            clock, max(Fraction(0), t.interval.lower - clock), soonest if structure.strong else left.get(t)
        )
        for t, clock in clocks.items()
    }
    tokens = {place: game.tokens[index] for index, place in enumerate(net.places) if index in game.tokens}
    return NetState(tokens, enabled, taken, calendar)


def _moves_until(alignment: Alignment, events: int) -> list[Move]:
    """The moves of those events, and all that they depend on."""
    moves = alignment.moves
    needed = {index for index, move in enumerate(moves) if move.kind == "sync" and (move.event or 0) < events}
    last = max(needed, default=-1)
    for index in range(last, -1, -1):
        if index in needed:
            needed.update(moves[index].predecessors)
    return [move for index, move in enumerate(moves[: last + 1]) if alignment.fixed_order or index in needed]
