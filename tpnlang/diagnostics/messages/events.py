"""Turns an alignment into its findings, in time linear in its length.

Late and early events, missed deadlines and overdue steps are worded here. `explain_alignment` is the entry.
"""

from collections.abc import Iterator
from fractions import Fraction

from tpnlang.diagnostics import codes
from tpnlang.diagnostics.finding import Anchor, Finding
from tpnlang.diagnostics.messages.missing_or_unexpected import (
    explain_missing,
    explain_unexpected,
    pair_missing_with_unexpected,
)
from tpnlang.diagnostics.phrases import at_least, at_most, clock_words, correction_words, display_name
from tpnlang.diagnostics.trace_context import TraceContext
from tpnlang.model.alignment import Alignment, Cause, DueStep, Move
from tpnlang.model.blame import OffTime, missed_by_move, missed_by_stop
from tpnlang.model.deadline import Deadline, DeadlineVerdict, can_stop
from tpnlang.model.net import Net, Transition
from tpnlang.model.time_text import format_decimal
from tpnlang.model.trace import Trace
from tpnlang.source.advice import BUDGET
from tpnlang.source.phrases import counted, listed

_Remark = tuple[Anchor, str]

_MOST_SWITCHES = 4
"""A clock that is paused and resumed more often than this has its stretches summed up."""

FIXED_ORDER_HINT = "the run is not safe, or meets a read arc, an inhibitor arc or a priority"
OUT_OF_HOURS_HINT = (
    "the clock ran wholly out of hours, where no correction can land, so a repair moves its start too; "
    "to change no working time, move only the stop to its due time, by hand"
)


def _explain_timing(context: TraceContext, index: int) -> Finding:
    move = context.moves[index]
    assert move.cause is not None
    back, missed = move.correction < 0, missed_by_move(context.alignment, move)
    if missed is None:
        size = context.roughly(abs(move.correction), brief=True)
        code, words = codes.MOVED_EVENT, f"moved {'back' if back else 'forward'} {size}"
    else:
        code, words = codes.LATE_EVENT if back else codes.EARLY_EVENT, off_time_words(context, missed)
    hints, corrected = _correction_hints(context, index, missed)
    return Finding(
        code,
        context.anchor(index),
        f"`{context.name(index)}` is {words}{_working_time_suffix(context)}"
        + _because(context, move.cause, back),
        _caption(context, move, move.cause),
        tuple(_remarks(context, move.cause, back)),
        (
            *(() if corrected or missed is None else _when_allowed(context, index, missed)),
            *hints,
            *_new_enabling(context, index),
            *_rule_hints(context, move, move.cause),
        ),
        index,
        corrected=corrected,
    )


def off_time_words(context: TraceContext, missed: OffTime) -> str:
    """Words how late or early an event is. One that lies on an open bound misses it by no amount."""
    own = context.on_clock_of(missed.deadline)
    return f"{own.roughly(missed.amount, brief=True) if missed.amount else 'just too'} {missed.word}"


def _working_time_suffix(context: TraceContext) -> str:
    return " in working time" if context.net.calendar else ""


def _own_clock_suffix(deadline: Deadline) -> str:
    return "" if deadline.clock is None else f" in {clock_words(deadline.clock)}"


def _because(context: TraceContext, cause: Cause, late: bool) -> str:
    other = display_name(cause.transition)
    if cause.deadline is not None:
        room = f" to make room for the deadline `{cause.deadline.name}`"
        if cause.move is not None and context.moves[cause.move].observed is None:
            return f"{room}, which `{other}` must keep though it has no time"
        return room
    if cause.kind == "rival":
        return f" for the upper bound of its rival `{other}`"
    if cause.kind == "neighbour":
        return f" to make room for `{other}`"
    if cause.kind == "priority":
        return f": `{other}` has priority at that time"
    if cause.kind == "order":
        return f": it must come {'before' if late else 'after'} `{other}`"
    return ""


def _caption(context: TraceContext, move: Move, cause: Cause) -> str:
    if cause.deadline is not None:
        return f"moves to keep `{cause.deadline.name}`"
    if cause.kind == "neighbour":
        return f"moves so that `{display_name(cause.transition)}` keeps its window"
    if cause.kind == "order":
        return "out of order"
    if move.flow is None:
        return ""
    if move.flow < 0:
        return f"stamped {context.roughly(-move.flow)} before it was enabled"
    return f"fired after {context.roughly(move.flow)}" if move.flow else "fired at once"


