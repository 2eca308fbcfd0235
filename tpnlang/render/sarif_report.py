"""SARIF 2.1.0, for code review."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from pathlib import Path
from urllib.parse import quote

from tpnlang.diagnostics.codes import RESULTS_LEFT_OUT
from tpnlang.render.json_report import JsonObject, encode, json_array, json_item, summary_object
from tpnlang.report.results import Report
from tpnlang.report.streams import all_diagnostics
from tpnlang.source.diagnostic import Code, Diagnostic, Span

_SCHEMA = "https://json.schemastore.org/sarif-2.1.0.json"
MOST_RESULTS = 25_000
"""GitHub refuses a run with more results than this."""


def sarif_report(report: Report, summary: bool = False) -> Iterator[str]:
    rules: dict[Code, int] = {}
    uri = lru_cache(maxsize=None)(_uri)

    def location(span: Span) -> JsonObject:
        return {"physicalLocation": {"artifactLocation": {"uri": uri(span.file)}, "region": _region(span)}}

    def result(diagnostic: Diagnostic) -> JsonObject:
        return {
            "ruleId": diagnostic.code.name,
            "ruleIndex": rules.setdefault(diagnostic.code, len(rules)),
            "level": diagnostic.severity,
            "message": _message("\n".join((diagnostic.message, *diagnostic.hints))),
            "locations": [location(diagnostic.span)],
            "relatedLocations": [
                {"id": index, **location(span), "message": _message(text)}
                for index, (span, text) in enumerate(diagnostic.remarks)
            ],
        }

    yield f'{{"$schema": "{_SCHEMA}", "version": "2.1.0", '
    yield '"runs": [{"columnKind": "unicodeCodePoints",\n "results": '
    diagnostics = all_diagnostics(report, summary)
    kept = list(islice(diagnostics, MOST_RESULTS))
    if next(diagnostics, None) is not None:
        message = f"only the first {MOST_RESULTS - 1:,} results are listed, as code review takes no more"
        kept[-1] = Diagnostic(RESULTS_LEFT_OUT, kept[-1].span, message, hints=(RESULTS_LEFT_OUT.fix,))
    yield from json_array(json_item(result(diagnostic)) for diagnostic in kept)
    notes = [
        {"level": "warning", "descriptor": {"id": each.kind}, "message": _message(f"{name}: {each.text}")}
        for name, tally in report.named_tallies
        for each in tally.caveats
    ]
    invocation = {"executionSuccessful": not report.errors, "toolExecutionNotifications": notes}
    yield f',\n "invocations": [{encode(invocation)}]'
    yield f',\n "properties": {encode({"summary": summary_object(report.summary)})}'
    yield f',\n "tool": {encode({"driver": {"name": "tpn", "rules": list(map(_rule, rules))}})}}}]}}\n'


def _message(text: str) -> JsonObject:
    """Escapes a message, so that `[a](b)` does not turn into a link, nor `{0}` into a placeholder."""
    return {"text": text.replace("](", "\\](").replace("{", "{{").replace("}", "}}")}


def _region(span: Span) -> JsonObject:
    if span == Span.at(span.file, span.line):
        return {"startLine": max(span.line, 1)}
    return {
        "startLine": span.line,
        "startColumn": span.column,
        "endLine": span.end_line,
        "endColumn": span.end_column,
    }


def _uri(file: str) -> str:
    """Returns a file's URI, relative to the working folder where it can be, as code review wants."""
    path = Path(file).absolute()
    path = path.resolve() if ".." in path.parts else path
    if not path.is_relative_to(Path.cwd()):
        return path.as_uri()
    return quote(path.relative_to(Path.cwd()).as_posix(), errors="surrogateescape")


def _rule(code: Code) -> JsonObject:
    return {
        "id": code.name,
        "shortDescription": {"text": code.name.replace("-", " ").capitalize()},
        "fullDescription": _message(code.what),
        "help": _message(code.fix),
        "defaultConfiguration": {"level": code.severity},
    }
