"""Pauses, restarts, due dates and own clocks in the alignment: against the reference, and in logs."""

from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from random import Random
from unittest.mock import patch

import numpy as np
import pytest

import tpnlang
from tests import reference
from tests.align.test_against_reference import compare, random_options
from tests.align.test_deadlines import ABC, FORK, corrections
from tests.align.test_logs import case_alignment, log_of, plain
from tests.generators import blocks, chain, machines, net_of, random_net, random_trace, seeded, trace_of, tree
from tpnlang import Calendar, Condition, Deadline, Interval, Net, Transition
from tpnlang.align.log import align_log
from tpnlang.align.search import VariantSearch
from tpnlang.align.trace import align_trace
from tpnlang.model.alignment import METRICS, AlignOptions
from tpnlang.model.log import AttributeColumn
from tpnlang.model.trace import Attribute

HOUR = Fraction(3600)
OFFICE = Calendar("office", tuple((day, 9 * 60, 17 * 60) for day in range(5)), "UTC")
FEATURES = {
    "sequence": (chain, {}, {}),
    "twins and edits": (chain, {"twins": True, "silent": 0.2}, {"edits": 0.15}),
    "unknown stamps": (chain, {}, {"unknown": 0.25, "free_origin": True}),
    "forks": (tree, {}, {"free_origin": True}),
    "joins": (blocks, {"silent": 0.1}, {"ties": True}),
    "running": (machines, {}, {"partial": True}),
}