def _remarks(context: TraceContext, cause: Cause, late: bool) -> Iterator[_Remark]:
    transition, other = cause.transition, f"`{display_name(cause.transition)}`"
    interval = Anchor("interval", transition=transition.name)
    if cause.deadline is not None:
        yield Anchor("deadline", transition=cause.deadline.name), "the deadline that needs this"
        yield from _observed(context, cause.move, "the deadline's other end")
    elif cause.kind == "own":
        yield (
            interval,
            _upper_bound_words(context, transition) if late else _lower_bound_words(context, transition),
        )
        yield _enabler_remark(context, cause.move, "enabled")
    elif cause.kind == "rival":
        yield interval, f"{other} is {_upper_bound_words(context, transition)}"
        yield _enabler_remark(context, cause.move, f"{other} enabled")
    elif cause.kind == "priority":
        yield interval, f"{other} ranks higher, and could fire"
        yield _enabler_remark(context, cause.move, f"{other} enabled")
    elif cause.kind == "neighbour":
        yield interval, f"the window that {other} must keep"
        yield from _observed(context, cause.move, "the event that needs the room")
    else:
        yield from _observed(context, cause.move, "this event is in the way")


def _observed(context: TraceContext, move: int | None, message: str) -> Iterator[_Remark]:
    if move is not None and context.moves[move].kind == "sync":
        yield context.anchor(move), message


def _upper_bound_words(context: TraceContext, transition: Transition) -> str:
    interval = transition.interval
    if interval.upper is None:
        return "without an upper bound of its own"
    if interval.upper == 0:
        return "due as soon as it is enabled"
    limit = "less than" if interval.upper_open else "within"
    amount = context.duration(interval.upper, brief=True)
    since = "after" if interval.upper_open else "of"
    return f"due {limit} {amount} {since} being enabled{_working_time_suffix(context)}"


def _lower_bound_words(context: TraceContext, transition: Transition) -> str:
    interval = transition.interval
    if interval.lower == 0:
        return "must come after it is enabled" if interval.lower_open else "cannot come before it is enabled"
    amount = context.duration(interval.lower, brief=True)
    return f"must wait {at_least(interval)} {amount} after being enabled{_working_time_suffix(context)}"


def _enabler_remark(context: TraceContext, enabler: int | None, enabled: str) -> _Remark:
    visible = None if enabler is None else context.visible_enablers[enabler]
    through = (
        "" if enabler is None or enabler == visible else f", through the silent `{context.name(enabler)}`"
    )
    if visible is None:
        return Anchor("origin"), f"{enabled} from the start{through}"
    if context.moves[visible].kind == "model":
        return context.anchor(
            visible
        ), f"{enabled} by the missing `{context.name(visible)}` before this{through}"
    return context.anchor(visible), f"{enabled} here{through}"


def _correction_hints(
    context: TraceContext, index: int, missed: OffTime | None
) -> tuple[tuple[str, ...], tuple[Fraction, str] | None]:
    """Returns the hints that give a move's correction, and the value for `Finding.corrected`.

    They name the corrected time only if that is enough by itself, since a reader will take it for advice.
    """
    move, corrected = context.moves[index], None
    words = correction_words(context.net, move.stamp, move.delay, context.trace.calendar)
    if move.corrected is not None and context.correction_suffices(move, missed):
        corrected = move.corrected, context.time(move.corrected, index)
        words += f", to {corrected[1]}"
    if move.delay and index not in context.followers_move:
        words += "; nothing follows it"
    elif move.delay:
        words += f"; what follows {'moves with it' if context.followers_move[index] else 'stays in place'}"
    return (words,) if corrected else (words, "the other corrections make up the rest"), corrected


def _when_allowed(context: TraceContext, index: int, missed: OffTime) -> Iterator[str]:
    observed, interval = context.moves[index].observed, missed.interval
    if observed is None or interval is None or missed.reading is None:
        return
    enabled = observed - missed.reading
    if missed.late:
        yield f"it was {context.due_words(interval, enabled + (interval.upper or 0), index)}"
    else:
        yield f"it could come {context.earliest_words(interval, enabled + interval.lower, index)}"


def _new_enabling(context: TraceContext, index: int) -> Iterator[str]:
    """Says when an event is enabled if earlier corrections change that, which explains its own."""
    move = context.moves[index]
    if move.delay or move.observed is None or move.flow is None or move.window is None:
        return
    if move.window.enabled != move.observed - move.flow:
        enabled = context.time(move.window.enabled, index)
        yield f"once the events before it are corrected, it is enabled at {enabled}"


