"""Chooses the sheets of a workbook, or the members of an archive, that hold the log."""

from collections.abc import Callable
from fnmatch import fnmatchcase
from typing import Literal

from tpnlang.formats.logs.codes import NOT_A_LOG, SEVERAL_LOGS
from tpnlang.formats.logs.headings import heading_rank
from tpnlang.formats.logs.options import offering, option_usage
from tpnlang.formats.logs.raw_log import trim_name
from tpnlang.formats.logs.reading_context import CHOICES_LISTED, ReadingContext
from tpnlang.formats.logs.tabular.csv_layout import TableLayout, events_named, roles_named
from tpnlang.source.phrases import listed
from tpnlang.source.text import quote

ANY_TABLE, PARTLY_NAMED, LIKELY_LOG = 1, 2, 3
"""The scores of a table, by how likely it is to be a log."""


def log_likeness(layout: TableLayout, findings: ReadingContext) -> int:
    header = layout.header

    def has(*roles: str) -> bool:
        return any(heading_rank(name, role) is not None for name in header for role in roles)

    timed = has("time", "start") or layout.has_stamps
    has_events = events_named(header, findings) or (has("activity") and has("case", "likely case"))
    if roles_named(header, findings) > 2 or (timed and has_events):
        return LIKELY_LOG
    return PARTLY_NAMED if timed or roles_named(header, findings) else ANY_TABLE


def choose_sheets_or_members(
    keyword: Literal["sheet", "member"],
    names: list[str],
    score: Callable[[str], int],
    findings: ReadingContext,
) -> list[str]:
    """Returns the sheets or members that the option names, or else the one that scores highest above 0."""
    asked: str | None = getattr(findings.options, keyword)
    everything = listed(names, limit=CHOICES_LISTED) or "nothing"
    if asked is not None:
        if chosen := _named(asked, names):
            return chosen
        message = f"there is no {keyword} {quote(asked)}; the file holds {everything}"
        raise findings.refusal(SEVERAL_LOGS, offering(message, keyword, names))
    scores = {name: score(name) for name in names}
    highest = max(scores.values(), default=0)
    best = [name for name in names if scores[name] == highest]
    if not highest:
        raise findings.refusal(NOT_A_LOG, f"no {keyword} of this file is an event log; it holds {everything}")
    if len(best) > 1:
        raise findings.refusal(
            SEVERAL_LOGS,
            f"several {keyword}s may hold the log: {listed(best, limit=CHOICES_LISTED)}",
            "choose one with " + option_usage(keyword, best[0], best),
            "if they are one log, give a pattern such as " + option_usage(keyword, "*"),
        )
    return best


def _named(asked: str, names: list[str]) -> list[str]:
    if asked in names:
        return [asked]
    wanted = trim_name(asked).casefold()
    spellings = {name: (plain := trim_name(name).casefold(), plain.rpartition("/")[2]) for name in names}
    alike = [name for name in names if wanted in spellings[name]]
    matching = [name for name in names if any(fnmatchcase(each, wanted) for each in spellings[name])]
    by_number = [name for number, name in enumerate(names, 1) if str(number) == wanted]
    return alike or matching or by_number
