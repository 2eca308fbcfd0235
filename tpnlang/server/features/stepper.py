"""Playing a run out: the steps that may follow the cursor's event, and the edit that takes one."""

from bisect import bisect_right
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from time import time as present
from typing import NamedTuple, NotRequired, TypedDict

from lsprotocol import types

from tpnlang.compiler.deadline_needs import wants_dates
from tpnlang.compiler.program import CompiledNet, CompiledTrace, EventSource
from tpnlang.diagnostics.fixes.text_edits import SourceLines
from tpnlang.diagnostics.fixes.trace_editor import TraceEditor
from tpnlang.diagnostics.phrases import display_name
from tpnlang.model.alignment import Alignment
from tpnlang.model.time_scale import scale_of
from tpnlang.model.time_text import format_duration
from tpnlang.model.time_zones import DAY
from tpnlang.model.trace import Stamp, Trace
from tpnlang.render.pictures.captions import MoveCaptions
from tpnlang.report.cache import Cache
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.features.cursor_net import (
    as_standalone_file,
    free_trace_name,
    net_at,
    state_to_show,
    text_below,
)
from tpnlang.server.features.phrases import window_text
from tpnlang.server.protocol.connection import LineParams
from tpnlang.server.session import Session
from tpnlang.server.workers.next_steps import SteppedRunState, run_state_after
from tpnlang.server.workers.pool import WorkerFailed
from tpnlang.source.diagnostic import TextEdit
from tpnlang.source.text import quote
from tpnlang.syntax.writer import block_text, quote_name, time_text

_PATIENCE = 3.0
_run_states: Cache[SteppedRunState] = Cache(64)


@dataclass(frozen=True)
class StepParams(LineParams):
    transition: str
    net: str = ""
    """The net that the preview shows of another tool's file."""


class OfferedStep(TypedDict):
    transition: str
    label: str
    detail: str
    possible: bool


class Stepper(TypedDict):
    heading: str
    steps: list[OfferedStep]
    events: int
    """The number of events up to the cursor."""
    lines: list[int]
    """The lines of the trace's header and events, or none outside a trace."""


class StepResult(TypedDict):
    """Either a refusal, or the line for the cursor after any edit."""

    refusal: NotRequired[str]
    line: NotRequired[int]
    edit: NotRequired[types.WorkspaceEdit]
    text: NotRequired[str]
    """The text of a new file, since another tool's net holds no traces."""


class RunPosition(NamedTuple):
    """A place in a run: after the first `events` events of the trace."""

    net: CompiledNet
    source: CompiledTrace | None
    """The written trace, or None for a run that is yet to be written."""
    trace: Trace
    events: int
    alignment: Alignment | None = None


