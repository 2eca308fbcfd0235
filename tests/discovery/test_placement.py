"""No activity stands where most of its events are unexpected."""

from random import Random

import pytest

from tests.cli.running import tpn, tpn_json
from tests.shared import SHARED, needs_shared
from tpnlang import load_file


def placed_and_unexpected(log, folder, *flags):
    """The activities of the discovered net, and how many events of each `tpn check` calls unexpected."""
    model = folder / "model.tpn"
    assert tpn("discover", log, "-o", model, *flags).returncode == 0
    (compiled,) = load_file(model).nets.values()
    _, report = tpn_json(model, "--summary")
    activities = report["logs"][0]["activities"]
    return set(compiled.net.labels), {name: counts["unexpected"] for name, counts in activities.items()}


@pytest.mark.parametrize("noise", [0.2, 0.5, 0.9])
@pytest.mark.parametrize("seed", range(8))
def test_most_events_of_each_placed_activity_fit(seed, noise, tmp_path):
    random = Random(seed)
    variants = ["".join(random.choices("abcdef", k=random.randint(1, 7))) for _ in range(5)]
    traces = random.choices(variants, [16, 8, 4, 2, 1], k=60)
    rows = [
        f"c{case},{activity},{at}" for case, trace in enumerate(traces) for at, activity in enumerate(trace)
    ]
    (log := tmp_path / "log.csv").write_text("\n".join(["case,activity,time", *rows]), encoding="utf-8")
    placed, unexpected = placed_and_unexpected(log, tmp_path, "--noise", noise, "--coverage", 1)
    assert placed
    assert [each for each in placed if 2 * unexpected[each] > "".join(traces).count(each)] == []


@needs_shared
def test_the_approval_of_a_declaration_follows_its_submission(tmp_path):
    placed, unexpected = placed_and_unexpected(SHARED / "data/logs/bpic2020_international.xes.gz", tmp_path)
    assert "Declaration APPROVED by PRE_APPROVER" in placed
    assert unexpected["Declaration APPROVED by PRE_APPROVER"] < 612 / 5
