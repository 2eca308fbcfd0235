"""What a repaired log promises, and what the command says of it."""

import csv
import re
from dataclasses import replace
from fractions import Fraction

import pytest

import tpnlang
from tests.cli.running import tpn
from tests.generators import random_net, seeded
from tests.report.test_one_result import (
    NETS,
    OFFICE,
    dated,
    random_cases,
    random_levels,
    with_deadlines,
    write_log,
)
from tpnlang.cli.repair_summary import repair_summary
from tpnlang.formats.logs.read import read_log
from tpnlang.model.alignment import METRICS

REPLY = "deadline reply [0, 4]: Open -> Answer"
CHAIN = "initial p\nfinal r\ntransition Open: p -> q\ntransition Answer: q -> r\n"
ALL_CONFORM = "wrote out.csv and checked it again: 1 of 1 case conforms\n"


@pytest.fixture(params=["csv", "xes"])
def repair(request, tmp_path):
    """Repairs the rows of a CSV file. Gives the written rows, without their case, and the command's words."""

    def run(net, *rows, header="case,activity,time", flags=()):
        (tmp_path / "m.tpn").write_text(f"net N {{\nunit hours\n{net}\n}}\n")
        (tmp_path / "l.csv").write_text("\n".join([header, *rows, ""]))
        out = f"out.{request.param}"
        done = tpn("check", "m.tpn", "--log", "l.csv", "--repaired", out, *flags, cwd=tmp_path)
        assert done.returncode < 2, done.stdout + done.stderr
        log = read_log(str(tmp_path / out), tpnlang.LogOptions(order="recorded"), "all").log
        times = [
            Fraction(time, log.resolution) / 3600 % 24 if log.calendar else Fraction(time, log.resolution)
            for time in log.time.tolist()
        ]
        events = [
            f"{log.activities[activity]}@{time if timed else '?'}"
            for activity, time, timed in zip(log.activity, times, log.timed, strict=True)
        ]
        columns = {name: [each.values[code] for code in each.codes] for name, each in log.attributes.items()}
        return " ".join(events), columns, done.stderr.replace(out, "out.csv")

    return run


def test_ties_keep_their_order_whether_or_not_their_case_conforms(repair):
    net = """initial p, q\nfinal p2, q2\ntransition Test: p -> p2\ntransition Treat: q -> q2
    deadline d [0, 1]: Treat -> Test"""
    events, _, said = repair(net, "1,Treat,9", "1,Test,9", "2,Treat,9", "2,Test,9", "2,Stray,10")
    assert events == "Treat@9 Test@9 Treat@9 Test@9"
    assert said.endswith("2 of 2 cases conform\n")


def test_an_unknown_stamp_stays_unknown(repair):
    events, _, _ = repair(CHAIN + REPLY, "1,Open,9", "1,Answer,", "2,Open,9", "2,Stray,9", "2,Answer,")
    assert events == "Open@9 Answer@? Open@9 Answer@?"


def test_a_moved_stop_does_not_pass_a_second_start(repair):
    net = """initial p, q\nfinal p3, q2\ntransition Open: p -> p2\ntransition Remind "Open": p2 -> p3
    transition Answer: q -> q2\n"""
    events, columns, said = repair(net + REPLY, "1,Open,0", "1,Open,6", "1,Answer,7")
    assert (events, said) == ("Open@0 Open@4 Answer@4", ALL_CONFORM)
    assert columns["observed_timestamp"] == ["", "6", "7"]


def test_a_moved_stop_does_not_pass_a_start_that_it_tied_with(repair):
    net = "initial p, q\nfinal p, q\ntransition Answer: q -> q\ntransition Open: p -> p\n"
    events, _, said = repair(net + REPLY, "1,Open,0", "1,Open,9", "1,Answer,9")
    assert (events, said) == ("Open@0 Open@4 Answer@4", ALL_CONFORM)


def test_an_inserted_stop_keeps_its_deadline(repair):
    net = CHAIN.replace("final r", "final s") + "transition Close [0, 1]: r -> s\n"
    events, columns, said = repair(net + REPLY, "1,Open,0", "1,Close,20")
    assert said == ALL_CONFORM and events.startswith("Open@0 Answer@4 ")
    assert columns["inserted_by_repair"] == ["", "true", ""]


