"""The pictures of a checked trace: its corrections, its deadlines and `now`."""

from xml.etree import ElementTree

import pytest

from tests.render.pictures.drawing import texts, with_class
from tpnlang.check import Checker
from tpnlang.render.pictures.causal_process import process_svg
from tpnlang.render.pictures.graphviz import net_dot, process_dot
from tpnlang.render.pictures.timeline import timeline_svg

CHAIN = """
net Chain {
  unit hours
  initial p
  transition A [0, 1]: p -> q
  transition B [10min, 1]: q -> r
}
trace t of Chain {
  A @ 180min
  B @ 185min
}
"""
DESK = """
calendar office {
  open mon-fri 09:00-17:00
}
net Desk {
  unit hours
  clock office
  deadline reply [0, 1h]: Open -> Answer
  deadline solved [0, 2h]: Open -> Solve
  deadline closed [0, 8h]: Open -> Close
}
partial trace t of Desk {
  Open @ 2026-05-09T12:00
  Answer @ 2026-05-11T09:30
  now 2026-05-11T11:30
}
"""


def checked(folder, text):
    (folder / "m.tpn").write_text(text, encoding="utf-8")
    checker = Checker()
    return checker.check_program(checker.compile(str(folder / "m.tpn"))).traces[0]


def picture(draw, result):
    run = (result.net, result.trace, result.alignment)
    return ElementTree.fromstring(draw(*run, standalone=False, source=result.source))


def test_an_early_event_after_a_late_one_shows_its_own_correction(tmp_path):
    result = checked(tmp_path, CHAIN)
    (box,) = with_class(picture(process_svg, result), "early")
    assert texts(box) == ["B", "185min → 190min", "5 min early"]
    (row,) = with_class(picture(timeline_svg, result), "early")
    ring, dot, band = (with_class(row, name)[0] for name in ("observed", "aligned", "window"))
    assert float(ring.get("cx")) < float(band.get("x")) == float(dot.get("cx"))


def test_an_event_that_misses_a_deadline_lies_outside_its_band(tmp_path):
    source = "net N {\n  deadline d [0, 2]: A -> B\n}\ntrace t of N {\n  A @ 1\n  B @ 9\n}\n"
    row = picture(timeline_svg, checked(tmp_path, source)).find("g[@data-event='1']")
    ring, band = (with_class(row, name)[0] for name in ("observed", "window"))
    assert float(band.get("x")) + float(band.get("width")) < float(ring.get("cx"))


def test_an_overdue_step_has_a_clock(tmp_path):
    source = CHAIN.partition("trace")[0].replace("initial p", "initial p\n  final r")
    source += "partial trace t of Chain {\n  A @ 1\n  now 5\n}\n"
    (row,) = with_class(picture(timeline_svg, checked(tmp_path, source)), "span")
    assert (row.get("data-transition"), texts(row)) == ("B", ["B [10 min, 1 h]", "3 h overdue"])


@pytest.mark.parametrize("draw", [process_svg, timeline_svg])
def test_each_clock_has_its_verdict(draw, tmp_path):
    root = picture(draw, checked(tmp_path, DESK))
    verdicts = {span.get("data-deadline"): texts(span)[-1] for span in with_class(root, "span")}
    assert verdicts == {"reply": "met", "solved": "30 min overdue", "closed": "due in 5 h 30 min"}
    assert root.findtext("g[@class='now']/title") == "now 2026-05-11 11:30"
    # Saturday's stamp stays, though the clock only starts on Monday.
    assert "2026-05-09 12:00" in " ".join(texts(root)) and "working time" in " ".join(texts(root))


def test_a_clock_runs_from_its_start_to_now(tmp_path):
    root = picture(timeline_svg, checked(tmp_path, DESK))
    start = with_class(root.find("g[@data-event='0']"), "observed")[0].get("cx")
    now = root.find("g[@class='now']/path").get("d").split()[0][1:]
    line = with_class(root.find("g[@data-deadline='solved']"), "elapsed")[-1].get("d")
    assert line.startswith(f"M{start} ") and f"L{now} " in line


def test_graphviz_gets_the_deadlines_too(tmp_path):
    result = checked(tmp_path, DESK)
    net = net_dot(result.net)
    assert 'd0 [label="reply\\n[0, 1 h]"' in net and "a0 -> d0" in net and "d0 -> a1" in net
    assert net.count('label="Open"') == 1 and "mon-fri 09:00-17:00" in net
    process = process_dot(result.net, result.trace, result.alignment)
    assert "30 min overdue" in process and "e1 -> e4" in process and "e4 -> e6" in process
