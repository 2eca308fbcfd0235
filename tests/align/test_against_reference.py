"""Every engine and feature, held against the naive reference."""

from dataclasses import replace
from fractions import Fraction

import pytest

from tests import reference
from tests.generators import (
    anything,
    blocks,
    chain,
    machines,
    random_net,
    random_trace,
    seeded,
    tree,
    with_deadlines,
)
from tpnlang.align.trace import align_trace
from tpnlang.model.alignment import METRICS, AlignOptions, NoAlignment
from tpnlang.model.trace import Event

PRICES = [Fraction(1, 2), Fraction(1), Fraction(2), Fraction(3)]
FEATURES = {
    "chain": (chain, {}, {}),
    "chain, unobserved": (chain, {"silent": 0.25}, {"unknown": 0.2, "free_origin": True}),
    "tree": (tree, {}, {}),
    "tree, unobserved": (tree, {"silent": 0.3}, {"unknown": 0.1, "free_origin": True}),
    "joins": (blocks, {}, {}),
    "silent steps": (blocks, {"silent": 0.4}, {}),
    "unknown stamps": (blocks, {}, {"unknown": 0.3, "free_origin": True}),
    "repeated labels": (blocks, {"twins": True, "silent": 0.1}, {}),
    "edits": (blocks, {"silent": 0.1}, {"edits": 0.15}),
    "ties": (blocks, {"silent": 0.2}, {"ties": True, "edits": 0.05}),
    "open bounds": (blocks, {"open_bounds": True, "silent": 0.2}, {}),
    "partial": (blocks, {"silent": 0.4}, {"partial": True}),
    "confusion": (machines, {}, {}),
    "confusion, unobserved": (
        machines,
        {"silent": 0.3, "open_bounds": True},
        {"unknown": 0.1, "edits": 0.05},
    ),
    "unsafe": (anything, {"silent": 0.1}, {}),
    "unsafe, unobserved": (anything, {"silent": 0.3, "tests": True}, {"edits": 0.1}),
    "tests and priorities": (machines, {"tests": True, "open_bounds": True, "silent": 0.1}, {}),
}


def random_case(random, feature, deadlines=False):
    shape, of_net, of_trace = FEATURES[feature]
    net, sequence = random_net(random, shape, **of_net)
    net = with_deadlines(random, net, "open_bounds" in of_net) if deadlines else net
    return net, random_trace(random, sequence, **of_trace)


def random_options(random, **fields):
    prices = random.choices(PRICES, k=2) if random.random() < 0.5 else (1, 1)
    return AlignOptions(random.choice(METRICS), stamp_price=prices[0], delay_price=prices[1], **fields)


def has_unobserved_cycle(net):
    """Only these can outlast the budget on nets so small."""
    steps = [t for t in net.transitions if t.label is None]
    while lone := [
        t for t in steps if not any(dict(t.inputs).keys() & dict(u.outputs) for u in steps) and t.inputs
    ]:
        steps.remove(lone[0])
    return bool(steps)


def compare(net, trace, options):
    """Ours is sound, so it cannot beat the optimum; and the reference finds nothing better."""
    options = replace(options, budget=0.2 if has_unobserved_cycle(net) else 100)
    try:
        ours = align_trace(net, trace, options)
    except NoAlignment as failure:
        assert failure.reason in ("conflict", "unreachable") or has_unobserved_cycle(net)
        assert (
            failure.reason == "budget"
            or reference.best(net, trace._replace(events=()), options, most_edits=4) is None
        )
        return
    reference.assert_sound(net, trace, options, ours)
    assert ours.optimal or has_unobserved_cycle(net)
    most_edits = ours.edits if options.edit_cost is None else int(ours.cost / options.edit_cost)
    if (theirs := reference.best(net, trace, options, min(most_edits, 3))) is None:
        assert ours.edits > 3 or sum(move.kind in ("model", "silent") for move in ours.moves) > 4
        return
    edits, time_cost = theirs
    assert ours.lower_bound <= time_cost + edits * (options.edit_cost or 1) + 1e-6
    if ours.optimal and options.edit_cost is None:
        assert ours.edits == edits


@pytest.mark.parametrize("feature", FEATURES)
@seeded(25)
def test_no_run_is_cheaper(feature, random):
    compare(*random_case(random, feature), random_options(random))


@pytest.mark.parametrize("feature", FEATURES)
@seeded(12)
def test_no_run_that_keeps_the_deadlines_is_cheaper(feature, random):
    compare(*random_case(random, feature, deadlines=True), random_options(random))


@pytest.mark.parametrize("deadlines", [False, True])
@pytest.mark.parametrize("feature", ["chain", "repeated labels", "edits", "confusion"])
@seeded(8)
def test_the_weighted_sum_is_least(feature, deadlines, random):
    compare(
        *random_case(random, feature, deadlines), random_options(random, edit_cost=random.choice([2, 3, 5]))
    )


@pytest.mark.parametrize("feature", ["chain", "tree", "joins", "unknown stamps", "edits", "confusion"])
@seeded(25)
def test_mixed_is_never_dearer_and_alignments_are_aligned(feature, random):
    net, trace = random_case(random, feature)
    try:
        results = {metric: align_trace(net, trace, AlignOptions(metric)) for metric in METRICS}
    except NoAlignment:
        return
    assert results["mixed"].cost <= min(results["stamp"].cost, results["delay"].cost)
    for metric, result in results.items():
        events = tuple(
            Event(move.label, move.aligned) for move in result.moves if move.kind in ("sync", "model")
        )
        assert align_trace(net, trace._replace(events=events), AlignOptions(metric)).cost == 0
