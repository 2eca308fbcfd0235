"""Writes a log as XES or CSV, under pm4py's names.

A repaired log is written with the attributes of its source, and with marks on what the repair changed.
"""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from math import lcm
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.codes import UNWRITABLE_LOG
from tpnlang.formats.logs.formula_guard import escape_cell
from tpnlang.formats.logs.headings import ACTIVITY, CASE, EMPTY_CASE, NUMERIC_TIME, TIME
from tpnlang.formats.logs.paths import log_files
from tpnlang.formats.logs.raw_log import NameColumn, combine_columns, number_distinct
from tpnlang.formats.logs.times.to_text import spell_times, spell_times_at
from tpnlang.formats.xml import escape, writable
from tpnlang.model.log import CASE_PREFIX, AttributeColumn, CaseRows, EventLog, Indices, Mask, StepTimes
from tpnlang.model.repair import AttributeTransfer
from tpnlang.source.codes import refusal
from tpnlang.source.diagnostic import InputError
from tpnlang.source.files import packed, storage_identity, write_atomic
from tpnlang.source.progress import report_progress
from tpnlang.source.text import quote

OBSERVED, INSERTED = "observed_timestamp", "inserted_by_repair"
OBSERVED_START, OBSERVED_END = "observed_start", "observed_end"

_WRITING = "writing the log"
_BLOCK_CASES = 512

_EXTENSIONS = {
    "concept": "Concept",
    "time": "Time",
    "lifecycle": "Lifecycle",
    "org": "Organizational",
    "cost": "Cost",
    "identity": "Identity",
}
_STRING_PREFIXES = ("concept:", "lifecycle:", "org:")
_TYPES = {
    "int": re.compile(r"0|-?[1-9][0-9]{0,17}"),
    "float": re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?([eE][+-]?[0-9]{1,2})?"),
    "boolean": re.compile("true|false"),
    "date": re.compile(
        r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]+)?(Z|[+-][0-9]{2}:[0-9]{2})?"
    ),
}
_WITHOUT_VALUE = ("list", "container")

LogFormat = Literal["xes", "csv"]

_NEGATIVE_NUMBER = re.compile(r"-[0-9]+([.,][0-9]+)?([eE][+-]?[0-9]+)?")
# Other separators are quoted too, for a reader that splits at several or has to guess.
_NEEDS_QUOTES = re.compile('[",;\t\r\n]')


def _with_source_attributes(log: EventLog) -> EventLog:
    """Gives a repaired log every attribute of its source, and returns any other log as it is."""
    if log.repair_of is None:
        return log
    source, events = log.repair_of
    source = _with_all_attributes(source)
    attributes, of_cases = {}, dict(source.case_attributes)
    transfer, moved = AttributeTransfer(source, log.starts, events), _moved(log, source, events)
    # What says which event a row is, and when it was, is not true of the next event.
    of_one_event = {*source.role_columns, OBSERVED, OBSERVED_START, OBSERVED_END, INSERTED}
    for name, column in source.attributes.items():
        if name.startswith(CASE_PREFIX) and (constant := _of_cases(column, source)):
            of_cases[name.removeprefix(CASE_PREFIX)] = constant
        else:
            attributes[name] = column.at(events) if name in of_one_event else transfer(column)
    if (starts := source.step_starts) and not _is_start_of_case(starts, source):
        ends = source.step_ends if moved.any() else None
        for mark, times in ((OBSERVED_START, starts), (OBSERVED_END, ends)):
            if times and set(times.columns) <= set(attributes):
                attributes |= _moved_step_times(log, times, moved, attributes, mark)
    taken = {ACTIVITY, CASE, TIME if log.calendar else NUMERIC_TIME, TIME}
    attributes = _renamed(attributes, taken)
    of_cases = _renamed(of_cases, {ACTIVITY})
    if moved.any():
        tag = "date" if log.calendar else "float"
        _mark(attributes, OBSERVED, moved, spell_times_at(source, events[moved]), tag)
    if (inserted := events < 0).any():
        _mark(attributes, INSERTED, inserted, ["true"] * int(inserted.sum()), "boolean")
    return replace(log, attributes=attributes, case_attributes=of_cases, xes_header=source.xes_header)


