"""Whether a promise is kept better or worse of late.

The newest starts mislead: of those, only the quick ones have ended, and a slow one is open, or counts as
never stopped, or was not exported. So a start is left out if the log ends within the time that 95 % of
the clocks took, or if it is among the days in which 95 % of the open clocks started.

The latest twelfth, sixth and third of the rest are each compared with all before them by Fisher's test. One
bad week makes many cases miss together, so a change must also stand out from the scatter of twelve equal
periods. Where they disagree, the most recent wins.
"""

from math import log, sqrt

import numpy as np

from tpnlang.model.log import EventLog, Mask
from tpnlang.model.time_zones import DAY
from tpnlang.report.why.fisher import FALSE_ALARMS, log_chance_of
from tpnlang.report.why.outcomes import Outcomes
from tpnlang.report.why.results import FEWEST_CASES, Trend

_PERIODS = 12
_LATEST = (1, 2, 4)
_LOG_LEVEL = log(FALSE_ALARMS / 2 / len(_LATEST))
_LEAST_STEPS = 3.5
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

    def compared(periods: int) -> tuple[float, Trend] | None:
        """The logarithm of the chance, and the trend, of so many of the latest periods."""
        split = int(np.searchsorted(days, days[(_PERIODS - periods) * len(days) // _PERIODS]))
        if split < len(days) // 3:
            return None
        change = met[split:].mean() - met[:split].mean()
        chance = log_chance_of(np.arange(len(days)) >= split, met if change > 0 else ~met, weight)
        is_clear = abs(change) >= max(_LEAST_CHANGE, _usual_change(met, split, periods))
        return chance, Trend(
            "steady" if not is_clear or chance > _LOG_LEVEL else "better" if change > 0 else "worse",
            since=str(np.datetime64(int(days[split]), "D")),
            until=str(np.datetime64(int(days[-1]), "D")),
            met=int(met[split:].sum()),
            started=len(days) - split,
            met_before=int(met[:split].sum()),
            started_before=split,
            too_recent=len(dated.case) - len(days),
        )

    if not (found := list(filter(None, map(compared, _LATEST)))):
        return None
    if not (clear := [each for each in found if each[1].direction != "steady"]):
        return found[-1][1]
    _, trend = min(each for each in clear if each[1].direction == clear[0][1].direction)
    # A change is over if the latest period has surely gone more than half of the way back.
    latest, first = found[0][1], trend.started_before
    as_before = met if trend.direction == "worse" else ~met
    is_latest = np.arange(first, len(days)) >= latest.started_before
    halfway = (as_before[:first].mean() + as_before[first:].mean()) / 2
    is_back = as_before[latest.started_before :].mean() > halfway
    is_over = is_back and log_chance_of(is_latest, as_before[first:], weight[first:]) <= _LOG_LEVEL
    return latest if is_over else trend


def _usual_change(met: Mask, split: int, periods: int) -> float:
    """The largest change, between the periods after `split` and those before, that their scatter explains."""
    before, after = (
        np.array([period.mean() for period in np.array_split(part, count)])
        for part, count in ((met[:split], _PERIODS - periods), (met[split:], periods))
    )
    scale = sqrt(1 / len(before) + 1 / len(after))
    if periods == _LATEST[-1]:
        return (
            scale * _LEAST_T * sqrt((before.var() * len(before) + after.var() * len(after)) / (_PERIODS - 2))
        )
    # The median step between neighbours is about one standard deviation, and an earlier change leaves it so.
    return scale * _LEAST_STEPS * float(np.sort(abs(np.diff(before)))[(len(before) - 1) // 2])
