"""The hints and hovers of events that pause, resume and restart a deadline's clock."""

NET = """\
calendar office { open mon-fri 09:00-17:00 }
net N {
  unit days
  deadline d [0, 1]: a -> b when last tier = gold {
    pause w
    restart
    clock office
  }
}
partial trace t of N {
  tier = gold
  a @ 2026-03-06T09:00
  a @ 2026-03-06T15:00
  w @ 2026-03-06T16:00
  now 2026-03-09T12:00
}
"""


def test_a_paused_clock_has_no_due_time_until_it_resumes(editor, path):
    buffer = editor.open(path, NET)
    buffer.shows()
    assert buffer.hints()["a @ 2026-03-06T15:00"] == "d paused"
    assert "restarted later" in buffer.hover("|a @ 2026-03-06T09")
    assert "restarts `d`: open and paused" in buffer.hover("|a @ 2026-03-06T15")
    assert "pauses `d`" in buffer.hover("|w @") and "`d` is paused" in buffer.hover("|now 2026")
    buffer.replace("  now", "  r @ 2026-03-09T10:00\n  now").save().shows()
    assert "resumes `d`" in buffer.hover("|r @")
    assert "due in 5 h of working time (due at 2026-03-09T17:00:00)" in buffer.hover("|now 2026")
    buffer.replace("  r @", "  tier = tin\n  r @").save().shows()
    assert "does not start `d`: the last `tier` is `tin`" in buffer.hover("|a @ 2026-03-06T15")