def random_deadline(random, name, labels):
    """Its labels mostly come in the order of `labels`, so that its clock runs and pauses."""
    start, pause, resume, stop = (labels[n * len(labels) // 4] for n in range(4))
    if random.random() < 0.3:
        start, pause, resume, stop = random.choices(labels, k=4)
    ends = random.choice([(start,), ()]), random.choice([(stop,), ()])
    if random.random() < 0.3:
        return Deadline(name, Interval(), *ends, due_by="due")
    low = random.choice([0, 0, 0, 3])
    return Deadline(
        name,
        (low, low + random.randint(1, 7)),
        *ends,
        condition=random.choice([None, None, Condition("due", "!=", ("1",), last=True)]),
        pauses=pause,
        resumes=random.choice([(), (resume,)]) if resume != pause else (),
        restart=random.random() < 0.3,
    )


def random_case(random, feature):
    shape, of_net, of_trace = FEATURES[feature]
    net, sequence = random_net(random, shape, **of_net)
    trace = random_trace(random, sequence[:5], **of_trace)
    labels = [event.label for event in trace.events] or ["a"]
    deadlines = tuple(random_deadline(random, name, labels) for name in "de"[: random.randint(1, 2)])
    due = Attribute(name="due", value=str(random.randint(1, 14)), position=0)
    return replace(net, deadlines=deadlines), trace._replace(attributes=(due,))


@pytest.mark.parametrize("feature", FEATURES)
@seeded(20)
def test_pauses_and_due_dates_against_the_reference(feature, random):
    compare(*random_case(random, feature), random_options(random))


def assert_as_alone(net, log, options):
    result = align_log(net, log, options)
    for case in set(range(len(log.cases))) - set(result.failures):
        trace, alignment = case_alignment(result, case)
        alone = align_trace(result.net, trace, options)
        assert (plain(alignment), alignment.optimal) == (plain(alone), alone.optimal)
        reference.assert_sound(result.net, trace, options, alignment)
    return result


@pytest.mark.parametrize("feature", ["sequence", "twins and edits", "forks", "joins"])
@seeded(6)
def test_each_case_of_a_log_gets_the_moves_that_it_would_alone(feature, random):
    net, model = random_case(random, feature)
    traces = [
        model._replace(events=tuple(e._replace(time=e.time + random.randint(0, 3)) for e in model.events))
        for _ in range(10)
    ]
    dues = AttributeColumn(np.arange(10, dtype=np.int32), [str(20 + due) for due in range(10)])
    log = replace(log_of(net, traces), attributes={}, case_attributes={"due": dues})
    assert_as_alone(net, log, AlignOptions(random.choice(METRICS)))


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("other", ["", "deadline e [0, 5]: a -> r"])
def test_a_log_shortens_the_running_stretches_in_arrays(metric, other):
    random, net = Random(1), net_of("deadline d [0, 6]: a -> z { pause p -> r }\n" + other)
    traces = []
    for labels in random.choices(["az", "aprz", "apz", "abprbprz", "parz", "aprzaprz"], k=50):
        times = np.cumsum(random.choices([0, 1, 2, 3, 7], k=len(labels)))
        traces.append(
            trace_of(" ".join(f"{label}@{time}" for label, time in zip(labels, times, strict=True)))
        )
    result = assert_as_alone(net, log_of(net, traces), AlignOptions(metric))
    assert result.optimal.all() and (result.time_cost > 0).sum() > 10
    if metric != "stamp" and not other:
        with patch.object(VariantSearch, "align", side_effect=AssertionError):
            align_log(net, log_of(net, traces), AlignOptions(metric))


@pytest.mark.parametrize("metric", METRICS)
def test_a_move_for_a_paused_clock_names_its_deadline(metric):
    body = "deadline d [0, 2]: a -> z { pause p -> r }"
    edits, moved = corrections(body, trace_of("a@0 p@5 r@20 z@21"), metric)
    assert (edits, sum(abs(move[1]) for move in moved), {move[2] for move in moved}) == (0, 4, {"d"})


@pytest.mark.parametrize("metric", METRICS)
def test_a_pause_and_its_end_keep_their_order_across_branches(metric):
    body = FORK.replace("b:", "b [6, 9]:") + "deadline d [0, 99]: a -> z { pause b -> c }"
    _, moved = corrections(body, trace_of("a@0 b@1 c@2 z@9"), metric)
    assert ("c", 4, "d") in moved


@pytest.mark.parametrize("metric", METRICS)
def test_a_due_date_bounds_the_stop(metric):
    trace = trace_of("a@0 b@3 c@9")._replace(attributes=(Attribute(name="due", value="6.5", position=0),))
    assert corrections(ABC + "deadline d by due: a -> c", trace, metric) == (0, [("c", -2.5, "d")])


def dated(net, *events, **attributes):
    """Each event is a label and a time in May 2026, whose 8th is a Friday."""
    pairs = [(label, datetime.fromisoformat(f"2026-05-{time}")) for label, time in map(str.split, events)]
    return tpnlang.make_trace(net, pairs, attributes=attributes)


@pytest.mark.parametrize(
    ("options", "calendar", "cost", "is_proven"),
    [
        ({"clock": OFFICE}, None, 2, False),
        ({"clock": OFFICE}, OFFICE, 2, True),
        ({"clock": OFFICE, "end_of_day": True}, None, 0, True),
        ({"clock": "elapsed"}, OFFICE, Fraction("3.001"), False),
        ({"end_of_day": True}, None, Fraction("60.001"), False),
        ({"due_by": "due", "interval": Interval()}, None, Fraction("12.001"), True),
    ],
)
def test_bounds_that_depend_on_dates(options, calendar, cost, is_proven):
    deadline = Deadline(**{"name": "d", "interval": (0, 2), "starts": "a", "stops": "z", **options})
    net = Net("N", (), unit=HOUR, calendar=calendar, deadlines=(deadline,))
    alignment = align_trace(net, dated(net, "a 08T16:00", "z 11T12:00", due="2026-05-10"))
    assert (alignment.time_cost, alignment.optimal) == (cost, is_proven)
    assert not cost or alignment.moves[-1].cause.deadline == deadline


@pytest.mark.parametrize("metric", METRICS)
def test_a_clock_that_runs_out_while_the_office_is_closed_is_met_before_the_closing(metric):
    net = Net(
        "N", (), unit=HOUR, calendar=OFFICE, deadlines=(Deadline("d", (0, 2), "a", "z", clock="elapsed"),)
    )
    alignment = align_trace(net, dated(net, "a 09T10:00", "z 09T15:00"), AlignOptions(metric))
    start, stop = alignment.moves
    assert start.aligned == stop.aligned == stop.observed - Fraction("0.001")
    assert not alignment.optimal


def outage(least_hours, *events, **options):
    """Aligns two steps in office hours, the second of which is due within 4 elapsed hours of the first."""
    steps = (
        Transition("a", "a", Interval(), (("p", 1),), (("q", 1),)),
        Transition("z", "z", Interval(least_hours, 6), (("q", 1),), (("r", 1),)),
    )
    deadline = Deadline("d", (0, 4), "a", "z", clock="elapsed")
    net = Net("N", steps, (("p", 1),), (("r", 1),), unit=HOUR, calendar=OFFICE, deadlines=(deadline,))
    return align_trace(net, dated(net, *events), AlignOptions(**options))


@pytest.mark.parametrize("edit_cost", [None, Fraction(100)])
@pytest.mark.parametrize("metric", METRICS)
def test_a_start_moves_back_where_the_stop_alone_cannot_meet_an_own_clock(metric, edit_cost):
    alignment = outage(1, "a 04T16:30", "z 05T10:00", metric=metric, edit_cost=edit_cost)
    start, stop = alignment.moves
    closing = start.observed + Fraction("0.5")
    assert (alignment.edits, alignment.optimal) == (0, False)
    assert start.aligned + 1 == stop.aligned == closing - Fraction("0.001")


def test_a_cheap_edit_may_still_meet_an_own_clock():
    assert outage(1, "a 04T16:30", "z 05T10:00", edit_cost=Fraction("0.1")).edits == 2


def test_the_labels_are_kept_where_no_guess_meets_an_own_clock():
    alignment = outage(5, "a 04T10:00", "z 04T15:00")
    assert (alignment.edits, alignment.time_cost, alignment.optimal) == (0, 0, False)


@pytest.mark.parametrize(("least_hours", "bound"), [(1, 3), (5, 1)])
def test_the_lower_bound_allows_for_an_optimum_with_more_edits(least_hours, bound):
    alignment = outage(least_hours, "a 04T16:30", "z 06T09:30")
    assert alignment.lower_bound == bound <= alignment.cost


@seeded(40)
def test_own_clocks_and_ends_of_days_are_met_in_traces_and_logs(random):
    end_of_day = random.random() < 0.5
    deadline = Deadline(
        "d",
        (random.choice([0, 0, 3]), random.randint(3, 12)),
        "a",
        "z",
        pauses=random.choice([(), "p"]),
        end_of_day=end_of_day,
        clock=random.choice([OFFICE, None]) if end_of_day else OFFICE,
    )
    net, traces = Net("N", (), unit=HOUR, deadlines=(deadline,)), []
    for labels in random.choices(["az", "abz", "apbz", "apbpz"], k=3):
        hours = np.cumsum(random.choices([0, 1, 5, 11, 30], k=len(labels))) + random.randrange(24 * 7)
        events = (
            f"{label} {1 + at // 24:02}T{at % 24:02}:00" for label, at in zip(labels, hours, strict=True)
        )
        traces.append(dated(net, *events))
    log = replace(log_of(replace(net, deadlines=()), traces), calendar=True)
    log = replace(log, time=log.time * 3600)
    assert [log.trace(case, net).events for case in range(3)] == [trace.events for trace in traces]
    assert_as_alone(net, log, AlignOptions(random.choice(METRICS)))
