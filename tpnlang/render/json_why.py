"""Where the misses gather, as members of the JSON report's `summary`."""

from tpnlang.report.case_records import number
from tpnlang.report.results import Report
from tpnlang.report.why.results import Hotspot, LongWait


def why_members(report: Report) -> dict[str, object]:
    files = [*(None for _ in report.trace_tallies), *(log.source.file for log in report.logs)]
    whys = [
        ({"deadline": why.deadline.name if why.deadline else None, "net": tally.net.name, "log": file}, why)
        for tally, file, own in zip(report.tallies, files, report.why, strict=True)
        for why in own
    ]
    return {
        "why": [about | _hotspot(each) for about, why in whys for each in why.hotspots],
        "why_waits": [about | _wait(each) for about, why in whys for each in why.waits],
        "why_trends": [about | why.trend._asdict() for about, why in whys if why.trend],
        "why_tried": [
            about
            | {"tried": why.tried, "left_out": dict(why.left_out), "blanks_left_out": why.blanks_left_out}
            for about, why in whys
        ],
    }


def _hotspot(found: Hotspot) -> dict[str, object]:
    return {
        "attribute": found.attribute,
        "value": found.value,
        "started": found.started,
        "missed": found.missed,
        "share_elsewhere": found.share_elsewhere,
        "started_elsewhere": found.started_elsewhere,
        "missed_elsewhere": found.missed_elsewhere,
        "kind": found.kind,
        "mirrors_outcome": found.mirrors_outcome,
        "alike": found.alike,
    }


def _wait(found: LongWait) -> dict[str, object]:
    return {
        "from": found.source,
        "to": found.target,
        "mean_late": number(found.late),
        "mean_met": number(found.met),
        "share_of_gap": found.share_of_gap,
    }
