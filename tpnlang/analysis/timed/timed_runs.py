"""Times for a firing sequence: the earliest that are valid and meet some further constraints.

The firing rule's conditions are difference constraints, solved by Bellman and Ford's method in
O(firings × constraints). An open bound is met on the coarsest grid that has room. Under weak semantics a
priority gives a choice, too early or too late for the higher transition, and each is tried. The result is
replayed by the firing rule.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm

from tpnlang.analysis.results import WitnessRun
from tpnlang.analysis.timed import difference_bounds
from tpnlang.analysis.timed.clock_zones import inside, outside
from tpnlang.analysis.timed.difference_bounds import ZoneConstraint
from tpnlang.analysis.timed.marking_table import EncodedInterval, MarkingTable
from tpnlang.model.alignment import InternalError
from tpnlang.model.firing_rule import TransitionClock, firing_requirements, schedule


def timed_run(
    table: MarkingTable,
    sequence: Sequence[int],
    further: Sequence[ZoneConstraint] = (),
    windows: Sequence[EncodedInterval] = (),
) -> WitnessRun:
    """Times a sequence that a search has shown to be possible. Raises InternalError if it is not."""
    if (run := earliest_run(table, sequence, further, windows)) is None:
        raise InternalError("a run that the analysis found breaks the firing rule")
    return run


def earliest_run(
    table: MarkingTable,
    sequence: Sequence[int],
    further: Sequence[ZoneConstraint] = (),
    windows: Sequence[EncodedInterval] = (),
) -> WitnessRun | None:
    """Times a sequence under `further` constraints on its firings, numbered from 1; None if no times fit.

    In a causal net, the sequence may have been found under `windows` that leave some intervals out.
    """
    structure, windows = table.structure, windows or table.windows
    clocks = schedule(structure, sequence)

    def between(clock: TransitionClock, constraints: list[ZoneConstraint]) -> list[ZoneConstraint]:
        ends = (clock.start, clock.end)
        return [(ends[i], ends[j], bound) for i, j, bound in constraints]

    required = [
        *further,
        *((clock.end, clock.start, windows[clock.transition][1]) for clock in clocks.urgent),
    ]
    for clock in clocks.fired:
        required += [(clock.end - 1, clock.end, 0), *between(clock, inside(1, windows[clock.transition]))]
    choices = [between(clock, outside(1, windows[clock.transition])) for clock in clocks.outranking]
    # With more steps in a tick than there are firings, every open bound has room.
    for steps in (1, 2, *(10**power for power in range(1, len(str(len(sequence) + 1)) + 1))):
        if ticks := _earliest(len(sequence), required, choices, steps):
            firings = list(zip(sequence, ticks[1:], strict=True))
            if windows != table.windows:
                firings = _with_all_intervals(table, firings, windows, steps)
            if _is_valid(table, firings, table.scale * steps):
                return tuple(
                    (structure.net.transitions[t], Fraction(at, table.scale * steps)) for t, at in firings
                )
    return None


def _is_valid(table: MarkingTable, firings: list[tuple[int, int]], ticks_a_unit: int) -> bool:
    structure = table.structure
    scale = lcm(ticks_a_unit, structure.scale)
    times = [0, *(at * (scale // ticks_a_unit) for _, at in firings)]
    replay = firing_requirements(structure, schedule(structure, [t for t, _ in firings]), times, scale)
    return not any(is_broken for _, _, is_broken in replay)


def _with_all_intervals(
    table: MarkingTable, firings: list[tuple[int, int]], windows: Sequence[EncodedInterval], steps: int
) -> list[tuple[int, int]]:
    """Retimes a run, so that each transition whose interval was left out fires as soon as it may."""
    structure, tokens, moved = table.structure, dict[int, int](), []
    for transition, time in firings:
        ready = max(tokens.get(place, 0) for place, _ in structure.inputs[transition])
        lower = table.windows[transition][0]
        soonest = ready - difference_bounds.ticks_of(lower) * steps + difference_bounds.is_strict(lower)
        time = max(time, soonest) if windows[transition] == table.windows[transition] else soonest
        tokens.update((place, time) for place, _ in structure.outputs[transition])
        moved.append((transition, time))
    return sorted(moved, key=lambda firing: firing[1])


def _earliest(
    firings: int, required: list[ZoneConstraint], choices: list[list[ZoneConstraint]], steps: int
) -> list[int] | None:
    def on_grid(constraints: list[ZoneConstraint]) -> list[tuple[int, int, int]]:
        return [
            (i, j, difference_bounds.ticks_of(bound) * steps - difference_bounds.is_strict(bound))
            for i, j, bound in constraints
        ]

    options = list(map(on_grid, choices))
    pending = [(on_grid(required), [0] * (firings + 1))]
    while pending:
        constraints, times = pending.pop()
        if _relax(constraints, times):
            broken = next(
                (one for one in options if all(times[i] - times[j] > gap for i, j, gap in one)), None
            )
            if broken is None:
                return times
            pending += [([*constraints, option], list(times)) for option in reversed(broken)]
    return None


def _relax(constraints: list[tuple[int, int, int]], times: list[int]) -> bool:
    """Raises the times until all constraints hold; False if they never do."""
    both_ways = [*constraints, *reversed(constraints)]
    for _ in range(len(times) + 1):
        before = list(times)
        for i, j, gap in both_ways:
            times[j] = max(times[j], times[i] - gap)
        if times[0] or times == before:
            return not times[0]
    return False
