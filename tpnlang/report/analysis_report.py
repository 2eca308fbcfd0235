"""An analysis in words, and placed in a program's text. The terminal and the editor show the same."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from tpnlang.analysis.results import Analysis, WitnessRun
from tpnlang.compiler.codes import DEAD_TRANSITION, NEVER_EMPTIED, UNREACHABLE_TRANSITION
from tpnlang.compiler.program import CompiledNet, Program
from tpnlang.diagnostics.analysis_codes import ANALYSIS_INCOMPLETE
from tpnlang.diagnostics.codes import CONFLICTING_INTERVALS
from tpnlang.diagnostics.messages.net_faults import (
    append_trace_fix,
    explain_dead,
    explain_fault,
    explain_impossible,
    range_text,
    witness_text,
)
from tpnlang.model.net import Interval
from tpnlang.source.advice import BUDGET, advice
from tpnlang.source.diagnostic import Diagnostic, Fix, Verbatim
from tpnlang.source.phrases import counted, series
from tpnlang.source.text import quote

_LONGEST_SHOWN = 60
"""A hint shows a run only if it has at most this many firings."""
_GUARANTEES = {"guaranteed": "always met", "may-miss": "may be missed", "impossible": "never met"}
_OBSTACLES = {
    "pause": "its clock may be paused",
    "clock": "it counts on another clock",
    "end_of_day": "it depends on the time of day",
    "by": "each case has its own due date",
    "changing value": "it depends on when a value changes",
}
_PARTS = {
    "markings": "the reachable markings",
    "finishing": "whether every run can finish",
    "duration": "the duration",
    "deadlines": "the deadlines",
    "classes": "the number of state classes",
    "firing times": "each transition's times",
}


@dataclass(frozen=True)
class NetReport:
    program: Program
    source: CompiledNet
    analysis: Analysis

    @property
    def headline(self) -> str:
        """The net's verdict in a few words, such as `always finishes · 2 h to 3 d`."""
        found = self.analysis
        if found.shortage == "unbounded":
            return "unbounded"
        if found.net.final is None and found.deadlocks is not None:
            if not found.net.transitions:
                return "accepts any activities"
            stuck = counted(found.deadlocks, "deadlock") if found.deadlocks else "no deadlock"
            return f"no final marking · {stuck}"
        verdict = {True: "always finishes", False: "may not finish", None: "not fully analysed"}[
            found.always_finishes
        ]
        if found.reaches_final is False:
            verdict = "never finishes"
        if found.duration == Interval():
            return f"{verdict} · no time limit"
        return verdict + (f" · {range_text(found.net, found.duration)}" if found.duration else "")

    def deadline_hint(self, name: str) -> str | None:
        """Words what a deadline's clock can read, such as `1 h to 32 h · may be missed`."""
        if (found := self.analysis.deadlines.get(name)) is None:
            return None
        if obstacle := self.analysis.unknown_deadlines.get(name):
            return f"not known: {_OBSTACLES[obstacle]}"
        readings = range_text(self.source.net, found.readings) if found.readings else "no run stops it"
        if found.is_only_unmet:
            return f"{readings} · may be missed, by a run that never stops it"
        return readings + ("" if found.guarantee == "unused" else f" · {_GUARANTEES[found.guarantee]}")

    def transition_times(self, name: str) -> str | None:
        """Words when a transition can fire, such as `fires 1 h to 28 h after the start`."""
        if name in (self.analysis.dead_transitions or ()):
            return "never fires"
        if (times := (self.analysis.firing_times or {}).get(name)) is None:
            return None
        return f"fires {range_text(self.source.net, times)} after the start"

    @property
    def longest_trace(self) -> str | None:
        """A run that takes longest, as .tpn text."""
        run = self.analysis.longest_run
        return None if run is None else witness_text(self.program, self.source, "longest", run, False)

    def missing_trace(self, name: str) -> str | None:
        """A run that misses this deadline, as .tpn text."""
        found = self.analysis.deadlines.get(name)
        run = found.missed_by if found else self.analysis.impossible_deadlines.get(name)
        deadline = next(deadline for deadline in self.source.net.deadlines if deadline.name == name)
        return (
            None
            if run is None
            else witness_text(self.program, self.source, f"misses_{name}", run, False, deadline)
        )

    @property
    def longest_run(self) -> Fix | None:
        trace = self.longest_trace
        return append_trace_fix(self.program, "Insert a longest run", trace) if trace else None

    def missing_run(self, name: str) -> Fix | None:
        trace = self.missing_trace(name)
        return (
            append_trace_fix(self.program, f"Insert a run that misses {quote(name)}", trace)
            if trace
            else None
        )

    @cached_property
    def witnesses(self) -> dict[Diagnostic, str]:
        """The warnings that come with a run, each with its text."""
        found = {}
        for number, fault in enumerate(self.analysis.faults):
            name = fault.kind.replace("-", "_")
            if earlier := sum(other.kind == fault.kind for other in self.analysis.faults[:number]):
                name += str(earlier + 1)
            trace = witness_text(self.program, self.source, name, fault.run, True)
            found[self._with_run(explain_fault(self.source, fault), fault.run, trace)] = trace
        for deadline in self.source.net.deadlines:
            if (run := self.analysis.impossible_deadlines.get(deadline.name)) is not None:
                trace = self.missing_trace(deadline.name) or ""
                found[
                    self._with_run(explain_impossible(self.source, self.analysis, deadline), run, trace)
                ] = trace
        return found

    @cached_property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """The analysis's warnings, less the dead transitions that the compiler has reported."""
        told = {d.span for d in self.program.diagnostics if d.code == DEAD_TRANSITION}
        return (*self.witnesses, *explain_dead(self.source, self.analysis, told))

    @property
    def note(self) -> Diagnostic | None:
        """What was not finished, and why."""
        found = self.analysis
        if found.shortage is None:
            return None
        after = f"after {found.explored:,} state classes"
        reason, hint = {
            "unbounded": ("it is unbounded", "bound the net, and the rest can be analysed"),
            "seconds": (
                f"the budget of {found.limits.seconds:g} s ran out {after}",
                "allow more with " + BUDGET,
            ),
            "memory": (f"the memory limit of {found.limits.megabytes:,.0f} MB was reached {after}", ""),
            "work": ("that would take too long", ""),
        }[found.shortage]
        message = f"{quote(found.net.name)} is not fully analysed: {reason}"
        hints = (f"not known: {series([_PARTS[part] for part in found.unfinished])}", hint)
        return Diagnostic(ANALYSIS_INCOMPLETE, self.source.name, message, hints=tuple(filter(None, hints)))

    def _with_run(self, warning: Diagnostic, run: WitnessRun, trace: str) -> Diagnostic:
        fix = append_trace_fix(self.program, "Insert the run that shows it", trace)
        hint: str = Verbatim(f"a shortest run that shows it:\n{trace.rstrip()}")
        if len(run) > _LONGEST_SHOWN:
            length = f"a shortest run that shows it has {len(run):,} firings"
            hint = advice(f"{length}; `tpn analyze --format json` has it", length)
        return warning._replace(hints=(*warning.hints, hint), fixes=(fix,) if fix else ())


