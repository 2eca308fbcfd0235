"""Streams the members of a zip archive, within the limits on size."""

import io
import zlib
from collections.abc import Iterator
from functools import partial
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from tpnlang.formats.logs.containers.file_bytes import ByteSource
from tpnlang.source.codes import FILE_TOO_LARGE, UNREADABLE_FILE, refusal
from tpnlang.source.files import stream_chunks, too_tightly_packed, unpacked_limit
from tpnlang.source.limits import LOG_BYTES, MEMBERS
from tpnlang.source.text import quote, quote_path

_DAMAGE = (BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, OSError, OverflowError)
_WORKBOOK_MEMBERS = frozenset(("xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"))
_ENCRYPTED = 1


class ZipArchive:
    def __init__(self, content: ByteSource) -> None:
        self.name = content.name
        self.data = b"".join(content.chunks())
        self._left = min(unpacked_limit(content.stored_bytes()), LOG_BYTES)
        try:
            self._zip = ZipFile(io.BytesIO(self.data))
        except _DAMAGE:
            raise refusal(
                UNREADABLE_FILE,
                self.name,
                f"the zip archive or Excel workbook {quote_path(self.name)} is damaged or cut short",
            ) from None
        entries = self._zip.infolist()
        if len(entries) > MEMBERS:
            message = f"{quote_path(self.name)} has more than the limit of {MEMBERS:,} members"
            raise refusal(FILE_TOO_LARGE, self.name, message)
        # zipfile never gives more than a member declares.
        if sum(entry.file_size for entry in entries) > self._left:
            raise too_tightly_packed(self.name)
        self._entries = {entry.filename: entry for entry in entries}
        self._unpacked: dict[str, int] = {}

    @property
    def is_workbook(self) -> bool:
        return not _WORKBOOK_MEMBERS.isdisjoint(self._entries)

    @property
    def members(self) -> list[str]:
        """The names of the archive's files, without the hidden ones that macOS and Office add."""
        return sorted(
            name
            for name in self._entries
            if (last := name.rpartition("/")[2])
            and not last.startswith((".", "~$"))
            and "__MACOSX" not in name
        )

    def content(self, member: str) -> ByteSource:
        entry = self._entries[member]
        return ByteSource(
            self.name, partial(self._chunks, entry), lambda: min(entry.compress_size, len(self.data))
        )

    def _chunks(self, entry: ZipInfo) -> Iterator[bytes]:
        what = f"the member {quote(entry.filename)} of {quote_path(self.name)}"
        # For other methods, zipfile would unpack a block of any size at once.
        if entry.flag_bits & _ENCRYPTED or entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            fault = (
                "has a password"
                if entry.flag_bits & _ENCRYPTED
                else "is not packed by the usual method, deflate"
            )
            raise refusal(UNREADABLE_FILE, self.name, f"{what} {fault}", "unpack the archive first")
        total = 0
        try:
            with self._zip.open(entry) as stream:
                for chunk in stream_chunks(stream, self.name, LOG_BYTES):
                    # A member may be gzipped in its turn. It counts once, however often it is read.
                    total += len(chunk)
                    self._left -= max(0, total - self._unpacked.get(entry.filename, 0))
                    self._unpacked[entry.filename] = max(total, self._unpacked.get(entry.filename, 0))
                    if self._left < 0:
                        raise too_tightly_packed(self.name)
                    yield chunk
        except _DAMAGE:
            raise refusal(UNREADABLE_FILE, self.name, f"{what} is damaged") from None
