"""`deadline` statements as constraints: what moves, why, and that logs agree with traces."""

import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from tests import reference
from tests.align.test_against_reference import compare, random_options
from tests.align.test_logs import case_alignment, log_of, plain
from tests.generators import blocks, chain, net_of, random_net, random_trace, seeded, trace_of, with_deadlines
from tpnlang.align.case_alignments import LogView
from tpnlang.align.log import align_log
from tpnlang.align.trace import align_trace
from tpnlang.model.alignment import METRICS, AlignOptions
from tpnlang.model.deadline import Deadline
from tpnlang.model.log import AttributeColumn
from tpnlang.model.trace import Attribute

ABC = "initial i\nfinal o\ntransition a: i -> p\ntransition b: p -> q\ntransition c: q -> o\n"
FORK = """
    initial i
    final o
    transition a: i -> p, q
    transition b: p -> r
    transition c: q -> s
    transition z: r, s -> o
"""
OVERLAPPING = """
    deadline one [0, 6]: a -> c
    deadline two [0, 4]: b -> a, c
    deadline all [{}, 14]: ->
"""


def corrections(body, trace, metric="delay", **options):
    net, options = net_of(body), AlignOptions(metric, **options)
    alignment = align_trace(net, trace, options)
    reference.assert_sound(net.for_activities(e.label for e in trace.events), trace, options, alignment)
    assert alignment.optimal
    moved = [move for move in alignment.moves if move.correction]
    return alignment.edits, [
        (m.label, m.correction, m.cause.deadline and m.cause.deadline.name) for m in moved
    ]


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(
    ("body", "events", "moved"),
    [
        (ABC + "deadline d [0, 5]: a -> c", "a@1 b@3 c@9", [("c", -3, "d")]),
        (ABC + "deadline d [5, 9]: a -> c", "a@4 b@5 c@6", [("c", 3, "d")]),
        (ABC + "deadline d [0, 5): a -> c", "a@1 b@3 c@6", [("c", Fraction(-1, 1000), "d")]),
        (ABC + "deadline d [0, 5): a -> c", "a@1 b@3 c@5.9999", []),
        (ABC + "deadline d [0, 5]: a -> c", "a@? b@30 c@31", []),
        (FORK + "deadline d [0, 2]: b -> c", "a@0 b@1 c@8 z@9", [("c", -5, "d")]),
        (FORK + "deadline d [0, 6]: a -> z", "a@0 b@1 c@3 z@9", [("z", -3, "d")]),
        ("deadline d [0, 5]: a -> c", "x@0 a@1 y@3 c@9 x@20", [("c", -3, "d")]),
    ],
)
def test_of_equal_answers_the_stop_moves(body, events, moved, metric):
    assert corrections(body, trace_of(events), metric) == (0, moved)


def test_a_step_on_the_way_is_shortened_for_the_deadline():
    moved = corrections(ABC + "deadline d [0, 5]: a -> c", trace_of("a@1 b@9 c@10"))
    assert moved == (0, [("b", -3, "d"), ("c", -1, "d")])


@pytest.mark.parametrize("metric", METRICS)
def test_edits_lift_a_deadline(metric):
    slow, late = ABC.replace("b:", "b [6, 9]:"), "deadline d [0, 5]: a -> c"
    assert corrections(slow + late, trace_of("a@0 b@6 c@7"), metric) == (2, [])
    assert corrections(ABC + late, trace_of("a@0 b@1 c@50"), metric, edit_cost=3) == (2, [])
    assert corrections(ABC + late, trace_of("a@0 a@48 b@49 c@50"), metric) == (1, [])


def test_a_spent_budget_lifts_only_the_deadlines_that_the_net_cannot_keep():
    body = "initial p\nfinal p\ntransition a: p -> q\ntransition b [6, 9]: q -> p\ndeadline d [0, 5]: a -> b"
    trace = trace_of(" ".join(f"a@{10 * n} b@{10 * n + 7}" for n in range(40)))
    alignment = align_trace(net_of(body), trace, AlignOptions(budget=0))
    assert (alignment.edits, alignment.optimal) == (80, False)


@pytest.mark.parametrize("metric", ["delay", "mixed"])
def test_a_deadline_over_a_long_trace(metric):
    trace = trace_of(" ".join(f"a@{3 * n}" for n in range(1001)))
    alignment = align_trace(net_of("deadline d [5, 500]: ->"), trace, AlignOptions(metric))
    assert (alignment.edits, alignment.time_cost, alignment.optimal) == (0, 2500, True)
    assert not any(move.correction for move in alignment.moves[:160])


def test_stamps_move_inward_under_a_deadline_over_a_long_trace():
    trace = trace_of(" ".join(f"a@{n}" for n in range(3001)))
    alignment = align_trace(net_of("deadline d [0, 2000]: ->"), trace, AlignOptions("stamp"))
    assert (alignment.edits, alignment.time_cost, alignment.optimal) == (0, 500 * 501, True)


