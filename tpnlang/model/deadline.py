"""Deadlines, and the one rule for their clocks.

A deadline bounds the time between two activities, whatever happens in between. The rule has four parts:

1. `advance` says what one event does to the clock.
2. `starts_and_stops` follows a whole case with it.
3. `stop_window` and `read_clock` say when a started clock may stop, and what it shows.
4. `verdict_of` turns that into a verdict.

Traces (`deadline_verdicts`, below), logs, the aligner, the simulator, the analysis and the editor all ask
these functions, and nothing else decides. They read the observed stamps and no alignment, so a verdict
depends on neither the metric nor the mending of labels.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from typing import Any, Literal, NamedTuple, get_args

from tpnlang.model.condition import Condition, as_tuple
from tpnlang.model.interval import Interval, checked_interval
from tpnlang.model.record import Record, record
from tpnlang.model.trace import Trace

Verdict = Literal["met", "late", "early", "unknown", "unmet", "overdue", "open"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
IDLE, RUNNING, OVER = PHASES = range(3)
"""A clock is idle when its case begins, and over once nothing can start it again."""


@dataclass(frozen=True)
class Deadline:
    name: str
    interval: Interval
    starts: tuple[str, ...] = ()
    """The labels that start the clock. With none, the case's first event does."""
    stops: tuple[str, ...] = ()
    """The labels that stop the clock. With none, a finished case's last event does."""
    optional: bool = False
    """Whether the stop may fail to come."""
    condition: Condition | None = None
    """What must hold at an event for it to start the clock."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "interval", checked_interval(self.interval, self.name))
        object.__setattr__(self, "starts", as_tuple(self.starts))
        object.__setattr__(self, "stops", as_tuple(self.stops))

    @property
    def must_stop(self) -> bool:
        """Whether a clock that never stops is a deviation."""
        return self.interval.upper is not None and not self.optional


class ClockChange(NamedTuple):
    """What one event does to a deadline's clock."""

    stops: bool
    """Whether it stops the running clock, which then gets its verdict."""
    starts: bool
    """Whether the clock counts from this event on."""
    phase: int
    """The phase after the event."""


def advance(deadline: Deadline, phase: int, label: str | None, condition_holds: bool = True) -> ClockChange:
    """An event first stops the clock, and then starts it. A silent step, with no label, does neither."""
    if label is None:
        return ClockChange(False, False, phase)
    stops = phase == RUNNING and label in deadline.stops
    may_start = label in deadline.starts if deadline.starts else phase == IDLE
    starts = may_start and condition_holds and (stops or phase == IDLE)
    if starts or (phase == RUNNING and not stops):
        return ClockChange(stops, starts, RUNNING)
    return ClockChange(stops, starts, IDLE if deadline.starts else OVER)


def can_start(deadline: Deadline, label: str | None) -> bool:
    """Whether an event with this label starts an idle clock, if the condition holds."""
    return advance(deadline, IDLE, label).starts


def can_stop(deadline: Deadline, label: str | None) -> bool:
    """Whether an event with this label stops a running clock."""
    return advance(deadline, RUNNING, label).stops


def stops_at_end(deadline: Deadline) -> bool:
    """Whether the last event of a finished case stops a running clock, whatever its label."""
    return not deadline.stops


class CaseEvents(NamedTuple):
    """All that decides which events of a case start and stop one deadline's clock."""

    labels: Sequence[str | None]
    condition_holds: Sequence[bool]
    finished: bool

    @staticmethod
    def of(deadline: Deadline, trace: Trace) -> "CaseEvents":
        when, labels = deadline.condition, [event.label for event in trace.events]
        holds = (
            [when.holds(value) for value in trace.values(when.attribute)] if when else [True] * len(labels)
        )
        return CaseEvents(labels, holds, not trace.partial)


def clock_changes(deadline: Deadline, case: CaseEvents) -> Iterator[ClockChange]:
    """What each event of the case does to the clock."""
    phase = IDLE
    for label, holds in zip(case.labels, case.condition_holds, strict=True):
        yield (change := advance(deadline, phase, label, holds))
        phase = change.phase


def starts_and_stops(deadline: Deadline, case: CaseEvents) -> Iterator[tuple[int, int | None]]:
    """For each verdict, the event that its clock counts from, and the event that stops it, if any does."""
    start = None
    for index, change in enumerate(clock_changes(deadline, case)):
        if change.stops and start is not None:
            yield start, index
            start = None
        if change.starts:
            start = index
    if start is not None:
        yield start, len(case.labels) - 1 if case.finished and stops_at_end(deadline) else None


