"""Grouping a log's cases by variant, with their times in the net's ticks."""

from collections.abc import Iterator
from math import lcm
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.observation import UNKNOWN, Variant
from tpnlang.model.log import EventLog
from tpnlang.model.log_alignment import Ticks
from tpnlang.model.structure import Structure

SAFE_TICKS = 2**62


class Cohort(NamedTuple):
    """Cases of one variant that lack the same stamps."""

    variant: Variant
    timed: tuple[bool, ...]
    cases: NDArray[np.int64]
    times: Ticks
    """One row an event, one column a case."""

    def part(self, columns: slice | NDArray[np.intp]) -> "Cohort":
        return self._replace(cases=self.cases[columns], times=self.times[:, columns])


def scaled(ticks: Ticks, factor: int) -> Ticks:
    """The product, as Python integers where 64 bits are too few."""
    if factor == 1:
        return ticks
    fits = ticks.dtype != object and (int(abs(ticks).max(initial=0)) + 1) * factor < SAFE_TICKS
    return (ticks if fits else ticks.astype(object)) * factor


class PreparedLog:
    def __init__(self, structure: Structure, log: EventLog, unordered_ties: bool) -> None:
        self._log, self.unordered_ties = log, unordered_ties
        ticks = log.clock_ticks(structure.net)
        common = int(np.gcd.reduce(ticks)) or log.resolution
        unit = common * log.tick(structure.net)
        self.scale = lcm(structure.scale, unit.denominator)
        self.times = scaled(ticks // common, int(unit * self.scale))
        numbers = [structure.label_number.get(activity, UNKNOWN) for activity in log.activities]
        labels = np.array(numbers, dtype=np.int32)[log.activity]
        tied = np.zeros(len(labels), dtype=bool)
        self.order = np.arange(len(labels))
        """The log's events in the order that cohorts use: ties that may swap are sorted by label."""
        if unordered_ties:
            tied[1:] = (ticks[1:] == ticks[:-1]) & log.timed[1:] & log.timed[:-1]
            tied[log.starts[log.starts < len(tied)]] = False
            self.order = np.argsort(
                np.cumsum(~tied) * (len(structure.label_number) + 3) + labels, kind="stable"
            )
        self._codes = (labels[self.order] * 4 + tied * 2 + log.timed).astype(np.int32)

    def cohorts(self) -> Iterator[Cohort]:
        codes, width = self._codes.tobytes(), self._codes.itemsize
        edges = (self._log.starts * width).tolist()
        members: dict[bytes, list[int]] = {}
        for case in range(len(edges) - 1):
            members.setdefault(codes[edges[case] : edges[case + 1]], []).append(case)
        for key, numbers in members.items():
            row, cases = np.frombuffer(key, dtype=np.int32).tolist(), np.array(numbers)
            variant = Variant(tuple(code >> 2 for code in row), tuple(bool(code & 2) for code in row))
            events = np.arange(len(row))[:, None] + self._log.starts[cases]
            yield Cohort(variant, tuple(bool(code & 1) for code in row), cases, self.times[events])
