"""A net is called safe only if it is."""

from collections import Counter

import pytest

from tests import reference
from tests.align.nets import wide
from tests.generators import anything, blocks, machines, random_net, seeded, tree
from tpnlang.analysis.structural import safety
from tpnlang.model.numbered_net import NumberedNet


def is_safe(net):
    markings = [Counter(dict(net.initial))]
    for marking in markings:
        if not reference.is_safe([marking]):
            return False
        following = (reference.fire(t, marking)[1] for t in net.transitions if reference.enabled(t, marking))
        markings += [after for after in following if after not in markings]
    return True


@pytest.mark.parametrize("shape", [anything, blocks, machines, tree])
@seeded(150)
def test_each_proof_is_sound_and_together_they_decide_small_nets(shape, random):
    net, _ = random_net(random, shape)
    structure, safe = NumberedNet(net), is_safe(net)
    assert safety.is_known_safe(structure) == safe
    if all(
        weight == 1 for arcs in (net.initial, *structure.inputs, *structure.outputs) for _, weight in arcs
    ):
        assert safe or not (safety._is_safe_by_shares(structure) or safety._is_safe_by_concurrency(structure))


def test_a_block_structured_net_needs_no_pairs_of_places():
    assert safety._is_safe_by_shares(NumberedNet(wide(500)))
