"""Fuzzes the TINA, PNML, Roméo and BPMN readers. running.py says how to start it.

Any input is either refused with an InputError, or is a net that can be drawn and survives both writers.
"""

from pathlib import Path

import atheris

from fuzz.running import fuzz

with atheris.instrument_imports(include=["tpnlang"]):
    import tpnlang.formats.nets.detect_format  # noqa: F401  read_nets imports it too late to instrument.
    from tpnlang.formats.nets.pnml import write_pnml
    from tpnlang.formats.nets.read import read_nets
    from tpnlang.formats.nets.tina import write_tina

from tpnlang.render.pictures.net import net_svg
from tpnlang.source.diagnostic import InputError, Span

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
BPMN = b"""<definitions><process id="p"><startEvent id="s"/><inclusiveGateway id="o" default="f"/>
<task id="a"><standardLoopCharacteristics/></task><subProcess id="b"><task id="c"/><task id="d"/>
<endEvent id="x"><errorEventDefinition/></endEvent><sequenceFlow sourceRef="c" targetRef="x"/></subProcess>
<boundaryEvent id="t" attachedToRef="b" cancelActivity="false"><timerEventDefinition>
<timeDuration>PT1H</timeDuration></timerEventDefinition></boundaryEvent><inclusiveGateway id="j"/>
<eventBasedGateway id="r"/><intermediateCatchEvent id="m"/><parallelGateway id="k"/>
<subProcess id="h" triggeredByEvent="true">
<startEvent id="i"><errorEventDefinition/></startEvent></subProcess>
<sequenceFlow sourceRef="s" targetRef="o"/><sequenceFlow id="f" sourceRef="o" targetRef="a"/>
<sequenceFlow sourceRef="o" targetRef="b"/><sequenceFlow sourceRef="a" targetRef="j"/>
<sequenceFlow sourceRef="b" targetRef="j"/><sequenceFlow sourceRef="t" targetRef="r"/>
<sequenceFlow sourceRef="r" targetRef="m"/><sequenceFlow sourceRef="j" targetRef="k"/></process></definitions>
"""


def only_net(text):
    return read_nets(text.encode(), SPAN.file).nets[0].net


def check(data):
    try:
        nets = [each.net for each in read_nets(data, SPAN.file).nets if each.net]
        texts = [(net, write(net, SPAN).text) for net in nets for write in (write_tina, write_pnml)]
    except InputError:
        return
    for net in nets:
        net_svg(net)
    for net, text in texts:
        assert only_net(text) == net


if __name__ == "__main__":
    own_pnml = write_pnml(only_net(TINA.decode()), SPAN).text.encode()
    fuzz(check, [TINA, own_pnml, PROM, ROMEO, BPMN, Path("examples/support.bpmn").read_bytes()])
