"""Words for a deadline that was not kept, and for a step that is overdue."""

from collections.abc import Iterator
from fractions import Fraction

from tpnlang.diagnostics import codes
from tpnlang.diagnostics.context import Context
from tpnlang.diagnostics.finding import Anchor, Finding
from tpnlang.diagnostics.timing import correction_hint, enabler_remark, on_clock, upper_bound_words
from tpnlang.diagnostics.words import at_least, at_most, called
from tpnlang.model.alignment import DueStep
from tpnlang.model.deadline import Deadline, DeadlineVerdict, can_stop
from tpnlang.source.words import listed


def with_deadlines(context: Context, findings: list[Finding]) -> list[Finding]:
    """Adds those of the verdicts. A move that mends the same fault is told with its verdict."""
    by_move, added = {finding.move: finding for finding in findings}, list[Finding]()
    for verdict in context.alignment.verdicts:
        if not verdict.deviates:
            continue
        if verdict.verdict == "overdue":
            added.append(_overdue(context, verdict))
        elif verdict.stop is None:
            missing = next((move for move in _missing_stops(context, verdict) if move in by_move), None)
            added.append(_unmet(context, verdict, None if missing is None else by_move.pop(missing)))
        else:
            move, finding = context.move_of[verdict.stop], _off_time(context, verdict, verdict.stop)
            stop = context.moves[move]
            if stop.cause and stop.cause.deadline == verdict.deadline and by_move.pop(move, None):
                hint, corrected = correction_hint(context, move)
                rest = ("the other corrections make up the rest",) * (abs(stop.correction) < verdict.excess)
                finding = finding._replace(
                    move=move, hints=(*finding.hints, hint, *rest), corrected=corrected
                )
            added.append(finding)
    if (step := context.alignment.due_step) and step.overdue:
        added.append(_overdue_step(context, step))
    return [*by_move.values(), *added]


def _missing_stops(context: Context, verdict: DeadlineVerdict) -> Iterator[int]:
    for index, move in enumerate(context.moves if context.alignment.edits else ()):
        if (
            move.kind == "model"
            and can_stop(verdict.deadline, move.label)
            and context.gaps[index] > verdict.start
        ):
            yield index


def _off_time(context: Context, verdict: DeadlineVerdict, stop: int) -> Finding:
    assert verdict.reading is not None
    late, events = verdict.verdict == "late", context.trace.events
    # On an open bound, it is off by no amount.
    amount = f"{context.roughly(verdict.excess, brief=True)} " if verdict.excess else "just too "
    return Finding(
        codes.LATE_EVENT if late else codes.EARLY_EVENT,
        Anchor("event", stop),
        f"`{events[stop].label}` is {amount}{verdict.verdict}{on_clock(context)} "
        f"for the deadline `{verdict.deadline.name}`",
        f"{context.roughly(verdict.reading)} after `{events[verdict.start].label}`",
        _remarks(context, verdict),
        tuple(_when_due(context, verdict)),
        verdict=verdict,
    )


def _unmet(context: Context, verdict: DeadlineVerdict, missing: Finding | None) -> Finding:
    deadline, hints = verdict.deadline, tuple(_when_due(context, verdict))
    if missing is not None:
        return missing._replace(
            message=f"{missing.message}, so the deadline `{deadline.name}` is unmet",
            remarks=(*missing.remarks, *_remarks(context, verdict)),
            hints=(*missing.hints, *hints),
            verdict=verdict,
        )
    start = context.trace.events[verdict.start].label
    return Finding(
        codes.UNMET_DEADLINE,
        Anchor("event", verdict.start),
        f"the deadline `{deadline.name}` is unmet: no {_awaited(deadline)} follows `{start}`",
        "the clock starts here, and never stops",
        (
            _remarks(context, verdict)[0],
            (Anchor("header"), "if the case is still running, write `partial trace`"),
        ),
        hints,
        verdict=verdict,
    )


def _overdue(context: Context, verdict: DeadlineVerdict) -> Finding:
    assert verdict.reading is not None
    return Finding(
        codes.OVERDUE_EVENT,
        Anchor("now", verdict.start),
        f"the deadline `{verdict.deadline.name}` is {_overdue_by(context, verdict.excess)}",
        f"still no {_awaited(verdict.deadline)} after {context.roughly(verdict.reading)}",
        _remarks(context, verdict),
        (*_when_due(context, verdict), f"it is now {context.now()}"),
        verdict=verdict,
    )


def _overdue_step(context: Context, step: DueStep) -> Finding:
    assert context.trace.now is not None
    interval = Anchor("interval", transition=step.transition.name)
    return Finding(
        codes.OVERDUE_EVENT,
        Anchor("now", max(len(context.trace.events) - 1, 0)),
        f"`{called(step.transition)}` is {_overdue_by(context, context.trace.now - step.due)}",
        "the case can no longer finish on time",
        (
            (interval, upper_bound_words(context, step.transition)),
            enabler_remark(context, step.enabled_by, "enabled"),
        ),
        (f"it was due at {context.due(step.due, step.enabled_by)}", f"it is now {context.now()}"),
    )


def _overdue_by(context: Context, amount: Fraction) -> str:
    return f"overdue by {context.roughly(amount)}" if amount else "just overdue"


def _awaited(deadline: Deadline) -> str:
    return listed(deadline.stops, "or") or "end"


def _remarks(context: Context, verdict: DeadlineVerdict) -> tuple[tuple[Anchor, str], ...]:
    interval = verdict.deadline.interval
    if verdict.verdict == "early" or interval.upper is None:
        bound = f"needs {at_least(interval)} {context.duration(interval.lower)}"
    else:
        bound = f"allows {at_most(interval)} {context.duration(interval.upper)}"
    name = verdict.deadline.name
    return (
        (Anchor("deadline", transition=name), f"`{name}` {bound}"),
        (Anchor("event", verdict.start), "the clock starts here"),
    )


def _when_due(context: Context, verdict: DeadlineVerdict) -> Iterator[str]:
    start, move = context.trace.events[verdict.start], context.move_of[verdict.start]
    if start.time is None or verdict.earliest is None:
        return
    since = f"`{start.label}` was at {context.time(start.time, move)}"
    if verdict.verdict == "early":
        yield f"{since}, so it could come from {context.time(verdict.earliest, move)}"
    elif verdict.due is not None:
        yield f"{since}, so it was due at {context.due(verdict.due, move)}"
