"""The `Case` records of a log, made in columns. `case_record` makes the same record of one trace.

They hold no words, only the numbers and stamps of the log's tables, so no case's alignment is built.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.batch.prepare import scaled
from tpnlang.align.fitness import CaseSize
from tpnlang.diagnostics.phrases import display_name
from tpnlang.model.causal_process import unfold
from tpnlang.model.deadline import VERDICTS
from tpnlang.model.log import NO_OFFSET, Indices, Mask, number_sequences, ranges
from tpnlang.model.log_alignment import Ticks
from tpnlang.model.net import Net
from tpnlang.model.numbered_net import number_net
from tpnlang.model.time_scale_arrays import clock_ticks, instants, run_ticks, stamp_ticks
from tpnlang.report.case_records import Case, DueRecord, EventRecord, VerdictRecord, number, optional_number
from tpnlang.report.log_index import LogIndex
from tpnlang.report.log_tally import value_codes
from tpnlang.report.stamp_columns import stamp_texts

_MOVES_AT_A_TIME = 40_000


class Column(NamedTuple):
    """Row `r` holds `values[codes[r]]`, so that a value which repeats is spelt once."""

    values: Sequence[Any]
    codes: NDArray[Any]

    def cells(self) -> NDArray[np.object_]:
        return np.fromiter(self.values, object, len(self.values)).take(self.codes)

    def where(self, kept: Mask, other: "Column | None" = None) -> "Column":
        """The column with `other`, or else None, in the rows that are not kept."""
        values, codes = other or ([None], 0)
        return Column([*self.values, *values], np.where(kept, self.codes, codes + len(self.values)))

    def spread(self, rows: Mask) -> "Column":
        """The column as these rows of a longer one, whose others hold None."""
        codes = np.full(len(rows), len(self.values))
        codes[rows] = self.codes
        return Column([*self.values, None], codes)


class Lists(NamedTuple):
    """A list of records for each row: row `r` has those from `starts[r]` up to `starts[r + 1]`."""

    fields: Mapping[str, Column]
    starts: Indices

    def split(self, records: Sequence[Any]) -> Iterator[Any]:
        return (records[start:end] for start, end in pairwise(self.starts.tolist()))


class CaseTable(NamedTuple):
    """Some cases of a log, by the names of the fields of `Case`."""

    fields: Mapping[str, Column]
    deadlines: Lists
    events: Lists

    def records(self) -> Iterator[Case]:
        deadlines, events = (
            lists.split(list(map(kind, *(lists.fields[name].cells() for name in kind._fields))))
            for lists, kind in ((self.deadlines, VerdictRecord), (self.events, EventRecord))
        )
        cells = (column.cells() for column in self.fields.values())
        for verdicts, moves, *others in zip(deadlines, events, *cells, strict=True):
            fields = dict(zip(self.fields, others, strict=True))
            yield Case(**fields, deadlines=tuple(verdicts), events=moves if fields["engine"] else ())


def _distinct_rows(*columns: NDArray[Any]) -> tuple[Indices, Indices]:
    """Returns one row of each distinct kind, and the kind of every row."""
    codes, examples = np.zeros(len(columns[0]), np.int64), np.arange(len(columns[0]))[:1]
    for column in columns:
        if (column[examples][codes] != column).any():
            own = np.unique(column, return_inverse=True)[1]
            codes = (
                own if len(examples) == 1 else np.unique(own * len(examples) + codes, return_inverse=True)[1]
            )
            examples = np.zeros(codes.max() + 1, np.int64)
            examples[codes] = np.arange(len(codes))
    return examples, codes


def _distinct(make: Callable[..., Any], *columns: NDArray[Any]) -> Column:
    """Calls `make` once for each distinct row of the columns."""
    examples, codes = _distinct_rows(*columns)
    return Column(list(map(make, *(column[examples].tolist() for column in columns))), codes)


def _numbers(ticks: Ticks, tick: Fraction = Fraction(1)) -> Column:
    """What `number` gives for each time."""
    count, parts = tick.as_integer_ratio()
    return _distinct(lambda n: n * count / parts if n * count % parts else n * count // parts, ticks)


def _flags(mask: Mask) -> Column:
    return Column([False, True], mask.astype(np.int64))


def _stamps(ticks: Ticks, offsets: NDArray[Any], resolution: int) -> Column:
    examples, codes = _distinct_rows(ticks, offsets)
    return Column(stamp_texts(ticks[examples], offsets[examples], resolution), codes)


def _in_seconds(net: Net, times: Ticks, tick: Fraction, resolution: int) -> tuple[Ticks, int]:
    """The times in ticks that are no coarser than the log's, and how many of those make a second."""
    ratio = tick * net.seconds_per_unit * resolution
    return scaled(times, ratio.numerator), resolution * ratio.denominator


