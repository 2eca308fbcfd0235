"""Tables with a row for each case."""

import csv
import io
from datetime import datetime

import pytest

import tpnlang
from tests.cli.running import tpn, tpn_json
from tests.formats.logs.support import cases, labels, load, notes, refused, where, workbook, xes, zipped
from tpnlang.formats.logs.read import read_log
from tpnlang.formats.logs.tabular.frame_reader import read_frame

ORDERS = """customer_id,order_id,tier,ordered,shipped,delivered
C1,O1,gold,2026-05-04 09:00,2026-05-05 09:00,2026-05-12 09:00
C2,O2,,2026-05-04 10:00,2026-05-04 15:00,2026-05-06 10:00
C1,O3,gold,2026-05-05 09:00,2026-05-06 09:00,
"""
ENDS = ("ordered", "delivered")
READ = {"O1": list(ENDS), "O2": list(ENDS), "O3": ["ordered"]}
MODEL = "net Shop {\n  deadline ship [0, 5d]: ordered -> delivered\n}\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "log.csv").write_text(ORDERS)
    (tmp_path / "model.tpn").write_text(MODEL)
    return tmp_path


def test_the_labels_choose_the_columns_and_the_rest_describe_the_case(folder):
    loaded = load(ORDERS, net=ENDS, attributes=["tier"])
    assert (labels(loaded), notes(loaded)) == (READ, [])
    kept = read_log(str(folder / "log.csv"), tpnlang.LogOptions(events=ENDS)).log
    for log in (loaded.log, kept.reread(["case:tier", "shipped"])):
        tier = log.latest("tier")
        assert [tier.values[code] for code in tier.codes] == ["gold", "gold", "", "", "gold"]


def test_a_workbook_with_a_title_and_another_sheet():
    rows = [["Orders", "May"], *csv.reader(io.StringIO(ORDERS))]
    other = [["name", "date"], ["export", datetime(2026, 6, 1)]]
    assert labels(load(workbook(About=other, Orders=rows), net=ENDS)) == READ


def test_frames_and_parquet():
    polars = pytest.importorskip("polars")
    frame = polars.read_csv(ORDERS.encode(), try_parse_dates=True)
    assert labels(read_frame(frame, tpnlang.LogOptions(events=ENDS))) == READ
    frame.write_parquet(buffer := io.BytesIO())
    assert labels(load(buffer.getvalue(), net=ENDS)) == READ


def test_events_are_sorted_and_ties_keep_the_order_of_the_columns():
    loaded = load("c,b,a\n2026-05-05,2026-05-04,2026-05-04\n", events="a,b,c")
    assert (labels(loaded), notes(loaded)) == ({"row 2": ["b", "a", "c"]}, [])


def test_day_and_month_are_decided_over_all_columns():
    loaded = load("a,b\n03/04/2026 9:00 AM,25/04/2026 10:00:30\n", net="ab")
    assert cases(loaded.log) == {"row 2": [("a", "2026-04-03T09:00:00"), ("b", "2026-04-25T10:00:30")]}
    assert notes(loaded) == []
    assert where(refused("a,b\n03/04/2026,05/04/2026\n", net="ab")) == ("ambiguous-times", 2)


@pytest.mark.parametrize("cell", ["soon", "#REF!", "2026-02-30 10:00"])
def test_a_cell_that_is_no_date_is_a_bad_row(cell):
    text = ORDERS.replace("2026-05-06 10:00", cell)
    for content in (text, workbook(Orders=list(csv.reader(io.StringIO(text))))):
        error = refused(content, net=ENDS)
        assert where(error) == ("bad-row", 3) and f"`{cell}` in `delivered`" in error.message
        assert list(labels(load(content, net=ENDS, bad_rows="skip"))) == ["O1", "O3"]


def test_a_date_that_stands_for_none_is_no_event():
    text = ORDERS.replace("09:00,\n", "09:00,1900-01-01 00:00\n")
    assert labels(load(text, net=ENDS, placeholders="unknown")) == READ


def test_a_case_may_have_no_event_but_a_total_is_no_case():
    assert labels(load(ORDERS + "C3,O4,,,,\nTotal,,,,,\n", net=ENDS)) == READ | {"O4": []}


def test_rows_that_share_a_name_stay_apart():
    loaded = load(ORDERS, net=ENDS, case="customer_id")
    assert (loaded.log.cases, notes(loaded)) == (["C1", "C2", "C1 (2)"], [("repeated-case", 4)])


