"""A deadline that is due by a column, however the column is spelt, and what is said where it has no value."""

import csv

import pytest

import tpnlang
from tests.generators import net_of
from tests.report.test_clock_starts_and_case_ends import caveats, verdicts
from tests.shared import SHARED, needs_shared
from tpnlang import InputError, LogOptions

BY_DUE = "unit hours\ndeadline d by due: Open -> Solve"
ISO = ("2026-03-02 08:00", "2026-03-04 15:00")
DAY_FIRST = ("27/02/2026 08:00", "04/03/2026 15:00")


def checked(tmp_path, times, *dues, body=BY_DUE, **reading):
    """Each due time makes a case that is opened and solved at these two times."""
    with (tmp_path / "log.csv").open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["case", "activity", "time", "due"])
        for case, due in enumerate(dues):
            rows.writerows([(case, "Open", times[0], due), (case, "Solve", times[1], "")])
    return tpnlang.align_log(net_of(body), tmp_path / "log.csv", LogOptions(**reading))


@pytest.mark.parametrize(
    ("times", "in_time", "too_soon", "reading"),
    [
        (ISO, "2026-03-04", "2026-03-03", {}),
        (ISO, "2026-03-04 15:00", "2026-03-04 00:00:00", {}),
        (ISO, "2026-03-04", "2026-03-04T14:59", {}),
        (ISO, "4 March 2026", "3 March 2026", {}),
        (ISO, "13/03/2026", "01/03/2026", {}),
        (DAY_FIRST, "04/03/2026", "02/03/2026", {}),
        (DAY_FIRST, "2026-03-04", "2026-03-03", {}),
        (DAY_FIRST, "2026-03-04", "2026-03-03", {"dates": "%d/%m/%Y %H:%M"}),
        (("46083.3", "46085.625"), "46085", "46085.5", {"dates": "excel"}),
        (ISO, "2026-03-04T14:00Z", "2026-03-04T13:59Z", {"zone": "Europe/Rome"}),
        (("2026-03-27 08:00", "2026-04-02 00:30"), "2026-04-02", "2026-04-01", {"zone": "Europe/Rome"}),
        (("1", "5.5"), "5.5", "5,25", {}),
    ],
)
def test_a_due_time_is_read_in_any_spelling(tmp_path, times, in_time, too_soon, reading):
    dues = (in_time, too_soon) if "," not in too_soon else (in_time.replace(".", ","), too_soon)
    log = checked(tmp_path, times, *dues, **reading)
    assert (verdicts(log), caveats(log)) == (["met", "late"], {})


def test_due_dates_that_do_not_tell_day_from_month_are_refused(tmp_path):
    with pytest.raises(InputError, match="may be day-month-year or month-day-year"):
        checked(tmp_path, ISO, "04/03/2026")


@pytest.mark.parametrize(
    ("times", "good", "bad"), [(ISO, "2026-03-04", "soon"), (("1", "5"), "5", "2026-03-04")]
)
def test_a_due_time_that_cannot_be_read_is_a_bad_row(tmp_path, times, good, bad):
    with pytest.raises(InputError, match=f"the due time `{bad}` in `due` is no ") as refusal:
        checked(tmp_path, times, good, good, bad)
    assert refusal.value.diagnostic.span.line == 6
    log = checked(tmp_path, times, good, good, bad, bad_rows="skip")
    assert verdicts(log) == ["met", "met", ""] and {"skipped_rows", "missing_due_times"} <= set(caveats(log))


def test_cases_with_no_due_time_are_counted_in_a_log_and_among_traces(tmp_path):
    log = checked(tmp_path, ISO, "2026-03-04", "", "")
    assert caveats(log) == {"missing_due_times": "2 cases with no `due`, and so not held to `d`"}
    text = f"net N {{\n{BY_DUE}\n}}\ntrace t of N {{\nOpen @ 1\nSolve @ 2\n}}\n"
    (tally,) = tpnlang.check_text(text).trace_tallies
    assert {each.kind: each.count for each in tally.caveats} == {
        "unstarted_deadlines": 1,
        "missing_due_times": 1,
    }


@pytest.mark.parametrize("option", ["clock wall", "end_of_day"])
def test_an_option_that_needs_dates_refuses_a_log_of_numbers(tmp_path, option):
    body = f"unit hours\ndeadline d [0, 4]: Open -> Solve {{ {option} }}"
    with pytest.raises(InputError, match="are numbers"):
        checked(tmp_path, ("1", "5"), "", body=body)


