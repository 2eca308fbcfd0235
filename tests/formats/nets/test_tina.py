import pytest

from tests.formats.nets.reading import read, refusal, warnings
from tpnlang.formats.nets.tina import is_tina_script
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.source.diagnostic import Span


def only(text):
    (transition,) = read(text).net.transitions
    return transition


def test_a_whole_net():
    foreign = read("# lift\ntr up : go [1,2] low*2 lit?1 jam?-3 -> high\npl low (2)\nnet lift")
    up = Transition("up", "go", Interval(1, 2), (("low", 2),), (("high", 1),), (("lit", 1),), (("jam", 3),))
    assert foreign.net == Net("lift", (up,), (("low", 2),))
    assert foreign.spans == {"up": Span("model.net", 2, 4, 2, 6)}
    assert foreign.diagnostics == ()


@pytest.mark.parametrize(
    ("text", "interval"),
    [
        ("", Interval()),
        ("[1,2]", Interval(1, 2)),
        ("]1,2]", Interval(1, 2, True)),
        ("[1,2[", Interval(1, 2, False, True)),
        ("] 1 , 2 [", Interval(1, 2, True, True)),
        ("]1,w[", Interval(1, None, True)),
        ("[1,5[\ntr t ]1,5]", Interval(1, 5, True, True)),
        ("[0,9]\ntr t [2,w[", Interval(2, 9)),
    ],
)
def test_intervals(text, interval):
    assert only(f"tr t {text}").interval == interval


def test_declarations_add_up():
    transition = only("tr t : one p q?1 r?-4 -> \ntr t : two p*2 q?3 r?-2 -> s\npl s (1) t*2K -> t")
    arcs = ((("p", 3), ("s", 1)), (("s", 2001),), (("q", 3),), (("r", 2),))
    assert transition == Transition("t", "two", Interval(), *arcs)


def test_names():
    transition = only("tr {a #\\{b\\}\\\\} : net 007 p' -> {tr}")
    assert (transition.name, transition.label) == ("a #{b}\\", "net")
    assert (transition.inputs, transition.outputs) == ((("007", 1), ("p'", 1)), (("tr", 1),))


def test_an_indented_line_continues_the_declaration():
    assert only("tr t p\n   q -> r") == only("tr t p q -> r")


def test_the_legacy_label_may_come_first():
    assert only("lb t work\ntr t p ->").label == "work"


def test_the_wide_side_of_a_priority_wins():
    assert read("pr a b > c\npr d < a").net.priorities == (("a", "c"), ("b", "c"), ("a", "d"))


def test_the_file_names_a_net_without_a_name():
    assert read("tr t", "nets/lift.net.gz").net.name == "lift"


def test_nothing_is_dropped_in_silence():
    assert warnings(read("tr t p ->\npl p : here\npl idle\nnt n 1 {a note}")) == [
        "left-out: labels of places are left out (1 in this file)",
        "left-out: isolated places, with no arc and no token, are left out: `idle`",
        "left-out: notes are left out (1 in this file)",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tr t p!1 ->", "stopwatch"),
        ("tr t p!-1 ->", "stopwatch"),
        ("pl p -> t!1", "stopwatch"),
        ("tr t p** -> q", "reset"),
        ("load a.net\nload b.net\nsync 2", ".tpn scripts"),
        ("p 30.0 50.0 p0 1 n\nt 90.0 50.0 t0 0 w n\nh drawing", ".ndr"),
        ("initially { place A=1; }", ".cts"),
    ],
)
def test_refused_by_name(text, cause):
    problem = refusal(text)
    assert problem.code.name == "unsupported-net"
    assert cause in problem.message


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("", (1, 1), "no transitions"),
        ("pl idle", (1, 1), "no transitions"),
        ("tr t p -> q\ntx u q -> r", (2, 1), "expected a TINA declaration"),
        ("tr t p q", (1, 8), "expected `->`"),
        ("tr t [3,2]", (1, 6), "is empty"),
        ("tr t ]2,2]", (1, 6), "is empty"),
        ("tr t [0,1]\ntr t [2,3]", (2, 6), "once intersected"),
        ("tr t [0.5,1]", (1, 7), "whole numbers"),
        ("tr t [w,w[", (1, 9), "only the upper bound"),
        ("tr t -> p?1", (1, 9), "not into a place"),
        ("tr t p?-0 ->", (1, 6), "weight 0"),
        ("tr {t p -> q", (1, 4), "never closed"),
        ("tr {} p -> q", (1, 4), "cannot be empty"),
        ("pl p (²)", (1, 7), "must be a number"),
        (f"pl p ({'9' * 5000})", (1, 7), "more than 40 digits"),
        ("pr a > a", (1, 1), "cycle"),
        ("tr t\n# tpnlang: silent u", (2, 19), "not in the net"),
        ("tr t\n# tpnlang: scale 1/0", (2, 12), "more than 0"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_errors_are_located(text, place, words):
    problem = refusal(text)
    assert (problem.code.name, problem.span[1:3]) == ("bad-net-file", place)
    assert words in problem.message
    assert len(problem.message) < 200


def test_scripts_are_told_from_our_own_files():
    assert is_tina_script("# compose\nload a.net\nload b.net\nsync 2\n")
    assert is_tina_script("net {a b}\ntr t p -> q\n")
    assert not is_tina_script("net A {\n  transition load: a -> b\n  load it\n}\n")
    assert not is_tina_script("  load @ 3\n")


def test_tpn_text_under_the_wrong_name_is_told_so():
    assert ".tpn text" in refusal("net N {\n  transition a: p -> q\n}\n").message
