"""Timelines whose long stretches are folded."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from random import Random

from tests.render.pictures.drawing import LATE, NET, drawn, step, texts, trace_of, with_class
from tpnlang.render.pictures.time_axis import Axis
from tpnlang.render.pictures.timeline import timeline_svg


def test_a_window_of_one_hour_is_visible_in_200_days():
    steps = (step("a", "A", "p", "q"), step("b", "B", "q", "r", 0, 1), step("c", "C", "r", "s"))
    picture = drawn(timeline_svg, replace(NET, transitions=steps), trace_of(("A", 0), ("B", 2), ("C", 4802)))
    (window,), (fold,) = with_class(with_class(picture, "late")[0], "window"), with_class(picture, "fold")
    assert float(window.get("width")) > 100 and texts(fold) == ["+200 d"]


def test_nothing_is_folded_while_the_limits_are_visible():
    assert not with_class(drawn(timeline_svg, NET, LATE), "fold")


def test_folding_keeps_the_order_of_times_and_shows_the_focus():
    random = Random(0)
    for _ in range(200):
        times = sorted({Fraction(int(10 ** random.uniform(0, 5))) for _ in range(random.randint(2, 40))})
        start = random.choice(times)
        axis = Axis(Fraction(0), times[-1] + 1, 0, random.choice([290, 700])).folded(
            times, (start, start + 1)
        )
        places = [axis.x(time) for time in times]
        assert all(a < b for a, b in pairwise(places)) and 0 <= places[0] <= places[-1] <= axis.right
        assert axis.x(start + 1) - axis.x(start) >= 10
