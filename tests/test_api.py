"""The public API."""

import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, date, datetime, timedelta, timezone
from fractions import Fraction
from multiprocessing import get_context

import pytest

import tpnlang
from tests.diagnostics.nets import CALL, CHAIN, ORDER
from tests.shared import ROOT

NET = tpnlang.load_text(CHAIN).nets["Chain"]
MORNING = datetime(2026, 3, 2, 8, tzinfo=UTC)
COLUMNS = {
    "case:concept:name": ["NA"] * 3,
    "concept:name": ["first", "second", "third"],
    "time:timestamp": [MORNING + timedelta(hours=hours) for hours in (0, 5, 6)],
}


def test_import_loads_nothing_else():
    code = "import sys, tpnlang; print([name for name in sys.modules if name.startswith('tpnlang.')])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_every_export_is_real_typed_and_documented():
    source = (ROOT / "tpnlang/__init__.py").read_text(encoding="utf-8")
    manual = (ROOT / "docs/reference/api.md").read_text(encoding="utf-8")
    for name in tpnlang.__all__:
        assert getattr(tpnlang, name).__name__ == name
        assert f"{name} as {name}" in source and f"`{name}" in manual
    with pytest.raises(AttributeError):
        tpnlang.absent  # noqa: B018


def test_loading_raises_and_checking_reports(tmp_path):
    with pytest.raises(tpnlang.InputError, match="<text>:2:"):
        tpnlang.load_text("net N {\n  transition\n}")
    assert tpnlang.check_text("net N {\n  transition\n}").exit_status == 2
    assert tpnlang.check_file(tmp_path / "absent.tpn").errors[0].code.name == "unreadable-file"


def test_text_imports_relative_to_its_name(tmp_path):
    (tmp_path / "chain.tpn").write_text(CHAIN)
    text = 'import "chain.tpn"\npartial trace t of Chain { first @ 1.1 }'
    assert tpnlang.check_text(text, tmp_path / "t.tpn", metric="stamp").summary.time_cost == Fraction(1, 10)


def test_compiled_trace_keeps_its_metric():
    (trace,) = tpnlang.load_text(CHAIN + "trace t of Chain using stamp {}").traces
    assert tpnlang.align_trace(trace.net, trace).metric == "stamp"
    assert tpnlang.align_trace(trace.net, trace, metric="mixed", edit_cost=0.1).cost == Fraction(3, 10)


def test_pairs_of_numbers_are_exact():
    alignment = tpnlang.align_trace(NET, [("first", 0.1), ("second", float("nan")), ("third", 4.3)])
    assert alignment.time_cost == Fraction(1, 5)


def test_datetimes_keep_their_zones():
    east = timezone(timedelta(hours=2))
    events = [("first", MORNING), ("second", datetime(2026, 3, 2, 13, tzinfo=east))]
    assert tpnlang.align_trace(NET, tpnlang.make_trace(NET, events, partial=True)).time_cost == 1


@pytest.mark.parametrize(("other", "words"), [(3, "dates or numbers"), (date(2026, 3, 2), "time zone")])
def test_times_that_cannot_be_compared_are_refused(other, words):
    with pytest.raises(ValueError, match=words):
        tpnlang.make_trace(NET, [("first", MORNING), ("second", other)])


@pytest.mark.parametrize("options", [{"metric": "time"}, {"budget": -1}, {"edit_cost": float("nan")}])
def test_bad_option_is_refused(options):
    with pytest.raises(ValueError):
        tpnlang.check_text(CHAIN, **options)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frame_is_aligned_on_an_executor_and_repaired(library, tmp_path):
    frame = pytest.importorskip(library).DataFrame(COLUMNS)
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as executor:
        result = tpnlang.align_log(NET.net, frame, executor=executor)
    assert (result.tally.time_cost, result.tally.worst[0].name) == (3, "NA")
    (deviation,) = tpnlang.all_deviations(tpnlang.Report(logs=(result,)))
    assert deviation.diagnostic.message == "case `NA`: `second` is 3 h late"
    tpnlang.write_repaired_log(result, tmp_path / "repaired.xes")
    assert tpnlang.align_log(NET, tmp_path / "repaired.xes").tally.conforming == 1


def test_align_sequence():
    result = tpnlang.align_sequence([(0, 1), (2, 2), (1, 1)], [3, 4, 5], metric="stamp")
    assert (result.cost, list(result.aligned)) == (4, [1, 3, 4])


@pytest.mark.parametrize(
    ("events", "words"),
    [
        (["a1", "b2"], "a pair of a label and a time"),
        ([(1, 1)], "a pair of a label and a time"),
        ([("accept", "2026-03-02")], "a finite number, a date or a datetime"),
        ([("accept", float("inf"))], "a finite number, a date or a datetime"),
    ],
)
def test_events_that_mean_nothing_are_refused_in_plain_words(events, words):
    with pytest.raises(ValueError, match=words):
        tpnlang.align_trace(tpnlang.load_text(ORDER).nets["Order"], events)


def test_every_gap_of_pandas_is_an_unknown_time():
    pandas = pytest.importorskip("pandas")
    events = [("accept", gap) for gap in (pandas.NA, pandas.NaT, float("nan"), None)]
    trace = tpnlang.make_trace(tpnlang.load_text(ORDER).nets["Order"], events)
    assert [event.time for event in trace.events] == [None] * 4


def test_a_trace_is_not_read_in_another_nets_unit():
    program = tpnlang.load_text(ORDER + CALL + "trace t of Order { accept @ 1 }")
    with pytest.raises(ValueError, match="the unit and clock of `Order`"):
        tpnlang.align_trace(program.nets["Call"], program.traces[0])
    with pytest.raises(TypeError, match="not a Program"):
        tpnlang.align_trace(program, program.traces[0])
