"""Did you mean: the known name that an unknown one is most likely a misspelling of."""

from collections.abc import Iterable, Sequence

from tpnlang.source.diagnostic import Diagnostic, Fix, TextEdit
from tpnlang.source.span import Span
from tpnlang.source.text import quote
from tpnlang.syntax.names import quote_name

_COMPARED_LENGTH = 100
_LEAST_LIKENESS = 0.66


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
    """Adds the question, and the fix that writes `meant` at `spans`, or else at the diagnostic's own."""
    if meant is None:
        return diagnostic
    edits = tuple(TextEdit(span, quote_name(meant)) for span in spans or (diagnostic.span,))
    return diagnostic._replace(
        hints=(f"did you mean {quote(meant)}?", *diagnostic.hints),
        fixes=(Fix(f"Change to {quote(meant)}", edits), *diagnostic.fixes),
    )
