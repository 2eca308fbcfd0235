"""The deviations of a log, on the lines of its own file."""

import asyncio
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypedDict

from tpnlang.diagnostics.phrases import in_one_line
from tpnlang.report.case_records import CheckedCase, deviation_records
from tpnlang.report.results import LogResult
from tpnlang.server.protocol.locations import key_of
from tpnlang.server.session import Session
from tpnlang.source.diagnostic import Diagnostic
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
    """Lists the deviations in a log file as it was saved, from the open documents that declare it."""
    key, rows = key_of(params.uri), list[RowProblem]()
    logs = [log for document in session.documents for log in session.checks.state_of(document).log_results]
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
    events, (trace, alignment) = log.alignment.log, log.case(case)
    places = [
        (events.file_of(event), int(events.line[event])) for event in range(*events.starts[case : case + 2])
    ]
    checked = CheckedCase(log.alignment.net, trace, alignment.metric, alignment, None, places)
    return (deviation.diagnostic for deviation in deviation_records(checked))


def _row(found: Diagnostic) -> RowProblem:
    return RowProblem(
        line=found.span.line - 1, severity=found.severity, code=found.code.name, message=in_one_line(found)
    )
