"""Everything in a report, one item at a time, so that a large log is never spelt out in memory."""

from collections.abc import Iterator

from tpnlang.report.cases import Case, Deviation, trace_case, trace_deviations
from tpnlang.report.records import Report
from tpnlang.source.diagnostic import Diagnostic


def all_cases(report: Report) -> Iterator[Case]:
    yield from map(trace_case, report.traces)
    for log in report.logs:
        from tpnlang.report.log_cases import log_cases

        yield from log_cases(log.alignment)


def all_deviations(report: Report) -> Iterator[Deviation]:
    for result in report.traces:
        yield from trace_deviations(result)
    yield from _log_deviations(report)


def all_diagnostics(report: Report, summary: bool) -> Iterator[Diagnostic]:
    """Those of the logs' events included; with `summary`, none of any event."""
    if summary:
        yield from report.general_diagnostics
    else:
        yield from report.diagnostics
        yield from (deviation.diagnostic for deviation in _log_deviations(report))


def _log_deviations(report: Report) -> Iterator[Deviation]:
    for log in report.logs:
        from tpnlang.report.log_deviations import log_deviations

        yield from log_deviations(log.alignment)
