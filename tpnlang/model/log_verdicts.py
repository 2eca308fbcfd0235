"""The deadline verdicts of all cases of a log, in columns.

Nothing is decided here. The rule in `deadline` pairs the events once for each distinct order of those events
that can affect a clock, reads the clocks on whole columns, and gives a verdict to each combination of facts.
"""

from dataclasses import dataclass, fields, replace
from fractions import Fraction
from itertools import product
from math import floor, lcm
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from tpnlang.model.condition import as_number
from tpnlang.model.deadline import (
    PHASES,
    VERDICTS,
    CaseEvents,
    ClockChange,
    ClockRun,
    Deadline,
    DueDate,
    advance,
    deviates,
    is_paused_after,
    read_clock,
    starts_and_stops,
    stop_window,
    verdict_of,
)
from tpnlang.model.due_dates import offset_of_case, runs_out_at_closing, written_due_date
from tpnlang.model.log import NO_OFFSET, EventLog, Indices, Mask, number_sequences, ranges
from tpnlang.model.log_alignment import Ticks
from tpnlang.model.net import Net
from tpnlang.model.time_scale import scale_of
from tpnlang.model.time_scale_arrays import clock_ticks, instants, stamp_ticks
from tpnlang.model.time_zones import DAY
from tpnlang.model.trace import Stamp
from tpnlang.model.trace_verdicts import in_zone

_LARGEST_IN_64_BITS = 2**60


@dataclass(frozen=True, eq=False)
class VerdictTable:
    """A row for each start of a deadline: deadline by deadline, and then in the order of the log."""

    tick: Fraction
    """The length of the tick in which times count. Each deadline's are on its own clock, and in its unit."""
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
    """When it falls due where `has_due`."""
    deviates: Mask
    has_earlier_stop: Mask
    """Whether the clock never stopped, and an event that would have stopped it came before its start."""
    has_due: Mask
    """Whether the due time is known. A clock that is paused with time left has none."""
    due_is_excluded: Mask
    """Whether a stop at the very time `due` is late."""
    time_left: Ticks
    """From the stop or `now` until it is due, where it is `known` and `has_due`; negative once it was."""


class LogRuns(NamedTuple):
    """What `starts_and_stops` gives for all cases, as indices into the log's events, with -1 for None."""

    case: Indices
    start: Indices
    stop: Indices
    earlier_stop: Indices
    switch_starts: Indices
    """Run `r` has the `switches` from `switch_starts[r]` up to `switch_starts[r + 1]`."""
    switches: Indices

    def at(self, runs: Indices) -> "LogRuns":
        ends = self.case[runs], self.start[runs], self.stop[runs], self.earlier_stop[runs]
        if not len(self.switches):
            return LogRuns(*ends, np.broadcast_to(np.int64(0), len(runs) + 1), self.switches)
        counts = np.diff(self.switch_starts)[runs]
        switches = self.switches[ranges(self.switch_starts[runs], counts)]
        return LogRuns(*ends, np.append(0, np.cumsum(counts)), switches)


class _Pairing(NamedTuple):
    net: Net
    running: Mask
    unordered_ties: bool
    runs: list[LogRuns]


_last_pairing = WeakKeyDictionary[EventLog, _Pairing]()
"""A log's alignment and its verdicts need the same pairs, one after the other."""


def verdict_table(
    net: Net,
    log: EventLog,
    running: Mask,
    now: Fraction | None,
    unordered_ties: bool,
    now_stamp: Stamp | None = None,
    times: Ticks | None = None,
) -> VerdictTable:
    """Judges every deadline in a log. `running` marks the unfinished cases; `now` is on the net's clock.

    The events are paired as they were recorded, even if they are judged at other `times` than the log's.
    Raises ValueError if a deadline needs dates that the log lacks, or a due date is none.
    """
    if not net.deadlines:
        kinds = (bool if field.type == Mask else np.int64 for field in fields(VerdictTable)[1:])
        return VerdictTable(Fraction(1), *(np.zeros(0, kind) for kind in kinds))
    judged = log if times is None else replace(log, time=times)
    clocks = [_LogClock(net, deadline, judged, now, now_stamp) for deadline in net.deadlines]
    tick = Fraction(1, lcm(*(time.denominator for clock in clocks for time in clock.exact_times)))
    found = log_starts_and_stops(net, log, running, unordered_ties)
    parts = [
        (np.full(len(runs.start), number), *clock.columns(runs, running, tick))
        for number, (clock, runs) in enumerate(zip(clocks, found, strict=True))
    ]
    return VerdictTable(
        tick, *(parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True)))
    )


