"""The attributes of a simulated case: the values that conditions test, and due dates."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from math import ceil
from random import Random
from typing import NamedTuple

from tpnlang.analysis.condition_values import first_and_last_values
from tpnlang.model.condition import Condition
from tpnlang.model.deadline import Deadline, can_stop, stops_at_end
from tpnlang.model.net import Net
from tpnlang.model.time_scale import scale_of
from tpnlang.model.time_text import stamp_text
from tpnlang.model.trace import Attribute, Trace


class CaseValues(NamedTuple):
    first: dict[str, str]
    changed: dict[str, str]
    """The values that the case's last event sets."""

    def start(self, deadline: Deadline) -> bool:
        """Whether the deadline's conditions hold before the last event."""
        last = self.first | self.changed
        return all(c.holds((last if c.last else self.first)[c.attribute]) for c in deadline.conditions)

    def attributes(self, events: int) -> tuple[Attribute, ...]:
        changes = (Attribute(name, value, max(events - 1, 0)) for name, value in self.changed.items())
        return (*(Attribute(name, value) for name, value in self.first.items()), *changes)


def random_values(deadlines: Sequence[Deadline], random: Random) -> CaseValues:
    """A value for each attribute that a condition tests, such that each `when` holds in some cases."""
    choices: dict[str, dict[str, None]] = {}
    for condition in (each for deadline in deadlines for each in deadline.conditions):
        choices.setdefault(condition.attribute, {}).update(dict.fromkeys(_values_to_try(condition)))
    values = {name: random.choice(list(each)) for name, each in choices.items()}
    # Several conditions seldom hold at once by chance.
    joined = [each.conditions for each in deadlines if each.more_conditions]
    if joined and random.random() < 0.5 and (found := first_and_last_values(random.choice(joined))):
        return CaseValues(values | found[0], found[1])
    return CaseValues(values, {})


def _values_to_try(condition: Condition) -> list[str]:
    if condition.comparison in ("=", "!="):
        return [*filter(None, condition.values), "other"]
    return [f"{Decimal(condition.values[0]) + step:f}" for step in (-1, 0, 1)]


def due_dates(net: Net, trace: Trace, slack: Fraction) -> Iterator[Attribute]:
    """A value for each attribute that a `by` names: `slack` after the last event that may stop its clocks."""
    for name in dict.fromkeys(each.due_by for each in net.deadlines if each.due_by):
        users = [each for each in net.deadlines if each.due_by == name]
        stops = [e for e in trace.events if any(stops_at_end(d) or can_stop(d, e.label) for d in users)]
        due = max((event.time or 0 for event in stops), default=trace.start or 0) + slack
        if trace.calendar:
            stamp = scale_of(net).stamp(due, 0)
            yield Attribute(name, stamp_text(stamp._replace(seconds=Fraction(ceil(stamp.seconds)))))
        else:
            yield Attribute(name, str(ceil(due)))
