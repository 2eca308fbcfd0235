"""What a tally needs of a log, counted in its columns."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.fitness import CaseSize
from tpnlang.model.deadline import VERDICTS, Verdict
from tpnlang.model.log import AttributeColumn, EventLog
from tpnlang.report.count_cases import AttributeValues, CaseCounts, TallyInputs
from tpnlang.report.log_index import LogIndex
from tpnlang.report.totals import DeadlineStarts, Tally


def tally_log(index: LogIndex, by: Sequence[str] = (), by_last: Sequence[str] = ()) -> Tally:
    log = index.alignment.log
    tally = count_log(index).tally(
        {attribute: log_values(log, attribute, attribute in by_last) for attribute in by}
    )
    return tally._replace(variants=int(index.variant.max(initial=-1)) + 1, input_caveats=log.caveats)


def count_log(index: LogIndex) -> TallyInputs:
    result = index.alignment
    log, moves, edits, lengths = result.log, result.moves, result.edits, np.diff(result.log.starts)
    aligned = np.delete(np.arange(len(edits)), list(result.failures))
    deviating, off_time = aligned[~index.conforming[aligned]], index.off_time
    time_costs, cost_unit = result.exact_time_costs
    costs = (column[deviating].tolist() for column in (edits, time_costs, lengths, index.running))
    names = [transition.name for transition in result.net.transitions]
    fired, observed = moves.transition >= 0, moves.event >= 0
    blamed = (
        map(log.activities.__getitem__, log.activity[off_time.event].tolist()),
        map([*names, None].__getitem__, off_time.transition.tolist()),
        *(each.tolist() for each in (off_time.late, off_time.amount, result.label_fitting[off_time.case])),
    )
    waits, wait_tick = index.waits
    running = np.flatnonzero(index.running).tolist()
    return TallyInputs(
        index.net,
        result.options.objective,
        log.calendar,
        log.cases,
        sizes=_sizes(edits[aligned], lengths[aligned], index.running[aligned]),
        of_cases=CaseCounts(
            deviating=list(zip(deviating.tolist(), *costs, strict=True)),
            unaligned=list(result.failures),
            not_optimal=np.flatnonzero(~result.optimal).tolist(),
            running=running,
            unwatched=[] if index.watch else running,
            overdue=np.flatnonzero(index.overdue).tolist(),
            untimed=(np.searchsorted(log.starts, np.flatnonzero(~log.timed), "right") - 1).tolist(),
            clocks=[_clocks(index, number) for number in range(len(index.net.deadlines))],
        ),
        cost_unit=cost_unit,
        waits=waits,
        wait_tick=wait_tick,
        now_of=lambda case: index.watch.stamp if index.watch else None,
        clock_tick=index.verdicts.tick,
        events=_by_name(log.activities, log.activity),
        left_out=_by_name(log.activities, log.activity[moves.event[~fired]]),
        matched=_by_name(names, moves.transition[fired & observed]),
        unobserved=_by_name(names, moves.transition[~observed]),
        off_time=list(zip(*blamed, strict=True)),
        tick=off_time.tick,
        off_time_cases=off_time.case.tolist(),
    )


def _sizes(edits: NDArray[Any], lengths: NDArray[Any], running: NDArray[np.bool_]) -> Counter[CaseSize]:
    width = int(lengths.max(initial=0)) + 1
    keys, counts = np.unique((edits * width + lengths) * 2 + running, return_counts=True)
    sizes = (CaseSize(key // 2 // width, key // 2 % width, bool(key % 2)) for key in keys.tolist())
    return Counter(dict(zip(sizes, counts.tolist(), strict=True)))


def _clocks(index: LogIndex, deadline: int) -> dict[Verdict, DeadlineStarts]:
    table = index.verdicts
    chosen = {verdict: index.verdict_rows(deadline, verdict) for verdict in VERDICTS}
    return {
        verdict: DeadlineStarts(
            *(column[rows].tolist() for column in (table.case, table.start, table.stop, table.excess))
        )
        for verdict, rows in chosen.items()
    }


def value_codes(log: EventLog, attribute: str, last: bool = False) -> tuple[AttributeColumn, AttributeColumn]:
    """Returns an attribute's values for the cases and for the events, as `AttributeValues` defines them."""
    latest, case_of = log.latest(attribute), log.case_of
    filled = np.flatnonzero(latest.filled)
    places = np.searchsorted(filled, log.starts[1:]) - 1 if last else np.searchsorted(filled, log.starts[:-1])
    chosen = np.append(filled, len(case_of))[places]
    chosen[(chosen < log.starts[:-1]) | (chosen >= log.starts[1:])] = -1
    return latest.at(chosen), latest.at(np.where(latest.filled, np.arange(len(case_of)), chosen[case_of]))


def log_values(log: EventLog, attribute: str, last: bool = False) -> AttributeValues:
    columns = value_codes(log, attribute, last)
    of_cases, of_events = (np.array(values, object)[codes].tolist() for codes, values, _ in columns)
    return AttributeValues(of_cases, of_events, last)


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
