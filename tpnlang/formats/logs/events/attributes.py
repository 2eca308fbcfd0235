"""Gives the events of a log the attribute values that stand on other rows of their case."""

import numpy as np

from tpnlang.formats.logs.raw_log import NameColumn, RawLog
from tpnlang.formats.logs.reading_context import ReadingContext
from tpnlang.model.log import CASE_PREFIX, Indices


def with_case_columns(table: RawLog, case: NameColumn, findings: ReadingContext) -> RawLog:
    """Makes each `case:` column an attribute of the cases in `case.values`, whichever row has the value.

    A column that changes within a case stays a column. Its first value then stands for the case's.
    """
    attributes, of_cases = dict(table.attributes), dict(table.case_attributes)
    for name, column in table.attributes.items():
        if not name.startswith(CASE_PREFIX) or (key := name.removeprefix(CASE_PREFIX)) in of_cases:
            continue
        rows = np.flatnonzero(column.filled & table.case.among(case.values))
        first = np.full(len(case.values), -1)
        filled_cases, places = np.unique(case.codes[rows], return_index=True)
        first[filled_cases] = rows[places]
        is_constant = (column.codes[first[case.codes[rows]]] == column.codes[rows]).all()
        if is_constant:
            del attributes[name]
        # A log that is read whole is to be written, and cannot have both under one name.
        if is_constant or findings.wanted != "all":
            of_cases[key] = column.at(first)
    return table._replace(attributes=attributes, case_attributes=of_cases)


def with_left_out_values(table: RawLog, events: Indices, order: Indices) -> RawLog:
    """Fills each event's empty cells with the latest values of the rows that are left out just before it.

    `events` are the rows that are kept, and `order` lists all rows, case by case.
    """
    case, places = table.case.codes[order], np.arange(len(order))
    is_event = np.zeros(len(order), np.bool_)
    is_event[events] = True
    # A stretch is some rows of one case that are left out, and then at most one event.
    opens_stretch = np.append(True, is_event[order][:-1] | (case[1:] != case[:-1]))
    attributes = dict(table.attributes)
    # A stage, a label or a time belongs to its own row.
    for name in attributes.keys() - set(table.roles.columns):
        sources = np.maximum.accumulate(np.where(attributes[name].filled[order] | opens_stretch, places, 0))
        rows = np.empty_like(order)
        rows[order] = order[sources]
        filled = attributes[name].filled[rows]
        attributes[name] = attributes[name].at(np.where(filled, rows, places))
    return table._replace(attributes=attributes)
