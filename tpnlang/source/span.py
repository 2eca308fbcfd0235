"""A place in a file."""

from typing import NamedTuple


class Span(NamedTuple):
    """Lines and columns count from 1, columns in code points; the end is exclusive.

    Only LF, CRLF and CR end a line.
    """

    file: str
    line: int
    column: int
    end_line: int
    end_column: int

    @staticmethod
    def at(file: str, line: int = 1, column: int = 1) -> "Span":
        """An empty span, for a problem with a whole file or row."""
        return Span(file, line, column, line, column)

    def to(self, last: "Span") -> "Span":
        return Span(self.file, self.line, self.column, last.end_line, last.end_column)
