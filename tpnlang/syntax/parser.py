"""Text to a tree, statement by statement, so that an error spoils nothing but its own block."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from tpnlang.source.diagnostic import Diagnostic, Fix, Span, TextEdit
from tpnlang.source.limits import ERRORS, LINE_CHARACTERS, LINE_TOKENS
from tpnlang.source.text import to_lf
from tpnlang.syntax.codes import SYNTAX_ERROR, TOO_MANY_ERRORS
from tpnlang.syntax.errors import explain
from tpnlang.syntax.grammar import has_more_tokens
from tpnlang.syntax.line_parser import ParsedStatement, SizedCache, parse_line
from tpnlang.syntax.tree import (
    Block,
    Body,
    Context,
    Statement,
    SyntaxProblem,
    Tree,
    moved_diagnostic,
    written_deadlines,
)

# No block is open between a line that is one closing brace and a header, so each side is parsed, and cached,
# alone. Without the header, the brace may be that of a deadline.
_AFTER_BLOCK = re.compile(r"\n\}\n")
_HEADER = re.compile(r"[ \t]*(?:net|trace|partial|log|import|calendar)\b")
# The repeat is bounded, since `re` needs memory for each turn of a group.
_COMMENT_LINES = re.compile(r"(?:[ \t]*(?:#.*)?\n+){1,1000}")


class _Piece(NamedTuple):
    """A stretch of a file, with its lines counted from 1."""

    bodies: tuple[Body, ...]
    problems: tuple[SyntaxProblem, ...]
    line_ends: int


_pieces: SizedCache[tuple[str, str], _Piece] = SizedCache(1 << 21)


def parse(text: str, file: str) -> Tree:
    """Parses a whole file. It never fails: what is wrong is in the tree's problems."""
    blocks: list[Block] = []
    problems: list[SyntaxProblem] = []
    offset = 0
    text = with_line_feeds(text)
    for part in _cut(text):
        key = (file, part)
        piece = _pieces.get(key, len(part)) or _pieces.put(key, _PieceParser(file).parse(part), len(part))
        for body in piece.bodies:
            blocks.append(Block(body, offset))
        for problem in piece.problems:
            problems.append(problem._replace(diagnostic=moved_diagnostic(problem.diagnostic, offset)))
        offset += piece.line_ends
        if len(problems) > ERRORS:
            message = f"more than {ERRORS} syntax errors: the rest of the file is not read"
            span = problems[ERRORS].diagnostic.span
            problems[ERRORS:] = [SyntaxProblem(Diagnostic(TOO_MANY_ERRORS, span, message))]
            break
    return Tree(file, text, tuple(blocks), tuple(problems))


def with_line_feeds(text: str) -> str:
    """An editor's buffer as a decoded file would be. A byte-order mark keeps its column, as a space."""
    if text.startswith("\ufeff"):
        text = " " + text[1:]
    return to_lf(text)


def _cut(text: str) -> Iterator[str]:
    """Cuts a file into pieces to cache. Comments above a block are a piece, so editing them spares it."""
    start = 0
    ends = (match.end() for match in _AFTER_BLOCK.finditer(text))
    before_headers = (end for end in ends if _HEADER.match(text, _past_comments(text, end, len(text))))
    for end in chain(before_headers, [len(text)]):
        middle = _past_comments(text, start, end)
        yield from (text[start:middle], text[middle:end])
        start = end


