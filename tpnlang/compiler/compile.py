"""Compiles a file and all that it imports into a `Program`. A foreign net is one in another tool's format."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from tpnlang.compiler.codes import BAD_IMPORT
from tpnlang.compiler.declarations import Declarations, Scope, unused_calendar_warnings
from tpnlang.compiler.hidden_bounds import hidden_bound_warnings, instant_rival_warnings
from tpnlang.compiler.lints import lint
from tpnlang.compiler.logs import compile_log, resolve_path
from tpnlang.compiler.nets import interned
from tpnlang.compiler.problems import Problems, closest, duplicate, with_suggestion
from tpnlang.compiler.program import CompiledLog, CompiledNet, CompiledTrace, Program, TransitionSource
from tpnlang.compiler.traces import compile_trace
from tpnlang.formats.logs.options import is_log_name
from tpnlang.formats.nets.codes import BAD_NET_FILE, LEFT_OUT, MAYBE_SILENT, UNSUPPORTED_NET
from tpnlang.formats.nets.read import ForeignNet, is_foreign, read_nets
from tpnlang.source.advice import advice
from tpnlang.source.codes import refusal
from tpnlang.source.diagnostic import Diagnostic, InputError, Remark, Span
from tpnlang.source.files import identity, read_bytes
from tpnlang.source.limits import MODEL_BYTES, NESTING
from tpnlang.source.text import decode, quote
from tpnlang.syntax.tree import Block, Statement, Tree

FileReader = Callable[[str], str | bytes]
"""A function from a file's name to an editor's buffer or the file's bytes. It may raise InputError."""


class DeclaredNet(NamedTuple):
    name: str
    span: Span
    net: CompiledNet | None
    """None for a net with an error."""
    lints: tuple[Diagnostic, ...] = ()
    errors: tuple[Diagnostic, ...] = ()


class CompiledForeignFile(NamedTuple):
    nets: tuple[DeclaredNet, ...]
    text: str
    diagnostics: tuple[Diagnostic, ...]


@lru_cache(maxsize=8)
def _compile_foreign(data: bytes, file: str) -> CompiledForeignFile:
    """Reads and lints the nets in another tool's file. Raises InputError."""
    nets, text, diagnostics = read_nets(data, file)
    return CompiledForeignFile(tuple(map(_compiled, nets)), text, diagnostics)


def _compiled(foreign: ForeignNet) -> DeclaredNet:
    if foreign.net is None:
        return DeclaredNet(foreign.name, foreign.span, None, errors=foreign.errors)
    sources = {name: TransitionSource(span, span, None) for name, span in foreign.spans.items()}
    compiled = CompiledNet(interned(foreign.net), foreign.span, sources, editable=False)
    return DeclaredNet(foreign.name, foreign.span, compiled, tuple(lint(compiled, ())))


def _without_resolved_silent_hints(
    diagnostics: list[Diagnostic], nets: Iterable[CompiledNet]
) -> list[Diagnostic]:
    """The diagnostics without the hints that a transition may be silent, where an extension has hidden it."""
    extensions = (net for net in nets if net.base)
    silent = {net.transitions[t.name].name for net in extensions for t in net.net.transitions if not t.label}
    return [found for found in diagnostics if found.code != MAYBE_SILENT or found.span not in silent]


def _refuse_other_formats(text: str, file: str) -> None:
    """A file that is not in this language at all deserves one clear error, not one a line."""
    from tpnlang.formats.nets.tina import is_tina_script
    from tpnlang.formats.xml import refuse_web_page

    refuse_web_page(text, file)
    if is_log_name(file):
        hint: str = (
            advice("name a log with `--log FILE`, or with ", "name a log with ")
            + 'a line such as `log "cases.csv" of Order`'
        )
        raise refusal(BAD_NET_FILE, file, "this is an event log, not a model", hint)
    if re.match(r"\s*<[?!\w]", text):
        hint = "PNML, BPMN and Roméo nets are read from files whose names end in .pnml, .bpmn or .xml"
        raise refusal(BAD_NET_FILE, file, "this is XML, not .tpn text", hint)
    if is_tina_script(text):
        message = "this is written for TINA, and TINA's .tpn scripts are not supported"
        raise refusal(UNSUPPORTED_NET, file, message, "have TINA save the net as a .net file, and use that")


def read_from_disk(file: str) -> bytes:
    return read_bytes(file, MODEL_BYTES)


def compile_file(file: str, read: FileReader = read_from_disk, net: str | None = None) -> Program:
    """Compiles a file. Bad input raises nothing: whatever is wrong is in the program's diagnostics.

    `net` names the net that the caller is going to use, so that other pools of its diagram cannot stop it.
    """
    return _Compilation(read, net).run(file)


