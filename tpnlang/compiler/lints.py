"""Warnings about a valid net. Each states something that holds for every run."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, islice

from tpnlang.analysis.structural.reachability import UntimedReach, needs, reach
from tpnlang.analysis.structural.rivals import preempted_transitions
from tpnlang.compiler.codes import DEAD_TRANSITION, NEVER_EMPTIED, NEVER_FILLED, UNREACHABLE_TRANSITION
from tpnlang.compiler.problems import closest, with_suggestion
from tpnlang.compiler.program import CompiledNet
from tpnlang.model.net import Net, Transition
from tpnlang.model.time_text import format_duration
from tpnlang.source.diagnostic import Diagnostic, Remark, Span
from tpnlang.source.phrases import listed
from tpnlang.source.text import quote
from tpnlang.syntax.tree import Statement

_DIGITS = str.maketrans("123456789", "000000000")
_COMPARED_PLACES = 300
"""How many sound places a suspect is compared with: those first used nearest to it."""

MAX_WARNINGS = 20
"""The most warnings of one kind for one net."""


def _closest(place: str, others: list[str]) -> str | None:
    """The place that this one may be a misspelling of. Names such as `p1` and `p2` do not count."""
    return closest(place, (other for other in others if other.translate(_DIGITS) != place.translate(_DIGITS)))


class _Places:
    def __init__(self, compiled: CompiledNet, statements: Sequence[Statement]) -> None:
        self.compiled, self.statements = compiled, statements
        self.net = net = compiled.net
        self.filled = {place for t in net.transitions for place, _ in t.outputs} | dict(net.initial).keys()
        self.drained = {place for t in net.transitions for place, _ in t.inputs} | dict(
            net.final or ()
        ).keys()
        self.unfilled = [place for place in net.places if place not in self.filled]
        self.undrained = [place for place in net.places if place in self.filled and place not in self.drained]

    def warnings(self) -> list[Diagnostic]:
        """The warnings for places never filled or never emptied. Two spellings of one place get one."""
        # Without `final` a run may end anywhere, so a token may stay anywhere.
        undrained = self.undrained[:MAX_WARNINGS] if self.net.final is not None else []
        meant = {p: self._meant(p, self.undrained, self.filled) for p in self.unfilled[:MAX_WARNINGS]}
        meant |= {p: self._meant(p, self.unfilled, self.drained) for p in undrained}
        found = {place: self._warning(place, other) for place, other in meant.items()}
        for place, other in meant.items():
            if place in found and other is not None and other in found and meant[other] in (place, None):
                twin = found.pop(other)
                remarks, fixes = (Remark(twin.span, twin.message),), found[place].fixes
                renaming = (
                    fix._replace(title=f"Change {quote(other)} to {quote(place)}") for fix in twin.fixes
                )
                found[place] = found[place]._replace(remarks=remarks, fixes=(*fixes, *renaming))
        return list(found.values())

    def _warning(self, place: str, meant: str | None) -> Diagnostic:
        if place in self.filled:
            code, message = NEVER_EMPTIED, f"the place {quote(place)} is never emptied"
            hint = "no transition takes its token and it is not in `final`, so a run that fills it cannot end"
        else:
            code, message = NEVER_FILLED, f"the place {quote(place)} is never filled"
            hint = "it is not in `initial`, and no transition puts a token in it"
        uses = self._uses[place]
        return with_suggestion(Diagnostic(code, uses[0], message, hints=(hint,)), meant, uses)

    def _meant(self, place: str, counterparts: list[str], sound: set[str]) -> str | None:
        """The place that was likely meant: best one with the opposite fault, and never a rarer one."""
        if not self.compiled.editable:
            return None
        start = max(0, self.net.places.index(place) - _COMPARED_PLACES // 2)
        nearby = [other for other in self.net.places[start : start + _COMPARED_PLACES] if other in sound]
        meant = _closest(place, counterparts[:_COMPARED_PLACES]) or _closest(place, nearby)
        return meant if meant is not None and len(self._uses[meant]) >= len(self._uses[place]) else None

    @cached_property
    def _uses(self) -> dict[str, list[Span]]:
        """Where each place is written. In a foreign net, the transitions that use it stand in."""
        uses: dict[str, list[Span]] = defaultdict(list)
        for statement in self.statements:
            for token in statement.tokens:
                if token.role == "place":
                    uses[token.name].append(statement.span_of(token))
        if not self.compiled.editable:
            for t in self.net.transitions:
                for place, _ in (*t.inputs, *t.reads, *t.inhibitors, *t.outputs):
                    uses[place].append(self.compiled.transitions[t.name].name)
            for place in self.net.places:
                uses[place].append(self.compiled.name)
        return uses


def lint(compiled: CompiledNet, statements: Sequence[Statement]) -> list[Diagnostic]:
    """The warnings about a net's places and transitions. A foreign net has no `statements`."""
    needed = [needs(transition) for transition in compiled.net.transitions]
    possible = reach(compiled.net, needed)
    of_places = _Places(compiled, statements).warnings()
    kinds = (
        iter(()) if any(map(_is_misspelt_place, of_places)) else _unreachable(compiled, needed, possible),
        (
            _preempted_warning(compiled, *pair)
            for pair in preempted_transitions(compiled.net, needed, possible)
        ),
    )
    return of_places + [warning for warnings in kinds for warning in islice(warnings, MAX_WARNINGS)]


