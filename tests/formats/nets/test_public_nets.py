import pytest

from tests.formats.nets.reading import normal, read, refusal
from tests.shared import SHARED, needs_shared
from tpnlang.compiler.compile import compile_file
from tpnlang.formats.nets.pnml import write_pnml
from tpnlang.formats.nets.tina import write_tina
from tpnlang.source.diagnostic import Span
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
