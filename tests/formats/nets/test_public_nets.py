import json
import os
import subprocess
import sys

import pytest

from tests.formats.nets.reading import normal, read, refusal
from tests.shared import SHARED, needs_shared
from tpnlang.compiler.compile import compile_file
from tpnlang.formats.nets.pnml_writer import write_pnml
from tpnlang.formats.nets.tina_writer import write_tina
from tpnlang.source.span import Span
from tpnlang.syntax.writer import net_text

pytestmark = needs_shared

NETS = SHARED / "data" / "nets"
REFUSED = {
    "its_caseStudy5.xml": "stopwatches",
    "jpcm_petriWithReset01.pnml": "reset arcs",
    "oris_coordinated-sequentialRej.xpn": "ORIS",
    "pnmc_reset.net": "reset arcs",
    "tapaal_webserver.tapn": "timed-arc",
    "tina37_swtpn.net": "stopwatch",
}
READABLE = sorted(path for path in (*NETS.glob("*"), *SHARED.glob("models/*")) if path.name not in REFUSED)
OPEN_IN_PM4PY = """
import json, sys, pm4py
def describe(file):
    net, initial, final = pm4py.read_pnml(file, auto_guess_final_marking=True)
    labels = sorted(t.label or "" for t in net.transitions)
    return [labels, sorted(initial.values()), sorted(final.values()), sum(arc.weight for arc in net.arcs)]
print(json.dumps([describe(file) for file in sys.argv[1:]]))
"""


def load(path):
    (compiled,) = compile_file(str(path)).nets.values()
    return compiled.net


@pytest.mark.parametrize("name", REFUSED)
def test_refused_with_the_true_cause(name):
    assert REFUSED[name] in refusal((NETS / name).read_bytes(), name).message


@pytest.mark.parametrize("path", READABLE, ids=lambda path: path.name)
def test_loads_and_survives_each_format(path):
    net = normal(load(path))
    assert net.transitions
    for write in (write_pnml, write_tina):
        assert read(write(net, Span.at("net")).text).net == net
    assert compile_file("net.tpn", lambda _: net_text(net)).nets[net.name].net == net


@pytest.mark.parametrize(
    "pair",
    [
        ("impo_fig2.net", "impo_fig2.pnml"),
        ("impo_fig5.net", "impo_fig5.pnml"),
        ("impo_ifip.net", "tina37_ifip_t.pnml"),
    ],
)
def test_pairs_agree(pair):
    assert load(NETS / pair[0]) == load(NETS / pair[1])


def test_pm4py_opens_our_pnml(tmp_path):
    python = os.environ.get("TPN_PEER_PYTHON", sys.executable)
    if subprocess.run([python, "-m", "pip", "show", "-q", "pm4py"], capture_output=True).returncode:
        pytest.skip("pm4py is not installed; TPN_PEER_PYTHON may name a Python that has it")
    nets = [load(path) for path in READABLE]
    files = [tmp_path / f"{index}.pnml" for index in range(len(nets))]
    for net, file in zip(nets, files, strict=True):
        file.write_text(write_pnml(net, Span.at("net")).text, encoding="utf-8")
    output = subprocess.run([python, "-c", OPEN_IN_PM4PY, *files], capture_output=True, check=True).stdout
    for net, (labels, initial, final, weight) in zip(nets, json.loads(output.splitlines()[-1]), strict=True):
        assert labels == sorted(t.label or "" for t in net.transitions)
        assert initial == sorted(tokens for _, tokens in net.initial)
        assert net.final is None or final == sorted(tokens for _, tokens in net.final)
        assert weight == sum(
            w for t in net.transitions for _, w in t.inputs + t.outputs + t.reads + t.inhibitors
        )
