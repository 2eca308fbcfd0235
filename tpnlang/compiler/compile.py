"""A file and all that it imports, as a `Program`."""

from collections.abc import Callable
from dataclasses import replace

from tpnlang.compiler.codes import BAD_IMPORT
from tpnlang.compiler.foreign import compile_foreign, refuse_other_formats
from tpnlang.compiler.logs import compile_log
from tpnlang.compiler.nets import compile_net, interned
from tpnlang.compiler.paths import beside, identity
from tpnlang.compiler.problems import Problems, duplicate
from tpnlang.compiler.program import CompiledLog, CompiledNet, CompiledTrace, Program
from tpnlang.compiler.scope import Scope
from tpnlang.compiler.suggest import closest, with_suggestion
from tpnlang.compiler.traces import compile_trace
from tpnlang.formats.nets.read import is_foreign
from tpnlang.source.diagnostic import Diagnostic, InputError, Remark
from tpnlang.source.files import read_bytes
from tpnlang.source.limits import MODEL_BYTES, NESTING
from tpnlang.source.span import Span
from tpnlang.source.text import decode, quote
from tpnlang.syntax.parser import parse, with_line_feeds
from tpnlang.syntax.tree import Block, Statement, Tree

Reader = Callable[[str], str | bytes]
"""Gives an editor's buffer or a file's bytes, or raises InputError."""


def read_from_disk(file: str) -> bytes:
    return read_bytes(file, MODEL_BYTES)


def compile_file(file: str, read: Reader = read_from_disk) -> Program:
    """Never raises on bad input: whatever is wrong is in the program's diagnostics."""
    return _Compilation(read).run(file)


def parse_checked(text: str, file: str) -> tuple[Tree, list[Diagnostic]]:
    """The tree, and its syntax errors with suggestions. Raises InputError for a file of another kind."""
    tree = parse(text, file)
    if tree.problems and not any(block.body.header.tokens[-1].kind == "{" for block in tree.blocks):
        refuse_other_formats(text, file)
    return tree, [with_suggestion(found, closest(word, keywords)) for found, word, keywords in tree.problems]


