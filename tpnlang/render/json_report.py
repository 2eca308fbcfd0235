"""The JSON report, streamed: one trace or diagnostic a line."""

import json
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain
from typing import TYPE_CHECKING

from tpnlang.diagnostics.phrases import in_one_line
from tpnlang.model.public_holidays import holidays_version
from tpnlang.report.case_records import Case, number, optional_number
from tpnlang.report.holiday_gaps import holiday_codes
from tpnlang.report.results import LogResult, Report
from tpnlang.report.streams import Mapper, case_texts, written_deviations
from tpnlang.report.totals import ActivityTally, ExcessStatistics, Summary, summarise
from tpnlang.source.diagnostic import Diagnostic

if TYPE_CHECKING:
    from tpnlang.report.case_columns import CaseTable

VERSION = 1
JsonObject = dict[str, object]
encode = json.JSONEncoder(check_circular=False, allow_nan=False).encode


def json_report(report: Report, summary: bool = False, mapper: Mapper = map) -> Iterator[str]:
    totals = summary_object(report.summary)
    if report.shows_why:
        from tpnlang.render.json_why import why_members

        totals |= why_members(report)
    yield f'{{"version": {VERSION},\n "summary": {encode(totals)},\n "nets": '
    nets = report.net_summaries.items()
    yield from json_array(json_item({"name": net.name, **summary_object(own)}) for net, own in nets)
    if report.logs:
        yield ',\n "logs": '
        yield from json_array(json_item(_log(log)) for log in report.logs)
    if not summary:
        yield ',\n "traces": '
        yield from json_array(case_texts(report, lambda case: json_item(case_object(case)), _table, mapper))
    yield ',\n "diagnostics": '
    placed = map(_diagnostic, report.general_diagnostics if summary else report.diagnostics)
    logs = Report(logs=() if summary else report.logs)
    yield from json_array(
        chain(placed, written_deviations(logs, lambda each: _diagnostic(each.diagnostic), encode, mapper))
    )
    yield "}\n"


def _table(table: "CaseTable") -> str:
    from tpnlang.render.json_cases import json_cases

    return json_cases(table)


def json_item(item: JsonObject) -> str:
    return ",\n  " + encode(item)


def json_array(items: Iterable[str]) -> Iterator[str]:
    """Yields a JSON array from pieces that each hold any number of items, as `json_item` writes them."""
    pieces = filter(None, items)
    yield "[" + next(pieces, "").removeprefix(",")
    yield from pieces
    yield "]"


def case_object(case: Case) -> JsonObject:
    fields = case._asdict()
    return fields | {
        "deadlines": [verdict._asdict() for verdict in case.deadlines],
        "due_step": case.due_step and case.due_step._asdict(),
        "attributes": dict(case.attributes),
        "events": [step._asdict() for step in fields.pop("events")],
    }


def _totals(summary: Summary) -> JsonObject:
    totals = dict(zip(summary._fields, summary, strict=True))
    del totals["activities"]
    return {
        **totals,
        "time_cost": optional_number(summary.time_cost),
        "unit_seconds": optional_number(summary.unit),
        "running": summary.running,
        "overdue": summary.overdue,
        "untimed_events": summary.untimed_events,
        "deadlines": {
            name: {key: number(Fraction(value)) for key, value in own.items()}
            for name, own in summary.deadlines.items()
        },
    }


def summary_object(summary: Summary) -> JsonObject:
    """The totals of the whole report, of a net or of a log."""
    by = {
        name: {value: _totals(own) for value, own in groups.items()}
        for name, groups in summary.groups.items()
    }
    caveats = (
        each._asdict() | {"net": tally.net.name} for tally in summary.tallies for each in tally.caveats
    )
    has_holidays = any(holiday_codes(tally.net) for tally in summary.tallies)
    return {
        **_totals(summary),
        **({"by": by} if by else {}),
        "working_time": any(tally.net.calendar for tally in summary.tallies),
        **({"holidays_version": holidays_version()} if has_holidays else {}),
        "caveats": list(caveats),
        "fitness": optional_number(summary.fitness),
        "activities": {
            label: {"late": late, "early": early} for label, (late, early) in summary.activities.items()
        },
    }


def _log(log: LogResult) -> JsonObject:
    tally = log.tally
    totals = summary_object(summarise([tally]))
    return {
        "file": log.source.file,
        "net": tally.net.name,
        "metric": log.alignment.options.metric,
        "ties": "any" if log.alignment.unordered_ties else "recorded",
        "choices": dict(log.choices),
        "cases": totals.pop("traces"),
        "events": sum(activity.events for activity in tally.activities),
        "variants": tally.variants,
        **totals,
        "fitting_time_cost": number(tally.fitting_time_cost),
        "activities": {activity.label: _activity(activity) for activity in tally.activities},
        "worst": [{"name": c.name, "edits": c.edits, "time_cost": number(c.time_cost)} for c in tally.worst],
        "due": [
            {"name": name, "step" if is_step else "deadline": what, "left": number(left), "overdue": overdue}
            for _, name, what, is_step, left, overdue in tally.dues
        ],
    }


def _activity(activity: ActivityTally) -> JsonObject:
    return {
        "events": activity.events,
        **_excess("late", activity.late, activity.fitting_late),
        **_excess("early", activity.early, activity.fitting_early),
        "missing": activity.missing,
        "unexpected": activity.unexpected,
    }


def _excess(kind: str, excess: ExcessStatistics, fitting: int) -> JsonObject:
    return {
        kind: excess.events,
        f"fitting_{kind}": fitting,
        f"typical_{kind}": number(excess.typical),
        f"worst_{kind}": number(excess.worst),
    }


def _diagnostic(diagnostic: Diagnostic) -> str:
    return json_item(diagnostic_object(diagnostic))


def diagnostic_object(diagnostic: Diagnostic) -> JsonObject:
    return {
        **diagnostic.span._asdict(),
        "severity": diagnostic.severity,
        "code": diagnostic.code.name,
        "message": in_one_line(diagnostic),
        "headline": diagnostic.message,
        "hints": diagnostic.hints,
        "related": [{**span._asdict(), "message": message} for span, message in diagnostic.remarks],
    }
