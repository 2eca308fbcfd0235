"""Chooses the columns of a table that hold the case, the activity and the time, by name and content."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.codes import GUESSED_COLUMN, NOT_A_LOG, UNKNOWN_COLUMN
from tpnlang.formats.logs.events.activities import has_starts_and_completions
from tpnlang.formats.logs.headings import EMPTY_CASE, STAGES_CHOSEN, heading_rank, suggests_a_role
from tpnlang.formats.logs.options import join_names, offering, option_usage, split_names
from tpnlang.formats.logs.raw_log import (
    LIFECYCLE,
    ColumnRoles,
    EventColumn,
    NameColumn,
    clock_of,
    holds_no_time,
    is_no_time,
    name_column,
    sample_rows,
    trim_name,
    trim_names,
    without_midnight,
)
from tpnlang.formats.logs.reading_context import CHOICES_LISTED, ReadingContext
from tpnlang.formats.logs.text_cells import Texts, byte_at, decode_texts, number_texts
from tpnlang.formats.logs.times.date_patterns import is_compact_date, is_stamp
from tpnlang.formats.logs.times.numbers import is_number
from tpnlang.formats.logs.wrong_file_kinds import OCEL
from tpnlang.model.log import CASE_PREFIX
from tpnlang.source.diagnostic import InputError
from tpnlang.source.phrases import listed
from tpnlang.source.text import quote

_FEW_COLUMNS = 5
_NEARLY_ALL = 0.9
_OF_EVENT_ROWS = ("activity", "time", "start", "lifecycle")
"""The options that only a table with a row for each event can have."""
_COMPACT_CLOCK = re.compile(r"[0-2]\d[0-5]\d[0-5]\d")
_CLOCK_TIME = re.compile(r"\d\d?:\d\d.*|\d\d?\.\d\d\.\d\d(\.\d+)?|\d\d? ?[ap]m", re.IGNORECASE)


class ColumnContents:
    """Says what a column holds, judging from all of its rows."""

    def __init__(self, blocks: list[Texts]) -> None:
        self._blocks = blocks

    @cached_property
    def _filled_by_block(self) -> list[NDArray[np.bool_]]:
        return [~holds_no_time(block) for block in self._blocks]

    @property
    def filled(self) -> NDArray[np.bool_]:
        return np.concatenate(self._filled_by_block)

    @cached_property
    def names(self) -> NameColumn:
        return name_column(self._blocks, trim=True)

    def distinct_share(self, rows: NDArray[np.bool_]) -> float:
        """The number of distinct values in these rows, as a share of the rows."""
        return int(np.count_nonzero(np.bincount(self.names.codes[rows & self.filled]))) / max(
            int(rows.sum()), 1
        )

    @cached_property
    def sample(self) -> list[str]:
        """Filled cells from all over the column. The sample is empty only if the whole column is."""
        filled = list(map(np.flatnonzero, self._filled_by_block))
        ends = np.cumsum([len(rows) for rows in filled])
        chosen = sample_rows(int(ends[-1]))
        cells = []
        for block, rows, end in zip(self._blocks, filled, ends.tolist(), strict=True):
            begin = end - len(rows)
            cells += decode_texts(block[rows[chosen[(chosen >= begin) & (chosen < end)] - begin]])
        return [cell for cell in map(trim_name, cells) if not is_no_time(cell)]

    def mostly(self, fits: Callable[[str], object]) -> bool:
        return 2 * len(list(filter(fits, self.sample))) > len(self.sample)

    def values(self) -> Iterator[str]:
        """Yields every value of the column, some more than once."""
        for block in self._blocks:
            yield from trim_names(decode_texts(number_texts(block)[1]))

    def held(self, names: frozenset[str]) -> frozenset[str]:
        """Returns those of the names that are values of the column."""
        # Trimming leaves a plain first letter in its place, though it may compose it with an accent.
        may_match = np.ones(256, np.bool_)
        may_match[ord("!") : 128] = False
        may_match[
            [unicodedata.normalize("NFD", name).encode(errors="replace")[0] for name in names if name]
        ] = True
        blocks = [block[may_match.take(byte_at(block, 0))] for block in self._blocks]
        return names.intersection(ColumnContents(blocks).values())


def column_names(header: Sequence[str]) -> list[str]:
    """Makes the header's names unique: a column with none, or with one that is taken, gets its number."""
    names: dict[str, None] = {}
    for number, cell in enumerate(header, 1):
        name = trim_name(cell) or f"column {number}"
        while name in names:
            name = f"{name} ({number})"
        names[name] = None
    return list(names)