def test_rows_of_two_files_stay_apart():
    parts = {f"{day}.csv": f"a,b\n2026-05-0{day},2026-05-09\n" for day in (1, 2)}
    assert list(labels(load(zipped(parts), net="ab", member="*")).values()) == [["a", "b"]] * 2


def test_a_status_may_hold_one_label_but_not_all():
    head = "key,Status,Created,Resolved\n"
    rows = "K1,Resolved,2026-05-04,2026-05-05\n", "K1,Created,2026-05-03,2026-05-05\n"
    net = ("Created", "Resolved")
    assert labels(load(head + rows[0], net=net)) == {"K1": list(net)}
    assert "time may be in" in refused(head + "".join(rows), net=net).message


def test_headings_may_be_renamed_or_differ_in_capitals():
    loaded = load(ORDERS, net=("Open", "Delivered"), rename="ordered=Open")
    assert (labels(loaded)["O1"], notes(loaded)) == (["Open", "Delivered"], [])


def test_a_label_with_no_column():
    assert notes(load(ORDERS, net=(*ENDS, "paid"))) == [("guessed-column", 1)]
    assert "`ordered`, `shipped` and `delivered`" in refused(ORDERS, net=("ordered", "delivred")).message


def test_a_time_of_day_in_its_own_column():
    text = "a,at,b\n2026-05-04,09:30,2026-05-05 10:00\n"
    assert ("guessed-column", 1) in notes(load(text, net="ab"))
    assert cases(load(text, events="a+at,b").log)["row 2"][0] == ("a", "2026-05-04T09:30:00")


@pytest.mark.parametrize(
    ("content", "options"), [(ORDERS, {"events": "paid"}), (ORDERS, {"time": "shipped"}), (xes(), {})]
)
def test_events_that_cannot_apply_are_refused(content, options):
    assert where(refused(content, **{"events": "ordered"} | options)) == ("unknown-column", 1)


def test_the_option_in_a_block_and_as_a_flag(folder):
    (folder / "block.tpn").write_text(MODEL + '\nlog "log.csv" of Shop {\nevents  "ordered" ,shipped\n}\n')
    assert tpn("fmt", "block.tpn", cwd=folder).returncode == 0
    assert "  events " in (folder / "block.tpn").read_text()
    report = tpn_json("block.tpn", "--events", "delivered", cwd=folder)[1]
    assert report["logs"][0]["choices"]["events"] == "ordered, shipped, delivered"


def test_discover_says_which_columns_it_took(folder):
    done = tpn("discover", "log.csv", "-o", "found.tpn", cwd=folder)
    assert "`ordered`, `shipped` and `delivered` as its events" in done.stderr
    assert "events ordered, shipped, delivered" in (folder / "found.tpn").read_text()
    assert tpn_json("found.tpn", cwd=folder)[1]["summary"]["traces"] == 3


def test_a_repaired_table_keeps_its_shape(folder):
    done = tpn("check", "model.tpn", "--log", "log.csv", "--repaired", "out.csv", cwd=folder)
    assert "1 of 3 cases still deviates" in done.stderr
    assert (folder / "out.csv").read_text().splitlines() == [
        ORDERS.splitlines()[0] + ",observed_timestamp:delivered",
        "C1,O1,gold,2026-05-04T09:00:00,2026-05-05 09:00,2026-05-09T09:00:00,2026-05-12T09:00:00",
        "C2,O2,,2026-05-04T10:00:00,2026-05-04 15:00,2026-05-06T10:00:00,",
        "C1,O3,gold,2026-05-05T09:00:00,2026-05-06 09:00,,",
    ]


@pytest.mark.parametrize(("file", "words"), [("out.csv", "`ordered` twice"), ("out.xes", "3 of 3 cases")])
def test_only_xes_holds_a_repair_that_repeats_an_activity(folder, file, words):
    steps = 'transition a "ordered": p -> q\ntransition b "ordered": q -> r\ntransition delivered: r -> s'
    (folder / "model.tpn").write_text(f"net Shop {{\ninitial p\nfinal s\n{steps}\n}}\n")
    done = tpn("check", "model.tpn", "--log", "log.csv", "--repaired", file, cwd=folder)
    assert words in done.stdout + done.stderr


def test_separators_inside_quoted_comments_do_not_count():
    comment = '"6 Jan;u1;Hello,\n\nDone\n\nRegards"'
    rows = "".join(f"K{n},2026-05-04,2026-05-05,{comment},{comment}\n" for n in (1, 2))
    assert labels(load("key,a,b,Comment,Comment\n" + rows, net="ab")) == {"K1": ["a", "b"], "K2": ["a", "b"]}
