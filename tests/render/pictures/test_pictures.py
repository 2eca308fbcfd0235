from fractions import Fraction
from xml.etree import ElementTree

import pytest

from tests.render.pictures.drawing import HOSTILE, LATE, NET, drawn, step, texts, trace_of, with_class
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.render.pictures.causal_process import process_svg
from tpnlang.render.pictures.net import net_svg
from tpnlang.render.pictures.svg import text_width, wrap
from tpnlang.render.pictures.time_axis import round_step
from tpnlang.render.pictures.timeline import timeline_svg


def test_a_net_shows_its_parts_and_names_them_for_clicks():
    root = ElementTree.fromstring(net_svg(NET, standalone=False))
    assert [g.get("data-transition") for g in with_class(root, "transition")] == ["a", "skip", "b"]
    assert [g.get("data-place") for g in with_class(root, "place")] == ["p", "q", "r", "s"]
    assert texts(root.find("g[@data-transition='b']")) == ["B", "[2 h, 6 h]"]
    assert len(with_class(root.find("g[@data-place='p']"), "token")) == 1
    assert len(with_class(root.find("g[@data-place='s']"), "circle")) == 2


def test_each_kind_of_arc_is_drawn_apart():
    loop = Transition("t", "t", Interval(), (("p", 2),), (("p", 3),), (("q", 1),), (("r", 1),))
    root = ElementTree.fromstring(net_svg(Net("n", (loop,)), standalone=False))
    assert len({arc.get("d") for arc in with_class(root, "arc")}) == 4
    assert (len(with_class(root, "read")), len(with_class(root, "ring"))) == (1, 1)
    assert {"2", "3"} <= set(texts(root))


def test_the_process_holds_silent_steps_and_verdicts():
    root = drawn(process_svg, NET, LATE)
    assert [g.get("data-event") or g.get("data-transition") for g in with_class(root, "move")] == [
        "0",
        "skip",
        "1",
    ]
    assert texts(with_class(root, "late")[0]) == ["B", "10 → 8", "2 h late"]
    assert len(with_class(root, "arc")) == 3


@pytest.mark.parametrize("draw", [process_svg, timeline_svg])
def test_edits_are_shown(draw):
    root = drawn(draw, NET, trace_of(("A", 2), ("X", 3)))
    assert {"X", "unexpected"} <= set(texts(with_class(root, "unexpected")[0]))
    assert {"B", "missing"} <= set(texts(with_class(root, "missing")[0]))


def test_the_timeline_is_to_scale():
    first, second = with_class(drawn(timeline_svg, NET, LATE), "move")
    at_2, at_10 = (float(with_class(row, "observed")[0].get("cx")) for row in (first, second))

    def hours(x):
        return round(2 + (x - at_2) * 8 / (at_10 - at_2), 1)

    (window,) = with_class(second, "window")
    start, width = float(window.get("x")), float(window.get("width"))
    assert (hours(start), hours(start + width)) == (4, 8)
    assert hours(float(with_class(second, "aligned")[0].get("cx"))) == 8


def test_a_long_trace_is_drawn_and_its_timeline_keeps_the_deviation():
    net = Net("loop", (step("a", "A", "p", "p", 0, 2),), (("p", 1),))
    trace = trace_of(*(("A", index + 5 * (index >= 2500)) for index in range(3000)))
    assert len(with_class(drawn(process_svg, net, trace), "move")) == 3000
    root = drawn(timeline_svg, net, trace, most_rows=3)
    assert [g.get("data-event") for g in with_class(root, "move")] == ["2499", "2500", "2501"]
    assert {"… 2,499 not shown", "… 498 not shown"} <= set(texts(root))


def test_nothing_at_all_can_be_drawn():
    net = Net("empty", ())
    assert texts(ElementTree.fromstring(net_svg(net, standalone=False))) == []
    assert texts(drawn(process_svg, net, trace_of())) == ["start 0"]
    assert "observed" in texts(drawn(timeline_svg, net, trace_of()))


def test_names_stay_text_and_nothing_needs_a_lax_policy():
    net = Net(HOSTILE, (step(HOSTILE, HOSTILE, HOSTILE, "q", 0, 1),), ((HOSTILE, 1),))
    trace = trace_of((HOSTILE, 5))._replace(name=HOSTILE)
    pictures = [ElementTree.fromstring(net_svg(net, standalone=False))]
    for root in pictures + [drawn(draw, net, trace) for draw in (process_svg, timeline_svg)]:
        assert {element.tag for element in root.iter()} <= {
            "svg",
            "g",
            "title",
            "text",
            "path",
            "rect",
            "circle",
        }
        assert not any("style" in element.attrib for element in root.iter())
        assert any("<script>" in element.text for element in root.iter("title"))


def test_a_file_of_its_own_has_both_themes_in_plain_colours():
    style = ElementTree.fromstring(net_svg(NET)).findtext("{http://www.w3.org/2000/svg}style")
    assert "prefers-color-scheme: dark" in style
    assert "var(" not in style


def test_labels_wrap_at_words_and_are_cut_at_last():
    assert wrap("Insert Fine Notification", 100) == ["Insert Fine", "Notification"]
    lines = wrap("語" * 500, 100)
    assert len(lines) == 3 and lines[-1].endswith("…")
    assert max(map(text_width, lines)) <= 100


@pytest.mark.parametrize(
    ("hours", "step_in_hours", "suffix"), [("1/5", "1/4", "min"), ("4", "6", "h"), ("100", "120", "d")]
)
def test_ticks_fall_on_round_durations(hours, step_in_hours, suffix):
    found = round_step(NET, False, Fraction(hours))
    assert (found.size, found.suffix) == (Fraction(step_in_hours), suffix)


@pytest.mark.parametrize(("start", "windows"), [(Fraction(0), 2), (None, 1)])
def test_a_wait_since_an_unobserved_origin_has_no_window(start, windows):
    trace = LATE._replace(start=start, calendar=True)
    assert len(with_class(drawn(timeline_svg, NET, trace), "window")) == windows + 1  # One is the legend's.
    tooltips = [title.text for title in drawn(process_svg, NET, trace).iter("title")]
    assert sum("allowed from" in text and "transition " in text for text in tooltips) == windows
