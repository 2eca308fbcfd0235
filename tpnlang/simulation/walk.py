"""Random valid timed runs that keep a net's deadlines."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import floor, gcd, lcm
from random import Random
from typing import NamedTuple

from tpnlang.model.alignment import InternalError
from tpnlang.model.deadline import Deadline, DeadlineVerdict
from tpnlang.model.firing_rule import TokenGame, firing_requirements, schedule
from tpnlang.model.net import Interval, Net
from tpnlang.model.numbered_net import number_net, to_ticks
from tpnlang.model.trace import Attribute, Event, Trace
from tpnlang.model.trace_verdicts import deadline_verdicts
from tpnlang.simulation.attributes import CaseValues, due_dates, random_values
from tpnlang.simulation.dates import case_start, needs_dates, starting_at
from tpnlang.simulation.deadline_clocks import DeadlineClocks

DEFAULT_LENGTH = 20
"""Events in a run of a net that has no final marking."""
_ATTEMPTS = 200
_MOST_KEPT_WAITS = 20
_SPARE_FIRINGS = 100
_GRID_STEPS = 10
_EVEN_ATTEMPTS = 20
_LATER_STARTS = 1008
"""A case that fails at its own start tries those of this many later cases, which span a week."""
_ENDS = ((), (0,), (-1,), (0, -1), (0, 0, 0, -1))
_OTHER_ACTIVITY = "Other"
"""Begins or ends a case in a net of deadlines alone, where a deadline names no start or no stop."""
_FiringOption = tuple[int, int, int]
"""A transition that can fire next, with its first and last time."""


class SimulatedRun(NamedTuple):
    sequence: list[int]
    times: list[Fraction]
    """The time of the origin, and then of each firing."""
    attributes: tuple[Attribute, ...] = ()
    start: Fraction | None = None
    """The origin on the net's clock, if the run keeps its deadlines only with these dates."""


class NoRun(Exception):
    """Every attempt got stuck before the final marking, or missed a deadline."""


def _in_net_units(net: Net, deadline: Deadline) -> Interval:
    lower, upper, lower_open, upper_open = deadline.interval
    ratio = net.clock_of(deadline).seconds_per_unit / net.seconds_per_unit
    return Interval(lower * ratio, upper and upper * ratio, lower_open, upper_open)


