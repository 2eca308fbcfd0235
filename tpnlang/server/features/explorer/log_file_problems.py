"""The deviations of a log and its bad rows, on the lines of its own file."""

import asyncio
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypedDict

from tpnlang.diagnostics.phrases import in_one_line
from tpnlang.report.case_records import CheckedCase, deviation_records
from tpnlang.report.results import LogResult
from tpnlang.server.protocol.locations import key_of
from tpnlang.server.session import Session
from tpnlang.source.advice import worded_for
from tpnlang.source.diagnostic import Diagnostic, Span
from tpnlang.source.files import identity
from tpnlang.source.phrases import counted

MOST_CASES = 500


@dataclass(frozen=True)
class RowParams:
    uri: str


class RowProblem(TypedDict):
    line: int
    severity: str
    code: str
    message: str


async def log_rows(session: Session, params: RowParams) -> list[RowProblem]:
    """Lists the problems in a log file as it was saved, from the open documents that declare it."""
    key, states = key_of(params.uri), list(map(session.checks.state_of, session.documents))
    problems = dict.fromkeys(
        found for state in states for log in state.logs for found in _reading_problems(log)
    )
    rows = [_row(found) for found in problems if identity(found.span.file) == key]
    logs = [log for state in states for log in state.log_results]
    for log in {log.alignment: log for log in logs}.values():
        cases = _deviating_cases(log, key)
        if len(cases) > MOST_CASES:
            words = (
                f"of {counted(len(cases), 'deviating case')} in this file, only the first {MOST_CASES} are "
                "marked; the log explorer lists them all"
            )
            rows.append(RowProblem(line=0, severity="note", code="", message=words))
        for case in cases[:MOST_CASES]:
            rows += (_row(found) for found in _deviations(log, case) if identity(found.span.file) == key)
            await asyncio.sleep(0)
    return rows


def _deviating_cases(log: LogResult, key: str) -> list[int]:
    """Lists the deviating cases with an event in this file, in the order of their first rows there."""
    import numpy as np

    events = log.alignment.log
    is_this = np.array([identity(file) == key for file in events.files or [events.file]])
    if not is_this.any():
        return []
    case_of, deviating = events.case_of, ~log.conforming
    deviating[list(log.alignment.failures)] = False
    rows = np.flatnonzero(deviating[case_of] & is_this[0 if events.part is None else events.part])
    return list(dict.fromkeys(case_of[rows[np.argsort(events.line[rows], kind="stable")]].tolist()))


def _deviations(log: LogResult, case: int) -> Iterator[Diagnostic]:
    events = log.alignment.log
    own = range(*events.starts[case : case + 2])
    return deviations_at(log, case, [(events.file_of(event), int(events.line[event])) for event in own])


def deviations_at(log: LogResult, case: int, places: list[tuple[str, int]]) -> Iterator[Diagnostic]:
    """Yields a case's deviations, given a file and a line for each of its events."""
    trace, alignment = log.case(case)
    checked = CheckedCase(log.alignment.net, trace, alignment.metric, alignment, None, places)
    return (deviation.diagnostic for deviation in deviation_records(checked))


def _reading_problems(log: LogResult | Diagnostic | None) -> Iterator[Diagnostic]:
    """Yields what the reader said of single rows. What it says of a whole file shows on the `log` line."""
    for found in log.warnings if isinstance(log, LogResult) else [log] if log else []:
        if found.span != Span.at(found.span.file):
            yield found


def _row(found: Diagnostic) -> RowProblem:
    hints = tuple(worded_for("editor", hint) for hint in found.hints)
    message = in_one_line(found._replace(message=worded_for("editor", found.message), hints=hints))
    return RowProblem(
        line=found.span.line - 1, severity=found.severity, code=found.code.name, message=message
    )
