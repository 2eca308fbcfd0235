"""Counts the cases in which a deadline met an attribute that it could not judge as it was probably meant.

At an event that could start the clock, it had no value yet, other capitals, no clear number or no due time.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

from tpnlang.model.caveat import Caveat
from tpnlang.model.condition import Doubt, settle_marks
from tpnlang.model.deadline import can_start
from tpnlang.model.net import Net
from tpnlang.model.trace import Trace
from tpnlang.model.trace_verdicts import all_clock_runs, condition_values
from tpnlang.source.phrases import counted, listed

if TYPE_CHECKING:
    from tpnlang.model.log import EventLog

_NAMED = 3
_Doubt = Doubt | Literal["no due time"]
_CAVEATS: dict[_Doubt, tuple[str, str]] = {
    "unset": ("unset_values", "with no {attributes} yet when {deadlines} could start"),
    "capitals": ("respelt_values", "with {attributes} in other capitals than in {deadlines} ({values})"),
    "number": ("unclear_numbers", "with {attributes} not clearly a number for {deadlines} ({values})"),
    "no due time": ("missing_due_times", "with no {attributes}, and so not held to {deadlines}"),
}


class _Doubtful(NamedTuple):
    doubt: _Doubt
    deadline: str
    attribute: str
    values: Sequence[str]
    cases: Sequence[int]


def doubts_in_traces(net: Net, traces: Sequence[Trace]) -> tuple[Caveat, ...]:
    found = []
    for deadline, (case, trace) in product(net.deadlines, enumerate(traces)):
        events = trace.events if deadline.starts else trace.events[:1]
        for when in deadline.conditions:
            for event, value in zip(events, condition_values(when, trace), strict=False):
                if can_start(deadline, event.label) and (doubt := when.doubt(value)):
                    found.append(_Doubtful(doubt, deadline.name, when.attribute, [value or ""], [case]))
        if deadline.due_by and not all(value for _, value in all_clock_runs(net, deadline, trace)):
            found.append(_Doubtful("no due time", deadline.name, deadline.due_by, [], [case]))
    return tuple(_caveats(found))


def with_settled_conditions(net: Net, log: "EventLog") -> tuple["EventLog", tuple[Caveat, ...]]:
    """Reads numbers such as 1,250 by the rest of their column, and counts the doubts that remain."""
    import numpy as np

    from tpnlang.model.log_verdicts import cases_without_due_date

    conditions = [(deadline, when) for deadline in net.deadlines for when in deadline.conditions]
    unclear, found = dict[str, set[str]](), []
    for name in dict.fromkeys(when.attribute for _, when in conditions if when.is_numeric):
        spellings, unclear[name] = settle_marks(log.latest(name).values)
        log = log.respelt(name, spellings) if spellings else log
    for deadline, when in conditions:
        starting = np.array([can_start(deadline, label) for label in log.activities], bool)[log.activity]
        events = np.flatnonzero(starting) if deadline.starts else log.starts[:-1][np.diff(log.starts) > 0]
        codes, values, _ = log.seen_by(when)
        codes, cases, of_column = codes[events], log.case_of[events], unclear.get(when.attribute, set())
        used = np.flatnonzero(np.bincount(codes)).tolist()
        doubts = {code: when.doubt(values[code], values[code] in of_column) for code in used}
        for doubt in get_args(Doubt):
            if own := [code for code in used if doubts[code] == doubt]:
                spelt, affected = [values[code] for code in own], cases[np.isin(codes, own)].tolist()
                found.append(_Doubtful(doubt, deadline.name, when.attribute, spelt, affected))
    for deadline in net.deadlines:
        if deadline.due_by and (lacking := cases_without_due_date(deadline, log, deadline.due_by).tolist()):
            found.append(_Doubtful("no due time", deadline.name, deadline.due_by, [], lacking))
    return log, tuple(_caveats(found))


def _caveats(found: Sequence[_Doubtful]) -> Iterator[Caveat]:
    def named(names: Iterable[str]) -> str:
        return listed(sorted(set(names)), "or", _NAMED)

    for doubt, (kind, words) in _CAVEATS.items():
        if own := [each for each in found if each.doubt == doubt]:
            count = len(set[int]().union(*(each.cases for each in own)))
            rest = words.format(
                attributes=named(each.attribute for each in own),
                deadlines=named(each.deadline for each in own),
                values=named(value for each in own for value in each.values),
            )
            yield Caveat(kind, count, f"{counted(count, 'case')} {rest}")
