"""The nets that one file can name."""

from tpnlang.compiler.problems import Problems, duplicate
from tpnlang.compiler.program import CompiledNet
from tpnlang.source.span import Span
from tpnlang.source.text import quote
from tpnlang.source.words import listed
from tpnlang.syntax.tree import Block, Statement


class Scope:
    def __init__(self, problems: Problems) -> None:
        self.own: dict[str, CompiledNet | None] = {}
        """The nets declared in the file itself. Here and below, None is a net with an error."""
        self.nets: dict[str, CompiledNet | None] = {}
        """Those, and the nets of the files it imports."""
        self.indirect: dict[str, CompiledNet | None] = {}
        """The nets that those files import in turn. A nearer net of the same name hides them."""
        self.incomplete = False
        """Whether an error hid some names, so that an unknown one is no news."""
        self._problems = problems
        self._declared: dict[str, Span] = {}
        self._ambiguous: set[str] = set()

    def declare(self, name: str, net: CompiledNet | None, span: Span, imported: bool = False) -> None:
        if name not in self.nets:
            self.nets[name], self._declared[name] = net, span
            if not imported:
                self.own[name] = net
        elif not (imported and _is_same(net, self.nets[name])):
            hints = ('`import "file.tpn" as Other` gives an imported net another name',) * imported
            message = f"there are two nets called {quote(name)}"
            self._problems.add(duplicate(message, span, self._declared[name], *hints))
            self.nets[name] = None

    def excuse(self, broken: Statement) -> None:
        """A broken line may have been meant to declare a net, or to import some."""
        for token in broken.tokens[1:2]:
            self.indirect.setdefault(token.name, None)
            self.incomplete |= token.kind == "STRING"

    def include(self, other: "Scope", span: Span) -> None:
        for name, net in other.own.items():
            self.declare(name, net, span, imported=True)
        for name, net in other.visible.items():
            if not _is_same(self.indirect.setdefault(name, net), net):
                self._ambiguous.add(name)
        self.incomplete |= other.incomplete

    @property
    def visible(self) -> dict[str, CompiledNet | None]:
        hidden = self.nets.keys() | self._ambiguous
        return self.nets | {name: net for name, net in self.indirect.items() if name not in hidden}

    def resolve(self, block: Block) -> CompiledNet | None:
        """The net that a trace or a log is `of`; None if it is unknown or has an error."""
        token = block.body.header.token("net_reference")
        name = token.name
        if name in self.nets:
            return self.nets[name]
        if name in self.indirect and name not in self._ambiguous:
            return self.indirect[name]
        if not self.incomplete and not self._problems.full:
            self._problems.unknown("net", name, self.visible, block.header.span_of(token), self._hint(name))
        return None

    def _hint(self, name: str) -> str:
        if name in self._ambiguous:
            return "several imports bring in a net of this name: import the file of the one you mean"
        if not self.nets:
            return 'declare the net in this file, or bring it in with `import "file.tpn"`'
        return f"this file knows {listed(list(self.visible))}"


def _is_same(one: CompiledNet | None, other: CompiledNet | None) -> bool:
    """Whether both are one declaration, reached along two imports. An error has been reported already."""
    return one is None or other is None or one.name == other.name
