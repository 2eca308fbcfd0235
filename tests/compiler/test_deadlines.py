"""Deadlines, calendars and running cases, from text to values."""

from fractions import Fraction

import pytest

from tests.compiler.compiling import compile_text, fixed, marked, net_of, spelt, trace_of
from tpnlang.formats.logs.options import parse_log_options
from tpnlang.model.condition import Condition
from tpnlang.model.deadline import Deadline
from tpnlang.model.time_scale import observed_stamps
from tpnlang.model.time_text import stamp_text
from tpnlang.model.trace import Stamp
from tpnlang.model.trace_verdicts import deadline_verdicts

OFFICE = (
    'calendar office {\n  zone "Europe/Rome"\n  open mon-fri 09:00-12:30, 13:30-18:00\n  holidays "IT"\n}\n'
)
REPLY = "deadline reply [0, 1h]: Open -> Answer, Close when priority = High, Urgent"


def calendar_of(*statements, name="c"):
    return net_of(*statements).replace("net N", f"calendar {name}")


def test_a_deadline_and_its_spans():
    program = compile_text("# moved down\n" + net_of("unit minutes", "optional " + REPLY))
    [deadline], [source] = program.nets["N"].net.deadlines, program.nets["N"].deadlines
    condition = Condition("priority", "=", ("High", "Urgent"))
    assert deadline == Deadline("reply", (0, 60), ("Open",), ("Answer", "Close"), True, condition)
    spans = (source.name, source.interval, *source.starts, *source.stops, source.attribute, *source.values)
    assert (
        " ".join(spelt(program, span) for span in spans)
        == "reply [0, 1h] Open Answer Close priority High Urgent"
    )


def test_a_running_case_is_overdue_in_working_time():
    trace = trace_of("priority = High", "Open @ 2026-05-08T17:30+02:00", "now 2026-05-11T10:00")
    program = compile_text(OFFICE + net_of("unit hours", "clock office", REPLY) + "partial " + trace)
    [verdict] = deadline_verdicts(program.nets["N"].net, program.traces[0].trace)
    assert (verdict.verdict, verdict.excess, program.diagnostics) == ("overdue", Fraction(1, 2), ())


def test_stamps_out_of_hours_and_offsets_with_seconds_are_kept():
    stamps = ["2026-05-09T03:00:00+02:00", "2026-03-29T02:30:00", "1971-06-01T10:00:00-00:44:30"]
    program = compile_text(OFFICE + net_of("clock office") + trace_of(*(f"a @ {stamp}" for stamp in stamps)))
    assert (
        list(map(stamp_text, observed_stamps(program.nets["N"].net, program.traces[0].trace).events))
        == stamps
    )


def test_days_and_weeks_are_working_ones():
    text = OFFICE + net_of("unit days", "clock office", "deadline d [2, 1w]: ->") + trace_of("a @ 1d4h")
    program = compile_text(text)
    net = program.nets["N"].net
    assert (net.unit, net.deadlines[0].interval[:2]) == (8 * 3600, (2, 5))
    assert program.traces[0].trace.events[0].time == Fraction(3, 2)


@pytest.mark.parametrize(("line", "word"), [("unit days", "days"), ("deadline d [1w, 9d]: ->", "9d")])
def test_unequal_days_ask_for_hours(line, word):
    program = compile_text(
        calendar_of("open mon 09:00-17:00", "open sat 09:00-12:00") + net_of("clock c", line)
    )
    assert marked(program) == [("bad-value", word)]
    assert "write hours" in program.diagnostics[0].message


