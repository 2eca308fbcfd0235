"""Late and early events."""

from tests.carets import check_carets, checked
from tests.diagnostics.nets import FILES, IMPORT


def test_late_event_points_at_its_interval_and_its_enabler():
    report = check_carets("""
        net Order {
          unit hours
          initial new
          transition pay: new -> paid
          transition ship (0, 8]: paid ->
                          ~~~~~~ due within 8 h of being enabled
        }
        trace slow of Order {
          pay @ 3
          ~~~~~~~ enabled here
          ship @ 13  # a comment
          ^^^^^^^^^ late-event: `ship` is 2 h late
        }
    """)
    (late,) = report.diagnostics
    assert late.caption == "fired after 10 h"
    assert late.hints == ("delay correction: −2 h, to 11; nothing follows it",)


def test_early_event_is_measured_from_the_start():
    report = check_carets(
        """
        net N {
          unit hours
          initial p
          transition a "Pack 📦" [30min, 1d]: p ->
                                ~~~~~~~~~~~ must wait at least 30 min after being enabled
        }
        trace t of N {
          start 2026-03-02T08:00+01:00
          ~~~~~~~~~~~~~~~~~~~~~~~~~~~~ enabled from the start
          "Pack 📦" @ 2026-03-02T09:15+02:00
          ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^ early-event: `Pack 📦` is 15 min early
        }
        """,
        metric="stamp",
    )
    assert report.diagnostics[0].hints == ("stamp correction: +15 min, to 2026-03-02T09:30+02:00",)


def test_rival_is_named_and_marked():
    check_carets("""
        net Call {
          initial idle
          transition send: idle -> waiting
          transition reply [1, 30]: waiting ->
          transition timeout [5, 5]: waiting ->
                             ~~~~~~ `timeout` is due within 5 of being enabled
        }
        trace t of Call {
          send @ 0
          ~~~~~~~~ `timeout` enabled here
          reply @ 8
          ^^^^^^^^^ late-event: `reply` is 3 late for the upper bound of its rival `timeout`
        }
    """)


def test_delay_flags_only_the_cause():
    report = check_carets(
        """
        import "nets.tpn"
        trace t of Chain {
          first @ 5
          ^^^^^^^^^ late-event: `first` is 4 h late
          second @ 6
          third @ 9
          ^^^^^^^^^ late-event: `third` is 1 h late
        }
        """,
        FILES,
    )
    assert [diagnostic.hints[0] for diagnostic in report.diagnostics] == [
        "delay correction: −4 h, to 1; what follows moves with it",
        "delay correction: −1 h, to 8; nothing follows it",
    ]
    assert report.diagnostics[0].remarks[0].span.file == "nets.tpn"


def test_silent_enabler_is_traced_back_to_an_event():
    check_carets("""
        net N {
          initial p
          transition a: p -> q
          silent skip [0, 0]: q -> r
          transition b [0, 2): r ->
                       ~~~~~~ due less than 2 after being enabled
          resolution 0.5
        }
        trace t of N {
          a @ 1
          ~~~~~ enabled here, through the silent `skip`
          b @ 3
          ^^^^^ late-event: `b` is 0.5 late
        }
    """)


def test_event_stamped_before_its_enabler():
    report = checked(IMPORT + "trace t of Chain {\n first @ 1\n second @ 0.5\n third @ 2\n}", FILES)
    (early,) = report.diagnostics
    assert (early.message, early.caption) == (
        "`second` is 1 h 30 min early",
        "stamped 30 min before it was enabled",
    )


def test_event_that_moves_for_a_neighbour_says_so():
    net = "net N {\n initial p\n transition a [0, 9]: p -> q\n"
    net += " transition b [1, 1]: q -> r\n transition c [1, 1]: r ->\n}\n"
    (moved,) = checked(net + "trace t of N using stamp {\n a @ 1\n b @ 5\n c @ 6\n}").diagnostics
    assert moved.message == "`a` is moved forward 3 to make room for `b`"
    assert [remark.span.line for remark in moved.remarks] == [4, 9]


def test_priority_names_the_higher_transition():
    report = checked("""
        net N {
          initial p
          resolution 1
          transition low [0, 9]: p ->
          transition high [5, 9]: p ->
          priority high > low
        }
        trace t of N { low @ 6 }
    """)
    note, late = report.traces[0].diagnostics
    assert (note.code.name, note.severity) == ("fixed-order", "note")
    assert late.message == "`low` is 2 late: `high` has priority at that time"


def test_fixed_order_names_the_event_in_the_way():
    report = checked("""
        net N {
          initial 2*p, q
          transition a [5, 5]: 2*p ->
          transition b: q ->
        }
        trace t of N {
          a @ 5
          b @ 3
        }
    """)
    assert report.diagnostics[-1].message == "`b` is 2 early: it must come after `a`"
    assert report.diagnostics[-1].remarks[0].span.line == 8


def test_a_stamp_correction_says_when_corrected_events_enable_it():
    text = (
        'import "nets.tpn"\ntrace t of Order {\n accept @ 1\n "Pack goods" @ 1.5\n pay @ 1.5\n ship @ 50\n}'
    )
    *_, ship = checked(text, FILES, metric="stamp").diagnostics
    assert ship.hints[-1].startswith("once the events before it are corrected, it is enabled at ")
    assert len(checked(text, FILES, metric="delay").diagnostics[-1].hints) == 1
