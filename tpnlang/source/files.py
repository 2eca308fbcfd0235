"""Reading files under limits, writing them whole or not at all, and telling if two names are of one file."""

import os
import stat
import time
import unicodedata
import zlib
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO

from tpnlang.source.codes import FILE_TOO_LARGE, UNREADABLE_FILE, UNWRITABLE_FILE, refusal
from tpnlang.source.diagnostic import InputError
from tpnlang.source.limits import MEGABYTE, MODEL_BYTES, PACKING_RATIO
from tpnlang.source.progress import report_progress
from tpnlang.source.text import Decoded, decode, quote_path

CHUNK_BYTES = MEGABYTE
_RATIO_COUNTS_FROM = 16 * MEGABYTE
_GZIP_MARK = b"\x1f\x8b"
_GZIP_HEADER = 16
_PACKED_STEP = 1 << 16
_PAUSES = (0.02, 0.1, 0.3, 0.6)


def read_text(file: str) -> Decoded:
    """A model file, decoded."""
    return decode(read_bytes(file, MODEL_BYTES), file)


def read_bytes(file: str, limit: int) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    return b"".join(read_chunks(file, limit))


def read_chunks(file: str, limit: int, stage: str = "") -> Iterator[bytes]:
    """Like `read_bytes`, a megabyte at a time. Given a `stage`, it reports its progress."""
    try:
        # Asked before opening, since opening a pipe waits for a writer.
        _check_readable(file, status := Path(file).stat(), limit)
        with Path(file).open("rb") as stream:
            for chunk in stream_chunks(stream, file, limit):
                if stage:
                    report_progress(stage, stream.tell(), status.st_size)
                yield chunk
    except FileNotFoundError:
        has_escapes = not set(file).isdisjoint("\n\r\t")
        hints = (
            ("in quotes, `\\n`, `\\r` and `\\t` are escapes: write a path with `/`",) if has_escapes else ()
        )
        raise refusal(UNREADABLE_FILE, file, f"there is no file {quote_path(file)}", *hints) from None
    except (OSError, ValueError) as error:
        raise refusal(UNREADABLE_FILE, file, f"cannot read {quote_path(file)}: {_reason(error)}") from None


def _check_readable(file: str, status: os.stat_result, limit: int) -> None:
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
        raise refusal(UNREADABLE_FILE, file, f"{quote_path(file)} is {kind}, not a file")
    if status.st_size > limit:
        raise _too_large(file, "holds", limit)


def _too_large(file: str, verb: str, limit: int) -> InputError:
    size = f"{limit // MEGABYTE:,} MB" if limit >= MEGABYTE else f"{limit:,} bytes"
    return refusal(FILE_TOO_LARGE, file, f"{quote_path(file)} {verb} more than the limit of {size}")


def stream_chunks(stream: IO[bytes], file: str, limit: int, unpack: bool = True) -> Iterator[bytes]:
    """Like `read_chunks`, from a stream that need not seek."""
    first = stream.read(CHUNK_BYTES)
    chunks: Iterable[bytes] = chain([first] if first else [], iter(partial(stream.read, CHUNK_BYTES), b""))
    packed, total = unpack and first.startswith(_GZIP_MARK), 0
    for chunk in _unpack(chunks, file) if packed else chunks:
        total += len(chunk)
        if total > limit:
            raise _too_large(file, "unpacks to" if packed else "holds", limit)
        yield chunk


def unpacked_limit(packed_bytes: int) -> int:
    return max(_RATIO_COUNTS_FROM, PACKING_RATIO * packed_bytes)


def too_tightly_packed(file: str) -> InputError:
    message = f"{quote_path(file)} unpacks to more than the limit of {PACKING_RATIO} times its size"
    return refusal(FILE_TOO_LARGE, file, message, "if it is genuine, unpack it first")


def _unpack(chunks: Iterable[bytes], file: str) -> Iterator[bytes]:
    """Unpacks gzip data, in steps large enough for another thread to work meanwhile."""
    unpacker, taken, total, held = None, 0, 0, b""
    pieces = (chunk[at : at + _PACKED_STEP] for chunk in chunks for at in range(0, len(chunk), _PACKED_STEP))
    try:
        for piece in pieces:
            taken += len(piece)
            # A file may hold several streams, and zeros after each.
            while piece := piece if unpacker else piece.lstrip(b"\0"):
                unpacker = unpacker or zlib.decompressobj(zlib.MAX_WBITS + _GZIP_HEADER)
                held += unpacker.decompress(piece, CHUNK_BYTES - len(held))
                piece = unpacker.unused_data if unpacker.eof else unpacker.unconsumed_tail
                unpacker = None if unpacker.eof else unpacker
                if len(held) == CHUNK_BYTES:
                    total += len(held)
                    if total > unpacked_limit(taken):
                        raise too_tightly_packed(file)
                    yield held
                    held = b""
    except zlib.error:
        raise refusal(UNREADABLE_FILE, file, f"the gzip file {quote_path(file)} is damaged") from None
    if unpacker:
        raise refusal(UNREADABLE_FILE, file, f"the gzip file {quote_path(file)} is cut short")
    if held:
        yield held