def test_a_condition_is_read_at_the_start():
    body, trace = ABC + "deadline d [0, 5]: a -> c when kind = hot", trace_of("a@1 b@3 c@9")
    assert corrections(body, trace._replace(attributes=(Attribute("kind", "hot"),)))[1] == [("c", -3, "d")]
    assert corrections(body, trace._replace(attributes=(Attribute("kind", "hot", 1),)))[1] == []
    net, kinds = net_of(body), AttributeColumn(np.array([0, 0, 0, 1, 0, 0], np.int32), ["hot", "cold"])
    log = replace(log_of(net, [trace] * 2), attributes={"kind": kinds})
    assert align_log(net, log).time_cost.tolist() == [3, 0]
    log = replace(log_of(net, [trace_of("a@1 b@3 c@4")] * 2), attributes={"kind": kinds})
    assert len(LogView(align_log(net, log)).groups(np.arange(2))) == 2


def test_an_unknown_stamp_has_the_window_that_its_deadline_leaves():
    moves = align_trace(net_of(ABC + "deadline d [2, 5]: a -> b"), trace_of("a@1 b@? c@20")).moves
    assert moves[1].window[1:3] == (3, 6)


def test_either_of_two_tied_events_may_be_the_one_dropped():
    net = net_of(ABC + "deadline d [0, 1]: a -> c")
    for events in ("a@0 b@9 c@9 c@9", "a@0 c@9 c@9 b@9"):
        alignment = align_trace(net, trace_of(events, unordered_ties=True))
        assert (alignment.edits, alignment.time_cost) == (1, 0)


@pytest.mark.parametrize("shape", [chain, blocks])
@seeded(40)
def test_a_stop_that_ties_with_a_later_start_against_the_reference(shape, random):
    net, sequence = random_net(random, shape, silent=0.1)
    trace = random_trace(random, sequence[:5], 0.05)
    if len(events := list(trace.events)) < 2:
        return
    at = random.randrange(1, len(events))
    events[at] = events[at]._replace(time=events[at - 1].time)
    tied = Deadline("tied", (0, random.choice([0, 2, None])), events[at].label, events[at - 1].label)
    net = replace(net, deadlines=(*with_deadlines(random, net).deadlines[:1], tied))
    if random.random() < 0.3:
        net = replace(net, transitions=()).for_activities(event.label for event in events)
    compare(net, trace._replace(events=tuple(events), unordered_ties=True), random_options(random))


@seeded(30)
def test_nets_of_deadlines_alone_against_the_reference(random):
    net, sequence = random_net(random, chain, twins=True)
    alone = replace(with_deadlines(random, net), transitions=())
    compare(
        alone.for_activities("abc"), random_trace(random, sequence[:4], unknown=0.1), random_options(random)
    )


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(
    "body",
    [
        OVERLAPPING.format(0),
        OVERLAPPING.format(5),
        "semantics weak\ninitial i\nfinal o\ntransition a [1, 4]: i -> p\nsilent x [0, 1]: p -> q\n"
        "transition b [1, 9]: q -> q\ntransition c [0, 5]: q -> r\nsilent y [0, 0]: r -> i\n"
        "silent z [0, 0]: r -> o" + OVERLAPPING.format(0),
    ],
    ids=["alone", "with a lower bound", "on a net"],
)
def test_many_late_cases_get_the_moves_that_they_would_alone(body, metric):
    random, net, traces = Random(3), net_of(body), []
    for labels in random.choices(["abc", "abbc", "abcabc", "abcc"], [8, 2, 2, 1], k=200):
        times = np.cumsum(random.choices([0, 1, 2, 3, 7], k=len(labels)))
        traces.append(
            trace_of(" ".join(f"{label}@{time}" for label, time in zip(labels, times, strict=True)))
        )
    options = AlignOptions(metric)
    result = align_log(net, replace(log_of(net, traces), calendar=metric != "delay"), options)
    assert (result.time_cost > 0).sum() > 70
    for case in range(len(traces)):
        trace, alignment = case_alignment(result, case)
        assert plain(alignment) == plain(align_trace(net, trace, options))


def test_a_late_deadline_loads_no_numpy():
    script = f"""
import sys, tpnlang
from tpnlang.compiler.compile import compile_file
text = "net N {{" + {FORK!r} + "deadline e [0, 6]: a -> z\\n}}\\n"
text += "trace t of N {{\\na @ 0\\nb @ 4\\nc @ 5\\nz @ 19\\n}}\\n"
(source,) = compile_file("t.tpn", lambda _: text).traces
for metric in {METRICS}:
    assert tpnlang.align_trace(source.net.net, source.trace, metric=metric).time_cost
print("numpy" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
