"""Measuring precision in the editor, and what is left of the findings after an edit."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.server.editor import Refused

NET = """\
net Claims {
  unit h
  initial new
  final done

  transition assess [0, 240]: new -> assessed
  transition ask_expert [0, 240]: assessed -> assessed
  transition pay [0, 720]: assessed -> done
}
"""
LOG = 'log "claims.csv" of Claims\n'
CASES = "case,activity,time\n1,assess,2\n1,pay,30\n2,assess,7\n2,pay,12\n"
TRACE = "trace one of Claims {\n  assess @ 7\n  pay @ 35\n}\n"
FINDINGS = ("loose-bound", "loose-bound", "unused-step")
OUTDATED = "precision out of date · measure again"


@pytest.fixture
def cases(tmp_path):
    (tmp_path / "claims.csv").write_text(CASES)
    return tmp_path / "claims.csv"


def lens(buffer, start):
    return next((each for each in buffer.lenses() if each["title"].startswith(start)), None)


def measured(editor, path, text=NET + LOG):
    buffer = editor.open(path, text)
    assert buffer.diagnostics() == []
    editor.run(lens(buffer, "measure precision"))
    return buffer


def test_the_figures_the_loose_bounds_and_the_unused_steps_come_on_request(editor, path, cases):
    buffer = measured(editor, path)
    assess, pay, unused = buffer.shows(*FINDINGS)
    assert [buffer.covered(each["range"]) for each in (assess, pay)] == ["[0, 240]", "[0, 720]"]
    assert buffer.covered(unused["range"]).startswith("transition ask_expert") and unused["tags"] == [1]
    assert lens(buffer, "precision 0.66, timed precision 0.0")
    buffer.replace("net Claims", "# A comment changes nothing.\nnet Claims")
    assert lens(buffer, "precision 0.66")
    assert buffer.covered(buffer.shows(*FINDINGS)[1]["range"]) == "[0, 720]"


def test_all_the_advice_can_be_taken_after_one_measurement(editor, path, cases):
    buffer = measured(editor, path)
    buffer.apply(buffer.actions("assess [|0")["Tighten `assess` to 8h"])
    assert all("as last measured" in each["message"] for each in buffer.shows(*FINDINGS[1:]))
    assert lens(buffer, OUTDATED)
    buffer.replace("  transition ask_expert [0, 240]: assessed -> assessed\n", "").shows("loose-bound")
    buffer.apply(editor.run(buffer.actions("log ")["Insert the anti-alignment"]))
    assert "# As last measured" in buffer.text and "trace never_seen of Claims" in buffer.text
    buffer.apply(buffer.actions("pay [|0")["Tighten `pay` to 2d"])
    assert "assess [0, 8h]" in buffer.text and "pay [0, 2d]" in buffer.text
    mark = editor.mark()
    editor.run(lens(buffer, OUTDATED))
    assert lens(buffer, "precision 1.00")
    assert "(2 cases); left out" in editor.wait_for("window/showMessage", mark)["message"]


@pytest.mark.parametrize(
    ("old", "new"),
    [("[0, 720]", "[0, 20]"), ("[0, 720]", "[9, 720]"), ("unit h", "unit d"), (LOG, LOG + TRACE)],
)
def test_any_other_change_takes_the_findings_away_until_it_is_undone(editor, path, cases, old, new):
    buffer = measured(editor, path).replace(old, new)
    assert not {each["code"] for each in buffer.diagnostics()} & {*FINDINGS}
    assert lens(buffer, OUTDATED) and not lens(buffer, "insert the anti")
    buffer.replace(new, old).shows(*FINDINGS)


def test_a_change_to_the_log_takes_the_findings_away(editor, path, cases):
    buffer = measured(editor, path)
    cases.write_text(CASES + "3,assess,200\n3,pay,900\n")
    buffer.save().shows()
    assert lens(buffer, OUTDATED)


def test_a_deadline_is_tightened_and_the_next_one_is_still_offered(editor, path, cases):
    deadlines = "  deadline paid [0, 30d]: assess -> pay\n  deadline again [0, 40d]: assess -> pay\n"
    buffer = measured(editor, path, f"net Claims {{\n  unit h\n{deadlines}}}\n{LOG}")
    buffer.apply(buffer.actions("|30d")["Tighten `paid` to 2d"])
    (left,) = buffer.shows("loose-bound")
    assert buffer.covered(left["range"]) == "[0, 40d]"


def test_a_net_with_only_traces_is_measured_from_its_header(capable, path):
    buffer = capable.open(path, NET + TRACE)
    capable.run(buffer.actions("net |Claims")["Measure precision"])
    buffer.shows(*FINDINGS)


def test_a_long_search_shows_progress_and_can_be_cancelled(capable, path):
    branches = range(40)
    net = "".join(
        f"  transition t{n} [0, {9 + n}]: p{n % 8}_{n // 8} -> p{n % 8}_{n // 8 + 1}\n" for n in branches
    )
    starts = ", ".join(f"p{n}_0" for n in range(8))
    text = f"net Wide {{\n  semantics weak\n  initial {starts}\n{net}}}\n"
    for case in range(1, 9):
        times = sorted(
            (sum((case * 7 + k * k * case) % (9 + k) for k in range(n % 8, n + 1, 8)), n) for n in branches
        )
        events = "".join(f"  t{n} @ {time}\n" for time, n in times)
        text += f"trace c{case} of Wide using stamp {{\n{events}}}\n"
    buffer = capable.open(path, text)
    with ThreadPoolExecutor() as threads:
        running = threads.submit(capable.run, lens(buffer, "measure precision"))
        bar = capable.wait_for(
            "$/progress", buffer.since, lambda p: "searching" in p["value"].get("message", "")
        )
        capable.notify("window/workDoneProgress/cancel", token=bar["token"])
        running.result()
    assert lens(buffer, "measure precision") and not capable.sent("window/showMessage", buffer.since)


def test_the_findings_on_an_imported_net_stand_on_the_import_and_fade_nothing(editor, path, cases):
    path.with_name("net.tpn").write_text(NET)
    buffer = measured(editor, path, 'import "net.tpn"\n' + LOG)
    assert [("tags" in each, each["range"]["start"]["line"]) for each in buffer.shows(*FINDINGS)] == [
        (False, 0)
    ] * 3
    assert list(buffer.actions('"n|et')["Tighten `pay` to 2d"]["changes"]) == [
        path.with_name("net.tpn").as_uri()
    ]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (NET, "it has no cases"),
        (NET + TRACE + LOG, "claims.csv"),
        (NET + "trace {", "mend the errors"),
        ("", "no net"),
    ],
)
def test_what_cannot_be_measured_is_refused_with_the_reason(editor, path, text, reason):
    with pytest.raises(Refused, match=reason):
        editor.run({"command": "tpn.measurePrecision", "arguments": [editor.open(path, text).uri, 0]})
