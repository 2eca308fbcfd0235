"""Clean runs cost nothing, and disturbed ones no more than the noise put in."""

from contextlib import suppress
from random import Random

import pytest

from tests.align.nets import LOOPS
from tests.generators import anything, blocks, machines, net_of, random_net, seeded
from tpnlang.align.trace import align_trace
from tpnlang.model.alignment import METRICS, AlignOptions
from tpnlang.model.trace import Event
from tpnlang.simulation.noise import Noise, simulate
from tpnlang.simulation.walk import NoRun, Walker


@pytest.mark.parametrize("shape", [blocks, machines, anything])
@seeded(40)
def test_clean_runs_conform(shape, random):
    net, _ = random_net(
        random, shape, twins=True, open_bounds=True, tests=shape is not blocks, silent=0.2 * (shape is blocks)
    )
    with suppress(NoRun):
        trace = simulate(Walker(net, 4), Noise(), random, "t").trace
        assert align_trace(net, trace, AlignOptions(random.choice(METRICS))).conforms


@pytest.mark.parametrize("name", LOOPS)
@pytest.mark.parametrize(
    ("metric", "noise"),
    [("stamp", Noise(stamp=0.3)), ("delay", Noise(delay=0.3)), ("mixed", Noise(0.2, 0.2))],
)
@seeded(6)
def test_time_noise_bounds_the_cost(name, metric, noise, random):
    trace, stamps, delays, _ = simulate(Walker(LOOPS[name], 16), noise, random, "t")
    alignment = align_trace(LOOPS[name], trace, AlignOptions(metric))
    assert len(trace.events) >= 16
    assert alignment.edits == 0
    assert alignment.time_cost <= stamps + delays


@pytest.mark.parametrize("name", LOOPS)
@seeded(6)
def test_label_noise_bounds_the_edits(name, random):
    simulated = simulate(Walker(LOOPS[name], 8), Noise(label=0.2), random, "t")
    assert align_trace(LOOPS[name], simulated.trace).edits <= simulated.edits


def test_under_weak_semantics_a_token_may_outlast_its_deadline():
    net = net_of(
        "semantics weak\ninitial p, q\nfinal r, q\ntransition a [2, 2]: p -> r\ntransition b [0, 1]: q ->"
    )
    assert simulate(Walker(net), Noise(), Random(0), "t").trace.events == (Event("a", 2),)
