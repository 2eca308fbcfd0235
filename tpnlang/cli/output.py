"""Where the commands' results and complaints go."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from tpnlang.render.excerpts import render_diagnostics
from tpnlang.render.style import Style
from tpnlang.source.diagnostic import Diagnostic
from tpnlang.source.files import write_atomic

_STANDARD_OUTPUT, _STANDARD_ERROR = 1, 2


def print_diagnostics(diagnostics: Iterable[Diagnostic], texts: Mapping[str, str] | None = None) -> None:
    """To standard error, with excerpts of the files in `texts`."""
    sys.stderr.writelines(render_diagnostics(diagnostics, texts or {}, Style.for_stream(sys.stderr)))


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
        write_atomic(file, chunks)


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
