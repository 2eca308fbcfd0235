"""Deadlines, working time and running cases in lenses, hints and hovers."""

import os

import pytest

from tests.server.editor import Editor, edited
from tests.server.texts import NET

DESK = """\
calendar office {
  zone "Europe/Rome"
  open mon-fri 09:00-17:00
  closed 2026-12-24
  holidays "IT"
}
net Desk {
  clock office
  deadline reply [0, 1h]: Open -> Answer when tier = gold
  deadline solved [0, 2d]: Open -> Solve
}
"""
RUNNING = """\
partial trace printer of Desk {
  tier = gold
  Open @ 2026-05-08T16:30+02:00
  now 2026-05-11T10:00+02:00
}
"""
SLOW = """\
trace slow of Desk {
  tier = gold
  Open @ 2026-05-08T16:00+02:00
  Answer @ 2026-05-11T09:45+02:00
  Solve @ 2026-05-11T11:00+02:00
}
"""
TICKETS = """\
case,activity,time,tier
1,Open,2026-05-08T16:00+02:00,gold
1,Answer,2026-05-11T10:00+02:00,gold
1,Solve,2026-05-11T12:00+02:00,gold
2,Open,2026-05-11T09:00+02:00,gold
2,Answer,2026-05-11T09:10+02:00,gold
2,Solve,,gold
"""
LOG = 'log "t.csv" of Desk {\n  unfinished deviating\n}\n'


def test_hints_and_hovers_give_each_clock_s_verdict(editor, path):
    buffer = editor.open(path, DESK + SLOW)
    buffer.shows("late-event")
    late, met = buffer.hints().values()
    assert late.startswith("reply late by 45 min of working time")
    assert met == "solved met in 3 h of working time"
    assert "stops `reply`: late by 45 min of working time; it reads 1 h 45 min" in buffer.hover("|Answer @")
    assert "starts `reply`, due at 2026-05-08T17:00:00+02:00" in buffer.hover("|Open @")
    assert " · solved: met · " in buffer.lenses()[0]["title"]
    buffer.replace("  tier = gold", "  tier = tin").save().shows()
    assert "does not start `reply`: `tier` is `tin`" in buffer.hover("|Open @")


def test_hovers_describe_a_calendar_s_dates(editor, path):
    dates = "closed 2026-12-28..2026-12-31\n  open 2026-12-24 09:00-13:00"
    buffer = editor.open(path, DESK.replace("closed 2026-12-24", dates))
    assert "from Monday 2026-12-28 to Thursday 2026-12-31" in buffer.hover("..|2026-12-31")
    assert "replace all others on Thursday 2026-12-24" in buffer.hover("open |2026")
    assert "other hours on 2026-12-24 09:00-13:00" in buffer.hover("clock |office")


def test_a_missed_deadline_points_at_itself_and_both_events_wherever_they_move(editor, path):
    buffer = editor.open(path, DESK + SLOW)
    for text in (DESK + SLOW, DESK + "\n\n" + SLOW, DESK + "\n" + SLOW, "\n" + DESK + SLOW):
        (found,) = buffer.type(text).save().shows("late-event")
        ranges = [found["range"], *(remark["location"]["range"] for remark in found["relatedInformation"])]
        assert [buffer.covered(each).partition(" @")[0] for each in ranges] == ["Answer", "[0, 1h]", "Open"]


def test_now_says_what_is_overdue_and_what_falls_due(editor, path):
    buffer = editor.open(path, DESK + RUNNING)
    buffer.shows("overdue-event")
    assert buffer.hints()["now 2026-05-11T10:00+02:00"] == (
        "reply overdue by 30 min of working time; solved due in 14 h 30 min of working time"
    )
    assert "(due at 2026-05-12T16:30:00+02:00)" in buffer.hover("|now 2026")


def test_a_log_gives_each_deadline_one_share_and_names_its_caveats(editor, path):
    path.with_name("t.csv").write_text(TICKETS)
    buffer = editor.open(path, DESK + LOG)
    buffer.diagnostics()
    title, share = buffer.lenses()[0]["title"], "1 of 2 met (50.0 %)"
    assert "2 caveats" in title and "1 event with no time" in buffer.hover('"|t.csv"')
    assert buffer.hints()["deadline reply [0, 1h]: Open -> Answer when tier = gold"] == share
    assert f"{share}, 1 late (by 1 h of working time)" in buffer.hover("|reply [")
    assert f"`reply`: {share}" in buffer.hover('"|t.csv"')


def test_a_log_of_other_activities_is_underlined_and_its_hover_names_them(editor, path):
    path.with_name("t.csv").write_text(TICKETS)
    buffer = editor.open(path, NET + 'log "t.csv" of Order\n')
    (found,) = [each for each in buffer.diagnostics() if each["code"] == "foreign-log"]
    assert buffer.covered(found["range"]) == 'log "t.csv" of Order'
    text = buffer.hover('"|t.csv"')
    assert "missing: `accept` (2)" in text and "unexpected: `Open` (2)" in text and "edit" not in text


