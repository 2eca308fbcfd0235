"""A report in the format of one's choice. Only that format's module is imported."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Literal

from tpnlang.render.terminal.check_report import text_report
from tpnlang.render.terminal.style import Style
from tpnlang.report.results import Report
from tpnlang.source.progress import report_progress

if TYPE_CHECKING:
    from tpnlang.report.streams import Mapper

Format = Literal["text", "json", "csv", "sarif", "html"]
FORMATS: tuple[Format, ...] = ("text", "json", "csv", "sarif", "html")


def render_report(report: Report, form: Format = "text", summary: bool = False) -> Iterable[str]:
    """Returns a report's text in pieces, to be joined or written one after another."""
    return render_with(map, report, form, summary)


def render_with(mapper: "Mapper", report: Report, form: Format, summary: bool) -> Iterable[str]:
    """Renders a report, and uses `mapper` to write a log's batches of cases."""
    if form not in FORMATS:
        raise ValueError(f"the format is one of {', '.join(FORMATS)}, not {form!r}")
    if form == "json":
        from tpnlang.render.json_report import json_report

        return json_report(report, summary, mapper)
    if form == "csv":
        from tpnlang.render.csv_report import csv_report

        return csv_report(report, summary, mapper)
    if form == "sarif":
        from tpnlang.render.sarif_report import sarif_report

        return sarif_report(report, summary)
    if form == "html":
        return _html_pieces(report)
    return text_report(report, Style(), summary)


def _html_pieces(report: Report) -> Iterator[str]:
    from tpnlang.render.html.page import html_report

    report_progress("writing the report")
    yield html_report(report)
