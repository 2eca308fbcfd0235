"""Splits TINA's .net text into declarations, and spells names for it."""

import re
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

from tpnlang.formats.nets.draft import reject
from tpnlang.formats.nets.settings import TOOL
from tpnlang.source.limits import FOREIGN_PARTS
from tpnlang.source.span import Span
from tpnlang.source.text import clean_name, quote

KEYWORDS = ("net", "tr", "pl", "pr", "lb", "nt")
OWN_COMMENT = f"# {TOOL}:"
"""Starts a comment that carries what TINA has no syntax for."""

# The repeat in `blank` is bounded, since `re` needs memory for each turn of a group.
_TOKEN = re.compile(
    rf"""
      (?P<keyword>{re.escape(OWN_COMMENT)})
    | (?P<blank>(?:\s+|(?!{re.escape(OWN_COMMENT)})\#[^\n]*){{1,1000}})
    | (?P<word>[\w'\u0300-\u036f]+)
    | (?P<braced>\{{.*?(?<!\\)\}})
    | (?P<sign>->|\*\*|\?-|!-|.)
    """,
    re.VERBOSE | re.DOTALL,
)


class Token(NamedTuple):
    kind: str
    """keyword, word, braced or sign."""
    text: str
    span: Span

    @property
    def is_name(self) -> bool:
        return self.kind in ("word", "braced")


class Declaration:
    """The tokens after a keyword, read from left to right."""

    def __init__(self, keyword: Token, tokens: list[Token]) -> None:
        self.keyword = keyword
        self.last = keyword
        self._tokens = tokens
        self._rest = tokens[::-1]

    def at_name(self) -> bool:
        return bool(self._rest) and self._rest[-1].is_name

    def at_end(self) -> bool:
        return not self._rest

    def accept(self, *signs: str) -> str | None:
        if not self._rest or self._rest[-1].kind != "sign" or self._rest[-1].text not in signs:
            return None
        self.last = self._rest.pop()
        return self.last.text

    def sign(self, *signs: str) -> str:
        found = self.accept(*signs)
        if found is None:
            reject(*self._complaint(" or ".join(map(quote, signs))))
        return found

    def name(self, what: str) -> Token:
        if not self.at_name():
            reject(*self._complaint(what))
        self.last = self._rest.pop()
        return self.last

    def names(self, what: str) -> list[Token]:
        found = [self.name(what)]
        while self.at_name():
            found.append(self.name(what))
        return found

    def end(self) -> None:
        if self._rest:
            # A misspelt keyword reads as one more name, and fails only later in its line.
            line = self._rest[-1].span.line
            for token in self._tokens:
                if (token.span.line, token.span.column) == (line, 1):
                    _refuse_opening(token)
            reject(*self._complaint("the end of the declaration"))

    def _complaint(self, expected: str) -> tuple[Span, str]:
        if self._rest:
            return self._rest[-1].span, f"expected {expected}, found {quote(self._rest[-1].text)}"
        return self.last.span, f"expected {expected} after {quote(self.last.text)}"


def spell_name(name: str) -> str:
    if re.fullmatch(r"[A-Za-z0-9_']+", name) and name not in KEYWORDS:
        return name
    return "{" + re.sub(r"[{}\\]", r"\\\g<0>", name) + "}"


def declarations(text: str, file: str) -> Iterator[Declaration]:
    """A declaration runs to the next keyword. It may span lines."""
    current: list[Token] = []
    for count, token in enumerate(_tokens(text, file)):
        if count == FOREIGN_PARTS:
            reject(
                token.span, f"this file has more than {FOREIGN_PARTS:,} names and signs, which is the limit"
            )
        if _opens_declaration(token, current):
            if current:
                yield Declaration(current[0], current[1:])
            current = [token._replace(kind="keyword")]
        elif not current:
            _refuse_opening(token)
        else:
            current.append(token)
    if current:
        yield Declaration(current[0], current[1:])


def _refuse_opening(token: Token) -> NoReturn:
    reject(token.span, f"expected a TINA declaration ({', '.join(KEYWORDS)}), found {quote(token.text)}")


def _opens_declaration(token: Token, current: list[Token]) -> bool:
    if token.kind != "word" or token.text not in KEYWORDS:
        return token.kind == "keyword"
    if not current or current[-1].span.end_line < token.span.line:
        return True
    return current[-1].kind != "keyword" and current[-1][:2] != ("sign", ":")


def _tokens(text: str, file: str) -> Iterator[Token]:
    line, line_start = 1, 0
    # Once escaped backslashes are masked, a brace is escaped exactly if a backslash precedes it.
    for match in _TOKEN.finditer(text.replace("\\\\", "//")):
        kind, spelling = match.lastgroup or "", text[match.start() : match.end()]
        first_line, column = line, match.start() - line_start + 1
        if "\n" in spelling:
            line += spelling.count("\n")
            line_start = match.start() + spelling.rindex("\n") + 1
        if kind == "blank":
            continue
        span = Span(file, first_line, column, line, match.end() - line_start + 1)
        if spelling == "{":
            reject(span, "this `{` is never closed")
        if kind == "braced":
            spelling = re.sub(r"\\([{}\\])", r"\1", spelling[1:-1])
        yield Token(kind, spelling if spelling.isascii() else clean_name(spelling), span)
