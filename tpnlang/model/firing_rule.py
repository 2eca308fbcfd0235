"""The firing rule: the authority on which timed runs are valid.

Firings are numbered from 1; number 0 is the origin.
"""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from typing import Any, Literal, NamedTuple, TypeVar

from tpnlang.model.alignment import InternalError
from tpnlang.model.numbered_net import NumberedNet

ORIGIN = 0
_Place = TypeVar("_Place")


def take(tokens: dict[_Place, int], arcs: Iterable[tuple[_Place, int]]) -> None:
    """Removes tokens. An emptied place is dropped, so that equal markings are equal dictionaries."""
    for place, weight in arcs:
        tokens[place] -= weight
        if not tokens[place]:
            del tokens[place]


def put(tokens: dict[_Place, int], arcs: Iterable[tuple[_Place, int]]) -> None:
    for place, weight in arcs:
        tokens[place] = tokens.get(place, 0) + weight


class TokenGame:
    """A marking, and for each enabled transition the firing that started its clock."""

    def __init__(self, structure: NumberedNet) -> None:
        self.structure = structure
        self.tokens = dict(structure.initial)
        self.started = dict.fromkeys(structure.initially_enabled, ORIGIN)
        self.firings = 0

    def fire(self, transition: int) -> list[tuple[int, int]]:
        """Fires a transition, and returns the clocks that stop or restart, as (transition, its start)."""
        structure, tokens, started = self.structure, self.tokens, self.started
        is_enabled = structure.is_enabled
        self.firings += 1
        stopped = [(transition, started.pop(transition))]
        touched: list[int] = []
        take(tokens, structure.inputs[transition])
        for place, _ in structure.inputs[transition]:
            touched += structure.watchers[place]
        for other in touched:
            if other in started and not is_enabled(other, tokens):
                stopped.append((other, started.pop(other)))
        touched = touched if structure.testers else [transition]
        put(tokens, structure.outputs[transition])
        for place, _ in structure.outputs[transition]:
            touched += structure.watchers[place]
        for other in touched:
            if is_enabled(other, tokens):
                started.setdefault(other, self.firings)
            elif other in started:
                stopped.append((other, started.pop(other)))
        return stopped

    def copy(self) -> "TokenGame":
        twin = copy(self)
        twin.tokens, twin.started = dict(self.tokens), dict(self.started)
        return twin

    @property
    def is_final(self) -> bool:
        return self.structure.final is None or self.tokens == self.structure.final


class TransitionClock(NamedTuple):
    """The clock of `transition`, started by the firing `start`, as read at the firing `end`."""

    transition: int
    start: int
    end: int


class Schedule(NamedTuple):
    """Every clock that the firing rule reads during one firing sequence."""

    fired: list[TransitionClock]
    urgent: list[TransitionClock]
    """The clocks whose upper bounds time may not pass, each at the last firing that it binds."""
    outranking: list[TransitionClock]
    """Enabled transitions that rank above the one fired at `end`."""


def schedule(structure: NumberedNet, sequence: Sequence[int]) -> Schedule:
    game = TokenGame(structure)
    started, is_urgent, higher = game.started, structure.urgent, structure.higher
    fired, urgent, outranking = [], [], []
    for firing, transition in enumerate(sequence, 1):
        if transition not in started:
            raise InternalError(f"`{structure.net.transitions[transition].name}` is fired but not enabled")
        fired.append(TransitionClock(transition, started[transition], firing))
        if transition in higher:
            outranking += [TransitionClock(t, started[t], firing) for t in higher[transition] if t in started]
        for other, start in game.fire(transition):
            if is_urgent[other] and other != transition:
                urgent.append(TransitionClock(other, start, firing))
    last = len(sequence)
    urgent += [
        TransitionClock(t, start, last) for t, start in started.items() if is_urgent[t] and start < last
    ]
    return Schedule(fired, urgent, outranking)


FiringRequirement = Literal["interval", "order", "upper bound", "priority"]


def firing_requirements(
    structure: NumberedNet, clocks: Schedule, times: Sequence[Any], scale: int
) -> Iterator[tuple[FiringRequirement, TransitionClock, Any]]:
    """Every condition of the firing rule, and whether it is broken.

    `times` holds whole ticks for the origin and each firing: integers, or one array entry a case.
    """
    first, last = structure.bounds(scale)

    def outside(clock: TransitionClock) -> Any:
        value, upper = times[clock.end] - times[clock.start], last[clock.transition]
        early = value < first[clock.transition]
        return early if upper is None else early | (value > upper)

    for clock in clocks.fired:
        yield "interval", clock, outside(clock)
        yield "order", clock, times[clock.end] < times[clock.end - 1]
    for clock in clocks.urgent:
        yield "upper bound", clock, times[clock.end] - times[clock.start] > last[clock.transition]
    for clock in clocks.outranking:
        yield "priority", clock, outside(clock) ^ True
