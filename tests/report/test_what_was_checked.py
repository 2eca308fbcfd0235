"""A log never passes, and a case never escapes a deadline, without a word."""

import json

import pytest

import tpnlang
from tests.formats.logs.support import event, trace, xes

REPLY = "deadline reply [0, 4]: Open -> Answer"
HEAD = "case,activity,time,p\n"
STEPS = "case,activity,start,end\n1,Fix,1,9\n"


@pytest.fixture
def check(tmp_path):
    def run(body, *logs, options=""):
        for number, log in enumerate(logs):
            (tmp_path / f"log{number}").write_text(log, encoding="utf-8")
        blocks = "".join(f'log "log{number}" of N {{ {options} }}\n' for number in range(len(logs)))
        report = tpnlang.check_text(f"net N {{\n{body}\n}}\n{blocks}", tmp_path / "m.tpn")
        assert not report.problems
        return report

    return run


def caveats(report):
    return {each.kind: each.count for each in report.tallies[0].caveats}


def late(report):
    return {miss.name: miss.excess for miss in report.tallies[0].deadlines[0].worst}


def slow_cases(*values):
    return HEAD + "".join(f'{n},Open,0,"{value}"\n{n},Answer,10,\n' for n, value in enumerate(values))


@pytest.mark.parametrize(
    ("body", "log", "options", "cause"),
    [
        (REPLY, "case,activity,time,Open\n1,Done,9,1\n", "", "`Open` is a column"),
        (REPLY, HEAD + "1,Opened,0,\n1,Answer,9,\n", "", "is the log's `Opened`"),
        (REPLY, HEAD + "1,Answer,9,\n", "", "before the exported period"),
        (REPLY, HEAD + "1,web,0,Open\n", "", "if another column holds the activities"),
        (REPLY, HEAD + "1,Open,,\n1,Answer,,\n", "", "`--time NAME`"),
        ('deadline d [0, 4]: "Fix+start" -> "Fix+complete"', STEPS, "", "activity+lifecycle"),
        ("deadline d [0, 4]: ->", HEAD + "1,Open,0,\n", "ignore Open", "left all out"),
        ("initial p\ntransition a [0, 1]: p -> q", xes(trace("1")), "", "cases are empty"),
    ],
)
def test_a_log_in_which_nothing_was_checked_is_an_error(check, body, log, options, cause):
    report = check(body, log, options=options)
    (error,) = report.errors
    assert (report.exit_status, error.code.name) == (2, "nothing-checked") and cause in error.hints[0]


@pytest.mark.parametrize("form", ["text", "json", "sarif", "html"])
def test_a_report_says_that_nothing_was_checked(check, form):
    text = "".join(tpnlang.render_report(check(REPLY, HEAD + "1,web,0,\n"), form))
    assert "so no deadline started" in text and "1 of 1 case conforms" not in text


def test_each_of_several_logs_must_be_checked(check):
    (error,) = check(REPLY, slow_cases("x"), HEAD + "9,web,0,\n").errors
    assert "`log1`" in error.message


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (REPLY + " when p = High", 0),
        ("deadline d [0, 20]: Open -> Answer\ndeadline e [0, 1]: Reopen -> Answer", 0),
        ("deadline d [0, 20]: -> Solve", 1),
        ("initial p\ntransition a [0, 1]: p -> q", 1),
    ],
)
def test_a_log_in_which_something_was_checked_gets_a_verdict(check, body, status):
    assert check(body, slow_cases("Low")).exit_status == status


def test_the_labels_of_deadlines_choose_a_classifier(check):
    stage = '<string key="lifecycle:transition" value="complete"/>'
    log = xes(
        '<classifier name="MXML" keys="concept:name lifecycle:transition"/>',
        trace("1", event("a", "2026-05-04T09:00:00Z", stage), event("b", "2026-05-05T09:00:00Z", stage)),
    )
    assert late(check('unit hours\ndeadline d [0, 4]: "a+complete" -> "b+complete"', log)) == {"1": 20}


PM4PY_STEP = event(
    "Fix", "2026-05-04T09:00:00Z", '<date key="start_timestamp" value="2026-05-04T01:00:00Z"/>'
)


@pytest.mark.parametrize("log", [STEPS, xes(trace("1", PM4PY_STEP))])
def test_start_times_are_counted_or_said_not_to_be(check, log):
    body = "unit hours\ndeadline d [0, 5]: ->"
    assert caveats(check(body, log)) == {"uncounted_starts": 1}
    assert caveats(check(body, log, options="lifecycle complete")) == {}
    assert late(check(body, log, options="lifecycle all")) == {"1": 3}


def test_steps_with_no_start_are_counted(check):
    report = check("deadline d [0, 5]: ->", STEPS + "2,Fix,,3\n2,Test,NULL,4\n", options="lifecycle all")
    assert caveats(report) == {"missing_starts": 2}


