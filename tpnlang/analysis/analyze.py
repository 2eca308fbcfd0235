"""A net's whole analysis, part by part, for as long as its limits allow."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from tpnlang.analysis.limits import Limits, Stopped, WorkMeter
from tpnlang.analysis.results import Analysis, Fault
from tpnlang.analysis.timed.causal_times import may_be_causal
from tpnlang.analysis.timed.clock_zones import ClockZones
from tpnlang.analysis.timed.marking_table import ALWAYS, MarkingTable
from tpnlang.analysis.timed.state_classes import ClassGraph, CoveringSpace, growth, has_linear_classes
from tpnlang.analysis.timed.stuck_states import FaultFinder
from tpnlang.analysis.timed.timed_runs import timed_run
from tpnlang.model.net import Net
from tpnlang.model.numbered_net import number_net

if TYPE_CHECKING:
    from tpnlang.analysis.timed.deadline_ranges import DeadlineJudge
    from tpnlang.analysis.timed.durations import RunDurations

DEFAULT_LIMITS = Limits()
_WORK_FOR_FIRING_TIMES = 3_000_000


def analyze(
    net: Net,
    limits: Limits = DEFAULT_LIMITS,
    cancelled: Callable[[], bool] | None = None,
    progress: Callable[[int], None] | None = None,
    faults_only: bool = False,
) -> Analysis:
    """Analyses a net until a limit is reached, and tells `progress` the classes met. Raises Cancelled."""
    return _Analyser(net, limits, WorkMeter(limits, cancelled, progress), faults_only).run()


class _Analyser:
    def __init__(self, net: Net, limits: Limits, effort: WorkMeter, faults_only: bool) -> None:
        self._result, self._effort, self._faults_only = Analysis(net, limits), effort, faults_only
        self._net = net.for_activities(label for each in net.deadlines for label in each.labels)
        self._table = MarkingTable(number_net(self._net), effort)
        self._is_causal = False

    def run(self) -> Analysis:
        net, result = self._net, self._result
        parts = [("markings", self._markings)]
        if net.final is not None:
            parts.append(("finishing", self._finishing))
            if not self._faults_only:
                parts.append(("duration", self._duration))
        if net.deadlines:
            parts.append(("deadlines", self._impossible_deadlines))
        if not self._faults_only:
            if net.deadlines:
                parts.append(("deadlines", self._deadlines))
            if has_linear_classes(net):
                parts.append(("classes", self._classes))
            parts.append(("firing times", self._firing_times))
        for index, (_, part) in enumerate(parts):
            try:
                part()
            except Stopped as stop:
                result.shortage = stop.shortage
            except MemoryError:
                result.shortage = "memory"
            except OverflowError:  # A bound of hundreds of digits cannot be added to `inf`.
                result.shortage = "work"
            if result.shortage:
                left = dict.fromkeys(name for name, _ in parts[index:])
                result.unfinished = tuple(name for name in left if name != "classes" or not result.classes)
                break
            # Only the table of markings outlives a part.
            self._effort.bytes = self._table.bytes
        result.explored = self._effort.classes
        return result

    def _markings(self) -> None:
        structure, result = self._table.structure, self._result
        if may_be_causal(structure) and self._explore(self._untimed(), only_safe=True):
            self._is_causal = True
        else:
            self._table = MarkingTable(structure, self._effort)
            # With no final marking to search back from, the one graph that is counted will do.
            counts = has_linear_classes(self._net) and self._net.final is None and not self._faults_only
            self._explore(self._linear() if counts else ClockZones(self._table))
        table, transitions = self._table, self._net.transitions
        fired = {transition for edges in table.edges for transition in edges}
        enabled = {transition for each in table.enabled for transition in each}
        result.markings = len(table.tokens)
        result.bound = max(
            (count for m in range(len(table.tokens)) for _, count in table.named(m)), default=0
        )
        result.deadlocks = sum(not each and m != table.final for m, each in enumerate(table.enabled))
        result.dead_transitions = tuple(sorted(t.name for n, t in enumerate(transitions) if n not in fired))
        result.never_enabled = tuple(t.name for n, t in enumerate(transitions) if n not in enabled)

    def _explore(self, space: CoveringSpace[Any], only_safe: bool = False) -> bool:
        """Fills the table and reports its dead ends. Returns False if `only_safe` and the net is not safe."""
        table, graph = self._table, ClassGraph(space)
        first: list[int] = []
        most = dict(table.structure.initial)
        try:
            for number in graph.explore():
                if graph.classes[number][0] < len(first):
                    continue
                first.append(number)
                tokens = table.tokens[len(first) - 1]
                if only_safe and max(tokens.values(), default=0) > 1:
                    return False
                if records := {place: count for place, count in tokens.items() if count > most.get(place, 1)}:
                    most |= records
                    self._stop_if_growing(graph, space, number)
        except Stopped:
            self._dead_ends(graph, first, explored=False)
            raise
        self._dead_ends(graph, first, explored=True)
        if not isinstance(space, ClockZones):
            self._result.classes, self._result.edges = len(graph.classes), graph.edges
        return True

    def _stop_if_growing(self, graph: ClassGraph[Any], space: CoveringSpace[Any], number: int) -> None:
        if found := growth(graph, space, number):
            start, places = found
            run, marking = timed_run(self._table, graph.sequence(number)), graph.classes[number][0]
            names = tuple(self._net.places[place] for place in places)
            self._result.faults = (Fault("unbounded-place", run, self._table.named(marking), start, names),)
            raise Stopped("unbounded")

    def _dead_ends(self, graph: ClassGraph[Any], first: list[int], explored: bool) -> None:
        if self._net.final is not None:
            windows = graph.space.windows if isinstance(graph.space, ClockZones) else self._table.windows
            self._faults = FaultFinder(self._table, windows, explored)
            self._result.faults += tuple(
                self._faults.dead_ends(lambda m: graph.sequence(first[m]), len(first))
            )
            if self._table.final is not None or explored:
                self._result.reaches_final = self._table.final is not None
            if any(fault.kind != "unbounded-place" for fault in self._result.faults):
                self._result.always_finishes = False

    def _finishing(self) -> None:
        space = self._untimed() if self._is_causal else ClockZones(self._table, keeps_worse=True)
        if fault := self._faults.endless(space):
            self._result.faults += (fault,)
        self._result.always_finishes = not self._result.faults and self._result.reaches_final

    def _impossible_deadlines(self) -> None:
        for name, judge in self._judges.items():
            if judge.obstacle is not None:
                self._result.unknown_deadlines[name] = judge.obstacle
            elif judge.impossible is not None:
                self._result.impossible_deadlines[name] = judge.impossible

    def _deadlines(self) -> None:
        for name, judge in self._judges.items():
            self._result.deadlines[name] = judge.judge()

    def _duration(self) -> None:
        if self._result.reaches_final:
            self._result.duration, self._result.longest_run = self._durations.duration()

    def _classes(self) -> None:
        if self._result.classes is None:
            graph = ClassGraph(self._linear())
            self._result.classes, self._result.edges = sum(1 for _ in graph.explore()), graph.edges

    def _firing_times(self) -> None:
        """Finds the firing times within a small budget of their own, since no verdict rests on them."""
        self._effort.allow(_WORK_FOR_FIRING_TIMES)
        self._result.firing_times = self._durations.firing_times()

    def _untimed(self) -> ClockZones:
        return ClockZones(self._table, [ALWAYS] * len(self._table.windows))

    def _linear(self) -> CoveringSpace[Any]:
        from tpnlang.analysis.timed.firing_domains import FiringDomains

        return FiringDomains(self._table)

    @cached_property
    def _judges(self) -> "dict[str, DeadlineJudge]":
        from tpnlang.analysis.timed.deadline_ranges import DeadlineJudge

        return {each.name: DeadlineJudge(self._table, each, self._is_causal) for each in self._net.deadlines}

    @cached_property
    def _durations(self) -> "RunDurations":
        from tpnlang.analysis.timed.durations import RunDurations

        return RunDurations(self._table, self._is_causal)
