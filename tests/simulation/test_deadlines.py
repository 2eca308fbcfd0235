"""Runs without noise conform, whatever a net's deadlines and calendar."""

from datetime import datetime
from random import Random

import pytest

from tests.cli.running import tpn, tpn_json

CALENDAR = """\
calendar shop {
  zone "America/New_York"
  open mon-fri 09:00-12:00, 13:00-17:00
  closed 2026-01-05
}
"""
BASE = """\
net Base {
  unit hours
  initial new
  final done
  transition a [0, 3]: new -> left, right
  transition b [1, 9]: left -> checked
  transition again "a" [0, 4]: checked -> left
  silent skip [0, 2]: right -> paid
  transition c (0, 6): right -> paid
  transition d [0, 20]: checked, paid -> done
}
"""
HEADERS = ("net N extends Base {", "net N extends Base {\n  semantics weak", "net N {\n  unit hours")


def random_deadline(random, name):
    starts, stops = (", ".join(random.sample("abcd", random.choice([0, 1, 1, 1, 2]))) for _ in range(2))
    lower = random.choice([0, 0, 1, 3])
    upper = random.choice([f"{lower + 2}]", f"{lower + 12})", "3d]", "inf)"])
    when = random.choice(["", "", ' when tier = gold, "a b"', " when tier != gold", " when sum > 2.5"])
    optional = random.choice(["", "optional "])
    return f"  {optional}deadline {name} {random.choice('[(')}{lower}, {upper}: {starts} -> {stops}{when}\n"


def random_model(random):
    deadlines = "".join(random_deadline(random, f"d{n}") for n in range(random.randint(1, 3)))
    return f"{CALENDAR}{BASE}{random.choice(HEADERS)}\n{random.choice(['', '  clock shop'])}\n{deadlines}}}\n"


def test_clean_runs_conform_as_traces_and_as_logs(tmp_path):
    simulated = met = 0
    for seed in range(45):
        (tmp_path / "m.tpn").write_text(model := random_model(Random(seed)))
        file = ("runs.tpn", "runs.csv", "runs.xes")[seed % 3]
        done = tpn("simulate", "m.tpn", "--net", "N", "-n", 4, "--seed", seed, "-o", file, cwd=tmp_path)
        if done.returncode:
            assert "kept every deadline" in done.stderr, model
            continue
        _, report = tpn_json(
            *([file] if seed % 3 == 0 else ["m.tpn", "--net", "N", "--log", file]), cwd=tmp_path
        )
        assert report["summary"]["conforming"] == 4, model
        simulated += 1
        met += sum(totals["met"] for totals in report["summary"]["deadlines"].values())
    assert simulated > 30 and met > 100


@pytest.mark.parametrize("form", ["traces", "csv"])
def test_stamps_lie_in_opening_hours(tmp_path, form):
    (tmp_path / "m.tpn").write_text(f"{CALENDAR}net N {{\n  clock shop\n  deadline d [0, 2d]: a -> b\n}}\n")
    words = tpn("simulate", "m.tpn", "-n", 40, "--to", form, cwd=tmp_path).stdout.replace(",", " ").split()
    stamps = [datetime.fromisoformat(word) for word in words if word.startswith("2026")]
    assert len(stamps) >= 80 and {str(stamp.tzinfo) for stamp in stamps} == {"UTC-05:00"}
    assert all(s.weekday() < 5 and s.day != 5 and s.hour in (9, 10, 11, 13, 14, 15, 16) for s in stamps)


def test_a_deadline_that_only_the_fastest_run_meets(tmp_path):
    steps = "".join(f"  transition t{n} [1, 50]: p{n} -> p{n + 1}\n" for n in range(9))
    net = f"net N {{\n  initial p0\n  final p9\n{steps}  deadline d [0, %d]: t0 -> t8\n}}\n"
    (tmp_path / "tight.tpn").write_text(net % 8)
    assert tpn("simulate", "tight.tpn", "-o", "runs.tpn", cwd=tmp_path).returncode == 0
    assert tpn_json("runs.tpn", cwd=tmp_path)[0] == 0
    (tmp_path / "never.tpn").write_text(net % 7)
    done = tpn("simulate", "never.tpn", cwd=tmp_path)
    assert done.returncode == 2 and "reached its final marking and kept every deadline" in done.stderr


def test_runs_that_need_looking_ahead_are_found_and_differ(tmp_path):
    (tmp_path / "m.tpn").write_text("""net N {
      initial i
      final o
      transition a [0, 100]: i -> p
      transition b [0, 100]: p -> q
      transition c [0, 100]: q -> r
      transition d [0, 1]: r -> o
      deadline first [37, 37]: a -> d
      deadline second [13, 13]: b -> d
    }""")
    assert tpn("simulate", "m.tpn", "-n", "10", "-o", "runs.tpn", cwd=tmp_path).returncode == 0
    status, report = tpn_json("runs.tpn", cwd=tmp_path)
    assert (status, report["summary"]["conforming"]) == (0, 10)
    assert len({trace["events"][0]["observed"] for trace in report["traces"]}) > 3
