"""Failures that no stage expects, as diagnostics instead of tracebacks."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from tpnlang.diagnostics import codes
from tpnlang.source.codes import refusal
from tpnlang.source.diagnostic import InputError

_SIGNS_OF_NO_MEMORY = ("failed to map segment", "can't start new thread")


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
    from concurrent.futures import BrokenExecutor

    if isinstance(error, BrokenExecutor):
        message = f"a worker process died while working on `{file}`"
        hint = "the system may have run out of memory; try fewer `--jobs`"
        return refusal(codes.WORKER_DIED, file, message, hint)
    message = f"internal error: {type(error).__name__}: {error}"
    hint = "this is a bug in tpnlang, not in your input; TPN_DEBUG=1 shows the traceback"
    return refusal(codes.INTERNAL_ERROR, file, message, hint)
