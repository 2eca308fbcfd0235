"""Attributes are read on request, and a repaired log keeps them all."""

import csv
from xml.etree import ElementTree

import pandas
import pytest

import tpnlang
from tests.formats.logs.support import cases, event, load, trace, xes
from tpnlang.formats.logs.write import log_bytes

NET = tpnlang.load_text(
    "net N {\n unit hours\n initial p\n final s\n transition a: p -> q\n"
    " transition b [0, 1]: q -> r\n transition c [0, 0]: r -> s\n}\n"
).nets["N"]
CSV = (
    "Case ID,Activity,Timestamp,Priority,case:shop,cost,code\n"
    "1,b,2026-03-02 12:00,,Rome,-5,=1+1\n1,a,2026-03-02 09:00,High,Rome,2.5,007\n2,a,2026-03-02 09:00,,,,\n"
)
NESTED = '<list key="items"><values><int key="n" value="1"/><int key="n" value="2"/></values></list>'
XES = xes(
    '<string key="source" value="till"><int key="version" value="2"/></string>\n',
    *(
        trace(
            name,
            '<string key="who" value="case"/>',
            event("a", "2026-03-02T09:00:00Z", NESTED * (name == "1")),
            event(
                "b", "2026-03-02T12:00:00Z", '<id key="who" value="b &amp; b"/><string key="note" value=""/>'
            ),
        )
        for name in "12"
    ),
)


def cells(column):
    return [column.values[code] for code in column.codes]


def repaired(tmp_path, content, name, **options):
    (tmp_path / "source").write_text(content)
    result = tpnlang.align_log(NET, tmp_path / "source", tpnlang.LogOptions(**options))
    tpnlang.write_repaired_log(result, tmp_path / name)
    assert tpnlang.align_log(NET, tmp_path / name).alignment.conforming.all()
    return (tmp_path / name).read_text()


def test_none_is_read_unless_asked_for():
    log = load(CSV).log
    assert (log.attributes, log.attribute_names[3:]) == ({}, ("Priority", "case:shop", "cost", "code"))
    assert load(XES).log.attribute_names == (
        "case:concept:name",
        "case:who",
        "concept:name",
        "items",
        "note",
        "time:timestamp",
        "who",
    )


def test_columns_follow_their_events():
    log = load(CSV, attributes=["priority", "shop", "nope"]).log
    assert {name: cells(column) for name, column in log.attributes.items()} == {"priority": ["High", "", ""]}
    assert cells(log.latest("shop")) == ["Rome", "Rome", ""]
    assert cells(log.latest("priority")) == ["High", "High", ""]


def test_an_events_value_outranks_its_cases():
    log = load(XES, attributes=["who", "case:who"]).log
    assert cells(log.latest("who")) == ["case", "b & b"] * 2
    assert cells(log.latest("case:who")) == ["case"] * 4


def test_a_repaired_csv(tmp_path):
    rows = list(csv.DictReader(repaired(tmp_path, CSV, "out.csv").splitlines()))
    assert [list(row.values()) for row in rows[:3]] == [
        ["1", "a", "2026-03-02T09:00:00", "High", "2.5", "007", "", "", "Rome"],
        ["1", "b", "2026-03-02T10:00:00", "", "-5", "'=1+1", "2026-03-02T12:00:00", "", "Rome"],
        ["1", "c", "2026-03-02T10:00:00", "", "", "", "", "true", "Rome"],
    ]
    assert list(rows[0])[3:] == [
        "Priority",
        "cost",
        "code",
        "observed_timestamp",
        "inserted_by_repair",
        "case:shop",
    ]


def test_a_tables_columns_get_xes_types(tmp_path):
    text = repaired(tmp_path, CSV, "out.xes")
    for element in (
        'float key="cost" value="-5"',
        'string key="code" value="007"',
        'string key="shop" value="Rome"',
    ):
        assert text.count(element) == 1


def test_a_repaired_xes_keeps_types_nesting_and_the_logs_own(tmp_path):
    text = repaired(tmp_path, XES, "out.xes")
    assert ElementTree.fromstring(text).get("xes.features") == "nested-attributes"
    assert NESTED in text and XES.splitlines()[1] in text
    for element in (
        '<id key="who" value="b &amp; b"/>',
        '<string key="who" value="case"/>',
        '<string key="note" value=""/>',
        '<date key="observed_timestamp" value="2026-03-02T12:00:00+00:00"/>',
    ):
        assert text.count(element) == 2


def test_a_renamed_activity_keeps_its_old_name(tmp_path):
    text = repaired(tmp_path, XES.replace('value="b"', 'value="B"'), "out.csv", rename="B=b")
    assert [row["source_concept_name"] for row in csv.DictReader(text.splitlines())] == ["a", "B", ""] * 2


def test_labels_with_their_stage_read_back_whole():
    content = "case,activity,time,lifecycle\n1,a+start,1,start\n1,a+complete,2,complete\n"
    assert cases(load(content).log) == {"1": [("a+start", 1), ("a+complete", 2)]}


def test_a_frames_columns_are_kept(tmp_path):
    frame = pandas.DataFrame({"case": [1], "activity": ["a"], "time": [0], "who": ["Ann"]})
    tpnlang.write_repaired_log(tpnlang.align_log(NET, frame), tmp_path / "out.csv")
    assert ",Ann," in (tmp_path / "out.csv").read_text()


def test_a_source_that_has_changed_lends_no_attributes(tmp_path):
    (tmp_path / "l.csv").write_text(CSV)
    result = tpnlang.align_log(NET, tmp_path / "l.csv")
    (tmp_path / "l.csv").write_text(CSV.replace("12:00", "13:00"))
    with pytest.warns(UserWarning, match="has changed"):
        tpnlang.write_repaired_log(result, tmp_path / "out.csv")
    assert "Priority" not in (tmp_path / "out.csv").read_text()


@pytest.mark.parametrize(("time", "is_global"), [("2026-03-02", True), ("1.5", False)])
def test_written_xes_is_valid(time, is_global):
    log = load(f"case,activity,time\n1,a,{time}\n").log
    root = ElementTree.fromstring(data := log_bytes(log, "xes"))
    keys = [each.get("key") for each in root.find("{*}global[@scope='event']")]
    assert keys == (["concept:name", "time:timestamp"] if is_global else ["concept:name"])
    assert all(each.tag.endswith("date") for each in root.iterfind(".//*[@key='time:timestamp']"))
    assert root.get("xes.features") == "" and cases(load(data).log) == cases(log)


def test_numeric_times_as_they_were_once_written():
    assert cases(
        load(xes(trace("1", event("a", None, '<float key="time:timestamp" value="1.5"/>')))).log
    ) == {"1": [("a", 1.5)]}


@pytest.mark.parametrize(
    ("content", "names"), [(CSV, ["Priority", "shop", "cost", "code"]), (XES, ["who"])], ids=["csv", "xes"]
)
def test_reading_the_values_of_all_gives_what_naming_each_does(content, names):
    def cells(wanted):
        log = load(content, attributes=wanted).log
        return [[column.values[code] for code in column.codes] for column in map(log.latest, names)]

    assert cells("values") == cells(names)
