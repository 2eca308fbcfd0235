from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.compiler.compiling import compile_text, errors
from tests.shared import ROOT
from tpnlang.compiler.compile import compile_file
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.model.trace import Event, Trace
from tpnlang.syntax.formatter import format_text
from tpnlang.syntax.writer import net_text, quote_name, trace_text

names = st.one_of(
    st.sampled_from(
        ["p", "q", "inf", "start", "007", "a b", "e\u0301", "a\u00a0b", "\n\u0303", '"\\', "#}", ""]
    ),
    st.text(max_size=4),
)
amounts = st.fractions(0, 1000, max_denominator=60)
arcs = st.dictionaries(names, st.integers(1, 3), max_size=2).map(lambda weights: tuple(weights.items()))
intervals = st.one_of(
    st.builds(Interval, amounts, st.none(), st.booleans(), st.just(False)),
    st.builds(
        lambda a, b, *ends: Interval(a, a + b + 1, *ends), amounts, amounts, st.booleans(), st.booleans()
    ),
)
transitions = st.builds(Transition, names, st.none() | names, intervals, arcs, arcs, arcs, arcs)


@st.composite
def nets(draw):
    chosen = draw(st.lists(transitions, max_size=3, unique_by=lambda transition: transition.name))
    return Net(
        draw(names),
        tuple(chosen),
        draw(arcs),
        draw(st.none() | arcs),
        tuple((chosen[0].name, other.name) for other in chosen[1:] if draw(st.booleans())),
        draw(st.sampled_from(["strong", "weak"])),
        draw(st.sampled_from(["elapsed", "wall"])),
        draw(st.sampled_from([None, *map(Fraction, ("0.001", "0.0005", 1, 90, 3600, 86400 * 30))])),
        draw(st.none() | amounts.filter(bool)),
    )


@settings(derandomize=True, max_examples=200, deadline=None)
@given(nets())
def test_every_net_survives_being_written(net):
    text = net_text(net)
    program = compile_text(text)
    assert not errors(program)
    assert program.nets[net.name].net == net
    assert format_text(text) == text


@pytest.mark.parametrize("file", sorted((ROOT / "examples").glob("*.tpn")), ids=lambda file: file.name)
def test_the_examples_traces_survive_being_written(file):
    for compiled in compile_file(str(file)).traces:
        net = compiled.net.net
        [again] = compile_text(net_text(net) + trace_text(net, compiled.trace)).traces
        assert again.trace == compiled.trace


@pytest.mark.parametrize("start", [None, Fraction(-2), Fraction(0)])
@pytest.mark.parametrize("unit", [None, Fraction(3600)])
def test_a_numeric_trace_keeps_its_origin_and_its_exact_times(start, unit):
    net = Net("N", (), unit=unit)
    trace = Trace("t", (Event("start", Fraction(-1, 3)), Event("a b", None)), start, partial=True)
    assert compile_text(net_text(net) + trace_text(net, trace)).traces[0].trace == trace


def test_a_net_is_written_tidily():
    text = """\
net Shop {
  unit hours
  initial 2*new
  final

  transition pack "Pack goods" (20min, 4]: new, ?open, !3*queue -> "007"
  silent drop: "007" ->

  priority pack > drop
}
"""
    assert net_text(compile_text(text).nets["Shop"].net) == text


def test_names_are_quoted_only_where_they_must_be():
    assert [quote_name(name) for name in ("größe", "net", "a\x1b", "1a")] == [
        "größe",
        "net",
        r'"a\u{1b}"',
        '"1a"',
    ]


def test_a_date_with_no_time_stays_one_beside_stamps_with_a_zone():
    net = "net N {\n  deadline d [0, 1h]: a -> b\n}\n"
    (written,) = compile_text(net + "trace t of N {\n  a @ 2026-03-02\n  b @ 2026-03-02T12:00Z\n}\n").traces
    (again,) = compile_text(net + trace_text(written.net.net, written.trace)).traces
    assert again.trace == written.trace
