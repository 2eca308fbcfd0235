"""Reading a text by spans, and applying edits to it."""

from collections.abc import Iterable
from itertools import accumulate

from tpnlang.source.diagnostic import TextEdit
from tpnlang.source.span import Span


class Lines:
    def __init__(self, text: str) -> None:
        self._lines = text.split("\n")

    def before(self, span: Span) -> str:
        return self._lines[span.line - 1][: span.column - 1]

    def within(self, span: Span) -> str:
        """For a span on one line."""
        return self._lines[span.line - 1][span.column - 1 : span.end_column - 1]

    def after(self, span: Span) -> str:
        return self._lines[span.end_line - 1][span.end_column - 1 :]


def apply_edits(text: str, edits: Iterable[TextEdit]) -> str:
    """For a text with LF line ends. Insertions at one place keep their order; edits may not overlap."""
    starts = [0, *accumulate(len(line) + 1 for line in text.split("\n"))]
    pieces: list[str] = []
    done = 0
    for span, new_text in sorted(edits, key=lambda edit: edit.span):
        start = starts[span.line - 1] + span.column - 1
        if start < done:
            raise ValueError(f"edits overlap at line {span.line}")
        pieces += (text[done:start], new_text)
        done = starts[span.end_line - 1] + span.end_column - 1
    return "".join(pieces) + text[done:]
