"""The pipeline's cache, cancellation and progress."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.carets import FILE, reader
from tests.diagnostics.nets import CHAIN
from tpnlang import check
from tpnlang.check import Checker
from tpnlang.model.alignment import Cancelled
from tpnlang.report.options import CheckOptions


def traces(*times):
    return "".join(f"partial trace t{n} of Chain {{\n first @ {time}\n}}\n" for n, time in enumerate(times))


@pytest.fixture
def worded(monkeypatch):
    """The names of the traces that are aligned and worded."""
    names, real = [], check.explain_alignment
    monkeypatch.setattr(
        check,
        "explain_alignment",
        lambda net, trace, found: names.append(trace.name) or real(net, trace, found),
    )
    return names


def test_only_changed_traces_are_aligned_again_even_if_lines_move(worded):
    files = {FILE: CHAIN + traces(5, 6, 7)}
    checker = Checker(reader(files))
    before = checker.check_program(checker.compile(FILE))
    files[FILE] = "# two more\n# lines\n" + CHAIN + traces(5, 8, 7)
    after = checker.check_program(checker.compile(FILE))
    assert worded == ["t0", "t1", "t2", "t1"]
    assert after.diagnostics[1].message == "`first` is 7 h late"
    old, new = before.diagnostics[2], after.diagnostics[2]
    assert (new.span.line, new.remarks[0].span.line) == (old.span.line + 2, old.remarks[0].span.line + 2)


def test_another_net_or_metric_is_not_served_from_the_cache():
    files = {FILE: CHAIN + traces(5)}
    checker = Checker(reader(files))
    assert checker.check_program(checker.compile(FILE)).summary.time_cost == 4
    assert (
        checker.check_program(checker.compile(FILE), CheckOptions("stamp")).traces[0].alignment.metric
        == "stamp"
    )
    files[FILE] = files[FILE].replace("[0, 1]", "[0, 2]")
    assert checker.check_program(checker.compile(FILE)).summary.time_cost == 3


def test_cancelled_check_keeps_what_it_finished(worded):
    checker = Checker(reader({FILE: CHAIN + traces(5, 6, 7)}))
    program, steps = checker.compile(FILE), []
    with pytest.raises(Cancelled):
        checker.check_program(
            program, cancelled=lambda: len(steps) == 2, progress=lambda *step: steps.append(step)
        )
    assert steps == [(1, 3), (2, 3)]
    checker.check_program(program)
    assert worded == ["t0", "t1", "t2"]


def test_executor_gives_the_same_report():
    read = reader({FILE: CHAIN + traces(*range(70))})
    program = Checker(read).compile(FILE)
    with ThreadPoolExecutor(2) as executor:
        assert Checker(read, executor).check_program(program) == Checker(read).check_program(program)


@pytest.mark.parametrize(
    ("options", "using", "metric"),
    [
        (CheckOptions(), None, "delay"),
        (CheckOptions(metric="mixed"), None, "mixed"),
        (CheckOptions(metric="mixed"), "stamp", "stamp"),
        (CheckOptions(forced_metric="delay"), "stamp", "delay"),
    ],
)
def test_metric_overrides_using_which_overrides_the_default(options, using, metric):
    assert options.resolved(using).metric == metric


def test_log_is_read_again_only_when_it_changes(tmp_path):
    log, model = tmp_path / "cases.csv", tmp_path / "model.tpn"
    model.write_text(CHAIN + 'log "cases.csv" of Chain\n')
    log.write_text("case,activity,time\n1,first,2026-01-01T08:00\n")
    checker = Checker()
    first, second = (checker.check_program(checker.compile(str(model))).logs[0] for _ in range(2))
    assert second.alignment is first.alignment
    log.write_text(log.read_text() + "2,first,2026-01-01T08:00\n")
    assert checker.check_program(checker.compile(str(model))).summary.traces == 2
