"""Values built in Python are accepted in their natural spellings, or refused in plain words."""

import math
import pickle
from fractions import Fraction

import pytest

from tpnlang import Event, Interval, Net, Trace, Transition, align_trace
from tpnlang.model.calendar import Calendar
from tpnlang.model.condition import Condition
from tpnlang.model.deadline import Deadline


def test_floats_lists_and_dictionaries_are_taken():
    net = Net("N", [Transition("a", "a", Interval(0.1, 1.5), {"p": 1})], [("p", 1)], resolution=0.5)
    assert net.transitions[0].interval == (Fraction(1, 10), Fraction(3, 2), False, False)
    assert align_trace(net, Trace("t", [Event("a", 1.7)], 0.0)).time_cost == Fraction(1, 5)
    assert Interval(0, math.inf, False, True) == Interval()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Net("N", (), semantics="Strong"), "strong or weak, not 'Strong'"),
        (lambda: Net("N", (), clock="office"), "elapsed or wall"),
        (lambda: Net("N", (), unit="hours"), "in seconds, is a finite number"),
        (lambda: Net("N", (), unit=0), "more than 0"),
        (lambda: Net("N", (), initial=["p"]), "an arc is a place"),
        (lambda: Net("N", (), priorities=[("a", "b")]), "no transition"),
        (lambda: Net("N", [Transition("a", "a")] * 2), "same name"),
        (lambda: Net("N", [Transition("a", "a", Interval(2, 1))]), "is empty"),
        (lambda: Deadline("d", (-1, 1)), "negative"),
        (lambda: Interval(math.nan), "finite number"),
        (lambda: Trace("t", [Event("a", "noon")]), "finite number"),
        (lambda: Condition("n", "<", ("x",)), "one number"),
        (lambda: Calendar("c", ()), "never open"),
        (lambda: Calendar("c", [(0, 60, 120)], "Rome"), "not a time zone"),
    ],
)
def test_nonsense_is_refused(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_a_trace_unpacks_into_seven_and_its_other_fields_count():
    trace = Trace("t", (), partial=True, now=Fraction(3))
    assert len(trace) == 7
    assert trace != Trace(*trace) == tuple(trace)
    assert pickle.loads(pickle.dumps(trace)) == trace == trace._replace(name="t")


def test_a_net_of_deadlines_alone_takes_any_activities_one_after_another():
    net = Net("N", (), deadlines=(Deadline("d", (0, 9), "a", "b"),)).for_activities("xa")
    moves = align_trace(net, Trace("t", [("x", 1), ("a", 2), ("b", 2)])).moves
    assert [(move.kind, move.predecessors) for move in moves] == [
        ("sync", ()),
        ("sync", (0,)),
        ("sync", (1,)),
    ]
