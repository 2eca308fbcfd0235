"""Edits to the lines of one trace that keep its comments, indentation and spelling of times."""

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

from tpnlang.compiler.program import CompiledTrace
from tpnlang.diagnostics.fixes.text_edits import SourceLines
from tpnlang.diagnostics.time_spelling import TimeSpeller
from tpnlang.source.diagnostic import Span, TextEdit
from tpnlang.syntax.writer import INDENT, quote_name


class TraceEditor:
    def __init__(self, source: CompiledTrace, lines: SourceLines) -> None:
        self._source = source
        self._trace = source.trace
        self._lines = lines
        self._speller = TimeSpeller(source)

    def spell(self, time: Fraction | None, near: int) -> str:
        """Spells a time like the stamp of the event `near`, or else like the nearest stamp."""
        if time is None:
            return "?"
        return self._speller.like(time, *self._sample(near))

    def restamp(self, event: int, time: Fraction) -> TextEdit:
        return TextEdit(self._source.events[event].time, self.spell(time, event))

    def relabel(self, event: int, label: str) -> TextEdit:
        return TextEdit(self._source.events[event].label, quote_name(label))

    def make_origin(self, event: int) -> TextEdit:
        statement, _, time = self._source.events[event]
        return TextEdit(statement, f"start {self._lines.within(time)}")

    def statement(self, label: str, time: Fraction | None, near: int) -> str:
        return f"{quote_name(label)} @ {self.spell(time, near)}"

    def make_partial(self) -> TextEdit:
        header = self._source.header
        return TextEdit(Span.at(header.file, header.line, header.column), "partial ")

    def comment(self, event: int) -> str:
        """The comment at the end of the event's line, with the space before it."""
        rest = self._lines.after(self._source.events[event].statement)
        return rest if rest.lstrip().startswith("#") else ""

    def remove(self, event: int, with_comment: bool = False) -> TextEdit:
        span = self._source.events[event].statement
        rest = self._lines.after(span)
        kept = "" if with_comment and self.comment(event) else rest.lstrip()
        if not kept and not self._lines.before(span).strip():
            return TextEdit(Span(span.file, span.line, 1, span.line + 1, 1), "")
        return TextEdit(span._replace(end_column=span.end_column + len(rest) - len(kept)), "")

    def insert(self, gap: int, statements: Sequence[str]) -> TextEdit:
        """Inserts lines right after the one before the gap, so a comment stays above its own event."""
        before = self._before(gap)
        rest = self._lines.after(before)
        text = "".join(f"\n{self._indent}{statement}" for statement in statements)
        column = before.end_column
        if not rest.strip() or rest.lstrip().startswith("#"):
            column += len(rest)
        else:
            text += "\n"
        return TextEdit(Span.at(before.file, before.end_line, column), text)

    def _before(self, gap: int) -> Span:
        source = self._source
        if gap:
            return source.events[gap - 1].statement
        if source.start and not (source.events and source.events[0].statement < source.start):
            return source.start
        brace = self._lines.after(source.header).index("{") + 1
        return source.header._replace(end_column=source.header.end_column + brace)

    @cached_property
    def _indent(self) -> str:
        statements = (event.statement for event in self._source.events)
        leads = map(self._lines.before, statements)
        return next((lead for lead in leads if not lead.strip()), INDENT)

    @cached_property
    def _stamped(self) -> list[int]:
        return [index for index, event in enumerate(self._trace.events) if event.time is not None]

    def _sample(self, near: int) -> tuple[str, int | None]:
        if self._stamped:
            event = self._stamped[max(bisect_right(self._stamped, near) - 1, 0)]
            return self._source.events[event].written, self._trace.events[event].offset
        if self._source.start:
            return self._lines.within(self._source.start).removeprefix(
                "start"
            ).strip(), self._trace.start_offset
        return "0", None
