"""Diagnostics for a terminal, with the source lines that they point at."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from tpnlang.render.terminal.style import Style, width
from tpnlang.source.diagnostic import Diagnostic, Span, Verbatim

_LONGEST_LINE = 200
_CONTEXT = 40


class _Underline(NamedTuple):
    span: Span
    caption: str
    underline: str
    role: str


def render_diagnostics(
    diagnostics: Iterable[Diagnostic], texts: Mapping[str, str], style: Style
) -> Iterator[str]:
    """Yields a block of text for each diagnostic. A file that is not in `texts` is only named."""
    printer = _Printer(texts, style)
    for diagnostic in diagnostics:
        yield "\n".join(printer.block(diagnostic)) + "\n\n"


class _Printer:
    def __init__(self, texts: Mapping[str, str], style: Style) -> None:
        self._texts = texts
        self._style = style
        self._lines: dict[str, list[str]] = {}
        self._corner, self._bar, self._rule = map(style.safe, ("┌─", "│", "─"))

    def block(self, diagnostic: Diagnostic) -> Iterator[str]:
        style, severity = self._style, diagnostic.severity
        marks = [_Underline(diagnostic.span, diagnostic.caption, "^", severity)]
        marks += [_Underline(span, message, self._rule, "frame") for span, message in diagnostic.remarks]
        margin = " " * max(2, *(len(str(mark.span.line)) for mark in marks))
        title = style.paint(severity, f"{severity}[{diagnostic.code.name}]")
        yield title + style.paint("strong", f": {style.safe(diagnostic.message)}")
        for file in dict.fromkeys(mark.span.file for mark in marks):
            yield from self._excerpt([mark for mark in marks if mark.span.file == file], margin)
        for hint in diagnostic.hints:
            first, *further = map(style.safe, hint.split("\n") if isinstance(hint, Verbatim) else [hint])
            yield f"{margin}{style.paint('frame', '=')} {first}"
            yield from (f"{margin}  {line}" for line in further)

    def _excerpt(self, marks: Sequence[_Underline], margin: str) -> Iterator[str]:
        """The marks of one file; the first gives the place in the heading."""
        style, first = self._style, marks[0].span
        if first.file not in self._texts:
            for mark in marks:
                yield self._heading(mark.span, margin) + (
                    f": {style.safe(mark.caption)}" if mark.caption else ""
                )
            return
        yield self._heading(first, margin)
        yield margin + style.paint("frame", self._bar)
        for number, group in groupby(sorted(marks), key=lambda mark: mark.span.line):
            yield from self._marked_line(self._line(first.file, number), list(group), margin)

    def _heading(self, span: Span, margin: str) -> str:
        whole_file = span == Span.at(span.file) and span.file not in self._texts
        place = span.file if whole_file else f"{span.file}:{span.line}:{span.column}"
        return f"{margin}{self._style.paint('frame', self._corner)} {self._style.safe(place)}"

    def _line(self, file: str, number: int) -> str:
        if file not in self._lines:
            self._lines[file] = self._texts[file].split("\n")
        lines = self._lines[file]
        return lines[number - 1] if 0 < number <= len(lines) else ""

    def _marked_line(self, line: str, marks: Sequence[_Underline], margin: str) -> Iterator[str]:
        style, shown = self._style, None
        for span, caption, underline, role in marks:
            before, marked, after = map(style.safe, _split(line, span))
            if shown != before + marked + after:
                shown = before + marked + after
                yield f"{style.paint('frame', f'{span.line:>{len(margin)}}{self._bar}')} {shown}".rstrip()
            note = f"{underline * max(1, width(marked))} {style.safe(caption)}".rstrip()
            yield f"{margin}{style.paint('frame', self._bar)} {' ' * width(before)}{style.paint(role, note)}"


def _split(line: str, span: Span) -> tuple[str, str, str]:
    """The line before, in and after the span; of a very long line, only what is near the span's start."""
    start = max(span.column - 1, 0)
    end = max(start, span.end_column - 1 if span.end_line == span.line else len(line.rstrip()))
    if len(line) <= _LONGEST_LINE:
        return line[:start], line[start:end], line[end:]
    end = min(end, start + _LONGEST_LINE - 2 * _CONTEXT)
    before = line[:start] if start <= _CONTEXT else "…" + line[start - _CONTEXT : start]
    after = line[end:] if len(line) - end <= _CONTEXT else line[end : end + _CONTEXT] + "…"
    return before, line[start:end], after
