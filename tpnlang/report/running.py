"""Which cases of a log are still running, and until when they have been watched."""

from datetime import datetime
from fractions import Fraction
from math import floor
from typing import NamedTuple

import numpy as np

from tpnlang.compiler.program import CompiledLog
from tpnlang.diagnostics import codes
from tpnlang.model.log import NO_OFFSET, EventLog
from tpnlang.model.log_alignment import LogAlignment
from tpnlang.model.scale import scale_of
from tpnlang.model.scale_arrays import instants
from tpnlang.model.time import format_literal, stamp_text
from tpnlang.model.trace import Stamp, Trace
from tpnlang.model.verdict_table import VerdictTable
from tpnlang.source.diagnostic import Diagnostic, InputError


class Watch(NamedTuple):
    """A log's `now`."""

    time: Fraction
    """On the net's clock."""
    stamp: Stamp | None
    text: str
    later: int
    """How many events of the log come after it."""

    def over(self, trace: Trace) -> Trace:
        stamps = trace.stamps and trace.stamps._replace(now=self.stamp)
        return trace._replace(now=self.time, now_offset=self.stamp and self.stamp.offset, stamps=stamps)


def watch_of(source: CompiledLog, log: EventLog) -> Watch | None:
    """None unless cases may be running and there is a time to go by. Raises InputError."""
    net, now = source.net.net, source.now
    if source.unfinished != "running" or not log.timed.any():
        return None
    if now is not None and isinstance(now, Fraction) == log.calendar:
        given, needed = ("number", "date") if log.calendar else ("date", "number")
        message = f"`now` is a {given}, but the times of `{log.file}` are {needed}s"
        raise InputError(Diagnostic(codes.BAD_NOW, source.header, message))
    # On a wall clock the latest stamp is the one that reads latest, so that no clock runs backwards.
    is_wall = net.clock == "wall" or not log.calendar
    real = log.clock_ticks(net) if is_wall else instants(net, log.time, log.offset, log.resolution)
    last = int(np.flatnonzero(log.timed)[real[log.timed].argmax()])
    latest, offset = Fraction(int(log.time[last]), log.resolution), int(log.offset[last])
    if now is None:
        now = Stamp(latest, None if offset == NO_OFFSET else offset) if log.calendar else latest

    def after(instant: Fraction) -> int:
        return int((real[log.timed] > floor(instant * log.resolution)).sum())

    if isinstance(now, Fraction):
        return Watch(now, None, format_literal(net, now), after(now))
    stamp, scale = _present() if now == "now" else now, scale_of(net)
    if net.calendar is None and (stamp.offset is None or offset == NO_OFFSET):
        # With no zone on one side, both are read on the log's own clock.
        stamp = Stamp.of_reading(stamp.reading, None if offset == NO_OFFSET else offset)
    return Watch(
        scale.time(stamp), stamp, stamp_text(stamp), after(stamp.reading if is_wall else scale.instant(stamp))
    )


def _present() -> Stamp:
    present = datetime.now().astimezone()
    offset = present.utcoffset()
    return Stamp(Fraction(int(present.timestamp())), int(offset.total_seconds()) if offset else 0)


def unended_cases(result: LogAlignment, verdicts: VerdictTable) -> int:
    """How many cases lack only their ending: each edit is a missing step after the last event.

    With no final marking no ending is missed, and a deadline that never stopped is the only sign.
    """
    if result.net.final is None:
        return len(np.unique(verdicts.case[verdicts.deviates & (verdicts.stop < 0)]))
    moves, rows = result.moves, np.arange(len(result.moves.case))
    visible = np.array([t.label is not None for t in result.net.transitions] + [False])[moves.transition]
    last = np.full(len(result.edits), -1)
    last[moves.case[moves.event >= 0]] = rows[moves.event >= 0]
    trailing = np.bincount(moves.case[visible & (rows > last[moves.case])], minlength=len(last))
    return int(((result.edits > 0) & (trailing == result.edits)).sum())
