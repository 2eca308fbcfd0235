"""Keeps the paths of `log` and `import` lines right when a file or a folder is renamed."""

import asyncio
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from lsprotocol import types

from tpnlang.server.documents.workspace import Locator, files_on_disk, named_files
from tpnlang.server.protocol.locations import file_of
from tpnlang.server.session import Session
from tpnlang.source.diagnostic import InputError, TextEdit
from tpnlang.source.files import identity, read_text
from tpnlang.syntax.names import quote_string, read_name
from tpnlang.syntax.parser import parse, with_line_feeds

_ENDINGS = "tpn,net,pnml,bpmn,bpmn2,xml,csv,tsv,txt,xes,gz,zip,xlsx,xlsm,xlsb,xls,ods,parquet"
OPTIONS = types.FileOperationRegistrationOptions(
    [
        types.FileOperationFilter(
            types.FileOperationPattern(glob, kind, types.FileOperationPatternOptions(True))
        )
        for glob, kind in (
            (f"**/*.{{{_ENDINGS}}}", types.FileOperationPatternKind.File),
            ("**", types.FileOperationPatternKind.Folder),
        )
    ]
)


async def will_rename(session: Session, params: types.RenameFilesParams) -> types.WorkspaceEdit | None:
    moves = {Path(file_of(each.old_uri)): Path(file_of(each.new_uri)) for each in params.files}
    texts = {each.file: each.text for each in session.documents if Path(each.file).is_absolute()}
    for file in await asyncio.to_thread(files_on_disk, session.roots, [*texts, *map(str, moves)]):
        if not session.documents.holding(file):
            with suppress(InputError):
                texts[file] = read_text(file).text
    texts = {
        file: with_line_feeds(text) for file, text in {identity(f): (f, t) for f, t in texts.items()}.values()
    }
    edits = [edit for file, text in texts.items() for edit in _new_paths(file, text, moves)]
    return Locator(session.documents, texts).edit(edits) if edits else None


def _new_paths(file: str, text: str, moves: Mapping[Path, Path]) -> Iterator[TextEdit]:
    folder, lines = _moved(Path(file), moves).parent, text.split("\n")
    for named, span in named_files(parse(text, file), "import", "log"):
        written = Path(read_name(lines[span.line - 1][span.column - 1 : span.end_column - 1]))
        target = _moved(Path(named), moves)
        if identity(str(folder / written)) != identity(str(target)):
            # Between two drives there is no relative path.
            is_relative = not written.is_absolute() and target.drive == folder.drive
            path = Path(os.path.relpath(target, folder)) if is_relative else target
            yield TextEdit(span, quote_string(path.as_posix()))


def _moved(path: Path, moves: Mapping[Path, Path]) -> Path:
    return next((new / path.relative_to(old) for old, new in moves.items() if path.is_relative_to(old)), path)
