"""What an alignment says about each of its moves."""

from fractions import Fraction

import pytest

from tests.align.nets import RACE
from tests.generators import net_of, trace_of
from tpnlang.align.trace import align_trace, next_steps
from tpnlang.model.alignment import METRICS, AlignOptions

STEPS = net_of("""
    initial i
    final o
    transition a [0, 2]: i -> p
    transition b [1, 9]: p -> q
    transition cancel [0, 4]: p -> o
    silent pause [0, 1]: q -> r
    transition c [1, 2]: r -> o
""")


def causes(net, events, metric="delay"):
    moves = align_trace(net, trace_of(events), AlignOptions(metric)).moves
    return [(m.label, m.correction, m.cause.kind, m.cause.transition.name) for m in moves if m.cause]


def test_under_delay_only_the_cause_is_flagged():
    assert causes(STEPS, "a@5 b@6 c@8") == [("a", -3, "own", "a")]


def test_under_stamp_what_is_dragged_along_names_the_culprit():
    assert causes(STEPS, "a@7 b@8 c@11", "stamp") == [
        ("a", -5, "own", "a"),
        ("b", -2, "neighbour", "a"),
        ("c", -2, "neighbour", "a"),
    ]


@pytest.mark.parametrize("metric", METRICS)
def test_a_rival_is_named(metric):
    assert causes(STEPS, "a@2 b@7 c@8", metric) == [("b", -1, "rival", "cancel")]


@pytest.mark.parametrize("metric", METRICS)
def test_a_rival_on_other_inputs_is_named(metric):
    assert causes(RACE, "send@3 reply@7 accept@9", metric) == [("accept", -1, "rival", "time_out")]


def test_a_priority_is_named_and_the_order_is_fixed():
    net = net_of("""
        resolution 0.5
        initial p
        transition low: p -> o
        transition high [2, 9]: p -> o
        priority high > low
    """)
    assert causes(net, "low@3") == [("low", Fraction(-3, 2), "priority", "high")]
    assert align_trace(net, trace_of("low@1")).fixed_order


def test_two_tokens_hold_the_order_fixed():
    net = net_of("initial 2*p, r\ntransition a: p -> q\ntransition b [0, 9]: r -> q")
    assert [cause[2] for cause in causes(net, "a@5 b@3", "stamp")] == ["order"]


def test_a_missing_event_has_the_window_that_its_neighbours_leave():
    (missing,) = (move for move in align_trace(STEPS, trace_of("a@1 c@6")).moves if move.kind == "model")
    assert (missing.label, missing.window.earliest, missing.window.latest) == ("b", 3, 5)


def test_a_missing_first_event_may_be_any_time_before():
    missing = align_trace(
        net_of("initial i\nfinal o\ntransition a: i -> p\ntransition b [1, inf): p -> o"),
        trace_of("b@6", start=None),
    ).moves[0]
    assert (missing.window.open_start, missing.window.latest) == (True, 5)


def test_an_unexpected_event_lists_what_was_possible():
    moves = align_trace(STEPS, trace_of("a@1 x@1 b@2 y@2 c@4")).moves
    assert [(move.label, move.expected) for move in moves if move.kind == "log"] == [
        ("x", ("b", "cancel")),
        ("y", ("c",)),
    ]


def test_next_steps_look_past_silent_ones():
    def offered(events):
        return [(t.name, window.earliest, window.latest) for t, window in next_steps(STEPS, trace_of(events))]

    assert offered("a@1") == [("b", 2, 5), ("cancel", 1, 5)]
    assert offered("a@5 b@6") == [("c", 7, 9)]


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(
    ("events", "cost"), [("a@0 b@9", "0.5"), ("a@0.1 b@1", "0"), ("a@? b@0.2", "0"), ("a@0.1 b@0.1", "0.5")]
)
def test_the_resolution_only_says_where_a_correction_lands(metric, events, cost):
    net = net_of(
        "resolution 0.5\ninitial i\nfinal o\ntransition a (0, 8]: i -> p\ntransition b (0, inf): p -> o"
    )
    assert align_trace(net, trace_of(events), AlignOptions(metric)).cost == Fraction(cost)


def test_a_partial_trace_may_take_silent_steps_to_lift_an_upper_bound():
    net = net_of(
        "initial p, q\nfinal x, y\nsilent s [0, 1]: p -> x\ntransition a: q -> r\ntransition b: r -> y"
    )
    alignment = align_trace(net, trace_of("a@5", partial=True))
    assert (alignment.conforms, [move.kind for move in alignment.moves]) == (True, ["silent", "sync"])


def test_huge_and_tiny_times_stay_exact():
    net = net_of("""
        initial i
        final o
        transition a: i -> p, q
        transition b [0, 0.1]: p -> r
        transition c [0, 0]: q, r -> o
    """)
    big = 10**30
    alignment = align_trace(net, trace_of(f"a@{big} b@{big}.100000000001 c@{big}.1"), AlignOptions("stamp"))
    assert (alignment.cost, alignment.optimal) == (Fraction(1, 10**12), True)


@pytest.mark.parametrize(
    ("body", "events", "window"),
    [
        (
            """final z
            transition accept [0, 4]: p -> x, y
            transition pack [0, 10]: x -> x2
            transition pay [0, 10]: y -> y2
            transition ship [0, 1]: x2, y2 -> z""",
            "accept@0 pay@8 ship@9",
            (0, 9),
        ),
        (
            """final x, z
            transition a [0, 3]: p -> x, y
            transition b [2, 3]: y -> z
            transition time_out [0, 2]: x -> w""",
            "b@3",
            (1, 1),
        ),
    ],
    ids=["beside a late branch", "before a leftover deadline"],
)
def test_a_missing_event_gets_its_whole_window_and_no_more(body, events, window):
    (missing,) = (
        m for m in align_trace(net_of(f"initial p\n{body}"), trace_of(events)).moves if m.kind == "model"
    )
    assert (missing.window.earliest, missing.window.latest) == window


@pytest.mark.parametrize("metric", METRICS)
def test_one_late_event_does_not_make_the_resolution_fault_another(metric):
    net = net_of("""
        resolution 1
        initial p
        silent s (0, 4]: p -> q
        transition a [0, 0]: q -> r
        transition b [0, 1]: r ->
    """)
    assert causes(net, "a@0.5 b@5", metric) == [("b", Fraction(-7, 2), "own", "b")]


def test_a_read_arc_that_is_never_met_does_not_fix_the_order():
    net = net_of("""
        initial p, r
        transition a: p -> q
        transition b: r -> s
        transition never [0, 1]: r, ?s -> x
    """)
    alignment = align_trace(net, trace_of("a@5 b@3"))
    assert (alignment.conforms, alignment.fixed_order) == (True, False)


def test_a_running_case_keeps_its_events_where_that_costs_no_more():
    assert [t.name for t, _ in next_steps(STEPS, trace_of("b@2"))] == ["c"]
