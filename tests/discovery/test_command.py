import csv
from fractions import Fraction
from pathlib import Path

import pytest

from tests.cli.running import tpn, tpn_json, tpn_process
from tests.shared import ROOT
from tpnlang import load_file
from tpnlang.model.round_amounts import round_up

EXACT = ("--noise", 0, "--coverage", 1)
MODEL = """\
net Desk {
  initial new
  final done
  transition opening "open" [1, 2]: new -> waiting
  silent route [5, 9]: waiting -> routed
  transition close [3, 4]: routed -> done
  transition drop: routed -> done
}
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_log(file, *cases, header=("case", "activity", "time")):
    """Each case is a list of pairs of an activity and a time."""
    rows = [(f"{file}{number}", *event) for number, case in enumerate(cases) for event in case]
    with Path(file).open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([header, *rows])


def desk_log(file="log.csv", minutes=range(1, 21)):
    write_log(file, *([("open", "2026-03-02T09:00"), ("close", f"2026-03-02T09:{m:02}")] for m in minutes))


def discovered(*arguments, output="m.tpn"):
    done = tpn("discover", *arguments, "-o", output)
    assert done.returncode == 0, done.stderr
    assert tpn("fmt", "--check", output).returncode == 0
    (compiled,) = load_file(output).nets.values()
    return compiled.net


def upper_seconds(net):
    return {t.name: t.interval.upper and t.interval.upper * net.seconds_per_unit for t in net.transitions}


def conforming(*arguments):
    summary = tpn_json(*arguments)[1]["summary"]
    return summary["conforming"], summary["traces"]


@pytest.mark.parametrize(("coverage", "minutes"), [(0.05, 1), (0.5, 10), (0.51, 15), (0.75, 15), (1, 20)])
def test_a_bound_is_the_least_round_duration_with_the_coverage(coverage, minutes):
    desk_log()
    assert upper_seconds(discovered("log.csv", "--coverage", coverage)) == {
        "open": None,
        "close": minutes * 60,
    }
    assert conforming("m.tpn") == (minutes, 20)


@pytest.mark.parametrize(
    ("value", "suffixes", "expected"),
    [
        ("0.0101", [], "0.012"),
        (91, [], 100),
        (100, [], 100),
        (366 * 86400, ["d"], 400),
        (21 * 3600, ["h"], 25),
    ],
)
def test_rounding_beyond_the_listed_durations(value, suffixes, expected):
    assert round_up(Fraction(value), suffixes).number == Fraction(expected)


def test_the_coverage_holds_among_the_cases_that_fit():
    write_log("log.csv", *[[("open", 0), ("close", 1), ("stray", 2)]] * 3, [("open", 0), ("close", 8)])
    Path("given.tpn").write_text(MODEL)
    assert upper_seconds(discovered("log.csv", "--from", "given.tpn", "--coverage", 0.5))["close"] == 8


def test_a_flow_counts_from_enabling_and_not_from_the_event_before():
    write_log("log.csv", *([("a", 1), (x, 2), (y, 11), ("d", 14)] for x, y in ("bc", "cb")))
    assert upper_seconds(discovered("log.csv")) == {"a": 1, "b": 10, "c": 10, "d": 3}


def test_a_parallel_branch_counts_from_the_first_event_of_the_case():
    days = [("b", 1), ("a", 20), ("a", 21)], [("a", 1), ("a", 2), ("b", 3)]
    write_log("log.csv", *([(activity, f"2026-01-{day:02}") for activity, day in case] for case in days))
    discovered("log.csv", *EXACT)
    assert conforming("m.tpn") == (2, 2)


def test_a_log_with_no_times_gives_an_untimed_net():
    write_log("log.csv", [("a",), ("b",)], header=("case", "activity"))
    assert (
        "The log has no times, so the net is untimed." in tpn("discover", "log.csv", "--time", "none").stdout
    )
    assert upper_seconds(discovered("log.csv", "--time", "none")) == {"a": None, "b": None}
    assert conforming("m.tpn") == (1, 1)


def test_time_that_runs_backwards_in_recorded_order_is_told():
    write_log("log.csv", [("a", 5), ("b", 3)], [("a", 1), ("b", 2)])
    assert "Time runs backwards in 1 case" in tpn("discover", "log.csv", "--order", "recorded", *EXACT).stdout


def test_names_of_any_spelling_survive():
    names = [
        "start",
        "end",
        "source",
        "a b",
        "a_b",
        "A-B",
        "after_a_b",
        'say "hi" # \\',
        "受付",
        "🙂",
        "7",
        "x" * 99,
    ]
    events = [(name, time) for time, name in enumerate(names)]
    write_log("1 é#.csv", events, events[::2], events + events)
    net = discovered("1 é#.csv", *EXACT)
    assert sorted(net.labels) == sorted(names)
    assert set(net.places).isdisjoint(t.name for t in net.transitions)
    assert conforming("m.tpn") == (3, 3)


def test_the_log_block_repeats_the_options_and_works_from_the_output_folder(tmp_path):
    for file in ("jan.csv", "feb.csv"):
        events = [("a", "01.02.2026"), ("x, y", "02.02.2026"), ("b", "03.02.2026"), ("c", "04.02.2026")]
        write_log(file, events, header=("k", "what", "at"))
    (tmp_path / "models").mkdir()
    flags = ["--case", "k", "--activity", "what", "--time", "at", "--dates", "%d.%m.%Y", "--zone", "+01:00"]
    flags += ["--ignore", "x, y", "--rename", "b,c=B C", "--ties", "recorded"]
    net = discovered("jan.csv", "feb.csv", *flags, *EXACT, output="models/m.tpn")
    assert net.labels == ("a", "B C")
    assert 'log "../jan.csv", "../feb.csv" of Jan {' in (tmp_path / "models/m.tpn").read_text()
    assert conforming("models/m.tpn") == (2, 2)


def test_the_text_does_not_depend_on_the_hash_seed():
    traces = ["abcdefg", "badcgfe", "acegbdf", "abcdefg", "gxa", "abab", "cdcdey"]
    write_log("log.csv", *([(a * 2, time) for time, a in enumerate(trace)] for trace in traces))
    (text,) = {tpn_process("discover", "log.csv", PYTHONHASHSEED=seed).stdout for seed in "123"}
    assert "transition aa" in text


@pytest.mark.parametrize("form", ["tpn", "pnml", "net"])
def test_from_keeps_the_structure_and_replaces_the_times(form, tmp_path):
    desk_log()
    (tmp_path / "source.tpn").write_text(MODEL)
    given = f"given.{form}"
    assert tpn("compile", "source.tpn", "-o", given).returncode == 0
    (before,) = load_file(given).nets.values()
    net = discovered("log.csv", "--from", given, "--coverage", 1)
    assert [t._replace(interval=None) for t in net.transitions] == [
        t._replace(interval=None) for t in before.net.transitions
    ]
    assert upper_seconds(net) == {"opening": None, "route": 0, "close": 1200, "drop": None}
    assert "was [3, 4]" in (tmp_path / "m.tpn").read_text()
    assert conforming("m.tpn") == (20, 20)


def test_from_keeps_the_calendar_and_the_deadlines(tmp_path):
    write_log("log.csv", [("open", "2026-03-06T16:00Z"), ("close", "2026-03-09T10:00Z")])
    calendar = 'calendar office {\n zone "UTC"\n open mon-fri 09:00-17:00\n}\n'
    more = "unit hours\n clock office\n deadline quick [0, 1h]: open -> close\n}"
    (tmp_path / "given.tpn").write_text(calendar + MODEL.replace("}", more))
    net = discovered("log.csv", "--from", "given.tpn")
    assert upper_seconds(net)["close"] == 2 * 3600
    assert [deadline.name for deadline in net.deadlines] == ["quick"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "absent.csv"),
        (["empty.csv"], "empty.csv"),
        (["header.csv"], "header.csv"),
        (["eventless.xes"], "hold no events"),
        (["given.tpn"], "not an event log"),
        (["log.csv", "-o", "log.csv"], "would overwrite an input"),
        (["log.csv", "--from", "given.tpn", "-o", "given.tpn"], "would overwrite an input"),
        (["log.csv", "-o", "m.pnml"], "writes no `.pnml` files"),
        (["log.csv", "--noise", "1.1"], "from 0 to 1"),
        (["log.csv", "--coverage", "0"], "above 0"),
        (["log.csv", "--net", "Desk"], "--from"),
        (["log.csv", "--from", ROOT / "examples/order.tpn"], "no transition for any activity"),
        (["log.csv", "--from", "stuck.tpn"], "final marking"),
    ],
)
def test_a_wrong_call_is_refused_and_changes_no_file(arguments, message, tmp_path):
    desk_log()
    write_log("header.csv")
    (tmp_path / "empty.csv").touch()
    (tmp_path / "eventless.xes").write_text("<log><trace/></log>")
    (tmp_path / "given.tpn").write_text(MODEL)
    (tmp_path / "stuck.tpn").write_text(MODEL.replace("final done", "final done, new"))
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    done = tpn("discover", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
