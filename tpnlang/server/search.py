"""The occurrences of a name across the files of the workspace."""

import asyncio
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from lsprotocol import types

from tpnlang.compiler.paths import identity
from tpnlang.formats.nets.read import is_foreign
from tpnlang.server.analysis import Analysis
from tpnlang.server.names import Occurrence, occurrence_at, occurrences
from tpnlang.server.session import Session
from tpnlang.server.uris import file_of
from tpnlang.server.workspace import Locator
from tpnlang.source.span import Span
from tpnlang.syntax.parser import parse

_NOT_SOURCES = frozenset(("node_modules", "venv", "site-packages", "__pycache__"))


class Use(NamedTuple):
    occurrence: Occurrence
    locator: Locator

    @property
    def location(self) -> types.Location:
        return self.locator.location(self.occurrence.span)


def name_at(analysis: Analysis, position: types.Position) -> Occurrence | None:
    return occurrence_at(analysis.tree, analysis.program, analysis.lines.cursor(position))


def uses_in(session: Session, files: Iterable[str], home: Span) -> Iterator[Use]:
    """Of all names that belong to one net, or of one trace's name."""
    for file in {identity(file): file for file in files if not is_foreign(file)}.values():
        document = session.documents.holding(file)
        program = (
            session.checks.analysis(document).program if document else session.documents.compile(file)[0]
        )
        if program.file in program.texts and home.file in map(identity, program.texts):
            locator = Locator(session.documents, program)
            for found in occurrences(parse(program.texts[program.file], program.file), program):
                if found.symbol.home == home:
                    yield Use(found, locator)


async def related_files(session: Session, analysis: Analysis) -> list[str]:
    """The open documents, the imports, and the .tpn files beside those or in the workspace."""
    roots = [folder.uri for folder in session.workspace.folders.values()] or [session.workspace.root_uri]
    known = list(analysis.program.texts)
    on_disk = await asyncio.to_thread(_files_on_disk, [file_of(root) for root in roots if root], known)
    return [*known, *(document.file for document in session.documents), *on_disk]


def _files_on_disk(roots: list[str], known: list[str]) -> list[str]:
    folders = {Path(file).parent for file in known if Path(file).is_absolute()}
    files = [str(file) for folder in folders for file in folder.glob("*.tpn")]
    for root in roots:
        for folder, subfolders, names in os.walk(root):
            subfolders[:] = [name for name in subfolders if name[0] != "." and name not in _NOT_SOURCES]
            files += (str(Path(folder, name)) for name in names if name.endswith(".tpn"))
    return sorted(files)
