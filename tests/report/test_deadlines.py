"""Deadlines, running cases and caveats, as a user of `tpn check` meets them."""

import csv
import json

import pytest

import tpnlang
from tests.cli.running import tpn, tpn_json

PROMISE = "net Desk {\n  unit hours\n  deadline reply [0, 2h]: Open -> Answer\n}\n"
TICKETS = """case,activity,time,priority
a,Open,2026-03-02 09:00,High
a,Answer,2026-03-02 10:00,High
b,Open,2026-03-02 09:00,High
b,Answer,2026-03-02 14:30,High
c,Open,2026-03-02 09:00,Low
d,Open,2026-03-02 14:00,
"""
REVIEW = """net M {
  unit hours
  initial new
  final done
  transition open: new -> a
  transition review [0, 4]: a -> b
  transition close [0, 24]: b -> done
}
"""
HEAD = "case,activity,time\n"
CHECK = ("m.tpn", "--log", "l.csv")


@pytest.fixture
def files(tmp_path):
    def write(net=PROMISE, log=TICKETS):
        (tmp_path / "m.tpn").write_text(net)
        (tmp_path / "l.csv").write_text(log)
        return tmp_path

    return write


def counts(started, excess=0, **verdicts):
    none = dict.fromkeys(("met", "late", "early", "unknown", "unmet", "overdue", "open"), 0)
    return {"started": started, **none, **verdicts, "excess": excess}


def lines_of(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def codes_of(report):
    return [each["code"] for each in report["diagnostics"]]


def test_a_table_and_a_promise_give_the_share_met_and_the_cases_that_missed(files):
    done = tpn("check", *CHECK, cwd=files())
    lines = lines_of(done.stdout)
    assert done.returncode == 1 and lines[1].startswith("1 of 4 cases conform (25.0 %), 3 missed deadlines")
    assert "--finished-by" in lines[2]
    assert {"reply 25.0 % 4 1 1 2 3 h 30 min 3 h 30 min", "b late 3 h 30 min", "c unmet -"} <= set(lines)


def test_a_report_in_a_file_leaves_its_answer_in_the_terminal(files):
    done = tpn("check", *CHECK, "--finished-by", "Answer", "-o", "r.html", cwd=files())
    answer = "l.csv: 2 of 4 cases conform (50.0 %), 2 missed deadlines, 1 overdue, 1 waiting"
    assert (done.stdout, done.stderr.splitlines()) == ("", [answer, "wrote r.html"])


def test_json_has_the_totals_and_the_verdicts_of_each_case(files):
    _, report = tpn_json(*CHECK, "--by", "priority", cwd=files())
    assert report["summary"]["deadlines"] == {"reply": counts(4, 3.5, met=1, late=1, unmet=2)}
    by = report["summary"]["by"]["priority"]
    assert {value: own["traces"] for value, own in by.items()} == {"High": 2, "": 1, "Low": 1}
    assert by["High"]["deadlines"] == {"reply": counts(2, 3.5, met=1, late=1)}
    times = {"started": "2026-03-02T09:00:00", "due": "2026-03-02T11:00:00"}
    assert report["traces"][1]["deadlines"] == [
        {
            "deadline": "reply",
            "verdict": "late",
            "start": 0,
            "stop": 1,
            "reading": 5.5,
            "excess": 3.5,
            **times,
        }
    ]
    assert codes_of(report) == ["unfinished-cases", "late-event", "unmet-deadline", "unmet-deadline"]


def test_csv_and_sarif_carry_the_breakdown_and_the_caveats(files):
    call = ("check", *CHECK, "--by", "priority", "--format")
    done = tpn(*call, "csv", cwd=(folder := files()))
    rows = [
        (r["case"], r["verdict"], r["excess"], r["priority"])
        for r in csv.DictReader(done.stdout.splitlines())
    ]
    assert rows == [("b", "late", "3.5", "High"), ("c", "unmet", "", "Low"), ("d", "unmet", "", "")]
    assert "High 2 1 50.0 % 50.0 %" in lines_of(done.stderr) and "l.csv: Caveat: 2 cases lack" in done.stderr
    high, *_ = csv.DictReader(tpn(*call, "csv", "--summary", cwd=folder).stdout.splitlines())
    assert [high[key] for key in ("value", "cases", "deadline", "late")] == ["High", "2", "reply", "1"]
    (run,) = json.loads(tpn(*call, "sarif", cwd=folder).stdout)["runs"]
    assert run["properties"]["summary"]["by"]["priority"]["Low"]["conforming"] == 0
    assert run["invocations"][0]["toolExecutionNotifications"][0]["descriptor"] == {"id": "unfinished_cases"}


@pytest.mark.parametrize(
    ("rest", "flags", "code", "hint"),
    [
        ("Answer when priorty = High", (), "unknown-attribute", "did you mean `priority`?"),
        ("Answer", ("--by", "priorty"), "unknown-attribute", "did you mean `priority`?"),
        ("Answer when priority = high", (), "unseen-value", "did you mean `High`?"),
        ("Answer when priority > 2", (), "unseen-value", "these are no numbers: `High` and `Low`"),
        ("Answr", (), "unseen-label", "did you mean `Answer`?"),
    ],
)
def test_a_name_that_the_log_lacks_is_told(files, rest, flags, code, hint):
    status, report = tpn_json(*CHECK, *flags, cwd=files(PROMISE.replace("Answer", rest)))
    found = report["diagnostics"][0]
    assert (found["code"], found["hints"][0], status == 2) == (code, hint, code == "unknown-attribute")
    assert flags or (found["file"], found["line"]) == ("m.tpn", 3)


@pytest.mark.parametrize(
    ("now", "overdue"), [((), 1), (("--now", "2026-03-02T16:01"), 2), (("--now", "now"), 2)]
)
def test_running_cases_are_judged_at_now(files, now, overdue):
    _, report = tpn_json(*CHECK, "--unfinished", "running", *now, cwd=files())
    totals = report["summary"]
    assert (totals["running"], totals["overdue"], totals["conforming"]) == (4, overdue, 3 - overdue)
    assert totals["deadlines"] == {"reply": counts(4, 3.5, met=1, late=1, overdue=overdue, open=2 - overdue)}
    assert codes_of(report).count("overdue-event") == overdue
    assert now or [(due["name"], due["left"]) for due in report["logs"][0]["due"]] == [
        ("c", -3.5),
        ("d", 1.5),
    ]


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        (("--now", "2026-03-03"), "idle-now"),
        (("--now", "5", "--unfinished", "running"), "bad-now"),
        (("--now", "2026-03-01", "--unfinished", "running"), "events-after-now"),
    ],
)
def test_a_now_that_does_not_fit_is_told(files, flags, code):
    assert codes_of(tpn_json(*CHECK, *flags, cwd=files())[1])[0] == code


