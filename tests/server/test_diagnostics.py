import pytest

from tests.server.editor import PUBLISH, Editor
from tests.server.texts import IMPORTER, LATE, NET, trace


def test_the_first_diagnostics_after_opening_are_complete_and_explained(editor, path):
    buffer = editor.open(path, LATE)
    (late,) = buffer.diagnostics()
    assert (late["code"], late["severity"], buffer.covered(late["range"])) == ("late-event", 2, "ship @ 13")
    assert "2 h late" in late["message"] and "delay correction: −2 h, to 11" in late["message"]
    related = [buffer.covered(remark["location"]["range"]) for remark in late["relatedInformation"]]
    assert related == ["(0, 8]", "pay @ 3"]


def test_a_pause_in_typing_aligns(editor, path):
    buffer = editor.open(path, NET + trace(ship=5))
    buffer.shows()
    assert buffer.replace("ship @ 5", "ship @ 14").shows("late-event")


def test_syntax_errors_show_while_typing_and_intact_traces_keep_their_results(editor, path):
    buffer = editor.open(path, LATE + trace("other", 5))
    buffer.shows("late-event")
    found = buffer.replace("ship @ 5", "ship @").diagnostics()
    assert sorted(diagnostic["code"] for diagnostic in found) == ["late-event", "syntax-error"]


def test_settings_choose_when_and_how_to_align(path):
    with Editor(initializationOptions={"alignOn": "save", "status": True}) as editor:
        buffer = editor.open(path, NET + trace(ship=5))
        buffer.shows()
        buffer.replace("ship @ 5", "ship @ 13")
        editor.wait_for("tpn/status", buffer.since, lambda status: status["summary"] == "save to align")
        assert buffer.hints() == {}
        buffer.save().shows("late-event")
        editor.notify("workspace/didChangeConfiguration", settings={"tpn": {"metric": "stamp"}})
        buffer.diagnostics(lambda found: "stamp correction" in found[0]["message"])
        editor.notify("workspace/didChangeConfiguration", settings={"tpn": {"budget": "long"}})
        assert "tpn.budget is a number" in editor.wait_for("window/showMessage")["message"]


def test_saving_a_net_checks_the_traces_that_import_it(editor, tmp_path):
    net = editor.open(tmp_path / "net.tpn", NET)
    traces = editor.open(tmp_path / "traces.tpn", IMPORTER)
    (late,) = traces.shows("late-event")
    assert late["relatedInformation"][0]["location"]["uri"] == net.uri
    net.replace("(0, 8]", "(0, 10]").save()
    traces.shows()


def published(editor, path, since):
    params = editor.wait_for(PUBLISH, since, lambda params: params["uri"] == path.as_uri())
    return [found["code"] for found in params["diagnostics"]]


def test_saving_a_net_checks_importers_that_are_not_open_until_it_is_closed(editor, tmp_path):
    traces, through, other = (tmp_path / name for name in ("traces.tpn", "through.tpn", "other.tpn"))
    through.write_text('import "net.tpn"\n')
    traces.write_text(IMPORTER.replace("net.tpn", "through.tpn"), "utf-8")
    other.write_text(LATE, "utf-8")
    net = editor.open(tmp_path / "net.tpn", NET)
    assert published(editor, traces, net.save().since) == ["late-event"]
    assert published(editor, traces, net.replace("(0, 8]", "(0, 10]").save().since) == []
    assert published(editor, traces, net.replace("(0, 10]", "(0, 9]").save().since) == ["late-event"]
    assert published(editor, traces, net.close().since) == []
    assert other.as_uri() not in {params["uri"] for params in editor.sent(PUBLISH)}


def test_a_closed_importer_is_followed_on_disk_and_gives_way_to_its_buffer(editor, tmp_path):
    first, second = tmp_path / "first.tpn", tmp_path / "second.tpn"
    for path in (first, second):
        path.write_text(IMPORTER, "utf-8")
    since = editor.open(tmp_path / "net.tpn", NET).save().since
    assert published(editor, first, since) == published(editor, second, since) == ["late-event"]
    assert published(editor, first, editor.open(first, IMPORTER).since) == ["late-event"]
    second.unlink()
    since = editor.mark()
    editor.file_changed(second, "deleted")
    assert published(editor, second, since) == []


def test_an_import_that_is_not_open_is_followed_on_disk(editor, tmp_path):
    net = tmp_path / "net.tpn"
    traces = editor.open(tmp_path / "traces.tpn", IMPORTER)
    traces.shows("unreadable-file")
    net.write_text(NET, "utf-8")
    editor.file_changed(net, "created")
    traces.shows("late-event")
    net.write_text(NET.replace("(0, 8]", "(0, 10]"), "utf-8")
    editor.file_changed(net, "changed")
    traces.shows()


def test_closing_a_net_without_saving_brings_back_the_one_on_disk(editor, tmp_path):
    net = editor.open(tmp_path / "net.tpn", NET).replace("(0, 8]", "(0, 10]")
    traces = editor.open(tmp_path / "traces.tpn", IMPORTER)
    traces.shows()
    net.close()
    traces.shows("late-event")


