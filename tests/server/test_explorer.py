"""The log explorer's tree, its filter, its cases, and the rows of an open log."""

from xml.etree import ElementTree

import pytest

from tests.server.editor import Editor, Refused, edited
from tpnlang.server.features.explorer.log_file_problems import MOST_CASES
from tpnlang.server.features.explorer.requests import PAGE

MODEL = """\
net Desk {
  unit hours
  semantics weak
  initial new
  final done
  transition open: new -> seen
  transition answer [0, 4]: seen -> answered
  transition close: answered -> done
  deadline solved [0, 24]: open -> close
}
log "cases.csv" of Desk {
  unfinished running
}
"""
CASES = """\
case,activity,time,team,amount
fine,open,2026-03-02T09:00Z,red,5
fine,answer,2026-03-02T10:00Z,,
fine,close,2026-03-02T11:00Z,,
slow,open,2026-03-03T00:30+01:00,red,50
slow,answer,2026-03-03T05:30+01:00,,
slow,close,2026-03-03T06:00+01:00,,
slower,open,2026-03-04T09:00Z,blue,500
slower,answer,2026-03-04T16:00Z,,
slower,close,2026-03-06T09:00Z,,
waiting,open,2026-03-04T09:00Z,blue,
waiting,answer,2026-03-04T10:00Z,,
odd,open,2026-03-05T09:00Z,,
odd,call,2026-03-05T09:30Z,,
odd,answer,2026-03-05T10:00Z,green,
odd,close,2026-03-05T11:00Z,,
"""


def opened(editor, path, cases=CASES):
    path.with_name("cases.csv").write_text(cases, "utf-8")
    buffer = editor.open(path, MODEL)
    buffer.diagnostics()
    return buffer


@pytest.fixture
def model(editor, path):
    return opened(editor, path)


def page(model, *path, **more):
    return model.editor.request("tpn/explore", uri=model.uri, path=list(path), **more)


def below(model, *path, **wanted):
    return {node["label"]: node["detail"] for node in page(model, *path, filter=wanted)["nodes"]}


def findings(model, *path, **wanted):
    """The nodes at a path, once the search for where misses gather has ended."""
    while (nodes := page(model, "0", *path, filter=wanted)["nodes"])[0]["kind"] == "waiting":
        pass
    return nodes


def test_the_totals_stand_beside_their_caveats(model):
    assert below(model) == {"cases.csv": "Desk"}
    verdict, caveat, *sections = page(model, "0")["nodes"]
    assert verdict["label"] == "20.0 % conform (1 of 5)"
    assert caveat["kind"] == "caveat" and caveat["label"].startswith("1 event")
    assert {node["label"]: node["detail"] for node in sections} == {
        "Deadlines": "1",
        "Where deviations gather": "",
        "Late activities": "2",
        "Unexpected activities": "1",
        "Overdue cases": "1 of 1 running",
        "Variants": "3",
        "Deviating cases": "4",
        "All cases": "5",
    }


def test_each_count_leads_to_its_cases_the_worst_first(model):
    assert below(model, "0", "deadlines") == {"solved": "60.0 % met (3 of 5)"}
    assert {node["label"]: node["detail"] for node in findings(model, "deadlines", "solved")} == {
        "Nothing stands out": "there are too few cases to compare",
        "Late": "1 case",
        "Overdue": "1 case",
        "Met": "3 cases",
    }
    assert below(model, "0", "deadlines", "solved", "late") == {"slower": "late by 1 d"}
    assert below(model, "0", "late")["answer"] == "2 cases"
    assert list(below(model, "0", "late", "answer").items()) == [
        ("slower", "late by 3 h"),
        ("slow", "late by 1 h"),
    ]
    assert below(model, "0", "unexpected") == {"call": "1 case"}
    assert list(below(model, "0", "unexpected", "call")) == ["odd"]
    assert below(model, "0", "overdue") == {"waiting": "overdue by 1 d"}
    assert list(below(model, "0", "deviating")) == ["odd", "slower", "slow", "waiting"]
    commonest = page(model, "0", "variants")["nodes"][0]
    assert (commonest["label"], commonest["detail"]) == ("60.0 % · 5.5 h", "open → answer → close")
    assert list(below(model, "0", "variants", commonest["key"])) == ["slower", "slow", "fine"]


