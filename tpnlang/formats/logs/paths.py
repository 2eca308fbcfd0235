"""Finds the files that a log's name stands for."""

from collections.abc import Sequence
from pathlib import Path

_TEXT_ENDINGS = (".csv", ".tsv", ".xes")
_CONTAINER_ENDINGS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".zip")


class StandardInput(str):
    """The name of a piped log. Only a flag makes one, so no log block can read an editor's input."""

    data: bytes | None = None
    """The bytes that were piped in, saved because they cannot be read twice."""


class SeveralFiles(str):
    """The name of one log whose files were given one by one."""

    files: tuple[str, ...]


def joint_log_name(files: Sequence[str]) -> str:
    """A name for the log that these files, or patterns, hold together."""
    if len(files) == 1:
        return files[0]
    name = SeveralFiles(" + ".join(files if len(files) <= 3 else (files[0], "...", files[-1])))
    name.files = tuple(files)
    return name


def log_files(name: str) -> list[str]:
    """Lists a log's files. A name that is no file is a pattern; with no match, it stands for itself."""
    if isinstance(name, SeveralFiles):
        return list(dict.fromkeys(file for each in name.files for file in log_files(each)))
    if not set(name) & set("*?[") or "\0" in name:
        return [name]
    import glob

    # A real name may hold such signs too, in its folders or throughout.
    folder, last = Path(name).parent, Path(name).name
    for pattern in (glob.escape(name), str(Path(glob.escape(str(folder)), last)), name):
        # Excel keeps a lock file, ~$name.xlsx, beside an open workbook.
        if found := [file for file in glob.glob(pattern) if not Path(file).name.startswith("~$")]:  # noqa: PTH207
            return sorted(found)
    return [name]


def is_log_name(file: str) -> bool:
    return file.lower().removesuffix(".gz").endswith(_TEXT_ENDINGS + _CONTAINER_ENDINGS)
