"""The analysis of a net, as it is typed."""

import json
import subprocess
import sys

from tests.server.editor import CAPABLE, PUBLISH, Editor

CLAIM = """\
net Claim {
  unit hours
  initial new
  final done
  transition file [1, 2]: new -> check, bill
  transition accept [1, 70]: check -> ok
  transition pay [0, 0]: ok, bill -> done
  deadline quick [0, 2d]: file -> pay
  deadline slow [0, 9d]: file -> pay
}
"""
LEAKY = CLAIM.replace("  deadline quick", "  transition reject [1, 70]: check -> done\n  deadline quick")


def wide(branches):
    """Too many state classes for any budget, and a token left behind at once."""
    steps = (f"  transition t{n} [{n}, {2 * n + 9}]: p{n} -> p{n}\n" for n in range(branches))
    return f"net Wide {{\n  initial {', '.join(f'p{n}' for n in range(branches))}\n{''.join(steps)}}}\n"


def titles(buffer):
    return [lens["title"] for lens in buffer.lenses()]


def test_the_warnings_are_those_of_the_command_and_their_fix_inserts_the_run(editor, path):
    buffer = editor.open(path, LEAKY)
    (found,) = buffer.shows("tokens-left")
    command = [sys.executable, "-m", "tpnlang", "check", str(path), "--format", "json"]
    (printed,) = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["diagnostics"]
    assert found["message"].startswith(printed["message"])
    assert found["range"]["start"]["line"] + 1 == printed["line"]
    buffer.apply(buffer.actions("|reject")["Insert the run that shows it"])
    assert "partial trace tokens_left of Claim {\n  file @ 1\n  reject @ 2\n}" in buffer.text
    assert buffer.type(CLAIM).shows() == []


def test_lens_hints_and_hover(editor, path):
    buffer = editor.open(path, CLAIM)
    assert titles(buffer) == ["always finishes · 2 h to 3 d · insert the longest run", "quick may be missed"]
    assert list(buffer.hints().values()) == [
        "1 h to 2 d 22 h · may be missed",
        "1 h to 2 d 22 h · always met",
    ]
    assert "fires 2 h to 3 d after the start" in buffer.hover("transition |pay")
    assert titles(buffer.replace("unit hours", "unit")) == ["not analysed"]


def test_a_click_inserts_the_run(editor, capable, path):
    buffer = editor.open(path, CLAIM)
    longest, missed = buffer.lenses()
    assert buffer.actions("net |Claim")["Insert a longest run"] == editor.run(longest)
    assert buffer.actions("|quick")["Insert a run that misses `quick`"] == editor.run(missed)
    whole = {"start": {"line": 0, "character": 0}, "end": {"line": 99, "character": 0}}
    (part,) = buffer.ask("inlayHint", range=whole)[0]["label"]
    assert editor.run(part["command"]) == editor.run(missed)
    assert "pay @ 72" in buffer.apply(editor.run(longest)).text
    capable.open(path, CLAIM.replace("[0, 2d]", "[0, 4d]"))
    assert capable.run(missed) is None and "has changed" in capable.sent("window/showMessage")[-1]["message"]


def test_a_fault_that_an_extension_brings_out_is_told_on_it(editor, path):
    path.with_name("base.tpn").write_text(LEAKY)
    buffer = editor.open(path, 'import "base.tpn"\nnet Fast extends Claim {\n  interval file [0, 1]\n}\n')
    (found,) = buffer.shows("tokens-left")
    assert buffer.covered(found["range"]) == "Fast" and found["message"].startswith("base.tpn:8: ")


def test_an_unbounded_net_claims_nothing(editor, path):
    buffer = editor.open(path, "net N {\n  initial a\n  transition t [1, 1]: a -> a, b\n}\n")
    assert "unbounded-place" in [found["code"] for found in buffer.diagnostics(lambda found: len(found))]
    assert titles(buffer)[0].startswith("unbounded · not known: the reachable markings")


def test_a_long_analysis_holds_up_no_diagnostics_and_says_what_it_left(path):
    with Editor(CAPABLE, initializationOptions={"budget": 600}) as editor:
        buffer = editor.open(path, wide(9) + "partial trace x of Wide {\n  t0 @ 10\n}\n")
        buffer.shows("late-event")
        assert titles(buffer)[-2].endswith("analysing…")
        buffer.replace("@ 10", "@ 1").save().shows()
        assert titles(buffer)[-2].endswith("analysing…")
        # The stale analysis gives up the one worker that there is for them.
        assert titles(buffer.type(CLAIM))[0].startswith("always finishes")
        editor.notify("workspace/didChangeConfiguration", settings={"budget": 0})
        buffer.type(wide(9))
        editor.wait_for(PUBLISH, buffer.since)
        while (title := titles(buffer)[0]).endswith("analysing…"):
            pass
        assert "not known: " in title and "the setting `tpn.budget`" in buffer.hover("net |Wide")
