"""Reads an XES log: chooses the keys of the activity and the time, names the cases, and keeps attributes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.codes import CASELESS_EVENTS, CHOSEN_CLASSIFIER, UNKNOWN_COLUMN
from tpnlang.formats.logs.containers.file_bytes import ByteSource, use_encoding
from tpnlang.formats.logs.events.activities import START, has_chosen_stages, joined_labels
from tpnlang.formats.logs.events.case_names import distinct_case_names
from tpnlang.formats.logs.headings import ACTIVITY, NUMERIC_TIME, STAGE, START_TIME, TIME
from tpnlang.formats.logs.options import option_usage
from tpnlang.formats.logs.raw_log import (
    LIFECYCLE,
    ColumnRoles,
    NameColumn,
    NameColumnsBuilder,
    RawLog,
    RawLogBuilder,
    case_name,
    combine_columns,
    number_distinct,
    time_texts,
)
from tpnlang.formats.logs.reading_context import CHOICES_LISTED, ReadingContext
from tpnlang.formats.logs.tabular.column_roles import with_stages
from tpnlang.formats.logs.xes.fast_scanner import TYPE_OF, WantedKeys
from tpnlang.formats.logs.xes.parser import OUTSIDE_TRACE, OUTSIDE_TRACE_VALUE, XesParser
from tpnlang.model.log import CASE_PREFIX, AttributeColumn
from tpnlang.source.diagnostic import InputError
from tpnlang.source.phrases import counted, listed
from tpnlang.source.text import Encoding, decode_chunks, quote

_STATE = "lifecycle:state"
"""The key under which the BPAF lifecycle model keeps an event's stage."""
_Classifiers = Mapping[str, tuple[str, ...]]


def _with_cases(
    table: RawLog,
    traces: NameColumnsBuilder,
    lines: NDArray[np.int64],
    event_trace: NDArray[np.int32],
    findings: ReadingContext,
) -> RawLog:
    """Every trace is a case. An event outside the traces joins the case that it names."""
    parts = [traces.finish(key.removeprefix(CASE_PREFIX), trim=True) for key in table.roles.case]
    name = combine_columns(parts, case_name) if len(parts) > 1 else parts[0]
    loose = traces.finish(OUTSIDE_TRACE).among([OUTSIDE_TRACE_VALUE])
    rows = np.flatnonzero(~loose)
    others = [key.removeprefix(CASE_PREFIX) for key in table.other_columns if key.startswith(CASE_PREFIX)]
    cases = _case_names(name.at(rows), lines[rows], others, findings)
    case = NameColumn(event_trace, cases)
    if loose.any():
        names = np.array(name.spelt_out(), object)
        names[rows] = cases
        cases = list(dict.fromkeys([*cases, *filter(None, names[loose])]))
        rows = np.append(rows, np.full(len(cases) - len(rows), -1))
        codes, values = number_distinct(names.tolist())
        case = NameColumn(codes[event_trace], values)
    keys, trim = _case_keys(traces, findings), findings.wanted != "all"
    columns = {key: AttributeColumn(*traces.finish(key, trim)).at(rows) for key in keys}
    table = table._replace(case=case, cases=cases, case_attributes=columns)
    return _without_caseless(table, findings) if loose.any() else table


def _case_keys(traces: NameColumnsBuilder, findings: ReadingContext) -> list[str]:
    if findings.wanted == "all":
        return [key for key in traces.names if key != OUTSIDE_TRACE]
    keys = [name.removeprefix(CASE_PREFIX) for name in findings.named_attributes]
    if findings.wanted == "values":
        keys += (key for key in traces.names if key not in (OUTSIDE_TRACE, ACTIVITY))
    return [key for key in keys if key in traces.names]


def _without_caseless(table: RawLog, findings: ReadingContext) -> RawLog:
    caseless = table.case.among([""])
    if count := int(caseless.sum()):
        findings.report(
            CASELESS_EVENTS,
            f"this event stands in no trace and names no case; left out {counted(count, 'such event')}",
            "if an attribute names their case, give it with "
            + option_usage("case", "KEY", table.other_columns),
            line=table.line[caseless][0],
            counts=("caseless_events", count),
        )
    return table.at(np.flatnonzero(~caseless))


def _case_names(
    names: NameColumn, lines: NDArray[np.int64], keys: list[str], findings: ReadingContext
) -> list[str]:
    """Gives every trace a name of its own, numbering those that have none or repeat an earlier one."""
    own = f" of {findings.file}" if len(findings.files) > 1 else ""
    if names.among([""]).any():
        numbered = [name or f"trace {number}{own}" for number, name in enumerate(names.spelt_out(), 1)]
        names = NameColumn(*number_distinct(numbered))
    return distinct_case_names(names, lines, "trace", findings, keys)


