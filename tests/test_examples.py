"""Each example compiles cleanly and shows what its comments say."""

import json
import subprocess
import sys

import pytest

from tests.shared import ROOT
from tpnlang.compiler.compile import compile_file
from tpnlang.syntax.formatter import format_text

EXAMPLES = ROOT / "examples"

# For each trace, its edits and its time cost in the net's unit.
COSTS = {
    "order.tpn": {"smooth": (0, 0), "slow_shipping": (0, 2), "quick": (0, 0.25), "monday": (0, 0)},
    "paper.tpn": {
        "valid": (0, 0),
        "one_typo": (0, 1),
        "rival": (0, 2),
        "by_stamp": (0, 4),
        "by_delay": (0, 3),
        "by_mixed": (0, 2),
    },
    "emergency_room.tpn": {
        "textbook": (0, 0),
        "waited_for_lab": (0, 40),
        "untidy_chart": (2, 0),
        "still_here": (0, 0),
    },
    "timeout.tpn": {"second_try": (0, 0), "stuck_timer": (0, 48), "impatient": (0, 40)},
    "road_fines.tpn": {
        "F101": (0, 0),
        "F102": (0, 0),
        "F103": (0, 118 - 90),
        "F104": (0, 0),
        "F105": (0, 97 - 90),
        "F106": (0, 71 - 60),
        "F107": (0, 0),
        "F108": (1, 0),
    },
}


@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("*.tpn")), ids=lambda file: file.name)
def test_an_example_is_tidy_and_has_no_warnings(file):
    text = file.read_text("utf-8")
    assert compile_file(str(file)).diagnostics == ()
    assert format_text(text) == text


@pytest.mark.parametrize("name", COSTS)
def test_an_example_costs_what_it_says(name):
    command = [sys.executable, "-m", "tpnlang", "check", EXAMPLES / name, "--format", "json"]
    result = subprocess.run(command, capture_output=True)
    assert result.returncode == 1, result.stderr
    traces = json.loads(result.stdout)["traces"]
    assert {trace["name"]: (trace["edits"], trace["time_cost"]) for trace in traces} == COSTS[name]
