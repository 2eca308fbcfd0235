"""No choice rests on a file's first rows: here each is settled by its last."""

import pandas
import pytest

from tests.formats.logs.support import cases, load, notes, refused
from tpnlang.formats.logs.options import LogOptions
from tpnlang.formats.logs.tabular.frame_reader import read_frame

MANY = 20_000


def table(header, early, late):
    return f"{header},x,y,z\n" + f"{early},,,\n" * MANY + f"{late},,,\n"


def last(loaded):
    return cases(loaded.log)["2"]


def test_the_lifecycle_column():
    loaded = load(table("case,activity,status,time", "2,a,start,1", "2,a,complete,2"))
    assert last(loaded) == [("a", 2)]


def test_the_lifecycle_column_of_a_frame():
    frame = pandas.DataFrame({"case": "2", "activity": "a", "type": ["start"] * MANY + ["end"], "time": 1})
    assert last(read_frame(frame, LogOptions())) == [("a", 1)]


def test_a_time_column_with_no_telling_name():
    assert last(load(table("case,activity,logged", "1,a,", "2,a,2026-03-02"))) == [
        ("a", "2026-03-02T00:00:00")
    ]


def test_a_second_column_of_dates():
    content = table("case,activity,logged,paid", "1,a,2026-03-02,", "2,a,2026-03-02,2026-03-03")
    assert "`logged` or `paid`" in refused(content).message


def test_the_time_of_day():
    loaded = load(table("case,activity,date,time", "1,a,2026-03-02,", "2,a,2026-03-02,10:30"))
    assert last(loaded) == [("a", "2026-03-02T10:30:00")]


def test_a_time_of_day_in_a_column_that_was_not_read_at_first():
    assert (
        "`then`"
        in refused(table("case,activity,date,then", "1,a,2026-03-02,", "2,a,2026-03-02,10:30")).message
    )


def test_a_column_of_zones():
    content = table("case,activity,time,zone", "1,a,2026-03-02 09:00,", "2,a,2026-03-02 09:00,+01:00")
    assert notes(load(content)) == [("guessed-column", 1), ("timeless-cases", 3)]


@pytest.mark.parametrize(("late", "month"), [("25/03/2026", "02"), ("03/25/2026", "01")])
def test_the_order_of_day_and_month(late, month):
    loaded = load(table("case,activity,time", "1,a,01/02/2026", f"2,a,{late}"))
    assert cases(loaded.log)["1"][0][1][5:7] == month


def test_the_encoding():
    content = table("case,activity,time", "1," + "a" * 60 + ",1", "2,Réception générale,1")
    assert last(load(content.encode("cp1252"))) == [("Réception générale", 1)]


def test_another_separator_is_a_bad_row():
    assert refused(table("case,activity,time", "1,a,1", "2;a;1")).span.line == MANY + 2


def test_a_header_after_many_empty_rows():
    assert last(load(";;\n" * 1000 + "case;activity;time\n2;a;1\n")) == [("a", 1)]
