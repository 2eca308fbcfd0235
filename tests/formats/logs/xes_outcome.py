"""What the XES parser makes of some bytes, as a plain value. The fuzzer uses it too."""

from tpnlang.formats.logs.findings import Findings
from tpnlang.formats.logs.options import LogOptions
from tpnlang.formats.logs.xes_parse import XesParser
from tpnlang.source.diagnostic import InputError

KEYS = ["concept:name", "time:timestamp"]


def xes_outcome(data, chunk, scan):
    findings = Findings("log.xes", LogOptions())
    chunks = [data[at : at + chunk] for at in range(0, len(data), chunk)]
    traces, events = [], []
    try:
        for batch in XesParser(findings, KEYS[0], KEYS).parse(chunks, scan):
            owners = (batch.event_trace + len(traces)).tolist()
            events += zip(owners, batch.event_lines.tolist(), *batch.values.values(), strict=True)
            traces += zip(batch.names, batch.lines, strict=True)
        findings.settle_bad_rows()
    except InputError as error:
        return error.diagnostic.message, error.diagnostic.span.line
    return traces, events
