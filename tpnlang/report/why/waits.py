"""Finds the waits, from one activity to the next, that take more of a deadline's time where it is late.

A stopped clock's reading is the sum of its waits, less those in which it was paused. So the mean readings of
the late and the met clocks differ by the sum of the waits' differences, and a wait is reported if it adds a
tenth of that. Means follow outliers, so it must also be long in more of the late clocks than chance allows:
Mood's median test, and the same at the quantile that parts late from met.
"""

from dataclasses import replace
from fractions import Fraction
from math import log

import numpy as np

from tpnlang.model.deadline import Deadline, is_paused_after
from tpnlang.model.log import EventLog, Mask, ranges
from tpnlang.model.net import Net
from tpnlang.model.time_scale_arrays import instants
from tpnlang.model.time_text import format_duration, rounded
from tpnlang.report.process_map import waits_before
from tpnlang.report.why.fisher import log_chance_of
from tpnlang.report.why.outcomes import Outcomes
from tpnlang.report.why.results import LongWait, percent

_LEAST_SHARE = 0.1
_MOST_WAITS = 4


def long_waits(net: Net, events: EventLog, outcomes: Outcomes, false_alarms: float) -> list[LongWait]:
    deadline, clocks = (
        outcomes.deadline,
        outcomes.at((outcomes.late | ~outcomes.missed) & (outcomes.stop >= 0)),
    )
    late, late_count = clocks.late, int(clocks.late.sum())
    if deadline is None or late_count in (0, len(late)):
        return []
    clock, lengths = net.clock_of(deadline), np.maximum(clocks.stop - clocks.start, 0)
    if events.calendar and clock.calendar is None and clock.clock != "wall":
        # A stamp with no zone is in that of the net's calendar, which this clock does not know.
        events = replace(events, time=instants(net, events.time, events.offset, events.resolution))
    waits, known = waits_before(events, clock)
    row, first = np.repeat(np.arange(len(late)), lengths), ranges(clocks.start, lengths)
    counts = known[first + 1] & ~_paused_after(deadline, events)[first]
    row, first, width = row[counts], first[counts], len(events.activities)
    waited = waits[first + 1].astype(float)
    steps, step = np.unique(
        events.activity[first].astype(np.int64) * width + events.activity[first + 1], return_inverse=True
    )
    means = [
        np.bincount(step, waited * side[row], len(steps)) / np.count_nonzero(side) for side in (late, ~late)
    ]
    extra = means[0] - means[1]
    gap, found = extra[extra > 0].sum(), list[LongWait]()

    def duration(ticks: float) -> Fraction:
        return round(ticks) * events.tick(clock)

    def spell(ticks: float) -> str:
        return _spelt_mean(clock, duration(ticks), events.calendar)

    for number in np.argsort(-extra, kind="stable").tolist():
        if extra[number] <= _LEAST_SHARE * gap or len(found) == _MOST_WAITS:
            break
        own = step == number
        totals, times = (
            np.bincount(row[own], waited[own], len(late)),
            np.bincount(row[own], minlength=len(late)),
        )
        has = times > 0
        cuts = np.sort(totals)[[(len(late) - 1) // 2, len(late) - late_count - 1]]
        chance = min(log_chance_of(totals > cut, late, clocks.weight) for cut in cuts)
        if chance <= log(false_alarms / len(cuts) / len(steps)):
            slow, usual = (float(mean[number]) for mean in means)
            figures = (
                f"{spell(slow - usual)} longer: on average {spell(slow)} when late, {spell(usual)} when met"
            )
            if (times != 1).any():
                # The means are then not the step's own duration.
                (often, long), (seldom, short) = (
                    (percent(int(has[side].sum()), int(side.sum())), totals[has & side])
                    for side in (late, ~late)
                )
                in_all = " in all" if times.max() > 1 else ""
                figures = (
                    f"adds {spell(slow - usual)} to the average late case: {often} of the late cases "
                    f"take this step, for {spell(long.mean())}{in_all} on average; {seldom} of the others"
                ) + (f", for {spell(short.mean())}" if len(short) else "")
            source, target = (events.activities[each] for each in divmod(int(steps[number]), width))
            share = float(extra[number] / gap)
            cases = clocks.cases(has & late)
            found.append(
                LongWait(
                    deadline.name, source, target, duration(slow), duration(usual), share, figures, cases
                )
            )
    return found


def _spelt_mean(clock: Net, mean: Fraction, dated: bool) -> str:
    """Spells a mean with no more digits than are worth reading."""
    if clock.unit is None and not dated:
        return format_duration(clock, round(mean, 2))
    seconds = mean * clock.seconds_per_unit
    seconds = (
        round(seconds / 60) * Fraction(60) if seconds >= 600 else round(seconds, 0 if seconds >= 1 else 3)
    )
    return format_duration(
        clock, rounded(clock, seconds / clock.seconds_per_unit, dated, coarse=True), dated, True
    )


def _paused_after(deadline: Deadline, events: EventLog) -> Mask:
    """Whether the case is paused after each event."""
    if not deadline.pauses:
        return np.zeros(len(events.activity), bool)
    pauses, stays = (
        np.array([is_paused_after(deadline, was, label) for label in events.activities])[events.activity]
        for was in (False, True)
    )
    decides = pauses | ~stays
    decides[events.starts[events.starts < len(decides)]] = True
    paused: Mask = pauses[np.maximum.accumulate(np.where(decides, np.arange(len(decides)), 0))]
    return paused