def test_a_log_block_and_the_api_say_the_same_as_the_flags(files):
    folder = files(PROMISE + 'log "l.csv" of Desk {\n  unfinished running\n  now 2026-03-02T16:01\n}\n')
    (declared,) = tpnlang.check_file(folder / "m.tpn").logs
    net = tpnlang.load_text(PROMISE).nets["Desk"]
    called = tpnlang.align_log(net, folder / "l.csv", unfinished="running", now="2026-03-02T16:01")
    assert declared.tally == called.tally and called.conforming.tolist() == [True, False, False, False]
    assert [(due.name, due.overdue) for due in called.dues()] == [("c", True), ("d", True)]
    assert called.case(2)[1].overdue and called.by("priority")["Low"].overdue == 1
    assert not tpnlang.align_trace(net, [("Open", 0)]).conforms
    assert tpnlang.align_trace(net, tpnlang.make_trace(net, [("Open", 0)], now=1)).conforms


def test_a_silent_step_that_hides_a_bound_is_told_beside_the_verdict(files):
    net = REVIEW.replace("transition review [0, 4]", "silent route").replace("24", "1")
    log = HEAD + "k,open,2026-03-02 09:00\nk,close,2026-03-02 19:00\n"
    lines = tpn("check", *CHECK, cwd=files(net, log)).stdout.splitlines()
    assert (
        lines[lines.index("1 of 1 case conforms") + 1]
        == "Caveat: a silent step can excuse any wait for `close`"
    )
    _, report = tpn_json(*CHECK, cwd=files(net.replace("unit", "silent_steps instant\n  unit"), log))
    assert (report["summary"]["time_cost"], report["summary"]["caveats"]) == (9, [])


def test_a_weekend_is_no_delay_in_working_time(files):
    log = HEAD + "k,open,2026-03-06 16:00\nk,review,2026-03-09 10:00\nk,close,2026-03-09 11:00\n"
    assert "delay cost 2 d 14 h" in tpn("check", *CHECK, cwd=files(REVIEW, log)).stdout
    net = "calendar office { open mon-fri 09:00-17:00 }\n" + REVIEW.replace("unit", "clock office\n  unit")
    assert tpn("check", *CHECK, cwd=files(net, log)).returncode == 0
    assert "1 h of working time" in tpn("check", *CHECK, cwd=files(net.replace("0, 4", "0, 1"), log)).stdout


