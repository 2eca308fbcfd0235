"""The map of a log, held against a count that walks case by case."""

from collections import Counter, defaultdict
from fractions import Fraction
from itertools import pairwise
from random import Random
from statistics import median
from xml.etree import ElementTree

import networkx
import pytest

from tests.render.pictures.drawing import texts, with_class
from tpnlang.check import Checker
from tpnlang.render.pictures.net import net_svg
from tpnlang.render.pictures.net_overlays import usage_of
from tpnlang.render.pictures.process_map import level_text, map_svg
from tpnlang.report.options import CheckOptions
from tpnlang.report.process_map import END, START, LogSteps, case_durations, path_text, transition_waits

WHOLE_CASE = "deadline whole [0, 20]: ->"


def checked(folder, cases, rules=WHOLE_CASE):
    rows = (f'{n},"{name}",{"" if at is None else at}\n' for n, case in enumerate(cases) for name, at in case)
    (folder / "log.csv").write_text("case,activity,time\n" + "".join(rows), encoding="utf-8")
    source = f'net N {{\n unit hours\n {rules}\n}}\nlog "log.csv" of N {{\n ties recorded\n}}\n'
    (folder / "net.tpn").write_text(source, encoding="utf-8")
    checker = Checker()
    return checker.check_program(checker.compile(str(folder / "net.tpn")), CheckOptions()).logs[0]


def random_cases(random, activities, count=60):
    def case():
        times = sorted(random.sample(range(40), random.randint(1, 7)))
        return [(f"a{int(activities * random.random() ** 2)}", time) for time in times]

    return [case() for _ in range(count)]


def drawn(log, level=None):
    return ElementTree.fromstring(map_svg(LogSteps(log.log_index).to_map(), level, standalone=False))


@pytest.mark.parametrize("activities", [1, 3, 8, 300])
def test_counts_waits_and_cases_are_those_of_a_plain_walk(tmp_path, activities):
    cases = random_cases(Random(activities), activities)
    steps = LogSteps(checked(tmp_path, cases).log_index)
    late = {n for n, case in enumerate(cases) if case[-1][1] - case[0][1] > 20}
    taken = defaultdict(list)
    for n, case in enumerate(cases):
        for (a, before), (b, after) in pairwise([("start", None), *case, ("end", None)]):
            taken[f"{a} → {b}"].append((n, None if None in (before, after) else Fraction(after - before)))

    def typical(rows, among):
        waits = [wait for n, wait in rows if n in among and wait is not None]
        return median(waits) if waits else None

    process, everyone = steps.to_map(), set(range(len(cases)))
    assert (process.late_cases, process.all_steps) == (len(late), len(taken))
    for step in process.steps:
        rows = taken[steps.title_of(step.key)]
        having = {n for n, _ in rows}
        assert set(steps.cases_of(step.key).nonzero()[0]) == having
        assert (step.times, step.cases, step.late_cases) == (len(rows), len(having), len(having & late))
        waits = [typical(rows, among) for among in (everyone, late, everyone - late)]
        assert [step.wait, step.late_wait, step.other_wait] == waits
    events = Counter(name for case in cases for name, _ in case)
    for node, activity in process.activities.items():
        having = {n for n, case in enumerate(cases) if activity.name in dict(case)}
        assert set(steps.cases_of(str(node)).nonzero()[0]) == having
        assert activity[1:] == (events[activity.name], len(having), len(having & late))
    if len(taken) <= 90:
        assert len(process.steps) == len(taken)


@pytest.mark.parametrize("seed", range(8))
def test_all_that_a_level_shows_lies_between_the_start_and_the_end(tmp_path, seed):
    process = LogSteps(checked(tmp_path, random_cases(Random(seed), 4 + 5 * seed)).log_index).to_map()
    assert len(process.levels) > 1 and list(process.levels) == sorted(set(process.levels))
    for level in range(len(process.levels)):
        graph = networkx.DiGraph(step[:2] for step in process.steps_at(level))
        assert networkx.descendants(graph, START) | {START} == set(graph)
        assert networkx.ancestors(graph, END) | {END} == set(graph)


