"""The markings that an analysis meets, numbered, with what each firing does to the clocks.

Each firing from each marking is played once, by the firing rule itself.
"""

from collections.abc import Iterable
from fractions import Fraction
from math import inf, lcm

from tpnlang.analysis.limits import WorkMeter
from tpnlang.analysis.timed.difference_bounds import TICK, EncodedBound, is_strict, ticks_of
from tpnlang.model.firing_rule import ORIGIN, TokenGame
from tpnlang.model.net import Arcs, Interval
from tpnlang.model.numbered_net import NumberedNet, to_ticks

EncodedInterval = tuple[EncodedBound, EncodedBound]
"""An interval, as bounds on minus a clock and on the clock."""
ALWAYS: EncodedInterval = (0, inf)


class MarkingTable:
    """Marking 0 is the initial one. Only firings that some valid timed run makes should be asked for."""

    def __init__(self, structure: NumberedNet, effort: WorkMeter) -> None:
        self.structure, self.effort = structure, effort
        intervals = [*structure.intervals, *(deadline.interval for deadline in structure.net.deadlines)]
        self.scale = lcm(*{bound.denominator for i in intervals for bound in (i.lower, i.upper or 0)})
        """Ticks in one unit."""
        self.windows = [self.window(interval) for interval in structure.intervals]
        self.tokens: list[dict[int, int]] = []
        self.enabled: list[list[int]] = []
        self.edges: list[dict[int, tuple[int, list[int]]]] = []
        """For each marking and transition fired so far: the next marking, and whose clocks run on."""
        self.final: int | None = None
        """The number of the final marking; None until it is met."""
        self.bytes = 0
        self._numbers: dict[frozenset[tuple[int, int]], int] = {}
        self._game = TokenGame(structure)
        self._number(self._game.tokens, self._game.started)

    def window(self, interval: Interval) -> EncodedInterval:
        lower = -TICK * to_ticks(interval.lower, self.scale) - interval.lower_open
        if interval.upper is None:
            return lower, inf
        return lower, TICK * to_ticks(interval.upper, self.scale) - interval.upper_open

    def time(self, ticks: int) -> Fraction:
        return Fraction(ticks, self.scale)

    def interval(self, window: EncodedInterval) -> Interval:
        lower, upper = window
        if upper == inf:
            return Interval(self.time(-ticks_of(lower)), None, is_strict(lower))
        return Interval(
            self.time(-ticks_of(lower)), self.time(ticks_of(upper)), is_strict(lower), is_strict(upper)
        )

    def named(self, marking: int) -> Arcs:
        """A marking by place names, without the places that `NumberedNet` adds for source transitions."""
        places = self.structure.net.places
        return tuple(
            (places[p], count) for p, count in sorted(self.tokens[marking].items()) if p < len(places)
        )

    def fire(self, marking: int, transition: int) -> tuple[int, list[int]]:
        if (edge := self.edges[marking].get(transition)) is None:
            game = self._game
            game.tokens = dict(self.tokens[marking])
            game.started = dict.fromkeys(self.enabled[marking], ORIGIN)
            game.fire(transition)
            kept = [other for other, start in game.started.items() if start == ORIGIN]
            edge = self.edges[marking][transition] = self._number(game.tokens, game.started), kept
            self._keep(500 + 40 * len(kept))
            self.effort.work += 8 + (len(game.tokens) + len(kept)) // 4
        return edge

    def _number(self, tokens: dict[int, int], enabled: Iterable[int]) -> int:
        number = self._numbers.setdefault(frozenset(tokens.items()), len(self.tokens))
        if number == len(self.tokens):
            self.tokens.append(tokens)
            self.enabled.append(sorted(enabled))
            self.edges.append({})
            self._keep(1500 + 200 * len(tokens) + 200 * len(self.enabled[-1]))
            if tokens == self.structure.final:
                self.final = number
        return number

    def _keep(self, size: int) -> None:
        self.bytes += size
        self.effort.bytes += size

    def predecessors(self) -> list[list[tuple[int, int]]]:
        """For each marking, the markings and transitions that lead to it."""
        table: list[list[tuple[int, int]]] = [[] for _ in self.edges]
        for marking, edges in enumerate(self.edges):
            for transition, (after, _) in edges.items():
                table[after].append((marking, transition))
        return table

    def distances(self, targets: Iterable[int]) -> dict[int, int]:
        """The fewest firings to a target, for the markings with a path to one. Others have no run to one."""
        before, queue = self.predecessors(), list(targets)
        found = dict.fromkeys(queue, 0)
        for marking in queue:
            for source, _ in before[marking]:
                if source not in found:
                    found[source] = found[marking] + 1
                    queue.append(source)
        return found
