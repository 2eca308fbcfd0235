"""Everything in a report, a little at a time, so that a large log is never spelt out in memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeVar

from tpnlang.report.case_records import Case, CheckedCase, Deviation, Quoted, case_record, deviation_records
from tpnlang.report.results import LogResult, Report
from tpnlang.source.diagnostic import Diagnostic
from tpnlang.source.progress import report_progress

if TYPE_CHECKING:
    from tpnlang.report.case_columns import CaseColumns, CaseTable
    from tpnlang.report.message_templates import CaseBatches

_Made = TypeVar("_Made")
Mapper = Callable[[Callable[[Any], str], Sequence[Any]], Iterator[str]]
"""The built-in `map`, or a function that gives the same results with several processes."""


def all_cases(report: Report) -> Iterator[Case]:
    yield from map(case_record, _traces(report))
    for columns in map(_columns, report.logs):
        for batch in columns.batches:
            yield from columns.table(batch).records()


def all_deviations(report: Report) -> Iterator[Deviation]:
    cases = _records(report, lambda case: list(deviation_records(case)), deviating=True)
    return chain.from_iterable(cases)


def all_diagnostics(report: Report, summary: bool) -> Iterator[Diagnostic]:
    """Yields every diagnostic, those of the logs' events too; with `summary`, none about an event."""
    if summary:
        return iter(report.general_diagnostics)
    return chain(report.diagnostics, (each.diagnostic for each in all_deviations(Report(logs=report.logs))))


def written_cases(
    report: Report, write: Callable[[Case], str], quoted: Quoted, mapper: Mapper = map
) -> Iterator[str]:
    """Writes `all_cases` quickly, from templates. So `write` may copy values, but not compute with them."""
    return _texts(report, lambda case: write(case_record(case)), False, quoted, mapper)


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
        yield from _with_progress("writing the cases", mapper(write_batch, columns.batches), columns.batches)


def _traces(report: Report) -> Iterator[CheckedCase]:
    return (CheckedCase.of(result, report.by, report.by_last) for result in report.traces)


def _columns(log: LogResult) -> "CaseColumns":
    from tpnlang.report.case_columns import CaseColumns

    return CaseColumns(log.log_index, list(log.tally.groups), log.tally.by_last)


def _with_progress(stage: str, texts: Iterable[str], batches: Sequence[Sized]) -> Iterator[str]:
    done, total = 0, sum(map(len, batches))
    for batch, text in zip(batches, texts, strict=True):
        report_progress(stage, done := done + len(batch), total)
        yield text


def written_deviations(
    report: Report, write: Callable[[Deviation], str], quoted: Quoted, mapper: Mapper = map
) -> Iterator[str]:
    """Writes `all_deviations` from templates. So `write` may copy values, but not compute with them."""
    return _texts(report, lambda case: "".join(map(write, deviation_records(case))), True, quoted, mapper)


def _records(report: Report, make: Callable[[CheckedCase], _Made], deviating: bool) -> Iterator[_Made]:
    yield from (make(CheckedCase.of(result, report.by, report.by_last)) for result in report.traces)
    for log in _logs(report, make, deviating):
        yield from log.records()


def _texts(
    report: Report, make: Callable[[CheckedCase], str], deviating: bool, quoted: Quoted, mapper: Mapper
) -> Iterator[str]:
    yield from (make(CheckedCase.of(result, report.by, report.by_last)) for result in report.traces)
    for log in _logs(report, make, deviating):
        done, total = 0, sum(map(len, log.batches))
        for batch, text in zip(
            log.batches, mapper(partial(log.text, quoted=quoted), log.batches), strict=True
        ):
            report_progress("writing the report", done := done + len(batch), total)
            yield text


def _logs(report: Report, make: Callable[[CheckedCase], object], deviating: bool) -> "Iterator[CaseBatches]":
    """Yields the batches of each log: of all its cases, or of the deviating ones with moves explained."""
    for log in report.logs:
        from tpnlang.report.message_templates import CaseBatches

        yield CaseBatches(log.log_index, make, deviating, list(log.tally.groups), log.tally.by_last)
