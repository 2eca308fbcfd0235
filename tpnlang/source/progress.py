"""Lets long work say how far it is, without knowing who listens. The command line does, in a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Listener = Callable[[str, int, int], None]
_listeners: list[Listener] = []


def report_progress(stage: str, done: int = 0, total: int = 0) -> None:
    """Announces a stage, such as `reading`, and how much of it is done if that is known."""
    if _listeners:
        _listeners[-1](stage, done, total)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Passes on the progress of every thread of this process."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.pop()
