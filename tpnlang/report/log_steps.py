"""Rows of a log's move table as steps, many at a time."""

from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tpnlang.model.alignment import MoveKind
from tpnlang.model.log import MICROSECONDS, NO_OFFSET
from tpnlang.model.log_alignment import LogAlignment, Ticks
from tpnlang.model.time import format_offset, format_stamp
from tpnlang.report.cases import Number, Step, Time
from tpnlang.report.log_tally import Rows

_YEAR_1000, _YEAR_9000 = (int(np.datetime64(year, "us").astype(np.int64)) for year in ("1000", "9000"))


class LogSteps:
    def __init__(self, result: LogAlignment) -> None:
        self._result = result
        self._moves = result.moves
        self._clock = result.log.clock_ticks(result.net)

    def steps(self, rows: Rows) -> list[Step]:
        result, moves, log = self._result, self._moves, self._result.log
        events, offsets = moves.event[rows], self.offsets[rows]
        timed = self._of_events(log.timed, events, False)
        observed = iter(self.times(self._clock[events[timed]], log.tick(result.net), offsets[timed]))
        columns = zip(
            moves.transition[rows].tolist(),
            self._of_events(log.activity, events, -1).tolist(),
            timed.tolist(),
            self.times(moves.aligned[rows], result.tick, offsets),
            numbers(moves.stamp[rows], result.tick),
            numbers(moves.delay[rows], result.tick),
            strict=True,
        )
        naming = cache(self._naming)
        return [
            Step(
                *naming(fired, activity),
                next(observed) if stamped else None,
                None if fired < 0 else at,
                stamp,
                delay,
            )
            for fired, activity, stamped, at, stamp, delay in columns
        ]

    def _naming(self, fired: int, activity: int) -> tuple[MoveKind, str | None, str | None]:
        if fired < 0:
            return "log", self._result.log.activities[activity], None
        name, label, *_ = self._result.net.transitions[fired]
        return "sync" if activity >= 0 else "silent" if label is None else "model", label, name

    def times(self, ticks: Ticks, tick: Fraction, offsets: NDArray[np.int64]) -> list[Time]:
        net = self._result.net
        if not self._result.log.calendar:
            return list(numbers(ticks, tick))
        scale = tick * net.seconds_per_unit * MICROSECONDS
        exact = ticks.astype(object) * scale.numerator
        micros = exact // scale.denominator
        plain = (micros * scale.denominator == exact) & (micros > _YEAR_1000) & (micros < _YEAR_9000)
        zones = np.where((offsets == NO_OFFSET) | (net.clock == "wall"), 0, offsets)
        readings = np.where(plain, micros, 0).astype(np.int64) + zones * MICROSECONDS
        suffixes = {zone: format_offset(_zone(zone)) for zone in np.unique(offsets).tolist()}
        texts = np.datetime_as_string(readings.astype("datetime64[us]")).tolist()
        stamps: list[Time] = [
            text.rstrip("0").rstrip(".") + suffixes[zone]
            for text, zone in zip(texts, offsets.tolist(), strict=True)
        ]
        for index in np.flatnonzero(~plain).tolist():
            stamps[index] = format_stamp(net, int(ticks[index]) * tick, _zone(int(offsets[index])))
        return stamps

    def firing_order(self, rows: Rows) -> Rows:
        """Whole cases' rows in an order in which they can fire. A log move follows the event before it."""
        moves = self._moves
        leader = np.where(moves.transition[rows] < 0, self._last_match[rows], rows)
        times = np.where(leader >= 0, moves.aligned[leader], self._result.origin[moves.case[rows]])
        # The times may be Python's integers, which `lexsort` does not take.
        order = np.argsort(leader, kind="stable")
        for key in (times, moves.case[rows]):
            order = order[np.argsort(key[order], kind="stable")]
        return rows[order]

    @cached_property
    def case_lines(self) -> Rows:
        starts = self._result.log.starts
        return self._of_events(self._result.log.line, np.where(np.diff(starts) > 0, starts[:-1], -1), 1)

    @cached_property
    def offsets(self) -> NDArray[np.int64]:
        """For each row, the zone of the stamp at or before it, or else of its case's first."""
        log, events = self._result.log, self._moves.event
        rows = self._last(self._of_events(log.timed, events, False))
        own = self._of_events(log.offset, np.where(rows >= 0, events[rows], -1), NO_OFFSET)
        return np.where(rows >= 0, own, self.case_offsets[self._moves.case]).astype(np.int64)

    @cached_property
    def case_offsets(self) -> NDArray[np.int64]:
        log = self._result.log
        timed = np.append(np.flatnonzero(log.timed), len(log.timed))
        first = timed[np.searchsorted(timed, log.starts[:-1])]
        return self._of_events(log.offset, np.where(first < log.starts[1:], first, -1), NO_OFFSET).astype(
            np.int64
        )

    @cached_property
    def _last_match(self) -> Rows:
        return self._last((self._moves.event >= 0) & (self._moves.transition >= 0))

    def _last(self, wanted: NDArray[np.bool_]) -> Rows:
        """For each row, the last wanted row up to it in its case; -1 if there is none."""
        rows = np.maximum.accumulate(np.where(wanted, np.arange(len(wanted)), -1))
        return np.where(rows >= self._moves.starts[self._moves.case], rows, -1)

    @staticmethod
    def _of_events(column: NDArray[Any], events: Rows, default: int) -> NDArray[Any]:
        values = np.full(len(events), default, column.dtype)
        values[events >= 0] = column[events[events >= 0]]
        return values


def numbers(ticks: Ticks, tick: Fraction) -> list[Number]:
    """Whole where they are whole, otherwise the nearest floats."""
    top, bottom = tick.numerator, tick.denominator
    scaled = [value * top for value in ticks.tolist()]
    return [value / bottom if value % bottom else value // bottom for value in scaled]


def _zone(offset: int) -> int | None:
    return None if offset == NO_OFFSET else offset
