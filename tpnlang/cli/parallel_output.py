"""Shares the writing of a long report with a copy of this process, which has all results already."""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NoReturn, TypeVar

_Item = TypeVar("_Item")
_FEWEST_ITEMS = 3


def map_in_two_processes(write: Callable[[_Item], str], items: Sequence[_Item]) -> Iterator[str]:
    """Maps a function without side effects over the items. A forked copy takes every second item.

    What the copy fails to deliver is written here, so an error is raised just as `map` would raise it.
    """
    # Only Linux forks safely, and only while no other thread can hold a lock.
    if sys.platform != "linux" or threading.active_count() > 1 or len(items) < _FEWEST_ITEMS:
        yield from map(write, items)
        return
    source, sink = os.pipe()
    child = None
    with suppress(OSError):
        child = os.fork()
    if child == 0:
        os.close(source)
        _deliver(map(write, items[1::2]), sink)
    os.close(sink)
    try:
        with os.fdopen(source, "rb") as stream:
            for number, item in enumerate(items):
                text = None
                if number % 2:
                    with suppress(EOFError, pickle.UnpicklingError):
                        text = pickle.load(stream)
                yield write(item) if text is None else text
    finally:
        if child:
            # Where SIGCHLD is ignored, the system has cleared a finished child away already.
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def _deliver(texts: Iterator[str], sink: int) -> NoReturn:
    """However this ends, the copy must not run on into its parent's code or flush its parent's files."""
    try:
        with os.fdopen(sink, "wb") as stream:
            for text in texts:
                pickle.dump(text, stream)
                stream.flush()
    finally:
        os._exit(0)
