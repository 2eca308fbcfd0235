"""Streams the bytes of a log from a file or standard input, within the limits on size."""

import io
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from tpnlang.formats.logs.options import option_usage
from tpnlang.formats.logs.paths import StandardInput
from tpnlang.formats.logs.raw_log import RawLog
from tpnlang.formats.logs.reading_context import ReadingContext
from tpnlang.source.codes import FILE_TOO_LARGE, UNREADABLE_FILE, refusal
from tpnlang.source.diagnostic import Diagnostic, InputError
from tpnlang.source.files import read_chunks, stream_chunks
from tpnlang.source.limits import LOG_BYTES, LOG_LINE_BYTES, MEGABYTE
from tpnlang.source.text import Encoding

_Item = TypeVar("_Item")
READING = "reading the log"
_READ_AHEAD = 3


class ByteSource(NamedTuple):
    """A file, a member of an archive, or standard input."""

    name: str
    chunks: Callable[[], Iterator[bytes]]
    """Streams the bytes from the start on each call, unpacking them if they are gzipped."""
    stored_bytes: Callable[[], int]
    """Returns the size before unpacking, which bounds the size after it."""


class LogPart(NamedTuple):
    """A file, sheet or member that holds some of a log."""

    file: str
    within: tuple[str, ...]
    """Where the part lies in the file, such as ("member", "a.xlsx", "sheet", "March")."""
    read: Callable[[ReadingContext], RawLog]


def byte_source(file: str) -> ByteSource:
    if not isinstance(file, StandardInput):
        return ByteSource(
            file, partial(read_chunks, file, LOG_BYTES, READING), lambda: Path(file).stat().st_size
        )
    if file.data is None:
        if sys.stdin is None or sys.stdin.isatty():
            raise refusal(
                UNREADABLE_FILE, file, "`-` reads the log from standard input, but nothing is piped in"
            )
        file.data = b"".join(stream_chunks(sys.stdin.buffer, file, LOG_BYTES, unpack=False))
    data = file.data
    return ByteSource(file, lambda: stream_chunks(io.BytesIO(data), file, LOG_BYTES), data.__len__)


def read_ahead(items: Iterator[_Item]) -> Iterator[_Item]:
    """Yields the items while a second thread makes the next ones, as zlib and numpy release the GIL."""
    from queue import SimpleQueue
    from threading import Thread

    made: SimpleQueue[list[_Item] | BaseException] = SimpleQueue()
    wanted: SimpleQueue[bool] = SimpleQueue()

    def make() -> None:
        try:
            while wanted.get():
                made.put([next(items)])
        except BaseException as error:
            made.put(error)

    for _ in range(_READ_AHEAD):
        wanted.put(True)
    thread = Thread(target=make, daemon=True)
    thread.start()
    try:
        while isinstance(item := made.get(), list):
            wanted.put(True)
            yield item[0]
        thread.join()  # It is about to end, and must be gone before workers are forked.
        if not isinstance(item, StopIteration):
            raise item
    finally:
        wanted.put(False)


def too_long_error(findings: ReadingContext, what: str, line: int) -> InputError:
    message = f"{what} is longer than the limit of {LOG_LINE_BYTES // MEGABYTE} MB"
    return findings.refusal(FILE_TOO_LARGE, message, line=line)


def use_encoding(encoding: Encoding, findings: ReadingContext) -> None:
    findings.choices["encoding"] = encoding.name
    findings.diagnostics += map(with_encoding_hint, encoding.notes)
    findings.count("guessed_encodings", len(encoding.notes))


def with_encoding_hint(diagnostic: Diagnostic) -> Diagnostic:
    hint = "or name its encoding, as in " + option_usage("encoding", "cp1250", ("cp1252", "cp1250"))
    return diagnostic._replace(hints=(*diagnostic.hints, hint))
