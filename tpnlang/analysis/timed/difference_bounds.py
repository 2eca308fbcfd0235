"""Difference-bound matrices (Dill): convex sets of clock values, called zones.

Entry (i, j) bounds value i minus value j, and value 0 is the constant 0. Every zone here is non-empty and
canonical, which means that no entry can be tightened, and none is ever changed in place. Adding one
constraint keeps that form in O(n²).

A bound is one number: 4c for `≤ c` and 4c − 1 for `< c`, where c is whole. Bounds then compare as numbers
do, and `tidy` rounds a sum of up to three of them back to this form.
"""

from collections.abc import Iterable, Sequence
from math import inf

EncodedBound = float
"""An integer, or `inf`."""
Zone = list[list[EncodedBound]]
ZoneConstraint = tuple[int, int, EncodedBound]
"""Value i minus value j is within the bound."""
TICK = 4


def tidy(total: EncodedBound) -> EncodedBound:
    return total if total == inf or not total % TICK else total - total % TICK + TICK - 1


def negated(bound: EncodedBound) -> EncodedBound:
    """The bound on j − i that holds exactly where this bound on i − j does not."""
    return -bound - 1


def ticks_of(bound: EncodedBound) -> int:
    return int((bound + 1) // TICK)


def is_strict(bound: EncodedBound) -> bool:
    return bool(bound % TICK)


def everything(size: int) -> Zone:
    """The zone of all clock values that are not negative."""
    return [[0 if i in (0, j) else inf for j in range(size)] for i in range(size)]


def constrain(zone: Zone, i: int, j: int, bound: EncodedBound) -> Zone | None:
    """The part of the zone in which value i minus value j is within the bound; None if it is empty."""
    if bound >= zone[i][j]:
        return zone
    onward = zone[j]
    if bound + onward[i] < 0:
        return None
    return [
        [old if old <= via + rest else tidy(via + rest) for old, rest in zip(row, onward, strict=True)]
        if (via := row[i] + bound) < row[j]
        else row
        for row in zone
    ]


def constrain_all(zone: Zone, constraints: Iterable[ZoneConstraint]) -> Zone | None:
    for constraint in constraints:
        if (smaller := constrain(zone, *constraint)) is None:
            return None
        zone = smaller
    return zone


def constraints_of(zone: Zone) -> list[ZoneConstraint]:
    return [(i, j, b) for i, row in enumerate(zone) for j, b in enumerate(row) if i != j and b != inf]


def select(zone: Zone, sources: Sequence[int]) -> Zone:
    """The zone whose value k is this one's value `sources[k]`. A source of 0 thus resets a clock."""
    return [[row[j] for j in sources] for row in map(zone.__getitem__, sources)]


def future(zone: Zone, ceilings: Sequence[tuple[int, EncodedBound]]) -> Zone:
    """What waiting leads to, while some clocks stay under ceilings that the zone already respects."""
    if not ceilings:
        return [zone[0], *([inf, *row[1:]] for row in zone[1:])]
    return [zone[0], *([tidy(min([row[j] + top for j, top in ceilings])), *row[1:]] for row in zone[1:])]


def past(zone: Zone) -> Zone:
    """The values from which waiting leads into the zone."""
    return [[0, *(min(row[j] for row in zone[1:]) for j in range(1, len(zone)))], *zone[1:]]


def includes(outer: Zone, inner: Zone) -> bool:
    return all(
        a >= b for one, other in zip(outer, inner, strict=True) for a, b in zip(one, other, strict=True)
    )


def subtract(zone: Zone, other: Zone) -> list[Zone]:
    """Disjoint zones that make up the difference."""
    parts, rest = [], zone
    for i, j, bound in constraints_of(other):
        if bound < rest[i][j]:
            if (inside := constrain(rest, i, j, bound)) is None:
                return [zone]
            if outside := constrain(rest, j, i, negated(bound)):
                parts.append(outside)
            rest = inside
    return parts


def simulates(
    better: Zone,
    zone: Zone,
    lowers: Sequence[tuple[int, EncodedBound]],
    uppers: Sequence[tuple[int, EncodedBound]],
) -> bool:
    """Whether, for each value in `zone`, one in `better` passes every test that it does, now and later.

    The lists give the greatest constant that each clock is tested against from below and from above, and
    include (0, 0). This is the O(n²) test known as aLU subsumption.
    """
    least = zone[0]
    for y, lower in lowers:
        own, others = zone[y], better[y]
        for x, upper in uppers:
            if (
                others[x] < own[x]
                and least[x] >= -upper
                and (others[x] + 1) // TICK * TICK - lower <= least[x]
            ):
                return False
    return True
