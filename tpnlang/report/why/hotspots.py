"""Finds the groups of cases that miss clearly more often than the others: subgroup discovery of depth one.

A group is found if it passes Fisher's test and a floor on the size of the difference. The chance of a false
alarm is shared evenly among the groupings, and within each among its groups (a weighted Bonferroni
correction), so a column of three teams loses little power to one of a thousand customers.

Groups are then taken by sequential covering, the surest first: a further one must also stand out among the
cases that no earlier one holds. That drops a team's agents, and whatever else only overlaps it. It only ever
drops findings, so the bound on false alarms stands. The cost is a few passes over the rows for each grouping.
"""

from collections.abc import Iterator, Sequence
from math import log
from typing import Any, NamedTuple

import numpy as np

from tpnlang.model.log import Mask
from tpnlang.report.why.fisher import FALSE_ALARMS, log_chance
from tpnlang.report.why.groupings import Grouping
from tpnlang.report.why.names import names_outcome
from tpnlang.report.why.outcomes import Outcomes
from tpnlang.report.why.results import Hotspot, Kind, label_of

MOST_HOTSPOTS = 6
_LEAST_ODDS_RATIO = 1.5
_LEAST_DIFFERENCE = 0.02
_NEARLY_ALL = 0.9
_MOST_ALIKE = 3


class _Group(NamedTuple):
    log_chance: float
    grouping: Grouping
    run: int

    @property
    def value(self) -> str:
        return self.grouping.spell(*self.grouping.runs[self.run].tolist())

    @property
    def kind(self) -> Kind:
        is_single = self.grouping.kind == "range" and " " not in self.value
        return "value" if is_single else self.grouping.kind


def find_hotspots(
    outcomes: Outcomes, groupings: Sequence[Grouping], false_alarms: float
) -> tuple[list[Hotspot], list[str]]:
    """Returns the hotspots, and the attributes that only record the outcome.

    `false_alarms` is the chance of one that each grouping may use.
    """
    everything, found, mirroring, leaks = np.ones(len(outcomes.case), bool), [], set(), []
    for grouping in groupings:
        level = false_alarms / len(grouping.runs)
        own = list(_standing_out(outcomes, grouping, everything, level))
        if own and grouping.bins.max() > 1 and not grouping.bins.all():
            # Having a value at all may follow from the outcome, so it must stand out among the values too.
            also = set(map(_key, _standing_out(outcomes, grouping, grouping.bins > 0, FALSE_ALARMS)))
            own = [group for group in own if _key(group) in also]
        if own and _mirrors_outcome(outcomes, min(own, key=_sureness)):
            mirroring.add(grouping.attribute)
            if names_outcome(grouping.attribute):
                leaks.append(grouping.attribute)
        found += own
    left = found = [group for group in found if group.grouping.attribute not in leaks]
    uncovered, hotspots = everything, list[Hotspot]()
    while left and len(hotspots) < MOST_HOTSPOTS:
        best = min(left, key=_sureness)
        rows, mirrors = best.grouping.rows(best.run), best.grouping.attribute in mirroring
        inside = _shares_inside(found, rows)
        alike = {
            group.grouping.attribute: label_of(group.grouping.attribute, group.value, group.kind)
            for group in sorted(found, key=_sureness, reverse=True)
            if group.grouping.attribute != best.grouping.attribute and min(inside[_key(group)]) >= _NEARLY_ALL
        }
        hotspots.append(
            _hotspot(outcomes, best, rows, mirrors, tuple(reversed(alike.values()))[:_MOST_ALIKE])
        )
        # A column that mirrors the outcome covers every miss, and would hide all else.
        uncovered = uncovered if mirrors else uncovered & ~rows
        still = {
            _key(group)
            for grouping in _groupings(left)
            for group in _standing_out(outcomes, grouping, uncovered, FALSE_ALARMS / len(grouping.runs))
        }
        left = [
            group
            for group in left
            if _key(group) in still
            and inside[_key(group)][0]
            < (_NEARLY_ALL if group.grouping.attribute != best.grouping.attribute else 1e-9)
        ]
    return sorted(hotspots, key=lambda each: -each.share), list(dict.fromkeys(leaks))


def _key(group: _Group) -> tuple[int, int]:
    return id(group.grouping), group.run


def _sureness(group: _Group) -> float:
    """Rounding lets the order of the columns decide between groups of the same cases."""
    return round(group.log_chance, 6)


def _groupings(groups: Sequence[_Group]) -> list[Grouping]:
    return list({id(group.grouping): group.grouping for group in groups}.values())


def _shares_inside(groups: Sequence[_Group], rows: Mask) -> dict[tuple[int, int], tuple[float, float]]:
    """The share of each group that is among `rows`, and the share of `rows` that is in the group."""
    sums = {id(each): (each.sums(rows), each.sums(None)) for each in _groupings(groups)}
    count = np.count_nonzero(rows)
    return {
        _key(group): (shared[group.run] / sizes[group.run], shared[group.run] / count)
        for group in groups
        for shared, sizes in [sums[id(group.grouping)]]
    }


def _standing_out(outcomes: Outcomes, grouping: Grouping, among: Mask, level: float) -> Iterator[_Group]:
    missed = outcomes.missed & among
    counts = (grouping.sums(missed), grouping.sums(among), np.count_nonzero(missed), np.count_nonzero(among))
    clear = np.flatnonzero(_differs_clearly(*counts)).tolist()
    if clear and outcomes.weight.min() < 1:
        weights = (outcomes.weight * missed, outcomes.weight * among)
        counts = (grouping.sums(weights[0]), grouping.sums(weights[1]), weights[0].sum(), weights[1].sum())
    for run in clear:
        chance = log_chance(float(counts[0][run]), float(counts[1][run]), float(counts[2]), float(counts[3]))
        if chance <= log(level):
            yield _Group(chance, grouping, run)


def _differs_clearly(missed: Any, size: Any, all_missed: Any, total: Any) -> Any:
    others, others_missed = total - size, all_missed - missed
    has_odds = missed * (others - others_missed) >= _LEAST_ODDS_RATIO * (size - missed) * others_missed
    return has_odds & (missed * others - others_missed * size > _LEAST_DIFFERENCE * size * others)


def _mirrors_outcome(outcomes: Outcomes, group: _Group) -> bool:
    """Whether the group is nearly the same as the misses, the late clocks, or those that never stopped."""
    grouping, rows = group.grouping, group.grouping.rows(group.run)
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


def _hotspot(outcomes: Outcomes, group: _Group, rows: Mask, mirrors: bool, alike: tuple[str, ...]) -> Hotspot:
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
        alike=alike,
        cases=outcomes.cases(rows),
        missed_cases=outcomes.cases(rows & outcomes.missed),
    )
