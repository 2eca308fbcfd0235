"""Budgets, cancelling, and nets whose runs are endless or absent."""

import sys
from contextlib import suppress
from dataclasses import replace
from itertools import count, pairwise
from random import Random
from unittest.mock import patch

import pytest

from tests import reference
from tests.align.nets import LOOPS, TWINS, bounded, noisy, wide
from tests.generators import net_of, trace_of
from tpnlang.align import budget, search
from tpnlang.align.labels import astar
from tpnlang.align.timing import choose_engine
from tpnlang.align.trace import align_trace
from tpnlang.model.alignment import METRICS, AlignOptions, Cancelled, InternalError, NoAlignment

UNBOUNDED = net_of("""
    initial i
    final o
    silent make: i -> i, extra
    silent drop: extra ->
    transition a [0, 2]: i -> m
    transition b [0, 1]: m -> o
""")


@pytest.fixture
def ticking_clock():
    """Each look at the clock takes 0.1 ms, so a budget cuts the work at the same point on any machine."""
    ticks = count()
    with patch.object(budget, "monotonic", lambda: next(ticks) / 10_000):
        yield


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("name", LOOPS)
def test_a_cut_short_answer_is_valid_and_brackets_the_optimum(name, metric, ticking_clock):
    net = LOOPS[name]
    trace = noisy(net, Random(3), 8 if name == "two tokens" else 40, stamp=0.2, delay=0.1, label=0.05)
    best = align_trace(net, trace, AlignOptions(metric, budget=100))
    assert best.optimal
    for seconds in (0, 0.0005, 0.003, 0.02):
        options = AlignOptions(metric, budget=seconds)
        early = align_trace(net, trace, options)
        reference.assert_sound(net, trace, options, early)
        assert early.lower_bound <= best.cost
        assert (early.edits, early.time_cost) >= (best.edits, best.time_cost)
        assert early.cost == best.cost or not early.optimal


def test_no_budget_leaves_a_hard_trace_unproven():
    alignment = align_trace(TWINS, noisy(TWINS, Random(1), 60, stamp=0.2), AlignOptions("stamp", budget=0))
    assert not alignment.optimal
    assert alignment.lower_bound < alignment.cost


def test_cancelling_stops_the_search():
    polls = count()
    with pytest.raises(Cancelled):
        align_trace(UNBOUNDED, trace_of("a@1 b@9"), AlignOptions(budget=3600), lambda: next(polls) > 20)


def test_an_unbounded_net_stops_at_once_when_the_trace_fits():
    assert align_trace(UNBOUNDED, trace_of("a@1 b@2"), AlignOptions(budget=3600)).conforms


@pytest.mark.parametrize(("events", "cost"), [("a@1 b@9", 7), ("b@1 a@2", 2)])
def test_an_unbounded_net_ends_with_the_budget(events, cost):
    alignment = align_trace(UNBOUNDED, trace_of(events), AlignOptions(budget=0.05))
    assert (alignment.cost, alignment.optimal) == (cost, False)


def test_the_limit_on_states_ends_a_hopeless_search():
    net = net_of(
        "initial i\nfinal i, x\nsilent make: i -> i, 2*x\nsilent use: 2*x, i -> i\ntransition a: x, y ->"
    )
    with patch.object(astar, "MAX_STATES", 500), pytest.raises(NoAlignment) as caught:
        align_trace(net, trace_of("a@1"), AlignOptions(budget=3600))
    assert caught.value.reason == "states"


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("interval", ["[0, inf)", "[0, 1]", "[1, 1]"])
def test_a_silent_cycle_absorbs_a_wait(interval, metric):
    net = net_of(f"""
        initial i
        final o
        transition a [0, 2]: i -> p
        silent away {interval}: p -> q
        silent back [0, 0]: q -> p
        transition b [0, 2]: p -> r
        transition c [0, 2]: r -> o
    """)
    alignment = align_trace(net, trace_of("a@1 b@20 c@30"), AlignOptions(metric))
    assert (alignment.cost, alignment.optimal) == (8, True)


@pytest.mark.parametrize(
    ("body", "names"),
    [
        ("initial i\ntransition a [3, 4]: i -> o\ntransition b [0, 1]: i -> x", {"a", "b"}),
        ("initial i\ntransition a (1, 4]: i -> o\ntransition b [0, 1]: i -> x", {"a", "b"}),
        (
            """initial i, j
            transition give_up [0, 2]: j -> x
            transition retry [0, 9]: i -> i
            transition work [5, 6]: i -> k
            transition a: k, j -> o""",
            {"give_up", "work", "a"},
        ),
    ],
)
def test_a_net_without_a_valid_run_names_the_conflict(body, names):
    with pytest.raises(NoAlignment) as caught:
        align_trace(net_of(f"final o\n{body}"), trace_of("a@1"), AlignOptions(budget=3600))
    assert (caught.value.reason, {t.name for t in caught.value.transitions}) == ("conflict", names)


def test_an_unreachable_final_marking():
    with pytest.raises(NoAlignment) as caught:
        align_trace(net_of("initial i\nfinal o\ntransition a: i -> i"), trace_of("a@1"))
    assert caught.value.reason == "unreachable"


def test_a_wrong_answer_of_an_engine_is_never_a_result():
    net = net_of("initial i\nfinal o\ntransition a [0, 1]: i -> o")
    with patch.object(choose_engine, "stamp_chain", lambda chain: [4]), pytest.raises(InternalError):
        align_trace(net, trace_of("a@5"), AlignOptions("stamp"))


