"""Names as they are spelt: bare identifiers, and quoted strings with their escapes."""

import re

from tpnlang.source.text import clean_name, quote

_ESCAPES = {"\\": "\\", '"': '"', "n": "\n", "r": "\r", "t": "\t"}
_ESCAPED = {character: "\\" + letter for letter, character in _ESCAPES.items()}
_ESCAPE = re.compile(r"\\(?:u\{([0-9a-fA-F]{1,6})\}|u([0-9a-fA-F]{4})|(.))")


def read_name(text: str) -> str:
    """The name that a word or a string spells. Raises ValueError for an unknown escape."""
    if text[0] != '"':
        return text if text.isascii() else clean_name(text)
    # Cleaning comes first, so that an escape can spell what cleaning would change.
    inner = text[1:-1] if text.isascii() else clean_name(text[1:-1])
    return _ESCAPE.sub(_unescape, inner) if "\\" in inner else inner


def _unescape(match: re.Match[str]) -> str:
    if match[3] in _ESCAPES:
        return _ESCAPES[match[3]]
    if match[3] is None:
        point = int(match[1] or match[2], 16)
        if point <= 0x10FFFF and not 0xD800 <= point <= 0xDFFF:
            return chr(point)
    raise ValueError(f"{quote(match[0])} is not an escape")


def quote_string(name: str) -> str:
    """A name in quotes, such that reading it gives that very name."""
    inner = "".join(_ESCAPED.get(c) or (c if c.isprintable() else _code_point(c)) for c in name)
    if not inner.isascii() and clean_name(inner) != inner:
        inner = "".join(c if c.isascii() else _code_point(c) for c in inner)
    return f'"{inner}"'


def quote_name(name: str) -> str:
    """A name as source text: bare where it can be."""
    bare = name.isidentifier() and name.isprintable() and read_name(name) == name
    return name if bare else quote_string(name)


def _code_point(character: str) -> str:
    return f"\\u{{{ord(character):x}}}"
