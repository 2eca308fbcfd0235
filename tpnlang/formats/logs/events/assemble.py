"""Builds an `EventLog` from the rows that any reader gives: reads the times, filters, sorts and warns."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.codes import (
    CHANGED_LOG,
    EVENTS_SORTED,
    HALF_FILLED_ROW,
    NOT_A_LOG,
    UNCOUNTED_STARTS,
)
from tpnlang.formats.logs.events.activities import (
    COMPLETE,
    START,
    has_chosen_stages,
    joined_labels,
    lifecycle_mask,
    rename_and_ignore,
    stages_chosen_attribute,
    warn_of_unknown,
)
from tpnlang.formats.logs.events.attributes import with_case_columns, with_left_out_values
from tpnlang.formats.logs.events.join_files import warn_of_overlap
from tpnlang.formats.logs.events.warnings import (
    warn_of_case_names,
    warn_of_implausible_times,
    warn_of_untimed,
)
from tpnlang.formats.logs.headings import heading_rank
from tpnlang.formats.logs.options import option_usage
from tpnlang.formats.logs.raw_log import (
    LIFECYCLE,
    ColumnRoles,
    NameColumn,
    RawLog,
    Rows,
    TimeTexts,
    holds_no_time,
    marked,
)
from tpnlang.formats.logs.reading_context import PART_BITS, LoadedLog, ReadingContext
from tpnlang.formats.logs.times.read import TimeColumn, read_times
from tpnlang.model.log import CaseRows, EventLog, StepTimes, WantedAttributes
from tpnlang.source.codes import refusal
from tpnlang.source.diagnostic import InputError
from tpnlang.source.phrases import counted, listed
from tpnlang.source.progress import report_progress
from tpnlang.source.text import quote

_Indices = NDArray[np.int64]
_BACKWARD_PER_FORWARD = 9
"""A file seems to be newest first if, within cases, its stamps fall this many times as often as they rise."""


def _as_events(table: RawLog, findings: ReadingContext) -> tuple[RawLog, NDArray[np.bool_]]:
    """Returns a row for each event, and a mask of the completions of steps that never ended.

    Where starts are wanted, a row becomes two: the start, then the completion.
    """
    roles, start = table.roles, table.start
    if start is None:
        return table, np.zeros(len(table.line), np.bool_)
    only_starts = findings.options.lifecycle_values == (START,)
    unfinished = np.zeros(len(start), np.bool_) if only_starts else _unfinished(table, start, findings)
    if not roles.two_events:
        _warn_of_uncounted_starts(table, start, findings)
        return table, unfinished
    findings.choices["start"] = " + ".join(roles.start)
    is_start = np.resize([True, False], 2 * len(start))
    # A row that has only an end is one event, unless the starts are all that is asked for.
    startless = holds_no_time(start) & (not only_starts)
    if count := int(startless.sum()):
        first = int(np.argmax(startless))
        message = (
            f"{quote(table.activity[0].of(first))} has no start time, so only its end is an event; "
            f"{counted(count, 'such step')} in all"
        )
        findings.report(HALF_FILLED_ROW, message, line=table.line[first], counts=("missing_starts", count))
    real = np.flatnonzero(~is_start | np.repeat(~startless, 2))
    rows, is_start = real // 2, is_start[real]
    events, stage = table.at(rows), NameColumn(is_start.astype(np.int32), [COMPLETE, START])
    parts = enumerate(zip(roles.activity, events.activity, strict=True))
    events = events._replace(
        roles=roles._replace(lifecycle=LIFECYCLE),
        activity=[stage if place and name == LIFECYCLE else part for place, (name, part) in parts],
        stage=stage,
        time=np.where(is_start, start[rows], events.time),
        end=events.time,
    )
    return events, unfinished[rows] & ~is_start


def _warn_of_uncounted_starts(table: RawLog, start: TimeTexts, findings: ReadingContext) -> None:
    roles = table.roles
    if not roles.time or findings.options.lifecycle_values or has_chosen_stages(table):
        return
    if len(rows := np.flatnonzero(~holds_no_time(start) & (start != table.time))):
        staged = option_usage("activity", f"{roles.activity[0]}+{LIFECYCLE}")
        findings.report(
            UNCOUNTED_STARTS,
            f"the times in {listed(roles.start)} are not counted: each step is one event, at its end",
            "if they are the steps' starts, make them events with " + option_usage("lifecycle", "all"),
            "a start and its end then have one label; to tell them apart, add " + staged,
            "if only the ends should count, confirm it with " + option_usage("lifecycle", COMPLETE),
            line=table.line[rows[0]],
            counts=("uncounted_starts", len(rows)),
        )


def _unfinished(table: RawLog, start: TimeTexts, findings: ReadingContext) -> NDArray[np.bool_]:
    roles = table.roles
    # Beside a plain `timestamp`, a `start date` may be the case's or a contract's.
    paired = findings.options.start or heading_rank(roles.start[0], "start") == 0 or roles.two_events
    if not roles.time or not (paired or heading_rank(roles.time[0], "time") == 1):
        return np.zeros(len(start), np.bool_)
    unfinished = _without_end(table, start, findings)
    if count := int(unfinished.sum()):
        first = int(np.argmax(unfinished))
        findings.report(
            HALF_FILLED_ROW,
            f"{quote(table.activity[0].of(first))} has a start and no end, so it has not completed; "
            f"left out the completion of {counted(count, 'such step')}",
            "to check the steps' starts instead, use " + option_usage("lifecycle", START),
            line=table.line[first],
            counts=("unfinished_steps", count),
        )
    return unfinished


def _without_end(table: RawLog, start: TimeTexts, findings: ReadingContext) -> NDArray[np.bool_]:
    """Marks the rows that have a start and a blank or unknown end, and warns of ends before their starts."""
    both = np.concatenate([start, table.time])
    try:
        times = read_times(both, np.ones(len(both), np.int64), findings.for_trial())
    except InputError:
        # Where the times cannot be read, the reading of the events says so.
        return holds_no_time(table.time) & ~holds_no_time(start)
    (begin, end), known = times.time.reshape(2, -1), (times.timed & ~times.bad).reshape(2, -1)
    if len(rows := np.flatnonzero(known.all(axis=0) & (end < begin))):
        message = f"this step ends before it starts; {counted(len(rows), 'such step')} in all"
        findings.report(
            HALF_FILLED_ROW, message, line=table.line[rows[0]], counts=("backward_steps", len(rows))
        )
    started, ended = times.timed.reshape(2, -1)
    unfinished: NDArray[np.bool_] = started & ~ended
    return unfinished


def assemble(table: RawLog, findings: ReadingContext, file: str) -> LoadedLog:
    _record_roles(table.roles, findings)
    if findings.options.order == "newest_first":
        table = table.at(np.arange(len(table.line))[::-1])
    table, never_completed = _as_events(table, findings)
    named = ~_rows_without_case_or_activity(table, findings)
    activity, ignored = rename_and_ignore(joined_labels(table.activity), table.line, findings)
    is_event = named & ~ignored & ~never_completed
    rows, events = np.flatnonzero(is_event), marked(is_event)
    column = table.activity[0].at(events) if table.roles.events else None
    times = read_times(table.time[events], table.line[events], findings, column)
    findings.settle_bad_rows()
    named[rows[times.bad]] = False
    good = ~times.bad
    if table.roles.events:
        # A bad row is a whole case here, and a date that stands for none is no event.
        good = times.timed & ~np.isin(table.line[events], table.line[rows[times.bad]])
        table = _without_cases_that_lose_all(table, rows[times.bad], rows[marked(good)])
    rows, times = rows[marked(good)], _take(times, marked(good))

    # The cases are listed before stages are filtered, so that one with no completion yet is still a case.
    case = _numbered_by_cases(table.case, _cases(table, named))
    if not case.values:
        raise findings.refusal(NOT_A_LOG, "the log holds no events that can be read")
    table = with_case_columns(table, case, findings)
    left_out = (
        _cases_by_label(case, activity, ignored & table.case.among(case.values)) if ignored.any() else {}
    )
    staged = lifecycle_mask(table, activity, rows, findings)
    if table.attributes and np.count_nonzero(staged) < len(table.line):
        every_row = _order_of_all_rows(table, never_completed, rows, times, findings)
        table = with_left_out_values(table, rows[staged], every_row)
    rows, times = rows[marked(staged)], _take(times, marked(staged))
    case, line = (case, table.line) if len(rows) == len(table.line) else (case.at(rows), table.line[rows])
    warn_of_case_names(case, line, findings)
    warn_of_untimed(times.timed, line, findings, table.other_columns)
    report_progress("sorting the events")
    order = _by_case(case)
    warn_of_implausible_times(case, times, order, line, findings, table.other_columns)
    # The order of columns says nothing about time, so sorting them needs no note.
    order = _by_time(order, case, times, line, findings.for_trial() if table.roles.events else findings)
    rows = order if len(rows) == len(table.line) else rows.take(order)
    times, line = _take(times, order), line.take(order)
    case_rows = _case_rows(table, activity) if table.roles.events else None
    activity = activity.at(rows).compacted()
    warn_of_unknown(activity, table.roles, line, findings)
    several = len(findings.files) > 1
    if several:
        warn_of_overlap((case.codes[order], activity.codes, times.time), times.timed, line, findings)
    log = EventLog(
        file=file if several else findings.file,
        cases=case.values,
        activities=activity.values,
        starts=np.concatenate(([0], np.cumsum(np.bincount(case.codes, minlength=len(case.values))))),
        activity=activity.codes,
        time=times.time,
        timed=times.timed,
        offset=times.offset,
        line=line % (1 << PART_BITS) if several else line,
        calendar=times.calendar,
        resolution=times.resolution,
        attributes={name: column.at(rows) for name, column in table.attributes.items()},
        case_attributes={
            **table.case_attributes,
            **stages_chosen_attribute(table, len(case.values), findings),
        },
        attribute_names=table.attribute_names,
        caveats=findings.caveats,
        files=tuple(findings.files) if several else (),
        part=((line >> PART_BITS) - 1).astype(np.int32) if several else None,
        xes_header=table.xes_header,
        ignored=left_out,
        role_columns=tuple(table.roles.columns),
        step_starts=_step_times(table.roles.start, table.start, table.time, rows, findings),
        step_ends=_step_times(table.roles.time, table.end, table.time, rows, findings),
        other_stages=int(np.count_nonzero(~staged)) if table.end is None else 0,
        case_rows=case_rows,
    )
    return LoadedLog(log, tuple(findings.choices.items()), tuple(findings.diagnostics))


def _cases_by_label(case: NameColumn, activity: NameColumn, rows: NDArray[np.bool_]) -> dict[str, _Indices]:
    cases, labels = case.codes[rows].astype(np.int64), activity.codes[rows]
    return {activity.values[code]: cases[labels == code] for code in np.unique(labels).tolist()}


def _cases(table: RawLog, named: NDArray[np.bool_]) -> list[str]:
    if table.roles.events:
        return table.cases or []
    return table.cases or table.case.at(marked(named)).compacted().values


def _without_cases_that_lose_all(table: RawLog, bad: _Indices, kept: _Indices) -> RawLog:
    """Drops the cases of the `bad` events, unless another file gives them one that is `kept`."""
    if not len(bad):
        return table
    gone = {table.case.values[code] for code in np.setdiff1d(table.case.codes[bad], table.case.codes[kept])}
    cases = table.cases or []
    places = np.flatnonzero([name not in gone for name in cases])
    return table._replace(
        cases=[cases[place] for place in places.tolist()],
        case_attributes={name: column.at(places) for name, column in table.case_attributes.items()},
    )


def _case_rows(table: RawLog, renamed: NameColumn) -> CaseRows:
    recorded, roles = table.activity[0], table.roles
    rows = np.full(len(recorded.values), -1)
    rows[recorded.codes] = np.arange(len(recorded.codes))
    labels = {name: renamed.of(row) for name, row in zip(recorded.values, rows, strict=True) if row >= 0}
    return CaseRows(roles.case, {each.columns: labels.get(each.label, each.label) for each in roles.events})


def _step_times(
    columns: tuple[str, ...],
    texts: TimeTexts | None,
    stamps: TimeTexts,
    rows: _Indices,
    findings: ReadingContext,
) -> StepTimes | None:
    """Reads the starts or the ends of the steps, for a log that is read whole in order to be written."""
    if texts is None or not columns or findings.wanted != "all":
        return None
    # The events' stamps help to tell how these times are spelt.
    both = np.concatenate([texts[rows], stamps[rows]])
    try:
        times = read_times(both, np.ones(len(both), np.int64), findings.for_trial())
    except InputError:
        return None
    own = _take(times, np.arange(len(rows)))
    return StepTimes(columns, own.time, own.timed & ~times.bad[: len(rows)], own.offset, own.resolution)


def with_reread(
    loaded: LoadedLog, read: Callable[[WantedAttributes], LoadedLog], wanted: WantedAttributes
) -> LoadedLog:
    return loaded._replace(log=replace(loaded.log, reread=partial(_reread, loaded.log, read, wanted)))


def _reread(
    log: EventLog,
    read: Callable[[WantedAttributes], LoadedLog],
    had: WantedAttributes,
    wanted: WantedAttributes,
) -> EventLog:
    if wanted == had:
        return log
    again = read(wanted).log
    names = ("cases", "activities", "attribute_names")
    columns = ("starts", "activity", "time", "line")
    if any(getattr(again, name) != getattr(log, name) for name in names) or not all(
        np.array_equal(getattr(again, name), getattr(log, name)) for name in columns
    ):
        raise refusal(CHANGED_LOG, log.file, "the log has changed since it was checked")
    return again


def _record_roles(roles: ColumnRoles, findings: ReadingContext) -> None:
    findings.choices["case"] = " + ".join(roles.case) or "the row"
    if roles.events:
        findings.choices["events"] = ", ".join(" + ".join(each.columns) for each in roles.events)
    else:
        findings.choices |= {"activity": " + ".join(roles.activity), "time": " + ".join(roles.time) or "none"}


def _rows_without_case_or_activity(table: RawLog, findings: ReadingContext) -> NDArray[np.bool_]:
    roles = table.roles
    no_case, no_activity = table.case.among([""]), table.activity[0].among([""])

    def reason(row: int) -> str:
        what, columns = ("case", roles.case) if no_case[row] else ("activity", roles.activity[:1])
        return f"this event has no {what}: {listed(columns, 'or')} is empty or missing"

    nameless = no_case | no_activity
    findings.bad_rows(nameless, table.line, reason)
    return nameless


def _numbered_by_cases(case: NameColumn, cases: list[str]) -> NameColumn:
    if case.values is cases:
        return case
    numbers = {name: number for number, name in enumerate(cases)}
    return NameColumn(np.array([numbers.get(name, 0) for name in case.values], np.int32)[case.codes], cases)


def _take(times: TimeColumn, rows: Rows) -> TimeColumn:
    return times._replace(time=times.time[rows], timed=times.timed[rows], offset=times.offset[rows])


def _order_of_all_rows(
    table: RawLog,
    never_completed: NDArray[np.bool_],
    rows: _Indices,
    times: TimeColumn,
    findings: ReadingContext,
) -> _Indices:
    """Orders the rows as events are ordered, those that are left out too. `times` are those of `rows`."""
    trial = findings.for_trial()
    if len(rows) < len(table.line):
        texts = table.time if table.start is None else np.where(never_completed, table.start, table.time)
        try:
            times = read_times(texts, table.line, trial)
        except InputError:
            # A row that is left out needs no readable time. Without one, it stays behind the row before it.
            places = np.full(len(texts), -1)
            places[rows] = np.arange(len(rows))
            times = times._replace(
                time=np.append(times.time, 0)[places], timed=np.append(times.timed, False)[places]
            )
        else:
            times = times._replace(timed=times.timed & ~times.bad)
    return _by_time(_by_case(table.case), table.case, times, table.line, trial)


def _by_case(case: NameColumn) -> _Indices:
    """Orders the rows case by case, and stably."""
    order = np.arange(len(case.codes))
    if (case.codes[1:] < case.codes[:-1]).any():
        # numpy sorts plain numbers several times as fast as it finds their order.
        order |= case.codes * np.int64(1 << 32)
        order.sort()
        order &= (1 << 32) - 1
    return order


def _by_time(
    order: _Indices, case: NameColumn, times: TimeColumn, line: _Indices, findings: ReadingContext
) -> _Indices:
    """Sorts each case of `order` stably by time, in place, unless `order recorded` is given."""
    if findings.options.order == "recorded" or not len(order):
        return order
    codes, timed, key = case.codes.take(order), times.timed.take(order), times.time.take(order)
    opens_case = np.concatenate(([True], codes[1:] != codes[:-1]))
    if not timed.all():
        # An event with no stamp takes that of the event before it, so it stays behind that one.
        source = np.maximum.accumulate(np.where(timed | opens_case, np.arange(len(order)), 0))
        key = np.where(timed, key, np.iinfo(np.int64).min)[source]
    backwards = np.flatnonzero(~opens_case[1:] & (key[1:] < key[:-1])) + 1
    if not len(backwards):
        return order
    hint, in_doubt = "to keep the file's order, use " + option_usage("order", "recorded"), 0
    stamps, cases = times.time[order][timed], codes[timed]
    steps = np.diff(stamps)[np.diff(cases) == 0]
    if findings.options.order == "time" and (steps < 0).sum() > _BACKWARD_PER_FORWARD * (steps > 0).sum():
        hint = "if the file has the latest events first, use " + option_usage("order", "newest_first")
        # Sorting cannot turn round the events that have one stamp, or none.
        in_doubt = len(np.union1d(cases[1:][(np.diff(stamps) == 0) & (np.diff(cases) == 0)], codes[~timed]))
    is_unsorted = np.bincount(codes[backwards], minlength=len(case.values)) > 0
    findings.report(
        EVENTS_SORTED,
        f"this event is earlier than the one before it in case {quote(case.values[codes[backwards[0]]])}; "
        f"sorted {counted(int(is_unsorted.sum()), 'case')} by time",
        hint,
        line=line[order[backwards[0]]],
        counts=("reversed_cases", in_doubt),
    )
    rows = np.flatnonzero(is_unsorted.take(codes))
    order[rows] = order[rows][np.lexsort((key[rows], codes[rows]))]
    return order
