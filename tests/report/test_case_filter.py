"""A checked log that is narrowed to some cases gives what a file of only those cases gives."""

import json
from argparse import ArgumentParser
from datetime import date
from random import Random

import pytest

import tpnlang
from tests.cli.running import tpn
from tpnlang.api.repair import repair
from tpnlang.cli.filter_flags import add_filter_flags, filtered
from tpnlang.render.formats import render_report
from tpnlang.source.diagnostic import InputError

STEPS = """\
  initial new
  final done
  transition open: new -> seen
  transition answer [1, 4]: seen -> answered
  transition close [0, 9]: answered -> done
"""
MODEL = """\
net Desk {{
  unit hours
{steps}  deadline solved [0, 8]: open -> close when level = high
}}
log "cases.csv" of Desk {{
  unfinished running
  now 2026-03-20T00:00Z
}}
"""
HEADER = "case,activity,time,team,level,a <= b\n"


def random_rows(seed):
    random = Random(seed)
    for case in range(60):
        team, level, hour = random.choice(["red", "blue"]), random.choice(["high", "HIGH", "low"]), 0
        for activity in ["open", *random.choice([["answer", "close"]] * 3 + [["answer"], ["call", "close"]])]:
            stamp = f"2026-03-{1 + case % 9:02}T{(hour := hour + random.randint(1, 7)):02}:00Z"
            stamp = "" if activity == "answer" and random.random() < 0.1 else stamp
            yield f"c{case},{activity},{stamp},{team},{level},{case % 5}\n"


def checked(folder, rows, steps=STEPS):
    (folder / "cases.csv").write_text(HEADER + "".join(rows))
    return tpnlang.check_text(MODEL.format(steps=steps), folder / "desk.tpn", by="level")


def with_flags(report, *flags):
    add_filter_flags(parser := ArgumentParser())
    return filtered(report, parser.parse_args(flags))


def outcome(report):
    """All but the lines of the file, which differ."""

    def without_lines(entries):
        return {key: value for key, value in entries.items() if "line" not in key.split("_")}

    (log,) = report.logs
    cases = json.loads("".join(render_report(report, "json", False)), object_hook=without_lines)["traces"]
    repaired = repair(log, "repaired.csv")
    caveats = {each for each in log.tally.caveats if each.kind != "filtered_cases"}
    totals = log.tally._replace(activities=sorted(log.tally.activities))
    return cases, totals, log.tally.groups, log.by("team"), caveats, repaired.cases, repaired.time.tolist()


@pytest.mark.parametrize("steps", [STEPS, ""])
def test_a_narrowed_log_is_like_a_file_of_its_cases(tmp_path, steps):
    rows = list(random_rows(1))
    narrowed = with_flags(checked(tmp_path, rows, steps), "--where", "team = red")
    assert f"only {len(narrowed.logs[0].alignment.log.cases)} of 60 cases, with team = red" in [
        each.text for each in narrowed.logs[0].tally.caveats
    ]
    assert outcome(narrowed) == outcome(checked(tmp_path, [row for row in rows if ",red," in row], steps))


@pytest.mark.parametrize(
    ("flags", "keeps"),
    [
        (["--where", '"a <= b">=3'], lambda case: case % 5 >= 3),
        (["--where", '"a <= b" > 2,5'], lambda case: case % 5 >= 3),
        (["--since", "2026-03-02", "--until", "2026-03-03"], lambda case: case % 9 in (1, 2)),
        (["--having", "open", "--until", "2026-03-01"], lambda case: case % 9 == 0),
    ],
)
def test_the_flags_choose_the_cases(tmp_path, flags, keeps):
    (log,) = with_flags(checked(tmp_path, random_rows(2)), *flags).logs
    assert log.alignment.log.cases == [f"c{case}" for case in range(60) if keeps(case)]


@pytest.mark.parametrize(
    ("test", "reason"),
    [("team = green", "no log has a case with team = green"), ("taem = red", "no attribute")],
)
def test_a_filter_that_leaves_nothing_is_an_error(tmp_path, test, reason):
    with pytest.raises(InputError) as raised:
        with_flags(checked(tmp_path, random_rows(3)), "--where", test)
    assert reason in raised.value.diagnostic.message


def test_a_second_filter_of_one_kind_is_refused_and_does_not_replace_the_first():
    done = tpn("check", "model.tpn", "--where", "team = red", "--where", "sum > 3")
    assert done.returncode == 2 and "--where can be given only once" in done.stderr


def test_an_index_answers_for_chosen_cases_as_a_log_of_only_those_does(tmp_path):
    rows, second = list(random_rows(0)), date(2026, 3, 2)
    whole = checked(tmp_path, rows).logs[0].judged
    chosen = whole.begun_between(None, second)
    assert (chosen == ~whole.begun_between(date(2026, 3, 3), None)).all()
    assert whole.begun_between(None, None).all()
    names = {name for name, kept in zip(whole.log.cases, chosen, strict=True) if kept}
    part = checked(tmp_path, [row for row in rows if row.split(",")[0] in names]).logs[0].judged
    assert [each[1:] for each in whole.variants(chosen)] == [each[1:] for each in part.variants()]
    late = whole.with_verdict(0, "late")
    assert late.case_count > late.within(chosen).case_count == part.with_verdict(0, "late").case_count
