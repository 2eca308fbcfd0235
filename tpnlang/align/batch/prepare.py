"""Grouping a log's cases by variant, with their times in the net's ticks."""

from collections.abc import Iterator
from itertools import pairwise
from math import lcm
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.numbered_trace import NONE, UNKNOWN, StartStop, Variant
from tpnlang.model.log import EventLog, Indices, number_sequences, ranges
from tpnlang.model.log_alignment import Ticks
from tpnlang.model.log_verdicts import log_starts_and_stops, log_ties
from tpnlang.model.numbered_net import NumberedNet

SAFE_TICKS = 2**62
_EVENTS_IN_A_BATCH = 32_768
"""A batch is kept small enough for the processor's cache."""


def scaled(ticks: Ticks, factor: int) -> Ticks:
    """Multiplies the ticks by the factor, in Python integers where 64 bits are too few."""
    if factor == 1:
        return ticks
    fits = ticks.dtype != object and (int(abs(ticks).max(initial=0)) + 1) * factor < SAFE_TICKS
    return (ticks if fits else ticks.astype(object)) * factor


def _equal_spans(numbers: Indices) -> list[tuple[int, int]]:
    return list(pairwise(np.flatnonzero(np.diff(numbers, prepend=-1, append=-1)).tolist()))


def _pairs_in(rows: list[list[int]]) -> tuple[StartStop, ...]:
    pairs: list[StartStop] = []
    for deadline, start, stop in rows:
        if deadline == NONE:
            pairs[-1] = pairs[-1]._replace(switches=(*pairs[-1].switches, start))
        else:
            pairs.append(StartStop(deadline, start, stop))
    return tuple(pairs)


class CaseBatch(NamedTuple):
    """Some of a log's cases. Case `c` holds the events `starts[c]` up to `starts[c + 1]`."""

    cases: Indices
    cohort: Indices
    """Each case's cohort: one number for the cases with the same variant, missing stamps and pairs."""
    starts: Indices
    labels: NDArray[np.int32]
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
        return _equal_spans(self.cohort)

    def split(self, most_cohorts: int) -> Iterator["CaseBatch"]:
        number = self.starts[1:] // _EVENTS_IN_A_BATCH + self.cohort // most_cohorts
        for first, end in _equal_spans(number):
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
        ticks = log.clock_ticks(net)
        common = int(np.gcd.reduce(ticks)) or log.resolution
        unit = common * log.tick(net)
        self.scale = lcm(structure.scale, unit.denominator)
        numbers = [structure.label_number.get(activity, UNKNOWN) for activity in log.activities]
        labels = np.array(numbers, dtype=np.int32)[log.activity]
        self._ties = log_ties(net, log) if unordered_ties else np.zeros(len(labels), bool)
        tied = np.zeros_like(self._ties) if structure.is_deadlines_only else self._ties
        self.order = np.arange(len(labels))
        """The log's events in the order that batches use: ties that may swap are sorted by label."""
        if unordered_ties and not structure.is_deadlines_only:
            self.order = np.argsort(np.cumsum(~tied) * (len(net.labels) + 3) + labels, kind="stable")
            labels = labels[self.order]
        codes = (labels * 4 + tied * 2 + log.timed).astype(np.int32)
        cohort, self._examples = number_sequences(codes, log.starts)
        self.variants = len(
            {labels[log.starts[c] : log.starts[c + 1]].tobytes() for c in self._examples.tolist()}
        )
        times = scaled(ticks // common, int(unit * self.scale))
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
        order = np.argsort(cases.cohort, kind="stable")
        return cases.part(order[~running[order]]), cases.part(order[running[order]])._replace(partial=True)

    def _with_pairs(self, running: NDArray[np.bool_]) -> CaseBatch:
        log, case_of, position = self._log, self._log.case_of, np.empty_like(self.order)
        position[self.order] = np.arange(len(position)) - log.starts[case_of]
        tables = []
        for number, deadline in enumerate(self._net.deadlines):
            runs = log_starts_and_stops(deadline, log, running, self._ties)
            start, stop, _, edges, switches = runs.at(np.flatnonzero(runs.stop >= 0))
            rows = np.array([case_of[start], np.full(len(start), number), position[start], position[stop]])
            # A row for each switch follows that of its pair.
            own = position[switches]
            more = [case_of[switches], np.full(len(own), NONE), own, own]
            tables.append(np.insert(rows, np.repeat(np.arange(len(start)) + 1, np.diff(edges)), more, axis=1))
        table = np.concatenate(tables, axis=1)
        table = table[:, np.argsort(table[0], kind="stable")]
        starts = np.searchsorted(table[0], np.arange(len(running) + 1))
        kind, examples = number_sequences(table[1:].T.astype(np.int32).ravel(), starts * 3)
        lists = (table[1:, starts[case] : starts[case + 1]].T.tolist() for case in examples.tolist())
        pairs = np.fromiter(map(_pairs_in, lists), object, len(examples))
        cohort = np.unique(self._recorded.cohort * len(examples) + kind, return_inverse=True)[1]
        return self._recorded._replace(cohort=cohort, pairs=pairs[kind])
