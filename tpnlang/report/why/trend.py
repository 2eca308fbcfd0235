"""Whether a promise is kept better or worse of late.

The newest starts mislead: of those, only the quick ones have ended, and a slow one is open, or counts as
never stopped, or was not exported. So a start is left out if the log ends within the time that 95 % of
the clocks took, or if it is among the days in which 95 % of the open clocks started.

The latest third of the rest is compared with the earlier two by Fisher's test. One bad week makes many cases
miss together, so the change must also stand out from the scatter of twelve equal periods (Student's t-test).
"""

from math import log, sqrt

import numpy as np

from tpnlang.model.log import EventLog
from tpnlang.model.time_zones import DAY
from tpnlang.report.why.fisher import FALSE_ALARMS, log_chance_of
from tpnlang.report.why.outcomes import Outcomes
from tpnlang.report.why.results import FEWEST_CASES, Trend

_PERIODS = 12
_SETTLED = 0.95
_LEAST_CHANGE = 0.02
_LEAST_T = 2.23
"""Two-sided at 5 %, for the ten degrees of freedom of twelve periods."""


def trend_of(events: EventLog, outcomes: Outcomes) -> Trend | None:
    timed, seconds = np.append(events.timed & events.calendar, False), events.local_seconds
    dated = outcomes.at(timed[outcomes.start])
    if len(dated.case) < _PERIODS * FEWEST_CASES:
        return None
    began, stopped = seconds[dated.start], timed[dated.stop]
    taken = np.sort((seconds[dated.stop] - began)[stopped])
    cut = seconds[events.timed].max() - (taken[int(_SETTLED * len(taken))] if len(taken) else 0)
    if len(waiting := np.sort(seconds[outcomes.open_starts[timed[outcomes.open_starts]]])):
        cut = min(cut, waiting[int((1 - _SETTLED) * len(waiting))])
    settled = dated.at(began // DAY < cut // DAY)
    if len(settled.case) < _PERIODS * FEWEST_CASES:
        return None
    order = np.argsort(seconds[settled.start], kind="stable")
    days, met, weight = seconds[settled.start][order] // DAY, ~settled.missed[order], settled.weight[order]
    split = int(np.searchsorted(days, days[2 * len(days) // 3]))
    if split < len(days) // 3:
        return None
    recent = np.arange(len(days)) >= split
    before, after = (
        np.array([period.mean() for period in np.array_split(part, _PERIODS * thirds // 3)])
        for part, thirds in ((met[:split], 2), (met[split:], 1))
    )
    change = met[recent].mean() - met[~recent].mean()
    variance = (before.var() * len(before) + after.var() * len(after)) / (_PERIODS - 2)
    is_clear = abs(change) >= max(
        _LEAST_CHANGE, _LEAST_T * sqrt(variance * (1 / len(before) + 1 / len(after)))
    )
    is_sure = log_chance_of(recent, met if change > 0 else ~met, weight) <= log(FALSE_ALARMS / 2)
    return Trend(
        "steady" if not (is_clear and is_sure) else "better" if change > 0 else "worse",
        since=str(np.datetime64(int(days[split]), "D")),
        until=str(np.datetime64(int(days[-1]), "D")),
        met=int(met[split:].sum()),
        started=len(days) - split,
        met_before=int(met[:split].sum()),
        started_before=split,
        too_recent=len(dated.case) - len(days),
    )
