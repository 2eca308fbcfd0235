"""What the XES parser makes of some bytes, as a plain value. The fuzzer uses it too."""

from tpnlang.formats.logs.options import LogOptions
from tpnlang.formats.logs.reading_context import ReadingContext
from tpnlang.formats.logs.text_cells import decode_texts
from tpnlang.formats.logs.xes.fast_scanner import WantedKeys
from tpnlang.formats.logs.xes.parser import XesParser
from tpnlang.source.diagnostic import InputError


def rows(columns, count):
    cells = {key: decode_texts(column) for key, column in columns.items()}
    return [{key: own[row] for key, own in cells.items() if own[row]} for row in range(count)]


def xes_outcome(data, chunk, scan):
    """Returns the outcome of reading some keys, and that of reading all with their types."""
    some = WantedKeys(["concept:name"], ["concept:name", "time:timestamp"])
    return [_outcome(data, chunk, scan, keys) for keys in (some, some._replace(all=True, types=True))]


def _outcome(data, chunk, scan, keys):
    findings = ReadingContext("log.xes", LogOptions())
    chunks = [data[at : at + chunk] for at in range(0, len(data), chunk)]
    traces, events, names = [], [], set()
    try:
        for batch in XesParser(findings, keys).parse(chunks, scan):
            owners = (batch.event_trace + len(traces)).tolist()
            events += zip(
                owners, batch.event_lines.tolist(), rows(batch.event_values, len(owners)), strict=True
            )
            traces += zip(batch.lines.tolist(), rows(batch.trace_values, len(batch.lines)), strict=True)
            names |= batch.names
        findings.settle_bad_rows()
    except InputError as error:
        return error.diagnostic.message, error.diagnostic.span.line
    return traces, events, names