def test_a_fresh_case_is_open_and_a_stuck_one_overdue(files):
    done = "done,open,2026-03-02 09:00\ndone,review,2026-03-02 10:00\ndone,close,2026-03-02 11:00\n"
    folder = files(REVIEW, HEAD + done + "fresh,open,2026-03-02 10:50\nstuck,open,2026-01-02 09:00\n")
    assert "2 cases lack only their ending" in tpn("check", *CHECK, cwd=folder).stdout
    status, report = tpn_json(*CHECK, "--unfinished", "running", "--repaired", "r.csv", cwd=folder)
    totals = [report["summary"][key] for key in ("conforming", "running", "overdue", "edits", "time_cost")]
    assert (status, totals) == (1, [2, 2, 1, 0, 0])
    assert [each["headline"] for each in report["diagnostics"]] == [
        "case `stuck`: `review` is overdue by 58 d 22 h"
    ]
    assert len((folder / "r.csv").read_text().splitlines()) == 6
    lines = lines_of(tpn("check", *CHECK, "--unfinished", "running", cwd=folder).stdout)
    assert {"stuck review 58 d 22 h", "fresh review 3 h 50 min"} <= set(lines)


@pytest.mark.parametrize(
    ("net", "rows", "kinds"),
    [
        (PROMISE, "k,Open,2026-03-02 09:00\nk,Answer,\n", {"untimed_events": 1, "unknown_verdicts": 1}),
        (PROMISE, "k,Answer,2026-03-02 09:00\n", {"unstarted_deadlines": 1}),
        ("net N {\n initial p\n transition a: p -> p\n}", "k,a,1\n", {"no_deadline": 1}),
        ("net N {\n initial p\n transition a [0, 1]: p -> p\n}", "k,b,1\n", {"unknown_activities": 1}),
    ],
)
def test_what_was_not_tested_is_counted(files, net, rows, kinds):
    summary = tpn_json(*CHECK, cwd=files(net, HEAD + rows))[1]["summary"]
    assert {each["kind"]: each["count"] for each in summary["caveats"]} == kinds
    assert summary["untimed_events"] == kinds.get("untimed_events", 0)


def test_variants_are_those_of_the_file_whatever_the_ties(files):
    rows = "a,Open,1\na,Answer,1\nb,Answer,1\nb,Open,1\n"
    assert tpn_json(*CHECK, cwd=files(log=HEAD + rows))[1]["logs"][0]["variants"] == 2


def test_unlike_deadlines_of_one_name_are_not_added_up():
    nets = PROMISE + PROMISE.replace("Desk", "Slow").replace("2h", "9h")
    traces = "".join(
        f"trace {net.lower()} of {net} {{\n Open @ 0\n Answer @ 3\n}}\n" for net in ("Desk", "Slow")
    )
    totals = tpnlang.check_text(nets + traces).summary.deadlines
    assert totals == {"Desk.reply": counts(1, 1, late=1), "Slow.reply": counts(1, met=1)}


def test_a_log_of_unfinished_cases_gets_a_note_in_json_and_one_caveat_in_text(files):
    folder = files(REVIEW, HEAD + "k,open,2026-03-02 09:00\nm,open,2026-03-02 09:00\n")
    _, report = tpn_json(*CHECK, "--summary", cwd=folder)
    (note,) = report["diagnostics"]
    assert (note["code"], note["severity"]) == ("unfinished-cases", "note")
    assert "`--unfinished running`" in note["message"]
    assert tpn("check", *CHECK, cwd=folder).stdout.count("--unfinished running") == 1
    assert not tpn_json(*CHECK, "--summary", "--unfinished", "deviating", cwd=folder)[1]["diagnostics"]


def test_a_deadline_to_the_end_of_cases_that_never_end_is_a_caveat(files):
    folder, words = files(PROMISE.replace("-> Answer", "->"), TICKETS), "no case's end stops `reply`"
    assert words in tpn("check", *CHECK, "--unfinished", "running", cwd=folder).stdout
    assert words not in tpn("check", *CHECK, cwd=folder).stdout


def test_the_late_activities_include_a_stop_that_the_net_lacks(files):
    net = REVIEW.replace("}", "  deadline done [0, 1]: open -> close, drop\n}")
    steps = {"k": ("open", "review", "close"), "m": ("open", "drop")}
    log = "".join(f"{case},{step},{n}\n" for case in steps for n, step in enumerate(steps[case], 1))
    log = log.replace("drop,2", "drop,4")
    _, report = tpn_json(*CHECK, cwd=files(net, HEAD + log))
    assert report["summary"]["activities"] == {label: {"late": 1, "early": 0} for label in ("close", "drop")}


def test_an_activity_is_not_taken_for_a_misspelling_of_one_that_the_log_has_too(files):
    log = HEAD + "k,open,0\nk,reviews,1\n"
    assert "is `reviews` its `review`?" in tpn("check", *CHECK, cwd=files(REVIEW, log)).stdout
    assert "is `reviews`" not in tpn("check", *CHECK, cwd=files(REVIEW, log + "m,review,1\n")).stdout
