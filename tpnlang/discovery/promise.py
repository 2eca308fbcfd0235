"""Asks which deadline a log should keep, offering what the log holds, and writes the model that checks it."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from math import ceil
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from tpnlang.compiler.compile import compile_file
from tpnlang.diagnostics.codes import NOTHING_CHECKED
from tpnlang.diagnostics.fixes.log_block import option_line
from tpnlang.discovery.discover import log_text, net_name, share
from tpnlang.discovery.tree_to_net import words_of
from tpnlang.formats.logs.codes import DOUBTFUL_TIMES, GUESSED_COLUMN, NOT_A_LOG, TIMELESS_CASES, UNTIMED_LOG
from tpnlang.formats.logs.options import LogOptions, parse_log_options
from tpnlang.formats.logs.read import read_log
from tpnlang.formats.logs.reading_context import LoadedLog
from tpnlang.model.deadline import Deadline
from tpnlang.model.log import EventLog
from tpnlang.model.log_verdicts import VerdictTable, verdict_table
from tpnlang.model.net import Interval, Net
from tpnlang.model.round_amounts import roughly, round_suffixes, round_up
from tpnlang.model.time_zones import DAY, city_zones, find_zone
from tpnlang.source.advice import changes_in, worded_for
from tpnlang.source.codes import refusal
from tpnlang.source.diagnostic import Diagnostic, InputError
from tpnlang.source.phrases import counted
from tpnlang.source.text import quote
from tpnlang.syntax.formatter import format_text
from tpnlang.syntax.grammar import scan
from tpnlang.syntax.literals import UNIT_NAMES
from tpnlang.syntax.names import quote_name, quote_string
from tpnlang.syntax.writer import block_text, deadline_header

_FIRST_EVENT, _LAST_EVENT = "The case's first event", "The case's last event"
_OTHER_COLUMN = "None of these"
_EVERY_HOUR = "Every hour counts"
_USUAL_HOURS = ("mon-fri 09:00-17:00", "mon-fri 08:00-18:00", "mon-fri 00:00-24:00")
_MISSED, _RUNNING, _OPTIONAL = "As missed", "As still running", "Not at all"
_DUE_WORDS = frozenset(
    ["due", "deadline", "promised", "estimated", "expected", "planned", "scheduled", "target", "eta", "sla"]
)
_OFFERED_SHARES = (0.5, 0.8, 0.9, 0.95)
_NO_UNIT = Net("", ())
"""A net that counts in seconds, or else as the log does."""

_Answer = TypeVar("_Answer")


class Question(NamedTuple):
    text: str
    choices: Mapping[str, str]
    """The answers on offer, the likeliest first, each with a few words about it."""
    typed: str = ""
    """What may be typed instead. If it is empty, the answer is one of the choices."""
    objection: str = ""
    """Why the last answer to this question was not taken."""


Ask = Callable[[Question], str]


class _Draft(NamedTuple):
    net: str
    has_dates: bool
    deadline: Deadline
    limit: str = "inf"
    hours: str = ""
    zone: str = "UTC"
    end_of_day: bool = False

    @property
    def has_due_date(self) -> bool:
        return self.limit.startswith("by ")

    @property
    def text(self) -> str:
        settings = ["unit hours"] if self.has_dates else []
        calendar = ""
        if self.hours:
            holidays = '# Public holidays count as open, unless you add a line such as: holidays "GB-ENG"'
            lines = [f"zone {quote_string(self.zone)}", f"open {self.hours}", holidays]
            calendar = block_text("calendar office", lines) + "\n"
            settings.append("clock office")
        deadline = deadline_header(self.deadline, self.limit if self.has_due_date else f"[0, {self.limit}]")
        deadline += " { end_of_day }" if self.end_of_day else ""
        return calendar + block_text(f"net {quote_name(self.net)}", [*settings, deadline])

    def checked(self) -> "_Draft":
        """Raises ValueError if what was typed does not compile."""
        for found in compile_file("draft.tpn", lambda _: self.text).diagnostics:
            if found.severity == "error":
                raise ValueError(found.message)
        return self


def ask_for_promise(file: str, output: str, ask: Ask, home_zone: str = "UTC") -> str:
    """Returns the text of a model that finds the log if it is saved beside `output`. Raises InputError."""
    words: dict[str, str] = {}
    while True:
        log = _read(file, words, ask)
        if (start := ask(_start_question(log))) != _OTHER_COLUMN or start in log.activities:
            break
        columns = dict.fromkeys(log.attribute_names, "")
        words["activity"] = ask(Question("Which column names the activities?", columns))
        words.pop("events", None)
    starts = (start,) if start in log.activities else ()
    stop = ask(_stop_question(log, starts))
    stops = (stop,) if stop in log.activities else ()
    name = "_".join(words_of(stop)).lower() if stops else "finished"
    deadline = Deadline(name or "promise", Interval(), starts, stops)
    net = Net("", (), unit=Fraction(1) if log.calendar else None, deadlines=(deadline,))
    clocks = verdict_table(net, log, np.zeros(len(log.cases), bool), None, unordered_ties=True)
    due_columns = _due_columns(log, starts, stops)
    if log.case_rows:
        events = {
            columns: label for columns, label in log.case_rows.labels.items() if label not in due_columns
        }
        log = replace(log, case_rows=log.case_rows._replace(labels=events))
    draft = _with_limit(_Draft(net_name(log), log.calendar, deadline), clocks, due_columns, ask)
    if log.calendar and not draft.has_due_date:
        draft = _with_hours(draft, home_zone, ask)
    draft, settings = _with_unstopped(draft, len(np.unique(clocks.case[clocks.stop < 0])), ask)
    block = log_text(log, draft.net, parse_log_options(words), output, settings)
    return format_text(f"{draft.text}\n{block}")


def _answered(question: Question, take: Callable[[str], _Answer], ask: Ask) -> _Answer:
    """Asks until `take` raises no ValueError."""
    while True:
        answer = ask(question)
        try:
            return take(answer)
        except ValueError as error:
            question = question._replace(objection=str(error))


def _read(file: str, words: dict[str, str], ask: Ask) -> EventLog:
    """Reads the log. It asks for the options that this takes, and adds them to `words`."""
    while True:
        try:
            loaded = read_log(file, parse_log_options(words))
        except InputError as error:
            obstacle: Diagnostic | None = error.diagnostic
        else:
            if not len(loaded.log.activity):
                raise refusal(NOT_A_LOG, file, "the log's cases hold no events")
            obstacle = _doubt(loaded)
        if obstacle is None:
            # The user is about to see the activities, and to say if another column holds them.
            words |= {"activity": dict(loaded.choices)["activity"]} if _guess_of("activity", loaded) else {}
            return loaded.log
        words |= _ask_for_option(obstacle, ask)


def _guess_of(role: str, loaded: LoadedLog) -> Diagnostic | None:
    guesses = (found for found in loaded.diagnostics if found.code == GUESSED_COLUMN)
    return next(
        (found for found in guesses if {each.keyword for each in changes_in(*found.hints)} == {role}), None
    )


def _doubt(loaded: LoadedLog) -> Diagnostic | None:
    """The warning that no time passes, that the log's numbers may be dates, or that its case is a guess."""
    for found in loaded.diagnostics:
        if found.code == UNTIMED_LOG:
            return found._replace(message="no event has a time, so no deadline can be checked")
        has_readings = found.code == DOUBTFUL_TIMES and len(changes_in(*found.hints)) > 1
        if has_readings or found.code == TIMELESS_CASES:
            return found
    return _guess_of("case", loaded)