@pytest.mark.parametrize("second", [["1,Open,9,,Bo"], []], ids=["observed", "inserted"])
def test_a_dropped_events_values_fill_the_blanks_of_the_next(repair, second):
    rows = ["1,Note,7,High,Ann", "1,Note,8,Low,", *second, "1,Answer,19,,", "1,Note,20,Last,"]
    header = "case,activity,time,prio,who"
    events, columns, said = repair(f"{CHAIN}{REPLY} when prio != Low", *rows, header=header)
    assert (columns["prio"], columns["who"]) == (["Low", ""], ["Bo" if second else "Ann", ""])
    assert events.endswith("Answer@19") and said == ALL_CONFORM


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        (
            "start_timestamp,time:timestamp",
            "2026-03-22T08:00Z,2026-03-22T09:00Z",
            "2026-03-22T18:00Z,2026-03-22T19:00Z",
        ),
        ("Start Time,time", "22/03/2026 08:00,22/03/2026 09:00", "22/03/2026 18:00,22/03/2026 19:00"),
    ],
)
def test_a_steps_start_moves_with_its_end(repair, header, first, second):
    events, columns, _ = repair(
        REPLY, f"1,Open,{first}", f"1,Answer,{second}", header=f"case,activity,{header}"
    )
    assert events == "Open@9 Answer@13"
    assert [cell[:16] for cell in columns[header.split(",")[0]]] == ["2026-03-22T08:00", "2026-03-22T12:00"]
    assert [cell[:16] for cell in columns["observed_start"]] == ["", "2026-03-22T18:00"]


@pytest.mark.parametrize("stages", ["start", "all"])
@pytest.mark.parametrize(
    ("day", "flags"), [("2026-05-04", []), ("04/05/2026", ["--dates", "dmy", "--zone", "Europe/Rome"])]
)
def test_a_steps_end_moves_with_its_start(repair, stages, day, flags):
    rows = [f"1,Open,{day} 09:00,{day} 09:10", f"1,Answer,{day} 09:30,{day} 10:00"]
    net, flags = "deadline w [4, 8]: Open -> Answer", ["--lifecycle", stages, *flags]
    _, columns, said = repair(net, *rows, header="case,activity,start,end", flags=flags)
    last = [columns[name][-1][11:16] for name in ("start", "end", "observed_start", "observed_end")]
    assert (last, said) == (["13:00", "13:30", "09:30", "10:00"], ALL_CONFORM)


def test_an_inserted_event_takes_no_stamp_from_a_dropped_one(repair):
    assert repair(CHAIN, "1,Open,", "1,Stray,9", "2,Open,1", "2,Answer,2")[0].startswith("Open@? Answer@? ")


@pytest.mark.parametrize("deadline", ["", REPLY])
def test_only_a_mended_case_has_its_ties_in_firing_order(repair, deadline):
    rows = ["mended,Answer,9", "mended,Open,9", "mended,Stray,10", "fine,Answer,9", "fine,Open,9"]
    assert repair(CHAIN + deadline, *rows)[0] == "Open@9 Answer@9 Answer@9 Open@9"


LOOP = """semantics weak\ninitial p\nfinal e\ntransition A: p -> q\ntransition B [0, 5]: q -> r
transition C: r -> q\ntransition D [0, 8]: r -> e\n"""


def test_room_is_made_for_the_deadline_of_an_event_with_no_stamp(repair):
    events, _, said = repair(LOOP + "deadline d [1, 2]: B ->", "1,A,0", "1,B,", "1,D,0", "1,Stray,1")
    assert (events, said) == ("A@0 B@? D@1", ALL_CONFORM)


def test_a_late_stop_that_only_dropping_more_events_would_mend_is_told(repair):
    rows, flags = (
        ["1,B,0", "1,B,3", "1,B,10", "1,B,10", "1,C,17"],
        ["--ties", "recorded", "--finished-by", "D"],
    )
    _, _, said = repair(LOOP + "deadline d [1, 9]: B -> C", *rows, flags=[*flags, "--metric", "mixed"])
    assert "stopped late" in said


@pytest.mark.parametrize(
    ("header", "rows", "lacking"),
    [
        ("start,end", ["1,Open,1,2", "1,Answer,3,"], "1 step started and not completed"),
        ("lifecycle,time", ["1,Open,start,1", "1,Open,complete,2"], "1 row of other stages than complete"),
    ],
)
def test_the_command_says_which_rows_are_not_written(repair, header, rows, lacking):
    _, _, said = repair(REPLY, *rows, header=f"case,activity,{header}", flags=["--lifecycle", "complete"])
    assert said.endswith(f"out.csv lacks what was left out in reading: {lacking}\n")


def test_the_command_says_which_cases_the_repair_made_overdue(repair):
    net = CHAIN.replace("initial p", "initial o\ntransition New: o -> p").replace("Open:", "Open [0, 1]:")
    rows = ["moved,New,0", "moved,Open,9", "waiting,New,0", "waiting,Open,1"]
    _, _, said = repair(net + REPLY, *rows, flags=["--unfinished", "running"])
    assert said.endswith("only after the repair, which changes events but not `now` (`moved`)\n")


def test_the_start_of_a_whole_case_stays(repair):
    rows = ["1,Open,2026-03-02 09:00,2026-01-01", "1,Answer,2026-03-02 19:00,2026-01-01"]
    _, columns, _ = repair(REPLY, *rows, header="case,activity,time,start date")
    assert columns["start date"] == ["2026-01-01"] * 2