def _rule_hints(context: TraceContext, move: Move, cause: Cause) -> Iterator[str]:
    if cause.kind == "rival":
        yield "under strong semantics, time cannot pass the upper bound of any enabled transition"
    if cause.kind == "order" and context.alignment.fixed_order:
        yield "the firing order of this run is held fixed, so its times must rise"
    elif cause.kind == "order" and move.transition:
        first, second = (move.transition, cause.transition)[:: 1 if move.correction < 0 else -1]
        where = listed([place for place, _ in first.inputs if place in dict(second.outputs)])
        taker, putter = display_name(first), display_name(second)
        yield f"`{taker}` must take the token in {where} before `{putter}` puts another there"


def _with_deadlines(context: TraceContext, findings: list[Finding]) -> list[Finding]:
    """Adds a finding for each missed deadline, merged with that of its stop's move for room or a deadline."""
    by_move, added = {finding.move: finding for finding in findings}, list[Finding]()
    missed = [verdict for verdict in context.alignment.verdicts if verdict.deviates]
    stopped = {(each.stop, each.deadline.name) for each in missed}
    for verdict in missed:
        if verdict.verdict == "overdue":
            added.append(_overdue(context, verdict))
        elif verdict.stop is None:
            missing = next((move for move in _missing_stops(context, verdict) if move in by_move), None)
            added.append(_unmet(context, verdict, None if missing is None else by_move.pop(missing)))
        else:
            move, finding = context.move_of[verdict.stop], _late_or_early_stop(context, verdict, verdict.stop)
            # Of several deadlines that the event misses, the one that it is moved for tells of the move.
            cause = context.moves[move].cause
            moved_for = cause.deadline.name if cause and cause.deadline else None
            is_its_own = moved_for == verdict.deadline.name or (verdict.stop, moved_for) not in stopped
            if is_its_own and move in by_move and by_move[move].code == codes.MOVED_EVENT:
                del by_move[move]
                hints, corrected = _correction_hints(context, move, missed_by_stop(verdict))
                finding = finding._replace(move=move, hints=(*finding.hints, *hints), corrected=corrected)
            added.append(finding)
    if (step := context.alignment.due_step) and step.overdue:
        added.append(_overdue_step(context, step))
    return [*by_move.values(), *added]


def _missing_stops(context: TraceContext, verdict: DeadlineVerdict) -> Iterator[int]:
    for index, move in enumerate(context.moves if context.alignment.edits else ()):
        if (
            move.kind == "model"
            and can_stop(verdict.deadline, move.label)
            and context.gaps[index] > verdict.start
        ):
            yield index


def _late_or_early_stop(context: TraceContext, verdict: DeadlineVerdict, stop: int) -> Finding:
    missed, events = missed_by_stop(verdict), context.trace.events
    assert missed is not None and verdict.reading is not None
    clock = _own_clock_suffix(verdict.deadline) or _working_time_suffix(context)
    reading = context.on_clock_of(verdict.deadline).roughly(verdict.reading)
    has_two_clocks = context.net.calendar is not None and verdict.deadline.clock is not None
    is_out_of_hours = has_two_clocks and missed.late and events[verdict.start].time == events[stop].time
    return Finding(
        codes.LATE_EVENT if missed.late else codes.EARLY_EVENT,
        Anchor("event", stop),
        f"`{events[stop].label}` is {off_time_words(context, missed)}{clock} "
        f"for the deadline `{verdict.deadline.name}`",
        f"{reading} after `{events[verdict.start].label}`{_less_pauses(verdict)}",
        _deadline_remarks(context, verdict),
        (*_when_due(context, verdict), *([OUT_OF_HOURS_HINT] if is_out_of_hours else [])),
        verdict=verdict,
    )


def _unmet(context: TraceContext, verdict: DeadlineVerdict, missing: Finding | None) -> Finding:
    deadline, hints = verdict.deadline, tuple(_when_due(context, verdict))
    if missing is not None:
        return missing._replace(
            message=f"{missing.message}, so the deadline `{deadline.name}` is unmet",
            remarks=(*missing.remarks, *_deadline_remarks(context, verdict)),
            hints=(*missing.hints, *hints),
            verdict=verdict,
        )
    start = context.trace.events[verdict.start].label
    why = f"no {_awaited(deadline)} follows `{start}`"
    remark = (Anchor("header"), "if the case is still running, write `partial trace`")
    if verdict.earlier_stop is not None:
        why = f"`{context.trace.events[verdict.earlier_stop].label}` came before `{start}`, and not after it"
        remark = (Anchor("event", verdict.earlier_stop), "this came too soon to stop it")
    return Finding(
        codes.UNMET_DEADLINE,
        Anchor("event", verdict.start),
        f"the deadline `{deadline.name}` is unmet: {why}",
        "the clock starts here, and never stops",
        (_deadline_remarks(context, verdict)[0], remark),
        hints,
        verdict=verdict,
    )


