"""Counts the cases in which a `when` met a value that it could not judge as it was probably meant.

That is, at an event that could start the clock: no value yet, other capitals, or no clear number.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, get_args

from tpnlang.model.caveat import Caveat
from tpnlang.model.condition import Doubt, settle_marks
from tpnlang.model.deadline import can_start
from tpnlang.model.net import Net
from tpnlang.model.trace import Trace
from tpnlang.source.phrases import counted, listed

if TYPE_CHECKING:
    from tpnlang.model.log import EventLog

_NAMED = 3
_CAVEATS: dict[Doubt, tuple[str, str]] = {
    "unset": ("unset_values", "with no {attributes} yet when {deadlines} could start"),
    "capitals": ("respelt_values", "with {attributes} in other capitals than in {deadlines} ({values})"),
    "number": ("unclear_numbers", "with {attributes} not clearly a number for {deadlines} ({values})"),
}


class _Doubtful(NamedTuple):
    doubt: Doubt
    deadline: str
    attribute: str
    values: Sequence[str]
    cases: Sequence[int]


def doubts_in_traces(net: Net, traces: Sequence[Trace]) -> tuple[Caveat, ...]:
    found = []
    for deadline in net.deadlines:
        if (when := deadline.condition) is None:
            continue
        for case, trace in enumerate(traces):
            events = trace.events if deadline.starts else trace.events[:1]
            for event, value in zip(events, trace.values(when.attribute), strict=False):
                if can_start(deadline, event.label) and (doubt := when.doubt(value)):
                    found.append(_Doubtful(doubt, deadline.name, when.attribute, [value or ""], [case]))
    return tuple(_caveats(found))


def with_settled_conditions(net: Net, log: "EventLog") -> tuple["EventLog", tuple[Caveat, ...]]:
    """Reads numbers such as 1,250 by the rest of their column, and counts the doubts that remain."""
    import numpy as np

    conditions = [(deadline, deadline.condition) for deadline in net.deadlines if deadline.condition]
    unclear, found = dict[str, set[str]](), []
    for name in dict.fromkeys(when.attribute for _, when in conditions if when.is_numeric):
        spellings, unclear[name] = settle_marks(log.latest(name).values)
        log = log.respelt(name, spellings) if spellings else log
    for deadline, when in conditions:
        starting = np.array([can_start(deadline, label) for label in log.activities], bool)[log.activity]
        events = np.flatnonzero(starting) if deadline.starts else log.starts[:-1][np.diff(log.starts) > 0]
        codes, values, _ = log.latest(when.attribute)
        codes, cases, of_column = codes[events], log.case_of[events], unclear.get(when.attribute, set())
        used = np.flatnonzero(np.bincount(codes)).tolist()
        doubts = {code: when.doubt(values[code], values[code] in of_column) for code in used}
        for doubt in get_args(Doubt):
            if own := [code for code in used if doubts[code] == doubt]:
                spelt, affected = [values[code] for code in own], cases[np.isin(codes, own)].tolist()
                found.append(_Doubtful(doubt, deadline.name, when.attribute, spelt, affected))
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
