from fractions import Fraction

import pytest

from tpnlang.model.condition import Condition
from tpnlang.model.deadline import CaseEvents, Deadline, starts_and_stops
from tpnlang.model.net import Interval, Net
from tpnlang.model.trace import Attribute, Event, Trace
from tpnlang.model.trace_verdicts import deadline_verdicts


def verdicts(events, interval=(1, 3), fields=None, **options):
    net = Net("N", (), deadlines=(Deadline("d", interval, "a", "b", **options),))
    trace = Trace("t", tuple(Event(*event) for event in events), **fields or {})
    return [(one.verdict, one.deviates, one.excess) for one in deadline_verdicts(net, trace)]


@pytest.mark.parametrize(
    ("starts", "stops", "labels", "finished", "pairs"),
    [
        ("a", "b", "baaxbba", True, [(1, 4), (6, None)]),
        ("a", "a", "aaa", True, [(0, 1), (1, 2), (2, None)]),
        ("", "b", "bbb", True, [(0, 0)]),
        ("", "b", "abb", True, [(0, 1)]),
        ("a", "", "xaxa", True, [(1, 3)]),
        ("a", "", "xa", True, [(1, 1)]),
        ("", "", "xy", False, [(0, None)]),
        ("", "", "", True, []),
    ],
)
def test_pairs(starts, stops, labels, finished, pairs):
    deadline = Deadline("d", Interval(), tuple(starts), tuple(stops))
    runs = starts_and_stops(deadline, CaseEvents(labels, [True] * len(labels), finished))
    assert [run[:2] for run in runs] == pairs


@pytest.mark.parametrize(
    ("time", "expected"),
    [(3, ("met", False, 0)), (5, ("late", True, 2)), (-1, ("early", True, 2)), (None, ("unknown", False, 0))],
)
def test_a_stopped_clock(time, expected):
    assert verdicts([("a", 0), ("b", time)]) == [expected]


def test_a_clock_that_never_stops_deviates_only_if_it_had_to():
    assert verdicts([("a", None)]) == [("unmet", True, 0)]
    assert verdicts([("a", 0)], optional=True) == verdicts([("a", 0)], (1, None)) == [("unmet", False, 0)]


@pytest.mark.parametrize(
    ("start", "now", "optional", "expected"),
    [
        (0, 4, False, ("overdue", True, 1)),
        (0, 3, False, ("open", False, 0)),
        (0, 4, True, ("open", False, 0)),
        (0, None, False, ("open", False, 0)),
        (None, 4, False, ("unknown", False, 0)),
    ],
)
def test_a_running_case(start, now, optional, expected):
    assert verdicts([("a", start)], fields={"partial": True, "now": now}, optional=optional) == [expected]


def test_a_condition_reads_the_latest_value_that_is_not_empty():
    attributes = (Attribute("p", "Low"), Attribute("p", "High", 2), Attribute("p", "", 4))
    events = [(label, Fraction(2 * n)) for n, label in enumerate("ababab")]
    assert (
        len(verdicts(events, fields={"attributes": attributes}, condition=Condition("p", "=", "High"))) == 2
    )


@pytest.mark.parametrize(
    ("comparison", "values", "holding"),
    [
        ("=", ("2", "x"), ["2.0", "x"]),
        ("!=", ("2",), ["10", "x", None]),
        (">", ("2",), ["10"]),
        ("<=", (2,), ["2.0"]),
    ],
)
def test_comparisons(comparison, values, holding):
    assert list(filter(Condition("n", comparison, values).holds, ["2.0", "10", "x", None])) == holding
