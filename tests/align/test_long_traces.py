"""The shortcuts that long traces need, each held against the same search without it."""

from dataclasses import replace
from fractions import Fraction
from math import inf
from random import Random
from unittest.mock import patch

import pytest

from tests import reference
from tests.align.nets import FORK_JOIN, LOOPS, SILENT_FORK, TWINS, noisy, wide
from tests.generators import net_of, seeded, trace_of
from tpnlang.align.best_run import reorder_by_due_time
from tpnlang.align.bounds import remaining_cost
from tpnlang.align.budget import Budget
from tpnlang.align.numbered_trace import NONE, Observation
from tpnlang.align.timing.linear_programme import ProgrammeSearch
from tpnlang.align.timing.problem import Prices, pose_problem
from tpnlang.align.trace import align_trace
from tpnlang.model.alignment import METRICS, AlignOptions
from tpnlang.model.causal_process import unfold
from tpnlang.model.net import Interval
from tpnlang.model.numbered_net import number_net


def solved(net, trace, options):
    alignment = align_trace(net, trace, options)
    reference.assert_sound(net, trace, options, alignment)
    assert alignment.optimal
    return alignment


@pytest.mark.parametrize("net", [FORK_JOIN, SILENT_FORK], ids=["observed", "silent"])
@seeded(12)
def test_components_agree_with_one_programme_for_the_whole_run(net, random):
    trace = noisy(net, random, 18, stamp=0.2, delay=0.2)
    # So dear a move is never made, which turns mixed into the other two metrics.
    prices = {"stamp": (1, 1000), "delay": (1000, 1), "mixed": (random.randint(1, 3), random.randint(1, 3))}
    metric = random.choice(METRICS)
    ours = solved(
        net, trace, AlignOptions(metric, stamp_price=prices[metric][0], delay_price=prices[metric][1])
    )
    sequence = [net.transitions.index(move.transition) for move in ours.moves]
    observed = [0, *(None if move.observed is None else int(move.observed * 10) for move in ours.moves)]
    problem = pose_problem(unfold(number_net(net), sequence), observed, 10, Prices(*prices[metric]))
    theirs = ProgrammeSearch(problem, [], None, Budget(60)).solve()
    assert theirs.lower_bound == theirs.cost == ours.time_cost


@pytest.mark.parametrize("name", ["fork and join", "silent fork", "twins", "race"])
@seeded(5)
def test_suffix_bounds_change_no_cost_with_priced_edits(name, random):
    trace = noisy(LOOPS[name], random, 8, stamp=0.2, delay=0.1, label=0.1)
    options = AlignOptions(random.choice(METRICS), 5)
    costs = set()
    for timings in (0, inf):
        with patch.object(remaining_cost, "_TIMINGS_BEFORE_BOUNDS", timings):
            costs.add(solved(LOOPS[name], trace, options).cost)
    assert len(costs) == 1


@pytest.mark.parametrize("metric", METRICS)
def test_sixty_repeated_labels_are_proven(metric):
    assert solved(TWINS, noisy(TWINS, Random(1), 60, stamp=0.2), AlignOptions(metric)).time_cost > 0


@pytest.mark.parametrize(("metric", "cost"), [("stamp", 8), ("delay", 8), ("mixed", 8)])
def test_dozens_of_parallel_silent_steps_are_not_interleaved(metric, cost):
    middle = " ".join(f"a{n}@5" for n in range(39, 0, -2))
    alignment = solved(wide(40), trace_of(f"first@0 stray@1 {middle} a7@5 last@15"), AlignOptions(metric))
    assert (alignment.edits, alignment.time_cost) == (2, cost)


@pytest.mark.parametrize(("last", "cost"), [(6, 0), (9, 2)])
def test_one_priority_does_not_stall_a_wide_net(last, cost):
    net = wide(24)
    cancel = net.transitions[0]._replace(name="cancel", label="cancel", interval=Interval(Fraction(5)))
    net = replace(net, transitions=(*net.transitions, cancel), priorities=(("cancel", "first"),))
    alignment = align_trace(net, trace_of(f"first@1 a3@4 a9@5 last@{last}"), AlignOptions(budget=0.2))
    assert (alignment.cost, alignment.fixed_order) == (cost, True)


def test_a_bound_on_one_level_says_nothing_of_the_next():
    net = net_of("initial p\nfinal p\ntransition a [3, 3]: p -> p")
    with patch.object(remaining_cost, "_TIMINGS_BEFORE_BOUNDS", 0):
        assert solved(net, trace_of("a@8"), AlignOptions(edit_cost=3)).cost == 3


def test_instant_steps_move_forward_even_if_other_unobserved_ones_cannot():
    net = net_of("""
        semantics weak
        initial p, q
        final o, s
        transition a: p, !r -> m
        silent tidy [0, 0]: m -> o
        silent open: q -> r
        transition b: r -> s
    """)
    steps = [(0, 0), (2, NONE), (3, 1), (1, NONE)]
    ordered = reorder_by_due_time(number_net(net), Observation([1, 5], 0, 1), steps)
    assert ordered == [(0, 0), (2, NONE), (1, NONE), (3, 1)]
