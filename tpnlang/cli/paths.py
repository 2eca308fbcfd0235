"""Folders given as PATH."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from tpnlang.diagnostics import codes
from tpnlang.source.codes import UNREADABLE_FILE, refusal


def expand_paths(paths: Iterable[str]) -> list[str]:
    """Each file once, a folder standing for the .tpn files in it and below it."""
    files: dict[str, str] = {}
    for path in paths:
        found = sorted(_tpn_files(path)) if path and Path(path).is_dir() else [path]
        if not found:
            raise refusal(codes.BAD_CALL, path, f"the folder `{path}` holds no .tpn file")
        for file in found:
            files.setdefault(os.path.realpath(file), file)
    return list(files.values())


def _tpn_files(top: str) -> Iterator[str]:
    for folder, children, names in os.walk(top, onerror=_refuse):
        children[:] = [name for name in children if not name.startswith(".") and name != "node_modules"]
        for name in names:
            if name.lower().endswith(".tpn") and not name.startswith("."):
                yield str(Path(folder, name))


def _refuse(error: OSError) -> None:
    message = f"cannot read the folder `{error.filename}`: {error.strerror}"
    raise refusal(UNREADABLE_FILE, error.filename, message)