def test_only_the_step_that_holds_the_late_cases_up_is_red(tmp_path):
    cases = [[("<a>", 0), ("b", wait), ("b", wait + 1), ("c", wait + 3)] for wait in [2] * 20 + [36] * 10]
    picture = drawn(checked(tmp_path, cases))
    (red,) = with_class(picture, "late")
    assert texts(red) == ["30× · 2 h", "late cases 1.5 d", "others 2 h"]
    assert red.find("title").text.startswith("<a> → b\n30 times in 30 cases")


def test_a_branch_of_late_cases_is_red_where_it_begins(tmp_path):
    detour = [("a", 0), ("x", 1), ("y", 2), ("z", 30)]
    (red,) = with_class(drawn(checked(tmp_path, [detour] * 10 + [[("a", 0), ("z", 1)]] * 20)), "late")
    assert texts(red) == ["10× · 1 h", "100.0 % late"]


def test_steps_that_have_nothing_to_do_with_lateness_are_not_marked(tmp_path):
    random, cases = Random(0), []
    for _ in range(300):
        time = random.choice([1, 30])
        cases.append([("open", 0), ("answer", time)])
        for _ in range(4):
            cases[-1].append((random.choice("abcdef"), time := time + 1 + int(random.expovariate(0.02))))
    process = LogSteps(checked(tmp_path, cases, "deadline d [0, 9]: open -> answer").log_index).to_map()
    marked = [step for step in process.steps if step.waits_longer or step.often_late]
    assert [process.activities[step.target].name for step in marked] == ["answer"]


def test_a_missing_stamp_gives_no_wait(tmp_path):
    log = checked(tmp_path, [[("a", 1), ("b", None), ("c", 6)], [("a", None)]])
    assert {step.wait for step in LogSteps(log.log_index).to_map().steps} == {None}
    assert not any("·" in text for text in texts(drawn(log)))
    durations, stamped = case_durations(log.log_index.log, log.tally.net)
    assert stamped.tolist() == [True, False] and durations[0] * log.log_index.log.tick(log.tally.net) == 5


def test_a_path_too_long_to_draw_is_said_to_be(tmp_path):
    log = checked(tmp_path, [[(f"a{n}", n) for n in range(700)]], "deadline d [0, 9]: a0 -> a1")
    assert texts(drawn(log)) == ["The commonest path is too long to draw"]


def test_a_level_says_how_much_it_leaves_out(tmp_path):
    common = [(name, time) for time, name in enumerate("abcd")]
    process = LogSteps(checked(tmp_path, [common] * 3 + [[("a", 0), ("x", 1)]]).log_index).to_map()
    assert [level_text(process, level) for level in (0, 1)] == [
        "4 of 5 activities and 5 of 7 steps, which make 88.9 % of all steps taken",
        "Everything: 5 activities and 7 steps",
    ]


def test_a_net_shows_the_median_wait_of_each_transition_after_the_first_date(tmp_path):
    cases = [[("a", "2026-01-01T00:00"), ("b", f"2026-01-01T0{hours}:00")] for hours in (1, 2, 3, 9)]
    log = checked(tmp_path, cases, "initial p\n final r\n transition a: p -> q\n transition b [0, 4]: q -> r")
    usage = usage_of(log.tally.net, [log.tally], transition_waits([log.log_index]))
    shown = texts(ElementTree.fromstring(net_svg(log.tally.net, standalone=False, usage=usage)))
    assert [text for text in shown if "×" in text] == ["4×", "4× · 2.5 h"]


def test_right_to_left_names_stay_on_their_side_of_the_arrow():
    assert path_text(["א", "b"]) == "\u2068א\u2069 → b"


def test_the_commoner_of_two_opposite_steps_points_down(tmp_path):
    cases = [[("a", 0), ("b", 1)]] * 3 + [[("b", 0), ("a", 1)]] * 2 + [[("b", 0)]] * 9
    heights = {
        texts(box)[0]: float(box.find("rect").get("y"))
        for box in with_class(drawn(checked(tmp_path, cases), -1), "activity")
    }
    assert heights["a"] < heights["b"]
