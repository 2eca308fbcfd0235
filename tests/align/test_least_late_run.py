"""The bound on lateness, on traces that each need one of its rules. Here it must equal the optimum."""

from unittest.mock import patch

import pytest

from tests.generators import net_of, trace_of
from tpnlang.align import search
from tpnlang.align.bounds.least_late_run import least_lateness
from tpnlang.align.labels.automaton import edit_table
from tpnlang.align.numbered_trace import observe, variant_of
from tpnlang.align.trace import align_trace
from tpnlang.model.alignment import AlignOptions
from tpnlang.model.numbered_net import number_net

SEQUENCE = "transition s [0, 5]: i -> p\ntransition a [0, 1]: p -> o"
FORK = """
    transition s [0, 0]: i -> m
    silent fork [0, 20]: m -> pa, pb, pc, pd
    transition a [0, 0]: pa -> qa
    transition b [0, 0]: pb -> qb
    transition c [0, 0]: pc -> qc
    transition d [0, 0]: pd -> qd
    silent join: qa, qb, qc, qd -> o
"""
CASES = {
    "the later of two equal events starts the clock": (SEQUENCE, "s@1 s@4 a@7", 2),
    "a later token does not excuse a higher cost": (SEQUENCE.replace("[0, 1]", ""), "s@1 s@9 a@9", 0),
    "the slower of two silent steps waits": (
        "silent fast [0, 1]: i -> p\nsilent slow [0, 5]: i -> p\ntransition a [0, 1]: p -> o",
        "a@9",
        3,
    ),
    "an open bound adds its margin": (
        "resolution 1\n" + SEQUENCE.replace("[0, 1]", "[0, 3)"),
        "s@1 s@4 a@9",
        3,
    ),
    "an event holds back the fork before it": (FORK, "s@0 a@2 b@2 c@2 d@9", 7),
    "one early event pays for several late ones": (FORK, "s@0 a@2 b@9 c@9 d@9", 7),
    "a later hard time is worth a cost": (FORK, "s@0 s@1 a@2 b@30 c@30 d@30", 47),
}


@pytest.mark.parametrize("name", CASES)
def test_the_bound_is_the_optimum(name):
    body, events, cost = CASES[name]
    net, trace = net_of(f"semantics weak\ninitial i\nfinal o\n{body}"), trace_of(events)
    with patch.object(search, "least_lateness", return_value=None):
        assert align_trace(net, trace).time_cost == cost
    structure = number_net(net)
    table = edit_table(structure, variant_of(structure, trace))
    assert (
        least_lateness(table, *observe(structure, trace), 1000, lambda: None).bound
        == cost * observe(structure, trace).scale
    )


@pytest.mark.parametrize("events", ["s@1 a@3.5", "a@6.5"], ids=["its own", "that of a missing event"])
def test_a_stamp_inside_a_margin_is_not_charged(events):
    body = SEQUENCE.replace("[0, 1]", "[0, 3)").replace("[0, 5]", "[0, 4)")
    net, trace = net_of(f"resolution 1\ninitial i\nfinal o\n{body}"), trace_of(events)
    assert align_trace(net, trace).time_cost == 0
    structure = number_net(net)
    table = edit_table(structure, variant_of(structure, trace))
    assert least_lateness(table, *observe(structure, trace), 1000, lambda: None) is None


SIBLINGS = "transition s: i -> p, q\ntransition a [0, 1]: p -> r\ntransition b [0, 1]: {} -> t\n"
SIBLINGS += "transition x: q -> u\nsilent join: r, t -> o"


@pytest.mark.parametrize(
    ("source", "events", "cost"),
    [("q", "s@0 a@5 b@7", 6), ("u", "s@0 x@1 a@5 b@7", 9)],
    ids=["one later stamp mends two siblings", "separate anchors add up"],
)
def test_the_bound_where_stamps_move(source, events, cost):
    net, trace = net_of(f"semantics weak\ninitial i\nfinal o\n{SIBLINGS.format(source)}"), trace_of(events)
    with patch.object(search, "least_lateness", return_value=None):
        assert align_trace(net, trace, AlignOptions("mixed")).time_cost == cost
    structure = number_net(net)
    table = edit_table(structure, variant_of(structure, trace))
    assert least_lateness(table, *observe(structure, trace), 1000, lambda: None, True).bound == cost
