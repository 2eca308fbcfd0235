"""Traces without an alignment, or without a proven one."""

from fractions import Fraction

import pytest

from tests.carets import checked
from tests.diagnostics.nets import FILES, IMPORT
from tpnlang import check
from tpnlang.model.alignment import InternalError, NoAlignment

TRACE = IMPORT + "trace t of Chain {\n first @ 5\n}"


def test_unreachable_final_marking():
    text = "net N {\n initial p\n final 2*q\n transition a: p -> q\n}\ntrace t of N { a @ 1 }"
    report = checked(text)
    (error,) = report.traces[0].diagnostics
    assert (error.code.name, error.span.line, report.exit_status) == ("no-run", 6, 2)
    assert error.remarks[0].message == "no firing sequence ends in exactly `2*q`"


def test_conflict_names_and_marks_its_constraints():
    report = checked("""net N {
          initial p
          final done
          transition slow [5, 6]: p -> done
          transition quick [0, 1]: p -> lost
        }
        trace t of N { slow @ 5 }""")
    (error,) = report.traces[0].diagnostics
    assert error.code.name == "no-timed-run"
    assert "`slow`" in error.message and "`quick`" in error.message
    assert sorted((remark.span.line, remark.span.column, remark.message) for remark in error.remarks) == [
        (4, 27, "`slow` is bound to [5, 6]"),
        (5, 28, "`quick` is bound to [0, 1]"),
    ]
    assert (report.summary.traces, report.summary.unaligned) == (1, 1)


@pytest.mark.parametrize(
    ("failure", "code", "words"),
    [
        (NoAlignment("budget"), "budget-exhausted", "budget of 0.5 s"),
        (NoAlignment("states"), "search-limit", "limit on search states"),
        (
            InternalError("replay failed"),
            "internal-error",
            "internal error while aligning `t`: replay failed",
        ),
    ],
)
def test_failure_is_an_error_and_never_a_result(monkeypatch, failure, code, words):
    def fail(*_):
        raise failure

    monkeypatch.setattr(check, "align_trace", fail)
    report = checked(TRACE, FILES, budget=0.5)
    (error,) = report.errors
    assert error.code.name == code and words in error.message
    assert report.traces[0].alignment is None and report.summary.conforming == 0


def test_unproven_alignment_has_a_note_with_its_lower_bound(monkeypatch):
    real = check.align_trace
    monkeypatch.setattr(
        check, "align_trace", lambda *a: real(*a)._replace(optimal=False, lower_bound=Fraction(5, 2))
    )
    report = checked(TRACE, FILES)
    assert (
        report.diagnostics[0].message == "the alignment of `t` is not proven optimal: cost 6, lower bound 2.5"
    )
    assert (report.summary.not_optimal, report.exit_status) == (1, 1)


def test_a_net_without_traces_is_told_of_its_conflict():
    report = checked("""net N {
          initial todo, timer
          final done
          transition work [5, 6]: todo -> ready
          transition deliver: ready, timer -> done
          transition expire [0, 2]: timer ->
        }""")
    warning, *faults = report.diagnostics
    assert [fault.code.name for fault in faults] == ["deadlock", "dead-transition"]
    assert (warning.code.name, warning.span.line, report.exit_status) == ("conflicting-intervals", 1, 0)
    assert sorted(remark.span.line for remark in warning.remarks) == [4, 5, 6]
