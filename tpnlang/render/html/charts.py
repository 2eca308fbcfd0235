"""The page's charts: histograms of observed durations against their window, and shares by month."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from math import ceil, floor
from typing import NamedTuple

from tpnlang.model.net import Interval, Net, Transition
from tpnlang.model.numbered_net import number_net
from tpnlang.render.html.section_data import Durations, MonthlyOutcomes
from tpnlang.render.pictures import svg
from tpnlang.render.pictures.time_axis import Axis, round_step
from tpnlang.render.verdict_text import share
from tpnlang.report.why.results import Trend

_WIDTH, _HEIGHT = 340, 122
_SIDE, _TOP, _BASE = 20, 8, 100
_MOST_BARS = 60
_LOWEST_BAR = 1.5
"""The least height of a bar, so that a single case among many still shows."""

_TREND_HEIGHT, _LEFT, _RIGHT, _TREND_TOP, _TREND_BASE = 122, 42, 8, 8, 100
_WIDEST_BAR = 72
_LABEL_ROOM = 58
_LONGEST_GAP = 24
"""A longer run of months with no case, as after a placeholder date, is drawn as one month."""
FEW_CASES = 10
"""A month with fewer cases is drawn pale, unless all are."""
_MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


class Histogram(NamedTuple):
    window: Interval
    events: int
    too_soon: int
    too_late: int
    median: Fraction
    longest: Fraction
    picture: str


def window_of(net: Net, index: int) -> tuple[Interval, Transition | None]:
    """A transition's window, and the rival whose upper bound closes it before its own."""
    own, limit = net.transitions[index], net.transitions[number_net(net).limit[index]]
    window = own.interval._replace(upper=limit.interval.upper, upper_open=limit.interval.upper_open)
    return window, None if limit == own else limit


