"""Streams the bytes of a log from a file or standard input, within the limits on size."""

import io
import sys
from collections import deque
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
_Result = TypeVar("_Result")
READING = "reading the log"
_READ_AHEAD = 2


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
    """Yields the items while a second thread makes the next ones."""
    return map_ahead(lambda item: item, items, threads=1)


def map_ahead(
    function: Callable[[_Item], _Result], items: Iterator[_Item], threads: int
) -> Iterator[_Result]:
    """Does what `map` does, a few items ahead and in other threads, as zlib and numpy release the GIL."""
    from queue import SimpleQueue
    from threading import Lock, Thread

    # Each result is asked for with a queue of its own, which keeps the results in order.
    wanted: SimpleQueue[SimpleQueue[list[_Result] | BaseException] | None] = SimpleQueue()
    awaited: deque[SimpleQueue[list[_Result] | BaseException]] = deque()
    turn = Lock()

    def work() -> None:
        while True:
            try:
                with turn:
                    if (result := wanted.get()) is None:
                        return
                    item = next(items)
                result.put([function(item)])
            except BaseException as error:
                if result is not None:
                    result.put(error)

    workers = [Thread(target=work, daemon=True) for _ in range(threads)]
    try:
        for worker in workers:
            worker.start()
        while True:
            while len(awaited) < threads + _READ_AHEAD:
                awaited.append(SimpleQueue())
                wanted.put(awaited[-1])
            if not isinstance(made := awaited.popleft().get(), list):
                break
            yield made[0]
    finally:
        for _ in workers:
            wanted.put(None)
    for worker in workers:
        worker.join()  # It is about to end, and must be gone before the process forks.
    if not isinstance(made, StopIteration):
        raise made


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