def test_a_last_value_that_is_set_after_the_start_is_no_doubt(tmp_path):
    (tmp_path / "log.csv").write_text("case,activity,time,rank\nk,Open,0,\nk,Solve,9,High\n")
    net = net_of("deadline d [0, 4]: Open -> Solve when last rank = High")
    log = tpnlang.align_log(net, tmp_path / "log.csv")
    assert (verdicts(log), caveats(log)) == (["late"], {})


AWAITING = '"Awaiting User Info", "Awaiting Vendor", "Awaiting Problem", "Awaiting Evidence"'
INCIDENTS = f"""calendar office {{
  zone "America/Sao_Paulo"
  open mon-fri 08:00-18:00
}}
net Desk {{
  deadline paused [0, 5d]: -> Resolved {{ pause {AWAITING} }}
  deadline resumed [0, 5d]: -> Resolved {{ pause "Awaiting User Info" -> Active }}
  deadline first [0, 8h]: -> Resolved when priority = 1
  deadline phone [0, 8h]: -> Resolved when last priority = 1 and contact_type = Phone
}}
net Office {{
  clock office
  deadline paused [0, 30h]: -> Resolved {{ pause {AWAITING} }}
}}
"""


def counts(log):
    return [(each.met, each.late, each.unmet) for each in log.tally.deadlines]


@needs_shared
def test_the_incidents_with_pauses_and_conditions():
    nets, reading = (
        tpnlang.load_text(INCIDENTS).nets,
        LogOptions(case="number", activity="ident_state", time="sys_updated_at"),
    )
    log = SHARED / "data/logs/uci_incidents.zip"
    found = [row for net in nets.values() for row in counts(tpnlang.align_log(net, log, reading))]
    assert found == [
        (20_602, 4_303, 13),
        (20_474, 4_431, 13),
        (49, 136, 0),
        (62, 201, 0),
        (20_194, 4_711, 13),
    ]


@pytest.mark.parametrize(
    ("times", "verdict"),
    [(("2026-03-27 10:00", "2026-03-30 00:30"), "late"), (("2026-10-23 10:00", "2026-10-25 23:30"), "met")],
)
def test_a_day_ends_at_local_midnight_across_daylight_saving(tmp_path, times, verdict):
    body = "deadline d [0, 2d]: Open -> Solve { end_of_day }"
    log = checked(tmp_path, times, "", body=body, zone="Europe/Berlin")
    assert verdicts(log) == [verdict] and getattr(log.tally.deadlines[0], verdict) == 1


@pytest.mark.parametrize(("paused", "verdict"), [("10:00", "met"), ("21:00", "late")])
@pytest.mark.parametrize("resumed", ["", "k,Work,2026-03-20 11:00\n"])
def test_a_day_ends_during_a_pause_that_began_after_the_time_ran_out(tmp_path, paused, verdict, resumed):
    rows = f"k,Open,2026-03-02 09:00\nk,Wait,2026-03-02 {paused}\n{resumed}k,Solve,2026-03-20 11:00\n"
    (tmp_path / "log.csv").write_text(f"case,activity,time\n{rows}")
    net = net_of("deadline d [0, 2h]: Open -> Solve {\npause Wait\nend_of_day\n}")
    log = tpnlang.align_log(net, tmp_path / "log.csv")
    assert verdicts(log) == [verdict] and getattr(log.tally.deadlines[0], verdict) == 1
    assert tpnlang.write_repaired_log(log, tmp_path / "out.csv").conforming.all()


def test_due_times_that_are_all_midnights_get_a_caveat_unless_the_day_counts(tmp_path):
    dues = ("2026-03-04 00:00", "2026-03-05 00:00")
    assert list(caveats(checked(tmp_path, ISO, *dues))) == ["midnight_due_times"]
    assert not caveats(checked(tmp_path, ISO, *dues, body=BY_DUE + " { end_of_day }"))


def test_a_label_that_the_log_also_has_in_other_capitals_gets_a_warning(tmp_path):
    (tmp_path / "log.csv").write_text("case,activity,time\nk,Open,0\nk,Wait,1\nk,wait,2\nk,Solve,9\n")
    log = tpnlang.align_log(net_of("deadline d [0, 4]: Open -> Solve { pause Wait }"), tmp_path / "log.csv")
    assert [each.message for each in log.diagnostics] == [
        "`log.csv` has `wait` beside `Wait`, and capitals matter"
    ]
