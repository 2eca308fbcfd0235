"""What pictures say about transitions and moves."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import partial
from itertools import groupby
from typing import Literal, NamedTuple

from tpnlang.compiler.program import CompiledTrace
from tpnlang.diagnostics.phrases import clock_words
from tpnlang.diagnostics.time_spelling import TimeSpeller
from tpnlang.model.alignment import Move
from tpnlang.model.blame import OffTime
from tpnlang.model.calendar import Calendar
from tpnlang.model.deadline import Deadline
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.model.time_text import (
    DURATION_UNITS,
    format_duration,
    format_interval,
    format_literal,
    format_stamp,
    rounded,
    stamp_text,
    whole_suffixes,
)
from tpnlang.model.trace import Trace
from tpnlang.source.phrases import series
from tpnlang.syntax.writer import dated_hours, opening_hours

MoveStatus = Literal["late", "early", "moved", "missing", "unexpected", "silent", "fits"]


def bounds_text(net: Net, interval: Interval) -> str:
    """An interval for people, with units; empty where it restricts nothing."""
    if interval == Interval():
        return ""
    lower, upper = (
        "∞" if bound is None else format_duration(net, bound, brief=True) if bound else "0"
        for bound in (interval.lower, interval.upper)
    )
    closing = ")" if interval.upper_open or interval.upper is None else "]"
    return f"{'(' if interval.lower_open else '['}{lower}, {upper}{closing}"


def deadline_bounds_text(net: Net, deadline: Deadline) -> str:
    """A deadline's interval on its own clock, or the attribute by which it is due."""
    return (
        f"by {deadline.due_by}" if deadline.due_by else bounds_text(net.clock_of(deadline), deadline.interval)
    )


def transition_text(net: Net, transition: Transition) -> str:
    label = "" if transition.label in (None, transition.name) else f' "{transition.label}"'
    keyword = "silent" if transition.label is None else "transition"
    return f"{keyword} {transition.name}{label} {format_interval(net, transition.interval)}"


def ends_text(deadline: Deadline) -> tuple[str, str]:
    """Words what starts a deadline's clock, and what stops it."""
    return series(deadline.starts, "or") or "first event", series(deadline.stops, "or") or "last event"


def terms_text(deadline: Deadline) -> str:
    """Words a deadline's terms, such as `optional, when priority = High or Urgent`."""
    terms = ["optional"] if deadline.optional else []
    tests = [
        f"{'last ' if when.last else ''}{when.attribute} {when.comparison} "
        + series(when.values, "nor" if when.comparison == "!=" else "or")
        for when in deadline.conditions
    ]
    if tests:
        terms.append(f"when {' and '.join(tests)}")
    if deadline.pauses:
        resumes = series(deadline.resumes, "or") or "any other event"
        terms.append(f"paused from {series(deadline.pauses, 'or')} until {resumes}")
    if deadline.restart:
        terms.append("restarted by each start")
    if deadline.end_of_day:
        terms.append("due at the end of the day")
    if deadline.clock is not None:
        terms.append(f"counted in {clock_words(deadline.clock)}")
    return ", ".join(terms)


def deadline_text(net: Net, deadline: Deadline) -> str:
    rule = f"deadline {deadline.name} {deadline_bounds_text(net, deadline)}".strip()
    return ", ".join(filter(None, [f"{rule}: {' → '.join(ends_text(deadline))}", terms_text(deadline)]))


def calendar_text(calendar: Calendar) -> str:
    parts = ["; ".join(opening_hours(calendar)), calendar.zone]
    if calendar.holidays:
        parts.append(f"closed on the holidays of {series(calendar.holidays)}")
    if calendar.closed:
        days = series([*map(str, calendar.closed)])
        parts.append(f"closed on {days if len(calendar.closed) < 4 else f'{len(calendar.closed)} set days'}")
    if dated := dated_hours(calendar):
        parts.append(
            f"open {'; '.join(dated) if len(dated) < 3 else f'at other hours on {len(dated)} set days'}"
        )
    return f"Working time ({calendar.name}): {', '.join(parts)}"


def status_of(move: Move, off_time: Mapping[int, OffTime]) -> MoveStatus:
    if move.kind == "sync" and move.event is not None and move.event in off_time:
        return "late" if off_time[move.event].late else "early"
    if move.kind == "sync":
        return "moved" if move.correction else "fits"
    return "silent" if move.kind == "silent" else "missing" if move.kind == "model" else "unexpected"


def rough_duration(net: Net, duration: Fraction, calendar: bool) -> str:
    return format_duration(net, rounded(net, duration, calendar), calendar, brief=True)