def test_the_command_says_which_cases_still_deviate_and_why(repair):
    _, _, said = repair(REPLY, "a,Open,0", "b,Open,0", "b,Answer,9", "c,Open,1")
    assert said.splitlines() == [
        "wrote out.csv and checked it again: 2 of 3 cases still deviate",
        "  2 cases: no event stops the deadline `reply` (`a` and `c`)",
    ]


def test_the_second_check_keeps_the_first_ones_now(repair):
    rows = ["waiting,Open,1", "late,Open,0", "late,Answer,9"]
    _, _, said = repair(CHAIN + REPLY, *rows, flags=["--unfinished", "running"])
    assert said.endswith("  1 case: the deadline `reply` is overdue (`waiting`)\n")


def test_deadlines_that_the_net_cannot_keep_cost_no_further_events(repair):
    events, _, said = repair(CHAIN.replace("Answer:", "Answer [5, 6]:") + REPLY, "1,Open,0")
    assert events == "Open@0 Answer@5" and "1 of 1 case still deviates" in said


@pytest.mark.parametrize("separator", [";", "|", "\t", " ", "\n"])
def test_no_separator_yields_a_formula(tmp_path, separator):
    name = f"x{separator}=1+1{separator}y"
    (tmp_path / "m.tpn").write_text(f"net N {{\n{CHAIN}}}\n")
    rows = [f'"{name}{n}",{label},0,"{name}"' for n in range(5) for label in ("Open", f'"{name}"')]
    (tmp_path / "l.csv").write_text("\n".join([f'case,activity,time,"{name}"', *rows]))
    tpn("check", "m.tpn", "--log", "l.csv", "--repaired", "out.csv", "-o", "report.csv", cwd=tmp_path)
    for file in ("out.csv", "report.csv"):
        text = (tmp_path / file).read_text(encoding="utf-8-sig")
        cells = [
            cell
            for row in csv.reader(text.splitlines(), delimiter=separator.strip("\n") or ";")
            for cell in row
        ]
        assert "=1+1" in text and not [cell for cell in cells if cell.startswith("=")]
    back = read_log(str(tmp_path / "out.csv"), tpnlang.LogOptions(), "all").log
    assert back.cases[0] == name + "0" and name in back.attributes[name].values


def events_of(log, case):
    return [
        (
            log.activities[log.activity[n]],
            log.timed[n] and Fraction(int(log.time[n]), log.resolution),
            log.offset[n],
        )
        for n in range(log.starts[case], log.starts[case + 1])
    ]


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("kind", NETS)
@seeded(3)
def test_a_repaired_log_keeps_what_conforms_and_says_what_remains(tmp_path, kind, metric, random):
    shape, features = NETS[kind]
    net, sequence = random_net(random, shape, **features)
    if not sequence:
        return
    net, events = with_deadlines(random, net), random_cases(random, sequence)[:8]
    if random.random() < 0.6:
        clock = random.choice([{}, {"clock": "wall"}, {"calendar": OFFICE}])
        net, events = replace(net, unit=Fraction(3600), **clock), [dated(random, each) for each in events]
    cases = {f"c{n}": each for n, each in enumerate(events)}
    write_log(
        tmp_path / "log.csv", cases, {name: random_levels(random, each) for name, each in cases.items()}
    )
    reading = tpnlang.LogOptions(ties=random.choice(["any", "recorded"]))
    options = {"metric": metric, "budget": 0.05, "unfinished": random.choice(["running", None])}
    first = tpnlang.align_log(net, tmp_path / "log.csv", reading, **options)
    file = tmp_path / random.choice(["out.csv", "out.xes"])
    again = tpnlang.write_repaired_log(first, file)

    before, after = first.alignment.log, again.alignment.log
    assert after.cases == before.cases
    for case in first.conforming.nonzero()[0]:
        assert again.conforming[case] and events_of(after, case) == events_of(before, case)
    matched = first.alignment.moves.event[first.alignment.moves.transition >= 0]
    assert (~after.timed).sum() >= (~before.timed[matched[matched >= 0]]).sum()

    # A user's own check of the file finds the same.
    if after.timed.any() and ("level" in after.attribute_names or file.suffix == ".csv"):
        now = {"now": dict(first.choices)["now"]} if options["unfinished"] else {}
        own = tpnlang.align_log(net, file, reading, **options, **now)
        assert own.conforming.tolist() == again.conforming.tolist()

    said, *reasons = repair_summary(again, "out")
    left = int((~again.conforming).sum())
    assert f": {left or len(cases)} of {len(cases)} case" in said and ("still" in said) == bool(left)
    assert sum(int(re.match(r"\s*(\d+)", reason)[1]) for reason in reasons) >= left
    # A late or early verdict is left only where no timing of the case's steps keeps its deadlines.
    table, result = again.verdicts, again.alignment
    for case in set(table.case[table.deviates & (table.stop >= 0)].tolist()):
        assert any("still stopped" in reason for reason in reasons)
        assert result.edits[case] or not result.optimal[case]
