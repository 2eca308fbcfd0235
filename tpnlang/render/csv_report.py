"""Every deviation as a row of CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterator
from itertools import islice

from tpnlang.diagnostics.words import in_one_line
from tpnlang.formats.logs.cells import escape_cell
from tpnlang.render.style import Style
from tpnlang.report.cases import Deviation
from tpnlang.report.records import Report
from tpnlang.report.streams import all_deviations

COLUMNS = (
    "case",
    "net",
    "code",
    "activity",
    "transition",
    "observed",
    "aligned",
    "stamp",
    "delay",
    "file",
    "line",
    "message",
)
_ROWS_AT_A_TIME = 1_000


def csv_report(report: Report) -> Iterator[str]:
    yield ",".join(COLUMNS) + "\r\n"
    rows = map(_row, all_deviations(report))
    while batch := list(islice(rows, _ROWS_AT_A_TIME)):
        buffer = io.StringIO()
        # A spreadsheet set to another separator must not find a formula in the middle of a name.
        csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC).writerows(batch)
        yield buffer.getvalue()


def _row(deviation: Deviation) -> tuple[object, ...]:
    case, net, step, diagnostic = deviation
    names = map(_cell, (case, net, diagnostic.code.name, step.label, step.transition))
    place = (_cell(diagnostic.span.file), diagnostic.span.line)
    return (
        *names,
        step.observed,
        step.aligned,
        step.stamp,
        step.delay,
        *place,
        _cell(in_one_line(diagnostic)),
    )


def _cell(text: str | None) -> str:
    text = text or ""
    return escape_cell(text if text.isprintable() else Style().safe(text))
