"""Fuzzes the TINA, PNML and Roméo readers. running.py says how to start it.

Any input is either refused with an InputError, or is a net that can be drawn and survives both writers.
"""

import atheris

from fuzz.running import fuzz

with atheris.instrument_imports(include=["tpnlang"]):
    import tpnlang.formats.nets.detect  # noqa: F401  read_net imports it too late to be instrumented.
    from tpnlang.formats.nets.pnml_writer import write_pnml
    from tpnlang.formats.nets.read import read_net
    from tpnlang.formats.nets.tina_writer import write_tina

from tpnlang.render.pictures.net import net_svg
from tpnlang.source.diagnostic import InputError
from tpnlang.source.span import Span

SPAN = Span.at("fuzz.net")
TINA = b"""net {a b}
# tpnlang: unit_seconds 1/3
# tpnlang: silent u
# tpnlang: final q*2
tr t : go ]1,4[ p*2K q?1 r?-2 -> q
tr u [0,w[ q -> r
pl p : here (3) t -> u
pr t > u
lb t x
nt n 1 {note}
"""
PROM = b"""<pnml><net type="ptnet"><page id="g"><place id="a"><capacity>0</capacity></place>
<place id="b"><finalMarking><text>1</text></finalMarking></place><referencePlace id="r" ref="b"/>
<transition id="t" guard="x"><toolspecific tool="ProM"><logevent><name>A</name></logevent></toolspecific>
</transition><arc source="a" target="t"><name>2</name><arctype>normal</arctype></arc>
<arc source="t" target="r"/><page id="t"><net><place id="a"/><place id="r"/></net></page></page></net></pnml>
"""
ROMEO = b"""<romeo></romeo><TPN name="a.xml"><place id="1" label="p" initialMarking="1"/>
<transition id="1" label="t" eft="1" lft="inf" guard="a && b"/>
<arc place="1" transition="1" type="PlaceTransition" weight="1"/></TPN>
"""


def check(data):
    try:
        net = read_net(data, SPAN.file).net
        texts = [write(net, SPAN).text for write in (write_tina, write_pnml)]
    except InputError:
        return
    net_svg(net)
    for text in texts:
        assert read_net(text.encode(), SPAN.file).net == net


if __name__ == "__main__":
    own_pnml = write_pnml(read_net(TINA, SPAN.file).net, SPAN).text.encode()
    fuzz(check, [TINA, own_pnml, PROM, ROMEO])
