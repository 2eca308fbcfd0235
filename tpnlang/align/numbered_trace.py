"""A trace as the engines see it: numbered labels, and times in *ticks*, the whole unit that they count in."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from math import lcm
from typing import NamedTuple

from tpnlang.model.alignment import InternalError
from tpnlang.model.firing_rule import put, take
from tpnlang.model.interval import Interval
from tpnlang.model.numbered_net import NumberedNet, to_ticks
from tpnlang.model.time_scale import is_tie
from tpnlang.model.trace import Trace
from tpnlang.model.trace_verdicts import clock_runs

UNKNOWN = -2
"""The label of an event that no transition carries."""
NONE = -1

RunStep = tuple[int, int]
"""A transition and an event. A log move has NONE for the first, an unobserved firing for the second."""


class StartStop(NamedTuple):
    """The start and the stop of a deadline's clock: two events or, in a timing problem, two nodes."""

    deadline: int
    start: int
    stop: int
    switches: tuple[int, ...] = ()
    """What pauses and resumes the clock, in turn."""
    due: Fraction | None = None
    """The last time for the stop. Only `dated_deadlines` sets this, and `allowance`."""
    allowance: Interval | None = None
    """A closed interval that stands in for bounds that depend on dates."""

    @property
    def events(self) -> tuple[int, ...]:
        return self.start, *self.switches, self.stop


class Variant(NamedTuple):
    """All of a trace that does not depend on its times."""

    labels: tuple[int, ...]
    tied: tuple[bool, ...]
    """Whether each event may swap with the one before it."""
    partial: bool = False
    pairs: tuple[StartStop, ...] = ()


class Observation(NamedTuple):
    times: Sequence[int | None]
    origin: int | None
    scale: int
    """Ticks in one unit."""

    def at_nodes(self, steps: Sequence[RunStep]) -> list[int | None]:
        """The observed time of the origin and of each firing."""
        times = self.times
        return [self.origin, *(None if event == NONE else times[event] for t, event in steps if t != NONE)]


def variant_of(structure: NumberedNet, trace: Trace) -> Variant:
    events = trace.events
    labels = tuple(structure.label_number.get(event.label, UNKNOWN) for event in events)
    may_swap = trace.unordered_ties and not structure.is_deadlines_only
    tied = tuple(may_swap and is_tie(structure.net, trace, index) for index in range(len(events)))
    return Variant(labels, tied, trace.partial, pairs_of(structure, trace))


def pairs_of(structure: NumberedNet, trace: Trace) -> tuple[StartStop, ...]:
    return tuple(
        StartStop(number, start, stop, switches)
        for number, deadline in enumerate(structure.net.deadlines)
        for (start, stop, _, switches), _ in clock_runs(structure.net, deadline, trace)
        if stop is not None
    )


def matched_pairs(pairs: Sequence[StartStop], steps: Sequence[RunStep]) -> list[StartStop]:
    """Returns, in node numbers, the pairs whose events the steps all match."""
    if not pairs:
        return []
    node = {event: n for n, event in enumerate((event for t, event in steps if t != NONE), 1)}
    return [
        StartStop(number, node[start], node[stop], tuple(map(node.__getitem__, switches)), due, allowance)
        for number, start, stop, switches, due, allowance in pairs
        if start in node and stop in node and all(map(node.__contains__, switches))
    ]


def observe(structure: NumberedNet, trace: Trace, pairs: Sequence[StartStop] = ()) -> Observation:
    """The trace's times, in ticks that also make the own bounds of these pairs whole."""
    bounds = [bound for pair in pairs for bound in (pair.due, *(pair.allowance or ())[:2])]
    times = [trace.start, *(event.time for event in trace.events)]
    scale = lcm(structure.scale, *{time.denominator for time in (*times, *bounds) if time is not None})
    origin, *ticks = (None if time is None else to_ticks(time, scale) for time in times)
    return Observation(ticks, origin, scale)


def firings(steps: Sequence[RunStep]) -> list[int]:
    return [transition for transition, _ in steps if transition != NONE]


def count_edits(structure: NumberedNet, steps: Sequence[RunStep]) -> int:
    return sum(t == NONE or (event == NONE and structure.label[t] >= 0) for t, event in steps)


def verify_steps(structure: NumberedNet, variant: Variant, steps: Sequence[RunStep]) -> None:
    """Checks what the timed replay does not: each event is explained once, in order, by a whole run."""
    groups = list(accumulate(not tied for tied in variant.tied))
    events = [event for _, event in steps if event != NONE]
    if sorted(events) != list(range(len(groups))) or [groups[event] for event in events] != groups:
        raise InternalError("a run does not follow the trace's events")
    for transition, event in steps:
        if NONE not in (transition, event) and structure.label[transition] != variant.labels[event]:
            raise InternalError("an event is matched with another label's transition")
    tokens = defaultdict(int, structure.initial)
    for transition in firings(steps):
        put(tokens, structure.outputs[transition])
        take(tokens, structure.inputs[transition])
    if not variant.partial and structure.final is not None and dict(tokens) != structure.final:
        raise InternalError("a run does not reach the final marking")
