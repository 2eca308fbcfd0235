"""Where the commands' results and complaints go."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from tpnlang.diagnostics.codes import BAD_CALL
from tpnlang.render.excerpts import render_diagnostics
from tpnlang.render.style import Style
from tpnlang.source.codes import refusal
from tpnlang.source.diagnostic import Diagnostic
from tpnlang.source.files import packed, write_atomic
from tpnlang.source.words import listed

_STANDARD_OUTPUT, _STANDARD_ERROR = 1, 2
_Format = TypeVar("_Format")


def print_diagnostics(diagnostics: Iterable[Diagnostic], texts: Mapping[str, str] | None = None) -> None:
    """To standard error, with excerpts of the files in `texts`."""
    sys.stderr.writelines(render_diagnostics(diagnostics, texts or {}, Style.for_stream(sys.stderr)))


def format_of(file: str | None, by_extension: Mapping[str, _Format], flag: str) -> _Format:
    """What the name of an output asks for; without an extension, the first format. Raises InputError."""
    extension = Path((file or "").lower().removesuffix(".gz")).suffix
    if not file or not extension:
        return next(iter(by_extension.values()))
    if extension not in by_extension:
        known = listed(list(by_extension), "or", len(by_extension))
        hint = f"end the name in {known}, or choose a format with `{flag}`"
        raise refusal(BAD_CALL, file, f"this command writes no `{extension}` files", hint)
    return by_extension[extension]


def write_output(data: str | bytes | Iterable[str], file: str | None) -> None:
    """To `file`, atomically, or to standard output. Text is UTF-8 whatever the terminal's encoding."""
    pieces = [data] if isinstance(data, str | bytes) else data
    chunks = (
        piece if isinstance(piece, bytes) else piece.encode(errors="backslashreplace") for piece in pieces
    )
    if file is None or file == "-":
        sys.stdout.flush()
        sys.stdout.buffer.writelines(chunks)
    else:
        write_atomic(file, packed(chunks) if file.lower().endswith(".gz") else chunks)


@contextmanager
def quiet_standard_output() -> Iterator[None]:
    """Meanwhile whatever a native solver prints goes to standard error, and cannot spoil a report."""
    saved = os.dup(_STANDARD_OUTPUT)
    os.dup2(_STANDARD_ERROR, _STANDARD_OUTPUT)
    try:
        yield
    finally:
        os.dup2(saved, _STANDARD_OUTPUT)
        os.close(saved)
