"""Reads an XES log: its encoding, which keys to take, and the names of its cases."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tpnlang.formats.codes import BAD_XML
from tpnlang.formats.logs.assemble import assemble
from tpnlang.formats.logs.codes import REPEATED_CASE, UNKNOWN_COLUMN
from tpnlang.formats.logs.columns import with_stages
from tpnlang.formats.logs.content import log_chunks, use_encoding
from tpnlang.formats.logs.findings import CHOICES_LISTED, Findings, LoadedLog
from tpnlang.formats.logs.headings import ACTIVITY, STAGE, TIME
from tpnlang.formats.logs.options import LogOptions, both_ways
from tpnlang.formats.logs.table import Names, Roles, Table, TableBuilder, tidy
from tpnlang.formats.logs.xes_parse import XesParser
from tpnlang.formats.xml import declared_encoding, refuse_web_page
from tpnlang.source.diagnostic import InputError
from tpnlang.source.text import Encoding, decode_chunks, detect_encoding, quote
from tpnlang.source.words import counted, listed

_CASE_PREFIX = "case:"


def read_xes(file: str, options: LogOptions, head: bytes) -> LoadedLog:
    """`head` is the file's first chunk."""
    encoding = detect_encoding([head], file, options.encoding or declared_encoding(head) or "utf-8")
    refuse_web_page(head[:4096].decode(encoding.name, "replace"), file)
    try:
        return _read(Findings(file, options), encoding)
    except InputError as error:
        if error.diagnostic.code != BAD_XML or encoding.name != "utf-8":
            raise
        # An editor that saves in a code page leaves the declaration as it was.
        actual = detect_encoding(log_chunks(file), file)
        if actual.name == "utf-8" or options.encoding:
            raise
    return _read(Findings(file, options), actual)


def _read(findings: Findings, encoding: Encoding) -> LoadedLog:
    options = findings.options
    findings.choices["format"] = "XES"
    use_encoding(encoding, findings)
    case_key = (options.case or ACTIVITY).removeprefix(_CASE_PREFIX)
    builder = TableBuilder(_roles(findings))
    parser = XesParser(findings, case_key, builder.roles.columns)
    names: list[str] = []
    lines: list[int] = []
    event_cases = []
    for traces in parser.parse(_utf8_chunks(findings.file, encoding)):
        builder.add(traces.values, traces.event_lines)
        event_cases.append((traces.event_trace + len(names)).astype(np.int32))
        names += traces.names
        lines += traces.lines
    table = builder.finish()
    if options.activity is None and table.names[ACTIVITY].values == [""] and parser.classifier:
        keys = "+".join(key.strip("'") for key in re.findall(r"'[^']*'|\S+", parser.classifier))
        return _read(Findings(findings.file, replace(options, activity=keys or ACTIVITY)), encoding)
    _check_keys(table, parser, findings)
    if options.case and names and not any(names):
        raise _unknown_key("trace", case_key, parser.first_trace, "case", findings)
    cases = _case_names(names, lines, findings)
    case_column = _CASE_PREFIX + case_key
    columns = {**table.names, case_column: Names(np.concatenate(event_cases), cases)}
    return assemble(
        table._replace(roles=table.roles._replace(case=case_column), names=columns), findings, cases
    )


def _roles(findings: Findings) -> Roles:
    """The case is left open, since it belongs to the trace and not to its events."""
    options = findings.options
    stage = options.lifecycle_column or STAGE
    time = () if options.time == "none" else _keys(options.time or TIME)
    start = _keys(options.start) if options.start else ()
    return with_stages(Roles("", _keys(options.activity or ACTIVITY), time, start, stage), findings)


def _keys(option: str) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, option.split("+")))) or (option,)


def _utf8_chunks(file: str, encoding: Encoding) -> Iterable[bytes]:
    if encoding.name == "utf-8":
        return log_chunks(file)
    return map(str.encode, decode_chunks(log_chunks(file), file, encoding))


def _check_keys(table: Table, parser: XesParser, findings: Findings) -> None:
    """A key that no event has is a wrong option, not thousands of bad rows."""
    options, roles = findings.options, table.roles
    absent = [
        ("activity", key) for key in roles.activity if key in table.names and _is_blank(table.names[key])
    ]
    for keyword, given, cells in (("time", options.time, table.time), ("start", options.start, table.start)):
        if given and given != "none" and cells is not None and not np.strings.strip(cells).any():
            absent.append((keyword, given))
    if absent and len(table.line):
        keyword, key = absent[0]
        raise _unknown_key("event", key, parser.first_event, keyword, findings)


def _is_blank(column: Names) -> bool:
    return not any(column.values)


def _unknown_key(owner: str, key: str, first: Iterable[str], keyword: str, findings: Findings) -> InputError:
    hints = (
        f"name another with {both_ways(keyword, 'KEY')}",
        f"the first {owner} has {listed(list(first), limit=CHOICES_LISTED) or 'none'}",
    )
    return findings.refusal(UNKNOWN_COLUMN, f"no {owner} has the attribute {quote(key)}", *hints)


def _case_names(names: list[str], lines: list[int], findings: Findings) -> list[str]:
    """Every trace is a case of its own, so it gets a name of its own."""
    cases = [tidy(name) or f"trace {number}" for number, name in enumerate(names, 1)]
    taken = set(cases)
    if len(taken) == len(cases):
        return cases
    uses: dict[str, int] = {}
    repeats = []
    for place, name in enumerate(cases):
        if name in uses:
            repeats.append((lines[place], name))
            while cases[place] in taken:
                uses[name] += 1
                cases[place] = f"{name} ({uses[name]})"
            taken.add(cases[place])
        uses.setdefault(name, 1)
    line, name = repeats[0]
    message = f"an earlier trace is also named {quote(name)}; numbered {counted(len(repeats), 'such trace')}"
    findings.report(REPEATED_CASE, message, line=line)
    return cases
