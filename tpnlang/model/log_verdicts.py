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
from tpnlang.model.time_scale_arrays import instants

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
    has_earlier_stop: Mask
    """Whether the clock never stopped, and an event that would have stopped it came before its start."""


def verdict_table(
    net: Net, log: EventLog, running: Mask, now: Fraction | None, unordered_ties: bool
) -> VerdictTable:
    """Judges every deadline in a log. `running` marks the unfinished cases; `now` is on the net's clock."""
    if not net.deadlines:
        none, nothing = np.zeros(0, np.int64), np.zeros(0, bool)
        return VerdictTable(
            Fraction(1), none, none, none, none, none, nothing, none, none, none, nothing, nothing
        )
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

    tied = log_ties(net, log) if unordered_ties else np.zeros(len(case_of), bool)

    def in_ticks(bound: Fraction) -> int:
        return int(bound / tick)

    def columns(number: int, deadline: Deadline) -> tuple[NDArray[Any], ...]:
        start, stop, earlier_stop = log_starts_and_stops(deadline, log, running, tied)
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
        rows = np.full(len(start), number), case, start, stop, verdict
        return *rows, is_read, reading, excess, due, wrong, earlier_stop >= 0

    parts = [columns(number, deadline) for number, deadline in enumerate(net.deadlines)]
    return VerdictTable(tick, *map(np.concatenate, zip(*parts, strict=True)))


def log_ties(net: Net, log: EventLog) -> Mask:
    """What `is_tie` gives for each event of a log."""
    dated_by_calendar = net.calendar is not None and log.calendar
    real = instants(net, log.time, log.offset, log.resolution) if dated_by_calendar else log.clock_ticks(net)
    tied = np.zeros(len(real), bool)
    tied[1:] = (real[1:] == real[:-1]) & log.timed[1:] & log.timed[:-1]
    tied[log.starts[log.starts < len(tied)]] = False
    return tied


def log_starts_and_stops(deadline: Deadline, log: EventLog, running: Mask, may_swap: Mask) -> Indices:
    """What `starts_and_stops` gives for all cases, as three rows of events, with -1 for None."""
    holds = log.holding(deadline.condition)
    kinds, matters = (each[log.activity * 2 + holds] for each in _event_kinds(deadline, log.activities))
    filled = np.diff(log.starts) > 0
    first, last = log.starts[:-1][filled], log.starts[1:][filled] - 1
    matters[first] = matters[last] = True
    kinds[last[running[filled]]] += 1
    events = np.flatnonzero(matters)
    tied = np.diff(np.cumsum(~may_swap)[events], prepend=0) == 0
    edges = np.append(0, np.cumsum(matters))[log.starts]
    variant, examples = number_sequences(kinds[events] * 2 + tied, edges)
    runs, counts = list[int](), list[int]()
    for case in examples.tolist():
        own = slice(edges[case], edges[case + 1])
        labels = [log.activities[activity] for activity in log.activity[events[own]].tolist()]
        example = CaseEvents(labels, holds[events[own]].tolist(), not running[case], tied[own].item)
        found = list(starts_and_stops(deadline, example))
        runs += (-1 if event is None else event for run in found for event in run)
        counts.append(len(found))
    sizes = np.array(counts, np.int64)
    rows = ranges((np.cumsum(sizes) - sizes)[variant], sizes[variant])
    positions = np.array(runs, np.int64).reshape(-1, 3).T[:, rows]
    return np.where(positions < 0, -1, events[np.repeat(edges[:-1], sizes[variant]) + positions])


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
