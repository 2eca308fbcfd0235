"""What a check returns."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from tpnlang.compiler.program import CompiledLog, CompiledNet, CompiledTrace
from tpnlang.diagnostics.codes import EVENT_CODES
from tpnlang.diagnostics.finding import Finding
from tpnlang.diagnostics.messages.no_alignment import AlignmentFailure
from tpnlang.model.alignment import Alignment, AlignOptions
from tpnlang.model.deadline import DeadlineVerdict
from tpnlang.model.net import Net
from tpnlang.model.record import Record, record
from tpnlang.model.trace import Trace
from tpnlang.model.trace_verdicts import deadline_verdicts
from tpnlang.report.count_cases import tally_traces
from tpnlang.report.totals import DueItem, Summary, Tally, summarise
from tpnlang.source.diagnostic import Diagnostic, Fix

if TYPE_CHECKING:
    from numpy import float64
    from numpy.typing import NDArray

    from tpnlang.model.log import Mask
    from tpnlang.model.log_alignment import LogAlignment
    from tpnlang.model.log_verdicts import VerdictTable
    from tpnlang.report.log_index import LogIndex
    from tpnlang.report.why.results import Why


class TraceResult(NamedTuple):
    source: CompiledTrace
    options: AlignOptions
    alignment: Alignment | None
    """The alignment, which is None exactly where `failure` is set."""
    failure: AlignmentFailure | None
    findings: tuple[Finding, ...]
    diagnostics: tuple[Diagnostic, ...]
    """The findings, placed in the source. They carry no fixes: ask `fixes`."""

    @property
    def trace(self) -> Trace:
        return self.source.trace

    @property
    def net(self) -> Net:
        return self.source.net.net

    @property
    def conforms(self) -> bool:
        return self.alignment is not None and self.alignment.conforms

    @property
    def verdicts(self) -> tuple[DeadlineVerdict, ...]:
        """The verdicts of the net's deadlines, which a trace with no alignment has too."""
        return deadline_verdicts(self.net, self.trace) if self.alignment is None else self.alignment.verdicts

    @property
    def tally(self) -> Tally:
        """The totals of this trace alone, with its caveats and what falls due."""
        return tally_traces(self.net, [(self.trace, self.alignment)], self.options.objective)

    def fixes(self, diagnostic: Diagnostic, texts: Mapping[str, str]) -> tuple[Fix, ...]:
        """The quick fixes of one of `diagnostics`, the most likely first. `texts` are the program's."""
        from tpnlang.diagnostics.fixes.quick_fixes import quick_fixes

        if self.alignment is None or diagnostic not in self.diagnostics:
            return ()
        finding = self.findings[self.diagnostics.index(diagnostic)]
        return quick_fixes(self.source, self.options, self.alignment, finding, texts)


