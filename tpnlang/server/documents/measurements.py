"""A net's measured precision, and how much of it still holds after edits."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import NamedTuple

from tpnlang.compiler.program import CompiledNet, Program
from tpnlang.diagnostics.precision_codes import UNUSED_STEP
from tpnlang.model.deadline import Deadline
from tpnlang.model.net import Net, Transition
from tpnlang.precision.results import NetPrecision
from tpnlang.source.diagnostic import Diagnostic
from tpnlang.source.phrases import counted
from tpnlang.source.text import quote


class Measurement(NamedTuple):
    found: NetPrecision
    cases: tuple[object, ...]
    """What is equal while the net's traces and logs, and their options, stay the same."""


class ShownPrecision(NamedTuple):
    found: NetPrecision | None
    """The findings that are left, in the present text. None if nothing can be relied on."""
    is_current: bool

    def notes(self, program: Program) -> Iterator[Diagnostic]:
        if (found := self.found) is None:
            return
        from tpnlang.precision.loose_bounds import loose_bound_notes

        notes = list(loose_bound_notes(found, program.texts, program.nets.values()))
        cases = f"{counted(found.cases, 'case')} of {quote(found.source.net.name)}"
        for step in found.unused_steps:
            written = found.source.transitions.get(step.name)
            span = written.statement if written else found.source.name
            notes.append(Diagnostic(UNUSED_STEP, span, f"{quote(step.name)} never happened in {cases}"))
        ending = "" if self.is_current else " (as last measured)"
        yield from (note._replace(message=note.message + ending) for note in notes)


def carried_over(measured: Measurement, source: CompiledNet, cases: tuple[object, ...]) -> ShownPrecision:
    """Keeps the findings for as long as the cases are the same and the net has only taken their advice."""
    found, net = measured.found, source.net
    if cases != measured.cases or not _only_took_advice(found, net):
        return ShownPrecision(None, False)
    unchanged = {*net.transitions, *net.deadlines}
    left = replace(
        found,
        source=source,
        loose_bounds=tuple(bound for bound in found.loose_bounds if bound.owner in unchanged),
        unused_steps=tuple(step for step in found.unused_steps if step in unchanged),
    )
    return ShownPrecision(left, net == found.source.net)


def _only_took_advice(found: NetPrecision, net: Net) -> bool:
    """Whether the net differs only by unused steps that went, and by loose bounds that admit all seen."""
    before = found.source.net
    if net == before:
        return True
    present = {(type(each), each.name): each for each in _timed_parts(net)}
    longest = {bound.owner: bound.longest for bound in found.loose_bounds}
    for old in _timed_parts(before):
        new = present.pop((type(old), old.name), None)
        if new == old or (new is None and old in found.unused_steps):
            continue
        if new is None or old not in longest or new.interval.is_late(longest[old]):
            return False
        was = old.interval
        interval = new.interval._replace(upper=was.upper, upper_open=was.upper_open)
        if old != (
            replace(new, interval=interval) if isinstance(new, Deadline) else new._replace(interval=interval)
        ):
            return False
    options = (each.name for each in fields(net) if each.name not in ("transitions", "deadlines"))
    return not present and all(getattr(net, name) == getattr(before, name) for name in options)


def _timed_parts(net: Net) -> tuple[Transition | Deadline, ...]:
    return (*net.transitions, *net.deadlines)
