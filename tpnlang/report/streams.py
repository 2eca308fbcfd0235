"""Everything in a report, a little at a time, so that a large log is never spelt out in memory."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any

from tpnlang.report.case_records import Case, CheckedCase, Deviation, Quoted, case_record, deviation_records
from tpnlang.report.results import LogResult, Report
from tpnlang.source.diagnostic import Diagnostic
from tpnlang.source.progress import report_progress, with_progress

if TYPE_CHECKING:
    from tpnlang.report.case_columns import CaseColumns, CaseTable
    from tpnlang.report.message_templates import CaseBatches

Mapper = Callable[[Callable[[Any], str], Sequence[Any]], Iterator[str]]
"""The built-in `map`, or a function that gives the same results with several processes."""


def all_cases(report: Report) -> Iterator[Case]:
    yield from map(case_record, _traces(report))
    for columns in map(_columns, report.logs):
        for batch in columns.batches:
            yield from columns.table(batch).records()


def all_deviations(report: Report) -> Iterator[Deviation]:
    for trace in _traces(report):
        yield from deviation_records(trace)
    for log in report.logs:
        yield from chain.from_iterable(_deviating(log, lambda case: list(deviation_records(case))).records())


def all_diagnostics(report: Report, summary: bool) -> Iterator[Diagnostic]:
    """Yields every diagnostic, those of the logs' events too; with `summary`, none about an event."""
    if summary:
        return iter(report.general_diagnostics)
    return chain(report.diagnostics, (each.diagnostic for each in all_deviations(Report(logs=report.logs))))


def case_texts(
    report: Report,
    write: Callable[[Case], str],
    write_table: "Callable[[CaseTable], str]",
    mapper: Mapper = map,
) -> Iterator[str]:
    """Writes `all_cases`: each trace by itself, and the cases of a log a table at a time."""
    yield from map(write, map(case_record, _traces(report)))
    for columns in map(_columns, report.logs):
        write_batch = partial(lambda own, batch: write_table(own.table(batch)), columns)
        yield from with_progress("writing the cases", columns.batches, mapper(write_batch, columns.batches))


def written_deviations(
    report: Report, write: Callable[[Deviation], str], quoted: Quoted, mapper: Mapper = map
) -> Iterator[str]:
    """Writes `all_deviations` from templates. So `write` may copy values, but not compute with them."""

    def text(case: CheckedCase) -> str:
        return "".join(map(write, deviation_records(case)))

    yield from map(text, _traces(report))
    for log in report.logs:
        items = _deviating(log, text)
        texts = mapper(partial(items.text, quoted=quoted), items.batches)
        yield from with_progress("writing the deviations", items.batches, texts)


def _traces(report: Report) -> Iterator[CheckedCase]:
    return (CheckedCase.of(result, report.by, report.by_last) for result in report.traces)


def _columns(log: LogResult) -> "CaseColumns":
    from tpnlang.report.case_columns import CaseColumns

    report_progress("writing the cases")
    return CaseColumns(log.log_index, list(log.tally.groups), log.tally.by_last)


def _deviating(log: LogResult, make: Callable[[CheckedCase], object]) -> "CaseBatches":
    from tpnlang.report.message_templates import CaseBatches

    return CaseBatches(log.log_index, make, True, list(log.tally.groups), log.tally.by_last)