class _ParsedXes(NamedTuple):
    table: RawLog
    """The rows, with no cases set yet, and with every key that was read as an attribute."""
    traces: NameColumnsBuilder
    lines: NDArray[np.int64]
    event_trace: NDArray[np.int32]
    classifiers: _Classifiers


def read_xes(content: ByteSource, encoding: Encoding, findings: ReadingContext) -> RawLog:
    findings.choices["format"] = "XES"
    if findings.options.events:
        raise findings.refusal(UNKNOWN_COLUMN, "`events` names columns of a table, but this log is XES")
    use_encoding(encoding, findings)
    option, forget = findings.options.activity, findings.checkpoint()
    activity = _keys(option or ACTIVITY)
    read = _read(content, encoding, activity, findings)
    name = _named_classifier(option, read) if option else _best_classifier(content, encoding, read, findings)
    if name is not None:
        forget()
        read = _read(content, encoding, read.classifiers[name], findings)
        findings.choices["classifier"] = name
        if not option and ACTIVITY in read.table.attribute_names:
            message = f"activities are named by the classifier {quote(name)}, which matches the net's labels"
            findings.report(
                CHOSEN_CLASSIFIER,
                message,
                "choose another with "
                + option_usage("activity", "NAME", [name, ACTIVITY, *read.classifiers]),
            )
    _check_keys(read, findings)
    table = _with_cases(read.table, read.traces, read.lines, read.event_trace, findings)
    return _with_attributes(table, findings)


def _read(
    content: ByteSource,
    encoding: Encoding,
    activity: tuple[str, ...],
    findings: ReadingContext,
    more: Sequence[str] = (),
) -> _ParsedXes:
    options, wanted = findings.options, findings.wanted
    case = tuple(key.removeprefix(CASE_PREFIX) for key in _keys(options.case or ACTIVITY))
    time = () if options.time == "none" else _keys(options.time or TIME)
    start = _keys(options.start) if options.start else ()
    roles = with_stages(ColumnRoles((), activity, time, start, options.lifecycle_column or STAGE), findings)
    asked = findings.named_attributes
    extra = [_STATE, NUMERIC_TIME, START_TIME, *asked, *more]
    trace_keys = {*case, *(name.removeprefix(CASE_PREFIX) for name in asked)}
    parser = XesParser(
        findings, WantedKeys(trace_keys, {*roles.columns, *extra}, isinstance(wanted, str), wanted == "all")
    )
    unwanted = {"all": (), "values": (TIME,)}[wanted] if isinstance(wanted, str) else None
    events, traces = RawLogBuilder(roles, [] if wanted == "all" else extra, unwanted), NameColumnsBuilder()
    lines, event_trace, names = [], [], set[str]()
    for batch in parser.parse(_utf8_chunks(content, encoding, findings.file)):
        events.add(batch.event_values, batch.event_lines)
        event_trace.append((batch.event_trace + traces.rows).astype(np.int32))
        traces.add(batch.trace_values, len(batch.lines))
        lines.append(batch.lines)
        names |= batch.names
    table = events.finish(verbatim=wanted == "all")._replace(
        roles=roles._replace(case=tuple(CASE_PREFIX + key for key in case)),
        attribute_names=tuple(sorted(names)),
        xes_header=tuple(parser.markup.header),
    )
    table = _with_other_keys(table, findings)
    return _ParsedXes(table, traces, np.concatenate(lines), np.concatenate(event_trace), parser.classifiers)


def _keys(option: str) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, option.split("+")))) or (option,)


def _utf8_chunks(content: ByteSource, encoding: Encoding, file: str) -> Iterator[bytes]:
    if encoding.name == "utf-8":
        return content.chunks()
    return map(str.encode, decode_chunks(content.chunks, file, encoding))


def _with_other_keys(table: RawLog, findings: ReadingContext) -> RawLog:
    """Falls back on a second key for the stage and for the time, and on pm4py's key for the start."""
    roles, names = table.roles, table.attribute_names
    if roles.lifecycle == STAGE and _STATE in names and STAGE not in names:
        stage = NameColumn(*table.attributes[_STATE][:2])
        parts = zip(roles.activity, table.activity, strict=True)
        labelled = tuple(_STATE if key == STAGE else key for key in roles.activity)
        activity = [stage if key == STAGE else part for key, part in parts]
        table = table._replace(
            roles=roles._replace(lifecycle=_STATE, activity=labelled), stage=stage, activity=activity
        )
    if findings.options.time is None and NUMERIC_TIME in names and TIME not in names:
        numbers = table.attributes[NUMERIC_TIME]
        table = table._replace(
            roles=table.roles._replace(time=(NUMERIC_TIME,)), time=time_texts(numbers.values)[numbers.codes]
        )
    if not roles.start and START_TIME in names and TIME in names and roles.time == (TIME,):
        starts = table.attributes[START_TIME]
        table = table._replace(
            roles=table.roles._replace(start=(START_TIME,)), start=time_texts(starts.values)[starts.codes]
        )
        has_start_events = START in map(str.casefold, table.stage.values) or has_chosen_stages(table)
        if {START, "all"} & set(findings.options.lifecycle_values) and not has_start_events:
            parts_of_label = tuple(LIFECYCLE if key == STAGE else key for key in table.roles.activity)
            table = table._replace(roles=with_stages(table.roles._replace(activity=parts_of_label), findings))
    return table


