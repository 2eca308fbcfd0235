"""A horizontal axis of durations, with ticks at round amounts. Long stretches of it can be folded."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain, pairwise
from math import ceil, floor, log10
from typing import NamedTuple

from tpnlang.model.net import Net
from tpnlang.model.time_text import DURATION_UNITS, format_decimal, format_duration, whole_suffixes
from tpnlang.render.pictures import svg
from tpnlang.render.pictures.captions import rough_duration, typical_duration
from tpnlang.render.pictures.svg import SMALL_FONT_SIZE, text_width

_TICK_ROOM = 48
_MOST_TICKS = 10
_OVERHANG = 20
"""How far a label may reach past the end of the axis."""
_CLOCK_STEPS = {"s": (1, 2, 5, 10, 15, 30), "min": (1, 2, 5, 10, 15, 30), "h": (1, 2, 3, 6, 12)}
_FOLD_WIDTH = 60
_FOLD_INSET = 11
_LEAST_FOCUS_WIDTH = 20
_MOST_BESIDE_FOCUS = 6
"""Folding goes on until the time that is left is at most this many times the focus."""

Stretch = tuple[Fraction, Fraction]


class AxisStep(NamedTuple):
    """A round duration, and the unit in which to label its multiples; both in the net's unit."""

    size: Fraction
    unit: Fraction
    suffix: str


class Axis(NamedTuple):
    """Maps `low`..`high`, in the net's unit, to `left`..`right`."""

    low: Fraction
    high: Fraction
    left: float
    right: float
    folds: Sequence[Stretch] = ()
    """Stretches that get a small fixed width however long they are, in rising order."""

    @property
    def _unfolded(self) -> tuple[Fraction, float]:
        """The time that is not folded, and the width that it has."""
        time = self.high - self.low - sum(end - start for start, end in self.folds)
        return time, self.right - self.left - _FOLD_WIDTH * len(self.folds)

    def x(self, value: Fraction) -> float:
        """Returns a value's position. Values beyond the ends are drawn at the ends."""
        value = min(max(value, self.low), self.high)
        passed, x, (time, width) = value - self.low, self.left, self._unfolded
        for start, end in self.folds:
            if value > start:
                inside = min(value, end) - start
                passed, x = passed - inside, x + _FOLD_WIDTH * float(inside / (end - start))
        return x + float(passed / time) * width

    def folded(self, times: Iterable[Fraction], focus: Stretch) -> "Axis":
        """Folds the longest gaps between the times, if the focus is otherwise too narrow to see.

        Where that makes too many folds, neighbours are joined, with the times between them.
        """
        size, width = focus[1] - focus[0], self.right - self.left
        if size * int(width) >= _LEAST_FOCUS_WIDTH * (self.high - self.low):
            return self
        points = sorted({self.low, *(time for time in (*times, *focus) if self.low <= time <= self.high)})
        gaps = [gap for gap in pairwise(points) if gap[1] <= focus[0] or gap[0] >= focus[1]]
        folds, left_open = [], points[-1] - points[0]
        for start, end in sorted(gaps, key=lambda gap: gap[0] - gap[1]):
            if left_open > _MOST_BESIDE_FOCUS * size:
                folds.append((start, end))
                left_open -= end - start
        folds.sort()
        between = [(a[1], b[0]) for a, b in pairwise(folds)]
        ranked = sorted(between, key=lambda part: (part[0] <= focus[0] < part[1], part[1] - part[0]))
        kept = sorted(ranked[-max(1, int(width / _FOLD_WIDTH / 2.5) - 1) :])
        ends = [folds[0][0], *chain.from_iterable(kept), folds[-1][1]] if folds else []
        folds = [(start, end) for start, end in zip(ends[::2], ends[1::2], strict=True) if end - start > size]
        return self._replace(high=points[-1] + size / 4, folds=folds) if folds else self

    def grid(self, net: Net, calendar: bool, top: float, bottom: float, label_y: float) -> list[str]:
        time, width = self._unfolded
        step, unit, suffix = round_step(
            net, calendar, time / max(1, min(_MOST_TICKS, int(width / _TICK_ROOM)))
        )
        ends, parts = [self.low, *chain.from_iterable(self.folds), self.high], []
        for start, end in zip(ends[::2], ends[1::2], strict=True):
            free_from = -float("inf") if start == self.low else self.x(start) - _FOLD_INSET
            free_until = self.right + _OVERHANG if end == self.high else self.x(end) + _FOLD_INSET
            for index in range(ceil(start / step), floor(end / step) + 1):
                x = self.x(index * step)
                parts.append(svg.line(complex(x, top), complex(x, bottom), "grid"))
                label = f"{format_decimal(index * step / unit)} {suffix}".strip() if index else "0"
                if index and start != self.low:
                    label = format_duration(net, index * step, calendar, brief=True)
                half = text_width(label, SMALL_FONT_SIZE) / 2
                if free_from <= x - half and x + half <= free_until:
                    parts.append(svg.text(complex(x, label_y), label, "middle small"))
                    free_from = x + half + 6
        return parts

    def fold_marks(self, net: Net, calendar: bool, top: float, bottom: float) -> Iterator[str]:
        """Draws each fold as a band with torn edges, below the time that it stands for."""
        for start, end in self.folds:
            left, width = self.x(start) + _FOLD_INSET, _FOLD_WIDTH - 2 * _FOLD_INSET
            label = f"+{typical_duration(net, end - start, calendar)}"
            drawn = [
                svg.torn_band(complex(left, top), width, bottom - top, "torn"),
                svg.text(complex(left + width / 2, top - 10), label, "middle badge strong"),
            ]
            yield svg.group("fold", {}, f"{rough_duration(net, end - start, calendar)} folded", drawn)


def _round_up(value: Fraction) -> Fraction:
    """The least of 1, 2 or 5 times a power of ten that is not below a positive value."""
    power = Fraction(10) ** floor(log10(value.numerator) - log10(value.denominator))
    return next(power * digit for digit in (1, 2, 5, 10, 20) if power * digit >= value)


def round_step(net: Net, calendar: bool, least: Fraction) -> AxisStep:
    if net.unit is None and not calendar:
        return AxisStep(_round_up(least), Fraction(1), "")
    units = {suffix: seconds / net.seconds_per_unit for suffix, seconds in DURATION_UNITS.items()}
    suffix = "ms"
    if least > units["s"] / 2:
        suffix = whole_suffixes(net)[0]
        for clock_unit, counts in _CLOCK_STEPS.items():
            for count in counts:
                if count * units[clock_unit] >= least:
                    return AxisStep(count * units[clock_unit], units[clock_unit], clock_unit)
    return AxisStep(_round_up(least / units[suffix]) * units[suffix], units[suffix], suffix)
