"""How long runs take, and when each transition fires."""

from functools import cached_property
from math import inf

from tpnlang.analysis.results import WitnessRun
from tpnlang.analysis.timed import causal_times, difference_bounds
from tpnlang.analysis.timed.causal_times import END
from tpnlang.analysis.timed.clock_zones import ClockZones
from tpnlang.analysis.timed.difference_bounds import TICK, EncodedBound
from tpnlang.analysis.timed.marking_table import EncodedInterval, MarkingTable
from tpnlang.analysis.timed.stopwatch import (
    EXAMPLE_RUN,
    Stopwatch,
    reading_in,
    reading_range,
    readings,
    run_reading,
)
from tpnlang.analysis.timed.timed_runs import timed_run
from tpnlang.model.net import Interval


class RunDurations:
    """Measures runs on a fully explored table of markings. Its methods raise Stopped and Cancelled."""

    def __init__(self, table: MarkingTable, is_causal: bool) -> None:
        self._table, self._is_causal = table, is_causal
        self._space = ClockZones(table, is_safe=is_causal)

    def duration(self) -> tuple[Interval, WitnessRun | None]:
        """The range of times that runs take to reach the final marking, and a longest run."""
        table, watch = self._table, Stopwatch(self._space, None)
        if table.final == 0:
            return self._table.interval((0, 0)), ()
        window: EncodedInterval | None
        if self._is_causal:
            window = self._earliest[END], self._latest[0][END]
        else:
            can_finish = table.distances([table.final or 0])
            window = reading_range(watch, lambda _, zone: [zone], lambda state: state[0] in can_finish)
        assert window is not None
        if window[1] == inf:
            return self._table.interval(window), None
        # Where no run takes the whole time, one within a tick of it will do.
        longest = -TICK * difference_bounds.ticks_of(window[1]) + (TICK - 1) * difference_bounds.is_strict(
            window[1]
        )
        if not self._is_causal:
            return self._table.interval(window), run_reading(watch, (longest, inf), work_limits=EXAMPLE_RUN)
        sequence = causal_times.in_latest_order(table, self._latest[1])
        return self._table.interval(window), timed_run(table, sequence, [(0, len(sequence), longest)])

    def firing_times(self) -> dict[str, Interval]:
        least, most = (
            (self._earliest, self._latest[0]) if self._is_causal else map(self._firing_times, (False, True))
        )
        transitions = enumerate(self._table.structure.net.transitions)
        return {t.name: self._table.interval((least[n], most[n])) for n, t in transitions if n in least}

    def _firing_times(self, greatest: bool) -> dict[int, EncodedBound]:
        best: dict[int, EncodedBound] = {}
        fired = len({transition for edges in self._table.edges for transition in edges})
        settled: set[int] = set()
        for transition, _, zone in readings(Stopwatch(self._space, None, True), greatest, lambda _: True):
            best[transition] = max(best.get(transition, -inf), reading_in(zone, greatest))
            if best[transition] == (inf if greatest else 0):
                settled.add(transition)
                if len(settled) == fired:
                    break
        return best

    @cached_property
    def _earliest(self) -> dict[int, EncodedBound]:
        return causal_times.earliest_times(self._table)

    @cached_property
    def _latest(self) -> tuple[dict[int, EncodedBound], list[int]]:
        return causal_times.latest_times(self._table)
