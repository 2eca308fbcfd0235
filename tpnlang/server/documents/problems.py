"""A document's diagnostics, their JSON form, and which traces only copy a log's case and so do not count."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import NotRequired, TypedDict

from lsprotocol.types import DiagnosticSeverity, DiagnosticTag

from tpnlang.diagnostics.fixes.log_block import log_block_fixes
from tpnlang.diagnostics.precision_codes import UNUSED_STEP
from tpnlang.formats.nets.read import is_foreign
from tpnlang.report.analysis_report import merged
from tpnlang.report.results import LogResult, TraceResult
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.documents.workspace import Locator, named_files
from tpnlang.source.advice import worded_for
from tpnlang.source.diagnostic import Diagnostic, Remark, Severity, Span
from tpnlang.source.files import identity
from tpnlang.syntax.parser import parse

_SEVERITIES: dict[Severity, int] = {
    "error": DiagnosticSeverity.Error.value,
    "warning": DiagnosticSeverity.Warning.value,
    "note": DiagnosticSeverity.Information.value,
}
_Range = dict[str, dict[str, int]]
_NUMBERED = re.compile(r" \(\d+\)$")


class DiagnosticJson(TypedDict):
    range: _Range
    severity: int
    code: str
    source: str
    message: str
    relatedInformation: list[dict[str, object]]
    tags: NotRequired[list[int]]


def diagnostics_of(state: DocumentState) -> Iterator[Diagnostic]:
    """Yields a document's diagnostics. One from another file is moved to where that file is named."""
    file = state.document.file
    imports, reports = None, state.net_reports
    extensions = {w: report.source.name for report in reports if report.source.base for w in report.warnings}
    for diagnostic in merged(state.program.diagnostics, reports):
        if diagnostic.span.file == file:
            yield diagnostic
        elif diagnostic in extensions:
            yield _reported_at(diagnostic, extensions[diagnostic])
        elif diagnostic.severity == "error" or is_foreign(diagnostic.span.file):
            # The warnings of a .tpn file show when it is opened; nobody opens a foreign net here.
            imports = imports or _imports_by_file(state)
            yield _reported_at(diagnostic, imports.get(identity(diagnostic.span.file), Span.at(file)))
    for net in state.program.nets.values():
        if shown := state.precision_of(net):
            for note in shown.notes(state.program):
                yield note if note.span.file == file else _reported_at(note, state.header_of(net))
    for trace in state.traces:
        if trace is not None:
            yield from (trace,) if isinstance(trace, Diagnostic) else trace.diagnostics
    # Two logs may say the same of one deadline.
    yield from dict.fromkeys(
        _of_log(state, source.header, diagnostic)
        for source, log in zip(state.program.logs, state.logs, strict=True)
        if log is not None
        for diagnostic in ((log,) if isinstance(log, Diagnostic) else log.diagnostics)
    )


def _of_log(state: DocumentState, header: Span, diagnostic: Diagnostic) -> Diagnostic:
    if block := state.block_at(header.line):
        diagnostic = diagnostic._replace(fixes=(*diagnostic.fixes, *log_block_fixes(block, diagnostic)))
    return diagnostic if diagnostic.span.file == header.file else _reported_at(diagnostic, header)


def _reported_at(diagnostic: Diagnostic, span: Span) -> Diagnostic:
    cause = diagnostic.span
    place = PurePath(cause.file).name + (f":{cause.line}" if cause != Span.at(cause.file) else "")
    remarks = (Remark(cause, diagnostic.caption or "here"), *diagnostic.remarks)
    return diagnostic._replace(
        span=span, message=f"{place}: " + diagnostic.message, caption="", remarks=remarks
    )


def _imports_by_file(state: DocumentState) -> dict[str, Span]:
    """For each imported file, the document's own import that leads to it."""
    texts = {identity(file): (text, file) for file, text in state.program.texts.items()}
    found: dict[str, Span] = {}
    queue = list(named_files(state.tree, "import"))
    for file, span in queue:
        if (key := identity(file)) in texts and key not in found:
            found[key] = span
            if not is_foreign(file):
                queue += ((further, span) for further, _ in named_files(parse(*texts[key]), "import"))
    return found


def diagnostic_json(diagnostic: Diagnostic, locator: Locator) -> DiagnosticJson:
    headline = diagnostic.message + (f" ({diagnostic.caption})" if diagnostic.caption else "")
    wired: DiagnosticJson = {
        "range": _range(diagnostic.span, locator),
        "severity": _SEVERITIES[diagnostic.severity],
        "code": diagnostic.code.name,
        "source": "tpn",
        "message": "\n".join(worded_for("editor", each) for each in (headline, *diagnostic.hints)),
        "relatedInformation": [
            {
                "location": {"uri": locator.resolve(span.file)[0], "range": _range(span, locator)},
                "message": words,
            }
            for span, words in diagnostic.remarks
        ],
    }
    # With a remark, the step is written in another file, and this line only imports it.
    if diagnostic.code == UNUSED_STEP and not diagnostic.remarks:
        wired["severity"], wired["tags"] = DiagnosticSeverity.Hint.value, [DiagnosticTag.Unnecessary.value]
    return wired


def _range(span: Span, locator: Locator) -> _Range:
    _, lines = locator.resolve(span.file)
    line, character, end_line, end_character = lines.corners(span)
    return {
        "start": {"line": line, "character": character},
        "end": {"line": end_line, "character": end_character},
    }


def without_copies(traces: Sequence[TraceResult], logs: Sequence[LogResult]) -> list[TraceResult]:
    """Drops each trace that has the net, name and events of a log's case, so that it counts once."""
    names = [(each.trace.name, _NUMBERED.sub("", each.trace.name)) for each in traces]
    wanted, kept = {name for both in names for name in both}, dict(enumerate(traces))
    for log in logs if traces else ():
        events, net = log.alignment.log, log.source.net.net
        cases = {name: case for case, name in enumerate(events.cases) if name in wanted}
        for number, each in list(kept.items()):
            originals = (events.trace(cases[name], net) for name in names[number] if name in cases)
            if each.net == net and any(
                Counter(each.trace.events) == Counter(case.events) for case in originals
            ):
                del kept[number]
    return list(kept.values())