class CaseColumns:
    """The cases of a log, in batches."""

    def __init__(self, index: LogIndex, by: Sequence[str] = (), by_last: Sequence[str] = ()) -> None:
        self._index, self._result, self._log = index, index.alignment, index.log
        self._values = {name: value_codes(index.log, name, name in by_last)[0] for name in by}
        self._overdue, self._verdict_order = index.overdue, np.argsort(index.verdicts.case, kind="stable")
        count = len(index.log.cases)
        self._verdict_starts = np.append(0, np.cumsum(np.bincount(index.verdicts.case, minlength=count)))
        self._aligned = np.ones(count, bool)
        self._aligned[list(index.alignment.failures)] = False
        work = (index.alignment.moves.starts[:-1] + np.arange(count)) // _MOVES_AT_A_TIME
        edges = np.flatnonzero(np.diff(work, prepend=-1, append=-1)).tolist() if count else []
        self.batches = [range(*pair) for pair in pairwise(edges)]

    def table(self, batch: range) -> CaseTable:
        cases = np.arange(batch.start, batch.stop)
        return CaseTable(self._heading(cases) | self._costs(cases), self._verdicts(cases), self._moves(cases))

    def _heading(self, cases: Indices) -> dict[str, Column]:
        result, log, same = self._result, self._log, np.zeros(len(cases), np.int64)
        filled, parts, lines = log.starts[cases + 1] > log.starts[cases], same.copy(), same + 1
        firsts = log.starts[cases[filled]]
        lines[filled], parts[filled] = log.line[firsts], 0 if log.part is None else log.part[firsts] + 1
        failures = [result.failures[case].reason for case in cases[~self._aligned[cases]].tolist()]

        def attributes(_: int, *codes: int) -> tuple[tuple[str, str], ...]:
            pairs = zip(self._values.items(), codes, strict=True)
            return tuple((name, column.values[code]) for (name, column), code in pairs)

        return {
            "name": Column(log.cases[cases[0] : cases[-1] + 1], cases - cases[0]),
            "net": Column([result.net.name], same),
            "metric": Column([result.options.metric], same),
            "file": Column([log.file, *log.files], parts),
            "line": _numbers(lines),
            "conforms": _flags(self._index.conforming[cases]),
            "optimal": _flags(result.optimal[cases]),
            "fixed_order": _flags(result.fixed_order[cases]),
            "failure": Column(failures, np.arange(len(failures))).spread(~self._aligned[cases]),
            "running": _flags(result.running[cases]),
            "overdue": _flags(self._overdue[cases]),
            "due_step": self._due_steps(cases),
            "attributes": _distinct(attributes, same, *(each.codes[cases] for each in self._values.values())),
        }

    def _costs(self, cases: Indices) -> dict[str, Column]:
        """The fields that a case without an alignment lacks."""
        result, aligned = self._result, self._aligned[cases]
        edits, (costs, unit) = result.edits[cases], result.exact_time_costs
        cost = _distinct(lambda n, c: number(result.options.objective.cost(n, c * unit)), edits, costs[cases])
        proven, edited = result.optimal[cases] | ~aligned, _numbers(edits)
        unproven, engines = cases[~proven].tolist(), result.engines[cases[0] : cases[-1] + 1]

        def bounds(values: list[Any]) -> Column:
            return Column(values, np.cumsum(~proven) - 1)

        def fitness(edits: int, events: int, running: bool) -> Any:
            return optional_number(CaseSize(edits, events, running).fitness(result.net))

        lengths = self._log.starts[cases + 1] - self._log.starts[cases]
        fields = {
            "edits": edited,
            "time_cost": _numbers(costs[cases], unit),
            "cost": cost,
            "lower_bound": cost.where(proven, bounds([number(result.lower_bounds[c]) for c in unproven])),
            "engine": Column(engines, cases - cases[0]),
            "origin": self._times(result.net, result.origin[cases], result.tick, self._offsets(cases, -1)),
            "edits_bound": edited.where(proven, bounds([result.edits_bounds[case] for case in unproven])),
            "fitness": _distinct(fitness, edits, lengths, result.running[cases]),
        }
        return {name: column.where(aligned) for name, column in fields.items()}

    def _moves(self, cases: Indices) -> Lists:
        result, log, moves = self._result, self._log, self._result.moves
        starts = moves.starts[cases[0] : cases[-1] + 2]
        rows = self._in_firing_order(np.arange(starts[0], starts[-1]))
        case, transition, event = moves.case[rows], moves.transition[rows], moves.event[rows]
        fired, observed = transition >= 0, event >= 0
        labels, timed = [each.label for each in result.net.transitions], observed.copy()
        timed[observed] = log.timed[event[observed]]
        is_silent = np.array([label is None for label in labels] + [False])[transition]
        label = Column(log.activities, log.activity[event[~fired]]).spread(~fired)
        seen = self._observed(event[timed]).spread(timed)
        if log.calendar:
            # With no stamp to count from, the aligned times would be dates in 1970.
            fired &= (np.bincount(case[fired & timed] - cases[0], minlength=len(cases)) > 0)[case - cases[0]]
        fields = {
            "move": Column(
                ["model", "silent", "sync", "log"], np.where(observed, 2 + (transition < 0), is_silent)
            ),
            "label": Column(labels, transition).where(transition >= 0, label),
            "transition": Column([*(each.name for each in result.net.transitions), None], transition),
            "observed": seen,
            "aligned": self._aligned_times(rows[fired], timed[fired]).spread(fired),
            "stamp": _numbers(moves.stamp[rows], result.tick),
            "delay": _numbers(moves.delay[rows], result.tick),
        }
        return Lists(fields, starts - starts[0])

    def _in_firing_order(self, rows: Indices) -> Indices:
        """Sorts each case's rows like `Alignment.moves`. A log move follows the matched event before it."""
        moves = self._result.moves
        case, fired = moves.case[rows], moves.transition[rows] >= 0
        matched = np.maximum.accumulate(np.where(fired & (moves.event[rows] >= 0), rows, -1))
        anchor = np.where(fired, rows, matched)
        leads = anchor < moves.starts[case]
        time = np.where(leads | self._result.fixed_order[case], 0, moves.aligned[anchor])
        return rows[np.lexsort((anchor, time, ~leads, case))]

    def _aligned_times(self, rows: Indices, timed: Mask) -> Column:
        result, log, moves = self._result, self._log, self._result.moves
        if not log.calendar:
            return _numbers(moves.aligned[rows], result.tick)
        clock, resolution = _in_seconds(result.net, moves.aligned[rows], result.tick, log.resolution)
        case, offsets = moves.case[rows], self._offsets(moves.case[rows], self._events_behind(rows))
        seen = scaled(np.where(timed, log.time[moves.event[rows]], 0), resolution // log.resolution)
        kept = timed.copy()
        kept[timed] = clock_ticks(result.net, seen[timed], offsets[timed], resolution) == clock[timed]
        return _stamps(*run_ticks(result.net, case, clock, offsets, kept, seen, resolution), resolution)

    def _events_behind(self, rows: Indices) -> Indices:
        """The event in whose zone each firing is spelt, as in `TraceContext.gaps`; -1 for the origin.

        That takes the causal process, so it is only worked out for the cases that have several zones.
        """
        moves, log, structure = self._result.moves, self._log, number_net(self._result.net)
        case, behind = moves.case[rows], moves.event[rows]
        asked = np.flatnonzero(self._has_several_zones[case])
        asked = asked[np.argsort(rows[asked], kind="stable")]
        first, sequence = log.starts[case[asked]], moves.transition[rows[asked]]
        own = np.maximum(behind[asked] - first, -1)
        edges = np.append(np.flatnonzero(np.diff(case[asked], prepend=-1)), len(asked))
        run, examples = number_sequences(own * len(structure.label) + sequence, edges)
        for start, end in zip(edges[examples].tolist(), edges[examples + 1].tolist(), strict=True):
            process, events = unfold(structure, sequence[start:end].tolist()), [-1]
            for event, parents in zip(own[start:end].tolist(), process.parents[1:], strict=True):
                before = events[-1:] if process.fixed_order else map(events.__getitem__, parents)
                events.append(event if event >= 0 else max(before, default=-1))
            own[start:end] = events[1:]
        own = own[ranges(edges[examples[run]], np.diff(edges))]
        behind[asked] = np.where(own < 0, -1, own + first)
        return behind

    @cached_property
    def _zones(self) -> NDArray[np.int32]:
        """Each event's offset, as in `Trace.offset_near`. A last entry stands for no stamp at all."""
        log, case = self._log, self._log.case_of
        stamped = np.append(np.flatnonzero(log.timed), len(case))
        before = np.cumsum(log.timed) - 1
        nearest = stamped[before + ((before < 0) | (stamped[before] < log.starts[case]))]
        offsets = np.append(log.offset, np.int32(NO_OFFSET))
        return np.append(offsets[np.where(nearest < log.starts[case + 1], nearest, -1)], offsets[-1])

    @cached_property
    def _has_several_zones(self) -> Mask:
        log, case = self._log, self._log.case_of
        differs = self._zones[:-1] != self._zones[log.starts[case]]
        return np.bincount(case[differs], minlength=len(log.cases)) > 0

    def _offsets(self, cases: Indices, events: Indices | int) -> NDArray[np.int32]:
        """The zone at an event of each case, or at its origin for -1."""
        first = self._log.starts[cases]
        return self._zones[np.where(first < self._log.starts[cases + 1], np.maximum(events, first), -1)]

    def _observed(self, events: Indices) -> Column:
        log = self._log
        if log.calendar:
            return _stamps(log.time[events], log.offset[events], log.resolution)
        return _numbers(log.time[events], log.tick(self._result.net))

    def _times(
        self, clock: Net, times: Ticks, tick: Fraction, offsets: NDArray[Any], closing: bool = False
    ) -> Column:
        if not self._log.calendar:
            return _numbers(times, tick)
        ticks, resolution = _in_seconds(clock, times, tick, self._log.resolution)
        return _stamps(*stamp_ticks(clock, ticks, offsets, resolution, closing), resolution)

    def _dues(self, clock: Net, times: Ticks, tick: Fraction, cases: Indices, events: Indices) -> Column:
        """What `TraceContext.due` gives for the due times, on this clock, that count from these events."""
        log, net, offsets = self._log, self._result.net, self._offsets(cases, events)
        timed = (events >= 0) & log.calendar
        timed[timed] = log.timed[events[timed]]
        seen, own = log.time[events[timed]], offsets[timed]
        if clock.calendar is None:
            if net.calendar is not None and log.calendar:
                shift = (seen - instants(net, seen, own, log.resolution)) // log.resolution
                offsets[timed] = np.where(own == NO_OFFSET, shift, own)
            return self._times(clock, times, tick, offsets)
        ticks, resolution = _in_seconds(clock, times[timed], tick, log.resolution)
        at_once = timed.copy()
        at_once[timed] = ticks == scaled(
            clock_ticks(clock, seen, own, log.resolution), resolution // log.resolution
        )
        closings = self._times(clock, times, tick, offsets, closing=True)
        return closings.where(~at_once, self._observed(events[at_once]).spread(at_once))

    def _verdicts(self, cases: Indices) -> Lists:
        table, log, net = self._index.verdicts, self._log, self._index.net
        starts = self._verdict_starts[cases[0] : cases[-1] + 2]
        rows = self._verdict_order[starts[0] : starts[-1]]
        case, start, stop = table.case[rows], table.start[rows], table.stop[rows]
        began = log.timed[start] & self._aligned[case]
        due = Column([None], np.zeros(len(rows), np.int64))
        for position, deadline in enumerate(net.deadlines):
            own = began & table.has_due[rows] & (table.deadline[rows] == position)
            times = self._dues(
                net.clock_of(deadline), table.due[rows[own]], table.tick, case[own], start[own]
            )
            due = due.where(~own, times.spread(own))
        fields = {
            "deadline": Column([deadline.name for deadline in net.deadlines], table.deadline[rows]),
            "verdict": Column(VERDICTS, table.verdict[rows]),
            "start": _numbers(start - log.starts[case]),
            "stop": _numbers(stop - log.starts[case]).where(stop >= 0),
            "reading": _numbers(table.reading[rows], table.tick).where(table.known[rows]),
            "excess": _numbers(table.excess[rows], table.tick),
            "started": self._observed(start[began]).spread(began),
            "due": due,
        }
        return Lists(fields, starts - starts[0])

    def _due_steps(self, cases: Indices) -> Column:
        result, steps, watch = self._result, self._result.due_steps, self._index.watch
        column = Column([None], np.zeros(len(cases), np.int64))
        if steps is None or watch is None:
            return column
        rows = np.arange(*np.searchsorted(steps.case, [cases[0], cases[-1] + 1]))
        for position in set(steps.transition[rows].tolist()):
            transition, own = result.net.transitions[position], rows[steps.transition[rows] == position]
            allowed = Fraction(transition.interval.upper or 0) / result.tick
            tick, overdue = result.tick / allowed.denominator, steps.overdue[own].tolist()
            times = steps.enabled[own].astype(object) * allowed.denominator + allowed.numerator
            dues = self._dues(result.net, times, tick, steps.case[own], steps.enabled_by[own]).cells()
            excesses = (
                number(watch.time - t * tick) if late else 0 for t, late in zip(times, overdue, strict=True)
            )
            record = partial(DueRecord, display_name(transition), transition.name)
            waiting = np.isin(cases, steps.case[own])
            column = column.where(
                ~waiting, Column(list(map(record, dues, overdue, excesses)), np.cumsum(waiting) - 1)
            )
        return column
