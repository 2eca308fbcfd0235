"""Small nets of our own, and ways to read them."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from tpnlang.formats.nets.arcs import sorted_arcs
from tpnlang.formats.nets.read import read_nets
from tpnlang.source.diagnostic import InputError

TINA_TYPE = "http://www.laas.fr/tina/tpn"
STEP = """
<place id="a"><initialMarking><text>1</text></initialMarking></place><place id="b"/>
<transition id="t"/><arc id="x" source="a" target="t"/><arc id="y" source="t" target="b"/>
"""
FINAL = '<finalmarkings><marking><place idref="b"><text>1</text></place></marking></finalmarkings>'


def read(content, file="model.net"):
    """The one net of a file."""
    [only], text, diagnostics = read_nets(content.encode() if isinstance(content, str) else content, file)
    return SimpleNamespace(net=only.net, spans=only.spans, text=text, diagnostics=diagnostics)


def refusal(content, file="model.net"):
    with pytest.raises(InputError) as caught:
        read(content, file)
    assert caught.value.diagnostic.span.file == file
    return caught.value.diagnostic


def pnml(page, after=FINAL, kind="ptnet"):
    return f'<pnml><net id="n" type="{kind}"><page id="g">{page}</page>{after}</net></pnml>'


def step_with(inside="", attributes="", arc=""):
    """The one-step net, with more in its transition or its first arc."""
    page = STEP.replace('<transition id="t"/>', f'<transition id="t" {attributes}>{inside}</transition>')
    return pnml(page.replace('target="t"/>', f'target="t">{arc}</arc>'))


def warnings(foreign):
    return [f"{warning.code.name}: {warning.message}" for warning in foreign.diagnostics]


def normal(net):
    """Sorts the arcs into the order that the readers give them."""
    groups = ("inputs", "outputs", "reads", "inhibitors")
    transitions = tuple(
        t._replace(**{g: sorted_arcs(getattr(t, g)) for g in groups}) for t in net.transitions
    )
    final = None if net.final is None else sorted_arcs(net.final)
    return replace(net, transitions=transitions, initial=sorted_arcs(net.initial), final=final)