def _is_misspelt_place(warning: Diagnostic) -> bool:
    """Such a slip breaks the runs through it, so it also explains what cannot be reached."""
    return warning.code in (NEVER_FILLED, NEVER_EMPTIED) and bool(warning.fixes)


def _preempted_warning(compiled: CompiledNet, loser: Transition, rival: Transition) -> Diagnostic:
    assert rival.interval.upper is not None
    latest = format_duration(compiled.net, rival.interval.upper)
    earliest = format_duration(compiled.net, loser.interval.lower)
    own, other = compiled.transitions[loser.name], compiled.transitions[rival.name]
    due = f"has to fire {'before' if rival.interval.upper_open else 'within'} {latest}"
    return Diagnostic(
        DEAD_TRANSITION,
        own.interval or own.name,
        f"{quote(loser.name)} can never fire: the upper bound of its rival {quote(rival.name)} comes first",
        f"waits {'more than' if loser.interval.lower_open else 'at least'} {earliest}",
        (Remark(other.interval or other.name, f"{quote(rival.name)} {due}, and takes the token"),),
        ("if a bound binds only the transition that fires, declare `semantics weak`",),
    )


def _unreachable(
    compiled: CompiledNet, needed: list[dict[str, int]], possible: UntimedReach
) -> Iterator[Diagnostic]:
    """One warning for each first cause; what merely comes after it is named in a hint."""
    net = compiled.net
    dead = [index for index in range(len(needed)) if index not in possible.enabled]
    starved = defaultdict(list)
    for index in dead:
        for place in needed[index]:
            if place not in possible.bounds:
                starved[place].append(index)
    fed = {place for index in dead for place, _ in net.transitions[index].outputs} - possible.bounds.keys()
    covered: set[int] = set()
    for index in chain((index for index in dead if fed.isdisjoint(needed[index])), dead):
        if index not in covered:
            name = net.transitions[index].name
            message = f"{quote(name)} is unreachable: {_reason(net, index, needed[index], possible)}"
            hints = _followers_hint(_unreachable_after(net, index, starved, covered))
            yield Diagnostic(UNREACHABLE_TRANSITION, compiled.transitions[name].name, message, hints=hints)


def _unreachable_after(net: Net, root: int, starved: dict[str, list[int]], covered: set[int]) -> list[str]:
    """The transitions that are unreachable because `root` is. They are added to `covered`."""
    found = [root]
    covered.add(root)
    for index in found:
        for place, _ in net.transitions[index].outputs:
            fresh = [waiter for waiter in starved.pop(place, ()) if waiter not in covered]
            covered.update(fresh)
            found += fresh
    return [net.transitions[index].name for index in found[1:]]


def _followers_hint(names: list[str]) -> tuple[str, ...]:
    return (f"so no run reaches {listed(names, 'or', 5)} either",) if names else ()


def _reason(net: Net, index: int, need: dict[str, int], possible: UntimedReach) -> str:
    for place, weight in need.items():
        if possible.bounds.get(place, 0) < weight:
            amount = f"{weight} tokens" if place in possible.bounds else "a token"
            return f"no run puts {amount} in {quote(place)}"
    if net.transitions[index].inhibitors:
        return "whenever it has its tokens, an inhibitor arc stops it"
    return f"no run has tokens in {listed(list(need))} at once"
