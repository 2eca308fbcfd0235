"""Words for what the analysis found wrong with a net, and the runs that show it, written as traces."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from tpnlang.analysis.condition_values import values_that_hold
from tpnlang.analysis.results import Analysis, Fault, WitnessRun
from tpnlang.analysis.structural.reachability import needs
from tpnlang.compiler.codes import DEAD_TRANSITION
from tpnlang.compiler.lints import MAX_WARNINGS
from tpnlang.compiler.program import CompiledNet, Program
from tpnlang.diagnostics import analysis_codes as codes
from tpnlang.formats.nets.read import is_foreign
from tpnlang.model.deadline import Deadline
from tpnlang.model.net import Arcs, Interval, Net, Transition
from tpnlang.model.time_text import format_duration, format_interval
from tpnlang.model.trace import Attribute, Event, Trace
from tpnlang.simulation.dates import dated, needs_dates
from tpnlang.source.diagnostic import Diagnostic, Fix, Remark, Span, TextEdit
from tpnlang.source.phrases import listed
from tpnlang.source.text import quote
from tpnlang.syntax.writer import INDENT, quote_name, time_text, trace_text

_MOST_REMARKS = 3


def range_text(net: Net, interval: Interval) -> str:
    """Words an interval, such as `2 h to 3 d`, `over 1 h to under 2 h` or `2 h or more`."""
    lower = format_duration(net, interval.lower, brief=True)
    if interval.upper is None:
        text = (
            f"over {lower}" if interval.lower_open else f"{lower} or more" if interval.lower else "any time"
        )
    elif interval.upper == interval.lower:
        text = f"exactly {lower}"
    else:
        upper = ("under " if interval.upper_open else "") + format_duration(net, interval.upper, brief=True)
        text = f"{'over ' if interval.lower_open else ''}{lower if interval.lower else 0} to {upper}"
    return f"{text} of working time" if net.calendar and (interval.lower or interval.upper) else text


def explain_fault(compiled: CompiledNet, fault: Fault) -> Diagnostic:
    blamed = None if fault.culprit is None else fault.run[fault.culprit][0]
    after = f"after {quote(blamed.name)}, " if blamed else ""
    held, places = _tokens(fault.marking), listed(fault.places)
    if fault.kind == "unbounded-place":
        repeated = [transition for transition, _ in fault.run[fault.culprit :]]
        source = max(repeated, key=lambda t: _gain(t, fault.places[0]))
        names = listed(list(dict.fromkeys(transition.name for transition in repeated)))
        last = "the last firing" if len(repeated) == 1 else f"the last {len(repeated)} firings"
        hint = f"{last} of this run, of {names}, can be repeated for ever"
        message = f"tokens can pile up in {places} without limit"
        return Diagnostic(codes.UNBOUNDED_PLACE, _at(compiled, source), message, "adds them", hints=(hint,))
    if fault.kind == "cannot-finish":
        hint = f"with {held}, it can go on firing, but never reaches its final marking"
        if fault.depends_on_time:
            hint = f"with {held} it can finish at other times, but at these the intervals rule that out"
        caption = "no way to the end from here" if blamed else "has no way to its final marking"
        message = f"{after}a run may be unable to finish" if blamed else "no run can finish"
        return Diagnostic(codes.CANNOT_FINISH, _at(compiled, blamed), message, caption, hints=(hint,))
    fillers = (t for t, _ in reversed(fault.run) if any(_gain(t, place) > 0 for place in fault.places))
    if fault.kind == "tokens-left":
        filler = next(fillers, None)
        final = dict(compiled.net.final or ())
        extra = tuple((p, count - final.get(p, 0)) for p, count in fault.marking if p in fault.places)
        message = f"{after}a run reaches the end with {_tokens(extra)} left over, and cannot finish"
        caption = "leaves it behind" if blamed else "puts it there" if filler else ""
        remarks = (
            [Remark(_at(compiled, filler), f"fills {places}")]
            if blamed and filler not in (None, blamed)
            else []
        )
        return Diagnostic(
            codes.TOKENS_LEFT, _at(compiled, blamed or filler), message, caption, tuple(remarks)
        )
    waiting = list(_waiting(compiled, fault.marking))[:_MOST_REMARKS]
    message = f"{after}a run gets stuck with {held}: nothing can fire"
    if blamed or not waiting:
        last_fired = blamed or next(fillers, fault.run[-1][0] if fault.run else None)
        waiting.insert(0, Remark(_at(compiled, last_fired), "no way to the end from here"))
    return Diagnostic(codes.DEADLOCK, waiting[0].span, message, waiting[0].message, tuple(waiting[1:]))


def explain_impossible(compiled: CompiledNet, analysis: Analysis, deadline: Deadline) -> Diagnostic:
    source = compiled.deadlines[compiled.net.deadlines.index(deadline)] if compiled.deadlines else None
    message = f"no run of {quote(compiled.net.name)} meets the deadline {quote(deadline.name)}"
    caption = ""
    if found := analysis.deadlines.get(deadline.name):
        caption = f"runs take {range_text(compiled.net, found.readings)}" if found.readings else "never stops"
    return Diagnostic(
        codes.IMPOSSIBLE_DEADLINE, source.interval if source else compiled.name, message, caption
    )


def explain_dead(compiled: CompiledNet, analysis: Analysis, told: set[Span]) -> Iterator[Diagnostic]:
    """Warns of dead transitions, except at the spans in `told`. One that only follows another is a hint."""
    net, names = compiled.net, set(analysis.dead_transitions or ())
    dead = [transition for transition in net.transitions if transition.name in names]
    idle = set(analysis.never_enabled)
    filled = {place for t in net.transitions if t.name not in names for place, _ in t.outputs}
    starved = {place for t in dead for place, _ in t.outputs} - filled - dict(net.initial).keys()
    left = {t.name: t for t in dead}
    waiting: dict[str, list[str]] = {}
    for transition in dead:
        for place in starved.intersection(needs(transition)):
            waiting.setdefault(place, []).append(transition.name)
    shown = 0
    for root in sorted(dead, key=lambda t: not starved.isdisjoint(needs(t))):
        if left.pop(root.name, None) is None or shown == MAX_WARNINGS:
            continue
        chain = [root]
        for cause in chain:
            for place, _ in cause.outputs:
                chain += [left.pop(name) for name in waiting.pop(place, ()) if name in left]
        source = compiled.transitions[root.name]
        if source.name not in told and source.interval not in told:
            shown += 1
            followers = listed([transition.name for transition in chain[1:]], "or", 5)
            warning = (
                _never_enabled(compiled, root)
                if root.name in idle
                else _always_preempted(compiled, root, names)
            )
            yield warning._replace(hints=(f"so no run reaches {followers} either",) if followers else ())


def _never_enabled(compiled: CompiledNet, dead: Transition) -> Diagnostic:
    reason = f"no valid timed run has {_tokens(tuple(needs(dead).items()))}"
    if len(needs(dead)) > 1:
        reason += " at once"
    if dead.inhibitors:
        reason = "no valid timed run enables it"
    return Diagnostic(DEAD_TRANSITION, _at(compiled, dead), f"{quote(dead.name)} can never fire: {reason}")


def _always_preempted(compiled: CompiledNet, dead: Transition, names: set[str]) -> Diagnostic:
    net, remarks = compiled.net, []
    for rival in net.transitions:
        takes = not needs(dead).keys().isdisjoint(dict(rival.inputs))
        if (rival.name, dead.name) in net.priorities:
            remarks.append(Remark(_at(compiled, rival), "has priority over it"))
        elif (
            takes
            and rival.name not in names
            and rival.interval.upper is not None
            and net.semantics == "strong"
        ):
            due = format_interval(net, rival.interval)
            remarks.append(Remark(_at(compiled, rival), f"takes its token, and has to fire in {due}"))
    source = compiled.transitions[dead.name]
    message = f"{quote(dead.name)} can never fire: whenever it is enabled, another transition comes first"
    return Diagnostic(
        DEAD_TRANSITION, source.interval or source.name, message, "", tuple(remarks[:_MOST_REMARKS])
    )


def _waiting(compiled: CompiledNet, marking: Arcs) -> Iterator[Remark]:
    """The transitions that have some of their tokens."""
    tokens = dict(marking)
    for transition in compiled.net.transitions:
        need = needs(transition)
        if not need.keys().isdisjoint(tokens):
            lacking = [place for place, weight in need.items() if tokens.get(place, 0) < weight]
            blocking = [place for place, weight in transition.inhibitors if tokens.get(place, 0) >= weight]
            words = f"waits for {listed(lacking)}" if lacking else f"is inhibited by {listed(blocking)}"
            yield Remark(_at(compiled, transition), words)


def _tokens(marking: Arcs) -> str:
    if len(marking) == 1:
        ((place, count),) = marking
        return f"{'a token' if count == 1 else f'{count} tokens'} in {quote(place)}"
    names = [place if count == 1 else f"{count}*{place}" for place, count in marking]
    return f"tokens in {listed(names)}" if names else "no tokens"


def _gain(transition: Transition, place: str) -> int:
    return dict(transition.outputs).get(place, 0) - dict(transition.inputs).get(place, 0)


def _at(compiled: CompiledNet, transition: Transition | None) -> Span:
    source = transition and compiled.transitions.get(transition.name)
    return source.name if source else compiled.name


def witness_text(
    program: Program,
    compiled: CompiledNet,
    name: str,
    run: WitnessRun,
    partial: bool,
    shown: Deadline | None = None,
    with_values: bool = True,
    with_dates: bool = False,
) -> str:
    """Writes a run as a trace, with silent steps as comments. The conditions of `shown` hold in it.

    Without `with_values`, the trace gets no attributes. It has dates if asked, or if a deadline needs them.
    """
    net = compiled.net
    called = next((key for key, each in program.nets.items() if each.name == compiled.name), net.name)
    taken = {source.trace.name for source in program.traces}
    name = next(each for n in count(1) if (each := name if n == 1 else f"{name}_{n}") not in taken)
    values: dict[str, str] = {}
    for deadline in filter(None, (*net.deadlines, shown) if with_values else ()):
        values |= values_that_hold(deadline.conditions) or {}
    # A made-up value would be no due date.
    values = {key: value for key, value in values.items() if all(d.due_by != key for d in net.deadlines)}
    events = tuple(Event(transition.label, time) for transition, time in run if transition.label is not None)
    trace = Trace(
        name, events, partial=partial, attributes=tuple(Attribute(*pair) for pair in values.items())
    )
    if with_dates or needs_dates(net):
        trace = dated(net, trace, 0)
    lines = trace_text(replace(net, name=called), trace).split("\n")
    for line, (transition, time) in enumerate(run, 1 + len(values) + trace.calendar):
        if transition.label is None:
            spelt = time_text(net, trace, (trace.start or 0) + time, trace.start_offset)
            lines.insert(line, f"{INDENT}# silent {quote_name(transition.name)} @ {spelt}")
    return "\n".join(lines)


def append_trace_fix(program: Program, title: str, trace: str) -> Fix | None:
    """Returns a fix that appends a trace to the program's file; None if that is not a .tpn file."""
    if is_foreign(program.file):
        return None
    text = program.texts[program.file]
    end = Span.at(program.file, text.count("\n") + 1, len(text) - text.rfind("\n"))
    gap = "" if text.endswith("\n\n") else "\n" if text.endswith("\n") else "\n\n"
    return Fix(title, (TextEdit(end, gap + trace),))
