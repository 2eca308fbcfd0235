"""A lower bound on the time cost of all runs with the fewest edits, from the deadlines that the stamps miss.

Method. A run that matches the start and the stop of a deadline pays at least what their gap misses it by. So
the bound is the worst such excess, unless a run can make a log move of one of the pair's events. The edit
automaton tells whether that takes a further edit. If not, the bound is tried again without the event.

Why it is right. A move shifts every time in one direction, and by at most its size. So it changes a gap by at
most its size. A stamp move shifts only its event, so under `stamp` the excesses of separate events add up.

Example. `b` comes 3 late after `a`, in a trace that fits. Every run costs at least 3, however many there are.

Cost. One pass of the automaton for each set of dropped events, of which it tries a fixed number.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from tpnlang.align.labels.automaton import EditTable, edit_table
from tpnlang.align.numbered_trace import NONE, Observation, RunStep, StartStop, Variant
from tpnlang.align.timing.problem import Prices, excesses
from tpnlang.model.numbered_net import NumberedNet

_MOST_SETS = 64


class ExcessBound(NamedTuple):
    bound: int
    """The bound, in ticks."""
    runs: list[list[RunStep]]
    """Runs with the fewest edits that make a log move of an event that misses a deadline."""


def least_excess(
    structure: NumberedNet,
    variant: Variant,
    table: EditTable | None,
    observation: Observation,
    edits: int,
    prices: Prices,
    check: Callable[[], None],
) -> ExcessBound:
    missed = excesses(structure, variant.pairs, observation.times, observation.scale, prices)
    queue, bounds, runs = [frozenset[int]()], list[int](), list[list[RunStep]]()
    for dropped in queue:
        if dropped:
            check()
            if table is not None and not table.can_drop(dropped):
                continue
            kept = [event for event in range(len(variant.labels)) if event not in dropped]
            if (
                table is None
                or len(queue) > _MOST_SETS
                or not (rest := edit_table(structure, _part(variant, kept), check))
            ):
                return ExcessBound(0, runs)
            runs.append(list(_with_log_moves(variant, rest.first_run(), kept)))
        bound, ends = _bound_and_events(missed, dropped, adds_up=prices.delay is None)
        bounds.append(bound)
        if len(dropped) < edits:
            seen = set(queue)
            queue += [more for event in ends if (more := dropped | {event}) not in seen]
    return ExcessBound(min(bounds), runs)


def _bound_and_events(
    missed: Sequence[tuple[int, StartStop]], dropped: frozenset[int], adds_up: bool
) -> tuple[int, list[int]]:
    """Returns a bound, and the events that a run must match for it to hold."""
    bound, ends = 0, dict[int, None]()
    for excess, pair in missed:
        if dropped.isdisjoint(pair.events) and ends.keys().isdisjoint(pair.events) and (adds_up or not ends):
            bound += excess
            ends |= dict.fromkeys(reversed(pair.events))
    return bound, list(ends)


def _part(variant: Variant, events: list[int]) -> Variant:
    group = list(accumulate(not tied for tied in variant.tied))
    tied = (index > 0 and group[event] == group[events[index - 1]] for index, event in enumerate(events))
    return Variant(tuple(variant.labels[event] for event in events), tuple(tied), variant.partial)


def _with_log_moves(variant: Variant, steps: list[RunStep], kept: list[int]) -> Iterator[RunStep]:
    """Extends a run for the kept events with a log move for each of the others."""
    group = list(accumulate(not tied for tied in variant.tied))
    dropped = sorted(set(range(len(group))) - set(kept), reverse=True)
    for transition, event in steps:
        while event != NONE and dropped and group[dropped[-1]] <= group[kept[event]]:
            yield NONE, dropped.pop()
        yield transition, NONE if event == NONE else kept[event]
    yield from ((NONE, event) for event in reversed(dropped))
