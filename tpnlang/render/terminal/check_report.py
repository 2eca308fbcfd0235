"""The report for a terminal: an excerpt for each diagnostic, and a summary in tables for each log."""

from collections.abc import Callable, Iterator, Sequence
from itertools import starmap

from tpnlang.diagnostics.messages.events import explain_moves
from tpnlang.diagnostics.messages.missing_or_unexpected import nearest_label
from tpnlang.diagnostics.trace_context import TraceContext
from tpnlang.model.alignment import Alignment
from tpnlang.model.net import Net
from tpnlang.model.public_holidays import holidays_version
from tpnlang.model.trace import Trace
from tpnlang.render.terminal.excerpts import render_diagnostics
from tpnlang.render.terminal.style import Style, width
from tpnlang.render.verdict_text import (
    amount,
    fitness_text,
    mixed_amount,
    own_clocks_note,
    share,
    tally_verdict,
    without_caveat_notes,
)
from tpnlang.report.holiday_gaps import holiday_codes
from tpnlang.report.results import LogResult, Report
from tpnlang.report.totals import ActivityTally, ExcessStatistics, Tally, caveats_text
from tpnlang.source.phrases import counted, listed

_TableRows = list[tuple[str, ...]]
"""The rows of a table, of which the first holds the headings."""
_SPARE_COLUMN = "where labels fit"
"""A narrow terminal drops a last column whose heading ends in these words."""
_MOST_ROWS = 30
_SHORTEST_NAME, _LONGEST_NAME = 16, 48

_NONE = "-"

_WORST_CASES = 5
_UNKNOWN_ACTIVITIES = 6


def headed_table(rows: _TableRows, style: Style) -> Iterator[str]:
    """Yields a table and a blank line, or nothing if the table has only headings."""
    if len(rows) > 1:
        shown = _fitted(rows[: _MOST_ROWS + 1], style)
        heading, *body = _table(shown, style)
        yield style.paint("strong", heading)
        yield from body
        if len(rows) > len(shown):
            yield f"  and {len(rows) - len(shown):,} more"
        yield ""


def _fitted(rows: Sequence[tuple[str, ...]], style: Style) -> list[tuple[str, ...]]:
    """Rather than wrap, a narrow terminal loses the least needed column, and then the ends of names."""
    shown = [(_shortened(name), *cells) for name, *cells in rows]
    excess = max(map(width, _table(shown, style))) - style.columns if style.columns else 0
    if excess <= 0:
        return shown
    if rows[0][-1].endswith(_SPARE_COLUMN):
        return _fitted([row[:-1] for row in rows], style)
    room = max(max(len(row[0]) for row in shown) - excess, _SHORTEST_NAME)
    return [(_shortened(name, room), *cells) for name, *cells in rows]


def _shortened(name: str, room: int = _LONGEST_NAME) -> str:
    return name if len(name) <= room else f"{name[: room - 1]}…"


