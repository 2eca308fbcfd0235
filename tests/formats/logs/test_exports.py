"""Invented exports in the manner of databases, spreadsheets and ticket systems."""

from datetime import date, datetime, time

import pandas
import pytest

import tpnlang
from tests.formats.logs.support import (
    HEADER,
    cases,
    caveats,
    column,
    event,
    labels,
    load,
    notes,
    refused,
    times,
    trace,
    where,
    workbook,
    xes,
    zipped,
)

ROWS = "1,a,2026-03-02 09:00\n1,b,2026-03-02 14:00\n"
EVENTS = {"1": [("a", "2026-03-02T09:00:00"), ("b", "2026-03-02T14:00:00")]}


@pytest.mark.parametrize("stamp", ["2026-04-01 02:00:01", "1970-01-01T01:00:00+01:00", "2.02603E+13"])
def test_one_time_for_a_whole_case(stamp):
    table = HEADER + "".join(f"{case},{label},{stamp}\n" for case in "12" for label in "ab")
    assert caveats(load(table)) == {"timeless_cases": 2}
    assert caveats(load(xes(trace("1", *(event(label, stamp) for label in "abc"))))) == {"timeless_cases": 1}


def test_one_case_that_takes_time_shows_that_the_column_is_the_events():
    assert caveats(load(HEADER + ROWS + "2,a,2026-03-02 09:00\n" * 3)) == {}


def test_midnight_among_stamps_with_seconds():
    stamps = ["2026-03-02T09:10:11", "2026-03-03T00:00:00", "2026-03-03T14:15:16"]
    assert notes(load(column(*stamps))) == [("uneven-stamps", 3)]
    assert caveats(load(xes(trace("1", *(event("a", stamp) for stamp in stamps))))) == {"coarse_stamps": 1}
    assert caveats(load(column(*stamps[1:]))) == {}
    assert caveats(load(column(stamps[0], "9999-12-31T00:00:00"))) == {"placeholder_dates": 1}
    assert caveats(load(column("2026-03-02T09:10:00", stamps[1]))) == {}


def test_a_twelve_hour_clock_with_no_am_or_pm():
    assert ("uneven-stamps", 3) in notes(load(column("2026-03-02 09:00", "2026-03-02 02:00")))
    assert caveats(load(column("2026-03-02 02:00", "2026-03-02 09:00"))) == {}
    stamps = [f"2026-03-{day:02} {hour:02}:30" for day in range(1, 21) for hour in range(1, 13)]
    assert caveats(load(column(*stamps))) == {"doubtful_numbers": 240}
    assert caveats(load(column(*stamps, "2026-03-21 13:00"))) == {}


@pytest.mark.parametrize("stamp", ["1969-12-31 19:00", "1999-12-31 00:00", "2000-01-01 00:00"])
def test_placeholders_within_a_century(stamp):
    assert caveats(load(column(stamp, "2026-03-02 14:00"))) == {"placeholder_dates": 1}
    assert caveats(load(column(stamp))) == {}


@pytest.mark.parametrize(
    "cell", ["(null)", "<NA>", "--", "#VALUE!", "00.00.0000", "00000000", "0", "infinity"]
)
def test_other_spellings_of_no_time(cell):
    assert caveats(load(column("2026-03-02", "2026-03-03", cell))) == {"untimed_events": 1}


def test_zero_is_a_number_whatever_placeholders_says():
    assert times("0.000000", "1.5", placeholders="unknown") == [0, 1.5]


@pytest.mark.parametrize("end", ["9999-12-31 00:00", "1900-01-01 00:00", "0000-00-00 00:00"])
def test_a_step_whose_end_is_a_placeholder_has_not_completed(end):
    rows = f"1,a,2026-03-02 09:00,2026-03-02 10:00\n1,b,2026-03-02 14:00,{end}\n"
    loaded = load("case,activity,start,end\n" + rows, placeholders="unknown")
    assert (labels(loaded), caveats(loaded)) == ({"1": ["a"]}, {"unfinished_steps": 1, "uncounted_starts": 2})


def test_an_xes_step_with_a_start_and_no_end():
    start = '<date key="start_timestamp" value="2026-03-02T09:00:00"/>'
    loaded = load(xes(trace("1", event("a", "2026-03-02T14:00:00", start), event("b", None, start))))
    assert (labels(loaded), caveats(loaded)) == ({"1": ["a"]}, {"unfinished_steps": 1, "uncounted_starts": 2})