def typical_duration(net: Net, duration: Fraction, calendar: bool) -> str:
    """A duration in one unit and about two digits, such as `3.5 h`."""
    suffix = ""
    if net.unit is not None or calendar:
        seconds, suffixes = duration * net.seconds_per_unit, (*whole_suffixes(net), "s")
        suffix = next((s for s in suffixes if abs(seconds) >= DURATION_UNITS[s]), "ms" if seconds else "s")
        duration = seconds / DURATION_UNITS[suffix]
    digits = f"{round(duration):,}" if abs(duration) >= 10 else f"{float(duration):.2g}"
    return f"{digits} {suffix}".strip()


def folded_repeats(activities: Iterable[str]) -> list[tuple[str, str]]:
    """Each activity of a variant with how often it happens in a row, such as `×3`; empty for once."""
    runs = ((name, len(list(run))) for name, run in groupby(activities))
    return [(name, f"×{times:,}" if times > 1 else "") for name, times in runs]


def local_reading(stamp: str) -> str:
    """An ISO stamp without its zone or the zeros at its end."""
    date, _, clock = stamp.partition("T")
    return f"{date} {clock[:8].removesuffix(':00')}".removesuffix(" 00:00")


class MoveCaptions(NamedTuple):
    """Words the moves of one trace."""

    net: Net
    trace: Trace
    source: CompiledTrace | None = None
    """The trace's source. If it is given, times are spelt as they are written there."""
    off_time: Mapping[int, OffTime] = {}

    def exact_time(self, time: Fraction, event: int | None) -> str:
        trace = self.trace
        if not trace.calendar:
            return format_literal(self.net, time)
        # Working time stands still out of hours, so a time on the clock does not tell its stamp.
        observed = event is not None and event < len(trace.events) and time == trace.events[event].time
        if observed and trace.stamps and (stamp := trace.stamps.events[event or 0]):
            return stamp_text(stamp)
        return format_stamp(self.net, time, trace.offset_near(event or 0))

    def time(self, time: Fraction, event: int | None) -> str:
        exact = self.exact_time(time, event)
        return local_reading(exact) if self.trace.calendar else exact

    def status(self, move: Move) -> MoveStatus:
        return status_of(move, self.off_time)

    def verdict(self, move: Move) -> str:
        status, spell = self.status(move), partial(rough_duration, self.net, calendar=self.trace.calendar)
        if move.event is not None and move.event in self.off_time:
            missed = self.off_time[move.event]
            clock = self.net if missed.deadline is None else self.net.clock_of(missed.deadline)
            size = rough_duration(clock, missed.amount, self.trace.calendar) if missed.amount else "just"
            words = f"{size} {missed.word}"
            return f"unexpected, {words}" if status == "unexpected" else words
        if status == "moved":
            return f"moved {spell(abs(move.correction))}"
        return status if status in ("missing", "unexpected") else ""

    def _both_times(self, move: Move, exact: bool) -> tuple[str, str]:
        """Spells the observed and corrected times of a move from `as_observed`; empty where it has none."""
        observed, event = move.observed, move.event
        corrected = None if move.aligned == observed else move.aligned
        if self.source and event is not None and observed is not None and (exact or not self.trace.calendar):
            mended = "" if corrected is None else TimeSpeller(self.source).at(corrected, event)
            return self.source.events[event].written, mended
        spell = self.exact_time if exact else self.time
        seen, mended = ("" if time is None else spell(time, event) for time in (observed, corrected))
        return seen, mended

    def times(self, move: Move) -> str:
        observed, corrected = self._both_times(move, exact=False)
        if move.event is None:
            return corrected
        if self.trace.calendar and " " in observed:
            # The corrected time need not repeat the date.
            corrected = corrected.removeprefix(observed.partition(" ")[0] + " ")
        return " → ".join(filter(None, [observed or "?", corrected]))

    def tooltip(self, move: Move) -> str:
        own = move.transition and not self.net.accepts_any_activity
        lines = [transition_text(self.net, move.transition) if move.transition and own else move.label]
        observed, corrected = self._both_times(move, exact=True)
        lines += [observed and f"observed {observed}"]
        lines += [corrected and f"{'corrected to' if observed else 'placed at'} {corrected}"]
        if window := move.window:
            ends = (("from", None if window.open_start else window.earliest), ("until", window.latest))
            lines += (
                f"allowed {end} {self.exact_time(at, move.event)}" for end, at in ends if at is not None
            )
            if window.limit and window.limit != move.transition:
                lines.append(f"which is the upper bound of {window.limit.name}")
        return "\n".join(filter(None, [*lines, self.verdict(move)]))
