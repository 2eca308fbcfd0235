"""Hidden bounds: upper bounds that a silent step makes ineffective.

An interval counts from enabling. A silent step leaves no stamp, so an alignment fires it as late as suits the
step that it enables. If it has no upper bound, no wait before that step is ever late, and the same holds
through any chain of further silent steps. Under strong semantics, a rival with an upper bound that is enabled
whenever the silent step is bounds that step too.

The test is the project's own: one search forwards from the unbounded silent steps, linear in the arcs.
Inhibitor arcs, and places that are marked before and after a run, close cycles that no run follows. Where a
net has those, its markings are searched too, to see which step really enables which.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from tpnlang.compiler.codes import HIDDEN_DEADLINE, INSTANT_RIVAL
from tpnlang.compiler.lints import MAX_WARNINGS
from tpnlang.compiler.program import CompiledNet
from tpnlang.model.firing_rule import TokenGame
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.model.numbered_net import number_net
from tpnlang.source.diagnostic import Diagnostic, Fix, Remark, Span, TextEdit
from tpnlang.source.phrases import listed
from tpnlang.source.text import quote
from tpnlang.syntax.names import quote_name
from tpnlang.syntax.tree import Block

_MARKINGS = 2000
_PlaceChange = tuple[str, bool]
"""A place, and whether it gains tokens or loses them."""


class HiddenBound(NamedTuple):
    transition: Transition
    silent: Transition
    """The silent step without an upper bound, which can take up any wait for `transition`."""

    @property
    def message(self) -> str:
        name = quote(self.transition.label or self.transition.name)
        step = quote(self.silent.name)
        return f"the silent step {step} excuses any wait for {name}, whatever its upper bound"


@lru_cache(maxsize=64)
def find_hidden_bounds(net: Net) -> tuple[HiddenBound, ...]:
    """The transitions whose upper bounds are hidden, each with the silent step that is the cause.

    A silent step's own bound is left out where it is 0 or the net is weak: it only passes on the wait.
    """
    found = _bounds_after_silent_steps(net, None)
    circular = any(t.inhibitors for t in net.transitions) or not set(net.initial).isdisjoint(net.final or ())
    return _bounds_after_silent_steps(net, _enablings(net)) if found and circular else found


def _enablings(net: Net) -> set[tuple[str, str]] | None:
    """The pairs of transitions in which the first starts the second's clock; None for too many markings."""
    games, pairs = [TokenGame(number_net(net))], set[tuple[str, str]]()
    seen = {frozenset(games[0].tokens.items())}
    endless = [_adds_tokens_for_ever(transition) for transition in net.transitions]
    for game in games:
        for fired in game.started:
            if endless[fired]:
                return None
            after = game.copy()
            after.fire(fired)
            started = (other for other, since in after.started.items() if since == after.firings)
            pairs.update((net.transitions[fired].name, net.transitions[other].name) for other in started)
            if (marking := frozenset(after.tokens.items())) not in seen:
                seen.add(marking)
                games.append(after)
        if len(games) > _MARKINGS:
            return None
    return pairs


def _adds_tokens_for_ever(transition: Transition) -> bool:
    """Whether a transition, once enabled, stays so and reaches a new marking with each firing."""
    takes, gives = Counter(dict(transition.inputs)), Counter(dict(transition.outputs))
    return gives > takes and (gives - takes).keys().isdisjoint(dict(transition.inhibitors))


def _bounds_after_silent_steps(net: Net, enablings: set[tuple[str, str]] | None) -> tuple[HiddenBound, ...]:
    causes: dict[str, Transition] = {}
    waiting: dict[_PlaceChange, list[Transition]] = defaultdict(list)
    for transition in net.transitions:
        if transition.interval.upper is not None:
            for change in _awaited(transition):
                waiting[change].append(transition)
    queue = [(step, step) for step in _unbounded_silent_steps(net)] if waiting else []
    for step, origin in queue:
        for change in _changes(step):
            for transition in waiting.pop(change, ()):
                if enablings is not None and (step.name, transition.name) not in enablings:
                    waiting[change].append(transition)
                elif transition.name not in causes:
                    causes[transition.name] = origin
                    if transition.label is None:
                        queue.append((transition, origin))
    strong = net.semantics == "strong"
    voided = (
        t
        for t in net.transitions
        if t.name in causes and (t.label is not None or (strong and t.interval.upper))
    )
    return tuple(HiddenBound(transition, causes[transition.name]) for transition in voided)


def _awaited(transition: Transition) -> list[_PlaceChange]:
    needed = [(place, True) for place, _ in transition.inputs + transition.reads]
    return needed + [(place, False) for place, _ in transition.inhibitors]


def _changes(step: Transition) -> list[_PlaceChange]:
    return [(place, True) for place, _ in step.outputs] + [(place, False) for place, _ in step.inputs]


def _unbounded_silent_steps(net: Net) -> Iterator[Transition]:
    urgent = defaultdict(list)
    for transition in net.transitions if net.semantics == "strong" else ():
        if transition.interval.upper is not None and not transition.inhibitors:
            for place, _ in transition.inputs:
                urgent[place].append(transition)
    for step in net.transitions:
        if step.label is None and step.interval.upper is None:
            has, gives = dict(step.inputs + step.reads), dict(step.outputs)
            # A step that gives the token back starts its rival's clock again.
            rivals = (rival for place, _ in step.inputs if place not in gives for rival in urgent[place])
            if not any(all(has.get(p, 0) >= weight for p, weight in r.inputs + r.reads) for r in rivals):
                yield step


