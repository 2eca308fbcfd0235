import json
import re
from dataclasses import replace
from fractions import Fraction
from xml.etree import ElementTree

import pytest

from tests.render.html.pages import DESK, NET, SCRIPT, desk_log, desk_traces, log_page, page_of, traces_page
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.render.html.charts import histogram, trend_svg, window_of
from tpnlang.render.html.section_data import Durations, MonthlyOutcomes

WORK = Transition("work", "Work", Interval(Fraction(2), Fraction(6)), (("p", 1),))


def chart(ticks, transition=WORK):
    return histogram(Net("n", ()), "Work", transition.interval, Durations(ticks, Fraction(1, 2)), False)


def table(page):
    return json.loads(re.search(r'<script type="application/json">(.*?)</script>', page)[1])


def deviating_rows(page):
    listed, rows = table(page), []
    for row in range(listed["deviating"]):
        pattern, *steps = listed["courses"][listed["courseOf"][row]]
        marks = [listed["marks"][mark] for mark in (*listed["patterns"][pattern], *steps)]
        cells = [values[codes[row]] for values, codes in listed["columns"]]
        rows.append((listed["names"][row], marks, cells, dict(listed["misses"]).get(row)))
    return rows


def words(page):
    return " ".join(re.sub(r"<[^>]*>", " ", page.partition("<main>")[2]).split())


@pytest.mark.parametrize("make", [log_page, traces_page])
def test_a_log_and_traces_fill_the_same_page(make, tmp_path):
    page = make(tmp_path)
    assert page.count(SCRIPT) == 1 and "<img" not in page and "://" not in page
    assert str(tmp_path) not in page.partition('id="problems"')[0]
    assert "4 events · median 2 h 30 min · longest 10 h" in page
    assert "1 after the window" in page and "1 before the window" in page


def test_a_log_and_traces_have_the_same_trends_and_cases(tmp_path):
    of_log, of_traces = desk_log(tmp_path), desk_traces(tmp_path)
    assert deviating_rows(of_log) == deviating_rows(of_traces) and len(deviating_rows(of_log)) == 31
    trends = [re.findall(r"<title>(\w+ 2026: .*?)</title>", page) for page in (of_log, of_traces)]
    assert trends[0] == trends[1] and len(trends[0]) == 4
    assert "31 deviating cases in 2 patterns" in words(of_log) and "2 variants" in words(of_log)


def test_a_net_without_time_limits_says_that_nothing_can_be_late(tmp_path):
    source = re.sub("  deadline.*\n", "", DESK) + "trace t of Desk {\n  Open @ 0\n  Solve @ 9\n}\n"
    text = words(page_of(tmp_path, source))
    assert "nothing can be late" in text.partition("The net")[0]
    assert "No event is late" not in text and "Durations" not in text


def test_running_cases_are_listed_by_what_is_due(tmp_path):
    (tmp_path / "open.csv").write_text("case,activity,time\nold,Open,1\nnew,Open,9\n", encoding="utf-8")
    source = "net Desk {\n  unit hours\n  deadline solved [0, 4]: Open -> Solve\n}\n"
    page = page_of(tmp_path, source + 'log "open.csv" of Desk {\n  unfinished running\n}\n')
    overdue, _, upcoming = words(page).partition("Due next")
    assert "old deadline solved 4 h" in overdue and "new deadline solved 4 h" in upcoming
    assert table(page)["marks"] == [["Open", "fits"], ["deadline solved", "overdue"]]


def test_a_placeholder_date_does_not_stretch_the_trend():
    months = MonthlyOutcomes({("1900-01", True): 1, ("2026-01", True): 3, ("2026-02", False): 3})
    bars = ElementTree.fromstring(trend_svg(months, "conform", 440)).findall("g/rect[@class='track']")
    assert len(bars) == 3 and float(bars[0].get("width")) > 50
    assert trend_svg(MonthlyOutcomes({("2026-01", True): 3, ("2026-01", False): 3}), "conform", 440) == ""


def test_a_net_alone_is_drawn(tmp_path):
    page = page_of(tmp_path, NET)
    assert "No trace or log was checked" in page and 'data-transition="work"' in page


def test_a_case_without_times_is_a_list_of_steps(tmp_path):
    page = page_of(tmp_path, NET + 'trace vague of "</title><b>" {\n  Open @ ?\n}\n')
    assert "Open &lt;script&gt; missing" in words(page) and "The timeline of" not in page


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
    assert window_of(net, 0) == (Interval(2, 4), rival)
    assert window_of(replace(net, semantics="weak"), 0) == (Interval(2, 6), None)


@pytest.mark.parametrize("ticks", [[0], [-8, -8], [5] * 500 + [10**30]])
def test_odd_durations_stay_inside_the_picture(ticks):
    root = ElementTree.fromstring(chart(ticks, WORK._replace(interval=Interval())).picture)
    bars = [bar for bar in root.iter("rect") if bar.get("class").startswith("bar")]
    assert len(bars) == len(set(ticks))
    assert all(0 < float(bar.get("x")) < float(root.get("width")) and float(bar.get("y")) > 0 for bar in bars)
