"""Random valid timed runs that keep a net's deadlines."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, partial
from math import floor, gcd, lcm
from random import Random
from typing import NamedTuple

from tpnlang.model.alignment import InternalError
from tpnlang.model.condition import Condition
from tpnlang.model.deadline import (
    IDLE,
    Deadline,
    DeadlineVerdict,
    advance,
    can_stop,
    stop_window,
    stops_at_end,
)
from tpnlang.model.firing_rule import TokenGame, firing_requirements, schedule
from tpnlang.model.net import Interval, Net
from tpnlang.model.numbered_net import number_net, to_ticks
from tpnlang.model.trace import Attribute, Event, Trace
from tpnlang.model.trace_verdicts import deadline_verdicts

DEFAULT_LENGTH = 20
"""Events in a run of a net that has no final marking."""
_ATTEMPTS = 200
_MOST_KEPT_WAITS = 20
_SPARE_FIRINGS = 100
_GRID_STEPS = 10
_EVEN_ATTEMPTS = 20
_ENDS = ((), (0,), (-1,), (0, -1), (0, 0, 0, -1))
_OTHER_ACTIVITY = "Other"
"""Begins or ends a case in a net of deadlines alone, where a deadline names no start or no stop."""
_FiringOption = tuple[int, int, int]
"""A transition that can fire next, with its first and last time."""


def _random_attributes(deadlines: Iterable[Deadline], random: Random) -> tuple[Attribute, ...]:
    """A value for each attribute that a condition tests, such that each condition holds in some cases."""
    values: dict[str, dict[str, None]] = {}
    for condition in filter(None, (deadline.condition for deadline in deadlines)):
        values.setdefault(condition.attribute, {}).update(dict.fromkeys(_values_to_try(condition)))
    return tuple(Attribute(name, random.choice(list(choices))) for name, choices in values.items())


def _values_to_try(condition: Condition) -> list[str]:
    if condition.comparison in ("=", "!="):
        return [*filter(None, condition.values), "other"]
    return [f"{Decimal(condition.values[0]) + step:f}" for step in (-1, 0, 1)]


class _DeadlineClocks:
    """Follows one simulated case, and tells the walk what keeps its deadlines. Times are in ticks."""

    def __init__(self, deadlines: Iterable[Deadline], attributes: Iterable[Attribute], scale: int) -> None:
        values = {name: value for name, value, _ in attributes}
        self._phases = {
            each: IDLE
            for each in deadlines
            if not each.condition or each.condition.holds(values[each.condition.attribute])
        }
        self._in_ticks = partial(to_ticks, scale=scale)
        self._running: dict[Deadline, tuple[int, int | None]] = {}
        """The first and the last time at which each running clock may stop."""
        self._last_event = 0

    def observe(self, label: str, time: int) -> None:
        for deadline, phase in self._phases.items():
            change = advance(deadline, phase, label)
            self._phases[deadline] = change.phase
            if change.stops:
                del self._running[deadline]
            if change.starts and not change.stops_at_once:
                interval, (first, due) = deadline.interval, stop_window(deadline, [time], self._in_ticks)
                last = None if due is None else due - interval.upper_open
                self._running[deadline] = (first + interval.lower_open, last)
        self._last_event = time

    def earliest(self, label: str | None) -> int:
        """The first time at which an event with this label is early for no deadline."""
        return max((first for each, (first, _) in self._running.items() if can_stop(each, label)), default=0)

    def limits(self, label: str | None) -> Iterator[int]:
        """The times after which a firing with this label would break a deadline, or leave one unmet."""
        for deadline, phase in self._phases.items():
            if advance(deadline, phase, label).stops_at_once and deadline.interval.is_early(Fraction(0)):
                yield -1
        for deadline, (_, last) in self._running.items():
            binds = label is not None if stops_at_end(deadline) else deadline.must_stop
            if last is not None and (binds or can_stop(deadline, label)):
                yield last

    @property
    def earliest_end(self) -> int:
        """The first time for the case's last event, which stops the deadlines that name no stop."""
        return max((first for each, (first, _) in self._running.items() if stops_at_end(each)), default=0)

    @property
    def may_end(self) -> bool:
        waiting = any(deadline.must_stop and not stops_at_end(deadline) for deadline in self._running)
        return not waiting and self._last_event >= self.earliest_end

    def is_awaited(self, label: str | None) -> bool:
        return any(can_stop(deadline, label) for deadline in self._running)

    def is_in_turn(self, label: str | None) -> bool:
        """Whether an event with this label stops a clock, or else is no deadline's stop and starts one."""
        if any(can_stop(deadline, label) for deadline in self._phases):
            return self.is_awaited(label)
        return any(advance(deadline, phase, label).starts for deadline, phase in self._phases.items())


class SimulatedRun(NamedTuple):
    sequence: list[int]
    times: list[Fraction]
    """The time of the origin, and then of each firing."""
    attributes: tuple[Attribute, ...]


class NoRun(Exception):
    """Every attempt got stuck before the final marking, or missed a deadline."""


