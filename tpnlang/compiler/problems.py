"""Collects the diagnostics of one block, with the checks and spelling suggestions that every block needs."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import TypeVar

from tpnlang.compiler.codes import BAD_VALUE, DUPLICATE, UNKNOWN_NAME
from tpnlang.model.alignment import METRICS, Metric
from tpnlang.source.diagnostic import Diagnostic, Fix, Remark, Span, TextEdit
from tpnlang.source.limits import ERRORS
from tpnlang.source.phrases import listed
from tpnlang.source.text import quote
from tpnlang.syntax.names import quote_name
from tpnlang.syntax.tree import Statement, Token, moved_diagnostic

_COMPARED_LENGTH = 100
_LEAST_LIKENESS = 0.66

_Literal = TypeVar("_Literal")
_KnownWord = TypeVar("_KnownWord", bound=str)


def closest(name: str, candidates: Iterable[str]) -> str | None:
    """The most similar other name, whatever its capitals; None if none is close."""
    from difflib import get_close_matches

    known: dict[str, str] = {}
    for candidate in candidates:
        if candidate != name:
            known.setdefault(_comparable(candidate), candidate)
    matches = get_close_matches(_comparable(name), known, n=1, cutoff=_LEAST_LIKENESS)
    return known[matches[0]] if matches else None


def _comparable(name: str) -> str:
    return name[:_COMPARED_LENGTH].casefold()


def with_suggestion(diagnostic: Diagnostic, meant: str | None, spans: Sequence[Span] = ()) -> Diagnostic:
    """Adds "did you mean", and a fix that writes `meant` at `spans`, or else at the diagnostic's own span."""
    if meant is None:
        return diagnostic
    edits = tuple(TextEdit(span, quote_name(meant)) for span in spans or (diagnostic.span,))
    return diagnostic._replace(
        hints=(f"did you mean {quote(meant)}?", *diagnostic.hints),
        fixes=(Fix(f"Change to {quote(meant)}", edits), *diagnostic.fixes),
    )


class Problems:
    def __init__(self) -> None:
        self.diagnostics: list[Diagnostic] = []
        self.failed = False

    @property
    def full(self) -> bool:
        return len(self.diagnostics) >= ERRORS

    def add(self, diagnostic: Diagnostic) -> None:
        first_error = diagnostic.severity == "error" and not self.failed
        self.failed |= first_error
        if first_error or not self.full:
            self.diagnostics.append(diagnostic)

    def read(self, reader: Callable[[str], _Literal], statement: Statement, token: Token) -> _Literal | None:
        """The token's value; None, and an error, where the reader refuses it."""
        try:
            return reader(token.text)
        except ValueError as error:
            self.add(Diagnostic(BAD_VALUE, statement.span_of(token), str(error)))
            return None

    def choose(
        self, what: str, words: Collection[_KnownWord], statement: Statement, token: Token
    ) -> _KnownWord | None:
        """The token as one of a few known words."""
        for word in words:
            if word == token.name:
                return word
        hint = f"write {listed(list(words), 'or', len(words))}"
        self.unknown(what, token.name, words, statement.span_of(token), hint)
        return None

    def unknown(self, what: str, name: str, known: Iterable[str], span: Span, *hints: str) -> None:
        diagnostic = Diagnostic(UNKNOWN_NAME, span, f"unknown {what} {quote(name)}", hints=hints)
        self.add(with_suggestion(diagnostic, None if self.full else closest(name, known)))

    def metric(self, header: Statement) -> Metric | None:
        token = header.find("metric")
        return token and self.choose("metric", METRICS, header, token)

    def once(
        self, statements: Iterable[Statement], hints: Mapping[str, str] | None = None
    ) -> dict[str, Statement]:
        """Statements by their first word, which none may repeat. `hints` has advice for some words."""
        found: dict[str, Statement] = {}
        for statement in statements:
            word = statement.tokens[0].name
            if found.setdefault(word, statement) is not statement:
                advice = [hints[word]] if hints and word in hints else []
                self.add(
                    duplicate(f"{quote(word)} is given twice", statement.span, found[word].span, *advice)
                )
        return found

    def moved(self, lines: int) -> list[Diagnostic]:
        return [moved_diagnostic(diagnostic, lines) for diagnostic in self.diagnostics]


def duplicate(message: str, span: Span, first: Span, *hints: str) -> Diagnostic:
    return Diagnostic(DUPLICATE, span, message, "again here", (Remark(first, "first here"),), hints)
