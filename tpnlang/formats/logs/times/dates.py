"""Which of a date's numbers is the day, decided over the whole column."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.codes import AMBIGUOUS_TIMES
from tpnlang.formats.logs.findings import Findings
from tpnlang.formats.logs.options import DATE_ORDERS, both_ways
from tpnlang.formats.logs.times.shapes import ALL_SHORT, UNREADABLE, YEAR_LAST, Parts, full_year
from tpnlang.formats.logs.times.values import TimeCells

ORDER_WORDS = {"dmy": "day-month-year", "mdy": "month-day-year", "ymd": "year-month-day"}


class Days(NamedTuple):
    order: str
    number: NDArray[np.int32]
    """Since 1970."""
    valid: NDArray[np.bool_]


def read_days(parts: Parts, cells: TimeCells, findings: Findings) -> Days:
    """Dates that begin with a four-digit year or name their month read the same in every order."""
    undecided = (parts["layout"] == YEAR_LAST) | (parts["layout"] == ALL_SHORT)
    if not undecided.any():
        return _days(parts, "ymd")
    if findings.options.dates in DATE_ORDERS:
        return _days(parts, findings.options.dates)
    best, *rivals = _likeliest([_days(parts, order) for order in DATE_ORDERS])
    for rival in rivals:
        differing = np.flatnonzero((best.valid | rival.valid) & (best.number != rival.number))
        if len(differing):
            row = int(differing[0])
            readings = " or ".join(ORDER_WORDS[days.order] for days in (best, rival))
            message = f"{cells.quoted(row)} may be {readings}, and the other dates do not settle it"
            hints = (f"for {ORDER_WORDS[d.order]} use {both_ways('dates', d.order)}" for d in (best, rival))
            raise findings.refusal(AMBIGUOUS_TIMES, message, *hints, line=cells.line[row])
    return best


def _likeliest(readings: list[Days]) -> list[Days]:
    """Those under which most dates exist."""
    most = max(int(days.valid.sum()) for days in readings)
    best = [days for days in readings if days.valid.sum() == most]
    # Nearly every 17/11/11 also reads year first. That rare spelling is a rival only where
    # it draws the log closer together: read the wrong way round, days turn into years.
    if most and len(best) > 1 and best[-1].order == "ymd":
        *spans, year_first_span = (np.ptp(days.number[days.valid]) for days in best)
        if year_first_span >= min(spans):
            best.pop()
    return best


def _days(parts: Parts, order: str) -> Days:
    layout, date = parts["layout"], parts["date"]
    undecided = (layout == YEAR_LAST) | (layout == ALL_SHORT)
    year, month, day = (
        np.where(undecided, date[:, order.index(letter)], date[:, place]).astype(np.int32)
        for place, letter in enumerate("ymd")
    )
    year = np.where(layout == ALL_SHORT, full_year(year), year)
    valid = (layout != UNREADABLE) & (year >= 1) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0)
    earliest = int(months.min(initial=0))
    calendar = np.arange(earliest, months.max(initial=0) + 2).astype("datetime64[M]")
    first_days = calendar.astype("datetime64[D]").astype(np.int32)
    number = first_days[months - earliest] + day - 1
    return Days(order, number, valid & (number < first_days[months - earliest + 1]))
