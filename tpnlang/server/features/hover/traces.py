"""The hovers of a trace, of its `now`, and of an event with its window, deadlines and corrections."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial

from tpnlang.compiler.program import CompiledTrace
from tpnlang.diagnostics.messages.events import stretch_words
from tpnlang.diagnostics.phrases import display_name, signed
from tpnlang.diagnostics.trace_context import TraceContext
from tpnlang.model.alignment import METRICS, Metric, Move, Window
from tpnlang.model.deadline import RUNNING, Deadline, DeadlineVerdict, clock_changes
from tpnlang.model.trace import Trace
from tpnlang.model.trace_verdicts import case_events, condition_values
from tpnlang.render.verdict_text import clock_verdict, due_text, is_on_hold, trace_verdict
from tpnlang.report.results import TraceResult
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.features.hover.markup import code, joined, plain, section
from tpnlang.server.features.phrases import correction, window_text
from tpnlang.server.session import Session
from tpnlang.server.workers import jobs
from tpnlang.server.workers.pool import WorkerFailed

_MOST_VERDICTS = 20
_PATIENCE = 3.0
_PATIENCE_WHILE_BUSY = 0.4


def describe_trace(result: TraceResult) -> str:
    facts = [plain(trace_verdict(result)), *(plain(caveat.text) for caveat in result.tally.caveats)]
    if result.alignment:
        context = TraceContext(result.net, result.trace, result.alignment)
        facts += (
            f"{code(v.deadline.name)}: {_outcome(result, context, v)}"
            for v in result.verdicts[:_MOST_VERDICTS]
        )
    return section(f"trace {code(result.trace.name)}", facts)


def describe_now(result: TraceResult) -> str | None:
    now, tally = result.trace.now, result.tally
    if result.alignment is None or now is None:
        return None
    context = TraceContext(result.net, result.trace, result.alignment)
    last = context.move_of.get(len(result.trace.events) - 1)
    waiting = {each.deadline.name: each for each in result.verdicts if each.stop is None}
    facts = []
    for due in tally.dues:
        when = (
            f"due at {context.due(now + due.left, last)}"
            if due.is_step
            else context.verdict_due_words(waiting[due.what])
        )
        facts.append(f"{plain(due_text(tally, due))} ({when})")
    facts += (
        f"{code(name)} is paused, and has no due time" for name, each in waiting.items() if is_on_hold(each)
    )
    return section(f"watched until {context.now()}", facts or ["nothing is overdue, and nothing falls due"])


def _clocks_at(result: TraceResult, event: int) -> Iterator[str]:
    if result.alignment is None:
        return
    context = TraceContext(result.net, result.trace, result.alignment)
    for verdict in result.verdicts:
        if verdict.stop == event:
            yield f"stops {code(verdict.deadline.name)}: {_outcome(result, context, verdict)}"
    started = {verdict.deadline: verdict for verdict in result.verdicts if verdict.start == event}
    label = result.trace.events[event].label
    for deadline in result.net.deadlines:
        changes = [
            each for each, _ in clock_changes(deadline, case_events(result.net, deadline, result.trace))
        ]
        if changes[event].starts:
            again = event > 0 and changes[event - 1].phase == RUNNING and not changes[event].stops
            words = f"{'restarts' if again else 'starts'} {code(deadline.name)}"
            if clock := started.get(deadline):
                due = context.verdict_due_words(clock)
                words += f"{f', {due}' if due else ''}: {clock_verdict(result, clock)}"
            elif deadline.due_by is not None and not result.trace.values(deadline.due_by)[event]:
                words = f"does not start {code(deadline.name)}: {code(deadline.due_by)} is not set"
            elif deadline.restart:
                words += ", which is restarted later"
            yield words
        elif label in deadline.starts:
            yield f"does not start {code(deadline.name)}: {_why_not(deadline, result.trace, event)}"
    for verdict in result.verdicts:
        if event in verdict.switches:
            verb = "resumes" if verdict.switches.index(event) % 2 else "pauses"
            yield f"{verb} {code(verdict.deadline.name)}"


def _why_not(deadline: Deadline, trace: Trace, event: int) -> str:
    for when in deadline.conditions:
        if not when.holds(value := condition_values(when, trace)[event]):
            name = f"the last {code(when.attribute)}" if when.last else code(when.attribute)
            return f"{name} is {code(value) if value else 'not set'}"
    return "its clock is running already"


def _outcome(result: TraceResult, context: TraceContext, verdict: DeadlineVerdict) -> str:
    words, start = clock_verdict(result, verdict), result.trace.events[verdict.start].label
    if verdict.reading is None:
        return words
    reading, stretches = (
        context.on_clock_of(verdict.deadline).duration(verdict.reading),
        stretch_words(context, verdict),
    )
    return f"{words}; it reads {reading} since {code(start)}" + (
        f"; {plain(stretches.replace('`', ''))}" if stretches else ""
    )


async def describe_event(session: Session, state: DocumentState, source: CompiledTrace, event: int) -> str:
    results = await _under_each_metric(session, state, source)
    own = state.options.resolved(source.metric).metric
    label, time, _ = source.trace.events[event]
    observed = source.events[event].written
    heading = f"{code(label)}, observed at {'an unknown time' if time is None else observed}"
    placed = {metric: _move_of(result, event) for metric, result in results.items()}
    found, in_use = placed[own], results[own]
    facts = [*(_clocks_at(in_use, event) if in_use else ())]
    # In a net of deadlines alone, every event is enabled at any time.
    facts += _facts(*found) if found and not source.net.net.accepts_any_activity else ()
    verdicts = (
        f"under {metric}{' (in use)' if metric == own else ''}: {_verdict(results[metric], placed[metric])}"
        for metric in METRICS
    )
    return section(heading, (*facts, *verdicts))


async def _under_each_metric(
    session: Session, state: DocumentState, source: CompiledTrace
) -> dict[Metric, TraceResult | None]:
    """Returns the trace's result under each metric, where it is cached or a worker finds it in time."""
    variants = {metric: source._replace(metric=metric) for metric in METRICS}
    recall = partial(state.memory.traces.recall_trace, options=state.options)
    own = recall(source)
    too_slow = session.checks.busy if own is None else own.alignment is None or not own.alignment.optimal
    missing = [variant for variant in variants.values() if recall(variant) is None]
    if missing and not too_slow:
        job = partial(jobs.align_traces, [state.question(variant) for variant in missing])
        patience = _PATIENCE_WHILE_BUSY if session.checks.busy else _PATIENCE
        with suppress(TimeoutError, WorkerFailed):
            await session.pool.run(job, lambda outcome: state.remember(missing.pop(0), outcome), patience)
    return {metric: recall(variant) for metric, variant in variants.items()}


