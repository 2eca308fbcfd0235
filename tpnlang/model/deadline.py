"""Deadlines, and the one rule for their clocks.

A deadline bounds the time between two activities, whatever happens in between. The rule has four parts:

1. `advance` and `is_paused_after` say what one event does to the clock.
2. `starts_and_stops` follows a whole case with them.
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

from tpnlang.model.calendar import Calendar
from tpnlang.model.condition import Condition, as_tuple
from tpnlang.model.interval import Interval, checked_interval
from tpnlang.model.record import Record, record

Clock = Literal["elapsed", "wall"]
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
    more_conditions: tuple[Condition, ...] = ()
    """What must hold as well."""
    pauses: tuple[str, ...] = ()
    """The labels that make the clock stand still."""
    resumes: tuple[str, ...] = ()
    """The labels that end a pause. With none, any label that does not pause does."""
    restart: bool = False
    """Whether a start sets a running clock back to 0."""
    end_of_day: bool = False
    """Whether it falls due only when the day ends on which it would otherwise fall due."""
    due_by: str | None = None
    """The attribute that holds the due time, in place of the interval, which is then [0, inf)."""
    clock: Calendar | Clock | None = None
    """The clock on which it counts, if that is not the net's."""
    unit: Fraction | None = None
    """The seconds in the unit of its interval and readings, if a clock of its own makes that differ."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "interval", checked_interval(self.interval, self.name))
        for name in ("starts", "stops", "pauses", "resumes"):
            object.__setattr__(self, name, as_tuple(getattr(self, name)))
        object.__setattr__(self, "more_conditions", tuple(self.more_conditions))
        if both := set(self.pauses) & set(self.resumes):
            raise ValueError(f"`{min(both)}` cannot both pause and resume the deadline `{self.name}`")
        if self.resumes and not self.pauses:
            raise ValueError(f"the deadline `{self.name}` resumes, but nothing pauses it")
        if self.due_by is not None and (self.pauses or self.interval != Interval()):
            raise ValueError(
                f"the deadline `{self.name}` has a due date, so it takes no interval and no pause"
            )
        if self.end_of_day and not self.can_be_late:
            raise ValueError(f"`end_of_day` needs an upper bound or a due date, which `{self.name}` lacks")
        if not isinstance(self.clock, Calendar | None) and self.clock not in get_args(Clock):
            raise ValueError(f"a deadline's clock is a calendar, elapsed or wall, not {self.clock!r}")

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return (*([self.condition] if self.condition else []), *self.more_conditions)

    @property
    def labels(self) -> tuple[str, ...]:
        return self.starts + self.stops + self.pauses + self.resumes

    @property
    def attributes(self) -> tuple[str, ...]:
        """The names of all the attributes that it reads."""
        return (*(each.attribute for each in self.conditions), *([self.due_by] if self.due_by else []))

    @property
    def can_be_late(self) -> bool:
        return self.interval.upper is not None or self.due_by is not None

    @property
    def needs_dates(self) -> bool:
        """Whether it can judge only dated stamps, and not numbers."""
        return self.clock is not None or self.end_of_day

    @property
    def depends_on_dates(self) -> bool:
        """Whether the time that it allows on the net's clock differs with the case or with its start."""
        return self.needs_dates or self.due_by is not None

    @property
    def must_stop(self) -> bool:
        """Whether a clock that never stops is a deviation."""
        return self.can_be_late and not self.optional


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
    starts = may_start and condition_holds and (stops or phase == IDLE or deadline.restart)
    if starts and not deadline.starts and label in deadline.stops:
        return ClockChange(False, True, OVER, stops_at_once=True)
    if starts or (phase == RUNNING and not stops):
        return ClockChange(stops, starts, RUNNING)
    return ClockChange(stops, starts, IDLE if deadline.starts else OVER)


def is_paused_after(deadline: Deadline, was_paused: bool, label: str | None) -> bool:
    """Whether a case is paused after an event, which first does what `advance` says. No clock need run."""
    if label is None or label in deadline.pauses:
        return was_paused or label is not None
    return was_paused and bool(deadline.resumes) and label not in deadline.resumes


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
    switches: tuple[int, ...] = ()
    """The events that pause and resume it, in turn. A clock that starts paused has its start first."""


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
    running, paused, switches = None, False, list[int]()
    for index, (change, other) in enumerate(clock_changes(deadline, case)):
        if change.stops and running is not None:
            yield ClockRun(running.start, index, switches=tuple(switches))
            running = None
        if change.stops_at_once:
            yield ClockRun(index, other)
        elif change.starts:
            running, switches = ClockRun(index, None, other), []
        if deadline.pauses:
            paused = is_paused_after(deadline, paused, case.labels[index])
            if running is not None and paused != (len(switches) % 2 == 1):
                switches.append(index)
    if running is not None and case.finished and stops_at_end(deadline):
        last = len(case.labels) - 1
        yield ClockRun(running.start, last, switches=tuple(each for each in switches if each != last))
    elif running is not None:
        yield running._replace(switches=tuple(switches))


