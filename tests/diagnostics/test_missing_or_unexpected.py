"""Missing and unexpected events."""

from tests.carets import check_carets, checked
from tests.diagnostics.nets import FILES, IMPORT
from tpnlang.diagnostics.fixes.text_edits import apply_edits


def test_missing_event_says_what_where_and_when():
    report = check_carets(
        """
        import "nets.tpn"
        trace t of Chain {
          first @ 1
          third @ 4.5
          ^^^^^^^^^^^ missing-event: `second` is missing after `first`
        }
        """,
        FILES,
    )
    assert report.diagnostics[0].hints == ("it fits between 2.5 and 3",)


def test_missing_last_event_marks_the_brace_and_suggests_partial():
    report = check_carets(
        """
        import "nets.tpn"
        trace t of Chain {
          first @ 1
          second @ 2
        }
        ^ missing-event: `third` is missing after `second`
        partial trace running of Chain {
          first @ 1
        }
        """,
        FILES,
    )
    assert report.diagnostics[0].hints == ("it fits between 3 and 4",)


def test_unexpected_event_says_what_was_possible():
    report = check_carets(
        """
        import "nets.tpn"
        trace t of Call {
          send @ 0
          lunch @ 1
          ^^^^^^^^^ unexpected-event: `lunch` is not an activity of `Call`
          reply @ 2
          send @ 3
          ^^^^^^^^ unexpected-event: `send` is unexpected here
        }
        """,
        FILES,
    )
    hints = [diagnostic.hints for diagnostic in report.diagnostics]
    assert hints == [("possible here: `reply` or `timeout`",), ("no event was possible here",)]


def test_misspelt_label_and_transition_name_get_a_suggestion():
    report = check_carets(
        """
        import "nets.tpn"
        partial trace t of Order {
          accept @ 1
          pack @ 2
          ^^^^^^^^ unexpected-event
          Payy @ 3
          ^^^^^^^^ unexpected-event
        }
        """,
        FILES,
    )
    assert [d.hints[0] for d in report.diagnostics] == ["did you mean `Pack goods`?", "did you mean `pay`?"]


def test_missing_first_event_has_its_window_in_the_zone_of_the_trace():
    report = check_carets(
        """
        import "nets.tpn"
        trace t of Call {
          reply @ 2026-03-02T08:00:10+01:00
          ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^ missing-event: `send` is missing at the start
        }
        """,
        FILES,
    )
    assert "2026-03-02T08:00:09+01:00" in report.diagnostics[0].hints[0]


def test_window_has_no_beginning_where_nothing_was_observed_before():
    net = "net N {\n initial p\n final z\n transition a: p -> q\n transition b: q -> z\n}\n"
    (missing,) = checked(net + "trace t of N { b @ 2026-03-02T08:00Z }").diagnostics
    assert missing.hints == ("it fits by 2026-03-02T08:00Z",)


def test_a_run_of_missing_events_is_told_in_order_and_suggests_partial_once():
    found = checked(IMPORT + "trace t of Chain { first @ 1 }", FILES).diagnostics
    assert [(d.message, sum("`partial trace`" in r.message for r in d.remarks)) for d in found] == [
        ("`second` is missing after `first`", 1),
        ("`third` is missing after the missing `second`", 0),
    ]


SWAPPED = 'trace t of Order {\n  accept @ 1\n  "Pack goods" @ 2\n  ship @ 5  # by van\n  pay @ 3\n}\n'


def test_an_event_out_of_order_is_linked_to_where_it_is_missing():
    unexpected, missing = checked(IMPORT + SWAPPED, FILES).diagnostics
    assert unexpected.hints[-1] == "it may be out of order, as it is missing after `pay`"
    assert missing.remarks[-1] == (unexpected.span, "this may be it, out of order")
    assert missing.hints == ("it fits between 3.001 and 11",)


def test_aligning_moves_an_event_that_is_out_of_order_with_its_time_and_comment():
    report = checked(IMPORT + SWAPPED, FILES)
    fixed = apply_edits(IMPORT + SWAPPED, report.fixes(report.diagnostics[0])[-1].edits)
    assert fixed.endswith('"Pack goods" @ 2\n  pay @ 3\n  ship @ 5  # by van\n}\n')


def test_an_event_dropped_for_its_time_is_not_called_impossible():
    text = IMPORT + "partial trace t of Chain { first @ 50 }"
    (dropped,) = checked(text, FILES, edit_cost=1).diagnostics
    assert (dropped.code.name, dropped.message) == ("unexpected-event", "`first` is left out")
    assert not any("possible here" in hint for hint in dropped.hints)


def test_start_written_as_an_event_gets_a_hint_and_a_fix():
    text = IMPORT + "partial trace t of Chain {\n  start @ 2026-03-02T08:00Z  # opened\n}"
    report = checked(text, FILES)
    (slip,) = report.diagnostics
    assert slip.caption == "the beginning of a trace is written without `@`"
    assert apply_edits(text, report.fixes(slip)[0].edits) == text.replace(" @ ", " ")
