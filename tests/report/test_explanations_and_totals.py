"""The reasons, rankings, bounds, units and offsets that a report gives for traces and logs."""

import csv
import json
from fractions import Fraction
from pathlib import Path

import pytest

import tpnlang
from tests.generators import trace_of

INPUTS = Path(__file__).with_name("inputs")
PRICED = """net N {
  initial i
  final o
  transition a [0, 1]: i -> o
}
trace empty of N {}
trace late of N { a @ 4 }
"""


def log_of(net, log, reading=tpnlang.LogOptions(), **options):  # noqa: B008
    return tpnlang.align_log(tpnlang.load_file(INPUTS / net).nets["N"], INPUTS / log, reading, **options)


def rows_of(report):
    return list(csv.DictReader("".join(tpnlang.render_report(report, "csv")).splitlines()))


def json_of(report):
    return json.loads("".join(tpnlang.render_report(report, "json")))


def test_a_case_of_a_log_says_why_an_event_inside_its_window_moves():
    (alone,) = rows_of(tpnlang.check_file(INPUTS / "reason.tpn", metric="stamp"))
    k, m, _ = rows_of(tpnlang.Report(logs=(log_of("reason.tpn", "reason.csv", metric="stamp"),)))
    words = "`a` is moved back 2 to make room for `b`; stamp correction: -2, to 1"
    assert [row["message"] for row in (alone, k, m)] == [words, f"case `k`: {words}", f"case `m`: {words}"]


def test_an_answer_depends_on_no_other_case():
    seven, eight = (log_of("copies.tpn", f"copies{n}.csv", metric="mixed") for n in (7, 8))
    alone = tpnlang.align_trace(seven.tally.net, trace_of("t0@0 t1@0 t1@7 t3@12"), metric="mixed")
    assert [log.case(n)[1] for log in (seven, eight) for n in range(log.tally.cases)] == [alone] * 15


@pytest.mark.parametrize(("unit", "cost"), [("seconds", 5), ("days", Fraction(5, 86400))])
def test_the_worst_case_is_the_worst_by_what_is_minimised(unit, cost):
    net = tpnlang.load_text((INPUTS / "worst.tpn").read_text().replace("seconds", unit)).nets["N"]
    log = tpnlang.align_log(net, INPUTS / "worst.csv")
    assert [tuple(case[1:]) for case in log.tally.worst] == [("gutted", 3, 0), ("slow", 0, cost)]
    assert [log.case(case.case)[1].cost for case in log.tally.worst] == [3, cost]
    dear = tpnlang.align_log(net, INPUTS / "worst.csv", edit_cost=10)
    cheap = tpnlang.check_text(PRICED, edit_cost=2).trace_tallies[0]
    assert [dear.tally.worst[0].name, cheap.worst[0].name] == ["gutted", "late"]


def test_an_unproven_answer_bounds_its_edits_and_its_cost():
    steps = "".join(
        f'transition a{n} "a" [1, 2]: p{n} -> p{n + 1}\nsilent s{n}: p{n} -> p{n + 1}\n' for n in range(12)
    )
    events = "".join(f"{'ax'[n % 3 == 0]} @ {5 * n}\n" for n in range(9))
    text = f"net N {{\ninitial p0\nfinal p12\n{steps}}}\ntrace t of N {{\n{events}}}\n"
    hurried, best = (tpnlang.check_text(text, budget=budget) for budget in (0, 10))
    found, optimum = hurried.traces[0].alignment, best.traces[0].alignment
    assert not found.optimal and optimum.optimal
    assert found.edits_bound <= optimum.edits == optimum.edits_bound and found.lower_bound <= optimum.cost
    assert json_of(hurried)["traces"][0]["edits_bound"] == found.edits_bound
    assert f"the optimum has at least {found.edits_bound} edit" in hurried.diagnostics[0].hints[1]


def test_unlike_units_are_not_added_as_numbers():
    report = json_of(tpnlang.check_file(INPUTS / "units.tpn"))
    assert (report["summary"]["time_cost"], report["summary"]["unit_seconds"]) == (86401, 1)
    assert [(n["name"], n["time_cost"], n["unit_seconds"]) for n in report["nets"]] == [
        ("A", 1, 86400),
        ("B", 1, 1),
    ]
    bare = json_of(tpnlang.check_text((INPUTS / "units.tpn").read_text().replace("unit seconds", "")))
    assert bare["summary"]["time_cost"] is None and [net["time_cost"] for net in bare["nets"]] == [1, 1]


def test_an_order_that_a_place_forces_is_not_called_a_fixed_order():
    report = tpnlang.check_file(INPUTS / "false_hint.tpn")
    assert not report.traces[0].alignment.fixed_order
    (found,) = tpnlang.all_deviations(report)
    assert found.diagnostic.hints[1:] == ("`a` must take the token in `p` before `b` puts another there",)


def test_a_report_keeps_the_seconds_of_an_offset():
    log = log_of("offset.tpn", "offset.csv", tpnlang.LogOptions(zone="Africa/Monrovia"))
    (row,) = rows_of(tpnlang.Report(logs=(log,)))
    assert (row["observed"], row["aligned"]) == (
        "1971-06-01T12:00:00-00:44:30",
        "1971-06-01T11:00:00-00:44:30",
    )
    assert f"to {row['aligned']};" in row["message"]
