"""Builds the repaired log, in which each case has the events and the times of its alignment.

Problem. An alignment keeps the deadlines between the events that were paired as observed. In the repaired
case other events may pair: a moved stop can pass a second start, and an inserted event can start a clock.
A moved, dropped or inserted event can also change a pause, a due date or the value of a condition.

Method. Such a case is aligned again, under further deadlines of [0, inf) between neighbouring events, which
hold the events that decide a pairing in their order. Three orders are tried: the observed one, that of
the run, which may have swapped ties, and that of the corrected times. The last is also tried for a case with
an unknown stamp, since no verdict shows whether its deadlines can be kept.

Invariant. A second alignment is taken only if it changes no labels. As it changes no pairing either, the
case then has no late or early verdict.

Cost. At most three more alignments, of those cases alone.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.batch.prepare import SAFE_TICKS, scaled
from tpnlang.model.deadline import Deadline
from tpnlang.model.interval import Interval
from tpnlang.model.log import NANOSECONDS, NO_OFFSET, EventLog, Indices, Mask
from tpnlang.model.log_alignment import LogAlignment, Ticks
from tpnlang.model.log_verdicts import verdict_table
from tpnlang.model.net import Net
from tpnlang.model.numbered_net import SILENT, number_net
from tpnlang.model.repair import AttributeTransfer
from tpnlang.model.time_scale_arrays import instants, run_ticks
from tpnlang.model.time_text import decimal_places
from tpnlang.model.trace import Stamp


def repaired_log(
    result: LogAlignment,
    now: Fraction | None = None,
    align_again: Callable[[Net, EventLog], LogAlignment] | None = None,
    now_stamp: Stamp | None = None,
) -> EventLog:
    """Returns each case's visible firings at their aligned times. A case with nothing to correct stays.

    `align_again` aligns other cases as those of `result` were. `now` is on the net's clock, and
    `now_stamp` is the same moment as it was written.
    """
    source, net, everything = result.log, result.net, np.arange(len(result.log.activity))
    needs_repair = ~result.label_fitting | (result.time_cost != 0)
    needs_repair[list(result.failures)] = False
    activities = list(dict.fromkeys([*net.labels, *source.activities]))
    numbers = {activity: number for number, activity in enumerate(activities)}
    renumbered = np.array([numbers[activity] for activity in source.activities], np.int32)[source.activity]
    log = replace(source, activities=activities, activity=renumbered, repair_of=(source, everything))
    misses = partial(_misses, now=now, now_stamp=now_stamp)

    def corrected(
        log: EventLog, found: LogAlignment, cases: Indices, events: Indices, chosen: Mask
    ) -> tuple[EventLog, Indices]:
        """Puts ties in firing order, except in the cases that would miss more deadlines for it."""
        with_ties_kept = partial(_with_corrections, log, found, cases, events, chosen)
        fired = with_ties_kept(np.zeros_like(chosen))
        if not net.deadlines or not result.unordered_ties or not chosen.any():
            return fired
        as_read = with_ties_kept(chosen)
        worse = np.zeros(len(log.cases), bool)
        # A reader of the file may take its ties in any order or as they stand.
        for judged in (result, replace(result, unordered_ties=False)):
            worse |= np.greater(misses(judged, fired[0]), misses(judged, as_read[0])).any(axis=0)
        return with_ties_kept(worse[cases]) if worse.any() else fired

    log, run_order = corrected(log, result, np.arange(len(log.cases)), everything, needs_repair)
    if not net.deadlines or align_again is None:
        return log
    _, unstopped_before = misses(result, source)
    time_order = np.arange(len(run_order))
    for order in (_observed_order(log, run_order), run_order, time_order):
        off_time, unstopped = misses(result, log)
        # The order of the times cannot give back a stop that was lost.
        lost_stop = (unstopped > unstopped_before) & (order is not time_order)
        unknown = (np.bincount(log.case_of[~log.timed], minlength=len(log.cases)) > 0) & (order is time_order)
        again = needs_repair & ((off_time > 0) | lost_stop | unknown)
        if not again.any():
            continue
        cases, events = np.flatnonzero(again), order[again[log.case_of]]
        second = align_again(_keeping_order(net), _part(log, cases, events))
        log, _ = corrected(log, second, cases, events, _keeps_labels(second))
    return log


def _observed_order(log: EventLog, run_order: Indices) -> Indices:
    """Returns the order in which the events were read. An inserted one keeps its place in the run."""
    assert log.repair_of is not None
    observed, order = log.repair_of[1][run_order], run_order.copy()
    places = np.flatnonzero(observed >= 0)
    order[places] = run_order[places[np.argsort(observed[places])]]
    return order


def _misses(
    result: LogAlignment, log: EventLog, now: Fraction | None, now_stamp: Stamp | None
) -> tuple[Indices, Indices]:
    """Counts for each case the deadlines that were stopped late or early, and those that lack their stop."""
    table = verdict_table(result.net, log, result.running, now, result.unordered_ties, now_stamp)
    cases, stopped = table.case[table.deviates], table.stop[table.deviates] >= 0
    count = len(log.cases)
    return np.bincount(cases[stopped], minlength=count), np.bincount(cases[~stopped], minlength=count)


def _keeping_order(net: Net) -> Net:
    """Adds the deadlines under which no event passes another that can change the same clock."""

    def deciding_labels(each: Deadline) -> tuple[str, ...]:
        # Any event may be the first or the last, set an attribute, or end a pause that names no end.
        is_named = each.starts and each.stops and bool(each.pauses) == bool(each.resumes)
        return each.labels if is_named and not each.attributes else tuple(net.labels)

    groups = dict.fromkeys(map(deciding_labels, net.deadlines))
    added = (Deadline(f"order {n}", Interval(), labels, labels) for n, labels in enumerate(groups))
    return replace(net, deadlines=(*net.deadlines, *added))


def _part(log: EventLog, cases: Indices, events: Indices) -> EventLog:
    """Returns the log of these cases alone. `events` are all of theirs, in the order that they shall have."""
    return EventLog(
        file=log.file,
        cases=[log.cases[case] for case in cases.tolist()],
        activities=log.activities,
        starts=np.append(0, np.cumsum(np.diff(log.starts)[cases])),
        activity=log.activity[events],
        time=log.time[events],
        timed=log.timed[events],
        offset=log.offset[events],
        line=log.line[events],
        calendar=log.calendar,
        resolution=log.resolution,
        attributes={name: column.at(events) for name, column in log.attributes.items()},
        case_attributes={name: column.at(cases) for name, column in log.case_attributes.items()},
    )


def _keeps_labels(result: LogAlignment) -> Mask:
    """Marks the aligned cases whose repair would neither drop nor insert an event."""
    keeps: Mask = result.running | (result.edits == 0)
    keeps[result.moves.case[result.moves.transition < 0]] = False
    keeps[list(result.failures)] = False
    return keeps


def _with_corrections(
    log: EventLog, result: LogAlignment, cases: Indices, events: Indices, chosen: Mask, keeps_ties: Mask
) -> tuple[EventLog, Indices]:
    """Replaces the `chosen` cases of `result` in `log`, where it has these `cases` and `events`.

    Ties stand as they were read in the cases that `keeps_ties` marks, and otherwise in firing order.
    Also returns the events of the new log in the order of their runs.
    """
    assert log.repair_of is not None
    moves, (source, observed) = result.moves, log.repair_of
    labels = np.array([*number_net(result.net).label, SILENT])[moves.transition]
    # What a running case lacks may yet be recorded, so nothing is invented for it.
    written = (labels != SILENT) & ((moves.event >= 0) | ~result.running[moves.case])
    rows = np.flatnonzero(written & chosen[moves.case])
    rows = rows[np.lexsort((moves.aligned[rows], moves.case[rows]))]
    time, timed, offset, finer = _stamps(result, rows)
    ties = _ties_as_observed(result, rows, time, timed, offset, log.resolution * finer)
    ties = np.where(keeps_ties[moves.case[rows]], ties, np.arange(len(rows)))
    kept = np.flatnonzero(~np.isin(log.case_of, cases[chosen]))
    case = np.concatenate([cases[moves.case[rows]], log.case_of[kept]])
    order = np.append(ties, len(rows) + np.arange(len(kept)))[np.argsort(case, kind="stable")]
    starts = np.searchsorted(case[order], np.arange(len(log.cases) + 1))
    previous = np.append(np.append(events, -1)[moves.event[rows]], kept)[order]
    observed = np.append(observed, -1)[previous]
    transfer = AttributeTransfer(source, starts, observed)
    repaired = EventLog(
        file=log.file,
        cases=log.cases,
        activities=log.activities,
        starts=starts,
        activity=np.append(labels[rows], log.activity[kept]).astype(np.int32)[order],
        time=np.append(time, log.time[kept] * finer)[order],
        timed=np.append(timed, log.timed[kept])[order],
        offset=np.append(offset, log.offset[kept])[order],
        line=np.append(log.line, 1)[previous],
        calendar=log.calendar,
        resolution=log.resolution * finer,
        attributes={name: transfer(column) for name, column in source.attributes.items()},
        case_attributes=source.case_attributes,
        repair_of=(source, observed),
    )
    # Ties that were put back trade their places in the run, too.
    place_in_run = np.append(rows, kept)[np.argsort(case, kind="stable")]
    return repaired, np.lexsort((place_in_run, case[order]))


def _stamps(result: LogAlignment, rows: Indices) -> tuple[Indices, Mask, NDArray[np.int32], int]:
    """Returns `time`, `timed` and `offset` of the moves, and how much finer than the log's the ticks are."""
    log, net, case, event = result.log, result.net, result.moves.case[rows], result.moves.event[rows]
    nearest = _nearest_events(log, case, event)
    time, finer = _in_log_ticks(result, result.moves.aligned[rows])
    offset = np.append(log.offset, np.int32(NO_OFFSET))[nearest]
    # An unknown stamp stays unknown, and an inserted event has a stamp if a kept event of its case has one.
    timed = np.append(log.timed, False)[event]
    timed |= (event < 0) & np.isin(case, case[timed])
    if log.calendar and net.clock == "wall":
        time, offset = _from_wall_clock(time, offset, case, log.resolution * finer)
    elif log.calendar and net.calendar is not None:
        unmoved = timed & (event >= 0) & (np.append(log.clock_ticks(net), 0)[event] * finer == time)
        observed = np.append(log.time, 0)[event] * finer
        time, offset = run_ticks(net, case, time, offset, unmoved, observed, log.resolution * finer)
    return time * timed, timed, np.where(timed, offset, np.int32(NO_OFFSET)), finer