@pytest.mark.parametrize(
    ("line", "code", "text"),
    [
        ('zone "Europe/Roma"', "unknown-name", '"Europe/Roma"'),
        ('zone "../../etc"', "unknown-name", '"../../etc"'),
        ('holidays "XX"', "unknown-name", '"XX"'),
        ('holidays "Italy"', "unknown-name", '"Italy"'),
        ('holidays "US-ZZ"', "unknown-name", '"US-ZZ"'),
        ("open funday 09:00-10:00", "bad-value", "funday"),
        ("open mon-fry 09:00-10:00", "bad-value", "mon-fry"),
        ("open mon 09:00-09:00", "bad-value", "09:00-09:00"),
        ("open mon 24:00-03:00", "bad-value", "24:00-03:00"),
        ("open mon 09:00-24:01", "bad-value", "09:00-24:01"),
        ("open mon 09:60-11:00", "bad-value", "09:60-11:00"),
        ("closed 2026-02-30", "bad-value", "2026-02-30"),
        ("closed 2026-02-03T10:00", "bad-value", "2026-02-03T10:00"),
    ],
)
def test_a_nonsensical_calendar_gets_one_located_error(line, code, text):
    program = compile_text(calendar_of("open sun 00:00-24:00", line) + net_of("clock c"))
    assert (marked(program), program.nets) == ([(code, text)], {})


@pytest.mark.parametrize(
    ("text", "code", "word"),
    [
        (calendar_of(), "never-open", "c"),
        (calendar_of("open mon 09:00-10:00", name="wall"), "bad-value", "wall"),
        (OFFICE + OFFICE, "duplicate", "office"),
        (OFFICE + net_of("clock ofice"), "unknown-name", "ofice"),
        (net_of("deadline d [0, 1]: ->", "deadline d [0, 2]: ->"), "duplicate", "d"),
        (net_of("deadline d [2, 1]: ->"), "empty-interval", "[2, 1]"),
        (net_of("deadline d [2, 1h]: ->"), "missing-unit", "1h"),
        (net_of("deadline d [0, 1]: -> when x < High"), "bad-value", "High"),
        (net_of("deadline d [0, 1]: ->") + trace_of("a @ 2026-01-01"), "missing-unit", "2026-01-01"),
        (net_of() + trace_of("now 3"), "bad-value", "now 3"),
        (net_of(REPLY) + trace_of("Open @ 1", "priority = High"), "unset-attribute", "Open"),
        (net_of() + 'log "a" of N { now soon }', "bad-value", "soon"),
        (net_of() + 'log "a" of N { unfinished runing }', "unknown-name", "runing"),
        (net_of() + 'log "a", "./a" of N', "duplicate", '"./a"'),
    ],
)
def test_faults_are_located(text, code, word):
    assert marked(compile_text(text)) == [(code, word)]


@pytest.mark.parametrize("written", ["pack", '"pack good"'])
def test_a_label_that_the_net_lacks_is_a_warning_with_a_suggestion(written):
    text = net_of('transition pack "Pack goods": ->', f"deadline d [0, 1]: -> {written}")
    [warning] = compile_text(text).diagnostics
    assert (warning.code.name, warning.severity) == ("unknown-label", "warning")
    assert compile_text(fixed(text, warning)).diagnostics == ()


@pytest.mark.parametrize(
    ("line", "name"), [('"hours.tpn"', "office"), ('"via.tpn"', "office"), ('"hours.tpn" as h', "h")]
)
def test_calendars_are_imported_like_nets(line, name):
    program = compile_text(net_of(f"clock {name}") + f"import {line}", hours=OFFICE, via='import "hours.tpn"')
    assert program.nets["N"].net.calendar.name == name


def test_a_log_block():
    lines = [
        'rename a, "b, c" -> d',
        "rename e -> f",
        "ignore g",
        "ignore h",
        "unfinished running",
        "now 1970-01-02",
    ]
    [log] = compile_text(net_of() + net_of(*lines).replace("net N", 'log "x.csv", "y.csv" of N')).logs
    assert (log.files, log.unfinished, log.now) == (("x.csv", "y.csv"), "running", Stamp(86400))
    options = parse_log_options(log.options)
    assert (options.renamings, options.ignored) == ([('"a","b, c"', "d"), ('"e"', "f")], ['"g"', '"h"'])
