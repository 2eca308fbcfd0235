"""No row and no part of a time is lost in silence when the header and the columns are detected."""

import pytest

from tests.formats.logs.support import HEADER, cases, labels, load, notes, refused, where


def times_under(headings, *rows, **options):
    loaded = load(f"case,activity,{headings}\n" + "".join(f"1,a,{row}\n" for row in rows), **options)
    return [time for _, time in cases(loaded.log)["1"]], notes(loaded)


@pytest.mark.parametrize(
    ("row", "zone"),
    [
        ("2026-01-13,10:30", ""),
        ("2026-01-13 00:00:00,10:30", ""),
        ("1/13/2026 12:00:00 AM,10:30 AM", ""),
        ("20260113,10:30:00", ""),
        ("13.01.2026,10.30.00", ""),
        ("2026-01-13,10:30:00+01:00", "+01:00"),
    ],
)
def test_a_date_is_joined_to_its_time_of_day(row, zone):
    assert times_under("date,time", row) == (["2026-01-13T10:30:00" + zone], [])


@pytest.mark.parametrize("gap", ["", "NA"])
def test_a_missing_time_of_day_is_not_midnight(gap):
    found = times_under("date,time", "2026-01-13,10:30", f"2026-01-13,{gap}")
    assert found == (["2026-01-13T10:30:00", None], [("untimed-events", 3)])


def test_a_broken_time_of_day_is_a_bad_row():
    content = "case,activity,date,time\n" + "1,a,2026-01-13,10:30\n" * 2 + "1,a,2026-01-13,noon\n"
    assert where(refused(content)) == ("bad-row", 4)


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("date,time", "2026-01-13,1030"),
        ("date,hour", "2026-01-13,10"),
        ("time,timezone", "2026-01-13 10:30,+01:00"),
        ("timestamp,End Date", "2026-01-13 10:30,2026-02-01"),
        ("time (min)", "30"),
    ],
)
def test_a_doubtful_time_column_is_a_warning_until_it_is_named(headings, row):
    assert times_under(headings, row)[1] == [("guessed-column", 1)]
    assert times_under(headings, row, time="3")[1] == []


def test_a_column_of_zones_can_be_joined():
    found = times_under("time,tz", "2026-01-13 00:00,-05:00", "2026-01-13 10:30,+01:00", time="time+tz")
    assert found == (["2026-01-13T00:00:00-05:00", "2026-01-13T10:30:00+01:00"], [])


@pytest.mark.parametrize(
    ("content", "time"), [("1,a,1\n1,b,2\n", "3"), ("1,a\n1,b\n", "none"), ("0,1,2\n1,a,1\n1,b,2\n", "2")]
)
def test_without_a_header_or_dates_the_first_row_is_still_an_event(content, time):
    first = int(not content.startswith("0"))
    assert labels(load(content, case=str(first), activity=str(first + 1), time=time)) == {"1": ["a", "b"]}


def test_the_header_of_an_appended_file_is_no_case():
    content = "case,activity\n1,a\n\ufeffcase,activity\n2,a\n\x1a"
    assert where(refused(content)) == ("bad-row", 3)
    assert labels(load(content, bad_rows="skip")) == {"1": ["a"], "2": ["a"]}


def test_invisible_marks_do_not_split_a_case():
    assert labels(load(HEADER + "1,a,1\n\ufeff1,b,2\n1\u200b ,c,3\n")) == {"1": ["a", "b", "c"]}


def test_cases_that_a_spreadsheet_rounded_are_a_warning():
    assert notes(load(HEADER + "7,a,1\n1.23457E+11,a,1\n")) == [("rounded-cases", 3)]


AUDIT = """number,state,type,caller_id,sys_updated_at
I1,New,mail,C7,2026-05-04 09:00
I1,Done,mail,C7,2026-05-08 09:00
I2,New,call,C7,2026-05-04 10:00
"""


def test_a_guess_with_a_rival_stops_and_lists_both():
    assert refused(AUDIT.replace("caller", "asset")).message == "the case may be in `number` or `asset_id`"
    assert refused(AUDIT).message == "the activity may be in `state` or `type`"


def test_the_labels_tell_the_activity():
    assert dict(load(AUDIT, net=("mail", "call")).choices).items() >= {
        ("case", "number"),
        ("activity", "type"),
    }