@pytest.mark.parametrize(
    "path_", [["7"], ["0", "late", "gone"], ["0", "variants", "x"], ["0", "all", "more"]]
)
def test_a_path_that_leads_nowhere_is_empty(model, path_):
    assert page(model, *path_) == {"nodes": [], "total": 0}


@pytest.mark.parametrize(
    ("wanted", "cases"),
    [
        ({"activity": "call"}, {"odd"}),
        ({"attribute": "team", "value": "green"}, {"odd"}),
        ({"attribute": "team", "comparison": "!=", "value": "green"}, {"fine", "slow", "slower", "waiting"}),
        ({"attribute": "amount", "comparison": ">=", "value": "50"}, {"slow", "slower"}),
        ({"attribute": "absent", "value": "x"}, set()),
        ({"since": "2026-03-03", "until": "2026-03-03"}, {"slow"}),
        ({"since": "2026-03-04", "activity": "close", "attribute": "team", "value": "blue"}, {"slower"}),
    ],
)
def test_a_filter_narrows_lists_and_counts_alike(model, wanted, cases):
    assert set(below(model, "0", "all", **wanted)) == cases
    assert below(model, "0", **wanted)["All cases"] == str(len(cases))
    assert set(below(model, "0", "late", "answer", **wanted)) == cases & {"slow", "slower"}
    assert sum(node["count"] for node in page(model, "0", "variants", filter=wanted)["nodes"]) == len(cases)


def test_caveats_follow_the_filter(model):
    def caveats(**wanted):
        return [
            node["label"] for node in page(model, "0", filter=wanted)["nodes"] if node["kind"] == "caveat"
        ]

    assert caveats() == ["1 event of an activity that the net lacks"]
    assert caveats(attribute="team", value="red") == ["Only 2 of 5 cases, with team = red"]


def test_missing_activities_lead_to_their_cases(editor, path):
    model = opened(editor, path, "case,activity,time\na,open,0\na,close,1\nb,open,0\nb,answer,1\n")
    assert below(model, "0", "missing") == {"answer": "1 case"}
    assert list(below(model, "0", "missing", "answer")) == ["a"]


def test_the_last_results_stay_while_a_bound_is_retyped(model):
    before = below(model, "0", "deadlines")
    assert model.replace("[0, 24]", "[0, ]").diagnostics(lambda found: found[0]["severity"] == 1)
    (log,) = page(model)["nodes"]
    assert (log["kind"], log["key"]) == ("outdated", "0") and below(model, "0", "deadlines") == before
    model.replace("[0, ]", "[0, 99]").save().diagnostics()
    assert page(model)["nodes"][0]["kind"] == "log" and below(model, "0", "deadlines") != before


def test_a_wrong_filter_is_refused(model):
    with pytest.raises(Refused, match="The filter is wrong"):
        below(model, "0", since="Monday")


def test_the_filter_offers_what_the_log_has(model):
    choices = model.editor.request("tpn/filters", uri=model.uri, attribute="team")
    assert choices["activities"] == ["answer", "call", "close", "open"] and "team" in choices["attributes"]
    assert choices["days"] == ["2026-03-02", "2026-03-05"]
    assert dict(choices["values"]) == {"red": 2, "blue": 2, "green": 1}


@pytest.mark.parametrize(
    ("search", "cases"),
    [
        ("slow", ["slow", "slower"]),
        ("CALL", ["odd"]),
        ("overdue", ["waiting"]),
        ("late wer", ["slower", "slow"]),
    ],
)
def test_a_search_goes_beyond_names(model, search, cases):
    found = model.editor.request("tpn/cases", uri=model.uri, line=0, search=search, limit=5)
    assert [each["name"] for each in found] == cases


