"""Follows the deadlines of one simulated case, and tells the walk what keeps them."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import partial
from math import ceil, floor

from tpnlang.model.deadline import (
    IDLE,
    Deadline,
    advance,
    can_stop,
    is_paused_after,
    stop_window,
    stops_at_end,
)
from tpnlang.model.due_dates import end_of_day
from tpnlang.model.net import Net
from tpnlang.model.numbered_net import to_ticks
from tpnlang.model.time_scale import scale_of
from tpnlang.model.trace import Stamp

_Window = tuple[int, int | None]
"""The first and the last time at which a clock may stop."""


class DeadlineClocks:
    """Times are in ticks, `scale` to the unit, since the case's start."""

    def __init__(self, net: Net, deadlines: Iterable[Deadline], scale: int, start: Fraction | None) -> None:
        """`deadlines` are those whose conditions hold. A dated case has a `start` on the net's clock."""
        self._net, self._scale, self._start = net, scale, start or Fraction(0)
        self._phases = dict.fromkeys(deadlines, IDLE)
        self._in_ticks = partial(to_ticks, scale=scale)
        self._running: dict[Deadline, _Window] = {}
        self._times: dict[Deadline, list[int]] = {}
        """When each running clock started, and then when it was paused and resumed."""
        self._paused: set[Deadline] = set()
        self._unstoppable: set[Deadline] = set()
        """The clocks that stand still at a reading which is early or late."""
        self._last_event = 0

    def observe(self, label: str, time: int) -> None:
        for deadline, phase in self._phases.items():
            change = advance(deadline, phase, label)
            self._phases[deadline] = change.phase
            if change.stops:
                del self._running[deadline], self._times[deadline]
            if change.starts and not change.stops_at_once:
                self._times[deadline] = [time]
                self._running[deadline] = self._window(deadline, [time])
            if deadline.pauses:
                self._pause_or_resume(deadline, label, time, change.stops or change.starts)
        self._last_event = time

    def _pause_or_resume(self, deadline: Deadline, label: str, time: int, is_new: bool) -> None:
        paused = is_paused_after(deadline, deadline in self._paused, label)
        (self._paused.add if paused else self._paused.discard)(deadline)
        if is_new or not paused:
            self._unstoppable.discard(deadline)
        times = self._times.get(deadline)
        if times is None or paused == (len(times) % 2 == 0):
            return
        times.append(time)
        first, last = self._window(deadline, times)
        self._running[deadline] = (0, None) if paused else (first, last)
        if paused and (time < first or (last is not None and time > last)):
            self._unstoppable.add(deadline)

    def _window(self, deadline: Deadline, times: list[int]) -> _Window:
        interval = deadline.interval
        if deadline.due_by is not None or not deadline.depends_on_dates:
            # A due date is chosen afterwards, to fit the run.
            first, due = stop_window(deadline, times, self._in_ticks)
            return first + interval.lower_open, None if due is None else due - interval.upper_open
        clock, own = self._net.clock_of(deadline), scale_of(self._net.clock_of(deadline))
        offset, is_excluded = self._stamp(times[0]).offset, interval.upper_open
        first, due = stop_window(deadline, [own.time(self._stamp(time)) for time in times])
        if deadline.end_of_day:
            due, is_excluded = end_of_day(clock, deadline, due, offset)
        # Either clock may stand still while the other runs, so the nearest tick is tried on the deadline's.
        earliest = ceil(self._ticks(own.stamp(first, offset, earliest=not interval.lower_open)))
        earliest += interval.lower_open and own.time(self._stamp(earliest)) <= first
        if due is None:
            return earliest, None
        latest = floor(self._ticks(own.stamp(due, offset, earliest=is_excluded)))
        shown = own.time(self._stamp(latest))
        return earliest, latest - (shown >= due if is_excluded else shown > due)

    def _stamp(self, ticks: int) -> Stamp:
        return scale_of(self._net).stamp(self._start + Fraction(ticks, self._scale), 0)

    def _ticks(self, stamp: Stamp) -> Fraction:
        return (scale_of(self._net).time(stamp._replace(offset=0)) - self._start) * self._scale

    def earliest(self, label: str | None) -> int:
        """The first time at which an event with this label is early for no deadline."""
        return max((first for each, (first, _) in self._running.items() if can_stop(each, label)), default=0)

    def limits(self, label: str | None) -> Iterator[int]:
        """The times after which a firing with this label would break a deadline, or leave one unmet."""
        for deadline, phase in self._phases.items():
            if advance(deadline, phase, label).stops_at_once and deadline.interval.is_early(Fraction(0)):
                yield -1
        yield from (-1 for deadline in self._unstoppable if can_stop(deadline, label))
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
        is_off_time = self._last_event < self.earliest_end or any(map(stops_at_end, self._unstoppable))
        return not (waiting or is_off_time)

    def is_awaited(self, label: str | None) -> bool:
        return any(can_stop(deadline, label) for deadline in self._running)

    def is_in_turn(self, label: str | None) -> bool:
        """Whether an event with this label stops, pauses or resumes a clock, or is no stop and starts one."""
        if any(label in (each.resumes if each in self._paused else each.pauses) for each in self._running):
            return True
        if any(can_stop(deadline, label) for deadline in self._phases):
            return self.is_awaited(label)
        return any(advance(deadline, phase, label).starts for deadline, phase in self._phases.items())
