"""A checked log, and the one place that answers questions about its cases.

The totals, the HTML report and the editor's explorer all ask here, so they agree on what is late, which
case is the worst, and what a variant is. Each answer is worked out in columns when it is first needed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime
from fractions import Fraction
from functools import cached_property
from itertools import repeat
from math import floor, lcm
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.case_alignments import Cases, LogView
from tpnlang.align.trace import with_verdicts
from tpnlang.compiler.program import CompiledLog
from tpnlang.diagnostics import codes
from tpnlang.diagnostics.phrases import display_name
from tpnlang.model.alignment import Alignment
from tpnlang.model.batched_number import SameBranchCases
from tpnlang.model.blame import unit_ratio
from tpnlang.model.caveat import Caveat
from tpnlang.model.condition import Condition
from tpnlang.model.deadline import VERDICTS, Verdict
from tpnlang.model.log import NO_OFFSET, AttributeColumn, EventLog, Indices, Mask, number_sequences
from tpnlang.model.log_alignment import LogAlignment, Ticks
from tpnlang.model.log_verdicts import VerdictTable, verdict_table
from tpnlang.model.net import Net
from tpnlang.model.time_scale import scale_of
from tpnlang.model.time_scale_arrays import instants
from tpnlang.model.time_text import format_literal, stamp_text
from tpnlang.model.time_zones import DAY, find_zone, offset_at, offset_of_reading
from tpnlang.model.trace import Stamp, Trace
from tpnlang.report.count_cases import AwaitedRow
from tpnlang.report.log_off_time import OffTimeEvents, off_time_in_log
from tpnlang.source.diagnostic import Diagnostic, InputError
from tpnlang.source.phrases import counted

DayArray = NDArray[np.datetime64]


class _LogNow(NamedTuple):
    """A log's `now`: the moment at which its running cases are judged."""

    time: Fraction
    """The moment on the net's clock."""
    stamp: Stamp | None
    text: str
    later: int
    """How many events of the log come after the moment."""

    def over(self, trace: Trace) -> Trace:
        stamps = trace.stamps and trace.stamps._replace(now=self.stamp)
        return trace._replace(now=self.time, now_offset=self.stamp and self.stamp.offset, stamps=stamps)


def now_of_log(source: CompiledLog, log: EventLog) -> _LogNow | None:
    """Returns a log's `now`, or None without running cases or times. Raises InputError for a bad one.

    It is read on the log's own clock: that of its `zone` option, or else of its latest stamp.
    """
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
        return _LogNow(now, None, format_literal(net, now), after(now))
    stamp, scale = _present() if now == "now" else now, scale_of(net)
    if net.calendar is None:
        zone = find_zone(source.options.get("zone", ""))
        if offset == NO_OFFSET:
            stamp = Stamp(stamp.reading)
        elif stamp.offset is None:
            stamp = Stamp.of_reading(
                stamp.reading, offset_of_reading(zone, floor(stamp.reading)) if zone else offset
            )
        elif is_wall:
            stamp = Stamp(stamp.seconds, offset_at(zone, floor(stamp.seconds)) if zone else offset)
    return _LogNow(
        scale.time(stamp), stamp, stamp_text(stamp), after(stamp.reading if is_wall else scale.instant(stamp))
    )


def _present() -> Stamp:
    present = datetime.now().astimezone()
    offset = present.utcoffset()
    return Stamp(Fraction(int(present.timestamp())), int(offset.total_seconds()) if offset else 0)


def earlier_stops_caveat(verdicts: VerdictTable) -> Caveat:
    """Counts the clocks that never stopped because their stop came first, as when a stamp is wrong."""
    count = int((verdicts.deviates & verdicts.has_earlier_stop).sum())
    words = f"{counted(count, 'missed deadline')} whose stop came before its start, and not after it"
    return Caveat("earlier_stops", count, words)


