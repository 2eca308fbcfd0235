"""A stopwatch: one more clock on the zones, which events start and read.

This is the usual observer construction: the stopwatch never holds a run back, so the runs stay the same.
`reading_range` finds its least and greatest reading over all runs, and `run_reading` a run with a given one.
"""

from collections.abc import Callable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import count, cycle
from math import inf
from typing import NamedTuple

from tpnlang.analysis.results import WitnessRun
from tpnlang.analysis.timed import difference_bounds
from tpnlang.analysis.timed.clock_zones import ClockConstants, ClockZones, inside
from tpnlang.analysis.timed.difference_bounds import TICK, EncodedBound, Zone
from tpnlang.analysis.timed.marking_table import ALWAYS, EncodedInterval
from tpnlang.analysis.timed.state_classes import ClassGraph
from tpnlang.analysis.timed.timed_runs import timed_run
from tpnlang.model.deadline import (
    IDLE,
    PHASES,
    RUNNING,
    CaseEvents,
    Deadline,
    advance,
    starts_and_stops,
    stops_at_end,
)

SEEN = len(PHASES)
"""A phase beyond those of a deadline's clock: the stopwatch has shown the reading that is sought."""
StopwatchState = tuple[int, Zone, int]
"""A marking, a zone whose last clock is the stopwatch, and a phase."""

SHORTEST_RUN = (inf, inf)
ANY_RUN = (50_000, inf)
EXAMPLE_RUN = (50_000, 400_000)
"""Work limits for the two searches of `run_reading`. Under the last pair, finding no run proves nothing."""


class StopwatchFiring(NamedTuple):
    transition: int
    read: Zone | None
    """The zone in which the stopwatch is read, if this firing reads it."""
    state: StopwatchState
    restarts: bool


class Stopwatch:
    """A deadline's clock; without a deadline, the time since the start, read at the final marking."""

    def __init__(self, space: ClockZones, deadline: Deadline | None, past_the_end: bool = False) -> None:
        """With `past_the_end`, runs go on after the final marking, and every firing reads the stopwatch."""
        self.space, self.table, self.deadline = space, space.table, deadline
        self._past_the_end = past_the_end
        self.stops_last = deadline is not None and stops_at_end(deadline)
        """Whether a reading counts only if no event follows it."""
        self.labels = [transition.label for transition in space.structure.net.transitions]

    def initial(self) -> StopwatchState:
        _, zone = self.space.initial()
        return 0, difference_bounds.select(zone, [0] * (len(zone) + 1)), IDLE if self.deadline else RUNNING

    def firings(self, state: StopwatchState) -> Iterator[StopwatchFiring]:
        marking, zone, phase = state
        if marking == self.table.final and not self._past_the_end:
            return
        deadline = self.deadline
        for transition, (after, reached) in self.space.successors((marking, zone)):
            label, now, read, restarts = self.labels[transition], phase, None, phase != RUNNING
            stops_at_once = False
            if deadline is None:
                read = reached if self._past_the_end or after == self.table.final else None
            elif phase != SEEN:
                stops, starts, now, stops_at_once = advance(deadline, phase, label)
                read, restarts = reached if stops else None, restarts or stops or starts
            if restarts:
                reached = difference_bounds.select(reached, [*range(len(reached) - 1), 0])
            if stops_at_once or (self.stops_last and label is not None and now == RUNNING):
                read = reached
            yield StopwatchFiring(transition, read, (after, reached, now), restarts)

    def constants(
        self, state: StopwatchState, lower: EncodedBound | None, upper: EncodedBound | None
    ) -> tuple[ClockConstants, ClockConstants]:
        """The constants for `simulates`, with the stopwatch's own from below and from above."""
        marking, zone, phase = state
        clocks, last = self.space.clocks(marking), len(zone) - 1
        return (
            clocks.lowers if lower is None or phase != RUNNING else [(last, lower), *clocks.lowers],
            clocks.uppers if upper is None or phase != RUNNING else [(last, upper), *clocks.uppers],
        )


class _StopwatchNode(NamedTuple):
    state: StopwatchState
    parent: "_StopwatchNode | None"
    """The node before this one; None where the stopwatch was restarted."""


