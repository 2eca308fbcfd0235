"""From rows as read to an event log: the steps that XES, CSV and frames share."""

import re

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.codes import EVENTS_SORTED, NOT_A_LOG, ROUNDED_CASES, UNTIMED_LOG
from tpnlang.formats.logs.findings import Findings, LoadedLog
from tpnlang.formats.logs.lifecycle import COMPLETE, START, kept_stages
from tpnlang.formats.logs.options import both_ways
from tpnlang.formats.logs.table import LIFECYCLE, Names, Roles, Table, holds_no_time
from tpnlang.formats.logs.times.read import TimeColumn, read_times
from tpnlang.model.log import EventLog
from tpnlang.source.text import quote
from tpnlang.source.words import counted

_Rows = NDArray[np.int64]
_ROUNDED_NUMBER = re.compile(r"\d[.,]\d+E\+\d\d")


def assemble(table: Table, findings: Findings, cases: list[str] | None = None) -> LoadedLog:
    """`cases` lists every case in order, where the file may have some with no events."""
    _tell_roles(table.roles, findings)
    table = _with_start_rows(table, findings)
    case, activity = table.names[table.roles.case], _labels(table)
    keep = ~_nameless(table, findings)
    times = read_times(table.time[keep] if not keep.all() else table.time, table.line[keep], findings)
    findings.settle_bad_rows()
    rows, times = np.flatnonzero(keep)[~times.bad], _take(times, ~times.bad)

    # Before the lifecycle filter, so that a case with no completion yet is still a case.
    case = case.at(rows).compacted() if cases is None else _among_cases(case.at(rows), cases)
    staged = _staged(table, activity, findings)[rows]
    rows, times, case = rows[staged], _take(times, staged), case.at(staged)
    if not case.values:
        raise findings.refusal(NOT_A_LOG, "the log holds no events that can be read")
    _warn_of_rounded_cases(case, table.line[rows], findings)
    if len(rows) and not times.timed.any() and findings.options.time != "none":
        hint = f"name their column with {both_ways('time', 'NAME')}; `none` silences this"
        findings.report(UNTIMED_LOG, "no event has a time, so only the activities are checked", hint)
    order = _order(case, times, table.line[rows], findings)
    rows, times = rows[order], _take(times, order)
    activity = activity.at(rows).compacted()
    log = EventLog(
        file=findings.file,
        cases=case.values,
        activities=activity.values,
        starts=np.concatenate(([0], np.cumsum(np.bincount(case.codes, minlength=len(case.values))))),
        activity=activity.codes,
        time=times.time,
        timed=times.timed,
        offset=times.offset,
        line=table.line[rows],
        calendar=times.calendar,
        resolution=times.resolution,
    )
    return findings.loaded(log)


def _tell_roles(roles: Roles, findings: Findings) -> None:
    findings.choices |= {
        "case": roles.case,
        "activity": " + ".join(roles.activity),
        "time": " + ".join(roles.time) or "none",
    }


def _with_start_rows(table: Table, findings: Findings) -> Table:
    """Where starts are wanted, a row with a start column becomes two: the start, then the completion."""
    if table.start is None:
        return table
    findings.choices["start"] = " + ".join(table.roles.start)
    rows = np.repeat(np.arange(len(table.line)), 2)
    is_start = np.resize([True, False], len(rows))
    time = np.where(is_start, table.start[rows], table.time[rows])
    # A row that has only an end is one event, unless the starts are all that is asked for.
    real = ~is_start | ~holds_no_time(time) | (findings.options.lifecycle_values == (START,))
    names = {name: column.at(rows[real]) for name, column in table.names.items()}
    names[LIFECYCLE] = Names(is_start[real].astype(np.int32), [COMPLETE, START])
    return Table(table.roles._replace(lifecycle=LIFECYCLE), names, time[real], None, table.line[rows[real]])


def _labels(table: Table) -> Names:
    """Several activity columns are joined with +, as ProM does."""
    label, *others = (table.names[name] for name in table.roles.activity)
    for other in others:
        width = len(other.values)
        pairs, codes = np.unique(label.codes.astype(np.int64) * width + other.codes, return_inverse=True)
        parts = ((label.values[pair // width], other.values[pair % width]) for pair in pairs.tolist())
        label = Names(codes.astype(np.int32), []).renamed(["+".join(filter(None, each)) for each in parts])
    return label


def _nameless(table: Table, findings: Findings) -> NDArray[np.bool_]:
    roles = table.roles
    no_case, no_activity = (table.names[name].among([""]) for name in (roles.case, roles.activity[0]))

    def reason(row: int) -> str:
        what, column = ("case", roles.case) if no_case[row] else ("activity", roles.activity[0])
        return f"this event has no {what}: {quote(column)} is empty or missing"

    nameless = no_case | no_activity
    findings.bad_rows(nameless, table.line, reason)
    return nameless


def _warn_of_rounded_cases(case: Names, line: _Rows, findings: Findings) -> None:
    if len(rows := np.flatnonzero(case.among(filter(_ROUNDED_NUMBER.fullmatch, case.values)))):
        name = quote(case.values[case.codes[rows[0]]])
        message = f"the case {name} looks like a number that a spreadsheet rounded, so cases may have merged"
        findings.report(ROUNDED_CASES, message, "export the column as text", line=line[rows[0]])


def _staged(table: Table, activity: Names, findings: Findings) -> NDArray[np.bool_]:
    roles = table.roles
    stage = table.names[roles.lifecycle] if roles.lifecycle else Names(np.zeros_like(activity.codes), [""])
    return kept_stages(stage, activity, roles.lifecycle in roles.activity, findings)


def _among_cases(case: Names, cases: list[str]) -> Names:
    if case.values is cases:
        return case
    numbers = {name: number for number, name in enumerate(cases)}
    return Names(np.array([numbers.get(name, 0) for name in case.values], np.int32)[case.codes], cases)


def _take(times: TimeColumn, rows: _Rows | NDArray[np.bool_]) -> TimeColumn:
    return times._replace(time=times.time[rows], timed=times.timed[rows], offset=times.offset[rows])


def _order(case: Names, times: TimeColumn, line: _Rows, findings: Findings) -> _Rows:
    """Case by case and, unless told otherwise, stably by time."""
    order = np.argsort(case.codes, kind="stable")
    if findings.options.order == "recorded" or not len(order):
        return order
    codes, timed = case.codes[order], times.timed[order]
    opens_case = np.concatenate(([True], codes[1:] != codes[:-1]))
    # An event with no stamp takes that of the event before it, so it stays behind that one.
    source = np.maximum.accumulate(np.where(timed | opens_case, np.arange(len(order)), 0))
    key = np.where(timed, times.time[order], np.iinfo(np.int64).min)[source]
    backwards = np.flatnonzero(~opens_case[1:] & (key[1:] < key[:-1])) + 1
    if not len(backwards):
        return order
    findings.report(
        EVENTS_SORTED,
        f"this event is earlier than the one before it in case {quote(case.values[codes[backwards[0]]])}; "
        f"sorted {counted(len(np.unique(codes[backwards])), 'case')} by time",
        f"to keep the file's order, use {both_ways('order', 'recorded')}",
        line=line[order[backwards[0]]],
    )
    return order[np.lexsort((key, codes))]
