import pytest

from tests.formats.nets.reading import read, refusal, warnings
from tpnlang.model.net import Interval, Net, Transition

NET = """<TPN name="C:\\nets\\gate.xml">
<place id="1" label="up" initialMarking="2"><scheduling gamma="0" omega="0"/></place>
<place id="2" label="down" initialMarking="0"/>
<transition id="1" label="move" eft="1" lft="3"/>
<transition id="2" label="move" eft="2" lft="infini"/>
<arc place="1" transition="1" type="PlaceTransition" weight="2"/>
<arc place="2" transition="1" type="TransitionPlace" weight="1"/>
<arc place="2" transition="2" type="read" weight="1"/>
<arc place="1" transition="2" type="logicalInhibitor" weight="1"/>
</TPN>"""


def test_ids_collide_and_labels_repeat():
    first = Transition("move", "move", Interval(1, 3), (("up", 2),), (("down", 1),))
    second = Transition("move_2", "move", Interval(2), reads=(("down", 1),), inhibitors=(("up", 1),))
    foreign = read(NET)
    assert (foreign.net, foreign.diagnostics) == (Net("gate", (first, second), (("up", 2),)), ())


def test_version_3_is_read_although_it_is_not_well_formed():
    banner = '<?xml version="1.0"?>\n<romeo version="Romeo v3.9.4"></romeo>\n'
    foreign = read(banner + NET.replace('lft="infini"', 'lft="inf" speed="1" guard="a && b"'))
    assert foreign.net == read(NET).net
    assert warnings(foreign) == ["left-out: data guards are left out (1 in this file)"]
    assert foreign.diagnostics[0].span.line == 7


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('gamma="0"', 'gamma="1"', "stopwatches"),
        ('lft="3"', 'lft="3" speed="2"', "stopwatches"),
        ('lft="3"', 'lft="3" lft_param="n"', "parametric"),
        ('"read"', '"flush"', "reset"),
        ('"read"', '"timedInhibitor"', "stopwatch"),
        ('arc place="1"', 'arc place="9"', "does not exist"),
    ],
)
def test_refusals_name_their_cause(old, new, words):
    assert words in refusal(NET.replace(old, new)).message


@pytest.mark.parametrize(("more", "count"), [('lft_open="1"', 1), ('lft_param="5"', 1), ('lft_param="3"', 0)])
def test_an_attribute_that_is_not_read_is_a_warning(more, count):
    assert len(warnings(read(NET.replace('lft="3"', f'lft="3" {more}')))) == count