def _code_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are neither empty nor all comment, with their numbers."""
    number, position = 1, 0
    while (start := _past_comments(text, position, len(text))) < len(text):
        number += text.count("\n", position, start)
        position = end if (end := text.find("\n", start)) >= 0 else len(text)
        yield number, text[start:position]


def _past_comments(text: str, start: int, end: int) -> int:
    while match := _COMMENT_LINES.match(text, start, end):
        start = match.end()
    return start


def _limit_passed(line: str) -> str | None:
    if len(line) > LINE_CHARACTERS:
        return f"{LINE_CHARACTERS:,} characters"
    return f"{LINE_TOKENS:,} names and signs" if has_more_tokens(line, LINE_TOKENS) else None


class _PieceParser:
    def __init__(self, file: str) -> None:
        self.file = file
        self.context: Context = "top"
        self.header: Statement | None = None
        self.statements: list[Statement] = []
        self.deadline: Statement | None = None
        """The header of the deadline whose block is open."""
        self.broken = False
        self.bodies: list[Body] = []
        self.problems: list[SyntaxProblem] = []

    def parse(self, text: str) -> _Piece:
        for number, line in _code_lines(text):
            if len(self.problems) > ERRORS:
                break
            if limit := _limit_passed(line):
                message = f"this line is longer than the limit of {limit}"
                self._report(SyntaxProblem(Diagnostic(SYNTAX_ERROR, Span.at(self.file, number), message)))
            else:
                self._add_line(number, line)
        self._end_block(None)
        return _Piece(tuple(self.bodies), tuple(self.problems), text.count("\n"))

    def _add_line(self, number: int, line: str) -> None:
        if self.context == "net" and self._is_late_deadline_brace(line):
            self.context = "deadline"
        phrases = parse_line(line, self.context).phrases
        for index, phrase in enumerate(phrases):
            statement = Statement(self.file, number, phrase.kind, phrase.tokens, phrase.fault is not None)
            if index and phrases[index - 1].kind == "close" != phrase.kind:
                message = f"a new {'block' if phrase.context == 'top' else 'statement'} begins on a new line"
                self._report(SyntaxProblem(Diagnostic(SYNTAX_ERROR, statement.span, message)))
            self._add(phrase, statement, line)
            self.context = phrase.following

    def _add(self, phrase: ParsedStatement, statement: Statement, line: str) -> None:
        if phrase.context != "deadline":
            self._end_unclosed_deadline()
        if phrase.context == "top":
            self._end_block(None)
            self._begin_block(phrase, statement, line)
        elif phrase.kind == "close" and phrase.context != "deadline":
            self._end_block(statement)
        else:
            if statement.broken and not self._is_late_brace(statement):
                self._report(explain(statement, phrase, line))
            self.statements.append(statement)
            if phrase.following != phrase.context:
                self.deadline = statement if phrase.following == "deadline" else None

    def _is_late_deadline_brace(self, line: str) -> bool:
        """Whether the line opens the block of a deadline on the line above, which is then its only error."""
        return bool(self.statements) and self.statements[-1].kind == "deadline" and line.lstrip()[:1] == "{"

    def _end_unclosed_deadline(self) -> None:
        # A header whose own line is still being typed has its one error already.
        if self.deadline and not any(s.broken for s in self.statements if s.line == self.deadline.line):
            self._report(SyntaxProblem(_never_closed(self.deadline, self.statements[-1].span)))
        self.deadline = None

    def _is_late_brace(self, statement: Statement) -> bool:
        """A brace on the line below its header, which has been reported already."""
        braceless = self.header is not None and self.header.tokens[-1].kind != "{"
        return braceless and not self.statements and statement.tokens[0].kind == "{"

    def _begin_block(self, phrase: ParsedStatement, header: Statement, line: str) -> None:
        if phrase.kind == "close":
            header = header._replace(kind="unknown", broken=True)
            self._report(SyntaxProblem(Diagnostic(SYNTAX_ERROR, header.span, "this `}` closes nothing")))
        elif header.broken:
            self._report(explain(header, phrase, line))
        if phrase.following == "top":
            self.bodies.append(Body(header, (), None, header.broken, unclosed=False))
        else:
            self.header, self.statements, self.broken = header, [], header.broken

    def _end_block(self, close: Statement | None) -> None:
        if self.header is None:
            return
        close = close or self._brace_taken_by_deadline(self.header)
        self._end_unclosed_deadline()
        body = Body(self.header, tuple(self.statements), close, self.broken, unclosed=close is None)
        self.bodies.append(body)
        self.header = None
        if close is None and not body.header.broken:
            self._report(SyntaxProblem(_never_closed(body.header, body.span)))

    def _brace_taken_by_deadline(self, header: Statement) -> Statement | None:
        """Takes back a last `}` that closed a deadline but is indented like its net, and reopens that."""
        last = next(reversed(written_deadlines(self.statements)), None)
        if last is None or last.close is not self.statements[-1]:
            return None
        if not self.statements[-1].span.column == header.span.column < last.header.span.column:
            return None
        self.deadline = last.header
        return self.statements.pop()

    def _report(self, problem: SyntaxProblem) -> None:
        self.broken = True
        if len(self.problems) <= ERRORS:
            self.problems.append(problem)


def _never_closed(header: Statement, last: Span) -> Diagnostic:
    end = Span.at(last.file, last.end_line, last.end_column)
    indent = " " * (header.span.column - 1) if header.kind == "deadline" else ""
    return Diagnostic(
        SYNTAX_ERROR,
        header.span_of(header.tokens[-1]),
        f"this {header.kind} is never closed: a `}}` is missing",
        "opened here",
        fixes=(Fix("Add the missing `}`", (TextEdit(end, f"\n{indent}}}"),)),),
    )
