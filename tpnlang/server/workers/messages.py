"""What the server and a worker say to each other: pickles, each behind its length."""

import pickle
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeVar

from tpnlang.check import IsCancelled

JobItem = TypeVar("JobItem")
JobResult = TypeVar("JobResult")
WorkerJob = Callable[[Callable[[JobItem], None], IsCancelled], JobResult]
"""A job takes a function that sends an item to the server, and one that says whether to stop."""

LENGTH_BYTES = 8
STOP = None
"""This is sent in place of a job, to cancel the one before."""


class Reply(NamedTuple):
    kind: Literal["started", "item", "result", "failure", "missing"]
    """A job sends `started`, any number of items, and then one of the other kinds."""
    value: object = None
    """The item, the result, the failure in words, or the name of the missing module."""

    @property
    def is_last(self) -> bool:
        return self.kind not in ("started", "item")


def pickled(message: object) -> bytes:
    return pickle.dumps(message, pickle.HIGHEST_PROTOCOL)


def framed(message: object) -> bytes:
    data = pickled(message)
    return len(data).to_bytes(LENGTH_BYTES) + data