def unended_cases(result: LogAlignment, verdicts: VerdictTable) -> int:
    """How many cases lack only their ending: each edit is a missing step after the last event.

    With no final marking no ending is missed, and a deadline that never stopped is the only sign.
    """
    if result.net.final is None:
        cases = verdicts.case[verdicts.deviates & (verdicts.stop < 0) & ~verdicts.has_earlier_stop]
        return int(np.count_nonzero(np.bincount(cases)))
    moves, is_visible = (
        result.moves,
        np.array([t.label is not None for t in result.net.transitions] + [False]),
    )
    observed = np.append(np.flatnonzero(moves.event >= 0), len(moves.event))
    missing = np.flatnonzero((moves.event < 0) & is_visible[moves.transition])
    case = np.searchsorted(moves.starts, missing, "right") - 1
    is_trailing = observed[np.searchsorted(observed, missing)] >= moves.starts[case + 1]
    trailing = np.bincount(case[is_trailing], minlength=len(result.edits))
    return int(((result.edits > 0) & (trailing == result.edits)).sum())


class Occurrences(NamedTuple):
    """The times that something happened: in which case, and by how many ticks it was late or early."""

    cases: Indices
    sizes: Ticks
    tick: Fraction

    def within(self, chosen: Mask) -> "Occurrences":
        kept = chosen[self.cases]
        return Occurrences(self.cases[kept], self.sizes[kept], self.tick)

    def largest_of_each_case(self) -> "Occurrences":
        """One occurrence for each case, the largest first."""
        order = np.argsort(-self.sizes, kind="stable")
        rows = order[np.sort(np.unique(self.cases[order], return_index=True)[1])]
        return Occurrences(self.cases[rows], self.sizes[rows], self.tick)

    @property
    def case_count(self) -> int:
        return int(np.count_nonzero(np.bincount(self.cases)))