TimeOrTicks = Any
"""A fraction of the net's unit, a number of ticks, or a column of either."""
Conversion = Callable[[Fraction], TimeOrTicks]
"""Converts a bound from the net's unit to the ticks in which the times are given."""


def _unconverted(bound: Fraction) -> Fraction:
    return bound


def stop_window(
    deadline: Deadline, times: Sequence[TimeOrTicks], convert: Conversion = _unconverted
) -> tuple[TimeOrTicks, TimeOrTicks]:
    """From when the interval lets a clock stop, and until when, or None, if the clock goes on running.

    `times` are those of its start, and then of its `switches`. An end is excluded where the interval is open.
    """

    def when_it_reads(bound: Fraction, passes_it: bool) -> TimeOrTicks:
        time = times[0] + convert(bound)
        for paused, resumed in zip(times[1::2], times[2::2], strict=False):
            time = time + (resumed - paused) * (paused <= time if passes_it else paused < time)
        return time

    lower, upper, lower_open, upper_open = deadline.interval
    return when_it_reads(lower, lower_open), None if upper is None else when_it_reads(upper, not upper_open)


class DueDate(NamedTuple):
    """A due time that `by` or `end_of_day` sets, in place of the interval's."""

    time: TimeOrTicks
    is_excluded: Any
    """Whether a stop at this very time is late, as one at midnight is for the day before."""


class ClockReading(NamedTuple):
    """What a clock shows at one time. Given columns of times, each field is a column."""

    reading: TimeOrTicks
    is_early: Any
    is_late: Any
    early_by: TimeOrTicks
    late_by: TimeOrTicks
    """The time that the clock has run since it was due; if negative, the time that it may still run."""


def read_clock(
    deadline: Deadline,
    times: Sequence[TimeOrTicks],
    due_date: DueDate | None = None,
    convert: Conversion = _unconverted,
) -> ClockReading:
    """Reads a clock that ran from `times[0]` to `times[1]`, from `times[2]` to `times[3]`, and so on."""
    lower, upper, lower_open, upper_open = deadline.interval
    reading, pauses = times[-1] - times[0], list(zip(times[1::2], times[2::2], strict=False))
    for paused, resumed in pauses:
        reading = reading - (resumed - paused)
    early_by, late_by = convert(lower) - reading, 0 if upper is None else reading - convert(upper)
    is_late = late_by >= 0 if upper_open else late_by > 0
    if due_date is not None:
        late_by = times[-1] - due_date.time
        is_late = (late_by > 0) | (due_date.is_excluded & (late_by == 0))
        for paused, resumed in pauses:
            # Only the part of a pause that lies after the due time is no lateness.
            since = paused + (due_date.time - paused) * (paused < due_date.time)
            late_by = late_by - (resumed - since) * (resumed > since)
    return ClockReading(reading, early_by >= 0 if lower_open else early_by > 0, is_late, early_by, late_by)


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
    """The verdict on one start of a deadline's clock. Times are on that clock: see `Net.clock_of`."""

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
    """When it falls due; None if that is unknown, if it never does, or if it is paused with time left."""
    time_left: Fraction | None = field(default=None, compare=False)
    """For a clock that must still be stopped, the time from `now` until it is due; negative once it was."""
    earlier_stop: int | None = field(default=None, compare=False)
    """For a clock that never stops, an event that would have stopped it but came before its start."""
    switches: tuple[int, ...] = field(default=(), compare=False)
    """The events that paused and resumed it, in turn. A clock that starts paused has its start first."""
    due_is_excluded: bool = field(default=False, compare=False)
    """Whether a stop at the very time `due` is late."""

    @property
    def is_paused(self) -> bool:
        """Whether the clock stood still at its stop, or does so now."""
        return len(self.switches) % 2 == 1

    @property
    def deviates(self) -> bool:
        return deviates(self.deadline, self.verdict)
