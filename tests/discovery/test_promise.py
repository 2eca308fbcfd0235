"""`tpn promise` leads from any kind of log to a model that checks it."""

import io
import json
from unittest.mock import patch

import pytest

import tpnlang
from tests.cli.running import tpn

# Answered after 1 h, after 3 h, and over a weekend that holds two working hours.
WAITS = [("2026-03-02 09:00", "2026-03-02 10:00"), ("2026-03-03 09:00", "2026-03-03 12:00")]
WAITS += [("2026-03-06 16:00", "2026-03-09 10:00")]
ROWS = [
    (n, step, time)
    for n, times in enumerate(WAITS)
    for step, time in zip(("Open", "First Reply"), times, strict=True)
]
EVENTS = "case,activity,time\n" + "".join(f"T{n},{step},{time}\n" for n, step, time in ROWS)
CASES = "id,Open,First Reply\n" + "".join(f"T{n},{a},{b}\n" for n, (a, b) in enumerate(WAITS))
PLAIN = ("Open", "First Reply", "4h", "Every hour counts")


def promise(log, *answers):
    """The questions that an editor is asked, and the check of the file that is written."""
    with patch("sys.stdin", io.StringIO("".join(f"{json.dumps(each)}\n" for each in answers))):
        done = tpn("promise", "--json", log)
    assert done.returncode == 0, done.stdout + done.stderr
    *questions, last = map(json.loads, done.stdout.splitlines())
    assert len(questions) == len(answers)
    return questions, tpnlang.check_file(last["wrote"])


def written(folder, text, name="log.csv"):
    (folder / name).write_text(text, "utf-8")
    return folder / name


def conforming(report):
    assert not report.general_diagnostics
    return report.logs[0].tally.conforming


def as_workbook(folder):
    from openpyxl import Workbook

    book = Workbook()
    for line in CASES.splitlines():
        book.active.append(line.split(","))
    book.save(folder / "log.xlsx")
    return folder / "log.xlsx"


def as_xes(folder):
    event = (
        '<event><string key="concept:name" value="{}"/><date key="time:timestamp" value="{}:00Z"/></event>'
    )
    traces = ("".join(event.format(s, t.replace(" ", "T")) for c, s, t in ROWS if c == n) for n in range(3))
    return written(folder, f"<log>{''.join(f'<trace>{each}</trace>' for each in traces)}</log>", "log.xes")


@pytest.mark.parametrize(
    "make",
    [lambda at: written(at, EVENTS), lambda at: written(at, CASES), as_workbook, as_xes],
    ids=["events", "cases", "workbook", "xes"],
)
def test_it_offers_the_logs_own_activities_and_waits(tmp_path, make):
    (start, stop, limit, _), report = promise(make(tmp_path), *PLAIN)
    assert start["choices"][0] == ["Open", "in 3 of 3 cases"]
    assert stop["choices"][0] == ["First Reply", "follows in 3 of 3 cases, typically after 3h"]
    assert limit["choices"] == [
        ["3h", "met by 66.6% of 3 waits"],
        ["3d", "met by 100% of 3 waits"],
    ]
    assert conforming(report) == 2


def test_working_hours_become_the_nets_clock(tmp_path):
    _, report = promise(written(tmp_path, EVENTS), *PLAIN[:3], "mon-fri 09:00-17:00", "Europe/Rome")
    assert conforming(report) == 3 and report.nets[0].net.calendar.zone == "Europe/Rome"


def test_what_cannot_be_a_limit_or_hours_is_asked_again(tmp_path):
    answers = (*PLAIN[:2], "4", "-1h", "1h] x", "1 Hour 30 minutes", "9 to 5", PLAIN[3])
    questions, report = promise(written(tmp_path, EVENTS), *answers)
    assert [bool(each["objection"]) for each in questions[2:]] == [False, True, True, True, False, True]
    assert conforming(report) == 1


