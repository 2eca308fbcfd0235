"""What each name in a file stands for. Works on the tree, so that broken blocks take part too."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from tpnlang.compiler.program import CompiledNet, Program
from tpnlang.server.documents.scopes import Member, NetScope, Scopes, canonical_span
from tpnlang.server.protocol.locations import Cursor
from tpnlang.source.diagnostic import Span
from tpnlang.syntax.tree import Block, Role, Statement, Token, Tree

SymbolKind = Literal["net", "trace", "calendar"] | Member
_DECLARING: tuple[Role, ...] = (
    "net_name",
    "trace_name",
    "calendar_name",
    "deadline_name",
    "transition_name",
    "label",
)


class Symbol(NamedTuple):
    kind: SymbolKind
    name: str
    declared_at: Span
    """The declaration of the net that first has it, or of the trace or calendar itself."""


class Occurrence(NamedTuple):
    symbol: Symbol
    statement: Statement
    token: Token
    scope: NetScope | None
    """The net that the token names, or in which the name is meant."""

    @property
    def span(self) -> Span:
        return self.statement.span_of(self.token)

    @property
    def declares(self) -> bool:
        """Whether this declares the name. Places and attributes have no declaration: they exist by use."""
        return self.token.role in _DECLARING

    def belongs_to(self, declared_at: Span) -> bool:
        return self.symbol.declared_at == declared_at or (
            self.scope is not None and self.scope.extends(declared_at)
        )


def net_declared_at(declared_at: Span, program: Program) -> CompiledNet | None:
    """Returns the compiled net that is declared at this span, or None if it has errors."""
    nets = list(program.nets.values())
    for net in nets:
        if canonical_span(net.name) == declared_at:
            return net
        nets += [net.base] if net.base else []
    return None


def occurrences(tree: Tree, program: Program) -> Iterator[Occurrence]:
    scopes = Scopes(tree, program)
    for block in tree.blocks:
        yield from _in_block(block, scopes)


def occurrence_at(tree: Tree, program: Program, cursor: Cursor) -> Occurrence | None:
    """The name under the cursor, or just before it."""
    scopes, best = Scopes(tree, program), None
    for block in tree.blocks:
        if block.span.line <= cursor.line <= block.span.end_line:
            for found in _in_block(block, scopes, cursor.line):
                if found.token.column <= cursor.column <= found.token.end_column:
                    best = found
    return best


def _in_block(block: Block, scopes: Scopes, line: int | None = None) -> Iterator[Occurrence]:
    scope = scopes.of_block(block)
    for statement in (block.header, *block.statements):
        for token in statement.tokens if line in (None, statement.line) else ():
            if found := _occurrence(statement, token, scope, scopes):
                yield found


def _occurrence(
    statement: Statement, token: Token, scope: NetScope | None, scopes: Scopes
) -> Occurrence | None:
    def found(kind: SymbolKind, declared_at: Span, within: NetScope | None = None) -> Occurrence:
        return Occurrence(Symbol(kind, token.name, declared_at), statement, token, within)

    if token.role in ("trace_name", "calendar_name"):
        return found(
            "trace" if token.role == "trace_name" else "calendar", canonical_span(statement.span_of(token))
        )
    if token.role in ("net_name", "net_reference"):
        declares = statement.kind == "net" and token.role == "net_name"
        if net := scope if declares else scopes.named(token.name):
            return found("net", net.declared_at, net)
    if (statement.kind, token.role) in (
        ("clock", "setting"),
        ("deadline_clock", "setting"),
        ("import", "net_name"),
    ):
        return found("calendar", declared_at) if (declared_at := scopes.calendar(token.name)) else None
    if scope and (kind := scope.kind_of(token)):
        return found(kind, scope.owner(kind, token.name).declared_at, scope)
    return None