def test_with_no_budget_an_edit_cost_still_caps_each_event():
    net = net_of("initial i\nfinal o\ntransition a [0, 1]: i -> p\ntransition b [0, 1]: p -> o")
    assert align_trace(net, trace_of("a@1 b@500"), AlignOptions(edit_cost=3, budget=0)).cost == 6


@pytest.mark.parametrize("steps", [[(0, 0)], [(0, 0), (-1, 1)], [(0, 1), (1, 0)], [(0, 0), (2, 1)]])
def test_a_wrong_run_of_the_search_is_never_a_result(steps):
    net = net_of("initial i\nfinal o\ntransition a: i -> p\ntransition b: p -> o\ntransition c: p -> o")
    with patch.object(search, "_sole_fitting_run", return_value=steps), pytest.raises(InternalError):
        align_trace(net, trace_of("a@1 b@1"))


@pytest.mark.parametrize(
    ("body", "events", "cost"),
    [
        (
            "initial h\nfinal h\nsilent put: h, !buffer -> h, buffer\ntransition get: buffer ->",
            "get@1 get@2",
            0,
        ),
        ("initial q\ntransition b [3, 5]: q -> r\nsilent note [3, 5]: q -> q, notes", "b@8", 0),
        (
            """initial idle
            silent arrive [1, 3]: -> queue
            transition serve [0, 1]: queue, idle -> busy
            transition done [1, 2]: busy -> idle""",
            "serve@2 done@3 serve@5 done@6",
            0,
        ),
        (
            "initial p\nsilent idle (0, 1]: p -> p\ntransition a: p -> q\ntransition b [0, 1]: q ->",
            "a@1 b@6",
            4,
        ),
        (
            "initial p, on\nsilent idle: p -> p\ntransition a: p -> q\ntransition b [0, 1]: q, ?on ->",
            "a@1 b@6",
            4,
        ),
    ],
    ids=["safe by an inhibitor", "a counter", "a queue", "an open bound", "a read arc"],
)
def test_endless_silent_steps_do_not_keep_these_from_being_proven(body, events, cost):
    alignment = align_trace(net_of(body), trace_of(events))
    assert (alignment.cost, alignment.optimal) == (cost, True)


def test_a_partial_trace_with_a_bounded_silent_loop_is_proven():
    net = net_of(
        "initial p\ntransition a [0, 9]: p -> q\nsilent wait [0, 3]: q -> q\ntransition b [0, 1]: q ->"
    )
    alignment = align_trace(net, trace_of("a@4 b@1", partial=True))
    assert (alignment.cost, alignment.optimal) == (3, True)


def test_with_no_budget_some_run_is_found_though_the_nearest_is_impossible():
    cancel = wide(8).transitions[0]._replace(name="cancel", label="cancel", outputs=(("o", 1),))
    net = replace(wide(8), transitions=(*wide(8).transitions, cancel), priorities=(("cancel", "first"),))
    assert align_trace(net, trace_of("first@1 a3@4 last@5"), AlignOptions(budget=0)).edits == 4


def longest_stretch_between_polls(net, trace, options):
    """Counts the calls that Python makes between two looks at `cancelled`, early in the work."""
    calls, polls = count(), [0]

    def cancelled():
        polls.append(next(calls))
        return len(polls) > 300

    sys.setprofile(lambda *_: next(calls))
    try:
        with suppress(Cancelled):
            align_trace(net, trace, options, cancelled)
    finally:
        sys.setprofile(None)
    return max(later - earlier for earlier, later in pairwise([*polls, next(calls)]))


@pytest.mark.parametrize("metric", ["delay", "stamp"])
@pytest.mark.parametrize(
    ("body", "stray"),
    [
        ("transition a: p -> q\ntransition b: q -> p", ""),
        ("transition a: p -> q\ntransition b: q -> p", "c@0"),
        ("transition a: p -> q, r\ntransition b: q -> s\nsilent join [0, 0]: r, s -> p", ""),
        ("transition a: p, !q -> q\ntransition b: q -> s\nsilent back [0, 1]: s -> p", ""),
    ],
    ids=["a chain", "an edit", "joins", "fixed order"],
)
def test_the_work_between_two_polls_grows_no_faster_than_the_trace(body, stray, metric):
    net = bounded(net_of(f"initial p\nfinal p\n{body}"), (0, 2, "a", "b"))

    def stretch(rounds):
        events = " ".join(f"a@{9 * n} b@{9 * n + 3}" for n in range(rounds))
        return longest_stretch_between_polls(
            net, trace_of(f"{stray} {events}"), AlignOptions(metric, budget=99)
        )

    align_trace(net, trace_of("a@0 b@3 a@9 b@12"), AlignOptions(metric))
    assert stretch(240) < 5 * stretch(60)


@pytest.mark.parametrize("metric", METRICS)
def test_a_trace_that_fits_keeps_its_events_when_the_time_for_its_deadlines_runs_out(metric):
    net = net_of(
        "initial p\nfinal p\ntransition a [0, 3]: p -> q, r\ntransition b [1, 2]: q -> s\n"
        "transition c [0, 4]: r -> u\ntransition d [1, 2]: s, u -> p\ndeadline x [0, 4]: a -> d"
    )
    trace, options = trace_of("a@2 b@4 c@6 d@8 a@9 c@10 b@13 d@15"), AlignOptions(metric, budget=0)
    with (
        patch.object(choose_engine, "_within_deadlines", return_value=None),
        patch.object(choose_engine, "_by_stamps", side_effect=budget.OutOfTime),
    ):
        alignment = align_trace(net, trace, options)
    reference.assert_sound(net, trace, options, alignment)
    assert alignment.edits == 0
