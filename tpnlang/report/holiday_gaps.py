"""Counts the stamps that lie in years for which the `holidays` library lacks a calendar's holidays."""

from collections import Counter
from collections.abc import Mapping, Sequence
from math import floor
from typing import TYPE_CHECKING

from tpnlang.model.caveat import Caveat
from tpnlang.model.net import Net
from tpnlang.model.public_holidays import has_holiday_data, holidays_version
from tpnlang.model.time_scale import observed_stamps, used_calendars
from tpnlang.model.time_zones import DAY, year_of
from tpnlang.model.trace import Stamp, Trace
from tpnlang.source.phrases import counted, listed

if TYPE_CHECKING:
    from tpnlang.model.log import EventLog


def holiday_codes(net: Net) -> list[str]:
    return list(dict.fromkeys(code for calendar in used_calendars(net) for code in calendar.holidays))


def holiday_gaps_in_traces(net: Net, traces: Sequence[Trace]) -> tuple[Caveat, ...]:
    if not holiday_codes(net):
        return ()
    of_traces = (observed_stamps(net, trace) for trace in traces if trace.calendar)
    stamps = (stamp for events, start, now in of_traces for stamp in (*events, start, now) if stamp)
    return _caveats(net, Counter(map(_year, stamps)))


def holiday_gaps_in_log(net: Net, log: "EventLog", now: Stamp | None) -> tuple[Caveat, ...]:
    import numpy as np

    if not (log.calendar and holiday_codes(net)):
        return ()
    days, counts = np.unique(log.local_seconds[log.timed] // DAY, return_counts=True)
    years = Counter([_year(now)] if now else [])
    for day, count in zip(days.tolist(), counts.tolist(), strict=True):
        years[year_of(day * DAY)] += count
    return _caveats(net, years)


def _year(stamp: Stamp) -> int:
    """The year that the stamp is written with."""
    return year_of(floor(stamp.reading))


def _caveats(net: Net, stamps_by_year: Mapping[int, int]) -> tuple[Caveat, ...]:
    gaps = [(c, year) for c in holiday_codes(net) for year in stamps_by_year if not has_holiday_data(c, year)]
    if not gaps:
        return ()
    years = sorted({year for _, year in gaps})
    count = sum(stamps_by_year[year] for year in years)
    when = str(years[0]) if len(years) == 1 else f"{len(years)} years from {years[0]} to {years[-1]}"
    codes = listed(list(dict.fromkeys(code for code, _ in gaps)))
    gap = f"holidays {holidays_version()} lacks the data of {codes}"
    words = f"{counted(count, 'stamp')} in {when}, for which {gap} (list the days off with `closed`)"
    return (Caveat("unknown_holidays", count, words),)
