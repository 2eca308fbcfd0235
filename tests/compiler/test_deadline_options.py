"""The options of a deadline: from text to values and back, and what is said when they are wrong."""

import json
from dataclasses import replace
from fractions import Fraction

import pytest

from tests.compiler.compiling import compile_text, fixed, marked, net_of, spelt, trace_of
from tests.syntax.invariants import check_any_text
from tpnlang.model.condition import Condition
from tpnlang.model.deadline import Deadline
from tpnlang.model.net import Interval, Net
from tpnlang.model.trace_verdicts import deadline_verdicts
from tpnlang.render.net_json import net_json
from tpnlang.syntax.formatter import format_text
from tpnlang.syntax.writer import net_text

OFFICE = 'calendar office {\n  zone "Europe/Rome"\n  open mon-fri 09:00-17:00\n}\n'
HEAD = "deadline d [0, 2d]: a -> b"
BY = "deadline d by due: a -> b"


def block(*options, head=HEAD):
    return net_of(f"{head} {{", *(f"  {option}" for option in options), "}")


def only_deadline(text, name="N", **others):
    program = compile_text(text, **others)
    assert not program.diagnostics
    check_any_text(text)
    return program.nets[name].net.deadlines[0]


def test_every_option_and_its_spans():
    head = f"{HEAD} when last p = x, y and q > 2"
    text = OFFICE + block("pause h, w -> r", "clock office", "restart", "end_of_day", head=head)
    program, deadline = compile_text(text), only_deadline(text)
    assert deadline == Deadline(
        *("d", (0, 16 * 3600), ("a",), ("b",), False, Condition("p", "=", ("x", "y"), last=True)),
        more_conditions=(Condition("q", ">", "2"),),
        pauses=("h", "w"),
        resumes=("r",),
        restart=True,
        end_of_day=True,
        clock=program.calendars["office"].calendar,
    )
    [source] = program.nets["N"].deadlines
    assert [spelt(program, span) for span in source.labels + source.attributes] == list("abhwrpq")
    assert (source.block.line, source.block.end_line) == (6, 11)


@pytest.mark.parametrize(
    ("settings", "clock", "bound", "unit", "upper"),
    [
        (["unit hours"], "office", "2d", None, 16),
        (["unit days"], "office", "2", 8 * 3600, 2),
        (["unit days"], "office", "4h", 8 * 3600, Fraction(1, 2)),
        (["unit 24h"], "office", "3d", None, 1),
        (["unit 0.5d"], "office", "1d", 4 * 3600, 2),
        (["unit days", "clock office"], "elapsed", "2", 24 * 3600, 2),
        (["unit 8h", "clock office"], "wall", "1d", None, 3),
    ],
)
def test_a_clock_of_its_own_sets_the_units(settings, clock, bound, unit, upper):
    deadline = only_deadline(
        OFFICE + net_of(*settings, f"deadline d [0, {bound}]: a -> b {{ clock {clock} }}")
    )
    assert (deadline.unit, deadline.interval.upper) == (unit, upper)


def test_naming_the_net_s_clock_is_no_clock_of_its_own():
    assert only_deadline(OFFICE + net_of("clock office", f"{HEAD} {{ clock office }}")).clock is None


def test_an_inherited_clock_is_the_one_that_its_own_file_names():
    base = OFFICE + block("clock office")
    other = OFFICE.replace("17:00", "13:00").replace("office", "short")
    text = 'import "base.tpn"\n' + other + "net M extends N {\n  clock short\n}\n"
    assert only_deadline(text, "M", base=base).interval.upper == 16 * 3600


def test_two_calendars_of_one_name_are_both_written():
    net = compile_text(OFFICE + block("clock office")).nets["N"].net
    [deadline] = net.deadlines
    again = compile_text(net_text(replace(net, calendar=replace(deadline.clock, zone="UTC")))).nets["N"].net
    assert (again.calendar.zone, again.deadlines[0].clock.zone) == ("UTC", "Europe/Rome")


def test_a_unit_that_no_text_can_give_is_written_as_the_same_time():
    net = Net("N", (), unit=3600, deadlines=(Deadline("d", (0, 90), clock="wall", unit=Fraction(60)),))
    assert only_deadline(net_text(net)).interval.upper == Fraction(3, 2)


@pytest.mark.parametrize(
    "word", ["by", "and", "last", "when", "pause", "clock", "restart", "end_of_day", "net"]
)
def test_keywords_are_names_too(word):
    tests = (Condition(word, "=", (word, word), last=True), Condition(word, "!=", word))
    paused = Deadline(word, (0, 1), word, word, False, tests[0], tests[1:], pauses=word, resumes="x")
    dated = Deadline("d", Interval(), (), word, due_by=word, condition=tests[1], end_of_day=True)
    net = Net("N", (), deadlines=(paused, dated, replace(paused, name="e", pauses="x", resumes=word)))
    assert compile_text(net_text(net)).nets["N"].net == net


def test_json_has_every_option():
    net = (
        compile_text(OFFICE + net_of("unit days", f"{HEAD} {{", "clock office", "pause h", "}")).nets["N"].net
    )
    [written] = json.loads(net_json(net))["deadlines"]
    assert (written["clock"]["name"], written["unit_seconds"], written["pauses"]) == ("office", 28800, ["h"])


