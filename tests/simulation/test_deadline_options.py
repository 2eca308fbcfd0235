"""Simulated runs keep deadlines with every option."""

import csv
from random import Random

import pytest

from tests.cli.running import tpn, tpn_json
from tests.simulation.test_deadlines import BASE, CALENDAR, HEADERS

NIGHTS = 'calendar nights {\n  zone "Asia/Kolkata"\n  open mon-sat 20:00-02:00\n}\n'
CONDITIONS = (
    "last tier = gold",
    "tier != gold and sum > 2 and sum < 3",
    "tier = gold and last tier = lead",
    "last sum >= 1 and tier = gold, lead",
)


def random_deadline(random, name):
    starts, stops = (", ".join(random.sample("abcd", random.choice([0, 1, 1, 1, 2]))) for _ in range(2))
    upper = random.choice(["4h]", "12h)", "2d]"])
    bound = f"{random.choice(['[0', '[0', '(0', '[1h'])}, {upper}"
    pause, resume = random.sample("abcd", 2)
    options = [
        random.choice(["", f"pause {pause}", f"pause {pause} -> {resume}"]),
        random.choice(["", "", "clock shop", "clock nights", "clock elapsed", "clock wall"]),
        random.choice(["", "", "restart" if starts else ""]),
        random.choice(["", "", "end_of_day"]),
    ]
    if random.random() < 0.25:
        bound, options[0] = random.choice(["by due", 'by "promised on"']), ""
    when = f" when {random.choice(CONDITIONS)}" if random.random() < 0.4 else ""
    block = "".join(f"    {option}\n" for option in options if option)
    head = f"{random.choice(['', 'optional '])}deadline {name} {bound}: {starts} -> {stops}{when}"
    return f"  {head} {{\n{block}  }}\n" if block else f"  {head}\n"


def random_model(random):
    deadlines = "".join(random_deadline(random, f"d{n}") for n in range(random.randint(1, 2)))
    clock = random.choice(["", "", "  clock shop", "  clock wall"])
    return f"{CALENDAR}{NIGHTS}{BASE}{random.choice(HEADERS)}\n{clock}\n{deadlines}}}\n"


def simulate_and_check(folder, model, file="runs.csv", count=6, seed=0):
    """The summary of checking the simulated runs; None if no run was found."""
    (folder / "m.tpn").write_text(model)
    done = tpn("simulate", "m.tpn", "--net", "N", "-n", count, "--seed", seed, "-o", file, cwd=folder)
    if done.returncode:
        assert "kept every deadline" in done.stderr, model + done.stderr
        return None
    arguments = [file] if file.endswith(".tpn") else ["m.tpn", "--net", "N", "--log", file]
    _, report = tpn_json(*arguments, cwd=folder)
    assert report["summary"]["conforming"] == count, (model, report["diagnostics"])
    return report["summary"]


def test_clean_runs_conform_as_traces_and_as_logs(tmp_path):
    summaries = [
        simulate_and_check(tmp_path, random_model(Random(n)), f"runs.{('tpn', 'csv', 'xes')[n % 3]}", seed=n)
        for n in range(21)
    ]
    found = list(filter(None, summaries))
    assert len(found) > 14 and sum(d["met"] for each in found for d in each["deadlines"].values()) > 50


def chain(deadline, *intervals, settings="unit hours"):
    steps = "".join(f"transition t{n} {each}: p{n} -> p{n + 1}\n" for n, each in enumerate(intervals))
    ends = f"initial p0\nfinal p{len(intervals)}"
    return f"{CALENDAR}net N {{\n{settings}\n{ends}\n{steps}deadline d {deadline}\n}}\n"


@pytest.mark.parametrize(
    "model",
    [
        chain("[0, 2]: t0 -> t3 { pause t1 -> t2 }", "", "[1, 9]", "[50, 60]", "[1, 9]"),
        chain("[37, 37]: t0 -> t4 { pause t1 -> t2 }", "", "[0, 9]", "[50, 60]", "[0, 99]", "[0, 1]"),
        chain("[0, 1]: t0, t1 -> t2 { restart }", "", "[5, 6]", "[0, 9]"),
        chain("[0, 1]: t0 -> t1 { end_of_day }", "[0, 0]", "[22, 23]"),
        chain("[0, 1]: t0 -> t1 { clock shop }", "[0, 0]", "[55, 60]"),
        chain("[2, 2]: t0 -> t1 { clock shop }", "[0, 50]", ""),
        chain("[15, 20]: t0 -> t1 { clock elapsed }", "[0, 0]", "[1, 1]", settings="unit hours\nclock shop"),
        chain("by due: t0 -> t1", "[0, 5]", "[1, 9]", settings=""),
        chain("[0, 1]: t0 -> t1 { pause t0 }", "", "[5, 6]"),
    ],
    ids=range(9),
)
def test_a_deadline_that_only_its_option_lets_a_run_meet(tmp_path, model):
    assert simulate_and_check(tmp_path, model)["deadlines"]["d"]["met"] == 6


@pytest.mark.parametrize("when", CONDITIONS)
def test_conditions_hold_in_some_cases(tmp_path, when):
    summary = simulate_and_check(tmp_path, chain(f"[0, 1]: t0 -> t1 when {when}", "", ""), count=30)
    assert 5 < summary["deadlines"]["d"]["met"] < 30


def test_a_net_of_deadlines_alone_pauses(tmp_path):
    simulate_and_check(tmp_path, "net N {\ndeadline d [0, 4h]: a -> b { pause wait -> go }\n}\n", count=20)
    with (tmp_path / "runs.csv").open() as stream:
        assert {row["concept:name"] for row in csv.DictReader(stream)} == {"a", "b", "wait", "go"}


def test_finding_no_run_is_not_called_a_proof(tmp_path):
    (tmp_path / "m.tpn").write_text(chain("[0, 1]: t0 -> t1 { end_of_day }", "", "[50, 60]"))
    done = tpn("simulate", "m.tpn", cwd=tmp_path)
    assert done.returncode == 2 and "not exhaustive for `d`" in done.stderr
