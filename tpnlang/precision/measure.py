"""Puts together the precision of each net of a check, and shares out the budget."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from tpnlang.align.budget import GRACE_SECONDS, Budget, OutOfTime
from tpnlang.compiler.program import CompiledNet
from tpnlang.diagnostics.precision_codes import NO_CASES
from tpnlang.model.numbered_net import NumberedNet
from tpnlang.model.trace import Event, Trace
from tpnlang.model.trace_verdicts import clock_runs
from tpnlang.precision import is_anti_alignment
from tpnlang.precision.aligned_runs import AlignedRuns
from tpnlang.precision.anti_alignment import AntiAlignmentSearch
from tpnlang.precision.constraints import binding_deadlines
from tpnlang.precision.loose_bounds import loose_bounds
from tpnlang.precision.next_labels import label_precision
from tpnlang.precision.processes import ProcessCases, Processes, group_by_process
from tpnlang.precision.results import AntiAlignment, Distance, NetPrecision, PrecisionReport, TimedFirings
from tpnlang.precision.timings import Timings
from tpnlang.report.results import LogResult, Report, TraceResult
from tpnlang.source.diagnostic import Diagnostic
from tpnlang.source.phrases import counted, listed
from tpnlang.source.progress import report_progress
from tpnlang.source.text import quote

_LONGEST_ROUND = 60
"""Even with no limit on time, every process has its turn within about this many seconds."""


def measure_precision(
    check: Report,
    metric: Distance,
    seconds: float,
    name: str | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> PrecisionReport:
    """Measures each net that has traces or logs, for about `seconds`. Raises Cancelled.

    If none has, each net gets an error, or only the one with this `name`.
    """
    sources = [each.source.net for each in check.traces] + [each.source.net for each in check.logs]
    if not sources and not check.errors:
        sources = [each for each in check.nets if each.net.name == name] or list(check.nets)
    found, problems = [], []
    for source in {each.name: each for each in sources}.values():
        written = [each for each in check.traces if each.source.net.name == source.name]
        traces = [each for each in written if not is_anti_alignment(each.trace.name)]
        logs = [each for each in check.logs if each.source.net.name == source.name]
        cases = len(traces) + sum(each.tally.cases for each in logs)
        aligned = [(each.trace, each.alignment) for each in traces if each.alignment]
        if aligned or any(len(each.alignment.failures) < each.tally.cases for each in logs):
            budget = Budget(seconds, cancelled)
            nows = [watch and watch.time for each in logs for watch in [each.log_index.watch]]
            runs = AlignedRuns.of(source.net, aligned, [each.alignment for each in logs], nows)
            measured = _measure(source, runs, traces, logs, metric, budget)
            if names := [each.trace.name for each in written if is_anti_alignment(each.trace.name)]:
                note = f"left out, as an anti-alignment is no case: {listed(names)}"
                measured = replace(measured, notes=(*measured.notes, note))
            found.append(measured)
        else:
            lack = f"none of its {counted(cases, 'case')} could be aligned" if cases else "it has no cases"
            message = f"the precision of {quote(source.net.name)} cannot be measured: {lack}"
            hints = () if cases else ("give it traces, or a log",)
            problems.append(Diagnostic(NO_CASES, source.name, message, hints=hints))
    return PrecisionReport(tuple(found), check, tuple(problems))


def _measure(
    source: CompiledNet,
    runs: AlignedRuns,
    traces: Sequence[TraceResult],
    logs: Sequence[LogResult],
    metric: Distance,
    budget: Budget,
) -> NetPrecision:
    net, transitions, labels = source.net, runs.structure.net.transitions, None
    report_progress("measuring precision")
    with suppress(OutOfTime):
        labels = label_precision(runs, budget.renewed(max(budget.remaining() / 2, GRACE_SECONDS)).check)
    processes = group_by_process(runs, budget.is_spent)
    searches = _search(runs, processes, metric, budget)
    has_dates = any(each.trace.calendar for each in traces) or any(e.alignment.log.calendar for e in logs)
    is_silent = np.array(runs.structure.label, np.int64) < 0
    used = set(np.unique(runs.transition[runs.matched | is_silent[runs.transition]]).tolist())
    dropped = {each.label for log in logs for each in log.tally.activities if each.unexpected}
    dropped |= {
        m.label
        for each in traces
        if each.alignment
        for m in each.alignment.moves
        if m.kind == "log" and m.label
    }
    answers = tuple(_answer(runs, *each) for each in zip(processes.groups, searches, strict=True))
    held = {number for search in searches for number in search.timings.held}
    return NetPrecision(
        source,
        metric,
        len(runs.names),
        has_dates,
        labels.precision if labels else None,
        labels.untaken if labels and net.transitions else (),
        tuple(t for number, t in enumerate(net.transitions) if number not in used and t.label not in dropped),
        loose_bounds(net, runs, processes, traces, logs, has_dates),
        answers,
        tuple(transitions[number] for number in sorted(held)),
        tuple(_notes(runs, len(traces) + sum(each.tally.cases for each in logs), answers)),
    )


def _search(
    runs: AlignedRuns, processes: Processes, metric: Distance, budget: Budget
) -> list[AntiAlignmentSearch]:
    """Gives each process a first answer, and then time in proportion to its cases, the commonest first."""
    searches: list[AntiAlignmentSearch] = []
    grace = budget.renewed(max(budget.remaining(), GRACE_SECONDS))
    for windows, cases, times in processes.groups:
        report_progress("timing the processes", len(searches), len(processes.groups))
        lacks_origin = bool(runs.lacks_origin[cases].all())
        searches.append(
            AntiAlignmentSearch(Timings(windows, times, processes.longest_flow, metric, lacks_origin))
        )
        if not grace.is_spent():
            searches[-1].begin()
    unproven = [(search, len(group.cases)) for search, group in zip(searches, processes.groups, strict=True)]
    while (unproven := [each for each in unproven if each[0].can_advance]) and not budget.is_spent():
        waiting = sum(weight for _, weight in unproven)
        for search, weight in unproven:
            turn = budget.renewed(min(budget.remaining(), _LONGEST_ROUND) * weight / waiting)
            waiting -= weight
            while search.can_advance and not budget.is_spent():
                found = float(search.distance / (search.upper_bound or 1))
                report_progress(f"searching for anti-alignments: {found:.0%} of the upper bound")
                search.advance(budget.is_spent)
                if turn.is_spent():
                    break
    return searches


def _answer(runs: AlignedRuns, group: ProcessCases, search: AntiAlignmentSearch) -> AntiAlignment:
    transitions, best = runs.structure.net.transitions, search.best
    labels = (transitions[number].label for number in group.windows.process.sequence)
    return AntiAlignment(
        tuple(label for label in labels if label is not None),
        len(group.cases),
        search.distance / runs.scale,
        search.upper_bound / runs.scale,
        search.is_optimal,
        Fraction(search.timings.span, runs.scale),
        runs.names[group.cases[best.nearest]] if best else None,
        best.run if best else (),
        tuple(_doubtful_deadlines(runs.structure, best.run if best else ())),
    )


def _doubtful_deadlines(structure: NumberedNet, run: TimedFirings) -> Iterator[str]:
    net, binding = structure.net, binding_deadlines(structure)
    trace = Trace("", tuple(Event(t.label, time) for t, time in run if t.label is not None))
    for number, deadline in enumerate(net.deadlines):
        own = binding.get(number)
        if own is None or (own.must_stop and any(r.stop is None for r, _ in clock_runs(net, own, trace))):
            yield deadline.name


def _notes(runs: AlignedRuns, cases: int, answers: Sequence[AntiAlignment]) -> Iterator[str]:
    structure = runs.structure
    if failed := cases - len(runs.names):
        yield f"left out, as they have no alignment: {counted(failed, 'case')}"
    if running := int(runs.running.sum()):
        yield f"left out of the timed precision, as they are still running: {counted(running, 'case')}"
    if unstamped := int((~runs.has_stamps & ~runs.running).sum()):
        yield f"left out of the timed precision, as they have no stamps: {counted(unstamped, 'case')}"
    if stuck := sum(each.cases for each in answers if not each.has_timings):
        reason = "no timing of their steps keeps the deadlines"
        yield f"left out of the timed precision, as {reason}: {counted(stuck, 'case')}"
    binding = binding_deadlines(structure)
    if names := [each.name for number, each in enumerate(structure.net.deadlines) if number not in binding]:
        yield f"anti-alignments may miss the deadlines that depend on attributes or dates: {listed(names)}"
    if structure.is_deadlines_only:
        yield "the net allows any order, so its precision only says how few orders occur"
