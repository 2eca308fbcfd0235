"""What `tpn analyze` prints, as text or as JSON."""

from collections.abc import Iterator

from tpnlang.diagnostics.messages.net_faults import range_text
from tpnlang.model.net import Interval
from tpnlang.render.json_report import VERSION, JsonObject, diagnostic_object, json_array, json_item
from tpnlang.render.terminal.excerpts import render_diagnostics
from tpnlang.render.terminal.style import Style, width
from tpnlang.report.analysis_report import AnalysisReport, NetReport
from tpnlang.report.case_records import number, optional_number
from tpnlang.source.phrases import counted

_MOST_TRANSITIONS = 60
"""A net with more transitions gets no table of firing times."""
_MOST_LINES = 30
"""A run with more lines is not printed."""


def analysis_text(report: AnalysisReport, style: Style) -> Iterator[str]:
    yield from render_diagnostics(report.diagnostics, report.texts, style)
    yield "\n".join("".join(f"{line}\n" for line in _net_lines(net, style)) for net in report.nets)


def _net_lines(report: NetReport, style: Style) -> Iterator[str]:
    found, net = report.analysis, report.source.net
    role = "good" if found.always_finishes else "strong"
    yield f"{style.paint('strong', style.safe(net.name))}: {style.paint(role, style.safe(report.headline))}"
    if found.markings is not None and net.transitions:
        size = (
            f"{counted(found.markings, 'marking')}, at most {counted(found.bound or 0, 'token')} in a place"
        )
        if found.classes is not None:
            size += f"; {found.classes:,} state class{'' if found.classes == 1 else 'es'}"
            size += f", {counted(found.edges or 0, 'edge')}"
        yield f"  {size}"
    hints = [(name, report.deadline_hint(name) or "") for name in found.deadlines]
    yield from _columns([("deadline", "reads"), *hints], style)
    if (times := found.firing_times) and len(net.transitions) <= _MOST_TRANSITIONS:
        rows = [
            (t.name, range_text(net, times[t.name]) if t.name in times else "never") for t in net.transitions
        ]
        # An untimed net has no firing times worth listing.
        if set(times.values()) != {Interval()}:
            yield from _columns([("transition", "fires, since the start"), *rows], style)
    may_miss = (name for name, deadline in found.deadlines.items() if deadline.guarantee == "may-miss")
    for trace in filter(None, (*map(report.missing_trace, may_miss), report.longest_trace)):
        lines = trace.rstrip().split("\n")
        if len(lines) > _MOST_LINES:
            lines[1:-1] = [f"  # {len(lines) - 2:,} lines; `--format json` has them"]
        yield from ("", *(f"  {style.safe(line)}" for line in lines))


def _columns(rows: list[tuple[str, str]], style: Style) -> Iterator[str]:
    """Lays out two columns under the headings in the first row; nothing if there is no other row."""
    cells = [(style.safe(name), style.safe(value)) for name, value in rows]
    room = max(width(name) for name, _ in cells) + 2
    heading, *lines = (f"  {name}{' ' * (room - width(name))}{value}" for name, value in cells)
    yield from ("", style.paint("faint", heading), *lines) if lines else ()


def analysis_json(report: AnalysisReport) -> Iterator[str]:
    witnesses = {warning: trace for net in report.nets for warning, trace in net.witnesses.items()}
    yield f'{{"version": {VERSION},\n "nets": '
    yield from json_array(json_item(_net_object(net)) for net in report.nets)
    yield ',\n "diagnostics": '
    yield from json_array(
        json_item(diagnostic_object(d) | {"witness": witnesses.get(d)}) for d in report.diagnostics
    )
    yield "}\n"


def _net_object(report: NetReport) -> JsonObject:
    found, times = report.analysis, report.analysis.firing_times
    deadlines = None if "deadlines" in found.unfinished else found.deadlines
    return {
        "name": found.net.name,
        "complete": found.complete,
        "classes": found.classes,
        "edges": found.edges,
        "markings": found.markings,
        "bound": found.bound,
        "deadlocks": found.deadlocks,
        "dead_transitions": found.dead_transitions,
        "duration": _range(found.duration),
        "deadlines": deadlines and {name: _range(each.readings) for name, each in deadlines.items()},
        "file": report.source.name.file,
        "unit_seconds": optional_number(found.net.unit),
        "unfinished": found.unfinished,
        "always_finishes": found.always_finishes,
        "longest_run": report.longest_trace,
        "guarantees": {name: each.guarantee for name, each in found.deadlines.items()},
        "missed_by": {name: trace for name in found.deadlines if (trace := report.missing_trace(name))},
        "firing_times": times and {name: _range(interval) for name, interval in times.items()},
    }


def _range(interval: Interval | None) -> JsonObject | None:
    return {"min": number(interval.lower), "max": optional_number(interval.upper)} if interval else None
