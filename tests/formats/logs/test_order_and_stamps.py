"""The order of events, unusual stamps, and unusual XES content."""

from itertools import permutations

import pytest

from tests.formats.logs.support import HEADER, cases, event, labels, load, refused, times, trace, xes
from tpnlang.formats.logs.write import log_bytes


def test_offsets_are_converted_and_kept_not_overwritten():
    log = load(HEADER + "1,second,2026-01-01T09:00Z\n1,first,2026-01-01T10:00+02:00\n").log
    assert cases(log)["1"] == [
        ("first", "2026-01-01T10:00:00+02:00"),
        ("second", "2026-01-01T09:00:00+00:00"),
    ]
    assert log.time[1] - log.time[0] == 3600 * log.resolution


def test_rows_may_come_in_any_order():
    for rows in permutations(["1,a,1\n", "1,b,2\n", "2,a,1\n", "2,c,3\n"]):
        assert labels(load(HEADER + "".join(rows))) == {"1": ["a", "b"], "2": ["a", "c"]}


def test_ties_keep_their_recorded_order_however_many_there_are():
    names = [f"a{n * 37 % 100}" for n in range(100)]
    content = HEADER + "1,last,2\n" + "".join(f"1,{name},1\n" for name in names)
    assert labels(load(content))["1"] == [*names, "last"]


def test_events_milliseconds_apart():
    content = xes(trace("1", event("b", "2026-01-01T00:00:00.010Z"), event("a", "2026-01-01T00:00:00.009Z")))
    assert labels(load(content)) == {"1": ["a", "b"]}


def test_stamps_with_and_without_milliseconds():
    assert times("2026-01-01 10:00:00.5", "2026-01-01 10:00:01") == [
        "2026-01-01T10:00:00.500000",
        "2026-01-01T10:00:01",
    ]


@pytest.mark.parametrize("stamp", ["2101-03-01T00:00:00", "2263-01-01T00:00:00", "9999-12-31T23:59:59"])
def test_years_past_2100(stamp):
    assert times(stamp) == [stamp]


def test_empty_start_cells():
    content = "case,activity,start_timestamp,time:timestamp\n1,a,,2026-01-02\n1,b,2026-01-03,2026-01-04\n"
    assert cases(load(content).log) == {"1": [("a", "2026-01-02T00:00:00"), ("b", "2026-01-04T00:00:00")]}


def test_lists_nested_in_lists():
    inner = '<list key="in"><values><string key="concept:name" value="no"/></values></list>'
    nested = f'<list key="out"><values>{inner}</values></list>'
    content = xes(trace("1", event("a")), trace("2", nested, event("b", more=nested)))
    assert labels(load(content)) == {"1": ["a"], "2": ["b"]}


def test_a_web_page_saved_as_xes():
    assert (
        "web page" in refused("\n\n<!DOCTYPE html>\n<html><body>log.xes<br></body></html>", "log.xes").message
    )


def test_pandas_reads_the_dates_of_an_export():
    pandas = pytest.importorskip("pandas")
    log = load(HEADER + "1,a,2026-01-01T10:00+01:00\n1,b,2026-07-01T10:00:00.25+02:00\n").log
    cells = [row.split(",")[2] for row in log_bytes(log, "csv").decode().splitlines()[1:]]
    assert [stamp.value // 1000 for stamp in pandas.to_datetime(cells, utc=True)] == log.time.tolist()
