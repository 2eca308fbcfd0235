"""Each bound and pruning rule, switched on against switched off. A rule that never fires fails its test."""

from collections.abc import Callable
from contextlib import ExitStack
from fractions import Fraction
from math import inf
from random import Random
from typing import NamedTuple
from unittest.mock import patch

import pytest

from tests import reference
from tests.align.nets import FORK_JOIN, MINED, RACE, SILENT_FORK, TWINS, bounded, noisy
from tests.generators import net_of, trace_of
from tpnlang.align import best_run, search
from tpnlang.align.best_run import Incumbent
from tpnlang.align.bounds import remaining_cost
from tpnlang.align.bounds.missed_deadlines import ExcessBound
from tpnlang.align.budget import Budget
from tpnlang.align.labels import dominance
from tpnlang.align.labels.astar import Positions
from tpnlang.align.labels.dominance import PrefixDominance
from tpnlang.align.labels.reduced_markings import ReducedGraph
from tpnlang.align.numbered_trace import NONE, firings, observe
from tpnlang.align.search import VariantSearch
from tpnlang.align.timing import chains_and_trees, choose_engine, deadline_shortcuts, lazy_constraints
from tpnlang.align.timing.lazy_constraints import LazyConstraints
from tpnlang.align.timing.linear_programme import Decomposition, RunSegment
from tpnlang.align.timing.min_cost_flow import GROUND, Potentials, PricedDifference
from tpnlang.align.trace import align_trace
from tpnlang.model.alignment import METRICS, AlignOptions
from tpnlang.model.causal_process import unfold
from tpnlang.model.numbered_net import number_net


class Rule(NamedTuple):
    owner: object
    name: str
    off: Callable
    """What stands in for it. The rule has fired where it answers something else."""
    nets: tuple
    length: int
    without: tuple = ()
    """The rules that would settle these traces before this one is reached."""
    metrics: tuple = METRICS
    traces: int = 16
    label_noise: float = 0.1


def never(*_):
    return None


def all_enabled(graph, marking, aim):
    return graph.structure.enabled(marking.tokens) if aim != frozenset() else []


def whole_run(decomposition):
    return [RunSegment(0, len(decomposition._problem.parents) - 1)]


