"""SARIF 2.1.0, for code review."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from urllib.parse import quote

from tpnlang.render.json_report import JsonObject, encode, json_array
from tpnlang.report.records import Report
from tpnlang.report.streams import all_diagnostics
from tpnlang.source.diagnostic import Code, Diagnostic
from tpnlang.source.span import Span

_SCHEMA = "https://json.schemastore.org/sarif-2.1.0.json"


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
    yield from json_array(map(result, all_diagnostics(report, summary)))
    yield f',\n "tool": {encode({"driver": {"name": "tpn", "rules": list(map(_rule, rules))}})}}}]}}\n'


def _message(text: str) -> JsonObject:
    """A name such as `[a](b)` must not turn into a link."""
    return {"text": text.replace("](", "\\](")}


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
    """Relative to the working folder where it can be, as code review wants."""
    path = Path(file)
    if path.is_absolute():
        if not path.is_relative_to(Path.cwd()):
            return path.as_uri()
        path = path.relative_to(Path.cwd())
    return quote(path.as_posix(), errors="surrogateescape")


def _rule(code: Code) -> JsonObject:
    return {
        "id": code.name,
        "shortDescription": {"text": code.name.replace("-", " ").capitalize()},
        "fullDescription": {"text": code.what},
        "help": {"text": code.fix},
        "defaultConfiguration": {"level": code.severity},
    }
