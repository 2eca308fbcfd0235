"""A diagnostic about a trace that holds no line numbers, so that it stays true when lines move."""

from collections.abc import Sequence
from dataclasses import KW_ONLY
from fractions import Fraction
from typing import Literal, NamedTuple

from tpnlang.compiler.program import CompiledNet, CompiledTrace
from tpnlang.model.deadline import DeadlineVerdict
from tpnlang.model.record import Record, record
from tpnlang.source.diagnostic import Code, Diagnostic, Remark, Span


class Anchor(NamedTuple):
    """A part of a trace or of its net.

    event: the event `event`. gap: where an event would go before `event`, or at the end.
    interval: that of `transition`, or its name where the interval is left out.
    deadline: the interval of the deadline that `transition` names.
    """

    part: Literal["event", "gap", "origin", "header", "interval", "net", "deadline", "now"]
    event: int = 0
    transition: str = ""

    def span(self, source: CompiledTrace) -> Span:
        if self.part in ("event", "gap"):
            if self.event < len(source.events):
                return source.events[self.event].statement
            return closing_brace(source)
        if self.part == "origin":
            return source.start or source.header
        if self.part == "now":
            return source.now or source.header
        return source.header if self.part == "header" else self.span_in_net(source.net)

    def span_in_net(self, net: CompiledNet) -> Span:
        if self.part == "interval" and (transition := net.transitions.get(self.transition)):
            return transition.interval or transition.name
        if self.part == "deadline":
            written = zip(net.net.deadlines, net.deadlines, strict=False)
            return next((at.interval for each, at in written if each.name == self.transition), net.name)
        return net.name


@record
class Finding(Record):
    code: Code
    anchor: Anchor
    message: str
    caption: str = ""
    remarks: tuple[tuple[Anchor, str], ...] = ()
    hints: tuple[str, ...] = ()
    move: int | None = None
    """The index of the alignment's move that the finding is about."""
    _: KW_ONLY
    verdict: DeadlineVerdict | None = None
    """The deadline verdict that the finding is about. If `move` is set too, both are one fault."""
    corrected: tuple[Fraction, str] | None = None
    """The time that the hints correct its event to, and how they spell it where there is no source text."""

    def place(self, source: CompiledTrace) -> Diagnostic:
        remarks = tuple([Remark(anchor.span(source), message) for anchor, message in self.remarks])
        return Diagnostic(
            self.code, self.anchor.span(source), self.message, self.caption, remarks, self.hints
        )


def place_all(findings: Sequence[Finding], source: CompiledTrace) -> tuple[Diagnostic, ...]:
    """Turns findings into diagnostics at the trace's lines, with times spelt as the trace spells them."""
    if not findings:
        return ()
    from tpnlang.diagnostics.time_spelling import TimeSpeller

    speller, placed = TimeSpeller(source), []
    for finding in findings:
        hints = [speller.respell_hint(hint, finding.anchor.event) for hint in finding.hints]
        if finding.corrected is not None:
            time, plain = finding.corrected
            hints = [
                hint.replace(f", to {plain}", f", to {speller.at(time, finding.anchor.event)}")
                for hint in hints
            ]
        placed.append(finding.place(source)._replace(hints=tuple(hints)))
    return tuple(placed)


def closing_brace(source: CompiledTrace) -> Span:
    block = source.block
    return Span(block.file, block.end_line, block.end_column - 1, block.end_line, block.end_column)
