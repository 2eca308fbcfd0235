"""What a net's picture can show on top of the net: what checked cases did, or one moment of a run."""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from tpnlang.model.alignment import Alignment, Move
from tpnlang.model.blame import worst_off_time
from tpnlang.model.firing_rule import TokenGame
from tpnlang.model.net import Net
from tpnlang.model.numbered_net import number_net
from tpnlang.render.pictures.captions import MoveStatus, status_of, typical_duration
from tpnlang.report.totals import Tally


class TransitionUsage(NamedTuple):
    firings: int = 0
    """How often the aligned runs fire the transition, missing events included."""
    events: int = 0
    """The events that its shares are of: its activity's, or its own where a label repeats."""
    late: int = 0
    early: int = 0
    missing: int = 0
    unexpected: int = 0
    """Events with its label that no transition took; 0 where a label repeats."""
    label_repeats: bool = False
    wait: str = ""
    """The median time from being enabled to being observed, in words."""


class NetUsage(NamedTuple):
    transitions: tuple[TransitionUsage, ...]
    """The usage of each transition, in the net's order."""
    other_unexpected: tuple[tuple[str, int], ...] = ()
    """The unexpected events that belong to no one transition, by label, the commonest first."""


def usage_of(net: Net, tallies: Sequence[Tally], waits: Mapping[str, Fraction] | None = None) -> NetUsage:
    """`waits` are those of `transition_waits`."""
    if net.accepts_any_activity:
        return NetUsage(())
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
        wait = typical_duration(net, waits[name], tallies[0].calendar) if waits and name in waits else ""
        used.append(TransitionUsage(firings, events, late, early, missing, extra, labels[label] > 1, wait))
    return NetUsage(tuple(used), tuple((+unexpected).most_common()))


class EnabledTransition(NamedTuple):
    """The clock and the window of an enabled transition, in the net's unit."""

    clock: Fraction
    """How long it has been enabled."""
    opens_in: Fraction
    """The time until it may fire; 0 if it may now."""
    closes_in: Fraction | None
    """The time until its upper bound or, under strong semantics, any enabled one's; negative if past."""


class NetState(NamedTuple):
    """One moment of a run. Places and transitions are given by name."""

    tokens: Mapping[str, int]
    enabled: Mapping[str, EnabledTransition]
    taken: Mapping[str, MoveStatus]
    """The status of each fired transition; of several firings, that of the last that deviated."""
    calendar: bool = False
    """Whether times are dates."""


def state_after(
    net: Net, alignment: Alignment, events: int, calendar: bool = False, now: Fraction | None = None
) -> NetState:
    """The aligned run once the first `events` events have happened. Clocks are read then, or at `now`."""
    if net.accepts_any_activity:
        return NetState({}, {}, {}, calendar)
    structure = number_net(net)
    game, times = TokenGame(structure), [alignment.origin]
    number = {transition.name: index for index, transition in enumerate(net.transitions)}
    taken: dict[str, MoveStatus] = {}
    off_time = worst_off_time(net, alignment)
    for move in _moves_until(alignment, events):
        if move.transition and move.aligned is not None:
            game.fire(number[move.transition.name])
            times.append(move.aligned)
            status = status_of(move, off_time)
            if status not in ("fits", "moved") or move.transition.name not in taken:
                taken[move.transition.name] = "fits" if status == "moved" else status
    time = times[-1] if now is None else max(now, times[-1])
    clocks = {net.transitions[index]: time - times[start] for index, start in game.started.items()}
    left = {t: t.interval.upper - clock for t, clock in clocks.items() if t.interval.upper is not None}
    soonest = min(left.values(), default=None)
    enabled = {
        t.name: EnabledTransition(
            clock, max(Fraction(0), t.interval.lower - clock), soonest if structure.strong else left.get(t)
        )
        for t, clock in clocks.items()
    }
    tokens = {place: game.tokens[index] for index, place in enumerate(net.places) if index in game.tokens}
    return NetState(tokens, enabled, taken, calendar)


def _moves_until(alignment: Alignment, events: int) -> list[Move]:
    """Returns the moves of the first `events` events, and all that they depend on."""
    moves = alignment.moves
    needed = {index for index, move in enumerate(moves) if move.kind == "sync" and (move.event or 0) < events}
    last = max(needed, default=-1)
    for index in range(last, -1, -1):
        if index in needed:
            needed.update(moves[index].predecessors)
    return [move for index, move in enumerate(moves[: last + 1]) if alignment.fixed_order or index in needed]