def find_column(names: Sequence[str], wanted: str) -> str | None:
    """Finds a column by its name, in upper or lower case, or by its number."""
    wanted = trim_name(wanted)
    if wanted in names:
        return wanted
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    return next((name for name in names if name.casefold() == wanted.casefold()), by_number.get(wanted))


def likely_needed(names: list[str], findings: ReadingContext) -> list[str]:
    """The columns that `choose_roles` will probably look into or choose."""
    options = findings.options
    unnamed = (
        not (getattr(options, role) or any(heading_rank(name, role) is not None for name in names))
        for role in ("activity", "time")
    )
    if len(names) <= _FEW_COLUMNS or any(unnamed):
        return names
    given = (options.case, options.activity, options.time, options.start, options.lifecycle_column)
    parts = (part for option in given if option for part in (option, *option.split("+")))
    likely = [name for name in names if suggests_a_role(name) or name == EMPTY_CASE]
    if not any(heading_rank(name, "case") is not None for name in names):
        likely += (name for name in names if heading_rank(name, "likely case") is not None)
    return [*filter(None, (find_column(names, part) for part in parts)), *likely]


def choose_roles(
    names: list[str], contents: Callable[[str], ColumnContents], findings: ReadingContext, line: int
) -> ColumnRoles:
    """Chooses the column of each role. Problems are reported on `line`, which is the header's."""
    return _RoleChooser(names, contents, findings, line).roles()


def _events_usage(columns: list[str]) -> str:
    return option_usage("events", "NAME", [join_names(columns)])


def _is_date(cell: str) -> bool:
    return is_stamp(cell) or is_compact_date(cell.encode(errors="replace"))


def _is_clock(cell: str) -> bool:
    return bool(_CLOCK_TIME.fullmatch(clock_of(cell)) or _COMPACT_CLOCK.fullmatch(cell))