def merged(diagnostics: Iterable[Diagnostic], reports: Sequence[NetReport]) -> list[Diagnostic]:
    """A program's diagnostics with its analyses' warnings, such that one fault has one warning.

    A compiler's warning that the analysis explains becomes a note, unless it comes with a fix.
    """
    result = list(diagnostics)
    for report in reports:
        for index, each in enumerate(result):
            if _is_explained(each, report):
                result[index] = each._replace(code=each.code._replace(severity="note"), hints=())
        result += report.warnings
    return list(dict.fromkeys(result))


def _is_in(report: NetReport, diagnostic: Diagnostic) -> bool:
    first, span = report.source.name, diagnostic.span
    heads = (net.name for net in report.program.nets.values())
    return span.file == first.file and first <= span and not any(first < head <= span for head in heads)


def _is_explained(diagnostic: Diagnostic, report: NetReport) -> bool:
    analysis = report.analysis
    if diagnostic.fixes or not _is_in(report, diagnostic):
        return False
    if diagnostic.code == UNREACHABLE_TRANSITION:
        return bool(analysis.dead_transitions)
    if diagnostic.code == NEVER_EMPTIED:
        return any(quote(place) in diagnostic.message for fault in analysis.faults for place in fault.places)
    return diagnostic.code == CONFLICTING_INTERVALS and bool(analysis.faults)


@dataclass(frozen=True)
class AnalysisReport:
    """What `tpn analyze` shows."""

    nets: tuple[NetReport, ...] = ()
    problems: tuple[Diagnostic, ...] = ()
    """The compiler's diagnostics."""
    texts: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """All diagnostics in source order. Whatever never fires is reported as a `dead-transition`."""
        found = []
        for problem in self.problems:
            if not any(_is_explained(problem, net) for net in self.nets):
                is_dead = problem.code == UNREACHABLE_TRANSITION
                found.append(problem._replace(code=DEAD_TRANSITION) if is_dead else problem)
        found += (diagnostic for net in self.nets for diagnostic in (*net.warnings, net.note) if diagnostic)
        return tuple(sorted(dict.fromkeys(found), key=lambda diagnostic: diagnostic.span))

    @property
    def exit_status(self) -> int:
        """0: no fault was found. 1: one was. 2: the input is wrong."""
        if any(problem.severity == "error" for problem in self.problems):
            return 2
        return int(
            any(net.witnesses for net in self.nets)
            or any(d.code == DEAD_TRANSITION for d in self.diagnostics)
        )
