import unicodedata
from datetime import datetime
from fractions import Fraction

import pytest

from tests.compiler.compiling import NET, compile_text, errors, fixed, marked, net_of, spelt, trace_of
from tests.shared import SHARED, needs_shared
from tpnlang.compiler.compile import compile_file
from tpnlang.model.net import Interval, Transition


def net(*statements):
    return compile_text(net_of(*statements)).nets["N"].net


def trace(*statements, of=NET):
    return compile_text(of + trace_of(*statements)).traces[0].trace


def hours(stamp):
    return Fraction(str(datetime.fromisoformat(stamp).timestamp())) / 3600


def test_a_transition_in_full():
    [transition] = net('transition t "T" (30min, 1d]: a, 2*a, ?2*b, !c -> 3*d', "unit hours").transitions
    interval = Interval(Fraction(1, 2), Fraction(24), True, False)
    assert transition == Transition("t", "T", interval, (("a", 3),), (("d", 3),), (("b", 2),), (("c", 1),))


def test_defaults():
    plain = net("transition t: ->", "silent s [0, inf]: ->")
    assert plain.transitions == (Transition("t", "t"), Transition("s", None))
    assert (plain.final, plain.unit, plain.semantics, plain.clock) == (None, None, "strong", "elapsed")
    assert net("final").final == ()


def test_durations_alone_make_the_unit_a_second():
    timed = net("transition t [0, 2min]: ->", "resolution 1ms")
    assert (timed.unit, timed.transitions[0].interval.upper, timed.resolution) == (1, 120, Fraction(1, 1000))


def test_priorities_in_chains_and_groups():
    ranked = net(*(f"silent {name}: ->" for name in "abcd"), "priority a, b > c > d")
    assert ranked.priorities == (("a", "c"), ("b", "c"), ("c", "d"))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.1", "1/10"),
        ("-.5", "-1/2"),
        ("1.5e2", "150"),
        ("20min", "1/3"),
        ("-1h 30min", "-3/2"),
        ("1 w", "168"),
    ],
)
def test_numeric_times_are_exact(text, value):
    found = trace(f"a @ {text}")
    assert (found.events[0].time, found.start, found.calendar) == (Fraction(value), 0, False)


@pytest.mark.parametrize(
    ("text", "moment", "offset"),
    [
        ("2026-03-02", "2026-03-02T00:00Z", None),
        ("2026-03-02T08Z", "2026-03-02T08:00Z", 0),
        ("2026-03-02 08:00:01,25 +0130", "2026-03-02T06:30:01.25Z", 5400),
        ("2026-03-02T24:00-05", "2026-03-03T05:00Z", -18000),
        ("20260302T080000Z", "2026-03-02T08:00Z", 0),
        ("1901-01-01T00:00:00 UTC", "1901-01-01T00:00Z", 0),
    ],
)
def test_calendar_stamps(text, moment, offset):
    found = trace(f"a @ {text}")
    assert (found.events[0][1:], found.start, found.calendar) == ((hours(moment), offset), None, True)


def test_a_wall_clock_reads_local_time_and_needs_no_zones():
    found = trace(
        "start 2026-03-28T12:00+01:00", "a @ 2026-03-29T12:00", of=net_of("unit days", "clock wall")
    )
    assert (found.events[0].time - found.start, found.start_offset) == (1, 3600)


def test_a_net_without_bounds_takes_dates_in_seconds():
    assert trace("a @ 1970-01-02", of=net_of("transition a [0, 0]: ->")).events[0].time == 86400


def test_a_trace_keeps_the_way_back_to_its_text():
    program = compile_text(NET + 'partial trace t of N using mixed {\n start 1\n "b c" @ ?  # why\n}')
    [compiled] = program.traces
    assert (compiled.metric, compiled.trace.partial, program.diagnostics) == ("mixed", True, ())
    spans = (compiled.name, compiled.header, compiled.start, *compiled.events[0])
    expected = ["t", "partial trace t of N using mixed", "start 1", '"b c" @ ?', '"b c"', "?"]
    assert [spelt(program, span) for span in spans] == expected


def test_a_log_declaration():
    program = compile_text(
        NET + 'log "d/a.csv" of N using stamp {\n start "From"\n dates dmy\n}\nlog "b" of N'
    )
    found = [(log.file, log.metric, log.options) for log in program.logs]
    assert found == [("d/a.csv", "stamp", {"start": "From", "dates": "dmy"}), ("b", None, {})]


