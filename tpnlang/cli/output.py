"""Writes the commands' results, diagnostics and progress, and turns unexpected failures into diagnostics."""

import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn, TypeVar

from tpnlang.diagnostics import codes
from tpnlang.render.terminal.excerpts import render_diagnostics
from tpnlang.render.terminal.style import Style
from tpnlang.source.codes import MISSING_LIBRARY, refusal
from tpnlang.source.diagnostic import Diagnostic, InputError
from tpnlang.source.files import packed, write_atomic
from tpnlang.source.phrases import listed
from tpnlang.source.progress import listening, report_progress

if TYPE_CHECKING:
    from tqdm import tqdm

    from tpnlang.check import Progress

_STANDARD_OUTPUT, _STANDARD_ERROR = 1, 2
_Format = TypeVar("_Format")
_QUIET_SECONDS = 0.5
_SIGNS_OF_NO_MEMORY = ("failed to map segment", "can't start new thread")


def print_diagnostics(diagnostics: Iterable[Diagnostic], texts: Mapping[str, str] | None = None) -> None:
    """Prints diagnostics to standard error, with excerpts of the files in `texts`."""
    sys.stderr.writelines(render_diagnostics(diagnostics, texts or {}, Style.for_stream(sys.stderr)))


def format_of(file: str | None, by_extension: Mapping[str, _Format], flag: str) -> _Format:
    """Returns the format that a file's extension names, or the first if it has none. Raises InputError."""
    extension = Path((file or "").lower().removesuffix(".gz")).suffix
    if not file or not extension:
        return next(iter(by_extension.values()))
    if extension not in by_extension:
        known = listed(list(by_extension), "or", len(by_extension))
        hint = f"end the name in {known}, or choose a format with `{flag}`"
        raise refusal(codes.BAD_CALL, file, f"this command writes no `{extension}` files", hint)
    return by_extension[extension]


def write_output(data: str | bytes | Iterable[str], file: str | None) -> None:
    """Writes to `file`, atomically, or to standard output. Text is UTF-8 whatever the terminal's is."""
    pieces = [data] if isinstance(data, str | bytes) else data
    chunks = (
        piece if isinstance(piece, bytes) else piece.encode(errors="backslashreplace") for piece in pieces
    )
    if file is None or file == "-":
        sys.stdout.flush()
        # A bar would run into what a terminal shows of the output, directly or at the end of a pipe.
        with progress_bar() if sys.stdout.seekable() and not sys.stdout.isatty() else nullcontext():
            sys.stdout.buffer.writelines(chunks)
        return
    with progress_bar():
        write_atomic(file, packed(chunks) if file.lower().endswith(".gz") else chunks)


@contextmanager
def quiet_standard_output() -> Iterator[None]:
    """Sends whatever a native solver prints to standard error, so that it cannot spoil a report."""
    saved = os.dup(_STANDARD_OUTPUT)
    os.dup2(_STANDARD_ERROR, _STANDARD_OUTPUT)
    try:
        yield
    finally:
        os.dup2(saved, _STANDARD_OUTPUT)
        os.close(saved)


class _StatusLine:
    """Shows the current stage in words, and with a bar if its size is known and the work proves long."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _QUIET_SECONDS
        self._bar: tqdm[NoReturn] | None = None
        self._words = ""

    def show(self, stage: str, done: int, total: int) -> None:
        if not total or time.monotonic() < self._due:
            if not total or self._words not in ("", f"{stage}..."):
                self.clear()
                self._words = f"{stage}..."
                _overwrite(self._words)
            return
        if self._bar is None or (stage, total) != (self._bar.desc, self._bar.total) or done < self._bar.n:
            self.clear()
            self._bar = _new_bar(stage, done, total)
        self._bar.update(done - self._bar.n)

    def clear(self) -> None:
        if self._bar is not None:
            self._bar.close()
        _overwrite(" " * len(self._words))
        self._bar, self._words = None, ""


def _new_bar(stage: str, done: int, total: int) -> "tqdm[NoReturn]":
    from tqdm import tqdm

    # Its monitor is a thread, which must not be running when workers are forked.
    tqdm.monitor_interval = 0
    layout = "{desc} {percentage:3.0f}%|{bar}| {n:,}/{total:,} [{elapsed}<{remaining}]"
    # A terminal that reports a size of 0 would get no bar at all.
    columns, rows = shutil.get_terminal_size()
    return tqdm(
        desc=stage,
        total=total,
        initial=done,
        leave=False,
        miniters=0,
        bar_format=layout,
        ncols=columns - 1,
        nrows=rows,
    )


@contextmanager
def progress_bar(has_log: bool = False) -> "Iterator[Progress | None]":
    """Shows what `report_progress` is told, if standard error is a terminal. Yields the stage `aligning`."""
    if not sys.stderr.isatty():
        yield None
        return
    line = _StatusLine()
    try:
        with listening(line.show):
            if has_log:
                report_progress("reading the log")
            yield partial(report_progress, "aligning")
    finally:
        line.clear()


def _overwrite(line: str) -> None:
    if line:
        print(line, end="\r", file=sys.stderr, flush=True)


@contextmanager
def as_input_error(file: str) -> Iterator[None]:
    """Raises InputError, naming `file`, when memory runs out or a bug shows."""
    try:
        yield
    except (InputError, OSError):
        raise
    except Exception as error:
        if os.environ.get("TPN_DEBUG"):
            raise
        # The frames hold whatever filled the memory.
        error.__traceback__ = None
        raise _describe(error, file) from None


def _describe(error: Exception, file: str) -> InputError:
    if isinstance(error, MemoryError) or any(sign in str(error) for sign in _SIGNS_OF_NO_MEMORY):
        return refusal(codes.OUT_OF_MEMORY, file, f"ran out of memory while working on `{file}`")
    if isinstance(error, ModuleNotFoundError) and not (error.name or "tpnlang").startswith("tpnlang"):
        message = f"this needs the Python library `{error.name}`, which is not installed"
        return refusal(MISSING_LIBRARY, file, message, "install it with pip")
    from concurrent.futures import BrokenExecutor

    if isinstance(error, BrokenExecutor):
        message = f"a worker process died while working on `{file}`"
        hint = "the system may have run out of memory; try fewer `--jobs`"
        return refusal(codes.WORKER_DIED, file, message, hint)
    message = f"internal error: {type(error).__name__}: {error}"
    hint = "this is a bug in tpnlang, not in your input; TPN_DEBUG=1 shows the traceback"
    return refusal(codes.INTERNAL_ERROR, file, message, hint)