@pytest.mark.parametrize(
    ("case", "first", "team"),
    [("slow", "answer", "red"), ("waiting", "open", "blue"), ("odd", "call", "green")],
)
def test_a_case_opens_on_its_first_deviation_with_the_verdict_it_has_in_the_log(
    model, editor, case, first, team
):
    address = {"uri": model.uri, "log": 0, "case": case}
    text, line = editor.request("tpn/case", **address), editor.request("tpn/caseLine", **address)
    assert text.split("\n")[line].split()[0] == first
    opened = editor.open(None, text, f"tpn-case:/{case}.tpn")
    assert opened.diagnostics(bool) and text.count("trace ") == 1
    shown = editor.request("tpn/preview", uri=opened.uri, line=line, case=address)
    assert shown["note"] == below(model, "0", "all")[case] and ["team", team] in shown["attributes"]
    assert [each["title"] for each in shown["pictures"]] == ["Timeline", "Net", "Causal process"]
    assert shown["stepper"]["steps"] == []
    assert editor.request("tpn/case", uri=model.uri, log=0, case="nobody") is None


def test_a_red_transition_leads_to_its_late_cases(model, editor):
    address = editor.request("tpn/preview", uri=model.uri, line=0)["late"]["answer"]
    assert [node["case"] for node in editor.request("tpn/explore", **address)["nodes"]] == ["slower", "slow"]


def test_an_open_log_has_its_deviations_on_its_rows(model, editor, path):
    rows = editor.request("tpn/rows", uri=path.with_name("cases.csv").as_uri())
    marked = {(CASES.split("\n")[row["line"]].partition(",2")[0], row["code"]) for row in rows}
    assert {("slow,answer", "late-event"), ("odd,call", "unexpected-event")} <= marked
    assert {row.partition(",")[0] for row, _ in marked} == {"slow", "slower", "waiting", "odd"}
    assert editor.request("tpn/rows", uri=path.with_name("other.csv").as_uri()) == []


def test_long_lists_come_in_pages_and_rows_up_to_a_stated_cap(editor, path):
    count = MOST_CASES + 1
    events = (f"c{n},open,0\nc{n},answer,{5 + n / 100}\nc{n},close,20\n" for n in range(count))
    model = opened(editor, path, "case,activity,time\n" + "".join(events))
    pages = [page(model, "0", "late", "answer", offset=offset) for offset in range(0, count, PAGE)]
    assert {each["total"] for each in pages} == {count}
    assert [node["case"] for each in pages for node in each["nodes"]] == [f"c{n}" for n in range(count)][::-1]
    note, *rows = editor.request("tpn/rows", uri=path.with_name("cases.csv").as_uri())
    assert f"of {count} deviating cases" in note["message"] and len(rows) == MOST_CASES


def test_changing_a_deadline_does_not_read_the_log_again(path, own_journal):
    with Editor(env=own_journal.env) as editor:
        model = opened(editor, path)
        assert (once := own_journal.events().count("opened a log"))
        findings(model, "deadlines", "solved")
        with_attributes = own_journal.events().count("opened a log")
        for old, new, met in (
            ("[0, 24]", "[0, 3]", "2 of 5"),
            ("[0, 4]", "[0, 9]", "2 of 5"),
            ("[0, 3]", "[0, 99]", "4 of 4"),
        ):
            model.replace(old, new).save().diagnostics()
            assert met in below(model, "0", "deadlines")["solved"]
            findings(model, "deadlines", "solved")
        assert own_journal.events().count("opened a log") == with_attributes == 2 * once
        model.replace("-> close", "-> close when team = red").save().diagnostics()
        model.replace("= red", "= blue").save().diagnostics()
        assert "1 of 1" in below(model, "0", "deadlines")["solved"]
        assert own_journal.events().count("opened a log") == 3 * once


def test_a_variant_folds_repeats_and_cuts_what_it_shares_with_the_usual_one(editor, path):
    runs = ["open answer close"] * 3 + ["open answer call call close"]
    rows = (f"c{n},{name},{time}\n" for n, run in enumerate(runs) for time, name in enumerate(run.split()))
    model = opened(editor, path, "case,activity,time\n" + "".join(rows))
    assert below(model, "0", "variants") == {
        "75.0 % · 2 h": "open → answer → close",
        "25.0 % · 4 h": "… answer → call ×2 → close",
    }


