from dataclasses import replace
from fractions import Fraction
from xml.etree import ElementTree

import pytest

from tests.render.html.pages import NET, SCRIPT, log_page, page_of, traces_page
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.render.html.histogram import histogram
from tpnlang.render.html.subjects import Durations

WORK = Transition("work", "Work", Interval(Fraction(2), Fraction(6)), (("p", 1),))


def chart(ticks, transition=WORK, net=None):
    return histogram(net or Net("n", (transition,)), transition, Durations(ticks, Fraction(1, 2)), False)


@pytest.mark.parametrize("make", [log_page, traces_page])
def test_a_log_and_traces_fill_the_same_page(make, tmp_path):
    page = make(tmp_path)
    assert SCRIPT not in page and "<img" not in page and "://" not in page
    assert str(tmp_path) not in page.partition('id="problems"')[0]
    assert "4 events · median 2 h 30 min · longest 10 h" in page
    assert "1 after the window (25.0 %)" in page and "1 before the window (25.0 %)" in page


def test_a_net_alone_is_drawn(tmp_path):
    page = page_of(tmp_path, NET)
    assert "No trace or log was checked" in page and 'data-transition="work"' in page


def test_a_case_without_times_is_a_list_of_steps(tmp_path):
    page = page_of(tmp_path, NET + 'trace vague of "</title><b>" {\n  Open @ ?\n}\n')
    assert "<li>Open</li>" in page and "&lt;script&gt; (missing)</li>" in page
    assert "The timeline of" not in page and "No event is late" in page


def test_errors_are_on_the_page(tmp_path):
    page = page_of(tmp_path, NET + "trace lost of Nowhere {\n}\n")
    assert "This report is incomplete" in page and "Nowhere" in page


def test_a_bound_belongs_to_the_window_unless_it_is_open():
    ticks = [3, 4, 12, 13, 40]
    closed = chart(ticks)
    assert (closed.too_soon, closed.too_late, closed.median, closed.longest) == (1, 2, 6, 20)
    opened = chart(ticks, WORK._replace(interval=Interval(Fraction(2), Fraction(6), True, True)))
    assert (opened.too_soon, opened.too_late) == (2, 3)


def test_a_rival_closes_the_window_only_under_strong_semantics():
    rival = Transition("expire", None, Interval(Fraction(4), Fraction(4)), (("p", 1),))
    net = Net("n", (WORK, rival))
    strong, weak = chart([10], net=net), chart([10], net=replace(net, semantics="weak"))
    assert (strong.rival, strong.window.upper, strong.too_late) == (rival, 4, 1)
    assert (weak.rival, weak.window.upper, weak.too_late) == (None, 6, 0)


@pytest.mark.parametrize("ticks", [[0], [-8, -8], [5] * 500 + [10**30]])
def test_odd_durations_stay_inside_the_picture(ticks):
    root = ElementTree.fromstring(chart(ticks, WORK._replace(interval=Interval())).picture)
    bars = [bar for bar in root.iter("rect") if bar.get("class").startswith("bar")]
    assert len(bars) == len(set(ticks))
    assert all(0 < float(bar.get("x")) < float(root.get("width")) and float(bar.get("y")) > 0 for bar in bars)
