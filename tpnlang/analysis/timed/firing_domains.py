"""Classes of the linear state class graph (Berthomieu and Menasche), for strong nets without priorities.

A class is a marking with a firing domain: a canonical difference-bound matrix over the times, from now, at
which the enabled transitions will fire. Classes are merged only when equal. A firing costs O(enabled²).

Two savings, the project's own, change no count. A transition with the interval [0, inf) gets no row, as
the other rows determine it. And the rows are sorted by interval, so that markings with like transitions share
their domains, and what a firing does to a domain is worked out once for all of them.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import inf
from typing import Any, NamedTuple

from tpnlang.analysis.limits import Limits, Stopped, WorkMeter
from tpnlang.analysis.timed import difference_bounds
from tpnlang.analysis.timed.clock_zones import ClockZones
from tpnlang.analysis.timed.difference_bounds import EncodedBound, is_strict, tidy
from tpnlang.analysis.timed.marking_table import ALWAYS, EncodedInterval, MarkingTable
from tpnlang.analysis.timed.state_classes import ClassGraph, CoveringSpace, has_linear_classes
from tpnlang.model.net import Arcs, Interval, Net
from tpnlang.model.numbered_net import number_net

Domain = tuple[tuple[EncodedBound, ...], ...]
LinearClass = tuple[int, int]
"""The numbers of a marking and of a domain."""
_DomainRows = tuple[tuple[int, EncodedInterval], ...]
"""For each row of the next domain: its row in this one, or else 0 and the window that it starts with."""
_DomainChange = tuple[int, _DomainRows, dict[int, int]]
"""The row that fires, the rows after it, and the domains that this is known to turn domains into."""

_MOST_REMEMBERED = 500_000

MOST_CLASSES = 100_000


class FiringDomains:
    def __init__(self, table: MarkingTable) -> None:
        self.table = table
        self.domains: list[Domain] = []
        self._numbers: dict[Domain, int] = {}
        self._shared_rows: dict[tuple[EncodedBound, ...], tuple[EncodedBound, ...]] = {}
        self._firable: list[int] = []
        """For each domain, a bit for each row that can fire first. Bit 0 is for those without a row."""
        self._timed: dict[int, list[int]] = {}
        self._firings: dict[int, list[tuple[int, int]]] = {}
        self._moves: dict[int, dict[int, tuple[int, _DomainChange]]] = {}
        self._changes: dict[tuple[int, _DomainRows], _DomainChange] = {}
        self._remembered = 0
        self._has_open = any(is_strict(b) for window in table.windows for b in window if b != inf)
        self._seen: set[LinearClass] = set()

    def initial(self) -> LinearClass:
        rows = tuple((0, self.table.windows[transition]) for transition in self.timed(0))
        return 0, self._number(_fire(((0,),), 0, rows))

    def timed(self, marking: int) -> list[int]:
        """The transitions of the rows from 1 on."""
        if marking not in self._timed:
            windows, enabled = self.table.windows, self.table.enabled[marking]
            timed = sorted((t for t in enabled if windows[t] != ALWAYS), key=windows.__getitem__)
            bits = {transition: 1 << row for row, transition in enumerate(timed, 1)}
            self._timed[marking], self._moves[marking] = timed, {}
            self._firings[marking] = [(transition, bits.get(transition, 1)) for transition in enabled]
        return self._timed[marking]

    def successors(self, state: LinearClass) -> list[tuple[int, LinearClass]]:
        marking, domain = state
        firable, moves, found = self._firable[domain], self._moves[marking], []
        for transition, bit in self._firings[marking]:
            if firable & bit:
                after, change = moves.get(transition) or self._move(marking, transition)
                if (following := change[2].get(domain)) is None:
                    following = self._apply(change, domain)
                found.append((transition, (after, following)))
        return found

    def admit(self, state: LinearClass) -> bool:
        if state in self._seen:
            return False
        self._seen.add(state)
        return True

    def covers(self, state: LinearClass, other: LinearClass) -> bool:
        return state[1] == other[1]

    def _move(self, marking: int, transition: int) -> tuple[int, _DomainChange]:
        after, kept = self.table.fire(marking, transition)
        row = {t: row for row, t in enumerate(self.timed(marking), 1)}
        rows = tuple((row[t], ALWAYS) if t in kept else (0, self.table.windows[t]) for t in self.timed(after))
        key = row.get(transition, 0), rows
        move = self._moves[marking][transition] = after, self._changes.setdefault(key, (*key, {}))
        return move

    def _apply(self, change: _DomainChange, domain: int) -> int:
        fired, rows, known = change
        self._remembered += 1
        if self._remembered % _MOST_REMEMBERED == 0:
            for _, _, results in self._changes.values():
                results.clear()
        self.table.effort.work += 5 + len(rows) ** 2 // 4
        following = known[domain] = self._number(_fire(self.domains[domain], fired, rows))
        return following

    def _number(self, rows: Sequence[Sequence[EncodedBound]]) -> int:
        domain = tuple([tuple(map(tidy, row)) for row in rows] if self._has_open else map(tuple, rows))
        if (number := self._numbers.get(domain)) is None:
            known = len(self._shared_rows)
            domain = tuple(map(self._shared_rows.setdefault, domain, domain))
            number = self._numbers[domain] = len(self.domains)
            self.domains.append(domain)
            nearest = map(min, zip(*domain[1:], strict=True))
            self._firable.append(sum([1 << row for row, gap in enumerate(nearest) if gap >= 0]) | 1)
            size = len(domain)
            self.table.effort.bytes += 200 + 8 * size + (len(self._shared_rows) - known) * (120 + 32 * size)
        return number


def _fire(domain: Domain, fired: int, rows: _DomainRows) -> list[list[EncodedBound]]:
    """Adds that `fired` comes first, and makes its time the new now. Row 0 fires at any time from now on."""
    waiting = domain[1:]
    # For each row: its row in `domain`, a bound on the new now minus its time, and one on the converse.
    ends = [
        (old, min([row[old] for row in waiting]), domain[old][fired]) if old else (0, *window)
        for old, window in rows
    ]
    result = [[0, *[lower for _, lower, _ in ends]]]
    for index, (i, _, upper) in enumerate(ends, 1):
        if i:
            own = domain[i]
            row = [upper, *[own[j] if j and own[j] < upper + low else upper + low for j, low, _ in ends]]
        else:
            row = [upper, *[upper + low for _, low, _ in ends]]
        row[index] = 0
        result.append(row)
    return result


class ListedClass(NamedTuple):
    """A state class as plain values, to be drawn."""

    marking: Arcs
    is_final: bool
    ranges: list[tuple[str, Interval]]
    """For each enabled, timed transition: when it fires from now or, in a zone, what its clock shows."""
    gaps: list[tuple[str, str, Fraction, bool]]
    """Bounds on differences of two values that the ranges do not imply, and whether each is strict."""
    edges: list[tuple[str, int]]


def list_classes(net: Net, limits: Limits) -> list[ListedClass]:
    """The whole class graph: linear classes where the net has them, and otherwise zones. Raises Stopped."""
    table = MarkingTable(number_net(net), WorkMeter(limits))
    space: CoveringSpace[Any] = FiringDomains(table) if has_linear_classes(net) else ClockZones(table)
    graph = ClassGraph(space)
    alike: dict[object, list[int]] = {}

    def key(state: tuple[int, Any]) -> object:
        return state if isinstance(space, FiringDomains) else state[0]

    for number in graph.explore():
        if number == MOST_CLASSES:
            raise Stopped("work")
        alike.setdefault(key(graph.classes[number]), []).append(number)
    covers, successors, listed = space.covers, space.successors, []
    for marking, domain in graph.classes:
        if isinstance(space, ClockZones):
            timed, matrix = space.clocks(marking).owners, domain
        else:
            assert isinstance(space, FiringDomains)
            timed, matrix = space.timed(marking), space.domains[domain]
        names = dict(enumerate((net.transitions[t].name for t in timed), 1))
        ranges = [(name, table.interval((matrix[0][i], matrix[i][0]))) for i, name in names.items()]
        gaps = [
            (
                names[i],
                names[j],
                table.time(difference_bounds.ticks_of(bound)),
                difference_bounds.is_strict(bound),
            )
            for i, j, bound in difference_bounds.constraints_of(matrix)
            if i and j and bound < difference_bounds.tidy(matrix[i][0] + matrix[0][j])
        ]
        edges = [
            (
                net.transitions[t].name,
                next(n for n in alike[key(after)] if covers(graph.classes[n], after)),
            )
            for t, after in successors((marking, domain))
        ]
        listed.append(ListedClass(table.named(marking), marking == table.final, ranges, gaps, edges))
    return listed
