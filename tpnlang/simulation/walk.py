"""Random valid timed runs."""

from fractions import Fraction
from functools import cached_property
from math import lcm
from random import Random
from typing import NamedTuple

from tpnlang.model.alignment import InternalError
from tpnlang.model.firing import TokenGame, conditions, schedule
from tpnlang.model.net import Net
from tpnlang.model.structure import SILENT, structure_of, to_ticks

DEFAULT_LENGTH = 20
"""Events in a run of a net that has no final marking."""
_ATTEMPTS = 200
_SPARE_FIRINGS = 100
_GRID_STEPS = 10


class Run(NamedTuple):
    sequence: list[int]
    times: list[Fraction]
    """Of the origin, then of each firing."""


class NoRun(Exception):
    """Every attempt got stuck before the final marking."""


class Walker:
    """Picks evenly among the transitions that can fire next, and then evenly in the window."""

    def __init__(self, net: Net, length: int | None = None) -> None:
        """With `length`, a run stays in its loops until it has that many events, if it can."""
        self.structure = structure = structure_of(net)
        self._length = DEFAULT_LENGTH if length is None and net.final is None else length or 0
        bounds = [bound for interval in structure.intervals for bound in interval[:2] if bound]
        self.step = Fraction(1, _GRID_STEPS * lcm(*(Fraction(bound).denominator for bound in bounds)))
        """Times are multiples of this."""
        self.typical = Fraction(sorted(bounds)[len(bounds) // 2]) if bounds else Fraction(1)
        """The median bound: how long a step without a deadline may take."""
        self._scale = lcm(structure.scale, self.step.denominator)
        self._grid, self._spread = to_ticks(self.step, self._scale), to_ticks(self.typical, self._scale)
        self._first, self._last = structure.bounds(self._scale)

    def run(self, random: Random) -> Run:
        for _ in range(_ATTEMPTS):
            if (found := self._attempt(random)) is not None:
                sequence, times = found
                replay = conditions(self.structure, schedule(self.structure, sequence), times, self._scale)
                if any(is_broken for _, _, is_broken in replay):
                    raise InternalError("a simulated run breaks the firing rule")
                return Run(sequence, [Fraction(time, self._scale) for time in times])
        raise NoRun

    def _attempt(self, random: Random) -> tuple[list[int], list[int]] | None:
        structure = self.structure
        game, sequence, times, events = TokenGame(structure), list[int](), [0], 0
        for _ in range(10 * (self._length + len(structure.label)) + _SPARE_FIRINGS):
            options = self._options(game, times)
            looping = (
                [option for option in options if option[0] in self._before_a_loop]
                if events < self._length
                else []
            )
            wants_more = looping if structure.final is not None else events < self._length and options
            if game.is_final and not wants_more:
                return sequence, times
            if not options:
                return None
            transition, earliest, latest = random.choice(looping or options)
            ticks = range(-(-earliest // self._grid) * self._grid, latest + 1, self._grid) or range(
                earliest, latest + 1
            )
            game.fire(transition)
            sequence.append(transition)
            times.append(random.randrange(ticks.start, ticks.stop, ticks.step))
            events += structure.label[transition] != SILENT
        return (sequence, times) if game.is_final else None

    def _options(self, game: TokenGame, times: list[int]) -> list[tuple[int, int, int]]:
        """Each transition that can fire next, with its first and last time."""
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
            latest = closes.get(transition, opens[transition] + self._spread)
            latest = min([latest, *(opens[t] - 1 for t in higher.get(transition, ()) if t in alive)])
            options.append(
                (transition, opens[transition], latest if horizon is None else min(latest, horizon))
            )
        return [option for option in options if option[1] <= option[2]]

    def _weak_horizon(self, game: TokenGame, alive: list[int], closes: dict[int, int]) -> int | None:
        """Deadlines may pass under weak semantics, but not the last that could take an unwanted token."""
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
