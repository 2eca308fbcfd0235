"""The features that need only the syntax tree: symbols, folds, semantic tokens and formatting."""

from collections.abc import Iterator
from itertools import groupby

from lsprotocol import types

from tpnlang.model.net import CLOCKS
from tpnlang.server.protocol.locations import ClientLines
from tpnlang.server.session import Session
from tpnlang.source.diagnostic import Span
from tpnlang.syntax.formatter import format_text
from tpnlang.syntax.tree import (
    CLOCK_STATEMENTS,
    Block,
    Role,
    Statement,
    StatementKind,
    Token,
    written_deadlines,
)

_SYMBOLS: dict[StatementKind, tuple[Role, types.SymbolKind]] = {
    "net": ("net_name", types.SymbolKind.Class),
    "trace": ("trace_name", types.SymbolKind.Array),
    "log": ("path", types.SymbolKind.File),
    "import": ("path", types.SymbolKind.Module),
    "calendar": ("calendar_name", types.SymbolKind.Struct),
    "deadline": ("deadline_name", types.SymbolKind.Event),
    "interval": ("transition_reference", types.SymbolKind.Property),
    "transition": ("transition_name", types.SymbolKind.Method),
    "silent": ("transition_name", types.SymbolKind.Method),
}
_TYPES: dict[Role, str] = {
    "keyword": "keyword",
    "comment": "comment",
    "net_name": "class",
    "net_reference": "class",
    "trace_name": "namespace",
    "transition_name": "function",
    "transition_reference": "function",
    "activity": "function",
    "place": "variable",
    "label": "string",
    "path": "string",
    "option_name": "property",
    "option_value": "string",
    "metric": "enumMember",
    "setting": "enumMember",
    "calendar_name": "class",
    "deadline_name": "function",
    "attribute_name": "property",
    "attribute_value": "string",
    "weekdays": "enumMember",
    "hours": "number",
    "date": "number",
    "weight": "number",
    "amount": "number",
    "time": "number",
}
LEGEND = types.SemanticTokensLegend(list(dict.fromkeys(_TYPES.values())), [])
_NUMBERS = {role: LEGEND.token_types.index(name) for role, name in _TYPES.items()}


def symbols(
    session: Session, params: types.DocumentSymbolParams
) -> list[types.DocumentSymbol] | list[types.SymbolInformation] | None:
    uri = params.text_document.uri
    if (state := session.state_of(uri)) is None:
        return None
    nested = []
    for block in state.tree.blocks:
        if symbol := _symbol(block.header, block.span, state.lines):
            symbol.children = list(_members(block, state.lines)) if block.kind == "net" else []
            nested.append(symbol)
    if session.client.can("text_document.document_symbol.hierarchical_document_symbol_support"):
        return nested
    return [
        types.SymbolInformation(
            location=types.Location(uri, symbol.range),
            name=symbol.name,
            kind=symbol.kind,
            container_name=None if symbol is parent else parent.name,
        )
        for parent in nested
        for symbol in (parent, *(parent.children or ()))
    ]


def _symbol(statement: Statement, whole: Span, lines: ClientLines) -> types.DocumentSymbol | None:
    if statement.kind not in _SYMBOLS:
        return None
    role, kind = _SYMBOLS[statement.kind]
    if (name := statement.find(role)) is None:
        return None
    rest = lines.text(statement.line)[name.end_column - 1 : statement.span.end_column - 1]
    selection = lines.range(statement.span_of(name))
    return types.DocumentSymbol(
        name.name.strip() or name.text, kind, lines.range(whole), selection, rest.strip(" :{")
    )


def _members(net: Block, lines: ClientLines) -> Iterator[types.DocumentSymbol]:
    places = {}
    deadlines = {each.header: each.span for each in written_deadlines(net.statements)}
    for statement in net.statements:
        if symbol := _symbol(statement, deadlines.get(statement, statement.span), lines):
            yield symbol
        for token in statement.tokens:
            if token.role == "place" and token.name not in places:
                places[token.name] = lines.range(statement.span_of(token))
    for name, first_use in places.items():
        yield types.DocumentSymbol(name.strip() or '""', types.SymbolKind.Variable, first_use, first_use)


def folds(session: Session, params: types.FoldingRangeParams) -> list[types.FoldingRange] | None:
    """Folds each block, with its closing brace left in sight, and each run of comment lines."""
    if (state := session.state_of(params.text_document.uri)) is None:
        return None
    found: list[tuple[int, int, types.FoldingRangeKind | None]] = [
        (block.span.line, block.span.end_line - (block.close is not None), None)
        for block in state.tree.blocks
    ]
    nets = (block for block in state.tree.blocks if block.kind == "net")
    for deadline in (each for net in nets for each in written_deadlines(net.statements)):
        found.append((deadline.span.line, deadline.span.end_line - (deadline.close is not None), None))
    spans = (comment.span for comment in state.tree.comments)
    lines = [span.line for span in spans if not state.lines.text(span.line)[: span.column - 1].strip()]
    for _, group in groupby(enumerate(lines), lambda numbered: numbered[1] - numbered[0]):
        run = [line for _, line in group]
        found.append((run[0], run[-1], types.FoldingRangeKind.Comment))
    return [types.FoldingRange(first - 1, last - 1, kind=kind) for first, last, kind in found if last > first]


def _role(statement: Statement, token: Token) -> Role:
    names_calendar = (
        statement.kind in CLOCK_STATEMENTS and token.role == "setting" and token.name not in CLOCKS
    )
    return "calendar_name" if names_calendar else token.role


def semantic_tokens(session: Session, params: types.SemanticTokensParams) -> types.SemanticTokens | None:
    if (state := session.state_of(params.text_document.uri)) is None:
        return None
    found = [
        (statement.line, token.column, token.text, _NUMBERS[_role(statement, token)])
        for statement in state.tree.statements()
        for token in statement.tokens
        if token.role in _NUMBERS
    ]
    found += ((span.line, span.column, text, _NUMBERS["comment"]) for span, text in state.tree.comments)
    data: list[int] = []
    last_line = last_start = 0
    for our_line, column, text, number in sorted(found):
        line, start = state.lines.locate(our_line, column)
        data += (
            line - last_line,
            start - last_start * (line == last_line),
            state.lines.width(text),
            number,
            0,
        )
        last_line, last_start = line, start
    return types.SemanticTokens(data)


def format_document(session: Session, params: types.DocumentFormattingParams) -> list[types.TextEdit] | None:
    state = session.state_of(params.text_document.uri)
    if state is None or state.tree.problems:
        return None
    document, lines = state.document, state.lines
    mark = "\ufeff" if document.text.startswith("\ufeff") else ""
    text = mark + document.with_own_line_ends(format_text(document.text))
    span = Span(document.file, 1, 1, len(lines), len(lines.text(len(lines))) + 1)
    if (whole := state.locator.range_to_edit(span)) is None:
        return None
    return [] if text == document.text else [types.TextEdit(whole, text)]