class Walker:
    """Picks evenly among the transitions that can fire next, and then evenly in the window.

    Running deadlines narrow the windows. That does not look ahead, so after some failures it also tries
    the windows' ends, and at last solves for the times of a whole run.
    """

    def __init__(self, net: Net, length: int | None = None) -> None:
        """With `length`, a run stays in its loops until it has that many events, if it can."""
        self._is_unordered = net.accepts_any_activity
        others = [] if all(d.starts and d.stops for d in net.deadlines) else [_OTHER_ACTIVITY]
        net = net.for_activities([*others, *(label for each in net.deadlines for label in each.labels)])
        has_due_dates = any(each.due_by for each in net.deadlines)
        self._is_dated = needs_dates(net) or (has_due_dates and bool(net.unit or net.calendar))
        self.structure = structure = number_net(net)
        usual_length = len(net.labels) if self._is_unordered else DEFAULT_LENGTH
        self._length = usual_length if length is None and net.final is None else length or 0
        intervals = (*structure.intervals, *(_in_net_units(net, each) for each in net.deadlines))
        bounds = [Fraction(bound) for interval in intervals for bound in interval[:2] if bound]
        # Deadlines and calendars often come with no `unit`, and then their bounds are thousands of seconds.
        coarseness = gcd(*(bound.numerator for bound in bounds)) if net.deadlines or net.calendar else 1
        self.step = Fraction(coarseness or 1, _GRID_STEPS * lcm(*(bound.denominator for bound in bounds)))
        """The grid of the simulation: times are multiples of this."""
        self.typical = sorted(bounds)[len(bounds) // 2] if bounds else Fraction(1)
        """The median bound: how long a step without an upper bound may take."""
        self._scale = lcm(structure.scale, _GRID_STEPS * lcm(*(bound.denominator for bound in bounds)))
        if self._is_dated:
            # Shifts and days end on whole minutes.
            self._scale = lcm(self._scale, (60 / net.seconds_per_unit).denominator)
        self._grid, self._spread = to_ticks(self.step, self._scale), to_ticks(self.typical, self._scale)
        self._first, self._last = structure.bounds(self._scale)
        self._labels = [transition.label for transition in net.transitions]

    def run(self, random: Random, case: int = 0) -> SimulatedRun:
        """Draws a run. The number of the `case` decides its dates, if it needs any."""
        net = self.structure.net
        deadlines = net.deadlines
        for attempt in range(_ATTEMPTS):
            values, start = random_values(deadlines, random), self._start(random, case, attempt)
            ends = _ENDS[attempt % len(_ENDS)] if deadlines and attempt >= _EVEN_ATTEMPTS else ()
            clocks = DeadlineClocks(net, filter(values.start, deadlines), self._scale, start)
            if (found := self._attempt(random, clocks, ends)) is not None:
                sequence, times = found
                replay = firing_requirements(
                    self.structure, schedule(self.structure, sequence), times, self._scale
                )
                if any(is_broken for _, _, is_broken in replay):
                    raise InternalError("a simulated run breaks the firing rule")
                run = SimulatedRun(sequence, [Fraction(time, self._scale) for time in times], (), start)
                if self._keeps_deadlines(run := self._with_attributes(run, values, random)):
                    return run
        for attempt in range(_ATTEMPTS if deadlines else 0):
            planned = self._planned_run(random, self._start(random, case, attempt))
            if planned and self._keeps_deadlines(planned):
                return planned
        raise NoRun

    def _start(self, random: Random, case: int, attempt: int) -> Fraction | None:
        if not self._is_dated:
            return None
        later = random.randrange(_LATER_STARTS) if attempt >= _EVEN_ATTEMPTS else 0
        return case_start(self.structure.net, case + later)

    def _with_attributes(self, run: SimulatedRun, values: CaseValues, random: Random) -> SimulatedRun:
        net, due = self.structure.net, list[Attribute]()
        if any(each.due_by for each in net.deadlines):
            slack = self.step * random.randint(0, self._spread // self._grid)
            due += due_dates(net, self._trace(run), slack)
        tested = values.attributes(sum(self._labels[transition] is not None for transition in run.sequence))
        names = {each.name for each in due}
        return run._replace(attributes=(*due, *(each for each in tested if each.name not in names)))

    def _planned_run(self, random: Random, start: Fraction | None) -> SimulatedRun | None:
        """Walks as if there were no deadlines, and then solves for times that keep them in that order.

        Each of the first firings waits as long as it did in the walk, unless no timing allows that.
        """
        from tpnlang.analysis.limits import Limits, WorkMeter
        from tpnlang.analysis.timed.clock_zones import inside
        from tpnlang.analysis.timed.marking_table import MarkingTable
        from tpnlang.analysis.timed.timed_runs import earliest_run, timed_run

        net = self.structure.net
        # The walk decides most stretches of a paused clock, and a tight deadline needs them at their ends.
        ends = random.choice(_ENDS) if any(each.pauses for each in net.deadlines) else ()
        if (found := self._attempt(random, DeadlineClocks(net, (), self._scale, start), ends)) is None:
            return None
        (sequence, times), values = found, random_values(net.deadlines, random)
        table = MarkingTable(self.structure, WorkMeter(Limits()))
        walked = SimulatedRun(sequence, [Fraction(time, self._scale) for time in times], (), start)
        required = [
            ((first, last)[i], (first, last)[j], bound)
            for first, last, interval in self._stretches(walked, values, random, table.scale)
            for i, j, bound in inside(1, table.window(interval))
        ]
        if earliest_run(table, sequence, required) is None:
            return None
        for node, time in enumerate(walked.times[1 : _MOST_KEPT_WAITS + 1], 1):
            wait = Interval(table.time(floor((time - walked.times[node - 1]) * table.scale)))
            waited = [*required, (node - 1, node, table.window(wait)[0])]
            if earliest_run(table, sequence, waited) is not None:
                required = waited
        run = timed_run(table, sequence, required)
        planned = walked._replace(times=[Fraction(0), *(time for _, time in run)])
        return self._with_attributes(planned, values, random)

    def _stretches(
        self, walked: SimulatedRun, values: CaseValues, random: Random, scale: int
    ) -> Iterator[tuple[int, int, Interval]]:
        """The firings between which a clock runs, each with the time to allow them, in `scale`ths of a unit.

        All stretches of a paused clock but one keep their length in the walk, and that one gets the rest.
        A deadline that depends on dates is taken to count on the net's clock, or at random is left out.
        """

        def on_scale(time: Fraction) -> Fraction:
            return Fraction(floor(time * scale), scale)

        nodes = [node for node, t in enumerate(walked.sequence, 1) if self._labels[t] is not None]
        for found in self._verdicts(self._trace(self._with_attributes(walked, values, random))):
            if found.stop is None or (found.deadline.depends_on_dates and random.random() < 0.5):
                continue
            events = [nodes[event] for event in (found.start, *found.switches, found.stop)]
            stretches, used = list(zip(events[::2], events[1::2], strict=False)), Fraction(0)
            free = stretches.pop(random.randrange(len(stretches)) if found.switches else 0)
            for first, last in stretches:
                length = on_scale(walked.times[last] - walked.times[first])
                used += length
                yield first, last, Interval(length, length)
            lower, upper, lower_open, upper_open = _in_net_units(self.structure.net, found.deadline)
            least, most = on_scale(lower) - used, None if upper is None else on_scale(upper) - used
            yield *free, Interval(max(least, Fraction(0)), most, lower_open and least >= 0, upper_open)

    def _keeps_deadlines(self, run: SimulatedRun) -> bool:
        """The last word on a run, since the walk foresees neither every date nor what swapped ties do."""
        trace = self._trace(run)
        has_ties = any(one.time == other.time for one, other in pairwise(trace.events))
        readings = [trace, trace._replace(unordered_ties=True)] if has_ties else [trace]
        return not any(verdict.deviates for each in readings for verdict in self._verdicts(each))

    def _verdicts(self, trace: Trace) -> tuple[DeadlineVerdict, ...]:
        return deadline_verdicts(self.structure.net, trace)

    def _trace(self, run: SimulatedRun) -> Trace:
        firings = zip((self._labels[transition] for transition in run.sequence), run.times[1:], strict=True)
        events = tuple(Event(label, time) for label, time in firings if label is not None)
        return starting_at(Trace("", events, attributes=run.attributes), run.start)

    def _attempt(
        self, random: Random, clocks: DeadlineClocks, ends: tuple[int, ...]
    ) -> tuple[list[int], list[int]] | None:
        """Tries one random run. `ends` are the indices in a window that it picks among; with none, all."""
        structure = self.structure
        game, sequence, times, events = TokenGame(structure), list[int](), [0], 0
        shorter = None
        for _ in range(10 * (self._length + len(structure.label)) + _SPARE_FIRINGS):
            options = self._options(game, times, clocks)
            looping = (
                [option for option in options if option[0] in self._before_a_loop]
                if events < self._length
                else []
            )
            wants_more = looping if structure.final is not None else events < self._length and options
            if game.is_final and clocks.may_end:
                if not wants_more:
                    return sequence, times
                shorter = len(sequence) if events and structure.net.deadlines else None
            if not options:
                break
            transition, earliest, latest = random.choice(self._preferred(looping or options, clocks, events))
            ticks = range(-(-earliest // self._grid) * self._grid, latest + 1, self._grid) or range(
                earliest, latest + 1
            )
            game.fire(transition)
            sequence.append(transition)
            times.append(
                ticks[random.choice(ends)] if ends else random.randrange(ticks.start, ticks.stop, ticks.step)
            )
            if (label := self._labels[transition]) is not None:
                clocks.observe(label, times[-1])
                events += 1
        if game.is_final and clocks.may_end:
            return sequence, times
        return None if shorter is None else (sequence[:shorter], times[: shorter + 1])

    def _preferred(
        self, options: list[_FiringOption], clocks: DeadlineClocks, events: int
    ) -> list[_FiringOption]:
        """The options to pick among. With no final marking, deadlines give a run its order and end."""
        if self.structure.final is not None:
            return options
        if events >= self._length:
            return [option for option in options if clocks.is_awaited(self._labels[option[0]])] or options
        in_turn = (option for option in options if clocks.is_in_turn(self._labels[option[0]]))
        return (list(in_turn) if self._is_unordered else []) or options

    def _options(self, game: TokenGame, times: list[int], clocks: DeadlineClocks) -> list[_FiringOption]:
        now, higher = times[-1], self.structure.higher
        opens = {t: max(now, times[start] + self._first[t]) for t, start in game.started.items()}
        closes = {
            t: times[start] + most for t, start in game.started.items() if (most := self._last[t]) is not None
        }
        alive = [t for t in sorted(opens) if closes.get(t, now) >= now]
        horizon = (
            min(closes.values(), default=None)
            if self.structure.strong
            else self._weak_horizon(game, alive, closes)
        )
        options = []
        for transition in alive:
            label = self._labels[transition]
            earliest = max(opens[transition], clocks.earliest(label))
            latest = closes.get(transition, max(earliest, clocks.earliest_end) + self._spread)
            outranked = (opens[t] - 1 for t in higher.get(transition, ()) if t in alive)
            latest = min([latest, *outranked, *clocks.limits(label)])
            options.append((transition, earliest, latest if horizon is None else min(latest, horizon)))
        return [option for option in options if option[1] <= option[2]]

    def _weak_horizon(self, game: TokenGame, alive: list[int], closes: dict[int, int]) -> int | None:
        """Under weak semantics, the latest time at which every token outside `final` can still be taken."""
        final = self.structure.final
        unwanted = [] if final is None else [p for p, count in game.tokens.items() if count > final.get(p, 0)]
        takers = ([t for t in self.structure.consumers[place] if t in alive] for place in unwanted)
        return min(
            (max(closes[t] for t in ts) for ts in takers if ts and closes.keys() >= set(ts)), default=None
        )

    @cached_property
    def _before_a_loop(self) -> set[int]:
        """The transitions on or upstream of a cycle."""
        import networkx

        structure = self.structure
        backwards = networkx.DiGraph(
            [
                (u, t)
                for t, outputs in enumerate(structure.outputs)
                for p, _ in outputs
                for u in structure.consumers[p]
            ]
        )
        cycles = [
            t for part in networkx.strongly_connected_components(backwards) if len(part) > 1 for t in part
        ]
        cycles += networkx.nodes_with_selfloops(backwards)
        return {t for layer in networkx.bfs_layers(backwards, cycles) for t in layer}
