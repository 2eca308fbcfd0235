"""Deadlines, and the one rule for their clocks.

A deadline bounds the time between two activities, whatever happens in between. The rule has four parts:

1. `advance` says what one event does to the clock.
2. `starts_and_stops` follows a whole case with it.
3. `stop_window` and `read_clock` say when a started clock may stop, and what it shows.
4. `verdict_of` turns that into a verdict.

Traces (`trace_verdicts`), logs (`log_verdicts`), the aligner, the simulator, the analysis and the editor all
ask these functions, and nothing else decides. They read the observed stamps and no alignment, so a verdict
depends on neither the metric nor the mending of labels.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from typing import Any, Literal, NamedTuple, get_args

from tpnlang.model.condition import Condition, as_tuple
from tpnlang.model.interval import Interval, checked_interval
from tpnlang.model.record import Record, record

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
    stops_at_once: bool = False
    """Whether the clock that it starts is stopped at the same moment, and so reads 0."""


def advance(deadline: Deadline, phase: int, label: str | None, condition_holds: bool = True) -> ClockChange:
    """An event first stops the clock, and then starts it. A silent step, with no label, does neither.

    Where no label is named as a start, the case's first event starts the clock, and may be its stop too.
    """
    if label is None:
        return ClockChange(False, False, phase)
    stops = phase == RUNNING and label in deadline.stops
    may_start = label in deadline.starts if deadline.starts else phase == IDLE
    starts = may_start and condition_holds and (stops or phase == IDLE)
    if starts and not deadline.starts and label in deadline.stops:
        return ClockChange(False, True, OVER, stops_at_once=True)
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
    may_swap: Callable[[int], bool] = lambda event: False
    """Whether an event ties with the one before it, under `ties any`."""


class ClockRun(NamedTuple):
    """The events between which a clock runs, as indices into those of its case."""

    start: int
    stop: int | None
    """None if it never stops. Among ties, the stop may have been read before the start."""
    earlier_stop: int | None = None
    """For a clock that never stops, the last stop before its start that found no clock running."""


def clock_changes(deadline: Deadline, case: CaseEvents) -> Iterator[tuple[ClockChange, int | None]]:
    """What each event of the case does to the clock, and the event that stopped it at once or came too soon.

    A stop that finds no clock running is kept. If it ties with the next start, their order was arbitrary, so
    it stops that clock, unless 0 would be an early reading.
    """
    phase, spare_stops = IDLE, list[int]()
    for index, (label, holds) in enumerate(zip(case.labels, case.condition_holds, strict=True)):
        change, other = advance(deadline, phase, label, holds), None
        if change.stops_at_once:
            other = index
        elif change.starts and spare_stops:
            other = spare_stops.pop()
            if deadline.interval.admits(Fraction(0)) and all(map(case.may_swap, range(index, other, -1))):
                change = change._replace(phase=IDLE, stops_at_once=True)
            else:
                spare_stops.clear()
        elif phase == IDLE and not change.starts and can_stop(deadline, label):
            spare_stops.append(index)
        yield change, other
        phase = change.phase


def starts_and_stops(deadline: Deadline, case: CaseEvents) -> Iterator[ClockRun]:
    """For each verdict, the event that its clock counts from, and the event that stops it, if any does."""
    running = None
    for index, (change, other) in enumerate(clock_changes(deadline, case)):
        if change.stops and running is not None:
            yield ClockRun(running.start, index)
            running = None
        if change.stops_at_once:
            yield ClockRun(index, other)
        elif change.starts:
            running = ClockRun(index, None, other)
    if running is not None:
        yield (
            ClockRun(running.start, len(case.labels) - 1)
            if case.finished and stops_at_end(deadline)
            else running
        )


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
    earlier_stop: int | None = field(default=None, compare=False)
    """For a clock that never stops, an event that would have stopped it but came before its start."""

    @property
    def deviates(self) -> bool:
        return deviates(self.deadline, self.verdict)
