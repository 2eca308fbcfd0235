"""A log, or the traces of one net, behind one interface: each is a section of the page."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from tpnlang.diagnostics.context import Context
from tpnlang.model.alignment import Alignment
from tpnlang.model.trace import Trace
from tpnlang.report.records import LogResult, Report, TraceResult
from tpnlang.report.tally import Tally


class Durations(NamedTuple):
    """How long after being enabled a transition was observed, each time."""

    ticks: Sequence[int | Fraction]
    """Sorted, and not empty."""
    tick: Fraction
    """In the net's unit."""


class Subject(NamedTuple):
    tally: Tally
    noun: str
    """What its cases are called."""
    files: Sequence[str]
    metrics: Sequence[str]
    facts: Sequence[tuple[str, str]]
    durations: Mapping[str, Durations]
    """By transition name."""
    aligned_case: Callable[[int], tuple[Trace, Alignment]]
    """Of a case in `tally.worst`."""


def subjects_of(report: Report) -> Iterator[Subject]:
    yield from map(_of_log, report.logs)
    for tally in report.trace_tallies:
        yield _of_traces(tally, [result for result in report.traces if result.net == tally.net])


def _of_traces(tally: Tally, results: Sequence[TraceResult]) -> Subject:
    aligned = {index: (r.trace, r.alignment) for index, r in enumerate(results) if r.alignment is not None}
    flows = defaultdict(list)
    for trace, alignment in aligned.values():
        for move in Context(tally.net, trace, alignment).judged_moves:
            if move.transition and move.observed is not None and move.flow is not None:
                flows[move.transition.name].append(move.flow)
    return Subject(
        tally,
        "trace",
        files=list(dict.fromkeys(result.source.header.file for result in results)),
        metrics=list(dict.fromkeys(result.options.metric for result in results)),
        facts=[("engines", ", ".join(sorted({alignment.engine for _, alignment in aligned.values()})))],
        durations={name: Durations(sorted(times), Fraction(1)) for name, times in flows.items()},
        aligned_case=aligned.__getitem__,
    )


def _of_log(log: LogResult) -> Subject:
    # These bring in numpy, which a report on traces does without.
    from tpnlang.align.logs import case_alignment
    from tpnlang.report.log_flows import sorted_flows

    result = log.alignment
    ties = ("ties", "any" if result.unordered_ties else "recorded")
    return Subject(
        log.tally,
        "case",
        files=[log.source.file],
        metrics=[result.options.metric],
        facts=[*log.choices, ties, ("variants", f"{result.variants:,}")],
        durations={name: Durations(flows, result.tick) for name, flows in sorted_flows(result).items()},
        aligned_case=partial(case_alignment, result),
    )
