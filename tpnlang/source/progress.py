"""Lets long work say how far it is, without knowing who listens. The command line does, in a terminal."""

from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from contextlib import contextmanager
from typing import TypeVar

Listener = Callable[[str, int, int], None]
_Result = TypeVar("_Result")
_listeners: list[Listener] = []


def report_progress(stage: str, done: int = 0, total: int = 0) -> None:
    """Announces a stage, such as `reading`, and how much of it is done if that is known."""
    if _listeners:
        _listeners[-1](stage, done, total)


def with_progress(stage: str, batches: Sequence[Sized], results: Iterable[_Result]) -> Iterator[_Result]:
    """Yields the result of each batch, and reports the items in the batches that are done."""
    done, total = 0, sum(map(len, batches))
    for batch, result in zip(batches, results, strict=True):
        report_progress(stage, done := done + len(batch), total)
        yield result


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Passes on the progress of every thread of this process."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.pop()
