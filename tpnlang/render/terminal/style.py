"""What a terminal can show: colours, line-drawing characters, and other people's text."""

import os
import shutil
import unicodedata
from typing import NamedTuple, TextIO

from tpnlang.source.console import enable_colour

_COLOURS = {
    "error": "1;31",
    "warning": "1;33",
    "note": "1;36",
    "good": "1;32",
    "frame": "34",
    "strong": "1",
    "faint": "2",
}
_ASCII_STAND_INS = {"┌": "-", "─": "-", "│": "|", "·": ":", "…": "...", "−": "-", "→": "->"}
_DIRECTION_CONTROLS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
_TAB = " " * 4


class Style(NamedTuple):
    colour: bool = False
    encoding: str = "utf-8"
    columns: int | None = None
    """The width of the terminal; None for a pipe or a file."""

    @staticmethod
    def for_stream(stream: TextIO) -> "Style":
        wanted = stream.isatty() and os.environ.get("TERM") != "dumb" and enable_colour(stream)
        forced = os.environ.get("FORCE_COLOR", "") not in ("", "0")
        colour = (wanted or forced) and not os.environ.get("NO_COLOR")
        columns = shutil.get_terminal_size().columns if stream.isatty() else None
        return Style(colour, stream.encoding or "utf-8", columns)

    def paint(self, role: str, text: str) -> str:
        return f"\x1b[{_COLOURS[role]}m{text}\x1b[0m" if self.colour and text else text

    def safe(self, text: str) -> str:
        """The text as it will appear: no control characters, and nothing that the encoding lacks."""
        if text.isascii() and text.isprintable():
            return text
        return "".join(map(self._safe_character, text))

    def _safe_character(self, character: str) -> str:
        if character == "\t":
            return _TAB
        if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") or character in _DIRECTION_CONTROLS:
            return ascii(character)[1:-1]
        try:
            character.encode(self.encoding)
        except UnicodeEncodeError:
            return _ASCII_STAND_INS.get(character) or ascii(character)[1:-1]
        return character


def width(safe_text: str) -> int:
    """Returns the number of columns that a text takes on a terminal."""
    if safe_text.isascii():
        return len(safe_text)
    from wcwidth import wcswidth

    return int(wcswidth(safe_text))
