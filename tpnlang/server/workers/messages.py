"""What the server and a worker say to each other: pickles, each behind its length."""

import pickle
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeVar

from tpnlang.check import IsCancelled

Item = TypeVar("Item")
Result = TypeVar("Result")
Job = Callable[[Callable[[Item], None], IsCancelled], Result]
"""Gets a function that sends an item to the server, and one that says whether to stop."""

LENGTH_BYTES = 8
STOP = None
"""Sent in place of a job, to cancel the one before."""


class Reply(NamedTuple):
    kind: Literal["item", "result", "failure"]
    """Any number of items, then one of the others. A failure's value is in words."""
    value: object


def framed(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return len(data).to_bytes(LENGTH_BYTES) + data