class _LogClock:
    """One deadline's clock, with a log's times on it."""

    def __init__(
        self, net: Net, deadline: Deadline, log: EventLog, now: Fraction | None, now_stamp: Stamp | None
    ) -> None:
        self.deadline, self._log, self._clock, self._now = deadline, log, net.clock_of(deadline), now
        if deadline.needs_dates and not log.calendar and log.timed.any():
            raise ValueError(f"the deadline `{deadline.name}` needs dates, but the log's times are numbers")
        self._time, self._offset = log.time, log.offset
        if deadline.clock and log.calendar:
            scale = scale_of(self._clock)
            if now is not None:
                self._now = scale.time(in_zone(net, now_stamp or scale_of(net).stamp(now, None), scale))
            if self._clock.calendar is None and net.calendar is not None:
                self._time = instants(net, log.time, log.offset, log.resolution)
                shift = (log.time - self._time) // log.resolution
                self._offset = np.where((log.offset == NO_OFFSET) & log.timed, shift, log.offset).astype(
                    np.int32
                )
        given = [log.tick(self._clock), self._now, *deadline.interval[:2]]
        if deadline.due_by is not None and not log.calendar:
            numbers = filter(None, map(as_number, log.latest(deadline.due_by).values))
            given += map(Fraction, numbers)
        self.exact_times = [time for time in given if time is not None]
        """The times that must be whole ticks."""

    def columns(self, runs: LogRuns, running: Mask, tick: Fraction) -> tuple[NDArray[Any], ...]:
        """The fields of a `VerdictTable` from `case` on."""
        log, deadline, finer = self._log, self.deadline, int(self._log.tick(self._clock) / tick)
        clock = (
            clock_ticks(self._clock, self._time, self._offset, log.resolution) if log.calendar else log.time
        )
        largest = max(
            max(int(clock.max(initial=1)), -int(clock.min(initial=0))) * finer,
            *(abs(time / tick) for time in self.exact_times),
        )
        # A due date may lie thousands of years after every event.
        if largest * (256 if deadline.due_by else 1) > _LARGEST_IN_64_BITS:
            clock = clock.astype(object)
        # Index -1, for a clock that never stopped, is `now`.
        clock = np.append(clock, np.zeros(1, clock.dtype))
        clock *= finer
        clock[-1] = int((self._now or 0) / tick)
        timed = np.append(log.timed, self._now is not None)
        case, stopped, counts = runs.case, runs.stop >= 0, np.diff(runs.switch_starts)
        reading, early_by, late_by, due = np.zeros((4, len(case)), clock.dtype)
        is_read, is_early, is_late, has_due, is_excluded = np.zeros((5, len(case)), bool)
        for count in np.flatnonzero(np.bincount(counts)).tolist():
            rows = np.flatnonzero(counts == count)
            events = [runs.start[rows], *runs.switches[runs.switch_starts[rows] + np.arange(count)[:, None]]]
            is_paused = count % 2 == 1
            events += [runs.stop[rows]] if is_paused and deadline.end_of_day else []
            times = [clock[each] for each in events]
            _, own_due = stop_window(deadline, times, lambda bound: int(bound / tick))
            is_dated = deadline.due_by is not None or deadline.end_of_day
            due_date = self._due_date(runs.at(rows), own_due, tick, clock.dtype) if is_dated else None
            ends = [runs.stop[rows]] if len(events) % 2 else []
            shown = read_clock(
                deadline, [*times, *(clock[each] for each in ends)], due_date, lambda bound: int(bound / tick)
            )
            is_read[rows] = timed[events + ends].all(axis=0) & (stopped | running[case])[rows]
            reading[rows], is_early[rows], is_late[rows], early_by[rows], late_by[rows] = shown
            due[rows], is_excluded[rows] = due_date or (
                0 if own_due is None else own_due,
                deadline.interval.upper_open,
            )
            is_timed = deadline.due_by is not None or (deadline.can_be_late & timed[events].all(axis=0))
            has_due[rows] = is_timed & (not is_paused or (is_read & is_late)[rows])
        facts = (stopped, ~running[case], self._now is not None, is_read, is_early, is_late)
        combinations = product((False, True), repeat=len(facts))
        verdicts = np.array([VERDICTS.index(verdict_of(deadline, *each)) for each in combinations])
        verdict = verdicts[sum(fact * 2**bit for bit, fact in enumerate(reversed(facts)))]
        wrong = np.array([deviates(deadline, each) for each in VERDICTS])[verdict]
        excess = np.where(wrong & is_read, np.where(verdict == VERDICTS.index("early"), early_by, late_by), 0)
        ends_and_verdict = (
            case,
            runs.start,
            runs.stop,
            verdict,
            is_read,
            np.where(is_read, reading, 0),
            excess,
        )
        return *ends_and_verdict, due, wrong, runs.earlier_stop >= 0, has_due, is_excluded, -late_by

    def _due_date(self, runs: LogRuns, due: Ticks, tick: Fraction, kind: np.dtype[Any]) -> DueDate:
        """What `written_due_date` or `end_of_day` gives for each run, whose interval ends at `due`."""
        log, clock, deadline = self._log, self._clock, self.deadline
        at_stop = self._offset[np.where(runs.stop < 0, runs.start, runs.stop)].astype(np.int64)
        offset = offset_of_case(self._offset[runs.start].astype(np.int64), at_stop).astype(np.int32)
        if deadline.due_by is not None:
            codes, values, _ = log.latest(deadline.due_by)
            pairs, which = np.unique([codes[_last_events(log, runs)], offset], axis=1, return_inverse=True)
            dates = [
                written_due_date(
                    clock, deadline, values[code], log.calendar, None if zone == NO_OFFSET else zone
                )
                for code, zone in pairs.T.tolist()
            ]
            times = np.array([floor(each.time / tick) for each in dates], kind)
            return DueDate(
                times[which.ravel()], np.array([each.is_excluded for each in dates])[which.ravel()]
            )
        resolution, at_closing = (
            int(log.resolution * log.tick(clock) / tick),
            runs_out_at_closing(clock, deadline),
        )
        time, zone = stamp_ticks(clock, due, offset, resolution, earliest=at_closing)
        reading = time + np.where(zone == NO_OFFSET, 0, zone).astype(time.dtype) * resolution
        midnight = ((reading - at_closing) // (DAY * resolution) + 1) * (DAY * resolution)
        if clock.calendar is None:
            return DueDate(due + midnight - reading, True)
        return DueDate(clock_ticks(clock, midnight, np.full_like(offset, NO_OFFSET), resolution), False)


def _last_events(log: EventLog, runs: LogRuns) -> Indices:
    """The event up to which each run takes its due date: its stop, or else its case's last."""
    last = log.starts[runs.case + 1] - 1
    return np.where(runs.stop < 0, last, np.maximum(runs.start, runs.stop))


def log_ties(net: Net, log: EventLog) -> Mask:
    """What `is_tie` gives for each event of a log."""
    dated_by_calendar = net.calendar is not None and log.calendar
    real = instants(net, log.time, log.offset, log.resolution) if dated_by_calendar else log.clock_ticks(net)
    tied = np.zeros(len(real), bool)
    tied[1:] = (real[1:] == real[:-1]) & log.timed[1:] & log.timed[:-1]
    tied[log.starts[log.starts < len(tied)]] = False
    return tied


def log_starts_and_stops(net: Net, log: EventLog, running: Mask, unordered_ties: bool) -> list[LogRuns]:
    """The starts of each deadline in a log. One that lacks a value of `due_by` is left out."""
    net, last = net.for_activities(log.activities), _last_pairing.get(log)
    if last and (last.net, last.unordered_ties) == (net, unordered_ties) and (last.running == running).all():
        return last.runs
    may_swap = log_ties(net, log) if unordered_ties else np.zeros(len(log.activity), bool)
    found = []
    for deadline in net.deadlines:
        runs = _all_runs(deadline, log, running, may_swap)
        if deadline.due_by is not None:
            runs = runs.at(np.flatnonzero(log.latest(deadline.due_by).filled[_last_events(log, runs)]))
        found.append(runs)
    _last_pairing[log] = _Pairing(net, running.copy(), unordered_ties, found)
    return found


def cases_without_due_date(deadline: Deadline, log: EventLog, name: str) -> Indices:
    """The case of each start that is left out because the attribute `name` has no value."""
    runs = _all_runs(deadline, log, np.zeros(len(log.cases), bool), np.zeros(len(log.activity), bool))
    return runs.case[~log.latest(name).filled[_last_events(log, runs)]]


def _all_runs(deadline: Deadline, log: EventLog, running: Mask, may_swap: Mask) -> LogRuns:
    holds = log.holding(deadline.conditions)
    codes = log.activity * 2 + holds
    kinds, matters = (each.take(codes) for each in _event_kinds(deadline, log.activities))
    filled = np.diff(log.starts) > 0
    first, last = log.starts[:-1][filled], log.starts[1:][filled] - 1
    matters[first] = matters[last] = True
    kinds[last[running[filled]]] += 1
    events = np.flatnonzero(matters)
    # An event ties with the last one that matters if it and all those in between tie.
    tied = may_swap[events]
    if len(some := np.flatnonzero(tied)):
        ties = np.flatnonzero(may_swap)
        later, earlier = events[some], events[some - 1]
        between = np.searchsorted(ties, later, "right") - np.searchsorted(ties, earlier, "right")
        tied[some] = between == later - earlier
    is_first = np.zeros_like(matters)
    is_first[first] = True
    edges = np.append(np.flatnonzero(is_first[events]), len(events))[np.append(0, np.cumsum(filled))]
    variant, examples = number_sequences(kinds[events] * 2 + tied, edges)
    runs, counts = list[ClockRun](), list[int]()
    for case in examples.tolist():
        own = slice(edges[case], edges[case + 1])
        labels = [log.activities[activity] for activity in log.activity[events[own]].tolist()]
        example = CaseEvents(labels, holds[events[own]].tolist(), not running[case], tied[own].item)
        found = list(starts_and_stops(deadline, example))
        runs += found
        counts.append(len(found))
    sizes = np.array(counts, np.int64)
    ends = (
        np.array([-1 if event is None else event for run in runs for event in run[:3]], np.int64)
        .reshape(-1, 3)
        .T
    )
    switch_starts = np.cumsum([0, *(len(run.switches) for run in runs)])
    switches = np.array([event for run in runs for event in run.switches], np.int64)
    rows = ranges((np.cumsum(sizes) - sizes)[variant], sizes[variant])
    _, *positions, switch_starts, switches = LogRuns(
        sizes.repeat(sizes), ends[0], ends[1], ends[2], switch_starts, switches
    ).at(rows)
    case = np.repeat(np.arange(len(variant)), sizes[variant])
    offset = edges[case]
    start, stop, earlier_stop = (np.where(each < 0, -1, events[offset + each]) for each in positions)
    switches = events[np.repeat(offset, np.diff(switch_starts)) + switches]
    return LogRuns(case, start, stop, earlier_stop, switch_starts, switches)


def _event_kinds(deadline: Deadline, activities: list[str]) -> tuple[NDArray[np.uint8], Mask]:
    """For each activity, first where the condition fails and then where it holds, what the rule makes of it.

    That is an even number, which is equal for events that the rule treats alike, and whether such an event
    can do anything to the clock if it is not the first of its case.
    """
    effects = [
        (
            tuple(advance(deadline, phase, label, holds) for phase in PHASES),
            tuple(is_paused_after(deadline, paused, label) for paused in (False, True))
            if deadline.pauses
            else (False, True),
        )
        for label in activities
        for holds in (False, True)
    ]
    numbers = {effect: 2 * number for number, effect in enumerate(set(effects))}
    later = {change.phase for changes, _ in numbers for change in changes}
    matters = [
        paused != (False, True) or any(changes[phase] != ClockChange(False, False, phase) for phase in later)
        for changes, paused in effects
    ]
    return np.array([numbers[effect] for effect in effects], np.uint8), np.array(matters, bool)