def test_null_is_no_lifecycle_value():
    loaded = load("case,activity,time,lifecycle\n1,a,1,start\n1,a,2,complete\n1,b,3,NULL\n")
    assert (labels(loaded), caveats(loaded)) == ({"1": ["a", "b"]}, {"missing_stages": 1})


@pytest.mark.parametrize(("name", "count"), [("NULL", 1), ("7.0", 1), ("8.0", 0), ("NA", 0)])
def test_case_names_in_doubt(name, count):
    assert caveats(load(f"{HEADER}7,a,1\n{name},b,2\n")).get("doubtful_cases", 0) == count


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "----,--------,----\n" + ROWS + "\n(2 rows affected)\n",
        HEADER + ROWS + "(2 rows)\n",
        HEADER + ROWS + "Grand Total,2,\n",
        "n," + HEADER + "1,1,a,2026-03-02 09:00\n1,1,b,2026-03-02 14:00\n2,,,\n",
        workbook(S=[line.split(",") for line in (HEADER + ROWS + "\nApplied filters: none").split("\n")]),
    ],
    ids=["sqlcmd", "psql", "total", "sum", "workbook"],
)
def test_rules_totals_and_notes_are_no_events(content):
    loaded = load(content)
    assert (cases(loaded.log), notes(loaded)) == (EVENTS, [])
    assert "no event" in dict(loaded.choices)


def test_a_case_may_be_called_total_and_a_last_row_may_be_bad():
    assert labels(load(HEADER + ROWS + "Total,a,\n"))["Total"] == ["a"]
    assert where(refused(HEADER + ROWS + "2,,\n")) == ("bad-row", 4)


@pytest.mark.parametrize(
    "content",
    [
        "case;activity;UDATE;UTIME\n1;a;20260302;090000\n1;b;20260302;140000\n",
        "case,activity,date,time\n1,a,2026-03-02,1899-12-30 09:00:00\n1,b,2026-03-02,1899-12-30 14:00:00\n",
        workbook(
            S=[
                ["case", "activity", "date", "time"],
                [1, "a", date(2026, 3, 2), time(9)],
                [1, "b", date(2026, 3, 2), datetime(1900, 1, 1, 14)],
            ]
        ),
    ],
    ids=["SAP", "Access", "workbook"],
)
def test_a_date_and_a_clock_in_two_columns(content):
    loaded = load(content)
    assert (cases(loaded.log), notes(loaded)) == (EVENTS, [])


@pytest.mark.parametrize("cell", ["13. Mär 2026 14:00", "13/mars/26 2:00 PM", "13/03/2026 2:00 p. m."])
def test_stamps_of_other_locales(cell):
    assert times(cell) == ["2026-03-13T14:00:00"]


def test_a_readme_is_not_the_log():
    members = {"x/log.csv": HEADER + ROWS, "README.txt": "Case, activity, time\nare, its, columns\n"}
    assert cases(load(zipped(members)).log) == EVENTS


def test_a_frame_gets_the_same_warnings():
    net = tpnlang.load_text("net N {\n unit hours\n initial p\n final p\n transition a: p -> p\n}\n").nets[
        "N"
    ]
    stamps = pandas.to_datetime(["2026-03-02 09:10:11", "2026-03-03", None], format="mixed")
    frame = pandas.DataFrame({"case": 1, "activity": "a", "time": stamps})
    assert caveats(tpnlang.align_log(net, frame).alignment.log) == {"coarse_stamps": 1, "untimed_events": 1}


@pytest.mark.parametrize(
    ("names", "kind"),
    [
        ("start,closed_at", "guessed_columns"),
        ("Start Time (UTC),End Time (UTC)", "unfinished_steps"),
        ("actual_start,actual_end", "unfinished_steps"),
    ],
)
def test_a_start_does_not_pass_for_the_end_in_silence(names, kind):
    rows = "1,a,2026-03-02 09:00,2026-03-02 14:00\n1,b,2026-03-02 15:00,\n"
    assert caveats(load(f"case,activity,{names}\n{rows}", lifecycle="complete")) == {kind: 1}
