"""Carries the attribute values of an observed log over to the events of its repair."""

import numpy as np

from tpnlang.model.log import AttributeColumn, EventLog, Indices


class AttributeTransfer:
    """Each event keeps its own values. Those of a dropped event fill the blanks of the next event."""

    def __init__(self, source: EventLog, starts: Indices, events: Indices) -> None:
        """`starts` are those of the repair's cases, and `events` index `source`; -1 is an inserted one."""
        count, observed = len(source.activity), np.flatnonzero(events >= 0)
        row_of = np.full(count + 1, -1)
        row_of[events[observed]] = observed
        dropped, remaining = np.flatnonzero(row_of[:count] < 0), np.append(np.sort(events[observed]), count)
        case, following = source.case_of[dropped], remaining[np.searchsorted(remaining, dropped)]
        row = np.where(following < source.starts[case + 1], row_of[following], starts[case + 1])
        # Events that were inserted just before that row come first.
        row = np.maximum(np.append(-1, observed)[np.searchsorted(observed, row)] + 1, starts[case])
        has_next = row < starts[case + 1]
        self._events, self._dropped, self._next_rows = events, dropped[has_next], row[has_next]

    def __call__(self, column: AttributeColumn) -> AttributeColumn:
        filled, events = np.append(column.filled, False), self._events.copy()
        passed = filled[self._dropped] & ~filled[events[self._next_rows]]
        # Of several dropped events, the latest gives the value.
        rows, latest = np.unique(self._next_rows[passed][::-1], return_index=True)
        events[rows] = self._dropped[passed][::-1][latest]
        return column.at(events)
