from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from math import inf, nan
from types import SimpleNamespace

import numpy as np
import pytest

from tests import reference
from tests.generators import chain, random_net, random_trace, seeded
from tpnlang import align_sequence
from tpnlang.align.timing.chains_and_trees import stamp_tree
from tpnlang.align.timing.problem import Prices, Problem
from tpnlang.model.alignment import METRICS, AlignOptions


def test_the_example_of_the_contract():
    result = align_sequence([(0, 1), (2, 2), (1, 1)], [3, 4, 5], metric="stamp")
    assert (result.cost, list(result.aligned)) == (4, [1, 3, 4])


@pytest.mark.parametrize("metric", METRICS)
@seeded(40)
def test_against_the_reference(metric, random):
    net, sequence = random_net(random, chain)
    trace = random_trace(random, sequence)
    times = [event.time for event in trace.events]
    intervals = [(t.interval.lower, inf if t.interval.upper is None else t.interval.upper) for t in sequence]
    result = align_sequence(intervals, times, metric)
    assert result.cost == pytest.approx(
        reference.cheapest_timing(net, trace, sequence, [None, *range(len(times))], AlignOptions(metric))
    )
    assert result.cost == sum(map(abs, [*result.stamp, *result.delay]))
    assert reference.is_valid(net, sequence, [0, *result.aligned])


@pytest.mark.parametrize("kind", [float, Decimal, Fraction])
def test_decimals_are_exact(kind):
    intervals = [(kind("0.1"), kind("0.1")), (kind("0.2"), kind("0.2")), (0, inf)]
    assert align_sequence(intervals, [kind("0.1"), kind("0.3"), 7]).cost == 0
    assert float(align_sequence(intervals, [kind("0.1"), kind("0.4"), 7]).cost) == 0.1


@pytest.mark.parametrize("odd", [1 / 3, 1e-320, 1e300])
def test_any_float_that_fits_is_left_alone(odd):
    assert align_sequence([(0, inf), (0.5, inf)], [odd, 2e300], "stamp")[:2] == (0, [odd, 2e300])


@seeded(10)
def test_a_long_chain_costs_what_the_tree_engine_says(random):
    """Only past a few hundred events are the heaps trimmed."""
    windows = [(low := random.randint(0, 5), random.choice([low, low + 3] * 50 + [None])) for _ in range(700)]
    times = list(accumulate(random.randint(0, random.choice([6, 8, 10])) for _ in windows))
    lower, upper = zip((0, None), *windows, strict=True)
    process = SimpleNamespace(parents=[(), *((n,) for n in range(len(times)))])
    theirs = stamp_tree(Problem(process, 1, 1, Prices(1, None), [0, *times], lower, upper, []), [0, *times])
    ours = align_sequence([(low, inf if high is None else high) for low, high in windows], times, "stamp")
    assert ours.aligned == theirs[1:]


def test_arrays_and_nothing():
    result = align_sequence(np.array([[0, 1], [2, 2]]), np.array([3, 4]), "stamp")
    assert (result.cost, result.aligned) == (3, [1, 3])
    assert align_sequence([], [], "mixed")[:2] == (0, [])


@pytest.mark.parametrize(
    ("intervals", "times", "metric", "complaint"),
    [
        ([(0, 1)], [1, 2], "delay", "1 intervals for 2 times"),
        ([(0, 1), (2, 1)], [1, 2], "stamp", "index 1"),
        ([(-1, 1)], [1], "delay", "index 0"),
        ([(0, 1)], [nan], "delay", "nan is no time"),
        ([(inf, inf)], [1], "delay", "inf is no time"),
        ([(0, 1)], [1], "nearest", "stamp, delay or mixed"),
    ],
)
def test_bad_input(intervals, times, metric, complaint):
    with pytest.raises(ValueError, match=complaint):
        align_sequence(intervals, times, metric)
