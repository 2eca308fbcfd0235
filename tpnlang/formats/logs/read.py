"""Reads an event log. Its content, not its name, says which format it has."""

from contextlib import suppress
from functools import partial

import numpy as np

from tpnlang.formats.codes import BAD_XML
from tpnlang.formats.logs.codes import NOT_A_LOG
from tpnlang.formats.logs.containers.file_bytes import (
    READING,
    ByteSource,
    LogPart,
    byte_source,
    with_encoding_hint,
)
from tpnlang.formats.logs.events.assemble import assemble, with_reread
from tpnlang.formats.logs.events.join_files import joined_parts
from tpnlang.formats.logs.options import LogOptions
from tpnlang.formats.logs.paths import is_log_name, log_files
from tpnlang.formats.logs.raw_log import RawLog
from tpnlang.formats.logs.reading_context import LoadedLog, ReadingContext
from tpnlang.formats.logs.wrong_file_kinds import wrong_kind_message
from tpnlang.formats.xml import declared_encoding, refuse_web_page
from tpnlang.model.log import WantedAttributes
from tpnlang.model.net import Net
from tpnlang.source.codes import BAD_ENCODING, FILE_TOO_LARGE
from tpnlang.source.diagnostic import InputError
from tpnlang.source.phrases import series
from tpnlang.source.progress import report_progress
from tpnlang.source.text import detect_encoding, evident_encoding

__all__ = ["LoadedLog", "read_log"]

_ZIP, _OFFICE, _PARQUET = (b"PK\x03\x04", b"PK\x05\x06"), b"\xd0\xcf\x11\xe0", b"PAR1\x15"
_XML_OPENINGS = ("<?", "<!", "<log", "<html")
_OPENING_BYTES = 1 << 16
_FILES_NAMED = 5
_SCRATCH_BYTES = 8 << 20


def read_log(
    file: str, options: LogOptions, attributes: WantedAttributes = (), net: Net | None = None
) -> LoadedLog:
    """Reads the log in a file, or in all that a pattern matches, and raises InputError if it cannot.

    `attributes` names the further columns to keep. The labels of `net` guide detection and warnings.
    """
    findings = ReadingContext(file, options, attributes, net)
    report_progress(READING)
    try:
        # After freeing a block this large, glibc reuses smaller ones instead of faulting them in anew.
        np.empty(_SCRATCH_BYTES, np.uint8)
        parts = [part for each in log_files(file) for part in _parts(byte_source(each), each, findings)]
        loaded = assemble(joined_parts(_tables(parts, findings), findings), findings, file)
    except InputError as error:
        if error.diagnostic.code == BAD_ENCODING:
            raise InputError(with_encoding_hint(error.diagnostic)) from None
        raise
    except MemoryError:
        raise findings.refusal(FILE_TOO_LARGE, "the log does not fit in the memory at hand") from None
    return with_reread(loaded, partial(read_log, file, options, net=net), attributes)


def _tables(parts: list[LogPart], findings: ReadingContext) -> list[RawLog]:
    """Reads each part. The choices list every way in which a part was read."""
    tables, choices = [], dict[str, dict[str, None]]()
    findings.files, several_files = [], len({part.file for part in parts}) > 1
    for part in parts:
        findings.files.append("/".join([part.file, *part.within[1::2]]) if len(parts) > 1 else part.file)
        findings.choices = dict(zip(part.within[::2], part.within[1::2], strict=True))
        tables.append(part.read(findings))
        if several_files:
            findings.choices = {"files": part.file} | findings.choices
        for keyword, value in findings.choices.items():
            choices.setdefault(keyword, {})[value] = None
    findings.choices = {keyword: _short_series(list(values)) for keyword, values in choices.items()}
    return tables


def _short_series(values: list[str]) -> str:
    more = len(values) - _FILES_NAMED
    return series([*values[:_FILES_NAMED], f"{more:,} more"] if more > 0 else values)