def _ask_for_option(obstacle: Diagnostic, ask: Ask) -> dict[str, str]:
    options, choices = dict[str, dict[str, str]](), dict[str, str]()
    for text in (obstacle.message, *obstacle.hints):
        for keyword, value, _ in (changes := changes_in(text)):
            if (keyword, value) != ("time", "none"):
                options[line := option_line(keyword, value)] = {keyword: value}
                choices[line] = worded_for("editor", text) if len(changes) == 1 else ""
    if not options and obstacle.severity == "error":
        raise InputError(obstacle)
    if not options:
        raise InputError(Diagnostic(NOTHING_CHECKED, obstacle.span, obstacle.message))

    def take(answer: str) -> dict[str, str]:
        alike = [answer] if answer in options else [line for line in options if answer in line]
        keyword, _, value = answer.strip().partition(" ")
        chosen = options[alike[0]] if len(alike) == 1 else {keyword: value.strip().strip('"')}
        if parse_log_options(chosen) == LogOptions(time="none"):
            raise ValueError("a deadline needs times")
        return chosen

    place = f"line {obstacle.span.line}: " if obstacle.span.line > 1 else ""
    typed = 'a line of a log block, such as dates "%d.%m.%Y %H:%M"'
    return _answered(Question(f"How is the log read? ({place}{obstacle.message})", choices, typed), take, ask)


