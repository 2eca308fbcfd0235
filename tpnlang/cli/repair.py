"""Fixes a file in memory, checks the result, and only then saves it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from tpnlang.check import Checker, CheckOptions
from tpnlang.compiler.compile import read_from_disk
from tpnlang.diagnostics import codes
from tpnlang.diagnostics.context import Context
from tpnlang.diagnostics.edits import Lines, apply_edits
from tpnlang.diagnostics.rewrite import rewrite_trace
from tpnlang.diagnostics.widen import Reading, broken_intervals, widenings
from tpnlang.report.records import Report, TraceResult
from tpnlang.source.codes import UNWRITABLE_FILE, refusal
from tpnlang.source.diagnostic import Diagnostic, TextEdit
from tpnlang.source.files import rewrite_file
from tpnlang.source.span import Span
from tpnlang.source.text import decode

_WIDENING_ROUNDS = 20
"""A wider interval can change the alignment, and so reveal another."""


class Repair:
    def __init__(self, file: str, options: CheckOptions) -> None:
        self._file = file
        self._options = options
        self._checker = Checker(self._read)
        self._contents: dict[str, bytes] = {}
        self.originals: dict[str, str] = {}
        self.changed: dict[str, str] = {}
        self.widened: set[tuple[str, str]] = set()
        """Nets' and transitions' names."""
        self.rewritten = 0
        self.report = Report()

    def run(self, widen: bool) -> Sequence[Diagnostic]:
        """Returns the errors. A file that does not compile is left alone."""
        self.report = self._check()
        self.originals = dict(self.report.texts)
        if any(problem.severity == "error" for problem in self.report.problems):
            return self.report.errors
        for _ in range(_WIDENING_ROUNDS if widen else 0):
            if not self._widen():
                break
        return (*self.report.errors, *self._rewrite())

    def save(self) -> None:
        """Each file in its own encoding and line ends. Raises InputError."""
        contents = {
            file: decode(self._contents[file], file).encode(text) for file, text in self.changed.items()
        }
        for file in contents:
            if read_from_disk(file) != self._contents[file]:
                raise refusal(UNWRITABLE_FILE, file, f"`{file}` was changed meanwhile, so it is left alone")
        for file, content in contents.items():
            rewrite_file(file, content)

    def _read(self, file: str) -> str | bytes:
        if file not in self._contents:
            self._contents[file] = read_from_disk(file)
        return self.changed.get(file, self._contents[file])

    def _check(self) -> Report:
        return self._checker.check_program(replace(self._checker.compile(self._file), logs=()), self._options)

    def _apply(self, edits: Iterable[TextEdit]) -> None:
        by_file: dict[str, list[TextEdit]] = {}
        for edit in edits:
            by_file.setdefault(edit.span.file, []).append(edit)
        self.changed |= {file: apply_edits(self.report.texts[file], own) for file, own in by_file.items()}

    def _widen(self) -> bool:
        by_net: dict[Span, tuple[TraceResult, list[Reading]]] = {}
        for result in self.report.traces:
            if result.alignment is not None and result.alignment.time_cost:
                context = Context(result.net, result.trace, result.alignment)
                _, readings = by_net.setdefault(result.source.net.name, (result, []))
                readings += (
                    r for index in range(len(context.moves)) for r in broken_intervals(context, index)
                )
        edits = {
            (result.net.name, transition): edit
            for result, readings in by_net.values()
            for transition, edit in widenings(result.source, readings, self.report.texts).items()
        }
        self.widened.update(edits)
        self._apply(edits.values())
        self.report = self._check()
        return bool(edits)

    def _rewrite(self) -> list[Diagnostic]:
        """Keeps only the rewrites after which their traces conform."""
        lines, before = Lines(self.report.texts[self._file]), dict(self.changed)
        edits = {
            result.trace.name: rewrite_trace(result.source, result.options, result.alignment, lines)
            for result in self.report.traces
            if result.alignment is not None and not result.conforms
        }
        self._apply(edit for own in edits.values() for edit in own)
        mended = {result.trace.name for result in self._check().traces if result.conforms} & set(edits)
        self.changed, self.rewritten = before, len(mended)
        self._apply(edit for name in mended for edit in edits[name])
        return [
            Diagnostic(
                codes.UNFIXABLE,
                result.source.header,
                f"`{name}` would still not conform, so it is left alone",
            )
            for result in self.report.traces
            if (name := result.trace.name) in edits and name not in mended
        ]
