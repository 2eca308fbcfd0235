"""Which names each net has, and which it inherits. Read from the tree, so that a broken net has them too."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from tpnlang.compiler.program import CompiledNet, Program
from tpnlang.source.diagnostic import Span
from tpnlang.source.files import identity
from tpnlang.syntax.parser import parse
from tpnlang.syntax.tree import Block, Role, Token, Tree

Member = Literal["place", "transition", "activity", "deadline", "attribute"]
"""The kinds of name in a net. A visible transition without a label shares its name with its activity."""

_MEMBERS: dict[Role, Member] = {
    "place": "place",
    "label": "activity",
    "activity": "activity",
    "deadline_name": "deadline",
    "attribute_name": "attribute",
}


def canonical_span(declaration: Span) -> Span:
    return declaration._replace(file=identity(declaration.file))


@dataclass(frozen=True, eq=False)
class NetScope:
    declared_at: Span
    """Where the net is declared, with the file's name made canonical."""
    source: Block | CompiledNet
    """The net's block, or the compiled net if it comes from another tool's file."""
    base: "NetScope | None"

    @cached_property
    def lineage(self) -> tuple["NetScope", ...]:
        """This net, its base, the base of that, and so on."""
        return (self, *(self.base.lineage if self.base else ()))

    @cached_property
    def transitions(self) -> dict[str, str | None]:
        """The label of each transition that the net itself declares, by name."""
        if isinstance(self.source, CompiledNet):
            return {transition.name: transition.label for transition in self.source.net.transitions}
        return {
            name.name: (statement.find("label") or name).name if statement.kind == "transition" else None
            for statement in self.source.body.statements
            if (name := statement.find("transition_name"))
        }

    @cached_property
    def members(self) -> dict[tuple[Member, str], None]:
        """The kind and name of all that the net itself names, in order."""
        names: list[tuple[Member, str]] = []
        for name, label in self.transitions.items():
            names += [("transition", name)] if label != name else []
            names += [("activity", label)] if label is not None else []
        if isinstance(self.source, CompiledNet):
            names += [("place", place) for place in self.source.net.places]
        else:
            tokens = (token for statement in self.source.body.statements for token in statement.tokens)
            names += [(_MEMBERS[token.role], token.name) for token in tokens if token.role in _MEMBERS]
        return dict.fromkeys(names)

    def kind_of(self, token: Token) -> Member | None:
        if token.role not in ("transition_name", "transition_reference"):
            return _MEMBERS.get(token.role)
        for scope in self.lineage:
            if token.name in scope.transitions:
                return "activity" if scope.transitions[token.name] == token.name else "transition"
        # `interval` and `hide` take a label where no transition has the name.
        return "activity"

    def owner(self, kind: Member, name: str) -> "NetScope":
        """The furthest base that has the name, so that it is one symbol in all extensions."""
        return next((scope for scope in reversed(self.lineage) if (kind, name) in scope.members), self)

    def extends(self, declared_at: Span) -> bool:
        """Whether this net is the one declared at the span, or extends it."""
        return any(scope.declared_at == declared_at for scope in self.lineage)


class Scopes:
    """The scopes of the nets that one file can name."""

    def __init__(self, tree: Tree, program: Program) -> None:
        self._tree, self._program = tree, program
        self._known: dict[Span, NetScope | None] = {}

    def of_block(self, block: Block) -> NetScope | None:
        """The net that a block declares or is about."""
        header = block.body.header
        if block.kind != "net":
            name = header.find("net_reference")
            return self.named(name.name) if name else None
        if (name := header.find("net_name")) is None:
            return None
        span = block.header.span_of(name)
        if span not in self._known:
            # This placeholder leaves a net that extends itself without a base.
            self._known[span] = None
            base = header.find("net_reference")
            self._known[span] = NetScope(canonical_span(span), block, self.named(base.name) if base else None)
        return self._known[span]

    def named(self, name: str) -> NetScope | None:
        if name in self._own["net"]:
            return self.of_block(self._own["net"][name])
        return self._imported(self._program.nets[name]) if name in self._program.nets else None

    def calendar(self, name: str) -> Span | None:
        """Returns where the calendar with this name is declared."""
        if block := self._own["calendar"].get(name):
            return canonical_span(block.header.span_of(block.header.token("calendar_name")))
        return canonical_span(found.name) if (found := self._program.calendars.get(name)) else None

    def blocks_about(self, scope: NetScope, kind: str) -> Iterator[Block]:
        """The file's traces or logs of this net, of its bases and of its extensions."""
        for block in self._tree.blocks:
            other = self.of_block(block) if block.kind == kind else None
            if other and (other.extends(scope.declared_at) or scope.extends(other.declared_at)):
                yield block

    @cached_property
    def _own(self) -> dict[str, dict[str, Block]]:
        own: dict[str, dict[str, Block]] = {"net": {}, "calendar": {}}
        for block in self._tree.blocks:
            header = block.body.header
            if block.kind in own and (name := header.find("net_name") or header.find("calendar_name")):
                own[block.kind].setdefault(name.name, block)
        return own

    def _imported(self, net: CompiledNet) -> NetScope | None:
        if net.name not in self._known:
            file, line = net.name.file, net.name.line
            blocks = parse(self._program.texts[file], file).blocks if net.editable else ()
            source = next((b for b in blocks if b.kind == "net" and b.header.line == line), net)
            base = self._imported(net.base) if net.base else None
            self._known[net.name] = NetScope(canonical_span(net.name), source, base)
        return self._known[net.name]
