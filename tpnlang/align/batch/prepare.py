"""Grouping a log's cases by variant, with their times in the net's ticks."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from math import lcm
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.numbered_trace import NONE, UNKNOWN, StartStop, Variant
from tpnlang.model.alignment import AlignOptions
from tpnlang.model.log import EventLog, Indices, number_sequences, ranges
from tpnlang.model.log_alignment import Ticks
from tpnlang.model.log_verdicts import log_starts_and_stops, log_ties
from tpnlang.model.net import Net
from tpnlang.model.numbered_net import NumberedNet

SAFE_TICKS = 2**62
_SAMPLE = 1000
_EVENTS_IN_A_BATCH = 65_536
"""A batch is kept small enough for the processor's cache."""


def scaled(ticks: Ticks, factor: int) -> Ticks:
    """Multiplies the ticks by the factor, in Python integers where 64 bits are too few."""
    if factor == 1:
        return ticks
    fits = ticks.dtype != object and (int(abs(ticks).max(initial=0)) + 1) * factor < SAFE_TICKS
    wide: Ticks = ticks.astype(np.int64 if fits else object, copy=False)
    return wide * factor


def _in_common_ticks(ticks: Ticks) -> tuple[int, Ticks]:
    """The greatest common divisor, and the ticks divided by it. Dividing is much quicker than Euclid."""
    common, divided = int(np.gcd.reduce(ticks[:_SAMPLE], initial=0)), np.empty_like(ticks)
    for first in range(0, len(ticks), _EVENTS_IN_A_BATCH):
        rows = slice(first, first + _EVENTS_IN_A_BATCH)
        if (np.floor_divide(ticks[rows], common or 1, out=divided[rows]) * common != ticks[rows]).any():
            common = int(np.gcd.reduce(ticks))
            return common, ticks // common
    return common, divided


def equal_spans(numbers: Indices) -> list[tuple[int, int]]:
    """The first row and the end of each stretch of equal numbers."""
    changes = np.flatnonzero(numbers[1:] != numbers[:-1]) + 1
    return list(pairwise([0, *changes.tolist(), len(numbers)])) if len(numbers) else []


def _pairs_in(rows: list[list[int]]) -> tuple[StartStop, ...]:
    pairs: list[StartStop] = []
    for deadline, start, stop in rows:
        if deadline == NONE:
            pairs[-1] = pairs[-1]._replace(switches=(*pairs[-1].switches, start))
        else:
            pairs.append(StartStop(deadline, start, stop))
    return tuple(pairs)


class BatchJob(NamedTuple):
    net: Net
    options: AlignOptions
    scale: int
    origin: int | None
    limits: Ticks | None = None
    """For each case of the log a deadline, the position of one of its stops, and that pair's upper bound."""


class CaseBatch(NamedTuple):
    """Some of a log's cases. Case `c` holds the events `starts[c]` up to `starts[c + 1]`."""

    cases: Indices
    cohort: Indices
    """Each case's cohort: one number for the cases with the same variant, missing stamps and pairs."""
    starts: Indices
    labels: NDArray[np.signedinteger]
    tied: NDArray[np.bool_]
    timed: NDArray[np.bool_]
    times: Ticks
    pairs: NDArray[np.object_]
    """For each case, the `Variant.pairs` of its cohort."""
    partial: bool = False

    def part(self, members: Indices) -> "CaseBatch":
        lengths = self.starts[members + 1] - self.starts[members]
        rows, starts = ranges(self.starts[members], lengths), np.append(0, np.cumsum(lengths))
        events = self.labels[rows], self.tied[rows], self.timed[rows], self.times[rows]
        return CaseBatch(
            self.cases[members], self.cohort[members], starts, *events, self.pairs[members], self.partial
        )

    def cohorts(self) -> list[tuple[int, int]]:
        """The first case and the end of each cohort."""
        return equal_spans(self.cohort)

    def split(self, most_cohorts: int) -> Iterator["CaseBatch"]:
        number = self.starts[1:] // _EVENTS_IN_A_BATCH + self.cohort // most_cohorts
        for first, end in equal_spans(number):
            rows = slice(self.starts[first], self.starts[end])
            events = self.labels[rows], self.tied[rows], self.timed[rows], self.times[rows]
            starts = self.starts[first : end + 1] - self.starts[first]
            cases = slice(first, end)
            yield CaseBatch(
                self.cases[cases], self.cohort[cases], starts, *events, self.pairs[cases], self.partial
            )

    def variant(self, case: int) -> Variant:
        rows = slice(self.starts[case], self.starts[case + 1])
        labels, tied = tuple(self.labels[rows].tolist()), tuple(self.tied[rows].tolist())
        return Variant(labels, tied, self.partial, self.pairs[case])


