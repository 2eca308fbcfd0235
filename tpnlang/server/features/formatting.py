"""The layout of `tpn fmt`, in the document's own line ends."""

from lsprotocol import types

from tpnlang.server.session import Session
from tpnlang.syntax.formatter import format_text


def format_document(session: Session, params: types.DocumentFormattingParams) -> list[types.TextEdit] | None:
    analysis = session.analysis(params.text_document.uri)
    if analysis is None or analysis.tree.problems:
        return None
    document, lines = analysis.document, analysis.lines
    mark = "\ufeff" * document.text.startswith("\ufeff")
    text = mark + document.with_own_line_ends(format_text(document.text))
    whole = types.Range(types.Position(0, 0), lines.end_of(len(lines)))
    return [] if text == document.text else [types.TextEdit(whole, text)]