@pytest.mark.parametrize(
    ("log", "options"),
    [
        ("case,activity,time,p,case:p\n1,Open,0,,High\n1,Answer,10,Low,High\n", ""),
        ("case,activity,time,case:p\n1,Open,0,\n1,Answer,10,High\n", ""),
        ("case,activity,time,case:p\n1,Open,0,\n1,Answer,10,\n1,Note,11,High\n", "ignore Note"),
        ("case,activity,time,case:p\n1,New,0,Low\n1,Open,0,High\n1,Answer,10,Low\n", ""),
        ("case,activity,lifecycle,time,p\n1,Open,start,0,High\n1,Open,complete,1,\n1,Answer,,11,\n", ""),
        (HEAD + "1,Answer,13,\n1,Note,4,Low\n1,Open,3,\n1,Note,2,High\n1,Note,1,Low\n", "ignore Note"),
        (HEAD + "0,Note,0,Low\n1,Note,never,High\n1,Open,0,\n1,Answer,10,\n", "ignore Note"),
        (HEAD + "1,,0,High\n1,Open,0,\n1,Answer,10,\n", "bad_rows skip"),
        ("case,activity,start,end,p\n1,Open,1,2,\n1,Answer,3,12,\n1,Wait,0,,High\n", ""),
    ],
)
def test_a_condition_sees_the_values_of_the_case_and_of_rows_left_out(check, log, options):
    assert late(check(REPLY + " when p = High", log, options=options)) == {"1": 6}


def test_a_value_that_is_left_out_stays_in_its_case(check):
    log = HEAD + "0,Answer,0,\n0,Note,1,High\n1,Open,2,\n1,Answer,12,\n"
    assert late(check(REPLY + " when p = High", log, options="ignore Note")) == {}


def test_a_repaired_log_keeps_the_values_of_rows_left_out(check, tmp_path):
    log = HEAD + "1,Note,0,High\n1,Open,0,\n1,Answer,1,\n"
    body, file = REPLY + " when p = High", tmp_path / "out.csv"
    tpnlang.write_repaired_log(check(body, log, options="ignore Note").logs[0], file)
    assert check(body, file.read_text()).summary.deadlines["reply"]["met"] == 1


@pytest.mark.parametrize(
    ("values", "large", "unclear"),
    [
        (["1250,75", "999,5", "1.250,75", "1,250.75", "1 250", "1'250", "1.250.000"], "023456", 0),
        (["1,250", "3.5"], "0", 0),
        (["1,250", "1.250", "3,5"], "1", 0),
        (["1,250", "1.250", "2000"], "2", 2),
        (["1.250", "0.125"], "", 0),
        (["€1250", "many", "2000"], "2", 2),
    ],
)
def test_a_number_is_read_in_any_spelling_or_counted_as_unclear(check, values, large, unclear):
    report = check(REPLY + " when p >= 1000", slow_cases(*values))
    assert (set(late(report)), caveats(report).get("unclear_numbers", 0)) == (set(large), unclear)


@pytest.mark.parametrize(
    ("condition", "first", "kinds"),
    [
        ("p = High", "", {"unset_values": 1}),
        ("p = High", "HIGH", {"respelt_values": 1}),
        ("p != High", "high", {"respelt_values": 1}),
        ("p < 5", "few", {"unclear_numbers": 1}),
        ("p = High", "Low", {}),
        ("p != High", "", {}),
    ],
)
@pytest.mark.parametrize("starts", ["Open", ""])
def test_doubtful_values_are_counted_in_logs_and_traces(check, starts, condition, first, kinds):
    body = f"deadline all [0, 20]: ->\ndeadline reply [0, 4]: {starts} -> Answer when {condition}"
    log = check(body, f"{HEAD}1,Open,0,{first}\n1,Answer,3,hIGH\n")
    setting = f"p = {first}" if first else ""
    events = f"{setting}\nOpen @ 0\np = hIGH\nAnswer @ 3"
    alone = tpnlang.check_text(f"net N {{\n{body}\n}}\ntrace t of N {{\n{events}\n}}\n")
    for report in (log, alone):
        written = json.loads("".join(tpnlang.render_report(report, "json")))["summary"]["caveats"]
        assert {c["kind"]: c["count"] for c in written if c["kind"] != "unstarted_deadlines"} == kinds


def test_a_label_that_the_net_names_is_no_other_spelling(check):
    report = check(REPLY + "\ndeadline again [0, 4]: Reopen -> Answer", slow_cases("x"))
    (unseen,) = report.diagnostics
    assert unseen.code.name == "unseen-label" and not unseen.fixes and len(unseen.hints) == 1


def test_the_zone_of_a_calendar_is_listed_as_a_choice(tmp_path):
    (tmp_path / "l.csv").write_text(HEAD + "1,Open,2026-05-04 09:00,\n")
    calendar = 'calendar office {\nzone "Europe/Rome"\nopen mon-fri 09:00-17:00\n}\n'
    text = f'{calendar}net N {{\nunit hours\nclock office\n{REPLY}\n}}\nlog "l.csv" of N\n'
    (log,) = tpnlang.check_text(text, tmp_path / "m.tpn").logs
    assert dict(log.choices)["zone"] == "Europe/Rome, the calendar's"
