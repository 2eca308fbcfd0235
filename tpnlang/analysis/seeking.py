"""A whole run in which a stopwatch shows a given reading.

A breadth-first search finds a shortest. Where that takes long, a greedy one finds some run instead: it first
follows the stopwatch up to the reading, and then the fewest firings to the end. Either visits each class at
most once, and its run is timed and replayed by `timed_runs`. The greedy order is derived here.
"""

from collections.abc import Callable, Iterator, Sequence
from math import inf

from tpnlang.analysis import dbm
from tpnlang.analysis.clock_zones import inside
from tpnlang.analysis.dbm import TICK, Zone
from tpnlang.analysis.marking_table import ALWAYS, Window
from tpnlang.analysis.results import Run
from tpnlang.analysis.state_classes import ClassGraph
from tpnlang.analysis.stopwatch import SEEN, Stopwatch, Watched
from tpnlang.analysis.timed_runs import timed_run
from tpnlang.model.deadline import RUNNING, CaseEvents, starts_and_stops

SHORTEST, ANY, EXAMPLE = (inf, inf), (50_000, inf), (50_000, 400_000)
"""The work for each of the two searches. A mere example may be given up, so finding none proves nothing."""


class _Seeking:
    """The space of runs that may at some point have read a value in a window."""

    def __init__(self, watch: Stopwatch, window: Window | None, viable: Callable[[Watched], bool]) -> None:
        self.table, self._watch, self._window = watch.table, watch, window
        self._viable = viable
        lower, upper = window or ALWAYS
        self._lower = -TICK * dbm.ticks_of(lower) if lower else None
        self._upper = None if upper == inf else TICK * dbm.ticks_of(upper)
        self._known: dict[tuple[int, int], list[Zone]] = {}
        self.initial = watch.initial

    def successors(self, state: Watched) -> Iterator[tuple[int, Watched]]:
        watch = self._watch
        for transition, read, following, _ in watch.firings(state):
            if state[2] == SEEN and watch.stops_last and watch.labels[transition] is not None:
                continue
            if (
                read
                and self._window
                and (seen := dbm.constrain_all(read, inside(len(read) - 1, self._window)))
            ):
                yield transition, (following[0], seen, SEEN)
            yield transition, following

    def admit(self, state: Watched) -> bool:
        marking, zone, phase = state
        known = self._known.setdefault((marking, phase), [])
        constants = self._watch.constants(state, self._lower, self._upper)
        return self._watch.space.add(known, zone, *constants) and self._viable(state)


def run_reading(
    watch: Stopwatch,
    window: Window | None,
    viable: Callable[[Watched], bool] = lambda _: True,
    patience: tuple[float, float] = ANY,
) -> Run | None:
    """With no window, a run that ends while the stopwatch runs. Only `viable` classes are followed."""
    table = watch.table
    ends_anywhere, wanted = table.structure.final is None, SEEN if window else RUNNING
    distance = table.distances([] if table.final is None else [table.final])
    enough = -window[0] if window else 0

    def promise(state: Watched) -> tuple[float, ...]:
        marking, zone, phase = state
        shown = min(zone[-1][0], enough) if phase == RUNNING else -1
        return phase != wanted, -shown, distance.get(marking, inf)

    for order, work in zip((None, promise), patience, strict=True):
        last = table.effort.work + work
        graph = ClassGraph[Watched](_Seeking(watch, window, viable))
        for number in graph.explore(order):
            marking, _, phase = graph.classes[number]
            if phase == wanted and (ends_anywhere or marking == table.final):
                return _timed(watch, graph, number, window)
            if table.effort.work > last:
                break
        else:
            break
    return None


def _timed(watch: Stopwatch, graph: ClassGraph[Watched], number: int, window: Window | None) -> Run:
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
    return next(start + 1 for start, end in starts_and_stops(watch.deadline, case) if end == stop - 1)
