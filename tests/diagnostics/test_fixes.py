"""Quick fixes."""

import pytest

from tests.carets import FILE, checked
from tests.diagnostics.nets import FILES, IMPORT
from tpnlang.diagnostics.fixes.text_edits import apply_edits


def fixes(text, code, **options):
    """Each fix of the first diagnostic with this code, by title, as the files that it leaves."""
    report = checked(text, FILES, **options)
    diagnostic = next(found for found in report.diagnostics if found.code.name == code)
    return {
        fix.title: {
            file: apply_edits(old, [edit for edit in fix.edits if edit.span.file == file])
            for file, old in report.texts.items()
        }
        for fix in report.fixes(diagnostic)
    }


def conforms(files):
    return checked(files[FILE], files).exit_status == 0


def chain(*lines):
    return IMPORT + "trace t of Chain {\n" + "".join(f"\t{line}\n" for line in lines) + "}\n"


def test_late_event_has_four_fixes():
    found = fixes(chain("first @ 90min # slow", "second @ ?", "third @ 4"), "late-event")
    assert {title: files[FILE] for title, files in found.items()} == {
        "Shift `first` and all it causes by −30 min": chain(
            "first @ 60min # slow", "second @ ?", "third @ 3.5"
        ),
        "Restamp `first` to 60min": chain("first @ 60min # slow", "second @ ?", "third @ 4"),
        "Widen the interval of `first` to [0, 1.5]": chain("first @ 90min # slow", "second @ ?", "third @ 4"),
        "Align the whole trace `t`": chain("first @ 60min # slow", "second @ ?", "third @ 3.5"),
    }
    assert "first [0, 1.5]:" in found["Widen the interval of `first` to [0, 1.5]"]["nets.tpn"]
    assert all(map(conforms, found.values()))


def test_shift_stops_at_a_join_whose_other_input_is_later():
    text = IMPORT + 'trace t of Order {\n accept @ 1\n "Pack goods" @ 1.25\n pay @ 3\n ship @ 4\n}'
    assert list(fixes(text, "early-event")) == [
        "Restamp `Pack goods` to 1.5",
        "Widen the interval of `pack` to [15min, 1d]",
        "Align the whole trace `t`",
    ]


@pytest.mark.parametrize(
    ("time", "title", "intervals"),
    [
        (8, "Widen the interval of `timeout` to [5, 8]", ("reply [1, 30]", "timeout [5, 8]")),
        (
            40,
            "Widen the intervals of `reply` and `timeout` to admit this",
            ("reply [1, 40]", "timeout [5, 40]"),
        ),
    ],
)
def test_widening_takes_the_rivals_interval(time, title, intervals):
    files = fixes(IMPORT + f"trace t of Call {{\n send @ 0\n reply @ {time}\n}}", "late-event")[title]
    assert all(interval in files["nets.tpn"] for interval in intervals)
    assert conforms(files)


def test_widening_closes_an_open_bound():
    text = IMPORT + 'trace t of Order {\n accept @ 1\n "Pack goods" @ 2\n pay @ 3\n ship @ 3\n}'
    assert conforms(fixes(text, "early-event")["Widen the interval of `ship` to [0, 8]"])


def test_widening_a_bare_zero_needs_no_unit_line():
    net = "net N {\n initial p\n transition a: p -> q\n transition b [0, 0]: q ->\n}\n"
    found = fixes(net + "trace t of N {\n a @ 2026-01-01\n b @ 2026-01-03\n}", "late-event")
    assert conforms(found["Widen the interval of `b` to [0, 2d]"])


def test_foreign_net_is_never_edited():
    text = 'import "m.net" as M\ntrace t of M { a @ 5 }'
    report = checked(text, {"m.net": "tr a [0,1] p -> q\npl p (1)\n"})
    titles = [fix.title for fix in report.fixes(report.traces[0].diagnostics[0])]
    assert titles == ["Restamp `a` to 1", "Align the whole trace `t`"]


def test_insertion_copies_indentation_and_zone_and_leaves_comments_with_their_events():
    first, third = "first @ 2026-03-02 08:00+02:00 # one", "third @ 2026-03-02 12:00+02:00"
    found = fixes(chain(first, "# about the third", third), "missing-event")
    for statement in ("second @ 2026-03-02 10:00+02:00", "second @ ?"):
        assert found[f"Insert `{statement}`"][FILE] == chain(first, statement, "# about the third", third)
    assert all(map(conforms, found.values()))


def test_removal_keeps_the_comment():
    lines = ("first @ 1", "second @ 2", "third @ 3")
    assert fixes(chain("tea @ 0", *lines), "unexpected-event")["Remove `tea`"][FILE] == chain(*lines)
    assert fixes(chain("tea @ 0  # why?", *lines), "unexpected-event")["Remove `tea`"][FILE] == chain(
        "# why?", *lines
    )


def test_misspelt_event_is_corrected_and_keeps_its_time():
    found = fixes(chain("first @ 1", "secnod @ 2.75", "third @ 4"), "unexpected-event")
    for title in ("Change to `second`", "Align the whole trace `t`"):
        assert found[title][FILE] == chain("first @ 1", "second @ 2.75", "third @ 4")


def test_bare_date_among_zoned_stamps_gains_a_zone_with_its_time():
    text = chain("first @ 2026-03-01T23:30Z", "second @ 2026-03-02", "third @ 2026-03-02T01:30Z")
    files = fixes(text, "early-event")["Align the whole trace `t`"]
    assert "second @ 2026-03-02T00:30Z" in files[FILE] and conforms(files)


@pytest.mark.parametrize(
    "body", ["{}", "{ second @ 2 }", "{ tea @ 1 }", "{ tea @ 1 # c\n third @ 9 }", "{ # c\n}"]
)
def test_blocks_on_one_line(body):
    files = fixes(f"{IMPORT}trace t of Chain {body}", "missing-event")["Align the whole trace `t`"]
    assert conforms(files)
    assert files[FILE].count("# c") == body.count("# c")
