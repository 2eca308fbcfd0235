"""Renaming across files. Where it could change a meaning or miss a use, it refuses."""

from lsprotocol import types
from pygls.exceptions import JsonRpcException

from tpnlang.server.analysis import Analysis
from tpnlang.server.names import Occurrence, Symbol, net_of
from tpnlang.server.search import Use, name_at, related_files, uses_in
from tpnlang.server.session import Session
from tpnlang.source.text import clean_name, quote
from tpnlang.syntax.grammar import scan
from tpnlang.syntax.names import quote_name, quote_string, read_name


def _refusal(reason: str) -> JsonRpcException:
    return JsonRpcException(reason, types.LSPErrorCodes.RequestFailed)


def prepare(session: Session, params: types.PrepareRenameParams) -> types.PrepareRenamePlaceholder | None:
    analysis = session.analysis(params.text_document.uri)
    if analysis is None or (found := _renamable(analysis, params.position)) is None:
        return None
    return types.PrepareRenamePlaceholder(analysis.lines.range(found.span), found.symbol.name)


async def rename(session: Session, params: types.RenameParams) -> types.WorkspaceEdit | None:
    analysis = session.analysis(params.text_document.uri)
    if analysis is None or (found := _renamable(analysis, params.position)) is None:
        return None
    symbol, name = found.symbol, _meant(params.new_name)
    related = list(uses_in(session, await related_files(session, analysis), symbol.home))
    uses = [use for use in related if use.occurrence.symbol == symbol]
    if name != symbol.name and _is_taken(name, symbol, uses, related, analysis):
        raise _refusal(f"the name {quote(name)} is taken")
    changes: dict[str, list[types.TextEdit]] = {}
    for use in uses:
        spelling = quote_string(name) if use.occurrence.token.role == "label" else quote_name(name)
        changes.setdefault(use.location.uri, []).append(types.TextEdit(use.location.range, spelling))
    return types.WorkspaceEdit(changes=changes)


def _renamable(analysis: Analysis, position: types.Position) -> Occurrence | None:
    found = name_at(analysis, position)
    if found is None or found.symbol.kind == "trace":
        return found
    symbol = found.symbol
    if (net := net_of(symbol, analysis.program)) is None:
        raise _refusal("the net has errors, which may hide uses of this name")
    aliases = (block.header.find("net_name") for block in analysis.tree.blocks if block.kind == "import")
    is_alias = symbol.kind == "net" and symbol.name in [alias.name for alias in aliases if alias]
    if not net.editable and not is_alias:
        raise _refusal(f"{quote(symbol.name)} comes from another tool's file")
    return found


def _meant(typed: str) -> str:
    """People type a name with or without its quotes."""
    typed = typed.strip()
    name = read_name(typed) if [kind for kind, _, _ in scan(typed)] == ["STRING"] else clean_name(typed)
    if not name:
        raise _refusal("a name cannot be empty")
    return name


def _is_taken(name: str, symbol: Symbol, uses: list[Use], related: list[Use], analysis: Analysis) -> bool:
    if symbol.kind == "net":
        return name in analysis.program.nets
    if symbol.kind == "trace":
        return any(source.trace.name == name for source in analysis.sources)
    roles: set[str] = {use.occurrence.token.role for use in uses if use.occurrence.declares}
    namesakes = (use.occurrence for use in related if use.occurrence.symbol.name == name)
    # An event with an unknown label may take a known one, and the other way round.
    return any(
        other.symbol.kind == "place" if symbol.kind == "place" else _collides(other, symbol, roles)
        for other in namesakes
    )


def _collides(other: Occurrence, symbol: Symbol, declaring_roles: set[str]) -> bool:
    alike = other.symbol.kind == symbol.kind or other.token.role in declaring_roles
    return bool(declaring_roles) and other.declares and alike
