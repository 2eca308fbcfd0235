"""What the messages, totals, pictures and fixes say of a deadline with options."""

import json
import re
from fractions import Fraction

import pytest

import tpnlang
from tests.cli.running import tpn
from tests.report.test_blame import traced, written
from tpnlang.render.html.page import all_section_data
from tpnlang.render.pictures.captions import deadline_text
from tpnlang.render.pictures.timeline import timeline_svg
from tpnlang.server.features.explorer.tree import ExplorerTree

OFFICE = "calendar office { open mon-fri 09:00-17:00 }\n"
PAUSED = "net N {\n  unit hours\n  deadline d [0, 4]: a -> b { pause w }\n}\n"
TWO_CLOCKS = (
    OFFICE
    + """net N {
  unit days
  deadline work [0, 1]: a -> b { clock office }
  deadline real [0, 2]: a -> c
}
"""
)


def of_deadline(report):
    (result,) = report.traces
    pairs = zip(result.findings, result.diagnostics, strict=True)
    (found,) = (diagnostic for finding, diagnostic in pairs if finding.verdict)
    return found


def checked_log(folder, net, rows, **options):
    (folder / "log.csv").write_text("case,activity,time,level\n" + "\n".join(rows) + "\n")
    return tpnlang.align_log(tpnlang.load_text(net).nets["N"], folder / "log.csv", **options)


def test_a_message_gives_each_stretch_and_the_due_time_after_the_pause():
    report = traced(PAUSED, "a @ 0", "w @ 1", "r @ 11", "b @ 16")
    assert of_deadline(report).message == "`b` is 2 h late for the deadline `d`"
    assert of_deadline(report).hints[:2] == (
        "the clock ran for 1 h, then was paused by `w` for 10 h, then ran for 5 h",
        "`a` was at 0, so it was due at 14",
    )
    (result,) = report.traces
    # One box is the legend's.
    assert timeline_svg(result.net, result.trace, result.alignment).count('class="paused"') == 2


def test_many_pauses_are_summed_up():
    pauses = [line for n in (1, 4, 7) for line in (f"w @ {n}", f"r @ {n + 2}")]
    hint = of_deadline(traced(PAUSED, "a @ 0", *pauses, "b @ 12")).hints[0]
    assert hint == "the clock ran for 6 h in all, and was paused 3 times, for 6 h"


def test_a_paused_running_case_is_open_with_no_due_time():
    report = tpnlang.check_text(PAUSED + "partial trace t of N {\n  a @ 0\n  w @ 1\n  now 99\n}\n")
    ((verdict,),) = (case.deadlines for case in tpnlang.all_cases(report))
    assert (verdict.verdict, verdict.reading, verdict.due) == ("open", 1, None)
    assert report.trace_tallies[0].dues == ()


def test_a_stop_that_was_paused_is_not_restamped():
    report = traced(PAUSED, "a @ 0", "w @ 5", "b @ 9")
    assert not [fix for fix in report.fixes(of_deadline(report)) if fix.title.startswith("Restamp")]


@pytest.mark.parametrize(
    ("clock", "deadline", "due", "widens"),
    [
        ("", "[0, 1]: a -> b { clock office }", "at 2026-03-09T15:00", True),
        ("clock office", "[0, 1]: a -> b { clock elapsed }", "at 2026-03-07T15:00:00Z", True),
        ("", "[0, 1]: a -> b { end_of_day }", "before 2026-03-08T00:00", True),
        ("clock office", "[0, 1]: a -> b { end_of_day }", "at 2026-03-09T17:00", True),
        ("", "by promised: a -> b", "before 2026-03-10T00:00", False),
    ],
)
def test_each_fix_meets_a_deadline_that_depends_on_dates(clock, deadline, due, widens):
    text = f"{OFFICE}net N {{\n unit days\n {clock}\n deadline d {deadline}\n}}\n"
    text += 'trace t of N {\n promised = "2026-03-09"\n a @ 2026-03-06T15:00\n b @ 2026-03-11T10:00\n}\n'
    report = tpnlang.check_text(text)
    assert of_deadline(report).hints[0].endswith(f"so it was due {due}")
    fixes = report.fixes(of_deadline(report))
    assert [fix.title.split()[0] for fix in fixes] == ["Restamp", *(["Widen"] if widens else []), "Align"]
    for fix in fixes:
        assert tpnlang.check_text(tpnlang.apply_edits(text, fix.edits)).exit_status == 0, fix.title


def test_amounts_are_in_each_deadline_s_unit_and_rank_by_their_seconds(tmp_path):
    rows = ["x,a,2026-03-02T09:00,", "x,c,2026-03-02T10:00,", "x,b,2026-03-04T17:00,"]
    rows += ["y,a,2026-03-02T09:00,", "y,b,2026-03-02T10:00,", "y,c,2026-03-05T09:00,"]
    log = checked_log(tmp_path, TWO_CLOCKS, rows)
    report = tpnlang.Report(logs=(log,))
    totals = json.loads(written(report, "json"))["summary"]["deadlines"]
    assert (totals["work"]["excess"], totals["work"]["unit_seconds"]) == (2, 8 * 3600)
    assert totals["real"]["excess"] == 1
    late = {each.label: each.late.worst for each in log.tally.activities}
    assert late == {"a": 0, "b": Fraction(16, 24), "c": 1}
    assert re.search(r"x +late +16 h\n", written(report, "text")) and "16 h</span> late" in written(
        report, "html"
    )
    (section,) = all_section_data(report)
    assert [case.miss * section.tick for case in section.deviating] == [Fraction(16, 24), 1]
    (node,) = ExplorerTree(log, slice(0, None)).below(["deadlines", "work", "late"])["nodes"]
    assert node["detail"] == "late by 16 h"


def test_what_falls_due_next_goes_by_the_real_time_left(tmp_path):
    log = checked_log(tmp_path, TWO_CLOCKS, ["x,a,2026-03-06T15:00,"], unfinished="running")
    assert [(due.what, due.left) for due in log.dues()] == [("real", 2), ("work", 1)]


def test_by_last_counts_a_verdict_at_its_stop_and_a_case_at_its_end(tmp_path):
    log = checked_log(tmp_path, PAUSED, ["x,a,0,first", "x,b,9,middle", "x,c,10,final"], by_last="level")
    counts = {
        value: (each.cases, each.deadlines[0].late) for value, each in log.by("level", last=True).items()
    }
    assert counts == {"final": (1, 0), "middle": (0, 1)}
    assert log.tally.groups["level"] == log.by("level", last=True)
    (tmp_path / "n.tpn").write_text(PAUSED + 'log "log.csv" of N {}\n')
    rows = tpn("check", "n.tpn", "--by-last", "level", "--format", "csv", cwd=tmp_path).stdout.splitlines()
    assert rows[0].endswith('"level"') and rows[1].endswith('"middle"')
    refused = tpn("check", "n.tpn", "--by-last", "level", "--by", "level", cwd=tmp_path)
    assert refused.returncode == 2 and "both name `level`" in refused.stdout + refused.stderr


def test_a_description_has_every_option():
    options = "{\n pause w -> r\n clock office\n restart\n end_of_day\n}"
    text = f"{OFFICE}net N {{\n deadline d [0, 1d]: a -> b when last p = x and q != y {options}\n}}\n"
    net = tpnlang.load_text(text).nets["N"].net
    assert deadline_text(net, net.deadlines[0]) == (
        "deadline d [0, 8 h]: a → b, when last p = x and q != y, paused from w until r, "
        "restarted by each start, due at the end of the day, counted in the working time of office"
    )