def write_atomic(file: str, data: bytes | Iterable[bytes]) -> None:
    """Replaces the file in one step. It keeps its permissions, and a symbolic link stays a link."""
    chunks = [data] if isinstance(data, bytes) else data
    try:
        status = Path(file).stat() if Path(file).exists() else None
        if status is None or stat.S_ISREG(status.st_mode):
            _replace(Path(os.path.realpath(file)), chunks, status)
        else:
            # Renaming over /dev/null or a pipe would destroy it. A folder fails here, in plain words.
            with Path(file).open("wb") as stream:
                stream.writelines(chunks)
    except BrokenPipeError:
        raise
    except (OSError, ValueError) as error:
        reason = "its folder does not exist" if isinstance(error, FileNotFoundError) else _reason(error)
        raise refusal(UNWRITABLE_FILE, file, f"cannot write {quote_path(file)}: {reason}") from None


def _replace(target: Path, chunks: Iterable[bytes], old: os.stat_result | None) -> None:
    if old is not None and not os.access(target, os.W_OK):
        raise PermissionError("it is read-only")
    draft = target.with_name(f".tpn-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb", buffering=CHUNK_BYTES) as stream:
            if old is not None:
                _inherit(draft, old)
            stream.writelines(chunks)
            stream.flush()
            os.fsync(stream.fileno())
        _move(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _move(draft: Path, target: Path) -> None:
    """Renames the draft over the target, with retries on Windows, where a virus scanner may have it open."""
    for pause in _PAUSES if os.name == "nt" else ():
        with suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(pause)
    try:
        draft.replace(target)
    except PermissionError:
        if os.name == "nt":
            raise PermissionError("another program has it open") from None
        raise


def _inherit(draft: Path, old: os.stat_result) -> None:
    if hasattr(os, "chown"):
        with suppress(PermissionError):
            os.chown(draft, old.st_uid, old.st_gid)
    draft.chmod(stat.S_IMODE(old.st_mode))


def _reason(error: Exception) -> str:
    words = error.strerror if isinstance(error, OSError) and error.strerror else str(error)
    return words[:1].lower() + words[1:]


def rewrite_file(file: str, content: bytes) -> None:
    """Replaces a file's content, and gzips it if the file was gzipped."""
    with Path(file).open("rb") as stream:
        was_packed = stream.read(len(_GZIP_MARK)) == _GZIP_MARK
    write_atomic(file, packed([content]) if was_packed else content)


def packed(chunks: Iterable[bytes], level: int = zlib.Z_DEFAULT_COMPRESSION) -> Iterator[bytes]:
    """The chunks as gzip, with no date in its header, so that equal content gives equal files."""
    packer = zlib.compressobj(level, wbits=zlib.MAX_WBITS + _GZIP_HEADER)
    yield from map(packer.compress, chunks)
    yield packer.flush()


def identity(file: str) -> str:
    """A key that is the same for every spelling of one path, also after the file is replaced or deleted."""
    try:
        return _folded(os.path.normcase(os.path.realpath(file)))
    except (OSError, ValueError):
        return file


def storage_identity(file: str) -> Hashable:
    """Like `identity`, but also the same for hard links and mounts. It holds until the file is replaced."""
    try:
        status = os.stat(file)  # noqa: PTH116
    except (OSError, ValueError):
        return identity(file)
    # Some network drives number no files.
    return (status.st_dev, status.st_ino) if status.st_ino else identity(file)


def _folded(path: str) -> str:
    """The path in lower case with composed accents, in each folder that ignores the difference (macOS)."""
    if path == _plain(path):
        return path
    folder, name = os.path.split(path)
    if not name:
        return path
    folder = _folded(folder)
    given, plain = (os.path.join(folder, spelling) for spelling in (name, _plain(name)))  # noqa: PTH118
    if given == plain:
        return given
    return (
        plain if (_same_entry(given, plain) if os.path.lexists(given) else _ignores_case(folder)) else given
    )


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name.lower())


def _ignores_case(folder: str) -> bool:
    """Whether a folder ignores case, judged by the nearest existing name with letters, at it or above it."""
    above, name = os.path.split(folder)
    if name != name.swapcase() and os.path.lexists(folder):
        return _same_entry(folder, os.path.join(above, name.swapcase()))  # noqa: PTH118
    return bool(name) and _ignores_case(above)


def _same_entry(one: str, other: str) -> bool:
    try:
        return os.path.samestat(os.lstat(one), os.lstat(other))
    except OSError:
        return False
