"""Each finding: its line, its words, and the run that its quick fix inserts."""

import pickle
from dataclasses import replace
from fractions import Fraction

import pytest

import tpnlang
from tests.shared import SHARED, needs_shared
from tpnlang import Interval
from tpnlang.analysis.analyze import analyze
from tpnlang.analysis.limits import Limits
from tpnlang.model.deadline import Deadline
from tpnlang.report.analysis_report import NetReport


def net_text(*lines):
    return "net N {\n" + "".join(f"  {line}\n" for line in lines) + "}"


def report_on(*lines, before=""):
    program = tpnlang.load_text(before + net_text(*lines))
    return NetReport(program, program.nets["N"], analyze(program.nets["N"].net))


def inserted(report, fix):
    """The trace that the fix inserts, checked."""
    checked = tpnlang.check_text(tpnlang.apply_edits(report.program.texts[report.program.file], fix.edits))
    assert not checked.errors and "unset-attribute" not in [d.code.name for d in checked.diagnostics]
    return checked.traces[-1]


def events(result):
    return [(event.label, event.time) for event in result.trace.events]


def test_only_part_of_a_class_is_stuck():
    """After `a`, `quit` comes before `finish` can exactly if `a` was later than 1."""
    report = report_on(
        "initial i, timer",
        "final o",
        "transition a [0, 2]: i -> p",
        "transition finish [2, 2]: p -> q",
        "transition join [0, 0]: q, timer -> o",
        "transition quit [3, 3]: timer -> lost",
        "transition spin [1, 1]: lost -> lost",
    )
    (warning,) = report.warnings
    assert (warning.code.name, warning.span.line) == ("cannot-finish", 4)
    result = inserted(report, warning.fixes[0])
    assert events(result) == [("a", 2)] and result.conforms
    assert report.headline == "may not finish · 2 to 3"


def test_lateness_is_no_fault_of_a_weak_net():
    lines = ("initial a, b", "final x, y", "transition s [0, 1]: a -> x", "transition t [5, 6]: b -> y")
    report = report_on("semantics weak", *lines)
    assert (report.warnings, report.headline) == ((), "always finishes · 5 to 6")


def test_a_weak_net_is_stuck_where_it_has_to_be_late():
    lines = ("transition s [0, 1]: a -> x", "transition t [5, 6]: b, ?a -> y")
    report = report_on("semantics weak", "initial a, b", "final x, y", *lines)
    assert report.headline == "never finishes" and report.warnings


def test_tokens_left_are_blamed_on_the_choice_and_have_one_warning():
    lines = (
        "initial i",
        "final o",
        "transition good: i -> o",
        "silent bad (0, 1): i -> p",
        "transition t: p -> o, x",
    )
    report = report_on(*lines)
    (warning,) = report.warnings
    assert (warning.code.name, warning.span.line) == ("tokens-left", 5)
    assert "# silent bad @ 0.5" in warning.hints[-1] and inserted(report, warning.fixes[0]).conforms
    checked = tpnlang.check_text(net_text(*lines)).diagnostics
    assert [(d.code.name, d.severity) for d in checked] == [
        ("never-emptied", "note"),
        ("tokens-left", "warning"),
    ]


def test_a_misspelt_place_keeps_its_fix_beside_the_deadlock():
    text = net_text("initial i", "final o", "transition t: i -> packed", "transition u: pakced -> o")
    warnings = {d.code.name: d for d in tpnlang.check_text(text).diagnostics if d.severity == "warning"}
    assert {"deadlock", "dead-transition"} < warnings.keys() and warnings["never-filled"].fixes


@pytest.mark.parametrize(("serve", "is_unbounded"), [("[2, 3]", True), ("[0, 2]", True), ("[0, 1]", False)])
def test_a_queue_is_unbounded_only_if_its_server_can_be_too_slow(serve, is_unbounded):
    report = report_on("initial on", "transition make [1, 1]: on -> on, q", f"transition serve {serve}: q ->")
    assert [warning.code.name for warning in report.warnings] == ["unbounded-place"] * is_unbounded
    assert report.analysis.complete != is_unbounded
    assert all(inserted(report, warning.fixes[0]).conforms for warning in report.warnings)