@record
class LogResult(Record):
    source: CompiledLog
    alignment: "LogAlignment"
    tally: Tally
    choices: tuple[tuple[str, str], ...]
    """What the reader detected, as pairs of words."""
    warnings: tuple[Diagnostic, ...]
    """The warnings from reading the log."""
    _: KW_ONLY
    _judged: "LogIndex | None" = field(default=None, compare=False)

    @property
    def log_index(self) -> "LogIndex":
        from tpnlang.report.log_index import LogIndex

        return self._judged or LogIndex.of(self.tally.net, self.alignment, None)

    judged = log_index
    """The released name of `log_index`."""

    @property
    def verdicts(self) -> "VerdictTable":
        return self.log_index.verdicts

    @property
    def conforming(self) -> "Mask":
        """Whether each case conforms."""
        return self.log_index.conforming

    def by(self, attribute: str, *, last: bool = False) -> dict[str, Tally]:
        """Returns the totals of `--by`, or of `--by-last`. Raises InputError if the log lacks the name."""
        from tpnlang.diagnostics.messages.log_names import with_attributes
        from tpnlang.report.log_tally import count_log, log_values

        log = with_attributes(self.source, self.alignment.log, [attribute])
        return count_log(self.log_index).groups(log_values(log, attribute, last))

    def why(self) -> "tuple[Why, ...]":
        """Finds where the misses gather: for each deadline in turn, and then for conformance as a whole.

        Unless the check was made with `why`, this reads the log again for its other attributes.
        """
        from tpnlang.report.why.explain import explain_log

        return explain_log(self.log_index)

    def dues(self) -> tuple[DueItem, ...]:
        """All that is overdue, the longest first; then all that falls due, the soonest first."""
        from tpnlang.report.log_tally import count_log

        return count_log(self.log_index).dues()

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The diagnostics about the log as a whole; `all_deviations` lists those of its events."""
        from tpnlang.diagnostics.messages.log_names import unseen_names
        from tpnlang.diagnostics.messages.logs import explain_log, explain_now, explain_unfinished

        source, watch = self.source, self.log_index.watch
        names, now = (
            unseen_names(source, self.alignment.log),
            explain_now(source, watch.later if watch else 0),
        )
        labels = [*self.alignment.log.activities, *self.alignment.log.ignored]
        unfinished = explain_unfinished(source, self.tally.caveats, labels)
        return (*self.warnings, *names, *now, *unfinished, *explain_log(source, self.alignment))

    @property
    def fitness(self) -> "NDArray[float64]":
        """The fitness of each case; NaN for one that has none."""
        from tpnlang.report.log_tally import case_fitness

        return case_fitness(self.log_index)

    def case(self, index: int) -> tuple[Trace, Alignment]:
        """One case, as if it had been aligned alone. Raises its NoAlignment if it has none."""
        return self.log_index.case(range(self.tally.cases)[index])


@dataclass(frozen=True)
class Report:
    traces: tuple[TraceResult, ...] = ()
    logs: tuple[LogResult, ...] = ()
    problems: tuple[Diagnostic, ...] = ()
    """What the compiler found, and why a log could not be read."""
    nets: tuple[CompiledNet, ...] = ()
    texts: Mapping[str, str] = field(default_factory=dict)
    """The source files, by the name that spans use."""
    by: tuple[str, ...] = ()
    """The attributes by whose values the totals are broken down."""
    by_last: tuple[str, ...] = ()
    """Those of `by` whose last values count."""
    shows_why: bool = False
    """Whether the text and the JSON of this report say where the misses gather."""

    @cached_property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The problems, then the diagnostics of each trace and of each log."""
        results: tuple[TraceResult | LogResult, ...] = (*self.traces, *self.logs)
        return (*self.problems, *(diagnostic for result in results for diagnostic in result.diagnostics))

    @property
    def general_diagnostics(self) -> tuple[Diagnostic, ...]:
        """All diagnostics but those about single events."""
        return tuple(diagnostic for diagnostic in self.diagnostics if diagnostic.code not in EVENT_CODES)

    @cached_property
    def trace_tallies(self) -> tuple[Tally, ...]:
        """The totals of each net that has traces."""
        groups: dict[Net, list[TraceResult]] = {}
        for result in self.traces:
            groups.setdefault(result.net, []).append(result)
        return tuple(
            tally_traces(
                net,
                [(each.trace, each.alignment) for each in results],
                results[0].options.objective,
                self.by,
                self.by_last,
            )
            for net, results in groups.items()
        )

    @property
    def tallies(self) -> tuple[Tally, ...]:
        return (*self.trace_tallies, *(log.tally for log in self.logs))

    @cached_property
    def why(self) -> "tuple[tuple[Why, ...], ...]":
        """What `LogResult.why` gives, for each of `tallies`."""
        return (*map(self._why_of_traces, self.trace_tallies), *(log.why() for log in self.logs))

    def _why_of_traces(self, tally: Tally) -> "tuple[Why, ...]":
        from tpnlang.report.why.results import FEWEST_CASES, Why

        if tally.cases < 2 * FEWEST_CASES:
            # Too few to compare, which needs no numpy to say.
            aligned = tally.cases - tally.unaligned
            of_deadlines = (Why(each.deadline, each.decided, each.missed) for each in tally.deadlines)
            return (*of_deadlines, Why(None, aligned, aligned - tally.conforming))
        from tpnlang.report.why.traces import explain_traces

        cases = [(each.trace, each.alignment) for each in self.traces if each.net == tally.net]
        return explain_traces(tally.net, cases)

    @property
    def named_tallies(self) -> list[tuple[str, Tally]]:
        """The tallies, each with the name of its net or of its log."""
        of_traces = [(tally.net.name, tally) for tally in self.trace_tallies]
        return of_traces + [(log.source.file, log.tally) for log in self.logs]

    @cached_property
    def summary(self) -> Summary:
        return summarise(self.tallies)

    @cached_property
    def net_summaries(self) -> dict[Net, Summary]:
        """The totals over the traces and the logs of each net that has any."""
        groups: dict[Net, list[Tally]] = {}
        for tally in self.tallies:
            groups.setdefault(tally.net, []).append(tally)
        return {net: summarise(tallies) for net, tallies in groups.items()}

    @property
    def errors(self) -> tuple[Diagnostic, ...]:
        return tuple(diagnostic for diagnostic in self.diagnostics if diagnostic.severity == "error")

    @property
    def exit_status(self) -> int:
        """0: everything conforms. 1: something deviates. 2: the input is wrong."""
        return 2 if self.errors else int(self.summary.conforming < self.summary.traces)

    def fixes(self, diagnostic: Diagnostic) -> tuple[Fix, ...]:
        """The quick fixes of one of `diagnostics`, worked out now."""
        found = (fix for result in self.traces for fix in result.fixes(diagnostic, self.texts))
        return (*diagnostic.fixes, *found)

    @staticmethod
    def merged(reports: "list[Report]") -> "Report":
        """Joins reports. A file that several programs import has its problems and nets listed once."""
        return Report(
            tuple(result for report in reports for result in report.traces),
            tuple(result for report in reports for result in report.logs),
            tuple(dict.fromkeys(problem for report in reports for problem in report.problems)),
            tuple({net.name: net for report in reports for net in report.nets}.values()),
            {file: text for report in reports for file, text in report.texts.items()},
            tuple(dict.fromkeys(attribute for report in reports for attribute in report.by)),
            tuple(dict.fromkeys(attribute for report in reports for attribute in report.by_last)),
            any(report.shows_why for report in reports),
        )
