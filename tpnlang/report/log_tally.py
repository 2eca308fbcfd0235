"""What a tally needs of a log, counted in its columns."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.batch.prepare import scaled
from tpnlang.align.fitness import CaseSize
from tpnlang.model.deadline import VERDICTS
from tpnlang.model.log import AttributeColumn, EventLog, Indices, Mask
from tpnlang.report.count_cases import CaseCounts, CaseSums, ClockCounts, OffTimeKind, TallyInputs
from tpnlang.report.log_index import LogIndex
from tpnlang.report.totals import WORST_CASES, Tally


def tally_log(index: LogIndex, by: Sequence[str] = (), by_last: Sequence[str] = ()) -> Tally:
    log = index.alignment.log
    tally = count_log(index).tally(
        {attribute: log_values(log, attribute, attribute in by_last) for attribute in by}
    )
    return tally._replace(variants=int(index.variant.max(initial=-1)) + 1, input_caveats=log.caveats)


def count_log(index: LogIndex) -> TallyInputs:
    result, log, moves = index.alignment, index.log, index.alignment.moves
    aligned, lengths = np.ones(len(log.cases), bool), np.diff(log.starts)
    aligned[list(result.failures)] = False
    names = [transition.name for transition in result.net.transitions]
    firings = _by_name(names, moves.transition[moves.transition >= 0])
    unobserved = _by_name(names, moves.transition[moves.event < 0])
    waits, wait_tick = index.waits
    split = partial(_split, index, aligned)
    return TallyInputs(
        index.net,
        log.calendar,
        log.cases,
        sizes=_sizes(result.edits[aligned], lengths[aligned], index.running[aligned]),
        of_cases=split(None)[""],
        split=split,
        worst=_worst(index, np.flatnonzero(aligned & ~index.conforming)),
        unblamed=_unblamed(index),
        cost_unit=result.exact_time_costs[1],
        waits=waits,
        wait_tick=wait_tick,
        now_of=lambda case: index.watch.stamp if index.watch else None,
        clock_tick=index.verdicts.tick,
        events=_by_name(log.activities, log.activity),
        left_out=_by_name(log.activities, log.activity[moves.event[moves.transition < 0]]),
        matched=Counter({name: firings[name] - unobserved[name] for name in names}),
        unobserved=unobserved,
        off_time=_off_time(index, names),
        tick=index.off_time.tick,
    )


def _worst(index: LogIndex, cases: Indices) -> list[tuple[int, Any, CaseSize]]:
    result, (costs, unit) = index.alignment, index.alignment.exact_time_costs
    edits, keys = result.edits[cases], costs[cases]
    if (price := result.options.objective.edit_cost) is not None:
        count, parts = (price / unit).as_integer_ratio()
        edits, keys = np.zeros_like(edits), scaled(keys, parts) + scaled(edits, count)
    cases, starts = cases[np.lexsort((-keys, -edits))[:WORST_CASES]], index.log.starts
    columns = (result.edits[cases], starts[cases + 1] - starts[cases], index.running[cases])
    sizes = map(CaseSize, *(column.tolist() for column in columns))
    return list(zip(cases.tolist(), costs[cases].tolist(), sizes, strict=True))


def _unblamed(index: LogIndex) -> list[int]:
    result, table = index.alignment, index.verdicts
    costly, blamed = (result.exact_time_costs[0] != 0) & (result.edits == 0), index.off_time.case
    if index.net.accepts_any_activity:
        blamed = table.case[table.deviates & (table.stop >= 0)]
    costly[blamed] = False
    return list(np.flatnonzero(costly).tolist())


def _off_time(index: LogIndex, transitions: list[str]) -> dict[OffTimeKind, list[Any]]:
    found, log, names = index.off_time, index.log, [*transitions, None]
    activity, fitting = log.activity[found.event], index.alignment.label_fitting[found.case]
    kind = ((found.transition * len(log.activities) + activity) * 2 + found.late) * 2 + fitting
    order = np.argsort(kind, kind="stable")
    amounts = {}
    for rows in np.split(order, np.flatnonzero(np.diff(kind[order])) + 1) if len(order) else ():
        row = rows[0]
        key = (
            log.activities[activity[row]],
            names[found.transition[row]],
            bool(found.late[row]),
            bool(fitting[row]),
        )
        amounts[key] = np.sort(found.amount[rows]).tolist()
    return amounts


def _split(index: LogIndex, aligned: Mask, values: "LogValues | None") -> dict[str, CaseCounts]:
    """Counts the cases of each value. With no values, all count under the empty one."""
    result, log, table = index.alignment, index.log, index.verdicts
    names, group, clock_group = [""], np.zeros(len(aligned), np.int32), np.zeros(len(table.case), np.int32)
    if values is not None:
        names, group, events = (
            values.cases.values,
            values.cases.codes,
            table.stop if values.last else table.start,
        )
        clock_group = np.where(events < 0, group[table.case], values.events.codes[events])

    def total(column: NDArray[Any]) -> list[Any]:
        if values is None:
            return [int(column.sum())]
        sums = np.zeros(len(names), object if column.dtype == object else np.int64)
        np.add.at(sums, group, column.astype(sums.dtype))
        return list(sums.tolist())

    edited, costs = result.edits > 0, result.exact_time_costs[0]
    untimed = np.searchsorted(log.starts, np.flatnonzero(~log.timed), "right") - 1
    columns = CaseSums(
        cases=np.ones_like(aligned),
        deviating=aligned & ~index.conforming,
        edited=edited,
        edits=result.edits,
        time_cost=costs,
        fitting_time_cost=np.where(edited, 0, costs),
        unaligned=~aligned,
        not_optimal=~result.optimal,
        running=index.running,
        unwatched=index.running & (index.watch is None),
        untimed=np.bincount(untimed, minlength=len(aligned)),
    )
    overdue = np.flatnonzero(index.overdue)
    clocks = (_clocks(index, number, clock_group, len(names)) for number in range(len(index.net.deadlines)))
    parts = zip(
        map(CaseSums, *map(total, columns)),
        _by_group(overdue, group[overdue], len(names)),
        *clocks,
        strict=True,
    )
    return {
        name: CaseCounts(sums, cases, own)
        for name, (sums, cases, *own) in zip(names, parts, strict=True)
        if values is None or sums.cases or any(any(each.verdicts.values()) for each in own)
    }


def _clocks(index: LogIndex, deadline: int, group: NDArray[Any], groups: int) -> Iterator[ClockCounts]:
    table, own = index.verdicts, index.verdicts.deadline == deadline
    cells = group[own].astype(np.int64) * len(VERDICTS) + table.verdict[own]
    counts = np.bincount(cells, minlength=groups * len(VERDICTS)).reshape(groups, len(VERDICTS)).tolist()
    missed = np.flatnonzero(own & table.deviates)
    missed = missed[np.lexsort((table.verdict[missed], -table.excess[missed], group[missed]))]
    late, opened = (
        missed[table.verdict[missed] == VERDICTS.index("late")],
        index.verdict_rows(deadline, "open"),
    )
    worst = missed[np.arange(len(missed)) - np.searchsorted(group[missed], group[missed]) < WORST_CASES]
    misses = zip(
        *(column[worst].tolist() for column in (table.case, table.verdict, table.excess)), strict=True
    )
    named = np.fromiter(((case, VERDICTS[verdict], excess) for case, verdict, excess in misses), object)
    return map(
        ClockCounts,
        (dict(zip(VERDICTS, row, strict=True)) for row in counts),
        _by_group(table.excess[late], group[late], groups),
        _by_group(named, group[worst], groups),
        _by_group(table.case[opened], group[opened], groups),
    )


def _by_group(cells: NDArray[Any], group: NDArray[Any], groups: int) -> Iterator[list[Any]]:
    """The cells of each group, in their order."""
    ordered = cells[np.argsort(group, kind="stable")].tolist()
    edges = np.append(0, np.cumsum(np.bincount(group, minlength=groups))).tolist()
    return (ordered[start:end] for start, end in pairwise(edges))


def _sizes(edits: NDArray[Any], lengths: NDArray[Any], running: NDArray[np.bool_]) -> Counter[CaseSize]:
    width = int(lengths.max(initial=0)) + 1
    keys, counts = np.unique((edits * width + lengths) * 2 + running, return_counts=True)
    sizes = (CaseSize(key // 2 // width, key // 2 % width, bool(key % 2)) for key in keys.tolist())
    return Counter(dict(zip(sizes, counts.tolist(), strict=True)))


def value_codes(log: EventLog, attribute: str, last: bool = False) -> tuple[AttributeColumn, AttributeColumn]:
    """Returns an attribute's values for the cases and for the events, as `AttributeValues` defines them."""
    latest, case_of = log.latest(attribute), log.case_of
    filled = np.flatnonzero(latest.filled)
    places = np.searchsorted(filled, log.starts[1:]) - 1 if last else np.searchsorted(filled, log.starts[:-1])
    chosen = np.append(filled, len(case_of))[places]
    chosen[(chosen < log.starts[:-1]) | (chosen >= log.starts[1:])] = -1
    return latest.at(chosen), latest.at(np.where(latest.filled, np.arange(len(case_of)), chosen[case_of]))


class LogValues(NamedTuple):
    """What `AttributeValues` holds, in columns that share their list of values."""

    cases: AttributeColumn
    events: AttributeColumn
    last: bool

    @property
    def of_cases(self) -> list[str]:
        return list(np.array(self.cases.values, object)[self.cases.codes])


def log_values(log: EventLog, attribute: str, last: bool = False) -> LogValues:
    return LogValues(*value_codes(log, attribute, last), last)


def _by_name(names: list[str], numbers: NDArray[Any]) -> Counter[str]:
    return Counter(dict(zip(names, np.bincount(numbers, minlength=len(names)).tolist(), strict=True)))


def case_fitness(index: LogIndex) -> NDArray[np.float64]:
    result = index.alignment
    sizes = list(
        map(CaseSize, result.edits.tolist(), np.diff(result.log.starts).tolist(), index.running.tolist())
    )
    values = {size: size.fitness(result.net) for size in set(sizes)}
    fitness = np.array([values[size] for size in sizes], np.float64)
    fitness[list(result.failures)] = np.nan
    return fitness
