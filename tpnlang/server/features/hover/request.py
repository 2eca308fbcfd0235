"""Finds what is under the cursor, and writes the hovers of calendars, logs and keywords."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from fractions import Fraction

from lsprotocol import types

from tpnlang.compiler.calendars import date_ranges
from tpnlang.compiler.program import CompiledNet
from tpnlang.model.calendar import WEEKDAYS, Calendar
from tpnlang.model.net import Net
from tpnlang.model.public_holidays import find_holidays
from tpnlang.model.time_text import format_duration
from tpnlang.render.verdict_text import due_text, share
from tpnlang.report.results import LogResult
from tpnlang.report.totals import Tally
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.documents.names import Occurrence, net_declared_at, occurrence_at
from tpnlang.server.documents.scopes import canonical_span
from tpnlang.server.features.code_lenses import log_verdict
from tpnlang.server.features.hover.markup import code, joined, plain, section
from tpnlang.server.features.hover.nets import (
    clock_roles,
    describe_attribute,
    describe_deadline,
    describe_net,
    describe_place,
    describe_transition,
    sizes_text,
    totals_text,
)
from tpnlang.server.features.hover.traces import describe_event, describe_now, describe_trace
from tpnlang.server.features.phrases import KEYWORDS, LOG_OPTIONS
from tpnlang.server.protocol.locations import Cursor
from tpnlang.server.session import Session
from tpnlang.source.advice import worded_for
from tpnlang.source.diagnostic import Span
from tpnlang.source.phrases import counted
from tpnlang.syntax.literals import read_date, read_weekdays
from tpnlang.syntax.tree import Block, Role, Statement, Token
from tpnlang.syntax.writer import closed_ranges, dated_hours

_MOST_LINES = 8
_Found = tuple[Span, str] | None
"""The span that a hover is about, and its text."""
_PATIENCE = 0.4
"""The seconds that a hover waits for the analysis of a net that has just changed."""
_SUBJECTS: tuple[Role, ...] = (
    "transition_name",
    "deadline_name",
    "calendar_name",
    "transition_reference",
    "attribute_name",
    "setting",
)
"""The first of these in a statement names what it is about."""


def _describe_calendar(calendar: Calendar) -> str:
    return section(f"calendar {code(calendar.name)}", _facts(calendar))


def _facts(calendar: Calendar) -> Iterator[str]:
    def spelt(seconds: int) -> str:
        return format_duration(Net("", (), calendar=calendar), Fraction(seconds), calendar=True, brief=True)

    days = joined(WEEKDAYS[day].title() for day, hours in enumerate(calendar.days) if hours)
    yield f"open on {days}, in the zone {code(calendar.zone)}"
    if calendar.day_seconds is None:
        yield "its days differ in length, so `1d` has no meaning"
    else:
        yield f"`1d` is a working day of {spelt(calendar.day_seconds)}"
    yield f"`1w` is a working week of {spelt(calendar.week_seconds)}"
    if calendar.closed:
        yield f"closed on {counted(len(calendar.closed), 'date')}: {joined(closed_ranges(calendar))}"
    if calendar.dated_shifts:
        yield f"other hours on {joined(dated_hours(calendar))}"
    if calendar.holidays:
        yield f"closed on the public holidays of {joined(map(code, calendar.holidays))}"


def _describe_calendar_value(statement: Statement, token: Token) -> str | None:
    """Describes a value in a calendar, or returns None if it is wrong or needs no explanation."""
    with suppress(ValueError, ImportError):
        if token.role == "weekdays":
            return joined(WEEKDAYS[day].title() for day in read_weekdays(token.text))
        if token.role == "date":
            ends = next(ends for ends in date_ranges(statement) if token in ends)
            first, last = (f"{WEEKDAYS[read_date(end.text).weekday()].title()} {end.text}" for end in ends)
            when = f"on {first}" if first == last else f"from {first} to {last}, both included"
            return (
                f"closed {when}" if statement.kind == "closed" else f"these hours replace all others {when}"
            )
        year = date.today().year
        if statement.kind == "holidays" and (found := find_holidays(token.name, year)) is not None:
            worked = {day: "worked in exchange" for day in found.weekend_workdays if day.year == year}
            days = (f"{day}: {name}" for day, name in sorted((worked | dict(found)).items()))
            return section(f"the public holidays of {code(token.name)} in {year}", days)
    return None


def _describe_log(log: LogResult) -> str:
    tally = log.tally
    parts = {
        "What weakens this verdict:": [plain(worded_for("editor", caveat.text)) for caveat in tally.caveats],
        "Deadlines:": [f"{code(each.deadline.name)}: {totals_text(tally, each)}" for each in tally.deadlines],
        "Running cases:": [
            f"{code(due.name)}: {plain(due_text(tally, due))}" for due in tally.dues[:_MOST_LINES]
        ],
        "Activities:": [*_late_and_early(tally), *_missing_and_unexpected(tally)],
        "How the log was read:": [f"{what}: {code(choice)}" for what, choice in log.choices],
    }
    return "\n\n".join(
        [log_verdict(log), *(section(heading, facts) for heading, facts in parts.items() if facts)]
    )


def _late_and_early(tally: Tally) -> Iterator[str]:
    found = [
        (a, word, excess) for a in tally.activities for word, excess in (("late", a.late), ("early", a.early))
    ]
    for activity, word, excess in sorted(found, key=lambda each: -each[2].events)[:_MOST_LINES]:
        if excess.events:
            part = share(excess.events, activity.events)
            yield f"{code(activity.label)}: {excess.events:,} {word} ({part}), {sizes_text(tally, excess)}"


def _missing_and_unexpected(tally: Tally) -> Iterator[str]:
    missing = [(activity.missing, activity.label) for activity in tally.activities]
    unexpected = [(activity.unexpected, activity.label) for activity in tally.activities]
    for word, counts in (("missing", missing), ("unexpected", unexpected)):
        ranked = sorted(counts, key=lambda each: -each[0])
        if names := joined(f"{code(label)} ({count:,})" for count, label in ranked if count):
            yield f"{word}: {names}"


async def hover(session: Session, params: types.HoverParams) -> types.Hover | None:
    if (state := session.state_of(params.text_document.uri)) is None:
        return None
    cursor = state.lines.cursor(params.position)
    if (block := state.block_at(cursor.line)) is None:
        return None
    if block.kind == "net":
        session.checks.nets.follow(state, start=session.checks.settings.align_on == "pause")
        await session.checks.nets.settled(state.document, _PATIENCE)
    found = (
        await _in_trace(session, state, cursor)
        or _on_name(session, state, cursor)
        or _on_statement(session, state, block, cursor)
    )
    if found is None:
        return None
    kind = types.MarkupKind.Markdown if session.client.reads_markdown() else types.MarkupKind.PlainText
    return types.Hover(types.MarkupContent(kind, found[1]), state.lines.range(found[0]))


def _holds(span: Span, cursor: Cursor) -> bool:
    return span.line == cursor.line and span.column <= cursor.column <= span.end_column


async def _in_trace(session: Session, state: DocumentState, cursor: Cursor) -> _Found:
    source, result = state.trace_at(cursor.line) or (None, None)
    if source is None:
        return None
    for index, event in enumerate(source.events):
        if _holds(event.statement, cursor):
            return event.statement, await describe_event(session, state, source, index)
    if result and _holds(source.name, cursor):
        return source.name, describe_trace(result)
    if result and source.now and _holds(source.now, cursor) and (text := describe_now(result)):
        return source.now, text
    return None


def _on_name(session: Session, state: DocumentState, cursor: Cursor) -> _Found:
    if (found := occurrence_at(state.tree, state.program, cursor)) is None:
        return None
    if found.symbol.kind == "calendar":
        meant = (
            each
            for each in state.program.calendars.values()
            if canonical_span(each.name) == found.symbol.declared_at
        )
        return next(((found.span, _describe_calendar(each.calendar)) for each in meant), None)
    net = found.scope and net_declared_at(found.scope.declared_at, state.program)
    text = net and _describe_name(session, state, net, found)
    return (found.span, text) if text else None


def _describe_name(session: Session, state: DocumentState, compiled: CompiledNet, found: Occurrence) -> str:
    (kind, name, _), net, report = found.symbol, compiled.net, state.report_on(compiled)
    if kind == "net":
        return describe_net(compiled, report)
    if kind == "place":
        return describe_place(net, name)
    if kind == "attribute":
        return describe_attribute(net, name)
    if kind == "deadline":
        deadline = next(deadline for deadline in net.deadlines if deadline.name == name)
        return describe_deadline(session, compiled, deadline, report)
    named = (found.statement.find("transition_name") or found.token).name
    meant = [t for t in net.transitions if t.name == named and found.token.role != "activity"]
    meant = meant or [t for t in net.transitions if t.label == name]
    if not meant and net.accepts_any_activity:
        return section(f"activity {code(name)}", clock_roles(net, name))
    return "\n\n".join(describe_transition(session, compiled, transition, report) for transition in meant)


def _on_statement(session: Session, state: DocumentState, block: Block, cursor: Cursor) -> _Found:
    """Describes the subject or the keyword of the statement under the cursor."""
    statements = (s for s in (block.header, *block.statements) if _holds(s.span, cursor))
    if (statement := next(statements, None)) is None:
        return None
    for log in state.log_results:
        if _holds(log.source.header, cursor):
            return log.source.header, _describe_log(log)
    token = [token for token in statement.tokens if token.column <= cursor.column][-1]
    if (
        block.kind == "calendar"
        and token.role != "keyword"
        and (text := _describe_calendar_value(statement, token))
    ):
        return statement.span_of(token), text
    meanings = LOG_OPTIONS if block.kind == "log" and statement != block.header else KEYWORDS
    word = token.text if token.role == "keyword" and token.text in meanings else statement.tokens[0].text
    parts = (
        [f"{code(word)}: {meanings[word]}"] if word in meanings and _begins_with_keyword(statement) else []
    )
    subject = next(filter(None, map(statement.find, _SUBJECTS)), None)
    if subject and (found := _on_name(session, state, Cursor(cursor.line, subject.column))):
        parts = [*parts, found[1]] if token.role == "keyword" else [found[1]]
    return (statement.span, "\n\n".join(parts)) if parts else None


def _begins_with_keyword(statement: Statement) -> bool:
    return statement.tokens[0].role in ("keyword", "option_name")
