"""One diagnostic for each missed deadline, and fixes that mend it."""

import pytest

import tpnlang
from tests.cli.running import tpn
from tpnlang.diagnostics.fixes.quick_fixes import quick_fixes
from tpnlang.model.alignment import METRICS

ALONE = "net N {\n  unit hours\n  deadline reply [1h, 2h]: Open -> Answer\n}\n"
STEPS = "  initial i\n  final o\n  transition Open: i -> p\n  transition Answer [0, 9]: p -> o\n}"
CHAIN = ALONE.replace("}", STEPS)
OFFICE = "calendar office { open mon-fri 09:00-17:00 }\n" + ALONE.replace("unit", "clock office\n  unit")


def written(net, *lines):
    header = "partial trace" if lines[-1].startswith("now") else "trace"
    return net + f"{header} t of N {{\n" + "".join(f"  {line}\n" for line in lines) + "}\n"


FAULTS = {
    "late": (
        written(ALONE, "Open @ 0", "Answer @ 150min"),
        "`Answer` is 30 min late for the deadline `reply`",
    ),
    "early": (
        written(CHAIN, "Open @ 0", "Answer @ 0.5"),
        "`Answer` is 30 min early for the deadline `reply`",
    ),
    "unmet": (written(ALONE, "Open @ 0"), "the deadline `reply` is unmet: no `Answer` follows `Open`"),
    "missing": (
        written(CHAIN, "Open @ 0"),
        "`Answer` is missing after `Open`, so the deadline `reply` is unmet",
    ),
    "overdue": (written(ALONE, "Open @ 0", "now 5"), "the deadline `reply` is overdue by 3 h"),
    "step": (written(CHAIN.replace("2h]", "99h]"), "Open @ 0", "now 10"), "`Answer` is overdue by 1 h"),
    "weekend": (
        written(OFFICE, "Open @ 2026-03-06 15:00", "Note @ 2026-03-07 12:00", "Answer @ 2026-03-09 10:00"),
        "`Answer` is 1 h late in working time for the deadline `reply`",
    ),
}


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_told_once_and_each_fix_mends_it(fault, metric):
    text, message = FAULTS[fault]
    report = tpnlang.check_text(text, metric=metric)
    (found,) = report.diagnostics
    assert (found.message, report.exit_status) == (message, 1)
    marked = [
        text.splitlines()[span.line - 1] for span in (found.span, *(each.span for each in found.remarks))
    ]
    assert any("Open @" in line for line in marked) and any(" [" in line for line in marked)
    assert report.fixes(found)
    for fix in report.fixes(found):
        assert tpnlang.check_text(tpnlang.apply_edits(text, fix.edits), metric=metric).exit_status == 0, (
            fix.title
        )


def test_a_correction_has_one_value_in_the_traces_spelling():
    net = "net N {\n unit h\n initial i\n transition a [0, 1]: i -> p\n transition b [10min, 1]: p -> o\n}\n"
    report = tpnlang.check_text(written(net, "a @ 180min", "b @ 185min"))
    early = report.diagnostics[1]
    assert early.hints[0].startswith("delay correction: +5 min, to 190min;")
    assert report.fixes(early)[0].title == "Restamp `b` to 190min"


@pytest.mark.parametrize(
    ("start", "now", "due"),
    [("2026-03-02 09:00", "2026-03-02 12:00", "2026-03-02 11:00"), ("30min", "200min", "150min")],
)
def test_hints_spell_times_as_the_trace_does(start, now, due):
    (found,) = tpnlang.check_text(written(ALONE, f"Open @ {start}", f"now {now}")).diagnostics
    assert found.hints[0] == f"`Open` was at {start}, so it was due at {due}"


def test_a_now_before_an_event_is_told():
    (found,) = tpnlang.check_text(written(ALONE, "Open @ 5", "now 1")).diagnostics
    assert (found.code.name, found.span.line) == ("events-after-now", 7)


def test_a_long_delay_is_rounded_only_for_reading():
    (found,) = tpnlang.check_text(written(ALONE, "Open @ 0", "Answer @ 36d 1h 10min 5s")).diagnostics
    assert (
        found.message.startswith("`Answer` is 35 d 23 h late") and "35 d 23 h 10 min 5 s" in found.hints[-1]
    )


@pytest.mark.parametrize("flags", [(), ("--widen",)])
@pytest.mark.parametrize("fault", FAULTS)
def test_fix_invents_no_event_to_meet_a_deadline(tmp_path, fault, flags):
    (file := tmp_path / "m.tpn").write_text(FAULTS[fault][0])
    stays = fault == "unmet" or (fault in ("overdue", "step") and not flags)
    assert tpn("fix", file, *flags).returncode == stays == tpn("check", file).returncode
    assert (file.read_text() == FAULTS[fault][0]) == stays


def fixes_of(text):
    report = tpnlang.check_text(text)
    (result,) = report.traces
    (finding,) = (each for each in result.findings if each.verdict)
    return quick_fixes(result.source, result.options, result.alignment, finding, report.texts)


def test_a_restamp_meets_the_deadline_even_where_the_alignment_shares_the_correction():
    net = CHAIN.replace("Answer [0, 9]: p", "Sort [0, 1]: p -> q\n  transition Answer: q")
    assert fixes_of(written(net, "Open @ 0", "Sort @ 3", "Answer @ 6"))[0].title == "Restamp `Answer` to 2"


def test_no_fix_inserts_a_stop_that_starts_the_clock_again():
    def inserted(stops):
        fixes = fixes_of(written(ALONE.replace("Answer", stops), "Open @ 0"))
        return [fix.title for fix in fixes if fix.title.startswith("Insert")]

    assert (inserted("Open"), inserted("Open, Close")) == ([], ["Insert `Close @ ?`"])


def test_no_restamp_is_offered_for_an_event_that_is_both_ends():
    fixes = fixes_of(written(ALONE.replace("Answer", ""), "Open @ 0"))
    assert fixes and not any(fix.title.startswith("Restamp") for fix in fixes)


def test_instant_steps_warn_of_the_rival_that_they_leave_no_time():
    net = CHAIN.replace("}", "  silent skip: p -> o\n  silent_steps instant\n}")
    text = written(net, "Open @ 0", "Answer @ 1")
    report = tpnlang.check_text(text)
    (found,) = (each for each in report.diagnostics if each.code.name == "instant-rival")
    assert "`Answer`" in found.message and report.exit_status == 1
    mended = tpnlang.check_text(tpnlang.apply_edits(text, found.fixes[0].edits))
    assert (mended.diagnostics, mended.exit_status) == ((), 0)
    meant = tpnlang.check_text(net.replace("}", "  semantics strong\n}"))
    assert "instant-rival" not in [each.code.name for each in meant.diagnostics]


@pytest.mark.parametrize("optional", ["", "optional "])
def test_the_report_says_where_unmet_is_no_deviation(tmp_path, optional):
    (file := tmp_path / "m.tpn").write_text(
        written(ALONE.replace("deadline", optional + "deadline"), "Open @ 0")
    )
    assert ("Unmet is no deviation for `reply`" in tpn("check", file).stdout) == bool(optional)


def test_a_log_is_named_without_its_folder(tmp_path):
    (tmp_path / "m.tpn").write_text(ALONE)
    (tmp_path / "l.csv").write_text("case,activity,time\nk,Open,1\n")
    assert "which `l.csv` never has" in tpn("check", tmp_path / "m.tpn", "--log", tmp_path / "l.csv").stdout
