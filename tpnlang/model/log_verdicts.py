"""The deadline verdicts of all cases of a log, in columns.

Nothing is decided here. The rule in `deadline` pairs the events once for each distinct order of those events
that can affect a clock, reads the clocks on whole columns, and gives a verdict to each combination of facts.
"""

from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import lcm
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tpnlang.model.deadline import (
    PHASES,
    VERDICTS,
    CaseEvents,
    ClockChange,
    Deadline,
    advance,
    deviates,
    read_clock,
    starts_and_stops,
    stop_window,
    verdict_of,
)
from tpnlang.model.log import EventLog, Indices, Mask, number_sequences, ranges
from tpnlang.model.log_alignment import Ticks
from tpnlang.model.net import Net

_LARGEST_IN_64_BITS = 2**60


@dataclass(frozen=True, eq=False)
class VerdictTable:
    """A row for each start of a deadline: deadline by deadline, and then in the order of the log."""

    tick: Fraction
    """The length, in the net's unit, of the tick in which `reading`, `excess` and `due` count."""
    deadline: Indices
    """An index into the net's deadlines."""
    case: Indices
    start: Indices
    """An index into the log's events, like `stop`, which is -1 if the clock never stopped."""
    stop: Indices
    verdict: Indices
    """An index into `VERDICTS`."""
    known: Mask
    """Whether there is a `reading`."""
    reading: Ticks
    excess: Ticks
    """How late, overdue or early it is; otherwise 0."""
    due: Ticks
    """When it falls due on the net's clock. It means nothing without a start's time or an upper bound."""
    deviates: Mask


def verdict_table(net: Net, log: EventLog, running: Mask, now: Fraction | None) -> VerdictTable:
    """Judges every deadline in a log. `running` marks the unfinished cases; `now` is on the net's clock."""
    if not net.deadlines:
        none, nothing = np.zeros(0, np.int64), np.zeros(0, bool)
        return VerdictTable(Fraction(1), none, none, none, none, none, nothing, none, none, none, nothing)
    bounds = [bound for each in net.deadlines for bound in (each.interval.lower, each.interval.upper)]
    given = [time / log.tick(net) for time in (now, *bounds) if time is not None]
    finer = lcm(*(ticks.denominator for ticks in given))
    tick, clock, case_of = log.tick(net) / finer, log.clock_ticks(net), log.case_of
    largest = max([Fraction(int(abs(clock).max(initial=1))), *(abs(ticks) for ticks in given)])
    if largest * finer > _LARGEST_IN_64_BITS:
        clock = clock.astype(object)
    # Index -1, for a clock that never stopped, is `now`.
    clock = np.append(clock * finer, np.array([int((now or 0) / tick)], clock.dtype))
    timed = np.append(log.timed, now is not None)

    def in_ticks(bound: Fraction) -> int:
        return int(bound / tick)

    def columns(number: int, deadline: Deadline) -> tuple[NDArray[Any], ...]:
        start, stop = log_starts_and_stops(deadline, log, running)
        case, stopped = case_of[start], stop >= 0
        is_read = timed[start] & timed[stop] & (stopped | running[case])
        shown = read_clock(deadline, clock[start], clock[stop], in_ticks)
        facts = (stopped, ~running[case], now is not None, is_read, shown.is_early, shown.is_late)
        combinations = product((False, True), repeat=len(facts))
        verdicts = np.array([VERDICTS.index(verdict_of(deadline, *each)) for each in combinations])
        verdict = verdicts[sum(fact * 2**bit for bit, fact in enumerate(reversed(facts)))]
        wrong = np.array([deviates(deadline, each) for each in VERDICTS])[verdict]
        off_by = np.where(verdict == VERDICTS.index("early"), shown.early_by, shown.late_by)
        reading, excess = np.where(is_read, shown.reading, 0), np.where(wrong & is_read, off_by, 0)
        _, due = stop_window(deadline, clock[start], in_ticks)
        due = clock[start] if due is None else due
        return np.full(len(start), number), case, start, stop, verdict, is_read, reading, excess, due, wrong

    parts = [columns(number, deadline) for number, deadline in enumerate(net.deadlines)]
    return VerdictTable(tick, *map(np.concatenate, zip(*parts, strict=True)))


def log_starts_and_stops(deadline: Deadline, log: EventLog, running: Mask) -> tuple[Indices, Indices]:
    """What `starts_and_stops` gives for all cases, as indices into the log's events; -1 for no stop."""
    holds = log.holding(deadline.condition)
    kinds, matters = (each[log.activity * 2 + holds] for each in _event_kinds(deadline, log.activities))
    filled = np.diff(log.starts) > 0
    first, last = log.starts[:-1][filled], log.starts[1:][filled] - 1
    matters[first] = matters[last] = True
    kinds[last[running[filled]]] += 1
    events = np.flatnonzero(matters)
    edges = np.append(0, np.cumsum(matters))[log.starts]
    variant, examples = number_sequences(kinds[events], edges)
    pairs, counts = list[tuple[int, int]](), list[int]()
    for case in examples.tolist():
        own = events[edges[case] : edges[case + 1]]
        labels = [log.activities[activity] for activity in log.activity[own].tolist()]
        found = list(starts_and_stops(deadline, CaseEvents(labels, holds[own].tolist(), not running[case])))
        pairs += ((start, -1 if stop is None else stop) for start, stop in found)
        counts.append(len(found))
    sizes = np.array(counts, np.int64)
    rows = ranges((np.cumsum(sizes) - sizes)[variant], sizes[variant])
    start, stop = (column[rows] for column in np.array(pairs, np.int64).reshape(-1, 2).T)
    offset = np.repeat(edges[:-1], sizes[variant])
    return events[offset + start], np.where(stop < 0, -1, events[offset + stop])


def _event_kinds(deadline: Deadline, activities: list[str]) -> tuple[NDArray[np.uint8], Mask]:
    """For each activity, first where the condition fails and then where it holds, what the rule makes of it.

    That is an even number, which is equal for events that the rule treats alike, and whether such an event
    can do anything to the clock if it is not the first of its case.
    """
    effects = [
        tuple(advance(deadline, phase, label, holds) for phase in PHASES)
        for label in activities
        for holds in (False, True)
    ]
    numbers = {effect: 2 * number for number, effect in enumerate(set(effects))}
    later = {change.phase for effect in numbers for change in effect}
    matters = [
        any(effect[phase] != ClockChange(False, False, phase) for phase in later) for effect in effects
    ]
    return np.array([numbers[effect] for effect in effects], np.uint8), np.array(matters, bool)
