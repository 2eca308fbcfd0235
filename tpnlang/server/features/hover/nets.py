"""The hovers of a net, and of its transitions, places, deadlines and attributes."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

from tpnlang.analysis.structural.reachability import needs
from tpnlang.compiler.program import CompiledNet
from tpnlang.model.condition import Condition
from tpnlang.model.deadline import Deadline, can_stop, is_paused_after
from tpnlang.model.net import Net, Transition
from tpnlang.model.numbered_net import number_net
from tpnlang.model.time_text import format_duration
from tpnlang.render.pictures.captions import bounds_text, transition_text
from tpnlang.render.verdict_text import amount, deadline_share
from tpnlang.report.analysis_report import NetReport
from tpnlang.report.totals import DeadlineTally, ExcessStatistics, Tally
from tpnlang.server.features.example_runs import incomplete_analysis_notes
from tpnlang.server.features.hover.markup import code, joined, section
from tpnlang.server.features.net_totals import log_tallies, timing_shares, trace_tally
from tpnlang.server.session import Session
from tpnlang.server.workers.jobs import is_preliminary
from tpnlang.source.phrases import counted, series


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
    return section(f"{'optional ' if deadline.optional else ''}deadline {code(deadline.name)}", facts)


def totals_text(tally: Tally, totals: DeadlineTally) -> str:
    """The share met, and what became of the others."""
    counts = {verdict: f"{count:,} {verdict}" for verdict, count in totals.counts.items() if count}
    if totals.late:
        counts["late"] += f" ({sizes_text(tally, totals.lateness, totals.deadline)})"
    return ", ".join(
        [deadline_share(totals), *(words for verdict, words in counts.items() if verdict != "met")]
    )


def sizes_text(tally: Tally, excess: ExcessStatistics, deadline: Deadline | None = None) -> str:
    typical, worst = (amount(tally, size, deadline=deadline) for size in (excess.typical, excess.worst))
    return f"by {worst}" if excess.events == 1 else f"typically by {typical}, at worst by {worst}"


def _meaning(net: Net, deadline: Deadline) -> Iterator[str]:
    clock = net.clock_of(deadline)
    if deadline.due_by is not None:
        yield f"falls due at the time in {code(deadline.due_by)}; a case with none starts no clock"
    elif bounds := bounds_text(clock, deadline.interval):
        yield f"allows {bounds}{' of working time' if clock.calendar else ''}"
    else:
        yield "allows any time"
    if deadline.end_of_day:
        yield "may stop until the end of the day on which it falls due"
    if deadline.clock is not None:
        yield f"counts on a clock of its own: {_clock_name(clock)}"
    when = f", if {_conditions(deadline)}" if deadline.conditions else ""
    yield f"starts at {_either(deadline.starts) or 'the first event'}{when}"
    if deadline.restart:
        yield "goes back to 0 at each further start"
    if deadline.pauses:
        until = f"the next {_either(deadline.resumes)}" if deadline.resumes else "any other activity"
        yield f"is paused from {_either(deadline.pauses)} until {until}"
    stop = f"the next {_either(deadline.stops)}" if deadline.stops else "the last event of a finished case"
    yield f"stops at {stop}{', which need not come' if deadline.stops and not deadline.must_stop else ''}"


def _clock_name(net: Net) -> str:
    return f"working time of {code(net.calendar.name)}" if net.calendar else f"{net.clock} clock"


def _either(words: Sequence[str]) -> str:
    return series([code(word) for word in words], "or")


def _conditions(deadline: Deadline) -> str:
    return " and ".join(map(_condition, deadline.conditions))


def _condition(when: Condition) -> str:
    verb = {"=": "is", "!=": "is not"}.get(when.comparison, when.comparison)
    return f"{'the last ' if when.last else ''}{code(when.attribute)} {verb} {_either(when.values)}"


def clock_roles(net: Net, label: str) -> Iterator[str]:
    """What an event with this label does to the deadlines."""
    roles: dict[str, Callable[[Deadline], bool]] = {
        "stops": lambda deadline: can_stop(deadline, label),
        "starts": lambda deadline: label in deadline.starts and not deadline.restart,
        "starts or restarts": lambda deadline: label in deadline.starts and deadline.restart,
        "pauses": lambda deadline: is_paused_after(deadline, False, label),
        "resumes": lambda deadline: label in deadline.resumes,
    }
    for verb, has_role in roles.items():
        if names := joined(code(deadline.name) for deadline in net.deadlines if has_role(deadline)):
            yield f"{verb} {names}"


def describe_attribute(net: Net, name: str) -> str:
    facts = []
    for deadline in net.deadlines:
        if any(condition.attribute == name for condition in deadline.conditions):
            facts.append(f"{code(deadline.name)} starts only if {_conditions(deadline)}")
        if deadline.due_by == name:
            facts.append(f"{code(deadline.name)} falls due at its latest value up to the stop")
    return section(f"attribute {code(name)}", facts or ["no deadline of the net tests it"])


def describe_transition(
    session: Session, compiled: CompiledNet, transition: Transition, report: NetReport | None
) -> str:
    net = compiled.net
    facts = [*_timing(net, transition), *clock_roles(net, transition.label or "")]
    if report and (times := report.transition_times(transition.name)):
        facts.append(times)
    for where, tallies in (
        ("traces", [trace_tally(session, compiled)]),
        ("logs", log_tallies(session, compiled)),
    ):
        if words := timing_shares(net, tallies).get(transition.name):
            facts.append(f"in the open {where}: {words}")
    return section(code(transition_text(net, transition)), facts)


def _timing(net: Net, transition: Transition) -> Iterator[str]:
    bounds = bounds_text(net, transition.interval)
    yield (
        f"interval: {code(bounds)} from being enabled" if bounds else "interval: any time once it is enabled"
    )
    limit = net.transitions[number_net(net).limit[net.transitions.index(transition)]]
    if limit.interval.upper is None:
        yield "effective upper bound: none"
    else:
        whose = "its own" if limit == transition else f"that of its rival {code(limit.name)}"
        yield f"effective upper bound: {format_duration(net, limit.interval.upper)}, {whose}"
    rivals = [other for other in net.transitions if other != transition and _compete(transition, other)]
    named = joined(code(f"{other.name} {bounds_text(net, other.interval)}".rstrip()) for other in rivals)
    aside = "; under weak semantics their bounds do not bind it" if rivals and net.semantics == "weak" else ""
    yield f"rivals: {named or 'none'}{aside}"


def _compete(one: Transition, other: Transition) -> bool:
    """Whether one takes a token that the other needs."""
    return any(place in needs(b) for a, b in ((one, other), (other, one)) for place, _ in a.inputs)


def describe_place(net: Net, place: str) -> str:
    facts = []
    for verb, arcs in (
        ("filled", [t.outputs for t in net.transitions]),
        ("emptied", [t.inputs for t in net.transitions]),
        ("read", [t.reads for t in net.transitions]),
        ("must be short of tokens for", [t.inhibitors for t in net.transitions]),
    ):
        names = joined(
            code(t.name) for t, own in zip(net.transitions, arcs, strict=True) if place in dict(own)
        )
        if names or verb in ("filled", "emptied"):
            facts.append(f"{verb}{' by' if verb.isalpha() else ''} {names or 'nothing'}")
    for moment, marking in (("at the start", net.initial), ("at the end", net.final or ())):
        if tokens := dict(marking).get(place):
            facts.append(f"holds {counted(tokens, 'token')} {moment}")
    return section(f"place {code(place)}", facts)


def describe_net(compiled: CompiledNet, report: NetReport | None) -> str:
    net = compiled.net
    sizes = [counted(len(net.transitions), "transition"), counted(len(net.places), "place")]
    if net.deadlines:
        sizes.append(counted(len(net.deadlines), "deadline"))
    facts = [", ".join(sizes)]
    if net.accepts_any_activity:
        facts = [
            f"{counted(len(net.deadlines), 'deadline')} and no transitions: any activities, in any order"
        ]
    if compiled.base:
        facts.append(f"extends {code(compiled.base.net.name)}")
    clock = _clock_name(net)
    facts.append(f"{net.semantics} semantics, {clock}" if net.transitions else clock)
    facts.append(
        "time is a bare number" if net.unit is None else f"unit: {format_duration(net, Fraction(1))}"
    )
    if report and not is_preliminary(report.analysis):
        facts += (report.headline, *incomplete_analysis_notes(report))
    return section(f"net {code(net.name)}", facts)
