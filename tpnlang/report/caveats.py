"""Everything that weakens a verdict, counted. Each report and the editor show these beside it."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from tpnlang.compiler.hidden_deadlines import hidden_deadlines
from tpnlang.formats.logs.caveats import caveat
from tpnlang.model.caveat import Caveat
from tpnlang.model.deadline import stops_at_end
from tpnlang.source.words import counted, listed

if TYPE_CHECKING:
    from tpnlang.report.totals import Tally

_NAMED = 3
_MANY = 0.01


def caveats_of(tally: "Tally") -> tuple[Caveat, ...]:
    """The reader's count of a kind stands, where it has one."""
    found = {each.kind: each for each in (*_of_tally(tally), *tally.input_caveats)}
    return tuple(each for each in found.values() if each.count)


def caveats_text(caveats: Iterable[Caveat]) -> str:
    """One line; empty if there are none."""
    texts = [each.text for each in caveats]
    return f"Caveat{'s' * (len(texts) > 1)}: {'; '.join(texts)}" if texts else ""


def _of_tally(tally: "Tally") -> Iterator[Caveat]:
    net = tally.net
    if not tally.cases:
        yield Caveat("no_cases", 1, "there is no case, so nothing was tested")
    if not tally.can_be_late:
        yield Caveat("no_deadline", 1, "the net has no deadline or upper bound, so nothing can be late")
    hidden = list(
        dict.fromkeys(each.transition.label or each.transition.name for each in hidden_deadlines(net))
    )
    words = f"a silent step can excuse any wait for {listed(hidden, limit=_NAMED)}"
    yield Caveat("hidden_deadlines", len(hidden), words)
    idle = [each.deadline.name for each in tally.deadlines if not each.started]
    yield Caveat("unstarted_deadlines", len(idle), f"no case started {listed(idle, 'or', _NAMED)}")
    unknown = sum(each.unknown for each in tally.deadlines)
    yield Caveat("unknown_verdicts", unknown, f"{counted(unknown, 'deadline verdict')} unknown")
    yield caveat("untimed_events", tally.untimed_events)
    if not net.accepts_any_activity:
        labels = set(net.labels)
        yield caveat("unknown_activities", sum(a.events for a in tally.activities if a.label not in labels))
    if tally.can_be_late:
        words = f"{counted(tally.unwatched, 'running case')} with no `now`, never overdue"
        yield Caveat("unwatched_cases", tally.unwatched, words)
    if tally.unended >= tally.cases * _MANY:
        verb = "lacks only its" if tally.unended == 1 else "lack only their"
        words = (
            f"{counted(tally.unended, 'case')} {verb} ending (if still running, use `--unfinished running`)"
        )
        yield Caveat("unfinished_cases", tally.unended, words)
    if net.final is None and tally.running == tally.cases:
        endless = [
            each.deadline.name for each in tally.deadlines if each.started and stops_at_end(each.deadline)
        ]
        words = f"every case counts as running, so no case's end stops {listed(endless, 'or', _NAMED)}"
        yield Caveat("endless_deadlines", len(endless), words)
    unproven = tally.not_optimal - tally.unaligned
    yield Caveat("unproven_cases", unproven, f"{counted(unproven, 'answer')} not proven optimal")
    yield Caveat("unaligned_cases", tally.unaligned, f"{counted(tally.unaligned, 'case')} not aligned")
