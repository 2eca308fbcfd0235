"""Every deviation as a row of CSV that is safe to open in a spreadsheet."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from tempfile import SpooledTemporaryFile

from tpnlang.diagnostics.phrases import in_one_line
from tpnlang.formats.logs.formula_guard import escape_cell
from tpnlang.model.deadline import VERDICTS
from tpnlang.render.terminal.style import Style
from tpnlang.report.case_records import Deviation, RecordedTime, number
from tpnlang.report.results import Report
from tpnlang.report.streams import Mapper, written_deviations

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
DEADLINE_COLUMNS = ("deadline", "verdict", "started", "due", "excess")
_BYTES_AT_A_TIME = 2**22


def csv_report(report: Report, summary: bool = False, mapper: Mapper = map) -> Iterator[str]:
    """Yields a row for each deviation or, with `summary` and attributes to group by, their totals."""
    by = report.by or tuple(report.summary.groups)
    if summary and by:
        yield from _totals(report)
        return
    timed = any(tally.net.deadlines or tally.overdue for tally in report.tallies)
    yield ",".join((*COLUMNS, *(DEADLINE_COLUMNS if timed else ()), *map(_cell, by))) + "\r\n"
    yield from written_deviations(report, lambda deviation: _row(deviation, timed), _cell, mapper)


def _totals(report: Report) -> Iterator[str]:
    """Yields a row of totals for each value of an attribute and each deadline."""
    totals, verdicts = (
        ("cases", "conforming", "edits", "time_cost", "running"),
        ("started", *VERDICTS, "excess"),
    )
    yield ",".join(("source", "attribute", "value", *totals, "overdue_cases", "deadline", *verdicts)) + "\r\n"
    for source, tally in report.named_tallies:
        for attribute, groups in tally.groups.items():
            for value, group in groups.items():
                first = [*map(_cell, (source, attribute, value)), *_numbers(group, (*totals, "overdue"))]
                rests = [[_cell(each.deadline.name), *_numbers(each, verdicts)] for each in group.deadlines]
                yield from (",".join(first + rest) + "\r\n" for rest in rests or [[""] * (len(verdicts) + 1)])


def _numbers(totals: object, names: Iterable[str]) -> list[str]:
    return [_value(number(Fraction(getattr(totals, name)))) for name in names]


def marked_for_spreadsheets(pieces: Iterable[str]) -> Iterator[str]:
    """Unless the text is all ASCII, puts a byte-order mark before it, without which Excel garbles UTF-8."""
    with SpooledTemporaryFile(
        _BYTES_AT_A_TIME, "w+", encoding="utf-8", newline="", errors="backslashreplace"
    ) as spool:
        is_ascii = True
        for piece in pieces:
            is_ascii &= piece.isascii()
            spool.write(piece)
        spool.seek(0)
        yield "" if is_ascii else "\ufeff"
        yield from iter(lambda: spool.read(_BYTES_AT_A_TIME), "")


def _row(deviation: Deviation, timed: bool = False) -> str:
    case, net, step, diagnostic = deviation
    names = map(_cell, (case, net, diagnostic.code.name, step.label, step.transition))
    values = map(_value, (step.observed, step.aligned, step.stamp, step.delay))
    message = in_one_line(diagnostic).replace("correction: −", "correction: -").replace("…`", "...`")
    cells = [*names, *values, _cell(diagnostic.span.file), _value(diagnostic.span.line), _cell(message)]
    if timed:
        cells += _deadline_cells(deviation)
    return ",".join(cells + [_cell(value) for _, value in deviation.attributes]) + "\r\n"


def _deadline_cells(deviation: Deviation) -> list[str]:
    if verdict := deviation.verdict:
        excess = None if verdict.verdict == "unmet" else verdict.excess
        return [
            _cell(verdict.deadline),
            *map(_value, (verdict.verdict, verdict.started, verdict.due, excess)),
        ]
    if step := deviation.due_step:
        return list(map(_value, (None, "overdue", None, step.due, step.excess)))
    return [_value(None)] * len(DEADLINE_COLUMNS)


def _value(value: RecordedTime | None) -> str:
    return repr(value) if isinstance(value, int | float) else f'"{value or ""}"'


@lru_cache(maxsize=1024)
def _cell(text: str | None) -> str:
    """Quotes every text, so that a spreadsheet set to another separator finds no formula inside a name."""
    text = text or ""
    return '"' + escape_cell(text if text.isprintable() else Style().safe(text)).replace('"', '""') + '"'