def _move_of(result: TraceResult | None, event: int) -> tuple[TraceContext, int] | None:
    if result is None or result.alignment is None:
        return None
    index = next(index for index, move in enumerate(result.alignment.moves) if move.event == event)
    return TraceContext(result.net, result.trace, result.alignment), index


def _facts(context: TraceContext, index: int) -> Iterator[str]:
    move = context.judged_moves[index]
    if move.transition is None:
        yield f"possible here: {joined(map(code, move.expected)) or 'nothing'}"
        return
    spell = partial(context.time, move=index)
    if move.transition.name != move.label:
        yield f"fires the transition {code(move.transition.name)}"
    if move.window is None or move.window.open_start:
        latest = None if move.window is None else move.window.latest
        allowed = "its wait is unknown" if latest is None else f"it fits by {spell(latest)}"
        yield f"enabled {_enabler(context, move.enabled_by)} at a time that was not observed, so {allowed}"
        return
    enabled = move.window.enabled
    seen = None if move.enabled_by is None else context.moves[move.enabled_by].observed
    moved = "" if seen is None or seen == enabled else f"{spell(seen)}, corrected to "
    yield f"enabled {_enabler(context, move.enabled_by)} at {moved}{spell(enabled)}"
    yield f"allowed window: {_window(move, move.window, spell)}"


def _window(move: Move, window: Window, spell: Callable[[Fraction], str]) -> str:
    """Words an event's window in the corrected run, after its window as stamped if that differs."""
    fired = None if move.observed is None else move.transition
    words = window_text(window, spell, fired)
    shift = 0 if move.observed is None or move.flow is None else move.observed - move.flow - window.enabled
    if shift:
        words += " after the corrections before it"
    if window.limit and window.limit != move.transition:
        return f"{words}, ended by the upper bound of its rival {code(display_name(window.limit))}"
    if not shift:
        return words
    return f"{window_text(window, lambda time: spell(time + shift), fired)} as stamped; {words}"


def _enabler(context: TraceContext, enabler: int | None) -> str:
    visible = None if enabler is None else context.visible_enablers[enabler]
    through = "" if enabler is None or enabler == visible else f", through {code(context.name(enabler))},"
    if visible is None:
        return f"from the start{through}"
    missing = "the missing " if context.moves[visible].kind == "model" else ""
    return f"by {missing}{code(context.name(visible))}{through}"


def _verdict(result: TraceResult | None, placed: tuple[TraceContext, int] | None) -> str:
    if result is None or placed is None:
        return "no alignment" if result else "not worked out yet"
    context, index = placed
    unproven = "" if context.alignment.optimal else " (not proven optimal)"
    return _change(result.source, context, index) + unproven


def _change(source: CompiledTrace, context: TraceContext, index: int) -> str:
    move = context.moves[index]
    if move.aligned is None:
        return "unexpected, and left out"
    if move.cause is None:
        time = context.time(move.aligned, index)
        if move.observed is None:
            return f"no correction; it fits at {time}"
        return "no correction" + (
            "" if move.aligned == move.observed else f" of its own; it moves along to {time}"
        )
    missed = None if move.event is None else context.off_time.get(move.event)
    words = correction(source, context, index, missed)
    if context.alignment.metric != "mixed" and (
        missed is None or missed.in_unit_of(context.net) == abs(move.correction)
    ):
        return words
    amounts = (("stamp", move.stamp), ("delay", move.delay))
    parts = (f"{kind} {signed(context.net, size, context.trace.calendar)}" for kind, size in amounts if size)
    return f"{words} ({', '.join(parts)})"
