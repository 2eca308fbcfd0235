"""Missing and unexpected events."""

from tests.carets import check_carets, checked
from tests.diagnostics.nets import FILES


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
    assert report.diagnostics[0].hints == (
        "it fits between 3 and 4",
        "if the case is still running, write `partial trace`",
    )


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
    assert missing.hints == ("it fits by 2026-03-02T08:00:00Z",)
