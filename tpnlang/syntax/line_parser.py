"""Parses one line into statements. A brace ends a statement, so a short block may stand on one line."""

from collections.abc import Hashable
from typing import Generic, NamedTuple, TypeVar

from tpnlang.syntax.grammar import Lexeme, StatementShape, expected_after, parse_shape, scan, unknown_roles
from tpnlang.syntax.tree import Context, StatementKind, Token

_CacheKey = TypeVar("_CacheKey", bound=Hashable)
_CacheValue = TypeVar("_CacheValue")

_BLOCK_KINDS: dict[StatementKind, Context] = {
    "net": "net",
    "trace": "trace",
    "log": "log",
    "calendar": "calendar",
}
_MOST_PARTS = 20
"""The most statements read from one line. A valid line has at most five, so the rest hide no first error."""


class SizedCache(Generic[_CacheKey, _CacheValue]):
    """A cache bounded by the size of what it holds, since one entry may be a line or a whole trace.

    It has two generations: when the young one is full, whatever was not used since the last time is dropped.
    """

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._size = 0
        self._young: dict[_CacheKey, _CacheValue] = {}
        self._old: dict[_CacheKey, _CacheValue] = {}

    def get(self, key: _CacheKey, size: int) -> _CacheValue | None:
        value = self._young.get(key)
        if value is None and (value := self._old.get(key)) is not None:
            self.put(key, value, size)
        return value

    def put(self, key: _CacheKey, value: _CacheValue, size: int) -> _CacheValue:
        if self._size > self._capacity:
            self._old, self._young, self._size = self._young, {}, 0
        self._young[key] = value
        self._size += size
        return value


class ParsedStatement(NamedTuple):
    """A statement, apart from where its line is."""

    kind: StatementKind
    tokens: tuple[Token, ...]
    fault: int | None
    context: Context
    """Where it was read: an outer context for a statement that interrupts an open block."""
    following: Context
    """Where the next statement stands."""


class ParsedLine(NamedTuple):
    phrases: tuple[ParsedStatement, ...]
    comment: Token | None


_lines: SizedCache[tuple[str, Context], ParsedLine] = SizedCache(1 << 20)


def parse_line(text: str, context: Context) -> ParsedLine:
    key = (text, context)
    return _lines.get(key, len(text)) or _lines.put(key, _parse_line(text, context), len(text))


def _parse_line(text: str, context: Context) -> ParsedLine:
    lexemes = scan(text)
    comment = Token(*lexemes.pop(), "comment") if lexemes and lexemes[-1][0] == "COMMENT" else None
    if "{" not in text and "}" not in text:
        return ParsedLine((_phrase(lexemes, context, text),) if lexemes else (), comment)
    phrases = []
    for part in _split_at_braces(lexemes):
        phrases.append(_phrase(part, context, text))
        context = phrases[-1].following
    return ParsedLine(tuple(phrases), comment)


def _split_at_braces(lexemes: list[Lexeme]) -> list[list[Lexeme]]:
    """An opening brace stays with its header; a closing one stands alone."""
    parts: list[list[Lexeme]] = [[]]
    for lexeme in lexemes:
        if len(parts) > _MOST_PARTS:
            break
        if lexeme[0] == "}":
            parts.append([])
        parts[-1].append(lexeme)
        if lexeme[0] in ("{", "}"):
            parts.append([])
    return [part for part in parts if part]


def _with_date_and_hours_apart(lexemes: list[Lexeme], line: str) -> list[Lexeme]:
    """Splits `2026-12-24 09:00-13:00`, which the scanner takes for one stamp with an offset."""
    length, end = len("2026-12-24"), lexemes[-1][2] - 1 + len(lexemes[-1][1])
    for index, (kind, text, column) in enumerate(lexemes):
        if kind == "STAMP" and text[length : length + 1].isspace():
            rest = scan(line[:end][column - 1 + length :].rjust(end))
            return [*lexemes[:index], (kind, text[:length], column), *rest]
    return lexemes


def _phrase(lexemes: list[Lexeme], context: Context, line: str) -> ParsedStatement:
    if context == "calendar" and lexemes[0][0] == "open":
        lexemes = _with_date_and_hours_apart(lexemes, line)
    kinds = tuple([lexeme[0] for lexeme in lexemes])
    if kinds[0] == "}":
        outer: Context = "net" if context == "deadline" else "top"
        return ParsedStatement("close", (Token(*lexemes[0], "punctuation"),), None, context, outer)
    if kinds[0] in expected_after("top", ()) and _interrupts(kinds):
        context = "top"
    elif context == "deadline" and kinds[0] != "clock" and parse_shape("net", kinds).fault is None:
        context = "net"
    if context == "unknown":
        shape = StatementShape("unknown", unknown_roles(len(kinds)), None)
    else:
        shape = parse_shape(context, kinds)
    tokens = tuple(
        [Token(kind, text, at, role) for (kind, text, at), role in zip(lexemes, shape.roles, strict=True)]
    )
    following = _opened(shape, kinds) if context == "top" else context
    if context in ("net", "deadline") and _opens_deadline(shape, kinds):
        following = "deadline"
    return ParsedStatement(shape.kind, tokens, shape.fault, context, following)


def _interrupts(kinds: tuple[str, ...]) -> bool:
    """Whether this begins a new block even where the last one is still open."""
    return "@" not in kinds and (kinds[-1] == "{" or parse_shape("top", kinds).fault is None)


def _opens_deadline(shape: StatementShape, kinds: tuple[str, ...]) -> bool:
    """A misspelt `deadline` opens its block too, so that the closing brace does not end the net."""
    return kinds[-1] == "{" and (shape.kind == "deadline" or (shape.kind == "unknown" and "->" in kinds))


def _opened(shape: StatementShape, kinds: tuple[str, ...]) -> Context:
    if kinds[-1] == "{":
        return _BLOCK_KINDS.get(shape.kind, "unknown")
    # Only a log may lack a block; the others have one even if their brace was forgotten.
    return "top" if shape.kind == "log" else _BLOCK_KINDS.get(shape.kind, "top")
