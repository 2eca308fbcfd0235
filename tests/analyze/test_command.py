"""`tpn analyze`, and its warnings in `tpn check`."""

import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.running import COMMAND, tpn
from tests.shared import ROOT, SHARED, needs_shared

CASES = Path(__file__).parent / "cases"
STUCK = """net Stuck {
  initial i
  final o
  transition good: i -> o
  transition bad [1, 2]: i -> p
  transition j: p, i -> o
}
"""
LARGE = "net Large {{\n initial {}\n{}}}\n".format(
    ", ".join(f"p{n}" for n in range(8)),
    "".join(f" transition t{n} [{50 + n}, {61 + 3 * n}]: p{n} -> p{n}\n" for n in range(8)),
)


def analysed(*arguments):
    done = tpn("analyze", *arguments, "--format", "json")
    return done.returncode, json.loads(done.stdout)


def saved(folder, text):
    (folder / "m.tpn").write_text(text, encoding="utf-8")
    return folder / "m.tpn"


def test_the_cases_have_the_answers_of_an_exploration_of_whole_times():
    expected = json.loads((CASES / "nets.json").read_text())
    _, report = analysed(CASES / "nets.tpn")
    assert {net["name"]: {key: net[key] for key in expected["N0"]} for net in report["nets"]} == expected


@needs_shared
@pytest.mark.parametrize(
    ("name", "classes", "edges"),
    [
        ("nets_abp", 16, 22),
        ("impo_ifip", 12, 29),
        ("twina_jdeds", 26, 42),
        ("twina_train3", 3101, 7762),
        ("twina_train4", 10319, 27153),
    ],
)
def test_the_published_counts(name, classes, edges):
    (net,) = analysed(SHARED / f"data/nets/{name}.net", "--budget", "inf")[1]["nets"]
    assert (net["classes"], net["edges"], net["complete"]) == (classes, edges, True)


@pytest.mark.parametrize("folder", [ROOT / "examples", pytest.param(SHARED / "models", marks=needs_shared)])
def test_the_examples_and_the_public_models_always_finish(folder):
    status, report = analysed(*folder.glob("*.tpn"), *folder.glob("*.pnml"))
    assert status == 0 and report["nets"]
    assert all(net["complete"] for net in report["nets"])
    assert {net["always_finishes"] for net in report["nets"]} - {None} == {True}


def test_a_fault_changes_the_exit_status_of_analyze_but_not_of_check(tmp_path):
    status, report = analysed(saved(tmp_path, STUCK))
    assert status == 1 and [d["code"] for d in report["diagnostics"]] == ["deadlock", "dead-transition"]
    deadlock = report["diagnostics"][0]
    assert deadlock.pop("witness") == "partial trace deadlock of Stuck {\n  bad @ 1\n}\n"
    checked = tpn("check", tmp_path / "m.tpn", "--format", "json")
    assert checked.returncode == 0 and deadlock in json.loads(checked.stdout)["diagnostics"]
    assert (
        "\n    partial trace deadlock of Stuck {\n      bad @ 1\n" in tpn("check", tmp_path / "m.tpn").stdout
    )


@pytest.mark.parametrize("taken", ["left, right", "lefft"])
def test_a_check_gives_every_warning_of_the_analysis(tmp_path, taken):
    steps = ("a: i -> left", "b: i -> right", f"join: {taken} -> o", "again: left -> i", "skip: right -> o")
    text = "net N {\n  initial i\n  final o\n" + "".join(f"  transition {step}\n" for step in steps) + "}\n"
    _, report = analysed(saved(tmp_path, text))
    checked = json.loads(tpn("check", tmp_path / "m.tpn", "--format", "json").stdout)
    given, found = (
        {(d["line"], d["code"]) for d in each["diagnostics"] if d["severity"] == "warning"}
        for each in (report, checked)
    )
    assert given == found and (6, "dead-transition") in found


@pytest.mark.parametrize(
    ("flags", "reason"), [(("--budget", "0"), "budget of 0 s"), (("--memory", "1"), "memory limit of 1 MB")]
)
def test_past_a_limit_nothing_is_claimed(tmp_path, flags, reason):
    status, report = analysed(saved(tmp_path, LARGE), *flags)
    (net,), (note,) = report["nets"], report["diagnostics"]
    keys = ("classes", "edges", "markings", "bound", "deadlocks", "dead_transitions", "duration")
    assert (status, net["complete"], {net[key] for key in keys}) == (0, False, {None})
    assert note["code"] == "analysis-incomplete" and reason in note["message"]


def test_one_net_is_chosen_and_wrong_calls_are_refused(tmp_path):
    file = saved(tmp_path, STUCK + LARGE)
    assert [net["name"] for net in analysed(file, "--net", "Stuck")[1]["nets"]] == ["Stuck"]
    status, report = analysed(file, "--net", "Other")
    assert status == 2 and "has no net `Other`" in report["diagnostics"][0]["message"]
    assert tpn("analyze", tmp_path / "absent.tpn").returncode == 2
    assert "holds no net" in tpn("analyze", saved(tmp_path, "")).stderr


def test_a_terminal_shows_progress_until_ctrl_c(tmp_path):
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [*COMMAND, "analyze", saved(tmp_path, LARGE), "--budget", "60"], stderr=theirs
    ) as process:
        os.close(theirs)
        shown = os.read(ours, 100)
        process.send_signal(signal.SIGINT)
    os.close(ours)
    assert shown.startswith(b"analysing: ") and process.returncode == 130


def test_a_check_of_a_sound_net_loads_neither_numpy_nor_the_wording():
    script = "import sys, tpnlang; tpnlang.check_file('examples/order.tpn'); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True
    ).stdout.split()
    assert "tpnlang.analysis.analyze" in loaded
    assert not {
        "numpy",
        "networkx",
        "tpnlang.report.analysis_report",
        "tpnlang.analysis.timed.durations",
    } & set(loaded)


@pytest.mark.parametrize(
    ("name", "label"), [("order", "pack in [0.5, 24]"), ("emergency_room", "clock(draw) in [0, 0]")]
)
def test_the_class_graph_as_dot(name, label):
    dot = tpn("compile", ROOT / f"examples/{name}.tpn", "--classes").stdout
    assert dot.startswith("digraph") and label in dot and dot.count("peripheries=2") == 1
    assert tpn("compile", ROOT / f"examples/{name}.tpn", "--classes", "--to", "svg").returncode == 2
