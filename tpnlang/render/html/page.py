"""Builds the page's sections and fills in its template.

The page's content security policy lets it load nothing, and run no script but its own.
"""

import re
from base64 import b64encode
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from tpnlang.diagnostics.phrases import at_least, at_most, in_one_line
from tpnlang.formats.xml import writable
from tpnlang.model.deadline import Deadline
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.model.time_text import format_duration
from tpnlang.render.breakdown import BreakdownRow
from tpnlang.render.html.case_list import CaseList
from tpnlang.render.html.charts import FEW_CASES, Histogram, histogram, trend_svg, window_of
from tpnlang.render.html.section_data import (
    SectionData,
    section_data_of_traces,
)
from tpnlang.render.html.why_section import LinkedWhy, linked_breakdown, linked_why
from tpnlang.render.pictures.captions import bounds_text, calendar_text, ends_text, terms_text
from tpnlang.render.pictures.net import HEAT_STEPS, net_svg
from tpnlang.render.pictures.net_overlays import usage_of
from tpnlang.render.pictures.style import DARK, LIGHT, STYLESHEET, palette_variables
from tpnlang.render.verdict_text import (
    amount,
    fitness_text,
    mixed_amount,
    own_clocks_note,
    share,
    without_caveat_notes,
)
from tpnlang.report.results import Report
from tpnlang.report.totals import ActivityTally, DeadlineTally, Tally
from tpnlang.report.why.results import WAITS_HEADING, Why, percent
from tpnlang.source.advice import worded_for
from tpnlang.source.diagnostic import Diagnostic
from tpnlang.source.phrases import counted

if TYPE_CHECKING:
    from tpnlang.render.html.map_section import MapSection

_MOST_CHARTS = 120
_TREND_WIDTH = 440

_TEMPLATES = Path(__file__).with_name("templates")
_QUOTED = re.compile("`([^`]+)`")
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=%|(d|h|min|s|ms)\b)")
_MOST_ROWS = 300
"""The most rows in any list but that of the cases. The page says how many more there are."""


class DeadlineCard(NamedTuple):
    totals: DeadlineTally
    promise: str
    trend: str
    histogram: Histogram | None
    found: LinkedWhy


class TransitionChart(NamedTuple):
    transition: Transition
    label_repeats: bool
    rival: Transition | None
    histogram: Histogram


class Section(NamedTuple):
    data: SectionData
    trend: str
    cards: list[DeadlineCard]
    found: LinkedWhy | None
    """Where the deviations gather; None if that would repeat the only deadline."""
    breakdowns: dict[str, list[tuple[BreakdownRow, int | None]]]
    precision: str
    net_picture: str
    activities: list[ActivityTally]
    charts: list[TransitionChart]
    uncharted: int
    cases: CaseList
    map: "MapSection | None"


def _section_of(data: SectionData, whys: Sequence[Why]) -> Section:
    tally, net = data.tally, data.tally.net
    cases, (charts, uncharted) = CaseList(data, data.log_index), _charts(data)
    found = [linked_why(why, data, cases) for why in whys]
    process_map, waits = None, None
    if data.log_index is not None:
        from tpnlang.render.html.map_section import map_section
        from tpnlang.report.process_map import transition_waits

        process_map, waits = map_section(data.log_index, cases), transition_waits([data.log_index])
    return Section(
        data,
        trend_svg(data.case_months, "conform", _TREND_WIDTH, whys[-1].trend),
        [_card(data, number, found[number]) for number in range(len(tally.deadlines))],
        None if whys[-1].deadline else found[-1],
        {attribute: list(linked_breakdown(attribute, data, cases)) for attribute in tally.groups},
        _precision(data),
        net_svg(net, standalone=False, usage=usage_of(net, [tally], waits)) if net.transitions else "",
        sorted(tally.activities, key=_deviations, reverse=True),
        charts,
        uncharted,
        cases,
        process_map,
    )


def _precision(data: SectionData) -> str:
    """Spells the precision; empty for a net of deadlines alone, or if it is not known soon."""
    if data.tally.net.accepts_any_activity:
        return ""
    from tpnlang.precision.next_labels import precision_of
    from tpnlang.precision.results import share_text

    found = precision_of(
        data.tally.net, data.aligned_traces, [data.log_index.alignment] if data.log_index else []
    )
    return "" if found is None else share_text(found)


