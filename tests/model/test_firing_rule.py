"""The firing rule, held against the naive one."""

import pytest

from tests import reference
from tests.generators import anything, machines, random_net, seeded
from tpnlang.model.firing_rule import firing_requirements, schedule
from tpnlang.model.numbered_net import number_net


@pytest.mark.parametrize("shape", [anything, machines])
@seeded(150)
def test_replay_accepts_exactly_the_valid_timings(shape, random):
    net, sequence = random_net(random, shape, open_bounds=True, tests=True)
    structure, times = number_net(net), [0]
    for length in range(1, len(sequence) + 1):
        clocks = schedule(structure, [net.transitions.index(t) for t in sequence[:length]])
        valid = []
        for time in range(times[-1] - 1, times[-1] + 8):
            ticks = [each * structure.scale for each in (*times, time)]
            accepted = not any(
                broken for _, _, broken in firing_requirements(structure, clocks, ticks, structure.scale)
            )
            assert accepted == reference.is_valid(net, sequence[:length], [*times, time], partial=True)
            valid += [time] * accepted
        times.append(random.choice(valid or [times[-1]]))
