import gzip

import pytest

from tests.formats.logs.support import HEADER, cases, labels, load, notes, refused, where

CLEAN = (
    HEADER + "NA,Réception A,2026-03-02T08:00:00\nNA,pay,2026-03-14T09:15:00\n007,pay,2026-03-21T13:00:00\n"
)
EXPECTED = {
    "NA": [("Réception A", "2026-03-02T08:00:00"), ("pay", "2026-03-14T09:15:00")],
    "007": [("pay", "2026-03-21T13:00:00")],
}
SAVED = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "pipes": CLEAN.replace(",", "|"),
    "padding": CLEAN.replace(",", " , "),
    "quotes": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "non-breaking spaces": CLEAN.replace(" ", "\xa0").replace("T", "\xa0"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n \n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators in the header": CLEAN.replace("time\n", "time,,\n"),
    "trailing separators in the rows": CLEAN.replace("00\n", "00,\n"),
    "title": "Orders, by case\nExported,2026-04-01\n\n" + CLEAN,
    "padded title": "Orders,,\n,,\n" + CLEAN,
    "title of full width": "Orders,north,final\n" + CLEAN,
    "title with a stray quote": '"Orders\n' + CLEAN,
    "Excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "other headings": CLEAN.replace(HEADER, "CaseID,Activity Name,Complete Timestamp\n"),
    "German headings": CLEAN.replace(HEADER, "Fall-Nr.,Aktivität,Zeitstempel\n"),
    "unknown headings": CLEAN.replace(HEADER, "x,y,z\n"),
    "no header": CLEAN.removeprefix(HEADER),
    "date and time apart": CLEAN.replace("time", "date,time").replace("T", ","),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them(content):
    assert cases(load(content).log) == EXPECTED


def test_what_was_chosen_is_told():
    loaded = load("Orders\n\nid;Case ID;Task;When\n1;c;a;25.03.2026 8:05\n")
    assert dict(loaded.choices) == {
        "format": "CSV",
        "encoding": "utf-8",
        "separator": "semicolon",
        "header": "line 3",
        "case": "Case ID",
        "activity": "Task",
        "time": "When",
        "dates": "day-month-year",
        "zone": "none",
    }
    assert (loaded.diagnostics, loaded.log.line.tolist()) == ((), [4])


def test_options_override_detection():
    content = "case~activity~time~Order~Шаг~at\nx~y~1~c~шаг~2\n".encode("koi8-r")
    loaded = load(content, separator="~", encoding="koi8-r", case="order", activity="Шаг", time="6")
    assert (cases(loaded.log), loaded.diagnostics) == ({"c": [("шаг", 2)]}, ())


def test_a_guessed_column_warns():
    loaded = load("Event ID,Order ID,Customer ID,Activity,Time\n1,o,c,a,2\n")
    assert (labels(loaded), notes(loaded)) == ({"o": ["a"]}, [("guessed-column", 1)])


@pytest.mark.parametrize(
    ("content", "option"),
    [
        ("x,y,z,time\n1,2,3,4\n", "case"),
        ("case,y,z,time\n1,2,3,4\n", "activity"),
        ("case,activity,created,due\n1,a,2026-01-01,2026-01-02\n", "time"),
    ],
)
def test_a_column_that_cannot_be_told_names_its_option_both_ways(content, option):
    problem = refused(content)
    assert problem.code.name == "unknown-column"
    assert f"`--{option} NAME`, or `{option} NAME` in the log block" in problem.hints[0]


def test_a_wrong_column_option_lists_the_columns():
    assert refused(CLEAN, case="id").hints == ("the columns are `case`, `activity` and `time`",)


def test_a_log_without_times_warns_unless_that_is_confirmed():
    content = "case,activity\n1,a\n1,b\n"
    assert cases(load(content).log) == {"1": [("a", None), ("b", None)]}
    assert (notes(load(content)), notes(load(content, time="none"))) == ([("untimed-log", 1)], [])


BAD_ROWS = {
    "2,b": "2 cells",
    "2,b,2026-01-02,more": "4 cells",
    ",b,2026-01-02": "no case",
    "2, ,2026-01-02": "no activity",
    "2,b,2026-02-30": "`2026-02-30` is not a date",
    "2,b,soon": "`soon` is not a date",
    "case,activity,time": "repeats the header",
    '2,"b"c,2026-01-02': "followed by more text",
}


@pytest.mark.parametrize(("row", "cause"), BAD_ROWS.items())
def test_a_bad_row_stops_the_reading_unless_the_user_asks(row, cause):
    content = f'{HEADER}1,"two\nlines",2026-01-01\n{row}\n3,c,2026-01-03\n'
    problem = refused(content)
    assert where(problem) == ("bad-row", 4)
    assert cause in problem.message
    assert "`--bad-rows skip`, or `bad_rows skip`" in problem.hints[-1]
    skipping = load(content, bad_rows="skip")
    assert (labels(skipping), notes(skipping)) == ({"1": ["two\nlines"], "3": ["c"]}, [("skipped-row", 4)])
    assert skipping.log.line.tolist() == [2, 5]


def test_an_unclosed_quote_says_how_much_it_swallowed():
    problem = refused(HEADER + '1,a,1\n1,"b,2\n1,c,3\n')
    assert where(problem) == ("bad-row", 3)
    assert "line 4" in problem.message


def test_the_first_bad_row_is_the_one_named():
    assert where(refused(HEADER + "1,a,1\n1,a,x\n1,a,2\n1,a\n")) == ("bad-row", 3)


def test_many_skipped_rows_are_counted_and_not_listed():
    loaded = load(HEADER + "1,a,1\n" + "1,a\n" * 3000, bad_rows="skip")
    assert (len(loaded.diagnostics), dict(loaded.choices)["bad rows"]) == (21, "3,000 skipped")


def test_lines_stay_right_across_chunks():
    rows = "".join(f"{n},{'é' * 200},{n}\r\n" for n in range(6000))
    assert where(refused(HEADER + rows + "1,a\r\n")) == ("bad-row", 6002)


def test_a_long_cell_in_another_column_is_no_obstacle():
    assert labels(load("case,activity,time,note\n1,a,1," + "x" * 500_000)) == {"1": ["a"]}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (HEADER, "no events"),
        ("just some\nwords\n", "neither XES nor a table"),
        ('{"events": [1, 2]}', "JSON"),
        ("version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (b"PK\x03\x04", "Excel"),
        ("<!DOCTYPE html><html>", "web page"),
    ],
)
def test_what_is_no_log_is_refused_with_its_cause(content, cause):
    assert cause in refused(content, "log.csv").message


@pytest.mark.parametrize("name", ["model.tpn", "model.NET"])
def test_a_model_is_not_taken_for_a_table(name):
    assert "a model" in refused("tr a [0,1] p -> q\ntr b [0,2] q -> r\n", name).message
