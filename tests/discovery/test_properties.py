"""The whole route, on logs simulated from random block-structured nets and on the public logs."""

import json
from datetime import datetime, timedelta
from random import Random

import pytest

from tests.cli.running import tpn, tpn_json
from tests.discovery.trees import random_tree
from tests.shared import SHARED, needs_shared
from tpnlang.discovery.tree_to_net import SINK, SOURCE, block_steps

EXACT = ("--noise", 0, "--coverage", 1)
LOGS = SHARED / "data/logs"


def random_run(random, steps):
    marking = {SOURCE}
    while marking != {SINK}:
        step = random.choice([step for step in steps if marking.issuperset(step.inputs)])
        marking = marking.difference(step.inputs).union(step.outputs)
        if step.role == "activity":
            yield step.subject.activity


def simulated_log(seed):
    """With ties; by turns with dates or numbers, with missing stamps, and with rows out of order."""
    random, rows = Random(seed), []
    steps = block_steps(random_tree(random, "abcdefgh"[: random.randint(2, 8)]))
    while len(rows) < 100:
        case, time = len(rows), 0
        for activity in list(random_run(random, steps)):
            time += random.choice([0, 1, random.randrange(5000)])
            stamp = time / 10 if seed % 2 else datetime(2026, 1, 1) + timedelta(minutes=time)
            rows.append(f"c{case},{activity},{'' if seed % 3 == 0 and random.random() < 0.2 else stamp}")
    if seed % 5 == 0:
        random.shuffle(rows)
    return "\n".join(["case,activity,time", *rows, ""])


def assert_sound(model):
    done = tpn("analyze", model, "--format", "json")
    report = json.loads(done.stdout)
    (net,) = report["nets"]
    assert (done.returncode, report["diagnostics"]) == (0, [])
    assert (net["complete"], net["bound"], net["deadlocks"], net["dead_transitions"]) == (True, 1, 0, [])


def assert_all_conform(model, *flags):
    status, report = tpn_json(model, "--summary", *flags)
    assert report["summary"]["conforming"] == report["summary"]["traces"] > 0
    assert status == 0
    assert [each for each in report["diagnostics"] if each["file"] == str(model)] == []


@pytest.mark.parametrize("seed", range(30))
def test_the_net_is_sound_and_every_case_conforms(seed, tmp_path):
    log, model = tmp_path / "log.csv", tmp_path / "model.tpn"
    log.write_text(simulated_log(seed))
    for flags in ((), EXACT):
        assert tpn("discover", log, "-o", model, *flags).returncode == 0
        assert tpn("fmt", "--check", model).returncode == 0
        assert_sound(model)
    for metric in ("delay", "stamp", "mixed"):
        assert_all_conform(model, "--metric", metric)


@needs_shared
@pytest.mark.parametrize(
    "log",
    [
        "pm4py_helpdesk.xes.gz",
        "apromore_Sepsis.xes.gz",
        "pm4py_roadtraffic100traces.xes",
        "pm4py_a12f0n05.xes.gz",
        "simod_LoanApp_simplified.csv.gz",
        "apromore_L1_missing_timestamps.xes",
    ],
)
def test_every_case_of_a_public_log_conforms(log, tmp_path):
    model = tmp_path / "model.tpn"
    assert tpn("discover", LOGS / log, "-o", model, *EXACT).returncode == 0
    assert_all_conform(model)
    assert_sound(model)
