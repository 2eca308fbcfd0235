"""Workbooks, archives, Parquet, several files, and files that only look like logs."""

import gzip
import io
import sys
import zipfile
from datetime import date, datetime, time

import polars
import pytest

from tests.formats.logs.support import (
    HEADER,
    cases,
    caveats,
    event,
    labels,
    load,
    notes,
    refused,
    trace,
    where,
    workbook,
    xes,
    zipped,
)
from tpnlang.formats.logs.events.join_files import split_case_warnings
from tpnlang.formats.logs.options import LogOptions
from tpnlang.formats.logs.paths import StandardInput, joint_log_name
from tpnlang.formats.logs.read import read_log
from tpnlang.formats.logs.tabular import sheet_reader
from tpnlang.source.diagnostic import InputError

NINE, TEN = datetime(2026, 3, 2, 9), datetime(2026, 3, 2, 10, 30, 15)
ROWS = [["Case ID", "Activity", "Timestamp"], [7, "a", NINE], [7, "b", TEN]]
CSV = HEADER + f"7,a,{NINE}\n7,b,{TEN}\n"
XES = xes(trace("7", event("a", NINE.isoformat()), event("b", TEN.isoformat())))
EXPECTED = {"7": [("a", NINE.isoformat()), ("b", TEN.isoformat())]}
PRICES = [["Item", "Price"], ["pen", 2]]


def test_a_workbook_with_a_title_and_other_sheets():
    titled = [["Orders of March"], [], *([None, *row] for row in ROWS)]
    loaded = load(workbook(Notes=[["Read me"]], Prices=PRICES, Empty=[], Events=titled))
    assert (cases(loaded.log), loaded.log.line.tolist(), loaded.diagnostics) == (EXPECTED, [4, 5], ())
    assert dict(loaded.choices)["sheet"] == "Events"


def test_date_and_time_cells_in_two_columns():
    rows = [
        ["case", "activity", "date", "time"],
        [7, "a", date(2026, 3, 2), time(9)],
        [7, "b", date(2026, 3, 2), TEN.time()],
    ]
    assert cases(load(workbook(Log=rows)).log) == EXPECTED


def test_a_date_cell_at_midnight_is_doubted_only_among_office_hours():
    midnight, late = [7, "c", datetime(2026, 3, 3)], [7, "d", datetime(2026, 3, 3, 23, 30)]
    assert caveats(load(workbook(Log=[*ROWS, midnight]))) == {"coarse_stamps": 1}
    assert caveats(load(workbook(Log=[*ROWS, midnight, late]))) == {}


def test_several_sheets_are_listed_chosen_or_joined():
    book = workbook(Jan=ROWS[:2], Feb=[ROWS[0], ROWS[2]])
    assert "`Jan` and `Feb`" in refused(book).message
    assert "`Jan` and `Feb`" in refused(book, sheet="Mar").message
    assert labels(load(book, sheet="feb")) == {"7": ["b"]}
    assert cases(load(book, sheet="*").log) == EXPECTED


def test_a_bad_row_of_a_sheet_is_located():
    assert where(refused(workbook(Log=[*ROWS, [], [None, "c", TEN]]))) == ("bad-row", 5)


@pytest.mark.parametrize(
    "members",
    [
        {"l.csv": CSV},
        {"data": XES},
        {
            "a/l.xes.gz": gzip.compress(XES.encode()),
            "DATA.xml": "<meta/>",
            "README.txt": "Hello, world\nand, so on",
        },
        {"l.csv": CSV, "__MACOSX/._l.csv": "x", "prices.csv": "item,price\npen,2\n"},
        {"l.xlsx": workbook(Log=ROWS)},
    ],
    ids=lambda members: next(iter(members)),
)
def test_the_one_member_that_holds_a_log(members):
    assert cases(load(zipped(members)).log) == EXPECTED


def test_several_members_are_listed_chosen_or_joined():
    archive = zipped({"d/1.csv": HEADER + f"7,a,{NINE}\n", "d/2.csv": HEADER + f"7,b,{TEN}\n"})
    assert "`d/1.csv` and `d/2.csv`" in refused(archive).message
    assert labels(load(archive, member="2.csv")) == {"7": ["b"]}
    log = load(archive, member="*.csv").log
    assert cases(log) == EXPECTED and log.file_of(1).endswith("log/d/2.csv")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"a.pdf": "x", "b.png": "y"}), "`a.pdf` and `b.png`"),
        (zipped({"a.zip": zipped({"l.csv": CSV})}), "another archive"),
        (zipped({"l.csv": CSV}, zipfile.ZIP_BZIP2), "method"),
        (zipped({"l.csv": CSV}, zipfile.ZIP_STORED).replace(b"7,a", b"8,a"), "damaged"),
        (zipped({"xl/workbook.xml": "<"}), "cannot read the workbook"),
        (b"PAR1\x15" + bytes(40), "cannot read the Parquet file"),
        ("<log><object-types/><events/></log>", "OCEL"),
        ('{"ocel:global-log": {}}', "OCEL"),
        ('{"eventTypes": [], "objectTypes": []}', "OCEL"),
        ("ocel:eid,ocel:activity,ocel:timestamp,ocel:type:order\ne1,a,2026-03-02,o1\n", "OCEL"),
        ("SQLite format 3\0" + "\0" * 80, "SQLite"),
        ("<definitions/>", "BPMN"),
        ("<ptml/>", "process tree"),
        ("activity a\nactivity b\nResponse[a, b] | | |\n", "Declare"),
    ],
    ids=lambda value: value if len(value) < 30 and isinstance(value, str) else "",
)
def test_refused_by_its_true_name(content, cause):
    assert cause in refused(content).message