def reading_range(
    watch: Stopwatch, counted: Callable[[int, Zone], list[Zone]], matters: Callable[[StopwatchState], bool]
) -> EncodedInterval | None:
    """The least and greatest reading in the `counted` parts of zones, following only classes that matter."""
    ends = []
    starts_once = watch.deadline is None or not watch.deadline.starts

    def may_improve(state: StopwatchState) -> bool:
        return (greatest or not starts_once or reading_in(state[1], greatest) > best) and matters(state)

    for greatest, utmost in ((False, 0), (True, inf)):
        best = -inf
        for _, marking, zone in readings(watch, greatest, may_improve):
            if reading_in(zone, greatest) > best:
                best = max([best, *(reading_in(part, greatest) for part in counted(marking, zone))])
                if best == utmost:
                    break
        if best == -inf:
            return None
        ends.append(best)
    return ends[0], ends[1]


def readings(
    watch: Stopwatch, greatest: bool, matters: Callable[[StopwatchState], bool]
) -> Iterator[tuple[int, int, Zone]]:
    """The transitions that read the stopwatch, each with the marking and zone after it.

    The least, or the `greatest`, reading is among them. The zones are searched best first. For the least, a
    state simulates one whose stopwatch shows more, so loops end by themselves. For the greatest it is the
    other way round, and a loop may gain time for ever. That is proven when a class simulates its own ancestor
    moved one tick later: the loop can then be repeated, gaining a tick each time, and the class loses its
    upper bounds on the stopwatch. Inside loops, a zone is first cut where a clock passes its last constant.
    That leaves finitely many shapes, so the search ends. The method is the project's own.

    A short loop beside a long bound is unrolled, so the cost can grow with the ratio of the two.
    """
    known: dict[tuple[int, int], list[Zone]] = {}
    # Two orders take turns. Early markings first spares searching later ones again for each improvement;
    # late markings first soon finds a reading that cannot be bettered, if there is one.
    heaps: tuple[list[tuple[tuple[float, ...], int, _StopwatchNode]], ...] = ([], [])
    done: set[int] = set()
    order, effort = count(), watch.table.effort
    constants = (inf, None) if greatest else (None, inf)

    def add(state: StopwatchState, parent: _StopwatchNode | None) -> None:
        marking, zone, phase = state
        if watch.space.add(known.setdefault((marking, phase), []), zone, *watch.constants(state, *constants)):
            node, number, reading = _StopwatchNode(state, parent), next(order), reading_in(zone, greatest)
            heappush(heaps[0], ((phase == RUNNING, marking * greatest, -reading), number, node))
            heappush(heaps[1], ((phase != RUNNING, reading != inf, -marking, -reading), number, node))
            effort.bytes += 600

    add(watch.initial(), None)
    for heap in cycle(heaps):
        if not heap:
            return
        _, number, node = heappop(heap)
        marking, zone, phase = node.state
        if number in done or not any(zone is other for other in known[marking, phase]):
            continue
        done.add(number)
        effort.classes += 1
        for transition, read, state, restarts in watch.firings(node.state):
            if read:
                yield transition, state[0], read
            parent = None if restarts else node
            if matters(state):
                may_loop = greatest and (state[0], state[2]) in known
                parts = _accelerated(watch, state, parent) if may_loop else [state]
                for part in filter(matters, parts) if len(parts) > 1 else parts:
                    add(part, parent)


def reading_in(zone: Zone, greatest: bool) -> EncodedBound:
    """A bound on the stopwatch, or for the least on its negative. Either way, more is more extreme."""
    return zone[-1][0] if greatest else zone[0][-1]