def _card(data: SectionData, number: int, found: LinkedWhy) -> DeadlineCard:
    tally, readings = data.tally, data.readings[number]
    totals = tally.deadlines[number]
    deadline = totals.deadline
    # With a due date, the time taken does not tell whether a case was late.
    window = Interval() if deadline.end_of_day else deadline.interval
    clock = tally.net.clock_of(deadline)
    return DeadlineCard(
        totals,
        _promise(clock, deadline),
        trend_svg(data.deadline_months[number], "met it", _TREND_WIDTH, found.why.trend),
        histogram(clock, deadline.name, window, readings, tally.calendar) if readings.ticks else None,
        found,
    )


def _promise(net: Net, deadline: Deadline) -> str:
    """Words a deadline, such as `From Open to Solve in at most 3 d`."""
    (start, stop), interval, limits = ends_text(deadline), deadline.interval, []
    if interval.lower or interval.lower_open:
        limits.append(f"{at_least(interval)} {format_duration(net, interval.lower)}")
    if interval.upper is not None:
        limits.append(f"{at_most(interval)} {format_duration(net, interval.upper)}")
    allowed = f"by {deadline.due_by}" if deadline.due_by else f"in {' and '.join(limits) or 'any time'}"
    rule = f"From {start} to {stop} {allowed}"
    return ", ".join(filter(None, [rule, terms_text(deadline)]))


def _deviations(activity: ActivityTally) -> tuple[int, int, int]:
    off_time = activity.late.events + activity.early.events
    return off_time, activity.missing + activity.unexpected, activity.events


def _charts(data: SectionData) -> tuple[list[TransitionChart], int]:
    """Returns charts of the steps with a window, the most missed first, and how many were left out."""
    tally, net = data.tally, data.tally.net
    labels = Counter(transition.label for transition in net.transitions)
    windows = {t: window_of(net, index) for index, t in enumerate(net.transitions) if t.label is not None}
    bounded = [t for t, (window, _) in windows.items() if window != Interval()]
    flows = data.flows() if bounded else {}

    def interest(transition: Transition) -> tuple[int, int]:
        events, late, early = tally.transitions[transition.name]
        return late + early, events

    observed = sorted((t for t in bounded if t.name in flows), key=interest, reverse=True)
    charts = [
        TransitionChart(
            t,
            labels[t.label] > 1,
            windows[t][1],
            histogram(net, t.label or "", windows[t][0], flows[t.name], tally.calendar),
        )
        for t in observed[:_MOST_CHARTS]
    ]
    return charts, len(observed) - len(charts)


def html_report(report: Report) -> str:
    of_traces = len(report.trace_tallies)
    whys = (*report.why[of_traces:], *report.why[:of_traces])
    sections = list(map(_section_of, all_section_data(report), whys))
    unchecked = [] if sections else [compiled.net for compiled in report.nets]
    page = _environment().get_template("page.html")
    text = page.render(
        sections=sections,
        unchecked=[(net, net_svg(net, standalone=False)) for net in unchecked],
        problems=sorted(
            without_caveat_notes(report.general_diagnostics), key=lambda problem: problem.severity != "error"
        ),
        errors=len(report.errors),
    )
    return writable(text)


def all_section_data(report: Report) -> Iterator[SectionData]:
    if report.logs:
        # This brings in numpy, which a report on traces does without.
        from tpnlang.render.html.log_section_data import section_data_of_log

        yield from map(section_data_of_log, report.logs)
    for tally in report.trace_tallies:
        yield section_data_of_traces(tally, [result for result in report.traces if result.net == tally.net])


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    script = (_TEMPLATES / "case_list.js").read_text(encoding="utf-8")
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(thousands=partial(str.format, "{:,}"), file_name=lambda file: Path(file).name)
    environment.filters.update(split_at_quotes=_QUOTED.split, unbroken=partial(_BEFORE_UNIT.sub, "\xa0"))
    environment.globals.update(
        share=share,
        fitness_text=fitness_text,
        counted=counted,
        brief=_brief,
        mixed_amount=mixed_amount,
        own_clocks_note=own_clocks_note,
        bounds_text=bounds_text,
        calendar_text=calendar_text,
        most_rows=_MOST_ROWS,
        one_line_for_report=_one_line_for_report,
        percent=percent,
        waits_heading=WAITS_HEADING,
        for_report=partial(worded_for, "report"),
        few=FEW_CASES,
        heat_steps=HEAT_STEPS,
        picture_styles=STYLESHEET,
        light=palette_variables(LIGHT),
        dark=palette_variables(DARK),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )
    return environment


def _one_line_for_report(problem: Diagnostic) -> str:
    hints = tuple(worded_for("report", hint) for hint in problem.hints)
    return in_one_line(problem._replace(message=worded_for("report", problem.message), hints=hints))


def _brief(tally: Tally, duration: Fraction, deadline: Deadline | None = None) -> str:
    return ("−" if duration < 0 else "") + amount(tally, abs(duration), True, deadline)