def parquet():
    frame = polars.DataFrame(ROWS[1:], schema=ROWS[0], orient="row")
    frame = frame.with_columns(polars.col("Timestamp").dt.replace_time_zone("Europe/Rome"), tags=[1, 2])
    frame.write_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


def test_parquet():
    assert cases(load(parquet()).log) == {"7": [(label, f"{time}+01:00") for label, time in EXPECTED["7"]]}


def test_parquet_names_its_extra(monkeypatch):
    monkeypatch.setattr(sheet_reader, "find_spec", lambda _: None)
    assert "`pip install polars` (it is the `parquet` extra)" in refused(parquet()).hints[0]


def test_a_case_named_by_two_columns():
    content = "order,item,activity,time\n1,1,a,1\n1,2,a,1\n1,1,b,2\n1+1,2,a,1\n1,1+2,a,1\n"
    assert labels(load(content, case="order+item")) == {
        "1+1": ["a", "b"],
        "1+2": ["a"],
        '"1+1"+2': ["a"],
        '1+"1+2"': ["a"],
    }
    assert where(refused(content + "1,,a,1\n", case="order+item")) == ("bad-row", 7)


@pytest.mark.parametrize(
    "content", [CSV.encode(), gzip.compress(XES.encode()), zipped({"l.csv": CSV})], ids=["csv", "gz", "zip"]
)
def test_standard_input(monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    log = read_log(StandardInput("<stdin>"), LogOptions()).log
    assert cases(log) == cases(log.reread("all")) == EXPECTED


@pytest.fixture
def months(tmp_path):
    (tmp_path / "1.csv").write_text(HEADER + "7,a,02/03/2026 09:00:00\n")
    (tmp_path / "2.csv").write_text(
        "Activity;Case ID;Timestamp\nb;7;02/03/2026 10:30:15\nc;8;25/03/2026 09:00:00\n"
    )
    return [str(tmp_path / name) for name in ("1.csv", "2.csv")]


def test_several_files_are_one_log_and_settle_the_date_order_together(months, tmp_path):
    for name in (joint_log_name(months), str(tmp_path / "*.csv")):
        log = read_log(name, LogOptions()).log
        assert cases(log)["7"] == EXPECTED["7"]
        assert [(log.file_of(n), log.line[n]) for n in range(3)] == [
            (months[0], 2),
            (months[1], 2),
            (months[1], 3),
        ]


def test_traces_of_one_name_in_two_files_are_one_case(tmp_path):
    for name, one in (("1.xes", event("a", NINE.isoformat())), ("2.xes", event("b", TEN.isoformat()))):
        (tmp_path / name).write_text(xes(trace("7", f'<string key="who" value="{name}"/>', one)))
    log = read_log(str(tmp_path / "?.xes"), LogOptions(), ["who"]).log
    who = log.case_attributes["who"]
    assert (cases(log), who.values[who.codes[0]]) == (EXPECTED, "2.xes")


@pytest.mark.parametrize("row", ["7,a,noon", "7,a"])
def test_a_bad_row_is_located_in_its_own_file(months, tmp_path, row):
    (tmp_path / "1.csv").write_text(f"{HEADER}\n{row}\n")
    with pytest.raises(InputError) as caught:
        read_log(joint_log_name(months), LogOptions())
    assert caught.value.diagnostic.span[:2] == (months[0], 3)


def test_files_that_overlap(months, tmp_path):
    (tmp_path / "3.csv").write_text(HEADER + "7,a,02/03/2026 09:00:00\n")
    loaded = read_log(str(tmp_path / "*.csv"), LogOptions())
    assert caveats(loaded) == {"repeated_events": 1} and ("repeated-events", 2) in notes(loaded)


def test_logs_that_are_checked_apart_but_share_a_case(months):
    first, second = (read_log(file, LogOptions(dates="dmy")).log for file in months)
    assert [where(warning) for warning, _ in split_case_warnings([first, second])] == [("split-cases", 2)] * 2
    assert split_case_warnings([first, first]) == [None, None]


def test_a_name_with_brackets_is_no_pattern(tmp_path):
    (tmp_path / "l[1].csv").write_text(CSV)
    (tmp_path / "l1.csv").write_text(HEADER + "1,x,1\n")
    assert cases(read_log(str(tmp_path / "l[1].csv"), LogOptions()).log) == EXPECTED