def _first_events(log: EventLog, rows: NDArray[np.int64]) -> Iterator[tuple[str, NDArray[np.int64]]]:
    """Each activity, with its first event among these rows in each case."""
    keys = log.activity[rows].astype(np.int64) * len(log.cases) + log.case_of[rows]
    rows = rows[np.unique(keys, return_index=True)[1]]
    ends = np.cumsum(np.bincount(log.activity[rows], minlength=len(log.activities)))
    return zip(log.activities, np.split(rows, ends), strict=False)


def _start_question(log: EventLog) -> Question:
    """Offers the activities in the order in which cases reach them, and the rare ones last."""
    position = np.arange(len(log.activity)) - log.starts[log.case_of]
    firsts = [(name, rows) for name, rows in _first_events(log, np.arange(len(position))) if len(rows)]
    firsts.sort(key=lambda each: (10 * len(each[1]) < len(log.cases), position[each[1]].mean()))
    choices = {name: f"in {len(rows):,} of {counted(len(log.cases), 'case')}" for name, rows in firsts}
    choices.setdefault(_FIRST_EVENT, "whatever it is")
    choices.setdefault(_OTHER_COLUMN, "another column names the activities")
    return Question("What starts the clock?", choices)


def _stop_question(log: EventLog, starts: tuple[str, ...]) -> Question:
    """Offers the activities that most often follow the start first, and of those the soonest."""
    case_of, events = log.case_of, np.arange(len(log.activity))
    started = dict(_first_events(log, events))[starts[0]] if starts else events[log.starts[case_of] == events]
    start_of = np.full(len(log.cases), len(events))
    start_of[case_of[started]] = started
    ranked = []
    for name, rows in _first_events(log, events[events > start_of[case_of]]):
        own = start_of[case_of[rows]]
        waits = np.sort((log.time[rows] - log.time[own])[log.timed[rows] & log.timed[own]])
        median = Fraction(int(waits[len(waits) // 2]), log.resolution) if len(waits) else None
        about = f"follows in {len(rows):,} of {counted(len(started), 'case')}"
        about += (
            ""
            if median is None
            else f", typically after {roughly(median, round_suffixes(_NO_UNIT, log.calendar))}"
        )
        ranked += (
            [] if name in starts else [(-round(10 * len(rows) / len(started)), median or 0, name, about)]
        )
    choices = {name: about for *_, name, about in sorted(ranked)}
    choices.setdefault(_LAST_EVENT, "whatever it is")
    return Question("What stops the clock?", choices)


def _due_columns(log: EventLog, starts: tuple[str, ...], stops: tuple[str, ...]) -> dict[str, bool]:
    """The date columns that hold what should happen and not what did, each with whether it has only days.

    As events they would put the log's `now` in the future. Such a column says so by its name, or else every
    case has it, even one with no stop, and it holds the latest date of all.
    """
    if log.case_rows is None or not log.calendar:
        return {}
    counts = dict(zip(log.activities, np.bincount(log.activity, minlength=len(log.activities)), strict=True))
    latest, is_running = (
        log.activities[log.activity[log.time.argmax()]],
        any(counts[s] < len(log.cases) for s in stops),
    )
    return {
        name: not (log.local_seconds[log.activity == number] % DAY).any()
        for number, name in enumerate(log.activities)
        if name not in (*starts, *stops)
        and (
            _DUE_WORDS & set(map(str.lower, words_of(name)))
            or (name == latest and is_running and counts[name] == len(log.cases))
        )
    }


def _with_limit(draft: _Draft, clocks: VerdictTable, due_columns: Mapping[str, bool], ask: Ask) -> _Draft:
    readings, choices = np.sort(clocks.reading[clocks.known & (clocks.stop >= 0)]), {}
    for part in _OFFERED_SHARES if len(readings) else ():
        reading = int(readings[ceil(part * len(readings)) - 1]) * clocks.tick
        limit = round_up(reading, round_suffixes(_NO_UNIT, draft.has_dates))
        within = int((readings <= limit.in_unit_of(_NO_UNIT) // clocks.tick).sum())
        choices[str(limit)] = f"met by {share(within, len(readings))} of {counted(len(readings), 'wait')}"
    due_dates = {f"by {quote_name(name)}": only_days for name, only_days in due_columns.items()}
    choices |= dict.fromkeys(due_dates, "until the date in that column")
    typed = (
        "a limit such as 30min, 4h or 2d" if draft.has_dates else "a number, in the unit of the log's times"
    )

    def take(answer: str) -> _Draft:
        if answer in due_dates:
            return draft._replace(limit=answer, end_of_day=due_dates[answer])
        limit = re.sub(r"\s*([a-z]+)", lambda unit: UNIT_NAMES.get(unit[1], unit[1]), answer.strip().lower())
        kinds = [kind for kind, *_ in scan(limit)]
        if limit != "0" and kinds != ["DURATION" if draft.has_dates else "NUMBER"]:
            raise ValueError(f"{quote(answer)} is not {typed}")
        return draft._replace(limit=limit).checked()

    return _answered(Question("How long may that take?", choices, typed), take, ask)


def _with_hours(draft: _Draft, home_zone: str, ask: Ask) -> _Draft:
    about = "only these hours count" + (", and 1d is one working day" if "d" in draft.limit else "")
    choices = {_EVERY_HOUR: "nights and weekends too"} | dict.fromkeys(_USUAL_HOURS, about)
    question = Question(
        "Do only working hours count?", choices, "hours such as mon-sat 08:00-12:00, 13:00-18:00"
    )
    timed = _answered(
        question, lambda hours: draft if hours == _EVERY_HOUR else draft._replace(hours=hours).checked(), ask
    )
    if not timed.hours:
        return timed
    zones = dict.fromkeys((home_zone if find_zone(home_zone) else "UTC", "UTC", *city_zones()), "")
    return timed._replace(zone=ask(Question("In which time zone are those hours?", zones)))


def _with_unstopped(draft: _Draft, cases: int, ask: Ask) -> tuple[_Draft, list[str]]:
    """Asks about the cases whose clock never stops. Also returns the log block's lines for them."""
    if not cases:
        return draft, []
    [stop] = draft.deadline.stops
    choices = {
        _RUNNING: "missed only if the limit had passed when the log ends",
        _MISSED: "the log holds only finished cases",
        _OPTIONAL: f"a case needs no {quote(stop)}",
    }
    answer = ask(
        Question(f"{quote(stop)} never follows in {counted(cases, 'case')}. How do they count?", choices)
    )
    if answer == _OPTIONAL:
        return draft._replace(deadline=replace(draft.deadline, optional=True)), []
    return draft, [f"finished_by {quote_name(stop)}" if answer == _RUNNING else "unfinished deviating"]