def _parts(
    content: ByteSource, name: str, findings: ReadingContext, in_archive: bool = False
) -> list[LogPart]:
    """Lists the parts of a log that a file or an archive member, called `name`, holds."""
    findings.files = [content.name]
    head = next(content.chunks(), b"")
    if name.lower().removesuffix(".gz").endswith((".tpn", ".net")):
        raise findings.refusal(NOT_A_LOG, "this is not an event log but a model")
    if not head.startswith((*_ZIP, _OFFICE, _PARQUET)):
        return [LogPart(content.name, (), partial(_read_text, content, name, head[:_OPENING_BYTES]))]
    from tpnlang.formats.logs.containers.zip_archive import ZipArchive
    from tpnlang.formats.logs.tabular.choose_tables import choose_sheets_or_members
    from tpnlang.formats.logs.tabular.sheet_reader import read_parquet, workbook_parts

    if head.startswith(_PARQUET):
        return [LogPart(content.name, (), partial(read_parquet, content))]
    archive = ZipArchive(content) if head.startswith(_ZIP) else None
    if archive is None or archive.is_workbook:
        return workbook_parts(content, archive.data if archive else b"".join(content.chunks()), findings)
    if in_archive:
        raise findings.refusal(NOT_A_LOG, "this archive holds another archive", "unpack it first")
    members = archive.members
    chosen = choose_sheets_or_members(
        "member",
        members,
        lambda m: len(members) == 1 or _likelihood(archive.content(m), m, findings),
        findings,
    )
    return [
        part._replace(within=("member", member, *part.within))
        for member in chosen
        for part in _parts(archive.content(member), member, findings, in_archive=True)
    ]


def _likelihood(content: ByteSource, name: str, findings: ReadingContext) -> int:
    """Scores how likely a member of an archive is to be a log."""
    from tpnlang.formats.logs.tabular.choose_tables import ANY_TABLE, LIKELY_LOG, log_likeness
    from tpnlang.formats.logs.tabular.csv_reader import csv_layout

    plain = name.lower().removesuffix(".gz")
    if plain.rpartition("/")[2].startswith("readme."):
        return 0
    if not plain.endswith((".csv", ".tsv", ".txt", ".xml")):
        return LIKELY_LOG if is_log_name(name) else 0
    with suppress(InputError):
        head = next(content.chunks(), b"")
        if plain.endswith(".xml"):
            return LIKELY_LOG if b"<log" in head and b"<trace" in head else 0
        encoding = detect_encoding([head], content.name, "latin-1")
        score = log_likeness(csv_layout(content, encoding, findings.for_trial()), findings)
        return score if score == LIKELY_LOG or is_log_name(name) else 0
    return ANY_TABLE if is_log_name(name) else 0


def _read_text(content: ByteSource, name: str, head: bytes, findings: ReadingContext) -> RawLog:
    file, given = findings.file, findings.options.encoding
    evident = None if head.startswith((b"SQLite format", b"ARROW1")) else evident_encoding(head, file)
    opening = head.decode(evident.name if evident else "latin-1", "replace").lstrip("\ufeff \t\r\n")
    if words := wrong_kind_message(opening):
        raise findings.refusal(NOT_A_LOG, *words)
    is_xml = opening.startswith("<") and (
        ".csv" not in name.lower() or opening[:5].lower().startswith(_XML_OPENINGS)
    )
    if is_xml:
        from tpnlang.formats.logs.xes.reader import read_xes as read

        refuse_web_page(opening, file)
    else:
        from tpnlang.formats.logs.tabular.csv_reader import read_csv as read
    # Detection reads the whole file, so it waits until UTF-8 has failed.
    assumed = given or (declared_encoding(head) if is_xml else None) or "utf-8"
    encoding, forget = detect_encoding([head], file, assumed), findings.checkpoint()
    try:
        return read(content, encoding, findings)
    except InputError as error:
        if encoding.name != "utf-8" or (error.diagnostic.code != BAD_XML if is_xml else given):
            raise
        # An editor that saves XML in a code page leaves the declaration as it was.
        actual = detect_encoding(content.chunks(), file)
        if actual.name == "utf-8" or given:
            raise
    forget()
    return read(content, actual, findings)