def _with_all_attributes(log: EventLog) -> EventLog:
    try:
        whole = log.reread("all") if log.reread else log
    except InputError as error:
        return _without_attributes(log, error.diagnostic.message)
    report_progress(_WRITING)
    if whole.cases != log.cases or not np.array_equal(whole.line, log.line):
        return _without_attributes(log, "its events are not those that were read")
    return replace(
        log,
        attributes=whole.attributes,
        case_attributes=whole.case_attributes,
        xes_header=whole.xes_header,
        step_starts=whole.step_starts,
        step_ends=whole.step_ends,
    )


def _without_attributes(log: EventLog, reason: str) -> EventLog:
    warnings.warn(f"the repaired log lacks the attributes of {log.file}: {reason}", stacklevel=2)
    return log


def _of_cases(column: AttributeColumn, log: EventLog) -> AttributeColumn | None:
    """Reduces a `case:` column to one cell a case, or returns None if some case has two values."""
    filled = np.flatnonzero(column.filled)
    case, rows = log.case_of[filled], np.full(len(log.cases), -1)
    rows[case] = filled
    return column.at(rows) if (column.codes[rows[case]] == column.codes[filled]).all() else None


def _renamed(columns: dict[str, AttributeColumn], taken: set[str]) -> dict[str, AttributeColumn]:
    """Puts `source_` before the name of each attribute that clashes with a column of the written log."""
    result = {}
    for name, column in columns.items():
        key = name
        while key in taken or (key != name and key in columns):
            key = f"source_{key.replace(':', '_')}"
        result[key] = column
    return result


