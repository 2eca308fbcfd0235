"""`tpn precision` and the same in the API: known answers, special cases, advice and endings."""

import json
import os
import pty
import signal
import subprocess
from fractions import Fraction
from pathlib import Path
from random import Random

import pytest

import tpnlang
from tests.cli.running import COMMAND, tpn
from tests.shared import SHARED, needs_shared
from tpnlang.precision.loose_bounds import loose_bound_notes

CASES = Path(__file__).parent / "cases"
TWO_STEPS = "net N {\n initial p\n final r\n transition a %s: p -> q\n transition b %s: q -> r\n%s}\n"


def traces(*cases, net="N"):
    return "".join(
        f"trace c{n} of {net} {{\n" + "".join(f" {line}\n" for line in case.split(";")) + "}\n"
        for n, case in enumerate(cases)
    )


def measured(text, metric="delay", **options):
    return tpnlang.measure_precision(tpnlang.check_text(text, metric=metric), metric=metric, **options)


def net_of(text, metric="delay", **options):
    report = measured(text, metric, **options)
    assert not report.exit_status, report.diagnostics
    return report.nets[0]


def as_json(*arguments):
    done = tpn("precision", *arguments, "--format", "json")
    return done.returncode, json.loads(done.stdout)


def hard_fork():
    """Thirty parallel steps under stamp, which no budget of a test proves."""
    random, branches = Random(1), range(30)
    starts, ends = (", ".join(f"{side}{n}" for n in branches) for side in "pq")
    steps = "".join(f" transition t{n} [0, 9]: p{n} -> q{n}\n" for n in branches)
    steps += f" transition split [0, 9]: i -> {starts}\n transition join [0, 9]: {ends} ->\n"
    net = f"net N {{\n initial i\n{steps}}}\n"
    cases = []
    for _ in range(40):
        first = random.randint(0, 9)
        times = sorted((first + random.randint(0, 9), n) for n in branches)
        cases.append(
            ";".join([f"split @ {first}", *(f"t{n} @ {t}" for t, n in times), f"join @ {times[-1][0]}"])
        )
    return net + traces(*cases)


@pytest.mark.parametrize("metric", ["stamp", "delay"])
def test_known_optima(metric):
    expected = json.loads((CASES / "nets.json").read_text())
    status, report = as_json(CASES / "nets.tpn", "--metric", metric)
    assert status == 0 and [net["name"] for net in report["nets"]] == list(expected)
    for net in report["nets"]:
        proven = {" ".join(sorted(p["labels"])): p["distance"] for p in net["processes"] if p["optimal"]}
        assert proven == pytest.approx(expected[net["name"]][metric])
        assert net["precision"] == pytest.approx(expected[net["name"]]["precision"], abs=1e-6)


@needs_shared
@pytest.mark.parametrize(("metric", "distance"), [("stamp", "37172.57"), ("delay", "6077.41")])
def test_the_published_chain_is_proven(metric, distance):
    report = tpnlang.precision_file(SHARED / "data/precision/chain.tpn", metric=metric, budget=120)
    (found,) = report.nets[0].processes
    assert found.optimal and found.distance == found.upper_bound == Fraction(distance)


@needs_shared
def test_the_running_example_has_the_precision_that_pm4py_gives():
    net, log = SHARED / "data/nets/pm4py_running-example.pnml", SHARED / "data/logs/pm4py_running-example.xes"
    assert round(as_json(net, "--log", log)[1]["nets"][0]["precision"], 4) == 0.7531


def test_timed_precision_weighs_each_distance_against_its_span():
    found = net_of(TWO_STEPS % ("[0, 10]", "[0, 10]", "") + traces("a @ 2;b @ 5"))
    (process,) = found.processes
    assert (process.distance, process.span, process.nearest) == (15, 20, "c0")
    assert process.events == [("a", 10), ("b", 20)] and found.timed_precision == Fraction(1, 4)


def test_a_flow_with_no_upper_bound_is_held_to_the_longest_seen():
    found = net_of(TWO_STEPS % ("[1, 1]", "", "") + traces("a @ 1;b @ 1", "a @ 1;b @ 8"))
    assert [step.name for step in found.held] == ["b"]
    assert found.processes[0].events == [("a", 1), ("b", Fraction(9, 2))]


@pytest.mark.parametrize("metric", ["stamp", "delay"])
def test_dated_cases_count_from_their_first_event(metric):
    cases = traces("a @ 2026-01-01T00:00;b @ 2026-01-01T01:00", "a @ 2026-06-01T09:00;b @ 2026-06-01T11:00")
    found = net_of(TWO_STEPS % ("[0, 100]", "[0, 5]", " unit h\n") + cases, metric)
    assert found.processes[0].events == [("a", 0), ("b", 5)] and found.processes[0].distance == 3
    assert [bound.owner.name for bound in found.loose_bounds] == ["b"]


