"""Deadlines, and the attributes that their conditions test."""

from collections.abc import Iterator, Sequence

from tpnlang.compiler.program import CompiledNet
from tpnlang.model.condition import Condition
from tpnlang.model.deadline import Deadline, can_stop
from tpnlang.model.net import Net
from tpnlang.render.pictures.words import bounds_text
from tpnlang.render.verdicts import amount, deadline_share
from tpnlang.report.analysis import NetReport
from tpnlang.report.deadlines import DeadlineTally, Excess
from tpnlang.report.tally import Tally
from tpnlang.server.features.hover.markup import code, joined, section
from tpnlang.server.features.shares import log_tallies, trace_tally
from tpnlang.server.session import Session
from tpnlang.source.words import series


def describe_deadline(
    session: Session, net: CompiledNet, deadline: Deadline, report: NetReport | None
) -> str:
    facts = [*_meaning(net.net, deadline)]
    if report and (readings := report.deadline_hint(deadline.name)):
        facts.append(f"in the runs of the net: {readings}")
    sources = [
        ("traces", trace_tally(session, net)),
        *(("log", tally) for tally in log_tallies(session, net)),
    ]
    for where, tally in sources:
        totals = (each for each in tally.deadlines if each.deadline == deadline and tally.cases)
        facts += (f"in the {where}: {totals_text(tally, each)}" for each in totals)
    return section(f"{'optional ' * deadline.optional}deadline {code(deadline.name)}", facts)


def totals_text(tally: Tally, totals: DeadlineTally) -> str:
    """The share met, and what became of the others."""
    counts = {verdict: f"{count:,} {verdict}" for verdict, count in totals.counts.items() if count}
    if totals.late:
        counts["late"] += f" ({sizes_text(tally, totals.lateness)})"
    return ", ".join(
        [deadline_share(totals), *(words for verdict, words in counts.items() if verdict != "met")]
    )


def sizes_text(tally: Tally, excess: Excess) -> str:
    if excess.events == 1:
        return f"by {amount(tally, excess.worst)}"
    return f"typically by {amount(tally, excess.typical)}, at worst by {amount(tally, excess.worst)}"


def _meaning(net: Net, deadline: Deadline) -> Iterator[str]:
    bounds = bounds_text(net, deadline.interval)
    yield f"allows {bounds}{' of working time' * bool(net.calendar)}" if bounds else "allows any time"
    when = f", if {_condition(deadline.condition)}" if deadline.condition else ""
    yield f"starts at {_either(deadline.starts) or 'the first event'}{when}"
    stop = f"the next {_either(deadline.stops)}" if deadline.stops else "the last event of a finished case"
    yield f"stops at {stop}{', which need not come' * (bool(deadline.stops) and not deadline.must_stop)}"


def _either(words: Sequence[str]) -> str:
    return series([code(word) for word in words], "or")


def _condition(when: Condition) -> str:
    verb = {"=": "is", "!=": "is not"}.get(when.comparison, when.comparison)
    return f"{code(when.attribute)} {verb} {_either(when.values)}"


def clock_roles(net: Net, label: str) -> Iterator[str]:
    """What an event with this label does to the deadlines."""
    if stopped := joined(code(deadline.name) for deadline in net.deadlines if can_stop(deadline, label)):
        yield f"stops {stopped}"
    if started := joined(code(deadline.name) for deadline in net.deadlines if label in deadline.starts):
        yield f"starts {started}"


def describe_attribute(net: Net, name: str) -> str:
    facts = [
        f"{code(deadline.name)} starts only if {_condition(deadline.condition)}"
        for deadline in net.deadlines
        if deadline.condition and deadline.condition.attribute == name
    ]
    return section(f"attribute {code(name)}", facts or ["no deadline of the net tests it"])