SHORTCUTS = ("lateness", "few runs")
LOOPS = (TWINS, SILENT_FORK, MINED)
BOUNDED = (
    bounded(TWINS, (0, 6, "a", "a"), (1, 4, "a", "b")),
    bounded(FORK_JOIN, (0, 4, "a", "c"), (0, 7, "split", "join")),
    bounded(SILENT_FORK, (0, 3, "b", "a"), (4, 9, "begin", "begin")),
)
BRANCHES = """
    semantics weak
    initial i, on
    final o, on
    transition open [0, 2]: i -> p, q
    transition ask [0, 3]: p -> r
    transition answer [1, 3]: r -> s
    transition decide [0, 3]: s -> t
    transition pay [0, 8]: q -> u
    transition close [0, 2]: t, u -> o
"""
PAUSED = net_of(BRANCHES + "deadline d [0, 1]: open -> decide { pause ask -> answer }")
READ_ARC = net_of(BRANCHES.replace("q -> u", "q, ?on -> u"))
RULES = {
    "sole run": Rule(search, "_sole_fitting_run", never, (FORK_JOIN, RACE), 8, label_noise=0.03),
    "edit automaton": Rule(search, "edit_table", never, LOOPS, 9, traces=30, label_noise=0.2),
    "lateness": Rule(search, "least_lateness", never, (MINED, MINED, TWINS), 7, (), ("delay",), 40),
    "lateness, as stamps move": Rule(
        search, "least_lateness", never, (MINED, SILENT_FORK, FORK_JOIN, TWINS), 7, (), ("stamp", "mixed"), 50
    ),
    "excess": Rule(
        search, "least_excess", lambda *_: ExcessBound(0, []), BOUNDED, 6, traces=30, label_noise=0.2
    ),
    "quick deadline methods": Rule(choose_engine, "_within_deadlines", never, BOUNDED, 7, traces=24),
    "a pause beside a branch": Rule(
        deadline_shortcuts, "shorten_critical_paths", never, (PAUSED,), 6, metrics=METRICS[1:], traces=12
    ),
    "tree network": Rule(choose_engine, "_by_tree_network", never, (READ_ARC,), 5, metrics=METRICS[1:]),
    "few runs": Rule(
        VariantSearch, "few_runs", lambda *_: [], (TWINS, RACE, MINED), 5, ("lateness",), traces=40
    ),
    "covering run": Rule(dominance, "covers_all_runs", lambda _: False, LOOPS, 6, traces=24),
    "stubborn sets": Rule(ReducedGraph, "_first_steps", all_enabled, (MINED, SILENT_FORK), 6),
    "heuristic": Rule(
        Positions, "_count_mismatches", lambda *_: 0, (MINED,), 5, ("edit automaton",), label_noise=0.4
    ),
    "equal pasts": Rule(PrefixDominance, "is_new", lambda *_: True, (TWINS,), 5, SHORTCUTS, traces=30),
    "cheaper pasts": Rule(
        PrefixDominance, "is_cheapest", lambda *_: True, (TWINS,), 10, SHORTCUTS, ("delay",)
    ),
    "prefix bound": Rule(
        Incumbent, "bound", lambda *_: Fraction(0), (TWINS,), 6, (*SHORTCUTS, "cheaper pasts")
    ),
    "time-cost bound": Rule(remaining_cost, "_time_cost_bound", lambda _: 0, LOOPS, 7, SHORTCUTS),
    "suffix bounds": Rule(remaining_cost, "_bound_from", lambda *_, **__: 0, (TWINS,), 9, SHORTCUTS),
    "span of a join": Rule(
        LazyConstraints, "_span_from_fork", never, (FORK_JOIN,), 30, (), ("stamp",), label_noise=0
    ),
    "cut nodes": Rule(Decomposition, "_violated_segments", whole_run, (RACE,), 20, (), METRICS[1:], 12, 0),
}
for name in ("equal pasts", "cheaper pasts", "prefix bound", "suffix bounds", "cut nodes"):
    rule = RULES[name]._replace(nets=BOUNDED[:1], length=4 if name == "prefix bound" else 6, traces=12)
    if name == "cut nodes":
        rule = rule._replace(nets=(bounded(RACE, (0, 9, "send", "send")),), length=10)
    RULES[f"{name}, with deadlines"] = rule._replace(without=(*rule.without, "excess"))


def _example(body, events, metric="delay"):
    return net_of(f"semantics weak\ninitial i\nfinal o\n{body}"), trace_of(events), AlignOptions(metric)


TWO_WAYS = "silent x {}: i -> p\nsilent y [0, 5]: i -> p\ntransition a [0, 0]: p -> o"
EXAMPLES = {
    "sole run": [_example('transition x "a" [0, 1]: i -> o\ntransition y "a" [0, 5]: i -> o', "a@4")],
    "equal pasts": [_example(TWO_WAYS.format("[3, 5]"), "a@1"), _example(TWO_WAYS.format("[0, 1]"), "a@4")],
    "time-cost bound": [
        _example(
            'transition a [5, 5]: i -> p\ntransition x "b" [4, 4]: p -> q\n'
            'transition y "b" [5, 5]: p -> q\ntransition c [5, 5]: q -> o',
            "a@5 b@12 c@15",
            "stamp",
        )
    ],
}
"""Where the first run is not the best, and a rule that pruned a little more would lose the best."""


