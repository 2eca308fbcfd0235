"""The clocks of one deadline that were met or missed, or the aligned cases, in columns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tpnlang.model.deadline import Deadline
from tpnlang.model.log import Indices, Mask


@dataclass(frozen=True, eq=False)
class Outcomes:
    """A row for each decided start of the deadline. With no deadline, a row is a case."""

    deadline: Deadline | None
    case: Indices
    start: Indices
    """An index into the log's events, like `stop`; -1 where there is none."""
    stop: Indices
    missed: Mask
    late: Mask
    """Whether the clock was stopped too late."""
    open_starts: Indices
    """The starts of the clocks that have no row, since they are still running towards a due time."""

    def at(self, rows: Mask) -> "Outcomes":
        case, start, stop = self.case[rows], self.start[rows], self.stop[rows]
        return Outcomes(
            self.deadline, case, start, stop, self.missed[rows], self.late[rows], self.open_starts
        )

    @cached_property
    def weight(self) -> NDArray[np.float64]:
        """The starts of one case share a weight of 1, since they are no independent evidence."""
        return 1 / np.bincount(self.case)[self.case]

    def cases(self, rows: Mask) -> Indices:
        return np.flatnonzero(np.bincount(self.case[rows]))
