"""Late imports, and what rests on a library's version. `.ci/lowest` runs this on the oldest allowed."""

import os
import subprocess
import sys
from datetime import datetime

import openpyxl

from tests.cli.running import tpn, tpn_json
from tests.server.editor import Editor
from tests.server.texts import LATE

TWO_STEPS = """\
net N {
  unit hours
  initial a
  final c
  transition ask: a -> b
  transition answer [0, 2]: b -> c
}
"""
RIVALS = """\
net N {
  semantics weak
  initial a, b
  final x, y
  transition t [0, 10]: a -> x
  transition u [0, 10]: b, ?a -> y
  transition v [20, 30]: a -> x
  priority v > t
}
trace one of N {
  u @ 14
  t @ 3
}
"""


def test_the_linear_programme_is_solved(tmp_path):
    (file := tmp_path / "m.tpn").write_text(RIVALS)
    status, report = tpn_json(file, "--budget", 300)  # A first import of scipy counts against it.
    (result,) = report["traces"]
    assert (status, result["engine"], result["cost"], result["optimal"]) == (1, "linear-programme", 11, True)


def test_a_workbook_is_read(tmp_path):
    (model := tmp_path / "m.tpn").write_text(TWO_STEPS)
    book = openpyxl.Workbook()
    book.active.append(["case", "activity", "time"])
    for activity, hour in (("ask", 9), ("answer", 12)):
        book.active.append(["A1", activity, datetime(2026, 5, 4, hour)])
    book.save(tmp_path / "a.xlsx")
    assert "delay cost 1 h" in tpn("check", model, "--log", tmp_path / "a.xlsx").stdout


def test_a_zone_and_its_public_holidays_are_known(tmp_path):
    calendar = 'calendar C {\n  zone "Europe/Paris"\n  open Mon-Fri 09:00-17:00\n  holidays "FR"\n}\n'
    trace = "trace t of N {\n  ask @ 2026-07-13T16:00+02:00\n  answer @ 2026-07-15T11:00+02:00\n}\n"
    (file := tmp_path / "m.tpn").write_text(calendar + TWO_STEPS.replace("{", "{\n  clock C") + trace)
    assert tpn_json(file)[1]["traces"][0]["cost"] == 1


def test_a_library_that_reads_standard_input_finds_it_empty_and_takes_no_message():
    code = (
        "import os; from tpnlang.server.protocol.stdio import claim_standard_streams as claim;"
        "source, sink = claim(); sink.write(os.read(0, 9) + b'|' + source.read()); sink.flush()"
    )
    assert subprocess.run([sys.executable, "-c", code], input=b"ours", capture_output=True).stdout == b"|ours"


def test_without_numpy_traces_are_checked_and_a_log_says_what_it_lacks(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\nsys.modules.update(numpy=None, scipy=None, jinja2=None)\n"
    )
    (tmp_path / "a.csv").write_text("case,activity,time\n1,accept,1\n")
    with Editor(env={**os.environ, "PYTHONPATH": str(tmp_path)}) as editor:
        buffer = editor.open(tmp_path / "m.tpn", LATE + 'log "a.csv" of Order\n')
        _, missing = buffer.shows("late-event", "missing-library")
        assert missing["message"].startswith("`a.csv` was not checked: the library numpy is not installed")
        shown = editor.request("tpn/preview", uri=buffer.uri, line=buffer.position("ship @")["line"])
        assert len(shown["pictures"]) == 3