def histogram(net: Net, name: str, window: Interval, durations: Durations, calendar: bool) -> Histogram:
    ticks, tick = durations
    # Indices into the sorted durations: those from `first` up to `last` lie in the window.
    first = (bisect_right if window.lower_open else bisect_left)(ticks, window.lower / tick)
    last = len(ticks)
    if window.upper is not None:
        last = max(first, (bisect_left if window.upper_open else bisect_right)(ticks, window.upper / tick))

    low, high = _extent(durations, window)
    step = round_step(net, calendar, (high - low) / _MOST_BARS).size
    axis = Axis(floor(low / step) * step, ceil(high / step) * step, _SIDE, _WIDTH - _SIDE)
    parts = [
        *axis.grid(net, calendar, _TOP, _BASE + 3, _BASE + 13),
        *_window(axis, window),
        *_bars(axis, step, durations, window, first, last),
        svg.line(complex(axis.left, _BASE), complex(axis.right, _BASE), "shift"),
    ]
    picture = svg.document(_WIDTH, _HEIGHT, f"Durations of {name}", parts, standalone=False)
    median = (ticks[len(ticks) // 2] + ticks[~(len(ticks) // 2)]) * tick / 2
    return Histogram(window, len(ticks), first, len(ticks) - last, median, ticks[-1] * tick, picture)


def _extent(durations: Durations, window: Interval) -> tuple[Fraction, Fraction]:
    """Returns the axis's range, without the outer hundredths or a far tail or upper bound."""
    ticks, tick = durations
    outliers = len(ticks) // 100
    low, high = min(Fraction(0), ticks[outliers] * tick), max(window.lower, ticks[~outliers] * tick)
    if window.upper is not None and (window.upper <= 10 * high or not high):
        high = max(high, window.upper)
    if window.upper:
        high = min(high, 6 * max(window.upper, ticks[len(ticks) // 2] * tick))
    return low, high * Fraction(11, 10) or max(-low / 10, Fraction(1))


def _window(axis: Axis, window: Interval) -> Iterator[str]:
    start = axis.x(window.lower)
    end = axis.right if window.upper is None else axis.x(window.upper)
    if window != Interval():
        yield svg.rectangle(complex(start, _TOP), max(0, end - start), _BASE - _TOP, "window endless")
    if window.upper is not None and window.upper <= axis.high:
        yield svg.line(complex(end, _TOP), complex(end, _BASE), "deadline")


def _bars(
    axis: Axis, step: Fraction, durations: Durations, window: Interval, first: int, last: int
) -> Iterator[str]:
    """Draws a histogram's bars. The outermost ones also hold all that lies beyond the axis."""
    ticks, tick = durations
    # One edge falls on the upper bound, and a duration on an edge goes to the side of the window.
    shift = (window.upper or 0) % step or step
    inner = [axis.low + shift + index * step for index in range(ceil((axis.high - axis.low - shift) / step))]
    cuts = [(bisect_left if edge <= window.lower else bisect_right)(ticks, edge / tick) for edge in inner]
    spans = list(pairwise([0, *cuts, len(ticks)]))
    tallest = max(end - start for start, end in spans)
    kinds = (("bar", first, last), ("bar early", 0, first), ("bar late", last, len(ticks)))
    for (left, right), (start, end) in zip(
        pairwise(map(axis.x, [axis.low, *inner, axis.high])), spans, strict=True
    ):
        y = float(_BASE)
        for classes, low, high in kinds:
            count = min(end, high) - max(start, low)
            if count > 0:
                height = max(_LOWEST_BAR, (_BASE - _TOP - 6) * count / tallest)
                y -= height
                yield svg.rectangle(complex(left + 0.4, y), max(1, right - left - 0.8), height, classes)


def trend_svg(months: MonthlyOutcomes, word: str, width: int, trend: Trend | None = None) -> str:
    """Draws the share that went well, as `word` says, in each month; empty with under two months."""
    keys = {int(month[:-3]) * 12 + int(month[-2:]) - 1: month for month, _ in months}
    if len(keys) < 2:
        return ""
    slots = list(_slots(sorted(keys)))
    pitch = min(_WIDEST_BAR, (width - _LEFT - _RIGHT) / len(slots))
    totals = {number: months[month, True] + months[month, False] for number, month in keys.items()}
    parts, height, gap = [], _TREND_BASE - _TREND_TOP, min(2, pitch / 8)
    for percent in (0, 50, 100):
        y = _TREND_BASE - height * percent / 100
        parts.append(svg.line(complex(_LEFT, y), complex(_LEFT + pitch * len(slots), y), "grid"))
        parts.append(svg.text(complex(_LEFT - 5, y), f"{percent} %", "end small"))
    every = next((n for n in (1, 2, 3, 6, 12, 24, 60) if n * pitch >= _LABEL_ROOM - 2), 120)
    free_from, pale = 0.0, max(totals.values()) >= FEW_CASES
    for index, number in enumerate(slots):
        if number is None:
            continue
        x, (year, month) = _LEFT + index * pitch, divmod(number, 12)
        name = f"{_MONTH_NAMES[month]} {year}"
        if number % every == 0 and free_from <= x <= width - _LABEL_ROOM / 2 - pitch / 2:
            parts.append(
                svg.text(
                    complex(x + pitch / 2, _TREND_BASE + 13),
                    name if every < 12 else str(year),
                    "middle small",
                )
            )
            free_from = x + _LABEL_ROOM - 3
        if number in keys:
            well, total = months[keys[number], True], totals[number]
            is_recent = trend is not None and trend.too_recent and f"{keys[number]}-25" > trend.until
            tall, few = height * well / total, " few" if is_recent or (pale and total < FEW_CASES) else ""
            bars = [
                svg.rectangle(complex(x + gap, _TREND_TOP), pitch - 2 * gap, height - tall, "track"),
                svg.rectangle(complex(x + gap, _TREND_BASE - tall), pitch - 2 * gap, tall, "bar met"),
            ]
            if pitch >= _LABEL_ROOM:
                above = complex(x + pitch / 2, max(_TREND_TOP + 10, _TREND_BASE - tall - 9))
                bars.append(svg.pill(above, share(well, total), "plain"))
            tooltip = f"{name}: {well:,} of {total:,} {word} ({share(well, total)})"
            tooltip += "; too recent for the slow ones to have ended" if is_recent else ""
            parts.append(svg.group(f"month{few}", {"month": keys[number]}, tooltip, bars))
    return svg.document(width, _TREND_HEIGHT, f"The share that {word}, by month", parts, standalone=False)


def _slots(months: list[int]) -> Iterator[int | None]:
    yield months[0]
    for before, month in pairwise(months):
        yield from range(before + 1, month + 1) if month - before <= _LONGEST_GAP else (None, month)
