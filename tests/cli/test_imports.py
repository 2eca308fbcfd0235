"""Most of a short check's time goes into imports, so each path loads only what it uses."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.running import environment, tpn

EXAMPLES = Path(__file__).parents[2] / "examples"
NEVER = {
    *("scipy", "networkx", "pygls", "lark", "jinja2", "holidays", "tqdm", "python_calamine"),
    *("concurrent", "multiprocessing", "logging", "tempfile", "zipfile", "csv", "charset_normalizer"),
    *(
        "tpnlang.api",
        "tpnlang.server",
        "tpnlang.discovery",
        "tpnlang.simulation",
        "tpnlang.report.analysis_report",
    ),
    *("tpnlang.render.html", "tpnlang.render.pictures", "tpnlang.report.message_templates"),
    "tpnlang.report.why",
    *("tpnlang.formats.nets.bpmn", "tpnlang.formats.nets.tina"),
}
NET = "net Job {\n  initial a\n  final b\n  transition work: a -> b\n}\n"
EVENT = (
    '<event><string key="concept:name" value="work"/><date key="time:timestamp" value="2026-03-02"/></event>'
)
LOG = f'<log><trace><string key="concept:name" value="1"/>{EVENT}</trace></log>'


def loaded_by(*words):
    script = "import sys; from tpnlang.cli.main import main; assert main() < 2; print('\\n', *sys.modules)"
    command = [sys.executable, "-c", script, "check", *words]
    done = subprocess.run(command, capture_output=True, check=True, encoding="utf-8", env=environment())
    return set(done.stdout.splitlines()[-1].split())


@pytest.mark.parametrize("example", ["timeout.tpn", "order.tpn"])
def test_a_small_check(example):
    loaded = loaded_by(EXAMPLES / example)
    assert "tpnlang.syntax.parser" in loaded
    assert not loaded & {*NEVER, "numpy", "pickle", "tpnlang.formats.xml", "tpnlang.formats.logs.read"}


@pytest.mark.parametrize("form", ["text", "json"])
def test_the_summary_of_an_xes_log_on_a_pnml_net(tmp_path, form):
    (tmp_path / "job.tpn").write_text(NET)
    (tmp_path / "job.xes").write_text(LOG)
    assert tpn("compile", "job.tpn", "-o", "job.pnml", cwd=tmp_path).returncode == 0
    loaded = loaded_by(tmp_path / "job.pnml", "--log", tmp_path / "job.xes", "--summary", "--format", form)
    assert "tpnlang.align.log" in loaded
    assert not loaded & {
        *NEVER,
        "numpy.ma",
        "numpy.random",
        "tpnlang.syntax.grammar",
        "tpnlang.syntax.parser",
    }


def test_the_summary_of_one_deadline_on_a_csv_log(tmp_path):
    (tmp_path / "desk.tpn").write_text("net Desk {\n  deadline reply [0, 4]: open -> reply\n}\n")
    (tmp_path / "desk.csv").write_text("case,activity,time\n1,open,0\n1,reply,5\n2,open,1\n")
    loaded = loaded_by(tmp_path / "desk.tpn", "--log", tmp_path / "desk.csv", "--summary")
    assert "tpnlang.align.log" in loaded
    assert not loaded & {*NEVER - {"csv"}, "numpy.ma", "numpy.random"}
