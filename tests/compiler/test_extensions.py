"""`extends`, and the upper bounds that silent steps void."""

from fractions import Fraction

import pytest

from tests.carets import checked, reader
from tests.compiler.compiling import compile_text, marked, net_of, trace_of
from tpnlang import apply_edits
from tpnlang.compiler.compile import compile_file
from tpnlang.compiler.hidden_bounds import find_hidden_bounds
from tpnlang.formats.nets.pnml import write_pnml
from tpnlang.source.diagnostic import Span

BASE = net_of(
    "unit hours",
    "initial new",
    "final done",
    "transition triage: new -> a",
    "silent split: a -> b",
    "transition treat [0, 1]: b -> done",
).replace("net N", "net Base")
TRACE = trace_of("triage @ 0", "treat @ 10")


def extension(*statements):
    return net_of(*statements).replace("net N", "net N extends Base")


def bounds(net):
    return {transition.name: transition.interval[:2] for transition in net.transitions}


def as_pnml(text):
    return write_pnml(compile_text(text).nets["Base"].net, Span.at("")).text


def test_options_replace_and_the_rest_adds_while_the_base_stays():
    own = (
        "unit minutes",
        "semantics weak",
        "final new",
        "transition redo [0, 5]: done -> new",
        "priority redo > treat",
    )
    program = compile_text(extension(*own, "deadline d [0, 9]: ->") + BASE)
    net = program.nets["N"].net
    assert program.nets["Base"].net == compile_text(BASE).nets["Base"].net == program.nets["N"].base.net
    assert (net.semantics, net.initial, net.final) == ("weak", (("new", 1),), (("new", 1),))
    assert (bounds(net)["treat"], bounds(net)["redo"], net.deadlines[0].interval.upper) == (
        (0, 60),
        (0, 5),
        9,
    )


@pytest.mark.parametrize(("base", "upper"), [(BASE, 60), (BASE.replace("unit hours", ""), 1)])
@pytest.mark.parametrize("file", ["m.tpn", "m.pnml"])
def test_only_a_base_without_a_unit_takes_the_new_one(base, upper, file):
    text = f'import "{file}" as Base\n' + extension("unit minutes", "silent_steps instant")
    program = compile_file("main.tpn", reader({"main.tpn": text, "m.tpn": base, "m.pnml": as_pnml(base)}))
    assert program.diagnostics == ()
    assert bounds(program.nets["N"].net) == {"triage": (0, None), "split": (0, 0), "treat": (0, upper)}


def test_a_day_in_the_base_becomes_a_working_day():
    text = "calendar c { open mon 09:00-17:00 }\n" + BASE.replace("[0, 1]", "[0, 1d]") + extension("clock c")
    nets = compile_text(text + "net Third extends N {}").nets
    assert [bounds(nets[name].net)["treat"][1] for name in ("Base", "N", "Third")] == [24, 8, 8]


def test_interval_and_hide_take_a_name_or_else_a_label():
    base = net_of(
        'transition a "x": ->', 'transition b "x": ->', 'transition c "a": ->', "silent s [0, inf): ->"
    )
    base = base.replace("net N", "net Base")
    lines = ("interval a [1, 2]", "interval x [3, 4]", "hide c", "silent_steps instant")
    net = compile_text(base + extension(*lines)).nets["N"].net
    assert bounds(net) == {"a": (1, 2), "b": (3, 4), "c": (0, 0), "s": (0, None)}
    assert net.labels == ("x",)


@pytest.mark.parametrize(
    ("text", "code", "word"),
    [
        ("net A extends A {}", "bad-extension", "A"),
        ("net A extends B {}\nnet B extends A {}", "bad-extension", "A"),
        (
            "".join(f"net A{n} extends A{n + 1} {{}}\n" for n in range(150)) + "net A150 {}",
            "bad-extension",
            "A101",
        ),
        ("net A extends Missing {}", "unknown-name", "Missing"),
        (extension("interval tret [0, 1]"), "unknown-name", "tret"),
        (extension("transition treat: ->"), "duplicate", "treat"),
        (extension("silent_steps fast"), "unknown-name", "fast"),
    ],
)
def test_faults_are_located(text, code, word):
    assert marked(compile_text(BASE.replace("[0, 1]", "") + text)) == [(code, word)]


@pytest.mark.parametrize(
    "text",
    [
        BASE.replace("Base", "N"),
        BASE.replace("Base", "N").replace("split:", "split [0, inf):"),
        BASE.replace("Base", "N").replace("a -> b", "a -> c\n  silent on [0, 0]: c -> b"),
        BASE.replace("Base", "N").replace("a -> b", "a -> b\n  transition leave [20, inf): a -> done"),
        'import "m.pnml" as Base\nnet N extends Base {}\n',
        'import "m.pnml" as Base\nnet N extends Base { interval treat [0, 1h] }\n',
        'import "written.tpn"\nnet N extends Base {  # ours\n  semantics strong\n}\n',
    ],
)
def test_the_fix_for_a_hidden_deadline_makes_the_event_late(text):
    files = {"m.pnml": as_pnml(BASE), "written.tpn": BASE.replace("split:", "split [0, inf):")}
    [warning] = checked(text + TRACE, files).diagnostics
    assert (warning.code.name, warning.span.file) == ("hidden-deadline", "main.tpn")
    report = checked(apply_edits(text + TRACE, warning.fixes[0].edits), files)
    assert [diagnostic.code.name for diagnostic in report.diagnostics] == ["late-event"]
    assert report.traces[0].alignment.time_cost == Fraction(9)


@pytest.mark.parametrize(("semantics", "hidden"), [("strong", []), ("weak", [("treat", "split")])])
def test_an_urgent_rival_bounds_a_silent_step(semantics, hidden):
    text = BASE + extension(f"semantics {semantics}", "transition leave [0, 2]: a -> done")
    found = find_hidden_bounds(compile_text(text).nets["N"].net)
    assert [(one.transition.name, one.silent.name) for one in found] == hidden