def test_either_of_two_concurrent_events_may_be_the_first():
    net = "net N {\n unit h\n initial p, q\n transition a [0, 6]: p ->\n transition b [0, 4]: q ->\n}\n"
    found = net_of(net + traces("a @ 2026-01-01T00:00;b @ 2026-01-01T01:00"))
    assert found.processes[0].events == [("b", 0), ("a", 6)] and found.processes[0].optimal


def test_an_anti_alignment_keeps_deadlines_and_pauses():
    net = TWO_STEPS % (
        "[0, 10]",
        "[0, 10]",
        " deadline d [0, 4]: a -> b\n deadline e [0, 1]: a -> b when k = v\n",
    )
    found = net_of(net + traces("a @ 0;b @ 0"))
    assert found.processes[0].events == [("a", 10), ("b", 14)] and "`e`" in found.notes[0]
    chain = "".join(f" transition {t} [0, 10]: p{n} -> p{n + 1}\n" for n, t in enumerate("abcd"))
    paused = f"net N {{\n initial p0\n{chain} deadline d [0, 3]: a -> d {{\n pause b -> c\n }}\n}}\n"
    (process,) = net_of(paused + traces("a @ 0;b @ 0;c @ 0;d @ 0")).processes
    assert process.optimal and process.distance == 23


def test_running_and_unstamped_cases_count_only_for_the_labels():
    text = TWO_STEPS % ("[0, 4]", "[0, 4]", " transition c: q -> r\n") + traces("a @ ?;c @ ?")
    found = net_of(text + "partial trace r of N {\n a @ 1\n b @ 2\n}\n")
    assert (found.precision, found.processes, found.timed_precision, len(found.notes)) == (1, (), None, 2)


def test_a_step_that_only_an_alignment_inserted_never_happened():
    found = net_of(TWO_STEPS % ("", "", " silent skip: p -> p\n") + traces("a @ 1"))
    assert [step.name for step in found.unused_steps] == ["b", "skip"]


def test_traces_and_logs_of_a_net_are_measured_together(tmp_path):
    (tmp_path / "log.csv").write_text("case,activity,time\n1,a,0.5\n1,b,0.5\n2,a,0.5\n2,b,0.5\n")
    text = TWO_STEPS % ("[0.5, 0.5]", "[0, 4]", "") + traces("a @ 0.5;b @ 4.25") + 'log "log.csv" of N\n'
    (tmp_path / "m.tpn").write_text(text)
    (process,) = as_json(tmp_path / "m.tpn")[1]["nets"][0]["processes"]
    assert (process["cases"], process["distance"], process["span"]) == (3, 1.875, 4)


def notes_of(report):
    return list(loose_bound_notes(report.nets[0], report.check.texts, report.check.nets))


def tightened(text):
    report = measured(text)
    fixes = [fix for note in notes_of(report) for fix in note.fixes]
    return tpnlang.apply_edits(text, [edit for fix in fixes for edit in fix.edits])


def test_tightening_keeps_every_case_and_the_rivals_of_a_step():
    more = ' transition c "C: late": q -> r\n deadline d (0, 900): a -> b\n'
    cases = traces("a @ 1.1;b @ 2", 'a @ 1;"C: late" @ 8')
    text = tightened(TWO_STEPS % ("[0.5, 100)", "[0, 100]", more) + cases)
    written = ("a [0.5, 1.2]:", "b [0, 7]:", 'c "C: late" [0, 7]:', "d (0, 0.9]:")
    assert all(each in text for each in written), text
    assert [each.alignment.time_cost for each in tpnlang.check_text(text).traces] == [0, 0]
    assert not net_of(text).loose_bounds


def test_an_extension_is_tightened_and_its_base_is_not():
    base = TWO_STEPS % ("[1h, 100h]", "[0, 2h]", "")
    text = tightened(base + "net M extends N { # Ours.\n}\n" + traces("a @ 3h;b @ 5h", net="M"))
    assert text.startswith(base + "net M extends N { # Ours.\n  interval a [3600, 3h]\n}")


def test_a_search_that_is_cut_short_says_so(tmp_path):
    (tmp_path / "m.tpn").write_text(hard_fork())
    (net,) = as_json(tmp_path / "m.tpn", "--metric", "stamp", "--budget", "0")[1]["nets"]
    (process,) = net["processes"]
    assert not process["optimal"] and 0 < process["distance"] < process["upper_bound"] <= process["span"]
    assert net["least_timed_precision"] < net["timed_precision"]
    assert "Not proven" in tpn("precision", tmp_path / "m.tpn", "--metric", "stamp", "--budget", "0").stdout


def test_a_terminal_shows_progress_until_ctrl_c(tmp_path):
    (tmp_path / "m.tpn").write_text(hard_fork())
    ours, theirs = pty.openpty()
    command = [*COMMAND, "precision", tmp_path / "m.tpn", "--metric", "stamp", "--budget", "inf"]
    with subprocess.Popen(command, stderr=theirs) as process:
        os.close(theirs)
        while b"of the upper bound" not in os.read(ours, 4096):
            pass
        process.send_signal(signal.SIGINT)
    os.close(ours)
    assert process.returncode == 130