def _ties_as_observed(
    result: LogAlignment,
    rows: Indices,
    time: Indices,
    timed: Mask,
    offset: NDArray[np.int32],
    resolution: int,
) -> Indices:
    """Returns the order of these moves in which the ties that the run swapped stand as they were read."""
    order, event = np.arange(len(rows)), result.moves.event[rows]
    if not result.unordered_ties:
        return order
    real = instants(result.net, time, offset, resolution) if result.log.calendar else time
    tied = np.zeros(len(rows), bool)
    tied[1:] = (np.diff(real) == 0) & (np.diff(result.moves.case[rows]) == 0) & timed[1:] & timed[:-1]
    places = np.flatnonzero(event >= 0)
    order[places] = places[np.lexsort((event[places], np.cumsum(~tied)[places]))]
    return order


def _in_log_ticks(result: LogAlignment, aligned: Ticks) -> tuple[NDArray[np.int64], int]:
    """Returns the times, and how much finer than the log's their ticks are. It never rounds."""
    log, common = result.log, int(np.gcd.reduce(aligned)) or 1
    ratio = common * result.tick / log.tick(result.net)
    digits = decimal_places(ratio)
    if digits is not None:
        # The ticks of a dated log are microseconds or nanoseconds.
        finer = 1000 ** -(-digits // 3) if log.calendar else 10**digits
        times = scaled(aligned // common, int(ratio * finer))
        largest = max(int(abs(times).max(initial=0)), int(abs(log.time).max(initial=0)) * finer)
        if largest < SAFE_TICKS and log.resolution * finer <= (NANOSECONDS if log.calendar else SAFE_TICKS):
            return times.astype(np.int64), finer
    raise OverflowError("a corrected time has more digits than a log can hold")


def _nearest_events(log: EventLog, case: NDArray[np.int64], event: NDArray[np.int64]) -> NDArray[np.int64]:
    """Finds, for each row, the stamped event whose zone it takes: its own, another of its case, or -1."""
    stamped = np.append(np.flatnonzero(log.timed), len(log.timed))
    first = stamped[np.searchsorted(stamped, log.starts[:-1])]
    fallback = np.where(first < log.starts[1:], first, -1)[case]
    own = np.append(log.timed, False)[event]
    previous = np.maximum.accumulate(np.where(own, np.arange(len(event)), 0))
    return np.where(own[previous] & (case[previous] == case), event[previous], fallback)


def _from_wall_clock(
    reading: NDArray[np.int64], offset: NDArray[np.int32], case: NDArray[np.int64], resolution: int
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """UTC times and their zones. An event takes its predecessor's zone where its own would put it first."""
    while True:
        time = reading - np.where(offset == NO_OFFSET, 0, offset).astype(np.int64) * resolution
        overtaking = np.flatnonzero((np.diff(time) < 0) & (np.diff(case) == 0)) + 1
        if not len(overtaking):
            return time, offset
        offset[overtaking] = offset[overtaking - 1]
