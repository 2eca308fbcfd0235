import pytest

from tests.cli.running import tpn, tpn_json
from tests.shared import ROOT

ORDER = ROOT / "examples/order.tpn"


def test_a_seed_gives_the_same_runs():
    first, again, other = (tpn("simulate", ORDER, "--seed", seed).stdout for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("name", ["runs.tpn", "runs.csv", "runs.xes.gz"])
def test_clean_runs_conform(name, tmp_path):
    assert tpn("simulate", ORDER, "-n", 25, "-o", name, cwd=tmp_path).returncode == 0
    tpn("compile", ORDER, "-o", "net.tpn", cwd=tmp_path)
    status, report = tpn_json(
        *([name] if name.endswith(".tpn") else ["net.tpn", "--log", name]), cwd=tmp_path
    )
    assert (status, report["summary"]["conforming"]) == (0, 25)


def test_noise_shows(tmp_path):
    tpn("simulate", ORDER, "--stamp-noise", 0.5, "--label-noise", 0.2, "-o", "runs.tpn", cwd=tmp_path)
    status, report = tpn_json("runs.tpn", cwd=tmp_path)
    assert status == 1
    assert report["summary"]["edits"] > 0
    assert report["summary"]["time_cost"] > 0


def test_a_net_that_cannot_finish_is_reported(tmp_path):
    (tmp_path / "stuck.tpn").write_text("net N {\n initial i\n final o\n transition a: i -> p\n}\n")
    done = tpn("simulate", "stuck.tpn", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert "error[no-run-found]" in done.stderr


def test_a_chance_above_one_is_refused():
    done = tpn("simulate", ORDER, "--stamp-noise", 5)
    assert done.returncode == 2
    assert "from 0 to 1" in done.stderr