def test_it_asks_for_what_cannot_be_guessed(tmp_path):
    rows = "".join(f"x,T{n},{step},{time}\n" for n, step, time in ROWS)
    log = written(tmp_path, f"Feld1,Feld2,Feld3,Feld4\n{rows}x,T9,,\n")
    questions, report = promise(log, "case Feld2", "activity Feld3", "bad_rows skip", *PLAIN)
    assert [choice for choice, _ in questions[0]["choices"]] == ["case Feld1", "case Feld2", "case Feld3"]
    assert (report.logs[0].tally.cases, report.logs[0].tally.conforming) == (3, 2)


def test_a_time_that_stands_still_within_each_case_is_asked_for_again(tmp_path):
    rows = "".join(f"T{n},{step},{WAITS[n][0]},{time}\n" for n, step, time in ROWS)
    log = written(tmp_path, f"case,activity,x,y\n{rows}")
    questions, report = promise(log, "time x", "time y", *PLAIN)
    assert questions[0]["choices"][0][0] == "time y" and conforming(report) == 2


def test_a_log_without_times_is_an_error(tmp_path):
    done = tpn("promise", written(tmp_path, "case,activity\n1,a\n"))
    assert done.returncode == 2 and done.stderr.startswith("error[nothing-checked]: no event has a time")


def test_another_column_can_name_the_activities(tmp_path):
    log = written(
        tmp_path,
        EVENTS.replace("activity", "activity,what").replace(",Open", ",x,Open").replace(",Fi", ",y,Fi"),
    )
    assert conforming(promise(log, "None of these", "what", *PLAIN)[1]) == 2


def test_numbers_need_no_unit_and_no_calendar(tmp_path):
    log = written(tmp_path, "case,activity,time\n1,a,0\n1,when,2.5\n2,b,0\n2,when,7\n")
    assert conforming(promise(log, "The case's first event", "when", "2.5")[1]) == 1
    assert conforming(promise(log, "a", "The case's last event", "2")[1]) == 1


@pytest.mark.parametrize(("answer", "cases"), [("As missed", 2), ("As still running", 3), ("Not at all", 4)])
def test_a_clock_that_never_stops_counts_as_the_user_says(tmp_path, answer, cases):
    log = written(tmp_path, f"{EVENTS}old,Open,2026-03-02 09:00\nnew,Open,2026-03-09 09:30\n")
    assert conforming(promise(log, *PLAIN, answer)[1]) == cases


def test_no_file_is_replaced_and_none_is_left_by_a_cancelled_interview(tmp_path):
    log, mine = written(tmp_path, EVENTS), written(tmp_path, "# Mine\n", "log.tpn")
    with patch("sys.stdin", io.StringIO("op\n")):
        assert tpn("promise", log).returncode == 2
    assert set(tmp_path.iterdir()) == {log, mine}
    with patch("sys.stdin", io.StringIO("op\n\n4h\n\n")):
        assert "log-2.tpn" in tpn("promise", log).stdout
    assert mine.read_text() == "# Mine\n" and conforming(tpnlang.check_file(tmp_path / "log-2.tpn")) == 2


@pytest.mark.parametrize("heading", ["Due date", "Zusage"])
def test_a_column_of_due_dates_is_no_event_and_can_be_the_limit(tmp_path, heading):
    rows = ["A,2026-03-02 09:00,2026-03-03 10:00,2026-03-03", "B,2026-03-03 09:00,,2026-03-20"]
    log = written(tmp_path, "\n".join([f"id,Open,First Reply,{heading}", *rows]))
    questions, report = promise(log, *PLAIN, "As still running")
    assert (report.logs[0].tally.overdue, report.logs[0].alignment.log.activities) == (0, list(PLAIN[:2]))
    assert conforming(promise(log, *PLAIN[:2], questions[2]["choices"][-1][0], "As still running")[1]) == 2


def test_guessed_columns_are_confirmed_and_written(tmp_path):
    log = written(tmp_path, EVENTS.replace("case,activity", "Order ID,Status"))
    questions, report = promise(log, 'case "Order ID"', *PLAIN)
    assert questions[0]["choices"][0][0] == 'case "Order ID"' and conforming(report) == 2
