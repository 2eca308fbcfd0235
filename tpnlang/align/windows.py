"""The window of each firing in an aligned run, for explaining it."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from tpnlang.align.timing.clamp import latest_allowed, settle
from tpnlang.align.timing.problem import INTEGERS, Problem
from tpnlang.model.alignment import Window


class Span(NamedTuple):
    """A `Window`, in ticks and numbers."""

    enabled: int
    earliest: int
    latest: int | None
    limit: int | None
    open_start: bool = False

    def in_units(self, problem: Problem) -> Window:
        enabled = Fraction(self.enabled, problem.scale)
        return Window(
            enabled,
            enabled if self.earliest == self.enabled else Fraction(self.earliest, problem.scale),
            None if self.latest is None else Fraction(self.latest, problem.scale),
            None if self.limit is None else problem.process.structure.net.transitions[self.limit],
            self.open_start,
        )


def firing_windows(problem: Problem, aligned: list[int], order: Sequence[int]) -> dict[int, Span]:
    """By node. A window closes at the node's own deadline, or at an earlier one that its firing lifts."""
    structure, clocks = problem.process.structure, problem.process.clocks_in(order)
    first, last = structure.bounds(problem.scale)
    windows = {}
    for transition, start, position in clocks.fired:
        enabled = aligned[order[start]]
        earliest = enabled + first[transition] - structure.intervals[transition].lower_open
        windows[order[position]] = Span(enabled, earliest, None, None)
    for transition, start, position in (*clocks.fired, *clocks.urgent):
        if (most := last[transition]) is not None:
            window = windows[order[position]]
            latest = aligned[order[start]] + most + structure.intervals[transition].upper_open
            if window.latest is None or latest < window.latest:
                windows[order[position]] = Span(window.enabled, window.earliest, latest, transition)
    return windows


def narrow_to_neighbours(
    problem: Problem, aligned: list[int], windows: dict[int, Span], nodes: list[int]
) -> None:
    """Gives unobserved nodes the times at which they could have fired, with the observed ones held still."""
    known = [None if seen is None else time for seen, time in zip(problem.observed, aligned, strict=True)]
    earliest, latest = settle(problem, aligned), latest_allowed(problem, known)
    anchored = [known[0] is not None]
    for node, parents in enumerate(problem.parents[1:], 1):
        anchored.append(known[node] is not None or any(anchored[parent] for parent in parents))
        upper = problem.upper[node]
        if known[node] is None and upper is not None and all(latest[p] is not None for p in parents):
            latest[node] = INTEGERS.clamp(INTEGERS.latest(latest, parents) + upper, None, latest[node])
    for node in nodes:
        window, last = windows[node], latest[node]
        if window.latest is not None and window.limit != problem.limit[node]:
            last = window.latest if last is None else min(last, window.latest)
        limit = window.limit if last == window.latest else None
        windows[node] = Span(window.enabled, earliest[node], last, limit, open_start=not anchored[node])
