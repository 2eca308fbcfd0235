"""The one layout of a .tpn file. Only white space changes: every token and comment stays as written."""

from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

from tpnlang.syntax.parser import parse
from tpnlang.syntax.tree import Statement, Token, Tree
from tpnlang.syntax.writer import INDENT

_NO_SPACE_AFTER = frozenset((*"[(*?!", ".."))
_NO_SPACE_BEFORE = frozenset((*"])*,:", ".."))


class _OutputLine(NamedTuple):
    line: int
    code: str
    """The indented code; only the indentation, on a line that is all comment."""
    comment: str = ""
    opens: bool = False
    closes: bool = False


def format_text(text: str) -> str:
    """The text in the standard layout, with LF line ends. Text with a syntax error comes back as it is."""
    tree = parse(text, "")
    if tree.problems:
        return text
    return "".join(line + "\n" for line in _with_comments(_spaced(_rows(tree))))


def _rows(tree: Tree) -> list[_OutputLine]:
    comments = {comment.span.line: comment.text.rstrip() for comment in tree.comments}
    by_line = {line: list(group) for line, group in groupby(tree.statements(), attrgetter("line"))}
    rows, depth = [], 0
    for line in sorted(comments.keys() | by_line.keys()):
        statements = by_line.get(line, [])
        if not statements:
            rows.append(_OutputLine(line, INDENT * depth))
        elif _is_whole_block(statements):
            short = _code(statements[0]) + "".join(
                ("" if left.opens_block and right.kind == "close" else " ") + _code(right)
                for left, right in pairwise(statements)
            )
            rows.append(_OutputLine(line, INDENT * depth + short))
            statements = []
        for statement in statements:
            opens, closes = statement.opens_block, statement.kind == "close"
            depth -= closes
            rows.append(_OutputLine(line, INDENT * depth + _code(statement), "", opens, closes))
            depth += opens
        rows[-1] = rows[-1]._replace(comment=comments.get(line, ""))
    return rows


def _is_whole_block(statements: list[Statement]) -> bool:
    opened, closed = sum(s.opens_block for s in statements), sum(s.kind == "close" for s in statements)
    return statements[0].opens_block and opened == closed


def _code(statement: Statement) -> str:
    tokens = statement.tokens
    return tokens[0].text + "".join(_gap(left, right) + right.text for left, right in pairwise(tokens))


def _gap(left: Token, right: Token) -> str:
    return "" if left.kind in _NO_SPACE_AFTER or right.kind in _NO_SPACE_BEFORE else " "


def _spaced(rows: list[_OutputLine]) -> list[_OutputLine]:
    """Puts one empty line where there were any, and after an outer block, but none just inside braces."""
    spaced = rows[:1]
    for above, row in pairwise(rows):
        if above.code == "}" or (row.line > above.line + 1 and not above.opens and not row.closes):
            spaced.append(_OutputLine(row.line, ""))
        spaced.append(row)
    return spaced


def _with_comments(rows: list[_OutputLine]) -> list[str]:
    """Comments at the ends of neighbouring lines start in one column."""
    lines = []
    for trailing, group in groupby(rows, lambda row: bool(row.comment and row.code.strip())):
        run = list(group)
        width = max(len(row.code) for row in run) + 2 if trailing else 0
        lines += [row.code.ljust(width) + row.comment for row in run]
    return lines
