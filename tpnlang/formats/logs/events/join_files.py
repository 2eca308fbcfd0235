"""Joins the files, sheets or members of one log, and warns of separate logs that look like parts of one."""

from collections.abc import Mapping, Sequence
from itertools import combinations, compress

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.caveats import caveat
from tpnlang.formats.logs.codes import REPEATED_EVENTS, SPLIT_CASES, UNKNOWN_COLUMN
from tpnlang.formats.logs.raw_log import NameColumn, RawLog, TimeTexts, number_distinct
from tpnlang.formats.logs.reading_context import PART_BITS, ReadingContext
from tpnlang.model.caveat import Caveat
from tpnlang.model.log import AttributeColumn, EventLog
from tpnlang.source.advice import advice
from tpnlang.source.diagnostic import Diagnostic, Span
from tpnlang.source.phrases import counted
from tpnlang.source.text import quote, quote_path


def joined_parts(tables: Sequence[RawLog], findings: ReadingContext) -> RawLog:
    """Joins parts whose columns fill the same roles. Cases of one name become one case."""
    first = tables[0]
    if len(tables) == 1:
        return first
    for number, table in enumerate(tables):
        if _shape(table) != _shape(first):
            message = f"this part of the log is read from other columns than {quote_path(findings.files[0])}"
            hint = (
                "name the columns with `case`, `activity`, `time` and `start`, or with `events`; "
                "or check the files one by one"
            )
            raise findings.refusal(UNKNOWN_COLUMN, message, hint, line=findings.in_part(number, 1))
    case = _names([table.case for table in tables])
    listed = [table.case.compacted().values if table.cases is None else table.cases for table in tables]
    codes, cases = number_distinct([name for names in listed for name in names])
    of_cases = _attributes([table.case_attributes for table in tables], list(map(len, listed)))
    starts = [_starts(table) for table in tables]
    return RawLog(
        roles=next((table.roles for table in tables if table.roles.lifecycle), first.roles),
        case=case,
        activity=[_names(parts) for parts in zip(*(table.activity for table in tables), strict=True)],
        stage=_names([table.stage for table in tables]),
        time=np.concatenate([table.time for table in tables]),
        start=np.concatenate(starts) if any(table.start is not None for table in tables) else None,
        line=np.concatenate([table.line + findings.in_part(n, 0) for n, table in enumerate(tables)]),
        attributes=_attributes([table.attributes for table in tables], [len(table.line) for table in tables]),
        attribute_names=tuple(dict.fromkeys(name for table in tables for name in table.attribute_names)),
        cases=list(filter(None, cases)) if any(table.cases is not None for table in tables) else None,
        case_attributes={name: _by_case(column, codes, cases) for name, column in of_cases.items()},
        xes_header=next((table.xes_header for table in tables if table.xes_header), ()),
    )


def _shape(table: RawLog) -> tuple[object, ...]:
    roles = table.roles
    return len(roles.case), len(table.activity), roles.two_events, {each.label for each in roles.events}


def _starts(table: RawLog) -> TimeTexts:
    return np.zeros(len(table.line), "S1") if table.start is None else table.start


def _names(columns: Sequence[NameColumn | AttributeColumn]) -> NameColumn:
    offsets = np.cumsum([0, *(len(column.values) for column in columns)]).tolist()
    codes = np.concatenate([column.codes + offset for column, offset in zip(columns, offsets, strict=False)])
    return NameColumn(codes, []).renamed([value for column in columns for value in column.values])


def _attributes(
    parts: Sequence[Mapping[str, AttributeColumn]], sizes: list[int]
) -> dict[str, AttributeColumn]:
    blanks = [AttributeColumn(np.zeros(size, np.int32), [""]) for size in sizes]
    result = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        columns = [part.get(name, blank) for part, blank in zip(parts, blanks, strict=True)]
        types = [column.xes_types or blank for column, blank in zip(columns, blanks, strict=True)]
        typed = any(column.xes_types for column in columns)
        result[name] = AttributeColumn(*_names(columns), AttributeColumn(*_names(types)) if typed else None)
    return result


def _by_case(column: AttributeColumn, case: NDArray[np.int32], cases: list[str]) -> AttributeColumn:
    """Gives each case the last value that any part has for it."""
    filled = np.flatnonzero(column.filled)
    rows = np.full(len(cases), -1)
    np.maximum.at(rows, case[filled], filled)
    return column.at(rows[np.array([name != "" for name in cases], np.bool_)])


def warn_of_overlap(
    columns: Sequence[NDArray[np.integer]],
    timed: NDArray[np.bool_],
    line: NDArray[np.int64],
    findings: ReadingContext,
) -> None:
    """Warns of rows in two parts that agree in all `columns`, as happens when exports overlap."""
    order = np.lexsort((line, *columns))
    repeats = timed[order][1:] & (np.diff(line[order] >> PART_BITS) != 0)
    for column in columns:
        repeats &= np.diff(column[order]) == 0
    if count := int(repeats.sum()):
        message = (
            f"an earlier file has this event too, at the same time; {counted(count, 'such event')} in all"
        )
        hint = "each copy counts as an event; export periods that do not overlap"
        first = line[order][1:][repeats].min()
        findings.report(REPEATED_EVENTS, message, hint, line=first, counts=("repeated_events", count))


def split_case_warnings(logs: Sequence[EventLog]) -> list[tuple[Diagnostic, Caveat] | None]:
    """Gives each log a warning if another log has different events for one of its cases, or else None."""
    places = [{name: case for case, name in enumerate(log.cases)} for log in logs]
    found: list[dict[str, str]] = [{} for _ in logs]
    for one, other in combinations(range(len(logs)), 2):
        shared = [name for name in places[other] if name in places[one]]
        ours, theirs = (
            _case_fingerprints(logs[n], [places[n][name] for name in shared]) for n in (one, other)
        )
        for name in compress(shared, (ours != theirs).any(axis=0)):
            found[one][name], found[other][name] = logs[other].file, logs[one].file
    return [
        _split_case_warning(log, files) if files else None for log, files in zip(logs, found, strict=True)
    ]


def _split_case_warning(log: EventLog, files: dict[str, str]) -> tuple[Diagnostic, Caveat]:
    """Words the warning for one log. `files` maps each shared case to the other log that holds it."""
    name = next(iter(files))
    message = (
        f"{counted(len(files), 'case')} of this log, such as {quote(name)}, may go on in "
        f"{quote_path(files[name])}; each log was checked alone, and so perhaps only half of a case"
    )
    single = advice("`--log`", "`log`")
    hint = "if the files are one log, name them after a single " + single + ", or by a pattern like `*.csv`"
    event = min(int(log.starts[log.cases.index(name)]), len(log.line) - 1)
    span = Span.at(log.file_of(event), int(log.line[event])) if event >= 0 else Span.at(log.file)
    return Diagnostic(SPLIT_CASES, span, message, hints=(hint,)), caveat("split_cases", len(files))


def _case_fingerprints(log: EventLog, cases: list[int]) -> NDArray[np.int64]:
    """Each case's length, first time and first activity."""
    first = log.starts[cases]
    labels = np.array([*map(hash, log.activities), 0])[np.append(log.activity, -1)[first]]
    return np.array([np.diff(log.starts)[cases], np.append(log.time, 0)[first] // log.resolution, labels])