def test_a_slow_team_leads_to_its_late_cases_unless_the_filter_hides_it(editor, path):
    def rows_of(n, team):
        is_slow = (team == "red") == (n > 5)
        return f"c{n},open,0,{team}\nc{n},answer,1,\nc{n},close,{(30 if is_slow else 2) + n / 100},\n"

    rows = (rows_of(*each) for each in enumerate(["red", "blue", "green"] * 30))
    model = opened(editor, path, "case,activity,time,team\n" + "".join(rows))
    value, wait, *_ = findings(model, "deadlines", "solved")
    assert (value["label"], wait["label"]) == ("team = red", "answer → close")
    late = below(model, "0", "deadlines", "solved", value["key"])
    assert list(late) == [f"c{n}" for n in range(87, 5, -3)] and "solved late by" in late["c6"]
    assert len(below(model, "0", "deadlines", "solved", wait["key"])) == len(late) + 4
    assert set(below(model, "0", "why", findings(model, "why")[0]["key"])) == set(late)
    others = findings(model, "deadlines", "solved", attribute="team", comparison="!=", value="red")
    assert others[0]["label"] == "Nothing stands out"


def test_a_filtered_explanation_keeps_the_numbers_as_the_check_read_them(editor, path):
    rows = (
        f'c{n},open,0,{team},"{"1,250" if n else "1,000.5"}"\nc{n},close,{30 if team == "red" else 2},,\n'
        for n, team in enumerate(["red", "blue"] * 20)
    )
    path.with_name("cases.csv").write_text("case,activity,time,team,sum\n" + "".join(rows))
    text = 'net N {\n  deadline d [0, 24]: open -> close when sum > 1000\n}\nlog "cases.csv" of N\n'
    (model := editor.open(path, text)).diagnostics()
    assert findings(model, "deadlines", "d", activity="open")[0]["count"] == 20


def test_a_step_of_the_map_leads_to_its_cases_and_the_map_follows_the_filter(model, editor):
    shown = editor.request("tpn/preview", uri=model.uri, line=0, level=99)
    drawn = ElementTree.fromstring(shown["pictures"][1]["svg"]).iterfind(".//*[@data-part]")
    key = next(each.get("data-part") for each in drawn if "open → call" in "".join(each.itertext()))
    picked = [*shown["map"]["path"], f"part {key}"]
    assert "open → call" in [node["label"] for node in page(model, "0", picked=picked)["nodes"]]
    assert list(below(model, *picked)) == ["odd"] and below(model, "0", "part 1-99") == {}
    red = {model.uri: {"attribute": "team", "value": "red"}}
    shown = editor.request("tpn/preview", uri=model.uri, line=MODEL.count("\n") - 1, filters=red, level=99)
    assert shown["note"].startswith("Only cases with team = red") and list(shown["late"]) == ["answer"]
    assert shown["pictures"][0]["detail"]["text"] == "Everything: 3 activities and 4 steps"


def test_a_bad_date_is_marked_on_its_row(editor, path):
    opened(editor, path, CASES.replace("2026-03-04T16:00Z", "2026-13-45T16:00Z"))
    (row,) = editor.request("tpn/rows", uri=path.with_name("cases.csv").as_uri())
    assert (row["line"], row["severity"]) == (8, "error") and "2026-13-45" in row["message"]


@pytest.mark.parametrize(
    ("old", "new", "written"),
    [("cases.csv", "data/all.csv", "data/all.csv"), ("order.tpn", "models/order.tpn", "../cases.csv")],
)
def test_renaming_a_file_mends_the_log_lines_of_open_and_closed_models(
    model, editor, path, old, new, written
):
    (closed := path.with_name("closed.tpn")).write_text(MODEL)
    moved = {"oldUri": (path.parent / old).as_uri(), "newUri": (path.parent / new).as_uri()}
    changes = editor.request("workspace/willRenameFiles", files=[moved])["changes"]
    assert edited(MODEL, changes[model.uri]) == MODEL.replace("cases.csv", written)
    assert (closed.as_uri() in changes) == (old == "cases.csv")


def test_renaming_the_folder_of_a_model_and_its_log_changes_nothing(model, editor, path):
    moved = {"oldUri": path.parent.as_uri(), "newUri": path.parent.with_name("other").as_uri()}
    assert editor.request("workspace/willRenameFiles", files=[moved]) is None
