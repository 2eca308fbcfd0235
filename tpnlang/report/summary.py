"""Totals over several tallies."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, field
from fractions import Fraction

from tpnlang.model.deadline import VERDICTS, Deadline
from tpnlang.model.record import Record, record
from tpnlang.report.deadlines import DeadlineTally
from tpnlang.report.totals import Tally, mean_fitness

_DEADLINE_TOTALS = ("started", *VERDICTS, "excess")


@record
class Summary(Record):
    """Over traces and cases of logs."""

    traces: int
    conforming: int
    label_fitting: int
    edits: int
    time_cost: Fraction | None
    """In the smallest unit of the nets that have a cost. None if only some of those nets have a unit."""
    not_optimal: int
    unaligned: int
    activities: dict[str, tuple[int, int]]
    """The late and early counts of each activity that has any."""
    _: KW_ONLY
    unit: Fraction | None = field(default=None, compare=False)
    """Seconds in one unit of `time_cost`; None where that is a bare number."""
    tallies: Sequence[Tally] = field(default=(), compare=False)

    @property
    def fitness(self) -> Fraction | None:
        return mean_fitness(self.tallies)

    @property
    def running(self) -> int:
        return sum(tally.running for tally in self.tallies)

    @property
    def overdue(self) -> int:
        return sum(tally.overdue for tally in self.tallies)

    @property
    def untimed_events(self) -> int:
        return sum(tally.untimed_events for tally in self.tallies)

    @property
    def deadlines(self) -> dict[str, dict[str, int | Fraction]]:
        """How many each started, their verdicts, and their `excess` in its net's unit.

        Unlike deadlines of one name are kept apart, as `Net.name`.
        """
        alike: dict[tuple[Deadline, Fraction | None], tuple[str, list[DeadlineTally]]] = {}
        for tally in self.tallies:
            for each in tally.deadlines:
                alike.setdefault((each.deadline, tally.net.unit), (tally.net.name, []))[1].append(each)
        names, totals = Counter(deadline.name for deadline, _ in alike), {}
        for (deadline, _), (net, parts) in alike.items():
            key = deadline.name if names[deadline.name] == 1 else f"{net}.{deadline.name}"
            while key in totals:
                key += "'"
            totals[key] = {name: sum(getattr(each, name) for each in parts) for name in _DEADLINE_TOTALS}
        return totals

    @property
    def groups(self) -> dict[str, dict[str, "Summary"]]:
        """By attribute and value, as in a tally."""
        parts: dict[str, dict[str, list[Tally]]] = {}
        for tally in self.tallies:
            for attribute, groups in tally.groups.items():
                for value, group in groups.items():
                    parts.setdefault(attribute, {}).setdefault(value, []).append(group)
        return {name: {value: summarise(own) for value, own in by.items()} for name, by in parts.items()}


def summarise(tallies: Sequence[Tally]) -> Summary:
    activities: dict[str, tuple[int, int]] = {}
    for activity in (activity for tally in tallies for activity in tally.activities):
        if activity.late.events or activity.early.events:
            late, early = activities.get(activity.label, (0, 0))
            activities[activity.label] = (late + activity.late.events, early + activity.early.events)
    time_cost, unit = _time_cost(tallies)
    return Summary(
        traces=sum(tally.cases for tally in tallies),
        conforming=sum(tally.conforming for tally in tallies),
        label_fitting=sum(tally.label_fitting for tally in tallies),
        edits=sum(tally.edits for tally in tallies),
        time_cost=time_cost,
        not_optimal=sum(tally.not_optimal for tally in tallies),
        unaligned=sum(tally.unaligned for tally in tallies),
        activities=activities,
        unit=unit,
        tallies=tallies,
    )


def _time_cost(tallies: Sequence[Tally]) -> tuple[Fraction | None, Fraction | None]:
    """The sum, and its unit."""
    costly = [tally for tally in tallies if tally.time_cost] or tallies[:1]
    units = [tally.net.seconds_per_unit for tally in costly if tally.net.unit or tally.calendar]
    if not units:
        return sum((tally.time_cost for tally in costly), Fraction(0)), None
    if len(units) < len(costly):
        return None, None
    return sum(tally.time_cost * tally.net.seconds_per_unit for tally in costly) / min(units), min(units)