def test_an_error_in_an_indirect_import_is_told_at_the_import(editor, tmp_path):
    (tmp_path / "deep.tpn").write_text(NET.replace("(0, 8]", "(0, 8"), "utf-8")
    (tmp_path / "net.tpn").write_text('import "deep.tpn"\n')
    traces = editor.open(tmp_path / "traces.tpn", IMPORTER)
    (error,) = traces.shows("syntax-error")
    assert traces.covered(error["range"]) == '"net.tpn"' and error["message"].startswith("deep.tpn:9: ")
    assert error["relatedInformation"][0]["location"]["uri"] == (tmp_path / "deep.tpn").as_uri()


def test_closing_clears_the_diagnostics(editor, path):
    buffer = editor.open(path, LATE)
    buffer.shows("late-event")
    assert buffer.close().diagnostics() == []


def test_deleting_clears_the_diagnostics_and_breaks_the_import(editor, tmp_path):
    path = tmp_path / "net.tpn"
    net, traces = editor.open(path, LATE), editor.open(tmp_path / "traces.tpn", IMPORTER)
    net.shows("late-event")
    path.unlink()
    editor.file_changed(path, "deleted")
    net.shows()
    traces.shows("unreadable-file")
    net.save().shows("late-event")


def test_diagnostics_are_pushed_and_a_plain_client_gets_nothing_else(editor, path):
    editor.open(path, LATE).shows("late-event")
    assert "diagnosticProvider" not in editor.capabilities
    assert {message["method"] for message in editor.received if "method" in message} == {PUBLISH}


def test_a_capable_client_is_asked_to_watch_files_and_hears_the_status(capable, path):
    buffer = capable.open(path, LATE + trace("fine", 5))
    status = capable.wait_for(
        "tpn/status", buffer.since, lambda s: s["uri"] == buffer.uri and s["state"] != "checking"
    )
    assert (status["state"], status["summary"]) == ("deviates", "1 of 2 traces conform")
    (registration,) = capable.wait_for("client/registerCapability")["registrations"]
    assert registration["method"] == "workspace/didChangeWatchedFiles"


@pytest.mark.parametrize("uri", ["untitled:Untitled-1", "file:///no/such/folder/%E2%9C%93%20a;b.tpn"])
def test_a_buffer_needs_no_file(editor, uri):
    (late,) = editor.open(None, LATE, uri).shows("late-event")
    assert late["relatedInformation"][0]["location"]["uri"] == uri


def test_every_spelling_of_a_drive_is_one_file_and_answers_use_the_clients(editor):
    net = editor.open(None, NET, "file:///C:/shop/net.tpn")
    traces = editor.open(None, IMPORTER, "file:///c%3A/shop/traces.tpn")
    (late,) = traces.shows("late-event")
    assert late["relatedInformation"][0]["location"]["uri"] == net.uri
    change = {"textDocument": {"uri": "file:///c:/shop/net.tpn", "version": 2}}
    editor.notify("textDocument/didChange", **change, contentChanges=[{"text": NET.replace("8]", "10]")}])
    traces.shows()
    assert {params["uri"] for params in editor.sent(PUBLISH, net.since)} >= {net.uri, traces.uri}
    assert "file:///c:/shop/net.tpn" not in {params["uri"] for params in editor.sent(PUBLISH)}


@pytest.mark.parametrize("separator", ["\u2028", "\u0085", "\f"])
def test_only_real_line_ends_count_also_in_an_edit_of_a_range(editor, path, separator):
    buffer = editor.open(path, f"# one{separator}line\n{LATE}")
    (late,) = buffer.shows("late-event")
    assert buffer.covered(late["range"]) == "ship @ 13"
    document = {"uri": buffer.uri, "version": 2}
    changes = [{"range": late["range"], "text": "ship @ 15"}]
    editor.notify("textDocument/didChange", textDocument=document, contentChanges=changes)
    buffer.version = 2
    (later,) = buffer.shows("late-event")
    assert later["range"] == late["range"] and "4 h late" in later["message"]


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_other_line_ends_and_a_byte_order_mark(editor, path, line_end):
    buffer = editor.open(path, "\ufeff" + LATE.replace("\n", line_end))
    (late,) = buffer.shows("late-event")
    assert buffer.covered(late["range"]) == "ship @ 13"


@pytest.mark.parametrize(("encoding", "end"), [("utf-8", 18), ("utf-32", 15)])
def test_columns_count_in_the_encoding_that_the_client_asks_for(path, encoding, end):
    with Editor({"general": {"positionEncodings": [encoding]}}) as editor:
        buffer = editor.open(path, NET + trace(ship=27).replace("@ 2\n", "@ 26\n"))
        (late,) = buffer.shows("late-event")
        assert (editor.capabilities["positionEncoding"], late["range"]["end"]["character"]) == (encoding, end)
        assert buffer.ask("hover", position=late["range"]["end"])["range"] == late["range"]
