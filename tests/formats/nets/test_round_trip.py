from dataclasses import replace
from fractions import Fraction
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.nets.reading import normal, read
from tpnlang.formats.nets.pnml import write_pnml
from tpnlang.formats.nets.tina import write_tina
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.source.diagnostic import InputError, Span

SPAN = Span.at("model.tpn")
WRITERS = pytest.mark.parametrize("write", [write_pnml, write_tina])

names = st.sampled_from(
    ["a", "a_2", "tr", "net", "w", "arc1", "page", "7", "final", "$invisible$"]
) | st.text("ab {}\\#<&\"':é😀\t", min_size=1, max_size=4)
amounts = st.fractions(Fraction(1, 6), 50, max_denominator=6)
arcs = st.dictionaries(names, st.sampled_from([1, 2, 10**9]), max_size=2).map(lambda d: tuple(d.items()))


@st.composite
def intervals(draw):
    lower, length = draw(st.just(Fraction(0)) | amounts), draw(st.none() | amounts)
    upper_open = length is not None and draw(st.booleans())
    return Interval(lower, length and lower + length, draw(st.booleans()), upper_open)


@st.composite
def nets(draw):
    used = draw(st.lists(names, min_size=1, max_size=4, unique=True))
    rest = st.tuples(st.none() | names, intervals(), arcs, arcs, arcs, arcs)
    return Net(
        draw(names),
        tuple(Transition(name, *draw(rest)) for name in used),
        draw(arcs),
        draw(st.none() | arcs),
        tuple((used[0], lower) for lower in used[1:] if draw(st.booleans())),
        draw(st.sampled_from(["strong", "weak"])),
        draw(st.sampled_from(["elapsed", "wall"])),
        draw(st.none() | amounts),
        draw(st.none() | amounts),
    )


@WRITERS
@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(net=nets())
def test_any_net_survives(write, net):
    text = write(net, SPAN).text
    foreign = read(text)
    assert foreign.net == normal(net)
    assert {found.code.name for found in foreign.diagnostics} <= {"maybe-silent"}
    assert write(foreign.net, SPAN).text == text


WORK = Transition("work", "Do it", Interval(Fraction(1, 2), Fraction(2), True), (("a", 1),), (("b", 2),))
NET = Net("job", (WORK, Transition("skip", None, inputs=(("b", 2),))), (("a", 1),), (), semantics="weak")


def test_tina_gets_whole_bounds_and_says_what_it_hides():
    text, warnings = write_tina(NET, SPAN)
    assert [line for line in text.splitlines() if not line.startswith("#")] == [
        "net job",
        "tr work : {Do it} ]1,4] a -> b*2",
        "tr skip [0,w[ b*2 ->",
        "pl a (1)",
    ]
    assert "multiplied by 2" in warnings[0].message
    assert warnings[1].message.endswith("silent steps, the final marking, weak semantics")


def test_pnml_is_spelt_as_other_tools_expect():
    root = ElementTree.fromstring(write_pnml(NET, SPAN).text)
    work, skip = root.findall("{*}net/{*}page/{*}transition")
    assert work.findtext("{*}name/{*}text") == "Do it"
    assert [bound.text for bound in work.find("{*}delay/{*}interval[@closure='open-closed']")] == ["0.5", "2"]
    assert skip.find("{*}toolspecific[@tool='ProM']").get("activity") == "$invisible$"


def test_pnml_warns_of_read_arcs_and_of_nothing_in_a_plain_net():
    plain = replace(NET, semantics="strong")
    assert write_pnml(plain, SPAN).warnings == ()
    (warning,) = write_pnml(replace(plain, transitions=(WORK._replace(reads=(("c", 1),)),)), SPAN).warnings
    assert "read arcs" in warning.message


@WRITERS
@pytest.mark.parametrize("label", ["", "two\nlines", "\x1b[31m"])
def test_a_name_that_cannot_be_written_is_refused_not_changed(write, label):
    with pytest.raises(InputError, match="cannot be written"):
        write(Net("n", (Transition("t", label),)), SPAN)
