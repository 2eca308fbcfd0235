"""Quick fixes and formatting, applied as a plain client would."""

import pytest

from tests.server.editor import edited
from tests.server.texts import IMPORTER, LATE, NET, trace

FINE = NET + trace(ship=5)
FORMAT = {"options": {"tabSize": 8, "insertSpaces": False}}


@pytest.mark.parametrize(
    ("text", "at", "title", "result"),
    [
        (LATE, "ship @", "Restamp", "ship @ 11  # by van"),
        (LATE, "ship @", "Align the whole trace", "ship @ 11  # by van"),
        (LATE, "ship @", "Widen", "transition ship (0, 10]"),
        (FINE.replace("accept [0, 4]", "accept [2, 4]"), "accept @", "Shift", '"Pack 📦" @ 3\n  pay @ 4'),
        (FINE.replace("  pay @ 3\n", ""), '"Pack 📦" @', "Insert", "  pay @ "),
        (FINE.replace("pay @ 3", "pay @ 3\n  wave @ 4"), "wave", "Remove", "pay @ 3\n  ship"),
        (FINE.replace("pay @", "payy @"), "payy", "`pay`", "  pay @ 3"),
        (FINE.replace("of Order", "of Ordre"), "Ordre", "`Order`", "of Order {"),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_quick_fix_makes_its_diagnostic_go(editor, path, text, at, title, result, line_end):
    buffer = editor.open(path, text.replace("\n", line_end))
    buffer.diagnostics(bool)
    buffer.apply(next(edit for name, edit in buffer.actions(at).items() if title in name))
    assert buffer.diagnostics() == []
    assert result.replace("\n", line_end) in buffer.text
    assert "\n" not in buffer.text.replace(line_end, "")


def test_widening_edits_the_imported_file(editor, tmp_path):
    net = tmp_path / "net.tpn"
    net.write_text(NET, "utf-8")
    buffer = editor.open(tmp_path / "traces.tpn", IMPORTER)
    buffer.shows("late-event")
    edit = next(edit for title, edit in buffer.actions("ship @").items() if title.startswith("Widen"))
    assert edited(NET, edit["changes"][net.as_uri()]) == NET.replace("(0, 8]", "(0, 10]")


def test_actions_name_their_diagnostic_and_heed_the_kinds_asked_for(capable, path):
    buffer = capable.open(path, LATE)
    (late,) = buffer.shows("late-event")
    first, *_ = buffer.ask(
        "codeAction", range=late["range"], context={"diagnostics": [], "only": ["quickfix"]}
    )
    assert first["diagnostics"] == [late] and first["isPreferred"]
    assert (
        buffer.ask("codeAction", range=late["range"], context={"diagnostics": [], "only": ["source"]}) == []
    )
    assert buffer.actions("pay @") == {}


def test_formatting_keeps_comments_and_line_ends_and_is_idempotent(editor, path):
    tidy = LATE.replace("\n", "\r\n")
    buffer = editor.open(path, tidy.replace("  ship @ 13", "\tship@13").replace(" -> ", "->"))
    buffer.type(edited(buffer.text, buffer.ask("formatting", **FORMAT)))
    assert buffer.text == tidy
    assert buffer.ask("formatting", **FORMAT) == []
    assert buffer.replace("@ 13", "@").ask("formatting", **FORMAT) is None


def test_fixes_of_the_line_itself_come_first_unless_another_diagnostic_is_named(editor, path):
    buffer = editor.open(path, FINE.replace("accept @", "acept @"))
    missing, _ = buffer.shows("missing-event", "unexpected-event")
    assert next(iter(buffer.actions("acept"))) == "Change to `accept`"
    first, *_ = buffer.ask("codeAction", range=missing["range"], context={"diagnostics": [missing]})
    assert first["title"].startswith("Insert `accept @")


def test_quick_fixes_lead_to_a_renamed_log_and_then_past_its_bad_row(editor, path):
    path.with_name("tickets 2.csv").write_text("case,activity,time\n1,a,1\n1,b,2\n2,,3\n")
    buffer = editor.open(path, 'net N { deadline d [0, 4]: a -> b }\nlog "tickets.csv" of N\n')
    buffer.shows("unreadable-file")
    buffer.apply(buffer.actions("log ")["Read `tickets 2.csv` instead"])
    [found] = buffer.shows("bad-row")
    assert found["message"].endswith("use `bad_rows skip` in the log block")
    buffer.apply(buffer.actions("log ")["Write `bad_rows skip` in the log block"])
    buffer.shows("skipped-row")
