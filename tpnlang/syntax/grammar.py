"""The grammar at work: its terminals scan a line, and its tables parse a statement.

How a statement parses depends only on the kinds of its tokens, so each such shape is parsed once.
"""

import re
from collections.abc import Callable
from functools import cache, lru_cache
from itertools import islice
from typing import NamedTuple, cast, get_args

from tpnlang.syntax.names import read_name
from tpnlang.syntax.tables import END as END
from tpnlang.syntax.tables import tables
from tpnlang.syntax.tree import Context, Role, StatementKind

Lexeme = tuple[str, str, int]
"""A token before it has a role: kind, text and column."""

_ROLES, _KINDS = frozenset(get_args(Role)), frozenset(get_args(StatementKind))
_Stack = tuple[int, ...]
"""The states of an LR parser."""


class StatementShape(NamedTuple):
    kind: StatementKind
    roles: tuple[Role, ...]
    fault: int | None
    """The index of the first token that does not fit; their number, if the statement ends too soon."""


@cache
def _scanner() -> tuple[re.Pattern[str], frozenset[str]]:
    """The pattern that matches any token, and the set of keywords and signs."""
    literals = tables().literals
    groups = [f"(?P<{name}>{pattern})" for name, pattern in tables().patterns]
    longest_first = sorted((*literals, "}"), key=len, reverse=True)
    signs = "|".join(re.escape(text) for text in longest_first if not text.isidentifier())
    groups += (f"(?P<SIGN>{signs})", r'(?P<INVALID>".*|\S)')
    return re.compile(rf"(?=\S)(?:{'|'.join(groups)})"), frozenset(literals)


def scan(line: str) -> list[Lexeme]:
    """Cuts any line into tokens; what is none has the kind INVALID."""
    scanner, literals = _scanner()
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
    return len(line) > most and any(islice(_scanner()[0].finditer(line), most, None))


def _is_readable(string: str) -> bool:
    try:
        read_name(string)
    except ValueError:
        return False
    return True


def _step(stack: _Stack, kind: str, reduced: Callable[[str], object] | None = None) -> _Stack | None:
    """The stack after one more token, which is empty after END; None if the token does not fit.

    `reduced` is told each rule that ends just before the token.
    """
    states, rules = tables().states, tables().rules
    while (action := states[stack[-1]].get(kind)) is not None:
        if action >= 0:
            return (*stack, action)
        name, length = rules[~action]
        if name.endswith("_statement"):
            return () if kind == END else None
        if reduced is not None:
            reduced(name)
        stack = stack[: len(stack) - length]
        stack = (*stack, states[stack[-1]][f"<{name}>"])
    return None


def _feed(context: Context, kinds: tuple[str, ...]) -> tuple[_Stack, int]:
    """Feeds tokens until one is refused, and tells how many were taken."""
    stack: _Stack = (tables().starts[context],)
    for index, kind in enumerate(kinds):
        if (following := _step(stack, kind)) is None:
            return stack, index
        stack = following
    return stack, len(kinds)


@lru_cache(maxsize=256)
def _successors(stack: _Stack) -> dict[str, _Stack]:
    """The parser's next stack for each kind of token that fits."""
    steps = ((kind, _step(stack, kind)) for kind in tables().states[stack[-1]] if not _is_rule(kind))
    return {kind: following for kind, following in steps if following is not None}


def _is_rule(symbol: str) -> bool:
    return symbol[0] + symbol[-1] == "<>"


@lru_cache(maxsize=256)
def expected_after(context: Context, kinds: tuple[str, ...]) -> frozenset[str]:
    """The kinds of token, END among them, that may follow these at the start of a statement."""
    if context == "unknown":
        return frozenset()
    stack, taken = _feed(context, kinds)
    return frozenset(_successors(stack) if taken == len(kinds) else ())


@lru_cache(maxsize=1024)
def parse_shape(context: Context, kinds: tuple[str, ...]) -> StatementShape:
    stack, taken = _feed(context, kinds)
    unknown = unknown_roles(len(kinds) - taken)
    if not taken:
        return StatementShape("unknown", unknown, 0)
    ending = _shortest_ending(stack)
    kind, roles = _kind_and_roles(context, kinds[:taken] + ending)
    return StatementShape(kind, roles[:taken] + unknown, None if ending == (END,) and not unknown else taken)


def unknown_roles(count: int) -> tuple[Role, ...]:
    one: tuple[Role] = ("unknown",)
    return one * count


@lru_cache(maxsize=256)
def _shortest_ending(stack: _Stack) -> tuple[str, ...]:
    """The fewest tokens that complete a statement, so that even a broken one's beginning gets its roles.

    A breadth-first search of the parser's stacks.
    """
    queue, seen = [(stack, tuple[str, ...]())], {stack}
    for current, ending in queue:
        if _step(current, END) is not None:
            return (*ending, END)
        for kind, following in _successors(current).items():
            if following not in seen:
                seen.add(following)
                queue.append((following, (*ending, kind)))
    raise AssertionError("an LR parser takes only tokens that some statement begins with")


def _kind_and_roles(context: Context, kinds: tuple[str, ...]) -> tuple[StatementKind, tuple[Role, ...]]:
    """The kind and roles of a valid statement with its END. A role is the one-token rule that ends there."""
    stack: _Stack = (tables().starts[context],)
    statement, roles = "unknown", list[str]()
    for kind in kinds:
        ended: list[str] = []
        stack = _step(stack, kind, ended.append) or ()
        for rule in ended:
            if rule in _ROLES:
                roles[-1] = rule
            elif rule in _KINDS:
                statement = rule
        roles.append("keyword" if kind.isidentifier() else "punctuation")
    return cast(StatementKind, statement), cast(tuple[Role, ...], tuple(roles))