def _table(rows: Sequence[Sequence[str]], style: Style, texts: int = 1) -> Iterator[str]:
    """Aligns the first `texts` columns left, and the others right."""
    cells = [[style.safe(cell) for cell in row] for row in rows]
    widths = [max(map(width, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        gaps = [" " * (room - width(cell)) for cell, room in zip(row, widths, strict=True)]
        padded = (
            cell + gaps[index] if index < texts else gaps[index] + cell for index, cell in enumerate(row)
        )
        yield f"  {'  '.join(padded)}".rstrip()


def _deadline_rows(tally: Tally) -> _TableRows:
    """Returns a row for each deadline. A verdict that no deadline got has no column."""
    given = ("late", "early", "unmet", "overdue", "open", "unknown")
    verdicts = ["met", *(word for word in given if any(getattr(each, word) for each in tally.deadlines))]
    any_late = "late" in verdicts
    late_headings = ("typically late by", "at worst") if any_late else ()
    rows: _TableRows = [("deadline", "share met", "started", *verdicts, *late_headings)]
    for each in tally.deadlines:
        counts = (f"{getattr(each, word):,}" for word in ("started", *verdicts))
        sizes = (
            amount(tally, size, True, each.deadline) if each.late else _NONE for size in each.lateness[1:]
        )
        rows.append(
            (
                each.deadline.name + (" (optional)" if each.deadline.optional else ""),
                _share(each.met, each.decided),
                *counts,
                *(sizes if any_late else ()),
            )
        )
    return rows


def _share(part: int, whole: int) -> str:
    return share(part, whole) if whole else _NONE


def _group_rows(tally: Tally) -> Iterator[_TableRows]:
    for attribute, groups in tally.groups.items():
        from tpnlang.render.breakdown import breakdown_rows

        headings = ("cases", "conform", "share", *(("overdue",) if tally.running else ()))
        rows: _TableRows = [
            (
                f"last {attribute}" if attribute in tally.by_last else attribute,
                *headings,
                *(f"{each.deadline.name} met" for each in tally.deadlines),
            )
        ]
        for row in breakdown_rows(attribute, groups):
            counts = (f"{row.cases:,}", f"{row.conforming:,}", _share(row.conforming, row.cases))
            overdue = (f"{row.overdue:,}",) if tally.running else ()
            rows.append((row.label or "(no value)", *counts, *overdue, *starmap(_share, row.deadlines)))
        yield rows


def _miss_rows(tally: Tally, most: int) -> Iterator[_TableRows]:
    for each in tally.deadlines:
        rows: _TableRows = [(f"missed {each.deadline.name}", "verdict", "by")]
        for _, name, verdict, excess in each.worst[:most]:
            rows.append(
                (name, verdict, _NONE if verdict == "unmet" else amount(tally, excess, True, each.deadline))
            )
        if each.missed > most:
            rows.append((f"and {each.missed - most:,} more", "", ""))
        yield rows


def _due_rows(tally: Tally, overdue: bool, most: int) -> _TableRows:
    """Lists what falls due next, or the overdue steps. Overdue deadlines are among the misses already."""
    dues = [due for due in tally.dues if due.overdue == overdue and (due.is_step or not overdue)][:most]
    headings = ("overdue case", "step", "by") if overdue else ("due next", "deadline or step", "due in")
    return [
        headings,
        *((due.name, due.what, amount(tally, abs(due.left), True, tally.deadline_of(due))) for due in dues),
    ]


def text_report(report: Report, style: Style, summary: bool = False) -> Iterator[str]:
    diagnostics = without_caveat_notes(report.general_diagnostics if summary else report.diagnostics)
    # Errors come last, where a hundred warnings cannot push them off the screen.
    errors_last = sorted(diagnostics, key=lambda diagnostic: diagnostic.severity == "error")
    yield from render_diagnostics(errors_last, report.texts, style)
    whys, of_traces = _why_lines(report, style), len(report.trace_tallies)
    lines = [
        line for log, why in zip(report.logs, whys[of_traces:], strict=True) for line in _log(log, why, style)
    ]
    metrics: dict[Net, set[str]] = {}
    for result in report.traces:
        metrics.setdefault(result.net, set()).add(result.options.metric)
    for tally, why in zip(report.trace_tallies, whys, strict=False):
        if summary:
            cases = [(each.trace, each.alignment) for each in report.traces if each.net == tally.net]
            lines += (*_unblamed(tally, cases.__getitem__, style), *_details(tally, style))
        else:
            lines += _deadlines(tally, style)
            lines += _tables([*_group_rows(tally), _due_rows(tally, False, _WORST_CASES)], style)
        lines += why
        if holiday_codes(tally.net):
            lines.append(style.paint("faint", f"Public holidays are from holidays {holidays_version()}"))
        lines += _caveats(tally, style)
        lines.append(_traces_verdict(tally, metrics[tally.net], style))
    if errors := len(report.errors):
        lines.append(style.paint("error", counted(errors, "error")))
    elif not lines:
        lines.append(f"{counted(len(report.nets), 'net')} compiled; no trace or log to align")
    yield "\n".join(lines).rstrip("\n") + "\n"


def _why_lines(report: Report, style: Style) -> list[list[str]]:
    """The lines for each of the report's tallies; none unless they were asked for."""
    if not report.shows_why:
        return [[] for _ in report.tallies]
    from tpnlang.render.terminal.why import why_lines

    return [list(why_lines(whys, style)) for whys in report.why]


def side_notes(report: Report, style: Style, with_caveats: bool) -> Iterator[str]:
    """The lines for standard error, beside a report that has no room for caveats and totals."""
    for (name, tally), why in zip(report.named_tallies, _why_lines(report, style), strict=True):
        if tally.groups or why:
            yield from (style.safe(f"{name}:"), *_tables(list(_group_rows(tally)), style), *why)
        if with_caveats and (caveats := caveats_text(tally.caveats)):
            yield style.paint("warning", style.safe(f"{name}: {caveats}"))


def verdict_lines(report: Report, style: Style) -> Iterator[str]:
    """Yields each verdict with its caveats, for standard error when the report goes to a file."""
    of_traces = len(report.trace_tallies)
    for number, (name, tally) in enumerate(report.named_tallies):
        words = tally_verdict(tally, "trace" if number < of_traces else "case")
        yield style.paint(_verdict_colour(tally), style.safe(f"{name}: {words}"))
        yield from _caveats(tally, style)


def _traces_verdict(tally: Tally, metrics: set[str], style: Style) -> str:
    words = tally_verdict(tally, "trace", min(metrics) if len(metrics) == 1 else "time")
    return style.paint(_verdict_colour(tally), style.safe(f"{tally.net.name}: {words}"))


def _verdict_colour(tally: Tally) -> str:
    if tally.checked_nothing:
        return "error"
    return "good" if tally.conforming == tally.cases and not tally.caveats else "warning"


def _caveats(tally: Tally, style: Style) -> list[str]:
    return [style.paint("warning", style.safe(caveats_text(tally.caveats)))] if tally.caveats else []


def _log(log: LogResult, why: list[str], style: Style) -> Iterator[str]:
    tally, alignment = log.tally, log.alignment
    metric, ties = alignment.options.metric, "any" if alignment.unordered_ties else "recorded"
    events = sum(activity.events for activity in tally.activities)
    sizes = ", ".join(map(counted, (tally.cases, events, tally.variants), ("case", "event", "variant")))
    yield style.paint("strong", style.safe(f"{log.source.file} against {tally.net.name}: {sizes}"))
    yield style.paint(_verdict_colour(tally), tally_verdict(tally, "case", metric))
    yield from _caveats(tally, style)
    if 0 < tally.label_fitting < tally.cases:
        fitting = f"{counted(tally.label_fitting, 'case')} ({share(tally.label_fitting, tally.cases)})"
        cost = f", {metric} cost {amount(tally, tally.fitting_time_cost)}" if tally.fitting_time_cost else ""
        verb = "conforms" if tally.conforming == 1 else "conform"
        yield f"The labels fit in {fitting}; of these, {tally.conforming:,} {verb}{cost}"
    yield ""
    yield from _unblamed(tally, log.case, style)
    yield from _details(tally, style)
    yield from why
    facts = [*log.choices, ("metric", metric), ("ties", ties)]
    yield from (style.paint("faint", line) for line in _table(facts, style, texts=2))
    yield ""


def _tables(tables: list[_TableRows], style: Style) -> list[str]:
    return [line for rows in tables for line in headed_table(rows, style)]


def _deadlines(tally: Tally, style: Style) -> list[str]:
    lines = _tables([_deadline_rows(tally)], style)
    if free := [each.deadline.name for each in tally.deadlines if each.unmet and not each.deadline.must_stop]:
        lines += (style.safe(f"  Unmet is no deviation for {listed(free)}: the stop need not come"), "")
    if note := own_clocks_note(tally.net):
        lines += (style.safe(f"  {note}"), "")
    return lines


def _unblamed(
    tally: Tally, case: Callable[[int], tuple[Trace, Alignment | None]], style: Style
) -> Iterator[str]:
    """Gives the reason for the cases that deviate without appearing in any table of faults."""
    if not tally.unblamed:
        return
    yield style.paint("strong", f"  The times of {counted(len(tally.unblamed), 'case')} fit no run")
    for trace, alignment in map(case, tally.unblamed[:_WORST_CASES]):
        assert alignment is not None
        first = explain_moves(TraceContext(tally.net, trace, alignment))[0]
        yield style.safe(f"  {_shortened(trace.name)}: {first.message}")
    if len(tally.unblamed) > _WORST_CASES:
        yield f"  and {len(tally.unblamed) - _WORST_CASES:,} more, which `--format csv` lists"
    yield ""


def _details(tally: Tally, style: Style) -> Iterator[str]:
    tables = [*_group_rows(tally), *_miss_rows(tally, _WORST_CASES)]
    tables += (_due_rows(tally, overdue, _WORST_CASES) for overdue in (True, False))
    lines = _deadlines(tally, style) + _tables(tables, style)
    # With no transitions, these would only tell of the deadlines again.
    if not tally.net.accepts_any_activity:
        timing = _tables([_timing_rows(tally, "late"), _timing_rows(tally, "early")], style)
        lines += timing + _tables([_edit_rows(tally), _worst_rows(tally)], style)
    yield from lines
    if any(each.missed > _WORST_CASES for each in tally.deadlines):
        yield from ("  `--format csv` lists every case that missed a deadline", "")
    if lines and tally.net.calendar:
        which = "Other durations" if own_clocks_note(tally.net) else "Durations"
        yield from (
            style.safe(f"  {which} are working time, by the calendar `{tally.net.calendar.name}`"),
            "",
        )
    if not tally.net.accepts_any_activity:
        yield from map(style.safe, _unknown_activities(tally))
        if tally.fitness is not None:
            yield from (
                f"Mean alignment fitness {fitness_text(tally.fitness)}, which counts edits and not time",
                "",
            )


def _unknown_activities(tally: Tally) -> Iterator[str]:
    """Lists the unknown activities that look misspelt. A warning and a caveat tell of the rest."""
    labels, seen = set(tally.net.labels), {activity.label for activity in tally.activities if activity.events}
    unknown = sorted((a for a in tally.activities if a.label not in labels), key=lambda a: -a.events)
    nearest = ((a.label, nearest_label(tally.net, a.label)) for a in unknown[:_UNKNOWN_ACTIVITIES])
    # A label that the log has too is another activity, not another spelling.
    if misspelt := {name: meant for name, meant in nearest if meant and meant not in seen}:
        yield f"  `{tally.net.name}` has no activity {listed(list(misspelt), 'or', _UNKNOWN_ACTIVITIES)}"
        yield from (
            f"  is `{_shortened(name)}` its `{_shortened(meant)}`?" for name, meant in misspelt.items()
        )
        yield ""


def _timing_rows(tally: Tally, kind: str) -> _TableRows:
    def figures(activity: ActivityTally) -> tuple[ExcessStatistics, int]:
        return (
            (activity.late, activity.fitting_late)
            if kind == "late"
            else (activity.early, activity.fitting_early)
        )

    rows: _TableRows = [
        (f"{kind} activity", "events", kind, "share", "typical", "worst", f"{kind} {_SPARE_COLUMN}")
    ]
    for activity in sorted(tally.activities, key=lambda activity: -figures(activity)[0].events):
        (count, typical, worst), fitting = figures(activity)
        if count:
            counts = (f"{activity.events:,}", f"{count:,}", share(count, activity.events))
            rows.append(
                (
                    activity.label,
                    *counts,
                    *(mixed_amount(tally, size) for size in (typical, worst)),
                    f"{fitting:,}",
                )
            )
    return rows if tally.edits else [row[:-1] for row in rows]


def _edit_rows(tally: Tally) -> _TableRows:
    edited = [activity for activity in tally.activities if activity.missing or activity.unexpected]
    edited.sort(key=lambda activity: -activity.missing - activity.unexpected)
    rows = [(a.label, f"{a.events:,}", f"{a.missing:,}", f"{a.unexpected:,}") for a in edited]
    return [("edited activity", "events", "missing", "unexpected"), *rows]


def _worst_rows(tally: Tally) -> _TableRows:
    rows = [
        (
            case.name,
            f"{case.edits:,}",
            amount(tally, case.time_cost, brief=True),
            fitness_text(case.size.fitness(tally.net)),
        )
        for case in tally.worst[:_WORST_CASES]
        if case.edits or case.time_cost
    ]
    return [("worst case", "edits", "time cost", "fitness"), *rows]
