"""The search and its upper bound, held against trying timings on a grid with the reference's firing rule."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import product
from math import prod

import pytest

from tests import generators, reference
from tests.generators import random_net, random_trace, seeded, with_deadlines
from tpnlang.align.budget import Budget
from tpnlang.align.trace import align_trace
from tpnlang.model.alignment import AlignOptions, NoAlignment
from tpnlang.model.trace import Event, Trace
from tpnlang.precision.aligned_runs import AlignedRuns
from tpnlang.precision.anti_alignment import AntiAlignmentSearch
from tpnlang.precision.next_labels import label_precision
from tpnlang.precision.processes import group_by_process
from tpnlang.precision.timings import Timings

MOST_TIMINGS = 150
MOST_TURNS = 25
SHAPES = ("chain", "tree", "blocks", "machines", "anything")


def aligned_cases(random, net, sequence):
    traces = [random_trace(random, sequence, edits=0.05) for _ in range(random.randint(1, 9))]
    try:
        return [(trace, align_trace(net, trace, AlignOptions(budget=1))) for trace in traces]
    except NoAlignment:
        return []


class Naive:
    """One process, with its nodes in the order of `sequence`."""

    def __init__(self, net, sequence, metric):
        self.net, self.sequence, self.metric = net, sequence, metric
        self.is_causal = reference.is_causal(net, sequence)
        self.parents = reference.predecessors(net, sequence, self.is_causal)
        self.nodes = range(1, len(sequence) + 1)
        self.orders = list(reference.firing_orders(net, sequence)) if self.is_causal else [tuple(self.nodes)]

    def times(self, flows):
        times = [0]
        for node, flow in zip(self.nodes, flows, strict=True):
            times.append(max(times[parent] for parent in self.parents[node]) + flow)
        return times

    def coordinates(self, times):
        enabled = [
            max(times[p] for p in self.parents[n]) if self.metric == "delay" else 0 for n in self.nodes
        ]
        return [times[n] - enabled[n - 1] for n in self.nodes if self.sequence[n - 1].label is not None]

    def distance(self, times, cases):
        own = self.coordinates(times)
        return min(sum(abs(a - b) for a, b in zip(own, case, strict=True)) for case in cases)

    def is_valid(self, times):
        for order in self.orders:
            fired, ordered = [self.sequence[n - 1] for n in order], [0, *(times[n] for n in order)]
            events = [Event(t.label, time) for t, time in zip(fired, ordered[1:], strict=True) if t.label]
            if reference.is_valid(self.net, fired, ordered) and keeps_deadlines(self.net, events):
                return True
        return False


def keeps_deadlines(net, events):
    return all(
        deadline.interval.admits(events[stop].time - events[start].time)
        for deadline in net.deadlines
        for start, stop, *_ in reference.pairs_of(deadline, Trace("", tuple(events)))
    )


def grid(random, sequence, longest):
    """All flows in halves, or a sample of them that favours the ends of the intervals."""
    axes = []
    for transition in sequence:
        lower, upper, *_ = transition.interval
        steps = int(2 * ((max(longest[transition], lower) if upper is None else upper) - lower))
        axes.append([lower + Fraction(step, 2) for step in range(steps + 1)])
    if prod(map(len, axes)) <= MOST_TIMINGS:
        return product(*axes)
    return (
        [random.choice([axis[0], axis[-1], random.choice(axis)]) for axis in axes]
        for _ in range(MOST_TIMINGS)
    )


@pytest.mark.parametrize("metric", ["stamp", "delay"])
@pytest.mark.parametrize("shape", SHAPES)
@seeded(12)
def test_no_valid_timing_lies_further_than_the_bound_or_the_optimum(shape, metric, random):
    extras = random.random() < 0.4
    net, sequence = random_net(random, getattr(generators, shape), 0.15, open_bounds=extras, tests=extras)
    if random.random() < 0.4:
        net = with_deadlines(random, net)
        net = replace(net, deadlines=[replace(each, optional=True) for each in net.deadlines])
    if not (cases := aligned_cases(random, net, sequence)):
        return
    runs = AlignedRuns.of(net, cases)
    processes = group_by_process(runs, lambda: None)
    longest = Counter()
    for _, alignment in cases:
        for move in (move for move in alignment.moves if move.transition):
            enabled = (
                alignment.origin if move.enabled_by is None else alignment.moves[move.enabled_by].aligned
            )
            longest[move.transition] = max(longest[move.transition], move.aligned - enabled)
    for windows, _, ticks in processes.groups[:2]:
        naive = Naive(net, [net.transitions[number] for number in windows.process.sequence], metric)
        seen = [naive.coordinates([Fraction(tick, runs.scale) for tick in case]) for case in ticks.T.tolist()]
        timings = (naive.times(flows) for flows in grid(random, naive.sequence, longest))
        furthest = max((naive.distance(times, seen) for times in timings if naive.is_valid(times)), default=0)

        search = AntiAlignmentSearch(Timings(windows, ticks, processes.longest_flow, metric, False))
        search.begin()
        for _ in range(MOST_TURNS):
            assert search.upper_bound / runs.scale >= furthest - Fraction(1, 10**6)
            if not search.can_advance:
                break
            search.advance(lambda: False)
        assert search.is_optimal or net.deadlines
        if search.best:
            fired, times = [t for t, _ in search.best.run], [0, *(time for _, time in search.best.run)]
            assert reference.is_valid(net, fired, times)
            assert keeps_deadlines(net, [Event(t.label, time) for t, time in search.best.run if t.label])
            order = next(o for o in naive.orders if [naive.sequence[n - 1] for n in o] == fired)
            by_node = [0, *(time for _, time in sorted(zip(order, times[1:], strict=True)))]
            assert naive.distance(by_node, seen) == search.distance / runs.scale


def allowed_after(net, labels, most_silent=5):
    """The labels that can come next, by trying every firing sequence."""
    found, stack = set(), [(Counter(dict(net.initial)), 0, 0)]
    while stack:
        marking, done, silent = stack.pop()
        for transition in (t for t in net.transitions if reference.enabled(t, marking)):
            after = reference.fire(transition, marking)[1]
            if transition.label is None and silent < most_silent:
                stack.append((after, done, silent + 1))
            elif transition.label is not None and done == len(labels):
                found.add(transition.label)
            elif transition.label is not None and transition.label == labels[done]:
                stack.append((after, done + 1, 0))
    return found


@pytest.mark.parametrize("shape", ["tree", "blocks"])
@seeded(25)
def test_precision_counts_every_label_that_silent_steps_and_twins_allow(shape, random):
    net, sequence = random_net(random, getattr(generators, shape), 0.3, twins=random.random() < 0.5)
    if not (cases := aligned_cases(random, net, sequence)):
        return
    runs = [[m.label for m in alignment.moves if m.kind in ("sync", "model")] for _, alignment in cases]
    prefixes = [run[:length] for run in runs for length in range(len(run))]
    taken = sum(len({run[len(p)] for run in runs if run[: len(p)] == p and run != p}) for p in prefixes)
    allowed = sum(len(allowed_after(net, prefix)) for prefix in prefixes)
    found = label_precision(AlignedRuns.of(net, cases), Budget(5).check)
    assert found.precision == (Fraction(taken, allowed) if allowed else 1)
