"""Builds the page's sections and fills in its template.

The page's content security policy lets it load nothing, and run no script but its own.
"""

import re
from base64 import b64encode
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from tpnlang.diagnostics.phrases import at_least, at_most, in_one_line
from tpnlang.formats.xml import writable
from tpnlang.model.deadline import Deadline
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.model.time_text import format_duration
from tpnlang.render.html.charts import FEW_CASES, Histogram, histogram, trend_svg, window_of
from tpnlang.render.html.section_data import (
    UNALIGNED,
    Amount,
    CaseOutline,
    DeviatingCase,
    NamedStatus,
    SectionData,
    section_data_of_traces,
)
from tpnlang.render.pictures.captions import bounds_text, calendar_text, ends_text, terms_text
from tpnlang.render.pictures.net import HEAT_STEPS, net_svg
from tpnlang.render.pictures.net_overlays import usage_of
from tpnlang.render.pictures.style import DARK, LIGHT, STYLESHEET, palette_variables
from tpnlang.render.pictures.timeline import timeline_svg
from tpnlang.render.verdict_text import amount, mixed_amount, own_clocks_note, share, without_caveat_notes
from tpnlang.report.results import Report
from tpnlang.report.totals import ActivityTally, DeadlineTally, Tally
from tpnlang.source.advice import worded_for
from tpnlang.source.phrases import counted

_Value = TypeVar("_Value", bound=Hashable)

_MOST_CHARTS = 120
_MOST_PATTERNS = 12
_TIMELINE_ROWS = 40
_TIMELINE_WIDTH = 1080
_TREND_WIDTH = 440

_TEMPLATES = Path(__file__).with_name("templates")
_QUOTED = re.compile("`([^`]+)`")
_MOST_ROWS = 300
"""The most rows in any list but that of the cases. The page says how many more there are."""


class _Pattern(NamedTuple):
    """The deviating cases in which the same things went wrong, with the largest miss first."""

    faults: tuple[NamedStatus, ...]
    cases: list[DeviatingCase]


class GroupedCases(NamedTuple):
    """The deviating cases, with the largest miss first, and their patterns, with the commonest first."""

    cases: list[DeviatingCase]
    patterns: list[_Pattern]


def _group_cases(data: SectionData) -> GroupedCases:
    faults = [_faults(data.tally.net, outline) for outline in data.outlines]
    patterns = {each: _Pattern(each, []) for each in faults}
    of_outline = [patterns[each].cases for each in faults]
    cases = sorted(data.deviating, key=lambda case: -case.miss)
    for case in cases:
        of_outline[case.outline].append(case)
    return GroupedCases(cases, sorted(patterns.values(), key=lambda pattern: -len(pattern.cases)))


def _faults(net: Net, outline: CaseOutline) -> tuple[NamedStatus, ...]:
    """Lists each kind of fault once. A late or early stop and its missed deadline are one fault.

    An event that is only moved is listed only where nothing else explains the case.
    """
    stops = {each.name: each.stops or [label for label, _ in outline.steps[-1:]] for each in net.deadlines}
    told = {(stop, verdict) for name, verdict in outline.deadlines for stop in stops[name]}
    steps = {mark for mark in outline.steps if mark[1] != "fits" and mark not in told}
    if outline.deadlines or any(status != "moved" for _, status in steps):
        steps = {mark for mark in steps if mark[1] != "moved"}
    return (*sorted({(f"deadline {name}", verdict) for name, verdict in outline.deadlines}), *sorted(steps))


def _table_data(data: SectionData, grouped: GroupedCases) -> dict[str, Any]:
    """Returns the table of cases for `cases.js`, in columns and with whatever repeats kept once."""
    cases, marks = grouped.cases, dict[NamedStatus, int]()

    def numbered(some: Iterable[NamedStatus]) -> list[int]:
        return [marks.setdefault(mark, len(marks)) for mark in some]

    def spell(miss: Amount) -> str:
        return mixed_amount(data.tally, miss * data.tick) if miss else ""

    pattern_of = {case.outline: n for n, pattern in enumerate(grouped.patterns) for case in pattern.cases}
    columns = [[case.began for case in cases]] if data.days else []
    columns += ([values[case.case] for case in cases] for values in data.values.values())
    return {
        "names": [case.name for case in cases],
        "courseOf": [case.outline for case in cases],
        "courses": [[pattern_of[n], *numbered(outline.steps)] for n, outline in enumerate(data.outlines)],
        "patterns": [numbered(pattern.faults) for pattern in grouped.patterns],
        "marks": list(marks),
        "columns": [_coded(column) for column in columns],
        "misses": list(_stretches([case.miss for case in cases], spell)),
    }


