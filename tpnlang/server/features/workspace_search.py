"""The occurrences of a name across the files of the workspace."""

import asyncio
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lsprotocol import types

from tpnlang.compiler.program import Program
from tpnlang.formats.nets.read import is_foreign
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.documents.names import Occurrence, occurrence_at, occurrences
from tpnlang.server.documents.workspace import Locator, files_on_disk
from tpnlang.server.session import Session
from tpnlang.source.diagnostic import Span
from tpnlang.source.files import identity
from tpnlang.syntax.parser import parse
from tpnlang.syntax.tree import Tree


class Use(NamedTuple):
    occurrence: Occurrence
    locator: Locator

    @property
    def location(self) -> types.Location:
        return self.locator.location(self.occurrence.span)


def name_at(state: DocumentState, position: types.Position) -> Occurrence | None:
    return occurrence_at(state.tree, state.program, state.lines.cursor(position))


def tree_of(program: Program) -> Tree:
    return parse(program.texts[program.file], program.file)


def programs_that_see(session: Session, files: Iterable[str], declared_at: Span) -> Iterator[Program]:
    """Yields the programs of those files that hold this declaration or import it."""
    for file in {identity(file): file for file in files if not is_foreign(file)}.values():
        document = session.documents.holding(file)
        program = (
            session.checks.state_of(document).program if document else session.documents.compile(file)[0]
        )
        if program.file in program.texts and declared_at.file in map(identity, program.texts):
            yield program


def uses_in(session: Session, files: Iterable[str], declared_at: Span) -> Iterator[Use]:
    """Yields the uses of all names in one net and its extensions, or of a trace's or calendar's name."""
    return uses_in_programs(session, programs_that_see(session, files, declared_at), declared_at)


def uses_in_programs(session: Session, programs: Iterable[Program], declared_at: Span) -> Iterator[Use]:
    for program in programs:
        locator, found = Locator(session.documents, program.texts), occurrences(tree_of(program), program)
        yield from (Use(each, locator) for each in found if each.belongs_to(declared_at))


async def related_files(session: Session, state: DocumentState) -> list[str]:
    """The open documents, the imports, and the .tpn files beside those or in the workspace."""
    known = list(state.program.texts)
    on_disk = await asyncio.to_thread(files_on_disk, session.roots, known)
    return [*known, *(document.file for document in session.documents), *on_disk]