def _accelerated(
    watch: Stopwatch, state: StopwatchState, parent: _StopwatchNode | None
) -> list[StopwatchState]:
    marking, zone, phase = state
    if min(zone[-1][:-1]) == inf:
        return [state]
    earlier, depth = [], 0
    while parent:
        if parent.state[0] == marking:
            earlier.append(parent.state[1])
        parent, depth = parent.parent, depth + 1
    watch.table.effort.spend(depth // 8)
    if not earlier:
        return [state]
    parts = [zone]
    for clock, upper in watch.space.clocks(marking).uppers[1:]:
        sides = ((clock, 0, upper), (0, clock, difference_bounds.negated(upper)))
        parts = [
            half for part in parts for side in sides if (half := difference_bounds.constrain(part, *side))
        ]
        watch.table.effort.spend(len(parts) * (len(zone) ** 2 // 2 + len(earlier)))
    lowers, uppers = watch.constants(state, inf, None)
    later = [[*old[:-1], [bound + TICK for bound in old[-1]]] for old in earlier]
    endless: list[EncodedBound] = [*[inf] * (len(zone) - 1), 0]
    return [
        (
            marking,
            [*part[:-1], endless]
            if any(difference_bounds.simulates(part, z, lowers, uppers) for z in later)
            else part,
            phase,
        )
        for part in parts
    ]


class _ReadingSearchSpace:
    """The space of runs that may at some point have read a value in a window."""

    def __init__(
        self, watch: Stopwatch, window: EncodedInterval | None, viable: Callable[[StopwatchState], bool]
    ) -> None:
        self.table, self._watch, self._window = watch.table, watch, window
        self._viable = viable
        lower, upper = window or ALWAYS
        self._lower = -TICK * difference_bounds.ticks_of(lower) if lower else None
        self._upper = None if upper == inf else TICK * difference_bounds.ticks_of(upper)
        self._known: dict[tuple[int, int], list[Zone]] = {}
        self.initial = watch.initial

    def successors(self, state: StopwatchState) -> Iterator[tuple[int, StopwatchState]]:
        watch = self._watch
        for transition, read, following, _ in watch.firings(state):
            if state[2] == SEEN and watch.stops_last and watch.labels[transition] is not None:
                continue
            if (
                read
                and self._window
                and (seen := difference_bounds.constrain_all(read, inside(len(read) - 1, self._window)))
            ):
                yield transition, (following[0], seen, SEEN)
            yield transition, following

    def admit(self, state: StopwatchState) -> bool:
        marking, zone, phase = state
        known = self._known.setdefault((marking, phase), [])
        constants = self._watch.constants(state, self._lower, self._upper)
        return self._watch.space.add(known, zone, *constants) and self._viable(state)


def run_reading(
    watch: Stopwatch,
    window: EncodedInterval | None,
    viable: Callable[[StopwatchState], bool] = lambda _: True,
    work_limits: tuple[float, float] = ANY_RUN,
) -> WitnessRun | None:
    """A whole run with a reading in the window; with no window, one that ends while the stopwatch runs.

    A breadth-first search finds a shortest. Where that takes long, a greedy one finds some run instead: it
    first follows the stopwatch up to the reading, and then the fewest firings to the end. Either follows only
    `viable` classes and visits each at most once. The run is timed and replayed by `timed_runs`.
    """
    table = watch.table
    ends_anywhere, wanted = table.structure.final is None, SEEN if window else RUNNING
    distance = table.distances([] if table.final is None else [table.final])
    enough = -window[0] if window else 0

    def greedy_order(state: StopwatchState) -> tuple[float, ...]:
        marking, zone, phase = state
        shown = min(zone[-1][0], enough) if phase == RUNNING else -1
        return phase != wanted, -shown, distance.get(marking, inf)

    for order, work in zip((None, greedy_order), work_limits, strict=True):
        last = table.effort.work + work
        graph = ClassGraph[StopwatchState](_ReadingSearchSpace(watch, window, viable))
        for number in graph.explore(order):
            marking, _, phase = graph.classes[number]
            if phase == wanted and (ends_anywhere or marking == table.final):
                return _timed(watch, graph, number, window)
            if table.effort.work > last:
                break
        else:
            break
    return None


def _timed(
    watch: Stopwatch, graph: ClassGraph[StopwatchState], number: int, window: EncodedInterval | None
) -> WitnessRun:
    sequence, further = graph.sequence(number), []
    if window:
        phases = [graph.classes[each][2] for each in graph.path(number)]
        stop = phases.index(SEEN)
        ends = (_start(watch, sequence, stop), stop)
        further = [(ends[i], ends[j], bound) for i, j, bound in inside(1, window)]
    return timed_run(watch.table, sequence, further, watch.space.windows)


def _start(watch: Stopwatch, sequence: Sequence[int], stop: int) -> int:
    """The firing, counted from 1, that started the clock which the firing `stop` reads; 0 for the origin."""
    if watch.deadline is None:
        return 0
    case = CaseEvents([watch.labels[transition] for transition in sequence[:stop]], [True] * stop, True)
    return next(start + 1 for start, end, *_ in starts_and_stops(watch.deadline, case) if end == stop - 1)
