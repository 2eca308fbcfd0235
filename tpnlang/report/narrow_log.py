"""A checked log, cut down to the cases of a filter.

The result is an ordinary `LogResult`, so whatever is made from one follows the filter without knowing of it.
Nothing is aligned again, and running cases are still judged at the whole log's `now`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import TypeVar

import numpy as np

from tpnlang.model.caveat import Caveat
from tpnlang.model.log import AttributeColumn, EventLog, Indices, Mask, StepTimes, WantedAttributes
from tpnlang.model.log_alignment import DueSteps, LogAlignment, MoveTable
from tpnlang.report.case_filter import CaseFilter
from tpnlang.report.doubtful_conditions import with_settled_conditions
from tpnlang.report.holiday_gaps import holiday_gaps_in_log
from tpnlang.report.log_index import LogIndex, earlier_stops_caveat, unended_cases
from tpnlang.report.log_tally import tally_log
from tpnlang.report.results import LogResult
from tpnlang.source.phrases import counted

_Value = TypeVar("_Value")
_TALLIED = {"untimed_events", "unknown_activities"}
"""The reader's caveats that a tally also counts by itself."""


def narrowed(result: LogResult, wanted: CaseFilter, column: AttributeColumn | None) -> LogResult:
    """Keeps the wanted cases. `column` has the filter's attribute at each event, if the log has it."""
    whole = result.log_index
    chosen = whole.begun_between(*wanted.days)
    if wanted.activity:
        chosen &= whole.with_activity(wanted.activity.__eq__)
    if wanted.attribute:
        chosen &= whole.meeting(wanted.condition, column)
    index = LogIndex.of(whole.net, _alignment_of(whole.alignment, chosen), whole.watch)
    index = replace(index, alignment=replace(index.alignment, variants=len(np.unique(index.variant))))
    tally = tally_log(index, list(result.tally.groups), result.tally.by_last)
    kept, cases = len(index.log.cases), len(chosen)
    notice = Caveat(
        "filtered_cases", cases - kept, f"only {kept:,} of {counted(cases, 'case')}, {wanted.words}"
    )
    tally = tally._replace(
        input_caveats=(notice, *_caveats(result, index)),
        unended=unended_cases(index.alignment, index.verdicts) if result.tally.unended else 0,
        checked_nothing=result.tally.checked_nothing,
    )
    return result._replace(alignment=index.alignment, tally=tally, _judged=index)


def _caveats(whole: LogResult, part: LogIndex) -> list[Caveat]:
    """Counts the caveats anew where the cases tell. Those of the reader are about the file, and say so."""
    own, before = _of_cases(part), {each.kind for each in _of_cases(whole.log_index)}
    of_file = (each for each in whole.tally.input_caveats if each.kind not in before | _TALLIED)
    return [*own, *(each._replace(text=f"in the whole log, {each.text}") for each in of_file)]


def _of_cases(index: LogIndex) -> Sequence[Caveat]:
    return (
        earlier_stops_caveat(index.verdicts),
        *with_settled_conditions(index.net, index.log)[1],
        *holiday_gaps_in_log(index.net, index.log, index.watch and index.watch.stamp),
    )


def _alignment_of(whole: LogAlignment, chosen: Mask) -> LogAlignment:
    new_case, new_event = _new_numbers(chosen), _new_numbers(chosen[whole.log.case_of])

    def by_case(entries: Mapping[int, _Value]) -> dict[int, _Value]:
        return {int(new_case[case]): value for case, value in entries.items() if chosen[case]}

    rows = chosen[whole.moves.case]
    columns = {each.name: getattr(whole.moves, each.name)[rows] for each in fields(MoveTable)[1:]}
    columns |= {"case": new_case[columns["case"]], "event": new_event[columns["event"]]}
    steps = whole.due_steps
    if steps is not None:
        kept = chosen[steps.case]
        steps = DueSteps(
            new_case[steps.case[kept]],
            steps.transition[kept],
            new_event[steps.enabled_by[kept]],
            steps.enabled[kept],
            steps.overdue[kept],
        )
    costs, cost_unit = whole.exact_time_costs
    return replace(
        whole,
        log=_log_of(whole.log, chosen),
        moves=MoveTable(_starts(whole.moves.starts, chosen), **columns),
        origin=whole.origin[chosen],
        edits=whole.edits[chosen],
        time_cost=whole.time_cost[chosen],
        total_time_cost=sum(costs[chosen].tolist()) * cost_unit,
        optimal=whole.optimal[chosen],
        fixed_order=whole.fixed_order[chosen],
        lower_bounds=by_case(whole.lower_bounds),
        engines=[whole.engines[case] for case in np.flatnonzero(chosen).tolist()],
        failures=by_case(whole.failures),
        edits_bounds=by_case(whole.edits_bounds),
        constraints=by_case(whole.constraints),
        running=whole.running[chosen],
        due_steps=steps,
        exact_time_costs=(costs[chosen], cost_unit),
    )


def _log_of(whole: EventLog, chosen: Mask) -> EventLog:
    cases, events = np.flatnonzero(chosen), np.flatnonzero(chosen[whole.case_of])

    def of_steps(times: StepTimes | None) -> StepTimes | None:
        return times and times._replace(
            time=times.time[events], timed=times.timed[events], offset=times.offset[events]
        )

    return replace(
        whole,
        cases=[whole.cases[case] for case in cases.tolist()],
        starts=_starts(whole.starts, chosen),
        activity=whole.activity[events],
        time=whole.time[events],
        timed=whole.timed[events],
        offset=whole.offset[events],
        line=whole.line[events],
        attributes={name: column.at(events) for name, column in whole.attributes.items()},
        case_attributes={name: column.at(cases) for name, column in whole.case_attributes.items()},
        part=None if whole.part is None else whole.part[events],
        reread=whole.reread and partial(_reread, whole.reread, chosen),
        step_starts=of_steps(whole.step_starts),
        step_ends=of_steps(whole.step_ends),
        ignored={label: _new_numbers(chosen)[had[chosen[had]]] for label, had in whole.ignored.items()},
    )


def _reread(read: Callable[[WantedAttributes], EventLog], chosen: Mask, wanted: WantedAttributes) -> EventLog:
    return _log_of(read(wanted), chosen)


def _starts(starts: Indices, chosen: Mask) -> Indices:
    return np.append(0, np.cumsum(np.diff(starts)[chosen]))


def _new_numbers(kept: Mask) -> Indices:
    """The number of each kept item among those that are kept. The index -1, which means none, stays -1."""
    return np.append(np.cumsum(kept) - 1, -1)