TimeOrTicks = Any
"""A fraction of the net's unit, a number of ticks, or a column of either."""
Conversion = Callable[[Fraction], TimeOrTicks]
"""Converts a bound from the net's unit to the ticks in which the times are given."""


def _unconverted(bound: Fraction) -> Fraction:
    return bound


def stop_window(
    deadline: Deadline, began: TimeOrTicks, convert: Conversion = _unconverted
) -> tuple[TimeOrTicks, TimeOrTicks]:
    """From when a clock that started at `began` may stop, and when it falls due, or None if it never does.

    An end is excluded where the deadline's interval is open.
    """
    lower, upper, _, _ = deadline.interval
    return began + convert(lower), None if upper is None else began + convert(upper)


class ClockReading(NamedTuple):
    """What a clock shows at one time. Given columns of times, each field is a column."""

    reading: TimeOrTicks
    is_early: Any
    is_late: Any
    early_by: TimeOrTicks
    late_by: TimeOrTicks


def read_clock(
    deadline: Deadline, began: TimeOrTicks, time: TimeOrTicks, convert: Conversion = _unconverted
) -> ClockReading:
    interval, (earliest, due) = deadline.interval, stop_window(deadline, began, convert)
    early_by, late_by = earliest - time, 0 if due is None else time - due
    is_early = early_by >= 0 if interval.lower_open else early_by > 0
    is_late = late_by >= 0 if interval.upper_open else late_by > 0
    return ClockReading(time - began, is_early, is_late, early_by, late_by)


def verdict_of(
    deadline: Deadline, stopped: bool, finished: bool, has_now: bool, is_read: bool, early: bool, late: bool
) -> Verdict:
    """The verdict on one start. The clock `is_read` if its start, and its stop or else `now`, have times."""
    if not stopped and finished:
        return "unmet"
    if not stopped and not (has_now and deadline.must_stop):
        return "open"
    if not is_read:
        return "unknown"
    if not stopped:
        return "overdue" if late else "open"
    return "late" if late else "early" if early else "met"


def deviates(deadline: Deadline, verdict: Verdict) -> bool:
    return verdict in ("late", "early", "overdue") or (verdict == "unmet" and deadline.must_stop)


@record
class DeadlineVerdict(Record):
    """The verdict on one start of a deadline's clock. Times are on the net's clock."""

    deadline: Deadline
    verdict: Verdict
    start: int
    """An index into the trace's events, like `stop`."""
    stop: int | None
    reading: Fraction | None
    """The clock at its stop or, in a running case, at `now`; None where that is not known."""
    _: KW_ONLY
    excess: Fraction = field(default=Fraction(0), compare=False)
    """How late, overdue or early it is; otherwise 0."""
    earliest: Fraction | None = field(default=None, compare=False)
    """From when the clock may stop; None if its start has no time."""
    due: Fraction | None = field(default=None, compare=False)
    """When it falls due; None if its start has no time, or the deadline no upper bound."""
    time_left: Fraction | None = field(default=None, compare=False)
    """For a clock that must still be stopped, the time from `now` until it is due; negative once it was."""

    @property
    def deviates(self) -> bool:
        return deviates(self.deadline, self.verdict)


def deadline_verdicts(deadlines: Iterable[Deadline], trace: Trace) -> tuple[DeadlineVerdict, ...]:
    """The verdict on each start in a trace, deadline by deadline."""
    return tuple(
        _verdict(deadline, trace, start, stop)
        for deadline in deadlines
        for start, stop in starts_and_stops(deadline, CaseEvents.of(deadline, trace))
    )


def _verdict(deadline: Deadline, trace: Trace, start: int, stop: int | None) -> DeadlineVerdict:
    now = trace.now if trace.partial else None
    began, ended = trace.events[start].time, now if stop is None else trace.events[stop].time
    is_read = began is not None and ended is not None
    clock = read_clock(deadline, began, ended) if is_read else ClockReading(None, False, False, 0, 0)
    facts = (stop is not None, not trace.partial, now is not None, is_read, clock.is_early, clock.is_late)
    verdict = verdict_of(deadline, *facts)
    excess = Fraction(0)
    if is_read and deviates(deadline, verdict):
        excess = clock.early_by if verdict == "early" else clock.late_by
    earliest, due = (None, None) if began is None else stop_window(deadline, began)
    left = -clock.late_by if is_read and stop is None and deadline.must_stop else None
    return DeadlineVerdict(
        deadline,
        verdict,
        start,
        stop,
        clock.reading,
        excess=excess,
        earliest=earliest,
        due=due,
        time_left=left,
    )
