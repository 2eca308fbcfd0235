"""The open documents, the .tpn files on disk, and the client's locations in both."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from lsprotocol import types

from tpnlang.compiler.compile import compile_file, read_from_disk
from tpnlang.compiler.logs import resolve_path
from tpnlang.compiler.program import Program
from tpnlang.diagnostics.fixes.text_edits import EditGuard
from tpnlang.formats.logs.paths import log_files
from tpnlang.model.alignment import Metric
from tpnlang.server.protocol.locations import ClientLines, file_of, key_of, uri_of
from tpnlang.source.diagnostic import InputError, Span, TextEdit
from tpnlang.source.files import identity, read_text
from tpnlang.syntax.parser import parse
from tpnlang.syntax.tree import Tree

_LINE_END = re.compile(r"\r\n?|\n")
_NOT_SOURCES = frozenset(("node_modules", "venv", "site-packages", "__pycache__"))


@dataclass(eq=False)
class Document:
    uri: str
    """The URI as the client spells it."""
    file: str
    version: int | None
    """The client's version number, or None for a file that is not open."""
    text: str
    deleted: bool = False
    """Whether its file went away after the last edit."""
    switched: dict[tuple[str, Metric | None], Metric] = field(default_factory=dict)
    """The metrics chosen through a code lens, by the trace's name and what its `using` said then."""

    def with_own_line_ends(self, text: str) -> str:
        found = _LINE_END.search(self.text)
        return text.replace("\n", found[0]) if found else text


class Workspace:
    def __init__(self) -> None:
        self.encoding = "utf-16"
        self._documents: dict[str, Document] = {}

    def __iter__(self) -> Iterator[Document]:
        return iter(list(self._documents.values()))

    def open(self, item: types.TextDocumentItem) -> Document:
        document = Document(item.uri, file_of(item.uri), item.version, item.text)
        self._documents[key_of(item.uri)] = document
        return document

    def close(self, document: Document) -> None:
        self._documents = {key: kept for key, kept in self._documents.items() if kept is not document}

    def at(self, uri: str) -> Document | None:
        """Finds the open document. A URI that is spelt as when it was opened needs no look at the disk."""
        same = (document for document in self._documents.values() if document.uri == uri)
        return next(same, None) or self._documents.get(key_of(uri))

    def holding(self, file: str) -> Document | None:
        return self._documents.get(identity(file))

    def compile(self, file: str) -> tuple[Program, dict[str, str]]:
        """Returns the program, and all files that it reads or looks for, by their canonical names."""
        needed = {}

        def read(wanted: str) -> str | bytes:
            needed[identity(wanted)] = wanted
            document = self.holding(wanted)
            buffered = document is not None and (wanted == file or not document.deleted)
            return document.text if document and buffered else read_from_disk(wanted)

        program = compile_file(file, read)
        logs = (file for log in program.logs for name in log.files for file in (name, *log_files(name)))
        return program, needed | {identity(file): file for file in logs}


class Locator:
    """Turns spans into the client's locations and edits. Every edit gets its range from `range_to_edit`."""

    def __init__(self, workspace: Workspace, texts: Mapping[str, str]) -> None:
        self._workspace = workspace
        self._texts = dict(texts)
        self._guard = EditGuard(self._texts)
        self._known: dict[str, tuple[str, ClientLines]] = {}

    def resolve(self, file: str) -> tuple[str, ClientLines]:
        if file not in self._known:
            document = self._workspace.holding(file)
            if document:
                self._texts[file] = document.text
            text = self._texts.get(file)
            lines = ClientLines(text, self._workspace.encoding) if text is not None else _UnreadLines()
            self._known[file] = (document.uri if document else uri_of(file), lines)
        return self._known[file]

    def location(self, span: Span) -> types.Location:
        uri, lines = self.resolve(span.file)
        return types.Location(uri, lines.range(span))

    def range_to_edit(self, span: Span) -> types.Range | None:
        """Returns None unless the span holds, in the client's text, what the parser says that it does."""
        _, lines = self.resolve(span.file)
        return lines.range(span) if span.file in self._texts and self._guard.admits(span) else None

    def edit(self, edits: Iterable[TextEdit]) -> types.WorkspaceEdit | None:
        """Returns None if any of the edits is misplaced, since the others alone could damage a file."""
        changes: dict[str, list[types.TextEdit]] = {}
        for span, text in edits:
            if (replaced := self.range_to_edit(span)) is None:
                return None
            uri, _ = self.resolve(span.file)
            if "\n" in text and (document := self._workspace.holding(span.file)):
                text = document.with_own_line_ends(text)
            changes.setdefault(uri, []).append(types.TextEdit(replaced, text))
        return types.WorkspaceEdit(changes=changes)


class _UnreadLines(ClientLines):
    """The lines of a log, which is too big to read for the sake of a column."""

    def __init__(self) -> None:
        super().__init__("", "utf-32")

    def locate(self, line: int, column: int) -> tuple[int, int]:
        return max(line - 1, 0), 0


def files_on_disk(roots: Iterable[str], known: Iterable[str]) -> list[str]:
    """Lists the .tpn files below the roots or beside a known file. It is slow, so run it in a thread."""
    folders = {Path(file).parent for file in known if Path(file).is_absolute()}
    files = {str(file) for folder in folders for file in folder.glob("*.[tT][pP][nN]")}
    for root in roots:
        for folder, subfolders, names in os.walk(root):
            subfolders[:] = [name for name in subfolders if name[0] != "." and name not in _NOT_SOURCES]
            files.update(str(Path(folder, name)) for name in names if name.lower().endswith(".tpn"))
    return sorted(files)


def named_files(tree: Tree, *kinds: str) -> Iterator[tuple[str, Span]]:
    """The file that each block of these kinds names, and where."""
    for block in tree.blocks:
        for path in block.header.all("path") if block.kind in kinds else ():
            yield resolve_path(tree.file, path.name), block.header.span_of(path)


def importers_on_disk(roots: Iterable[str], file: str) -> dict[str, str]:
    """The text of each file that imports this one, directly or not, the nearest first."""
    importers = defaultdict(list)
    for other in files_on_disk(roots, [file]):
        with suppress(InputError):
            text = read_text(other).text
            imports = "\n".join(line for line in text.split("\n") if line.lstrip().startswith("import"))
            for imported, _ in named_files(parse(imports, other), "import"):
                importers[identity(imported)].append((other, text))
    found, queue = {}, [identity(file)]
    for key in queue:
        for other, text in importers[key]:
            if identity(other) not in queue:
                found[other] = text
                queue.append(identity(other))
    return found