@dataclass(frozen=True, eq=False)
class LogIndex:
    """A log's alignments, together with the verdicts of its net's deadlines. A mask has an entry a case."""

    net: Net
    """The net as it was written. A net of deadlines alone gains transitions in `alignment`."""
    alignment: LogAlignment
    watch: _LogNow | None
    verdicts: VerdictTable

    @staticmethod
    def of(net: Net, alignment: LogAlignment, watch: _LogNow | None) -> "LogIndex":
        """Judges the deadlines. The index's `alignment` knows which cases missed one."""
        now, stamp = watch[:2] if watch else (None, None)
        verdicts = verdict_table(net, alignment.log, alignment.running, now, alignment.unordered_ties, stamp)
        judged = alignment.with_missed_deadline(verdicts.case[verdicts.deviates])
        return LogIndex(net, judged, watch, verdicts)

    @property
    def log(self) -> EventLog:
        return self.alignment.log

    @property
    def running(self) -> Mask:
        return self.alignment.running

    @property
    def all_cases(self) -> Mask:
        return np.ones(len(self.log.cases), bool)

    @cached_property
    def conforming(self) -> Mask:
        return self.alignment.conforming

    @property
    def overdue(self) -> Mask:
        overdue = self.mask_of(self.verdicts.case[self.verdicts.verdict == VERDICTS.index("overdue")])
        if (steps := self.alignment.due_steps) is not None:
            overdue[steps.case[steps.overdue]] = True
        return overdue

    def cases(
        self, view: LogView, cases: Cases, situation: SameBranchCases | None = None
    ) -> tuple[Trace, Alignment | None]:
        trace, alignment = view.cases(cases, situation)
        if trace.partial and self.watch:
            trace = self.watch.over(trace)
        return trace, alignment and with_verdicts(self.net, trace, alignment)

    def case(self, index: int, view: LogView | None = None) -> tuple[Trace, Alignment]:
        """Returns one case's trace and alignment. Raises its NoAlignment if it has none."""
        trace, alignment = self.cases(view or LogView(self.alignment), np.array([index]))
        if alignment is None:
            raise self.alignment.failures[index]
        return trace, alignment

    @cached_property
    def off_time(self) -> OffTimeEvents:
        view = LogView(self.alignment, every_window=False)
        return off_time_in_log(self.alignment, self.verdicts, lambda case: self.case(case, view)[1])

    def late_at(self, transition: int) -> Occurrences:
        found = self.off_time
        rows = (found.transition == transition) & found.late
        return Occurrences(found.case[rows], found.amount[rows], found.tick)

    def missing(self, label: str) -> Mask:
        """The cases whose alignment has a step with this label that the log lacks."""
        moves, transitions = self.alignment.moves, self.alignment.net.transitions
        labelled = np.array([each.label == label for each in transitions] + [False])
        return self.mask_of(moves.case[labelled[moves.transition] & (moves.event < 0)])

    def unexpected(self, label: str) -> Mask:
        """The cases with an event of this activity that their alignment leaves out."""
        moves = self.alignment.moves
        labelled, rows = np.array([each == label for each in self.log.activities], bool), moves.transition < 0
        return self.mask_of(moves.case[rows][labelled[self.log.activity[moves.event[rows]]]])

    def verdict_rows(self, deadline: int, verdict: Verdict) -> Indices:
        """The rows of `verdicts` in which this deadline got this verdict."""
        table = self.verdicts
        return np.flatnonzero((table.deadline == deadline) & (table.verdict == VERDICTS.index(verdict)))

    def with_verdict(self, deadline: int, verdict: Verdict) -> Occurrences:
        table, rows = self.verdicts, self.verdict_rows(deadline, verdict)
        return Occurrences(table.case[rows], table.excess[rows], table.tick)

    def misses(self, deadline: int, cases: Indices) -> Occurrences:
        """The starts of a deadline that were missed in these cases."""
        table = self.verdicts
        rows = (table.deadline == deadline) & table.deviates & self.mask_of(cases)[table.case]
        return Occurrences(table.case[rows], table.excess[rows], table.tick)

    @cached_property
    def waits(self) -> tuple[list[AwaitedRow], Fraction]:
        """What the running cases wait for, and the tick that their times count in."""
        result, table, waits = self.alignment, self.verdicts, list[AwaitedRow]()
        if self.watch is None:
            return waits, table.tick
        now = self.watch.time
        scale = lcm(table.tick.denominator, result.tick.denominator, now.denominator)

        def add(
            what: str, is_step: bool, cases: NDArray[Any], overdue: NDArray[Any], left: NDArray[Any]
        ) -> None:
            waits.extend(
                zip((~overdue).tolist(), left.tolist(), cases.tolist(), repeat(what), repeat(is_step))
            )

        for number, deadline in enumerate(self.net.deadlines):
            if deadline.must_stop:
                rows = np.flatnonzero(
                    (table.deadline == number) & (table.stop < 0) & table.known & table.has_due
                )
                left = table.time_left[rows].astype(object) * int(table.tick * scale)
                add(deadline.name, False, table.case[rows], table.deviates[rows], left)
        if (steps := result.due_steps) is None:
            return waits, Fraction(1, scale)
        for number in set(steps.transition.tolist()):
            transition, rows = result.net.transitions[number], np.flatnonzero(steps.transition == number)
            allowed = int(((transition.interval.upper or 0) - now) * scale)
            left = steps.enabled[rows].astype(object) * int(result.tick * scale) + allowed
            add(display_name(transition), True, steps.case[rows], steps.overdue[rows], left)
        return waits, Fraction(1, scale)

    @cached_property
    def overdue_by(self) -> Occurrences:
        """Each deadline or step that a running case is past, with the amounts in the net's unit."""
        waits, tick = self.waits
        ratios = {deadline.name: unit_ratio(self.net, deadline) for deadline in self.net.deadlines}
        parts = lcm(*(ratio.denominator for ratio in ratios.values()))
        factors = {name: int(ratio * parts) for name, ratio in ratios.items()}
        passed = [
            (case, -left * (parts if is_step else factors[what]))
            for in_time, left, case, what, is_step in waits
            if not in_time
        ]
        cases, sizes = np.array(passed, object).reshape(-1, 2).T
        return Occurrences(cases.astype(np.int64), sizes, tick / parts)

    def worst_first(self, chosen: Mask) -> Indices:
        """The chosen cases, ranked by what alignments minimise, with those that conform last."""
        cases: Indices = self._ranking[chosen[self._ranking]]
        return cases

    @cached_property
    def variant(self) -> Indices:
        """The number of each case's order of activities. Variants are numbered in the order of the log."""
        return number_sequences(self.log.activity, self.log.starts)[0]

    def variants(self, chosen: Mask | None = None) -> list[tuple[int, int, int]]:
        """The first case, the size and the conforming cases of each variant, the commonest first."""
        chosen = self.all_cases if chosen is None else chosen
        numbers, firsts, sizes = np.unique(self.variant[chosen], return_index=True, return_counts=True)
        conforming = np.bincount(self.variant[chosen & self.conforming], minlength=len(chosen))
        order = np.argsort(-sizes, kind="stable")
        columns = (np.flatnonzero(chosen)[firsts], sizes, conforming[numbers])
        return list(zip(*(column[order].tolist() for column in columns), strict=True))

    def activities_of(self, case: int) -> list[str]:
        rows = slice(*self.log.starts[case : case + 2])
        return [self.log.activities[number] for number in self.log.activity[rows].tolist()]

    def days_of(self, events: Indices) -> DayArray:
        """The day that each event's stamp shows; NaT for an event with no date, and for the index -1."""
        log = self.log
        days = np.append(log.local_seconds // DAY, 0)[events].astype("datetime64[D]")
        days[~np.append(log.timed & log.calendar, False)[events]] = np.datetime64("NaT")
        return days

    @cached_property
    def first_day(self) -> DayArray:
        """The day of each case's first stamp; NaT for a case with no date."""
        log = self.log
        stamped = np.append(np.flatnonzero(log.timed), len(log.timed))
        first = stamped[np.searchsorted(stamped, log.starts[:-1])]
        return self.days_of(np.where(first < log.starts[1:], first, -1))

    @property
    def period(self) -> tuple[str, ...]:
        """The first and the last day on which a case begins, as ISO dates; empty in a log without dates."""
        days = self.first_day[~np.isnat(self.first_day)]
        return (str(days.min()), str(days.max())) if len(days) else ()

    def begun_between(self, since: date | None, until: date | None) -> Mask:
        if since is None and until is None:
            return self.all_cases
        first, last = np.datetime64(since or date.min), np.datetime64(until or date.max)
        return (first <= self.first_day) & (self.first_day <= last)

    def with_activity(self, fits: Callable[[str], bool]) -> Mask:
        fitting = np.array([fits(activity) for activity in self.log.activities], bool)
        return self.mask_of(self._case_of[fitting[self.log.activity]])

    def meeting(self, condition: Condition, column: AttributeColumn | None) -> Mask:
        """The cases in which the condition holds at some event; for `!=`, at all of them."""
        if condition.comparison == "!=":
            return ~self.meeting(replace(condition, comparison="="), column)
        if column is None:
            return np.zeros(len(self.log.cases), bool)
        holds = np.array([condition.holds(value) for value in column.values], bool)
        return self.mask_of(self._case_of[holds[column.codes]])

    def value_counts(self, column: AttributeColumn) -> dict[str, int]:
        """How many cases have each value."""
        # The pairs are nearly in order, so sorting is far quicker than the hashing of `np.unique`.
        pairs = np.sort(self._case_of * len(column.values) + column.codes)
        pairs = pairs[np.diff(pairs, prepend=-1) != 0]
        counts = np.bincount(pairs % len(column.values), minlength=len(column.values)).tolist()
        return {value: count for value, count in zip(column.values, counts, strict=True) if value and count}

    def matching(self, word: str) -> Mask:
        """The cases that have this word in their name or in an activity's, or whose outcome it names."""
        word = word.casefold()
        found = self.with_activity(lambda activity: word in activity.casefold())
        found |= np.array([word in name for name in self._folded_names], bool)
        outcomes: dict[str, Callable[[], Mask | Indices]] = {
            "conforms": lambda: self.conforming,
            "late": lambda: self.off_time.case[self.off_time.late],
            "early": lambda: self.off_time.case[~self.off_time.late],
            "running": lambda: self.running,
            "overdue": lambda: self.overdue,
        }
        return found | self.mask_of(outcomes[word]()) if word in outcomes else found

    def mask_of(self, cases: Mask | Indices) -> Mask:
        chosen = np.zeros(len(self.log.cases), bool)
        chosen[cases] = True
        return chosen

    @cached_property
    def _case_of(self) -> Indices:
        return self.log.case_of

    @cached_property
    def _folded_names(self) -> list[str]:
        return list(map(str.casefold, self.log.cases))

    @cached_property
    def _ranking(self) -> Indices:
        result: Any = self.alignment
        edits, cost = np.broadcast_arrays(*result.options.objective.rank(result.edits, result.time_cost))
        return np.lexsort((-cost.astype(float), -edits, self.conforming))
