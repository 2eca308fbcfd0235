"""Builds the repaired log, in which each case has the events and the times of its alignment."""

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.batch.prepare import SAFE_TICKS, scaled
from tpnlang.model.log import NANOSECONDS, NO_OFFSET, EventLog
from tpnlang.model.log_alignment import LogAlignment, Ticks
from tpnlang.model.numbered_net import SILENT, number_net
from tpnlang.model.time_scale_arrays import run_ticks
from tpnlang.model.time_text import decimal_places


def repaired_log(result: LogAlignment) -> EventLog:
    """Each case's visible firings at their aligned times. A case with no alignment stays as it was."""
    log, moves, net = result.log, result.moves, result.net
    labels = np.array([*number_net(net).label, SILENT])[moves.transition]
    # What a running case lacks may yet be recorded, so nothing is invented for it.
    rows = np.flatnonzero((labels != SILENT) & ((moves.event >= 0) | ~result.running[moves.case]))
    rows = rows[np.lexsort((moves.aligned[rows], moves.case[rows]))]
    source = _nearest_events(log, moves.case[rows], moves.event[rows])
    time, finer = _in_log_ticks(result, moves.aligned[rows])
    stamped = np.append(log.timed, False)[source]
    offset = np.append(log.offset, np.int32(NO_OFFSET))[source]
    if log.calendar and net.clock == "wall":
        time, offset = _from_wall_clock(time, offset, moves.case[rows], log.resolution * finer)
    elif log.calendar and net.calendar is not None:
        event = moves.event[rows]
        unmoved = np.append(log.timed, False)[event] & (
            np.append(log.clock_ticks(net), 0)[event] * finer == time
        )
        observed = np.append(log.time, 0)[event] * finer
        time, offset = run_ticks(
            net, moves.case[rows], time, offset, unmoved, observed, log.resolution * finer
        )
    activities = list(dict.fromkeys([*net.labels, *log.activities]))
    numbers = {activity: number for number, activity in enumerate(activities)}
    renumbered = np.array([numbers[activity] for activity in log.activities], dtype=np.int32)
    case_of = log.case_of
    kept = np.flatnonzero(np.isin(case_of, list(result.failures)))
    case = np.concatenate([moves.case[rows], case_of[kept]])
    order = np.argsort(case, kind="stable")
    return EventLog(
        file=log.file,
        cases=log.cases,
        activities=activities,
        starts=np.searchsorted(case[order], np.arange(len(log.cases) + 1)),
        activity=np.concatenate([labels[rows], renumbered[log.activity[kept]]]).astype(np.int32)[order],
        time=np.concatenate([time * stamped, log.time[kept] * finer])[order],
        timed=np.concatenate([stamped, log.timed[kept]])[order],
        offset=np.concatenate([offset, log.offset[kept]])[order],
        line=np.concatenate([np.append(log.line, 1)[source], log.line[kept]])[order],
        calendar=log.calendar,
        resolution=log.resolution * finer,
        repair_of=(log, np.concatenate([moves.event[rows], kept])[order]),
    )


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
