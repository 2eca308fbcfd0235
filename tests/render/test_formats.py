"""CSV and SARIF reports, and the wording of totals."""

import csv
import json

import pytest

from tests.carets import checked
from tests.diagnostics.nets import FILES, IMPORT
from tpnlang import check_file
from tpnlang.cli.main import main
from tpnlang.render import sarif_report
from tpnlang.render.formats import render_report
from tpnlang.render.terminal.check_report import text_report
from tpnlang.render.terminal.style import Style
from tpnlang.render.verdict_text import share, trace_verdict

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
    assert (
        trace_verdict(checked(TEXT, FILES).traces[0]) == "1 missing event, 1 unexpected event, delay cost 4 h"
    )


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


@pytest.mark.parametrize(("name", "mark"), [("plain", b""), ("Zoë", b"\xef\xbb\xbf")])
def test_a_csv_file_is_ascii_or_else_marked(tmp_path, capfdbinary, name, mark):
    net = "net N {\n initial p\n transition a [0, 1]: p -> q\n}\n"
    (tmp_path / "n.tpn").write_text(net + f'trace "{name}" of N {{ a @ 3 }}\n', encoding="utf-8")
    assert main(["check", str(tmp_path / "n.tpn"), "-o", str(tmp_path / "r.csv")]) == 1
    assert main(["check", str(tmp_path / "n.tpn"), "--format", "csv"]) == 1
    printed = capfdbinary.readouterr().out
    assert printed.startswith(b"case,") and b"delay correction: -2" in printed
    assert (tmp_path / "r.csv").read_bytes() == mark + printed
    assert printed.isascii() == name.isascii()


def test_sarif_doubles_braces_and_resolves_parents(tmp_path, monkeypatch):
    (tmp_path / "sub").mkdir()
    (tmp_path / "n.tpn").write_text(
        'net N {\n initial p\n transition a: p -> q\n}\ntrace t of N { "{0}" @ 1 }'
    )

    def result(folder, file):
        monkeypatch.chdir(folder)
        return json.loads("".join(render_report(check_file(file), "sarif")))["runs"][0]["results"][0]

    inside, outside = result(tmp_path, "sub/../n.tpn"), result(tmp_path / "sub", "../n.tpn")
    assert inside["message"]["text"].startswith("`{{0}}` is not an activity")
    uris = [each["locations"][0]["physicalLocation"]["artifactLocation"]["uri"] for each in (inside, outside)]
    assert uris == ["n.tpn", (tmp_path / "n.tpn").resolve().as_uri()]


@pytest.mark.parametrize(("most", "last"), [(3, "missing-event"), (2, "results-left-out")])
def test_sarif_stops_at_its_cap_with_a_note(monkeypatch, most, last):
    monkeypatch.setattr(sarif_report, "MOST_RESULTS", most)
    results = json.loads(rendered("sarif"))["runs"][0]["results"]
    assert (len(results), results[-1]["ruleId"]) == (most, last)