@pytest.mark.parametrize(
    ("more", "words"), [("", "it has no cases"), (traces("a @ 1"), "none of its 1 case could be aligned")]
)
def test_a_net_needs_an_aligned_case(tmp_path, more, words):
    (tmp_path / "m.tpn").write_text("net N {\n initial p\n final q, q2\n transition a: p -> q\n}\n" + more)
    status, report = as_json(tmp_path / "m.tpn")
    assert status == 2 and not report["nets"] and words in report["diagnostics"][-1]["message"]


CONCURRENT = """net N {
  initial p, q
  transition a [0, 10]: p ->
  transition b [0, 10]: q ->
  %s d [0, 2]: a -> b
}
"""


@pytest.mark.parametrize(("kind", "distance"), [("optional deadline", 10), ("deadline", 8)])
def test_concurrent_events_may_pair_otherwise_than_in_any_case(kind, distance):
    (process,) = net_of(CONCURRENT % kind + traces("a @ 4;b @ 4", "a @ 6;b @ 6")).processes
    assert process.optimal and process.distance == distance


def test_a_process_that_cannot_keep_a_deadline_is_left_out():
    found = net_of(TWO_STEPS % ("[0, 9]", "[5, 9]", " deadline d [0, 1]: a -> b\n") + traces("a @ 1;b @ 7"))
    assert found.timed_precision is None and "no timing" in found.notes[0] and not found.unused_steps


@pytest.mark.parametrize("semantics", ["strong", "weak"])
def test_tightening_leaves_no_running_case_overdue(tmp_path, semantics):
    net = TWO_STEPS % ("[0, 1]", "[0, 900]", f" semantics {semantics}\n")
    running = "partial trace r of N {\n a @ 1\n now 60\n}\n"
    assert "b [0, 60]" in tightened(net + traces("a @ 1;b @ 2") + running)
    (tmp_path / "log.csv").write_text("case,activity,time\n1,a,1\n1,b,2\n2,a,1\n")
    (tmp_path / "m.tpn").write_text(net)
    report = as_json(
        tmp_path / "m.tpn", "--log", tmp_path / "log.csv", "--unfinished", "running", "--now", "60"
    )
    assert [each["longest"] for each in report[1]["nets"][0]["loose_bounds"]] == [59]


def test_a_pasted_anti_alignment_is_no_case():
    text = TWO_STEPS % ("[0, 100]", "[0, 4]", "") + traces("a @ 1;b @ 2", "a @ 2;b @ 4")
    before, after = net_of(text), net_of(text + "trace never_seen of N {\n a @ 100\n b @ 104\n}\n")
    assert (after.cases, after.timed_precision) == (2, before.timed_precision)
    assert after.notes == ("left out, as an anti-alignment is no case: `never_seen`",)


@pytest.mark.parametrize("in_log", [False, True])
def test_tightening_a_deadline_keeps_a_case_whose_start_has_no_stamp(tmp_path, in_log):
    steps = " transition c: r -> s\n deadline d [0, 300]: a -> c\n"
    text = (TWO_STEPS % ("[0, 2]", "[0, 30]", steps)).replace("final r", "final s")
    log = tmp_path / "l.csv"
    log.write_text("case,activity,time\n0,a,1\n0,b,2\n0,c,3\n1,a,\n1,b,20\n1,c,40\n")
    text += f'log "{log.as_posix()}" of N\n' if in_log else traces("a @ 1;b @ 2;c @ 3", "a @ ?;b @ 20;c @ 40")
    text = tightened(text)
    assert "d [0, 300]" not in text and tpnlang.check_text(text).exit_status == 0


def test_a_fix_names_the_nets_that_extend_this_one():
    text = TWO_STEPS % ("[0, 100]", "[0, 2]", "") + "net X extends N {\n}\n" + traces("a @ 1;b @ 3")
    ((fix,),) = (note.fixes for note in notes_of(measured(text)))
    assert fix.title == "Tighten `a` to 1, also in `X`, whose cases may then be late"


def test_an_interval_that_two_transitions_share_has_no_fix():
    text = TWO_STEPS % ('"x"', '"x"', " interval x [0, 500]\n") + traces("x @ 2;x @ 100")
    assert [note.fixes for note in notes_of(measured(text))] == [(), ()]


def test_an_anti_alignment_names_the_deadlines_that_it_may_miss(tmp_path):
    (tmp_path / "m.tpn").write_text("net N {\n deadline d [0, 100]: a -> b\n}\n" + traces("b @ 2;a @ 9"))
    assert "# It may miss `d`." in tpn("precision", tmp_path / "m.tpn").stdout