def position_at(state: DocumentState, net: CompiledNet, line: int) -> RunPosition:
    source, result = state.trace_at(line) or (None, None)
    trace = source.trace if source else Trace("", (), partial=True)
    is_begun = trace.events or trace.calendar or (source and (source.start or source.now))
    if not is_begun and wants_dates(net.net, trace):
        # The run begins today; in working time, at the first opening.
        today = Stamp(Fraction(present() // DAY * DAY))
        trace, result = trace._replace(calendar=True, start=scale_of(net.net).time(today)), None
    events = bisect_right(source.events, line, key=lambda event: event.statement.line) if source else 0
    return RunPosition(net, source, trace, events, result.alignment if result else None)


async def run_state_at(
    session: Session, state: DocumentState, position: RunPosition
) -> SteppedRunState | None:
    """Works out the net's state and next steps at the position, or None if that takes too long."""
    net, source, trace, events, alignment = position
    options = state.options.resolved(source.metric if source else None)
    key = (net.net, trace, events, options, alignment is None)
    if _run_states.get(key) is None:
        with suppress(TimeoutError, WorkerFailed):
            job = partial(run_state_after, net.net, trace, events, alignment, options)
            _run_states.put(key, await session.pool.run(job, patience=_PATIENCE))
    return _run_states.get(key)


def stepper_at(position: RunPosition, moment: SteppedRunState | None, offers_steps: bool) -> Stepper:
    source, events = position.source, position.events
    steps = _listed_steps(position, moment) if moment and offers_steps else []
    if source is None:
        return Stepper(heading="Start a run with" if steps else "", steps=steps, events=0, lines=[])
    heading = "At the start"
    if events:
        heading = f"After {source.trace.events[events - 1].label} ({events:,} of {len(source.events):,})"
    if offers_steps and not steps:
        heading += ": no step is enabled" if moment and moment.state else ": the next steps are not known"
    lines = [span.line - 1 for span in (source.header, *(event.statement for event in source.events))]
    return Stepper(heading=heading, steps=steps, events=events, lines=lines)


def _listed_steps(position: RunPosition, moment: SteppedRunState) -> list[OfferedStep]:
    net, trace = position.net.net, position.trace
    spell = partial(MoveCaptions(net, trace).time, event=max(position.events - 1, 0))
    steps, labels = [], Counter(step.transition.label for step in moment.steps)
    for transition, window, time in moment.steps:
        enabled = moment.state.enabled.get(transition.name) if moment.state else None
        parts = [
            transition.name if labels[transition.label] > 1 else "",
            f"clock {enabled.clock and format_duration(net, enabled.clock, trace.calendar, brief=True)}"
            if enabled
            else "after silent steps",
            "" if window.open_start else window_text(window, spell),
            "cannot be next" if time is None else "",
        ]
        detail = " · ".join(filter(None, parts))
        steps.append(
            OfferedStep(
                transition=transition.name,
                label=display_name(transition),
                detail=detail,
                possible=time is not None,
            )
        )
    return steps


async def take_step(session: Session, params: StepParams) -> StepResult:
    state, line = await state_to_show(session, params.uri), params.line + 1
    if state is None or (net := net_at(state, line, params.net)) is None:
        return StepResult(refusal="There is no net here.")
    position, version = position_at(state, net, line), state.document.version
    source, block = position.source, state.block_at(line)
    if source is None and block and block.kind == "trace":
        return StepResult(refusal="This trace has an error.")
    if (moment := await run_state_at(session, state, position)) is None:
        return StepResult(refusal="The next steps could not be worked out in time.")
    if state.document.version != version:
        return StepResult(refusal="The text has changed meanwhile.")
    step = next((step for step in moment.steps if step.transition.name == params.transition), None)
    if step is None:
        silent = any(t.name == params.transition and t.label is None for t in net.net.transitions)
        reason = "is silent, and leaves no event: choose the step after it" if silent else "is not enabled"
        return StepResult(refusal=f"{quote(params.transition)} {reason}.")
    label, following = display_name(step.transition), position.trace.events[position.events :]
    if source and following and following[0].label == label:
        return StepResult(line=source.events[position.events].statement.line - 1)
    if step.time is None:
        return StepResult(refusal=f"{quote(label)} cannot be next: at any time it would break a bound.")
    if source is None:
        return _new_run(state, position, _first_statements(position, label, step.time), line)
    edits = _added(state, position, source, label, step.time)
    added_lines = edits[0].text.rstrip("\n").count("\n")
    return _step_result(state, edits, edits[0].span.line - 1 + added_lines)


def _step_result(state: DocumentState, edits: list[TextEdit], cursor_line: int) -> StepResult:
    if (edit := state.locator.edit(edits)) is None:
        return StepResult(refusal="The text is not where it was expected, so no event is added.")
    return StepResult(edit=edit, line=cursor_line)


def _first_statements(position: RunPosition, label: str, time: Fraction) -> list[str]:
    """Writes the first lines of a trace that has no times whose spelling could be copied."""
    net, trace = position.net.net, position.trace
    start = [f"start {time_text(net, trace, trace.start, None)}"] if trace.calendar else []
    return [*start, f"{quote_name(label)} @ {time_text(net, trace, time, None)}"]


def _new_run(state: DocumentState, position: RunPosition, statements: list[str], line: int) -> StepResult:
    name = quote_name(free_trace_name(state, "run"))
    text = block_text(f"partial trace {name} of {quote_name(position.net.net.name)}", statements)
    if state.document.version is None:
        text = as_standalone_file(state, position.net, text)
        return StepResult(text=text, line=text.split("\n").index("}") - 1)
    block = state.block_at(line) or state.tree.blocks[-1]
    edit = text_below(state, block.span.end_line, text)
    return _step_result(state, [edit], edit.span.line - 2 + edit.text.count("\n"))


def _added(
    state: DocumentState, position: RunPosition, source: CompiledTrace, label: str, time: Fraction
) -> list[TextEdit]:
    lines, gap = SourceLines(state.program.texts[source.name.file]), position.events
    editor, near = TraceEditor(source, lines), max(gap - 1, 0)
    own = position.trace is source.trace
    statements = [editor.statement(label, time, near)] if own else _first_statements(position, label, time)
    if gap < len(source.events):
        return [editor.insert(gap, statements)]
    block = state.block_at(source.header.line)
    # An attribute holds from its line on, so the event goes below any that end the trace.
    above = [statement.span for statement in block.statements if statement.kind != "now"] if block else []
    ending = source._replace(events=[EventSource(span, span, span) for span in above])
    edits = [TraceEditor(ending, lines).insert(len(above), statements)]
    if source.now and source.trace.now is not None and source.trace.now < time:
        edits.append(TextEdit(source.now, f"now {editor.spell(time, near)}"))
    return edits