def parse_checked(text: str, file: str) -> tuple[Tree, list[Diagnostic]]:
    """The tree, and its syntax errors with suggestions. Raises InputError for a file of another kind."""
    # Another tool's net needs no parser.
    from tpnlang.syntax.parser import parse

    tree = parse(text, file)
    if tree.problems and not any(block.body.header.tokens[-1].kind == "{" for block in tree.blocks):
        _refuse_other_formats(text, file)
    return tree, [with_suggestion(found, closest(word, keywords)) for found, word, keywords in tree.problems]


class _Compilation:
    def __init__(self, read: FileReader, net: str | None) -> None:
        self.read = read
        self.named_nets = {net}
        """The nets that the caller, a trace, a log or an extension names."""
        self.foreign_nets: list[tuple[DeclaredNet, ...]] = []
        """The nets of each foreign file."""
        self.texts: dict[str, str] = {}
        self.diagnostics: list[Diagnostic] = []
        self.problems = Problems()
        self.declarations = Declarations(self.problems)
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
        nets = {name: net for name, net in scope.nets.visible.items() if net is not None}
        calendars = {name: one for name, one in scope.calendars.visible.items() if one is not None}
        warnings = self._net_warnings(
            file, nets.values(), {one.net.name for one in traces} | {one.net.name for one in logs}
        )
        # A fault in a base is found again in each net that extends it.
        diagnostics = list(
            dict.fromkeys(
                [*self.diagnostics, *self.declarations.errors, *warnings, *self.problems.diagnostics]
            )
        )
        diagnostics += unused_calendar_warnings(scope, blocks)
        diagnostics = _without_resolved_silent_hints(diagnostics, nets.values())
        spared = dict(self._unused_pool_warnings())
        diagnostics = [spared.get(diagnostic, diagnostic) for diagnostic in diagnostics]
        diagnostics.sort(key=lambda diagnostic: (diagnostic.span.file == file, diagnostic.span))
        return Program(file, nets, traces, logs, tuple(diagnostics), self.texts, calendars)

    def _unused_pool_warnings(self) -> Iterator[tuple[Diagnostic, Diagnostic]]:
        """Pairs each error of a pool with a warning to replace it, where only other pools are named."""
        for pools in self.foreign_nets:
            unused = [pool for pool in pools if pool.name not in self.named_nets]
            for pool in unused if len(unused) < len(pools) else ():
                for error in pool.errors:
                    message = f"the pool {quote(pool.name)} is left out: {error.message}"
                    yield error, error._replace(code=LEFT_OUT, message=message)

    def _net_warnings(
        self, file: str, nets: Collection[CompiledNet], used: set[Span]
    ) -> Iterator[Diagnostic]:
        """An imported net that serves only as a base is judged by what its extensions make of it."""
        bases = {net.base.name for net in nets if net.base and net.base.name.file != file} - used
        for name, warnings in self.declarations.warnings.items():
            if name not in bases:
                yield from warnings
        for net in {net.name: net for net in nets if net.name not in bases}.values():
            text = self.declarations.texts.get(net.name)
            yield from hidden_bound_warnings(net, text and text.blocks[-1])
            yield from instant_rival_warnings(net, text and text.blocks[-1])

    def _load(self, file: str, content: str | bytes, asked_at: Span) -> tuple[Scope, tuple[Block, ...]]:
        """Compiles the nets of a file and follows its imports. Raises InputError."""
        if is_foreign(file):
            return self._foreign_scope(file, content), ()
        tree, errors = parse_checked(self._decode(file, content), file)
        self.diagnostics += errors
        self.named_nets.update(
            token.name for block in tree.blocks for token in block.header.all("net_reference")
        )
        self.open_files[identity(file)] = asked_at
        statements = [block.header for block in tree.blocks if block.kind == "import"]
        imports = [
            (s, None if s.broken or self.problems.full else self._imported_scope(s)) for s in statements
        ]
        self.open_files.popitem()
        return self.declarations.scope(tree.blocks, imports), tree.blocks

    def _decode(self, file: str, content: str | bytes) -> str:
        from tpnlang.syntax.parser import with_line_feeds

        if isinstance(content, bytes):
            decoded = decode(content, file)
            self.diagnostics += decoded.notes
            content = decoded.text
        self.texts[file] = with_line_feeds(content)
        return self.texts[file]

    def _foreign_scope(self, file: str, content: str | bytes) -> Scope:
        data = content if isinstance(content, bytes) else content.encode(errors="replace")
        scope = Scope(self.problems)
        nets, self.texts[file], diagnostics = _compile_foreign(data, file)
        self.diagnostics += diagnostics
        self.foreign_nets.append(nets)
        for name, span, net, lints, _ in nets:
            scope.nets.declare(name, net, span)
            self.declarations.warnings[span] = list(lints)
        return scope

    def _imported_scope(self, statement: Statement) -> Scope | None:
        path = statement.token("path")
        file, span = resolve_path(statement.file, path.name), statement.span_of(path)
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
    net = scope.nets.resolve(block.header, body.header.token("net_reference"))
    return None if body.broken or body.unclosed else net
