"""Spells a log's ticks as text."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.codes import UNWRITABLE_LOG
from tpnlang.formats.logs.raw_log import NameColumn
from tpnlang.formats.logs.times.column import YEARS_1_TO_9999
from tpnlang.model.log import NO_OFFSET, EventLog
from tpnlang.model.time_text import format_decimal, format_offset
from tpnlang.source.codes import refusal


def spell_times(log: EventLog) -> NameColumn:
    """Each event's time, or an empty string. All stamps have the same decimals, as pandas needs."""
    order = np.lexsort((log.timed, log.offset, log.time))
    is_new = np.arange(len(order)) == 0
    for column in (log.timed, log.offset, log.time):
        is_new[1:] |= np.diff(column[order]) != 0
    codes, rows = np.zeros(len(order), np.int32), order[is_new]
    codes[order] = np.cumsum(is_new) - 1
    return NameColumn(codes, spell_times_at(log, rows))


def spell_times_at(log: EventLog, rows: NDArray[np.int64]) -> list[str]:
    log = replace(log, time=log.time[rows], timed=log.timed[rows], offset=log.offset[rows])
    if not log.calendar:
        pairs = zip(log.time.tolist(), log.timed.tolist(), strict=True)
        return [format_decimal(Fraction(time, log.resolution)) if timed else "" for time, timed in pairs]
    seconds = (log.time // log.resolution).astype(np.int64) + np.where(log.offset == NO_OFFSET, 0, log.offset)
    earliest, latest = YEARS_1_TO_9999
    if ((seconds < earliest) | (seconds >= latest)).any():
        raise refusal(UNWRITABLE_LOG, log.file, "a time lies outside the years 1 to 9999")
    readings = np.datetime_as_string(seconds.astype("datetime64[s]")).tolist()
    ticks, which = np.unique(log.time % log.resolution, return_inverse=True)
    decimals = [format_decimal(Fraction(tick, log.resolution))[2:] for tick in ticks.tolist()]
    if places := -(-max(map(len, decimals), default=0) // 3) * 3:
        padded = np.array([f".{digits:0<{places}}" for digits in decimals], object)
        readings = list(map(str.__add__, readings, padded[which]))
    return with_offsets(readings, log.offset, log.timed)


def with_offsets(readings: list[str], offsets: NDArray[np.int32], known: NDArray[np.bool_]) -> list[str]:
    distinct, which = np.unique(offsets, return_inverse=True)
    zones = np.array([_zone(offset) for offset in distinct.tolist()], object)[which]
    rows = zip(readings, zones, known.tolist(), strict=True)
    return [reading + zone if timed else "" for reading, zone, timed in rows]


def _zone(offset: int) -> str:
    return "" if offset == NO_OFFSET else format_offset(offset).replace("Z", "+00:00")
