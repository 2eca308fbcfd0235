"""A whole trace, its `now`, and what an event does to the deadlines."""

from collections.abc import Iterator

from tpnlang.diagnostics.context import Context
from tpnlang.model.deadline import CaseEvents, Deadline, DeadlineVerdict, clock_changes
from tpnlang.model.trace import Trace
from tpnlang.render.verdicts import clock_verdict, due_text, trace_verdict
from tpnlang.report.records import TraceResult
from tpnlang.server.features.hover.markup import code, plain, section
from tpnlang.server.features.wording import due_at

_MOST = 20


def describe_trace(result: TraceResult) -> str:
    facts = [plain(trace_verdict(result)), *(plain(caveat.text) for caveat in result.tally.caveats)]
    if result.alignment:
        context = Context(result.net, result.trace, result.alignment)
        facts += (f"{code(v.deadline.name)}: {_outcome(result, context, v)}" for v in result.verdicts[:_MOST])
    return section(f"trace {code(result.trace.name)}", facts)


def describe_now(result: TraceResult) -> str | None:
    now, tally = result.trace.now, result.tally
    if result.alignment is None or now is None:
        return None
    context = Context(result.net, result.trace, result.alignment)
    last = context.move_of.get(len(result.trace.events) - 1)
    facts = [
        f"{plain(due_text(tally, due))} (due at {context.due(now + due.left, last)})" for due in tally.dues
    ]
    return section(f"watched until {context.now()}", facts or ["nothing is overdue, and nothing falls due"])


def clocks_at(result: TraceResult, event: int) -> Iterator[str]:
    if result.alignment is None:
        return
    context = Context(result.net, result.trace, result.alignment)
    for verdict in result.verdicts:
        if verdict.stop == event:
            yield f"stops {code(verdict.deadline.name)}: {_outcome(result, context, verdict)}"
    started = {verdict.deadline: verdict for verdict in result.verdicts if verdict.start == event}
    label = result.trace.events[event].label
    for deadline in result.net.deadlines:
        if list(clock_changes(deadline, CaseEvents.of(deadline, result.trace)))[event].starts:
            words = f"starts {code(deadline.name)}"
            if clock := started.get(deadline):
                due = due_at(context, clock)
                words += f"{f', {due}' if due else ''}: {clock_verdict(result, clock)}"
            yield words
        elif label in deadline.starts:
            yield f"does not start {code(deadline.name)}: {_why_not(deadline, result.trace, event)}"


def _why_not(deadline: Deadline, trace: Trace, event: int) -> str:
    when = deadline.condition
    if when is None or when.holds(value := trace.values(when.attribute)[event]):
        return "its clock is running already"
    return f"{code(when.attribute)} is {code(value) if value else 'not set'}"


def _outcome(result: TraceResult, context: Context, verdict: DeadlineVerdict) -> str:
    words, start = clock_verdict(result, verdict), result.trace.events[verdict.start].label
    if verdict.reading is None:
        return words
    return f"{words}; it reads {context.duration(verdict.reading)} since {code(start)}"
