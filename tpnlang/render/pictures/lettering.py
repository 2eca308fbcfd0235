"""Fits text into pictures without knowing the font, by erring on the wide side."""

from unicodedata import combining, east_asian_width

FONT_SIZE = 12
SMALL_FONT_SIZE = 11
_LONGEST_TEXT = 300
_WIDTHS = {
    **dict.fromkeys(" .,:;'!|ijlIJ", 0.32),
    **dict.fromkeys("()[]frt-/", 0.41),
    **dict.fromkeys("mwMW%@…→<>=+&#", 0.95),
}


def text_width(text: str, size: float = FONT_SIZE) -> float:
    return size * sum(_WIDTHS.get(character) or _em_width(character) for character in text)


def shorten(text: str, width: float, size: float = FONT_SIZE) -> str:
    """On one line, and cut with an ellipsis where it is too wide."""
    text = " ".join(text[:_LONGEST_TEXT].split())
    if text_width(text, size) <= width:
        return text
    return text[: _fitting(text, width - size, size)].rstrip() + "…"


def wrap(text: str, width: float, most_lines: int = 3) -> list[str]:
    rest = " ".join(text[:_LONGEST_TEXT].split())
    lines: list[str] = []
    while len(lines) < most_lines - 1 and text_width(rest) > width:
        fitting = _fitting(rest, width, FONT_SIZE)
        cut = max(rest.rfind(" ", 0, fitting + 1), rest.rfind("_", 0, fitting)) + 1 or fitting
        lines.append(rest[:cut].rstrip())
        rest = rest[cut:].lstrip()
    return [*lines, shorten(rest, width)]


def _fitting(text: str, width: float, size: float) -> int:
    for count, character in enumerate(text):
        width -= text_width(character, size)
        if width < 0:
            return count
    return len(text)


def _em_width(character: str) -> float:
    if combining(character):
        return 0
    if east_asian_width(character) in "WF":
        return 1.1
    return 0.72 if character.isupper() else 0.63