def _coded(column: Sequence[_Value]) -> tuple[list[_Value], list[int]]:
    numbers: dict[_Value, int] = {}
    codes = [numbers.setdefault(value, len(numbers)) for value in column]
    return list(numbers), codes


def _stretches(amounts: Sequence[Amount], spell: Callable[[Amount], str]) -> Iterator[tuple[int, str]]:
    """Where each new text begins. Sorted amounts that read alike are neighbours, so few need to be spelt."""
    start = 0
    while start < len(amounts):
        text, step = spell(amounts[start]), 1
        yield start, text
        while step:
            ahead = start + step
            if ahead < len(amounts) and (amounts[ahead] == amounts[start] or spell(amounts[ahead]) == text):
                start, step = ahead, 2 * step
            else:
                step //= 2
        start += 1


class DeadlineCard(NamedTuple):
    totals: DeadlineTally
    promise: str
    trend: str
    histogram: Histogram | None


class TransitionChart(NamedTuple):
    transition: Transition
    label_repeats: bool
    rival: Transition | None
    histogram: Histogram


class PatternExample(NamedTuple):
    """A pattern, shown by its case with the largest miss."""

    pattern: _Pattern
    optimal: bool
    timeline: str | None
    """The case's picture; None if no event has a time, and then `steps` are shown instead."""
    steps: tuple[NamedStatus, ...]


class Section(NamedTuple):
    data: SectionData
    trend: str
    cards: list[DeadlineCard]
    net_picture: str
    activities: list[ActivityTally]
    charts: list[TransitionChart]
    uncharted: int
    patterns: list[_Pattern]
    examples: list[PatternExample]
    table: dict[str, Any]


def _section_of(data: SectionData) -> Section:
    tally, net = data.tally, data.tally.net
    grouped, (charts, uncharted) = _group_cases(data), _charts(data)
    return Section(
        data,
        trend_svg(data.case_months, "conform", _TREND_WIDTH),
        [_card(data, number) for number in range(len(tally.deadlines))],
        net_svg(net, standalone=False, usage=usage_of(net, [tally])) if net.transitions else "",
        sorted(tally.activities, key=_deviations, reverse=True),
        charts,
        uncharted,
        grouped.patterns,
        [_example(data, pattern) for pattern in grouped.patterns[:_MOST_PATTERNS]],
        _table_data(data, grouped),
    )


def _card(data: SectionData, number: int) -> DeadlineCard:
    tally, readings = data.tally, data.readings[number]
    totals = tally.deadlines[number]
    deadline = totals.deadline
    # With a due date, the time taken does not tell whether a case was late.
    window = Interval() if deadline.end_of_day else deadline.interval
    clock = tally.net.clock_of(deadline)
    return DeadlineCard(
        totals,
        _promise(clock, deadline),
        trend_svg(data.deadline_months[number], "met it", _TREND_WIDTH),
        histogram(clock, deadline.name, window, readings, tally.calendar) if readings.ticks else None,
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


def _example(data: SectionData, pattern: _Pattern) -> PatternExample:
    case = pattern.cases[0]
    steps = data.outlines[case.outline].steps
    if UNALIGNED in steps:
        return PatternExample(pattern, True, None, steps)
    trace, alignment = data.aligned_case(case.case)
    timeline = None
    if any(event.time is not None for event in trace.events):
        timeline = timeline_svg(
            data.tally.net,
            trace,
            alignment,
            standalone=False,
            width=_TIMELINE_WIDTH,
            most_rows=_TIMELINE_ROWS,
            source=data.sources[case.case] if data.sources else None,
        )
    return PatternExample(pattern, alignment.optimal, timeline, steps)


def html_report(report: Report) -> str:
    sections = [_section_of(data) for data in all_section_data(report)]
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
    script = (_TEMPLATES / "cases.js").read_text(encoding="utf-8")
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(thousands=partial(str.format, "{:,}"), file_name=lambda file: Path(file).name)
    environment.filters.update(split_at_quotes=_QUOTED.split)
    environment.globals.update(
        share=share,
        counted=counted,
        brief=_brief,
        mixed_amount=mixed_amount,
        own_clocks_note=own_clocks_note,
        bounds_text=bounds_text,
        calendar_text=calendar_text,
        most_rows=_MOST_ROWS,
        in_one_line=in_one_line,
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


def _brief(tally: Tally, duration: Fraction, deadline: Deadline | None = None) -> str:
    return ("−" if duration < 0 else "") + amount(tally, abs(duration), True, deadline)
