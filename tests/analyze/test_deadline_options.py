"""The analysis of a deadline with options is exact, or says that it does not know."""

import json
from dataclasses import replace
from math import inf
from random import Random

import pytest

from tests.analyze.naive import Naive, TooLarge
from tests.analyze.test_against_naive import NETS, check_deadline, random_net
from tests.cli.running import tpn, tpn_json
from tests.simulation.test_deadline_options import chain
from tpnlang.analysis.analyze import analyze
from tpnlang.analysis.limits import Limits


@pytest.mark.parametrize("semantics", ["strong", "weak"])
def test_restarts_and_pauses_agree_with_a_naive_exploration(semantics):
    restarted = exact_despite_pause = 0
    for seed in range(3 * NETS):
        random = Random(f"options {semantics} {seed}")
        net = random_net(random, semantics, "")
        pauses, resumes = random.choice([((), ()), ((), ()), ("x", ()), ("y", "z")])
        plain = replace(net.deadlines[0], starts=random.choice(["z", ("x", "z"), ("y", "z")]))
        deadline = replace(plain, restart=random.random() < 0.8, pauses=pauses, resumes=resumes)
        try:
            naive = Naive(net := replace(net, deadlines=(deadline,)), 1)
        except TooLarge:
            continue
        found = analyze(net, Limits(inf, work=1_000_000))
        if found.deadlines["d"].guarantee == "unknown":
            assert pauses and found.deadlines["d"].readings is None and not found.impossible_deadlines
            continue
        check_deadline(found, naive)
        restarted += naive.readings(deadline) != naive.readings(plain)
        exact_despite_pause += bool(pauses and found.deadlines["d"].readings)
    assert restarted >= 3 and exact_despite_pause >= 1


def analysed(folder, model):
    (folder / "m.tpn").write_text(model)
    (net,) = json.loads(tpn("analyze", "m.tpn", "--format", "json", cwd=folder).stdout)["nets"]
    return net, tpn("analyze", "m.tpn", cwd=folder)


@pytest.mark.parametrize(
    ("deadline", "reason"),
    [
        ("[0, 1]: t0 -> t2 { pause t1 }", "its clock may be paused"),
        ("[0, 1]: t1 -> t2 { pause t0 -> t3 }", "its clock may be paused"),
        ("[0, 1]: t0 -> t2 { clock shop }", "it counts on another clock"),
        ("[0, 99]: t0 -> t2 { clock wall }", "it counts on another clock"),
        ("[0, 1]: t0 -> t2 { end_of_day }", "it depends on the time of day"),
        ("by due: t0 -> t2", "each case has its own due date"),
        ("[0, 1]: t0 -> t2 when a = x and last a = y", "it depends on when a value changes"),
        ("[0, 6]: t0, t1 -> t2 when a = x { restart }", "it depends on when a value changes"),
    ],
)
def test_a_range_that_is_not_known_gives_no_warning(tmp_path, deadline, reason):
    net, done = analysed(tmp_path, chain(deadline, "[0, 1]", "[0, 1]", "[5, 6]", "[0, 1]"))
    assert (net["guarantees"], net["deadlines"], net["missed_by"]) == ({"d": "unknown"}, {"d": None}, {})
    assert done.returncode == 0 and f"not known: {reason}" in done.stdout
    assert "meets the deadline" not in tpn("check", "m.tpn", cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("deadline", "guarantee", "readings"),
    [
        ("[0, 6]: t0, t1 -> t2 when last a = x { restart }", "guaranteed", {"min": 5, "max": 6}),
        ("[0, 6]: t0 -> t2 { pause t3 }", "may-miss", {"min": 5, "max": 7}),
        ("[0, 6]: t0 -> t2 { clock elapsed }", "may-miss", {"min": 5, "max": 7}),
        ("[0, 1]: t0 -> t2 when n > 2 and n < 3 and last a != x", "impossible", {"min": 5, "max": 7}),
        ("[0, 1]: t0 -> t2 when n > 3 and n < 2", "unused", None),
    ],
)
def test_exact_ranges_and_their_example_runs(tmp_path, deadline, guarantee, readings):
    # The second deadline can judge only dated runs.
    deadline += "\ndeadline e [0, 99]: t0 -> t3 { end_of_day }"
    model = chain(deadline, "[0, 1]", "[0, 1]", "[5, 6]", "[0, 1]")
    net, _ = analysed(tmp_path, model)
    assert (net["guarantees"]["d"], net["deadlines"]["d"]) == (guarantee, readings)
    assert bool(net["missed_by"]) == (guarantee in ("may-miss", "impossible"))
    for run in net["missed_by"].values():
        (tmp_path / "m.tpn").write_text(model + run)
        totals = tpn_json("m.tpn", cwd=tmp_path)[1]["summary"]["deadlines"]
        assert (totals["d"]["late"], totals["e"]["met"]) == (1, 1)