def _overdue(context: TraceContext, verdict: DeadlineVerdict) -> Finding:
    assert verdict.reading is not None
    deadline, own = verdict.deadline, context.on_clock_of(verdict.deadline)
    overdue = _overdue_by(own, verdict.excess, brief=deadline.clock is not None)
    return Finding(
        codes.OVERDUE_EVENT,
        Anchor("now", verdict.start),
        f"the deadline `{deadline.name}` is {overdue}{_own_clock_suffix(deadline)}",
        f"still no {_awaited(deadline)} after {own.roughly(verdict.reading)}{_less_pauses(verdict)}",
        _deadline_remarks(context, verdict),
        (*_when_due(context, verdict), f"it is now {context.now()}"),
        verdict=verdict,
    )


def _overdue_step(context: TraceContext, step: DueStep) -> Finding:
    assert context.trace.now is not None
    interval = Anchor("interval", transition=step.transition.name)
    return Finding(
        codes.OVERDUE_EVENT,
        Anchor("now", max(len(context.trace.events) - 1, 0)),
        f"`{display_name(step.transition)}` is {_overdue_by(context, context.trace.now - step.due)}",
        "the case can no longer finish on time",
        (
            (interval, _upper_bound_words(context, step.transition)),
            _enabler_remark(context, step.enabled_by, "enabled"),
        ),
        (
            f"it was {context.due_words(step.transition.interval, step.due, step.enabled_by)}",
            f"it is now {context.now()}",
        ),
    )


def _overdue_by(context: TraceContext, amount: Fraction, brief: bool = False) -> str:
    return f"overdue by {context.roughly(amount, brief)}" if amount else "just overdue"


def _less_pauses(verdict: DeadlineVerdict) -> str:
    return ", not counting pauses" if verdict.switches else ""


def _awaited(deadline: Deadline) -> str:
    return listed(deadline.stops, "or") or "end"


def _deadline_remarks(context: TraceContext, verdict: DeadlineVerdict) -> tuple[tuple[Anchor, str], ...]:
    deadline, interval, own = (
        verdict.deadline,
        verdict.deadline.interval,
        context.on_clock_of(verdict.deadline),
    )
    if deadline.due_by is not None:
        bound = f"is due by `{deadline.due_by}`"
    elif verdict.verdict == "early" or interval.upper is None:
        bound = f"needs {at_least(interval)} {own.duration(interval.lower)}"
    else:
        bound = f"allows {at_most(interval)} {own.duration(interval.upper)}"
        bound += ", and the rest of that day" if deadline.end_of_day else ""
    switches = verdict.switches if len(verdict.switches) <= _MOST_SWITCHES else ()
    starts = "last starts" if deadline.restart else "starts"
    paused = ", paused" if verdict.start in verdict.switches else ""
    return (
        (Anchor("deadline", transition=deadline.name), f"`{deadline.name}` {bound}"),
        (Anchor("event", verdict.start), f"the clock {starts} here{paused}"),
        *(
            (Anchor("event", event), f"it {'resumes' if number % 2 else 'pauses'} here")
            for number, event in enumerate(switches)
            if event != verdict.start
        ),
    )


def stretch_words(context: TraceContext, verdict: DeadlineVerdict) -> str | None:
    """Words how long a clock ran and was paused; None if it never paused, or that is not known."""
    if not verdict.switches or not (lengths := context.stretches(verdict)):
        return None
    own, events = context.on_clock_of(verdict.deadline), context.trace.events
    if len(verdict.switches) > _MOST_SWITCHES:
        ran, paused = (own.roughly(sum(lengths[odd::2], Fraction(0)), brief=True) for odd in (0, 1))
        count = (len(verdict.switches) + 1) // 2
        return f"the clock ran for {ran} in all, and was paused {count} times, for {paused}"
    sizes = [own.roughly(length, brief=True) for length in lengths]
    parts = [] if verdict.switches[0] == verdict.start else [f"ran for {sizes[0]}"]
    for number, event in enumerate(verdict.switches, 1):
        size = f" for {sizes[number]}" if number < len(sizes) else ""
        parts.append(f"was paused by `{events[event].label}`{size}" if number % 2 else f"ran{size}")
    return f"the clock {', then '.join(parts)}"