@pytest.mark.parametrize(
    "lines",
    [
        ("transition make [1, 1]: on, !40*q -> on, q",),
        ("transition make [1, 1]: on -> on, q", "transition flush [0, 0]: 40*q ->"),
        (
            "transition make [1, 1]: on -> on, q",
            "transition stop [39.5, 40]: off -> gone",
            "transition t [0, 0]: on, gone ->",
        ),
    ],
)
def test_growth_that_ends_is_not_taken_for_unbounded(lines):
    found = report_on("initial on, off", *lines).analysis
    assert (found.complete, found.bound, found.faults) == (True, 40, ())


def test_a_transition_that_timing_kills_names_what_follows():
    report = report_on(
        "initial a, b",
        "transition slow [3, 4]: a -> c",
        "transition quit [0, 2]: b ->",
        "transition meet: b, c -> d",
        "transition next: d ->",
    )
    (warning,) = report.warnings
    assert warning.message == "`meet` can never fire: no valid timed run has tokens in `b` and `c` at once"
    assert warning.hints == ("so no run reaches `next` either",)
    assert [report.transition_times(name) for name in ("slow", "meet")] == [
        "fires 3 to 4 after the start",
        "never fires",
    ]


@pytest.mark.parametrize(
    ("deadline", "hint", "run"),
    [
        ("[0, 11]: a -> b, c", "1 to 11 · always met", None),
        ("[0, 5]: a -> b, c when n > 3", "1 to 11 · may be missed", [("a", 0), ("c", 10)]),
        ("[4, 5]: a -> b, c", "1 to 11 · never met", [("a", 0), ("c", 10)]),
        ("[0, 5]: a -> b", "1 to 2 · may be missed, by a run that never stops it", [("a", 0), ("c", 10)]),
        ("[0, 5]: b -> a", "no run stops it · never met", [("a", 0), ("b", 1)]),
    ],
)
def test_what_a_net_does_for_a_deadline(deadline, hint, run):
    steps = ("transition a: i -> p", "transition b [1, 2]: p -> o", "transition c [10, 11]: p -> o")
    report = report_on("semantics weak", "initial i", "final o", *steps, f"deadline d {deadline}")
    assert report.deadline_hint("d") == hint
    assert [warning.code.name for warning in report.warnings] == ["impossible-deadline"] * (
        "never met" in hint
    )
    fix = report.missing_run("d")
    assert (fix and events(inserted(report, fix))) == run


def test_working_time_and_rational_bounds():
    report = report_on(
        "unit hours",
        "clock office",
        "initial i",
        "final o",
        "transition a [20min, 1d]: i -> o",
        before='calendar office {\n  zone "UTC"\n  open mon-fri 09:00-17:00\n}\n',
    )
    assert report.analysis.duration == Interval(Fraction(1, 3), 8)
    assert report.headline == "always finishes · 20 min to 8 h of working time"
    result = inserted(report, report.longest_run)
    assert result.conforms and events(result) == [("a", 8)]


def test_a_net_of_deadlines_alone():
    report = report_on("deadline d [0, 1]: a -> b")
    assert (report.warnings, report.deadline_hint("d")) == ((), "any time · may be missed")


def test_an_analysis_travels_between_processes_and_can_be_cancelled():
    found = report_on("initial i", "final o", "transition a [1, 2]: i -> p").analysis
    assert pickle.loads(pickle.dumps(found)) == found and found.faults
    with pytest.raises(tpnlang.Cancelled):
        tpnlang.analyze_net(found.net, cancelled=lambda: True)


@needs_shared
def test_a_weak_mined_net_with_bounds_and_deadlines_is_analysed_in_full():
    (mined,) = tpnlang.load_file(SHARED / "models/sepsis.pnml").nets.values()
    steps = [
        t._replace(interval=Interval(0, 60 * (n + 1) if t.label else 0))
        for n, t in enumerate(mined.net.transitions)
    ]
    deadline = Deadline("d", Interval(0, 60), "ER Sepsis Triage", "IV Antibiotics")
    net = replace(mined.net, semantics="weak", transitions=tuple(steps), deadlines=(deadline,))
    found = analyze(net, Limits(float("inf"), work=500_000))
    assert found.complete and found.always_finishes and found.firing_times
    assert found.deadlines["d"].readings == next(t.interval for t in steps if t.label == "IV Antibiotics")
