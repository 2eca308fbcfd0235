"""The clocks of a net's deadlines in one simulated case. They steer the walk."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import partial
from random import Random

from tpnlang.model.condition import Condition
from tpnlang.model.deadline import IDLE, Deadline, advance, can_stop, stop_window, stops_at_end
from tpnlang.model.structure import to_ticks
from tpnlang.model.trace import Attribute


def random_attributes(deadlines: Iterable[Deadline], random: Random) -> tuple[Attribute, ...]:
    """A value for each attribute that a condition tests, such that each condition holds in some cases."""
    values: dict[str, dict[str, None]] = {}
    for condition in filter(None, (deadline.condition for deadline in deadlines)):
        values.setdefault(condition.attribute, {}).update(dict.fromkeys(_telling_values(condition)))
    return tuple(Attribute(name, random.choice(list(choices))) for name, choices in values.items())


def _telling_values(condition: Condition) -> list[str]:
    if condition.comparison in ("=", "!="):
        return [*filter(None, condition.values), "other"]
    return [f"{Decimal(condition.values[0]) + step:f}" for step in (-1, 0, 1)]


class DeadlineClocks:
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
            if change.starts:
                interval, (first, due) = deadline.interval, stop_window(deadline, time, self._in_ticks)
                last = None if due is None else due - interval.upper_open
                self._running[deadline] = (first + interval.lower_open, last)
        self._last_event = time

    def earliest(self, label: str | None) -> int:
        """The first time at which an event with this label is early for no deadline."""
        return max((first for each, (first, _) in self._running.items() if can_stop(each, label)), default=0)

    def limits(self, label: str | None) -> Iterator[int]:
        """The times after which a firing with this label would break a deadline, or leave one unmet."""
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