class _Compilation:
    def __init__(self, read: Reader) -> None:
        self.read = read
        self.texts: dict[str, str] = {}
        self.diagnostics: list[Diagnostic] = []
        self.problems = Problems()
        self.scopes: dict[str, Scope] = {}
        self.open_files: dict[str, Span] = {}
        """The chain of files being loaded, each with the import that asked for it."""

    def run(self, file: str) -> Program:
        scope, blocks = Scope(self.problems), tuple[Block, ...]()
        try:
            scope, blocks = self._load(file, self.read(file), Span.at(file))
        except InputError as error:
            self.diagnostics.append(error.diagnostic)
        traces, logs = self._traces(blocks, scope), self._logs(blocks, scope)
        nets = {name: net for name, net in scope.visible.items() if net is not None}
        diagnostics = self.diagnostics + self.problems.diagnostics
        diagnostics.sort(key=lambda diagnostic: (diagnostic.span.file == file, diagnostic.span))
        return Program(file, nets, traces, logs, tuple(diagnostics), self.texts)

    def _load(self, file: str, content: str | bytes, asked_at: Span) -> tuple[Scope, tuple[Block, ...]]:
        """Compiles the nets of a file and follows its imports. Raises InputError."""
        scope = Scope(self.problems)
        if is_foreign(file):
            self._declare_foreign(file, content, scope)
            return scope, ()
        tree, errors = parse_checked(self._decode(file, content), file)
        self.diagnostics += errors
        for block in tree.blocks:
            if block.kind in ("net", "unknown"):
                self._declare(block, scope)
        self.open_files[identity(file)] = asked_at
        for block in tree.blocks:
            if block.kind == "import":
                self._import(block.header, scope)
        self.open_files.popitem()
        return scope, tree.blocks

    def _decode(self, file: str, content: str | bytes) -> str:
        if isinstance(content, bytes):
            decoded = decode(content, file)
            self.diagnostics += decoded.notes
            content = decoded.text
        self.texts[file] = with_line_feeds(content)
        return self.texts[file]

    def _declare_foreign(self, file: str, content: str | bytes, scope: Scope) -> None:
        data = content if isinstance(content, bytes) else content.encode(errors="replace")
        net, self.texts[file], diagnostics = compile_foreign(data, file)
        self.diagnostics += diagnostics
        scope.declare(net.net.name, net, net.name)

    def _declare(self, block: Block, scope: Scope) -> None:
        header = block.header
        if header.broken:
            scope.excuse(header)
            return
        name, net = header.token("net_name"), None
        if not block.body.broken:
            net, diagnostics = compile_net(block)
            self.diagnostics += diagnostics
        scope.declare(name.name, net, header.span_of(name))

    def _import(self, statement: Statement, scope: Scope) -> None:
        imported = None if statement.broken or self.problems.full else self._imported_scope(statement)
        alias = statement.find("net_name")
        if alias is not None:
            net = None if imported is None else self._only_net(imported, statement)
            renamed = net and net._replace(net=interned(replace(net.net, name=alias.name)))
            scope.declare(alias.name, renamed, statement.span_of(alias), imported=True)
        elif imported is not None:
            scope.include(imported, statement.span)
        else:
            scope.incomplete = True

    def _only_net(self, imported: Scope, statement: Statement) -> CompiledNet | None:
        nets = imported.own or imported.visible
        if len(nets) == 1:
            return next(iter(nets.values()))
        if not imported.incomplete:
            message = f"`as` renames the one net of a file, but this file has {len(nets) or 'none'}"
            self.problems.add(Diagnostic(BAD_IMPORT, statement.span, message))
        return None

    def _imported_scope(self, statement: Statement) -> Scope | None:
        path = statement.token("path")
        file, span = beside(statement.file, path.name), statement.span_of(path)
        key = identity(file)
        if key in self.open_files:
            self.problems.add(self._cycle(key, path.name, span))
        elif len(self.open_files) > NESTING:
            message = f"imports are nested deeper than the limit of {NESTING}"
            self.problems.add(Diagnostic(BAD_IMPORT, span, message))
        elif key not in self.scopes:
            try:
                self.scopes[key], _ = self._load(file, self.read(file), span)
            except InputError as error:
                self.problems.add(self._at_import(error.diagnostic, span))
        return self.scopes.get(key)

    def _at_import(self, diagnostic: Diagnostic, span: Span) -> Diagnostic:
        """Why a file cannot be used, told where it is imported."""
        cause = diagnostic.span
        if cause != Span.at(cause.file):
            place = f"{cause.file}:{cause.line}:{cause.column}"
            diagnostic = diagnostic._replace(
                message=f"{place}: {diagnostic.message}", caption="imported here"
            )
        return diagnostic._replace(span=span, fixes=())

    def _cycle(self, key: str, path: str, span: Span) -> Diagnostic:
        chain = [*list(self.open_files.values())[list(self.open_files).index(key) + 1 :], span]
        files = " -> ".join(quote(link.file) for link in (*chain, chain[0]))
        remarks = tuple(Remark(link, "which imports this") for link in chain[1:])
        message = f"import cycle: {files}" if remarks else f"import cycle: {quote(path)} imports itself"
        return Diagnostic(BAD_IMPORT, chain[0], message, "the cycle begins here", remarks)

    def _traces(self, blocks: tuple[Block, ...], scope: Scope) -> tuple[CompiledTrace, ...]:
        traces: dict[str, CompiledTrace] = {}
        for block in blocks:
            if (net := _net_of(block, "trace", scope)) is None:
                continue
            trace, diagnostics = compile_trace(block, net)
            self.diagnostics += diagnostics
            if trace and (first := traces.setdefault(trace.trace.name, trace)) is not trace:
                message = f"there are two traces called {quote(trace.trace.name)}"
                self.problems.add(duplicate(message, trace.name, first.name))
        return tuple(traces.values())

    def _logs(self, blocks: tuple[Block, ...], scope: Scope) -> tuple[CompiledLog, ...]:
        logs = []
        for block in blocks:
            if net := _net_of(block, "log", scope):
                log, diagnostics = compile_log(block, net)
                self.diagnostics += diagnostics
                logs += [log] if log else []
        return tuple(logs)


def _net_of(block: Block, kind: str, scope: Scope) -> CompiledNet | None:
    """The net of a block of this kind, if both are sound. An unclosed block may have been cut short."""
    body = block.body
    if body.header.kind != kind or body.header.broken:
        return None
    net = scope.resolve(block)
    return None if body.broken or body.unclosed else net
