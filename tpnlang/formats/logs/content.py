"""A log file's bytes, under the limits."""

from collections.abc import Iterator

from tpnlang.formats.logs.findings import Findings
from tpnlang.formats.logs.options import both_ways
from tpnlang.source.codes import FILE_TOO_LARGE
from tpnlang.source.diagnostic import Diagnostic, InputError
from tpnlang.source.files import read_chunks
from tpnlang.source.limits import LOG_BYTES, LOG_LINE_BYTES, MEGABYTE
from tpnlang.source.text import Encoding


def log_chunks(file: str) -> Iterator[bytes]:
    return read_chunks(file, LOG_BYTES)


def too_long(findings: Findings, what: str, line: int) -> InputError:
    message = f"{what} is longer than the limit of {LOG_LINE_BYTES // MEGABYTE} MB"
    return findings.refusal(FILE_TOO_LARGE, message, line=line)


def use_encoding(encoding: Encoding, findings: Findings) -> None:
    findings.choices["encoding"] = encoding.name
    findings.diagnostics += map(with_encoding_hint, encoding.notes)


def with_encoding_hint(diagnostic: Diagnostic) -> Diagnostic:
    hint = f"or name its encoding, as in {both_ways('encoding', 'cp1250')}"
    return diagnostic._replace(hints=(*diagnostic.hints, hint))
