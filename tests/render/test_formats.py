"""CSV and SARIF reports, and the wording of totals."""

import csv
import json

import pytest

from tests.carets import checked
from tests.diagnostics.nets import FILES, IMPORT
from tpnlang.render.formats import render_report
from tpnlang.render.style import Style
from tpnlang.render.text_report import text_report
from tpnlang.render.verdicts import share, trace_verdict

TEXT = IMPORT + 'trace "=1+1" of Chain {\n first @ 5\n "@SUM(1),\\"x\\"" @ 6\n second @ 6\n}\n'


def rendered(form, text=TEXT):
    return "".join(render_report(checked(text, FILES), form))


def test_csv_has_every_deviation_and_no_formula():
    rows = list(csv.DictReader(rendered("csv").splitlines()))
    assert [(row["code"], row["activity"], row["observed"], row["delay"], row["line"]) for row in rows] == [
        ("late-event", "first", "5", "-4", "3"),
        ("unexpected-event", '\'@SUM(1),"x"', "6", "0", "4"),
        ("missing-event", "third", "", "0", "6"),
    ]
    assert {row["case"] for row in rows} == {"'=1+1"}


def test_csv_of_a_conforming_file_is_its_header():
    assert rendered("csv", IMPORT).startswith("case,net,code,") and rendered("csv", IMPORT).count("\n") == 1


def test_sarif_has_rules_regions_and_related_places():
    report = json.loads(rendered("sarif"))
    (run,) = report["runs"]
    assert (report["version"], run["columnKind"]) == ("2.1.0", "unicodeCodePoints")
    rules = run["tool"]["driver"]["rules"]
    assert [rules[result["ruleIndex"]]["id"] for result in run["results"]] == [
        r["ruleId"] for r in run["results"]
    ]
    late = run["results"][0]
    assert (late["ruleId"], late["level"]) == ("late-event", "warning")
    assert late["locations"][0]["physicalLocation"] == {
        "artifactLocation": {"uri": "main.tpn"},
        "region": {"startLine": 3, "startColumn": 2, "endLine": 3, "endColumn": 11},
    }
    assert late["relatedLocations"][0]["physicalLocation"]["artifactLocation"]["uri"] == "nets.tpn"


def test_trace_verdict():
    assert trace_verdict(checked(TEXT, FILES).traces[0]) == "2 edits, delay cost 4 h"


@pytest.mark.parametrize(
    ("part", "words"), [(0, "0.0 %"), (1, "0.1 %"), (99_999, "99.9 %"), (100_000, "100.0 %")]
)
def test_share_never_rounds_to_none_or_all(part, words):
    assert share(part, 100_000) == words


@pytest.mark.parametrize(
    ("columns", "heading", "cut"), [(None, "fit", False), (80, "worst", False), (60, "worst", True)]
)
def test_tables_fit_a_terminal(columns, heading, cut):
    label = "Insert Date Appeal to Prefecture"
    net = f'net N {{\n initial p\n transition "{label}" [0, 1]: p -> q\n}}\n'
    report = checked(net + f'trace t of N {{\n "{label}" @ 5\n x @ 6\n}}')
    first, second, *_ = "".join(text_report(report, Style(columns=columns), summary=True)).split("\n")
    assert first.endswith(heading) and ("…" in second) == cut
    assert max(len(first), len(second)) <= (columns or 200)