def test_an_extension_has_shares_only_on_its_own_lines(editor, path):
    path.with_name("m.net").write_text("pl a (1)\ntr Open a -> b\ntr Answer b -> c\ntr Solve [0,1] c -> d\n")
    path.with_name("t.csv").write_text(TICKETS)
    text = 'import "m.net" as M\nnet N extends M {\n  unit hours\n  interval Answer [0, 1]\n}\n'
    assert editor.open(path, text + 'log "t.csv" of N').hints() == {
        "interval Answer [0, 1]": "1 of 2 late (50.0 %)"
    }


def test_hint_and_fix_show_one_value_for_an_early_event_after_a_late_one(editor, path):
    net = "net N {\n unit hours\n initial a\n transition x [0, 1]: a -> b\n transition y [2, 3]: b -> c\n}\n"
    buffer = editor.open(path, net + "trace t of N {\n  x @ 180min\n  y @ 190min\n}\n")
    buffer.shows("late-event", "early-event")
    assert buffer.hints()["y @ 190min"] == "early by 1 h 50 min → 300min"
    assert "Restamp `y` to 300min" in buffer.actions("|y @")
    assert "(in use): early by 1 h 50 min → 300min" in buffer.hover("|y @")


@pytest.mark.parametrize(
    ("at", "words"),
    [
        ("clock |office", "`1d` is a working day of 8 h"),
        ("|open mon", "opening hours"),
        ("|mon-fri", "Monday, Tuesday, Wednesday, Thursday, Friday"),
        ("|2026-12-24", "Thursday"),
        ('"|IT"', "-06-02: "),
        ("net |Desk", "any activities, in any order"),
        ("[0, |2d]", "allows [0, 16 h] of working time"),
        ("|when", "starts at `Open`, if `tier` is `gold`"),
        ("-> |Solve", "stops `solved`"),
        ("  |tier = gold\n  Open", "`reply` starts only if"),
        ("|unfinished", "still running"),
        ("|extends", "another net"),
        ("net |Fast", "extends `Order`"),
        ("|interval", "transition pay [0, 2]"),
        ("hide |ship", "silent ship"),
        ("silent_steps |instant", "takes no time"),
    ],
)
def test_every_statement_has_a_hover(editor, path, at, words):
    fast = "net Fast extends Order {\n  interval pay [0, 2]\n  hide ship\n  silent_steps instant\n}\n"
    assert words in editor.open(path, DESK + RUNNING + LOG + NET + fast).hover(at)


def test_the_fix_of_a_hidden_deadline(editor, path):
    steps = "  transition a: p -> q\n  silent s: q -> r\n  transition b [0, 1]: r ->\n"
    buffer = editor.open(path, f"net N {{\n  initial p\n{steps}}}\ntrace t of N {{\n  a @ 0\n  b @ 9\n}}\n")
    buffer.shows("hidden-deadline")
    assert "a silent step can excuse any wait for `b`" in buffer.lenses()[0]["title"]
    buffer.apply(buffer.actions("[0, |1]")["Make silent steps instant"]).shows("late-event")


def test_enter_at_the_end_of_any_line_keeps_what_was_typed(capable, path):
    path.with_name("t.csv").write_text(TICKETS)
    text = DESK + RUNNING + LOG
    buffer = capable.open(path, text)
    for number, line in enumerate(text.split("\n")):
        answer = buffer.ask("completion", position={"line": number, "character": len(line)})
        word = line.rpartition(" ")[2].strip('"')
        fitting = [item for item in answer["items"] if word.isalnum() and item["label"].startswith(word)]
        assert edited(text, [item["textEdit"] for item in fitting[:1]]) == text


def test_all_but_logs_works_without_numpy(tmp_path):
    (tmp_path / "numpy.py").write_text("raise ModuleNotFoundError('numpy', name='numpy')")
    (tmp_path / "t.csv").write_text(TICKETS)
    with Editor(env={**os.environ, "PYTHONPATH": str(tmp_path)}) as editor:
        buffer = editor.open(tmp_path / "m.tpn", DESK + RUNNING + SLOW + LOG + NET)
        buffer.shows("overdue-event", "late-event", "missing-library")
        assert any(lens["title"].startswith("always finishes") for lens in buffer.lenses())
        assert "overdue" in buffer.hover("|now 2026") and len(buffer.hints()) == 4
        assert "in the traces" in buffer.hover("|reply [") and "fires" in buffer.hover("transition |ship")
        assert [item["label"] for item in buffer.ask("completion", "1h]: |")["items"]][:1] == ["Open"]
