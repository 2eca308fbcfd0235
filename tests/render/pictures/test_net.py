"""What a net's picture adds to the bare net: deadlines, frequencies and the state of a run."""

from dataclasses import replace
from fractions import Fraction
from xml.etree import ElementTree

from tests.render.pictures.drawing import HOSTILE, LATE, NET, step, texts, trace_of, with_class
from tpnlang.align.trace import align_trace
from tpnlang.model.calendar import Calendar, Shift
from tpnlang.model.condition import Condition
from tpnlang.model.deadline import Deadline
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.render.pictures.net import net_svg
from tpnlang.render.pictures.net_overlays import EnabledTransition, state_after, usage_of
from tpnlang.report.count_cases import tally_traces


def picture(net, **options):
    return ElementTree.fromstring(net_svg(net, standalone=False, **options))


def part(root, name):
    return root.find(f".//g[@data-transition='{name}']")


def used(net, *traces):
    tally = tally_traces(net, [(trace, align_trace(net, trace)) for trace in traces])
    return picture(net, usage=usage_of(net, [tally]))


def test_a_net_of_deadlines_alone_shows_them_and_its_calendar():
    urgent = Condition("priority", "=", ("High", HOSTILE))
    deadlines = (
        Deadline("reply", Interval(0, 1), ("Open",), ("Answer", "Close"), True, urgent),
        Deadline("whole", Interval(0, 40)),
    )
    office = Calendar("office", tuple(Shift(day, 540, 1020) for day in range(5)), "Europe/Rome")
    root = picture(Net("desk", (), unit=3600, deadlines=deadlines, calendar=office))
    reply, whole = (texts(root.find(f"g[@data-deadline='{name}']")) for name in ("reply", "whole"))
    assert " ".join(reply[1:-3]).startswith("optional, when priority = High or <")
    assert reply[-3:] == ["Open", "[0, 1 h]", "Answer or Close"]
    assert whole == ["whole", "first event", "[0, 40 h]", "last event"]
    assert "Working time (office): mon-fri 09:00-17:00, Europe/Rome" in texts(root)


def test_shares_are_of_all_the_events_of_an_activity():
    twice, stray = trace_of(("A", 2), ("B", 5), ("B", 5)), trace_of(("A", 2), ("X", 3))
    root = used(NET, LATE, twice, stray, trace_of(("A", 2), ("B", 5)))
    assert texts(part(root, "a")) == ["A", "[1 h, 4 h]", "4×"]
    assert texts(part(root, "b"))[2:] == ["4×", "25.0 % late", "1 missing", "1 unexpected"]
    assert texts(part(root, "skip")) == ["4×"]
    assert with_class(root, "heat-3") == [part(root, "b")]
    assert texts(root)[-1] == "Also unexpected: X 1×"


def test_a_repeated_label_has_counts_and_an_unused_path_fades():
    net = replace(NET, transitions=(*NET.transitions, step("other", "B", "p", "s")), semantics="weak")
    root = used(net, LATE)
    assert texts(part(root, "b"))[-1] == "1 late"
    assert "unused" in part(root, "other").get("class")
    widths = [arc.get("class") for arc in with_class(root, "arc")]
    assert widths == ["arc flow-4"] * 6 + ["arc unused"] * 2


FORK = Net(
    "fork",
    (
        Transition("a", "A", Interval(), (("p", 1),), (("q", 1), ("r", 1))),
        step("b", "B", "q", "s", 0, 2),
        step("c", "C", "r", "t", 3, 9),
    ),
    (("p", 1),),
    unit=Fraction(3600),
)


def test_a_state_has_the_marking_the_clocks_and_the_path():
    alignment = align_trace(FORK, trace_of(("A", 1), ("B", 4), ("C", 6)))
    assert state_after(FORK, alignment, 0).tokens == {"p": 1}
    assert state_after(FORK, alignment, 1).enabled == {
        "b": EnabledTransition(0, 0, 2),
        "c": EnabledTransition(0, 3, 2),
    }
    assert state_after(replace(FORK, semantics="weak"), alignment, 1).enabled["c"] == EnabledTransition(
        0, 3, 9
    )
    assert state_after(FORK, alignment, 1, now=Fraction(4)).enabled["b"] == EnabledTransition(3, 0, -1)
    state = state_after(FORK, alignment, 2)
    assert (state.tokens, state.taken) == ({"r": 1, "s": 1}, {"a": "fits", "b": "late"})
    root = picture(FORK, state=state)
    assert texts(part(root, "c"))[2:] == ["clock 2 h", "in 1 h to 7 h"]
    assert with_class(root, "late") == [part(root, "b")]
    assert [g.get("data-place") for g in with_class(root, "place") if with_class(g, "token")] == ["r", "s"]


def test_nothing_moves_between_states():
    def geometry(root):
        boxes = sorted((box.get("x"), box.get("y")) for box in with_class(root, "box"))
        return root.get("viewBox"), boxes, [arc.get("d") for arc in with_class(root, "arc")]

    alignment = align_trace(NET, LATE)
    for events in range(3):
        assert geometry(picture(NET, state=state_after(NET, alignment, events))) == geometry(picture(NET))


def test_a_loop_stands_beside_its_body_and_a_self_loop_is_one_line():
    steps = (step("a", "A", "p", "q"), step("again", "Again", "q", "p"), step("b", "B", "q", "q"))
    root = picture(Net("n", steps, (("p", 1),)))
    assert len({with_class(part(root, name), "box")[0].get("y") for name in ("a", "again")}) == 1
    assert len(with_class(root, "arc")) == 5
