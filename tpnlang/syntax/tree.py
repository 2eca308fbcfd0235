"""The syntax tree: blocks of statements, each a row of tokens that know their role.

Broken text is in the tree too. A broken statement has the kind and the roles of its sound beginning.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from tpnlang.source.diagnostic import Diagnostic, Fix, Remark, Span, TextEdit
from tpnlang.syntax.names import read_name

Context = Literal["top", "net", "deadline", "trace", "log", "calendar", "unknown"]
"""Where a statement stands. The block of an unreadable header is `unknown`."""

StatementKind = Literal[
    "net", "trace", "log", "import", "calendar",
    "unit", "semantics", "clock", "resolution", "initial", "final", "transition", "silent", "priority",
    "deadline", "interval", "hide", "silent_steps", "pause", "deadline_clock", "restart", "end_of_day",
    "origin", "event", "now", "attribute", "option", "rename", "ignore", "events", "finished_by",
    "zone", "open", "closed", "holidays", "close", "unknown",
]  # fmt: skip
"""The grammar's statement rules, and `close` for a closing brace."""

Role = Literal[
    "net_name", "net_reference", "trace_name", "transition_name", "transition_reference", "place",
    "activity", "label", "option_name", "option_value", "metric", "setting", "path",
    "calendar_name", "deadline_name", "attribute_name", "attribute_value", "comparison",
    "weekdays", "hours", "date",
    "weight", "amount", "time", "keyword", "punctuation", "comment", "unknown",
]  # fmt: skip
"""The grammar's one-token rules. `label` is on a transition, `activity` wherever a label is referred to."""

DEADLINE_OPTIONS: tuple[StatementKind, ...] = ("pause", "deadline_clock", "restart", "end_of_day")
CLOCK_STATEMENTS: tuple[StatementKind, ...] = ("clock", "deadline_clock")

_STRING_OR_HASH = re.compile(r'".*?(?:(?<!\\)"|$)|#')


class Token(NamedTuple):
    kind: str
    """A terminal of the grammar, such as NAME or STAMP, or INVALID; for a keyword or a sign, its text."""
    text: str
    column: int
    role: Role

    @property
    def end_column(self) -> int:
        return self.column + len(self.text)

    @property
    def name(self) -> str:
        """What a word or a string spells, without quotes and escapes."""
        return self.text if self.kind == "INVALID" else read_name(self.text)


class Statement(NamedTuple):
    file: str
    line: int
    kind: StatementKind
    tokens: tuple[Token, ...]
    broken: bool

    @property
    def span(self) -> Span:
        return self.span_of(self.tokens[0], self.tokens[-1])

    def span_of(self, first: Token, last: Token | None = None) -> Span:
        return Span(self.file, self.line, first.column, self.line, (last or first).end_column)

    def find(self, role: Role) -> Token | None:
        """The first token in this role."""
        for token in self.tokens:
            if token.role == role:
                return token
        return None

    def all(self, role: Role) -> list[Token]:
        return [token for token in self.tokens if token.role == role]

    def token(self, role: Role) -> Token:
        """The first token in a role that the grammar demands of this statement."""
        token = self.find(role)
        assert token is not None
        return token

    @property
    def opens_block(self) -> bool:
        return self.tokens[-1].kind == "{"

    def moved(self, lines: int) -> "Statement":
        return Statement(self.file, self.line + lines, self.kind, self.tokens, self.broken)


class WrittenDeadline(NamedTuple):
    header: Statement
    options: tuple[Statement, ...] = ()
    close: Statement | None = None

    @property
    def span(self) -> Span:
        return self.header.span.to((self.close or (self.header, *self.options)[-1]).span)


def written_deadlines(statements: Sequence[Statement]) -> list[WrittenDeadline]:
    """The deadlines among the statements of a net, each with its block."""
    found: list[WrittenDeadline] = []
    for statement in statements:
        if statement.kind == "deadline":
            found.append(WrittenDeadline(statement))
        elif found and found[-1].header.opens_block and found[-1].close is None:
            if statement.kind == "close":
                found[-1] = found[-1]._replace(close=statement)
            elif statement.kind in DEADLINE_OPTIONS:
                found[-1] = found[-1]._replace(options=(*found[-1].options, statement))
    return found


class Comment(NamedTuple):
    span: Span
    text: str


@dataclass(frozen=True, eq=False)
class Body:
    """A block apart from its place in the file. The same text gives the same object while it is cached."""

    header: Statement
    statements: tuple[Statement, ...]
    close: Statement | None
    broken: bool
    """Whether the header or a statement has a syntax error; a missing closing brace does not count."""
    unclosed: bool

    @property
    def span(self) -> Span:
        last = self.close or (self.statements[-1] if self.statements else self.header)
        return self.header.span.to(last.span)


class Block(NamedTuple):
    """A net, trace, log, calendar or import; or, of kind `unknown`, a stray or unreadable part."""

    body: Body
    offset: int
    """What to add to the lines in `body`. The properties below have it added."""

    @property
    def kind(self) -> StatementKind:
        return self.body.header.kind

    @property
    def header(self) -> Statement:
        return self.body.header.moved(self.offset)

    @property
    def statements(self) -> tuple[Statement, ...]:
        """The statements between the braces. A deadline's options and closing brace follow it here."""
        return tuple(statement.moved(self.offset) for statement in self.body.statements)

    @property
    def close(self) -> Statement | None:
        return self.body.close and self.body.close.moved(self.offset)

    @property
    def span(self) -> Span:
        return moved_span(self.body.span, self.offset)


class SyntaxProblem(NamedTuple):
    diagnostic: Diagnostic
    word: str = ""
    """The word in the diagnostic's span, where it may be a misspelling of one of `keywords`."""
    keywords: tuple[str, ...] = ()


@dataclass(frozen=True)
class Tree:
    file: str
    text: str
    blocks: tuple[Block, ...]
    problems: tuple[SyntaxProblem, ...]

    @cached_property
    def comments(self) -> tuple[Comment, ...]:
        """The file's comments, which are found on demand since the compiler has no use for them."""
        return tuple(
            Comment(Span(self.file, number, start + 1, number, len(line) + 1), line[start:])
            for number, line in enumerate(self.text.split("\n"), 1)
            if "#" in line and (start := _comment_start(line)) is not None
        )

    def statements(self) -> Iterator[Statement]:
        """Every statement in order, headers and closing braces too."""
        for block in self.blocks:
            yield block.header
            yield from block.statements
            if block.close:
                yield block.close


def _comment_start(line: str) -> int | None:
    """The index of the first `#` outside a string. An unclosed string runs to the end of the line."""
    # Once escaped backslashes are blanked, a quote is escaped exactly if a backslash precedes it.
    matches = _STRING_OR_HASH.finditer(line.replace("\\\\", "  "))
    return next((match.start() for match in matches if match[0] == "#"), None)


def moved_span(span: Span, lines: int) -> Span:
    return Span(span.file, span.line + lines, span.column, span.end_line + lines, span.end_column)


def moved_diagnostic(diagnostic: Diagnostic, lines: int) -> Diagnostic:
    return diagnostic._replace(
        span=moved_span(diagnostic.span, lines),
        remarks=tuple(Remark(moved_span(span, lines), message) for span, message in diagnostic.remarks),
        fixes=tuple(
            Fix(title, tuple(TextEdit(moved_span(span, lines), text) for span, text in edits))
            for title, edits in diagnostic.fixes
        ),
    )