class Walker:
    """Picks evenly among the transitions that can fire next, and then evenly in the window.

    Running deadlines narrow the windows. That does not look ahead, so after some failures it also tries
    the windows' ends, and at last solves for the times of a whole run.
    """

    def __init__(self, net: Net, length: int | None = None) -> None:
        """With `length`, a run stays in its loops until it has that many events, if it can."""
        self._is_unordered = net.accepts_any_activity
        net = net.for_activities(
            [] if all(d.starts and d.stops for d in net.deadlines) else [_OTHER_ACTIVITY]
        )
        self.structure = structure = number_net(net)
        usual_length = len(net.labels) if self._is_unordered else DEFAULT_LENGTH
        self._length = usual_length if length is None and net.final is None else length or 0
        intervals = (*structure.intervals, *(deadline.interval for deadline in net.deadlines))
        bounds = [Fraction(bound) for interval in intervals for bound in interval[:2] if bound]
        # Deadlines and calendars often come with no `unit`, and then their bounds are thousands of seconds.
        coarseness = gcd(*(bound.numerator for bound in bounds)) if net.deadlines or net.calendar else 1
        self.step = Fraction(coarseness or 1, _GRID_STEPS * lcm(*(bound.denominator for bound in bounds)))
        """The grid of the simulation: times are multiples of this."""
        self.typical = sorted(bounds)[len(bounds) // 2] if bounds else Fraction(1)
        """The median bound: how long a step without an upper bound may take."""
        self._scale = lcm(structure.scale, _GRID_STEPS * lcm(*(bound.denominator for bound in bounds)))
        self._grid, self._spread = to_ticks(self.step, self._scale), to_ticks(self.typical, self._scale)
        self._first, self._last = structure.bounds(self._scale)
        self._labels = [transition.label for transition in net.transitions]

    def run(self, random: Random) -> SimulatedRun:
        deadlines = self.structure.net.deadlines
        for attempt in range(_ATTEMPTS):
            attributes = _random_attributes(deadlines, random)
            ends = _ENDS[attempt % len(_ENDS)] if deadlines and attempt >= _EVEN_ATTEMPTS else ()
            if (
                found := self._attempt(random, _DeadlineClocks(deadlines, attributes, self._scale), ends)
            ) is not None:
                sequence, times = found
                replay = firing_requirements(
                    self.structure, schedule(self.structure, sequence), times, self._scale
                )
                run = SimulatedRun(sequence, [Fraction(time, self._scale) for time in times], attributes)
                if any(is_broken for _, _, is_broken in replay) or self._misses_a_deadline(run):
                    raise InternalError("a simulated run breaks the firing rule or a deadline")
                return run
        for _ in range(_ATTEMPTS if deadlines else 0):
            if (planned := self._planned_run(random)) and not self._misses_a_deadline(planned):
                return planned
        raise NoRun

    def _planned_run(self, random: Random) -> SimulatedRun | None:
        """Walks as if there were no deadlines, and then solves for times that keep them in that order.

        Each of the first firings waits as long as it did in the walk, unless no timing allows that.
        """
        from tpnlang.analysis.limits import Limits, WorkMeter
        from tpnlang.analysis.timed.clock_zones import inside
        from tpnlang.analysis.timed.marking_table import MarkingTable
        from tpnlang.analysis.timed.timed_runs import earliest_run, timed_run

        if (found := self._attempt(random, _DeadlineClocks((), (), self._scale), ())) is None:
            return None
        (sequence, times), net = found, self.structure.net
        table, attributes = (
            MarkingTable(self.structure, WorkMeter(Limits())),
            _random_attributes(net.deadlines, random),
        )
        nodes = [node for node, transition in enumerate(sequence, 1) if self._labels[transition] is not None]
        walked = SimulatedRun(sequence, [Fraction(time, self._scale) for time in times], attributes)
        required = []
        for deadline, _, start, stop, _ in self._verdicts(walked):
            if stop is not None:
                ends = (nodes[start], nodes[stop])
                required += [
                    (ends[i], ends[j], bound) for i, j, bound in inside(1, table.window(deadline.interval))
                ]
        if earliest_run(table, sequence, required) is None:
            return None
        for node, time in enumerate(walked.times[1 : _MOST_KEPT_WAITS + 1], 1):
            wait = Interval(table.time(floor((time - walked.times[node - 1]) * table.scale)))
            waited = [*required, (node - 1, node, table.window(wait)[0])]
            if earliest_run(table, sequence, waited) is not None:
                required = waited
        run = timed_run(table, sequence, required)
        return walked._replace(times=[Fraction(0), *(time for _, time in run)])

    def _misses_a_deadline(self, run: SimulatedRun) -> bool:
        return any(verdict.deviates for verdict in self._verdicts(run))

    def _verdicts(self, run: SimulatedRun) -> tuple[DeadlineVerdict, ...]:
        firings = zip((self._labels[transition] for transition in run.sequence), run.times[1:], strict=True)
        events = tuple(Event(label, time) for label, time in firings if label is not None)
        return deadline_verdicts(self.structure.net, Trace("", events, attributes=run.attributes))

    def _attempt(
        self, random: Random, clocks: _DeadlineClocks, ends: tuple[int, ...]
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
        self, options: list[_FiringOption], clocks: _DeadlineClocks, events: int
    ) -> list[_FiringOption]:
        """The options to pick among. With no final marking, deadlines give a run its order and end."""
        if self.structure.final is not None:
            return options
        if events >= self._length:
            return [option for option in options if clocks.is_awaited(self._labels[option[0]])] or options
        in_turn = (option for option in options if clocks.is_in_turn(self._labels[option[0]]))
        return (list(in_turn) if self._is_unordered else []) or options

    def _options(self, game: TokenGame, times: list[int], clocks: _DeadlineClocks) -> list[_FiringOption]:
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
