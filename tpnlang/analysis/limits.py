"""What an analysis may spend, and how it learns that it must stop."""

from collections.abc import Callable
from math import inf
from time import monotonic
from typing import Literal, NamedTuple

from tpnlang.model.alignment import Cancelled

Shortage = Literal["seconds", "memory", "work", "unbounded"]
_WORK_BETWEEN_CHECKS = 20_000


class Limits(NamedTuple):
    seconds: float = 10.0
    megabytes: float = 3072
    """The memory for the state classes that are kept, as estimated from their sizes."""
    work: float = inf
    """A limit that is the same on every machine. A unit takes roughly a microsecond."""


class Stopped(Exception):
    def __init__(self, shortage: Shortage) -> None:
        super().__init__(shortage)
        self.shortage: Shortage = shortage


class WorkMeter:
    def __init__(
        self,
        limits: Limits,
        cancelled: Callable[[], bool] | None = None,
        progress: Callable[[int], None] | None = None,
    ) -> None:
        """`progress` is told how many classes have been met."""
        self._cancelled, self._progress = cancelled, progress
        self._end, self._most_bytes = monotonic() + limits.seconds, limits.megabytes * 2**20
        self._most_work, self._next_check = limits.work, 0.0
        self.work = self.bytes = self.classes = 0

    def allow(self, work: int) -> None:
        """Limits the work from now on to this amount."""
        self._most_work = min(self._most_work, self.work + work)

    def spend(self, work: int) -> None:
        """Counts work done. Raises Stopped past a limit, and Cancelled if the caller asked to stop."""
        self.work += work
        if self.work < self._next_check:
            return
        if self._cancelled and self._cancelled():
            raise Cancelled
        if self.work >= self._most_work:
            raise Stopped("work")
        if self.bytes > self._most_bytes:
            raise Stopped("memory")
        if monotonic() > self._end:
            raise Stopped("seconds")
        if self._progress:
            self._progress(self.classes)
        self._next_check = min(self.work + _WORK_BETWEEN_CHECKS, self._most_work)
