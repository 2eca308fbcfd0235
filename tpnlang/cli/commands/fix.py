"""`tpn fix` corrects a file in memory, checks the result, and only then saves it."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from difflib import unified_diff

from tpnlang.check import Checker
from tpnlang.cli.exit_status import DEVIATES, FINE, WRONG_INPUT, prompt_interrupts
from tpnlang.cli.flags import add_alignment_flags, check_options
from tpnlang.cli.inputs import expand_paths
from tpnlang.cli.output import print_diagnostics, quiet_standard_output, write_output
from tpnlang.compiler.compile import read_from_disk
from tpnlang.diagnostics import codes
from tpnlang.diagnostics.fixes.rewrite_trace import rewrite_trace
from tpnlang.diagnostics.fixes.text_edits import SourceLines, apply_edits
from tpnlang.diagnostics.fixes.widen_intervals import BrokenInterval, broken_by, widenings
from tpnlang.diagnostics.messages.events import OUT_OF_HOURS_HINT
from tpnlang.diagnostics.trace_context import TraceContext
from tpnlang.render.terminal.style import Style
from tpnlang.report.options import CheckOptions
from tpnlang.report.results import Report, TraceResult
from tpnlang.source.codes import UNWRITABLE_FILE, refusal
from tpnlang.source.diagnostic import Diagnostic, InputError, Span, TextEdit
from tpnlang.source.files import rewrite_file
from tpnlang.source.phrases import counted
from tpnlang.source.text import decode

_WIDENING_ROUNDS = 20
"""A wider interval can change the alignment, and so reveal another."""
_REWRITING_ROUNDS = 5
"""An inserted or removed event can start or stop a deadline, which the alignment did not have to keep."""


class FileRepair:
    def __init__(self, file: str, options: CheckOptions) -> None:
        self._file = file
        self._options = options
        self._checker = Checker(self._read)
        self._contents: dict[str, bytes] = {}
        self.originals: dict[str, str] = {}
        self.changed: dict[str, str] = {}
        self.widened: set[tuple[str, object]] = set()
        """The names of nets, and of their transitions and deadlines."""
        self.rewritten = 0
        self.out_of_hours: list[str] = []
        """The rewritten traces that a person would correct better."""
        self.report = Report()

    def run(self, widen: bool) -> Sequence[Diagnostic]:
        """Returns the errors, and what no rewriting mends. A file that does not compile is left alone."""
        self.report = self._check()
        self.originals = dict(self.report.texts)
        if any(problem.severity == "error" for problem in self.report.problems):
            return self.report.errors
        for _ in range(_WIDENING_ROUNDS if widen else 0):
            if not self._widen():
                break
        return (*self.report.errors, *self._rewrite())

    def save(self) -> None:
        """Writes each changed file in its own encoding and line ends. Raises InputError."""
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
        by_net: dict[Span, tuple[TraceResult, list[BrokenInterval]]] = {}
        for result in self.report.traces:
            if result.alignment is not None and not result.conforms:
                context = TraceContext(result.net, result.trace, result.alignment)
                _, readings = by_net.setdefault(result.source.net.name, (result, []))
                readings += (each for finding in result.findings for each in broken_by(context, finding))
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
        """Keeps only the rewrites after which their traces need no correction."""
        first, before = self.report, dict(self.changed)
        wrong = {result.trace.name: result for result in first.traces if _needs_correction(result)}
        self._correct(wrong)
        sound = (
            result for result in self.report.traces if result.alignment and not _needs_correction(result)
        )
        mended = {result.trace.name for result in sound} & set(wrong)
        if len(mended) < len(wrong):
            self.report, self.changed = first, before
            self._correct(mended)
        self.rewritten, found = len(mended), list[Diagnostic]()
        self.out_of_hours = [
            name
            for name in sorted(mended)
            if any(OUT_OF_HOURS_HINT in finding.hints for finding in wrong[name].findings)
        ]
        for result in self.report.traces:
            if (name := result.trace.name) in wrong and name not in mended:
                message = f"`{name}` would still not conform, so it is left alone"
                found.append(Diagnostic(codes.UNFIXABLE, result.source.header, message))
            else:
                # What is unmet or overdue stays so: only an invented event would mend it.
                found += (each for each in result.diagnostics if each.code in codes.EVENT_CODES)
        return found

    def _correct(self, names: Collection[str]) -> None:
        for _ in range(_REWRITING_ROUNDS):
            lines = SourceLines(self.report.texts[self._file])
            edits = [
                edit
                for result in self.report.traces
                if result.trace.name in names and result.alignment and _needs_correction(result)
                for edit in rewrite_trace(result.source, result.options, result.alignment, lines)
            ]
            if not edits:
                break
            self._apply(edits)
            self.report = self._check()


def _needs_correction(result: TraceResult) -> bool:
    return result.alignment is not None and bool(result.alignment.edits or result.alignment.time_cost)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="FILE", help="a .tpn file, or a folder")
    parser.add_argument(
        "--diff", action="store_true", help="only show the changes; exit with 1 if there are any"
    )
    parser.add_argument(
        "--widen",
        action="store_true",
        help="first widen the nets' intervals to admit what was seen, in imported .tpn files too",
    )
    add_alignment_flags(parser)


def run(args: Namespace) -> int:
    return max([_fix(file, args) for file in expand_paths(args.paths)])


def _fix(file: str, args: Namespace) -> int:
    repair = FileRepair(file, check_options(args))
    try:
        with prompt_interrupts(), quiet_standard_output():
            left = repair.run(args.widen)
        if not args.diff:
            repair.save()
    except InputError as error:
        print_diagnostics([error.diagnostic])
        return WRONG_INPUT
    print_diagnostics(left, repair.report.texts)
    if args.diff:
        _show_diff(repair)
    _say(f"{file}: {_outcome(repair, args.diff, bool(left))}")
    for name in repair.out_of_hours:
        _say(f"  in `{name}`, {OUT_OF_HOURS_HINT}")
    if any(diagnostic.severity == "error" for diagnostic in left):
        return WRONG_INPUT
    return DEVIATES if left or (args.diff and repair.changed) else FINE


def _show_diff(repair: FileRepair) -> None:
    """A pipe gets the exact text, for `patch`; a terminal gets colours and no control characters."""
    lines = (
        line for name, text in repair.changed.items() for line in _diff(name, repair.originals[name], text)
    )
    style = Style.for_stream(sys.stdout)
    if sys.stdout.isatty() or style.colour:
        roles = {"-": "error", "+": "good", "@": "frame"}
        for line in lines:
            shown = style.safe(line.removesuffix("\n"))
            print(style.paint(roles[line[0]], shown) if line[0] in roles else shown)
    else:
        write_output(lines, None)


def _diff(file: str, old: str, new: str) -> Iterator[str]:
    for line in unified_diff(_lines(old), _lines(new), file, file):
        yield from (line,) if line.endswith("\n") else (f"{line}\n", "\\ No newline at end of file\n")


def _lines(text: str) -> list[str]:
    *ended, last = text.split("\n")
    return [f"{line}\n" for line in ended] + ([last] if last else [])


def _outcome(repair: FileRepair, only_shown: bool, failed: bool) -> str:
    verbs = ("would widen", "would rewrite") if only_shown else ("widened", "rewrote")
    counts = zip(verbs, (len(repair.widened), repair.rewritten), ("interval", "trace"), strict=True)
    done = " and ".join(f"{verb} {counted(count, noun)}" for verb, count, noun in counts if count)
    return done or ("left unchanged" if failed else "nothing to fix")


def _say(message: str) -> None:
    print(Style.for_stream(sys.stderr).safe(message), file=sys.stderr)