def _when_due(context: TraceContext, verdict: DeadlineVerdict) -> Iterator[str]:
    deadline, own = verdict.deadline, context.on_clock_of(verdict.deadline)
    start, move = own.trace.events[verdict.start], context.move_of[verdict.start]
    if stretches := stretch_words(context, verdict):
        yield stretches
    if deadline.due_by is not None:
        yield f"`{deadline.due_by}` sets its time, so it was {context.verdict_due_words(verdict)}"
        began, due = start.time, verdict.due
        if (
            began is not None
            and due is not None
            and (due <= began if verdict.due_is_excluded else due < began)
        ):
            yield f"that had passed when `{start.label}` started the clock"
        return
    if start.time is None or verdict.earliest is None:
        return
    since = f"`{start.label}` was at {own.time(start.time, move)}"
    if verdict.stop == verdict.start:
        yield f"`{start.label}` both starts and stops the clock, so no other stamp would mend this"
    elif verdict.verdict == "early" and verdict.is_paused:
        yield "the clock was paused at its stop, so no other stamp of the stop would mend this"
    elif verdict.verdict == "early":
        yield f"{since}, so it could come {own.earliest_words(deadline.interval, verdict.earliest, move)}"
    elif verdict.due is not None:
        yield f"{since}, so it was {context.verdict_due_words(verdict)}"


def explain_alignment(net: Net, trace: Trace, alignment: Alignment) -> tuple[Finding, ...]:
    """Returns the notes on the whole trace, and then its deviations in the order of the lines."""
    context = TraceContext(net, trace, alignment)
    return (*_notes(context), *explain_moves(context))


def explain_moves(context: TraceContext) -> list[Finding]:
    """Returns the deviations. Logs reuse their messages and hints, so those never mention source text."""
    findings = _with_deadlines(context, list(_deviations(context)))
    return sorted(findings, key=lambda f: (f.anchor.part == "now", f.anchor.event, f.anchor.part != "gap"))


def not_optimal_hints(net: Net, edits_bound: int, lower_bound: Fraction) -> tuple[str, ...]:
    reason: str = "the search stopped early; allow more time with " + BUDGET
    if names := [each.name for each in net.deadlines if each.needs_dates and each.due_by is None]:
        reason = (
            f"the verdicts are exact; but what {listed(names)} allows depends on when its clock starts, "
            "so a cheaper correction may exist"
        )
    return (
        reason,
        f"the optimum has at least {counted(edits_bound, 'edit')}, "
        f"and its edits and time cost together come to at least {format_decimal(lower_bound)}",
    )


def _deviations(context: TraceContext) -> Iterator[Finding]:
    standing_in = pair_missing_with_unexpected(context)
    stood_for = {left_out: missing for missing, left_out in standing_in.items()}
    for index, move in enumerate(context.moves):
        if move.kind == "model":
            yield explain_missing(context, index, standing_in.get(index))
        elif move.kind == "log":
            yield explain_unexpected(context, index, stood_for.get(index))
        elif move.cause is not None:
            yield _explain_timing(context, index)


def _notes(context: TraceContext) -> Iterator[Finding]:
    alignment, name = context.alignment, context.trace.name
    if (now := context.trace.now) is not None:
        later = sum(event.time is not None and event.time > now for event in context.trace.events)
        if later:
            yield Finding(
                codes.EVENTS_AFTER_NOW,
                Anchor("now"),
                f"`{name}` has {counted(later, 'event')} after its `now`; such events still count",
            )
    if not alignment.optimal:
        cost, bound = format_decimal(alignment.cost), format_decimal(alignment.lower_bound)
        best = f"{counted(alignment.edits, 'edit')}, time cost {context.duration(alignment.time_cost)}"
        yield Finding(
            codes.NOT_OPTIMAL,
            Anchor("header"),
            f"the alignment of `{name}` is not proven optimal: cost {cost}, lower bound {bound}",
            f"best found: {best}",
            hints=not_optimal_hints(context.net, alignment.edits_bound, alignment.lower_bound),
        )
    if alignment.fixed_order:
        yield Finding(
            codes.FIXED_ORDER,
            Anchor("header"),
            f"`{name}` was aligned with its firing order held fixed",
            hints=(FIXED_ORDER_HINT,),
        )
