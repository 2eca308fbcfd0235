"""Reading a text by spans, checking that edits are where they belong, and applying them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import accumulate

from tpnlang.source.diagnostic import Span, TextEdit
from tpnlang.syntax.parser import parse
from tpnlang.syntax.tree import Statement, Tree


class SourceLines:
    def __init__(self, text: str) -> None:
        self._lines = text.split("\n")

    def before(self, span: Span) -> str:
        return self._lines[span.line - 1][: span.column - 1]

    def within(self, span: Span) -> str:
        """Returns the text of a span that lies on one line."""
        return self._lines[span.line - 1][span.column - 1 : span.end_column - 1]

    def after(self, span: Span) -> str:
        return self._lines[span.end_line - 1][span.end_column - 1 :]


class EditGuard:
    """Keeps a wrong position from damaging a file: an edit's range must hold what it means to replace.

    Edits are made from tokens, so those on the range's first and last line must stand in the text where
    the parser says, and the range must not cut one in two.
    """

    def __init__(self, texts: Mapping[str, str]) -> None:
        self._tree = cache(lambda file: parse(texts[file], file))
        self._lines = cache(lambda file: self._tree(file).text.split("\n"))

    def admits(self, span: Span, may_cut_tokens: bool = False) -> bool:
        lines = self._lines(span.file)
        for line, column in ((span.line, span.column), (span.end_line, span.end_column)):
            if line > len(lines) or column > len(lines[line - 1]) + 1:
                return False
            for statement in _statements_on(self._tree(span.file), line):
                # The tokens of a broken statement are guesses, and its fix may divide them anew.
                keeps_whole = not (may_cut_tokens or statement.broken)
                for token in statement.tokens:
                    is_cut = keeps_whole and token.column < column < token.end_column
                    if is_cut or not lines[line - 1].startswith(token.text, token.column - 1):
                        return False
        return True


def _statements_on(tree: Tree, line: int) -> Iterator[Statement]:
    first = bisect_left(tree.blocks, line, key=lambda block: block.span.end_line)
    last = bisect_right(tree.blocks, line, key=lambda block: block.span.line)
    for body, offset in tree.blocks[first:last]:
        start = bisect_left(body.statements, line - offset, key=lambda statement: statement.line)
        stop = bisect_right(body.statements, line - offset, key=lambda statement: statement.line)
        near = (body.header, *body.statements[start:stop], body.close)
        yield from (statement for statement in near if statement and statement.line + offset == line)


def apply_edits(text: str, edits: Iterable[TextEdit]) -> str:
    """Applies edits to a text with LF line ends. Insertions at one place keep their order.

    Raises ValueError if edits overlap, or if a range does not hold the text that it was made for.
    """
    edits = sorted(edits, key=lambda edit: edit.span)
    guard = EditGuard({edit.span.file: text for edit in edits})
    starts = [0, *accumulate(len(line) + 1 for line in text.split("\n"))]
    pieces: list[str] = []
    done = 0
    for span, new_text in edits:
        # A program may pass edits of its own, which are free to change a part of a token.
        if not guard.admits(span, may_cut_tokens=True):
            raise ValueError(f"the edit at line {span.line} does not fit the text there")
        start = starts[span.line - 1] + span.column - 1
        if start < done:
            raise ValueError(f"edits overlap at line {span.line}")
        pieces += (text[done:start], new_text)
        done = starts[span.end_line - 1] + span.end_column - 1
    return "".join(pieces) + text[done:]