def random_cases(rule):
    for seed in range(rule.traces):
        random = Random(seed)
        net, options = random.choice(rule.nets), AlignOptions(random.choice(rule.metrics), budget=60)
        trace = noisy(net, random, rule.length, stamp=0.2, delay=0.3, label=rule.label_noise)
        if seed % 2:
            events = tuple(e._replace(time=e.time // 2 * Fraction(2)) for e in trace.events)
            trace = trace._replace(events=events, start=None, unordered_ties=True)
        yield net, trace, options


def solved(net, trace, options):
    number_net.cache_clear()
    alignment = align_trace(net, trace, options)
    reference.assert_sound(net, trace, options, alignment)
    assert alignment.optimal
    return alignment.edits, alignment.time_cost


@pytest.mark.parametrize("name", RULES)
def test_a_rule_changes_no_cost(name):
    rule, fired = RULES[name], []
    on = getattr(rule.owner, rule.name)

    def watched(*arguments, **keywords):
        result = on(*arguments, **keywords)
        fired.append(result != rule.off(*arguments, **keywords))
        return result

    with ExitStack() as stack:
        for other in map(RULES.get, rule.without):
            stack.enter_context(patch.object(other.owner, other.name, other.off))
        if rule.owner is remaining_cost:
            stack.enter_context(patch.object(remaining_cost, "_TIMINGS_BEFORE_BOUNDS", 0))
        for net, trace, options in (*EXAMPLES.get(name, ()), *random_cases(rule)):
            with patch.object(rule.owner, rule.name, watched):
                switched_on = solved(net, trace, options)
            with patch.object(rule.owner, rule.name, rule.off):
                assert solved(net, trace, options) == switched_on, trace
    assert sum(fired) >= 3


RETRY = """
    transition a: i -> p
    silent retry [3, 3]: p, !stop -> p
    transition b [0, 1]: p -> o
    transition never: unmarked -> stop
"""


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(
    ("events", "cost"), [("a@0 b@8", 1), ("a@0 b@11.5", 0.5), ("a@0 b@0 b@8.75", 0), ("a@0 b@2 b@8.75", 0.25)]
)
def test_a_silent_loop_in_fixed_order_ends_once_it_overshoots(events, cost, metric):
    net, trace, options = _example(RETRY, events, metric)
    assert solved(net, trace, options)[1] == cost
    with patch.object(best_run, "_silent_loop_bound", return_value=0):
        endless = align_trace(net, trace, AlignOptions(metric, budget=0.05))
    assert endless.optimal == (cost == 0)


@pytest.mark.parametrize(("edits_left", "ticks"), [(0, 7), (1, 1), (2, 0)])
def test_a_loop_overshoots_only_the_events_that_cannot_all_be_dropped(edits_left, ticks):
    net, trace, _ = _example(RETRY, "a@0 b@2 b@8")
    structure, steps = number_net(net), [(0, 0), *[(1, NONE)] * 3]
    process = unfold(structure, firings(steps))
    assert best_run._silent_loop_bound(process, observe(structure, trace), steps, edits_left) == ticks


def test_additive_bounds_change_no_optimum():
    def optimum(times, choices):
        draft = lazy_constraints.minimise(list(times), choices, Budget(60), None, 1)
        return lazy_constraints.minimise(list(times), choices, Budget(60), draft, 1).cost

    with patch.object(Potentials, "reserve", autospec=True, side_effect=Potentials.reserve) as reserve:
        for random in map(Random, range(60)):
            times = [0, *(random.randint(0, 30) for _ in range(6))]
            choices = [(PricedDifference(n, GROUND, times[n], 1),) for n in range(1, 7)]
            choices += [(PricedDifference(GROUND, n, -times[n], 1),) for n in range(1, 7)]
            for _ in range(9):
                late, *others = random.sample(range(1, 7), 3)
                choices.append(tuple(PricedDifference(late, n, random.randint(0, 3), inf) for n in others))
            switched_on = optimum(times, choices)
            with patch.object(lazy_constraints, "_FEWEST_TO_PROBE", inf):
                assert optimum(times, choices) == switched_on
    assert reserve.call_count > 20


def test_trimming_breakpoints_changes_no_time():
    random, trim, dropped = Random(1), chains_and_trees._Breakpoints.trim, []

    def watched(breakpoints, start):
        before = len(breakpoints.heap)
        trim(breakpoints, start)
        dropped.append(before - len(breakpoints.heap))

    times = [5 * n + random.randint(-200, 200) for n in range(3000)]
    problem = chains_and_trees.Chain(0, times, [4] * len(times), [6] * len(times))
    with patch.object(chains_and_trees._Breakpoints, "trim", watched):
        switched_on = chains_and_trees.stamp_chain(problem)
    with patch.object(chains_and_trees._Breakpoints, "trim", never):
        assert chains_and_trees.stamp_chain(problem) == switched_on
    assert sum(dropped) > 100
