"""Turns a table with a row for each case, and a column of times for each activity, into a row an event."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.events.case_names import distinct_case_names
from tpnlang.formats.logs.raw_log import NameColumn, RawLog, TimeTexts, holds_no_time, joined_times
from tpnlang.formats.logs.reading_context import ReadingContext
from tpnlang.formats.logs.tabular.csv_layout import is_summary, record_summary
from tpnlang.formats.logs.text_cells import Texts
from tpnlang.model.log import CASE_PREFIX
from tpnlang.source.phrases import listed

CellErrors = Mapping[str, Mapping[int, str]]
"""The errors that a workbook has in place of values, by column and line."""
_LOST_VALUES = (b"#VALUE!", b"#REF!")


def as_event_rows(
    table: RawLog, cells: Mapping[str, list[Texts]], errors: CellErrors, findings: ReadingContext
) -> RawLog:
    """Makes an event of each filled cell of `roles.events`. The attributes become those of the cases."""
    roles = table.roles
    times = np.column_stack([_times(each.columns, cells, errors, table.line) for each in roles.events])
    # An error may hide a date, so it is kept, to be reported as a bad row.
    filled = ~holds_no_time(times.ravel()).reshape(times.shape)
    for error in _LOST_VALUES:
        filled |= times == error
    rows = _rows_of_cases(table, np.logical_or.reduce(filled, axis=1), findings)
    own = f" of {findings.file}" if len(findings.files) > 1 else ""
    lines = table.line[rows]
    if roles.case:
        cases = distinct_case_names(table.case.at(rows), lines, "row", findings, table.other_columns)
    else:
        cases = [f"row {line}{own}" for line in lines.tolist()]
    case, column = np.divmod(np.flatnonzero(filled.take(rows, axis=0)), len(roles.events))
    return RawLog(
        roles=roles,
        case=NameColumn(case.astype(np.int32), cases),
        activity=[NameColumn(column.astype(np.int32), [each.label for each in roles.events])],
        stage=NameColumn(np.zeros(len(case), np.int32), [""]),
        time=times.ravel()
        if len(case) == times.size
        else times.take(rows[case] * len(roles.events) + column),
        start=None,
        line=lines[case],
        attributes={},
        attribute_names=table.attribute_names,
        cases=cases,
        case_attributes={
            name.removeprefix(CASE_PREFIX): values.at(rows) for name, values in table.attributes.items()
        },
    )


def _times(
    columns: tuple[str, ...],
    cells: Mapping[str, list[Texts]],
    errors: CellErrors,
    line: NDArray[np.int64],
) -> TimeTexts:
    times = joined_times([cells[name] for name in columns])
    lost = {at: error for name in columns for at, error in errors.get(name, {}).items()}
    if not lost:
        return times
    pairs = zip(line.tolist(), times.tolist(), strict=True)
    return np.array([lost[at].encode() if at in lost else time for at, time in pairs], np.bytes_)


def _rows_of_cases(
    table: RawLog, has_event: NDArray[np.bool_], findings: ReadingContext
) -> NDArray[np.int64]:
    """Leaves out totals and notes, which have no event, and reports the other rows that name no case."""
    keep = ~table.case.among([""]) if table.roles.case else has_event.copy()
    for row in np.flatnonzero(~has_event).tolist():
        if not keep[row] or is_summary(table.case.of(row)):
            keep[row] = False
            record_summary(int(table.line[row]), findings)
    for line in table.line[has_event & ~keep].tolist():
        findings.bad_row(line, f"this row has no case: {listed(table.roles.case, 'or')} is empty")
    return np.flatnonzero(keep)