def _named_classifier(option: str, read: _ParsedXes) -> str | None:
    """Returns the classifier that the `activity` option names, unless the log has a key of that name."""
    if set(read.table.roles.activity) <= set(read.table.attribute_names):
        return None
    return next((name for name in read.classifiers if name.casefold() == option.strip().casefold()), None)


def _best_classifier(
    content: ByteSource, encoding: Encoding, read: _ParsedXes, findings: ReadingContext
) -> str | None:
    """Picks the classifier that best matches the net's labels, if `concept:name` is absent or fits none."""
    labels, plain = findings.labels, read.table.activity[0]
    unnamed = None if any(plain.values) else next(iter(read.classifiers), None)
    others = {name: keys for name, keys in read.classifiers.items() if keys != (ACTIVITY,)}
    if not labels or not others or findings.options.rename or not set(labels).isdisjoint(plain.values):
        return unnamed
    every_key = [key for keys in others.values() for key in keys]
    columns = _read(content, encoding, (ACTIVITY,), findings.for_trial(), every_key).table.attributes
    matches = {
        name: int(joined_labels([NameColumn(*columns[key][:2]) for key in keys]).among(labels).sum())
        for name, keys in others.items()
    }
    return max(matches, key=matches.__getitem__) if any(matches.values()) else unnamed


def _check_keys(read: _ParsedXes, findings: ReadingContext) -> None:
    """Refuses a key that no event has as one wrong option, and not as thousands of bad rows."""
    options, table = findings.options, read.table
    roles, present = table.roles, table.attribute_names
    needed = [("activity", key) for key in roles.activity if key in roles.names]
    needed += (("time", key) for key in roles.time if options.time)
    needed += (("start", key) for key in roles.start)
    needed += (("case", key) for key in roles.case if options.case)
    for keyword, key in needed:
        if key not in present and len(read.lines if keyword == "case" else table.line):
            raise _unknown_key(key, keyword, read, findings)


def _unknown_key(key: str, keyword: str, read: _ParsedXes, findings: ReadingContext) -> InputError:
    owner = "trace" if keyword == "case" else "event"
    names = (
        name for name in read.table.attribute_names if name.startswith(CASE_PREFIX) == (owner == "trace")
    )
    own = [name.removeprefix(CASE_PREFIX) for name in names]
    keys = listed(own, limit=CHOICES_LISTED)
    hints = ["name another with " + option_usage(keyword, "KEY", own), f"the {owner}s have {keys or 'none'}"]
    if keyword == "activity" and read.classifiers:
        hints.append(f"the log's classifiers are {listed(list(read.classifiers), limit=CHOICES_LISTED)}")
    message = f"no {owner} has the attribute {quote(key.removeprefix(CASE_PREFIX))}"
    return findings.refusal(UNKNOWN_COLUMN, message, *hints)


def _with_attributes(table: RawLog, findings: ReadingContext) -> RawLog:
    """Keeps only the attributes that were asked for."""
    roles, wanted = table.roles, findings.wanted
    redundant = roles.redundant_columns(renamed=bool(findings.options.rename))
    if wanted != "all":
        others = [key for key in table.attributes if key not in redundant] if wanted == "values" else []
        keys = (*findings.named_attributes, *others)
        return table._replace(
            attributes={key: table.attributes[key] for key in keys if any(table.attributes[key].values)},
        )
    return table._replace(
        attributes=_typed(table.attributes, redundant & {ACTIVITY, TIME, NUMERIC_TIME}),
        case_attributes=_typed(
            table.case_attributes, {ACTIVITY} if CASE_PREFIX + ACTIVITY in redundant else set()
        ),
    )


def _typed(columns: Mapping[str, AttributeColumn], redundant: set[str]) -> dict[str, AttributeColumn]:
    """Gives the columns their XES types. A `redundant` key is kept only if something is nested in it."""
    typed = {}
    for key in sorted(key for key in columns if not key.startswith(TYPE_OF)):
        types = columns.get(TYPE_OF + key)
        if key not in redundant or (types and any("<" in value for value in types.values)):
            typed[key] = columns[key]._replace(xes_types=types)
    return typed
