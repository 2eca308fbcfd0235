"""Finds the groups of cases that miss clearly more often than the others: subgroup discovery of depth one.

A group is found if it passes Fisher's test and a floor on the size of the difference. The chance of a false
alarm is shared evenly among the groupings, and within each among its groups (a weighted Bonferroni
correction), so a column of three teams loses little power to one of a thousand customers.

Groups are then taken by sequential covering, the surest first: a further one must also stand out among the
cases that no earlier one holds. That drops a team's agents, and whatever else only overlaps it. It only ever
drops findings, so the bound on false alarms stands. The cost is a few passes over the rows for each grouping.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log
from typing import Any

import numpy as np

from tpnlang.model.log import Mask
from tpnlang.report.why.fisher import FALSE_ALARMS, log_chance
from tpnlang.report.why.groupings import Grouping
from tpnlang.report.why.names import names_outcome
from tpnlang.report.why.outcomes import Outcomes
from tpnlang.report.why.results import Hotspot, Kind, label_of

_MOST_HOTSPOTS = 6
_LEAST_ODDS_RATIO = 1.5
_LEAST_DIFFERENCE = 0.02
_NEARLY_ALL = 0.9
_MOST = 0.75
_MOST_ALIKE = 3


@dataclass(frozen=True, eq=False)
class _Group:
    grouping: Grouping
    run: int
    size: float
    log_chance: float

    @property
    def value(self) -> str:
        return self.grouping.spell(*self.grouping.runs[self.run].tolist())

    @property
    def kind(self) -> Kind:
        is_single = self.grouping.kind == "range" and " " not in self.value
        return "value" if is_single else self.grouping.kind

    @property
    def rank(self) -> tuple[bool, float, bool]:
        """The surest comes first, and a doubtful one last. Of two alike, a name is more use than a code."""
        return self.grouping.is_doubtful, round(self.log_chance, 6), any(map(str.isdigit, self.value))

    def repeats(self, other: "_Group") -> bool:
        """Whether the two would say the same of any case that they share."""
        at_one_time = (self.kind == "last") == (other.kind == "last")
        return self.grouping.attribute == other.grouping.attribute and (
            at_one_time or self.value == other.value
        )


class _Comparison:
    """Some of the rows, among which groups are compared with the rest."""

    def __init__(self, outcomes: Outcomes, among: Mask) -> None:
        self._rows = np.flatnonzero(outcomes.missed & among), np.flatnonzero(among)
        self._weight = outcomes.weight if outcomes.weight.min(initial=1) < 1 else None

    def standing_out(self, grouping: Grouping, false_alarms: float) -> dict[int, float]:
        """The logarithm of the chance of each run that passes both the floor and the test."""
        missed, sizes = map(grouping.sums, self._rows)
        totals = [float(len(rows)) for rows in self._rows]
        clear = np.flatnonzero(_differs_clearly(missed, sizes, *totals)).tolist()
        if clear and self._weight is not None:
            missed, sizes = (grouping.sums(rows, self._weight) for rows in self._rows)
            totals = [float(self._weight[rows].sum()) for rows in self._rows]
        chances = {run: log_chance(float(missed[run]), float(sizes[run]), *totals) for run in clear}
        return {run: each for run, each in chances.items() if each <= log(false_alarms / len(grouping.runs))}


def find_hotspots(
    outcomes: Outcomes, groupings: Sequence[Grouping], false_alarms: float
) -> tuple[list[Hotspot], list[str]]:
    """Returns the hotspots, and the attributes that only record the outcome.

    `false_alarms` is the chance of one that each grouping may use.
    """
    uncovered = np.ones(len(outcomes.case), bool)
    whole = _Comparison(outcomes, uncovered)
    each_own = [own for each in groupings if (own := _groups(outcomes, whole, each, false_alarms))]
    firsts = [own[0] for own in each_own if own[0].kind != "last"]
    mirroring = [
        each.grouping.attribute for each in firsts if each.value and _mirrors_outcome(outcomes, each)
    ]
    leaks = list(dict.fromkeys(filter(names_outcome, mirroring)))
    found = [group for own in each_own for group in own if group.grouping.attribute not in leaks]
    left, hotspots = sorted(found, key=lambda group: group.rank), list[Hotspot]()
    while left and len(hotspots) < _MOST_HOTSPOTS:
        best, attribute = left[0], left[0].grouping.attribute
        rows = best.grouping.rows(best.run)
        chosen = np.flatnonzero(rows)
        sums = {each: each.sums(chosen) for each in {group.grouping for group in found}}
        shared = {group: float(sums[group.grouping][group.run]) for group in found}
        alike = dict[str, str]()
        for group in found:
            if (name := group.grouping.attribute) != attribute and shared[group] >= _MOST * max(
                group.size, best.size
            ):
                alike.setdefault(name, label_of(name, group.value, group.kind))
        is_usual = best.value and best.kind != "last"
        mirrors = attribute in mirroring if is_usual else _mirrors_outcome(outcomes, best)
        hotspots.append(hotspot := _hotspot(outcomes, best, rows, mirrors, [*alike.values()]))
        # A value that follows the outcome takes most misses with it, and would hide all else.
        follows = min(hotspot.share, hotspot.missed / (hotspot.missed + hotspot.missed_elsewhere)) >= _MOST
        if not (follows or hotspot.mirrors_outcome or names_outcome(attribute)):
            uncovered = uncovered & ~rows
        left = [
            group
            for group in left
            if shared[group] < (1 if group.repeats(best) else _NEARLY_ALL * group.size)
            and shared[group] < _MOST * max(group.size, best.size)
        ]
        rest = _Comparison(outcomes, uncovered)
        still = {each: rest.standing_out(each, FALSE_ALARMS) for each in {group.grouping for group in left}}
        left = [group for group in left if group.run in still[group.grouping]]
    return sorted(hotspots, key=lambda each: -each.share), leaks


def _groups(outcomes: Outcomes, whole: _Comparison, grouping: Grouping, false_alarms: float) -> list[_Group]:
    """The groups of one grouping that stand out, the surest first."""
    if not (chances := whole.standing_out(grouping, false_alarms)):
        return []
    # Having a value at all may follow from the outcome, so it must stand out among the values too.
    with_value = grouping.bins > 0 if grouping.bins.max() > 1 and not grouping.bins.all() else None
    for among in (with_value, grouping.also_among):
        if among is not None:
            still = _Comparison(outcomes, among).standing_out(grouping, FALSE_ALARMS)
            chances = {run: chance for run, chance in chances.items() if run in still}
    sizes = grouping.sums(slice(None))
    groups = (_Group(grouping, run, float(sizes[run]), chance) for run, chance in chances.items())
    return sorted(groups, key=lambda group: group.rank)


def _differs_clearly(missed: Any, size: Any, all_missed: Any, total: Any) -> Any:
    others, others_missed = total - size, all_missed - missed
    has_odds = missed * (others - others_missed) >= _LEAST_ODDS_RATIO * (size - missed) * others_missed
    return has_odds & (missed * others - others_missed * size > _LEAST_DIFFERENCE * size * others)


def _mirrors_outcome(outcomes: Outcomes, group: _Group) -> bool:
    """Whether the group is nearly the same as the misses, the late clocks, or those that never stopped."""
    grouping, rows = group.grouping, group.grouping.rows(group.run)
    if grouping.is_doubtful:
        return True
    if grouping.kind in ("weekday", "hour"):
        return False
    if grouping.kind == "range":
        # A measured duration parts the met from the missed everywhere but in the range that holds the limit.
        missed, sizes = np.bincount(grouping.bins, outcomes.missed)[1:], np.bincount(grouping.bins)[1:]
        mixed = np.minimum(missed, sizes - missed)
        fewer = min(missed.sum(), (sizes - missed).sum())
        if len(sizes) > 3 and mixed.sum() - mixed.max() < (1 - _NEARLY_ALL) * fewer / 2:
            return True
    if outcomes.deadline is not None and (outcomes.stop[rows] < 0).mean() >= _NEARLY_ALL:
        return True
    return any(
        (rows != hit).sum() < 2 * (1 - _NEARLY_ALL) * min(hit.sum(), (~hit).sum())
        for hit in (outcomes.missed, outcomes.late)
    )


def _hotspot(outcomes: Outcomes, group: _Group, rows: Mask, mirrors: bool, alike: list[str]) -> Hotspot:
    return Hotspot(
        outcomes.deadline.name if outcomes.deadline else None,
        group.grouping.attribute,
        group.value,
        group.kind,
        started=int(rows.sum()),
        missed=int(outcomes.missed[rows].sum()),
        started_elsewhere=int((~rows).sum()),
        missed_elsewhere=int(outcomes.missed[~rows].sum()),
        mirrors_outcome=mirrors,
        alike=tuple(alike[:_MOST_ALIKE]),
        cases=outcomes.cases(rows),
        missed_cases=outcomes.cases(rows & outcomes.missed),
    )
