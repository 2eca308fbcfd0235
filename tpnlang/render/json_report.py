"""The JSON report, streamed: one trace or diagnostic a line."""

import json
from collections.abc import Iterable, Iterator

from tpnlang.diagnostics.words import in_one_line
from tpnlang.report.cases import Case, number
from tpnlang.report.records import LogResult, Report, Summary
from tpnlang.report.streams import all_cases, all_diagnostics
from tpnlang.report.tally import ActivityTally, Excess
from tpnlang.source.diagnostic import Diagnostic

VERSION = 1
JsonObject = dict[str, object]
encode = json.JSONEncoder(check_circular=False, allow_nan=False).encode


def json_report(report: Report, summary: bool = False) -> Iterator[str]:
    yield f'{{"version": {VERSION},\n "summary": {encode(_summary(report.summary))}'
    if report.logs:
        yield ',\n "logs": '
        yield from json_array(map(_log, report.logs))
    if not summary:
        yield ',\n "traces": '
        yield from json_array(map(_case, all_cases(report)))
    yield ',\n "diagnostics": '
    yield from json_array(map(_diagnostic, all_diagnostics(report, summary)))
    yield "}\n"


def json_array(items: Iterable[JsonObject]) -> Iterator[str]:
    yield "["
    separator = "\n  "
    for item in items:
        yield separator + encode(item)
        separator = ",\n  "
    yield "]"


def _summary(summary: Summary) -> JsonObject:
    activities = {
        label: {"late": late, "early": early} for label, (late, early) in summary.activities.items()
    }
    return {**summary._asdict(), "time_cost": number(summary.time_cost), "activities": activities}


def _case(case: Case) -> JsonObject:
    events = [
        {
            "move": move,
            "label": label,
            "transition": transition,
            "observed": observed,
            "aligned": aligned,
            "stamp": stamp,
            "delay": delay,
        }
        for move, label, transition, observed, aligned, stamp, delay in case.events
    ]
    return {**case._asdict(), "events": events}


def _log(log: LogResult) -> JsonObject:
    tally = log.tally
    return {
        "file": log.source.file,
        "net": tally.net.name,
        "metric": log.alignment.options.metric,
        "ties": "any" if log.alignment.unordered_ties else "recorded",
        "choices": dict(log.choices),
        "cases": tally.cases,
        "events": sum(activity.events for activity in tally.activities),
        "variants": log.alignment.variants,
        "conforming": tally.conforming,
        "label_fitting": tally.label_fitting,
        "edits": tally.edits,
        "time_cost": number(tally.time_cost),
        "fitting_time_cost": number(tally.fitting_time_cost),
        "not_optimal": tally.not_optimal,
        "unaligned": tally.unaligned,
        "activities": {activity.label: _activity(activity) for activity in tally.activities},
        "worst": [{"name": c.name, "edits": c.edits, "time_cost": number(c.time_cost)} for c in tally.worst],
    }


def _activity(activity: ActivityTally) -> JsonObject:
    return {
        "events": activity.events,
        **_excess("late", activity.late, activity.fitting_late),
        **_excess("early", activity.early, activity.fitting_early),
        "missing": activity.missing,
        "unexpected": activity.unexpected,
    }


def _excess(kind: str, excess: Excess, fitting: int) -> JsonObject:
    return {
        kind: excess.events,
        f"fitting_{kind}": fitting,
        f"typical_{kind}": number(excess.typical),
        f"worst_{kind}": number(excess.worst),
    }


def _diagnostic(diagnostic: Diagnostic) -> JsonObject:
    return {
        **diagnostic.span._asdict(),
        "severity": diagnostic.severity,
        "code": diagnostic.code.name,
        "message": in_one_line(diagnostic),
        "headline": diagnostic.message,
        "hints": diagnostic.hints,
        "related": [{**span._asdict(), "message": message} for span, message in diagnostic.remarks],
    }
