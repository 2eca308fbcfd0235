"""Every request gets an answer, and a client gets only what it said it can take."""

import pytest

from tests.server.editor import CAPABLE, Editor, Refused, edited
from tests.server.texts import LATE, NET

INVALID_REQUEST, INVALID_PARAMS, NOT_JSON = -32600, -32602, -32700
WATCHING = {"dynamicRegistration": True, "relativePatternSupport": True}


@pytest.mark.parametrize(
    ("method", "params"),
    [
        ("textDocument/hover", {}),
        ("textDocument/hover", {"textDocument": {"uri": "untitled:a"}}),
        ("textDocument/hover", {"textDocument": 3, "position": "here"}),
        (
            "textDocument/hover",
            {"textDocument": {"uri": "untitled:a"}, "position": {"line": -1, "character": 0}},
        ),
        ("tpn/preview", {"uri": "untitled:a"}),
        ("tpn/cases", {"uri": "untitled:a", "line": "first"}),
        ("workspace/executeCommand", {"command": "tpn.pullCase", "arguments": ["untitled:a"]}),
    ],
)
def test_invalid_parameters_are_refused(editor, method, params):
    with pytest.raises(Refused) as refusal:
        editor.request(method, **params)
    assert refusal.value.code == INVALID_PARAMS


@pytest.mark.parametrize(("body", "code"), [(b"{oops", NOT_JSON), (b"[1]", INVALID_REQUEST)])
def test_what_is_no_message_is_refused(editor, body, code):
    mark = editor.mark()
    editor.write(body)
    assert editor.first(lambda message: "error" in message, mark)["error"]["code"] == code


def test_unknown_values_are_tolerated_and_nothing_is_served_after_shutdown(path):
    text_document = {
        "hover": {"contentFormat": ["asciidoc", "markdown"]},
        "documentSymbol": {"symbolKind": {"valueSet": [1, 999]}},
        "completion": {"completionItemKind": {"valueSet": [999]}, "insertTextMode": 9},
    }
    capabilities = {"textDocument": text_document, "workspace": {"workspaceEdit": {"failureHandling": "x"}}}
    with Editor(capabilities, trace="compact") as editor:
        buffer = editor.open(path, LATE)
        assert buffer.ask("hover", "sh|ip @")["contents"]["kind"] == "markdown"
        editor.request("shutdown")
        with pytest.raises(Refused) as refusal:
            buffer.ask("hover", "sh|ip @")
        assert refusal.value.code == INVALID_REQUEST
        editor.notify("exit")
        assert editor.process.wait(30) == 0


def test_a_refused_rename_logs_nothing(path, tmp_path):
    refusal = pytest.raises(Refused, match="is taken")
    with (tmp_path / "errors").open("w") as errors, Editor(stderr=errors) as editor, refusal:
        editor.open(path, NET).ask("rename", "transition |ship", newName="pay")
    assert (tmp_path / "errors").read_text() == ""


def test_a_client_without_action_literals_gets_commands(editor, path):
    buffer = editor.open(path, LATE)
    (late,) = buffer.shows("late-event")
    first, *_ = buffer.ask("codeAction", range=late["range"], context={"diagnostics": []})
    assert set(first) == {"title", "command", "arguments"}
    assert "ship @ 11" in edited(LATE, editor.run(first)["changes"][buffer.uri])


def test_each_needed_file_is_watched_for_as_long_as_it_is_needed(tmp_path):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    with Editor({**CAPABLE, "workspace": {"didChangeWatchedFiles": WATCHING}}) as editor:
        buffer = editor.open(tmp_path / "m.tpn", NET + 'log "elsewhere/week [1].txt" of Order\n')
        asked = editor.wait_for("client/registerCapability", 0, lambda params: "week" in str(params))
        (log,) = (each for each in asked["registrations"] if "week" in str(each))
        pattern = {"baseUri": elsewhere.as_uri(), "pattern": "week ?1?.txt"}
        assert log["registerOptions"]["watchers"] == [{"globPattern": pattern}]
        ended = editor.wait_for("client/unregisterCapability", buffer.type(NET).since)
        assert [each["id"] for each in ended["unregisterations"]] == [log["id"]]


def test_a_block_on_the_first_line_has_no_fold(editor, path):
    assert editor.open(path, "net Desk {}").ask("foldingRange") == []