class _RoleChooser:
    def __init__(
        self, names: list[str], contents: Callable[[str], ColumnContents], findings: ReadingContext, line: int
    ) -> None:
        self.names = names
        self.contents = cache(contents)
        self.findings = findings
        self.line = line
        self.unassigned = list(names)

    def roles(self) -> ColumnRoles:
        options = self.findings.options
        case, start = self._given("case", options.case), self._given("start", options.start)
        if events := self._given_events() or self._detected_events(case):
            events.sort(key=lambda each: self.names.index(each.columns[0]))
            return ColumnRoles(case or self._case_of_row(events), (), events=tuple(events))
        time = () if options.time == "none" else self._given("time", options.time)
        stage = self._given("", options.lifecycle_column) or self._named("lifecycle")
        activity = self._given("activity", options.activity)
        case = case or self._named("case")
        activity = activity or self._named("activity")
        if not case and any(name.startswith("ocel:") for name in self.names):
            hint = "or name one object type's column with " + option_usage("case", "NAME", self.unassigned)
            raise self.findings.refusal(NOT_A_LOG, *OCEL, hint, line=self.line)
        stage = stage or self._stage_by_values()
        if not start and CASE_PREFIX + STAGES_CHOSEN not in self.names:
            start = self._with_clock(self._named("start", timelike=True), "start")
        if not time and options.time != "none":
            time = self._named("time", timelike=True) or (() if start else self._time_by_values())
            time, start = (self._with_clock(time, "time"), start) if time else (start, ())
            if warning := time and self._time_warning(time, bool(start)):
                usage = option_usage("time", "NAME", ["+".join(time), *self._dated()])
                hint = "confirm or change it with " + usage + "; + joins a date and a time of day"
                self._warn(warning, hint)
        holders = [] if activity else self._label_holders()
        self._assign(holders)
        case = case or self._guess("case", self._likely_cases())
        activity = activity or self._guess("activity", holders or self._likely_activities())
        return with_stages(
            ColumnRoles(case, activity, time, start, stage[0] if stage else None), self.findings
        )

    def _assign(self, names: Sequence[str]) -> tuple[str, ...]:
        self.unassigned = [name for name in self.unassigned if name not in names]
        return tuple(names)

    def _given(self, role: str, option: str | None) -> tuple[str, ...]:
        """The columns that an option names. `role` is its keyword, if its value is nothing but columns."""
        if option is None:
            return ()
        if whole := find_column(self.names, option):
            return self._assign([whole])
        names: list[str] = []
        for part in map(trim_name, option.split("+")):
            name = find_column(self.names, part) or (
                LIFECYCLE if role == "activity" and names and part == LIFECYCLE else None
            )
            if name is None:
                message = f"the log has no column {quote(part)}"
                raise self._unknown(offering(message, role, self.unassigned if role else ()))
            names.append(name)
        return self._assign(names)

    def _ranked(self, role: str, names: Sequence[str]) -> list[str]:
        """The names that suggest the role most surely."""
        ranks = {name: found for name in names if (found := heading_rank(name, role)) is not None}
        surest = min(ranks.values(), default=0)
        return [name for name, found in ranks.items() if found == surest]

    def _named(self, role: str, timelike: bool = False) -> tuple[str, ...]:
        names = self._ranked(role, self.unassigned)
        if timelike:
            suggestive = (name for name in self.unassigned if heading_rank(name, role) is not None)
            fitting = self._ranked(role, list(filter(self._may_be_time, suggestive)))
            names = fitting or (names if role == "time" and not self._dated() else [])
            names = [name for name in names if self._mostly(_is_date, name)] or names
            # 10.30.00 is spelt like a date too.
            names = [name for name in names if not self._mostly(_is_clock, name)] or names
        if len(names) > 1 and role in ("case", "activity", "time"):
            raise self._unknown(f"the {role} may be in {listed(names, 'or')}", role, names)
        return self._assign(names[:1])

    def _mostly(self, fits: Callable[[str], object], name: str) -> bool:
        return self.contents(name).mostly(fits)

    def _holds_bare_dates(self, name: str) -> bool:
        cells = self.contents(name).values()
        return self._mostly(_is_date, name) and not any(
            ":" in without_midnight(c) and is_stamp(c) for c in cells
        )

    def _may_be_time(self, name: str) -> bool:
        cells = self.contents(name).sample
        return not cells or any(is_stamp(cell) or is_number(cell.encode(errors="replace")) for cell in cells)

    def _dated(self) -> list[str]:
        return [
            name for name in self.unassigned if not name.startswith("case:") and self._mostly(is_stamp, name)
        ]

    def _undated(self) -> list[str]:
        return [name for name in self.unassigned if not self._mostly(is_stamp, name)]

    def _time_by_values(self) -> tuple[str, ...]:
        names = self._dated()
        if len(names) > 1:
            # The events' own time has more distinct values than a date of the whole case.
            likeliest = sorted(names, key=lambda name: -len(self.contents(name).names.values))
            raise self._unknown(f"the time may be in {listed(names, 'or')}", "time", likeliest)
        return self._assign(names)

    def _with_clock(self, date: tuple[str, ...], role: str) -> tuple[str, ...]:
        """A column of bare dates is completed by one of clock times that is named alike or follows it."""
        if not date or not self._holds_bare_dates(date[0]):
            return date
        named = self._ranked(role, [name for name in self.unassigned if self._mostly(_is_clock, name)])
        following = dict(pairwise(self.names)).get(date[0], "")
        if not named and following in self.unassigned and self._mostly(_CLOCK_TIME.fullmatch, following):
            message = (
                f"{quote(following)} may be the time of day of {quote(date[0])}; if so, join them with +"
            )
            raise self._unknown(message, role, [f"{date[0]}+{following}", date[0]])
        return date + self._assign(named[:1])

    def _time_warning(self, time: tuple[str, ...], has_start: bool) -> str | None:
        """Returns a warning if the time column that was detected may be the wrong one."""
        name = time[0]
        if heading_rank(name, "time") == 0:
            return None
        if heading_rank(name, "time in a unit") is not None and not self._mostly(_is_date, name):
            return (
                f"the numbers in {quote(name)} are read in the net's unit, whichever the column's name gives"
            )
        if heading_rank(name, "start") is not None and (ends := self._dated()):
            return f"the time is read from the start, {quote(name)}, and not from {listed(ends, 'or')}"
        filled = [
            other for other in self.unassigned if suggests_a_role(other) and self.contents(other).sample
        ]
        if zones := [other for other in filled if heading_rank(other, "zone") is not None]:
            return f"the time is read from {quote(name)} alone, without the zone in {quote(zones[0])}"
        if len(time) == 1 and self._holds_bare_dates(name):
            rivals = [
                n
                for n in filled
                if heading_rank(n, "time") is not None or heading_rank(n, "hour") is not None
            ]
        else:
            # Beside a start, an end is surely the event's. Alone, it may be the case's.
            rivals = [n for n in filled if heading_rank(n, "time") is not None and not has_start]
            rivals = [n for n in rivals if self._mostly(is_stamp, n) and not self._holds_bare_dates(n)]
        return f"the time is read from {quote(name)}, and not from {listed(rivals, 'or')}" if rivals else None

    def _stage_by_values(self) -> tuple[str, ...]:
        likely = self._ranked("likely lifecycle", self.unassigned)
        names = [
            n for n in likely if has_starts_and_completions(set(map(str.casefold, self.contents(n).values())))
        ]
        if len(names) > 1:
            usage = option_usage("lifecycle", "COLUMN=complete", [f"{name}=complete" for name in names])
            hint = "name their column and the values to keep with " + usage
            self._warn(
                f"lifecycle values are read from {quote(names[0])}, not {listed(names[1:], 'or')}", hint
            )
        return self._assign(names[:1])

    def _suggested(self, role: str) -> list[str]:
        return [name for name in self.unassigned if heading_rank(name, role) is not None]

    def _labels_held(self, name: str) -> int:
        return len(self.contents(name).held(self.findings.recorded_labels))

    def _label_holders(self) -> list[str]:
        """The column that has the most of the net's labels as values, and those that have nearly as many."""
        counts = {name: self._labels_held(name) for name in self.unassigned if self.findings.labels}
        most = max(counts.values(), default=0)
        return self._unlike([name for name, count in counts.items() if 2 * count > most])

    def _likely_activities(self) -> list[str]:
        names = [name for name in self._suggested("likely activity") if self.contents(name).sample]
        return self._unlike(names) or (self.unassigned if len(self.unassigned) == 1 else [])

    def _likely_cases(self) -> list[str]:
        names = self._suggested("likely case")
        names = [name for name in names if heading_rank(name, "likely activity") is None] or names
        # A column that is mostly empty, or that numbers the rows, is no rival to one that groups them.
        names = [name for name in names if 2 * (f := self.contents(name).filled).sum() > len(f)] or names
        names = [
            name for name in names if len((n := self.contents(name).names).values) < len(n.codes)
        ] or names
        # A person has many cases, so a column that names one is the last resort.
        names = [name for name in names if heading_rank(name, "person") is None] or names
        # With nothing else left, the case comes first and the activity second.
        return self._unlike(names) or (self.unassigned[:1] if len(self.unassigned) <= 2 else [])

    def _unlike(self, names: list[str]) -> list[str]:
        """Keeps the first of any columns that group the rows in the same way."""
        groupings: dict[bytes, str] = {}
        for name in names:
            groupings.setdefault(self.contents(name).names.codes.tobytes(), name)
        return list(groupings.values())

    def _guess(self, role: str, names: list[str]) -> tuple[str, ...]:
        if not names:
            raise self._unknown(f"cannot tell which column holds the {role}", role, self.unassigned)
        if len(names) > 1:
            raise self._unknown(
                f"the {role} may be in {listed(names, 'or', limit=CHOICES_LISTED)}", role, names
            )
        message = f"no column is named as the {role}, so {quote(names[0])} was taken"
        hint = "confirm or change it with " + option_usage(
            role, "NAME", dict.fromkeys([*names, *self.unassigned])
        )
        self._warn(message, hint)
        return self._assign(names)

    def _warn(self, message: str, hint: str) -> None:
        self.findings.report(GUESSED_COLUMN, message, hint, line=self.line, counts=("guessed_columns", 1))

    def _given_events(self) -> list[EventColumn]:
        options = self.findings.options
        if options.events and (other := next((o for o in _OF_EVENT_ROWS if getattr(options, o)), None)):
            message = f"`events` is for a row for each case, and `{other}` for a row for each event"
            raise self.findings.refusal(UNKNOWN_COLUMN, message, "leave one of them out", line=self.line)
        lists = (
            [each] if find_column(self.names, each) else split_names(each) for each in options.event_columns
        )
        given = (self._given("", name) for names in lists for name in names)
        return list(map(self._event, {columns[0]: columns for columns in given}.values()))

    def _event(self, columns: tuple[str, ...]) -> EventColumn:
        """Names an activity by its heading, with the capitals of the net's label if only those differ."""
        heading, labels = columns[0], self.findings.recorded_labels
        following = dict(pairwise(self.names)).get(heading, "")
        may_lack_clock = len(columns) == 1 and following and self._holds_bare_dates(heading)
        if may_lack_clock and self._mostly(lambda cell: ":" in cell and _is_clock(cell), following):
            hint = "if so, join them, as in " + option_usage("events", f"{heading}+{following}", ())
            self._warn(f"{quote(following)} may be the time of day of {quote(heading)}", hint)
        alike = [label for label in labels if label.casefold() == heading.casefold()]
        return EventColumn(alike[0] if len(alike) == 1 and alike[0] not in self.names else heading, columns)

    def _detected_events(self, case: tuple[str, ...]) -> list[EventColumn]:
        """Returns the columns of events if each row is a case, and refuses if they cannot be told."""
        if any(getattr(self.findings.options, option) for option in _OF_EVENT_ROWS):
            return []
        labels = set(map(str.casefold, self.findings.recorded_labels))
        headed = [name for name in self.unassigned if name.casefold() in labels]
        if len(headed) > 1 and max(map(self._labels_held, self.unassigned)) < len(headed):
            if self.findings.options.dates or any(self._mostly(_is_date, name) for name in headed):
                return self._events_of_labels(headed)
            if not self._ranked("activity", self.unassigned):
                raise self.findings.refusal(
                    UNKNOWN_COLUMN,
                    f"the net's labels head the columns {listed(headed)}, but those hold no dates",
                    "if they hold dates as numbers, say how, as in " + option_usage("dates", "excel"),
                    "if they hold times in the net's unit, name them with " + _events_usage(headed),
                    line=self.line,
                )
        if not (dated := self._dates_of_case_rows(case)):
            return []
        if labels:
            raise self._refusal_of_case_rows(dated)
        message = f"read a row for each case, and took {listed(dated, limit=CHOICES_LISTED)} as its events"
        self._warn(message, "confirm or change them with " + _events_usage(dated))
        return [self._event(self._assign([name])) for name in dated]

    def _events_of_labels(self, headed: list[str]) -> list[EventColumn]:
        events = [self._event(self._assign([name])) for name in headed]
        found = {each.label for each in events}
        found |= {new for old, new in self.findings.options.renamings if found & {old, *split_names(old)}}
        if absent := sorted(self.findings.labels - found):
            message = f"read a row for each case, but no column is named {listed(absent, 'or')}"
            self._warn(message, "confirm or change the columns with " + _events_usage(headed))
        return events

    def _dates_of_case_rows(self, case: tuple[str, ...]) -> list[str]:
        """Returns the columns of dates if there are several, and nothing suggests a row for each event."""
        if self._ranked("activity", self.unassigned) or len(dated := self._dated()) < 2:
            return []
        if self.findings.labels and max(map(self._labels_held, self.unassigned)) > 1:
            return []
        steps = [n for n in dated if heading_rank(n, "time") is None and heading_rank(n, "start") is None]
        keys = case or self._ranked("case", self.unassigned) or self._suggested("likely case")
        if len(case) > 1 or not keys:
            return dated if len(steps) > 1 and not self._suggested("likely activity") else []
        rows = self._rows_with_any(dated)
        distinct = [self.contents(name).distinct_share(rows) >= _NEARLY_ALL for name in keys]
        # Beside a `timestamp` and a `status`, one distinct column may only number the events.
        like_events = self._ranked("time", dated) and self._suggested("likely activity")
        return dated if steps and (all(distinct) if like_events else any(distinct)) else []

    def _rows_with_any(self, names: list[str]) -> NDArray[np.bool_]:
        rows: NDArray[np.bool_] = np.logical_or.reduce([self.contents(name).filled for name in names])
        return rows

    def _case_of_row(self, events: list[EventColumn]) -> tuple[str, ...]:
        """Chooses among the columns that may name a row's case. The choice changes no verdict."""
        if len(named := self._ranked("case", self.unassigned)) == 1:
            return (named[0],)
        rows = self._rows_with_any([each.columns[0] for each in events])
        shares = {n: self.contents(n).distinct_share(rows) for n in named or self._suggested("likely case")}
        if not shares:
            return ()
        best = max(shares, key=shares.__getitem__)
        if named or shares[best] >= _NEARLY_ALL or not rows.any():
            return (best,)
        message = f"rows share their {quote(best)}, but each was taken as a case of its own"
        self._warn(
            message, "if each is an event instead, use " + option_usage("activity", "NAME", self._undated())
        )
        return ()

    def _refusal_of_case_rows(self, names: list[str]) -> InputError:
        absent = sorted(self.findings.labels.difference(self.names))
        return self.findings.refusal(
            UNKNOWN_COLUMN,
            "this table seems to have a row for each case, but the net does not say which columns are its "
            f"events; it has times in {listed(names, limit=CHOICES_LISTED)}",
            f"no column is named {listed(absent, 'or')}" if absent else "one label alone does not tell",
            "use these headings as the net's labels, or name them with " + _events_usage(names),
            "if it has a row for each event, use " + option_usage("activity", "NAME", self._undated()),
            line=self.line,
        )

    def _unknown(self, message: str, role: str | None = None, among: Sequence[str] = ()) -> InputError:
        hints: list[str] = ["name it with " + option_usage(role, "NAME", among)] if role else []
        hints.append(f"the columns are {listed(self.names, limit=CHOICES_LISTED)}")
        if role and not any(getattr(self.findings.options, option) for option in _OF_EVENT_ROWS):
            # Each row may be a case after all.
            dated = [name for name in self.names if self._mostly(is_stamp, name)]
            hints[-1] = offering(hints[-1], "events", [join_names(dated)] if len(dated) > 1 else [])
        return self.findings.refusal(UNKNOWN_COLUMN, message, *hints, line=self.line)


def with_stages(roles: ColumnRoles, findings: ReadingContext) -> ColumnRoles:
    """Settles where lifecycle values come from: a column of their own, or a column of start times."""
    wanted = findings.options.lifecycle_values
    in_label = LIFECYCLE in roles.activity[1:]
    if roles.start and roles.time and (in_label or "start" in wanted or "all" in wanted):
        return roles._replace(lifecycle=None, two_events=True)
    if roles.start:
        findings.choices["lifecycle"] = "complete"
    parts = (roles.lifecycle if part == LIFECYCLE else part for part in roles.activity[1:])
    return roles._replace(activity=(roles.activity[0], *filter(None, parts)))
