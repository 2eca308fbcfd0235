"""A `log` line in the editor, and the preview."""

import pytest

from tests.server.texts import IMPORTER, LATE, NET

# In `tied`, the file has `pay` before `accept`, with equal stamps.
CASES = """\
case,activity,time
fine,accept,2026-03-02T09:00+01:00
fine,Pack 📦,2026-03-02T10:00+01:00
fine,pay,2026-03-02T11:00+01:00
fine,ship,2026-03-02T12:00+01:00
tied,pay,2026-03-02T09:00+01:00
tied,accept,2026-03-02T09:00+01:00
tied,Pack 📦,2026-03-02T10:00+01:00
tied,ship,2026-03-02T21:00+01:00
"""
LOG = 'log "cases.csv" of Order\n'


@pytest.fixture
def cases(tmp_path):
    (tmp_path / "cases.csv").write_text(CASES, "utf-8")
    return tmp_path / "cases.csv"


def opened(editor, path, text=NET + LOG):
    buffer = editor.open(path, text)
    assert buffer.diagnostics() == []
    return buffer


def test_a_log_shows_its_summary_and_each_transition_its_share(editor, path, cases):
    buffer = opened(editor, path)
    lens, *_ = buffer.lenses()
    assert lens["title"] == "✗ 1 of 2 cases conform (50.0 %), delay cost 4 h · pull in a case"
    hints = buffer.hints()
    assert hints["transition ship (0, 8]: packed, paid -> done"] == "1 of 2 late (50.0 %)"
    assert hints["transition pay [1, inf): to_bill -> paid"] == "1 of 2 early (50.0 %)"
    assert "`ship`: 1 late (50.0 %), by 3 h" in buffer.hover('"cas|es.csv"')


def test_a_long_lens_counts_its_caveats_and_leaves_them_to_the_hover(editor, path, cases):
    cases.write_text(CASES + "odd,call,\nodd,accept,2026-03-02T09:00+01:00\n", "utf-8")
    buffer = editor.open(path, NET + LOG)
    title = next(lens["title"] for lens in buffer.lenses() if "cases conform" in lens["title"])
    assert len(title) <= 110 and title.endswith("caveats · pull in a case")
    assert "1 event with no time" in buffer.hover('l|og "cases')


def test_a_changed_log_is_read_again(editor, path, cases):
    buffer = opened(editor, path)
    cases.write_text(CASES[: CASES.index("tied")], "utf-8")
    since = editor.mark()
    editor.file_changed(cases, "changed")
    editor.wait_for("textDocument/publishDiagnostics", since)
    assert buffer.lenses()[0]["title"].startswith("✓ 1 of 1 case conforms")


def test_a_bad_row_is_told_at_the_log_line(editor, path, cases):
    cases.write_text(CASES.replace("2026-03-02T11:00+01:00", "noon"), "utf-8")
    buffer = editor.open(path, NET + LOG)
    (error,) = buffer.diagnostics(bool)
    assert buffer.covered(error["range"]) == LOG.strip() and error["message"].startswith("cases.csv:4: ")
    assert error["relatedInformation"][0]["location"]["range"]["start"]["line"] == 3


def test_a_pulled_case_has_its_ties_in_matched_order_and_the_same_cost(editor, path, cases):
    buffer = opened(editor, path)
    buffer.apply(buffer.actions("log ")["Pull in the case `tied`"]).shows("early-event", "late-event")
    assert "trace tied of Order {\n  accept @ 2026-03-02T09:00:00+01:00\n  pay @ " in buffer.text
    assert buffer.lenses()[0]["title"].startswith("✗ delay cost 4 h")


def test_the_command_pulls_any_case_under_a_free_name_with_the_logs_metric(capable, path, cases):
    buffer = opened(capable, path, NET + LOG.replace("Order", "Order using stamp"))
    lens, *_ = buffer.lenses()
    choices = capable.request("tpn/cases", uri=buffer.uri, line=lens["arguments"][1])
    assert [(each["name"], each["verdict"]) for each in choices] == [
        ("tied", "stamp cost 4 h"),
        ("fine", "conforms"),
    ]
    for header in ("trace fine of Order using stamp {", 'trace "fine (2)" of Order using stamp {'):
        since = capable.mark()
        capable.run(lens | {"arguments": [*lens["arguments"], "fine"]})
        buffer.apply(capable.wait_for("workspace/applyEdit", since)["edit"])
        assert header in buffer.text and buffer.diagnostics() == []
        shown = capable.wait_for("window/showDocument", since)["selection"]["start"]["line"]
        assert buffer.text.split("\n")[shown] == header


def test_a_pulled_case_is_counted_once_until_it_is_edited(capable, path, cases):
    def summary(buffer):
        return capable.wait_for("tpn/status", buffer.since, lambda sent: sent["state"] != "checking")[
            "summary"
        ]

    buffer = opened(capable, path)
    assert summary(buffer.apply(buffer.actions("log ")["Pull in the case `tied`"])) == "1 of 2 cases conform"
    assert summary(buffer.replace("T21:00", "T22:00")) == "1 of 3 cases conform"


def test_a_client_that_applies_no_edits_gets_the_worst_case_back(editor, path, cases):
    buffer = opened(editor, path)
    assert "trace tied of Order" in buffer.apply(editor.run(buffer.lenses()[0])).text


def preview(buffer, at):
    return buffer.editor.request("tpn/preview", uri=buffer.uri, line=buffer.position(at)["line"])


def test_the_preview_follows_the_cursor_and_says_where_clicks_lead(editor, path):
    buffer = editor.open(path, LATE)
    buffer.shows("late-event")
    assert [picture["title"] for picture in preview(buffer, "unit")["pictures"]] == ["Net"]
    shown = preview(buffer, "pay @")
    assert [picture["title"] for picture in shown["pictures"]] == ["Net", "Timeline", "Causal process"]
    assert 'data-event="3"' in shown["pictures"][1]["svg"]
    parts = (("event", "3"), ("transition", "pack"), ("place", "paid"))
    assert [buffer.covered(shown["targets"][kind][name]["range"]) for kind, name in parts] == [
        "ship @ 13",
        "pack",
        "paid",
    ]
    assert preview(buffer.replace("unit hours", "unit"), "pay @")["pictures"] == []


def test_the_preview_of_an_imported_net_leads_to_its_file(editor, path):
    path.with_name("net.tpn").write_text(NET, "utf-8")
    targets = preview(editor.open(path, IMPORTER), "import")["targets"]
    assert (
        targets["place"]["paid"]["uri"]
        == targets["transition"]["pay"]["uri"]
        == path.with_name("net.tpn").as_uri()
    )
