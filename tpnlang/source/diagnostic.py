"""A place in a file, and the one record of a problem there, for the terminal and the editor alike."""

from typing import Literal, NamedTuple


class Span(NamedTuple):
    """A stretch of a file. Lines and columns count from 1, columns in code points; the end is exclusive.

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


Severity = Literal["error", "warning", "note"]


class Code(NamedTuple):
    """A kind of diagnostic, with the text of its entry in the manual."""

    name: str
    severity: Severity
    what: str
    fix: str


class Remark(NamedTuple):
    """A further span that explains a diagnostic."""

    span: Span
    message: str


class TextEdit(NamedTuple):
    """Replaces a span. New text ends its lines with LF; whoever applies it converts them."""

    span: Span
    text: str


class Fix(NamedTuple):
    title: str
    edits: tuple[TextEdit, ...]


class Verbatim(str):
    """A hint of several lines. In any other, a line feed comes from a user's text, and is shown escaped."""


class Diagnostic(NamedTuple):
    code: Code
    span: Span
    message: str
    caption: str = ""
    """A few words to print under the main span."""
    remarks: tuple[Remark, ...] = ()
    hints: tuple[str, ...] = ()
    fixes: tuple[Fix, ...] = ()

    @property
    def severity(self) -> Severity:
        return self.code.severity


class InputError(Exception):
    """Input that cannot be used at all."""

    def __init__(self, diagnostic: Diagnostic) -> None:
        super().__init__(diagnostic)
        self.diagnostic = diagnostic

    def __str__(self) -> str:
        span = self.diagnostic.span
        return f"{span.file}:{span.line}:{span.column}: {self.diagnostic.message}"
