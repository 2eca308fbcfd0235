"""The Lark grammar at work: its terminals scan a line, and its tables parse a statement.

How a statement parses depends only on the kinds of its tokens, so each such shape is parsed once.
"""

import re
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple, cast

import lark
from lark.parsers.lalr_interactive_parser import InteractiveParser

from tpnlang.syntax.names import read_name
from tpnlang.syntax.tree import Context, Role, StatementKind

END = "$END"
Lexeme = tuple[str, str, int]
"""A token before it has a role: kind, text and column."""

_STARTS = ["top_statement", "net_statement", "trace_statement", "log_statement"]
_SHORTEST_ENDING = (END, "{", "->", ":", "]", "@", "of", ">", "*", "trace", "NAME", "NUMBER", "STRING", ",")


class Shape(NamedTuple):
    kind: StatementKind
    roles: tuple[Role, ...]
    fault: int | None
    """The index of the first token that does not fit; their number, if the statement ends too soon."""


class _Grammar(NamedTuple):
    parser: lark.Lark
    scanner: re.Pattern[str]
    literals: dict[str, str]
    """Lark's name for each keyword and sign."""


def grammar_text() -> str:
    """From inside the installed package, or else from the checkout."""
    here = Path(__file__)
    packaged = here.with_name("tpn.lark")
    return (packaged if packaged.exists() else here.parents[2] / "grammar" / "tpn.lark").read_text("utf-8")


@cache
def _grammar() -> _Grammar:
    parser = lark.Lark(grammar_text(), parser="lalr", lexer="basic", start=_STARTS, keep_all_tokens=True)
    literals = {t.pattern.value: t.name for t in parser.terminals if t.pattern.type == "str"}
    patterns = [t for t in parser.terminals if t.pattern.type == "re" and t.name != "SPACE"]
    patterns.sort(key=lambda terminal: -terminal.priority)
    groups = [f"(?P<{terminal.name}>{terminal.pattern.value})" for terminal in patterns]
    signs = "|".join(re.escape(text) for text in (*literals, "}") if not text.isalpha())
    groups += (f"(?P<SIGN>{signs})", r'(?P<INVALID>".*|\S)')
    return _Grammar(parser, re.compile(rf"(?=\S)(?:{'|'.join(groups)})"), literals)


def scan(line: str) -> list[Lexeme]:
    """Cuts any line into tokens; what is none has the kind INVALID."""
    _, scanner, literals = _grammar()
    lexemes = []
    for match in scanner.finditer(line):
        kind, text = match.lastgroup or "", match[0]
        if kind == "SIGN" or text in literals:
            kind = text
        elif (kind == "NAME" and not text.isidentifier()) or (kind == "STRING" and not _is_readable(text)):
            kind = "INVALID"
        lexemes.append((kind, text, match.start() + 1))
    return lexemes


def has_more_tokens(line: str, most: int) -> bool:
    return len(line) > most and any(islice(_grammar().scanner.finditer(line), most, None))


def _is_readable(string: str) -> bool:
    try:
        read_name(string)
    except ValueError:
        return False
    return True


def _token(kind: str) -> lark.Token:
    return lark.Token(_grammar().literals.get(kind, kind), kind)


def _feed(context: Context, kinds: tuple[str, ...]) -> tuple[InteractiveParser, int]:
    """Feeds tokens until one is refused, and tells how many were taken."""
    parser = _grammar().parser.parse_interactive(start=f"{context}_statement")
    for index, kind in enumerate(kinds):
        try:
            parser.feed_token(_token(kind))
        except lark.UnexpectedToken:
            # The refusal may have left the parser halfway through a reduction.
            return _feed(context, kinds[:index])
    return parser, len(kinds)


def _accepts(parser: InteractiveParser) -> frozenset[str]:
    texts = {name: text for text, name in _grammar().literals.items()}
    return frozenset(texts.get(name, name) for name in parser.accepts())  # type: ignore[no-untyped-call]


@lru_cache(maxsize=256)
def expected_after(context: Context, kinds: tuple[str, ...]) -> frozenset[str]:
    """The kinds of token, END among them, that may follow these at the start of a statement."""
    if context == "unknown":
        return frozenset()
    parser, taken = _feed(context, kinds)
    return _accepts(parser) if taken == len(kinds) else frozenset()


@lru_cache(maxsize=1024)
def parse_shape(context: Context, kinds: tuple[str, ...]) -> Shape:
    parser, taken = _feed(context, kinds)
    if taken == len(kinds):
        try:
            return _shape(parser.feed_token(_token(END)))
        except lark.UnexpectedToken:
            parser, _ = _feed(context, kinds)
    unknown = unknown_roles(len(kinds) - taken)
    if not taken:
        return Shape("unknown", unknown, 0)
    kind, roles, _ = _shape(_finish(parser))
    return Shape(kind, roles[:taken] + unknown, taken)


def unknown_roles(count: int) -> tuple[Role, ...]:
    one: tuple[Role] = ("unknown",)
    return one * count


def _finish(parser: InteractiveParser) -> lark.Tree[lark.Token]:
    """Makes up an ending for a statement, so that its sound beginning gets its roles."""
    while True:
        accepted = _accepts(parser)
        kind = next(kind for kind in _SHORTEST_ENDING if kind in accepted)
        tree: lark.Tree[lark.Token] = parser.feed_token(_token(kind))
        if kind == END:
            return tree


def _shape(tree: lark.Tree[lark.Token]) -> Shape:
    statement, *brace = tree.children
    assert isinstance(statement, lark.Tree)
    roles = [
        str(child.data) if isinstance(child, lark.Tree) else "keyword" if child.isalpha() else "punctuation"
        for child in (*statement.children, *brace)
    ]
    return Shape(cast(StatementKind, str(statement.data)), cast(tuple[Role, ...], tuple(roles)), None)
