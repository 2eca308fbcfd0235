"""Converts between spans and the client's positions, and between file names and URIs.

A span counts code points from 1, and the client counts units of its own encoding from 0.
"""

import os
import re
from bisect import bisect_right
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from lsprotocol import types

from tpnlang.source.diagnostic import Span
from tpnlang.source.files import identity
from tpnlang.syntax.parser import with_line_feeds

_UNITS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}
"""The codec of each position encoding, and its bytes in one unit."""
_DRIVE = re.compile(r"/([A-Za-z]:)")


class Cursor(NamedTuple):
    """A line and a column, counted from 1 as in a span."""

    line: int
    column: int


class ClientLines:
    """A text's lines and the client's positions in them. Only LF, CRLF and CR end a line, unlike in pygls."""

    def __init__(self, text: str, encoding: str) -> None:
        # A byte-order mark is wider, in UTF-8, than the space that the parser sees in its place.
        mark = "\ufeff" if text.startswith("\ufeff") else ""
        self._lines = (mark + with_line_feeds(text)[len(mark) :]).split("\n")
        self._codec, self._unit = _UNITS[encoding]

    def __len__(self) -> int:
        return len(self._lines)

    def text(self, line: int) -> str:
        return self._lines[line - 1] if 0 < line <= len(self._lines) else ""

    def width(self, text: str) -> int:
        return len(text) if text.isascii() else len(text.encode(self._codec, "surrogatepass")) // self._unit

    def locate(self, line: int, column: int) -> tuple[int, int]:
        """The client's line and character. Whatever lies past the end of the text is at its end."""
        if line > len(self._lines):
            line, column = len(self._lines), len(self._lines[-1]) + 1
        text = self.text(line)
        return line - 1, min(column - 1, len(text)) if text.isascii() else self.width(text[: column - 1])

    def corners(self, span: Span) -> tuple[int, int, int, int]:
        """Where the span starts and ends. A save asks this of every diagnostic."""
        _, line, column, end_line, end_column = span
        if 0 < line == end_line <= len(self._lines):
            text = self._lines[line - 1]
            if text.isascii() and column <= end_column <= len(text) + 1:
                return line - 1, column - 1, line - 1, end_column - 1
        return (*self.locate(line, column), *self.locate(end_line, end_column))

    def position(self, line: int, column: int) -> types.Position:
        return types.Position(*self.locate(line, column))

    def end_of(self, line: int) -> types.Position:
        return self.position(line, len(self.text(line)) + 1)

    def range(self, span: Span) -> types.Range:
        return types.Range(
            self.position(span.line, span.column), self.position(span.end_line, span.end_column)
        )

    def cursor(self, position: types.Position) -> Cursor:
        if position.line >= len(self._lines):
            return Cursor(len(self._lines), len(self._lines[-1]) + 1)
        text = self._lines[position.line]
        if text.isascii():
            return Cursor(position.line + 1, min(position.character, len(text)) + 1)
        ends = list(accumulate(map(self.width, text)))
        return Cursor(position.line + 1, bisect_right(ends, position.character) + 1)

    def edited(self, replaced: types.Range, new_text: str) -> str:
        """The text after an edit, with LF line ends."""
        start, end = self.cursor(replaced.start), self.cursor(replaced.end)
        before = [*self._lines[: start.line - 1], self.text(start.line)[: start.column - 1]]
        after = [self.text(end.line)[end.column - 1 :], *self._lines[end.line :]]
        return "\n".join(before) + new_text + "\n".join(after)


def file_of(uri: str) -> str:
    """Returns the file that a URI names. A buffer that is no file goes by its URI."""
    parts = urlsplit(uri)
    if parts.scheme != "file":
        return uri
    path = unquote(parts.path, errors="surrogateescape")
    if parts.netloc not in ("", "localhost"):
        path = f"//{parts.netloc}{path}"
    elif drive := _DRIVE.match(path):
        path = ("" if os.name == "nt" else "/") + drive[1].lower() + path[drive.end() :]
    return os.path.normpath(path)


def key_of(uri: str) -> str:
    """Returns a key that is the same for every spelling of one file's URI."""
    return identity(file_of(uri))


def uri_of(file: str) -> str:
    return Path(file).absolute().as_uri()