def hidden_bound_warnings(compiled: CompiledNet, block: Block | None) -> Iterator[Diagnostic]:
    """A warning for each hidden bound. `block` is the net's own; a foreign net has none."""
    if not (hidden := find_hidden_bounds(compiled.net)):
        return
    lines, edits = _edits_to_bound_silent_steps(compiled, block)
    remedy = listed(lines, limit=3) if lines else "an upper bound to each silent step"
    hints, fixes = [f"add {remedy}, or write a `deadline` between two activities"], tuple[Fix, ...]()
    if block is None:
        hints.append(f"these lines go in `net Timed extends {quote_name(compiled.net.name)} {{ ... }}`")
    else:
        title = "Make silent steps instant" + (
            ", under weak semantics" if _must_be_weak(compiled.net) else ""
        )
        fixes = (Fix(title, (*_inserted(block, lines), *edits)),)
    for one in hidden[:MAX_WARNINGS]:
        source = compiled.transitions[one.transition.name]
        remarks = [Remark(compiled.transitions[one.silent.name].name, "this may wait for ever")]
        span = source.interval or source.name
        if block is not None and source.interval is None:
            # The bound is inherited, but this net is the one to mend.
            span, remarks = compiled.name, [Remark(span, "the bounded step"), *remarks]
        yield Diagnostic(HIDDEN_DEADLINE, span, one.message, "", tuple(remarks), tuple(hints), fixes)


def instant_rival_warnings(compiled: CompiledNet, block: Block | None) -> Iterator[Diagnostic]:
    """Warns where `silent_steps instant` leaves an activity no time, in a net that is strong by default."""
    net, settings = compiled.net, {each.kind: each for each in block.statements} if block else {}
    if block is None or "silent_steps" not in settings or "semantics" in settings or net.semantics == "weak":
        return
    instant = [set(t.inputs) for t in net.transitions if t.label is None and t.interval.upper == 0]
    hurried = (
        t.label
        for t in net.transitions
        if t.label is not None and t.interval.upper != 0 and any(set() < s <= set(t.inputs) for s in instant)
    )
    if labels := list(dict.fromkeys(hurried)):
        yield Diagnostic(
            INSTANT_RIVAL,
            settings["silent_steps"].span,
            f"any wait for {listed(labels, 'or', 3)} is now late: an instant step needs the same token",
            hints=("add `semantics weak`, so that a bound binds only its own step",),
            fixes=(Fix("Add `semantics weak`", tuple(_inserted(block, ["semantics weak"]))),),
        )


def _must_be_weak(net: Net) -> bool:
    """Under strong semantics, an instant step would leave its rivals no time at all."""
    if net.semantics == "weak":
        return False
    users = Counter(place for t in net.transitions for place in dict(t.inputs + t.reads))
    unbounded = (t for t in net.transitions if t.label is None and t.interval.upper is None)
    return any(users[place] > 1 for step in unbounded for place, _ in step.inputs)


def _edits_to_bound_silent_steps(
    compiled: CompiledNet, block: Block | None
) -> tuple[list[str], list[TextEdit]]:
    """The new lines, and the edits to existing ones, that give every silent step an upper bound."""
    from tpnlang.syntax.writer import interval_text

    net, lines, edits = compiled.net, list[str](), dict[Span, str]()
    settings = {statement.kind: statement for statement in block.statements} if block else {}
    if _must_be_weak(net):
        if stated := settings.get("semantics"):
            edits[stated.span] = "semantics weak"
        else:
            lines.append("semantics weak")
    for step in net.transitions:
        if step.label is None and step.interval.upper is None:
            soonest = interval_text(net, Interval(step.interval.lower, step.interval.lower))
            if span := compiled.transitions[step.name].interval:
                edits[span] = soonest
            elif step.interval == Interval() and not _is_written(compiled.base, step.name):
                lines.append("silent_steps instant")
            else:
                lines.append(f"interval {quote_name(step.name)} {soonest}")
    return list(dict.fromkeys(lines)), [TextEdit(*edit) for edit in edits.items()]


def _is_written(net: CompiledNet | None, name: str) -> bool:
    """Whether this net, or one that it extends, writes an interval for the transition."""
    if net is None or name not in net.transitions:
        return False
    return net.transitions[name].interval is not None or _is_written(net.base, name)


def _inserted(block: Block, lines: list[str]) -> Iterator[TextEdit]:
    """The edit that adds lines above a block's first statement, below any comment after the brace."""
    from tpnlang.syntax.writer import INDENT

    if not lines:
        return
    header, first = block.header, next(iter(block.statements), None) or block.close
    if first is not None and first.line > header.line:
        yield TextEdit(Span.at(header.file, header.line + 1), "".join(f"{INDENT}{line}\n" for line in lines))
    else:
        brace = header.span_of(header.tokens[-1])
        yield TextEdit(brace, "{" + "".join(f"\n{INDENT}{line}" for line in lines) + "\n ")