class PreparedLog:
    def __init__(self, structure: NumberedNet, log: EventLog, unordered_ties: bool) -> None:
        net, self.unordered_ties = structure.net, unordered_ties
        common, ticks = _in_common_ticks(log.clock_ticks(net))
        unit = (common or log.resolution) * log.tick(net)
        self.scale = lcm(structure.scale, unit.denominator)
        numbers = [structure.label_number.get(activity, UNKNOWN) for activity in log.activities]
        labels = np.array(numbers, np.min_scalar_type(-4 * len(net.labels) - 8))[log.activity]
        may_swap = unordered_ties and not structure.is_deadlines_only
        tied = log_ties(net, log) if may_swap else np.zeros(len(labels), bool)
        self.order: Indices | None = None
        """The log's events in the order that batches use, if ties that may swap were sorted by label."""
        if tied.any():
            self.order = np.argsort(np.cumsum(~tied) * (len(net.labels) + 3) + labels, kind="stable")
            labels = labels[self.order]
        cohort, self._examples = number_sequences(labels * 4 + tied * np.int8(2) + log.timed, log.starts)
        self.variants = len(
            {labels[log.starts[c] : log.starts[c + 1]].tobytes() for c in self._examples.tolist()}
        )
        times = scaled(ticks, int(unit * self.scale))
        self._net, self._log, no_pairs = net, log, np.empty(len(cohort), object)
        no_pairs.fill(())
        self._recorded = CaseBatch(
            np.arange(len(cohort)), cohort, log.starts, labels, tied, log.timed, times, no_pairs
        )

    def one_case_per_cohort(self) -> CaseBatch:
        """A case of each cohort, whatever its pairs."""
        return self._recorded.part(self._examples)

    @property
    def cohort(self) -> Indices:
        """Each case's index in `one_case_per_cohort`."""
        return self._recorded.cohort

    def batches(self, running: NDArray[np.bool_]) -> tuple[CaseBatch, CaseBatch]:
        """The finished cases and the running ones, with those of a cohort together."""
        cases = self._with_pairs(running) if self._net.deadlines else self._recorded
        order = np.argsort(
            cases.cohort.astype(np.min_scalar_type(cases.cohort.max(initial=0))), kind="stable"
        )
        return cases.part(order[~running[order]]), cases.part(order[running[order]])._replace(partial=True)

    def events(self, cases: Indices, position: int) -> Indices:
        """The log's event at this position of each case in a batch."""
        events: Indices = self._log.starts[cases] + position
        return events if self.order is None else self.order[events]

    def positions(self, events: Indices, cases: Indices) -> Indices:
        """The positions that these events have in their cases in a batch."""
        return (events if self.order is None else self._rank[events]) - self._log.starts[cases]

    @cached_property
    def _rank(self) -> Indices:
        rank = np.empty(len(self._log.activity), np.int64)
        rank[self.order] = np.arange(len(rank))
        return rank

    def _with_pairs(self, running: NDArray[np.bool_]) -> CaseBatch:
        tables = []
        for number, runs in enumerate(
            log_starts_and_stops(self._net, self._log, running, self.unordered_ties)
        ):
            case, start, stop, _, edges, switches = runs.at(np.flatnonzero(runs.stop >= 0))
            ends = self.positions(start, case), self.positions(stop, case)
            rows = np.array([case, np.full(len(case), number), *ends], np.int32)
            if len(switches):
                # A row for each switch follows that of its pair.
                pair = np.repeat(np.arange(len(case)), np.diff(edges))
                own = self.positions(switches, case[pair])
                rows = np.insert(rows, pair + 1, [case[pair], np.full(len(own), NONE), own, own], axis=1)
            tables.append(rows)
        table = np.concatenate(tables, axis=1)
        table = table[:, np.argsort(table[0], kind="stable")] if len(tables) > 1 else table
        starts = np.append(0, np.cumsum(np.bincount(table[0], minlength=len(running))))
        kind, examples = number_sequences(table[1:].T.ravel(), starts * 3)
        lists = (table[1:, starts[case] : starts[case + 1]].T.tolist() for case in examples.tolist())
        pairs = np.fromiter(map(_pairs_in, lists), object, len(examples))
        cohort = self._recorded.cohort * len(examples) + kind
        ordered = np.sort(cohort)
        cohort = np.searchsorted(ordered[[first for first, _ in equal_spans(ordered)]], cohort)
        return self._recorded._replace(cohort=cohort, pairs=pairs[kind])
