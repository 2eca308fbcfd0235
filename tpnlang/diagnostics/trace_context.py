"""Where the moves of an alignment stand in the lines of its trace."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from itertools import groupby, pairwise

from tpnlang.diagnostics.finding import Anchor
from tpnlang.diagnostics.phrases import (
    display_name,
    spell_duration,
    spell_time,
)
from tpnlang.model.alignment import Alignment, Move
from tpnlang.model.batched_number import formats_numbers
from tpnlang.model.blame import OffTime, worst_off_time
from tpnlang.model.deadline import Deadline, DeadlineVerdict, DueDate, read_clock
from tpnlang.model.net import Interval, Net
from tpnlang.model.numbered_net import DEFAULT_RESOLUTION
from tpnlang.model.time_scale import run_stamps, scale_of
from tpnlang.model.time_text import format_duration, rounded, stamp_text
from tpnlang.model.trace import Stamp, Trace
from tpnlang.model.trace_verdicts import in_zone, on_own_clock


def depends_on_stamp(firings: Iterable[tuple[Iterable[int], bool]]) -> list[bool]:
    """Says of each firing, given as its predecessors and whether it is stamped, if it depends on a stamp."""
    after: list[bool] = []
    known: list[bool] = []
    for predecessors, stamped in firings:
        after.append(any(known[before] for before in predecessors))
        known.append(stamped or after[-1])
    return after


@formats_numbers
def _spell_rounded(net: Net, amount: Fraction, calendar: bool, brief: bool) -> str:
    return format_duration(net, rounded(net, amount, calendar), calendar, brief)


class TraceContext:
    """An alignment with its trace and net. Each table is built in one pass when it is first needed."""

    def __init__(self, net: Net, trace: Trace, alignment: Alignment) -> None:
        self.net = net.for_activities(event.label for event in trace.events)
        self.trace = trace
        self.alignment = alignment
        self.moves = alignment.moves
        self._last_spelt: tuple[Fraction | None, int | None, str] = (None, None, "")
        self._own_clocks: dict[str, TraceContext] = {}

    def on_clock_of(self, deadline: Deadline | None) -> "TraceContext":
        """The context that spells a deadline's times and amounts. On its own clock, nothing is aligned."""
        if deadline is None or deadline.clock is None:
            return self
        if deadline.name not in self._own_clocks:
            trace = on_own_clock(self.net, deadline, self.trace)
            moves = tuple(
                move._replace(
                    observed=None if move.event is None else trace.events[move.event].time, aligned=None
                )
                for move in self.moves
            )
            own = TraceContext(self.net.clock_of(deadline), trace, self.alignment._replace(moves=moves))
            self._own_clocks[deadline.name] = own
        return self._own_clocks[deadline.name]

    def on_net_clock(self, verdict: DeadlineVerdict, time: Fraction) -> Fraction:
        """Converts a bound of a verdict to the net's clock. Between two shifts, it is the closing."""
        if (own := self.on_clock_of(verdict.deadline)) is self:
            return time
        stamp = scale_of(own.net).stamp(time, own.trace.events[verdict.start].offset, earliest=True)
        converted, began = scale_of(self.net).time(stamp), self.trace.events[verdict.start].time
        return converted if began is None or verdict.deadline.due_by else max(converted, began)

    def verdict_due_words(self, verdict: DeadlineVerdict) -> str | None:
        """Words when a deadline falls due, like `due_words`; None if it has no due time."""
        if verdict.due is None:
            return None
        due = self.on_clock_of(verdict.deadline).due(verdict.due, self.move_of[verdict.start])
        return f"due {'before' if verdict.due_is_excluded else 'at'} {due}"

    def stretches(self, verdict: DeadlineVerdict) -> list[Fraction]:
        """How long a clock ran, was paused, ran and so on, up to its stop or `now`; empty if unknown."""
        trace = self.on_clock_of(verdict.deadline).trace
        ended = trace.now if verdict.stop is None else trace.events[verdict.stop].time
        times = [*(trace.events[event].time for event in (verdict.start, *verdict.switches)), ended]
        known = [time for time in times if time is not None]
        if verdict.reading is None:
            return []
        return [after - before for before, after in pairwise(known)]

    def duration(self, amount: Fraction, brief: bool = False) -> str:
        return spell_duration(self.net, amount, self.trace.calendar, brief)

    def roughly(self, amount: Fraction, brief: bool = False) -> str:
        """Spells a duration, rounded if it has many digits."""
        return _spell_rounded(self.net, amount, self.trace.calendar, brief)

    def due(self, time: Fraction, move: int | None) -> str:
        """Spells a due time. If the calendar closes at that time, it is the closing and not the reopening."""
        if self.net.calendar is None or not self.trace.calendar:
            return self.time(time, move)
        if move is not None and time == self.moves[move].observed:
            # What is due at once is not due at the closing before its start.
            return self.time(time, move)
        return stamp_text(scale_of(self.net).stamp(time, self.offset(move), earliest=True))

    def due_words(self, interval: Interval, time: Fraction, move: int | None) -> str:
        """Words when an interval ends, such as `due at 11:00`. An open end is itself too late."""
        return f"due {'before' if interval.upper_open else 'at'} {self.due(time, move)}"

    def earliest_words(self, interval: Interval, time: Fraction, move: int | None) -> str:
        """Words when an interval begins, such as `from 11:00`. An open one must outlast a closing."""
        if interval.lower_open:
            return f"after {spell_time(self.net, time, self.trace.calendar, self.offset(move))}"
        return f"from {self.due(time, move)}"

    @cached_property
    def off_time(self) -> dict[int, OffTime]:
        return worst_off_time(self.net, self.alignment)

    def correction_suffices(self, move: Move, missed: OffTime | None) -> bool:
        """Whether an event's own correction, without the others, mends the bound or makes the room."""
        if missed is not None and missed.verdict is not None:
            return move.corrected is not None and self._stop_meets(missed.verdict, move.corrected)
        if missed is None or missed.reading is None:
            return self._corrections == 1 and bool(move.stamp + move.delay)
        if missed.interval is None:
            return False
        return missed.interval.admits(missed.reading + move.stamp + move.delay)

    def time_that_meets(self, missed: OffTime) -> Fraction | None:
        """A stamp with which an event alone keeps the bound that it broke, if one is known.

        That is its corrected time if this is enough, and otherwise the nearest time that is.
        """
        move, interval = self.moves[self.move_of[missed.event]], missed.interval
        if self.correction_suffices(move, missed):
            return move.corrected
        if missed.verdict is not None:
            return self._nearest_stop(missed.verdict)
        if interval is None or missed.reading is None or move.observed is None:
            return None
        lower, upper = interval.lower, interval.upper
        margin = self.net.resolution or DEFAULT_RESOLUTION
        margin = margin if upper is None else min(margin, (upper - lower) / 2)
        first, last = lower + margin * interval.lower_open, (upper or 0) - margin * interval.upper_open
        return move.observed - missed.reading + (last if missed.late else first)

    def _nearest_stop(self, verdict: DeadlineVerdict) -> Fraction | None:
        """The bound that a stop missed or, if a stop there would miss it too, a time just inside it."""
        late = verdict.verdict == "late"
        if (bound := verdict.due if late else verdict.earliest) is None:
            return None
        step = self.net.resolution or (
            1 / self.net.seconds_per_unit if self.trace.calendar else DEFAULT_RESOLUTION
        )
        time = self.on_net_clock(verdict, bound)
        near = (time, time - step if late else time + step)
        return next((each for each in near if self._stop_meets(verdict, each)), None)

    def _stop_meets(self, verdict: DeadlineVerdict, time: Fraction) -> bool:
        """Whether a stop that is written at this time of the net meets its deadline, and keeps its order."""
        deadline, own, before = (
            verdict.deadline,
            self.on_clock_of(verdict.deadline),
            (verdict.start, *verdict.switches),
        )
        last = self.trace.events[before[-1]].time
        if (
            verdict.stop is None
            or verdict.stop == verdict.start
            or verdict.is_paused
            or last is None
            or time < last
        ):
            return False
        if own is not self:
            scale, stamp = (
                scale_of(own.net),
                scale_of(self.net).stamp(time, self.trace.events[verdict.stop].offset),
            )
            time = scale.time(in_zone(self.net, stamp, scale))
        has_date = deadline.end_of_day or deadline.due_by is not None
        due_date = DueDate(verdict.due, verdict.due_is_excluded) if has_date else None
        shown = read_clock(deadline, [*(own.trace.events[event].time for event in before), time], due_date)
        return not (shown.is_early or shown.is_late)

    @cached_property
    def _corrections(self) -> int:
        return sum(move.cause is not None for move in self.moves)

    def now(self) -> str:
        trace = self.trace
        assert trace.now is not None
        if trace.stamps and trace.stamps.now:
            return stamp_text(trace.stamps.now)
        return spell_time(self.net, trace.now, trace.calendar, trace.now_offset)

    @cached_property
    def move_of(self) -> dict[int, int]:
        """The index of each event's move, by the index of the event."""
        return {move.event: index for index, move in enumerate(self.moves) if move.event is not None}

    def time(self, time: Fraction, move: int | None) -> str:
        """Spells a time in the zone of a move, or of the origin if `move` is None."""
        stamps = self.trace.stamps
        # Working time stands still out of hours, so a time on the clock does not tell its stamp.
        if stamps and move is None and stamps.start and time == self.trace.start:
            return stamp_text(stamps.start)
        if stamps and move is not None:
            if (stamp := self._stamp(move)) and time == self.moves[move].observed:
                return stamp_text(stamp)
            if time == self.moves[move].aligned:
                peers = self._simultaneous[move]
                firings = [(time, self.offset(peer), self._stamp(peer)) for peer in peers]
                return stamp_text(run_stamps(self.net, firings)[peers.index(move)])
        # Silent steps share their neighbours' times.
        offset, (last, last_offset, text) = self.offset(move), self._last_spelt
        if time is not last or offset != last_offset:
            text = spell_time(self.net, time, self.trace.calendar, offset)
            self._last_spelt = (time, offset, text)
        return text

    def _stamp(self, move: int) -> Stamp | None:
        event, stamps = self.moves[move].event, self.trace.stamps
        return None if event is None or stamps is None else stamps.events[event]

    @cached_property
    def _simultaneous(self) -> dict[int, list[int]]:
        """The moves that fire at the same time as each firing move, itself included."""
        fired = (index for index, move in enumerate(self.moves) if move.transition)
        groups = [list(group) for _, group in groupby(fired, lambda index: self.moves[index].aligned)]
        return {index: group for group in groups for index in group}

    def offset(self, move: int | None) -> int | None:
        """The zone of the move's event, or of the one before it. None stands for the origin."""
        if move is None:
            return self._offsets[0] if self.trace.start is None else self.trace.start_offset
        return self._offsets[self.gaps[move]]

    def name(self, move: int) -> str:
        transition = self.moves[move].transition
        return display_name(transition) if transition else self.moves[move].label or ""

    def anchor(self, move: int) -> Anchor:
        event = self.moves[move].event
        return Anchor("gap", self.gaps[move]) if event is None else Anchor("event", event)

    @cached_property
    def _offsets(self) -> list[int | None]:
        """The zone in force before each event, and after the last."""
        offsets = [self.trace.offset_near(0)]
        for event in self.trace.events:
            offsets.append(offsets[-1] if event.time is None else event.offset)
        return offsets

    @cached_property
    def gaps(self) -> list[int]:
        """The first position among the events that lies after each move and all that it depends on."""
        gaps: list[int] = []
        last_fired = 0
        for move in self.moves:
            if move.event is not None:
                gaps.append(move.event + 1)
            elif self.alignment.fixed_order:
                gaps.append(last_fired)
            else:
                gaps.append(max(map(gaps.__getitem__, move.predecessors)) if move.predecessors else 0)
            if move.kind == "sync":
                last_fired = gaps[-1]
        return gaps

    @cached_property
    def judged_moves(self) -> list[Move]:
        """The moves, less the windows and flows that count from an origin which nobody observed."""
        if self.trace.start is not None:
            return list(self.moves)
        anchored = depends_on_stamp((move.predecessors, move.observed is not None) for move in self.moves)
        return [
            move
            if judged or move.correction or (move.window and move.window.open_start)
            else move._replace(window=None, flow=None)
            for move, judged in zip(self.moves, anchored, strict=True)
        ]

    @cached_property
    def visible_enablers(self) -> list[int | None]:
        """Each move itself or, if it is silent, the visible move that led to it; None for the origin."""
        enablers: list[int | None] = []
        for index, move in enumerate(self.moves):
            if move.kind != "silent":
                enablers.append(index)
            else:
                enablers.append(None if move.enabled_by is None else enablers[move.enabled_by])
        return enablers

    @cached_property
    def followers_move(self) -> dict[int, bool]:
        """Whether a stamped event that depends on each move shifts too; no entry if none depends on it."""
        followers_move: dict[int, bool] = {}
        for index in reversed(range(len(self.moves))):
            move = self.moves[index]
            if move.observed is not None and move.aligned is not None:
                moves_along = move.aligned != move.observed + move.stamp + move.delay
            elif index in followers_move:
                moves_along = followers_move[index]
            else:
                continue
            for before in move.predecessors:
                followers_move[before] = moves_along or followers_move.get(before, False)
        return followers_move

    @cached_property
    def seen_times(self) -> list[Fraction]:
        """Each move's stamp, or else the time that keeps its aligned wait after the earlier stamps."""
        origin = self.alignment.origin
        seen: list[Fraction] = []
        for move in self.moves:
            if move.observed is not None or move.aligned is None:
                seen.append(move.observed or Fraction(0))
                continue
            enabled = origin if move.enabled_by is None else self.moves[move.enabled_by].aligned
            assert enabled is not None
            seen.append(
                max((seen[before] for before in move.predecessors), default=origin) + move.aligned - enabled
            )
        return seen
