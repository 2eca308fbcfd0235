"""The place of a completion, the form of an offer, and the offers of file names."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from lsprotocol.types import CompletionItemKind as Kind

from tpnlang.compiler.program import CompiledNet
from tpnlang.formats.logs.paths import is_log_name
from tpnlang.formats.nets.read import is_foreign
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.documents.scopes import NetScope, Scopes
from tpnlang.server.workers.pool import Pool
from tpnlang.syntax.names import quote_string
from tpnlang.syntax.tree import Block, Context, Role, Statement, Token


@dataclass(frozen=True)
class CompletionSite:
    """Where a word is wanted."""

    pool: Pool
    state: DocumentState
    block: Block | None
    line: int
    context: Context
    before: tuple[Token, ...]
    """The statement so far."""
    after: str
    """The code on the rest of the line."""
    takes_snippets: bool

    @property
    def net_names(self) -> list[str]:
        return self._declared("net_name", self.state.program.nets)

    @property
    def calendar_names(self) -> list[str]:
        return self._declared("calendar_name", self.state.program.calendars)

    @property
    def net(self) -> CompiledNet | None:
        """The net that the block's header refers to."""
        name = self.block.header.find("net_reference") if self.block else None
        return self.state.program.nets.get(name.name) if name else None

    @cached_property
    def scopes(self) -> Scopes:
        return Scopes(self.state.tree, self.state.program)

    @cached_property
    def scope(self) -> NetScope | None:
        """The scope of the net that the block declares or is about."""
        return self.scopes.of_block(self.block) if self.block else None

    @cached_property
    def statements(self) -> list[Statement]:
        """The statements of the net, its bases and its traces, except the line that is being typed."""
        if self.scope is None:
            return []
        nets = (scope.source for scope in self.scope.lineage if isinstance(scope.source, Block))
        blocks = (*nets, *self.scopes.blocks_about(self.scope, "trace"))
        return [s for block in blocks for s in block.statements if (s.file, s.line) != (self.file, self.line)]

    def without_line(self, block: Block, or_below: bool = False) -> Block:
        """What compiles of a block: its sound statements, less the one that is being typed."""
        last = self.line - block.offset
        kept = (s for s in block.body.statements if s.line < last or (s.line > last and not or_below))
        return block._replace(body=replace(block.body, statements=tuple(s for s in kept if not s.broken)))

    def _declared(self, role: Role, compiled: Iterable[str]) -> list[str]:
        """Lists the declared names, also from the tree, since the block being typed does not compile."""
        own = (block.header.find(role) for block in self.state.tree.blocks)
        return list(dict.fromkeys((*(name.name for name in own if name), *compiled)))

    @property
    def file(self) -> str:
        return self.state.document.file


class Offer(NamedTuple):
    label: str
    kind: Kind
    detail: str = ""
    text: str = ""
    """What to insert, if not the label."""
    is_wanted: bool = False
    """Whether whoever types its start means it, since a new name could match no event."""


def _is_model_name(name: str) -> bool:
    return name.lower().endswith(".tpn") or is_foreign(name)


def paths(site: CompletionSite) -> Iterator[Offer]:
    """The fitting files beside the document."""
    own, fits = Path(site.file), is_log_name if site.before[0].kind == "log" else _is_model_name
    with suppress(OSError, ValueError):
        for path in sorted(own.parent.iterdir()) if own.is_absolute() else ():
            if path != own and fits(path.name):
                yield Offer(path.name, Kind.File, text=quote_string(path.name))
