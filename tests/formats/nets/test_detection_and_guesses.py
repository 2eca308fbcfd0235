"""Inferred final markings, labels that sound silent, lost guards, and files that are no nets."""

import pytest

import tpnlang
from tests.formats.nets.bpmn import check
from tests.formats.nets.reading import FINAL, STEP, pnml, read, refusal, step_with, warnings


def net_of(steps, after=""):
    """PNML from steps such as `a:p>q,r`. The place `p` is marked."""
    arcs, places, transitions = [], {}, []
    for step in steps.split():
        name, sides = step.split(":")
        inputs, outputs = (side.split(",") for side in sides.split(">"))
        places.update(dict.fromkeys(inputs + outputs))
        transitions.append(f'<transition id="{name}"/>')
        arcs += [(place, name) for place in inputs] + [(name, place) for place in outputs]
    marked = "<initialMarking><text>1</text></initialMarking>"
    nodes = [
        f'<place id="{place}">{marked if place == "p" else ""}</place>' for place in places
    ] + transitions
    return pnml("".join(nodes + [f'<arc source="{a}" target="{b}"/>' for a, b in arcs]), after)


def fits(net, labels):
    return tpnlang.align_trace(net, tpnlang.make_trace(net, [(label, None) for label in labels])).conforms


@pytest.mark.parametrize(
    ("text", "fitting", "others"),
    [
        (net_of("a:p>ok b:p>end"), ["a", "b"], ["", "ab"]),
        (net_of("a:p>q,r b:q>x c:r>y"), ["abc"], ["ab", "ac"]),
        (net_of("a:p>q,r b:q>x c:r>y d:p>z"), ["acb", "d"], ["ab"]),
        (net_of("a:p>p,q b:q>x c:p>y"), ["c", "abc"], ["a"]),
        (net_of("a:p>b c:b>d", FINAL + FINAL.replace('"b"', '"d"')), ["a", "ac"], [""]),
    ],
    ids=["either", "both", "both or a third", "unbounded", "two stated"],
)
def test_any_end_that_a_run_can_reach_will_do(text, fitting, others):
    net = read(text).net
    assert [labels for labels in fitting + others if fits(net, labels)] == fitting


@pytest.mark.parametrize("label", ["INVISIBLE", "tau", "tau split", "tauJoin_2", "τ", "skip_6", "Inv3"])
def test_a_label_that_sounds_silent_gets_a_hint_that_works(label, tmp_path):
    text = step_with(f"<name><text>{label}</text></name>")
    [warning] = read(text).diagnostics
    assert warning.code.name == "maybe-silent"
    statement = warning.hints[0].split("`")[1]
    source = f'import "m.pnml" as M\nnet N extends M {{\n  {statement}\n}}\ntrace t of N {{\n}}\n'
    report = check(tmp_path, source, m_pnml=text)
    assert (report.summary.conforming, list(report.diagnostics)) == (1, [])


@pytest.mark.parametrize("label", ["Invoice", "Skip review", "taunt"])
def test_an_ordinary_label_gets_none(label):
    assert warnings(read(step_with(f"<name><text>{label}</text></name>"))) == []


def test_a_nameless_transition_among_named_ones_gets_the_hint():
    text = pnml(STEP + '<transition id="u"><name>Pay</name></transition><arc source="a" target="u"/>')
    assert "maybe-silent: `t`" in warnings(read(text))[0]


ROMEO = """<TPN><place id="1" label="p" initialMarking="1"/>
<transition id="1" label="quick" eft="1" lft="1" {}/><transition id="2" label="slow" eft="4" lft="4"/>
<arc place="1" transition="1" type="PlaceTransition"/>
<arc place="1" transition="2" type="PlaceTransition"/></TPN>"""
DELAY = "<delay><interval><cn>0</cn><cn>1</cn></interval></delay>"


def test_a_lost_guard_forbids_no_run():
    guarded = read(ROMEO.format('guard="big #eqeq 0"'))
    assert tpnlang.align_trace(guarded.net, tpnlang.make_trace(guarded.net, [("slow", 4)])).conforms
    assert any("weak semantics" in warning for warning in warnings(guarded))
    assert read(ROMEO.format("")).net.semantics == "strong"
    assert read(step_with(DELAY, 'guard="x"')).net.semantics == "weak"
    assert read(step_with("", 'guard="x"')).net.semantics == "strong"


def test_a_net_may_stand_in_a_module():
    wrapped = pnml(STEP).replace("<net", "<module><net").replace("</net>", "</net></module>")
    assert read(wrapped).net == read(pnml(STEP)).net


def test_a_tina_declaration_may_span_lines():
    assert read("tr t\n[0,2]\np ->\nq\npl\np\n(1)").net == read("tr t [0,2] p -> q\npl p (1)").net


@pytest.mark.parametrize(
    ("file", "text", "name"),
    [
        ("m.ptml", "<ptml><processTree/></ptml>", "process trees"),
        ("m.decl", "activity a\nResponse[a, b] | | |0,2,d", "Declare"),
        ("m.net", "Response[a, b] | | |", "Declare"),
        ("m.xml", "<model><assignment/></model>", "Declare"),
        ("m.xml", "<log><object-types/><events/></log>", "OCEL"),
        ("m.xml", '<definitions xmlns="https://www.omg.org/spec/DMN/20191111/MODEL/"/>', "DMN"),
        ("m.epml", "<epml/>", "EPML"),
        ("m.xpdl", "<Package/>", "XPDL"),
    ],
)
def test_another_format_is_refused_by_its_name_with_a_way_forward(file, text, name, tmp_path):
    (tmp_path / file).write_text(text)
    [found] = tpnlang.check_file(tmp_path / file).diagnostics
    assert name in found.message and found.hints
    assert found.message == refusal(text, file).message
