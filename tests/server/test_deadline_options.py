"""The options of a deadline in completion, hovers, names, the outline and the stepper."""

import pytest

from tests.server.editor import edited
from tests.server.test_completion import complete
from tests.server.test_stepper import step

OFFICE = 'calendar office {\n  zone "Europe/Rome"\n  open mon-fri 09:00-17:00\n}\n'
DESK = f"""{OFFICE}net Desk {{
  unit days
  deadline solved [0, 2]: Open -> Solve when last tier = gold and topic = bills {{
    pause Hold -> Resume
    clock office
  }}
  deadline sent by due: Open -> Send {{ end_of_day }}
}}
"""
BEGUN = """\
partial trace t of Desk {
  tier = gold
  topic = bills
  due = 2026-05-20
  Open @ 2026-05-07T09:00+02:00
"""


def labels(editor, path, marked):
    return [item["label"] for item in complete(editor, path, marked)[1]]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("clock office", "|", ["clock", "end_of_day", "pause", "restart"]),
        ("end_of_day", "|", ["clock", "end_of_day", "pause", "restart"]),
        ("clock office", "clock |", ["office", "elapsed", "wall"]),
        ("pause Hold -> Resume", "pause |", ["Open", "Solve", "Send"]),
        ("by due", "|", ["by"]),
        ("by due", "by |", ["tier", "topic"]),
        ("Send {", "Send when tier = gold and |{", ["tier", "topic", "last"]),
        ("Send {", "Send when tier = gold and topic = |{", ["bills"]),
    ],
)
def test_completion_in_a_deadline(editor, path, old, new, expected):
    assert labels(editor, path, DESK.replace(old, new)) == expected


def test_after_a_block_the_statements_of_a_net_are_offered(editor, path):
    assert "initial" in labels(editor, path, DESK.replace("  }\n", "  }\n  |\n"))


def test_offered_times_are_on_the_net_s_clock(editor, path):
    assert "2026-05-08T17:00:00+02:00" in labels(editor, path, DESK + BEGUN + "  Solve @ |\n}\n")


def test_an_offer_outside_the_net_s_hours_is_not_put_off_until_they_open(editor, path):
    net = "net N {\n  clock office\n  deadline d [0, 1d]: a -> b { clock elapsed }\n}\n"
    trace = "trace t of N {\n  a @ 2026-05-08T12:00\n  b @ |\n}\n"
    assert labels(editor, path, OFFICE + net + trace)[1].startswith("2026-05-08T16:59:59")


def test_completion_says_what_resumes(editor, path):
    _, items = complete(editor, path, DESK + BEGUN + "  Hold @ 2026-05-07T10:00+02:00\n  |\n}\n")
    assert next(item["detail"] for item in items if item["label"] == "Resume").endswith("; resumes solved")


def test_hovers(editor, path):
    buffer = editor.open(path, DESK)
    solved = buffer.hover("|solved")
    assert "[0, 16 h] of working time" in solved
    assert "the last `tier` is `gold` and `topic` is `bills`" in solved
    assert "paused from `Hold` until the next `Resume`" in solved
    assert "falls due at the time in `due`" in buffer.hover("|sent")
    assert "pauses `solved`" in buffer.hover("|Hold")
    assert "`sent` falls due" in buffer.hover("by |due")
    assert "calendar `office`" in buffer.hover("clock |office")
    assert "stands still" in buffer.hover("|pause")


@pytest.mark.parametrize("old", ["office", "Hold", "due", "topic"])
def test_rename(editor, path, old):
    text = DESK + BEGUN + "  Hold @ ?\n}\n"
    buffer = editor.open(path, text)
    changes = buffer.ask("rename", f"|{old}", newName="last")["changes"]
    assert edited(text, changes[buffer.uri]) == text.replace(old, "last")


def test_a_block_folds(editor, path):
    folds = editor.open(path, DESK).ask("foldingRange")
    assert (6, 8) in [(fold["startLine"], fold["endLine"]) for fold in folds]


def test_a_stepped_run_has_dates_where_a_deadline_needs_them(editor, path):
    buffer = editor.open(path, OFFICE + "net N {\n  deadline d [1h, 1d]: a -> b { clock office }\n}\n")
    step(buffer, step(buffer, 4, "a")["line"], "b")
    assert buffer.text.endswith("T10:00:00\n}\n")
    buffer.shows()


def test_a_log_that_was_read_before_gets_a_due_column(editor, path):
    (path.parent / "t.csv").write_text(
        "case,activity,time,due\n1,a,20.05.2026 09:00,21.05.2026 09:00\n1,b,21.05.2026 11:00,\n", "utf-8"
    )
    buffer = editor.open(path, 'net N {\n  deadline d [0, 1h]: a -> b\n}\nlog "t.csv" of N\n')
    buffer.shows()
    assert "1 late (by 1 d 1 h)" in buffer.hover("|log")
    buffer.replace("[0, 1h]", "by due").save().shows()
    assert "1 late (by 2 h)" in buffer.hover("|log")
