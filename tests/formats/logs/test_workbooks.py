"""What a workbook holds besides plain cells: hidden sheets, merged cells, errors and its own day 0."""

import io
from datetime import datetime

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.formats.logs.support import cases, caveats, labels, load, refused, where, workbook, zipped

NINE, TEN = datetime(2026, 3, 2, 9), datetime(2026, 3, 2, 10)
HEAD = ["Case ID", "Activity", "Timestamp"]
ROWS = [HEAD, ["A", "a", NINE], ["A", "b", TEN]]
EXPECTED = {"A": [("a", NINE.isoformat()), ("b", TEN.isoformat())]}
OLD = [HEAD, ["Z", "a", NINE]]
SPARSE = {"A1": "note", "XFD1048576": "x"}


def edited(content, hidden=(), merged=(), epoch=None):
    book = openpyxl.load_workbook(io.BytesIO(content))
    for name in hidden:
        book[name].sheet_state = "hidden"
    for cells in merged:
        book["Log"].merge_cells(cells)
    book.epoch = epoch or book.epoch
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def ods(*rows, settings=""):
    """Each cell is its text, or its markup."""
    spaces = "".join(
        f' xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    calc = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
    cells = ("".join(each if each[0] == "<" else ods_cell(each) for each in row) for row in rows)
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in cells)
    content = (
        f'<office:document-content{spaces} xmlns:calcext="{calc}"><office:body><office:spreadsheet>{settings}'
        f'<table:table table:name="Log">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def ods_cell(text, more=""):
    return f'<table:table-cell office:value-type="string" {more}><text:p>{text}</text:p></table:table-cell>'


def test_a_visible_sheet_wins_over_a_hidden_one_with_better_headings():
    book = edited(workbook(Log=[["Order", "What", "When"], *ROWS[1:]], Old=OLD), hidden=["Old"])
    assert cases(load(book).log) == cases(load(book, sheet="*").log) == EXPECTED
    assert labels(load(book, sheet="Old")) == {"Z": ["a"]}


def test_a_hidden_sheet_is_read_unasked_only_if_no_table_is_visible():
    assert cases(load(edited(workbook(Title=[["Orders"]], Log=ROWS), hidden=["Log"])).log) == EXPECTED
    book = edited(workbook(Prices=[["Item", "Price"], ["pen", 2]], Log=ROWS), hidden=["Log"])
    assert "`Prices` and `Log`" in refused(book).message


@pytest.mark.parametrize("after", [[], [["B", "a", TEN]]])
@pytest.mark.parametrize(
    ("row", "cause"), [(["#REF!"] * 3, "`#REF!`"), (["=A2", "=B2", "=C2"], "no saved value")]
)
def test_a_row_of_errors_is_a_bad_row(row, cause, after):
    book = workbook(Title=[["#N/A"]], Log=[*ROWS, row, *after])
    problem = refused(book)
    assert where(problem) == ("bad-row", 4) and cause in problem.message
    assert caveats(load(book, bad_rows="skip")) == {"skipped_rows": 1}


def test_an_error_above_the_header_or_in_another_column_spoils_no_event():
    rows = [["#REF!"], [*HEAD, "Rate"], *([*row, "#DIV/0!"] for row in ROWS[1:])]
    assert cases(load(workbook(Log=rows)).log) == EXPECTED


def test_a_row_of_errors_in_ods_is_a_bad_row():
    error = ods_cell("#REF!", 'office:string-value="" calcext:value-type="error"')
    assert where(refused(ods(HEAD, ["A", "a", "1"], [error] * 3, ["A", "b", "2"]))) == ("bad-row", 3)


def test_counts_of_days_begin_at_the_workbooks_own_day_0():
    book = workbook(Log=[[*HEAD, "Start Date"], ["A", "a", 44621.5, 44621.375]])
    log = load(edited(book, epoch=CALENDAR_MAC_1904), dates="excel", lifecycle="all").log
    assert [time for _, time in cases(log)["A"]] == [NINE.isoformat(), "2026-03-02T12:00:00"]
    assert cases(load(book, dates="excel").log) == {"A": [("a", "2022-03-01T12:00:00")]}
    content = ods(HEAD, ["A", "a", "44621.375"], settings='<table:null-date table:date-value="1904-01-01"/>')
    assert cases(load(content, dates="excel").log) == {"A": EXPECTED["A"][:1]}


def test_rows_that_only_make_merged_cells_taller_are_no_events():
    book = workbook(Log=[HEAD, [], ROWS[1], [], ROWS[2]])
    merged = [f"{column}{row}:{column}{row + 1}" for column in "ABC" for row in (1, 3)]
    assert cases(load(edited(book, merged=merged)).log) == EXPECTED


def test_a_header_of_two_rows_names_the_columns_under_a_wide_heading():
    rows = [[*HEAD, "Staff"], [None, None, "(local)", "Name", "Team"], *([*r, "x", "y"] for r in ROWS[1:])]
    log = load(edited(workbook(Log=rows), merged=["A1:A2", "B1:B2", "D1:E1"]), attributes="all").log
    assert (cases(log), list(log.attributes)) == (EXPECTED, ["Name", "Team"])


def test_a_label_merged_down_the_side_of_the_table_hides_no_row():
    rows = [[*HEAD, "March"], *ROWS[1:]]
    assert cases(load(edited(workbook(Log=rows), merged=["D1:D3"])).log) == EXPECTED


def test_a_cell_merged_downwards_in_ods_fills_its_rows():
    gap = '<table:table-cell table:number-columns-repeated="2"/>'
    tall, covered = ods_cell("A", 'table:number-rows-spanned="2"'), "<table:covered-table-cell/>"
    content = ods([gap], [gap, *HEAD], [gap, tall, "a", "1"], [gap, covered, "b", "2"])
    assert labels(load(content)) == {"A": ["a", "b"]}


def test_a_sheet_that_is_too_large_stops_only_its_own_reading():
    book = workbook(Notes=SPARSE, Log=ROWS)
    guessed, named = load(book), load(book, sheet="Log")
    assert cases(guessed.log) == cases(named.log) == EXPECTED
    assert (caveats(guessed), caveats(named)) == ({"unread_sheets": 1}, {})
    assert "the sheet `Notes`" in refused(book, sheet="*").message


def test_numbers_of_16_digits_are_exact_unless_a_spreadsheet_rounded_them():
    def loaded(*names):
        return load(workbook(Log=[HEAD, *([name, "a", NINE] for name in names)]))

    names = [1234567890123450, 1234567890123456, 1234567890123457]
    assert list(labels(loaded(*names))) == list(map(str, names))
    assert caveats(loaded(1234567890123450, 1234567890123460))["rounded_cases"] == 2
