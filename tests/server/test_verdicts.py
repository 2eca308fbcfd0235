"""Inlay hints, code lenses and hovers."""

from tests.server.texts import IMPORTER, LATE, NET, trace

RIVALS = """\
net Call {
  unit seconds
  initial ringing
  transition answer [0, 30]: ringing -> talking
  transition give_up [10, 10]: ringing -> idle
}
trace call of Call {
  answer @ 12
}
"""


def test_a_hint_gives_the_correction_at_the_end_of_its_line(editor, path):
    buffer = editor.open(path, LATE)
    buffer.shows("late-event")
    assert buffer.hints() == {"ship @ 13  # by van": "late by 2 h → 11"}


def test_hints_for_missing_and_unexpected_events(editor, path):
    buffer = editor.open(path, NET + trace(ship=5).replace("pay @", "accept @"))
    buffer.shows("missing-event", "unexpected-event")
    assert buffer.hints() == {"accept @ 1": "then pay is missing", "accept @ 3": "unexpected"}


def test_hints_never_come_from_an_old_text_and_the_client_is_told_to_refresh(capable, path):
    buffer = capable.open(path, LATE)
    capable.wait_for("workspace/inlayHint/refresh", buffer.since)
    assert buffer.type(f"# two\n# more lines\n{LATE}").hints() == {"ship @ 13  # by van": "late by 2 h → 11"}
    assert buffer.replace("@ 13", "@ 14").hints() == {"ship @ 14  # by van": "late by 3 h → 11"}
    assert buffer.replace("@ 14", "@").hints() == {}
    capable.wait_for("workspace/codeLens/refresh", buffer.since)


def test_the_lens_gives_the_verdict_and_goes_round_the_metrics(editor, path):
    buffer = editor.open(path, LATE + trace("fine", 5))
    buffer.shows("late-event")
    for metric in ("delay", "stamp", "mixed", "delay"):
        slow, fine, *_ = buffer.lenses()
        assert slow["title"] == f"✗ {metric} cost 2 h · switch metric"
        assert fine["title"] == "✓ conforms"
        editor.run(slow)


def test_a_trace_keeps_a_lens_while_it_has_an_error(editor, path):
    assert editor.open(path, LATE.replace("@ 13", "@")).lenses()[-1]["title"] == "not aligned"


def test_a_switched_metric_can_be_written_down(editor, path):
    buffer = editor.open(path, LATE)
    buffer.shows("late-event")
    for metric in ("stamp", "mixed"):
        editor.run(buffer.lenses()[0])
        buffer.apply(buffer.actions("trace slow")[f"Keep this metric: write `using {metric}`"])
        assert f"trace slow of Order using {metric} {{" in buffer.text
        assert buffer.actions("trace slow") == {}


def test_hover_on_an_event(editor, path):
    buffer = editor.open(path, LATE)
    buffer.shows("late-event")
    assert buffer.hover("ship @ 1|3").split("\n") == [
        "`ship`, observed at 13",
        "",
        "- enabled by `pay` at 3",
        "- allowed window: just after 3 to 11",
        "- under stamp: late by 2 h → 11",
        "- under delay (in use): late by 2 h → 11",
        "- under mixed: late by 2 h → 11 (delay −2 h)",
    ]


def test_hover_says_which_ends_of_a_window_are_open(editor, path):
    net = "net N {\n initial a\n transition x (1, 5): a -> b\n}\n"
    buffer = editor.open(path, net + "trace t of N {\n x @ 5\n}\ntrace u of N {\n x @ ?\n}\n")
    buffer.shows("late-event")
    assert "allowed window: just after 1 to just before 5" in buffer.hover("|x @ 5")
    assert "allowed window: 1.001 to 4.999" in buffer.hover("|x @ ?")


def test_hover_tells_the_metrics_apart(editor, path):
    net = "net N {\n initial a\n transition x [0, 1]: a -> b\n transition y [1, 1]: b -> c\n}\n"
    buffer = editor.open(path, net + "trace t of N {\n x @ 5\n y @ 6\n}\n")
    buffer.shows("late-event")
    text = buffer.hover("|y @ 6")
    assert "enabled by `x` at 5, corrected to 1" in text
    assert "allowed window: at 6 as stamped; at 2 after the corrections before it" in text
    assert (
        "stamp: moved back 4 to make room" in text
        and "delay (in use): no correction of its own; it moves along to 2" in text
    )


def test_hover_names_the_rival_that_cuts_a_window_short(editor, path):
    buffer = editor.open(path, RIVALS)
    buffer.shows("late-event")
    assert "allowed window: 0 to 10, ended by the upper bound of its rival `give_up`" in buffer.hover(
        "|answer @"
    )
    text = buffer.hover("transition |answer")
    assert "effective upper bound: 10 s, that of its rival `give_up`" in text
    assert "rivals: `give_up [10 s, 10 s]`" in text
    buffer.replace("unit seconds", "unit seconds\n  semantics weak")
    assert "effective upper bound: 30 s, its own" in buffer.hover("transition |answer")


def test_hover_on_a_transition_counts_the_traces_of_other_documents(editor, tmp_path):
    net = editor.open(tmp_path / "net.tpn", NET + trace("fine", 5))
    editor.open(tmp_path / "traces.tpn", IMPORTER).shows("late-event")
    net.shows()
    assert "in the open traces: 1 of 2 late (50.0 %)" in net.hover("(0, |8]")


def test_hover_on_a_place(editor, path):
    buffer = editor.open(path, NET)
    assert buffer.hover("-> pac|ked") == "place `packed`\n\n- filled by `pack`\n- emptied by `ship`"
    assert "holds 1 token at the start" in buffer.hover("initial n|ew")


def test_names_stay_text_in_a_hover(capable, path):
    buffer = capable.open(path, 'net N {\n  initial "` ![x](y) `\\n"\n}\n')
    contents = buffer.ask("hover", "!|[x]")["contents"]
    assert contents["kind"] == "markdown"
    assert contents["value"].startswith("place `` ` ![x](y) `\\n ``\n")


def test_nothing_is_invented_for_a_trace_whose_beginning_is_missing(editor, path):
    buffer = editor.open(path, NET + "trace t of Order {\n  ship @ 2026-03-02T08:00Z\n}\n")
    buffer.diagnostics(bool)
    assert buffer.hints()["trace t of Order {"].startswith("first accept is missing; then ")
    assert "not observed" in buffer.hover("sh|ip @") and "allowed window" not in buffer.hover("sh|ip @")