ERRORS = [
    (net_of("transition a [2, 1]: ->"), "empty-interval", "[2, 1]"),
    (net_of("transition a (1, 1]: ->"), "empty-interval", "(1, 1]"),
    (net_of("transition a [-1, 1]: ->"), "bad-value", "-1"),
    (net_of("transition a [0, 1/0]: ->"), "bad-value", "1/0"),
    (net_of("transition a [1, 2h]: ->"), "missing-unit", "2h"),
    (net_of("initial 0*p"), "bad-value", "0"),
    (net_of("initial 1.5*p"), "bad-value", "1.5"),
    (net_of("unit 0s"), "bad-value", "0s"),
    (net_of("unit months"), "unknown-name", "months"),
    (net_of("resolution 0"), "bad-value", "0"),
    (net_of("initial p", "initial q"), "duplicate", "initial q"),
    (net_of("silent a: ->", "transition a: ->"), "duplicate", "a"),
    (
        net_of("silent a: ->", "silent b: ->", "priority a > b", "priority b > a"),
        "priority-cycle",
        "priority b > a",
    ),
    (NET + NET, "duplicate", "N"),
    (NET + trace_of() + trace_of(), "duplicate", "t"),
    (NET + trace_of("start 0", "start 1"), "duplicate", "start 1"),
    (NET + trace_of("a @ 02/03"), "bad-value", "02/03"),
    (NET + trace_of("a @ 3/4"), "bad-value", "3/4"),
    (NET + trace_of("a @ 2026-02-30"), "bad-value", "2026-02-30"),
    (NET + trace_of("a @ 2026-02-03T24:01"), "bad-value", "2026-02-03T24:01"),
    (NET + trace_of("a @ 2026-02-03T08:00+25:00"), "bad-value", "2026-02-03T08:00+25:00"),
    (NET + trace_of("a @ 1e999999999"), "bad-value", "1e999999999"),
    (NET + trace_of("a @ " + "9" * 41), "bad-value", "9" * 41),
    (NET + trace_of("a @ 1e" + "9" * 5000 + "h"), "bad-value", "1e" + "9" * 5000 + "h"),
    (NET + trace_of("start 2026-03-02", "a @ 3"), "mixed-times", "3"),
    (NET + trace_of("a @ 2026-03-02T08:00Z", "a @ 2026-03-02T09:00"), "mixed-times", "2026-03-02T09:00"),
    (net_of("transition a [0, 5]: ->") + trace_of("a @ 2026-03-02"), "missing-unit", "2026-03-02"),
    (net_of("transition a [0, 5]: ->") + trace_of("a @ 1h"), "missing-unit", "1h"),
    (NET + 'log "a.csv" of N { order random }', "bad-value", "random"),
]


@pytest.mark.parametrize(("text", "code", "under"), ERRORS, ids=range(len(ERRORS)))
def test_an_error_is_located_and_its_fix_mends_it(text, code, under):
    program = compile_text(text)
    assert marked(program, errors(program)) == [(code, under)]
    if errors(program)[0].fixes:
        assert not errors(compile_text(fixed(text, errors(program)[0])))


@pytest.mark.parametrize(
    ("text", "wrong", "right"),
    [
        ("net Order {}\ntrace t of @ {}", "Ordre", "Order"),
        ('net "My net" {}\nlog "a" of @', "my_net", '"My net"'),
        (NET + "trace t of N using @ {}", "stmap", "stamp"),
        (NET + 'log "a" of N { @ x }', "activty", "activity"),
        (net_of("unit @"), "huors", "hours"),
        (net_of("semantics @"), "Weak", "weak"),
        (net_of("silent pack: ->", "silent ship: ->", "priority pack > @"), "shp", "ship"),
    ],
)
def test_did_you_mean(text, wrong, right):
    [error] = compile_text(text.replace("@", wrong)).diagnostics
    assert "did you mean" in error.hints[0]
    assert fixed(text.replace("@", wrong), error) == text.replace("@", right)


def test_a_bare_date_among_utc_stamps_is_taken_with_a_warning():
    program = compile_text(NET + trace_of("start 2026-03-02", "a @ 2026-03-02T02:00Z"))
    assert marked(program) == [("assumed-zone", "2026-03-02")]
    assert program.traces[0].trace.start == hours("2026-03-02T00:00Z")


CLEAN = net_of("unit h", 'transition café "Crème brûlée" [0, 1 h]: ->') + trace_of(
    '"Crème brûlée" @ 2026-03-02 08:00'
)
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "mark in a buffer": "\ufeff" + CLEAN,
    "UTF-16": CLEAN.encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace(" ", "\t").replace("Crème\t", "Crème "),
    "non-breaking spaces": CLEAN.replace(" ", "\u00a0"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "empty and padded lines": CLEAN.replace("\n", " \n\n"),
    "no last line end": CLEAN.rstrip(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it(way):
    [clean], [saved] = compile_text(CLEAN).traces, compile_text(SAVED[way]).traces
    assert (saved.trace, saved.net.net) == (clean.trace, clean.net.net)


@needs_shared
def test_the_real_road_fines_cases_compile():
    program = compile_file(str(SHARED / "data" / "road_fines_cases.tpn"))
    assert (len(program.traces), program.diagnostics) == (300, ())