def _moved(log: EventLog, source: EventLog, events: NDArray[np.int64]) -> NDArray[np.bool_]:
    observed = np.append(source.time, 0)[events] * (log.resolution // source.resolution)
    moved: NDArray[np.bool_] = np.append(source.timed, False)[events] & (observed != log.time)
    return moved


def _moved_step_times(
    log: EventLog, starts: StepTimes, moved: Mask, columns: Mapping[str, AttributeColumn], mark: str
) -> dict[str, AttributeColumn]:
    """Moves the steps' starts or ends as far as their events, and keeps the observed ones under `mark`."""
    assert log.repair_of is not None
    source, events = log.repair_of
    rows = np.flatnonzero(np.append(starts.timed, False)[events])
    own, resolution = events[rows], lcm(log.resolution, starts.resolution)

    def ticks(holder: EventLog | StepTimes, at: Indices) -> Indices:
        finer: Indices = holder.time[at].astype(object) * (resolution // holder.resolution)
        return finer

    time = ticks(starts, own) + moved[rows] * (ticks(log, rows) - ticks(source, own))
    offset = np.where(moved[rows], log.offset[rows], starts.offset[own])
    shifted = replace(log, time=time, timed=starts.timed[own], offset=offset, resolution=resolution)
    stamps, result = spell_times_at(shifted, np.arange(len(rows))), {}
    for place, name in enumerate(starts.columns):
        cells = np.array(columns[name].values, object)[columns[name].codes]
        cells[rows] = [(*stamp.split("T", len(starts.columns) - 1), "", "")[place] for stamp in stamps]
        result[name] = AttributeColumn(*number_distinct(cells.tolist()), columns[name].xes_types)
    if (changed := moved & np.append(starts.timed, False)[events]).any():
        as_read = replace(shifted, time=ticks(starts, own), offset=starts.offset[own])
        result |= {mark: columns[mark]} if mark in columns else {}
        tag = "date" if log.calendar else "float"
        _mark(result, mark, changed, spell_times_at(as_read, np.flatnonzero(moved[rows])), tag)
    return result


def _is_start_of_case(starts: StepTimes, log: EventLog) -> bool:
    """Whether the column repeats one time throughout each case, as the start of a contract does."""
    same_case = np.diff(log.case_of[starts.timed]) == 0
    return bool(same_case.any() and not np.diff(starts.time[starts.timed])[same_case].any())


def _mark(
    columns: dict[str, AttributeColumn], name: str, rows: NDArray[np.bool_], values: list[str], tag: str
) -> None:
    """Sets an attribute on some rows. An earlier repair's value stays, being nearer to what was observed."""
    codes, distinct = number_distinct(["", *values])
    marks = np.zeros(len(rows), np.int32)
    marks[rows] = codes[1:]
    if earlier := columns.get(name):
        both = NameColumn(np.where(earlier.filled, earlier.codes + len(distinct), marks), [])
        columns[name] = AttributeColumn(*both.renamed([*distinct, *earlier.values]))
    else:
        columns[name] = AttributeColumn(marks, distinct, AttributeColumn(rows.astype(np.int32), ["", tag]))


def _case_texts(log: EventLog, columns: Sequence[NameColumn]) -> Iterator[str]:
    """Yields the cells of each case's events joined into one text, with no Python loop over events."""
    values, width = [np.array(column.values, object) for column in columns], len(columns)
    for first in range(0, len(log.cases), _BLOCK_CASES):
        report_progress(_WRITING, first, len(log.cases))
        starts = log.starts[first : first + _BLOCK_CASES + 1]
        rows = slice(starts[0], starts[-1])
        block = np.column_stack(
            [own[column.codes[rows]] for own, column in zip(values, columns, strict=True)]
        )
        cells = block.ravel().tolist()
        for begin, end in pairwise(((starts - starts[0]) * width).tolist()):
            yield "".join(cells[begin:end])


def _constant(text: str, rows: int) -> NameColumn:
    return NameColumn(np.zeros(rows, np.int32), [text])


def _xes_text(log: EventLog) -> Iterator[str]:
    times = spell_times(log)
    stamp = (
        f'\t\t\t<date key="{TIME}" value="' if log.calendar else f'\t\t\t<float key="{NUMERIC_TIME}" value="'
    )
    labels = [f"\t\t<event>\n\t\t\t{_name(name, log)}\n" for name in log.activities]
    events = [
        NameColumn(log.activity, labels),
        NameColumn(times.codes, [f'{stamp}{time}"/>\n' if time else "" for time in times.values]),
        *_elements(log.attributes, "\t\t\t", log),
        _constant("\t\t</event>\n", len(log.activity)),
    ]
    traces = _elements(log.case_attributes, "\t\t", log)
    yield from _head(log)
    for case, body in enumerate(_case_texts(log, events)):
        own = "".join(column.of(case) for column in traces)
        yield f"\t<trace>\n\t\t{_name(log.cases[case], log)}\n{own}{body}\t</trace>\n"
    yield "</log>\n"


def _head(log: EventLog) -> Iterator[str]:
    extensions = [each for each in log.xes_header if each.startswith("<extension ")]
    own = [each for each in log.xes_header if each not in extensions]
    columns = (*log.attributes.values(), *log.case_attributes.values())
    nested = any("</" in each for each in own) or any(
        "<" in kind for column in columns if column.xes_types for kind in column.xes_types.values
    )
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    features = "nested-attributes" if nested else ""
    yield f'<log xes.version="1849-2016" xes.features="{features}" xmlns="http://www.xes-standard.org/">\n'
    used = {
        key.partition(":")[0] for key in (ACTIVITY, TIME, *log.attributes, *log.case_attributes) if ":" in key
    }
    for prefix, name in _EXTENSIONS.items():
        if prefix in used and not any(f'prefix="{prefix}"' in each for each in extensions):
            yield f'\t<extension name="{name}" prefix="{prefix}" uri="http://www.xes-standard.org/{prefix}.xesext"/>\n'
    yield from (f"\t{each}\n" for each in extensions)
    name = f'\t\t<string key="{ACTIVITY}" value="__INVALID__"/>\n'
    # A global attribute is one that every event has.
    all_dated = log.calendar and log.timed.all()
    time = f'\t\t<date key="{TIME}" value="1970-01-01T00:00:00+00:00"/>\n' if all_dated else ""
    yield f'\t<global scope="trace">\n{name}\t</global>\n\t<global scope="event">\n{name}{time}\t</global>\n'
    yield f'\t<classifier name="Activity" keys="{ACTIVITY}"/>\n'
    yield from (f"\t{each}\n" for each in own)


def _elements(columns: Mapping[str, AttributeColumn], indent: str, log: EventLog) -> list[NameColumn]:
    """Spells each attribute as a column of XML lines."""
    lines = []
    for key, column in columns.items():
        opening = f' key="{_escaped(key, log)}"'
        guessed = "" if column.xes_types else _guessed_type(key, column.values)
        types = column.xes_types or AttributeColumn(np.zeros_like(column.codes), [""])

        def element(cell: Sequence[str], opening: str = opening, guessed: str = guessed) -> str:
            value, kind = cell
            if not value and not kind:
                return ""
            tag, bracket, nested = (kind or guessed or "string").partition("<")
            start = f"{indent}<{tag}{opening}"
            if tag not in _WITHOUT_VALUE:
                start += f' value="{_escaped(value, log)}"'
            return f"{start}><{nested}</{tag}>\n" if bracket else f"{start}/>\n"

        lines.append(combine_columns([NameColumn(*column[:2]), NameColumn(*types[:2])], element))
    return lines


def _guessed_type(key: str, values: list[str]) -> str:
    """Returns the XES type that spells every cell of a column as it stands, so 007 stays a string."""
    filled = list(filter(None, values))
    for tag, spelling in () if key.startswith(_STRING_PREFIXES) else _TYPES.items():
        if all(map(spelling.fullmatch, filled)) and (tag != "date" or all(map(_is_date, filled))):
            return tag
    return "string"


def _is_date(value: str) -> bool:
    try:
        return bool(datetime.fromisoformat(value))
    except ValueError:
        return False


def _name(name: str, log: EventLog) -> str:
    return f'<string key="{ACTIVITY}" value="{_escaped(name, log)}"/>'


def _escaped(text: str, log: EventLog) -> str:
    if writable(text) != text:
        message = f"XES cannot hold the control character in {quote(text)}"
        raise refusal(UNWRITABLE_LOG, log.file, message, "write CSV instead")
    return escape(text)


def write_log(log: EventLog, file: str) -> None:
    """Writes a log in the format of the file's extension: .xes or .csv, with or without .gz."""
    if log.repair_of and storage_identity(file) in map(storage_identity, log_files(log.repair_of[0].file)):
        message = f"writing `{file}` would overwrite the log that was checked"
        raise refusal(UNWRITABLE_LOG, file, message, "choose another name")
    chunks = _chunks(log, log_format(file))
    write_atomic(file, packed(chunks, level=4) if file.lower().endswith(".gz") else chunks)


def log_format(file: str) -> LogFormat:
    name = file.lower().removesuffix(".gz")
    if not name.endswith((".xes", ".csv")):
        raise refusal(UNWRITABLE_LOG, file, "a log is written to a .xes, .csv, .xes.gz or .csv.gz file")
    return "xes" if name.endswith(".xes") else "csv"


def log_bytes(log: EventLog, kind: LogFormat) -> bytes:
    return b"".join(_chunks(log, kind))


def _chunks(log: EventLog, kind: LogFormat) -> Iterator[bytes]:
    whole, columns = _with_source_attributes(log), written_case_rows(log, kind)
    if columns is not None:
        return map(str.encode, _csv_of_case_rows(whole, columns))
    return map(str.encode, {"xes": _xes_text, "csv": _csv}[kind](whole))


def written_case_rows(log: EventLog, kind: LogFormat) -> CaseRows | None:
    """Returns the columns that a repaired log is written in, if it keeps its source's row for each case."""
    source = log.repair_of[0].case_rows if log.repair_of and kind == "csv" else None
    if source is None:
        return None
    used = (log.activities[code] for code in np.unique(log.activity).tolist())
    labels: dict[tuple[str, ...], str] = {(label,): label for label in (*source.labels.values(), *used)}
    return CaseRows(source.case if len(source.case) == 1 else (CASE,), labels)


def _csv_of_case_rows(log: EventLog, shape: CaseRows) -> Iterator[str]:
    times, case_of = AttributeColumn(*spell_times(log)), log.case_of
    cases = ["," + _csv_cell(name) for name in log.cases]
    columns = {shape.case[0]: NameColumn(np.arange(len(cases), dtype=np.int32), cases)}
    marks = {}
    for label in shape.labels.values():
        events = np.flatnonzero(NameColumn(log.activity, log.activities).among([label]))
        if len(repeats := np.flatnonzero(np.diff(case_of[events]) == 0)):
            case = quote(log.cases[case_of[events[repeats[0]]]])
            message = f"a row for each case cannot hold {quote(label)} twice, as the case {case} has it"
            raise refusal(UNWRITABLE_LOG, log.file, message, "write XES instead")
        rows = np.full(len(log.cases), -1)
        rows[case_of[events]] = events
        columns[label] = _cells(times.at(rows))
        for mark in (name for name in (OBSERVED, INSERTED) if name in log.attributes):
            if (column := log.attributes[mark].at(rows)).filled.any():
                marks[f"{mark}:{label}"] = column
    attributes = _renamed(dict(log.case_attributes), set(columns))
    for name, column in marks.items():
        _mark(attributes, name, column.filled, [column.values[c] for c in column.codes[column.filled]], "")
    columns |= {name: _cells(column) for name, column in attributes.items()}
    source = log.repair_of[0].attribute_names if log.repair_of else ()
    names = list(dict.fromkeys([*(name for name in source if name in columns), *columns]))
    texts = (names, *(column.values for column in columns.values()))
    yield _byte_order_mark(texts) + ",".join(map(_csv_cell, names)) + "\r\n"
    cells = (np.array(columns[name].values, object)[columns[name].codes] for name in names)
    for row in zip(*cells, strict=True):
        yield "".join(row).removeprefix(",") + "\r\n"


def _byte_order_mark(texts: Iterable[Iterable[str]]) -> str:
    """Returns the mark without which Excel does not read UTF-8, unless all the texts are ASCII."""
    return "" if all(all(map(str.isascii, each)) for each in texts) else "\ufeff"


def _csv(log: EventLog) -> Iterator[str]:
    cases, case_of = list(map(_csv_cell, log.cases)), log.case_of.astype(np.int32)
    events = [
        NameColumn(log.activity, ["," + _csv_cell(name) for name in log.activities]),
        _constant(",", len(case_of)),
        spell_times(log),
        *map(_cells, log.attributes.values()),
    ]
    of_cases = list(map(_cells, log.case_attributes.values()))
    marked = bool((log.starts[1:] == log.starts[:-1]).any())
    names = [CASE, ACTIVITY, TIME, *log.attributes, *(CASE_PREFIX + name for name in log.case_attributes)]
    texts = (names, cases, *(column.values for column in (*events, *of_cases)))
    yield _byte_order_mark(texts)
    yield ",".join(map(_csv_cell, [*names, EMPTY_CASE] if marked else names)) + "\r\n"
    end = _constant(",\r\n" if marked else "\r\n", len(case_of))
    columns = [NameColumn(case_of, cases), *events, *(column.at(log.case_of) for column in of_cases), end]
    blanks = "," * (2 + len(log.attributes))
    for case, text in enumerate(_case_texts(log, columns)):
        yield text or f"{cases[case]}{blanks}{''.join(own.of(case) for own in of_cases)},true\r\n"


def _cells(column: AttributeColumn) -> NameColumn:
    """Spells CSV cells, each after a comma. What is nested in an XES attribute follows its value as XML."""
    names = NameColumn(*column[:2])
    if column.xes_types and any("<" in kind for kind in column.xes_types.values):
        types = NameColumn(*column.xes_types[:2])
        names = combine_columns([names, types], lambda cell: cell[0] + "".join(cell[1].partition("<")[1:]))
    spelt = (value if _NEGATIVE_NUMBER.fullmatch(value) else escape_cell(value) for value in names.values)
    return NameColumn(names.codes, ["," + _quoted(cell) for cell in spelt])


def _csv_cell(name: str) -> str:
    return _quoted(escape_cell(name))


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell
