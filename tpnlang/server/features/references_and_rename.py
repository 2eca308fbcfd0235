"""Definition, references, highlights and rename. A rename that could change a meaning is refused."""

from collections.abc import Iterator
from pathlib import PurePath

from lsprotocol import types
from pygls.exceptions import JsonRpcException

from tpnlang.compiler.program import Program
from tpnlang.model.net import CLOCKS
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.documents.names import Occurrence, Symbol, net_declared_at
from tpnlang.server.documents.scopes import Scopes, canonical_span
from tpnlang.server.documents.workspace import Locator, named_files
from tpnlang.server.features.workspace_search import (
    Use,
    name_at,
    programs_that_see,
    related_files,
    tree_of,
    uses_in,
    uses_in_programs,
)
from tpnlang.server.session import Session
from tpnlang.source.diagnostic import Span, TextEdit
from tpnlang.source.text import clean_name, quote
from tpnlang.syntax.grammar import scan
from tpnlang.syntax.names import quote_name, quote_string, read_name


def _refusal(reason: str) -> JsonRpcException:
    return JsonRpcException(reason, types.LSPErrorCodes.RequestFailed)


def prepare(session: Session, params: types.PrepareRenameParams) -> types.PrepareRenamePlaceholder | None:
    state = session.state_of(params.text_document.uri)
    if state is None or (found := _renamable(state, params.position)) is None:
        return None
    return types.PrepareRenamePlaceholder(state.lines.range(found.span), found.symbol.name)


async def rename(session: Session, params: types.RenameParams) -> types.WorkspaceEdit | None:
    state = session.state_of(params.text_document.uri)
    if state is None or (found := _renamable(state, params.position)) is None:
        return None
    symbol, name = found.symbol, _meant(params.new_name)
    programs = list(programs_that_see(session, await related_files(session, state), symbol.declared_at))
    if hidden := next((span for program in programs for span in _unread_uses(symbol, program)), None):
        place = f"{PurePath(hidden.file).name}:{hidden.line}"
        raise _refusal(f"an error hides what {quote(symbol.name)} means at {place}; mend that first")
    related = list(uses_in_programs(session, programs, symbol.declared_at))
    uses = [use for use in related if use.occurrence.symbol == symbol]
    if symbol.kind == "attribute" and any(use.occurrence.statement.kind == "log" for use in related):
        raise _refusal(f"{quote(symbol.name)} names a column of a log, which a rename cannot change")
    if name != symbol.name and _is_taken(name, symbol, uses, related, programs):
        raise _refusal(f"the name {quote(name)} is taken")
    locator = Locator(session.documents, {program.file: program.texts[program.file] for program in programs})
    edit = locator.edit(TextEdit(use.occurrence.span, _spelling(name, use.occurrence)) for use in uses)
    if edit is None:
        raise _refusal(f"{quote(symbol.name)} is not where it was expected, so nothing is renamed")
    return edit


def _renamable(state: DocumentState, position: types.Position) -> Occurrence | None:
    found = name_at(state, position)
    if found is None or found.symbol.kind in ("trace", "calendar"):
        return found
    symbol = found.symbol
    if (net := net_declared_at(symbol.declared_at, state.program)) is None:
        raise _refusal("the net has errors, which may hide uses of this name")
    aliases = (block.header.find("net_name") for block in state.tree.blocks if block.kind == "import")
    is_alias = symbol.kind == "net" and symbol.name in [alias.name for alias in aliases if alias]
    if not net.editable and not is_alias:
        raise _refusal(f"{quote(symbol.name)} comes from another tool's file")
    return found


def _meant(typed: str) -> str:
    """Reads the new name, which people type with or without its quotes."""
    typed = typed.strip()
    name = read_name(typed) if [kind for kind, _, _ in scan(typed)] == ["STRING"] else clean_name(typed)
    if not name:
        raise _refusal("a name cannot be empty")
    return name


def _spelling(name: str, use: Occurrence) -> str:
    """Quotes the name where needed. A bare `when` in a deadline could begin its condition."""
    needs_quotes = use.token.role == "label" or (name == "when" and use.statement.kind == "deadline")
    return quote_string(name) if needs_quotes else quote_name(name)


def _unread_uses(symbol: Symbol, program: Program) -> Iterator[Span]:
    """Where the name stands after a syntax error, or in a block whose net is not known."""
    if symbol.kind == "trace" or all(found.severity != "error" for found in program.diagnostics):
        return
    tree = tree_of(program)
    scopes = Scopes(tree, program)
    for block in tree.blocks:
        scope = scopes.of_block(block)
        is_lost = block.header.find("net_reference") and (
            scope is None or (block.kind == "net" and scope.base is None)
        )
        for statement in (block.header, *block.statements):
            for token in statement.tokens:
                is_unread = token.role == "unknown" or (is_lost and token.role != "keyword")
                if is_unread and token.name == symbol.name:
                    yield statement.span_of(token)


def _is_taken(name: str, symbol: Symbol, uses: list[Use], related: list[Use], seen: list[Program]) -> bool:
    if symbol.kind == "net":
        return any(name in program.nets for program in seen)
    if symbol.kind == "calendar":
        return name in CLOCKS or any(name in program.calendars for program in seen)
    if symbol.kind == "trace":
        own = (program for program in seen if program.file == uses[0].occurrence.statement.file)
        return any(source.trace.name == name for program in own for source in program.traces)
    found = [use.occurrence for use in uses]
    family = {scope for use in related if use.occurrence.scope for scope in use.occurrence.scope.lineage}
    # A net of deadlines alone has no labels but those that its deadlines and traces name.
    if symbol.kind not in ("activity", "transition") or not any(scope.transitions for scope in family):
        return any((symbol.kind, name) in scope.members for scope in family) or any(
            use.occurrence.symbol[:2] == (symbol.kind, name) for use in related
        )
    # An event with an unknown label may take a known one, and the other way round.
    roles = {each.token.role for each in found}
    if not any(each.declares for each in found):
        return False
    if any(name in scope.transitions for scope in family) and roles & {
        "transition_name",
        "transition_reference",
    }:
        return True
    if any(name in scope.transitions.values() for scope in family) and symbol.kind == "activity":
        return True
    # An `interval` or `hide` that names a label would come to mean this transition alone.
    references = (use.occurrence for use in related if use.occurrence.token.role == "transition_reference")
    return "transition_name" in roles and any(other.symbol.name == name for other in references)


def definition(session: Session, params: types.DefinitionParams) -> list[types.Location] | None:
    """Leads from an activity to its transitions, from a place to its first use, and from a path to its file.

    An attribute, and an activity that no transition has, lead to the deadlines that name them.
    """
    if (state := session.state_of(params.text_document.uri)) is None:
        return None
    line, column = state.lines.cursor(params.position)
    for file, span in named_files(state.tree, "import", "log"):
        if span.line == line and span.column <= column <= span.end_column:
            return [state.locator.location(Span.at(file))]
    if (found := name_at(state, params.position)) is None:
        return None
    symbol = found.symbol
    uses = [
        use
        for use in uses_in(session, state.program.texts, symbol.declared_at)
        if use.occurrence.symbol == symbol
    ]
    if declarations := [use.location for use in uses if use.occurrence.declares]:
        return declarations
    if foreign := _in_foreign_net(state, symbol):
        return foreign
    if symbol.kind == "place":
        return [
            use.location
            for use in uses
            if canonical_span(use.occurrence.span).file == symbol.declared_at.file
        ][:1]
    return [use.location for use in uses if use.occurrence.statement.kind in ("deadline", "pause")]


def _in_foreign_net(state: DocumentState, symbol: Symbol) -> list[types.Location]:
    if (net := net_declared_at(symbol.declared_at, state.program)) is None or net.editable:
        return []
    meant = (
        net.transitions.get(t.name)
        for t in net.net.transitions
        if (symbol.kind, symbol.name) in (("activity", t.label), ("transition", t.name))
    )
    spans = [net.name] if symbol.kind == "net" else [source.name for source in meant if source]
    return [state.locator.location(span) for span in spans]


async def references(session: Session, params: types.ReferenceParams) -> list[types.Location] | None:
    state = session.state_of(params.text_document.uri)
    if state is None or (found := name_at(state, params.position)) is None:
        return None
    return [
        use.location
        for use in uses_in(session, await related_files(session, state), found.symbol.declared_at)
        if use.occurrence.symbol == found.symbol
        if params.context.include_declaration or not use.occurrence.declares
    ]


def highlights(
    session: Session, params: types.DocumentHighlightParams
) -> list[types.DocumentHighlight] | None:
    state = session.state_of(params.text_document.uri)
    if state is None or (found := name_at(state, params.position)) is None:
        return None
    uses = uses_in(session, [state.document.file], found.symbol.declared_at)
    return [
        types.DocumentHighlight(use.location.range) for use in uses if use.occurrence.symbol == found.symbol
    ]
