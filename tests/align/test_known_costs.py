"""Nets and traces whose optimal costs are known."""

import json
from functools import cache
from pathlib import Path

import pytest

from tests import reference
from tpnlang.align.trace import align_trace
from tpnlang.compiler.compile import compile_file
from tpnlang.model.alignment import METRICS, AlignOptions

CASES = Path(__file__).parent / "cases"


@cache
def traces(family):
    return {source.trace.name: source for source in compile_file(str(CASES / f"{family}.tpn")).traces}


def aligned(family, name, options):
    source = traces(family)[name]
    alignment = align_trace(source.net.net, source.trace, options)
    reference.assert_sound(source.net.net, source.trace, options, alignment)
    assert alignment.optimal
    return alignment


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("family", sorted(path.stem for path in CASES.glob("*.json")))
def test_known_costs(family, metric):
    expected = json.loads((CASES / f"{family}.json").read_text())
    options = AlignOptions(metric, expected["edit_cost"])
    assert expected["traces"].keys() == traces(family).keys()
    for name, answers in expected["traces"].items():
        alignment = aligned(family, name, options)
        assert {key: getattr(alignment, key) for key in answers[metric]} == answers[metric], name


@pytest.mark.parametrize("metric", METRICS)
def test_two_edits_are_cheaper_than_hundreds_of_time(metric):
    alignment = aligned("paper", "tradeoff_weak_observed", AlignOptions(metric, edit_cost=10))
    assert (alignment.cost, alignment.edits) == (20, 2)


@pytest.mark.parametrize("metric", METRICS)
def test_the_event_that_broke_its_window_is_blamed(metric):
    moves = aligned("paper", "running_one_typo", AlignOptions(metric)).moves
    assert [(move.label, move.correction) for move in moves if move.correction] == [("b", -1)]


@pytest.mark.parametrize(
    ("family", "name", "metric", "engine"),
    [
        ("paper", "running_valid", "mixed", "replay"),
        ("paper", "flow_observed", "delay", "delay-clamp"),
        ("paper", "three_metrics_observed", "stamp", "stamp-chain"),
        ("paper", "three_metrics_observed", "mixed", "mixed-chain"),
        ("tree", "tree_0", "stamp", "stamp-tree"),
        ("paper", "join_midpoint", "stamp", "network-flow"),
        ("paper", "leftover_observed", "delay", "network-flow"),
        ("confusion", "confusion_11", "delay", "linear-programme"),
    ],
)
def test_the_result_names_its_engine(family, name, metric, engine):
    assert aligned(family, name, AlignOptions(metric)).engine == engine
