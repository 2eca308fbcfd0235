"""A diagnostic about a trace that holds no line numbers, so that it stays true when lines move."""

from typing import Literal, NamedTuple

from tpnlang.compiler.program import CompiledNet, CompiledTrace
from tpnlang.source.diagnostic import Code, Diagnostic, Remark
from tpnlang.source.span import Span


class Anchor(NamedTuple):
    """A part of a trace or of its net.

    event: the event `event`. gap: where an event would go before `event`, or at the end.
    interval: that of `transition`, or its name where the interval is left out.
    """

    part: Literal["event", "gap", "origin", "header", "interval", "net"]
    event: int = 0
    transition: str = ""

    def span(self, source: CompiledTrace) -> Span:
        if self.part in ("event", "gap"):
            if self.event < len(source.events):
                return source.events[self.event].statement
            return closing_brace(source)
        if self.part == "origin":
            return source.start or source.header
        return source.header if self.part == "header" else self.span_in_net(source.net)

    def span_in_net(self, net: CompiledNet) -> Span:
        if self.part == "interval" and (transition := net.transitions.get(self.transition)):
            return transition.interval or transition.name
        return net.name


class Finding(NamedTuple):
    code: Code
    anchor: Anchor
    message: str
    caption: str = ""
    remarks: tuple[tuple[Anchor, str], ...] = ()
    hints: tuple[str, ...] = ()
    move: int | None = None
    """The move of the alignment that it is about."""

    def place(self, source: CompiledTrace) -> Diagnostic:
        remarks = tuple([Remark(anchor.span(source), message) for anchor, message in self.remarks])
        return Diagnostic(
            self.code, self.anchor.span(source), self.message, self.caption, remarks, self.hints
        )


def closing_brace(source: CompiledTrace) -> Span:
    block = source.block
    return Span(block.file, block.end_line, block.end_column - 1, block.end_line, block.end_column)
