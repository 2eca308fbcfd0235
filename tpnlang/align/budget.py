"""How long the work on one trace may go on."""

from collections.abc import Callable
from time import monotonic

from tpnlang.model.alignment import Cancelled

GRACE_SECONDS = 1.0
"""Past the budget, work goes on for this long only to reach a first valid answer."""
MAX_STATES = 500_000
"""The most search states that are held for one trace."""
MAX_TOKENS = 5_000_000
"""The most marked places that are held, summed over the markings of those states."""


def unlimited() -> None:
    """Stands in for a budget's check where there is no budget."""


class OutOfTime(Exception):
    pass


class OutOfStates(OutOfTime):
    pass


class Budget:
    def __init__(self, seconds: float, cancelled: Callable[[], bool] | None = None) -> None:
        self._end_time = monotonic() + seconds
        self._cancelled = cancelled
        self._stop_if_cancelled()

    def _stop_if_cancelled(self) -> None:
        if self._cancelled is not None and self._cancelled():
            raise Cancelled

    def is_spent(self) -> bool:
        self._stop_if_cancelled()
        return monotonic() >= self._end_time

    def remaining(self) -> float:
        return max(0.0, self._end_time - monotonic())

    def check(self) -> None:
        if self.is_spent():
            raise OutOfTime

    def is_grace_spent(self) -> bool:
        return self.is_spent() and monotonic() >= self._end_time + GRACE_SECONDS

    def check_grace(self) -> None:
        if self.is_grace_spent():
            raise OutOfTime

    def renewed(self, seconds: float) -> "Budget":
        return Budget(seconds, self._cancelled)