def test_formatting():
    text = f"net N {{\n{HEAD}{{\n\npause  h,w->r\n# why\n}}\ndeadline e by x:->{{restart}}\nunit hours\n}}\n"
    lines = (
        f"{HEAD} {{",
        "  pause h, w -> r",
        "  # why",
        "}",
        "deadline e by x: -> { restart }",
        "unit hours",
    )
    assert format_text(text) == net_of(*lines)
    assert only_deadline(text).pauses == ("h", "w")
    assert format_text(f"net N{{{HEAD}{{}}}}") == f"net N {{ {HEAD} {{}} }}\n"


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        (block("pause"), "pause", "expected a name after `pause`"),
        (block("pause h ->"), "->", "expected a name after `->`"),
        (block("pause h until r"), "until", "stand after `->`"),
        (block("pause h, restart x"), "x", "expected"),
        (block("restart end_of_day"), "end_of_day", "a line of its own"),
        (block("restart yes"), "yes", "takes no value"),
        (block("restrat"), "restrat", "expected `clock`, `end_of_day`, `pause` or `restart`"),
        (block("clock ofice"), "ofice", "unknown calendar"),
        (block("pause h", "pause w"), "pause w", "given twice"),
        (block("pause h, w -> w"), "w", "cannot both pause and resume"),
        (block("pause h", head=BY), "pause h", "takes no `pause`"),
        (block("end_of_day", head="deadline d [1, inf): a -> b"), "end_of_day", "never does"),
        (block("restart", head="dedline d [0, 1]: a -> b"), "dedline", "expected"),
        (block("restart", head="deadline d [0, 1] a -> b"), "a", "expected `:`"),
        (net_of("pause h"), "pause h", "block of a deadline"),
        (net_of(f"{HEAD} pause h"), "pause", "`{ pause h }`"),
        (net_of(HEAD, "{", "restart", "}"), "{", "same line"),
        (net_of(f"{HEAD} {{", "  restart", "initial p"), "{", "this deadline is never closed"),
        (net_of(f"{HEAD} {{", "  restart"), "{", "this deadline is never closed"),
        (net_of(f"{HEAD} {{ restart }} initial p"), "initial p", "a new line"),
        (net_of("deadline d [0, 1] by due: a -> b"), "by", "not both"),
        (net_of("deadline d by: a -> b"), ":", "names the attribute"),
        (net_of("deadline d by Due date: a -> b"), "Due date", "needs quotes"),
        (net_of(f"{HEAD} when p = 1 or q = 2"), "or", "only by `and`"),
        (net_of(f"{HEAD} when p = 1 and"), "and", "expected a name"),
        (
            OFFICE.replace("}", "  open sat 09:00-12:00\n}")
            + net_of("unit days", f"{HEAD} {{ clock office }}"),
            "office",
            "cannot count in days",
        ),
    ],
)
def test_a_mistake_gets_one_message_and_spares_the_next_net(text, place, words):
    program = compile_text(text + "net Next {}\n")
    [found] = program.diagnostics
    assert spelt(program, found.span) == place
    assert words in found.message
    assert list(program.nets) == ["Next"]


def test_the_missing_brace_goes_below_the_options():
    text = net_of(f"{HEAD} {{", "  restart")
    assert fixed(text, compile_text(text).diagnostics[0]) == block("restart")


def test_an_unknown_label_in_a_pause():
    text = net_of("initial p", "transition hold: p -> p", "deadline d [0, 1]: -> { pause hodl }")
    assert marked(compile_text(text)) == [("unknown-label", "hodl")]


@pytest.mark.parametrize(
    ("net", "lines", "expected"),
    [
        (block("end_of_day"), ["a @ ?", "b @ 3"], ("needs-dates", "3")),
        (block("clock wall"), ["start 1"], ("needs-dates", "1")),
        (net_of(BY), ["due = 2026-05-05", "a @ 1"], ("needs-dates", "2026-05-05")),
        (net_of(BY), ["due = 2026-05-05", "a @ ?"], ("needs-dates", "2026-05-05")),
        (net_of(BY), ["due = soon", "a @ 1"], ("bad-value", "soon")),
        (net_of(BY), ["due = 1e999999", "a @ 1"], ("bad-value", "1e999999")),
        (net_of(BY), ["due = 2026-02-30", "a @ 2026-01-01"], ("bad-value", "2026-02-30")),
        (net_of(BY), ["due = 5", "due = 2026-05-05", "a @ 2026-01-01"], ("bad-value", "5")),
        (net_of(BY), ['due = "5/5/2026"', "a @ 2026-01-01"], ("bad-value", '"5/5/2026"')),
        (net_of(BY), ["due = 2026-05-05T10:00Z", "a @ 2026-01-01"], ("assumed-zone", "2026-05-05T10:00Z")),
        (net_of(BY), ["a @ 1", "b @ 2", "due = 3", "c @ 4"], ("unset-attribute", "a")),
        (net_of(f"{HEAD} when p = 1 and last q = 2"), ["p = 1", "a @ 1"], ("unset-attribute", "a")),
    ],
)
def test_a_trace_that_lacks_what_a_deadline_reads(net, lines, expected):
    program = compile_text(net + trace_of(*lines))
    assert marked(program) == [expected]
    assert len(program.traces) == (program.diagnostics[0].severity == "warning")


@pytest.mark.parametrize(
    "due", ["2026-05-05", '"2026-05-05"', "2026-05-06 00:00", "2026-05-05T24:00", "20260506T0000"]
)
def test_a_due_date_may_be_set_after_the_start_in_any_spelling(due):
    lines = ("a @ 2026-05-04", f"due = {due}", "p = 1", "b @ 2026-05-06T02:00")
    program = compile_text(net_of("unit hours", f"{BY} when last p = 1") + trace_of(*lines))
    assert not program.diagnostics
    assert deadline_verdicts(program.nets["N"].net, program.traces[0].trace)[0].excess == 2
