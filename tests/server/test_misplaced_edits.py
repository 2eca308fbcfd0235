"""No edit is offered or applied unless its range holds the text that it means to replace."""

import os
import subprocess

import pytest

from tests.cli.running import COMMAND
from tests.server.editor import Editor, Refused
from tests.server.texts import LATE
from tpnlang.diagnostics.fixes.text_edits import EditGuard
from tpnlang.source.diagnostic import Span

# A parser that drops each line's indentation, so that its columns are too small.
FAULTY_PARSER = """
from tpnlang.syntax import parser
sound = parser.parse_line
parser.parse_line = lambda line, context: sound(line.lstrip(), context)
"""
NET = "net N {\n  initial p\n  transition a [1, 2]: p -> q\n  transition b [1, 2]: q -> r\n}\n"


@pytest.fixture
def faulty_environment(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(FAULTY_PARSER, "utf-8")
    return {**os.environ, "PYTHONPATH": str(tmp_path)}


@pytest.mark.parametrize(
    ("line", "column", "end_column", "admitted"),
    [(2, 11, 16, True), (2, 9, 14, False), (2, 11, 15, False), (2, 11, 17, False), (9, 1, 1, False)],
)
def test_a_range_must_hold_whole_tokens(line, column, end_column, admitted):
    guard = EditGuard({"n.tpn": "net N {\n  initial start\n}\n"})
    assert guard.admits(Span("n.tpn", line, column, line, end_column)) == admitted


def test_wrong_columns_give_no_rename_and_no_quick_fix(editor, faulty_environment, path):
    text = "net N {\n  initial a\n  transition accept [2, 1]: a -> b\n}\n"
    assert "Swap the bounds" in editor.open(path, text).actions("|[2, 1]")
    with Editor(env=faulty_environment) as faulty:
        buffer = faulty.open(path, text)
        assert not buffer.actions("|[2, 1]")
        with pytest.raises(Refused, match="not where it was expected"):
            buffer.replace("[2, 1]", "[1, 2]")
            buffer.ask("rename", "|accept", newName="approve")


@pytest.mark.parametrize(
    ("text", "line"),
    [(f"{NET}partial trace t of N {{\n  a @ 1\n}}\n", 6), (NET.replace("}", "  }"), 0)],
    ids=["in a trace", "in a new trace"],
)
def test_wrong_columns_give_no_step(editor, faulty_environment, path, text, line):
    def step(server):
        transition = "b" if line else "a"
        return server.request("tpn/step", uri=server.open(path, text).uri, line=line, transition=transition)

    assert "edit" in step(editor)
    with Editor(env=faulty_environment) as faulty:
        assert step(faulty) == {"refusal": "The text is not where it was expected, so no event is added."}


def test_wrong_columns_give_no_inserted_trace(editor, faulty_environment, path):
    path.with_name("cases.csv").write_text("case,activity,time\nc1,a,1\nc1,b,2\n", "utf-8")

    def pull_case(server):
        uri = server.open(path, f'{NET}  log "cases.csv" of N\n').uri
        server.buffers[-1].diagnostics()
        return server.run({"command": "tpn.pullCase", "arguments": [uri, 5, "c1"]})

    assert pull_case(editor)["changes"]
    with Editor(env=faulty_environment) as faulty:
        assert pull_case(faulty) is None
        assert "no trace is inserted" in faulty.wait_for("window/showMessage")["message"]


def test_wrong_columns_give_no_completion_and_no_formatting(editor, faulty_environment, path):
    def answers(server):
        buffer = server.open(path, f"  {NET}")
        options = {"tabSize": 2, "insertSpaces": True}
        return buffer.ask("completion", "initial |p"), buffer.ask("formatting", options=options)

    assert all(answers(editor))
    with Editor(env=faulty_environment) as faulty:
        assert answers(faulty) == (None, None)


def test_wrong_columns_make_tpn_fix_leave_the_file_alone(faulty_environment, path):
    path.write_text(LATE, "utf-8")
    done = subprocess.run([*COMMAND, "fix", path], env=faulty_environment, capture_output=True, text=True)
    assert "does not fit the text" in done.stderr
    assert done.returncode and path.read_text("utf-8") == LATE
