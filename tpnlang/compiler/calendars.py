"""Compiles a calendar block."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from tpnlang.compiler.codes import BAD_VALUE, NEVER_OPEN, REGIONAL_HOLIDAYS, UNKNOWN_NAME
from tpnlang.compiler.problems import Problems, closest, with_suggestion
from tpnlang.compiler.program import CompiledCalendar
from tpnlang.model.calendar import Calendar, DatedShift, Shift
from tpnlang.model.net import CLOCKS
from tpnlang.model.public_holidays import find_holidays, holidays_left_to_subdivisions, known_holidays
from tpnlang.model.time_zones import find_zone, missing_zone_database
from tpnlang.source.diagnostic import Diagnostic, Remark, Span
from tpnlang.source.phrases import listed
from tpnlang.source.text import quote
from tpnlang.syntax.literals import read_date, read_hours, read_weekdays
from tpnlang.syntax.tree import Block, Statement, Token

_LONGEST_RANGE = 3660
"""In days. A calendar holds each date of a range, and a longer one is most likely a mistyped year."""


def compile_calendar(block: Block) -> tuple[CompiledCalendar | None, list[Diagnostic]]:
    """Compiles a calendar block that has no syntax errors. The calendar is None if it has other errors."""
    problems, statements = Problems(), block.statements
    name = block.header.token("calendar_name")
    span = block.header.span_of(name)
    if name.name in CLOCKS:
        message = f"`clock {name.name}` has a meaning of its own, so a calendar needs another name"
        problems.add(Diagnostic(BAD_VALUE, span, message))
    openings = [statement for statement in statements if statement.kind == "open"]
    if not any(statement.find("weekdays") for statement in openings):
        message = f"the calendar {quote(name.name)} {'has no weekly hours' if openings else 'is never open'}"
        hint = "add a line such as `open mon-fri 09:00-17:00`"
        problems.add(Diagnostic(NEVER_OPEN, span, message, hints=(hint,)))
    zone = _zone(problems.once(s for s in statements if s.kind == "zone").get("zone"), problems)
    closed = {day: at for s in statements if s.kind == "closed" for day, at in _dates(s, problems)}
    shifts, dated_shifts = list[Shift](), list[DatedShift]()
    for statement in openings:
        weekdays = [problems.read(read_weekdays, statement, token) for token in statement.all("weekdays")]
        dates = dict(_dates(statement, problems))
        if both := dates.keys() & closed.keys():
            problems.add(_open_and_closed(min(both), dates[min(both)], closed[min(both)]))
        for token in statement.all("hours"):
            if hours := problems.read(read_hours, statement, token):
                shifts += (Shift(day, *hours) for days in weekdays for day in days or ())
                dated_shifts += (DatedShift(day, *hours) for day in dates)
    codes = _holiday_codes(statements, problems)
    if problems.failed:
        return None, problems.diagnostics
    calendar = Calendar(name.name, tuple(shifts), zone, tuple(closed), codes, tuple(dated_shifts))
    return CompiledCalendar(calendar, span), problems.diagnostics


def date_ranges(statement: Statement) -> Iterator[tuple[Token, Token]]:
    """The first and the last date of each range in a statement. A single date is both."""
    tokens = statement.tokens
    for index, token in enumerate(tokens):
        if token.role == "date" and tokens[index - 1].kind != "..":
            is_range = [each.kind for each in tokens[index + 1 : index + 3]] == ["..", "STAMP"]
            yield token, tokens[index + 2] if is_range else token


def _dates(statement: Statement, problems: Problems) -> Iterator[tuple[date, Span]]:
    """Each date that a statement covers, with the place of its range."""
    for start, end in date_ranges(statement):
        first = problems.read(read_date, statement, start)
        last = first if end is start else problems.read(read_date, statement, end)
        if first is None or last is None:
            continue
        span, count = statement.span_of(start, end), (last - first).days + 1
        if count < 1:
            hint = "write the earlier date first, and check the years"
            problems.add(Diagnostic(BAD_VALUE, span, "this range ends before it begins", hints=(hint,)))
        elif count > _LONGEST_RANGE:
            message = f"this range has {count:,} days, more than the limit of {_LONGEST_RANGE:,}"
            problems.add(Diagnostic(BAD_VALUE, span, message, hints=("check the years",)))
        else:
            yield from ((first + timedelta(step), span) for step in range(count))


def _open_and_closed(day: date, opened: Span, closed: Span) -> Diagnostic:
    hint = "remove one, or split the range around this date"
    message = f"{day} is both open and closed"
    return Diagnostic(BAD_VALUE, opened, message, "open here", (Remark(closed, "closed here"),), (hint,))


def _zone(statement: Statement | None, problems: Problems) -> str:
    if statement is None:
        return "UTC"
    token = statement.tokens[1]
    if find_zone(token.name) is not None:
        return token.name
    if message := missing_zone_database(token.name):
        problems.add(Diagnostic(UNKNOWN_NAME, statement.span_of(token), message))
        return token.name
    from zoneinfo import available_timezones

    zones = sorted(available_timezones())
    in_city = [zone for zone in zones if zone.lower().endswith("/" + token.name.lower().replace(" ", "_"))]
    message, hint = f"unknown time zone {quote(token.name)}", 'write one like "Europe/Rome" or "+01:00"'
    diagnostic = Diagnostic(UNKNOWN_NAME, statement.span_of(token), message, hints=(hint,))
    problems.add(with_suggestion(diagnostic, in_city[0] if in_city else closest(token.name, zones)))
    return token.name


def _holiday_codes(statements: Sequence[Statement], problems: Problems) -> tuple[str, ...]:
    codes = [(s, token) for s in statements if s.kind == "holidays" for token in s.all("option_value")]
    divided = {token.name.partition("-")[0].upper() for _, token in codes if "-" in token.name}
    for statement, token in codes:
        code, span = token.name.upper(), statement.span_of(token)
        if find_holidays(token.name) is None:
            problems.add(_unknown_holidays(token.name, span))
        elif "-" not in code and code not in divided and (lacking := holidays_left_to_subdivisions(code)):
            problems.add(_regional_holidays(code, lacking, span))
    return tuple(token.name for _, token in codes)


def _subdivisions(country: str) -> list[str]:
    return [f"{country}-{part}" for part in known_holidays(country).subdivisions]


def _unknown_holidays(code: str, span: Span) -> Diagnostic:
    country = code.partition("-")[0]
    if find_holidays(country) is None:
        what, hint = "country", 'write an ISO 3166 code, such as "IT", or "US-CA" for a subdivision'
    else:
        what, hint = "subdivision", f"write {listed([country, *_subdivisions(country)], 'or', 20)}"
    return Diagnostic(UNKNOWN_NAME, span, f"unknown {what} {quote(code)}", hints=(hint,))


def _regional_holidays(country: str, lacking: Sequence[str], span: Span) -> Diagnostic:
    parts = _subdivisions(country)
    message = f"{quote(country)} lacks the holidays that its subdivisions set, such as {lacking[0]}"
    return Diagnostic(REGIONAL_HOLIDAYS, span, message, hints=(f"write {listed(parts, 'or', 30)}",))
